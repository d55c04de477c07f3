//! The last check of the whole text, and what is said about it.

use std::fmt;

use cbf_codegen::Error;
use cbf_codegen::host::{CompiledModel, Description, Operations, counted, figure};
use cbf_sim::__private::{Lap, admitted_start};
use cbf_verify::{Prover, Verdict};

use crate::draft::{number, percent};
use crate::finalist::{Finalist, Jury, SAMPLES};
use crate::judge::admitted_share;
use crate::manoeuvre::PACE;
use crate::numbers::rounded;
use crate::part::Role;

/// How a search ended.
#[derive(Clone, Debug)]
pub enum Finding {
    /// With a model that is proved safe for all time.
    Found(Synthesis),
    /// With a proof that no state can be kept safe, and its reason.
    Impossible(String),
    /// With neither. The text says what seems to be in the way.
    NotFound(String),
}

/// A model that `cbf check --forever` proves. It displays as a summary for people.
#[derive(Clone, Debug)]
pub struct Synthesis {
    model: String,
    share: f64,
    left_alone: Option<f64>,
    slowness: Option<f64>,
    summary: String,
    flags: String,
}

impl Synthesis {
    /// The text of the model.
    pub fn model(&self) -> &str {
        &self.model
    }

    /// The share of the declared ranges that `admits` accepts, by sampling.
    pub fn share(&self) -> f64 {
        self.share
    }

    /// Of states and full-scale inputs that plainly leave room, the share that the filter passes unchanged.
    /// It is `None` if too few such cases were found, or the barriers are the user's.
    pub fn left_alone(&self) -> Option<f64> {
        self.left_alone
    }

    /// The time of a move across the ranges under a full push, over the least possible. It is infinite if the filter stops that short,
    /// and `None` if the system cannot rest at both ends of one.
    pub fn slowness(&self) -> Option<f64> {
        self.slowness
    }
}

/// What `cbf simulate` needs after the model and `--out`, for a run that the proof covers.
pub fn simulation_flags(synthesis: &Synthesis) -> &str {
    &synthesis.flags
}

impl fmt::Display for Synthesis {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.summary)
    }
}

fn lap_line(Lap { state, ends, least, taken }: &Lap) -> String {
    let ([from, to], least) = (ends.map(|end| figure(rounded(end, 3))), figure(rounded(*least, 3)));
    let taken = taken.map_or("is stopped short".into(), |taken| format!("takes {} s", figure(rounded(taken, 3))));
    format!(
        "  Move: a full push of `{state}` from {from} to {to} {taken}, and the quickest that an optimiser finds {least} s"
    )
}

/// What a proved model with `stopped` would give, and give up. `reason` is why there is no other.
pub fn proposal(passive: &Finalist, reason: Option<&str>) -> String {
    let line = passive.body.lines().find(|line| line.starts_with("stopped = ")).unwrap_or_default();
    let opening = reason.map_or("It could be far more agile under a weaker claim.".into(), |reason| {
        format!("Nothing was written, since the robot was not proved to hold still: {reason}.")
    });
    format!(
        "{opening}\nIt is proved as passive safety, and keeps {} of the ranges, if you give --stopped or add this to the model:\n  {line}\n\
         That gives up safety while this test is true. The robot may then creep across a constraint, and things may move into it.",
        percent(passive.share)
    )
}

fn opening(model: &Description, share: f64) -> String {
    format!(
        "Proved safe for all time, from any start in the ranges that `admits` accepts{}.\n  Kept: {} of the ranges{}",
        model.proviso(),
        percent(share),
        if model.families.is_empty() { "" } else { ", with the members in `values`" }
    )
}

/// What `cbf simulate` needs for an admitted start. If the scenario's is none, that joins `lines`.
fn start_flag(compiled: &CompiledModel, lines: &mut Vec<String>) -> String {
    let given = &compiled.description().scenario.start;
    let start = given.as_ref().and_then(|_| admitted_start(compiled));
    if start == *given {
        return String::new();
    }
    lines.push(
        "Not every estimate of the scenario's `start` is admitted, so the proof may not cover a run from it.".into(),
    );
    start
        .map(|own| format!(" --start={}", own.into_iter().map(number).collect::<Vec<_>>().join(",")))
        .unwrap_or_default()
}

