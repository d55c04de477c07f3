//! Closer bounds for a state that its own command brakes, such as a speed under −8·v.
//!
//! The zonotope takes a clamp's corner and the input's age as noise of one size on both sides. But a state can only leave its
//! range through a face, and there the command is plainly against it. So each face is moved by the rate at that face alone.
//! The same goes for a state that damps itself, such as a lag behind a clamped command.

use super::tube::{Phase, Tube, above};
use crate::affine::listing::within;
use crate::affine::matrix::{at, larger, smaller};
use crate::number::real::{Float, Real};
use crate::size::put;

/// One face of one state, mirrored so that it is the upper one.
struct Face {
    /// The command is within `noise` of `level` + `slope`·y at the sample, and then clamped.
    level: f32,
    slope: f32,
    noise: f32,
    clamp: [f32; 2],
    /// The most that y has been lately.
    highest: f32,
    /// The rate is at most the first plus the second times the command: in this step, and in any of the latest.
    now: [f32; 2],
    lately: [f32; 2],
    /// How far y can have risen under an earlier input since the sample.
    head_start: f32,
    /// lag/(1 − k·lag), as below.
    reach: f32,
}

impl Face {
    /// The most that the rate can be, if y was at least `sampled` at the sample.
    fn rate(&self, [free, gain]: [f32; 2], sampled: f32) -> f32 {
        let [first, last] = [smaller(sampled, self.highest), self.highest].map(|y| self.level + self.slope * y);
        let noise = self.noise + f32::units(16.0) * (self.level.abs() + first.abs() + last.abs());
        let command = if gain > 0.0 { larger(first, last) + noise } else { smaller(first, last) - noise };
        let driven = gain * smaller(larger(command, self.clamp[0]), self.clamp[1]);
        free + driven + f32::units(16.0) * (free.abs() + driven.abs())
    }

    /// The same where y is at `face` or above now. It has risen by at most the lag times the rate that the sample gave,
    /// and that rate changes by at most k for each unit of y. So while k·lag < 1, the sample was not much lower.
    fn rate_at(&self, face: f32) -> f32 {
        let start = face - self.head_start;
        let rise = self.reach * larger(self.rate(self.lately, start), 0.0);
        self.rate(self.now, start - rise - f32::units(16.0) * (face.abs() + self.head_start + rise))
    }

    /// Where a face that starts at `face` can be after `duration`. It moves steadily, and no slower than the state can at its lowest.
    fn moved(&self, face: f32, duration: f32) -> f32 {
        let next = |rate: f32| self.rate_at(face + duration * smaller(rate, 0.0));
        let outer = self.rate_at(face);
        let rate = match (outer < 0.0).then(|| next(outer)) {
            Some(guess) if guess != outer => larger(guess, next(guess)),
            _ => outer,
        };
        let moved = duration * rate;
        face + moved + f32::units(16.0) * (face.abs() + moved.abs()) + 1e-20
    }
}

impl<T: Real> Tube<'_, '_, T> {
    fn face(&mut self, [state, input]: [usize; 2], sign: f32) -> Option<Face> {
        let index = self.first_mixture() - self.inputs.len() + input;
        let (own, watch, slopes) = (*self.inputs.get(input)?, self.watch(index), self.watched.row(index));
        (watch.limit >= 0.0).then_some(())?;
        let (slope, mut noise) = (at(slopes, state), watch.noise + f32::units(4.0) * watch.centre.abs());
        let mut highest = f32::NAN;
        for (other, slope) in slopes.iter().enumerate().take(self.states.len()) {
            if other == state || *slope != 0.0 {
                let [lo, hi] = self.lately(other);
                if other == state {
                    highest = larger(sign * lo, sign * hi) + f32::units(16.0) * larger(-lo, hi);
                } else {
                    noise += 1.0001 * slope.abs() * larger(-lo, hi);
                }
            }
        }
        let clamp = [-above(-own.clamp[0]), above(own.clamp[1])];
        // A clamp that is rounded outward may move a command inward too, by no more than this.
        let error = above(own.error) + f32::units(4.0) * larger(clamp[0].abs(), clamp[1].abs());
        let (now, lately, fastest) = self.history.drives([state, input], sign, (clamp, error));
        let (level, head_start) = (watch.centre + watch.base, 1.0001 * self.delay * larger(fastest, 0.0));
        let room = Some(0.99 - (lately[1] * slope).abs() * self.history.lag).filter(|&room| room > 0.0)?;
        Some(Face {
            level,
            slope: sign * slope,
            noise,
            clamp,
            highest,
            now,
            lately,
            head_start,
            reach: self.history.lag / room,
        })
    }

    /// Where the faces of a state that damps itself can be after this step. With ẏ ≤ a + m·y and m < 0, a face that moves steadily
    /// is never passed if its rate is at least a + m·y at both of its ends.
    fn damped_faces(&mut self, state: usize, [lo, hi]: [f32; 2]) -> [f32; 2] {
        let ([middle, spread, own], offset) = (self.history.own_rate(state), at(self.offsets, state));
        let slope = own / at(self.chain.inclusion.radii, state);
        [(-1.0, lo), (1.0, hi)].map(|(sign, face)| {
            let size = middle.abs() + spread + slope.abs() * (face.abs() + offset.abs());
            let first = sign * (middle + slope * (face - offset)) + spread + f32::units(32.0) * size;
            let moved = self.duration * larger(first, first / (1.0 - slope * self.duration));
            let next = sign * face + moved + f32::units(16.0) * (face.abs() + moved.abs()) + 1e-20;
            sign * if slope < 0.0 && !next.is_nan() { next } else { f32::INFINITY }
        })
    }

    /// Gives the chain a range for each such state at the end of this step.
    pub(super) fn move_faces(&mut self) {
        let pairs = within(self.pipe.listing.indices, self.backup.braked).as_chunks::<2>().0;
        for state in 0..self.states.len() {
            let is_damped = self.history.present().gains.at(self.inputs.len() + state, state) < 0.0;
            let start =
                self.chain.faces.get(state).filter(|_| is_damped && self.rate(state).is_some()).map(|own| own[0]);
            let end = start.map_or([f32::NEG_INFINITY, f32::INFINITY], |start| self.damped_faces(state, start));
            self.chain.faces.get_mut(state).into_iter().for_each(|faces| faces[1] = end);
        }
        let pairs = if self.phase == Phase::Backup { pairs } else { &[] };
        for pair in pairs.iter().map(|pair| pair.map(usize::from)) {
            let Some(&[[lo, hi], damped]) = self.chain.faces.get(pair[0]) else { continue };
            let duration = self.duration;
            let [lo, hi] = [(-1.0, lo), (1.0, hi)].map(|(sign, face)| {
                let moved = self.face(pair, sign).map_or(f32::NAN, |own| own.moved(sign * face, duration));
                sign * if moved.is_nan() { f32::INFINITY } else { moved }
            });
            if self.states.get(pair[0]).is_some_and(|state| !state.is_free) {
                self.chain
                    .faces
                    .get_mut(pair[0])
                    .into_iter()
                    .for_each(|faces| put(faces, 1, [larger(lo, damped[0]), smaller(hi, damped[1])]));
            }
        }
    }
}
