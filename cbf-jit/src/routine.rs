//! Running one tape.

#![allow(unsafe_code, reason = "it calls machine code")]

use std::mem::MaybeUninit;

use bumpalo::Bump;
use cbf_codegen::host::program::{Tape, play};
use cbf_runtime::Real;

use crate::frame::{Frame, Member};
use crate::runtime::{Arguments, Ball};

/// See `translate`.
pub type Entry<T> = unsafe extern "C" fn(&Frame<'_, T>, &Member<'_, T>, *mut Ball<T>) -> u32;

extern "C" fn refuse<T>(_: &Frame<'_, T>, _: &Member<'_, T>, _: *mut Ball<T>) -> u32 {
    0
}

pub struct Routine<T> {
    tape: Tape,
    /// For a family, the first runs once and the second for each member. Else they are the same.
    entries: [Entry<T>; 2],
    /// The row and the column of each result.
    results: Vec<[u32; 2]>,
    /// It holds the results, and then what the members share.
    buffer: usize,
}

impl<T: Real> Routine<T> {
    pub fn interpreted(tape: &Tape) -> Self {
        let results = tape.stores.iter().map(|store| [store.row as u32, store.column as u32]).collect();
        Self { tape: tape.clone(), entries: [refuse; 2], results, buffer: tape.stores.len() }
    }

    /// # Safety
    ///
    /// `entries` must be the tape's translation, with a buffer of this length, and must outlive the routine's use.
    pub unsafe fn translated(tape: &Tape, entries: &[Entry<T>], buffer: usize) -> Self {
        Self { entries: [entries[0], entries[entries.len() - 1]], buffer, ..Self::interpreted(tape) }
    }

    #[cold]
    fn interpret(&self, arguments: &Arguments<'_, T>, member: [&[T]; 2], buffer: &mut [MaybeUninit<Ball<T>>]) {
        let mut registers = Vec::new();
        play(&self.tape, arguments, member, &mut registers);
        buffer.iter_mut().zip(&self.tape.stores).for_each(|(result, store)| _ = result.write(registers[store.step]));
    }

    /// Hands each result to `sink`, for each chosen member if the tape is of a family.
    #[inline(always)]
    pub fn run(&self, arguments: &Arguments<'_, T>, arena: &Bump, mut sink: impl FnMut(usize, usize, Ball<T>)) {
        if self.results.is_empty() {
            return;
        }
        let buffer = arena.alloc_slice_fill_with(self.buffer, |_| MaybeUninit::<Ball<T>>::uninit());
        let (frame, [first, each]) = (&Frame::new(arguments), self.entries);
        let call = |entry: Entry<T>, member: [&[T]; 2], buffer: &mut [MaybeUninit<Ball<T>>]| {
            // SAFETY: the code keeps within its lists and its buffer, and `each` runs only after `first` has filled its part.
            unsafe { entry(frame, &Member::new(member), buffer.as_mut_ptr().cast()) != 0 }
        };
        let is_ready = self.tape.members.is_none() || call(first, [&[]; 2], buffer);
        // One loop serves both kinds of tape, so that `sink` is inlined once.
        let (mut members, stride) = match self.tape.members {
            Some((members, stride)) => (Some(arguments.chosen_members(members)), stride),
            None => (None, 0),
        };
        let mut next = members.as_mut().map_or(Some((0, [&[][..]; 2])), Iterator::next);
        while let Some((place, member)) = next {
            if !(is_ready && call(each, member, buffer)) {
                self.interpret(arguments, member, buffer);
            }
            for (&[row, column], ball) in self.results.iter().zip(&*buffer) {
                // SAFETY: every result has been written, one way or the other.
                sink(stride * place + row as usize, column as usize, unsafe { ball.assume_init() });
            }
            next = members.as_mut().and_then(Iterator::next);
        }
    }
}
