//! Validated reach tubes.
//!
//! If start + [0, T]·F(B) lies in the interior of a box B, no trajectory from the start
//! can reach B's edge before T, so all stay in that smaller set. B is guessed and enlarged
//! a bounded number of times. If none passes, there is no tube and nothing is certified.

use crate::arguments::{Arguments, side};
use crate::design::Closure;
use crate::kernels::{Kernels, kernel};
use crate::number::ball::Ball;
use crate::number::real::Float;
use crate::size::{Array, Size, put};
use crate::work::Work;

/// Guesses beyond one for each state, which a chain of integrators at rest needs.
const SPARE_GUESSES: usize = 8;
/// Dynamics that are too fast for one step are followed in this many.
const PIECES: u8 = 16;

pub(crate) type StateBox<K> = Array<<K as Kernels>::States, Ball<<K as Kernels>::Scalar>>;

/// Boxes around x and ẋ over some time. They are unknown for the states that the tube does not hold.
pub(crate) struct Tube<K: Kernels> {
    pub(crate) region: StateBox<K>,
    pub(crate) rate: StateBox<K>,
}

impl<K: Kernels> Tube<K> {
    #[inline(always)]
    pub(crate) fn unknown(kernels: &K) -> Self {
        let states = kernels.sizes().states;
        Self { region: states.filled(Ball::UNKNOWN), rate: states.filled(Ball::UNKNOWN) }
    }
}

/// The trajectories of the dynamics in kernel `RATE`, for one of the design's tubes.
///
/// Boxes are written in place, and only at that tube's states, which may be few of the model's.
pub(crate) struct Flow<'a, K: Kernels, const RATE: u8> {
    pub(crate) kernels: &'a K,
    pub(crate) tube: usize,
    /// With the inputs that may act in `input_region`.
    pub(crate) arguments: Arguments<'a, K::Scalar>,
}

impl<K: Kernels, const RATE: u8> Flow<'_, K, RATE> {
    #[inline(always)]
    fn closure(&self) -> (Closure, &[usize]) {
        let design = self.kernels.design();
        let closure = design.tubes.get(self.tube).copied().unwrap_or_default();
        (closure, design.tube_states.get(closure.states[0]..closure.states[1]).unwrap_or(&[]))
    }

    /// Sets each of its sides of `to` to `function` of that side and `other`'s.
    #[inline(always)]
    pub(crate) fn update(
        &self,
        to: &mut StateBox<K>,
        other: &StateBox<K>,
        function: impl Fn(Ball<K::Scalar>, Ball<K::Scalar>) -> Ball<K::Scalar>,
    ) {
        for &state in self.closure().1 {
            if let Some(ball) = to.as_mut().get_mut(state) {
                *ball = function(*ball, side(other.as_ref(), state));
            }
        }
    }

    /// The states that the estimate allows.
    #[inline(always)]
    pub(crate) fn start(&self) -> StateBox<K> {
        let mut start = self.kernels.sizes().states.filled(Ball::UNKNOWN);
        self.kernels
            .run::<{ kernel::START }>(self.tube, &self.arguments, |row, _, ball| put(start.as_mut(), row, ball));
        start
    }

    /// Moves `start` to the end of `tube`, which took `duration` from there.
    #[inline(always)]
    pub(crate) fn advance(&self, start: &mut StateBox<K>, tube: &Tube<K>, duration: K::Scalar) {
        self.update(start, &tube.rate, |start, rate| start.rounded_sum(rate.rounded_product(Ball::exact(duration))));
    }

    /// The tube from the sample to `horizon`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn tube(&self, horizon: K::Scalar, work: &mut Work) -> Tube<K> {
        let mut tube = Tube::unknown(self.kernels);
        self.enclose(&self.start(), horizon, &mut tube, work);
        tube
    }

    /// Writes the tube from `start` over `horizon`. Its boxes are unknown if it cannot be validated.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn enclose(&self, start: &StateBox<K>, horizon: K::Scalar, tube: &mut Tube<K>, work: &mut Work) {
        if !self.step(start, &mut start.clone(), horizon, tube, work) {
            // Only copies go out of line, so that the originals can stay in registers.
            *tube = Self { ..*self }.hull_of_pieces(start.clone(), horizon, work);
        }
    }

    #[cold]
    #[inline(never)]
    fn hull_of_pieces(&self, start: StateBox<K>, horizon: K::Scalar, work: &mut Work) -> Tube<K> {
        let (mut whole, mut is_first) = (Tube::unknown(self.kernels), true);
        let validated = self.each_piece(start, horizon, PIECES, work, |piece, _| {
            for (whole, piece) in [(&mut whole.region, &piece.region), (&mut whole.rate, &piece.rate)] {
                self.update(whole, piece, |whole, piece| if is_first { piece } else { whole.hull(piece) });
            }
            is_first = false;
            true
        });
        if validated { whole } else { Tube::unknown(self.kernels) }
    }

    /// Visits the tubes of `count` equal spans that cover the time up to `horizon`, for as long as `visit`
    /// agrees. Tells whether it visited them all. `count` is rounded up to a power of two, which divides exactly.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn each_piece(
        &self,
        mut start: StateBox<K>,
        horizon: K::Scalar,
        count: u8,
        work: &mut Work,
        mut visit: impl FnMut(&Tube<K>, &mut Work) -> bool,
    ) -> bool {
        let count = count.clamp(1, 128).next_power_of_two();
        let duration = horizon / K::Scalar::of(count.into()) + K::Scalar::TINY;
        let (mut guess, mut piece) = (start.clone(), Tube::unknown(self.kernels));
        for _ in 0..count {
            let is_validated = self.step(&start, &mut guess, duration, &mut piece, work);
            if !(is_validated && work.spend(self.closure().0.next_piece) && visit(&piece, work)) {
                return false;
            }
            self.advance(&mut start, &piece, duration);
            self.update(&mut guess, &start, |_, start| start);
            self.update(&mut guess, &piece.rate, |start, rate| start.swept(rate, duration).enlarged(start));
        }
        true
    }

    /// Writes the tube from `start` over `duration`, and tells whether that was validated.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn step(
        &self,
        start: &StateBox<K>,
        guess: &mut StateBox<K>,
        duration: K::Scalar,
        tube: &mut Tube<K>,
        work: &mut Work,
    ) -> bool {
        let (closure, states) = self.closure();
        for _ in 0..SPARE_GUESSES + states.len() {
            if !work.spend(if RATE == kernel::RATE { closure.guess } else { closure.linearised_guess }) {
                return false;
            }
            let over_guess = Arguments { region: guess.as_ref(), ..self.arguments };
            self.kernels.run::<RATE>(self.tube, &over_guess, |row, _, ball| put(tube.rate.as_mut(), row, ball));
            let (mut validated, mut finite) = (true, true);
            for &state in states {
                let sides = (start.as_ref().get(state), tube.rate.as_ref().get(state), guess.as_mut().get_mut(state));
                let (Some(&start), Some(&rate), Some(guess)) = sides else { return false };
                let side = start.swept(rate, duration);
                put(tube.region.as_mut(), state, side);
                if !guess.surrounds(side) {
                    (validated, finite) = (false, finite && side.is_finite());
                    *guess = side.enlarged(start);
                }
            }
            if validated || !finite {
                return validated;
            }
        }
        false
    }
}
