//! What a kernel may read.

use crate::Real;
use crate::affine::manoeuvre::Following;
use crate::number::ball::Ball;

/// The values of a model's parameters.
#[derive(Clone, Copy, Debug)]
pub struct Values<'a, T> {
    /// The single parameters.
    pub scalars: &'a [T],
    /// For each family, its members' numbers one after another.
    pub families: &'a [&'a [T]],
}

impl<T> Values<'_, T> {
    /// No parameters.
    pub const NONE: Self = Self { scalars: &[], families: &[] };
}

/// The arguments of a kernel.
#[derive(Clone, Copy, Debug)]
pub struct Arguments<'a, T> {
    /// The state estimate.
    pub estimate: &'a [T],
    /// The parameters.
    pub values: Values<'a, T>,
    /// How far the estimate that was meant may be from `estimate`, which was rounded. Missing ones are zero.
    pub estimate_rounding: &'a [T],
    /// The same for the parameters.
    pub value_rounding: Values<'a, T>,
    /// The period.
    pub period: T,
    /// The state error's half-widths, or its radius on every axis.
    pub state_error: &'a [T],
    /// The input error's, likewise.
    pub input_error: &'a [T],
    /// The input being tried.
    pub input: &'a [T],
    /// A box of states.
    pub region: &'a [Ball<T>],
    /// A box of inputs. For a call it holds those that may act until its own does, and is all of U if it is empty.
    pub input_region: &'a [Ball<T>],
    /// A box around ẋ on `region`.
    pub rate: &'a [Ball<T>],
    /// For each place in the outcome, whether a kernel of a family runs for that member. Missing ones do.
    pub chosen: &'a [bool],
    /// For a step of a run: the manoeuvre that it is on. No kernel reads it.
    pub following: Option<&'a Following<'a, T>>,
}

impl<'a, T: Real> Arguments<'a, T> {
    /// Only the parameters.
    #[inline]
    pub fn new(values: Values<'a, T>) -> Self {
        Self {
            estimate: &[],
            values,
            estimate_rounding: &[],
            value_rounding: Values::NONE,
            period: T::ZERO,
            state_error: &[],
            input_error: &[],
            input: &[],
            region: &[],
            input_region: &[],
            rate: &[],
            chosen: &[],
            following: None,
        }
    }

    /// The time from the sample until the next input acts, at most.
    #[inline]
    pub fn horizon(&self, delay: T) -> T {
        if delay == T::ZERO { self.period } else { (self.period + delay).next_up() }
    }

    /// The place, the numbers and their rounding of each chosen member of a family.
    #[inline(always)]
    pub fn chosen_members(&self, members: Members) -> impl Iterator<Item = (usize, [&'a [T]; 2])> + use<'a, T> {
        let [numbers, rounding] = [self.values, self.value_rounding].map(|values| members.of(values));
        let (fields, chosen) = (members.fields.max(1), self.chosen);
        let each = numbers.chunks_exact(fields).enumerate();
        each.filter(move |(index, _)| chosen.get(members.first + index) != Some(&false)).map(move |(index, member)| {
            (members.first + index, [member, rounding.get(index * fields..).unwrap_or(&[])])
        })
    }

    /// Calls `visit` with each of those.
    #[inline(always)]
    pub fn each_member(&self, members: Members, mut visit: impl FnMut(usize, &[T], &[T])) {
        for (place, [member, rounding]) in self.chosen_members(members) {
            visit(place, member, rounding);
        }
    }
}

/// Where the members of one barrier of a family are found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Members {
    /// Which family.
    pub family: usize,
    /// How many numbers describe a member.
    pub fields: usize,
    /// The most members.
    pub capacity: usize,
    /// The first member's place in the outcome.
    pub first: usize,
}

impl Members {
    /// The numbers of those that are present.
    #[inline(always)]
    pub(crate) fn of<'a, T>(self, values: Values<'a, T>) -> &'a [T] {
        values.families.get(self.family).copied().unwrap_or(&[])
    }
}

/// One of a kernel's exact arguments.
#[inline]
pub fn number<T: Real>(values: &[T], index: usize) -> Ball<T> {
    Ball::exact(values.get(index).copied().unwrap_or(T::NAN))
}

/// One of a kernel's arguments that may have been rounded on its way in.
#[inline]
pub fn rounded<T: Real>(values: &[T], rounding: &[T], index: usize) -> Ball<T> {
    let exact = number(values, index);
    Ball::new(exact.mid, rounding.get(index).copied().unwrap_or(exact.rad))
}

/// One side of a box among a kernel's arguments.
#[inline]
pub fn side<T: Real>(sides: &[Ball<T>], index: usize) -> Ball<T> {
    sides.get(index).copied().unwrap_or(Ball::UNKNOWN)
}
