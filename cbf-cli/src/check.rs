//! `cbf check`.

use std::time::{Duration, Instant};

use cbf_codegen::Error;
use cbf_verify::__private::{after, prover, summary};
use cbf_verify::{Prover, Verdict};

use crate::console::say;
use crate::deadline::{GRACE, seconds, within};
use crate::numbers::positive;
use crate::progress::Progress;
use crate::source::Source;

#[derive(Clone, clap::Args)]
pub struct Options {
    #[command(flatten)]
    source: Source,
    /// Ask only whether every run stays safe for all time, with the whole budget
    #[arg(long)]
    forever: bool,
    /// Ask only whether each step in the ranges is feasible, which does not prove a run safe
    #[arg(long, conflicts_with = "forever")]
    one_step: bool,
    /// Print one JSON object instead of text
    #[arg(long)]
    json: bool,
    /// Give up after this long [default: 8 for up to 4 states, else 50]
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true, value_parser = positive)]
    budget: Option<f64>,
}

/// Compiles the model. It also gives what was derived, for people, which is worth having even if it cannot be checked.
fn prepare(options: &Options) -> Result<(Option<String>, Result<Prover, Error>), Error> {
    let model = options.source.compile()?;
    Ok(((!options.json).then(|| summary(&model)), prover(model, options.source.arguments())))
}

fn decide(prover: &Prover, options: &Options, budget: Option<Duration>) -> Result<Verdict, Error> {
    let bar = Progress::bar("settled");
    let progress = |done: f64| bar.share(done);
    let report = match () {
        () if options.forever => prover.check_forever(budget, progress),
        () if options.one_step => prover.check_one_step(budget, progress),
        () => prover.check(budget, progress),
    };
    drop(bar);
    let report = report?;
    say(if options.json { report.to_json() } else { format!("{report}\n") })?;
    for warning in prover.warnings().iter().filter(|_| !options.json) {
        say(format_args!("warning: {warning}\n"))?;
    }
    Ok(report.verdict())
}

pub fn run(options: &Options) -> Result<u8, Error> {
    let (started, budget, own) = (Instant::now(), options.budget.map(seconds), options.clone());
    let Some((derived, prover)) = within(budget.unwrap_or(Duration::MAX), move || prepare(&own))? else {
        let question = if options.one_step { "For one step" } else { "For all time" };
        let message =
            format!("{question}: UNDECIDED. Compiling the model took the whole budget; give a larger --budget.");
        say(if options.json {
            format!(r#"{{"verdict": "undecided", "details": {{}}, "warnings": [], "message": "{message}"}}"#)
        } else {
            message
        })?;
        return Ok(3);
    };
    // A short compilation comes out of the second that a check may run over.
    let overhead = budget.map_or(Duration::ZERO, |_| started.elapsed().saturating_sub(GRACE / 3));
    let verdict = prover.and_then(|prover| decide(&after(prover, overhead), options, budget));
    derived.map_or(Ok(()), say)?;
    Ok(match verdict? {
        Verdict::Proved => 0,
        Verdict::Refuted => 1,
        Verdict::Feasible | Verdict::Undecided => 3,
    })
}
