//! Bounds of the barriers' formulas in a flowpipe, one place at a time.

use super::flowpipe::Flowpipe;
use super::listing::{BarrierRoutines, Instance};
use crate::Real;
use crate::number::ball::Ball;
use crate::number::real::Float;

impl<T: Real> Flowpipe<'_, T> {
    /// Evaluates one place in forms, once the shared routine has run, and gives the register of one result.
    #[inline(never)]
    pub(super) fn evaluate(&mut self, instance: Instance, result: usize) -> Option<u16> {
        let (listing, routine) = (self.listing, &instance.template.routine);
        let &slot = listing.results(routine).get(result)?;
        for [slot, given, symbol] in listing.fields(instance.template, instance.member) {
            self.forms.clear(listing.contents.scratch + slot);
            self.forms.load(listing.contents.scratch + slot, self.givens.get(given)?.leaf, symbol);
        }
        let resolve = |index, term| listing.resolved(instance, index, term);
        self.forms.run::<0, false, false>(
            listing.code(routine),
            resolve,
            |target| listing.register(instance, target),
            &mut self.adjoint_tape,
        );
        Some(listing.register(instance, slot))
    }

    /// A ball around the values of a form. An error that is a 2-norm ball fills only part of its symbols' box.
    pub(super) fn enclosure(&self, register: u16) -> Ball<T> {
        let (head, errors) = (self.forms.head(register), [self.arguments.state_error, self.arguments.input_error]);
        let (coefficients, mut saved) = (self.forms.coefficients(register.into()), T::ZERO);
        for ((is_ball, errors), first) in
            self.listing.contents.is_ball.into_iter().zip(errors).zip([0, self.first_input()])
        {
            let (mut sum, mut squares) = (T::ZERO, T::ZERO);
            let errors = (first..).zip(errors).zip(coefficients.iter().skip(1 + first));
            for ((variable, &error), &coefficient) in errors.filter(|(_, coefficient)| is_ball && **coefficient != 0.0)
            {
                // The error is this share of what the symbol spans, and the remainder of it is a box.
                let share = (error / self.span(variable)).at_most(T::ONE);
                let effect = share * T::of(coefficient.abs());
                (sum, squares) = (sum + effect, squares + effect * effect);
            }
            // The factors pay for the rounding of up to 256 terms, and the form's reserve for that of the shares.
            let (slack, length) = (T::of(f32::units(1024.0)), Ball::exact(squares).root_above().mid);
            let saving = sum * (T::ONE - slack) - length * (T::ONE + slack);
            saved += if saving > T::ZERO { saving } else { T::ZERO };
        }
        Ball::new(head.centre, head.width - saved)
    }

    /// How far the symbol of a state or an input moves it.
    #[inline(always)]
    pub(super) fn span(&self, variable: usize) -> T {
        T::of(self.forms.coefficients(variable).get(1 + variable).copied().unwrap_or(f32::NAN))
    }

    /// Calls `sink` with a ball around one result at each place that has it. Forms decide where the screen's ball holds 0.
    pub(super) fn enclose(
        &mut self,
        routines: &BarrierRoutines,
        result: usize,
        balls: &mut [Ball<T>],
        sink: &mut dyn FnMut(usize, Ball<T>),
    ) {
        self.screen(routines, result, balls, |ball| Ball::new(T::of(ball.mid), T::of(ball.rad + ball.mid.poison())));
        let listing = self.listing;
        listing.each_place(routines, self.arguments.values.families, |place, instance| {
            let ball = balls.get(place).copied().unwrap_or(Ball::UNKNOWN);
            if result < listing.results(&instance.template.routine).len() {
                let is_clear = ball.is_positive() || ball.negated().is_positive();
                let close = if is_clear { None } else { self.evaluate(instance, result) };
                sink(place, close.map_or(ball, |register| self.enclosure(register).otherwise(ball)));
            }
        });
    }
}
