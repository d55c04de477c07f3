//! Decides whether a filter keeps its system safe for all time, and whether it can certify an input at every
//! estimate that a safe state could give. This is what `cbf check` runs.
//!
//! ```
//! use cbf_verify::{Prover, Verdict};
//!
//! let cart = "state = [p in -1..=1, v in -1..=1], input = [u in -3..=3], dynamics = [v, u],
//!             h = [wall = 1 - p, speed = 1 - v], gamma = 2, period = 0.01, backup = [-3]";
//! let report = Prover::new(cart)?.check(None, |_share_done| ())?;
//! assert_eq!(report.verdict(), Verdict::Proved);
//! # Ok::<(), cbf_verify::Error>(())
//! ```

mod answer;
mod assumptions;
mod bounds;
mod claims;
mod counted;
mod forever;
mod manoeuvres;
mod prover;
mod space;
mod step;
mod summary;

pub use answer::Verdict;
pub use cbf_codegen::Error;
pub use prover::{Prover, Report};

/// What our own command, synthesiser and tests use. It changes without notice.
#[doc(hidden)]
pub mod __private {
    pub use crate::bounds::simplex;
    pub use crate::counted::{lasting_ground, step_report};
    pub use crate::forever::Ground;
    pub use crate::forever::attempt::{Miss, Reach, attempt, reach};
    pub use crate::prover::{after, prover};
    pub use crate::summary::text as summary;
}
