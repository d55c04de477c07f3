//! A strict `no_std` crate, which tests/install.sh builds away from the checkout.
#![no_std]
#![deny(warnings, missing_docs)]
#![forbid(unsafe_code)]

use cbf_macros::safety_system;

#[safety_system(state = [p, v], input = [u in -1..=1], dynamics = [v, u], h = 1 - p, gamma = 2, period = 0.01)]
pub struct Cart;

/// The macro in a module, with names that are keywords.
pub mod inner {
    #[cbf_macros::safety_system(
        state = [p, angle], input = [u in -1..=1], parameters = [type, L], dynamics = [angle, u*L],
        h = type - sin(p), gamma = 2, period = 0.01, precision = f32,
    )]
    pub struct Pendulum;
}

/// From build.rs.
pub mod generated {
    include!(concat!(env!("OUT_DIR"), "/cart.rs"));
}

/// The macro in a function.
#[must_use]
pub fn slowed(position: f64) -> f64 {
    #[safety_system(state = [x], input = [u in -1..=1], dynamics = [u], h = 1 - x, gamma = 1, period = 0.01)]
    struct Walker;
    Walker::filter(&[position], &[1.0]).input[0]
}
