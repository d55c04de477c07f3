//! Validated reach tubes.
//!
//! If start + [0, T]·F(B) lies in the interior of a box B, no trajectory from the start
//! can reach B's edge before T, so all stay in that smaller set. B is guessed and enlarged
//! a bounded number of times. If none passes, there is no tube and nothing is certified.

use crate::Real;
use crate::arguments::Arguments;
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
    /// Grows to hold `other` too.
    #[inline(always)]
    pub(crate) fn join(&mut self, other: &Self) {
        for (own, other) in [(&mut self.region, &other.region), (&mut self.rate, &other.rate)] {
            own.as_mut().iter_mut().zip(other.as_ref()).for_each(|(side, &other)| *side = side.hull(other));
        }
    }

    /// Around the states at the end of this tube, which took `duration` from `start`.
    #[inline(always)]
    pub(crate) fn advance(&self, start: &mut StateBox<K>, duration: K::Scalar) {
        for (start, rate) in start.as_mut().iter_mut().zip(self.rate.as_ref()) {
            *start = start.rounded_sum(rate.rounded_product(Ball::exact(duration)));
        }
    }
}

/// The trajectories of the dynamics in kernel `RATE`, for one of the design's tubes.
pub(crate) struct Flow<'a, K: Kernels, const RATE: u8> {
    kernels: &'a K,
    arguments: Arguments<'a, K::Scalar>,
    tube: usize,
    pub(crate) start: StateBox<K>,
}

impl<'a, K: Kernels, const RATE: u8> Flow<'a, K, RATE> {
    /// From the states that the estimate allows.
    #[inline(always)]
    pub(crate) fn new(kernels: &'a K, tube: usize, arguments: Arguments<'a, K::Scalar>) -> Self {
        let mut start = kernels.sizes().states.filled(Ball::UNKNOWN);
        kernels.run::<{ kernel::START }>(tube, &arguments, |row, _, ball| put(start.as_mut(), row, ball));
        Self { kernels, arguments, tube, start }
    }

    /// The same start, under other inputs.
    #[inline(always)]
    pub(crate) fn under(self, input_region: &'a [Ball<K::Scalar>]) -> Self {
        Self { arguments: Arguments { input_region, ..self.arguments }, ..self }
    }

    /// From the start to `horizon`. Its boxes are unknown if it cannot be validated.
    #[inline(always)]
    pub(crate) fn tube(&self, horizon: K::Scalar, work: &mut Work) -> Tube<K> {
        let mut tube = self.unknown();
        if self.step(&self.start, self.start.clone(), horizon, &mut tube, work) {
            return tube;
        }
        // Only a copy goes out of line, so that the original can stay in registers.
        Self { start: self.start.clone(), ..*self }.hull_of_pieces(horizon, work)
    }

    #[cold]
    #[inline(never)]
    fn hull_of_pieces(&self, horizon: K::Scalar, work: &mut Work) -> Tube<K> {
        let mut whole: Option<Tube<K>> = None;
        let validated = self.each_piece(horizon, PIECES, work, |piece, _| {
            match &mut whole {
                Some(whole) => whole.join(piece),
                None => whole = Some(Tube { region: piece.region.clone(), rate: piece.rate.clone() }),
            }
            true
        });
        whole.filter(|_| validated).unwrap_or_else(|| self.unknown())
    }

    /// Visits the tubes of `count` equal spans that cover the time up to `horizon`, for as long as `visit`
    /// agrees. Tells whether it visited them all. `count` is a power of two.
    #[inline(always)]
    pub(crate) fn each_piece(
        &self,
        horizon: K::Scalar,
        count: u8,
        work: &mut Work,
        mut visit: impl FnMut(&Tube<K>, &mut Work) -> bool,
    ) -> bool {
        let duration = horizon / K::Scalar::of(count.into()) + K::Scalar::TINY;
        let (mut start, mut piece) = (self.start.clone(), self.unknown());
        let mut guess = start.clone();
        for _ in 0..count {
            if !(self.step(&start, guess.clone(), duration, &mut piece, work) && visit(&piece, work)) {
                return false;
            }
            piece.advance(&mut start, duration);
            for ((guess, &start), &rate) in guess.as_mut().iter_mut().zip(start.as_ref()).zip(piece.rate.as_ref()) {
                *guess = enlarged(start.swept(rate, duration), start);
            }
        }
        true
    }

    #[inline(always)]
    fn unknown(&self) -> Tube<K> {
        let unknown = self.kernels.sizes().states.filled(Ball::UNKNOWN);
        Tube { region: unknown.clone(), rate: unknown }
    }

    /// Writes the tube from `start` over `duration`, and tells whether that was validated.
    #[inline(always)]
    fn step(
        &self,
        start: &StateBox<K>,
        mut guess: StateBox<K>,
        duration: K::Scalar,
        tube: &mut Tube<K>,
        work: &mut Work,
    ) -> bool {
        let design = self.kernels.design();
        let Some(closure) = design.tubes.get(self.tube) else { return false };
        let Some(states) = design.tube_states.get(closure.states[0]..closure.states[1]) else { return false };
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
                    *guess = enlarged(side, start);
                }
            }
            if validated || !finite {
                return validated;
            }
        }
        false
    }
}

/// The next guess: `side`, with half its growth from `start` again, and room for rounding if it did not grow.
#[inline]
fn enlarged<T: Real>(side: Ball<T>, start: Ball<T>) -> Ball<T> {
    Ball::new(side.mid, side.rad + T::of(0.5) * (side.rad - start.rad)).padded(16.0)
}
