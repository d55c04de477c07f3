//! Compiles a control barrier function model into a certified, allocation-free safety filter.
//!
//! Call [`generate`] from a build script to turn `.cbf` files into modules. The generated
//! code needs only `cbf-runtime`, of the same version as this crate.

// Items under `__private` are documented where their names do not say enough.
#![allow(missing_docs)]

// The stages, in the order that data flows. None uses a later one.
mod syntax;

mod algebra;

mod model;

mod derive;

mod tape;

mod kernels;

mod interpret;

mod compile;

mod emit;

// The front doors.
mod attribute;
mod build_script;
mod model_file;

// What all share.
mod error;
mod limits;

use cbf_runtime::__private_0_1_0 as runtime;

pub use build_script::generate;
pub use model_file::Error;

/// What our own crates use. It changes without notice.
#[doc(hidden)]
pub mod __private {
    pub use crate::algebra::{
        Arithmetic, Expr, Formulas, Function, Graph, Kind, Precision, Rounding, Variable, Zeroness,
    };
    pub use crate::attribute::expand;
    pub use crate::compile::{Compiled, compile};
    pub use crate::derive::{Chain, undisturbed};
    pub use crate::emit::*;
    pub use crate::error::{Mistake, Span, counted, figure};
    pub use crate::interpret::{Answer, Dynamic, Interpreter, Situation, interpreter};
    pub use crate::kernels::{Data, Program};
    pub use crate::model::{Declared, Model, Variables};
    pub use crate::model_file::ModelFile;
    pub use crate::syntax::decode::decode;
    pub use crate::tape::{Binary, Step, Tape, Unary};
    pub use cbf_runtime::__private_0_1_0 as runtime;
}
