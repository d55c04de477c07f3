//! A run: the calls of one closed loop, with what each leaves for the next.
//!
//! | File | Job |
//! |---|---|
//! | `memory` | Where a run keeps its numbers |
//! | `pending` | The earlier inputs that may still act |
//! | `course` | The manoeuvre that it is on |
//! | `watch` | Whether the measurements agree with what the model takes for granted |

mod course;
mod memory;
mod pending;
mod watch;

use core::fmt;

use crate::admissible::clamp;
use crate::arguments::{Arguments, Values};
use crate::call::apart;
use crate::design::Design;
use crate::filter::admits_others;
use crate::kernels::Kernels;
use crate::number::ball::Ball;
use crate::number::interval::Interval;
use crate::number::real::Real;
use crate::outcome::{Status, Verdict};
use crate::size::{Size, copy};
use memory::Memory;
pub use memory::Needs;

/// Why a run is not proved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Lapse {
    /// It has had no step.
    NotStarted,
    /// It was interrupted and has had no step since, or an input from outside U may still act.
    Interrupted,
    /// The latest step was not [`Status::Certified`].
    NotCertified,
    /// The estimate proves that the state is outside the safe set.
    Outside,
    /// The measurements contradict `assume`, `sphere` or `ensures`.
    Contradicted,
    /// A proof had to start at this step, and `admits` does not hold.
    NotAdmitted,
}

impl Lapse {
    /// In the order of their numbers in a [`Record`].
    const ALL: [Self; 6] =
        [Self::NotStarted, Self::Interrupted, Self::NotCertified, Self::Outside, Self::Contradicted, Self::NotAdmitted];
}

impl fmt::Display for Lapse {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, formatter)
    }
}

/// What a run has proved. C shares this layout, and all zeros is a new run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub struct Record {
    proved: u32,
    lapse: u32,
    breaks: u32,
    jumps: u32,
}

impl Record {
    /// That of a new run.
    pub const NEW: Self = Self::from_numbers([0; 4]);

    /// For a door that stores a run as plain numbers.
    pub const fn from_numbers([proved, lapse, breaks, jumps]: [u32; 4]) -> Self {
        Self { proved, lapse, breaks, jumps }
    }

    /// Whether it is proved, its lapse, its breaks and its jumps.
    pub const fn numbers(self) -> [u32; 4] {
        [self.proved, self.lapse, self.breaks, self.jumps]
    }

    /// Why it is not proved, unless it is.
    pub fn lapse(self) -> Option<Lapse> {
        (self.proved != 1).then(|| Lapse::ALL.get(self.lapse as usize).copied().unwrap_or(Lapse::NotStarted))
    }

    fn enter(&mut self, lapse: Option<Lapse>) {
        self.breaks = self.breaks.saturating_add((self.lapse().is_none() && lapse.is_some()).into());
        (self.proved, self.lapse) = lapse.map_or((1, 0), |lapse| (0, lapse as u32));
    }
}

/// A run's storage. Its numbers start as zeros, and there are [`Needs::length`] of them.
pub struct Stored<'a, T> {
    /// What it has proved.
    pub record: &'a mut Record,
    /// What it remembers.
    pub numbers: &'a mut [T],
}

