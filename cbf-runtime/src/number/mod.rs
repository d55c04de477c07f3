//! Floating-point numbers, and enclosures of real numbers built on them.

pub(crate) mod ball;
mod ball_floors;
mod ball_functions;
mod elementary;
pub(crate) mod interval;
mod interval_functions;
pub(crate) mod real;
