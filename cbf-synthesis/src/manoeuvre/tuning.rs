//! Tunes a backup of one style: first by forecasts, at several degrees of caution, and then on its real tubes.

use std::time::Instant;

use fastrand::Rng;
use rayon::prelude::*;

use super::pilot::Pilot;
use super::rollouts::{Forecast, Rollouts};
use super::sketch::Sketch;
use super::track::{Fitted, Track};
use super::vehicle::{Style, Vehicle};
use crate::evolution::{Evolution, maximise};
use crate::numbers::{Vector, after, best, vector};

const CAUTIONS: [f64; 4] = [1.4, 1.9, 2.6, 4.0];
/// The forecasts' work for each gene and caution, and the most of them.
const FORECASTS: [f64; 2] = [6e6, 90.0];
/// The work of all real tubes in one round of the polish, and the most sketches that it tries.
const TUBES: [f64; 2] = [1e13, 130.0];
/// There are up to so many rounds, while each so many make it this many times as good.
const ROUNDS: [usize; 2] = [14, 4];
const WORTH: f64 = 1.02;
/// How far the polish moves each kind of gene.
const SPREADS: [f64; 10] = [1.5, 1.5, 1.5, 2.0, 2.0, 1.5, 1.5, 1.0, 0.5, 0.4];
const FEW_GENES: usize = 11;
/// A backup that goes 1% further must admit this many percent more.
const SHORTNESS: f64 = 0.3;
/// Genes of one kind differ only for this much gain, so that axes which are alike get one law.
const EVENNESS: f64 = 0.008;
/// A horizon is this many times what the forecast needs, and so many lags.
const HORIZON: [f64; 2] = [1.5, 8.0];

pub struct Tuner<'a> {
    pub vehicle: &'a Vehicle<'a>,
    pub rollouts: &'a Rollouts<'a>,
    pub track: &'a Track<'a>,
    pub style: Style,
    pub deadline: Instant,
}

fn shortness(forecast: &Forecast) -> f64 {
    (forecast.excursion + 0.005).powf(-SHORTNESS)
}

/// A backup that is proved.
struct Tuned {
    genes: Vector,
    caution: f64,
    fitted: Fitted,
}

