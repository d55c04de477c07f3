//! A compiled model, as this project's host crates see it: the prover, the simulator, the published
//! pipeline and the command. They pin this crate's exact version, so **this module changes without notice.**
//!
//! | To | Use |
//! |---|---|
//! | Read and compile a model | [`ModelFile`], [`CompiledModel`] |
//! | Read one that has only constraints | [`Specification`] |
//! | Know its names, ranges and settings | [`Description`] |
//! | Run its filter | [`Interpreter`], with the feature `interpreter` |
//! | Differentiate and evaluate its formulas | [`Terms`], [`Calculus`], [`Formulas`] |
//! | Draw a barrier | [`Placement`] |
//! | Take it apart | [`Subsystem`] |
//! | Run its tapes by other means | [`program`] |
//!
//! ```
//! use cbf_codegen::host::{CompiledModel, Situation, Symbol};
//!
//! let cart = "state = [p, v], input = [u in -1..=1], dynamics = [v, u], h = 1 - p, gamma = 2, period = 0.01";
//! let model = CompiledModel::new(cart)?;
//! let answer = model.interpreter().filter(&Situation::at(&[0.6, 0.5]), &[1.0]);
//! assert!(answer.input[0] < -0.4);
//!
//! let h = model.calculus().formulas(&[model.terms().barriers[0].h]);
//! assert_eq!(h.evaluate(|symbol| if symbol == Symbol::State(0) { 0.75 } else { 0.0 }), [0.25]);
//! # Ok::<(), cbf_codegen::Error>(())
//! ```

mod calculus;
mod compiled;
mod description;
mod manoeuvres;
mod placement;
mod singularities;
mod specification;
mod subsystem;
mod terms;

pub use calculus::{Calculus, Formulas, Symbol, Term};
pub use compiled::{CompiledModel, Operations};
pub use description::{
    Barrier, Constraint, Declared, Description, ErrorSet, Family, Range, Scenario, Signal, at_pole, normalise,
};
pub use manoeuvres::{Backup, Manoeuvres, ProvedEnd};
pub use placement::Placement;
pub use singularities::Singularity;
pub use specification::{Key, Specification};
pub use subsystem::Subsystem;
pub use terms::{BarrierTerms, Guarded, Terms};

pub use crate::algebra::{Arithmetic, Domain, Enclosure, Function, Piece, Precision, Registers};
pub use crate::derive::{WHOLE_TURN, largest_estimate};
pub use crate::emit::{SystemName, flat};
pub use crate::error::{Span, counted, figure};
pub use crate::interpret::run::lapse;
pub use crate::interpret::tubes::TubeStep;
pub use crate::interpret::{Answer, Interpreter, Situation};
pub use crate::model::DEFAULT_DURATION;
pub use crate::model_file::ModelFile;
pub use crate::runtime::Margin;
pub use crate::runtime::affine::manoeuvre::Ending;
pub use crate::syntax::ZERO_BYTE;

/// A filter's tapes and data, and the interpreter's way with them.
pub mod program {
    pub use crate::algebra::{Kind, Variable};
    pub use crate::interpret::call::{Bound, Call, Narrow, Radii, Settings};
    pub use crate::interpret::loaded::Loaded;
    pub use crate::interpret::play::play;
    pub use crate::interpret::run::{Turn, filtered, interrupt, run_length};
    pub use crate::tape::{Binary, Literal, Step, Store, Tape, Ternary, Unary};
}
