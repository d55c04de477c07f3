//! A set of states that keeps their correlation: Σ gₖ·eₖ plus a box, with each eₖ in [−1, 1]. Its centre is the caller's.
//!
//! A linear map moves the generators gₖ exactly. Each step adds a *block* of them, with a *lane* for each source of noise.
//! Boxing the old ones would feed their width back through the loop, and a tube under feedback would diverge. So when there is no
//! room, a generator is written in terms of its lane's neighbours in age, which are nearly parallel to it. Only what is left is boxed.

use core::array::from_fn;

use super::form::LEAST;
use super::matrix::{Matrix, Quad, at, dot, magnitude, total, weighted, whole_quads};
use crate::number::real::Float;
use crate::size::put;

/// Keeps the weights of two neighbours moderate where those are parallel.
const RIDGE: f32 = 1e-4;

/// The columns of a zonotope: first those that steer, then one for each signal, and then the blocks.
#[derive(Clone, Copy, Debug, Default)]
pub struct Layout {
    /// How many states there are.
    pub states: usize,
    /// How many generators are never merged, since they tell what an input does.
    pub steering: usize,
    /// How many sources of noise move several states at once. Each has two lanes, and each state has one.
    pub signals: usize,
    /// How many blocks are kept, which is at least 3.
    pub blocks: usize,
}

impl Layout {
    #[inline(always)]
    pub(super) const fn lanes(&self) -> usize {
        whole_quads(self.states + 2 * self.signals)
    }

    /// The first column of a block.
    #[inline(always)]
    pub(super) const fn start(&self, block: usize) -> usize {
        whole_quads(self.steering + self.signals) + block * self.lanes()
    }

    /// How many columns there are.
    pub const fn width(&self) -> usize {
        self.start(self.blocks)
    }

    /// No sum over the states, and then over the columns, is off by more than this share of its terms' sizes.
    #[inline(always)]
    pub(super) fn rounding(&self) -> f32 {
        f32::units((2 * self.states + self.width() / 2 + 32) as f32)
    }
}

pub(super) struct Zonotope<'a> {
    /// A row for each state.
    pub(super) generators: Matrix<'a>,
    /// How many columns are in use.
    pub(super) used: usize,
    /// The radii of the box.
    pub(super) padding: &'a mut [f32],
    /// The radii of a box around the whole set.
    pub(super) radii: &'a mut [f32],
}