impl Tuner<'_> {
    fn forecast(&self, genes: &Vector, caution: f64) -> Option<(Pilot, Forecast)> {
        let pilot = Pilot::new(self.vehicle, self.style, genes, caution)?;
        let forecast = self.rollouts.forecast(&pilot);
        Some((pilot, forecast))
    }

    fn score(&self, genes: &Vector, caution: f64) -> (f64, f64) {
        let forecast =
            self.forecast(genes, caution).map(|own| own.1).filter(|own| own.share.is_finite()).unwrap_or_default();
        let kinds = self.vehicle.kinds(self.style);
        let alike = |kind: usize| genes.iter().zip(&kinds).filter(move |own| *own.1 == kind).map(|own| *own.0);
        let mean = |kind: usize| alike(kind).sum::<f64>() / alike(kind).count() as f64;
        let unevenness: f64 = genes.iter().zip(&kinds).map(|(own, &kind)| (own - mean(kind)).hypot(0.2)).sum();
        (
            forecast.share * shortness(&forecast) * (-EVENNESS * unevenness).exp(),
            forecast.work.max(FORECASTS[0] / FORECASTS[1]),
        )
    }

    fn sketch(&self, genes: &Vector, caution: f64) -> Option<Sketch> {
        let ((pilot, forecast), part) = (self.forecast(genes, caution)?, self.vehicle.part);
        let horizon = HORIZON[0] * forecast.time + HORIZON[1] * (part.period + part.delay);
        Some(Sketch::new(self.vehicle, &pilot, horizon))
    }

    /// Regulators from gentle to harsh, with each place pulled on little or much, and each speed limited tightly or not.
    fn first_genes(&self, caution: f64, earlier: Option<Vector>) -> Option<Vector> {
        let efforts = (-4..=3).map(|power| 10_f64.powi(power));
        let ladder = efforts.flat_map(|effort| {
            [0.01, 1.0, 30.0].into_iter().flat_map(move |pull| [0.3, 1.0, 5.0].map(|lean| [effort, pull, lean]))
        });
        let all: Vec<Vector> = ladder.map(|own| self.vehicle.genes(self.style, own)).chain(earlier).collect();
        let scored: Vec<_> = all.into_par_iter().map(|genes| (self.score(&genes, caution).0, genes)).collect();
        best(scored, |own| own.0).filter(|own| own.0 > 0.0).map(|own| own.1)
    }

    /// Moves the genes, with the looseness, the horizon and the tube's step. Unless they are few, those of each kind move as one.
    fn polish(&self, start: Tuned, rng: &mut Rng) -> Tuned {
        let (kinds, period) = (self.vehicle.kinds(self.style), self.vehicle.part.period);
        let Sketch { looseness, horizon, .. } = start.fitted.sketch;
        let groups = if kinds.len() <= FEW_GENES { (0..kinds.len()).collect() } else { kinds.clone() };
        let count = groups.last().map_or(0, |last| last + 1);
        let tried = |point: &Vector| {
            let genes = start.genes.map_with_location(|at, _, own| own + SPREADS[kinds[at]] * point[groups[at]]);
            let [looser, longer, coarser] = [0, 1, 2].map(|at| (0.6 * point[count + at]).exp());
            let pilot = Pilot::new(self.vehicle, self.style, &genes, start.caution)?;
            let step = Some(coarser * start.fitted.step)
                .map(|own| if (own / period).ln().abs() < 0.15 { period } else { own });
            let sketch =
                Sketch { looseness: looseness * looser, step, ..Sketch::new(self.vehicle, &pilot, horizon * longer) };
            Some(Tuned { genes, fitted: self.track.try_out(sketch).ok()?, ..start })
        };
        let least = TUBES[0] / TUBES[1];
        let score =
            |point: &Vector| tried(point).map_or((0.0, least), |own| (own.fitted.value, own.fitted.work.max(least)));
        // Higher gains pay only with a longer horizon and a finer step, so a small system starts with both.
        let lead = f64::from(kinds.len() <= FEW_GENES);
        let first = vector(vec![0.0; count + 1].into_iter().chain([0.7 * lead, -0.7 * lead]));
        let mut evolution = Evolution::new(first.clone(), score(&first).0, 0.35);
        let (mut values, deadline) = (vec![0.0; ROUNDS[1]], after(0.85, self.deadline));
        for round in 0..ROUNDS[0] {
            if evolution.record < WORTH * values[round] {
                break;
            }
            values.push(evolution.record);
            evolution.run((TUBES[0], deadline), rng, score);
        }
        tried(&evolution.records[0]).filter(|own| own.fitted.value > start.fitted.value).unwrap_or(start)
    }

    /// The best sketch that is proved, or why none is. A `brief` search only tells whether there is one.
    pub fn search(&self, is_brief: bool, rng: &mut Rng) -> Result<Fitted, String> {
        let (mut found, mut earlier) = (None::<Tuned>, None);
        let mut reason = String::from(
            "no regulator was found whose tube settles at the point of rest. Lower the errors, the `period` or the `delay`",
        );
        for (round, caution) in CAUTIONS.into_iter().enumerate() {
            let Some(first) = self.first_genes(caution, earlier.take()) else { break };
            let allowance =
                (if round == 0 { 1.0 } else { 0.6 } * FORECASTS[0] * first.len() as f64, after(0.25, self.deadline));
            let genes = maximise(first, 0.6, allowance, rng, |own| self.score(own, caution)).swap_remove(0);
            earlier = Some(genes.clone());
            let Some(sketch) = self.sketch(&genes, caution) else { continue };
            let tuned = self.track.prove(&sketch).map(|own| if is_brief { own } else { self.track.fit(own) });
            match tuned.map(|fitted| Tuned { genes, caution, fitted }) {
                Ok(tuned) if found.as_ref().is_some_and(|own| own.fitted.value >= tuned.fitted.value) => break,
                Ok(tuned) => found = Some(tuned),
                Err(own) => reason = own,
            }
            if (is_brief && found.is_some()) || Instant::now() >= self.deadline {
                break;
            }
        }
        let found = found.ok_or(reason)?;
        Ok(if is_brief { found } else { self.polish(found, rng) }.fitted)
    }
}
