//! Expressions with exact rational coefficients, and the calculus on them.

mod arithmetic;
mod bounding;
mod calculus;
mod coefficients;
mod expand;
mod exponentials;
mod formulas;
mod graph;
mod node;
#[cfg(feature = "host")]
mod periodic;
mod print;
mod rational;
#[cfg(feature = "host")]
mod registers;
mod roots;
mod variable;

pub use arithmetic::{Arithmetic, Domain, Enclosure};
pub use calculus::Gradient;
pub use expand::Zeroness;
pub use formulas::Formulas;
pub use graph::Graph;
pub use node::{Bounding, Expr, Function, Node, NodeId};
pub use rational::{Precision, Rounding, decimal, from_float};
#[cfg(feature = "host")]
pub use registers::Registers;
pub use roots::negated_real_roots;
pub use variable::{Kind, Variable};
