//! Expressions with exact rational coefficients, and the calculus on them.

mod arithmetic;
mod bounding;
mod calculus;
mod coefficients;
mod continuity;
mod expand;
mod exponentials;
mod formulas;
mod frozen;
mod graph;
mod lattice;
mod node;
mod norms;
mod periodic;
mod piece_values;
mod pieces;
mod print;
mod rational;
#[cfg(feature = "host")]
mod registers;
mod roots;
#[allow(missing_docs, reason = "only `host::program` exports it")]
mod variable;

pub use arithmetic::{Arithmetic, Domain, Enclosure};
pub use calculus::{Gradient, Motion};
pub use expand::Zeroness;
pub use formulas::Formulas;
pub use graph::Graph;
pub use node::{Bounding, Expr, Function, Node, NodeId, Piece};
pub use rational::{Precision, Rounding, decimal, from_float};
#[cfg(feature = "host")]
pub use registers::Registers;
pub use roots::negated_real_roots;
pub use variable::{Kind, Variable};
