//! Which inputs are tried on a large model. Only an input that was itself tried is accepted, so nothing here is trusted
//! but that each trial is of an input in the box, and that the answer is kept with its own standing and bounds.

use super::scene::Scene;
use super::trial::{Bound, Marks, Near, Trial};
use crate::call::Role;
use crate::kernels::Kernels;
use crate::number::real::Float;
use crate::outcome::BarrierReport;
use crate::qp::{Problem, Row};
use crate::search::{Standing, Target, root};
use crate::size::{Array, Size, copy};
use crate::work::Work;

/// The slopes leave out how the tube follows the input. So where a small box of inputs has not caught the answer,
/// the QP after each trial aims past zero, by this share of its step.
const OVERSHOOTS: [f32; 6] = [0.0, 0.0, 0.0, 0.125, 0.5, 1.0];
/// The same for the steps from the fallback.
const ANCHOR_OVERSHOOTS: [f32; 3] = [0.25, 0.5, 1.0];
/// The same from an input that those found, towards the nominal one.
const APPROACH_OVERSHOOTS: [f32; 3] = [0.0, 0.25, 0.5];
/// A trial's box reaches this share of the step that led to it, but no more than the second share of the whole correction.
const REACHES: [f32; 2] = [0.25, 1.0 / 24.0];
/// The most inputs that a search tries.
pub const LARGE_TRIALS: usize = 2 * OVERSHOOTS.len() + ANCHOR_OVERSHOOTS.len() + APPROACH_OVERSHOOTS.len() + 1;

/// A barrier's row at the latest input, and what else is known of it.
type NearRow<'a, T, W> = (&'a Row<T, W>, &'a Near<T, W>);

pub(super) struct Search<'a, 's, 't, K: Kernels> {
    pub(super) kernels: &'a K,
    pub(super) scene: &'a mut Scene<'s, K::Scalar>,
    pub(super) trial: &'a mut Trial<'t, K>,
    pub(super) roles: &'a [Role],
    /// U, less the input error.
    pub(super) bounds: &'a [[K::Scalar; 2]],
    pub(super) nominal: &'a [K::Scalar],
    /// The input to try next, or the one that was tried last.
    pub(super) input: Array<K::Inputs, K::Scalar>,
    pub(super) best_input: &'a mut [K::Scalar],
    pub(super) best_reports: &'a mut [BarrierReport<K::Scalar>],
    /// The best trial's standing, and whether it had a bound for every barrier.
    pub(super) best: (Standing, bool),
    /// Whether the screen showed that no h is negative on its tube.
    pub(super) is_held: bool,
}

impl<'s, K: Kernels> Search<'_, 's, '_, K> {
    /// The search under the tight margin.
    pub(super) fn tight(&mut self) {
        let is_hopeless = self.pursue(self.nominal, Bound::Tight, Target::Nominal, &OVERSHOOTS);
        if self.best.0 == Standing::Met || is_hopeless {
            return;
        }
        self.anchor();
        if self.best.0 == Standing::Met && self.propose(Target::Nominal, 0.0).is_some() {
            self.pursue(self.input.clone().as_ref(), Bound::Tight, Target::Nominal, &APPROACH_OVERSHOOTS);
        }
    }

    /// Looks for any input that is accepted, by the least steps from the fallback. It depends on nothing that went before.
    pub(super) fn anchor(&mut self) {
        self.scene.forget_rates();
        self.trial.marks.as_mut().fill(Marks { is_active: false, is_watched: false });
        self.pursue(self.scene.design.fallback, Bound::Tight, Target::Latest, &ANCHOR_OVERSHOOTS);
    }

    /// The plain CBF-QP. It leaves the scene exact.
    pub(super) fn plain(&mut self) {
        self.scene.start_exactly();
        self.pursue(self.nominal, Bound::Plain, Target::Nominal, &OVERSHOOTS);
    }

