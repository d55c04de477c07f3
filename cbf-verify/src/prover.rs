//! The library's front door.

use std::fmt;
use std::time::{Duration, Instant};

use cbf_codegen::Error;
use cbf_codegen::host::CompiledModel;
use serde_json::{Value, json};

use crate::bounds::branch::Limits;
use crate::claims::system::System;
use crate::forever::{self, Forever, Ground};
use crate::space::Space;
use crate::step::decide::{Finding, Tasks};
use crate::step::subsystem::Subsystem;
use crate::step::{explain, warnings};
use crate::summary;

/// The default seconds of search for a model of up to `FEW_STATES`, and for a larger one.
const BUDGETS: [u64; 2] = [8, 50];
const FEW_STATES: usize = 4;
/// A longer budget could overflow the clock.
pub const LONGEST: Duration = Duration::from_secs(1_000_000_000);

/// The most of its budget that a check of one step spends on the answer for all time. It keeps half of that back.
const SECOND_ANSWER: f64 = 0.2;
const SECOND_ANSWER_SECONDS: f64 = 2.5;

/// A model that is ready to be checked.
pub struct Prover {
    pub(crate) model: CompiledModel,
    /// How a command names it.
    path: String,
    system: System,
    spaces: Vec<Space>,
    subsystems: Vec<Subsystem>,
    warnings: Vec<String>,
}

/// What a check found, about one step or about all time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// For one step: an input can be certified at every estimate in the ranges that a safe state could give.
    /// That says nothing once the estimate leaves the ranges. For all time: no run can break a barrier or an entry of `ensures`.
    Proved,
    /// For one step: there is such an estimate at which the filter certifies nothing. For all time: a run was found that breaks one.
    Refuted,
    /// Neither was shown.
    Undecided,
}

impl Verdict {
    fn word(self) -> &'static str {
        ["proved", "refuted", "undecided"][self as usize]
    }
}

/// A verdict with its grounds. It displays as an explanation for people.
#[derive(Clone, Debug)]
pub struct Report {
    verdict: Verdict,
    ground: Option<Ground>,
    message: String,
    json: Value,
}

/// [`Prover::new`] for a model that is already compiled, and that a command names by `path`.
pub fn prover(model: CompiledModel, path: String) -> Result<Prover, Error> {
    let (spaces, subsystems, system) = (Space::each(&model)?, Subsystem::split(&model)?, System::new(&model)?);
    let warnings = warnings::all(&model, &subsystems, &spaces);
    Ok(Prover { model, path, system, spaces, subsystems, warnings })
}

/// Whether a report proves safety for all time with no condition on the filter's search.
pub fn rests_on_backup(report: &Report) -> bool {
    report.ground == Some(Ground::Backup)
}

fn nothing_is_safe() -> Error {
    Error::new(
        "no state in the declared ranges is safe, so there is nothing to check; look at the barriers' signs and the ranges",
    )
}

impl Prover {
    /// From a model's text. For a generated type, that is its `SafetySystem::SOURCE`.
    ///
    /// # Errors
    ///
    /// If the model has a mistake, a state or a parameter with no range, or `margin = none`.
    pub fn new(model: &str) -> Result<Self, Error> {
        prover(CompiledModel::new(model)?, "model.cbf".into())
    }

