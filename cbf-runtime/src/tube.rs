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
    #[inline]
    pub(crate) fn new<const RATE: u8>(kernels: &K, arguments: &Arguments<'_, K::Scalar>, horizon: K::Scalar) -> Self {
        let mut start = kernels.sizes().states.filled(Ball::UNKNOWN);
        kernels.run::<{ kernel::START }>(0, arguments, |row, _, ball| put(start.as_mut(), row, ball));
        Self::step::<RATE>(kernels, arguments, &start, horizon)
            .or_else(|| Self::in_pieces::<RATE>(kernels, arguments, start, horizon))
            .unwrap_or_else(|| Self::unknown(kernels))
    }

    /// A tube that proves nothing.
    #[inline]
    pub(crate) fn unknown(kernels: &K) -> Self {
        let unknown = kernels.sizes().states.filled(Ball::UNKNOWN);
        Self { region: unknown.clone(), rate: unknown }
    }

    #[inline(always)]
    fn step<const RATE: u8>(
        kernels: &K,
        arguments: &Arguments<'_, K::Scalar>,
        start: &StateBox<K>,
        duration: K::Scalar,
    ) -> Option<Self> {
        let mut tube = Self { region: start.clone(), rate: start.clone() };
        let mut guess = start.clone();
        for _ in 0..SPARE_GUESSES + start.as_ref().len() {
            let over_guess = Arguments { region: guess.as_ref(), ..*arguments };
            kernels.run::<RATE>(0, &over_guess, |row, _, ball| put(tube.rate.as_mut(), row, ball));
            let mut validated = true;
            let sides = tube.region.as_mut().iter_mut().zip(guess.as_mut());
            for ((side, guess), (&start, &rate)) in sides.zip(start.as_ref().iter().zip(tube.rate.as_ref())) {
                *side = swept(start, rate, duration);
                if !guess.surrounds(*side) {
                    validated = false;
                    *guess = enlarged(*side, start);
                }
            }
            if validated {
                return Some(tube);
            }
        }
        None
    }

    #[cold]
    #[inline(never)]
    fn in_pieces<const RATE: u8>(
        kernels: &K,
        arguments: &Arguments<'_, K::Scalar>,
        mut start: StateBox<K>,
        horizon: K::Scalar,
    ) -> Option<Self> {
        let duration = piece_of(horizon);
        let mut whole: Option<Self> = None;
        for _ in 0..PIECES {
            let mut piece = Self::step::<RATE>(kernels, arguments, &start, duration)?;
            for (start, rate) in start.as_mut().iter_mut().zip(piece.rate.as_ref()) {
                *start = start.rounded_sum(rate.rounded_product(Ball::exact(duration)));
            }
            if let Some(earlier) = &whole {
                widen(piece.region.as_mut(), earlier.region.as_ref());
                widen(piece.rate.as_mut(), earlier.rate.as_ref());
            }
            whole = Some(piece);
        }
        whole
    }
}

fn piece_of<T: Real>(horizon: T) -> T {
    horizon / T::of(PIECES.into()) + T::TINY
}

fn widen<T: Real>(sides: &mut [Ball<T>], others: &[Ball<T>]) {
    sides.iter_mut().zip(others).for_each(|(side, other)| *side = side.hull(*other));
}

/// start + [0, duration]·rate.
#[inline]
fn swept<T: Real>(start: Ball<T>, rate: Ball<T>, duration: T) -> Ball<T> {
    let halfway = T::of(0.5) * (duration * rate.mid);
    let rad = start.rad + (halfway.abs() + duration * rate.rad);
    // Mid is rounded twice and rad three times.
    Ball::new(start.mid + halfway, rad).padded(8.0)
}

/// The next guess: `side`, with half its growth from `start` again, and room for rounding if it did not grow.
#[inline]
fn enlarged<T: Real>(side: Ball<T>, start: Ball<T>) -> Ball<T> {
    Ball::new(side.mid, side.rad + T::of(0.5) * (side.rad - start.rad)).padded(16.0)
}
