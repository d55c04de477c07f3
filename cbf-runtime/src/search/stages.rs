//! Which inputs are tried where the bounds curve, in which order. docs/guarantee.md has the stages in a table.

use cbf_core::{Acceptance, Array, Float, Kernels, Work};

use super::sqp::{Sqp, Tie};
use super::steps::{Proposal, Target};
use super::tuning::{Depth, ROUNDINGS, Schedule};

/// What a stage asks of one trial.
#[derive(Clone, Copy)]
pub(super) struct Trial<T> {
    pub(super) depth: Depth,
    pub(super) overshoot: T,
    pub(super) tie: Tie,
    /// What led to its input.
    pub(super) step: Proposal,
}

impl<T: Float> Trial<T> {
    #[inline(always)]
    pub(super) fn full(overshoot: f32, tie: Tie, step: Proposal) -> Self {
        Self { depth: Depth::Full, overshoot: T::of(overshoot), tie, step }
    }
}

/// One of the core's ways to bound a condition, as the stages use it.
pub(super) trait Bounds<K: Kernels, const DECLARED: bool> {
    const SCHEDULE: Schedule;

    /// Tries the input in hand, writes its rows, and keeps it if it is the best so far.
    /// It tells how far the trial went, or `None` if that cannot be paid for or is not worth it.
    fn try_input(&mut self, sqp: &mut Sqp<'_, '_, K, DECLARED>, trial: Trial<K::Scalar>) -> Option<Depth>;

    /// Moves to the input that a QP on those rows proposes.
    fn propose(&mut self, sqp: &mut Sqp<'_, '_, K, DECLARED>, target: Target) -> Proposal;

    /// Forgets the earlier trials.
    fn forget(&mut self, sqp: &mut Sqp<'_, '_, K, DECLARED>);

    /// Whether the latest input, which was accepted after so many steps of approach, has too little slack to be worth another trial.
    fn is_converged(&self, sqp: &Sqp<'_, '_, K, DECLARED>, steps: usize) -> bool;

    /// Whether no input could be accepted, however close the bounds were.
    fn is_hopeless(&mut self, sqp: &mut Sqp<'_, '_, K, DECLARED>) -> bool;

    /// Whether the latest input fails for no fault of the bounds.
    fn is_at_fault(&self, _: &Sqp<'_, '_, K, DECLARED>) -> bool {
        true
    }

    /// Whether a trial has had bounds that may be far below the truth.
    fn is_coarse(&self) -> bool {
        false
    }

    /// Whether the latest bounds hold for nearby inputs too, so that a short step needs no evaluation.
    fn covers_neighbours(&self) -> bool {
        false
    }

    /// Follows the trial of the nominal input, which went to `depth`.
    fn after_nominal(&mut self, _: &mut Sqp<'_, '_, K, DECLARED>, _depth: Depth) {}

    /// Stage 5 follows where nothing was accepted, with any other margin that there is.
    fn try_other_margin(&mut self, _: &mut Sqp<'_, '_, K, DECLARED>) {}

    /// Tries the input in hand with every bound that a nominal input would get, and tells whether it was accepted.
    /// It is `None` if that cannot be paid for.
    fn passes(&mut self, sqp: &mut Sqp<'_, '_, K, DECLARED>) -> Option<bool> {
        self.try_input(sqp, Trial::full(0.0, Tie::Earlier, Proposal::Stalled))
            .map(|_| sqp.judge.latest() == Acceptance::Met)
    }
}

