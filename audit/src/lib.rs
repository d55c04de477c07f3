//! An independent judge of certificates. It depends on no crate of the product.
//!
//! It has its own reader for model text, gets ξ from power series of the flow instead of from
//! symbolic derivatives, integrates by RK4, and searches the errors for the worst outcome.

mod adversary;
mod attack;
mod formula;
mod kernel;
mod lasting_model;
mod manoeuvre_model;
mod piecewise_model;
mod random_model;
mod safe_set;
mod series;
mod strong_model;
mod system;
mod tape;
mod text;
mod tree;
mod trial;
mod tube;
mod waste;

pub use adversary::{Adversary, Quantity};
pub use attack::{Attack, Defender, Reply, attack_run};
pub use kernel::Kernel;
pub use lasting_model::lasting_model;
pub use manoeuvre_model::manoeuvre_model;
pub use piecewise_model::{Twins, lasting_piecewise_model, piecewise_model};
pub use random_model::random_model;
pub use strong_model::strong_model;
pub use system::{Case, System};
pub use trial::{Claim, Tally, Verdict, trial};
pub use tube::{Escape, Slice, Tube};
pub use waste::{Waste, waste};

/// A number drawn evenly from a range.
pub fn uniform(rng: &mut fastrand::Rng, [lo, hi]: [f64; 2]) -> f64 {
    lo + (hi - lo) * rng.f64()
}
