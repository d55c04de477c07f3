//! Whether the measurements agree with what the model takes for granted.
//!
//! For each parameter that a barrier feels, a run keeps the interval that all its measurements so far leave for the true value.
//! So a slow creep is noticed too, once it has gone past the errors.

use crate::arguments::Arguments;
use crate::kernels::{Kernels, Watched, kernel};
use crate::number::interval::Interval;
use crate::number::real::{Float, Real};
use crate::size::put;

/// The caller's own rounding of a number that moves, in units of roundoff. It is allowed to each measurement, and does not add up.
const UNITS_OF_NUMBER: f32 = 64.0;
/// The share by which its motion may be off, since the caller's time is rounded too.
const SHARE_OF_MOTION: f32 = 1e-3;

pub(super) struct Seen {
    /// Whether a parameter is not where its rate can have taken it, or a family has gained a member.
    pub(super) has_jumped: bool,
    pub(super) is_contradicted: bool,
}

fn loosened<T: Real>(interval: Interval<T>, share: T) -> Interval<T> {
    let leeway = share * interval.magnitude();
    interval + Interval::new(-leeway, leeway)
}

/// Where a number that was in `known` can be after `elapsed`.
#[inline(never)]
fn carried<T: Real>(known: [T; 2], rate: [T; 2], elapsed: Interval<T>) -> [T; 2] {
    let motion = loosened(Interval::new(rate[0], rate[1]) * elapsed, T::of(SHARE_OF_MOTION));
    let end = Interval::new(known[0], known[1]) + motion;
    if known[0].is_nan() { known } else { [end.lo(), end.hi()] }
}

/// Holds this call's measurements against `known`, and updates that. The rows of an absent member are NaN.
#[inline(always)]
pub(super) fn compare<K: Kernels>(
    kernels: &K,
    arguments: &Arguments<'_, K::Scalar>,
    elapsed: Interval<K::Scalar>,
    mut known: &mut [[K::Scalar; 2]],
) -> Seen {
    let (mut seen, absent) = (Seen { has_jumped: false, is_contradicted: false }, [K::Scalar::NAN; 2]);
    for (part, &rows) in kernels.design().watched.iter().enumerate() {
        let (known, mut present) = (known.split_off_mut(..rows).unwrap_or_default(), 0);
        kernels.run::<{ kernel::WATCH }>(part, arguments, |row, column, ball| {
            let (now, at) = (Interval::from(ball), |row: usize| known.get(row).copied().unwrap_or(absent));
            let ([lo, hi], now) = match column {
                Watched::STILL => (at(row), now),
                Watched::MOVING => {
                    (carried(at(row), at(row + 1), elapsed), loosened(now, K::Scalar::units(UNITS_OF_NUMBER)))
                }
                Watched::ROOM => return seen.is_contradicted |= ball.negated().is_positive(),
                _ => return,
            };
            let agrees = lo <= now.hi() && now.lo() <= hi;
            put(known, row, if agrees { [lo.at_least(now.lo()), hi.at_most(now.hi())] } else { [now.lo(), now.hi()] });
            (seen.has_jumped, present) = (seen.has_jumped || !agrees, present.max(row + 1));
        });
        known.iter_mut().skip(present).for_each(|row| *row = absent);
        // The rates come in a pass of their own, since the first pass reads the last ones.
        kernels.run::<{ kernel::WATCH }>(part, arguments, |row, column, ball| {
            if column == Watched::RATE {
                put(known, row, [ball.lower(), ball.upper()]);
            }
        });
    }
    seen
}
