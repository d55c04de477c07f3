//! Which of two inputs that both fail is the better effort.
//!
//! As in the QP, the worst violation counts first and then the next. A violation is the distance to the inputs
//! that would meet that barrier, and barriers that the input can hardly help come after all others.

use cbf_core::{Float, Kernels, Real};

use super::sqp::{Sqp, Tie, gain};
use crate::qp::HELPLESS;

/// Ordered from least to most grave.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Violation<T> {
    None,
    /// The shortfall, of a barrier that no input changes.
    Immovable(T),
    /// The distance.
    Helpless(T),
    Distance(T),
    Unbounded,
}

/// How much the input can do for one barrier.
struct Authority<T> {
    /// The length of its slope, in the metric of the cost.
    gain: T,
    /// Its change across the box.
    reach: T,
}

impl<T: Real> Authority<T> {
    #[inline]
    fn violation(&self, slack: T, is_helpless: bool) -> Violation<T> {
        let distance = -slack / self.gain;
        match () {
            () if slack >= T::ZERO => Violation::None,
            () if slack.is_nan() => Violation::Unbounded,
            () if !distance.is_finite() => Violation::Immovable(-slack),
            () if is_helpless => Violation::Helpless(distance),
            () => Violation::Distance(distance),
        }
    }
}

/// Two guesses at one barrier's true least ξ under an input. Only like is compared with like.
///
/// A bound's remainder grows with the input whether that helps or not, so bounds alone would favour doing nothing.
#[derive(Clone, Copy)]
pub(super) struct Guess<T> {
    /// From the interval evaluation, which every trial has.
    pub(super) rough: T,
    /// The part of the second-order bounds that is of first order in time, with a little of the remainder. NaN if there are none.
    pub(super) close: T,
}

impl<T: Real> Guess<T> {
    /// For a bound that is close.
    #[inline(always)]
    pub(super) fn of(bound: T) -> Self {
        Self { rough: bound, close: bound }
    }
}

/// Whether the latest trial is better than an earlier one. `guesses` has those of the two for each place, in that order.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn is_better<K: Kernels, const DECLARED: bool>(
    sqp: &Sqp<'_, '_, K, DECLARED>,
    guesses: impl Iterator<Item = (Guess<K::Scalar>, Guess<K::Scalar>)>,
    tie: Tie,
) -> bool {
    let (part, design, zero) = (sqp.part(), sqp.design(), K::Scalar::ZERO);
    // The gravest violation that the latest trial eases, and the gravest that it makes worse.
    let (mut eased, mut worsened, mut lost_a_little) = (Violation::None, Violation::None, false);
    for (place, ((rows, ..), (new, old))) in sqp.barriers().zip(guesses).enumerate() {
        let (new, old) =
            if new.close.is_nan() || old.close.is_nan() { (new.rough, old.rough) } else { (new.close, old.close) };
        if !part.owns_place(place) || (new >= zero && old >= zero) || (new.is_nan() && old.is_nan()) {
            continue;
        }
        // Rounding in a barrier that neither input helps must not outweigh all the others.
        if (new - old).abs() <= K::Scalar::of(1.0 / 1024.0) * old.abs() {
            lost_a_little |= new < old;
            continue;
        }
        let (first, slope) = (design.first_input(place), rows[0].slope.as_ref());
        let sides = slope.iter().zip(sqp.judge.room().iter().skip(first));
        let reach = sides.fold(zero, |reach, (slope, &[lo, hi])| reach + slope.abs() * (hi - lo));
        let authority = Authority { gain: gain((first..).zip(slope.iter().copied()), design.cost_scales), reach };
        let (better, worse, side) =
            if new > old || old.is_nan() { (new, old, &mut eased) } else { (old, new, &mut worsened) };
        let violation = authority.violation(worse, -better > K::Scalar::of(HELPLESS) * authority.reach);
        if violation > *side {
            *side = violation;
        }
    }
    if eased == worsened { tie == Tie::Latest && !lost_a_little } else { eased > worsened }
}
