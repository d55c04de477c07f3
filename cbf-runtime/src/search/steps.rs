//! From the input that was tried last to the next one. Nothing here is trusted.

use super::ranking::root;
use super::trial::Search;
use crate::kernels::{Kernels, ROWS_PER_BARRIER};
use crate::margin::tight::Depth;
use crate::number::real::Float;
use crate::qp::{Problem, Room};
use crate::size::{Size, copy, put};

/// What a QP on the linearised bounds stays near.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Target {
    /// The nominal input, traded against any Lyapunov condition.
    Nominal,
    /// The input that was tried last, where the linearisation is at its best. The cost's weights play no part.
    Latest,
}

/// What came of a QP.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Step {
    /// A new input that meets the linearised bounds.
    Feasible,
    /// A new input that comes as near to them as any does.
    Infeasible,
    /// The same input again.
    Stalled,
    /// It could not be paid for.
    Unpaid,
}

impl Step {
    /// Whether another trial is of no use. `depth` is that of the trial before this step, and `previous` the step before that.
    #[inline(always)]
    pub(super) fn is_stuck(self, previous: Self, depth: Depth) -> bool {
        match self {
            Self::Feasible => false,
            Self::Infeasible => previous == Self::Infeasible,
            // An input that was only screened may yet pass.
            Self::Stalled => depth == Depth::Full,
            Self::Unpaid => true,
        }
    }
}

