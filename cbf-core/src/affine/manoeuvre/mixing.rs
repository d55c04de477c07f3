//! Sums of several inputs in the rates.
//!
//! Forms take each input over its own range. A backup that turns a drone moves its rotors in opposite ways, so their sum is far narrower
//! than that suggests. Each input is a feedback on one estimate and a noise, and in the sum those feedbacks cancel.

use super::command::Watch;
use super::tube::{Phase, Tube, above};
use crate::affine::matrix::{at, larger, smaller};
use crate::number::real::{Float, Real};
use crate::size::{copy, put};

impl<T: Real> Tube<'_, '_, T> {
    /// The ends of a state in this step and the latest.
    pub(super) fn lately(&self, state: usize) -> [f32; 2] {
        let (offset, radius) = (at(self.offsets, state), at(self.chain.inclusion.radii, state));
        self.history.widened(state, [offset - radius, offset + radius])
    }

    /// What the error of the estimate and its age add to a rate through all inputs together: a middle, and a noise.
    pub(super) fn pooled(&mut self, rate: usize) -> [f32; 4] {
        let inputs = (0..self.inputs.len()).filter(|&input| self.gains.at(input, rate) != 0.0);
        if !self.tables.pools_inputs || self.phase != Phase::Backup || inputs.clone().next().is_none() {
            return [0.0; 4];
        }
        let mut size = 0.0;
        for state in 0..self.states.len() {
            let terms = inputs.clone().map(|input| self.gains.at(input, rate) * self.feedback.at(input, state));
            let (slope, whole) = (terms.clone().sum(), terms.map(f32::abs).sum::<f32>());
            if let Some(own) = self.states.get(state).filter(|_| whole != 0.0) {
                let [lo, hi] = self.lately(state);
                size += whole * (hi - lo + above(own.error));
            }
            put(self.direction, state, slope);
        }
        let sensed = self.error_along(self.direction.iter().copied()) + self.tables.layout.rounding() * size;
        let speeds = self.history.speeds(self.direction);
        let [middle, mean, most, excess] = self.aged(speeds);
        [middle, sensed + mean, sensed + most, excess]
    }

    /// The inputs' part of a form is within a noise of a base, plus `direction` times the sampled state.
    /// This gives those two, how far that can be from 0 on the states' ranges, and the sum of its terms' sizes.
    fn part_of_inputs(&mut self, register: usize) -> [f32; 4] {
        let (count, coefficients) = (self.states.len(), self.pipe.forms.coefficients(register));
        let slopes = || {
            let all = self.inputs.iter().enumerate().zip(coefficients.iter().skip(1 + count));
            all.filter(|own| *own.1 != 0.0).map(|((index, input), own)| (index, input, own / input.acting.rad.to_f32()))
        };
        let (mut base, mut noise, mut middle, mut reach, mut size) = (0.0, 0.0, 0.0, 0.0, 0.0);
        for (_, input, slope) in slopes() {
            let offset = slope * (input.level - input.acting.mid).to_f32();
            (base, size) = (base + offset, size + offset.abs() + slope.abs() * (input.noise + above(input.error)));
            noise += slope.abs() * (input.own_noise + above(input.error));
        }
        for state in 0..count {
            let gains = slopes().map(|(index, _, slope)| slope * self.feedback.at(index, state));
            let (gain, whole) = (gains.clone().sum(), gains.map(f32::abs).sum::<f32>());
            put(self.direction, state, gain);
            if whole != 0.0 {
                let [lo, hi] = self.lately(state);
                (middle, reach) = (middle + gain * 0.5 * (lo + hi), reach + gain.abs() * 0.5 * (hi - lo));
                size += whole * larger(-lo, hi);
            }
        }
        let noise = noise + self.error_along(self.direction.iter().copied());
        [base, noise, (base + middle).abs() + reach + noise, size]
    }

    /// Finds each watched sum's range on the zonotope.
    pub(super) fn measure_mixtures(&mut self) {
        for index in self.first_mixture()..self.watch_count() {
            let (watch, slopes) =
                (self.watch(index), self.watched.row(index).get(..self.states.len()).unwrap_or_default());
            if watch.limit >= 0.0 {
                let ([lo, hi], [slowest, fastest]) = (self.chain.extent(slopes), self.history.speeds(slopes));
                let [lo, hi] = [lo - self.history.lag * fastest, hi - self.history.lag * slowest];
                let found = larger(-watch.base - lo, watch.base + hi) + watch.noise;
                let found = found + f32::units(16.0) * (found + hi - lo + watch.base.abs());
                self.set_watch(index, Watch { found, ..watch });
            }
        }
    }

    /// Runs the rates, and narrows each value that reads several inputs. The first few that read nothing else are watched.
    pub(super) fn run_rates(&mut self) {
        let (listing, mut slots) = (self.pipe.listing, self.first_mixture()..self.watch_count());
        slots.clone().for_each(|index| self.set_watch(index, Watch { limit: -1.0, ..self.watch(index) }));
        if slots.is_empty() || self.phase != Phase::Backup || self.is_alone {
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
            let whole: f32 = sizes().map(|own| own.1).sum();
            let [base, noise, mut reach, size] = self.part_of_inputs(register);
            if let Some(index) = (others == 0.0).then(|| slots.next()).flatten() {
                let guess = self.watch(index).guess;
                let limit = if (0.0..reach).contains(&guess) { guess } else { f32::INFINITY };
                copy(self.watched.row_mut(index), self.direction);
                self.set_watch(index, Watch { centre: 0.0, base, noise, guess, limit, found: reach });
                reach = smaller(reach, limit);
            }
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
