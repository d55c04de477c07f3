//! The numbers of one call, from doubles to the filter's precision.

use bumpalo::Bump;

use cbf_runtime::Real;

use super::rounding::{distance, rounded_up};
use crate::runtime::{Arguments, Design, Values, radius_around};

/// A bound on an error.
#[derive(Clone, Copy, Debug)]
pub enum Bound<'a> {
    /// The radius of a 2-norm ball.
    Ball(f64),
    /// A half-width for each axis.
    Box(&'a [f64]),
}

/// The period and the error bounds. Those that are left out are the model's own.
#[derive(Clone, Copy, Debug, Default)]
pub struct Settings<'a> {
    /// The longest time to the next sample.
    pub period: Option<f64>,
    /// How far the true state may be from the estimate.
    pub state_error: Option<Bound<'a>>,
    /// How far the input that acts may be from the one returned.
    pub input_error: Option<Bound<'a>>,
}

/// What every call is given. Where a number is rounded on its way in, that counts as error.
#[derive(Clone, Copy, Debug)]
pub struct Call<'a> {
    /// The state estimate.
    pub estimate: &'a [f64],
    /// The parameters.
    pub values: Values<'a, f64>,
    /// With these it is the compiled filter's `filter_with`, and else its `filter`.
    pub settings: Option<Settings<'a>>,
}

/// How far the numbers that were meant may be from those of a call. Each list is as long as the call's.
#[derive(Clone, Copy, Debug)]
pub struct Radii<'a> {
    /// For the estimate.
    pub estimate: &'a [f64],
    /// For the parameters.
    pub values: Values<'a, f64>,
}

/// A filter's precision.
pub trait Narrow: Real {
    /// The nearest numbers.
    fn nearest<'a>(numbers: &'a [f64], arena: &'a Bump) -> &'a [Self];
}

impl Narrow for f64 {
    #[inline(always)]
    fn nearest<'a>(numbers: &'a [f64], _: &'a Bump) -> &'a [Self] {
        numbers
    }
}

impl Narrow for f32 {
    fn nearest<'a>(numbers: &'a [f64], arena: &'a Bump) -> &'a [Self] {
        arena.alloc_slice_fill_iter(numbers.iter().map(|&number| number as f32))
    }
}

impl Bound<'_> {
    /// A number for each of the axes of `declared`.
    fn per_axis<'a, T: Real>(self, declared: &[T], is_ball: bool, arena: &'a Bump) -> &'a [T] {
        let widths = match self {
            Self::Ball(radius) => return arena.alloc_slice_fill_copy(declared.len(), rounded_up(radius)),
            Self::Box(widths) => arena.alloc_slice_fill_iter(widths.iter().map(|&width| rounded_up(width))),
        };
        if let Some(radius) = radius_around(widths).filter(|_| is_ball) {
            widths.fill(radius);
        }
        widths
    }
}

impl<'a> Call<'a> {
    #[inline(always)]
    fn converted<T>(&self, arena: &'a Bump, convert: impl Fn(&'a [f64]) -> &'a [T]) -> (&'a [T], Values<'a, T>) {
        let families = arena.alloc_slice_fill_iter(self.values.families.iter().map(|members| convert(members)));
        (convert(self.estimate), Values { scalars: convert(self.values.scalars), families })
    }

    /// The arguments, and whether they have the declared settings and no rounding.
    /// `are_balls` has the declared shapes of the state error and the input error.
    #[inline(always)]
    pub fn arguments<T: Narrow>(
        &self,
        design: &Design<'a, T>,
        are_balls: [bool; 2],
        arena: &'a Bump,
    ) -> (Arguments<'a, T>, bool) {
        let Design { period, state_error, input_error, .. } = *design;
        let (estimate, values) = self.converted(arena, |numbers| T::nearest(numbers, arena));
        let mut arguments = Arguments { estimate, period, state_error, input_error, ..Arguments::new(values) };
        let mut numbers = [self.estimate, self.values.scalars].into_iter().chain(self.values.families.iter().copied());
        let is_moved = |&number: &f64| distance::<T>(number, 0.0) > T::ZERO;
        let is_rounded = size_of::<T>() < size_of::<f64>() && numbers.any(|number| number.iter().any(is_moved));
        if is_rounded {
            (arguments.estimate_rounding, arguments.value_rounding) = self.converted(arena, |numbers| {
                arena.alloc_slice_fill_iter(numbers.iter().map(|&number| distance(number, 0.0)))
            });
        }
        if let Some(settings) = self.settings {
            let bound = |given: Option<Bound>, declared, is_ball| {
                given.map_or(declared, |bound| bound.per_axis(declared, is_ball, arena))
            };
            arguments.period = settings.period.map_or(period, rounded_up);
            arguments.state_error = bound(settings.state_error, state_error, are_balls[0]);
            arguments.input_error = bound(settings.input_error, input_error, are_balls[1]);
        }
        (arguments, !is_rounded && self.settings.is_none())
    }

    /// Makes the rounding in this call's `arguments` cover `radii` too.
    pub fn cover<T: Real>(&self, radii: &Radii<'_>, arguments: &mut Arguments<'a, T>, arena: &'a Bump) {
        let distances = |numbers: &[f64], radii: &[f64]| -> &'a [T] {
            arena.alloc_slice_fill_with(numbers.len(), |index| distance(numbers[index], radii[index]))
        };
        let (values, given) = (self.values, radii.values);
        let family = |index: usize| distances(values.families[index], given.families[index]);
        let families = arena.alloc_slice_fill_with(values.families.len(), family);
        arguments.estimate_rounding = distances(self.estimate, radii.estimate);
        arguments.value_rounding = Values { scalars: distances(values.scalars, given.scalars), families };
    }
}
