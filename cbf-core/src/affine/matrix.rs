//! Small matrices of `f32`, in the caller's storage. Rows are whole quads, which the compiler turns into vector instructions.

use core::array::from_fn;

pub(super) type Quad = [f32; 4];

/// So many quads are summed at a time, which half of the vector registers hold.
const TILE: usize = 6;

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
    let add = |sums: Quad, quad: &Quad| from_fn(|lane| sums[lane] + quad[lane].abs());
    // Two sums do not wait for each other.
    let (pairs, rest) = quads.as_chunks::<2>();
    let [first, second] =
        pairs.iter().fold([[0.0; 4]; 2], |sums, pair| [add(sums[0], &pair[0]), add(sums[1], &pair[1])]);
    total(rest.iter().fold(add(first, &second), add))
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

    /// The sum of the rows, each times its factor, on `N` quads from the column `first` on. The sums stay in registers.
    #[inline(always)]
    fn tile<const N: usize>(&self, factors: &[f32], first: usize) -> [Quad; N] {
        let (mut sums, mut start) = ([[0.0; 4]; N], first);
        for &factor in factors {
            if factor != 0.0 {
                let quads = self.entries.get(start..start + 4 * N).and_then(|own| own.as_chunks().0.first_chunk());
                let Some::<&[Quad; N]>(quads) = quads else { return [[f32::NAN; 4]; N] };
                for (sum, quad) in sums.iter_mut().zip(quads) {
                    *sum = from_fn(|lane| sum[lane] + factor * quad[lane]);
                }
            }
            start += self.width;
        }
        sums
    }

    /// Writes the sum of the rows, each times its factor, as far as `sum` goes.
    #[inline(always)]
    pub(super) fn combine(&self, factors: &[f32], sum: &mut [Quad]) {
        let ((tiles, rest), mut first) = (sum.as_chunks_mut::<TILE>(), 0);
        for tile in tiles {
            (*tile, first) = (self.tile(factors, first), first + 4 * TILE);
        }
        let (pairs, rest) = rest.as_chunks_mut::<2>();
        for pair in pairs {
            (*pair, first) = (self.tile(factors, first), first + 8);
        }
        if let [last] = rest {
            [*last] = self.tile(factors, first);
        }
    }
}

/// Σ|aᵢ·bᵢ|.
#[inline(always)]
pub(super) fn magnitudes(first: &[f32], second: &[f32]) -> f32 {
    first.iter().zip(second).fold(0.0, |sum, (a, b)| sum + (a * b).abs())
}
