//! Holds sketches to the real compiler and the real tubes, and fits their ends and their horizons.

use std::sync::OnceLock;
use std::time::Instant;

use cbf_codegen::host::{CompiledModel, Situation};
use rayon::prelude::*;

use super::cruises::Cruise;
use super::sketch::Sketch;
use crate::problem::Problem;

/// A filter that costs 1% more, or an end that is 1% looser, must admit this many percent more. The last is for `stopped`.
const THRIFT: f64 = 0.015;
const TIGHTNESS: [f64; 2] = [0.04, 0.1];
/// One that brakes 1% worse from speed must admit this many percent more. The second is for one that stops anywhere or has a family:
/// how near it comes to an obstacle hardly shows in its share of the ranges.
const BRAKING: [f64; 2] = [0.1, 0.9];
/// A laptop gets through about this much of the bound on work in a quarter of a second. A filter that would take more of its period loses much.
pub const PACE: f64 = 2.5e10;
/// The starts are tried in turn until about this much work is done, and at least so many.
const STARTS: (f64, usize) = (2.5e10, 32);
/// To compile a model takes about as long as so many starts.
const COMPILING: usize = 16;
/// The factors of the looseness and of the horizon that are tried for a first proof, and then for a better one.
const FIRST: [[f64; 2]; 6] = [[1.0, 1.0], [1.6, 1.0], [0.6, 1.5], [2.6, 1.5], [1.0, 3.0], [4.5, 3.0]];
const STEPS: [[f64; 2]; 4] = [[1.0, 1.4], [1.35, 1.0], [0.75, 1.0], [1.0, 0.75]];
const ROUNDS: usize = 5;
/// If a smaller share of the starts is admitted, the tube's step is divided by this.
const FEW: f64 = 0.1;
const FINER: f64 = 4.0;

pub struct Track<'a> {
    pub problem: &'a Problem,
    pub starts: Vec<Situation>,
    pub cruises: Vec<Cruise>,
    pub deadline: Instant,
    /// How many of the starts are used. The first sketch that is proved decides.
    pub count: OnceLock<usize>,
}

/// A sketch whose end is proved.
#[derive(Clone)]
pub struct Fitted {
    pub sketch: Sketch,
    /// The share of the starts that it admits, and the same less for a dear filter or a loose end.
    pub share: f64,
    pub value: f64,
    /// That of its tubes.
    pub step: f64,
    /// What it took to find that out.
    pub work: f64,
}

