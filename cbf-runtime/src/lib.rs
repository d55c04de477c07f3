//! The runtime of filters that keep a sampled control system safe between samples.
//!
//! A filter comes from `cbf_macros::safety_system` or from `cbf_codegen`. This crate has
//! what a caller sees of it: the [`Outcome`] and its [`Status`], the [`Monitor`], run-time
//! [`Settings`], and the [`SafetySystem`] trait. It needs neither `std` nor an allocator,
//! and a call never panics.
//!
//! The proofs assume IEEE 754 arithmetic with rounding to nearest and gradual underflow,
//! which is the default wherever Rust runs.
//!
//! | Feature | Adds |
//! |---|---|
//! | `nalgebra` | Conversions for `SVector` |

#![no_std]
#![forbid(unsafe_code)]

mod filter;
mod kernels;
mod margin;
mod number;
mod outcome;
mod qp;
mod search;
mod settings;
mod size;
#[cfg(feature = "sources")]
mod sources;
mod system;
mod table;
mod tube;
#[cfg(feature = "nalgebra")]
mod vectors;

pub use number::interval::Interval;
pub use number::real::Real;
pub use outcome::{BarrierReport, Monitor, Outcome, Status};
pub use settings::{ErrorBound, Settings};
pub use system::{Hessian, Jacobians, SafetySystem};

/// What generated code and our own tools use. The name holds the version, so that code from
/// another version of the generator fails to compile instead of trusting the wrong contract.
#[doc(hidden)]
pub mod __private_0_1_0 {
    pub use crate::filter::{admits, certifiable, filter, make_admissible, phi};
    pub use crate::kernels::{
        Arguments, Design, Kernels, Margin, ROWS_PER_BARRIER, Repeated, Sizes, Values, kernel, number, side,
    };
    pub use crate::number::ball::{Ball, reserve};
    pub use crate::number::real::Float;
    pub use crate::qp::{Problem, Row};
    pub use crate::size::{Fixed, Size};
    #[cfg(feature = "sources")]
    pub use crate::sources::SOURCES;

    use crate::{BarrierReport, Outcome, Status};

    /// An outcome from its parts, for the reference filter.
    pub fn outcome<T, const M: usize, const K: usize>(
        input: [T; M],
        status: Status,
        barriers: [BarrierReport<T>; K],
    ) -> Outcome<T, M, K> {
        Outcome { input, status, barriers }
    }
}