    /// Traits of the model that often lead to trouble, a sentence or two each.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn budget(&self, budget: Option<Duration>) -> Duration {
        let default = Duration::from_secs(BUDGETS[usize::from(self.system.model.states.len() > FEW_STATES)]);
        budget.unwrap_or(default).min(LONGEST)
    }

    pub(crate) fn tasks(&self) -> Tasks<'_> {
        Tasks { system: &self.system, subsystems: &self.subsystems, spaces: &self.spaces }
    }

    /// Decides whether an input can be certified for one step, at every estimate in the ranges that a safe state could give.
    /// The report also tells what a short search shows about all time.
    ///
    /// It searches on all cores for up to `budget`, by default 8 s for up to 4 states and 50 s otherwise.
    /// `progress` is told now and then what share is settled.
    ///
    /// # Errors
    ///
    /// If no state in the ranges is safe.
    pub fn check(&self, budget: Option<Duration>, progress: impl FnMut(f64)) -> Result<Report, Error> {
        let (model, budget) = (&self.system.model, self.budget(budget));
        let limits = Limits::until(Instant::now() + budget);
        let (verdict, (message, details)) =
            match self.tasks().decide(&self.model, limits.share(1.0 - 0.5 * SECOND_ANSWER), progress) {
                Finding::Proved { boxes } => (Verdict::Proved, explain::proof(model, boxes, self.subsystems.len())),
                Finding::Refuted(witness) => (Verdict::Refuted, explain::refutation(model, &witness)),
                Finding::Undecided(left) => (Verdict::Undecided, explain::remainder(&left)),
                Finding::Empty => return Err(nothing_is_safe()),
            };
        let limits = limits.within((SECOND_ANSWER * budget.as_secs_f64()).min(SECOND_ANSWER_SECONDS));
        let forever = forever::decide(&self.model, &self.tasks(), limits, |_| ());
        Ok(self.report(&forever, Some((verdict, message, details))))
    }

    /// Decides whether every barrier and every entry of `ensures` stays non-negative for all time, from any admitted start
    /// in the ranges and whatever the nominal input. `budget` and `progress` are as for [`Self::check`].
    ///
    /// # Errors
    ///
    /// If no state in the ranges is safe.
    pub fn check_forever(&self, budget: Option<Duration>, progress: impl FnMut(f64)) -> Result<Report, Error> {
        let limits = Limits::until(Instant::now() + self.budget(budget));
        let forever = forever::decide(&self.model, &self.tasks(), limits, progress);
        if !forever.has_start
            && matches!(self.tasks().decide(&self.model, limits.at_most(10_000), |_| ()), Finding::Empty)
        {
            return Err(nothing_is_safe());
        }
        Ok(self.report(&forever, None))
    }

    /// `step` is the answer for one step, if that was the question.
    fn report(&self, forever: &Forever, step: Option<(Verdict, String, Value)>) -> Report {
        let (text, details) = forever.explained(&self.system, &self.path);
        let (verdict, headline) = match &forever.finding {
            forever::Finding::Proved { .. } if forever.rests_on_search(&self.system) => {
                (Verdict::Proved, "PROVED, if the search finds each input")
            }
            forever::Finding::Proved { .. } => (Verdict::Proved, "PROVED"),
            forever::Finding::Unproved { crash: Some(_), .. } => (Verdict::Refuted, "REFUTED"),
            forever::Finding::Unproved { .. } => (Verdict::Undecided, "UNDECIDED"),
        };
        // Only the answer that the exit code follows is in capitals.
        let headline = match (&step, verdict) {
            (None, _) => headline.into(),
            (_, Verdict::Proved) => headline.to_lowercase(),
            (_, Verdict::Refuted) => "not proved, and not safe".into(),
            (_, Verdict::Undecided) => "not proved. `cbf check --forever` spends its whole budget on this".into(),
        };
        let (text, assumptions, mut json) = (
            format!("For all time: {headline}.\n{text}"),
            forever.assumptions(&self.system),
            summary::data(&self.model),
        );
        json["forever"] = json!({"verdict": verdict.word(), "message": text, "details": details});
        let (verdict, text, details) = step.map_or((verdict, text.clone(), details), |(verdict, step, details)| {
            (verdict, format!("{step}\n\n{text}"), details)
        });
        let message = format!("{text}\n\nAssumptions:\n  {}", assumptions.join("\n  "));
        (json["warnings"], json["assumptions"]) = (json!(self.warnings), json!(assumptions));
        (json["verdict"], json["details"], json["message"]) = (json!(verdict.word()), details, json!(message));
        Report { verdict, ground: forever.finding.ground(&self.system), message, json }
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
