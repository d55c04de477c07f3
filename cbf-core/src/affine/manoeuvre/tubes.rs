//! What a search may do with manoeuvres. It chooses the tubes and offers inputs, and only an input that passes becomes the answer.

use super::decide::{Following, Plan, command, work_out};
use super::rows::Row;
use super::tables::Manoeuvres;
use super::tube::{Ending, Tube, narrowed_clamp};
use crate::affine::dual::Plain;
use crate::affine::listing::within;
use crate::affine::matrix::at;
use crate::design::Design;
use crate::filter::in_user_scale;
use crate::number::real::Real;
use crate::outcome::BarrierReport;
use crate::size::{copy, put};

/// A narrow box reaches this share of each input's range past what it must hold.
const NARROWING: f32 = 0.03;

/// What a tube is to show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Claim {
    /// Every constraint holds until the end.
    Constraints,
    /// `stopped` holds all the while, so that no constraint need.
    Stopped,
}

/// The tubes of one call.
pub struct Tubes<'a, 't, 'p, T> {
    pub(super) tube: &'a mut Tube<'t, 'p, T>,
    pub(super) following: Option<&'a Following<'a, T>>,
    /// The inputs that may be returned.
    pub(super) bounds: &'a [[T; 2]],
    /// Room for a plain evaluation, for the latched values, and for the pivot.
    pub(super) registers: &'a mut [Plain<T>],
    pub(super) latched: &'a mut [T],
    pub(super) pivot: &'a mut [T],
    /// That of the latest tube, if it was followed to its end.
    pub(super) latest: Option<(Plan, Claim)>,
    pub(super) answer: &'a mut [T],
    pub(super) reports: &'a mut [BarrierReport<T>],
    /// The manoeuvre that the answer starts, and whether the answer is its pivot.
    pub(super) accepted: Option<(Plan, Claim, bool)>,
    /// Whether the answer is instead a way out of trouble, of which nothing is proved.
    pub(super) has_escape: bool,
}

