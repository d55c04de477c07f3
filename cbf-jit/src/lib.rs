//! Runs a model's filter as machine code, with no compiler installed. The Python package is built on it.
//!
//! Cranelift translates the tapes, and the runtime that ships makes every decision. Neither reorders nor fuses
//! floating-point operations, so the answers are those of the compiled filter, bit for bit.
//!
//! | File | Job |
//! |---|---|
//! | `operations` | The commonest operations on balls, as instructions |
//! | `translate` | A tape as a function, which calls the runtime for all other operations |
//! | `frame` | How that function finds its arguments |
//! | `code`, `routine` | The functions of a model, and running one |
//! | `arena`, `sizes`, `classes`, `runner` | The runtime's `Size` and `Kernels` |
//! | `filter` | Calls in doubles, to a filter of either precision |

mod arena;

mod classes;
mod code;
mod filter;
mod frame;
mod operations;
mod routine;
mod runner;
mod sizes;
#[cfg(test)]
mod tests;
mod translate;

use cbf_runtime::__private_0_1_0 as runtime;

pub use cbf_codegen::host::program::{Bound, Call, Radii, Settings, Turn};
pub use filter::{Answer, Filter, Workspace, translate};
pub use runtime::Values;