impl<K: Kernels, const DECLARED: bool> Sqp<'_, '_, K, DECLARED> {
    /// The whole search. `work` comes in as what the anchor may spend.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn stages<B: Bounds<K, DECLARED>>(&mut self, bounds: &mut B) {
        let budget = self.part().subsystem().budget;
        let for_anchor = core::mem::replace(&mut self.work, Work(budget.nominal));
        let Some(depth) = self.nominal(bounds) else { return };
        let postponed = self.correct(bounds, depth);
        let needs_anchor = self.judge.best() != Acceptance::Met;
        if needs_anchor && postponed.is_none() && bounds.is_hopeless(self) {
            return self.work.add(for_anchor.0.saturating_add(budget.paper));
        }
        self.work.add(for_anchor.0);
        let mut for_paper = Work(budget.paper);
        if needs_anchor {
            self.anchor(bounds, &mut for_paper);
            self.leave_anchor(bounds, postponed);
        }
        self.work.add(for_paper.0);
        let is_converged = self.judge.best() == Acceptance::Met && self.approach(bounds);
        if self.judge.best() != Acceptance::Met {
            bounds.try_other_margin(self);
        }
        if (self.judge.best() == Acceptance::Met && !is_converged) || bounds.is_coarse() {
            self.work.add(budget.refining);
            self.refine(bounds);
        }
    }

    /// Stage 1 tries the nominal input. Unless that settles the call, it tells how far the trial went.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn nominal(&mut self, bounds: &mut impl Bounds<K, DECLARED>) -> Option<Depth> {
        let overshoot = K::Scalar::units(ROUNDINGS);
        let depth = bounds
            .try_input(self, Trial { depth: Depth::Screening, overshoot, tie: Tie::Latest, step: Proposal::Stalled })?;
        let is_settled = |sqp: &Self| sqp.judge.latest() == Acceptance::Met && sqp.meets_lyapunov();
        if !is_settled(self) {
            bounds.after_nominal(self, depth);
        }
        (!is_settled(self)).then_some(depth)
    }

    /// Stage 2 follows the linearised bounds from the nominal input, until an input is accepted.
    /// That is quick and exact where they curve little, which is nearly always. It returns a first step that it could not pay to try.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn correct<B: Bounds<K, DECLARED>>(
        &mut self,
        bounds: &mut B,
        mut depth: Depth,
    ) -> Option<Array<K::Inputs, K::Scalar>> {
        let mut previous = Proposal::Feasible;
        for (index, &overshoot) in B::SCHEDULE.correction.iter().enumerate() {
            let step = bounds.propose(self, Target::Nominal);
            if step.is_stuck(previous, depth) {
                break;
            }
            // A step from close bounds is likely to pass, so it is worth keeping until it can be tried in full.
            let budget = self.part().subsystem().budget;
            let price = if depth == Depth::Full && !bounds.is_coarse() { budget.full_trial } else { budget.trial };
            if index == 0 && self.work.0 < price {
                return Some(self.input.clone());
            }
            if bounds.try_input(self, Trial::full(overshoot, Tie::Latest, step)).is_none()
                || self.judge.latest() == Acceptance::Met
            {
                break;
            }
            (previous, depth) = (if depth == Depth::Full { step } else { Proposal::Feasible }, Depth::Full);
        }
        None
    }

    /// Stage 3 looks for any input that is accepted, by the least steps from the fallback.
    ///
    /// It depends neither on the nominal input nor on the stages before. So where it succeeds, which is
    /// what the prover asks, the filter certifies whatever the nominal input.
    /// A point can take a step more than the prover's box did, so a cheap attempt may draw on `reserve`.
    #[inline(never)]
    pub(super) fn anchor<B: Bounds<K, DECLARED>>(&mut self, bounds: &mut B, reserve: &mut Work) {
        for &(depth, overshoots) in B::SCHEDULE.anchor {
            let loan = if depth == Depth::Enclosure { reserve.set_aside(u32::MAX) } else { 0 };
            self.work.add(loan);
            let is_settled = self.descend_from_fallback(bounds, depth, overshoots);
            reserve.add(self.work.set_aside(loan));
            if is_settled {
                return;
            }
        }
    }

    /// Tells whether that settles it: an input was accepted, or the best one fails for no fault of the bounds.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn descend_from_fallback(
        &mut self,
        bounds: &mut impl Bounds<K, DECLARED>,
        mut depth: Depth,
        overshoots: &[f32],
    ) -> bool {
        bounds.forget(self);
        self.restart(self.design().fallback);
        let mut previous = Proposal::Feasible;
        for &overshoot in overshoots {
            let trial = Trial { depth, ..Trial::full(overshoot, Tie::Earlier, previous) };
            let Some(reached) = bounds.try_input(self, trial).filter(|_| self.judge.latest() != Acceptance::Met) else {
                return true;
            };
            let is_at_fault = reached == Depth::Full && bounds.is_at_fault(self);
            let step = bounds.propose(self, Target::Latest);
            if step.is_stuck(previous, reached) {
                return is_at_fault && step == Proposal::Stalled;
            }
            (depth, previous) = (Depth::Full, if reached == Depth::Full { step } else { Proposal::Feasible });
        }
        false
    }

    /// What the anchor has left goes to the step that stage 2 could not try, or else to one towards the nominal input.
    #[inline(never)]
    fn leave_anchor<B: Bounds<K, DECLARED>>(&mut self, bounds: &mut B, postponed: Option<Array<K::Inputs, K::Scalar>>) {
        let overshoot = B::SCHEDULE.approach.first().copied().unwrap_or(0.0);
        if let Some(input) = postponed {
            *self.input = input;
            bounds.try_input(self, Trial::full(overshoot, Tie::Earlier, Proposal::Feasible));
        } else if self.judge.best() == Acceptance::Met && bounds.propose(self, Target::Nominal) == Proposal::Feasible {
            bounds.try_input(self, Trial::full(overshoot, Tie::Latest, Proposal::Feasible));
        }
    }

    /// Stage 4 moves an accepted input towards the nominal one, until no slack is left that is worth a trial. It tells whether it got there.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn approach<B: Bounds<K, DECLARED>>(&mut self, bounds: &mut B) -> bool {
        for (steps, &overshoot) in B::SCHEDULE.approach.iter().enumerate() {
            let is_met = self.judge.latest() == Acceptance::Met;
            let step = if !is_met && !bounds.covers_neighbours() {
                self.backtrack();
                Proposal::Stalled
            } else if is_met && bounds.is_converged(self, steps) {
                return true;
            } else {
                match bounds.propose(self, Target::Nominal) {
                    Proposal::Feasible => Proposal::Feasible,
                    step => return is_met && step == Proposal::Stalled,
                }
            };
            if bounds.try_input(self, Trial::full(overshoot, Tie::Latest, step)).is_none() {
                return self.is_step_short();
            }
        }
        self.judge.latest() == Acceptance::Met && bounds.is_converged(self, usize::MAX)
    }
}
