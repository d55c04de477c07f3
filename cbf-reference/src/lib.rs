//! The method of Zhang, Walters and Xu as it was published, for any generated system.
//!
//! A zonotope encloses the reach tube, a Taylor model encloses Δξ on it, a relaxation bounds
//! that polynomial from below, and Clarabel solves the QP. Every bound covers rounding, and no
//! solver's tolerance is trusted. A step takes milliseconds and allocates, so this is for
//! comparison on a host.
//!
//! With the feature `lasserre`, the relaxations are Lasserre's and need OpenBLAS. Without it, the
//! linear part goes to an LP and the rest is bounded by intervals.
//!
//! ```
//! use cbf_macros::safety_system;
//! use cbf_reference::{Orders, Reference};
//!
//! #[safety_system(state = [p, v], input = [u in -1..=1], dynamics = [v, u], h = 1 - p, gamma = 2, period = 0.01)]
//! struct Cart;
//!
//! let reference = Reference::<Cart, 2, 1, 1>::new(Orders::default())?;
//! let outcome = reference.filter(&[0.6, 0.5], &[1.0], &());
//! assert_eq!(outcome.status, cbf_runtime::Status::Certified);
//! # Ok::<(), cbf_reference::Error>(())
//! ```

mod cliques;
mod interval_matrix;
mod margin;
mod pipeline;
mod polynomial;
mod qp;
mod reach;
mod reference;
mod relaxation;
mod setting;
mod taylor;
mod zonotope;

pub use cbf_codegen::Error;
pub use margin::Orders;
pub use polynomial::Polynomial;
pub use reference::Reference;
pub use zonotope::Zonotope;

/// What our own tests and benchmarks use. It changes without notice.
#[doc(hidden)]
pub mod __private {
    pub use crate::pipeline::Pipeline;
    pub use crate::qp::{Qp, Row};
}

type Interval = cbf_runtime::Interval<f64>;

fn sum(terms: impl IntoIterator<Item = Interval>) -> Interval {
    terms.into_iter().reduce(|sum, term| sum + term).unwrap_or(Interval::point(0.0))
}

/// [−radius, radius].
fn symmetric(radius: f64) -> Interval {
    Interval::new(-radius, radius)
}

/// The distance from `interval`'s midpoint to its farther end.
fn radius(interval: Interval) -> f64 {
    if interval.lo() == interval.hi() { 0.0 } else { (interval - Interval::point(interval.midpoint())).magnitude() }
}
