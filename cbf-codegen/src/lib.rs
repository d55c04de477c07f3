//! Compiles a control barrier function model into a certified, allocation-free safety filter.
//!
//! Call [`generate`] from a build script to turn `.cbf` files into modules. The generated
//! code needs only `cbf-runtime`, of the same version as this crate.

// What only a missing front door reads is left unread.
#![cfg_attr(not(all(feature = "attribute", feature = "interpreter")), allow(dead_code, unused_imports))]

// The stages, in the order that data flows. None uses a later one.
mod syntax;

mod algebra;

mod model;

mod derive;

#[allow(missing_docs, reason = "only `__private` exports it")]
mod tape;

mod listing;

mod kernels;

mod interpret;

mod ending;

mod compile;

mod emit;

// The front doors.
#[cfg(feature = "attribute")]
mod attribute;
#[cfg(feature = "files")]
mod build_script;
#[cfg(feature = "host")]
pub mod host;
#[cfg(feature = "files")]
mod model_file;

// What all share.
mod error;
mod limits;

use cbf_runtime::__private_0_1_0 as runtime;

#[cfg(feature = "files")]
pub use {build_script::generate, model_file::Error};

/// The macro's door, and the tapes for the tests that audit them. It changes without notice.
#[doc(hidden)]
pub mod __private {
    #[cfg(feature = "attribute")]
    pub use crate::attribute::expand;

    #[cfg(feature = "host")]
    pub mod tapes {
        pub use crate::compile::compile;
        pub use crate::tape::{Binary, Step, Unary};
    }
}
