//! What the backup can command during one step: its range, and a linear function of the sampled state that it stays near.
//!
//! Forms take each state over its own range. Under feedback the states are strongly correlated, so a sum of several is far narrower
//! than that suggests. Such a value is *watched*: its width is guessed, used, and then confirmed on the zonotope.

use super::tube::{Tube, above, joined};
use crate::affine::form::Leaf;
use crate::affine::listing::within;
use crate::affine::matrix::{at, dot, larger, magnitudes, smaller};
use crate::affine::operation::Operation;
use crate::function::Function;
use crate::number::ball::Ball;
use crate::number::real::{Float, Real};
use crate::size::put;

/// How many numbers a [`Watch`] has.
pub(super) const WATCH: usize = 6;

/// A watched value is within `noise` of `centre` + `base` + its slopes times the sampled state's distance from the zonotope's centre.
#[derive(Clone, Copy)]
pub(super) struct Watch {
    pub(super) centre: f32,
    pub(super) base: f32,
    pub(super) noise: f32,
    /// The guess at its distance from `centre`.
    pub(super) guess: f32,
    /// The guess if anything relies on it, and else +∞. It is negative if nothing needs the value's close range either.
    pub(super) limit: f32,
    /// That distance as it was found.
    pub(super) found: f32,
}

/// The run's own evaluation of a sum is off by at most 12 roundings of its terms, and that of a function by 32 of 1 + |x| + |f(x)|.
/// Each value of the backup buys this much more reserve.
const UNITS_OF_RUN: f32 = 64.0;

impl<T: Real> Tube<'_, '_, T> {
    pub(super) fn watch(&self, index: usize) -> Watch {
        let numbers = self.watched.row(index).last_chunk().copied().unwrap_or([f32::NAN; WATCH]);
        let [centre, base, noise, guess, limit, found] = numbers;
        Watch { centre, base, noise, guess, limit, found }
    }

    pub(super) fn set_watch(&mut self, index: usize, Watch { centre, base, noise, guess, limit, found }: Watch) {
        if let Some(numbers) = self.watched.row_mut(index).last_chunk_mut() {
            *numbers = [centre, base, noise, guess, limit, found];
        }
    }

    /// The index of the first sum of inputs. The values that this backup watches come before it, and then its commands.
    pub(super) fn first_mixture(&self) -> usize {
        within(self.pipe.listing.indices, self.backup.watched).len() + self.inputs.len()
    }

    /// How many of all three there are.
    pub(super) fn watch_count(&self) -> usize {
        self.first_mixture() + self.tables.mixtures
    }

    fn buy_reserve(&mut self, register: usize, size: T) {
        if let Some(head) = self.pipe.forms.heads.get_mut(register) {
            let more = T::units(UNITS_OF_RUN) * (head.centre.abs() + head.width + size);
            (head.rest, head.width) = (head.rest + more, head.width + more);
        }
    }

    /// What an estimate may be off by besides its error, as it may have been rounded on its way in.
    fn estimate_rounding(&self, state: usize) -> f32 {
        let size = |own: &super::tube::State<T>| own.guess.mid.abs() + own.guess.rad + own.error + own.remoteness;
        let lately = self.history.widened(state, [0.0; 2]);
        self.states.get(state).map_or(f32::NAN, |own| above(T::units(4.0) * (size(own) + T::of(lately[1] - lately[0]))))
    }

    /// Loads all that the backup can have read at a sample whose input acts in this step.
    fn load_estimates(&mut self) {
        for index in 0..self.states.len() {
            let (Some(&state), rounding) = (self.states.get(index), self.estimate_rounding(index)) else { return };
            let (offset, radius) = ((state.guess.mid - state.centre).to_f32(), state.guess.rad.to_f32());
            let now = [offset - radius, offset + radius];
            let [lo, hi] = if state.is_free { now } else { self.history.widened(index, now) };
            let middle = state.centre + T::of(0.5 * (lo + hi));
            let radius = 0.5 * (hi - lo) + above(state.error) + 2.0 * rounding;
            let radius = radius + f32::units(16.0) * (radius + lo.abs() + hi.abs()) + 1e-12;
            put(self.offsets, index, if state.is_free { 0.0 } else { (middle - state.centre).to_f32() });
            put(self.direction, index, rounding);
            self.pipe.forms.load(index, Leaf::still(Ball::new(middle, T::of(radius))), 1 + index);
            self.buy_reserve(index, T::ZERO);
        }
        let (first, lag, duration) = (self.pipe.first_single(), T::of(self.history.lag), T::of(self.duration));
        self.pipe.load_singles(|given| {
            let lately = joined(given.start.swept(given.rate.negated(), lag), given.start.swept(given.rate, duration));
            Leaf::still(lately.spread(Ball::exact(given.error)).padded(8.0))
        });
        (first..first + self.pipe.listing.contents.parameters).for_each(|register| self.buy_reserve(register, T::ZERO));
    }

