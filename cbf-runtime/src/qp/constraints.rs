//! The constraints on a step: the rows, and then a lower and an upper bound for each input.

use cbf_core::{Real, Size};

use super::Row;

/// From this length on, a dot product is summed in so many parts, which vector instructions can take at once.
const LANES: usize = 8;

#[inline]
pub(super) fn dot<T: Real>(first: &[T], second: &[T]) -> T {
    let ((first, first_rest), (second, second_rest)) = (first.as_chunks::<LANES>(), second.as_chunks::<LANES>());
    let rest = first_rest.iter().zip(second_rest).fold(T::ZERO, |sum, (&a, &b)| sum + a * b);
    if first.is_empty() {
        return rest;
    }
    let mut sums = [T::ZERO; LANES];
    for (first, second) in first.iter().zip(second) {
        sums = core::array::from_fn(|lane| sums[lane] + first[lane] * second[lane]);
    }
    let [a, b, c, d, e, f, g, h] = sums;
    ((a + e) + (c + g)) + ((b + f) + (d + h)) + rest
}

#[inline]
pub(super) fn add_multiple<T: Real>(to: &mut [T], factor: T, from: &[T]) {
    to.iter_mut().zip(from).for_each(|(to, &from)| *to += factor * from);
}

/// Calls `visit` with each slope of row number `index`, and the entry of `values` at its variable.
#[inline(always)]
pub(super) fn each_slope<S, V: Copy, const SPARSE: bool>(
    slopes: impl ExactSizeIterator<Item = S>,
    (columns, index): (&[u16], usize),
    values: &[V],
    mut visit: impl FnMut(S, V),
) {
    if SPARSE {
        let columns = columns.get(index * slopes.len()..).unwrap_or_default();
        for (slope, &column) in slopes.zip(columns) {
            values.get(usize::from(column)).into_iter().zip([slope]).for_each(|(&value, slope)| visit(slope, value));
        }
    } else {
        slopes.zip(values).for_each(|(slope, &value)| visit(slope, value));
    }
}

/// Each row's largest slope is 1 in size. If `SPARSE`, `columns` has the variable of each slope.
pub(super) struct Constraints<'a, T: Clone, W: Size, const SPARSE: bool> {
    pub(super) rows: &'a [Row<T, W>],
    pub(super) columns: &'a [u16],
    /// The rows that count.
    pub(super) live: &'a [u16],
    pub(super) bounds: &'a [[T; 2]],
}

impl<T: Real, W: Size, const SPARSE: bool> Constraints<'_, T, W, SPARSE> {
    /// The variable of a constraint that is a bound, and its slope there.
    #[inline(always)]
    fn bound(&self, index: usize) -> (usize, T) {
        let bound = index.wrapping_sub(self.rows.len());
        (bound / 2, if bound.is_multiple_of(2) { T::ONE } else { -T::ONE })
    }

    /// A constraint's value where the step is zero.
    #[inline(always)]
    pub(super) fn constant(&self, index: usize) -> T {
        let (variable, sign) = self.bound(index);
        match (self.rows.get(index), self.bounds.get(variable)) {
            (Some(row), _) => row.value,
            (_, Some(&[lo, hi])) => {
                if sign > T::ZERO {
                    -lo
                } else {
                    hi
                }
            }
            _ => T::NAN,
        }
    }

    /// Its normal times `vector`.
    #[inline(always)]
    pub(super) fn dot(&self, index: usize, vector: &[T]) -> T {
        let Some(row) = self.rows.get(index) else {
            let (variable, sign) = self.bound(index);
            return vector.get(variable).map_or(T::NAN, |&entry| sign * entry);
        };
        if !SPARSE {
            return dot(row.slope.as_ref(), vector);
        }
        let mut sum = T::ZERO;
        each_slope::<_, _, SPARSE>(row.slope.as_ref().iter(), (self.columns, index), vector, |&slope, entry| {
            sum += slope * entry
        });
        sum
    }

    /// Adds `factor` times its normal to `vector`.
    #[inline(always)]
    pub(super) fn add_to(&self, index: usize, vector: &mut [T], factor: T) {
        let mut add =
            |variable: usize, slope: T| vector.get_mut(variable).into_iter().for_each(|entry| *entry += factor * slope);
        match self.rows.get(index).map(|row| row.slope.as_ref()) {
            None => add(self.bound(index).0, self.bound(index).1),
            Some(slopes) if SPARSE => {
                let columns = self.columns.get(index * slopes.len()..).unwrap_or_default();
                slopes.iter().zip(columns).for_each(|(&slope, &column)| add(column.into(), slope));
            }
            Some(slopes) => add_multiple(vector, factor, slopes),
        }
    }

    /// The constraint that `point` breaks most, of those that are `wanted`. What rounding alone can explain is no violation.
    #[inline(always)]
    pub(super) fn most_violated(&self, point: &[T], wanted: impl Fn(usize) -> bool) -> Option<usize> {
        let (mut worst, mut found) = (T::ZERO, None);
        let mut consider = |index: usize, value: T, size: &dyn Fn() -> T| {
            if value < worst && value < -T::units(8.0) * size() && wanted(index) {
                (worst, found) = (value, Some(index));
            }
        };
        for index in self.live.iter().map(|&index| usize::from(index)) {
            let row = self.rows.get(index)?;
            consider(index, row.value + self.dot(index, point), &|| {
                let mut size = row.value.abs();
                each_slope::<_, _, SPARSE>(row.slope.as_ref().iter(), (self.columns, index), point, |&a, x| {
                    size += (a * x).abs()
                });
                size
            });
        }
        for (variable, (&[lo, hi], &x)) in self.bounds.iter().zip(point).enumerate() {
            consider(self.rows.len() + 2 * variable, x - lo, &|| x.abs());
            consider(self.rows.len() + 2 * variable + 1, hi - x, &|| x.abs());
        }
        found
    }
}
