//! A run of either precision, stored as doubles: its record, and then its memory.

use bumpalo::Bump;
use cbf_runtime::{Interval, Lapse, Real};

use super::rounding::{rounded_down, rounded_up};
use crate::runtime::run::{Needs, Record, Stored};
use crate::runtime::{Arguments, Design, Kernels, Verdict};

const RECORD: usize = 4;

/// How many doubles hold a run. They start as zeros.
pub fn run_length<T: Real>(design: &Design<'_, T>) -> usize {
    RECORD + Needs::of(design).length()
}

fn record(run: &[f64]) -> Record {
    Record::from_numbers(std::array::from_fn(|index| run[index] as u32))
}

/// Why a run is not proved, unless it is.
pub fn lapse(run: &[f64]) -> Option<Lapse> {
    record(run).lapse()
}

#[inline(always)]
fn with_stored<T: Real>(run: &mut [f64], arena: &Bump, change: impl FnOnce(Stored<'_, T>)) {
    let (mut record, (head, memory)) = (record(run), run.split_at_mut(RECORD));
    let numbers = arena.alloc_slice_fill_iter(memory.iter().map(|&number| T::from_f64(number)));
    change(Stored { record: &mut record, numbers });
    head.copy_from_slice(&record.numbers().map(f64::from));
    memory.iter_mut().zip(numbers).for_each(|(stored, number)| *stored = number.to_f64());
}

/// Ends a run's proof. `applied` becomes its last input.
pub fn interrupt<T: Real>(design: &Design<'_, T>, run: &mut [f64], applied: Option<&[f64]>) {
    let applied = applied.map(super::rounding::narrow);
    with_stored(run, &Bump::new(), |stored| stored.interrupt(design, applied.as_deref()));
}

/// A run at one of its samples.
pub struct Turn<'a> {
    /// The run.
    pub run: &'a mut [f64],
    /// The least and the most time that has passed since its last sample, if a clock tells.
    pub elapsed: Option<[f64; 2]>,
}

/// Calls `filter`, as a step of a run if there is one. It is told whether the kernels for the declared settings will do.
#[inline(always)]
pub fn filtered<K: Kernels>(
    kernels: &K,
    (arguments, is_declared): (&Arguments<'_, K::Scalar>, bool),
    turn: Option<Turn<'_>>,
    arena: &Bump,
    input: &mut [K::Scalar],
    mut filter: impl FnMut(&Arguments<'_, K::Scalar>, bool, &mut [K::Scalar]) -> Verdict,
) -> Verdict {
    let Some(Turn { run, elapsed }) = turn else { return filter(arguments, is_declared, input) };
    let elapsed = elapsed.map(|[least, most]| Interval::new(rounded_down(least), rounded_up(most)));
    // Those kernels take the earlier inputs to be any in U.
    let (is_declared, mut result) = (is_declared && kernels.design().delay == rounded_up(0.0), Verdict::INVALID);
    with_stored(run, arena, |stored| {
        stored.step(kernels, arguments, elapsed, |arguments, last| {
            result = filter(arguments, is_declared, input);
            last.copy_from_slice(input);
            result
        });
    });
    result
}
