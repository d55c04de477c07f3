//! A closer bound on the remainders at the end of a long routine, such as an arm's dynamics.
//!
//! A node's true remainder is R = Σ slope·(an operand's R) + λ, with λ its own part. Going forward takes the size of every
//! slope, so the bound grows with each level. But a result's R is also Σ a·λ over all nodes, where a is its derivative in that node
//! through the same slopes. One sweep backward finds those, with their cancellation, for 16 results at once.

use core::array::from_fn;

use super::form::{CHUNK, Chunk, Forms, Head, LEAST, spread};
use crate::Real;
use crate::number::real::Float;
use crate::size::put;

/// A longer adjoint tape is not followed, since its rounding would no longer be small.
pub const LONGEST_ADJOINT_TAPE: usize = 100_000;

/// A number, a register, and for a node how many edges stand before it.
pub(super) type Mark = (f32, u16, u16);

/// For each node in turn: its edges, then its own remainder.
pub(super) struct AdjointTape<'a> {
    pub(super) marks: &'a mut [Mark],
    pub(super) length: usize,
    /// A chunk for each register. They are zero between sweeps.
    pub(super) adjoints: &'a mut [Chunk],
}

impl AdjointTape<'_> {
    #[inline(always)]
    pub(super) fn record(&mut self, target: u16, remainder: f32, edges: &[(f32, u16)]) {
        let first = self.length;
        self.length += edges.len() + 1;
        if let Some((last, marks)) = self.marks.get_mut(first..self.length).and_then(|marks| marks.split_last_mut()) {
            marks.iter_mut().zip(edges).for_each(|(mark, &(slope, register))| *mark = (slope, register, 0));
            *last = (remainder + LEAST, target, edges.len() as u16);
        }
    }

    /// Σ|a|·λ for each of `results`. The first `leaves` registers are variables, whose λ is their remainder.
    fn sweep<T: Real>(&mut self, forms: &Forms<'_, T>, results: &[u16], leaves: usize) -> Option<Chunk> {
        for (lane, &register) in results.iter().enumerate() {
            put(self.adjoints.get_mut(usize::from(register))?, lane, 1.0);
        }
        let (mut marks, mut sums) = (self.marks.get(..self.length)?, [0.0; CHUNK]);
        while let Some((&(remainder, target, count), earlier)) = marks.split_last() {
            let edges;
            (marks, edges) = earlier.split_at_checked(earlier.len().checked_sub(count.into())?)?;
            let adjoint = core::mem::replace(self.adjoints.get_mut(usize::from(target))?, [0.0; CHUNK]);
            sums = from_fn(|lane| sums[lane] + adjoint[lane].abs() * remainder);
            for &(slope, register, _) in edges {
                let operand = self.adjoints.get_mut(usize::from(register))?;
                *operand = from_fn(|lane| operand[lane] + slope * adjoint[lane]);
            }
        }
        for (adjoint, head) in self.adjoints.iter_mut().zip(forms.heads.iter()).take(leaves) {
            let (adjoint, remainder) = (core::mem::replace(adjoint, [0.0; CHUNK]), head.rest.to_f32());
            // A state that nothing reads may be unknown.
            sums =
                from_fn(|lane| sums[lane] + if adjoint[lane] == 0.0 { 0.0 } else { adjoint[lane].abs() * remainder });
        }
        Some(sums)
    }

    /// Lowers the remainders of `results`, which the routine that left this adjoint tape holds in their registers.
    #[inline(never)]
    pub(super) fn tighten<T: Real>(&mut self, forms: &mut Forms<'_, T>, results: &[u16], leaves: usize) {
        // No path has more than two roundings for each mark. So each a is off by at most this share of what it would be with no
        // cancellation, and those times λ add up to less than twice the forward bound. Underflow loses less than 1e-24 in all.
        let share = T::of(f32::units(4.0 * (self.length + leaves + 16) as f32));
        for results in results.chunks(CHUNK) {
            let Some(sums) = self.sweep(forms, results, leaves).filter(|_| self.length <= LONGEST_ADJOINT_TAPE) else {
                return;
            };
            for (&register, sum) in results.iter().zip(sums) {
                let head = forms.head(register);
                let rest = T::of(sum) * (T::ONE + share) + T::of(2.0) * share * head.rest + T::of(1e-24);
                let chunks = forms.coefficients(register.into()).as_chunks::<CHUNK>().0;

                if rest < head.rest {
                    put(forms.heads, register.into(), Head::padded(head.centre, rest, spread(chunks)));
                }
            }
        }
    }
}