    /// Tries one input, which becomes the answer whatever comes of it.
    pub(super) fn insist_on(&mut self, input: &[K::Scalar], bound: Bound) {
        copy(self.input.as_mut(), input);
        self.best = (Standing::Untried, false);
        for (marks, report) in self.trial.marks.as_mut().iter_mut().zip(self.best_reports.iter()) {
            marks.is_active = report.active || report.is_unmet();
        }
        self.try_input(&[], bound, Target::Nominal);
    }

    /// Follows the linearised bounds from `start`, with a trial for each overshoot.
    /// It tells whether it came upon barriers that no input can meet, however close their bounds were.
    #[inline(never)]
    fn pursue(&mut self, start: &[K::Scalar], bound: Bound, target: Target, overshoots: &[f32]) -> bool {
        copy(self.input.as_mut(), start);
        let mut reach = self.kernels.sizes().inputs.filled(K::Scalar::ZERO);
        let (mut was_feasible, mut has_stepped) = (true, start != self.nominal);
        for (index, &overshoot) in overshoots.iter().enumerate() {
            let is_met = self.try_input(reach.as_ref(), bound, target) == Standing::Met;
            let has_box = reach.as_ref().iter().any(|&reach| reach > K::Scalar::ZERO);
            let is_nearest = !has_box && (has_stepped || self.meets_lyapunov()) && self.is_converged();
            if is_met && (target == Target::Latest || is_nearest) {
                break;
            }
            let origin = self.input.clone();
            if !self.trial.is_bounded && self.best.0 == Standing::Met {
                let halfway =
                    |(input, &best): (&mut K::Scalar, &K::Scalar)| *input = K::Scalar::of(0.5) * (*input + best);
                self.input.as_mut().iter_mut().zip(self.best_input.iter()).for_each(halfway);
                reach.as_mut().fill(K::Scalar::ZERO);
                continue;
            }
            let is_converged = is_met && self.is_converged();
            let is_hopeless = !is_met && !was_feasible && self.is_hopeless(target);
            let Some(is_feasible) = self.propose(target, overshoot) else { return is_hopeless };
            if self.trial.covers(self.input.as_ref()) {
                // The first box is the widest. Where the remainders are large, a narrower one is worth a trial.
                let is_met = self.keep_if_best(target) == Standing::Met;
                if (is_met && (index > 1 || self.active_rows().all(|(_, near)| near.rest <= near.margin)))
                    || is_hopeless
                {
                    return is_hopeless;
                }
            } else if is_converged && has_box {
                break;
            }
            // A box costs a little room, so only without one do two conflicts in a row settle it.
            if is_hopeless || !(is_feasible || was_feasible || has_box) {
                return is_hopeless;
            }
            (was_feasible, has_stepped) = (is_feasible, true);
            reach.as_mut().fill(K::Scalar::ZERO);
            if target == Target::Nominal && bound == Bound::Tight && is_feasible {
                self.choose_reach(origin.as_ref(), reach.as_mut());
            }
        }
        false
    }

    /// Whether the rows conflict even when each is raised from the least that ξ can be to the most. It leaves them as they were.
    fn is_hopeless(&mut self, target: Target) -> bool {
        let Trial { rows, near, count, .. } = &mut *self.trial;
        for (row, near) in rows.iter_mut().zip(near.iter()).take(*count) {
            row.value += near.width;
        }
        let (input, marks) = (self.input.clone(), self.trial.marks.clone());
        let is_feasible = self.solve(target);
        (self.input, self.trial.marks) = (input, marks);
        self.trial.judge(self.kernels, self.scene.arguments, self.input.as_ref());
        is_feasible == Some(false) && self.trial.is_bounded
    }

