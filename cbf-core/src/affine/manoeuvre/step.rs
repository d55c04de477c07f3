//! One step of a tube. The closed loop is linearised on a guessed box, and solved exactly up to its noises. If that solution stays
//! strictly inside the guesses, then no true one can reach their edge.
//!
//! The backup's input was worked out up to one *lag* ago, so it is off from the feedback on the present state by that time
//! multiplied by the command's rate. The age of the input is a sawtooth, so its means over a step are well below its peak.

use super::command::Watch;
use super::tube::{Phase, Tube, above, joined};
use crate::affine::chain::Noise;
use crate::affine::form::Leaf;
use crate::affine::listing::within;
use crate::affine::matrix::{at, dot, larger, magnitudes, smaller};
use crate::flow::Guesses;
use crate::number::ball::Ball;
use crate::number::real::{Float, Real};
use crate::size::put;

/// A guess is this much wider than what was found or is expected, and so much more after each that has failed.
const ENLARGEMENT: f32 = 1.04;
const AFTER_FAILURE: f32 = 0.1;
/// A surprise widens the guesses that follow, by this factor less at each.
const FORGETTING: f32 = 0.9;

/// Bounds the mean time since the last sample over a step, with the weight 2s or 2(1 − s). docs/manoeuvre-proof.md derives it.
fn mean_age(period: f32, duration: f32) -> f32 {
    period * (0.5 + 0.1875 * period / duration)
}

impl<T: Real> Tube<'_, '_, T> {
    fn set_guess(&mut self, index: usize, [lo, hi]: [f32; 2], enlargement: f32) {
        if let Some(state) = self.states.get_mut(index).filter(|state| !state.is_free) {
            let rounding = above(T::units(16.0) * state.centre.abs()) + f32::units(16.0) * (lo + hi).abs() + 1e-12;
            let radius = enlargement * 0.5 * (hi - lo) + rounding;
            state.guess = Ball::new(state.centre + T::of(0.5 * (lo + hi)), T::of(radius));
        }
    }

    /// Expects the step to go on as the last one did. It is `ratio` times as long, which is 0 if there was none.
    pub(super) fn guess_first(&mut self, ratio: f32) {
        for state in 0..self.states.len() {
            let (chain, radius) = (&self.chain, at(self.chain.start.radii, state));
            let mut range = [-radius, radius];
            if ratio > 0.0 {
                let change = dot(chain.inclusion.matrix.row(state), chain.shift);
                let shift = ratio * (at(chain.shift, state) + change);
                // After a step, `end` has the set before it.
                let end = radius + ratio * (radius - at(chain.end.radii, state)).max(0.0);
                let bulge = ratio * ratio * (at(chain.bulge, state) + 0.125 * change.abs());
                range = [smaller(-radius, shift - end) - bulge, larger(radius, shift + end) + bulge];
                if let Some(&[[lo, hi], [fall, rise]]) = chain.faces.get(state).filter(|_| ratio == 1.0) {
                    range = [larger(range[0], lo + fall.min(0.0)), smaller(range[1], hi + rise.max(0.0))];
                }
            }
            let Some(own) = self.states.get_mut(state) else { continue };
            let surprise = if ratio > 0.0 { own.surprise } else { 0.0 };
            (own.expected, own.surprise) = (range, surprise);
            self.set_guess(state, [range[0] - surprise, range[1] + surprise], ENLARGEMENT);
        }
        for index in 0..self.watch_count() {
            let watch = self.watch(index);
            let is_known = ratio > 0.0 && watch.limit >= 0.0;
            let guess = if is_known { ENLARGEMENT * ratio.max(1.0) * watch.found } else { f32::INFINITY };
            self.set_watch(index, Watch { guess, ..watch });
        }
    }

    /// After a step is validated, the ranges that were found take the place of the guesses.
    pub(super) fn tighten(&mut self) {
        for state in 0..self.states.len() {
            let [lo, hi] = self.history.present().ranges.get(state).copied().unwrap_or([f32::NAN; 2]);
            // The first steps are unlike the others.
            if let Some(own) =
                self.states.get_mut(state).filter(|_| self.index > self.tables.steps[0] + self.tables.steps[1])
            {
                own.surprise = (FORGETTING * own.surprise).max(own.expected[0] - lo).max(hi - own.expected[1]);
            }
            self.set_guess(state, [lo, hi], 1.0 + f32::units(64.0));
        }
        self.load_states();
    }

