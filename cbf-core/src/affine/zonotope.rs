//! A set of states that keeps their correlation: c + Σ gₖ·eₖ, with each eₖ in [−1, 1].
//!
//! A linear map moves the generators gₖ exactly, so nothing is wrapped in a box while there is room. The storage is a ring of
//! blocks. When it is full the oldest block is boxed, which a stable loop has shrunk the most.

use core::array::from_fn;

use super::form::{CHUNK, Chunk, LEAST, spread};
use crate::Real;
use crate::number::ball::Ball;
use crate::number::real::Float;
use crate::size::put;

/// The rounding of a sum over more blocks would no longer be small.
const MOST_BLOCKS: usize = 4096;

/// A zonotope in the caller's storage.
pub struct Zonotope<'a, T> {
    /// c, with a box around it.
    pub(super) centre: &'a mut [Ball<T>],
    /// Each block has a chunk for each state, and a generator in each lane.
    blocks: &'a mut [Chunk],
    /// How many generators there have been.
    added: usize,
}

impl<'a, T: Real> Zonotope<'a, T> {
    /// The box `centre`. Each chunk of `storage` for each state makes room for [`CHUNK`] generators.
    pub fn new(centre: &'a mut [Ball<T>], storage: &'a mut [Chunk]) -> Self {
        let length = (storage.len() / centre.len().max(1)).min(MOST_BLOCKS) * centre.len();
        Self { blocks: storage.get_mut(..length).unwrap_or_default(), centre, added: 0 }
    }

    fn states(&self) -> usize {
        self.centre.len().max(1)
    }

    /// How many chunks hold generators.
    fn used(&self) -> usize {
        (self.added.div_ceil(CHUNK) * self.states()).min(self.blocks.len())
    }

    pub(super) fn blocks_mut(&mut self) -> impl Iterator<Item = &mut [Chunk]> {
        let (used, states) = (self.used(), self.states());
        self.blocks.get_mut(..used).unwrap_or_default().chunks_exact_mut(states)
    }

    /// A ball around one state.
    pub fn side(&self, state: usize) -> Ball<T> {
        let chunks = self.blocks.iter().take(self.used()).skip(state).step_by(self.states());
        let sums = chunks.fold([0.0; CHUNK], |sums, chunk| from_fn(|lane| sums[lane] + chunk[lane].abs()));
        widened(self.centre.get(state).copied().unwrap_or(Ball::UNKNOWN), &sums, self.used() / self.states())
    }

    /// Adds a generator.
    pub(super) fn add(&mut self, generator: impl Fn(usize) -> f32) {
        let (states, lane) = (self.states(), self.added % CHUNK);
        let Some(first) = (self.added / CHUNK * states).checked_rem(self.blocks.len()) else {
            let boxed =
                |(state, side): (usize, &mut Ball<T>)| *side = side.spread(Ball::exact(T::of(generator(state))));
            return self.centre.iter_mut().enumerate().for_each(boxed);
        };
        let is_full = self.added / CHUNK * states >= self.blocks.len();
        for (state, (chunk, side)) in self.blocks.iter_mut().skip(first).zip(self.centre.iter_mut()).enumerate() {
            if lane == 0 {
                let oldest = core::mem::replace(chunk, [0.0; CHUNK]);
                *side = if is_full { widened(*side, &oldest, 1) } else { *side };
            }
            put(chunk, lane, generator(state));
        }
        self.added += 1;
    }

    /// Turns the box around the centre into generators, so that a linear map need not wrap it.
    pub(super) fn unbox(&mut self) {
        for state in 0..self.centre.len() {
            let Some(side) = self.centre.get_mut(state).filter(|side| side.is_finite() && side.rad > T::ZERO) else {
                continue;
            };
            let radius = core::mem::replace(&mut side.rad, T::ZERO).to_f32() * (1.0 + f32::units(4.0)) + LEAST;
            self.add(|other| if other == state { radius } else { 0.0 });
        }
    }
}

/// `ball` with the sizes of all lanes added to its radius. Each lane went through at most `additions`.
fn widened<T: Real>(ball: Ball<T>, lanes: &Chunk, additions: usize) -> Ball<T> {
    let total = spread(core::slice::from_ref(lanes)) * (1.0 + f32::units(2.0 * (additions + CHUNK) as f32));
    ball.spread(Ball::exact(T::of(total)))
}
