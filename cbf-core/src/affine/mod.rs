//! Bounds for a model that is too large to have its derivatives written out, such as an arm or a swarm.
//!
//! Such a model arrives as a [`Listing`] of its plain formulas. They are evaluated over the reach tube in affine forms, which
//! take the derivatives as they go. docs/guarantee.md has the proof.
//!
//! | File | Job |
//! |---|---|
//! | `listing` | The tables |
//! | `form`, `arithmetic`, `secant`, `operation` | Affine forms |
//! | `adjoint` | Closer remainders after long dynamics |
//! | `screen`, `screening` | Intervals for many places at once |
//! | `flowpipe` | The variables over a validated tube |
//! | `matrix`, `zonotope`, `chain` | From one validated step to the next |
//! | `manoeuvre` | The tube of a whole backup manoeuvre, and the inputs that it accepts |
//! | `bounds` | From a flowpipe to a ball at each place |
//! | `cover` | The bounds of a trial |
//! | `serve` | The kernels that the rest of the core asks for |
//! | `inspect`, `dual` | Values and derivatives for a user to look at, on which no filter rests |

mod adjoint;
mod arithmetic;
mod bounds;
mod chain;
mod cover;
mod dual;
mod flowpipe;
mod form;
mod inspect;
mod listing;
pub mod manoeuvre;
mod matrix;
mod operation;
mod screen;
mod screening;
mod secant;
mod serve;
#[cfg(test)]
mod tests;
mod zonotope;

pub use adjoint::LONGEST_ADJOINT_TAPE;
pub(crate) use cover::holds;
pub use cover::{Cover, Near};
pub use flowpipe::GUESSES;
pub use form::CHUNK;
pub use listing::*;
pub use operation::Operation;
pub use screen::{Block, LANES, SHORT, Screen};
pub use serve::{is_served, serve};
pub use zonotope::Layout;
