//! Expressions with exact rational coefficients, and the calculus on them.

mod bounding;
mod calculus;
mod coefficients;
mod expand;
mod formulas;
mod graph;
mod print;
mod rational;
mod roots;
mod variable;

pub use bounding::Bounding;
pub use calculus::Gradient;
pub use expand::Zeroness;
pub use formulas::{Arithmetic, Formulas};
pub use graph::{Expr, Function, Graph, Node, NodeId};
pub use rational::{Precision, Rounding, decimal, from_float};
pub use roots::negated_real_roots;
pub use variable::{Kind, Variable};