    fn load_states(&mut self) {
        for (index, state) in self.states.iter().enumerate() {
            self.pipe.forms.load(index, Leaf::still(state.guess), 1 + index);
            put(self.offsets, index, if state.is_free { 0.0 } else { (state.guess.mid - state.centre).to_f32() });
            put(self.chain.inclusion.radii, index, if state.is_free { 1.0 } else { state.guess.rad.to_f32() });
        }
    }

    /// Loads the states, the inputs that act and the rest as they are through this step.
    fn load_step(&mut self) {
        self.load_states();
        let first = self.pipe.first_input();
        for (register, input) in (first..).zip(self.inputs.iter_mut()) {
            let tried = Ball::exact(input.pivot).rounded_sum(Ball::new(T::of(input.room.mid), T::of(input.room.rad)));
            let commanded = match self.phase {
                Phase::Backup => input.commanded,
                _ => joined(input.commanded, tried),
            };
            let radius = above((commanded.rad + input.error) * T::of(1.0 + f32::units(4.0))) + 1e-12;
            input.acting = Ball::new(commanded.mid, T::of(radius));
            self.pipe.forms.load(register, Leaf::still(input.acting), 1 + register);
        }
        for (register, &range) in (first + self.inputs.len()..).zip(self.pipe.listing.disturbances) {
            self.pipe.forms.load(register, Leaf::still(range), 1 + register);
        }
        self.pipe.load_singles(|given| given.leaf);
    }

    /// Each state's register of its rate, unless it is free.
    pub(super) fn rate(&self, state: usize) -> Option<u16> {
        let listing = self.pipe.listing;
        listing
            .results(&listing.contents.rates)
            .get(state)
            .copied()
            .filter(|_| self.states.get(state).is_some_and(|own| !own.is_free))
    }

    /// Notes the rates in the history, and their slopes in the inputs and the states.
    fn take_rates(&mut self) {
        let (count, rounding) = (self.states.len(), self.tables.layout.rounding());
        let acting = self.history.present().inputs.iter_mut().zip(self.inputs.iter());
        acting.for_each(|(kept, input)| *kept = [input.acting.mid, input.acting.rad].map(T::to_f32));
        for state in 0..count {
            let (register, forms) = (self.rate(state), &self.pipe.forms);
            let [centre, width, rest] = register.map_or([0.0; 3], |own| {
                let head = forms.head(own);
                [head.centre.to_f32(), above(head.width), above(head.rest)]
            });
            let coefficients = register.map_or(&[][..], |own| forms.coefficients(own.into()));
            let (mut entry, inputs) = (self.history.present(), self.inputs.len());
            let coefficient = |symbol: usize| coefficients.get(symbol).copied().unwrap_or(0.0);
            for (index, input) in self.inputs.iter().enumerate() {
                put(entry.gains.row_mut(index), state, coefficient(1 + count + index));
                put(self.gains.row_mut(index), state, coefficient(1 + count + index) / input.acting.rad.to_f32());
            }
            (0..count).for_each(|other| put(entry.gains.row_mut(inputs + other), state, coefficient(1 + other)));
            let others =
                coefficients.iter().skip(1 + count + inputs).fold(coefficient(0).abs(), |sum, own| sum + own.abs());
            put(entry.rates, state, centre);
            put(entry.spreads, state, rest + others + rounding * (centre.abs() + width));
        }
    }

    /// What the age of a sample adds to a sum of its states, whose rate is in `[lo, hi]`: a middle, and a [`Noise`].
    pub(super) fn aged(&self, [lo, hi]: [f32; 2]) -> [f32; 4] {
        let (period, duration, lag) = (self.period, self.duration, self.history.lag);
        let mean = lag.min((self.delay + mean_age(period, duration)) * (1.0 + f32::units(16.0)));
        // The age's integral over any time t is at most t·(delay + period/2) + period²/8.
        let excess = (lag - mean + f32::units(4.0) * lag).min(0.126 * period * period / duration);
        let (half, peak) = (0.5 * mean * (hi - lo), larger(-lo, hi));
        [-0.5 * mean * (lo + hi), half, half + (lag - mean) * peak, excess * peak]
    }