impl<K: Kernels, const DECLARED: bool> Search<'_, K, DECLARED> {
    /// Moves to the input that a QP on the latest bounds proposes. That uses up their rows.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn propose(&mut self, target: Target) -> Step {
        let (sizes, design, budget) =
            (self.part.call.kernels.sizes(), self.part.call.design(), self.part.subsystem().budget);
        if !self.work.spend(budget.problem) {
            return Step::Unpaid;
        }
        let (origin, reports, rows) = (self.input.clone(), self.table.reports.as_mut(), self.table.rows.as_mut());
        if target == Target::Nominal {
            reports.iter_mut().for_each(|report| report.active = false);
        }
        if let Some(lyapunov) =
            rows.last_mut().filter(|_| design.lyapunov && !(self.pursues && target == Target::Nominal))
        {
            lyapunov.value = K::Scalar::INFINITY;
        }
        let problem = Problem {
            rows: sizes.rows,
            width: sizes.width,
            origin: origin.as_ref(),
            target: if target == Target::Nominal { self.nominal.as_ref() } else { origin.as_ref() },
            bounds: self.bounds.as_ref(),
            scales: if target == Target::Nominal { design.cost_scales } else { design.range_scales },
            relaxable: self.relaxable,
            axes: design.axes,
            spans: design.spans,
            iteration_cost: budget.iteration,
            noise: K::Scalar::UNIT,
        };
        let has_spare = self.work.0 > budget.after_problem.saturating_add(budget.iteration.saturating_mul(4));
        let kept = self.work.set_aside(if has_spare { budget.after_problem } else { 0 });
        let mark = |row: usize| {
            if let Some(report) = reports.get_mut(row / ROWS_PER_BARRIER) {
                report.active = true;
            }
        };
        let feasible = if const { K::PATHS.dense } {
            problem.solve(rows, self.input.as_mut(), &mut self.work, mark)
        } else {
            problem.solve_separable(rows, self.input.as_mut(), mark)
        };
        self.work.add(kept);
        self.step_from(origin.as_ref(), feasible)
    }

    /// Moves each input to the best point of its room.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn move_into(&mut self, rooms: &[Room<K::Scalar>]) -> Step {
        // Marking a copy leaves the table with no computed index, so that the compiler can drop its unused rows.
        let (origin, mut marked) = (self.input.clone(), self.part.call.kernels.sizes().barriers.filled(false));
        let mut all_feasible = true;
        let wishes = self.nominal.as_ref().iter().zip(self.bounds.as_ref());
        for ((input, room), (&nominal, &bounds)) in self.input.as_mut().iter_mut().zip(rooms).zip(wishes) {
            let (chosen, feasible) =
                room.choose(*input, nominal, bounds, |row| put(marked.as_mut(), row / ROWS_PER_BARRIER, true));
            (*input, all_feasible) = (chosen, all_feasible && feasible);
        }
        let reports = self.table.reports.as_mut().iter_mut();
        reports.zip(marked.as_ref()).for_each(|(report, &marked)| report.active |= marked);
        self.step_from(origin.as_ref(), all_feasible)
    }

    #[inline(always)]
    fn step_from(&mut self, origin: &[K::Scalar], feasible: bool) -> Step {
        if self.input.as_ref().iter().ne(origin) {
            return if feasible { Step::Feasible } else { Step::Infeasible };
        }
        if self.best_input.iter().eq(origin) {
            let reports = self.best_reports.iter_mut().zip(self.table.reports.as_ref());
            reports.for_each(|(best, latest)| best.active |= latest.active);
        }
        Step::Stalled
    }

    /// [`Self::propose`], with one copy of the QP for all the stages that call it.
    #[inline(never)]
    pub(super) fn propose_apart(&mut self, target: Target) -> Step {
        self.propose(target)
    }

    /// Moves to `start`, and forgets what shaped the inputs before.
    #[inline(always)]
    pub(super) fn restart(&mut self, start: &[K::Scalar]) {
        copy(self.input.as_mut(), start);
        self.table.reports.as_mut().iter_mut().for_each(|report| report.active = false);
    }

    /// Moves to `share` of the way from `from` to the latest input.
    #[inline(always)]
    pub(super) fn shorten(&mut self, from: &[K::Scalar], share: K::Scalar) {
        self.input.as_mut().iter_mut().zip(from).for_each(|(input, &from)| *input = from + share * (*input - from));
    }

    /// After a step from the best input failed, goes back to where the bounds are likely to cross zero.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn backtrack(&mut self) {
        let (one, half) = (K::Scalar::ONE, K::Scalar::of(0.5));
        let mut share = one;
        for (latest, best) in self.table.reports.as_mut().iter_mut().zip(self.best_reports.iter_mut()) {
            if latest.slack.is_nan() || latest.is_unmet() {
                (latest.active, best.active) = (true, true);
                // The step aimed at zero, so along it a bound is about best·(1 − s) + latest·s². This is a little short of its root.
                let crossing = one / (half + root(half * half - K::Scalar::of(1.25) * latest.slack / best.slack));
                share = share.at_most(if crossing.is_nan() { half * half } else { crossing });
            }
        }
        let mut best = self.part.call.kernels.sizes().inputs.filled(K::Scalar::ZERO);
        copy(best.as_mut(), self.best_input);
        self.shorten(best.as_ref(), share);
    }

    /// Whether the barriers that moved the input are left with too little slack to be worth another trial.
    ///
    /// The change of a slope over the period, across the input's range, is what the paper's margin pays for
    /// sampling. The slack must be a small part of that and of the correction, or `tolerance` of the correction.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn is_converged(&self, tolerance: K::Scalar) -> bool {
        let (design, zero) = (self.part.call.design(), K::Scalar::ZERO);
        self.table.barriers().enumerate().filter(|(_, (_, report))| report.active).all(|(place, (rows, report))| {
            let first = design.first_input(place);
            let inputs = self.input.as_ref().iter().zip(self.nominal.as_ref()).zip(self.bounds.as_ref()).skip(first);
            let slopes = rows[0].slope.as_ref().iter().zip(rows[2].slope.as_ref());
            let (mut sampling, mut correction) = (zero, zero);
            for (((&input, &nominal), &[lo, hi]), (&now, &later)) in inputs.zip(slopes) {
                sampling += (later - now).abs() * (hi - lo);
                correction += (now * (input - nominal.at_least(lo).at_most(hi))).abs();
            }
            let negligible = (K::Scalar::of(1.0 / 256.0) * sampling).at_most(K::Scalar::of(1.0 / 64.0) * correction);
            report.slack <= negligible + tolerance * correction
        })
    }

    /// Whether a bound is negative at the sample already, where it has no remainder.
    #[inline(always)]
    pub(super) fn fails_at_once(&self) -> bool {
        self.table.barriers().any(|([now, ..], report)| report.is_unmet() && now.value < K::Scalar::ZERO)
    }

    /// Whether a barrier that matters has no bound, or a remainder that is not small beside its first-order
    /// change and what the input can do.
    /// So it is where the second-order bounds are no better than an interval evaluation that is wide.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn has_coarse_bounds(&self) -> bool {
        let places = self
            .table
            .barriers()
            .zip(self.table.enclosed.as_ref().iter().zip(self.table.rough_guesses.as_ref()))
            .enumerate();
        let mut doubtful =
            places.filter(|(_, ((_, report), _))| report.active || report.slack.is_nan() || report.is_unmet());
        doubtful.any(|(place, (([now, middle, last], report), (&enclosed, &rough)))| {
            let bounds = self.bounds.as_ref().iter().skip(self.part.call.design().first_input(place));
            let slopes = now.slope.as_ref().iter().zip(bounds);
            let reach = slopes.fold(K::Scalar::ZERO, |reach, (slope, &[lo, hi])| reach + slope.abs() * (hi - lo));
            let half_change = middle.value - now.value;
            let remainder = middle.value + half_change - last.value;
            let is_large = remainder > half_change.abs() && K::Scalar::of(32.0) * remainder > reach;
            let is_wide =
                report.is_unmet() && report.slack == enclosed && K::Scalar::of(32.0) * (rough - enclosed) > reach;
            report.slack.is_nan() || is_large || is_wide
        })
    }

    /// Whether the latest input meets the Lyapunov condition, or there is none.
    #[inline(always)]
    pub(super) fn meets_lyapunov(&self) -> bool {
        !(self.part.call.design().lyapunov && self.pursues)
            || self.table.rows.as_ref().last().is_none_or(|row| row.value >= K::Scalar::ZERO)
    }
}
