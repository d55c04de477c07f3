//! One scenario under every controller and every kind of error.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use cbf_codegen::host::{CompiledModel, Description, Situation, counted, figure};
use cbf_runtime::Status;
use rayon::prelude::*;

use crate::causes::{Causes, Diagnosis};
use crate::flow::{Pace, is_confirmed};
use crate::pictures::{Colour, Shown};
use crate::record::Record;
use crate::trace::lesser;
use crate::{Decision, Error, Errors, Plant, Scenario, Step, defaults};

/// Keeps a slip in `duration` from filling the disk.
const MOST_STEPS: f64 = 5_000_000.0;
const STEPS_PER_REPORT: u64 = 64;
const STATUSES: [Status; 4] = [Status::Certified, Status::SafeForPeriod, Status::Uncertified, Status::InvalidInput];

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
    /// Those that a model has, in the order of tables. Plain constraints give no plain CBF.
    pub fn all(model: &Description) -> &'static [Self] {
        match model.manoeuvres {
            Some(_) => &[Self::Unfiltered, Self::Ours],
            None => &[Self::Unfiltered, Self::Plain, Self::Ours],
        }
    }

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
    /// The least of the user's constraints.
    pub least_h: f64,
    /// The least of those and of every barrier.
    pub least_of_all: f64,
    /// The least of any while `stopped` was true, if that is negative. The two above leave it out.
    pub contact: Option<f64>,
    /// Why the run cannot be trusted, if it cannot.
    pub doubt: Option<Doubt>,
    pub steps: usize,
    /// Steps that were certified, safe for the period, uncertified and invalid.
    pub statuses: [usize; 4],
    /// Whether no barrier was negative in the last period.
    pub ends_safe: bool,
    /// Whether the first estimate was admitted.
    pub admitted: bool,
    /// The first name in `assume` that left its range.
    pub broken_assumption: Option<String>,
}

/// Why a run says nothing about safety.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Doubt {
    /// The state was lost in the period that began at this time.
    Lost(f64),
    /// It broke a barrier at a jump, but not with shorter steps.
    Overshoot,
}

impl Summary {
    /// Whether h ≥ 0 throughout.
    pub fn is_safe(&self) -> bool {
        self.least_of_all >= 0.0 && self.doubt.is_none()
    }

    /// Whether it is known to have left the safe set.
    pub fn has_failed(&self) -> bool {
        (self.least_of_all < 0.0 || self.least_of_all.is_nan()) && self.doubt != Some(Doubt::Overshoot)
    }

    /// Its least h, for a table. A run that cannot be trusted has none.
    pub fn shown_least_h(&self) -> String {
        if self.is_safe() || self.has_failed() { figure(self.least_h) } else { "unknown".into() }
    }

    /// Whether the filter proved it.
    pub fn is_proved(&self) -> bool {
        self.admitted && self.statuses[0] == self.steps
    }
}

/// A run that can be drawn.
#[allow(missing_docs)]
pub struct Run {
    pub summary: Summary,
    pub record: Record,
    /// They are looked for only under the model's own filter.
    pub(crate) causes: Causes,
}

/// What takes the place of the model's own scenario.
#[derive(Clone, Default)]
#[allow(missing_docs)]
pub struct Plan {
    pub start: Option<Vec<f64>>,
    pub duration: Option<f64>,
    pub seed: u64,
    pub jitter: f64,
    /// How many runs to make under random errors, if more than one.
    pub runs: u64,
}

/// All the runs of one model.
pub struct Study {
    pub(crate) plant: Plant,
    pub(crate) scenario: Scenario,
    /// The keys of the scenario that the model lacks, and what stood in for them.
    pub defaults: Vec<(&'static str, String)>,
    /// Each controller under each kind of error.
    pub runs: Vec<Run>,
    /// Each controller under random errors, for consecutive seeds. Empty if only one run was asked for.
    pub monte_carlo: Vec<Summary>,
}

impl Plan {
    fn scenario(&self, plant: &Plant) -> Result<Scenario, Error> {
        let own = plant.scenario_from(self.start.clone(), Errors::None)?;
        let duration = self.duration.unwrap_or(own.duration);
        if duration / plant.description.period > MOST_STEPS {
            return Err(Error::new(format_args!(
                "the run would take more than the limit of {MOST_STEPS} steps; shorten its duration"
            )));
        }
        Ok(Scenario { duration, seed: self.seed, jitter: self.jitter, ..own })
    }
}

/// Makes one run, and hands each step to `take`.
fn run(
    plant: &Plant,
    compiled: &CompiledModel,
    controller: Controller,
    scenario: &Scenario,
    mut take: impl FnMut(Step),
) -> Summary {
    let filter = match controller {
        Controller::Unfiltered => None,
        Controller::Plain => Some(compiled.plain_interpreter()),
        Controller::Ours => Some(compiled.interpreter()),
    };
    let mut summary = Summary {
        controller,
        errors: scenario.errors,
        seed: scenario.seed,
        least_h: f64::INFINITY,
        least_of_all: f64::INFINITY,
        contact: None,
        doubt: None,
        steps: 0,
        statuses: [0; 4],
        ends_safe: false,
        admitted: false,
        broken_assumption: None,
    };
    let decide = || {
        let mut run = filter.as_deref().map(|filter| plant.controller(filter));
        move |situation: &Situation, nominal: &[f64]| {
            run.as_mut().map_or_else(|| Decision::unfiltered(nominal), |run| run(situation, nominal))
        }
    };
    let mut is_rough = false;
    plant.run_while(scenario, Pace::Exact, &mut decide(), &mut |step| {
        is_rough |= step.is_rough;
        if let (0, Some(filter)) = (summary.steps, &filter) {
            summary.admitted = filter.admits(&plant.situation(&step.estimate, &step.measured));
        }
        summary.steps += 1;
        let least = step.least_of(0..step.least_h.len());
        (summary.least_of_all, summary.ends_safe) =
            (lesser(summary.least_of_all, least), least >= 0.0 && !step.is_lost);
        summary.least_h = lesser(summary.least_h, step.least_of(plant.constraints()));
        if step.is_excused {
            summary.contact = step.least_h.iter().copied().chain(summary.contact).reduce(f64::min);
        }
        summary.doubt = step.is_lost.then_some(Doubt::Lost(step.time));
        summary
            .statuses
            .iter_mut()
            .zip(STATUSES)
            .for_each(|(count, own)| *count += usize::from(step.status == Some(own)));
        summary.broken_assumption =
            summary.broken_assumption.take().or_else(|| plant.broken_assumption(&step).map(String::from));
        take(step);
        true
    });
    if is_rough && controller == Controller::Ours && summary.least_of_all < 0.0 {
        summary.doubt = Some(Doubt::Overshoot);
        plant.run_while(scenario, Pace::Finer, &mut decide(), &mut |step| {
            summary.doubt.take_if(|_| is_confirmed(summary.least_of_all, step.least_of(0..step.least_h.len())));
            summary.doubt.is_some()
        });
    }
    summary
}

impl Study {
    /// The controller and the errors of each of [`Self::runs`].
    pub fn kinds(model: &Description) -> Vec<(Controller, Errors)> {
        Errors::ALL
            .into_iter()
            .flat_map(|errors| Controller::all(model).iter().map(move |&own| (own, errors)))
            .collect()
    }

