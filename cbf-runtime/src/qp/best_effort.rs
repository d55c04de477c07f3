//! Coupled rows: scales them, solves, and relaxes them as little as possible if they conflict.
//!
//! All rows that are still free give way by a common distance. Each conflict that the solver
//! finds says how much further that must go. When a solve succeeds, the rows of the last
//! conflict can do no better: they are fixed there, and the others start again from zero.

use cbf_core::{Ball, Real, Size, Work, number, put};

use super::active_set::{ActiveSet, Verdict};
use super::constraints::{Constraints, each_slope};
use super::{HELPLESS, Problem, Row, Solution};

/// Iterations allowed over all solves, times (2 + variables)².
const ITERATIONS: usize = 24;
/// Once its worst violation is least, a large problem gets so many more. To settle every one of hundreds would take many periods.
const AFTER_WORST: usize = 64;
/// After so many conflicts, a large problem gives way by a tenth more than each asks. Otherwise there may be hundreds.
const EXACT_CONFLICTS: usize = 8;
/// The work of preparing one row for relaxation.
const WEIGHING: usize = 150;
/// A target is brought within this many box widths, where its pull is the same to rounding.
const FARTHEST: f32 = 1e6;

/// A row's part in the relaxation.
#[derive(Clone, Copy)]
struct Give<T> {
    /// The row's value, with any relaxation that has been fixed.
    value: T,
    /// How much its value grows with the common distance. Zero once it is fixed.
    rate: T,
    /// Waits until the others are settled.
    helpless: bool,
    in_conflict: bool,
    relaxed: bool,
}

pub(super) fn solve<T: Real, R: Size, V: Size, W: Size, const SPARSE: bool>(
    problem: &Problem<'_, T, R, V>,
    rows: &mut [Row<T, W>],
    answer: &mut [T],
    work: &mut Work,
    mut active: impl FnMut(usize),
) -> Solution {
    let mut bounds = problem.variables.filled([-T::INFINITY, T::INFINITY]);
    let (mut steps, mut target) = (problem.variables.filled([-T::MAX, T::MAX]), problem.variables.filled(T::ZERO));
    for (input, (&origin, &[lo, hi])) in problem.origin.iter().zip(problem.bounds).enumerate() {
        let (scale, far) = (number(problem.scales, input).mid, T::of(FARTHEST) * (hi - lo));
        let wanted = (number(problem.target, input).mid - origin).at_least(-far).at_most(far);
        put(steps.as_mut(), input, [lo - origin, hi - origin]);
        put(bounds.as_mut(), input, [scale * (lo - origin), scale * (hi - origin)]);
        put(target.as_mut(), input, scale * wanted);
    }
    let (bounds, target) = (bounds.as_ref(), target.as_ref());
    let (mut live, mut count, mut feasible) = (problem.rows.filled(0), 0, true);
    for (index, row) in rows.iter_mut().enumerate().filter(|(_, row)| row.value != T::INFINITY) {
        if holds_throughout::<T, W, SPARSE>(row, (problem.columns, index), steps.as_ref()) {
            row.value = T::INFINITY;
        } else {
            feasible &= normalise::<T, W, SPARSE>(row, (problem.columns, index), problem.scales);
            put(live.as_mut(), count, index as u16);
            count += 1;
        }
    }
    let live = live.as_ref().get(..count).unwrap_or(&[]);
    let cost = problem.iteration_cost.max(1);
    let allowed = (ITERATIONS * (2 + target.len()).pow(2)).min((work.0 / cost) as usize);
    let mut set = ActiveSet::new(problem.variables, allowed, T::of(32.0) * problem.noise);
    let columns = problem.columns;
    let likely = live.iter().map(|&row| usize::from(row)).filter(|&row| problem.likely.get(row) == Some(&true));
    if SPARSE && likely.clone().next().is_some() {
        // An input that is at a bound, where the last QP put it, is likely to stay there.
        let ends = bounds.as_flattened().iter().enumerate().filter(|(_, end)| **end == T::ZERO);
        set.guess(&Constraints { rows, columns, live, bounds }, ends.map(|(end, _)| rows.len() + end).chain(likely));
    }
    let verdict = set.solve(&Constraints::<T, W, SPARSE> { rows, columns, live, bounds }, target);
    let solution = match verdict {
        Verdict::Solved if feasible => Solution::Feasible,
        Verdict::OutOfWork if feasible => Solution::OutOfWork,
        _ => Solution::Infeasible,
    };
    if !matches!(verdict, Verdict::Solved) {
        let weighing = WEIGHING * rows.iter().filter(|row| row.value.is_finite()).count();
        match set.work.checked_sub(weighing.div_ceil(cost as usize)).filter(|_| problem.relaxable > 0) {
            Some(left) => {
                set.work = left;
                relax::<T, R, V, W, SPARSE>(problem, &mut set, verdict, (rows, live), bounds, target, &mut active);
            }
            None => set.give_up(set.point.clone()),
        }
    }
    work.spend((allowed - set.work - set.unused) as u32 * cost);

    let steps = set.point.as_ref().iter().zip(problem.scales);
    let inputs = problem.origin.iter().zip(problem.bounds);
    for (answer, ((&step, &scale), (&origin, &[lo, hi]))) in answer.iter_mut().zip(steps.zip(inputs)) {
        let input = origin + step / scale;
        *answer = if input.is_nan() { origin } else { input.at_least(lo).at_most(hi) };
    }
    for member in set.members() {
        match member.index.checked_sub(rows.len()) {
            None => active(member.index),
            Some(bound) => {
                if let Some(&[lo, hi]) = problem.bounds.get(bound / 2) {
                    put(answer, bound / 2, if bound % 2 == 0 { lo } else { hi });
                }
            }
        }
    }
    solution
}

