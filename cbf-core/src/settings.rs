//! The period and the error bounds, given at run time.

use crate::Real;
use crate::number::ball::Ball;

/// A bound on an error with `N` components.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum ErrorBound<T, const N: usize> {
    /// The radius of a 2-norm ball.
    Ball(T),
    /// A half-width for each axis.
    Box([T; N]),
}

/// The period and error bounds of one call to `filter_with`.
///
/// Start from the system's `SETTINGS`, which holds the declared ones. A filter is
/// compiled for the shape of bound that its model declares, a ball if it declares none.
/// It takes the other shape too, as the least bound of its own shape around it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings<T, const N: usize, const M: usize> {
    /// The longest time to the next sample.
    pub period: T,
    /// How far the true state may be from the estimate.
    pub state_error: ErrorBound<T, N>,
    /// How far the input that acts may be from the one returned.
    pub input_error: ErrorBound<T, M>,
}

impl<T, const N: usize, const M: usize> Settings<T, N, M> {
    /// Settings from their parts.
    pub const fn new(period: T, state_error: ErrorBound<T, N>, input_error: ErrorBound<T, M>) -> Self {
        Self { period, state_error, input_error }
    }
}

impl<T: Real, const N: usize> ErrorBound<T, N> {
    /// A number for each axis, for a filter that was compiled for the shape of `declared`.
    /// A negative or NaN bound stays so.
    #[doc(hidden)]
    #[inline(always)]
    pub fn per_axis(&self, declared: &Self) -> [T; N] {
        match (*self, declared) {
            (Self::Ball(radius), _) => [radius; N],
            (Self::Box(widths), Self::Ball(_)) => radius_around(&widths).map_or(widths, |radius| [radius; N]),
            (Self::Box(widths), _) => widths,
        }
    }
}

/// The radius of a ball around a box, unless the box has one axis or a half-width that is not valid.
#[inline(always)]
pub fn radius_around<T: Real>(widths: &[T]) -> Option<T> {
    (widths.len() > 1 && widths.iter().all(|&width| width >= T::ZERO)).then(|| {
        let squares = widths.iter().map(|&width| Ball::exact(width).rounded_product(Ball::exact(width)));
        squares.fold(Ball::exact(T::ZERO), Ball::rounded_sum).root_above().mid
    })
}
