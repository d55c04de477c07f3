//! Accepting an input, or not.
//!
//! A *trial* starts at one input, with every bound unknown. Each way to bound can only raise a bound, to one that it has proved at that
//! input. So the order and the choice of those steps, which are the search's, cannot make a bound false.

use crate::Real;
use crate::arguments::Arguments;
use crate::call::{Role, Subproblem};
use crate::design::Margin;
use crate::kernels::{Kernels, ROWS_PER_BARRIER, Sink, kernel};
use crate::number::ball::Ball;
use crate::number::real::Float;
use crate::outcome::BarrierReport;
use crate::size::{Array, Size, copy, put};

/// What a trial showed, from worst to best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Acceptance {
    /// Nothing.
    Untried,
    /// The input may break a constant limit.
    BreaksLimits,
    /// It may break only limits that depend on the state or the parameters.
    BreaksVaryingLimits,
    /// It is within the limits, but some bound is negative or unknown.
    Unmet,
    /// It is within the limits, and no bound is negative.
    Met,
}

/// What is known of one input.
#[derive(Clone, Copy)]
pub(crate) struct Finding {
    pub(crate) acceptance: Acceptance,
    /// Whether its bounds hold through the period. Those of ξ at the estimate only steer.
    pub(crate) is_proof: bool,
    /// Whether no h can be negative under it, as a large model's screen shows in passing.
    pub(crate) is_clear: bool,
}

impl Finding {
    const NONE: Self = Self { acceptance: Acceptance::Untried, is_proof: true, is_clear: false };
}

/// Tries inputs for one subsystem, and holds the one that is its answer so far.
pub struct Judge<'a, K: Kernels, const DECLARED: bool> {
    pub(crate) part: Subproblem<'a, K, DECLARED>,
    /// The box that every trial is in. The inputs of other subsystems are pinned.
    room: Array<K::Inputs, [K::Scalar; 2]>,
    /// The input of the latest trial.
    pub(crate) input: Array<K::Inputs, K::Scalar>,
    /// For each place, the greatest lower bound of ξ that is proved at that input, in the kernels' scale.
    /// It is NaN if there is none, and +∞ where nothing is asked.
    pub(crate) slacks: Array<K::Barriers, K::Scalar>,
    /// Whether each place needs a bound at each trial. Any other keeps the one that it has.
    pub(crate) is_open: Array<K::Barriers, bool>,
    pub(crate) latest: Finding,
    /// How many trials have begun.
    pub(crate) trials: u32,
    answer: &'a mut [K::Scalar],
    reports: &'a mut [BarrierReport<K::Scalar>],
    best: Finding,
}

/// A ball's lower end, or NaN if it is not finite. Rounding a difference cannot change its sign, and the ball's reserve pays for the rest.
#[inline(always)]
pub(crate) fn lower_end<T: Real>(ball: Ball<T>) -> T {
    let least = ball.mid - ball.rad;
    least + least.poison()
}

