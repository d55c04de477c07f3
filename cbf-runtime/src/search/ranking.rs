//! Which of two inputs that both fail is the better effort.
//!
//! As in the QP, the worst violation counts first and then the next. A violation is the distance to the inputs
//! that would meet that barrier, and barriers that the input can hardly help come after all others.

use crate::Real;
use crate::arguments::number;
use crate::call::Part;
use crate::kernels::Kernels;
use crate::number::real::Float;
use crate::outcome::BarrierReport;
use crate::qp::HELPLESS;
use crate::table::Table;

/// Which of two equally good trials to keep.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Tie {
    /// The latest, with no need to compare: the QP that found it was exact.
    Solved,
    /// The latest, which a QP found nearest the nominal input.
    Latest,
    /// The earlier, as the latest was found with no regard for the nominal input.
    Earlier,
}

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

/// For each place, under the input that was tried last.
#[inline(always)]
pub(super) fn guesses<K: Kernels>(table: &Table<K>) -> impl Iterator<Item = Guess<K::Scalar>> {
    let (zero, one) = (K::Scalar::ZERO, K::Scalar::ONE);
    let unaimed =
        move |value: K::Scalar| value / if value < zero { one + table.overshoot } else { one - table.overshoot };
    table.barriers().zip(table.rough_guesses.as_ref()).map(
        move |(([now, middle, _], &BarrierReport { slack, .. }), &rough)| {
            let (now, middle) = (unaimed(now.value), unaimed(middle.value));
            match () {
                () if rough.is_nan() || slack.is_nan() => Guess { rough: slack, close: slack },
                () if slack >= zero => Guess { rough: rough.at_least(slack), close: slack },
                () if middle == K::Scalar::INFINITY => Guess { rough, close: K::Scalar::NAN },
                () => {
                    Guess { rough, close: slack + K::Scalar::of(0.875) * (now.at_most(middle + middle - now) - slack) }
                }
            }
        },
    )
}

/// Whether the trial in `latest` is better than the one whose guesses are `earlier`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn is_better<K: Kernels, const DECLARED: bool>(
    part: &Part<'_, K, DECLARED>,
    latest: &Table<K>,
    earlier: &[Guess<K::Scalar>],
    bounds: &[[K::Scalar; 2]],
    tie: Tie,
) -> bool {
    let (design, zero) = (part.call.design(), K::Scalar::ZERO);
    // The gravest violation that the latest trial eases, and the gravest that it makes worse.
    let (mut eased, mut worsened, mut lost_a_little) = (Violation::None, Violation::None, false);
    for (place, (((rows, _), new), &old)) in latest.barriers().zip(guesses(latest)).zip(earlier).enumerate() {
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
        let first = design.first_input(place);
        let (mut square, mut reach) = (zero, zero);
        for (&slope, (input, &[lo, hi])) in rows[0].slope.as_ref().iter().zip(bounds.iter().enumerate().skip(first)) {
            let scaled = slope / number(design.cost_scales, input).mid;
            (square, reach) = (square + scaled * scaled, reach + slope.abs() * (hi - lo));
        }
        let authority = Authority { gain: root(square), reach };
        let (better, worse, side) =
            if new > old || old.is_nan() { (new, old, &mut eased) } else { (old, new, &mut worsened) };
        let violation = authority.violation(worse, -better > K::Scalar::of(HELPLESS) * authority.reach);
        if violation > *side {
            *side = violation;
        }
    }
    if eased == worsened { tie == Tie::Latest && !lost_a_little } else { eased > worsened }
}

/// √x to about a thousandth.
#[inline]
pub(crate) fn root<T: Real>(square: T) -> T {
    let guess = square.rough_root();
    if square > T::ZERO { T::of(0.5) * (guess + square / guess) } else { square }
}
