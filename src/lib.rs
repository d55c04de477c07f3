//! The systems that the examples, tests and benchmarks share, and the glue that puts them before the judge.

pub mod fuzz;
pub mod judge;
pub mod models;
#[path = "../examples/paper/systems.rs"]
pub mod paper;
