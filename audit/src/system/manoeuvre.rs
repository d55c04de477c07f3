//! The keys of a model with a `horizon`. Latched values, and then `elapsed`, have slots after all others.

use std::collections::HashMap;

use super::{Case, System};
use crate::formula::{Formula, Names};
use crate::series::Series;
use crate::tape::Tape;
use crate::text::{list, named, split};

pub(crate) struct Manoeuvre {
    horizon: f64,
    latch: Vec<Tape>,
    backups: Vec<Vec<Tape>>,
    /// None of these is negative while `stopped` is true. A model with `rest` has none.
    stopped: Vec<Tape>,
}

impl Manoeuvre {
    /// The names that a manoeuvre holds, which constants may read too.
    pub(super) fn held(latch: &[&str], first_slot: usize) -> Vec<(String, Formula)> {
        let names = latch.iter().filter_map(|entry| named(entry).0).chain(["elapsed"]).map(String::from);
        names.zip((first_slot..).map(Formula::Slot)).collect()
    }

    /// `stopped` must be tests with `<=`, joined by `and`.
    pub(super) fn read(keys: &HashMap<&str, &str>, names: &Names) -> Option<Self> {
        let horizon = Formula::read(keys.get("horizon")?, names).constant();
        let latch = keys.get("latch").map_or(Vec::new(), |text| list(text).into_iter().map(named).collect());
        let read = |text: &str| Tape::from(Formula::read(text, names));
        let mut backups: Vec<_> = list(keys["backup"]).into_iter().map(named).collect();
        if backups[0].0.is_none() {
            backups = vec![(None, keys["backup"])];
        }
        let room = |test: &str| test.split_once("<=").map(|(low, high)| read(&format!("{high} - ({low})")));
        Some(Self {
            horizon,
            latch: latch.iter().map(|own| read(own.1)).collect(),
            backups: backups.iter().map(|own| list(own.1).into_iter().map(read).collect()).collect(),
            stopped: split(keys.get("stopped").unwrap_or(&""), " and ").into_iter().map(room).collect::<Option<_>>()?,
        })
    }
}

impl System {
    fn point(&self, state: &[f64], case: &Case, held: &[f64]) -> Vec<Series<1>> {
        let mut point = self.flow(state, &vec![0.0; self.inputs.len()], &self.calm(), case);
        point.extend(held.iter().map(|&value| Series::constant(value)));
        point
    }

    /// What a manoeuvre latches at the estimate.
    pub(crate) fn latched(&self, case: &Case) -> Vec<f64> {
        let point = self.point(&case.estimate, case, &[]);
        self.manoeuvre.iter().flat_map(|own| &own.latch).map(|value| value.value(&point)).collect()
    }

    /// What a backup commands at the estimate, so many samples after the one that latched.
    pub(crate) fn command(&self, backup: usize, case: &Case, latched: &[f64], samples: usize) -> Vec<f64> {
        let own = self.manoeuvre.as_ref().expect("the model has a horizon");
        let elapsed = (samples as f64 * self.period).min(own.horizon);
        let point = self.point(&case.estimate, case, &[latched, &[elapsed]].concat());
        let sides = self.inputs.iter().zip(&self.input_error.widths);
        let clamped = |(command, ([lo, hi], error)): (&Tape, (&[f64; 2], &f64))| {
            command.value(&point).clamp(lo + error, hi - error)
        };
        own.backups[backup].iter().zip(sides).map(clamped).collect()
    }

    /// Whether the model has `stopped`, and that is true but for `tolerance`.
    pub fn has_stopped(&self, state: &[f64], input: &[f64], case: &Case, tolerance: f64) -> bool {
        let (point, rooms) =
            (self.flow::<1>(state, input, &self.calm(), case), self.manoeuvre.as_ref().map(|own| &own.stopped));
        rooms.is_some_and(|rooms| !rooms.is_empty() && rooms.iter().all(|room| room.value(&point) >= -tolerance))
    }

    /// The room that each limit leaves.
    pub(crate) fn rooms(&self, state: &[f64], input: &[f64], case: &Case) -> Vec<f64> {
        let point = self.flow::<1>(state, input, &self.calm(), case);
        self.limits.iter().chain(&self.varying_limits).map(|limit| limit.value(&point)).collect()
    }
}
