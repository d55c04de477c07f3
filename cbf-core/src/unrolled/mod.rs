//! Bounds from kernels in which the compiler has written out every derivative. docs/guarantee.md has the proofs.
//!
//! | File | Bounds |
//! |---|---|
//! | `linear`, `paper` | ξ, by formulas that are linear in the input, so that one QP finds the best input |
//! | `tight` | ξ, along the flow of the input being tried |
//! | `hold` | h, likewise |

pub(crate) mod hold;
mod linear;
mod motion;
mod paper;
mod tight;

pub use linear::{LimitsAlone, Linear, Plain, Swept, Tubeless};
pub use motion::Motion;
pub use paper::{Paper, reach_tube};
pub use tight::Enclosed;
