//! Matrices known to within a radius in each entry, with rounding accounted for.

use nalgebra::DMatrix;

use crate::{Interval, radius};

/// Covers underflow.
const TINY: f64 = 1e-290;

#[derive(Clone, Debug)]
pub(crate) struct IntervalMatrix {
    pub(crate) mid: DMatrix<f64>,
    pub(crate) rad: DMatrix<f64>,
}

/// An upper bound of non-negative entries that were each rounded at most `roundings` times.
pub(crate) fn rounded_up(matrix: DMatrix<f64>, roundings: usize) -> DMatrix<f64> {
    matrix.map(|entry| entry * (1.0 + (roundings + 2) as f64 * f64::EPSILON) + TINY)
}

impl IntervalMatrix {
    pub(crate) fn exact(mid: DMatrix<f64>) -> Self {
        Self { rad: DMatrix::zeros(mid.nrows(), mid.ncols()), mid }
    }

    pub(crate) fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> Interval) -> Self {
        Self {
            mid: DMatrix::from_fn(rows, columns, |row, column| entry(row, column).midpoint()),
            rad: DMatrix::from_fn(rows, columns, |row, column| radius(entry(row, column))),
        }
    }

    pub(crate) fn entry(&self, row: usize, column: usize) -> Interval {
        Interval::point(self.mid[(row, column)]) + crate::symmetric(self.rad[(row, column)])
    }

    pub(crate) fn magnitude(&self) -> DMatrix<f64> {
        rounded_up(self.mid.abs() + &self.rad, 1)
    }

    pub(crate) fn plus(&self, other: &Self) -> Self {
        let mid = &self.mid + &other.mid;
        Self { rad: rounded_up(&self.rad + &other.rad + mid.abs() * f64::EPSILON, 3), mid }
    }

    pub(crate) fn scaled(&self, factor: Interval) -> Self {
        Self::from_fn(self.mid.nrows(), self.mid.ncols(), |row, column| self.entry(row, column) * factor)
    }

    pub(crate) fn times(&self, other: &Self) -> Self {
        // In any order, a dot product of n terms is within n·ε·|a|·|b| of the true one.
        let terms = self.mid.ncols();
        let slack = &other.rad + other.mid.abs() * (terms as f64 * f64::EPSILON);
        Self {
            mid: &self.mid * &other.mid,
            rad: rounded_up(self.mid.abs() * slack + &self.rad * other.magnitude(), terms + 3),
        }
    }
}
