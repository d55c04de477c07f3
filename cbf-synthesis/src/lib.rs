//! Finds barriers or a backup manoeuvre that keep a model's constraints for all time. This is what `cbf synthesize` runs.
//!
//! Nothing here is trusted. It writes an ordinary model, and returns it only if `cbf_verify` proves that text.
//!
//! ```
//! use cbf_synthesis::{Finding, Options, Synthesizer};
//!
//! let cart = "state = [p in -1..=1, v in -2..=2], input = [u in -1..=1], dynamics = [v, u], period = 0.01";
//! let mut options = Options::default();
//! (options.linear, options.max_barriers) = (true, 2);
//! let Finding::Found(found) = Synthesizer::new(cart)?.run(&options, |_progress| ())? else { panic!() };
//! assert!(found.share() > 0.2 && found.model().contains("backup = "));
//! # Ok::<(), cbf_synthesis::Error>(())
//! ```

mod backing;
mod barriers;
mod curved;
mod draft;
mod evolution;
mod finalist;
mod hopeless;
mod judge;
mod law;
mod manoeuvre;
mod numbers;
mod obstacles;
mod part;
mod plain;
mod polytope;
mod problem;
mod result;
mod strategy;
mod synthesizer;
#[cfg(test)]
mod tests;

pub use cbf_codegen::Error;
pub use judge::Progress;
pub use result::{Finding, Synthesis};
pub use synthesizer::{Options, Synthesizer};

/// What our own command uses. It changes without notice.
#[doc(hidden)]
pub mod __private {
    pub use crate::result::simulation_flags;
    pub use crate::synthesizer::synthesizer;
}
