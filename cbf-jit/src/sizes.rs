//! Arrays whose lengths are known late, and that take only a few instructions to make.

use crate::arena::{Arena, Late};
use crate::runtime::{Fixed, Size};

/// A size that serves some lengths.
pub trait Fit<'a>: Size {
    fn serves(length: usize) -> bool;
    fn new(length: usize, arena: &'a Arena) -> Self;
}

impl<const N: usize> Fit<'_> for Fixed<N> {
    fn serves(length: usize) -> bool {
        length == N
    }

    #[inline(always)]
    fn new(_: usize, _: &Arena) -> Self {
        Self
    }
}

/// A length of at most `MOST`. Its arrays are on the stack, and the compiler knows that loops over them are short.
#[derive(Clone, Copy)]
pub struct Short<const MOST: usize>(usize);

#[derive(Clone)]
pub struct ShortArray<X, const MOST: usize>([X; MOST], usize);

impl<const MOST: usize> Fit<'_> for Short<MOST> {
    fn serves(length: usize) -> bool {
        length <= MOST
    }

    #[inline(always)]
    fn new(length: usize, _: &Arena) -> Self {
        Self(length)
    }
}

impl<const MOST: usize> Size for Short<MOST> {
    type Array<X: Clone> = ShortArray<X, MOST>;

    #[inline(always)]
    fn filled<X: Clone>(self, value: X) -> ShortArray<X, MOST> {
        ShortArray(Fixed.filled(value), self.0)
    }
}

impl<X, const MOST: usize> AsRef<[X]> for ShortArray<X, MOST> {
    #[inline(always)]
    fn as_ref(&self) -> &[X] {
        &self.0[..self.1.min(MOST)]
    }
}

impl<X, const MOST: usize> AsMut<[X]> for ShortArray<X, MOST> {
    #[inline(always)]
    fn as_mut(&mut self) -> &mut [X] {
        &mut self.0[..self.1.min(MOST)]
    }
}

impl<'a, const RECYCLED: bool> Fit<'a> for Late<'a, RECYCLED> {
    fn serves(_: usize) -> bool {
        true
    }

    #[inline(always)]
    fn new(length: usize, arena: &'a Arena) -> Self {
        Self { length, arena }
    }
}
