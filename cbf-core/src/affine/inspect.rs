//! The kernels of a large model that no filter needs, which let a user see what was derived. Each derivative takes a pass.

use super::dual::{Dual, Plain};
use super::listing::{Listing, Node, Routine, Shape, Term};
use super::operation::{Number, Operation};
use crate::arguments::{Arguments, number};
use crate::kernels::{Kernels, kernel};
use crate::number::ball::Ball;
use crate::number::real::Float;
use crate::size::{Size, put};

pub(super) fn run<N: Number>(
    registers: &mut [N],
    Node(operation, target, _): Node,
    terms: impl Iterator<Item = Term<N::Scalar>>,
) {
    let read = |register: u16| registers.get(usize::from(register)).copied().unwrap_or(N::of(Ball::UNKNOWN));
    let value = if operation == Operation::Sum {
        let parts = terms.map(|Term(shape, factor, first, second)| {
            let rounded = N::of(Ball::exact(factor).padded(4.0));
            match shape {
                Shape::Constant => rounded,
                Shape::Radius => N::of(Ball::new(N::Scalar::ZERO, factor).padded(4.0)),
                Shape::Linear => rounded.multiply(read(first)),
                Shape::Product | Shape::Square => rounded.multiply(read(first).multiply(read(second))),
            }
        });
        parts.reduce(N::add).unwrap_or(N::exactly(0.0))
    } else {
        let mut operands = [N::exactly(0.0); 3];
        operands.iter_mut().zip(terms).for_each(|(operand, term)| *operand = read(term.2));
        N::apply(operation, operands)
    };
    put(registers, target.into(), value);
}

struct Inspector<'a, K: Kernels> {
    kernels: &'a K,
    listing: &'a Listing<'a, K::Scalar>,
    arguments: &'a Arguments<'a, K::Scalar>,
}

impl<K: Kernels> Inspector<'_, K> {
    /// Runs a routine, and then `read` on the registers. `variable` is given each state and input, with its index among both.
    fn after<N: Number<Scalar = K::Scalar>>(
        &self,
        routine: &Routine,
        variable: impl Fn(usize, Ball<K::Scalar>) -> N,
        read: impl FnOnce(&mut [N]),
    ) {
        let (arguments, mut registers) = (self.arguments, self.kernels.sizes().registers.filled(N::of(Ball::UNKNOWN)));
        let input = |index| arguments.input_region.get(index).copied().unwrap_or(Ball::exact(K::Scalar::ZERO));
        let inputs = (0..self.kernels.design().input_hull.len()).map(input);
        let variables =
            arguments.region.iter().copied().chain(inputs).enumerate().map(|(index, ball)| variable(index, ball));
        let others =
            self.listing.disturbances.iter().copied().chain(arguments.values.scalars.iter().copied().map(Ball::exact));
        registers
            .as_mut()
            .iter_mut()
            .zip(variables.chain(others.map(N::of)))
            .for_each(|(register, value)| *register = value);
        self.listing.steps(routine).for_each(|(node, terms, _)| run(registers.as_mut(), node, terms.iter().copied()));
        read(registers.as_mut());
    }

    /// Visits each state's rate.
    fn rates<N: Number<Scalar = K::Scalar>>(
        &self,
        variable: impl Fn(usize, Ball<K::Scalar>) -> N,
        mut visit: impl FnMut(usize, N),
    ) {
        let routine = &self.listing.contents.dynamics;
        self.after(routine, variable, |registers| {
            let rates =
                self.listing.results(routine).iter().filter_map(|&register| registers.get(usize::from(register)));
            rates.enumerate().for_each(|(state, &rate)| visit(state, rate));
        });
    }

    /// Visits each place with each column of its chain, or with ξ alone.
    fn chains<N: Number<Scalar = K::Scalar>>(
        &self,
        is_whole: bool,
        variable: impl Fn(usize, Ball<K::Scalar>) -> N,
        mut visit: impl FnMut(usize, usize, N),
    ) {
        let (listing, values, routines) = (self.listing, self.arguments.values, &self.listing.contents.chains);
        self.after(&routines.shared, variable, |registers| {
            listing.each_place(routines, values.families, |place, instance| {
                let (template, scratch) = (instance.template, listing.contents.scratch);

                if let Some(family) = template.family.and_then(|family| listing.families.get(family)) {
                    for [slot, given, _] in listing.fields(template, instance.member) {
                        put(
                            registers,
                            scratch + slot,
                            N::of(number(family.members.of(values), given - family.first_given)),
                        );
                    }
                }
                for (Node(operation, target, count), terms, first) in listing.steps(&template.routine) {
                    let resolve = |(index, &term)| listing.resolved(instance, index, term);
                    run(
                        registers,
                        Node(operation, listing.register(instance, target), count),
                        (first..).zip(terms).map(resolve),
                    );
                }
                let results = listing.results(&template.routine);
                for (column, &slot) in
                    results.iter().enumerate().skip(if is_whole { 0 } else { results.len().saturating_sub(1) })
                {
                    if let Some(&value) = registers.get(usize::from(listing.register(instance, slot))) {
                        visit(place, column, value);
                    }
                }
            });
        });
    }
}

