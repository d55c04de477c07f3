//! `cbf check`: is there a certifiable input at every estimate that a safe state could give?

mod branch;
mod explain;
mod space;
mod subsystem;
mod summary;
mod warnings;
mod witness;

use std::process::ExitCode;
use std::time::{Duration, Instant};

use cbf_codegen::__private::Compiled;
use cbf_codegen::Error;
use serde_json::json;

use crate::say;
use crate::simulate::positive;
use crate::source::Source;
use branch::{Progress, Remainder, Search};
use space::Space;
use subsystem::Subsystem;
use witness::Witness;

/// Seconds of search for a model of up to `FEW_STATES`, and for a larger one.
const BUDGETS: [f64; 2] = [8.0, 50.0];
const FEW_STATES: usize = 4;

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

enum Verdict {
    Proved {
        boxes: usize,
    },
    /// No state in the ranges is safe, so there is nothing to prove.
    Empty,
    Refuted(Witness),
    Undecided(Remainder),
}

pub fn run(options: &Options) -> Result<ExitCode, Error> {
    let file = options.source.read()?;
    let mut compiled = file.compile()?;
    let mut summary = summary::of(&mut compiled, &file.name.stem);
    if !options.json {
        say(summary::text(&summary));
    }
    let spaces = Space::each(&compiled.model).map_err(|mistakes| file.explain(&mistakes))?;
    let subsystems = Subsystem::split(&compiled).map_err(|mistake| file.explain(&[mistake]))?;
    let warnings = warnings::all(&compiled, &subsystems, &spaces);
    warnings.iter().filter(|_| !options.json).for_each(|warning| say(format_args!("warning: {warning}\n")));

    let budget = options.budget.unwrap_or(BUDGETS[usize::from(compiled.model.dynamics.len() > FEW_STATES)]);
    let verdict = decide(&compiled, &subsystems, &spaces, Duration::from_secs_f64(budget.min(1e9)));
    let (word, status, (text, details)) = match &verdict {
        Verdict::Proved { boxes } => ("proved", 0, explain::proof(&compiled, *boxes, subsystems.len())),
        Verdict::Refuted(witness) => ("refuted", 1, explain::refutation(&compiled, witness)),
        Verdict::Empty => {
            return Err(Error::new(
                "no state in the declared ranges is safe, so there is nothing to check; look at the barriers' signs and the ranges",
            ));
        }
        Verdict::Undecided(remainder) => ("undecided", 3, explain::remainder(remainder, budget)),
    };
    if options.json {
        (summary["warnings"], summary["verdict"], summary["details"], summary["message"]) =
            (json!(warnings), json!(word), details, json!(text));
        say(format_args!("{summary:#}"));
    } else {
        say(text);
    }
    Ok(ExitCode::from(status))
}

fn decide(compiled: &Compiled, subsystems: &[Subsystem], spaces: &[Space], budget: Duration) -> Verdict {
    let deadline = Instant::now() + budget;
    let tasks: Vec<(&Space, &Subsystem)> =
        spaces.iter().flat_map(|space| subsystems.iter().map(move |subsystem| (space, subsystem))).collect();
    let whole = |space, subsystem, point| witness::complete(compiled, subsystems, space, subsystem, point);
    // Sampling is quick, and finds most refutations.
    if let Some(witness) = tasks
        .iter()
        .find_map(|&(space, subsystem)| whole(space, subsystem, witness::sample(subsystem, space, deadline)?))
    {
        return Verdict::Refuted(witness);
    }
    let (progress, mut boxes, mut left) = (Progress::new(tasks.len()), 0, None::<Remainder>);
    let mut is_empty = vec![false; spaces.len()];
    for (index, &(space, subsystem)) in tasks.iter().enumerate() {
        let share = deadline.saturating_duration_since(Instant::now()) / (tasks.len() - index) as u32;
        let search = Search::run(subsystem, space, Instant::now() + share, |done| progress.show(index, done));
        if let Some(witness) = search.failure.and_then(|point| whole(space, subsystem, point)) {
            return Verdict::Refuted(witness);
        }
        boxes += search.certified + search.outside;
        is_empty[index / subsystems.len()] |= search.certified == 0 && search.remainder.is_none();
        left = [left, search.remainder].into_iter().flatten().max_by(|a, b| a.share.total_cmp(&b.share));
    }
    match left {
        _ if is_empty.iter().all(|&empty| empty) => Verdict::Empty,
        Some(remainder) => Verdict::Undecided(remainder),
        None => Verdict::Proved { boxes },
    }
}