/// Whether no step within these sides can break a row. So it is with most members of a family.
#[inline(always)]
fn holds_throughout<T: Real, W: Size, const SPARSE: bool>(
    row: &Row<T, W>,
    at: (&[u16], usize),
    steps: &[[T; 2]],
) -> bool {
    let mut least = row.value;
    each_slope::<_, _, SPARSE>(row.slope.as_ref().iter(), at, steps, |&slope, [lo, hi]| {
        least += (slope * lo).at_most(slope * hi)
    });
    least > T::ZERO
}

/// Scales a row so that its largest slope is 1, or sets it aside if it has none.
/// Returns false for a row that is set aside unmet.
#[inline]
fn normalise<T: Real, W: Size, const SPARSE: bool>(row: &mut Row<T, W>, at: (&[u16], usize), scales: &[T]) -> bool {
    let mut largest = T::ZERO;
    each_slope::<_, _, SPARSE>(row.slope.as_mut().iter_mut(), at, scales, |slope, scale| {
        *slope *= T::ONE / scale;
        largest = largest.at_least(slope.abs()) + slope.poison();
    });
    let inverse = T::ONE / largest;
    let value = row.value * inverse;
    if !value.is_finite() {
        let unmet = row.value < T::ZERO;
        row.value = T::INFINITY;
        return !unmet;
    }
    row.value = value;
    row.slope.as_mut().iter_mut().for_each(|slope| *slope *= inverse);
    true
}

#[cold]
#[inline(never)]
fn relax<T: Real, R: Size, V: Size, W: Size, const SPARSE: bool>(
    problem: &Problem<'_, T, R, V>,
    set: &mut ActiveSet<T, V>,
    first: Verdict<T>,
    (rows, live): (&mut [Row<T, W>], &[u16]),
    bounds: &[[T; 2]],
    target: &[T],
    active: &mut impl FnMut(usize),
) {
    let fixed = Give { value: T::INFINITY, rate: T::ZERO, helpless: false, in_conflict: false, relaxed: false };
    let mut gives = problem.rows.filled(fixed);
    let gives = gives.as_mut();
    for (index, (give, row)) in gives.iter_mut().zip(rows.iter()).enumerate() {
        give.value = row.value;
        if index < problem.relaxable && row.value.is_finite() {
            let (mut square, mut reach) = (T::ZERO, T::ZERO);
            let inputs = bounds.get(..problem.bounds.len()).unwrap_or_default();
            each_slope::<_, _, SPARSE>(
                row.slope.as_ref().iter(),
                (problem.columns, index),
                inputs,
                |&slope, [lo, hi]| {
                    (square, reach) = (square + slope * slope, reach + slope.abs() * (hi - lo));
                },
            );
            give.rate = Ball::exact(square).sqrt().mid;
            give.helpless = -row.value > T::of(HELPLESS) * reach;
        }
    }

    let (mut distance, mut conflicts, mut is_settled) = (T::ZERO, 0, false);
    // If the work runs out before anything is settled, the first solve has at least moved the right way.
    let mut settled = set.point.clone();
    let mut known = Some(first).filter(|_| gives.iter().all(|give| !give.helpless));
    // Every turn spends work, so this ends.
    loop {
        for (row, give) in rows.iter_mut().zip(gives.iter()) {
            row.value = if give.helpless { T::INFINITY } else { give.value + distance * give.rate };
        }
        let constraints = Constraints::<T, W, SPARSE> { rows, columns: problem.columns, live, bounds };
        match known.take().unwrap_or_else(|| set.solve(&constraints, target)) {
            Verdict::Solved => {
                (settled, is_settled) = (set.point.clone(), true);
                if SPARSE {
                    set.limit_work(AFTER_WORST);
                }
                if distance > T::ZERO {
                    for (give, row) in gives.iter_mut().zip(rows.iter()).filter(|(give, _)| give.in_conflict) {
                        *give = Give { value: row.value, relaxed: true, ..fixed };
                    }
                    distance = T::ZERO;
                } else if gives.iter().any(|give| give.helpless) {
                    for give in gives.iter_mut() {
                        give.rate = if give.helpless { give.rate } else { T::ZERO };
                        give.helpless = false;
                    }
                } else {
                    break;
                }
            }
            Verdict::Conflict { index, deficit } => {
                gives.iter_mut().for_each(|give| give.in_conflict = false);
                let mut rate = T::ZERO;
                let others = set.members().map(|member| (member.index, -member.share));
                for (index, weight) in others.chain([(index, T::ONE)]) {
                    if let Some(give) = gives.get_mut(index)
                        && weight * give.rate > set.noise
                    {
                        give.in_conflict = true;
                        rate += weight * give.rate;
                    }
                }
                // Going a little further leaves the solver more than a single point to find.
                let steps = set.point.as_ref().iter().zip(bounds).take(problem.bounds.len());
                let size = steps.fold(distance, |size, (step, &[lo, hi])| size + step.abs().at_most(hi - lo));
                distance += deficit / rate + T::units(64.0) * (size + deficit / rate);
                conflicts += 1;
                if SPARSE && conflicts > EXACT_CONFLICTS {
                    distance *= T::of(1.1);
                }
                if !distance.is_finite() {
                    set.give_up(settled);
                    break;
                }
            }
            Verdict::OutOfWork => {
                // The members shaped the answer too, and tell a large problem's next QP where to start.
                set.members()
                    .filter(|member| SPARSE && member.index < gives.len())
                    .for_each(|member| active(member.index));
                set.give_up(if SPARSE && !is_settled { set.point.clone() } else { settled });
                break;
            }
        }
    }
    gives.iter().enumerate().filter(|(_, give)| give.relaxed).for_each(|(index, _)| active(index));
}
