//! The earlier inputs that may still act at a sample.
//!
//! An input gives way to the next within `delay` of that one's sample. So the last input is always pending, and an older one is
//! until a delay has passed since the sample after its own. The older ones are gathered in two boxes, each with the time for which
//! its newest member may still act. One fills while the other runs out, so an input is forgotten within two delays.
//!
//! An input that may have acted from outside U is *stray*. No bound covers it, and its box is every number.

use crate::design::Design;
use crate::number::ball::Ball;
use crate::number::interval::Interval;
use crate::number::real::Real;

/// The times that are left to the box that runs out and to the one that fills. Then for each input, its sides in those and in
/// the box around the last input.
type Boxes<'a, T> = (&'a mut [T; 2], &'a mut [[[T; 2]; 3]]);

pub(super) const fn length(inputs: usize) -> usize {
    2 + 6 * inputs
}

#[inline(always)]
fn boxes<T>(numbers: &mut [T]) -> Option<Boxes<'_, T>> {
    let (times, sides) = numbers.as_chunks_mut::<2>().0.split_first_mut()?;
    Some((times, sides.as_chunks_mut().0))
}

#[inline(always)]
fn hull<T: Real>([lo, hi]: [T; 2], other: [T; 2], has_other: bool) -> [T; 2] {
    if has_other { [lo.at_most(other[0]), hi.at_least(other[1])] } else { [lo, hi] }
}

#[inline(always)]
fn acting<T: Real>(times: [T; 2], [older, newer, last]: [[T; 2]; 3]) -> [T; 2] {
    hull(hull(last, older, times[0] > T::ZERO), newer, times[1] > T::ZERO)
}

/// Takes the last input to be any in U, or stray if it `is_stray` or an earlier one that may still act is.
pub(super) fn forget<T: Real>(design: &Design<'_, T>, numbers: &mut [T], is_stray: bool) {
    let Some((times, sides)) = boxes(numbers) else { return };
    for (sides, whole) in sides.iter_mut().zip(design.input_hull) {
        let is_stray = is_stray || acting(*times, *sides)[1] > whole.upper();
        sides[2] = if is_stray { [T::NEG_INFINITY, T::INFINITY] } else { [whole.lower(), whole.upper()] };
    }
    *times = [T::ZERO; 2];
}

/// Lets at least `elapsed` pass, and writes a box around the inputs in U that may act then. It tells whether a stray one may.
#[inline(always)]
pub(super) fn recall<T: Real>(design: &Design<'_, T>, numbers: &mut [T], elapsed: T, region: &mut [Ball<T>]) -> bool {
    let Some((times, sides)) = boxes(numbers) else { return false };
    if elapsed > T::ZERO {
        *times = times.map(|left| (left - elapsed).next_up());
    }
    let mut has_stray = false;
    for ((region, &sides), &whole) in region.iter_mut().zip(&*sides).zip(design.input_hull) {
        let [lo, hi] = acting(*times, sides);
        let is_stray = hi > whole.upper();
        (*region, has_stray) = (if is_stray { whole } else { Interval::new(lo, hi).into() }, has_stray || is_stray);
    }
    has_stray
}

/// Takes the input that is returned at this sample, which acts within `errors`.
#[inline(always)]
pub(super) fn remember<T: Real>(design: &Design<'_, T>, numbers: &mut [T], input: &[T], errors: &[T]) {
    let Some((times, sides)) = boxes(numbers) else { return };
    let [has_older, has_newer] = times.map(|left| left > T::ZERO);
    for (([older, newer, last], whole), (&input, &error)) in
        sides.iter_mut().zip(design.input_hull).zip(input.iter().zip(errors))
    {
        if !has_older {
            *older = *newer;
        }
        *newer = hull(*last, *newer, has_older && has_newer);
        let acting = Interval::point(input) + Interval::new(-error, error);
        *last = if error >= T::ZERO && error <= whole.rad {
            [acting.lo().at_least(whole.lower()), acting.hi().at_most(whole.upper())]
        } else {
            [T::NEG_INFINITY, T::INFINITY]
        };
    }
    *times = [if has_older { times[0] } else { times[1] }, design.delay];
}
