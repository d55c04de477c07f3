//! Which inputs are tried, in which order.

use super::ranking::Tie;
use super::steps::{Step, Target};
use super::trial::{Search, Standing};
use crate::call::apart;
use crate::kernels::Kernels;
use crate::margin::Affine;
use crate::margin::paper::Paper;
use crate::margin::tight::{Depth, Linear};
use crate::number::real::Float;
use crate::table::Table;
use crate::work::Work;

/// For each trial of a stage, how far past zero the QP after it aims, as a share of each bound's size.
/// The first of each is a few roundings.
const AFFINE_OVERSHOOTS: [f32; 4] = [0.0, 0.125, 0.5, 0.5];
const CORRECTION_OVERSHOOTS: [f32; 3] = [1.0 / 64.0, 0.125, 0.125];
const ANCHOR_OVERSHOOTS: [f32; 8] = [0.25; 8];
const APPROACH_OVERSHOOTS: [f32; 4] = [0.125; 4];
/// The pieces of the tube on which the nominal input is tried again.
const PIECES: [u8; 4] = [1, 4, 16, 64];

/// The most inputs that are tried against a condition that is affine.
pub const AFFINE_TRIALS: usize = AFFINE_OVERSHOOTS.len();
/// The most inputs that are tried against tight bounds that are not.
pub const CURVED_TRIALS: usize = 1 + CORRECTION_OVERSHOOTS.len() + ANCHOR_OVERSHOOTS.len() + APPROACH_OVERSHOOTS.len();

