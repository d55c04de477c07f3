//! Validated reach tubes.
//!
//! If start + [0, T]·F(B) lies in the interior of a box B, no trajectory from the start
//! can reach B's edge before T, so all stay in that smaller set. B is guessed and enlarged
//! a bounded number of times. If none passes, there is no tube and nothing is certified.

use crate::Real;
use crate::kernels::{Arguments, Kernels, kernel};
use crate::number::ball::Ball;
use crate::size::{Array, Size, put};

/// Guesses beyond one for each state, which a chain of integrators at rest needs.
const SPARE_GUESSES: usize = 8;
/// Dynamics that are too fast for one step are followed in this many, a power of two.
const PIECES: u8 = 16;

type StateBox<K> = Array<<K as Kernels>::States, Ball<<K as Kernels>::Scalar>>;

/// Boxes around x and ẋ from the sample to the horizon.
pub(crate) struct Tube<K: Kernels> {
    pub(crate) region: StateBox<K>,
    pub(crate) rate: StateBox<K>,
}

impl<K: Kernels> Tube<K> {
    /// The tube of the dynamics in kernel `RATE`. Its boxes are unknown if it cannot be validated.
    #[inline(always)]
    pub(crate) fn new<const RATE: u8>(kernels: &K, arguments: &Arguments<'_, K::Scalar>, horizon: K::Scalar) -> Self {
        let mut tube = Self::unknown(kernels);
        let mut start = tube.region.clone();
        kernels.run::<{ kernel::START }>(0, arguments, |row, _, ball| put(start.as_mut(), row, ball));
        if !tube.step::<RATE>(kernels, arguments, &start, horizon)
            && !tube.in_pieces::<RATE>(kernels, arguments, &mut start, horizon)
        {
            tube.region.as_mut().fill(Ball::UNKNOWN);
            tube.rate.as_mut().fill(Ball::UNKNOWN);
        }
        tube
    }

    #[inline(always)]
    fn unknown(kernels: &K) -> Self {
        let unknown = kernels.sizes().states.filled(Ball::UNKNOWN);
        Self { region: unknown.clone(), rate: unknown }
    }

    /// Becomes the tube from `start`, and tells whether that was validated.
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    fn step<const RATE: u8>(
        &mut self,
        kernels: &K,
        arguments: &Arguments<'_, K::Scalar>,
        start: &StateBox<K>,
        duration: K::Scalar,
    ) -> bool {
        let mut guess = start.clone();
        for _ in 0..SPARE_GUESSES + start.as_ref().len() {
            let over_guess = Arguments { region: guess.as_ref(), ..*arguments };
            kernels.run::<RATE>(0, &over_guess, |row, _, ball| put(self.rate.as_mut(), row, ball));
            let (mut validated, mut finite) = (true, true);
            let sides = self.region.as_mut().iter_mut().zip(guess.as_mut());
            for ((side, guess), (&start, &rate)) in sides.zip(start.as_ref().iter().zip(self.rate.as_ref())) {
                *side = start.swept(rate, duration);
                if !guess.surrounds(*side) {
                    (validated, finite) = (false, finite && side.is_finite());
                    *guess = enlarged(*side, start);
                }
            }
            if validated || !finite {
                return validated;
            }
        }
        false
    }

    #[cold]
    #[inline(never)]
    fn in_pieces<const RATE: u8>(
        &mut self,
        kernels: &K,
        arguments: &Arguments<'_, K::Scalar>,
        start: &mut StateBox<K>,
        horizon: K::Scalar,
    ) -> bool {
        let (duration, mut piece) = (piece_of(horizon), Self::unknown(kernels));
        for index in 0..PIECES {
            if !piece.step::<RATE>(kernels, arguments, start, duration) {
                return false;
            }
            for (start, rate) in start.as_mut().iter_mut().zip(piece.rate.as_ref()) {
                *start = start.rounded_sum(rate.rounded_product(Ball::exact(duration)));
            }
            for (whole, part) in [(&mut self.region, &piece.region), (&mut self.rate, &piece.rate)] {
                for (side, &part) in whole.as_mut().iter_mut().zip(part.as_ref()) {
                    *side = if index == 0 { part } else { side.hull(part) };
                }
            }
        }
        true
    }
}

fn piece_of<T: Real>(horizon: T) -> T {
    horizon / T::of(PIECES.into()) + T::TINY
}

/// The next guess: `side`, with half its growth from `start` again, and room for rounding if it did not grow.
#[inline]
fn enlarged<T: Real>(side: Ball<T>, start: Ball<T>) -> Ball<T> {
    Ball::new(side.mid, side.rad + T::of(0.5) * (side.rad - start.rad)).padded(16.0)
}