/// Lets `search` try inputs in `room`, and leaves the one that it kept in `answer`, with its bounds in `reports`.
#[inline(always)]
pub(crate) fn judged<K: Kernels, const DECLARED: bool>(
    part: Subproblem<'_, K, DECLARED>,
    room: &[[K::Scalar; 2]],
    answer: &mut [K::Scalar],
    reports: &mut [BarrierReport<K::Scalar>],
    search: impl FnOnce(&mut Judge<'_, K, DECLARED>),
) -> Finding {
    let sizes = part.call.kernels.sizes();
    let mut judge = Judge {
        part,
        room: sizes.inputs.filled([K::Scalar::ZERO; 2]),
        input: sizes.inputs.filled(K::Scalar::NAN),
        slacks: sizes.barriers.filled(K::Scalar::NAN),
        is_open: sizes.barriers.filled(true),
        latest: Finding::NONE,
        trials: 0,
        answer,
        reports,
        best: Finding::NONE,
    };
    for (index, (room, (&side, &pinned))) in
        judge.room.as_mut().iter_mut().zip(room.iter().zip(&*judge.answer)).enumerate()
    {
        *room = if part.owns_input(index) { side } else { [pinned; 2] };
    }
    part.each_vacant_place(|place| judge.settle(place, K::Scalar::INFINITY));
    search(&mut judge);
    if judge.best.is_proof || part.call.design().margin == Margin::None {
        return judge.best;
    }
    let owned = judge.reports.iter_mut().enumerate().filter(|&(place, _)| part.owns_place(place));
    owned.for_each(|(_, report)| report.slack = K::Scalar::NAN);
    Finding { acceptance: judge.best.acceptance.min(Acceptance::Unmet), ..Finding::NONE }
}

impl<'a, K: Kernels, const DECLARED: bool> Judge<'a, K, DECLARED> {
    /// The subsystem, and through it the call.
    #[inline(always)]
    pub fn part(&self) -> Subproblem<'a, K, DECLARED> {
        self.part
    }

    /// The box that every trial is in.
    #[inline(always)]
    pub fn room(&self) -> &[[K::Scalar; 2]] {
        self.room.as_ref()
    }

    /// The input of the latest trial.
    #[inline(always)]
    pub fn input(&self) -> &[K::Scalar] {
        self.input.as_ref()
    }

    /// Its bound at each place, which is NaN if there is none, and +∞ where nothing is asked.
    #[inline(always)]
    pub fn slacks(&self) -> &[K::Scalar] {
        self.slacks.as_ref()
    }

    /// Its acceptance.
    #[inline(always)]
    pub fn latest(&self) -> Acceptance {
        self.latest.acceptance
    }

    /// The input that was kept last.
    #[inline(always)]
    pub fn answer(&self) -> &[K::Scalar] {
        self.answer
    }

    /// Its bounds.
    #[inline(always)]
    pub fn reports(&self) -> &[BarrierReport<K::Scalar>] {
        self.reports
    }

    /// Its acceptance.
    #[inline(always)]
    pub fn best(&self) -> Acceptance {
        self.best.acceptance
    }

    /// Starts a trial of the point of the room that is nearest `input`, and moves `input` there.
    #[inline(always)]
    pub(crate) fn begin(&mut self, input: &mut [K::Scalar]) {
        self.move_to(input);
        for (slack, &is_open) in self.slacks.as_mut().iter_mut().zip(self.is_open.as_ref()) {
            *slack = if is_open { K::Scalar::NAN } else { *slack };
        }
        (self.latest, self.trials) = (Finding::NONE, self.trials.saturating_add(1));
    }

    /// The same, for a caller that knows the bounds to hold there too.
    #[inline(always)]
    pub(crate) fn move_to(&mut self, input: &mut [K::Scalar]) {
        let mut given = input.iter_mut();
        for (tried, &[lo, hi]) in self.input.as_mut().iter_mut().zip(self.room.as_ref()) {
            let given = given.next();
            *tried = given.as_deref().filter(|given| **given > lo).map_or(lo, |given| given.at_most(hi));
            given.into_iter().for_each(|given| *given = *tried);
        }
        self.latest.acceptance = Acceptance::Untried;
    }

    /// Takes a bound that is proved at the latest input. A place that is settled would keep it for other inputs, so that gets none.
    #[inline(always)]
    pub(crate) fn raise(&mut self, place: usize, bound: K::Scalar) {
        let is_open = const { !K::PATHS.crowded } || self.is_open.as_ref().get(place) == Some(&true);
        if let Some(slack) =
            self.slacks.as_mut().get_mut(place).filter(|slack| is_open && (slack.is_nan() || bound > **slack))
        {
            *slack = bound;
        }
    }

    /// Takes a bound that is proved at every input.
    #[inline(always)]
    pub(crate) fn settle(&mut self, place: usize, bound: K::Scalar) {
        put(self.slacks.as_mut(), place, bound);
        put(self.is_open.as_mut(), place, false);
    }

    /// Takes one result of a kernel whose bound of a place is the least of its rows. `least` starts unknown.
    #[inline(always)]
    pub(crate) fn gather(least: &mut [K::Scalar], row: usize, column: usize, ball: Ball<K::Scalar>) {
        if let (0, Some(least)) = (column, least.get_mut(row / ROWS_PER_BARRIER)) {
            let bound = ball.mid - ball.rad;
            let earlier = if row.is_multiple_of(ROWS_PER_BARRIER) { bound } else { *least };
            *least = earlier.at_most(bound) + bound.poison();
        }
    }

    /// Holds each union to one of its optional alternatives, if `choose` names one, and asks nothing of those that are ignored.
    /// `choose` gets the alternatives that are still in question. Any of them would be sound.
    #[inline(always)]
    pub fn choose_alternatives(
        &mut self,
        mut choose: impl FnMut(&Self, &mut dyn Iterator<Item = usize>) -> Option<usize>,
    ) {
        let call = self.part.call;
        for places in call.design().each_union() {
            let is_left = |place: &usize| self.slacks().get(*place).is_some_and(|&slack| slack != K::Scalar::INFINITY);
            let left = places.clone().filter(|&place| call.role(place) == Role::Optional).filter(is_left);
            let chosen = choose(self, &mut left.clone()).filter(|chosen| left.clone().any(|place| place == *chosen));
            for place in places {
                let is_spared = match call.role(place) {
                    Role::Required => false,
                    Role::Optional => chosen.is_some_and(|chosen| chosen != place),
                    Role::Ignored => true,
                };
                if is_spared && self.is_open.as_ref().get(place) == Some(&true) {
                    put(self.slacks.as_mut(), place, K::Scalar::INFINITY);
                }
            }
        }
    }

    /// Checks the linear limits, and gives the latest trial its acceptance. `sink` sees the results of the kernel `SIDE_ROWS`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn decide(&mut self, mut sink: impl Sink<K>) -> Acceptance {
        let (call, mut acceptance) = (self.part.call, Acceptance::Unmet);
        let (design, arguments) = (call.design(), Arguments { input: self.input.as_ref(), ..call.arguments() });
        for subsystem in (0..design.subsystems.len()).filter(|&subsystem| self.part.covers(subsystem)) {
            call.kernels.run::<{ kernel::SIDE_ROWS }>(
                subsystem,
                &arguments,
                #[inline(always)]
                |row, column, ball| {
                    if column == 0 && row < design.limits && !ball.is_non_negative() {
                        let varies = row < design.varying_limits;
                        acceptance = acceptance.min(if varies {
                            Acceptance::BreaksVaryingLimits
                        } else {
                            Acceptance::BreaksLimits
                        });
                    }
                    sink(row, column, ball);
                },
            );
        }
        // Before the first trial there is no input, and the kernel may not have read one.
        self.latest.acceptance = if self.trials == 0 { Acceptance::Untried } else { acceptance };
        self.accept_if_met()
    }

    /// This is the one place where an input is accepted.
    #[inline(always)]
    pub(crate) fn accept_if_met(&mut self) -> Acceptance {
        if self.latest.acceptance == Acceptance::Unmet && self.slacks().iter().all(|&slack| slack >= K::Scalar::ZERO) {
            self.latest.acceptance = Acceptance::Met;
        }
        self.latest.acceptance
    }

    /// Makes the latest trial the answer, with its own acceptance and bounds. `is_active` gets each place, and its report so far.
    #[inline(always)]
    pub fn keep(&mut self, is_active: impl Fn(usize, BarrierReport<K::Scalar>) -> bool) {
        if self.latest.acceptance == Acceptance::Untried {
            return;
        }
        // If `is_active` unwinds, the answer must not have the acceptance of an earlier one.
        self.best = Finding::NONE;
        copy(self.answer, self.input.as_ref());
        for (place, (report, &slack)) in self.reports.iter_mut().zip(self.slacks.as_ref()).enumerate() {
            if self.part.owns_place(place) {
                *report = BarrierReport { slack, active: is_active(place, *report) };
            }
        }
        self.best = self.latest;
    }

    /// Reports that a place has shaped the answer. No claim rests on that.
    #[inline(always)]
    pub fn mark_active(&mut self, place: usize) {
        if let Some(report) = self.reports.get_mut(place) {
            report.active = true;
        }
    }
}
