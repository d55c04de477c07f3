//! The runtime of filters that keep a sampled control system safe between samples.
//!
//! A filter comes from `cbf_macros::safety_system` or from `cbf_codegen`. This crate has
//! what a caller sees of it: the [`Run`], the [`Outcome`] and its [`Status`], the [`Monitor`], run-time
//! [`Settings`], and the [`SafetySystem`] trait. It needs neither `std` nor an allocator,
//! and a call never panics.
//!
//! This crate proposes inputs. Only `cbf-core`, on which it depends, can accept one.
//!
//! The proofs assume IEEE 754 arithmetic with rounding to nearest and gradual underflow,
//! which is the default wherever Rust runs. Each call checks that, and certifies nothing without it.
//!
//! | Feature | Adds |
//! |---|---|
//! | `nalgebra` | Conversions for `SVector` |

#![no_std]
#![forbid(unsafe_code)]

mod qp;
mod rounded;
mod run;
mod search;
#[cfg(feature = "sources")]
mod sources;
mod system;

pub use cbf_core::run::Lapse;
pub use cbf_core::{BarrierReport, ErrorBound, Interval, Monitor, Outcome, Real, Settings, Status};
pub use run::{Run, Runnable};
pub use system::{Hessian, Jacobians, SafetySystem};

/// What generated code and our own tools use. The name holds the version, so that code from
/// another version of the generator fails to compile instead of trusting the wrong contract.
#[doc(hidden)]
pub mod __private_0_1_0 {
    pub use cbf_core::*;

    pub use crate::qp::{Problem, Row, Solution};
    pub use crate::rounded::Rounded;
    pub use crate::run::{Memory, NeedsNoRun};
    pub use crate::search::{AFFINE_TRIALS, LINEAR_TRIALS, SqpSearch, TUBES_FOR_EACH_BACKUP, UNROLLED_TRIALS};
    #[cfg(feature = "sources")]
    pub use crate::sources::CRATES;
}