impl<T: Real> Tubes<'_, '_, '_, T> {
    /// The model's data.
    pub fn design(&self) -> &Design<'_, T> {
        self.tube.pipe.design
    }

    /// That of its manoeuvres.
    pub fn tables(&self) -> &Manoeuvres {
        self.tube.tables
    }

    /// The backups that are worth a tube: those whose end is proved, if any is.
    pub fn backups(&self) -> impl Iterator<Item = usize> + Clone + use<T> {
        let backups = self.tube.pipe.listing.backups.iter().take(u32::BITS as usize);
        let proved = backups.clone().rev().fold(0_u32, |set, backup| set << 1 | u32::from(backup.end.is_proved));
        (0..backups.len()).filter(move |index| proved == 0 || proved >> index & 1 == 1)
    }

    /// What a run is following.
    pub fn following(&self) -> Option<&Following<'_, T>> {
        self.following
    }

    /// The inputs that may be returned.
    pub fn bounds(&self) -> &[[T; 2]] {
        self.bounds
    }

    /// Makes the pivot that of a plan, and tells whether there is such a plan.
    pub fn choose(&mut self, plan: Plan) -> bool {
        self.latest = None;
        let pipe = &*self.tube.pipe;
        let (listing, design, arguments) = (pipe.listing, pipe.design, pipe.arguments);
        let Some(&backup) = listing.backups.get(plan.backup) else { return false };
        let count = listing.results(&self.tube.tables.latch).len();
        match self.following.and_then(|following| following.held).filter(|_| plan.keeps_latch) {
            Some(held) => copy(self.latched, held),
            None if plan.keeps_latch => return false,
            None => {
                work_out(listing, design, arguments, &self.tube.tables.latch, &[], self.registers, |index, value| {
                    put(self.latched, index, value);
                })
            }
        }
        put(self.latched, count, T::ZERO);
        command(listing, design, arguments, &backup, self.latched, self.registers, self.pivot);
        let clamps = within(listing.numbers, backup.clamps).as_chunks::<2>().0;
        for (index, pivot) in self.pivot.iter_mut().enumerate() {
            let [lo, hi] = narrowed_clamp(clamps.get(index), self.bounds.get(index));
            *pivot = pivot.at_least(lo).at_most(hi);
        }
        self.tube.choose(backup, self.latched, self.pivot, self.bounds);
        self.latched.iter().take(count).all(|value| value.is_finite())
    }

    /// Follows the tube of a plan, for all inputs within `sides`. It tells whether that came to an end.
    pub fn follow(&mut self, plan: Plan, claim: Claim, sides: &[[T; 2]]) -> bool {
        self.follow_with(plan, claim, sides, &mut |_| ()) == Ending::Followed
    }

    pub(super) fn follow_with(
        &mut self,
        plan: Plan,
        claim: Claim,
        sides: &[[T; 2]],
        visit: &mut dyn FnMut(&mut Tube<'_, '_, T>),
    ) -> Ending {
        let is_chosen = self.choose(plan) && sides.len() == self.pivot.len();
        if !is_chosen || (claim == Claim::Stopped && !(self.tube.tables.is_passive && self.tube.backup.end.is_proved)) {
            return Ending::Uncovered;
        }
        self.tube.cover(sides);
        self.tube.work = self.design().subsystems.first().copied().unwrap_or_default().budget.whole_search();
        let ending = self.tube.follow(claim, &mut |tube| visit(tube));
        self.latest = (ending == Ending::Followed).then_some((plan, claim));
        ending
    }

    /// Writes a narrow box of inputs that holds the pivot, and `input` if that is given.
    pub fn narrow(&self, input: &[T], sides: &mut [[T; 2]]) {
        for (index, (side, (&pivot, &[lo, hi]))) in sides.iter_mut().zip(self.pivot.iter().zip(self.bounds)).enumerate()
        {
            let (input, more) = (input.get(index).copied().unwrap_or(pivot), T::of(NARROWING) * (hi - lo));
            *side = [(input.at_most(pivot) - more).at_least(lo), (input.at_least(pivot) + more).at_most(hi)];
        }
    }

    /// What the chosen backup commands at the estimate.
    pub fn pivot(&self) -> &[T] {
        self.pivot
    }

    /// The rows of the latest tube.
    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.tube.rows.all()
    }

    /// How far from the pivot its inputs may be.
    pub fn sides(&self) -> &[[f32; 2]] {
        self.tube.rows.sides
    }

    /// How many places it has. The last is that of the end.
    pub fn places(&self) -> usize {
        self.tube.rows.end() + 1
    }

    /// The share of a place's margin that one step should use up.
    pub fn softness(&self, place: usize) -> f32 {
        let (tables, design) = (self.tube.tables, self.tube.pipe.design);
        let own = within(self.tube.pipe.listing.numbers, tables.softnesses).get(place).map(|own| own.to_f32());
        if (design.barrier_places..self.tube.rows.end()).contains(&place) {
            1.0
        } else {
            own.unwrap_or(tables.softness)
        }
    }

    /// The least aim at a place.
    pub fn level(&self, place: usize) -> f32 {
        at(self.tube.rows.levels, place)
    }

    /// A lower bound at a place, for the pivot. Unless all are at least 0, no input passes.
    pub fn floor(&self, place: usize) -> f32 {
        self.tube.rows.bound(place, &[])
    }

    /// Makes `input` the answer if it passes the latest tube, and tells whether it does. This is where a manoeuvre is accepted.
    pub fn offer(&mut self, input: &[T]) -> bool {
        // A manoeuvre that is proved must not give way to one that is not.
        let latest = self.latest.filter(|(plan, _)| self.backups().any(|backup| backup == plan.backup));
        let (Some((plan, claim)), rows, step) = (latest, &self.tube.rows, self.tube.slopes.row_mut(0)) else {
            return false;
        };
        let mut passes = input.len() == self.pivot.len();
        let sides = self.bounds.iter().zip(rows.sides.iter());
        for ((step, (&input, &pivot)), (&[least, most], &[lo, hi])) in
            step.iter_mut().zip(input.iter().zip(&*self.pivot)).zip(sides)
        {
            *step = (input - pivot).to_f32();
            passes &= least <= input && input <= most && lo <= *step && *step <= hi;
        }
        if !passes || !(0..=rows.end()).all(|place| rows.bound(place, step) >= 0.0) {
            return false;
        }
        copy(self.answer, input);
        (self.accepted, self.has_escape) = (Some((plan, claim, input == self.pivot)), false);
        if claim == Claim::Constraints {
            self.report();
        }
        true
    }

    /// Writes the bounds of the input that was offered last to the outcome.
    fn report(&mut self) {
        let (design, rows, step) = (self.tube.pipe.design, &self.tube.rows, self.tube.slopes.row(0));
        self.reports.fill(BarrierReport { slack: T::INFINITY, active: false });
        for (place, &scale) in design.barrier_scales.iter().enumerate() {
            if let Some(report) = self.reports.get_mut(design.entry(place)) {
                report.slack = report.slack.at_most(in_user_scale(T::of(rows.bound(place, step)), scale));
            }
        }
    }

    /// Reports the pivot's bounds on the latest tube, unless there is an answer. Those that fail are active.
    pub fn report_refusal(&mut self) {
        if self.accepted.is_none() && self.latest.is_some_and(|(_, claim)| claim == Claim::Constraints) {
            self.tube.slopes.row_mut(0).fill(0.0);
            self.report();
            self.reports.iter_mut().for_each(|report| report.active = report.is_unmet());
        }
    }

    /// Reports that a place has shaped the answer. No claim rests on that.
    pub fn mark_active(&mut self, place: usize) {
        if let Some(report) = self.reports.get_mut(self.tube.pipe.design.entry(place)) {
            report.active = true;
        }
    }

    /// Proposes an input of which nothing is proved. It is taken only if no manoeuvre is accepted, and there is no proof to keep.
    pub fn escape(&mut self, input: &[T]) {
        if self.accepted.is_none()
            && self.latest.is_some()
            && self.tube.backup.end.is_proved
            && input.iter().all(|input| input.is_finite())
        {
            copy(self.answer, input);
            self.has_escape = true;
        }
    }
}
