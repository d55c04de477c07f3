//! The linearised bounds at one input, as rows for the QP that proposes the next.

use cbf_core::{Array, Ball, Design, Float, Kernels, ROWS_PER_BARRIER, Real, Size, put};

use super::tuning::ROUNDINGS;
use crate::qp::Row;

pub(super) type BarrierRows<K> = [Row<<K as Kernels>::Scalar, <K as Kernels>::Width>; ROWS_PER_BARRIER];

/// Which rows are of which places.
pub(super) trait Layout {
    /// How many rows a place has, if it has any.
    const ROWS: usize;

    fn first_row(&self, place: usize) -> Option<usize>;
    fn place(&self, row: usize) -> usize;
}

/// Every place has rows, in order. That is how the kernels number them.
pub(super) struct ByPlace;

impl Layout for ByPlace {
    const ROWS: usize = ROWS_PER_BARRIER;

    #[inline(always)]
    fn first_row(&self, place: usize) -> Option<usize> {
        Some(place * ROWS_PER_BARRIER)
    }

    #[inline(always)]
    fn place(&self, row: usize) -> usize {
        row / ROWS_PER_BARRIER
    }
}

pub(super) struct Table<K: Kernels> {
    /// The barriers' rows, then the linear limits, then any Lyapunov row. One that is not in use is +∞.
    pub(super) rows: Array<K::Rows, Row<K::Scalar, K::Width>>,
    /// In a large model: the variable of each slope, row after row. In any other they are in order.
    pub(super) columns: Array<K::Columns, u16>,
    /// Whether each place has shaped the latest input.
    pub(super) active: Array<K::Barriers, bool>,
    pub(super) overshoot: K::Scalar,
}

/// The value that a QP is given for a bound.
#[inline(always)]
pub(super) fn aimed<T: Real>(bound: Ball<T>, overshoot: T) -> T {
    // The radius is many times the true rounding, so a quarter more covers the next evaluation's.
    bound.mid - T::of(1.25) * bound.rad - overshoot * bound.mid.abs()
}

impl<K: Kernels> Table<K> {
    #[inline(always)]
    pub(super) fn new(kernels: &K) -> Self {
        let sizes = kernels.sizes();
        Self {
            rows: sizes.rows.filled(Row { value: K::Scalar::INFINITY, slope: sizes.width.filled(K::Scalar::ZERO) }),
            columns: sizes.columns.filled(0),
            active: sizes.barriers.filled(false),
            overshoot: K::Scalar::ZERO,
        }
    }

    #[inline(always)]
    fn write(&mut self, row: usize, column: usize, ball: Ball<K::Scalar>, overshoot: K::Scalar) {
        let Some(row) = self.rows.as_mut().get_mut(row) else { return };
        match column.checked_sub(1) {
            Some(variable) => put(row.slope.as_mut(), variable, ball.mid),
            None => row.value = aimed(ball, overshoot),
        }
    }

    /// Takes one result of a barrier kernel.
    #[inline(always)]
    pub(super) fn linearise(&mut self, row: usize, column: usize, ball: Ball<K::Scalar>) {
        self.write(row, column, ball, self.overshoot);
    }

    /// Takes one result of the kernel `SIDE_ROWS`. A limit is linear, so there is no curvature to allow for.
    #[inline(always)]
    pub(super) fn linearise_side(
        &mut self,
        design: &Design<'_, K::Scalar>,
        row: usize,
        column: usize,
        ball: Ball<K::Scalar>,
    ) {
        let column = if self.is_sparse() { self.slot(self.first_limit(design) + row, column) } else { column };
        if row < design.limits || column > 0 {
            self.write(self.first_limit(design) + row, column, ball, K::Scalar::units(ROUNDINGS));
        } else if let Some(lyapunov) = self.rows.as_mut().last_mut() {
            lyapunov.value = ball.mid;
        }
    }

    #[inline(always)]
    pub(super) fn is_sparse(&self) -> bool {
        K::PATHS.large && !self.columns.as_ref().is_empty()
    }

    /// Where a kernel's column goes in a sparse row. The value comes first, and clears the row.
    fn slot(&mut self, row: usize, column: usize) -> usize {
        let Some(slopes) = self.rows.as_mut().get_mut(row).map(|row| row.slope.as_mut()) else { return column };
        let Some(variable) = column.checked_sub(1) else {
            slopes.fill(K::Scalar::ZERO);
            return 0;
        };
        let free = slopes.iter().position(|&slope| slope == K::Scalar::ZERO);
        free.inspect(|free| put(self.columns.as_mut(), row * slopes.len() + free, variable as u16))
            .map_or(usize::MAX, |free| 1 + free)
    }

    /// Leaves a barrier of [`ByPlace`] with one row, of this value.
    #[inline(always)]
    pub(super) fn aim(&mut self, place: usize, value: K::Scalar) {
        if let Some(rows) = self.rows.as_mut().as_chunks_mut::<ROWS_PER_BARRIER>().0.get_mut(place) {
            rows.iter_mut()
                .zip([value, K::Scalar::INFINITY, K::Scalar::INFINITY])
                .for_each(|(row, value)| row.value = value);
        }
    }

    /// Each slope of a row, with its input. Unless the row is sparse, those count from `first`.
    #[inline(always)]
    pub(super) fn slopes(&self, row: Option<usize>, first: usize) -> impl Iterator<Item = (usize, K::Scalar)> + Clone {
        let slopes = row.and_then(|row| self.rows.as_ref().get(row)).map_or(&[][..], |row| row.slope.as_ref());
        let columns = row.filter(|_| self.is_sparse()).and_then(|row| self.columns.as_ref().get(row * slopes.len()..));
        let input =
            move |slot: usize| columns.and_then(|column| column.get(slot)).map_or(first + slot, |&input| input.into());
        slopes.iter().enumerate().map(move |(slot, &slope)| (input(slot), slope))
    }

    #[inline(always)]
    pub(super) fn is_active(&self, place: usize) -> bool {
        self.active.as_ref().get(place) == Some(&true)
    }

    #[inline(always)]
    pub(super) fn first_limit(&self, design: &Design<'_, K::Scalar>) -> usize {
        design.first_limit(self.rows.as_ref().len())
    }
}