    /// The most that the state error can add to a sum of the states.
    pub(super) fn error_along(&self, slopes: impl Iterator<Item = f32>) -> f32 {
        let errors = slopes.zip(self.states.iter()).filter(|own| own.0 != 0.0);
        let errors = errors.map(|(slope, state)| slope.abs() * above(state.error));
        let [sum, squares] = errors.fold([0.0; 2], |[sum, squares], error| [sum + error, squares + error * error]);
        if self.tables.is_ball { smaller(sum, Ball::exact(squares + 1e-36).root_above().mid) } else { sum }
    }

    /// Takes the slopes of a register, and narrows it to the guess if that is closer. It returns the noise but for the state error's.
    fn take_watched(&mut self, index: usize, register: u16) -> f32 {
        let (head, coefficients) = (self.pipe.forms.head(register), self.pipe.forms.coefficients(register.into()));
        let (count, slopes) = (self.states.len(), self.watched.row_mut(index));
        let mut loose = at(coefficients, 0).abs();
        loose += coefficients.iter().skip(1 + count).map(|coefficient| coefficient.abs()).sum::<f32>();
        for (state, (own, slope)) in self.states.iter().zip(slopes.iter_mut()).enumerate() {
            let coefficient = at(coefficients, 1 + state);
            if own.is_free || coefficient == 0.0 {
                (*slope, loose) = (0.0, loose + coefficient.abs());
                continue;
            }
            *slope = coefficient / self.pipe.span(state).to_f32();
            loose += slope.abs() * at(self.direction, state);
        }
        let slopes = self.watched.row(index);
        let errors = self.error_along(slopes.iter().copied());
        let (base, width, centre) = (-dot(slopes, self.offsets), above(head.width), head.centre.to_f32());
        let rounding = self.tables.layout.rounding() * (width + magnitudes(slopes, self.offsets));
        let own_noise = above(head.rest) + loose + rounding;
        let (noise, guess) = (own_noise + errors, self.watch(index).guess);
        let [lo, hi] = self.history.widened(count + index, [centre; 2]);
        let reach = larger(guess, larger(centre - lo, hi - centre) + f32::units(4.0) * centre.abs());
        // The narrower form must still have its reserve.
        let reach = T::of(reach + 2.0 * rounding) + T::units(2.0 * UNITS_OF_RUN) * (head.centre.abs() + head.width);
        let is_narrower = reach < head.width;
        if let Some(head) = self.pipe.forms.heads.get_mut(usize::from(register)).filter(|_| is_narrower) {
            head.width = reach;
        }
        let limit = if is_narrower { guess } else { f32::INFINITY };
        self.set_watch(index, Watch { centre, base, noise, guess, limit, found: width });
        own_noise
    }

    /// Fills in each input's command and feedback.
    pub(super) fn enclose_commands(&mut self) {
        self.load_estimates();
        let (listing, routine) = (self.pipe.listing, self.backup.routine);
        let (watched, mut next) = (within(listing.indices, self.backup.watched), 0);
        for (position, (node, terms, _)) in listing.steps(&routine).enumerate() {
            let size = match (node.0, terms.first()) {
                (Operation::Call(Function::Sqrt | Function::Exp), _) => T::ZERO,
                (Operation::Call(_) | Operation::SoftMax, _) => {
                    terms.iter().fold(T::ONE, |size, term| size + self.pipe.forms.head(term.2).range().magnitude().mid)
                }
                _ => T::ZERO,
            };
            self.pipe.forms.run_narrowly((&[node], terms), &mut self.pipe.adjoint_tape);
            // The error of a tangent grows with its slope.
            let value = self.pipe.forms.head(node.1).range().magnitude().mid;
            let is_tangent = node.0 == Operation::Call(Function::Tan);
            self.buy_reserve(node.1.into(), if is_tangent { size * (T::ONE + value * value) } else { size });
            if watched.get(next).is_some_and(|&own| usize::from(own) == position) {
                self.take_watched(next, node.1);
                next += 1;
            }
        }
        for input in 0..self.inputs.len() {
            let register = listing.results(&routine).get(input).copied().unwrap_or(crate::affine::NOWHERE);
            let own_noise = self.take_watched(watched.len() + input, register);
            self.clamp(input, watched.len() + input, register, own_noise);
        }
    }

