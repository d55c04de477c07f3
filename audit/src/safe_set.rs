//! Which states are safe, and which estimates they can give.

use fastrand::Rng;

use crate::adversary::{Adversary, Quantity};
use crate::system::{Case, System};

/// Halvings on the way to the edge of the safe set.
const HALVINGS: usize = 12;

impl System {
    /// Each disturbance at the middle of its range.
    pub fn calm(&self) -> Vec<f64> {
        self.disturbances.iter().map(|&[lo, hi]| lo.midpoint(hi)).collect()
    }

    /// Whether every stage is defined at `state`, and at least 0.
    pub fn is_safe(&self, state: &[f64], case: &Case) -> bool {
        let idle: Vec<f64> = self.inputs.iter().map(|&[lo, hi]| lo.midpoint(hi)).collect();
        self.stages(state, &idle, &self.calm(), case).iter().all(|&[h, least, _]| h >= 0.0 && least >= 0.0)
    }

    /// Whether `state` is within the state error of `estimate`.
    pub fn could_give(&self, state: &[f64], estimate: &[f64]) -> bool {
        let gaps = state.iter().zip(estimate).zip(&self.state_error.widths);
        let shares = gaps
            .map(|((state, estimate), width)| if state == estimate { 0.0 } else { (state - estimate).abs() / width });
        shares.fold(0.0, if self.state_error.is_ball { f64::hypot } else { f64::max }) <= 1.0
    }

    /// Whether the estimate is in the declared ranges, up to the judge's own rounding of their ends.
    pub fn is_in_ranges(&self, case: &Case) -> bool {
        let is_in = |(&value, &[lo, hi]): (&f64, &[f64; 2])| {
            (value - value.clamp(lo, hi)).abs() <= 1e-15 * lo.abs().max(hi.abs())
        };
        case.estimate.iter().zip(&self.states).all(is_in)
    }

    /// An estimate in the ranges that a safe state could give, if this draw finds one.
    /// Half of those states are at the edge of the safe set, and many errors are at their largest.
    pub fn sample_behind_safe_state(&self, rng: &mut Rng) -> Option<Case> {
        let (mut case, mut other) = (self.sample(rng), self.sample(rng).estimate);
        let mut state = Some(case.estimate.clone()).filter(|state| self.is_safe(state, &case))?;
        for _ in 0..if self.is_safe(&other, &case) { 0 } else { HALVINGS * rng.usize(..2) } {
            let middle: Vec<f64> = state.iter().zip(&other).map(|(a, b)| a.midpoint(*b)).collect();
            let end = if self.is_safe(&middle, &case) { &mut state } else { &mut other };
            *end = middle;
        }
        let direction: Vec<f64> = state.iter().map(|_| (4.0 * rng.f64() - 2.0).clamp(-0.999, 0.999)).collect();
        let length =
            if self.state_error.is_ball { 1.001 * direction.iter().copied().fold(0.0, f64::hypot) } else { 1.0 };
        let moved = state.iter().zip(direction).zip(&self.state_error.widths);
        case.estimate =
            moved.map(|((state, share), width)| self.representable(state + width * share / length)).collect();
        (self.could_give(&state, &case.estimate) && self.is_in_ranges(&case)).then_some(case)
    }

    /// Whether the estimate is safe, and each condition keeps at least half of its value there, whatever happens in the period.
    pub fn has_half_to_spare(&self, case: &Case, input: &[f64], rng: &mut Rng) -> bool {
        let here = self.stages(&case.estimate, input, &self.calm(), case);
        self.is_safe(&case.estimate, case)
            && here.iter().all(|stages| stages[2] > 0.0 && stages[2].is_finite())
            && Adversary::new(self, case, input, Quantity::Condition)
                .least_roughly(rng)
                .iter()
                .zip(&here)
                .all(|(least, here)| *least >= 0.5 * here[2])
    }
}
