//! Floating-point numbers, and enclosures of real numbers built on them.

pub(crate) mod ball;
mod ball_floors;
mod ball_functions;
mod ball_pieces;
mod elementary;
pub(crate) mod interval;
mod interval_functions;
mod interval_pieces;
pub(crate) mod real;
