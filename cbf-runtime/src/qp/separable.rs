//! Rows with one input each, which confine each input to an interval.

use super::{HELPLESS, Problem, Row};
use crate::Real;
use crate::kernels::ROWS_PER_BARRIER;
use crate::size::Size;

/// The tightest bound on a step from one side, and the row that sets it.
#[derive(Clone, Copy)]
struct Limit<T> {
    step: T,
    row: usize,
}

impl<T: Real> Limit<T> {
    /// Keeps whichever asks for the longer step.
    #[inline(always)]
    fn raise_to(&mut self, other: Self) {
        if other.step.abs() > self.step.abs() {
            *self = other;
        }
    }
}

#[inline(always)]
pub(super) fn solve<T: Real, R: Size, W: Size>(
    problem: &Problem<'_, T, R, W>,
    axes: &[usize],
    rows: &[Row<T, W>],
    answer: &mut [T],
    mut active: impl FnMut(usize),
) -> bool {
    let mut feasible = true;
    let inputs = problem.origin.iter().zip(problem.target).zip(problem.bounds);
    for (axis, (answer, ((&origin, &target), &[lo, hi]))) in answer.iter_mut().zip(inputs).enumerate() {
        if lo == hi {
            *answer = lo;
            continue;
        }
        let far = T::of(HELPLESS) * (hi - lo);
        let mut floor = Limit { step: -T::INFINITY, row: usize::MAX };
        let mut ceiling = Limit { step: T::INFINITY, row: usize::MAX };
        let mut helpless = Limit { step: T::ZERO, row: usize::MAX };
        let [first, end] = problem.spans.get(axis).copied().unwrap_or([0, axes.len()]);
        for barrier in first..end {
            let rows = rows.as_chunks::<ROWS_PER_BARRIER>().0.get(barrier);
            let Some(rows) = rows.filter(|_| axes.get(barrier) == Some(&axis)) else { continue };
            for (index, row) in rows.iter().enumerate() {
                let slope = row.slope.as_ref().first().copied().unwrap_or(T::ZERO);
                let limit = Limit { step: -row.value / slope, row: barrier * ROWS_PER_BARRIER + index };
                if slope > T::ZERO {
                    if limit.step > floor.step {
                        if limit.step <= far { floor = limit } else { helpless.raise_to(limit) }
                    }
                } else if slope < T::ZERO {
                    if limit.step < ceiling.step {
                        if limit.step >= -far { ceiling = limit } else { helpless.raise_to(limit) }
                    }
                } else if row.value < T::ZERO {
                    feasible = false;
                }
            }
        }
        let (least, most) = (origin + floor.step, origin + ceiling.step);
        feasible &= least <= most && least <= hi && lo <= most;
        let mut wanted = target;
        if helpless.row != usize::MAX {
            feasible = false;
            active(helpless.row);
            wanted = origin + helpless.step;
        }
        let wanted = wanted.at_least(lo).at_most(hi);
        let chosen = if least > most {
            active(floor.row);
            active(ceiling.row);
            T::of(0.5) * least + T::of(0.5) * most
        } else if wanted < least {
            active(floor.row);
            least
        } else if wanted > most {
            active(ceiling.row);
            most
        } else {
            wanted
        };
        *answer = if chosen > lo { chosen.at_most(hi) } else { lo };
    }
    feasible
}