impl<T: Real> Stored<'_, T> {
    /// Ends the proof, since inputs that the run has not returned may have acted. `applied` is the last of those, if it is known.
    pub fn interrupt(self, design: &Design<'_, T>, applied: Option<&[T]>) {
        let memory = Memory::new(design, self.numbers, self.record.lapse() == Some(Lapse::NotStarted));
        self.record.enter(Some(Lapse::Interrupted));
        let Some(memory) = memory else { return };
        if let Some(applied) = applied {
            // A proof takes `previous` to be an input that the filter could have returned.
            copy(memory.last, if applied.iter().all(|input| input.is_finite()) { applied } else { design.fallback });
            clamp(memory.last, design.declared_box);
        }
        course::forget(memory.course);
        let is_in = |(&input, whole): (&T, &Ball<T>)| whole.lower() <= input && input <= whole.upper();
        pending::forget(design, memory.pending, !applied.unwrap_or(&[]).iter().zip(design.input_hull).all(is_in));
    }

    /// One step. `filter` is the model's, and writes its answer to the list that it is given.
    ///
    /// `elapsed` is around the time since the last sample, for a door that has a clock.
    #[inline(always)]
    pub fn step<K: Kernels<Scalar = T>>(
        self,
        kernels: &K,
        arguments: &Arguments<'_, T>,
        elapsed: Option<Interval<T>>,
        filter: impl FnOnce(&Arguments<'_, T>, &mut [T]) -> Verdict,
    ) {
        let (design, before) = (&kernels.design(), self.record.lapse());
        let Some(memory) = Memory::new(design, self.numbers, before == Some(Lapse::NotStarted)) else {
            filter(arguments, kernels.sizes().inputs.filled(T::NAN).as_mut());
            return self.record.enter(Some(Lapse::Interrupted));
        };
        // A clock that tells nothing must not excuse every jump.
        let elapsed = elapsed.filter(|elapsed| elapsed.lo() >= T::ZERO && elapsed.hi().is_finite());
        let (mut arguments, mut acting) = (*arguments, kernels.sizes().inputs.filled(Ball::UNKNOWN));
        let mut has_stray = false;
        if const { K::PATHS.delay } && design.delay > T::ZERO {
            // A call that was given a shorter period expects its next sample sooner, in proportion.
            let shortest = design.shortest_period * (*memory.period / design.period).at_most(T::ONE);
            has_stray =
                pending::recall(design, memory.pending, elapsed.map_or(shortest, Interval::lo), acting.as_mut());
            // A certificate of a manoeuvre claims more than one of a condition, and would not hold.
            if has_stray && const { K::PATHS.manoeuvres } && design.has_horizon {
                acting.as_mut().fill(Ball::UNKNOWN);
            }
            arguments.input_region = acting.as_ref();
        }
        if !design.previous.is_empty() {
            let [values, rounding] = memory.singles;
            arguments.values = with_previous(design, arguments.values, |input| memory.last.get(input), values);
            arguments.value_rounding = with_previous(design, arguments.value_rounding, |_| None, rounding);
        }

        let seen = watch::compare(
            kernels,
            &arguments,
            elapsed.unwrap_or(Interval::new(T::ZERO, *memory.period)),
            memory.watched,
        );
        self.record.jumps = self.record.jumps.saturating_add(seen.has_jumped.into());
        let has_horizon = const { K::PATHS.manoeuvres } && design.has_horizon;
        let is_hasty = has_horizon
            && elapsed.is_some_and(|elapsed| elapsed.hi() < design.shortest_period)
            && kernels.listing().is_some_and(|listing| listing.contents.manoeuvres.haste > 0.0);
        let is_covered = before.is_none() && !seen.has_jumped && !seen.is_contradicted && !is_hasty;
        let following =
            has_horizon.then(|| course::recall(memory.course, design.state_error.len(), is_covered)).flatten();

        let verdict = filter(&Arguments { following: following.as_ref(), ..arguments }, memory.last);
        if const { K::PATHS.delay } {
            pending::remember(design, memory.pending, memory.last, arguments.input_error);
        }
        if has_horizon {
            course::remember(kernels, &arguments, verdict, memory.course);
        }
        *memory.period = arguments.period.at_least(T::ZERO);

        // While it is proved, the last step has kept the state safe until this one's input acts. No jump changes that for a
        // barrier that feels no parameter.
        let (must_start, kept) = (before.is_some() || seen.has_jumped, before.map_or(design.steady_places, |_| &[]));
        self.record.enter(match () {
            () if verdict.outside && !verdict.is_proved => Some(Lapse::Outside),
            () if verdict.status != Status::Certified && !verdict.is_proved => Some(Lapse::NotCertified),
            () if has_stray => Some(Lapse::Interrupted),
            () if seen.is_contradicted => Some(Lapse::Contradicted),
            // A manoeuvre is its own start.
            () if must_start && !has_horizon && !apart(|| admits_others(kernels, &arguments, kept)) => {
                Some(Lapse::NotAdmitted)
            }
            () => None,
        });
    }
}

/// `values` with a number for each `previous` after the single parameters, which is where kernels read it. Missing ones are zero.
#[inline(always)]
fn with_previous<'a, 'b, T: Real>(
    design: &Design<'_, T>,
    values: Values<'a, T>,
    previous: impl Fn(usize) -> Option<&'b T>,
    room: &'a mut [T],
) -> Values<'a, T> {
    let given = (0..design.singles).map(|index| values.scalars.get(index).copied());
    let all = given.chain(design.previous.iter().map(|&input| previous(input).copied()));
    room.iter_mut().zip(all).for_each(|(place, value)| *place = value.unwrap_or(T::ZERO));
    Values { scalars: room, ..values }
}
