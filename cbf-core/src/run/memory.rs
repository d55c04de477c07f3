//! Where a run keeps its numbers. They are one flat list, so that every door can store them.

use super::pending;
use crate::design::Design;
use crate::number::real::Real;
use crate::size::copy;

pub(super) struct Memory<'a, T> {
    /// The period of the last step.
    pub(super) period: &'a mut T,
    /// The input that was returned last.
    pub(super) last: &'a mut [T],
    /// Room for the single parameters with each `previous` after them, and for their rounding.
    pub(super) singles: [&'a mut [T]; 2],
    /// See `pending`. It is empty if there is no delay.
    pub(super) pending: &'a mut [T],
    /// The ends of an interval for each row of the kernel `WATCH`.
    pub(super) watched: &'a mut [[T; 2]],
}

/// The lengths of `last`, of each of `singles`, of `pending` and of `watched`.
#[inline(always)]
fn lengths(inputs: usize, [singles, previous]: [usize; 2], watched: &[usize], has_delay: bool) -> [usize; 4] {
    let pending = if has_delay { pending::length(inputs) } else { 0 };
    [inputs, if previous > 0 { singles + previous } else { 0 }, pending, 2 * watched.iter().sum::<usize>()]
}

/// How many numbers a run keeps. `singles` counts the parameters that are given, and then the inputs that have a `previous`.
pub fn memory_length(inputs: usize, singles: [usize; 2], watched: &[usize], has_delay: bool) -> usize {
    let [inputs, singles, pending, watched] = lengths(inputs, singles, watched, has_delay);
    1 + inputs + 2 * singles + pending + watched
}

impl<'a, T: Real> Memory<'a, T> {
    /// `None` if there are too few numbers.
    #[inline(always)]
    pub(super) fn new(design: &Design<'_, T>, numbers: &'a mut [T], is_new: bool) -> Option<Self> {
        let [inputs, singles, pending, watched] = lengths(
            design.fallback.len(),
            [design.singles, design.previous.len()],
            design.watched,
            design.delay > T::ZERO,
        );
        let (period, mut rest) = numbers.split_first_mut()?;
        let mut take = |length: usize| rest.split_off_mut(..length);
        let memory = Self {
            period,
            last: take(inputs)?,
            singles: [take(singles)?, take(singles)?],
            pending: take(pending)?,
            watched: take(watched)?.as_chunks_mut().0,
        };
        if is_new {
            copy(memory.last, design.fallback);
            pending::forget(design, memory.pending, false);
            memory.watched.fill([T::NEG_INFINITY, T::INFINITY]);
        }
        Some(memory)
    }
}
