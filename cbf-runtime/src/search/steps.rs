//! From the input that was tried last to the next one.

use cbf_core::{Float, Kernels, Size, put};

use super::sqp::{Sqp, fails, root};
use super::table::{Layout, Table};
use super::tuning::Depth;
use crate::qp::{Problem, Solution};

/// What a QP on the linearised bounds stays near.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Target {
    /// The nominal input, traded against any Lyapunov condition.
    Nominal,
    /// The input that was tried last, where the linearisation is at its best. The cost's weights play no part.
    Latest,
}

/// How the search came to an input.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Proposal {
    /// By a QP, and it meets the linearised bounds.
    Feasible,
    /// By a QP, and it comes as near to them as any was found to.
    Infeasible,
    /// By no QP, or by one that gave the same input again.
    Stalled,
    /// A QP could not be paid for.
    Unpaid,
}

impl Proposal {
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

impl<'j, K: Kernels, const DECLARED: bool> Sqp<'_, 'j, K, DECLARED> {
    /// The metric of a QP.
    #[inline(always)]
    pub(super) fn scales(&self, target: Target) -> &'j [K::Scalar] {
        if target == Target::Nominal { self.design().cost_scales } else { self.design().range_scales }
    }

    /// Moves to the answer of a QP on the latest rows, which that uses up. It is `None` if it cannot be paid for.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn solve(&mut self, layout: &impl Layout, target: Target) -> Option<Solution> {
        let (sizes, design, budget) = (self.part().call.kernels.sizes(), self.design(), self.part().subsystem().budget);
        if !self.work.spend(budget.problem) {
            return None;
        }
        let scales = self.scales(target);
        let (is_sparse, origin, Table { rows, columns, active, .. }) =
            (self.table.is_sparse(), self.judge.input(), &mut *self.table);
        let (rows, active, mut was_active) =
            (rows.as_mut(), active.as_mut(), is_sparse.then(|| sizes.rows.filled(false)));
        for (row, flag) in was_active.iter_mut().flat_map(AsMut::as_mut).enumerate() {
            *flag = active.get(layout.place(row)) == Some(&true);
        }
        if target == Target::Nominal {
            active.fill(false);
        }
        if let Some(lyapunov) =
            rows.last_mut().filter(|_| design.lyapunov && !(self.pursues && target == Target::Nominal))
        {
            lyapunov.value = K::Scalar::INFINITY;
        }
        let problem = Problem {
            rows: sizes.rows,
            variables: sizes.variables,
            columns: columns.as_ref(),
            likely: was_active.as_ref().map_or(&[], AsRef::as_ref),
            origin,
            target: if target == Target::Nominal { self.nominal.as_ref() } else { origin },
            bounds: self.judge.room(),
            scales,
            relaxable: self.relaxable,
            axes: design.axes,
            spans: design.spans,
            iteration_cost: budget.iteration,
            // A form's coefficients are `f32`.
            noise: if is_sparse { K::Scalar::of(f32::UNIT) } else { K::Scalar::UNIT },
        };
        let has_spare = self.work.0 > budget.after_problem.saturating_add(budget.iteration.saturating_mul(4));
        let kept = self.work.set_aside(if has_spare { budget.after_problem } else { 0 });
        let mark = |row: usize| put(active, layout.place(row), true);
        let solution = if const { K::PATHS.large } && is_sparse {
            problem.solve::<_, true>(rows, self.input.as_mut(), &mut self.work, mark)
        } else if const { K::PATHS.dense && K::PATHS.unrolled } {
            problem.solve::<_, false>(rows, self.input.as_mut(), &mut self.work, mark)
        } else {
            problem.solve_separable(rows, self.input.as_mut(), mark)
        };
        self.work.add(kept);
        Some(solution)
    }

    /// The same, and tells what kind of step that is.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn propose(&mut self, layout: &impl Layout, target: Target) -> Proposal {
        let solution = self.solve(layout, target);
        self.step(solution)
    }

    /// [`Self::solve`], with one copy of the QP for all the stages that call it.
    #[inline(never)]
    pub(super) fn solve_apart(&mut self, layout: &impl Layout, target: Target) -> Option<Solution> {
        self.solve(layout, target)
    }

    /// [`Self::propose`], likewise.
    #[inline(never)]
    pub(super) fn propose_apart(&mut self, layout: &impl Layout, target: Target) -> Proposal {
        let solution = self.solve_apart(layout, target);
        self.step(solution)
    }

    /// What kind of step a QP's answer is. If it is the best input again, that was shaped by what is active now.
    #[inline(always)]
    fn step(&mut self, solution: Option<Solution>) -> Proposal {
        let Some(solution) = solution else { return Proposal::Unpaid };
        if self.input.as_ref().iter().ne(self.judge.input()) {
            return if solution == Solution::Feasible { Proposal::Feasible } else { Proposal::Infeasible };
        }
        if self.judge.answer().iter().eq(self.judge.input()) {
            for (place, _) in self.table.active.as_ref().iter().enumerate().filter(|(_, is_active)| **is_active) {
                self.judge.mark_active(place);
            }
        }
        Proposal::Stalled
    }

    /// Moves to `share` of the way from the best input to the one in hand.
    #[inline(always)]
    pub(super) fn shorten(&mut self, share: K::Scalar) {
        let pairs = self.input.as_mut().iter_mut().zip(self.judge.answer());
        pairs.for_each(|(input, &from)| *input = from + share * (*input - from));
    }

    /// After a step from the best input failed, goes back to where the bounds are likely to cross zero.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn backtrack(&mut self) {
        let (one, half) = (K::Scalar::ONE, K::Scalar::of(0.5));
        let mut share = one;
        for place in 0..self.judge.slacks().len() {
            let (Some(&latest), Some(&best)) = (self.judge.slacks().get(place), self.judge.reports().get(place)) else {
                break;
            };
            if fails(latest) {
                put(self.table.active.as_mut(), place, true);
                self.judge.mark_active(place);
                // The step aimed at zero, so along it a bound is about best·(1 − s) + latest·s². This is a little short of its root.
                let crossing = one / (half + root(half * half - K::Scalar::of(1.25) * latest / best.slack));
                // The best input may have been held to another alternative of a union.
                let is_known = !crossing.is_nan() && best.slack < K::Scalar::INFINITY;
                share = share.at_most(if is_known { crossing } else { half * half });
            }
        }
        self.shorten(share);
    }
}