    /// Takes the line that is nearest the clamp on a command's range. The clamp less any line has its extremes at the ends and the corners.
    fn clamp(&mut self, input: usize, index: usize, register: u16, own_noise: f32) {
        let (head, watch) = (self.pipe.forms.head(register), self.watch(index));
        let Some(own) = self.inputs.get_mut(input) else { return };
        let ([lo, hi], [first, last]) = (own.clamp, [head.range().lower(), head.range().upper()]);
        if !head.range().is_finite() {
            // Whatever the formula gives, the command is clamped.
            own.commanded = Ball::exact(lo).hull(Ball::exact(hi));
            (own.level, own.noise) = (own.commanded.mid, above(own.commanded.rad));
            own.own_noise = own.noise;
            self.feedback.row_mut(input).fill(0.0);
            return self.set_watch(index, Watch { limit: -1.0, ..watch });
        }
        let clamped = |value: T| value.at_least(lo).at_most(hi);
        let (least, most) = (clamped(first), clamped(last));
        let run = (last - first.at_least(lo)).at_least(last.at_most(hi) - first);
        let slope = ((most - least) / run).to_f32();
        let slope = if slope > 0.0 { slope.min(1.0) } else { 0.0 };
        let gaps = [first, last, lo, hi].map(|value| value.at_least(first).at_most(last));
        let [gap, others @ ..] = gaps.map(|value| clamped(value) - T::of(slope) * (value - head.centre));
        let [below, over] = [others.into_iter().fold(gap, T::at_most), others.into_iter().fold(gap, T::at_least)];
        let rounding =
            T::units(16.0) * (least.abs() + most.abs() + T::of(slope) * (head.width + T::of(watch.base.abs())));
        own.commanded = Ball::exact(least).hull(Ball::exact(most));
        own.level = T::of(0.5) * (below + over) + T::of(slope) * T::of(watch.base);
        let gap = above(T::of(0.5) * (over - below) + rounding);
        (own.noise, own.own_noise) = (gap + slope * watch.noise, gap + slope * own_noise);
        let feedback = self.feedback.row_mut(input).iter_mut().zip(self.watched.row(index));
        feedback.for_each(|(feedback, own)| *feedback = slope * own);
        // A command that is plainly saturated is not worth a look at the zonotope.
        let margin = T::of(2.0) * head.width;
        if watch.limit == f32::INFINITY && (first - margin > hi || last + margin < lo) {
            self.set_watch(index, Watch { limit: -1.0, ..watch });
        }
    }

    /// Finds each watched value's range on the zonotope.
    pub(super) fn measure_watched(&mut self) {
        let states = self.states.len();
        for index in 0..self.first_mixture() {
            let mut watch = self.watch(index);
            let mut range = [-watch.found, watch.found];
            if watch.limit >= 0.0 {
                let [lo, hi] = self.chain.extent(self.watched.row(index).get(..states).unwrap_or_default());
                let noise = watch.noise + f32::units(8.0) * (lo.abs() + hi.abs() + watch.base.abs() + watch.noise);
                // Both ranges hold it. The form's own relies on no guess at this value.
                range = [larger(range[0], watch.base + lo - noise), smaller(range[1], watch.base + hi + noise)];
                watch.found = larger(-range[0], range[1]);
            }
            self.set_watch(index, watch);
            let slip = f32::units(4.0) * (watch.centre.abs() + watch.found);
            let range = [watch.centre + range[0] - slip, watch.centre + range[1] + slip];
            put(self.history.present().ranges, states + index, range);
        }
    }
}