impl Zonotope<'_> {
    /// Fills in `radii`. An entry that is negligible beside its state's scale becomes zero, since subnormal numbers are slow.
    pub(super) fn measure(&mut self, layout: &Layout, scales: &[f32]) {
        let sides = self.padding.iter_mut().zip(self.radii.iter_mut()).zip(scales);
        for (state, ((padding, radius), &scale)) in sides.enumerate() {
            let (grain, mut sums) = (scale * 1e-6, [0.0; 4]);
            for quad in self.generators.row_mut(state).as_chunks_mut::<4>().0.iter_mut().take(self.used / 4) {
                *quad = from_fn(|lane| (quad[lane] + grain) - grain);
                sums = from_fn(|lane| sums[lane] + quad[lane].abs());
            }
            *padding += f32::units(4.0) * (total(sums) + grain * self.used as f32) + LEAST;
            *radius = (total(sums) + *padding) * (1.0 + layout.rounding());
        }
    }

    /// How far the set reaches along `direction`. It leaves each generator's part of that in `parts`.
    #[inline(never)]
    pub(super) fn support(&self, layout: &Layout, direction: &[f32], parts: &mut [f32]) -> f32 {
        let parts = parts.as_chunks_mut::<4>().0.get_mut(..self.used / 4);
        let reach = parts.map_or(f32::NAN, |parts| {
            self.generators.combine(direction, parts);
            magnitude(parts)
        });
        reach + weighted(direction, self.padding) + layout.rounding() * weighted(direction, self.radii)
    }

    /// Frees the block `dropped`. If g = α·a + β·c + r, then a, g and c span no more than (1 + |α|)·a, (1 + |β|)·c and r do.
    /// Any α and β will do, and these make r least when each state is measured by its entry in `metric`.
    pub(super) fn merge(&mut self, layout: &Layout, [older, dropped, newer]: [usize; 3], metric: &[f32]) {
        for first in (0..layout.lanes()).step_by(4) {
            let places = [older, dropped, newer].map(|block| (layout.start(block) + first) / 4);
            let read = |row: &[f32]| places.map(|place| row.as_chunks().0.get(place).copied().unwrap_or([f32::NAN; 4]));
            let mut sums = [[0.0; 4]; 6];
            for (state, &scale) in metric.iter().enumerate() {
                let [a, g, c]: [Quad; 3] =
                    read(self.generators.row(state)).map(|quad| from_fn(|lane| quad[lane] * scale));
                for (sum, (x, y)) in sums.iter_mut().zip([(a, a), (a, c), (c, c), (a, g), (c, g), (g, g)]) {
                    *sum = from_fn(|lane| sum[lane] + x[lane] * y[lane]);
                }
            }
            let size: Quad = from_fn(|lane| 1.0 / (sums[0][lane] + sums[2][lane] + sums[5][lane] + 1e-30));
            let [aa, ac, cc, ag, cg, _]: [Quad; 6] = sums.map(|sum| from_fn(|lane| sum[lane] * size[lane]));
            let [aa, cc]: [Quad; 2] = [aa, cc].map(|square| from_fn(|lane| square[lane] * (1.0 + RIDGE) + 1e-7));
            let inverse: Quad = from_fn(|lane| 1.0 / (aa[lane] * cc[lane] - ac[lane] * ac[lane]));
            let alpha: Quad = from_fn(|lane| (ag[lane] * cc[lane] - cg[lane] * ac[lane]) * inverse[lane]);
            let beta: Quad = from_fn(|lane| (cg[lane] * aa[lane] - ag[lane] * ac[lane]) * inverse[lane]);
            for (state, padding) in self.padding.iter_mut().enumerate() {
                let row = self.generators.row_mut(state);
                let [a, g, c] = read(row);
                let grown_a: Quad = from_fn(|lane| (1.0 + alpha[lane].abs()) * a[lane]);
                let grown_c: Quad = from_fn(|lane| (1.0 + beta[lane].abs()) * c[lane]);
                *padding += total(from_fn(|lane| {
                    let size = g[lane].abs() + grown_a[lane].abs() + grown_c[lane].abs();
                    (g[lane] - alpha[lane] * a[lane] - beta[lane] * c[lane]).abs() + f32::units(16.0) * size
                }));
                put(row.as_chunks_mut().0, places[0], grown_a);
                put(row.as_chunks_mut().0, places[2], grown_c);
            }
        }
    }

    /// Adds `other` to the generator in `column`. With s their sum and g = α·s + r, the two span no more than s and 2r do.
    pub(super) fn absorb(&mut self, column: usize, other: &[f32], metric: &[f32]) {
        let own = metric
            .iter()
            .enumerate()
            .fold(0.0, |sum, (state, scale)| sum + self.generators.at(state, column).abs() * scale);
        let alpha = own / (own + weighted(other, metric) + 1e-30);
        for (state, padding) in self.padding.iter_mut().enumerate() {
            let (own, other) = (self.generators.at(state, column), at(other, state));
            *padding += 2.0 * (own - alpha * (own + other)).abs() + f32::units(16.0) * (own.abs() + other.abs());
            put(self.generators.row_mut(state), column, own + other);
        }
    }

    /// Σ g·gᵀ/|g| at one place, with lengths in `metric`. It tells the set's shape, and no bound rests on it.
    pub(super) fn moment(&self, [first, second]: [usize; 2], metric: &[f32], column: &mut [f32]) -> f32 {
        let boxed = if first == second { at(self.padding, first) / at(metric, first) } else { 0.0 };
        (0..self.used).fold(boxed, |sum, index| {
            for (state, entry) in column.iter_mut().enumerate() {
                *entry = self.generators.at(state, index) * at(metric, state);
            }
            let length = (dot(column, column) + 1e-30).rough_root();
            sum + self.generators.at(first, index) * self.generators.at(second, index) / length
        })
    }
}