    /// The next step is likely to be a small part of the last one, mostly along the same axes.
    fn choose_reach(&self, origin: &[K::Scalar], reach: &mut [K::Scalar]) {
        let (zero, scales) = (K::Scalar::ZERO, self.scene.design.cost_scales);
        let moves =
            || self.input.as_ref().iter().zip(origin.iter().zip(self.nominal)).zip(self.bounds.iter().zip(scales));
        let lengths = || {
            moves().map(|((&input, (&origin, &nominal)), (&[lo, hi], &scale))| {
                [origin, nominal.at_least(lo).at_most(hi)].map(|from| (input - from).abs() * scale)
            })
        };
        let longest = lengths().fold([zero; 2], |[a, b], [step, whole]| [a.at_least(step), b.at_least(whole)]);
        let size = (K::Scalar::of(REACHES[0]) * longest[0]).at_most(K::Scalar::of(REACHES[1]) * longest[1]);
        for ((reach, [_, whole]), &scale) in reach.iter_mut().zip(lengths()).zip(scales) {
            let own = size * (whole / longest[1] + K::Scalar::of(0.25)) / scale;
            *reach = if own.is_finite() { own } else { zero };
        }
        if self.scene.listing.contents.has_costly_rates() {
            // Long dynamics turn a wide box into a large remainder, so it may not outgrow the errors.
            let rows = self.trial.near.iter().take(self.trial.count);
            let excess = rows.fold(K::Scalar::ONE, |excess, near| {
                let effect = near
                    .row
                    .slope
                    .as_ref()
                    .iter()
                    .zip(reach.iter())
                    .fold(zero, |sum, (slope, &reach)| sum + slope.abs() * reach);
                excess.at_least(effect / (near.margin + near.margin))
            });
            reach.iter_mut().for_each(|reach| *reach = *reach / excess);
        }
    }

    fn try_input(&mut self, reach: &[K::Scalar], bound: Bound, target: Target) -> Standing {
        self.clamp();
        self.trial.cover(self.scene, self.roles, [self.input.as_ref(), reach], bound);
        self.keep_if_best(target)
    }

    fn clamp(&mut self) {
        for (input, &[lo, hi]) in self.input.as_mut().iter_mut().zip(self.bounds) {
            *input = if *input > lo { input.at_most(hi) } else { lo };
        }
    }

    /// Judges the input by the latest bounds, and keeps it if it is the best so far. Of two equals the later is nearer the
    /// nominal input, or nearer to meeting the conditions, unless it was found with no regard for the nominal input.
    fn keep_if_best(&mut self, target: Target) -> Standing {
        self.clamp();
        let standing = self.trial.judge(self.kernels, self.scene.arguments, self.input.as_ref());
        let latest = (standing, self.trial.is_bounded);
        if latest > self.best || (latest == self.best && target == Target::Nominal) {
            self.best = latest;
            self.is_held = self.trial.is_clear;
            copy(self.best_input, self.input.as_ref());
            let results = self.trial.slacks.iter().zip(self.trial.marks.as_ref());
            for (report, (&slack, marks)) in self.best_reports.iter_mut().zip(results) {
                let drove_away = target == Target::Latest && (report.active || report.is_unmet());
                *report = BarrierReport { slack, active: marks.is_active || drove_away };
            }
        }
        standing
    }

    fn meets_lyapunov(&self) -> bool {
        let design = self.scene.design;
        let row = self.trial.rows.get(self.trial.count + design.limits);
        !design.lyapunov || row.is_none_or(|row| row.value >= K::Scalar::ZERO)
    }

    fn is_active(&self, index: usize) -> bool {
        let marks = self.trial.near.get(index).and_then(|near| self.trial.marks.as_ref().get(near.place));
        marks.is_some_and(|marks| marks.is_active)
    }

