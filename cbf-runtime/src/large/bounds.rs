//! Bounds of a sheet's formulas in a scene: for all places by the screen, and for one in forms.

use core::array::from_fn;

use super::listing::{Instance, Node, Sheet, Template, within};
use super::scene::Scene;
use super::screen::{Block, LANES, narrowed};
use crate::Real;
use crate::number::ball::Ball;
use crate::number::real::Float;
use crate::size::put;

/// The barriers or the members in the lanes of a block: consecutive ones, or the same in each.
#[derive(Clone, Copy)]
enum Run {
    From { first: usize, count: usize },
    Same(usize),
}

impl Run {
    /// Lanes past the end repeat the last.
    #[inline(always)]
    fn at(self, lane: usize) -> usize {
        match self {
            Self::From { first, count } => first + lane.min(count - 1),
            Self::Same(index) => index,
        }
    }

    #[inline(always)]
    fn block(self, ball: impl Fn(usize) -> Ball<f32>) -> Block {
        match self {
            Self::From { .. } => Block::of(|lane| ball(self.at(lane))),
            Self::Same(index) => Block::splat(ball(index)),
        }
    }
}

impl<T: Real> Scene<'_, T> {
    /// Writes a ball around one result at each place that is present and has it, once the sheet's shared routine has run.
    /// It tells whether the last result is non-negative at all of those.
    #[inline(never)]
    pub(super) fn screen(&mut self, sheet: &Sheet, result: usize, balls: &mut [Ball<T>]) -> bool {
        let mut shortfalls = [0.0; LANES];
        for template in within(self.listing.templates, sheet.templates) {
            let results = self.listing.results(&template.routine);
            let (Some(&wanted), Some(&last)) = (results.get(result), results.last()) else { continue };
            let (barriers, members) = (template.barriers, self.listing.members(template, self.arguments.values.families));
            let across_barriers = barriers.div_ceil(LANES) * members <= members.div_ceil(LANES) * barriers;
            let (across, along) = if across_barriers { (barriers, members) } else { (members, barriers) };
            for first in (0..across).step_by(LANES) {
                let count = LANES.min(across - first);
                let run = Run::From { first, count };
                if across_barriers { self.load_barriers(template, run) } else { self.load_members(template, run) }
                let firsts: [usize; LANES] =
                    from_fn(|lane| if across_barriers { self.listing.row(template, run.at(lane)).0 } else { first + lane });
                for index in 0..along {
                    let same = Run::Same(index);
                    if across_barriers { self.load_members(template, same) } else { self.load_barriers(template, same) }
                    self.run_template(template);
                    let (block, last) = (self.screen.slot(wanted), self.screen.slot(last));
                    shortfalls = from_fn(|lane| shortfalls[lane] + last.lane(lane).shortfall());
                    let offset = if across_barriers { index } else { self.listing.row(template, index).0 };
                    for (lane, first) in firsts.into_iter().enumerate().take(count) {
                        put(balls, first + offset, Ball::new(T::of(block.mid[lane]), T::of(block.rad[lane])));
                    }
                }
            }
        }
        shortfalls == [0.0; LANES]
    }

    #[inline(never)]
    fn run_template(&mut self, template: &Template) {
        self.listing.steps(&template.routine).for_each(|(node, terms, first)| self.screen.run(node, terms, first));
    }

    #[inline(always)]
    fn load_barriers(&mut self, template: &Template, run: Run) {
        let (listing, forms) = (self.listing, &self.forms);
        for (operand, slot) in self.screen.slots.iter_mut().enumerate().take(template.operands) {
            *slot = run.block(|barrier| {
                let register = listing.row(template, barrier).1.get(operand);
                register.map_or(Ball::UNKNOWN, |&register| narrowed(forms.head(register).range()))
            });
        }
        let terms = within(listing.terms, template.routine.terms).len();
        for (term, factors) in self.screen.factors.iter_mut().enumerate().take(terms) {
            let row = listing.factors.get(template.factors + term * template.barriers + run.at(0)..).unwrap_or(&[]);
            *factors = match (run, row.first_chunk::<LANES>()) {
                (Run::From { count: LANES, .. }, Some(row)) => from_fn(|lane| row[lane].to_f32()),
                (Run::Same(_), _) => [row.first().map_or(f32::NAN, |factor| factor.to_f32()); LANES],
                _ => from_fn(|lane| row.get(run.at(lane) - run.at(0)).map_or(f32::NAN, |factor| factor.to_f32())),
            };
        }
    }

    #[inline(always)]
    fn load_members(&mut self, template: &Template, run: Run) {
        let family = template.family.and_then(|family| self.listing.families.get(family));
        let fields = family.map_or(0, |family| family.members.fields);
        for [slot, first, _] in self.listing.fields(template, 0) {
            let range = |member: usize| self.givens.get(first + member * fields).map_or(Ball::UNKNOWN, |given| given.range);
            put(self.screen.slots, slot, run.block(range));
        }
    }

    /// Evaluates one place in forms, once its sheet's shared routine has run, and gives the register of one result.
    #[inline(never)]
    pub(super) fn evaluate(&mut self, instance: Instance, result: usize) -> Option<u16> {
        let (listing, routine) = (self.listing, &instance.template.routine);
        let (operands, &slot) = (listing.row(instance.template, instance.barrier).1, listing.results(routine).get(result)?);
        for [slot, given, symbol] in listing.fields(instance.template, instance.member) {
            self.forms.clear(listing.contents.scratch + slot);
            self.forms.load(listing.contents.scratch + slot, self.givens.get(given)?.leaf, symbol);
        }
        for (Node(operation, target, count), terms, first) in listing.steps(routine) {
            let node = Node(operation, listing.register(operands, target), count);
            self.forms.run(node, terms, |index, term| listing.resolved(instance, operands, first + index, term, T::NAN));
        }
        Some(listing.register(operands, slot))
    }

    /// A ball around the values of a form. An error that is a 2-norm ball fills only part of its symbols' box.
    pub(super) fn enclosure(&self, register: u16) -> Ball<T> {
        let (head, errors) = (self.forms.head(register), [self.arguments.state_error, self.arguments.input_error]);
        let (coefficients, mut saved) = (self.forms.coefficients(register.into()), T::ZERO);
        for ((is_ball, errors), first) in self.listing.contents.is_ball.into_iter().zip(errors).zip([0, self.first_input()]) {
            let (mut sum, mut squares) = (T::ZERO, T::ZERO);
            let own = (first..).zip(errors).zip(coefficients.iter().skip(1 + first));
            for ((variable, &error), &coefficient) in own.filter(|own| is_ball && *own.1 != 0.0) {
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
    pub(super) fn enclose(&mut self, sheet: &Sheet, result: usize, balls: &mut [Ball<T>], sink: &mut dyn FnMut(usize, Ball<T>)) {
        self.screen(sheet, result, balls);
        let listing = self.listing;
        listing.each_place(sheet, self.arguments.values.families, |place, instance| {
            let ball = balls.get(place).copied().unwrap_or(Ball::UNKNOWN);
            if result < listing.results(&instance.template.routine).len() {
                let is_clear = ball.is_positive() || ball.negated().is_positive();
                let close = if is_clear { None } else { self.evaluate(instance, result) };
                sink(place, close.map_or(ball, |register| self.enclosure(register).otherwise(ball)));
            }
        });
    }
}
