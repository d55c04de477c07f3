//! Arrays of any length, which last until the call ends.

#![allow(unsafe_code, reason = "`Size::Array` cannot ask that its entries outlive the arena, as a reference would")]

use std::alloc::Layout;
use std::cell::Cell;
use std::ptr::NonNull;

use bumpalo::Bump;

use crate::runtime::Size;

/// A block of words that is not in use starts with the address of the next such block.
type Link = Option<NonNull<u64>>;

#[derive(Default)]
pub struct Arena {
    pub bump: Bump,
    spare: Cell<Link>,
    /// The length of all spare blocks.
    spare_length: Cell<usize>,
}

impl Arena {
    #[inline(always)]
    pub fn clear(&mut self) {
        self.bump.reset();
        self.spare.set(None);
    }

    #[inline(always)]
    fn take(&self, length: usize) -> NonNull<u64> {
        let Some(block) = self.spare.get().filter(|_| self.spare_length.get() == length) else {
            return self.bump.alloc_layout(Layout::array::<u64>(length.max(1)).expect("sizes are limited")).cast();
        };
        // SAFETY: `give_back` wrote the link.
        self.spare.set(unsafe { block.cast::<Link>().read() });
        block
    }

    /// # Safety
    ///
    /// The block must be from [`Self::take`] with this length, and not be used again.
    #[inline(always)]
    unsafe fn give_back(&self, block: NonNull<u64>, length: usize) {
        let next = self.spare.get().filter(|_| self.spare_length.get() == length);
        self.spare_length.set(length);
        // SAFETY: it has at least one word.
        unsafe { block.cast::<Link>().write(next) };
        self.spare.set(Some(block));
    }
}

/// If it is `RECYCLED`, its arrays of plain numbers are used again. A long QP makes millions of those.
#[derive(Clone, Copy)]
pub struct Late<'a, const RECYCLED: bool = false> {
    pub length: usize,
    pub arena: &'a Arena,
}

/// It alone points to its entries, which lie in `arena` and are never dropped.
pub struct Array<'a, X, const RECYCLED: bool> {
    entries: NonNull<[X]>,
    arena: &'a Arena,
}

impl<'a, X, const RECYCLED: bool> Array<'a, X, RECYCLED> {
    const IS_IN_WORDS: bool = RECYCLED && size_of::<X>() <= size_of::<u64>() && align_of::<X>() <= align_of::<u64>();

    #[inline(always)]
    fn new(length: usize, arena: &'a Arena, entry: impl Fn(usize) -> X) -> Self {
        if !Self::IS_IN_WORDS {
            return Self { entries: arena.bump.alloc_slice_fill_with(length, entry).into(), arena };
        }
        let first = arena.take(length).cast::<X>();
        // SAFETY: the block has a word for each entry.
        (0..length).for_each(|index| unsafe { first.add(index).write(entry(index)) });
        Self { entries: NonNull::slice_from_raw_parts(first, length), arena }
    }
}

impl<X, const RECYCLED: bool> Drop for Array<'_, X, RECYCLED> {
    #[inline(always)]
    fn drop(&mut self) {
        if Self::IS_IN_WORDS {
            // SAFETY: `new` took the block.
            unsafe { self.arena.give_back(self.entries.cast(), self.entries.len()) };
        }
    }
}

impl<'a, const RECYCLED: bool> Size for Late<'a, RECYCLED> {
    type Array<X: Clone> = Array<'a, X, RECYCLED>;

    #[inline(always)]
    fn filled<X: Clone>(self, value: X) -> Self::Array<X> {
        Array::new(self.length, self.arena, |_| value.clone())
    }
}

impl<X: Clone, const RECYCLED: bool> Clone for Array<'_, X, RECYCLED> {
    #[inline(always)]
    fn clone(&self) -> Self {
        let entries = self.as_ref();
        Self::new(entries.len(), self.arena, |index| entries[index].clone())
    }
}

impl<X, const RECYCLED: bool> AsRef<[X]> for Array<'_, X, RECYCLED> {
    #[inline(always)]
    fn as_ref(&self) -> &[X] {
        // SAFETY: the arena cannot be cleared while it is borrowed.
        unsafe { self.entries.as_ref() }
    }
}

impl<X, const RECYCLED: bool> AsMut<[X]> for Array<'_, X, RECYCLED> {
    #[inline(always)]
    fn as_mut(&mut self) -> &mut [X] {
        // SAFETY: as above, and nothing else points to the entries.
        unsafe { self.entries.as_mut() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arrays_that_are_dropped_are_used_again_and_live_ones_never() {
        let (arena, mut rng) = (&Arena::default(), fastrand::Rng::with_seed(1));
        let size = |length| Late::<true> { length, arena };
        let mut live: Vec<(u32, Array<'_, u32, true>)> = (0..8).map(|mark| (mark, size(40).filled(mark))).collect();
        for mark in 0..100_000 {
            let (from, to) = (rng.usize(..8), rng.usize(..8));
            let length = if mark % 1000 == 0 { rng.usize(..80) } else { 40 };
            live[to] = if rng.bool() { live[from].clone() } else { (mark, size(length).filled(mark)) };
            assert!(live.iter().all(|(mark, array)| array.as_ref().iter().all(|entry| entry == mark)));
        }
        assert!(arena.bump.allocated_bytes() < 1 << 20);
    }
}
