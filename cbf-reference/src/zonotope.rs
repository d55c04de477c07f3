//! Zonotopes, with every operation rounded outward.

use itertools::Itertools;
use nalgebra::{DMatrix, DVector};

use crate::interval_matrix::{IntervalMatrix, rounded_up};
use crate::{Interval, sum, symmetric};

/// A zonotope with more facets than this only gets its box.
const MOST_FACET_PAIRS: usize = 24;

/// The set of c + G·β for every β with entries from −1 to 1.
#[derive(Clone, Debug)]
pub struct Zonotope {
    /// The centre, then the generators.
    columns: DMatrix<f64>,
}

fn beside(parts: &[DMatrix<f64>]) -> DMatrix<f64> {
    let columns: Vec<_> = parts.iter().flat_map(DMatrix::column_iter).collect();
    DMatrix::from_columns(&columns)
}

/// The generators of a box around ±the sum of the columns.
fn boxed(columns: &DMatrix<f64>) -> DMatrix<f64> {
    rounded_up(DMatrix::from_diagonal(&columns.abs().column_sum()), columns.ncols())
        .map_with_location(|row, column, entry| if row == column { entry } else { 0.0 })
}

impl Zonotope {
    /// The centre c.
    pub fn centre(&self) -> Vec<f64> {
        self.columns.column(0).iter().copied().collect()
    }

    /// The columns of G.
    pub fn generators(&self) -> Vec<Vec<f64>> {
        self.columns.column_iter().skip(1).map(|column| column.iter().copied().collect()).collect()
    }

    /// The values of `direction`·x on the set.
    pub fn extent(&self, direction: &[f64]) -> Interval {
        let along = |column: usize| {
            sum(self
                .columns
                .column(column)
                .iter()
                .zip(direction)
                .map(|(&a, &b)| Interval::point(a) * Interval::point(b)))
        };
        sum([along(0)].into_iter().chain((1..self.columns.ncols()).map(|column| symmetric(along(column).magnitude()))))
    }

    /// A box around the set.
    pub fn hull(&self) -> Vec<Interval> {
        let side = |row: usize| {
            sum(self
                .columns
                .row(row)
                .iter()
                .enumerate()
                .map(|(column, &entry)| if column == 0 { Interval::point(entry) } else { symmetric(entry.abs()) }))
        };
        (0..self.columns.nrows()).map(side).collect()
    }

    /// Around a centre and generators that are only known to within their radii.
    pub(crate) fn around(columns: &IntervalMatrix) -> Self {
        Self { columns: beside(&[columns.mid.clone(), boxed(&columns.rad)]) }
    }

    pub(crate) fn from_box(sides: &[Interval]) -> Self {
        Self::around(&IntervalMatrix::from_fn(sides.len(), 1, |row, _| sides[row]))
    }

    fn columns(&self) -> IntervalMatrix {
        IntervalMatrix::exact(self.columns.clone())
    }

    fn spread(&self) -> DMatrix<f64> {
        self.columns.clone().remove_column(0)
    }

    /// The same set about the origin.
    pub(crate) fn centred(&self) -> Self {
        Self { columns: self.spread().insert_column(0, 0.0) }
    }

    /// With one more coordinate, which is always `value`.
    pub(crate) fn lifted(&self, value: f64) -> Self {
        let last = self.columns.nrows();
        let mut columns = self.columns.clone().insert_row(last, 0.0);
        columns[(last, 0)] = value;
        Self { columns }
    }

    pub(crate) fn projected(&self, axes: &[usize]) -> Self {
        Self { columns: self.columns.select_rows(axes) }
    }

    pub(crate) fn mapped(&self, matrix: &IntervalMatrix) -> Self {
        Self::around(&matrix.times(&self.columns()))
    }

    /// The Minkowski sum.
    pub(crate) fn plus(&self, other: &Self) -> Self {
        let [first, second] = [self, other].map(|set| IntervalMatrix::exact(set.columns.columns(0, 1).into()));
        Self { columns: beside(&[Self::around(&first.plus(&second)).columns, self.spread(), other.spread()]) }
    }

    /// Around every segment from a point x of the set to `matrix`·x, after Girard.
    pub(crate) fn swept(&self, matrix: &IntervalMatrix) -> Self {
        let (start, end) = (self.columns().scaled(Interval::point(0.5)), matrix.times(&self.columns()));
        let [mean, change] = [0.5, -0.5].map(|share| start.plus(&end.scaled(Interval::point(share))));
        Self::around(&IntervalMatrix { mid: beside(&[mean.mid, change.mid]), rad: beside(&[mean.rad, change.rad]) })
    }

    /// A superset with at most `order` generators for each dimension. Those nearest to an axis become a box.
    pub(crate) fn reduced(&self, order: usize) -> Self {
        let spread = self.spread();
        let slant = |&column: &usize| spread.column(column).lp_norm(1) - spread.column(column).amax();
        let (slanted, upright): (Vec<usize>, Vec<usize>) =
            (0..spread.ncols()).partition(|column| slant(column) > 1e-9 * spread.amax());
        let mut kept: Vec<usize> = slanted.into_iter().sorted_by(|a, b| slant(b).total_cmp(&slant(a))).collect();
        let rest = [kept.split_off(kept.len().min((order - 1) * spread.nrows())), upright].concat();
        Self {
            columns: beside(&[
                self.columns.columns(0, 1).into(),
                spread.select_columns(&kept),
                boxed(&spread.select_columns(&rest)),
            ]),
        }
    }

    /// One normal for each pair of facets that is not along an axis, unless there are too many.
    pub(crate) fn facet_normals(&self) -> Vec<Vec<f64>> {
        let (spread, size) = (self.spread(), self.columns.nrows());
        let subsets: Vec<Vec<usize>> =
            (0..spread.ncols()).combinations(size.max(2) - 1).take(MOST_FACET_PAIRS + 1).collect();
        if size < 2 || subsets.len() > MOST_FACET_PAIRS {
            return Vec::new();
        }
        let normal = |subset: &Vec<usize>| {
            let cofactor = |row: usize, _| {
                spread.select_columns(subset).remove_row(row).determinant()
                    * if row.is_multiple_of(2) { 1.0 } else { -1.0 }
            };
            DVector::from_fn(size, cofactor)
                .try_normalize(f64::MIN_POSITIVE)
                .filter(|normal| normal.amax() < 1.0 - 1e-9)
        };
        subsets.iter().filter_map(normal).map(|normal| normal.iter().copied().collect()).collect()
    }
}
