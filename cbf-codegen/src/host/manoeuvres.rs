//! What tools need to know of a model with a `horizon`.

use std::f64::consts::PI;

use cbf_runtime::Interval;

use crate::compile::Compiled;
use crate::derive::largest_estimate;

/// A model's backup manoeuvres.
#[derive(Clone, Debug)]
pub struct Manoeuvres {
    /// How long one may take.
    pub horizon: f64,
    /// Whether they end in `stopped`, so that the claim is passive safety.
    pub is_passive: bool,
    /// The names of the latched values.
    pub latched: Vec<String>,
    /// Whether anything reads `elapsed`.
    pub reads_elapsed: bool,
    /// The length of a tube's steps.
    pub step: f64,
    /// The most steps in one.
    pub steps: usize,
    /// How many generators its zonotope has.
    pub generators: usize,
    /// The backups.
    pub backups: Vec<Backup>,
}

/// One backup.
#[derive(Clone, Debug)]
pub struct Backup {
    /// Its name, which is `backup` if it is the only one.
    pub name: String,
    /// The proof that it keeps its end, or why there is none and what to try.
    pub end: Result<ProvedEnd, String>,
}

/// What the proof of an end shows and assumes.
#[derive(Clone, Debug)]
pub struct ProvedEnd {
    /// Each state that stays bounded, or its distance from an anchor, with its range.
    pub hull: Vec<(String, Interval<f64>)>,
    /// Each angle that may make any number of turns, with the largest estimate of it that is covered.
    pub largest: Vec<(String, f64)>,
    /// How long the shortest manoeuvre lasts.
    pub least_time: f64,
}

impl Manoeuvres {
    /// The key of their end.
    pub fn end_key(&self) -> &'static str {
        if self.is_passive { "stopped" } else { "rest" }
    }

    /// Whether the end of any backup is proved. If not, the filter certifies nothing.
    pub fn is_proved(&self) -> bool {
        self.backups.iter().any(|backup| backup.end.is_ok())
    }

    pub(super) fn new(Compiled { model, program, endings, laws, .. }: &Compiled) -> Option<Self> {
        let (own, listing, variables) = (model.manoeuvres.as_ref()?, program.listing.as_ref()?, &model.variables);
        let (tables, largest) = (&listing.contents.manoeuvres, largest_estimate(PI, program.precision));
        let is_bounded = |own: &(String, Interval<f64>)| own.1.magnitude().is_finite();
        let backup = |(index, backup): (usize, &crate::model::Backup)| {
            let name = |(state, anchor): (&crate::model::Declared, &Option<usize>)| match anchor {
                Some(anchor) => format!("{} - {}", state.name, variables.parameters[*anchor].name),
                None => state.name.clone(),
            };
            let names = variables.states.iter().zip(&laws[index].anchors).map(name);
            let end = listing.backups[index].end;
            let later = end.earliest - tables.steps[0] - tables.steps[1] + end.dwell + end.settle;
            let proved = endings[index].as_ref().map_err(String::clone).map(|proof| ProvedEnd {
                hull: names.zip(proof.hull.iter().copied()).filter(is_bounded).collect(),
                least_time: program.data.period + program.data.delay + later as f64 * f64::from(tables.step),
                largest: proof
                    .kept
                    .turning
                    .iter()
                    .map(|&state| (variables.states[state].name.clone(), largest))
                    .collect(),
            });
            Backup { name: backup.name.clone(), end: proved }
        };
        Some(Self {
            horizon: own.horizon,
            is_passive: own.is_passive,
            latched: own.latch.iter().map(|own| own.0.name.clone()).collect(),
            reads_elapsed: own.reads_elapsed,
            step: tables.step.into(),
            steps: tables.steps.iter().sum(),
            generators: tables.layout.width(),
            backups: own.backups.iter().enumerate().map(backup).collect(),
        })
    }
}
