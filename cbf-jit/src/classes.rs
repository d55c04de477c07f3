//! The runtime is compiled once for each class of models. A narrow class is quicker, and gives the same answers.

use crate::arena::Late;
use crate::runtime::{Fixed, Paths};
use crate::sizes::{Fit, Short};

pub trait Class {
    type States<'a>: Fit<'a>;
    type Inputs<'a>: Fit<'a>;
    type Barriers<'a>: Fit<'a>;
    type Rows<'a>: Fit<'a>;
    /// It serves the QP's variables too.
    type Width<'a>: Fit<'a>;
    type Columns<'a>: Fit<'a>;
    const PATHS: Paths;
    const MAY_BE_LISTED: bool = false;

    fn holds(paths: Paths, [states, inputs, barriers, rows, width, ..]: [usize; 14]) -> bool {
        Self::PATHS.covers(paths)
            && Self::States::serves(states)
            && Self::Inputs::serves(inputs)
            && Self::Barriers::serves(barriers)
            && Self::Rows::serves(rows)
            && Self::Width::serves(width)
    }
}

/// Linear barriers on integrators, each with one input.
pub struct Separable;

impl Class for Separable {
    type States<'a> = Short<8>;
    type Inputs<'a> = Short<4>;
    type Barriers<'a> = Short<12>;
    type Rows<'a> = Short<36>;
    type Width<'a> = Fixed<1>;
    type Columns<'a> = Fixed<0>;
    const PATHS: Paths = Paths::SIMPLEST;
}

pub struct OneInput;

impl Class for OneInput {
    type States<'a> = Short<4>;
    type Inputs<'a> = Fixed<1>;
    type Barriers<'a> = Short<4>;
    type Rows<'a> = Short<14>;
    type Width<'a> = Fixed<1>;
    type Columns<'a> = Fixed<0>;
    const PATHS: Paths = Paths::USUAL;
}

pub struct Any;

impl Class for Any {
    type States<'a> = Late<'a>;
    type Inputs<'a> = Late<'a>;
    type Barriers<'a> = Late<'a>;
    type Rows<'a> = Late<'a>;
    type Width<'a> = Late<'a, true>;
    type Columns<'a> = Late<'a>;
    const PATHS: Paths = Paths::ALL;
    const MAY_BE_LISTED: bool = true;
}
