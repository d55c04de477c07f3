//! The last check of the whole text, and what is said about it.

use std::fmt;

use cbf_codegen::Error;
use cbf_codegen::host::{CompiledModel, Operations, counted};
use cbf_sim::__private::admitted_start;
use cbf_verify::{Prover, Verdict};

use crate::draft::{Draft, model_text, number, percent};
use crate::judge::{Proved, admitted_share};
use crate::numbers::best;
use crate::problem::Problem;

const SAMPLES: usize = 200_000;
const TRIES: usize = 3;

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

fn described(problem: &Problem, chosen: &[&Proved], body: &str) -> Result<Synthesis, Error> {
    let compiled = CompiledModel::new(body)?;
    let (model, sampled) = (compiled.description(), admitted_share(problem, &compiled, SAMPLES));
    // Sampling all parts at once misses a small product.
    let share = if sampled * SAMPLES as f64 > 400.0 { sampled } else { chosen.iter().map(|own| own.share).product() };
    let (kept, barriers) = (percent(share), counted(model.barriers.len(), "barrier"));
    let Operations { bounds, tube, most_work } = compiled.operations();
    let mut lines = vec![
        format!("Proved safe for all time, from any start in the ranges that `admits` accepts{}.", model.proviso()),
        format!(
            "  Kept: {kept} of the ranges{}",
            if model.families.is_empty() { "" } else { ", with the members in `values`" }
        ),
        format!(
            "  Cost: {barriers}; {} operations to check an input; at most about {most_work} instructions a call",
            bounds + tube
        ),
    ];
    if let Some(worst) = best(chosen.iter().map(|own| own.uncertified), |&share| share).filter(|&share| share > 0.0) {
        lines.push(format!(
            "Under the worst errors, {} of the hardest states leave no input to certify. There the filter takes the\n\
             backup, and the step is not `Certified`. The proof covers such steps.",
            percent(worst)
        ));
    }
    let start = model.scenario.start.as_ref().and_then(|_| admitted_start(&compiled));
    let mut flags = String::new();
    if start != model.scenario.start {
        flags
            .extend(start.map(|own| format!(" --start={}", own.into_iter().map(number).collect::<Vec<_>>().join(","))));
        lines.push(
            "Not every estimate of the scenario's `start` is admitted, so the proof may not cover a run from it."
                .into(),
        );
    }
    let header = format!(
        "// Written by `cbf synthesize`. `admits` accepts {kept} of the ranges: start only there.\n\
         // After any edit, run `cbf check --forever` again.\n"
    );
    Ok(Synthesis { model: header + body, share, summary: lines.join("\n"), flags })
}

/// Joins the best candidate of each part. If that is too slow to prove, the hardest of them gives way to an easier one.
pub fn conclude(problem: &Problem, mut candidates: Vec<Vec<Proved>>, is_cut_short: bool) -> Result<Finding, Error> {
    let mut last = String::new();
    for _ in 0..TRIES {
        let chosen: Option<Vec<&Proved>> = candidates.iter().map(|own| best(own, |own| own.merit())).collect();
        let Some(chosen) = chosen else { break };
        let drafts: Vec<&Draft> = chosen.iter().map(|own| &own.draft).collect();
        let mut found = described(problem, &chosen, &model_text(problem, &drafts, |_| true))?;
        let report = Prover::new(&found.model)?.check_forever(None, |_| ());
        if report.as_ref().is_ok_and(|report| report.verdict() == Verdict::Proved) {
            if is_cut_short {
                found.summary +=
                    "\nThe budget cut the search short. A larger one may keep more, and gives the same file each time.";
            }
            return Ok(Finding::Found(found));
        }
        last = report.map_or_else(|no_start| no_start.to_string(), |report| report.to_string());
        let Some((part, boxes)) = best(chosen.iter().map(|own| own.boxes).enumerate(), |own| own.1 as f64) else {
            break;
        };
        candidates[part].retain(|own| 3 * own.boxes < 2 * boxes);
    }
    Ok(Finding::NotFound(format!(
        "Barriers were found, but the whole model was not proved in the check's default time. The machine may be busy.\n{last}"
    )))
}
