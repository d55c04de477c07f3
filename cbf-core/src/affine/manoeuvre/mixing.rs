//! Sums of several inputs in the rates.
//!
//! Forms take each input over its own range. A backup that turns a drone moves its rotors in opposite ways, so their sum is far narrower
//! than that suggests. Each input is a feedback on the sampled state and a noise, and in the sum those feedbacks cancel.

use super::tube::{Phase, Tube, above};
use crate::affine::matrix::{at, larger};
use crate::number::real::Real;

impl<T: Real> Tube<'_, '_, T> {
    /// How far the inputs' part of a form can be from 0, with the sum of its terms' sizes.
    fn reach_of_inputs(&self, register: usize) -> [f32; 2] {
        let (count, coefficients) = (self.states.len(), self.pipe.forms.coefficients(register));
        let slopes = || {
            let all = self.inputs.iter().enumerate().zip(coefficients.iter().skip(1 + count));
            all.filter(|own| *own.1 != 0.0).map(|((index, input), own)| (index, input, own / input.acting.rad.to_f32()))
        };
        let (mut middle, mut reach, mut size) = (0.0, 0.0, 0.0);
        for (_, input, slope) in slopes() {
            let offset = slope * (input.level - input.acting.mid).to_f32();
            (middle, reach, size) =
                (middle + offset, reach + slope.abs() * (input.noise + above(input.error)), size + offset.abs());
        }
        for state in (0..count).filter(|&state| slopes().any(|own| self.feedback.at(own.0, state) != 0.0)) {
            let (offset, radius) = (at(self.offsets, state), at(self.chain.inclusion.radii, state));
            let [lo, hi] = self.history.widened(state, [offset - radius, offset + radius]);
            let gains = || slopes().map(|(index, _, slope)| slope * self.feedback.at(index, state));
            let gain: f32 = gains().sum();
            (middle, reach) = (middle + gain * 0.5 * (lo + hi), reach + gain.abs() * 0.5 * (hi - lo));
            size += gains().map(f32::abs).sum::<f32>() * larger(-lo, hi);
        }
        [middle.abs() + reach, size + reach]
    }

    /// Runs the rates, and narrows each value that reads several inputs.
    pub(super) fn run_rates(&mut self) {
        let listing = self.pipe.listing;
        if !self.tables.mixes_inputs || self.phase != Phase::Backup || self.is_alone {
            return self.pipe.run_rates();
        }
        let inputs = 1 + self.states.len()..1 + self.states.len() + self.inputs.len();
        for (node, terms, _) in listing.steps(&listing.contents.rates) {
            self.pipe.forms.run_narrowly((&[node], terms), &mut self.pipe.adjoint_tape);
            let (register, head) = (usize::from(node.1), self.pipe.forms.head(node.1));
            let sizes = || self.pipe.forms.coefficients(register).iter().map(|own| own.abs()).enumerate();
            if sizes().filter(|own| inputs.contains(&own.0) && own.1 != 0.0).count() < 2 {
                continue;
            }
            let others: f32 = sizes().filter(|own| !inputs.contains(&own.0)).map(|own| own.1).sum();
            let ([reach, size], whole) = (self.reach_of_inputs(register), sizes().map(|own| own.1).sum::<f32>());
            // The remainder still holds the reserve.
            let width = head.rest + T::of(others + reach + 4.0 * self.tables.layout.rounding() * (size + whole));
            if let Some(head) = self.pipe.forms.heads.get_mut(register).filter(|own| width < own.width) {
                head.width = width;
            }
        }
        // The step's own rounding is a share of a rate's full width.
        for &register in listing.results(&listing.contents.rates) {
            let whole: f32 = self.pipe.forms.coefficients(register.into()).iter().map(|own| own.abs()).sum();
            if let Some(head) = self.pipe.forms.heads.get_mut(usize::from(register)) {
                head.width = head.rest + T::of(1.001 * whole);
            }
        }
    }
}
