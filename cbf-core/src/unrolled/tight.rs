//! The tight margin, which follows the flow of the input being tried.
//!
//! There are three lower bounds of ξ over the period, and the greatest that was computed counts:
//!
//! | Bound | Cost | Good |
//! |---|---|---|
//! | One interval evaluation over the tube | Small | Far from the barrier |
//! | Second order in time and in the errors | Large | Near it |
//! | The least over pieces of the tube | Large | Where one period moves the state far |

use super::linear::{Swept, second_order};
use super::motion::Motion;
use crate::arguments::Arguments;
use crate::judge::{Acceptance, Judge, lower_end};
use crate::kernels::{Kernels, ROWS_PER_BARRIER, Sink, kernel};
use crate::number::real::Float;
use crate::size::{Size, put};
use crate::tube::Tube;
use crate::work::Work;

/// A trial with its tube. While this lives, the judge cannot go on to another input.
pub struct Enclosed<'j, 'a, K: Kernels, const DECLARED: bool> {
    judge: &'j mut Judge<'a, K, DECLARED>,
    tube: Tube<K>,
}

impl<'a, K: Kernels, const DECLARED: bool> Judge<'a, K, DECLARED> {
    /// Starts a trial of `input`, which it moves into the room, with one interval evaluation over its tube.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn enclose(
        &mut self,
        input: &mut [K::Scalar],
        motion: &Motion<K>,
        work: &mut Work,
        mut sink: impl Sink<K>,
    ) -> Enclosed<'_, 'a, K, DECLARED> {
        self.begin(input);
        let (part, kernels) = (self.part, self.part.call.kernels);
        let mut enclosed = Enclosed { judge: self, tube: Tube::unknown(kernels) };
        let Enclosed { judge, tube } = &mut enclosed;
        let (input, is_open) = (judge.input.clone(), judge.is_open.clone());
        let arguments = Arguments { input: input.as_ref(), ..part.call.arguments() };
        motion.enclose(kernels, &arguments, tube, work);
        let chosen = if const { K::PATHS.crowded } { is_open.as_ref() } else { &[] };
        kernels.run_barriers::<{ kernel::ENCLOSURE }>(
            part.scope(),
            &Arguments { region: tube.region.as_ref(), chosen, ..arguments },
            #[inline(always)]
            |row, column, ball| {
                if column == 0 {
                    judge.raise(row / ROWS_PER_BARRIER, lower_end(ball));
                }
                sink(row, column, ball);
            },
        );
        enclosed
    }

    /// Raises each unmet bound of the latest trial to the least of ξ over `count` pieces of the tube, if that meets them all.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn bound_in_pieces(&mut self, motion: &Motion<K>, count: u8, work: &mut Work) -> Acceptance {
        let (part, kernels) = (self.part, self.part.call.kernels);
        let (places, price) = (kernels.sizes().barriers, part.subsystem().budget.piece);
        let (mut unmet, mut least) = (places.filled(false), places.filled(K::Scalar::MAX));
        for (unmet, slack) in unmet.as_mut().iter_mut().zip(self.slacks()) {
            *unmet = slack.is_nan() || *slack < K::Scalar::ZERO;
        }
        let arguments = Arguments { input: self.input.as_ref(), ..part.call.arguments() };
        let all_met = motion.each_piece(kernels, &arguments, count, work, |piece, work| {
            let mut is_wanting = unmet.clone();
            if work.spend(price) {
                let over_piece = Arguments { region: piece.region.as_ref(), chosen: unmet.as_ref(), ..arguments };
                kernels.run_barriers::<{ kernel::FLOOR }>(part.scope(), &over_piece, |place, _, ball| {
                    if let Some(least) = least.as_mut().get_mut(place).filter(|_| ball.is_non_negative()) {
                        *least = least.at_most(ball.mid - ball.rad);
                        put(is_wanting.as_mut(), place, false);
                    }
                });
            }
            !is_wanting.as_ref().contains(&true)
        });
        for (place, (&unmet, &least)) in unmet.as_ref().iter().zip(least.as_ref()).enumerate() {
            if all_met && unmet {
                self.raise(place, least);
            }
        }
        self.accept_if_met()
    }

    /// Settles each member of a crowded family that meets its condition whatever the input. `sink` gets its place and that bound.
    #[inline(never)]
    pub fn dismiss_far(&mut self, mut sink: impl FnMut(usize, K::Scalar)) {
        if const { !K::PATHS.crowded } {
            return;
        }
        let part = self.part;
        let Swept(tube) = Swept::new(&part, &mut Work(part.subsystem().budget.dismissing));
        part.call.kernels.run_barriers::<{ kernel::ANY_INPUT }>(
            part.scope(),
            &Arguments { region: tube.region.as_ref(), ..part.call.arguments() },
            #[inline(always)]
            |place, _, ball| {
                if ball.is_non_negative() {
                    self.settle(place, ball.mid - ball.rad);
                    sink(place, ball.mid - ball.rad);
                }
            },
        );
    }
}

impl<K: Kernels, const DECLARED: bool> Enclosed<'_, '_, K, DECLARED> {
    /// The bounds so far.
    #[inline(always)]
    pub fn slacks(&self) -> &[K::Scalar] {
        self.judge.slacks()
    }

    /// Adds the second-order bounds of the `chosen` places, and unchooses those that cannot be paid for.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn add_second_order(&mut self, chosen: &mut [bool], work: &mut Work, mut sink: impl Sink<K>) {
        let (part, kernels) = (self.judge.part, self.judge.part.call.kernels);
        let mut least = kernels.sizes().barriers.filled(K::Scalar::NAN);
        let over_tube =
            Arguments { input: self.judge.input(), region: self.tube.region.as_ref(), ..part.call.arguments() };
        for (index, group) in part.groups() {
            if part.afford(index, group.second_order, chosen, work) {
                second_order::<K, DECLARED>(
                    kernels,
                    index,
                    &Arguments { chosen, ..over_tube },
                    #[inline(always)]
                    |row, column, ball| {
                        Judge::<K, DECLARED>::gather(least.as_mut(), row, column, ball);
                        sink(row, column, ball);
                    },
                );
            }
        }
        least.as_ref().iter().enumerate().for_each(|(place, &least)| self.judge.raise(place, least));
    }
}
