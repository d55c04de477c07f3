//! The library's front door.

use std::fmt;
use std::time::{Duration, Instant};

use cbf_codegen::Error;
use cbf_codegen::host::CompiledModel;
use serde_json::{Value, json};

use crate::answer::{Answer, Verdict};
use crate::bounds::work::{LONGEST, Limits};
use crate::claims::system::System;
use crate::forever::{self, Ground};
use crate::space::Space;
use crate::step::decide::{Finding, Tasks};
use crate::step::subsystem::Subsystem;
use crate::step::{explain, warnings};
use crate::{assumptions, manoeuvres, summary};

/// The default seconds of search for a model of up to `FEW_STATES`, and for a larger one.
const BUDGETS: [u64; 2] = [8, 50];
const FEW_STATES: usize = 4;

/// The shares of its budget that a check of both questions keeps back for one step, and spends on that at most.
const SECOND_ANSWER: [f64; 2] = [0.1, 0.3];

/// Why a proof that an input exists does not carry over to the filter.
const QUICKENED: &str = "An input meets the condition under the barriers' own poles. That does not cover `inner_gamma`,
which can ask more at the edge of a curved barrier, or with a delay.";

/// A model that is ready to be checked.
pub struct Prover {
    pub(crate) model: CompiledModel,
    /// How a command names it.
    path: String,
    /// A model with a `horizon` has none.
    conditions: Option<Conditions>,
    warnings: Vec<String>,
    /// What a command has used of its budget already. It shortens the clock, and not the work.
    overhead: Duration,
}

/// The barriers' conditions, as the proofs take them.
struct Conditions {
    system: System,
    spaces: Vec<Space>,
    subsystems: Vec<Subsystem>,
}

/// A verdict with its grounds. It displays as an explanation for people.
#[derive(Clone, Debug)]
pub struct Report {
    verdict: Verdict,
    message: String,
    json: Value,
}

/// [`Prover::new`] for a model that is already compiled, and that a command names by `path`.
pub fn prover(model: CompiledModel, path: String) -> Result<Prover, Error> {
    let (mut conditions, mut warnings) = (None, Vec::from_iter(warnings::unmoved_parameters(&model)));
    if model.description().manoeuvres.is_none() {
        let (spaces, subsystems, system) = (Space::each(&model)?, Subsystem::split(&model)?, System::new(&model)?);
        warnings = warnings::all(&model, &subsystems, &spaces);
        conditions = Some(Conditions { system, spaces, subsystems });
    }
    Ok(Prover { model, path, conditions, warnings, overhead: Duration::ZERO })
}

