//! Where to split a cell, and where to look for a point that shows a split to be of no use. Nothing here is trusted.

use cbf_runtime::Interval;

use super::frame::{Frame, Premises};
use crate::bounds::forms::Form;
use crate::bounds::implication::{Hypotheses, Least};

/// A point to show stays this far inside each hypothesis, as a share of its change over the cell.
const INSIDE: f64 = 1e-5;
/// An axis is not split while another is this many times as wide, each as a share of its range.
const MOST_ELONGATION: f64 = 64.0;

/// How much splitting each column is likely to gain.
pub struct Scores {
    pub columns: Vec<f64>,
    /// What an affine change counts for, beside a remainder.
    affine_weight: f64,
}

impl Frame<'_> {
    /// The part of a form's remainder that smaller cells would take away.
    pub fn reducible(&self, form: Form) -> f64 {
        self.axis_columns.iter().map(|&(_, column)| self.forms.fault(form, column)).sum()
    }

    /// Hypotheses whose points are likely to meet the true ones.
    pub fn inner(&self, premises: &Premises) -> Hypotheses {
        let margin = |&form: &Form| {
            2.0 * self.reducible(form) + INSIDE * self.forms.slopes(form).iter().map(|slope| slope.abs()).sum::<f64>()
        };
        premises.hypotheses.tightened(premises.forms.iter().map(margin))
    }
}

impl Scores {
    pub fn new(frame: &Frame, affine_weight: f64) -> Self {
        Self { columns: vec![0.0; frame.forms.slopes(frame.cell.inputs[0][0]).len()], affine_weight }
    }

    /// Adds `weight` in all, shared out by the blame for a sum of forms.
    fn add(&mut self, frame: &Frame, terms: &[(f64, Form)], weight: f64) {
        let of_term = |&(factor, form): &(f64, Form), column: usize| {
            factor * (frame.forms.fault(form, column) + self.affine_weight * frame.forms.slopes(form)[column].abs())
        };
        let blame: Vec<f64> =
            (0..self.columns.len()).map(|column| terms.iter().map(|term| of_term(term, column)).sum()).collect();
        let scale = weight / blame.iter().sum::<f64>();
        if scale.is_finite() {
            self.columns.iter_mut().zip(blame).for_each(|(score, blame)| *score += scale * blame);
        }
    }

    /// For a weighted sum of goals that could not be proved, with where it is least if that is known.
    /// `is_final` tells that no other choice of input could raise them.
    pub fn blame(
        &mut self,
        frame: &Frame,
        premises: &Premises,
        goals: &[(f64, Form)],
        least: Option<&Least>,
        is_final: bool,
    ) {
        let multipliers = least.map_or(&[][..], |least| &least.multipliers);
        let used = multipliers.iter().map(|&(row, multiplier)| (multiplier, premises.forms[row]));
        let terms: Vec<_> = goals.iter().copied().chain(used).collect();
        // Where the goals fall short by far more than their remainders, only another hypothesis can help.
        let remainder: f64 = terms.iter().map(|&(factor, form)| factor * frame.reducible(form)).sum();
        let hope = least.filter(|least| is_final && least.value < 0.0).map(|least| 4.0 * remainder / -least.value);
        self.add(frame, &terms, hope.map_or(1.0, |hope| hope.clamp(0.02, 1.0)));
        // A hypothesis that may truly fail at that point would help, if it were enclosed more closely.
        let may_fail = |&(row, &form): &(usize, &Form)| match (least, premises.hypotheses.rows.get(row)) {
            (Some(least), Some(own)) => {
                own.at(&least.point) < frame.reducible(form) && multipliers.iter().all(|used| used.0 != row)
            }
            _ => true,
        };
        let doubtful: Vec<Form> = premises.forms.iter().enumerate().filter(may_fail).map(|(_, &form)| form).collect();
        for &form in &doubtful {
            let curvature =
                frame.reducible(form) / frame.forms.slopes(form).iter().map(|slope| slope.abs()).sum::<f64>();
            self.add(frame, &[(1.0, form)], (10.0 * curvature).clamp(0.0, 0.5) / doubtful.len() as f64);
        }
    }

    /// The best axis among those that are `allowed`, with its score.
    pub fn best_axis(&self, frame: &Frame, allowed: impl Fn(usize) -> bool) -> Option<(usize, f64)> {
        let (space, region) = (&frame.scope.space, frame.region);
        let candidates = frame.axis_columns.iter().filter(|&&(axis, _)| allowed(axis) && space.can_split(region, axis));
        // No form is affine in an axis that is unbounded on both sides. With no other sign, the widest axis is split.
        let scored = candidates.clone().map(|&(axis, column)| {
            let is_entire = region[axis] == Interval::ENTIRE && self.columns[column] > 0.0;
            (axis, self.columns[column] + f64::from(is_entire) + 1e-9 * space.share(region, axis).min(1e3))
        });
        let (best, score) = scored.max_by(|a, b| a.1.total_cmp(&b.1))?;
        // Blame can keep pointing at an axis whose splits no longer help.
        let share = |axis: usize| space.share(region, axis);
        let bounded = candidates.map(|&(axis, _)| axis).filter(|&axis| share(axis).is_finite());
        let widest = bounded.max_by(|&a, &b| share(a).total_cmp(&share(b)));
        Some((widest.filter(|&axis| share(axis).min(1.0) > MOST_ELONGATION * share(best)).unwrap_or(best), score))
    }
}
