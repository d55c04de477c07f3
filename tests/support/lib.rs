//! The models that the tests and benchmarks share, and the glue that puts them before the judge.

pub mod agility;
pub mod fuzz;
pub mod judge;
pub mod lasting;
pub mod manoeuvres;
pub mod models;
pub mod nearness;
pub mod scalable;
pub mod search;
pub mod smooth_models;
pub mod synthesis;
pub mod transparency;

/// Runs the manual's Rust examples.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
#[doc = include_str!("../../docs/tutorial.md")]
#[doc = include_str!("../../docs/run.md")]
#[doc = include_str!("../../docs/manoeuvres.md")]
#[doc = include_str!("../../docs/uncertified.md")]
#[doc = include_str!("../../docs/reference.md")]
struct Manual;