    /// Writes each input that acts as a middle, any feedback, and a noise.
    fn take_drives(&mut self) {
        for index in 0..self.inputs.len() {
            let is_apart = self.phase == Phase::Backup && !self.tables.pools_inputs;
            let speeds = if is_apart { self.history.speeds(self.feedback.row(index)) } else { [0.0; 2] };
            let [shift, mean, most, excess] = self.aged(speeds);
            let (Some(input), Some(drive)) = (self.inputs.get_mut(index), self.drives.get_mut(index)) else { return };
            let (error, leaf) = (above(input.error), input.acting.mid);
            let from_leaf = |value: T| (value - leaf).to_f32();
            let [middle, mean, most, excess] = if self.phase == Phase::Backup {
                let noise = error + if is_apart { input.noise } else { input.own_noise };
                [from_leaf(input.level) + shift, noise + mean, noise + most, excess]
            } else {
                self.feedback.row_mut(index).fill(0.0);
                // The steering generators carry a command as far as their room goes, and the rest is noise.
                let [lo, hi] =
                    [input.commanded.lower(), input.commanded.upper()].map(|end| (end - input.pivot).to_f32());
                let [least, most] = [input.room.mid - input.room.rad, input.room.mid + input.room.rad];
                input.backed =
                    [smaller(input.backed[0], larger(lo, least)), larger(input.backed[1], smaller(hi, most))];
                let [below, over] = [smaller(lo - least, 0.0), larger(hi - most, 0.0)];
                let noise = 0.5 * (over - below) + error;
                [from_leaf(input.pivot) + input.room.mid + 0.5 * (below + over), noise, noise + input.room.rad, 0.0]
            };
            let rounding = f32::units(32.0) * (middle.abs() + most + input.acting.rad.to_f32());
            *drive = [middle, mean + rounding, most + 2.0 * rounding, excess + rounding];
        }
    }

    /// Fills in the equation of the step.
    fn compose(&mut self) {
        let (listing, count, inputs) = (self.pipe.listing, self.states.len(), self.inputs.len());
        let (signals, duration) = (within(listing.indices, self.tables.signals), self.duration);
        let symbols = 1 + self.pipe.first_single() + listing.contents.parameters;
        let noise_of = |drives: &[[f32; 4]], symbol: usize| -> Noise {
            drives.get(symbol - 1 - count).map_or([1.0, 1.0, 0.0], |&[_, mean, most, excess]| [mean, most, excess])
        };
        for (lane, &symbol) in signals.iter().enumerate() {
            put(self.chain.inclusion.noises, count + lane, noise_of(self.drives, symbol.into()));
        }
        for state in 0..count {
            let [shift, pooled @ ..] = self.pooled(state);
            let (register, inclusion) = (self.rate(state), &mut self.chain.inclusion);
            let (row, gains) = (inclusion.matrix.row_mut(state), inclusion.gains.row_mut(state));
            row.fill(0.0);
            gains.fill(0.0);
            let (mut offset, mut noise) = (0.0, [0.0; 3]);
            if let Some(register) = register {
                let (head, coefficients) =
                    (self.pipe.forms.head(register), self.pipe.forms.coefficients(register.into()));
                let mut loose = above(head.rest) + at(coefficients, 0).abs();
                for ((slope, own), &coefficient) in
                    row.iter_mut().zip(self.states.iter()).zip(coefficients.iter().skip(1))
                {
                    match () {
                        () if coefficient == 0.0 => {}
                        () if own.is_free => loose += coefficient.abs(),
                        () => *slope = coefficient / own.guess.rad.to_f32(),
                    }
                }
                (offset, noise) = (head.centre.to_f32() - dot(row, self.offsets) + shift, pooled);
                let mut size = head.centre.to_f32().abs() + 3.0 * above(head.width) + shift.abs() + pooled[1];
                for (symbol, &coefficient) in coefficients.iter().enumerate().take(symbols).skip(1 + count) {
                    if coefficient == 0.0 {
                        continue;
                    }
                    let (input, own) = (symbol - 1 - count, noise_of(self.drives, symbol));
                    let gain = if input < inputs { self.gains.at(input, state) } else { coefficient };
                    if let Some(&[middle, ..]) = self.drives.get(input) {
                        let feedback = self.feedback.row(input);
                        row.iter_mut().zip(feedback).for_each(|(slope, feedback)| *slope += gain * feedback);
                        offset += gain * middle;
                        size += gain.abs() * (middle.abs() + 2.0 * magnitudes(feedback, inclusion.radii));
                    }
                    size += gain.abs() * own[1];
                    match signals.iter().position(|&signal| usize::from(signal) == symbol) {
                        Some(lane) => put(gains, lane, duration * gain),
                        None => noise = core::array::from_fn(|part| noise[part] + gain.abs() * own[part]),
                    }
                }
                // This pays for every rounding on the way to the row, the offset, the gains and the noise.
                loose += f32::units((2 * symbols + 32) as f32) * size;
                noise = [noise[0] + loose, noise[1] + loose, noise[2]];
                row.iter_mut().for_each(|slope| *slope *= duration);
            }
            put(inclusion.offset, state, duration * offset);
            put(inclusion.noises, state, noise.map(|part| duration * part));
        }
    }
}

