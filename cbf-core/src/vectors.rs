//! Conversions for nalgebra's fixed-size vectors.

use nalgebra::SVector;

use crate::{ErrorBound, Outcome, Real};

impl<T: Real, const M: usize, const K: usize> Outcome<T, M, K> {
    /// The input as a vector. Pass a vector to a filter as `&vector.into()`.
    pub fn input_vector(&self) -> SVector<T, M> {
        self.input.into()
    }
}

impl<T: Real, const M: usize, const K: usize> From<Outcome<T, M, K>> for SVector<T, M> {
    fn from(outcome: Outcome<T, M, K>) -> Self {
        outcome.input_vector()
    }
}

impl<T: Real, const N: usize> From<SVector<T, N>> for ErrorBound<T, N> {
    fn from(half_widths: SVector<T, N>) -> Self {
        Self::Box(half_widths.into())
    }
}
