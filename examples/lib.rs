//! The systems that the examples run.

pub mod models;
#[path = "paper/systems.rs"]
pub mod paper;
