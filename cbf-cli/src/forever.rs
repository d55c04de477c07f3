//! The verdict on safety for all time that heads a simulation's report.

use std::time::{Duration, Instant};

use cbf_codegen::Error;
use cbf_codegen::host::{CompiledModel, Description, figure};
use cbf_sim::__private::{Forever, Grade, Study};
use cbf_verify::__private::{after, prover};
use cbf_verify::{Report, Verdict};

use crate::deadline::within;
use crate::progress::Progress;

fn promise(model: &Description) -> String {
    let is_passive = model.manoeuvres.as_ref().is_some_and(|own| own.is_passive);
    format!(
        "From any admitted start in the ranges, whatever the nominal input and the errors within their bounds, {}{}.",
        if is_passive { "the system is safe for ever" } else { "no barrier or constraint can ever be negative" },
        model.proviso()
    )
}

/// A verdict's grade, its headline in the report, its words on a terminal, and its reason.
type Answer = (Grade, String, &'static str, String);

fn check(model: CompiledModel, path: String, budget: Duration) -> Result<Option<Report>, Error> {
    let (started, bar) = (Instant::now(), Progress::bar("of the proof for all time"));
    let prover = within(budget, move || prover(model, path))?;
    prover
        .map(|prover| after(prover, started.elapsed()).check_forever(Some(budget), |done| bar.share(done)))
        .transpose()
}

/// A proof is only as good as it is for these runs.
fn of_proof(proviso: &str, promise: &str, study: &Study) -> Answer {
    match study.beyond_proof() {
        Some(cause) => (
            Grade::Unproved,
            "Proved safe, but not for these runs".into(),
            "PROVED, but not for these runs",
            format!("The proof does not cover every run here, because {cause}. {promise}"),
        ),
        None if study.has_failed() => (
            Grade::Failed,
            "A run failed in spite of the proof".into(),
            "a run failed in spite of the proof",
            "The prover accepts this model, but a run here failed. Do not rely on the proof until you know why. A state may \
             have escaped to infinity, or one of the proof's assumptions may not hold."
                .into(),
        ),
        None => (Grade::Proved, format!("Proved safe{proviso}"), "PROVED", promise.into()),
    }
}

/// The verdict, and the word for it on a terminal. `path` is how a command names the model.
pub fn decide(model: CompiledModel, path: String, budget: Duration, study: &Study) -> (Forever, &'static str) {
    let (command, proviso) = (format!("`cbf check {path} --forever`"), model.description().proviso());
    let (promise, warning) = (promise(model.description()), model.warning().unwrap_or_default());
    let unchecked = |reason| {
        (Forever { grade: Grade::Unproved, headline: "Not checked".into(), reason, details: None }, "not checked")
    };
    let report = match (!budget.is_zero()).then(|| check(model, path, budget)) {
        None => return unchecked(format!("The budget was 0. {command} decides it.")),
        Some(Ok(None)) => return unchecked(format!("The model is too large for this budget. Try {command}.")),
        Some(Ok(Some(report))) => report,
        Some(Err(error)) => {
            let cause = error.to_string();
            return unchecked(format!(
                "The prover cannot take this model: {}.",
                cause.lines().next().unwrap_or("").trim_start_matches("error: ")
            ));
        }
    };
    let (grade, headline, word, reason) = match report.verdict() {
        Verdict::Proved => of_proof(&proviso, &promise, study),
        Verdict::Feasible => (
            Grade::Unproved,
            "Feasible, but not proved".into(),
            "feasible, but not proved",
            format!(
                "An input that keeps every run safe always exists{proviso}. That the filter finds it is tested, but not proved. \
                 A `backup` can close the proof."
            ),
        ),
        Verdict::Refuted => (
            Grade::Failed,
            "Not safe".into(),
            "not proved, and not safe",
            format!("Some run from an admitted start breaks a barrier or a constraint. {command} shows it."),
        ),
        Verdict::Undecided if !warning.is_empty() => {
            (Grade::Unproved, "Not proved".into(), "not proved", format!("{warning}."))
        }
        Verdict::Undecided => (
            Grade::Unproved,
            "Not proved".into(),
            "not proved",
            format!(
                "Within {} s the prover found neither a proof nor a run that fails. {command} says where it stops.",
                figure(budget.as_secs_f64())
            ),
        ),
    };
    (Forever { grade, headline, reason, details: Some(report.to_string()) }, word)
}