impl<K: Kernels, const DECLARED: bool> Search<'_, K, DECLARED> {
    /// The search under the tight margin.
    #[inline(always)]
    pub(crate) fn tight(&mut self) {
        let budget = self.part.subsystem().budget;
        if self.part.is_affine() {
            self.affine(&Linear);
            // Without a delay these bounds are exact, so no others can do better.
            if self.best != Standing::Met && self.part.call.design().delay > K::Scalar::ZERO {
                self.paper_margin();
            }
            return;
        }
        self.work = Work(budget.nominal);
        let Some(depth) = self.nominal() else { return };
        self.correct(depth);
        if self.best == Standing::Met {
            self.work.add(budget.anchor);
            return self.approach();
        }
        let saved = core::mem::replace(&mut self.work, Work(budget.anchor));
        self.anchor();
        self.work.add(saved.0);
        if self.best == Standing::Met {
            if self.propose_apart(Target::Nominal) == Step::Feasible {
                self.try_tight(Depth::Full, K::Scalar::of(APPROACH_OVERSHOOTS[0]), Tie::Latest);
            }
            self.approach();
        } else {
            self.paper_margin();
        }
    }

    /// The stage of that search which accepts an input or not whatever the nominal one is.
    pub(crate) fn tight_for_any_nominal(&mut self) {
        let budget = self.part.subsystem().budget;
        if self.part.is_affine() {
            self.work = budget.whole_search();
            self.affine(&Linear);
        } else {
            self.work = Work(budget.anchor);
            self.anchor();
        }
    }

    /// The whole search for a condition that is affine: the nominal input, then the QP's answer.
    /// Only rounding can call for more.
    #[inline(always)]
    pub(crate) fn affine(&mut self, condition: &impl Affine<K, DECLARED>) {
        self.affine_trials(condition, Tie::Latest);
    }

    #[inline(always)]
    fn affine_trials(&mut self, condition: &impl Affine<K, DECLARED>, tie: Tie) {
        let mut step = None;
        for overshoot in AFFINE_OVERSHOOTS {
            if !self.try_affine(condition, K::Scalar::of(overshoot) + K::Scalar::units(32.0), tie) {
                return;
            }
            let done = match self.latest {
                Standing::Met => step.is_some() || self.meets_lyapunov(),
                Standing::Unmet => step == Some(Step::Infeasible),
                _ => false,
            };
            if done {
                return;
            }
            step = Some(self.propose(Target::Nominal));
            if matches!(step, Some(Step::Stalled | Step::Unpaid)) {
                return;
            }
        }
    }

    /// Stage 1 tries the nominal input. Unless that settles the call, it tells how far the trial went.
    #[inline(always)]
    fn nominal(&mut self) -> Option<Depth> {
        let depth = self.try_tight(Depth::Screening, K::Scalar::units(32.0), Tie::Latest)?;
        if self.latest == Standing::Unmet && depth == Depth::Full && self.fails_only_by_its_remainder() {
            for count in PIECES {
                if self.latest == Standing::Unmet {
                    self.retry_in_pieces(count);
                }
            }
        }
        (self.latest != Standing::Met || !self.meets_lyapunov()).then_some(depth)
    }

    /// Whether no barrier fails to first order in time, so that the bounds may be at fault and not the input.
    #[inline(always)]
    fn fails_only_by_its_remainder(&self) -> bool {
        let zero = K::Scalar::ZERO;
        self.table
            .barriers()
            .all(|([now, middle, _], _)| !(now.value < zero || middle.value + middle.value < now.value))
    }

    /// Stage 2 follows the linearised bounds from the nominal input, until an input is accepted.
    /// That is quick and exact where they curve little, which is nearly always.
    #[inline(always)]
    fn correct(&mut self, mut depth: Depth) {
        let mut previous = Step::Feasible;
        for overshoot in CORRECTION_OVERSHOOTS {
            let step = self.propose_apart(Target::Nominal);
            let is_stuck = match step {
                Step::Feasible => false,
                Step::Infeasible => previous == Step::Infeasible,
                // An input that was only screened may yet pass.
                Step::Stalled => depth == Depth::Full,
                Step::Unpaid => true,
            };
            if is_stuck
                || self.try_tight(Depth::Full, K::Scalar::of(overshoot), Tie::Latest).is_none()
                || self.latest == Standing::Met
            {
                return;
            }
            (previous, depth) = (if depth == Depth::Full { step } else { Step::Feasible }, Depth::Full);
        }
    }

    /// Stage 3 looks for any input that is accepted, by the least steps from the fallback.
    ///
    /// It depends neither on the nominal input nor on the stages before. So where it succeeds, which is
    /// what the prover asks, the filter certifies whatever the nominal input.
    #[inline(never)]
    fn anchor(&mut self) {
        self.table = Table::new(self.part.call.kernels);
        self.restart(self.part.call.design().fallback);
        let (mut depth, mut previous) = (Depth::Screening, Step::Feasible);
        for overshoot in ANCHOR_OVERSHOOTS {
            let Some(reached) = self.try_tight(depth, K::Scalar::of(overshoot), Tie::Earlier) else { return };
            if self.latest == Standing::Met {
                return;
            }
            let step = self.propose_apart(Target::Latest);
            let is_stuck = match step {
                Step::Feasible => false,
                Step::Infeasible => previous == Step::Infeasible,
                Step::Stalled => reached == Depth::Full,
                Step::Unpaid => true,
            };
            if is_stuck {
                return;
            }
            (depth, previous) = (Depth::Full, if reached == Depth::Full { step } else { Step::Feasible });
        }
    }

    /// Stage 4 moves an accepted input towards the nominal one, until no slack is left that is worth a trial.
    #[inline(always)]
    fn approach(&mut self) {
        for (index, overshoot) in APPROACH_OVERSHOOTS.into_iter().enumerate() {
            if self.latest != Standing::Met {
                self.backtrack();
            } else {
                let tolerance = if index < 2 { K::Scalar::units(1024.0) } else { K::Scalar::of(1.0 / 1024.0) };
                if self.is_converged(tolerance) || self.propose_apart(Target::Nominal) != Step::Feasible {
                    return;
                }
            }
            if self.try_tight(Depth::Full, K::Scalar::of(overshoot), Tie::Latest).is_none() {
                return;
            }
        }
    }

    /// Stage 5 tries the paper's margin. Over a long period or delay, its first-order bound can beat a second-order one.
    #[inline(always)]
    fn paper_margin(&mut self) {
        apart(|| {
            let Some(paper) = Paper::new(&self.part, &mut self.work) else { return };
            self.table = Table::new(self.part.call.kernels);
            self.input = self.nominal.clone();
            self.affine_trials(&paper, Tie::Earlier);
        });
    }
}
