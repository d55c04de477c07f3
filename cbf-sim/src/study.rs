//! One scenario under every controller and every kind of error.

use std::sync::atomic::{AtomicU64, Ordering};

use cbf_codegen::host::{CompiledModel, Interpreter, counted, figure};
use cbf_runtime::Status;
use rayon::prelude::*;

use crate::plant::Present;
use crate::trace::least;
use crate::{Decision, Error, Errors, Plant, Scenario, Trace};

/// Keeps a slip in `duration` from filling the memory.
const MOST_STEPS: f64 = 500_000.0;
const STEPS_PER_REPORT: u64 = 64;

/// What stands between the nominal input and the plant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Controller {
    /// Nothing.
    Unfiltered,
    /// The plain CBF-QP.
    Plain,
    /// The model's own filter.
    Ours,
}

impl Controller {
    /// Every controller, in the order of tables.
    pub const ALL: [Self; 3] = [Self::Unfiltered, Self::Plain, Self::Ours];

    /// Its name in file names.
    pub fn name(self) -> &'static str {
        ["unfiltered", "plain", "filter"][self as usize]
    }

    /// Its name for people.
    pub fn label(self) -> &'static str {
        ["No filter", "Plain CBF", "This filter"][self as usize]
    }
}

/// The figures of one run.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub struct Summary {
    pub controller: Controller,
    pub errors: Errors,
    pub seed: u64,
    pub least_h: f64,
    pub steps: usize,
    /// Steps that were certified, safe for the period, uncertified and invalid.
    pub statuses: [usize; 4],
    /// Whether the first estimate was admitted.
    pub admitted: bool,
    /// The first name in `assume` that left its range.
    pub broken_assumption: Option<String>,
}

impl Summary {
    /// Whether h ≥ 0 throughout.
    pub fn is_safe(&self) -> bool {
        self.least_h >= 0.0
    }

    /// Whether the filter proved it.
    pub fn is_proved(&self) -> bool {
        self.admitted && self.statuses[0] == self.steps
    }
}

/// A run that is kept in full.
#[allow(missing_docs)]
pub struct Run {
    pub summary: Summary,
    pub trace: Trace,
}

/// All the runs of one model.
pub struct Study {
    pub(crate) plant: Plant,
    pub(crate) scenario: Scenario,
    /// Each controller under each kind of error.
    pub runs: Vec<Run>,
    /// Each controller under random errors, for consecutive seeds. Empty if only one run was asked for.
    pub monte_carlo: Vec<Summary>,
    /// A singularity near a step that had no certificate.
    cause: Option<String>,
    /// A parameter that moved in a way that the model does not allow for.
    unforeseen: Option<String>,
}

impl Study {
    /// Runs the model's scenario from `start`, if given, after `adjust` has changed it.
    /// `progress` is told now and then what share is done.
    pub fn new(
        compiled: &CompiledModel,
        start: Option<Vec<f64>>,
        runs: u64,
        adjust: impl FnOnce(&mut Scenario),
        progress: impl Fn(f64) + Sync,
    ) -> Result<Self, Error> {
        let plant = Plant::from_compiled(compiled)?;
        let mut scenario = plant.scenario_from(start, Errors::None)?;
        adjust(&mut scenario);
        let (given, states) = (scenario.start.len(), plant.description.states.len());
        if given != states {
            return Err(Error::new(format_args!(
                "the start has {}, but the model has {}",
                counted(given, "value"),
                counted(states, "state")
            )));
        }
        if scenario.duration / plant.description.period > MOST_STEPS {
            return Err(Error::new(format_args!(
                "the run would take more than the limit of {MOST_STEPS} steps; shorten its duration"
            )));
        }
        let count =
            Controller::ALL.len() as f64 * (Errors::ALL.len() as f64 + if runs > 1 { runs as f64 } else { 0.0 });
        let (steps, done) = (count * scenario.duration / plant.description.period, AtomicU64::new(0));
        let stepped = || {
            let done = done.fetch_add(1, Ordering::Relaxed);
            if done.is_multiple_of(STEPS_PER_REPORT) {
                progress((done as f64 * (1.0 - scenario.jitter / 2.0) / steps).min(1.0));
            }
        };
        let run = |controller: Controller, errors: Errors, seed: u64| {
            let filter = match controller {
                Controller::Unfiltered => None,
                Controller::Plain => Some(compiled.plain_interpreter()),
                Controller::Ours => Some(compiled.interpreter()),
            };
            run(&plant, filter, controller, &Scenario { errors, seed, ..scenario.clone() }, stepped)
        };
        let pairs: Vec<_> =
            Errors::ALL.into_iter().flat_map(|errors| Controller::ALL.map(|controller| (controller, errors))).collect();
        let kept: Vec<Run> =
            pairs.into_par_iter().map(|(controller, errors)| run(controller, errors, scenario.seed)).collect();
        let seeds =
            (0..if runs > 1 { runs } else { 0 }).into_par_iter().map(|offset| scenario.seed.wrapping_add(offset));
        let monte_carlo = seeds
            .flat_map_iter(|seed| Controller::ALL.map(|controller| run(controller, Errors::Random, seed).summary))
            .collect();
        let mut ours = kept.iter().filter(|run| run.summary.controller == Controller::Ours);
        let unforeseen = ours.clone().find_map(|run| plant.unforeseen_motion(&run.trace)).map(String::from);
        let singularities =
            if ours.clone().all(|run| run.summary.is_proved()) { Vec::new() } else { compiled.singularities() };
        let cause = ours.find_map(|run| plant.singularity(&singularities, &run.trace)).map(String::from);
        Ok(Self { runs: kept, monte_carlo, plant, scenario, cause, unforeseen })
    }