/// The same prover, for a command that has already used so much of its time.
pub fn after(prover: Prover, overhead: Duration) -> Prover {
    Prover { overhead, ..prover }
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

    fn limits(&self, budget: Option<Duration>) -> (Limits, f64) {
        let default = Duration::from_secs(BUDGETS[usize::from(self.model.description().states.len() > FEW_STATES)]);
        let budget = budget.unwrap_or(default).min(LONGEST);
        let seconds = budget.as_secs_f64();
        (Limits::until(Instant::now() + budget.saturating_sub(self.overhead)).within(seconds), seconds)
    }

    pub(crate) fn tasks(&self) -> Result<Tasks<'_>, Error> {
        let advice = "a model with a `horizon` has no question about one step, since each manoeuvre is safe for all time; ask that";
        let Conditions { system, subsystems, spaces } = self.conditions.as_ref().ok_or_else(|| Error::new(advice))?;
        Ok(Tasks { system, subsystems, spaces })
    }

    /// Decides whether every barrier and every entry of `ensures` stays non-negative for all time, from any admitted start
    /// in the ranges and whatever the nominal input. The report also tells what a short search shows about one step.
    ///
    /// It searches on all cores for up to `budget`, by default 8 s for up to 4 states and 50 s otherwise. Its route depends
    /// on counted work, so a slow or busy machine can only end in `Undecided` sooner.
    /// `progress` is told now and then what share is settled.
    ///
    /// # Errors
    ///
    /// If no start in the ranges is admitted.
    pub fn check(&self, budget: Option<Duration>, mut progress: impl FnMut(f64)) -> Result<Report, Error> {
        if self.conditions.is_none() {
            return self.check_forever(budget, progress);
        }
        let (limits, seconds) = self.limits(budget);
        let forever = self.forever(limits.share(1.0 - SECOND_ANSWER[0]), &mut progress)?;
        let mut step = self.one_step(limits.within(SECOND_ANSWER[1] * seconds), &mut |_| ())?;
        // Only the answer that the verdict follows is in capitals.
        let word = step.verdict.word();
        step.message = step.message.replacen(&word.to_uppercase(), word, 1).replace("a larger --budget", "--one-step");
        if (forever.verdict, step.verdict) == (Verdict::Proved, Verdict::Refuted) {
            step.message += "\nSuch a step takes the backup, which the proof for all time covers.";
        }
        Ok(self.report(&[forever, step]))
    }

    /// The answer for all time alone, with the whole budget.
    ///
    /// # Errors
    ///
    /// As for [`Self::check`].
    pub fn check_forever(&self, budget: Option<Duration>, mut progress: impl FnMut(f64)) -> Result<Report, Error> {
        Ok(self.report(&[self.forever(self.limits(budget).0, &mut progress)?]))
    }

    /// Decides only whether an input meets the condition for one step, at every estimate in the ranges that a safe state
    /// could give. **That does not prove a run safe.** `budget` and `progress` are as for [`Self::check`].
    ///
    /// # Errors
    ///
    /// If no state in the ranges is safe, or the model has a `horizon`.
    pub fn check_one_step(&self, budget: Option<Duration>, mut progress: impl FnMut(f64)) -> Result<Report, Error> {
        Ok(self.report(&[self.one_step(self.limits(budget).0, &mut progress)?]))
    }

    pub(crate) fn one_step(&self, limits: Limits, progress: &mut dyn FnMut(f64)) -> Result<Answer, Error> {
        let (model, tasks) = (self.model.description(), self.tasks()?);
        let (verdict, (message, details)) = match tasks.decide(&self.model, limits, progress) {
            Finding::Proved { .. } if model.may_ask_more => {
                (Verdict::Undecided, (format!("For one step: UNDECIDED. {QUICKENED}"), json!({})))
            }
            Finding::Proved { boxes } => (Verdict::Proved, explain::proof(model, boxes, tasks.subsystems.len())),
            Finding::Refuted(witness) => (Verdict::Refuted, explain::refutation(model, &witness)),
            Finding::Undecided(left) => (Verdict::Undecided, explain::remainder(&left)),
            Finding::Empty => return Err(nothing_is_safe()),
        };
        Ok(Answer { key: "one_step", verdict, message, details, assumptions: Vec::new() })
    }

    fn forever(&self, limits: Limits, progress: &mut dyn FnMut(f64)) -> Result<Answer, Error> {
        if let Some(manoeuvres) = &self.model.description().manoeuvres {
            return manoeuvres::decide(&self.model, manoeuvres, limits, progress);
        }
        let tasks = self.tasks()?;
        let is_empty = || matches!(tasks.decide(&self.model, limits.at_most(10_000), &mut |_| ()), Finding::Empty);
        let forever = forever::decide(&self.model, &tasks, limits, progress)
            .map_err(|no_start| if is_empty() { nothing_is_safe() } else { no_start })?;
        if self.model.description().may_ask_more && forever.rests_on_search(tasks.system) {
            let message = format!(
                "For all time: UNDECIDED. {QUICKENED}\nWhat to try: a `backup` that keeps the barriers, whose proof needs no such input. \
                 `cbf synthesize --keep-barriers` looks for one."
            );
            let (verdict, details) = (Verdict::Undecided, json!({}));
            return Ok(Answer { key: "forever", verdict, message, details, assumptions: Vec::new() });
        }
        let proviso = self.model.description().proviso();
        let (verdict, headline) = match (forever.finding.ground(tasks.system), &forever.finding) {
            (Some(Ground::Backup), _) => (Verdict::Proved, format!("PROVED{proviso}")),
            (Some(Ground::Search), _) => (Verdict::Feasible, format!("FEASIBLE but not proved{proviso}")),
            (_, forever::Finding::Unproved { crash: Some(_), .. }) => (Verdict::Refuted, "REFUTED".into()),
            _ => (Verdict::Undecided, "UNDECIDED".into()),
        };
        let (text, details) = forever.explained(tasks.system, &self.path);
        let (message, assumptions) = (format!("For all time: {headline}.\n{text}"), forever.assumptions(tasks.system));
        Ok(Answer { key: "forever", verdict, message, details, assumptions })
    }

    /// The verdict is the first answer's.
    pub(crate) fn report(&self, answers: &[Answer]) -> Report {
        let (Answer { verdict, details, .. }, mut json) = (&answers[0], summary::data(&self.model));
        let (mut paragraphs, mut assumptions) = (Vec::new(), assumptions::all(self.model.description()));
        for own in answers {
            json[own.key] = json!({"verdict": own.verdict.word(), "message": own.message, "details": own.details});
            paragraphs.push(own.message.clone());
            assumptions.extend_from_slice(&own.assumptions);
        }
        let message = format!("{}\n\nAssumptions:\n  {}", paragraphs.join("\n\n"), assumptions.join("\n  "));
        (json["warnings"], json["assumptions"]) = (json!(self.warnings), json!(assumptions));
        (json["verdict"], json["details"], json["message"]) = (json!(verdict.word()), details.clone(), json!(message));
        Report { verdict: *verdict, message, json }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_that_runs_out_leaves_the_same_boxes_open_on_any_number_of_threads() {
        let pendulums = "state = [a in -1..=1, b in -1..=1, v in -2..=2, w in -2..=2], input = [p in -40..=40, q in -40..=40],
            dynamics = [v, w, sin(a) + sin(b - a) + p, sin(b) + sin(a - b) + q], h = 1 - a^2 - b^2 - v^2 - w^2 - a*v - b*w,
            backup = [-3*a - 3*v, -3*b - 3*w], gamma = 2, period = 0.01, state_error = 0.01";
        let answer = |threads: usize, seconds: f64| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let prove =
                || Prover::new(pendulums).unwrap().forever(Limits::none().within(seconds), &mut |_| ()).unwrap();
            pool.install(|| (prove().verdict, prove().message))
        };
        let short = answer(1, 0.01);
        assert_eq!((short.0, &short), (Verdict::Undecided, &answer(3, 0.01)));
        assert_ne!(short, answer(3, 0.1));
    }
}
