//! The end and the horizon for a backup that the user gave.

use cbf_codegen::host::Symbol;
use rayon::prelude::*;

use super::sketch::{Sketch, slowest};
use super::track::{Fitted, Track};
use super::vehicle::Vehicle;
use crate::draft::distance;
use crate::numbers::best;
use crate::part::Scale;
use crate::problem::ends;

/// The horizons that are tried first, in lags.
const HORIZONS: [f64; 4] = [200.0, 40.0, 800.0, 3000.0];
/// An end is at least this share of a range.
const SMALLEST: f64 = 0.005;
/// `stopped` is tried at these multiples of a speed's error.
const SPEEDS: [f64; 2] = [2.5, 15.0];

impl Track<'_> {
    fn with_each_horizon(&self, sketch: &Sketch) -> Vec<Sketch> {
        let model = self.problem.model();
        let count = if self.problem.given("horizon").is_some() { 1 } else { HORIZONS.len() };
        HORIZONS[..count]
            .iter()
            .map(|lags| Sketch { horizon: lags * (model.period + model.delay), ..sketch.clone() })
            .collect()
    }

    fn fit_from(&self, sketch: &Sketch) -> Result<Fitted, String> {
        let mut tried: Vec<_> = self.with_each_horizon(sketch).par_iter().map(|own| self.prove(own)).collect();
        match best(tried.iter().flatten(), |own| own.value) {
            Some(found) => Ok(self.fit(found.clone())),
            None => tried.swap_remove(0),
        }
    }

    /// With an end that asks nothing, the compiler finds where the backup holds each state that a constraint reads.
    fn resting(&self) -> Result<Vec<(String, [f64; 2])>, String> {
        let anywhere = Sketch { bounds: vec![("0".into(), [1.0, 0.0])], looseness: 1.0, ..Sketch::default() };
        let mut tried = self.with_each_horizon(&anywhere).into_iter().map(|own| self.compile(&own));
        let compiled =
            tried.next().expect("there is a horizon").or_else(|reason| tried.find_map(Result::ok).ok_or(reason))?;
        let (model, backups) =
            (compiled.description(), compiled.description().manoeuvres.iter().flat_map(|own| &own.backups));
        let hull = backups.flat_map(|own| &own.end).next().map(|end| &end.hull[..]).unwrap_or_default();
        let has_anchor = hull.iter().any(|(name, _)| name.contains(" - "));
        let bound = |(name, range): &(String, cbf_runtime::Interval<f64>)| {
            let state =
                model.states.iter().find(|own| name.split(" - ").next() == Some(&own.name) && !own.is_assumed)?;
            let scale = Scale::short(ends(state));
            let centre = scale.rounded(range.midpoint());
            let size = (range.hi() - centre).max(centre - range.lo()).max(SMALLEST * scale.half);
            (name.contains(" - ") == has_anchor).then(|| (distance(name, centre), [0.0, size]))
        };
        let bounds: Vec<_> = hull.iter().filter_map(bound).collect();
        Ok(if bounds.is_empty() { anywhere.bounds } else { bounds })
    }

    /// With the user's own end, or else with a `rest`.
    pub fn complete(&self) -> Result<Fitted, String> {
        let is_passive = self.problem.given("stopped").is_some();
        let bounds = if is_passive || self.problem.given("rest").is_some() { Vec::new() } else { self.resting()? };
        self.fit_from(&Sketch { bounds, is_passive, looseness: 1.0, ..Sketch::default() })
    }

    /// With a `stopped`.
    pub fn complete_passively(&self, vehicle: &Vehicle) -> Result<Fitted, String> {
        let model = self.problem.model();
        let bound = |speed: &Symbol| match *speed {
            Symbol::State(index) => {
                (&model.states[index].name, model.state_error.widths[index], ends(&model.states[index]))
            }
            Symbol::Input(index) => (&model.inputs[index].name, model.input_error.widths[index], model.working[index]),
            _ => unreachable!("a speed is a state or an input"),
        };
        let size = |(name, error, [lo, hi]): (&String, f64, [f64; 2])| {
            (name.clone(), [0.0, error.max(0.2 * SMALLEST * (hi - lo))])
        };
        let bounds: Vec<_> = vehicle.speeds.iter().map(bound).map(size).collect();
        let with = |looseness| {
            let loosest = Some(slowest(vehicle, &bounds));
            self.fit_from(&Sketch { bounds: bounds.clone(), is_passive: true, looseness, loosest, ..Sketch::default() })
        };
        with(SPEEDS[0]).or_else(|reason| with(SPEEDS[1]).map_err(|_| reason))
    }
}
