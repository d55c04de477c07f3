//! The library's front door.

use std::fmt;
use std::time::Duration;

use cbf_codegen::Error;
use cbf_codegen::host::CompiledModel;
use serde_json::{Value, json};

use crate::decide::{Finding, decide};
use crate::space::Space;
use crate::subsystem::Subsystem;
use crate::{explain, summary, warnings};

/// The default seconds of search for a model of up to `FEW_STATES`, and for a larger one.
const BUDGETS: [u64; 2] = [8, 50];
const FEW_STATES: usize = 4;
/// A longer budget could overflow the clock.
const LONGEST: Duration = Duration::from_secs(1_000_000_000);

/// A model that is ready to be checked.
pub struct Prover {
    model: CompiledModel,
    spaces: Vec<Space>,
    subsystems: Vec<Subsystem>,
    warnings: Vec<String>,
}

/// What a check found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// An input can be certified at every estimate in the ranges that a safe state could give.
    /// This says nothing once the estimate leaves the ranges, and nothing keeps it inside them.
    Proved,
    /// There is such an estimate at which the filter certifies nothing.
    Refuted,
    /// The budget ran out first.
    Undecided,
}

/// A verdict with its grounds. It displays as an explanation for people.
#[derive(Clone, Debug)]
pub struct Report {
    verdict: Verdict,
    message: String,
    json: Value,
}

/// [`Prover::new`] for a model that is already compiled.
pub fn prover(model: CompiledModel) -> Result<Prover, Error> {
    let (spaces, subsystems) = (Space::each(&model)?, Subsystem::split(&model)?);
    let warnings = warnings::all(&model, &subsystems, &spaces);
    Ok(Prover { model, spaces, subsystems, warnings })
}

impl Prover {
    /// From a model's text. For a generated type, that is its `SafetySystem::SOURCE`.
    ///
    /// # Errors
    ///
    /// If the model has a mistake, a state or a parameter with no range, or `margin = none`.
    pub fn new(model: &str) -> Result<Self, Error> {
        prover(CompiledModel::new(model)?)
    }

    /// Traits of the model that often lead to trouble, a sentence or two each.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Searches on all cores for up to `budget`, by default 8 s for up to 4 states and 50 s otherwise.
    /// `progress` is told now and then what share is settled.
    ///
    /// # Errors
    ///
    /// If no state in the ranges is safe.
    pub fn check(&self, budget: Option<Duration>, progress: impl FnMut(f64)) -> Result<Report, Error> {
        let model = &self.model;
        let default = Duration::from_secs(BUDGETS[usize::from(model.description().states.len() > FEW_STATES)]);
        let budget = budget.unwrap_or(default).min(LONGEST);
        let (verdict, word, (message, details)) = match decide(model, &self.subsystems, &self.spaces, budget, progress)
        {
            Finding::Proved { boxes } => {
                (Verdict::Proved, "proved", explain::proof(model.description(), boxes, self.subsystems.len()))
            }
            Finding::Refuted(witness) => {
                (Verdict::Refuted, "refuted", explain::refutation(model.description(), &witness))
            }
            Finding::Undecided(left) => {
                (Verdict::Undecided, "undecided", explain::remainder(&left, budget.as_secs_f64()))
            }
            Finding::Empty => {
                return Err(Error::new(
                    "no state in the declared ranges is safe, so there is nothing to check; look at the barriers' signs and the ranges",
                ));
            }
        };
        let mut json = summary::data(model);
        (json["warnings"], json["verdict"], json["details"], json["message"]) =
            (json!(self.warnings), json!(word), details, json!(message));
        Ok(Report { verdict, message, json })
    }
}

impl Report {
    /// The verdict.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// The object that `cbf check --json` prints.
    pub fn to_json(&self) -> String {
        format!("{:#}", self.json)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}
