//! Small matrices of `f32`, in the caller's storage. Rows are whole quads, which the compiler turns into vector instructions.

use core::array::from_fn;

pub(super) type Quad = [f32; 4];

/// The next multiple of a quad's length.
pub(super) const fn whole_quads(length: usize) -> usize {
    length.div_ceil(4) * 4
}

/// Cuts pieces of these lengths from `storage`, unless it is too short.
pub(super) fn cut<'a, const N: usize>(storage: &mut &'a mut [f32], lengths: [usize; N]) -> Option<[&'a mut [f32]; N]> {
    let fits = lengths.iter().sum::<usize>() <= storage.len();
    fits.then(|| lengths.map(|length| storage.split_off_mut(..length).unwrap_or_default()))
}

/// One entry, or NaN if there is none.
#[inline(always)]
pub(super) fn at(values: &[f32], index: usize) -> f32 {
    values.get(index).copied().unwrap_or(f32::NAN)
}

/// The larger, or NaN if either is.
#[inline(always)]
pub(super) fn larger(first: f32, second: f32) -> f32 {
    if first > second || first.is_nan() { first } else { second }
}

/// The smaller, likewise.
#[inline(always)]
pub(super) fn smaller(first: f32, second: f32) -> f32 {
    if first < second || first.is_nan() { first } else { second }
}

#[inline(always)]
pub(super) fn dot(first: &[f32], second: &[f32]) -> f32 {
    first.iter().zip(second).fold(0.0, |sum, (a, b)| sum + a * b)
}

/// Σ|aᵢ|·bᵢ.
#[inline(always)]
pub(super) fn weighted(values: &[f32], weights: &[f32]) -> f32 {
    values.iter().zip(weights).fold(0.0, |sum, (a, b)| sum + a.abs() * b)
}

#[inline(always)]
pub(super) fn total([a, b, c, d]: Quad) -> f32 {
    (a + c) + (b + d)
}

/// Σ|aᵢ|.
#[inline(always)]
pub(super) fn magnitude(quads: &[Quad]) -> f32 {
    total(quads.iter().fold([0.0; 4], |sums, quad| from_fn(|lane| sums[lane] + quad[lane].abs())))
}

pub(super) struct Matrix<'a> {
    entries: &'a mut [f32],
    width: usize,
}

impl<'a> Matrix<'a> {
    pub(super) fn new(entries: &'a mut [f32], width: usize) -> Self {
        Self { entries, width }
    }

    pub(super) fn clear(&mut self) {
        self.entries.fill(0.0);
    }

    #[inline(always)]
    pub(super) fn row(&self, index: usize) -> &[f32] {
        self.entries.get(index * self.width..(index + 1) * self.width).unwrap_or_default()
    }

    #[inline(always)]
    pub(super) fn row_mut(&mut self, index: usize) -> &mut [f32] {
        self.entries.get_mut(index * self.width..(index + 1) * self.width).unwrap_or_default()
    }

    /// All rows from this one on.
    pub(super) fn rows_from(&mut self, index: usize) -> &mut [f32] {
        self.entries.get_mut(index * self.width..).unwrap_or_default()
    }

    #[inline(always)]
    pub(super) fn at(&self, row: usize, column: usize) -> f32 {
        at(self.entries, row * self.width + column)
    }

    /// Writes the sum of the rows, each times its factor and all times `scale`, as far as `sum` goes.
    #[inline(always)]
    pub(super) fn combine(&self, factors: &[f32], scale: f32, sum: &mut [Quad]) {
        let mut is_first = true;
        for (index, &factor) in factors.iter().enumerate().filter(|(_, factor)| **factor != 0.0) {
            let (factor, pairs) = (factor * scale, sum.iter_mut().zip(self.row(index).as_chunks::<4>().0));
            if core::mem::take(&mut is_first) {
                pairs.for_each(|(sum, row)| *sum = from_fn(|lane| factor * row[lane]));
            } else {
                pairs.for_each(|(sum, row)| *sum = from_fn(|lane| sum[lane] + factor * row[lane]));
            }
        }
        if is_first {
            sum.fill([0.0; 4]);
        }
    }
}

/// Σ|aᵢ·bᵢ|.
#[inline(always)]
pub(super) fn magnitudes(first: &[f32], second: &[f32]) -> f32 {
    first.iter().zip(second).fold(0.0, |sum, (a, b)| sum + (a * b).abs())
}
