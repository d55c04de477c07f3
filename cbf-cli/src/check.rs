//! `cbf check`.

use std::process::ExitCode;
use std::time::Duration;

use cbf_codegen::Error;
use cbf_verify::__private::{prover, summary};
use cbf_verify::Verdict;
use indicatif::{ProgressBar, ProgressStyle};

use crate::console::say;
use crate::numbers::positive;
use crate::source::Source;

const PROGRESS_STEPS: u64 = 100_000;

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    source: Source,
    /// Print one JSON object instead of text
    #[arg(long)]
    json: bool,
    /// Give up after this long [default: 8 for up to 4 states, else 50]
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true, value_parser = positive)]
    budget: Option<f64>,
}

pub fn run(options: &Options) -> Result<ExitCode, Error> {
    let model = options.source.compile()?;
    if !options.json {
        say(summary(&model))?;
    }
    let prover = prover(model)?;
    for warning in prover.warnings().iter().filter(|_| !options.json) {
        say(format_args!("warning: {warning}\n"))?;
    }
    let budget = options.budget.map(|seconds| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
    let style = ProgressStyle::with_template("{wide_bar} {percent_precise}% settled, {elapsed}");
    let bar = ProgressBar::new(PROGRESS_STEPS).with_style(style.expect("the template is valid"));
    let report = prover.check(budget, |done| bar.set_position((done * PROGRESS_STEPS as f64) as u64));
    bar.finish_and_clear();
    let report = report?;
    say(if options.json { report.to_json() } else { report.to_string() })?;
    Ok(ExitCode::from(match report.verdict() {
        Verdict::Proved => 0,
        Verdict::Refuted => 1,
        Verdict::Undecided => 3,
    }))
}