    fn active_rows(&self) -> impl Iterator<Item = NearRow<'_, K::Scalar, K::Width>> {
        let rows = self.trial.rows.iter().zip(self.trial.near.iter()).enumerate().take(self.trial.count);
        rows.filter(|&(index, (row, _))| self.is_active(index) && row.value.is_finite()).map(|(_, own)| own)
    }

    /// Whether the barriers that moved the input are left with a slack that is small beside their margin and their correction.
    fn is_converged(&self) -> bool {
        self.active_rows().all(|(row, near)| {
            let moves = self.input.as_ref().iter().zip(self.nominal).zip(self.bounds).zip(row.slope.as_ref());
            let correction = moves.fold(K::Scalar::ZERO, |sum, (((&input, &nominal), &[lo, hi]), &slope)| {
                sum + (slope * (input - nominal.at_least(lo).at_most(hi))).abs()
            });
            row.value
                <= K::Scalar::of(1.0 / 16.0) * near.margin.at_most(correction)
                    + K::Scalar::of(1.0 / 1024.0) * correction
        })
    }

    /// Takes from each barrier's row what the next step may lose of it: `overshoot` of the longest way that any row asks for.
    fn aim(&mut self, overshoot: K::Scalar, scales: &[K::Scalar]) {
        let gain = |slope: &[K::Scalar]| {
            root(
                slope
                    .iter()
                    .zip(scales)
                    .fold(K::Scalar::ZERO, |sum, (&slope, &scale)| sum + (slope / scale) * (slope / scale)),
            )
        };
        let widths = self.bounds.iter().zip(scales).map(|(&[lo, hi], &scale)| scale * (hi - lo));
        let (farthest, mut step) = (widths.fold(K::Scalar::ZERO, |sum, width| sum + width), K::Scalar::ZERO);
        for (index, row) in self.trial.rows.iter().enumerate().take(self.trial.count) {
            let distance = row.value.abs() / gain(row.slope.as_ref());
            if (row.value < K::Scalar::ZERO || self.is_active(index)) && distance < farthest {
                step = step.at_least(distance);
            }
        }
        let rows = self.trial.rows.iter_mut().zip(self.trial.near.iter()).take(self.trial.count);
        for (row, near) in rows.filter(|(row, _)| row.value.is_finite()) {
            // The last term is for the rounding of the step itself.
            let moves = row.slope.as_ref().iter().zip(self.input.as_ref());
            let size = moves.fold(K::Scalar::ZERO, |sum, (&slope, &input)| sum + (slope * input).abs());
            let loss = (overshoot + K::Scalar::of(1e-5)) * step * gain(row.slope.as_ref());
            row.value -= loss + K::Scalar::of(1e-5) * near.margin + K::Scalar::units(8.0) * size;
        }
    }

    /// Moves to the input that a QP on the latest rows proposes, and tells whether that meets them. It is `None` if nothing moved.
    fn propose(&mut self, target: Target, overshoot: f32) -> Option<bool> {
        let origin = self.input.clone();
        self.aim(K::Scalar::of(overshoot), self.scales(target));
        let is_feasible = self.solve(target)?;
        if self.input.as_ref() != origin.as_ref() {
            return Some(is_feasible);
        }
        if self.best_input == origin.as_ref() {
            self.best_reports
                .iter_mut()
                .zip(self.trial.marks.as_ref())
                .for_each(|(report, marks)| report.active |= marks.is_active);
        }
        None
    }

    fn scales(&self, target: Target) -> &'s [K::Scalar] {
        if target == Target::Nominal { self.scene.design.cost_scales } else { self.scene.design.range_scales }
    }

    /// The QP itself, which uses up the rows.
    #[inline(never)]
    fn solve(&mut self, target: Target) -> Option<bool> {
        let (sizes, design, origin) = (self.kernels.sizes(), self.scene.design, self.input.clone());
        let (is_nominal, scales) = (target == Target::Nominal, self.scales(target));
        let Trial { rows, near, marks, count, .. } = &mut *self.trial;
        let (near, marks) = (near.get(..*count)?, marks.as_mut());
        let budget = design.subsystems.first()?.budget;
        let problem = Problem {
            rows: sizes.rows,
            width: sizes.width,
            origin: origin.as_ref(),
            target: if is_nominal { self.nominal } else { origin.as_ref() },
            bounds: self.bounds,
            scales,
            relaxable: *count,
            axes: None,
            spans: &[],
            iteration_cost: budget.iteration,
            // A form's coefficients are `f32`.
            noise: K::Scalar::of(f32::UNIT),
        };
        marks.iter_mut().for_each(|marks| marks.is_active &= !is_nominal);
        let rows = rows.get_mut(..*count + design.limits + usize::from(design.lyapunov && is_nominal))?;
        Some(problem.solve(rows, self.input.as_mut(), &mut Work(budget.nominal), |row| {
            if let Some(marks) = near.get(row).and_then(|near| marks.get_mut(near.place)) {
                *marks = Marks { is_active: true, is_watched: true };
            }
        }))
    }
}