impl Track<'_> {
    /// Its model, or why the end of that is not proved.
    pub fn compile(&self, sketch: &Sketch) -> Result<CompiledModel, String> {
        let first_line =
            |error: cbf_codegen::Error| error.to_string().lines().next().unwrap_or_default().replace("error: ", "");
        let compiled = CompiledModel::new(&sketch.text(self.problem)).map_err(first_line)?;
        let backups = compiled.description().manoeuvres.iter().flat_map(|own| &own.backups);
        let reasons = backups.map(|backup| backup.end.clone().err()).collect::<Option<Vec<_>>>();
        let Some(reason) = reasons.and_then(|own| own.into_iter().next()) else { return Ok(compiled) };
        // The user cannot widen an end that they did not write.
        let keys = ["rest", "stopped"].into_iter().filter(|key| self.problem.given(key).is_none());
        Err(keys.fold(reason, |reason, key| {
            reason
                .replace(&format!("Widen `{key}`, or lower"), "Lower")
                .replace(&format!("`{key}` is too"), "its end is too")
        }))
    }

    pub fn try_out(&self, sketch: Sketch) -> Result<Fitted, String> {
        let compiled = self.compile(&sketch)?;
        let work = f64::from(compiled.operations().most_work);
        let count = *self.count.get_or_init(|| ((STARTS.0 / work) as usize).clamp(STARTS.1, self.starts.len()));
        let starts = self.starts[..count].par_iter();
        let admitted = starts.map_init(|| compiled.interpreter(), |filter, start| usize::from(filter.admits(start)));
        let share = admitted.sum::<usize>() as f64 / count as f64;
        let load = work / (PACE * self.problem.model().period);
        let thrift = (work / 1e7).powf(-THRIFT) * (1.0 + load.powi(4)).powf(-0.085);
        let standoff =
            |state: usize| sketch.berths.iter().find(|own| own.0 == state).map_or(0.0, |own| own.1 * sketch.looseness);
        let merits = self.cruises.par_iter().map_init(
            || compiled.interpreter(),
            |filter, cruise| (cruise.merit(&**filter, &compiled.description().admissible, standoff) + 0.05).ln(),
        );
        let is_tight = sketch.is_passive || !sketch.latch.is_empty() || self.problem.given("latch").is_some();
        let weight = BRAKING[usize::from(is_tight || !self.problem.model().families.is_empty())];
        let braking =
            (weight * merits.collect::<Vec<_>>().iter().sum::<f64>() / self.cruises.len().max(1) as f64).exp();
        let tightness = if is_tight { TIGHTNESS[usize::from(sketch.is_passive)] } else { 0.0 };
        let value = share * braking * thrift * sketch.size().powf(-tightness);
        let step = compiled.description().manoeuvres.as_ref().map_or(0.0, |own| own.step);
        Ok(Fitted { sketch, share, value, step, work: work * (count + 2 * self.cruises.len() + COMPILING) as f64 })
    }

    /// Each of `factors` that changes what the user has left open.
    fn varied(&self, sketch: &Sketch, factors: &[[f64; 2]]) -> Vec<Sketch> {
        let is_given =
            [["rest", "stopped"], ["horizon"; 2]].map(|keys| keys.iter().any(|key| self.problem.given(key).is_some()));
        let mut factors: Vec<[f64; 2]> =
            factors.iter().map(|own| [0, 1].map(|kind| if is_given[kind] { 1.0 } else { own[kind] })).collect();
        factors.dedup();
        let varied = |[looser, longer]: [f64; 2]| Sketch {
            looseness: looser * sketch.looseness,
            horizon: longer * sketch.horizon,
            ..sketch.clone()
        };
        factors.into_iter().map(varied).collect()
    }

    /// The compiler chooses a step that suits a tube at rest. One from speed may need a finer.
    fn refined(&self, coarse: Fitted) -> Fitted {
        let step = (coarse.step / FINER).max(self.problem.model().period);
        if coarse.share >= FEW || step > 0.8 * coarse.step || self.problem.given("tube_step").is_some() {
            return coarse;
        }
        let fine = self.try_out(Sketch { step: Some(step), ..coarse.sketch.clone() });
        fine.ok().filter(|own| own.value > coarse.value).unwrap_or(coarse)
    }

    /// The first proved variant of a sketch that admits anything, or why the first is none.
    pub fn prove(&self, sketch: &Sketch) -> Result<Fitted, String> {
        let mut reason = None;
        for varied in self.varied(sketch, &FIRST) {
            match self.try_out(varied).map(|own| self.refined(own)) {
                Ok(fitted) if fitted.value > 0.0 => return Ok(fitted),
                Ok(_) => reason = Some(NO_START.into()),
                Err(own) => reason = reason.or(Some(own)),
            }
            if Instant::now() >= self.deadline {
                break;
            }
        }
        Err(reason.unwrap_or_default())
    }

    /// The best variant near one that is proved.
    pub fn fit(&self, mut best: Fitted) -> Fitted {
        for _ in (0..ROUNDS).take_while(|_| Instant::now() < self.deadline) {
            let tried = self.varied(&best.sketch, &STEPS).into_par_iter().filter_map(|own| self.try_out(own).ok());
            match crate::numbers::best(tried.collect::<Vec<_>>(), |own| own.value)
                .filter(|own| own.value > 1.002 * best.value)
            {
                Some(better) => best = better,
                None => break,
            }
        }
        best
    }
}

const NO_START: &str = "the end is proved, but no tube that was tried reached it within the constraints. Lower the errors, or leave more room";
