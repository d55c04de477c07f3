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
    /// See `course`. It is empty if there is no `horizon`.
    pub(super) course: &'a mut [T],
    /// The ends of an interval for each row of the kernel `WATCH`.
    pub(super) watched: &'a mut [[T; 2]],
}

/// What decides how much a run keeps.
#[derive(Clone, Copy)]
pub struct Needs<'a> {
    /// How many inputs there are.
    pub inputs: usize,
    /// How many parameters are given, and how many inputs have a `previous`.
    pub singles: [usize; 2],
    /// See [`Design::watched`].
    pub watched: &'a [usize],
    /// Whether there is a `delay`.
    pub has_delay: bool,
    /// With a `horizon`: how many states there are, and how many values a manoeuvre holds.
    pub course: Option<[usize; 2]>,
}

impl<'a> Needs<'a> {
    /// Those of a model.
    #[inline(always)]
    pub fn of<T: Real>(design: &Design<'a, T>) -> Self {
        Self {
            inputs: design.fallback.len(),
            singles: [design.singles, design.previous.len()],
            watched: design.watched,
            has_delay: design.delay > T::ZERO,
            course: design.has_horizon.then_some([design.state_error.len(), design.held]),
        }
    }

    /// The lengths of `last`, of each of `singles`, of `pending`, of `course` and of `watched`.
    #[inline(always)]
    fn lengths(self) -> [usize; 5] {
        let Self { inputs, singles: [singles, previous], watched, has_delay, course } = self;
        let (singles, pending) =
            (if previous > 0 { singles + previous } else { 0 }, if has_delay { pending::length(inputs) } else { 0 });
        [inputs, singles, pending, course.map_or(0, super::course::length), 2 * watched.iter().sum::<usize>()]
    }

    /// How many numbers a run keeps.
    pub fn length(self) -> usize {
        let [inputs, singles, pending, course, watched] = self.lengths();
        1 + inputs + 2 * singles + pending + course + watched
    }
}

impl<'a, T: Real> Memory<'a, T> {
    /// `None` if there are too few numbers.
    #[inline(always)]
    pub(super) fn new(design: &Design<'_, T>, numbers: &'a mut [T], is_new: bool) -> Option<Self> {
        let [inputs, singles, pending, course, watched] = Needs::of(design).lengths();
        let (period, mut rest) = numbers.split_first_mut()?;
        let mut take = |length: usize| rest.split_off_mut(..length);
        let memory = Self {
            period,
            last: take(inputs)?,
            singles: [take(singles)?, take(singles)?],
            pending: take(pending)?,
            course: take(course)?,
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