    /// The model, as it was simulated.
    pub fn plant(&self) -> &Plant {
        &self.plant
    }

    /// One of the kept runs.
    pub fn trace(&self, controller: Controller, errors: Errors) -> &Trace {
        &self.runs[Controller::ALL.len() * errors as usize + controller as usize].trace
    }

    /// Every run, each once.
    pub fn summaries(&self) -> impl Iterator<Item = &Summary> {
        self.runs.iter().map(|run| &run.summary).chain(self.monte_carlo.iter().skip(Controller::ALL.len()))
    }

    fn ours(&self) -> impl Iterator<Item = &Summary> {
        self.summaries().filter(|summary| summary.controller == Controller::Ours)
    }

    /// Whether every run of the model's own filter stayed in the safe set.
    pub fn is_safe(&self) -> bool {
        self.ours().all(Summary::is_safe)
    }

    /// Whether every such run was also proved to.
    pub fn is_proved(&self) -> bool {
        self.is_safe() && self.unforeseen.is_none() && self.ours().all(Summary::is_proved)
    }

    /// A headline, and a sentence that backs it.
    pub fn verdict(&self) -> (&'static str, String) {
        let (runs, least_h) = (self.ours().count(), figure(least(self.ours().map(|summary| summary.least_h))));
        let uncertified: usize = self.ours().map(|summary| summary.steps - summary.statuses[0]).sum();
        let mut gaps = Vec::new();
        gaps.extend(self.ours().any(|summary| !summary.admitted).then(|| "the start is not admitted".to_owned()));
        gaps.extend((uncertified > 0).then(|| {
            format!(
                "{uncertified} of {} steps had no certificate",
                self.ours().map(|summary| summary.steps).sum::<usize>()
            )
        }));
        gaps.extend(
            self.unforeseen
                .iter()
                .map(|name| format!("`values` moves `{name}` in a way that `rates` does not allow for")),
        );
        let cause =
            self.cause.as_ref().map_or(String::new(), |cause| format!(" At a step with no certificate, {cause}."));
        let why = if gaps.is_empty() {
            String::new()
        } else {
            format!(" Nothing is promised for these runs, because {}.{cause}", gaps.join(" and "))
        };
        let strayed = self.ours().find_map(|summary| summary.broken_assumption.as_ref());
        let strayed = strayed.map_or(String::new(), |name| {
            format!(" `{name}` left its range, against `assume`, so no proof for all time covers that run.")
        });
        let unsafe_runs = self.ours().filter(|summary| !summary.is_safe()).count();
        let at_start = self
            .plant
            .h(&self.scenario.start)
            .into_iter()
            .zip(&self.plant.barriers)
            .find(|(h, _)| *h < 0.0 || h.is_nan());
        if let Some((h, Present { name, .. })) = at_start {
            let value = if h.is_nan() { "has no value".into() } else { format!("is {}", figure(h)) };
            let is_back = |run: &&Run| run.trace.steps.last().is_some_and(|last| last.least_of_all() >= 0.0);
            let (kept, back) = (
                Errors::ALL.len(),
                self.runs.iter().filter(|run| run.summary.controller == Controller::Ours).filter(is_back).count(),
            );
            (
                "Started outside the safe set",
                format!(
                    "`{name}` {value} at the start, so nothing is promised. The filter ended inside the safe set in {back} of {kept} runs.{cause}"
                ),
            )
        } else if unsafe_runs > 0 {
            let depth = if least_h == "NaN" {
                "The state or h stopped being finite".into()
            } else {
                format!("The least h was {least_h}")
            };
            (
                "Left the safe set",
                format!("The filter left the safe set in {unsafe_runs} of {runs} runs. {depth}.{why}{strayed}"),
            )
        } else if gaps.is_empty() {
            (
                "Safe, and certified throughout",
                format!(
                    "In all {runs} runs the start was admitted and every step was certified. The least h was {least_h}.{strayed}"
                ),
            )
        } else {
            (
                "Safe, but not certified throughout",
                format!("All {runs} runs stayed in the safe set, with a least h of {least_h}.{why}{strayed}"),
            )
        }
    }
}

fn run(
    plant: &Plant,
    filter: Option<Box<dyn Interpreter>>,
    controller: Controller,
    scenario: &Scenario,
    stepped: impl Fn(),
) -> Run {
    let trace = plant.run(scenario, &mut |situation, nominal| {
        stepped();
        match &filter {
            None => Decision::unfiltered(nominal),
            Some(filter) => Decision::from_answer(filter.filter(situation, nominal)),
        }
    });
    let summary = Summary {
        controller,
        errors: scenario.errors,
        seed: scenario.seed,
        least_h: trace.least_h(),
        steps: trace.steps.len(),
        statuses: [Status::Certified, Status::SafeForPeriod, Status::Uncertified, Status::InvalidInput]
            .map(|status| trace.count(status)),
        broken_assumption: trace.steps.iter().find_map(|step| plant.broken_assumption(step)).map(String::from),
        admitted: filter
            .zip(trace.steps.first())
            .is_some_and(|(filter, first)| filter.admits(&plant.situation(&first.estimate, &first.measured))),
    };
    Run { summary, trace }
}