impl<T: Real> Guesses for Tube<'_, '_, T> {
    fn count(&self) -> usize {
        self.states.len() + self.watch_count()
    }

    #[inline(never)]
    fn enclose_rates(&mut self) -> bool {
        if !self.work.spend(self.tables.prices[0]) {
            return false;
        }
        if self.is_alone {
            self.inputs.iter_mut().for_each(|input| input.commanded = Ball::exact(input.pivot));
        } else {
            self.enclose_commands();
        }
        self.load_step();
        self.run_rates();
        self.take_rates();
        self.take_drives();
        self.compose();
        if self.chain.advance().is_none() {
            return false;
        }
        for (index, input) in self.inputs.iter().enumerate().filter(|_| self.phase != Phase::Backup) {
            let (first, reach) = (2 * self.index * self.inputs.len() + index, self.duration * input.room.rad);
            self.chain.steer([first, first + self.inputs.len()], |state| reach * self.gains.at(index, state));
        }
        self.chain.measure();
        self.move_faces();
        for state in 0..self.states.len() {
            put(self.history.present().ranges, state, self.chain.side(state));
        }
        if !self.is_alone {
            self.measure_watched();
            self.measure_mixtures();
        }
        true
    }

    fn is_surrounded(&self, variable: usize) -> bool {
        let Some(state) = self.states.get(variable) else {
            let watch = self.watch(variable - self.states.len());
            return self.is_alone || watch.limit < 0.0 || watch.limit == f32::INFINITY || watch.found < watch.limit;
        };
        let ([lo, hi], offset) = (self.chain.side(variable), at(self.offsets, variable));
        let reach = larger(offset - lo, hi - offset) + f32::units(8.0) * (offset.abs() + lo.abs() + hi.abs());
        state.is_free || reach < state.guess.rad.to_f32()
    }

    fn guess_again(&mut self, variable: usize, round: usize) {
        let enlargement = ENLARGEMENT + AFTER_FAILURE * (round * round) as f32;
        match variable.checked_sub(self.states.len()) {
            None => self.set_guess(variable, self.chain.side(variable), enlargement),
            Some(index) => {
                let watch = self.watch(index);
                self.set_watch(index, Watch { guess: (enlargement + AFTER_FAILURE) * watch.found, ..watch });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::mean_age;

    /// The greatest mean over all ways to sample on a grid of 1/200 of a period, by dynamic programming.
    fn worst_mean(ticks: usize, weight: fn(f32) -> f32) -> f32 {
        const PERIOD: usize = 200;
        let mut onward = [0.0_f32; PERIOD];
        for tick in (0..ticks).rev() {
            let share = weight((tick as f32 + 0.5) / ticks as f32) / ticks as f32;
            onward = core::array::from_fn(|age| {
                share * (age as f32 + 0.5) / PERIOD as f32 + onward.get(age + 1).unwrap_or(&0.0).max(onward[0])
            });
        }
        onward.into_iter().fold(0.0, f32::max)
    }

    #[test]
    fn no_way_to_sample_passes_the_mean_age_and_one_reaches_it() {
        for ticks in (10..=400).step_by(10).chain([700, 1150, 2000]) {
            let worst = worst_mean(ticks, |s| 2.0 * s).max(worst_mean(ticks, |s| 2.0 - 2.0 * s));
            assert!(worst <= 1.0001 * mean_age(1.0, ticks as f32 / 200.0), "{ticks}: {worst}");
        }
        assert!(worst_mean(150, |s| 2.0 * s) >= 0.9999 * mean_age(1.0, 0.75));
    }
}
