//! The text of the models that ship, and of those that only the tests use.

pub use cbf_examples::models::*;

/// Polynomial systems with errors of about 1% of their ranges.
pub const POLYNOMIAL: &[(&str, &str)] = &[
    ("rigid_body", include_str!("../models/rigid_body.cbf")),
    ("van_der_pol", include_str!("../models/van_der_pol.cbf")),
    ("jerk_chain", include_str!("../models/jerk_chain.cbf")),
    ("round_obstacle", include_str!("../models/round_obstacle.cbf")),
];
