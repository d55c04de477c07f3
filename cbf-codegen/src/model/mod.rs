//! From the tree to a checked model: every name resolved, every size and range known to be right.

mod arrays;
mod barriers;
mod calls;
mod checker;
mod conditions;
mod declarations;
mod dynamics;
mod entrywise;
mod expressions;
mod functions;
mod invariance;
mod keys;
mod lists;
mod manoeuvres;
mod matrices;
mod members;
mod motion;
mod numbers;
mod objective;
mod parts;
mod pieces;
mod previous;
mod scenario;
mod settings;
mod terms;
mod variables;
mod whole;

use crate::error::Mistake;
use crate::syntax::ast::Document;
use checker::Checker;
pub use checker::entries;
pub use parts::*;
pub use scenario::DEFAULT_DURATION;
pub use variables::Variables;
pub use whole::{Difference, Model};

/// Checks every key, and reports all the mistakes that do not follow from another.
pub fn check(document: &Document) -> Result<Model, Vec<Mistake>> {
    check_with(document, false)
}

/// [`check`] for a model whose `h` are plain constraints, which need no response and may be missing. Any parts of a manoeuvre are checked and left out.
#[cfg(feature = "host")]
pub fn check_specification(document: &Document) -> Result<Model, Vec<Mistake>> {
    check_with(document, true)
}

fn check_with(document: &Document, is_specification: bool) -> Result<Model, Vec<Mistake>> {
    let mut checker = Checker { is_specification, ..Checker::new(&document.entries) };
    let precision = checker.precision();
    let variables = checker.declarations();
    let dynamics = checker.dynamics();
    let rates = checker.rates(dynamics.as_ref().map_or(&[], |own| &own.0));
    let barriers = if is_specification { checker.plain_barriers() } else { checker.barriers() };
    let settings = checker.settings(precision);
    let objective = checker.objective();
    let invariance =
        checker.invariance(barriers.as_deref().unwrap_or_default(), dynamics.as_ref().map(|(rates, _)| &rates[..]));
    let manoeuvres = if is_specification { checker.parts_of_manoeuvre().map(|()| None) } else { checker.manoeuvres() };
    let errors = checker.parameter_errors();
    let scenario = checker.scenario();
    let model = || {
        let (dynamics, dynamics_guards) = dynamics?;
        variables.and(rates).and(errors)?;
        Some(Model {
            source: document.canonical.clone(),
            graph: checker.graph,
            variables: checker.variables,
            dynamics,
            dynamics_guards,
            barriers: barriers?,
            settings: settings?,
            objective: objective?,
            invariance: invariance?,
            manoeuvres: manoeuvres?,
            scenario: scenario?,
            power_logarithms: checker.power_logarithms,
            repeated: checker.repeated,
            differences: checker.differences,
        })
    };
    let mut model = model().filter(|_| checker.mistakes.is_empty()).ok_or(checker.mistakes)?;
    model.declare_previous();
    model.declare_held();
    Ok(model)
}