    /// Those that were run.
    pub fn controllers(&self) -> &'static [Controller] {
        Controller::all(&self.plant.description)
    }

    /// Runs the model's scenario. `observe` gets each step of each of [`Self::runs`], with that run's index, since
    /// the steps are not kept. `progress` is told now and then what share is done.
    pub fn new(
        compiled: &CompiledModel,
        plan: &Plan,
        observe: impl Fn(usize, &Plant, &Step) + Sync,
        progress: impl Fn(f64) + Sync,
    ) -> Result<Self, Error> {
        let mut plant = Plant::from_compiled(compiled)?;
        let states = plant.description.states.len();
        if let Some(start) = plan.start.as_ref().filter(|start| start.len() != states) {
            let (given, states) = (counted(start.len(), "value"), counted(states, "state"));
            return Err(Error::new(format_args!("the start has {given}, but the model has {states}")));
        }
        let defaults = defaults::fill_in(&mut plant, compiled, plan.start.as_ref())?;
        let (scenario, seeds) = (plan.scenario(&plant)?, if plan.runs > 1 { plan.runs } else { 0 });
        let controllers = Controller::all(&plant.description);
        let count = controllers.len() as f64 * (Errors::ALL.len() as f64 + seeds as f64);
        let (steps, done) = (count * scenario.duration / plant.description.period, AtomicU64::new(0));
        let stepped = || {
            let done = done.fetch_add(1, Ordering::Relaxed);
            if done.is_multiple_of(STEPS_PER_REPORT) {
                progress((done as f64 * (1.0 - scenario.jitter / 2.0) / steps).min(1.0));
            }
        };
        let singularities = OnceLock::new();
        let drawn = |(index, (controller, errors)): (usize, (Controller, Errors))| {
            let (mut record, mut diagnosis) =
                (Record::new(scenario.duration), Diagnosis::new(&plant, compiled, &singularities));
            let summary = run(&plant, compiled, controller, &Scenario { errors, ..scenario.clone() }, |step| {
                stepped();
                observe(index, &plant, &step);
                record.push(&step);
                if controller == Controller::Ours {
                    diagnosis.push(step);
                }
            });
            Run { summary, record, causes: diagnosis.finish() }
        };
        let runs = Self::kinds(&plant.description).into_par_iter().enumerate().with_max_len(1).map(drawn).collect();
        let random = |offset: u64| {
            let scenario =
                Scenario { errors: Errors::Random, seed: scenario.seed.wrapping_add(offset), ..scenario.clone() };
            controllers.iter().map(|&own| run(&plant, compiled, own, &scenario, |_| stepped())).collect::<Vec<_>>()
        };
        let monte_carlo = (0..seeds).into_par_iter().flat_map_iter(random).collect();
        Ok(Self { runs, monte_carlo, defaults, plant, scenario })
    }

    /// The model, as it was simulated.
    pub fn plant(&self) -> &Plant {
        &self.plant
    }

    /// One of the runs that can be drawn.
    pub fn run(&self, controller: Controller, errors: Errors) -> &Run {
        self.runs
            .iter()
            .find(|run| (run.summary.controller, run.summary.errors) == (controller, errors))
            .expect("the model has that controller")
    }

    /// Each controller's run under one kind of error.
    pub fn shown(&self, errors: Errors) -> Vec<Shown<'_>> {
        let colours = [Colour::Nominal, Colour::Plain, Colour::Ours];
        let shown = |&own: &Controller| Shown {
            label: own.label(),
            colour: colours[own as usize],
            record: &self.run(own, errors).record,
        };
        self.controllers().iter().map(shown).collect()
    }

    /// Every run, each once.
    pub fn summaries(&self) -> impl Iterator<Item = &Summary> {
        self.runs.iter().map(|run| &run.summary).chain(self.monte_carlo.iter().skip(self.controllers().len()))
    }
}
