//! `cbf simulate`.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use cbf_codegen::Error;
use cbf_codegen::host::{CompiledModel, ModelFile};
use cbf_sim::__private::{Controller, Page, Plan, Study, TraceTable, summary_csv};

use crate::console::{announce, say};
use crate::content::Content;
use crate::deadline::seconds;
use crate::forever;
use crate::numbers::{number, positive};
use crate::output::Output;
use crate::progress::Progress;
use crate::source::Source;

#[derive(clap::Args)]
pub struct Options {
    #[command(flatten)]
    source: Source,
    /// The folder for the traces and report.html
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The true state at time 0, in place of the model's `start`
    #[arg(long, value_name = "X1,X2,..", value_delimiter = ',', allow_hyphen_values = true, value_parser = |text: &str| number(text.trim_matches(['[', ']', ' ']), "finite", f64::is_finite))]
    start: Option<Vec<f64>>,
    /// Seconds to run, in place of the model's `duration`
    #[arg(long, allow_negative_numbers = true, value_parser = positive)]
    duration: Option<f64>,
    /// The wanted input, in place of the model's `nominal`
    #[arg(long, value_name = "[U1, U2, ..]", allow_hyphen_values = true)]
    nominal: Option<String>,
    /// The parameters, in place of the model's `values`
    #[arg(long, value_name = "[NAME = VALUE, ..]")]
    values: Option<String>,
    /// The seed of the random errors and the jitter
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Cut each period short by a random share of up to this much
    #[arg(long, value_name = "SHARE", default_value_t = 0.0, allow_negative_numbers = true, value_parser = |text: &str| number(text, "from 0 to 0.99", |share| (0.0..=0.99).contains(&share)))]
    jitter: f64,
    /// Make this many runs under random errors, and summarise them
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..=1_000_000))]
    runs: u64,
    /// Give up on the proof for all time after this long; 0 leaves it out
    #[arg(long, value_name = "SECONDS", default_value_t = 8.0, allow_negative_numbers = true, value_parser = |text: &str| number(text, "zero or more", |seconds| seconds >= 0.0))]
    budget: f64,
    /// Overwrite files that this command did not write, or that were edited since
    #[arg(long)]
    force: bool,
}

/// The model, with any keys that the flags replace.
fn compile(options: &Options) -> Result<CompiledModel, Error> {
    let model = options.source.compile()?;
    let flags = [("nominal", &options.nominal), ("values", &options.values)];
    let bracketed = |text: &str| if text.trim_start().starts_with('[') { text.into() } else { format!("[{text}]") };
    let values: Vec<(&str, String)> =
        flags.into_iter().filter_map(|(key, text)| Some((key, bracketed(text.as_deref()?)))).collect();
    if values.is_empty() {
        return Ok(model);
    }
    let text = model.restated(&values.iter().map(|(key, text)| (*key, text.as_str())).collect::<Vec<_>>());
    let path = format!("{}, with the flags", options.source.model.display());
    CompiledModel::from_file(ModelFile { path, model: 0..text.len(), text, name: model.name().clone() })
}

/// A file with no name, on the disk of `out`. It vanishes however the command ends.
fn scratch(out: &Path) -> std::io::Result<File> {
    let out = std::path::absolute(out)?;
    let folder = out.ancestors().find(|folder| folder.is_dir()).unwrap_or(&out);
    tempfile::tempfile_in(folder)
}

/// Makes the runs, and writes their traces as it goes.
fn study(options: &Options, compiled: &CompiledModel) -> Result<(Study, Vec<(String, Content)>), Error> {
    let failed = |cause| Error::io("write to", &options.out, cause);
    let kinds = Study::kinds(compiled.description());
    let tables = kinds.iter().map(|_| scratch(&options.out).map(TraceTable::new).map(Mutex::new));
    let tables = tables.collect::<Result<Vec<_>, _>>().map_err(failed)?;
    let Options { duration, seed, jitter, runs, .. } = *options;
    let bar = Progress::bar("simulated");
    let study = Study::new(
        compiled,
        &Plan { start: options.start.clone(), duration, seed, jitter, runs },
        |run, plant, step| tables[run].lock().expect("one thread has each run").push(plant, step),
        |share| bar.share(share),
    )?;
    let traces = kinds.into_iter().zip(tables).map(|((controller, errors), table)| {
        let file = table.into_inner().expect("no run has panicked").finish()?;
        Ok((format!("{}_{}.csv", controller.name(), errors.name()), Content::of_file(file)?))
    });
    Ok((study, traces.collect::<Result<_, _>>().map_err(failed)?))
}

pub fn run(options: &Options) -> Result<u8, Error> {
    let compiled = compile(options)?;
    let (study, traces) = study(options, &compiled)?;
    let (page, label) = (Page::new(&study, &compiled), format!("{}.simulation", compiled.name().stem));
    let (forever, word) = forever::decide(compiled, options.source.arguments(), seconds(options.budget), &study);
    let others = [("summary.csv", summary_csv(&study)), ("report.html", page.finish(&forever).into())];
    let files = traces.into_iter().chain(others.map(|(name, bytes)| (name.into(), Content::new(bytes))));
    Output::new(&options.out, &label, files).write(options.force, &options.source.model)?;

    let (headline, reason) = study.verdict();
    announce("", study.grade(), headline, &reason)?;
    announce("For all time: ", forever.grade, word, &forever.reason)?;
    say("")?;
    if !study.defaults.is_empty() {
        let keys: String = study.defaults.iter().map(|(key, text)| format!("  {key} = {text},\n")).collect();
        say(format_args!("The model lacks these keys, so the runs use defaults:\n{keys}"))?;
    }
    tabulate(&study)?;
    say(format_args!("\nThe report is {}.", options.out.join("report.html").display()))?;
    Ok(match () {
        () if study.is_safe() => 0,
        () if study.has_failed() => 1,
        () => 3,
    })
}

fn tabulate(study: &Study) -> Result<(), Error> {
    say(format_args!("{:<8}{:<13}{:>12}{:>18}", "errors", "controller", "least h", "steps certified"))?;
    for run in study.runs.iter().map(|run| &run.summary) {
        let certified =
            if run.controller == Controller::Ours { format!("{}/{}", run.statuses[0], run.steps) } else { "-".into() };
        say(format_args!(
            "{:<8}{:<13}{:>12}{certified:>18}",
            run.errors.name(),
            run.controller.label(),
            run.shown_least_h()
        ))?;
    }
    if !study.monte_carlo.is_empty() {
        say(format_args!("\nOf {} runs under random errors:", study.monte_carlo.len() / study.controllers().len()))?;
        for &controller in study.controllers() {
            let left = study.monte_carlo.iter().filter(|run| run.controller == controller && run.has_failed()).count();
            say(format_args!("  {:<13}{left} left the safe set", controller.label()))?;
        }
    }
    Ok(())
}
