//! Lengths as types, so that one body of code serves generated filters, which keep
//! everything on the stack, and the command's interpreter, which learns its sizes late.

/// A length, and the storage for that many values.
pub trait Size: Copy {
    /// Holds that many values.
    type Array<X: Clone>: AsRef<[X]> + AsMut<[X]> + Clone;

    /// That many copies of `value`.
    fn filled<X: Clone>(self, value: X) -> Self::Array<X>;
}

/// A length known at compile time.
#[derive(Clone, Copy, Debug)]
pub struct Fixed<const N: usize>;

impl<const N: usize> Size for Fixed<N> {
    type Array<X: Clone> = [X; N];

    #[inline]
    fn filled<X: Clone>(self, value: X) -> [X; N] {
        core::array::from_fn(|_| value.clone())
    }
}

/// `S` values of type `X`.
pub type Array<S, X> = <S as Size>::Array<X>;

/// Stores `value` if there is such a place. Indexing would link the panic machinery.
#[inline]
pub fn put<X>(values: &mut [X], index: usize, value: X) {
    if let Some(place) = values.get_mut(index) {
        *place = value;
    }
}

/// Copies as many values as both hold.
#[inline]
pub fn copy<X: Copy>(to: &mut [X], from: &[X]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to = *from);
}
