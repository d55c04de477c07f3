//! Rows with one input each, which confine each input to an interval.

use cbf_core::{ROWS_PER_BARRIER, Real, Size};

use super::{HELPLESS, Problem, Row, Solution};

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

/// The steps of one input that meet the rows seen so far.
#[derive(Clone, Copy)]
pub(crate) struct Room<T> {
    floor: Limit<T>,
    ceiling: Limit<T>,
    /// The longest step of those that are far beyond the box.
    helpless: Limit<T>,
    /// Whether a row is unmet that no step changes.
    is_blocked: bool,
}

impl<T: Real> Room<T> {
    pub(crate) const WHOLE: Self = Self {
        floor: Limit { step: T::NEG_INFINITY, row: usize::MAX },
        ceiling: Limit { step: T::INFINITY, row: usize::MAX },
        helpless: Limit { step: T::ZERO, row: usize::MAX },
        is_blocked: false,
    };

    /// Takes row number `row`, which is `value + slope·step ≥ 0`.
    #[inline(always)]
    pub(crate) fn narrow(&mut self, row: usize, value: T, slope: T, [lo, hi]: [T; 2]) {
        // Where the slope is a constant, this needs no division.
        let (limit, far) = (Limit { step: value * (-T::ONE / slope), row }, T::of(HELPLESS) * (hi - lo));
        if slope > T::ZERO {
            if limit.step > self.floor.step {
                if limit.step <= far { self.floor = limit } else { self.helpless.raise_to(limit) }
            }
        } else if slope < T::ZERO {
            if limit.step < self.ceiling.step {
                if limit.step >= -far { self.ceiling = limit } else { self.helpless.raise_to(limit) }
            }
        } else if value < T::ZERO {
            self.is_blocked = true;
        }
    }

    /// The best input in the box, and whether it meets all rows. It calls `active` for each row that shaped it.
    #[inline(always)]
    pub(crate) fn choose(&self, origin: T, target: T, [lo, hi]: [T; 2], mut active: impl FnMut(usize)) -> (T, bool) {
        let Self { floor, ceiling, helpless, is_blocked } = *self;
        let (least, most) = (origin + floor.step, origin + ceiling.step);
        let (mut wanted, mut feasible) = (target, !is_blocked && least <= most && least <= hi && lo <= most);
        if helpless.row != usize::MAX {
            active(helpless.row);
            (wanted, feasible) = (origin + helpless.step, false);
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
        (if chosen > lo { chosen.at_most(hi) } else { lo }, feasible)
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn solve<T: Real, R: Size, V: Size, W: Size>(
    problem: &Problem<'_, T, R, V>,
    axes: &[usize],
    rows: &[Row<T, W>],
    answer: &mut [T],
    mut active: impl FnMut(usize),
) -> Solution {
    let mut all_feasible = true;
    let inputs = problem.origin.iter().zip(problem.target).zip(problem.bounds);
    for (axis, (answer, ((&origin, &target), &bounds))) in answer.iter_mut().zip(inputs).enumerate() {
        if bounds[0] == bounds[1] {
            *answer = bounds[0];
            continue;
        }
        let (mut room, [first, end]) = (Room::WHOLE, problem.spans.get(axis).copied().unwrap_or([0, axes.len()]));
        for barrier in first..end {
            let rows = rows.as_chunks::<ROWS_PER_BARRIER>().0.get(barrier);
            let Some(rows) = rows.filter(|_| axes.get(barrier) == Some(&axis)) else { continue };
            for (index, row) in rows.iter().enumerate() {
                let slope = row.slope.as_ref().first().copied().unwrap_or(T::ZERO);
                room.narrow(barrier * ROWS_PER_BARRIER + index, row.value, slope, bounds);
            }
        }
        let (chosen, feasible) = room.choose(origin, target, bounds, &mut active);
        (*answer, all_feasible) = (chosen, all_feasible && feasible);
    }
    if all_feasible { Solution::Feasible } else { Solution::Infeasible }
}