pub(super) fn inspect<K: Kernels, const KERNEL: u8>(
    kernels: &K,
    listing: &Listing<'_, K::Scalar>,
    arguments: &Arguments<'_, K::Scalar>,
    sink: Sink<'_, K::Scalar>,
) {
    let (inspector, states) = (Inspector { kernels, listing, arguments }, arguments.region.len());
    let width = states + kernels.design().input_hull.len();
    let plain = |_, ball| Plain::of(ball);
    let along = |variable: usize| move |index, ball| Dual::variable(Plain::of(ball), index == variable);
    if const { KERNEL == kernel::CHAIN } {
        // It is at zero input, whatever the caller has.
        let unforced = |index, ball| if index < states { Plain::of(ball) } else { Plain::exactly(0.0) };
        inspector.chains(true, unforced, |place, column, value| sink(place, column, value.0));
    } else if const { KERNEL == kernel::CONDITION } {
        inspector.chains(false, plain, |place, _, value| sink(place, 0, value.0));
        for variable in states..width {
            inspector.chains(false, along(variable), |place, _, value| {
                value.slope.into_iter().for_each(|slope| sink(place, 1 + variable - states, slope.0));
            });
        }
    } else if const { KERNEL == kernel::DYNAMICS } {
        inspector.rates(plain, |state, rate| sink(state, 0, rate.0));
    } else if const { KERNEL == kernel::JACOBIANS } {
        for variable in 0..width {
            inspector.rates(along(variable), |state, rate| {
                rate.slope.into_iter().for_each(|slope| sink(state, variable, slope.0))
            });
        }
    } else if const { KERNEL == kernel::HESSIANS } {
        for (first, second) in (0..states).flat_map(|first| (first..width).map(move |second| (first, second))) {
            let variable = |index, ball| Dual::variable(Dual::variable(ball, index == first), index == second);
            inspector.rates(variable, |state, rate| {
                rate.slope
                    .and_then(|slope| slope.slope)
                    .into_iter()
                    .for_each(|bend| sink(state, first * width + second, bend));
            });
        }
    } else if const { KERNEL == kernel::TAYLOR } {
        for (column, &monomial) in listing.monomials.iter().enumerate() {
            let [first, second, third] = [0, 1, 2].map(|factor| monomial.get(factor).copied());
            let variable = |index, ball| {
                let index = Some(index);
                Dual::variable(Dual::variable(Dual::variable(ball, index == first), index == second), index == third)
            };
            // The monomial's variables are in order, so this is the product of the factorials of its powers.
            let repeats =
                [1.0, 2.0, 6.0][usize::from(first == second) + usize::from(second == third && third.is_some())];
            inspector.chains(false, variable, |place, _, value| {
                let value = if third.is_none() { Some(value.value) } else { value.slope };
                let value = value.and_then(|value| if second.is_none() { Some(value.value) } else { value.slope });
                if let Some(derivative) = value.and_then(|value| value.slope) {
                    sink(place, column, derivative.multiply(Ball::exactly(repeats).recip()));
                }
            });
        }
    }
}

/// Takes a kernel's results.
pub(super) type Sink<'a, T> = &'a mut dyn FnMut(usize, usize, Ball<T>);