/// For the user's own barriers with a backup that is proved.
pub fn backed(model: String) -> Result<Finding, Error> {
    let compiled = CompiledModel::new(&model)?;
    let share = admitted_share(&compiled, SAMPLES[0] / 10);
    let mut lines = vec![
        opening(compiled.description(), share),
        "The barriers are yours, and so is every answer that the search certifies.".into(),
    ];
    let flags = start_flag(&compiled, &mut lines);
    Ok(Finding::Found(Synthesis { model, share, left_alone: None, slowness: None, summary: lines.join("\n"), flags }))
}

pub fn described(
    jury: &Jury,
    Finalist { body, compiled, share, left_alone, lap, notes }: Finalist,
) -> Result<Finding, Error> {
    let (model, kept, Operations { bounds, tube, most_work }) =
        (compiled.description(), percent(share), compiled.operations());
    let cost = match &model.manoeuvres {
        Some(own) => {
            let report = Prover::new(&body)?.check_forever(None, |_| ())?;
            if report.verdict() != Verdict::Proved {
                return Ok(Finding::NotFound(format!(
                    "A manoeuvre was found, but `cbf check` did not prove it.\n{report}"
                )));
            }
            format!("a manoeuvre of up to {}", counted(own.steps, "step"))
        }
        None => format!("{}; {} operations to check an input", counted(model.barriers.len(), "barrier"), bounds + tube),
    };
    let cases = jury.yardstick().cases();
    let mut lines = vec![
        opening(model, share),
        left_alone.map_or("  Agility: unknown, since too few states plainly leave room".into(), |share| {
            format!(
                "  Agility: {:.0}% of {cases} plainly safe full-scale inputs pass unchanged",
                (100.0 * share).floor()
            )
        }),
    ];
    lines.extend(lap.as_ref().map(lap_line));
    lines.extend(jury.yardstick().shake(&compiled).filter(|&share| share >= 0.005).map(|share| {
        format!(
            "  Noise: held there, with a new random error in each estimate, the input moves by {:.0}% of its range at each sample",
            100.0 * share
        )
    }));
    lines.push(format!("  Cost: {cost}; at most about {most_work} instructions a call"));
    lines.extend(model.manoeuvres.as_ref().map(|_| {
        let seconds = 0.25 * f64::from(most_work) / PACE;
        let [time, share] = [1e3 * seconds, 100.0 * seconds / model.period].map(|own| figure(rounded(own, 1)));
        format!("  On a laptop the slowest call takes roughly {time} ms, or {share}% of the period")
    }));
    lines.extend(jury.problem.specification.drops_backup.then(|| {
        "The model's `backup` went with its poles. To keep it, add a `horizon`, or leave the poles out.".into()
    }));
    lines.extend(
        model
            .remembered
            .map(|what| format!("It has {what}, so call it through a run. With --plain the result takes plain calls.")),
    );
    let turns = model.states.iter().zip(&jury.problem.roles).filter(|own| *own.1 == Role::Periodic);
    lines.extend(
        turns.map(|(own, _)| format!("The range of `{}` is taken as a whole turn, and so as no constraint.", own.name)),
    );
    lines.extend(notes);
    let flags = start_flag(&compiled, &mut lines);
    let header = format!(
        "// Written by `cbf synthesize`. `admits` accepts {kept} of the ranges: start only there.\n\
         // After any edit, run `cbf check --forever` again.\n"
    );
    let slowness = lap.map(|lap| lap.taken.unwrap_or(f64::INFINITY) / lap.least);
    Ok(Finding::Found(Synthesis {
        model: header + &body,
        share,
        left_alone,
        slowness,
        summary: lines.join("\n"),
        flags,
    }))
}
