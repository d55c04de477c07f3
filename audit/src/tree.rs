//! A formula as a tree.

use crate::series::Function;

#[derive(Clone, Debug)]
pub(crate) enum Formula {
    Number(f64),
    /// A place in the environment.
    Slot(usize),
    Binary(char, Box<[Formula; 2]>),
    /// Times a number, plus a number.
    Affine(Box<Formula>, f64, f64),
    Call(Function, Box<Formula>),
    /// The second where the first is positive, and else the third.
    Branch(Box<[Formula; 3]>),
    Norm(Vec<Formula>),
}

impl Formula {
    /// How much of the environment it reads.
    pub(crate) fn slots(&self) -> usize {
        let most = |parts: &[Self]| parts.iter().map(Self::slots).max().unwrap_or(0);
        match self {
            Self::Number(_) => 0,
            Self::Slot(slot) => slot + 1,
            Self::Affine(inner, ..) | Self::Call(_, inner) => inner.slots(),
            Self::Binary(_, parts) => most(&**parts),
            Self::Branch(parts) => most(&**parts),
            Self::Norm(parts) => most(parts),
        }
    }
}
