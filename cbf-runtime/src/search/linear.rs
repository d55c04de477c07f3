//! The search where the bounds are linear in the input: the nominal input, and then the QP's answer.

use cbf_core::unrolled::Linear;
use cbf_core::{Acceptance, Float, Kernels, ROWS_PER_BARRIER, Sink, Size, copy, put};

use super::ranking::{Guess, is_better};
use super::sqp::{Sqp, Tie};
use super::steps::{Proposal, Target};
use super::table::{ByPlace, aimed};
use super::tuning::{LINEAR, ROUNDINGS};
use crate::qp::Room;

impl<K: Kernels, const DECLARED: bool> Sqp<'_, '_, K, DECLARED> {
    /// The whole search.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn linear<L: Linear<K, DECLARED>>(&mut self, linear: &L) {
        let is_separable = self.design().axes.is_some();
        if const { K::PATHS.separable && !L::MAY_BE_UNBOUNDED } && is_separable {
            self.separable_trials(linear);
        } else if const { K::PATHS.dense || L::MAY_BE_UNBOUNDED } {
            self.linear_trials(linear, if is_separable { Tie::Solved } else { Tie::Latest });
        }
    }

    /// Tries the input in hand, and tells whether that could be paid for.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn try_linear<L: Linear<K, DECLARED>>(&mut self, linear: &L, overshoot: K::Scalar, tie: Tie) -> bool {
        let is_paid = self.work.spend(self.part().subsystem().budget.linear_trial);
        if is_paid {
            let table = &mut *self.table;
            table.overshoot = overshoot;
            self.judge.bound(
                self.input.as_mut(),
                linear,
                #[inline(always)]
                |row, column, ball| table.linearise(row, column, ball),
            );
            if L::MAY_BE_UNBOUNDED {
                self.guide_where_unbounded();
            }
            self.decide(&ByPlace);
            self.keep_if_best(tie, |sqp| {
                let latest = sqp.judge.slacks().iter().map(|&slack| Guess::of(slack));
                is_better(sqp, latest.zip(sqp.judge.reports().iter().map(|report| Guess::of(report.slack))), tie)
            });
        }
        is_paid
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn linear_trials(&mut self, linear: &impl Linear<K, DECLARED>, tie: Tie) {
        let mut step = None;
        for &overshoot in &LINEAR {
            if !self.try_linear(linear, K::Scalar::of(overshoot) + K::Scalar::units(ROUNDINGS), tie) {
                return;
            }
            let is_done = match self.judge.latest() {
                Acceptance::Met => step.is_some() || self.meets_lyapunov(),
                Acceptance::Unmet => step == Some(Proposal::Infeasible),
                _ => false,
            };
            if is_done {
                return;
            }
            // Where every path is there, a copy of the QP in each would take long to compile.
            step = Some(if const { K::PATHS.separable && K::PATHS.dense } {
                self.propose_apart(&ByPlace, Target::Nominal)
            } else {
                self.propose(&ByPlace, Target::Nominal)
            });
            if matches!(step, Some(Proposal::Stalled | Proposal::Unpaid)) {
                return;
            }
        }
    }

    /// Where each bound has one input, it narrows that input's room as it comes, and no QP is set up.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn separable_trials(&mut self, linear: &impl Linear<K, DECLARED>) {
        let (design, sizes) = (self.design(), self.part().call.kernels.sizes());
        let mut sides = sizes.inputs.filled([K::Scalar::ZERO; 2]);
        copy(sides.as_mut(), self.judge.room());
        for &overshoot in &LINEAR[..LINEAR.len() / 2] {
            let (mut rooms, mut value) = (sizes.inputs.filled(Room::WHOLE), K::Scalar::ZERO);
            let is_paid = self.try_without_rows(
                linear,
                #[inline(always)]
                |row, column, ball| {
                    let input = design.first_input(row / ROWS_PER_BARRIER);
                    if column == 0 {
                        value = aimed(ball, K::Scalar::of(overshoot) + K::Scalar::units(ROUNDINGS));
                    } else if let (Some(room), Some(&side)) = (rooms.as_mut().get_mut(input), sides.as_ref().get(input))
                    {
                        room.narrow(row, value, ball.mid, side);
                    }
                },
            );
            if !is_paid {
                return;
            }
            // A trial that has failed is kept only if no other follows.
            let step =
                if self.judge.latest() == Acceptance::Met { Proposal::Stalled } else { self.move_into(rooms.as_ref()) };
            let is_last = step == Proposal::Stalled || !self.try_without_rows(linear, |_, _, _| ());
            self.keep_if_best(Tie::Solved, |_| true);
            if is_last || self.judge.latest() == Acceptance::Met || step == Proposal::Infeasible {
                return;
            }
        }
    }

    /// [`Self::try_linear`], but the bounds and slopes go to `sink`, and nothing is kept.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn try_without_rows(&mut self, linear: &impl Linear<K, DECLARED>, sink: impl Sink<K>) -> bool {
        let is_paid = self.work.spend(self.part().subsystem().budget.linear_trial);
        if is_paid {
            self.judge.bound(self.input.as_mut(), linear, sink);
            self.decide(&ByPlace);
        }
        is_paid
    }

    /// Moves each input to the best point of its room.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn move_into(&mut self, rooms: &[Room<K::Scalar>]) -> Proposal {
        // Marking a copy leaves the table with no computed index, so that the compiler can drop its unused rows.
        let (mut marked, mut all_feasible) = (self.part().call.kernels.sizes().barriers.filled(false), true);
        let wishes = self.nominal.as_ref().iter().zip(self.judge.room());
        for ((input, room), (&nominal, &side)) in self.input.as_mut().iter_mut().zip(rooms).zip(wishes) {
            let (chosen, is_feasible) =
                room.choose(*input, nominal, side, |row| put(marked.as_mut(), row / ROWS_PER_BARRIER, true));
            (*input, all_feasible) = (chosen, all_feasible && is_feasible);
        }
        self.table.active.as_mut().iter_mut().zip(marked.as_ref()).for_each(|(active, &marked)| *active |= marked);
        match (self.input.as_ref().iter().eq(self.judge.input()), all_feasible) {
            (true, _) => Proposal::Stalled,
            (_, true) => Proposal::Feasible,
            _ => Proposal::Infeasible,
        }
    }
}
