//! Tunes a backup of one style: first by forecasts, at several degrees of caution, and then on its real tubes.

use std::time::Instant;

use fastrand::Rng;
use rayon::prelude::*;

use super::pilot::Pilot;
use super::rollouts::{Forecast, Rollouts};
use super::sketch::Sketch;
use super::track::{Fitted, Track};
use super::vehicle::{Style, Vehicle};
use crate::evolution::maximise;
use crate::numbers::{Vector, after, best, vector};

const CAUTIONS: [f64; 4] = [1.4, 2.0, 3.0, 5.0];
/// The forecasts' work for each gene and caution, and the most of them.
const FORECASTS: [f64; 2] = [6e6, 90.0];
/// The same for real tubes.
const TUBES: [f64; 2] = [1.2e11, 10.0];
/// A backup that goes 1% further must admit this many percent more. The obstacles of a family are not in the ranges, and it must stop for those too.
const SHORTNESS: f64 = 0.3;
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
    forecast: Forecast,
    fitted: Fitted,
}

impl Tuned {
    fn value(&self) -> f64 {
        self.fitted.value * shortness(&self.forecast)
    }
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
        (forecast.share * shortness(&forecast), forecast.work.max(FORECASTS[0] / FORECASTS[1]))
    }

    fn sketch(&self, genes: &Vector, caution: f64) -> Option<(Sketch, Forecast)> {
        let ((pilot, forecast), part) = (self.forecast(genes, caution)?, self.vehicle.part);
        let horizon = HORIZON[0] * forecast.time + HORIZON[1] * (part.period + part.delay);
        Some((Sketch::new(self.vehicle, &pilot, horizon), forecast))
    }

    /// Regulators from gentle to harsh, with each place pulled on little or much, and each speed limited tightly or not.
    fn first_genes(&self) -> Option<Vector> {
        let efforts = (-4..=3).map(|power| 10_f64.powi(power));
        let ladder = efforts.flat_map(|effort| {
            [0.01, 1.0, 30.0].into_iter().flat_map(move |pull| [0.3, 1.0, 5.0].map(|lean| [effort, pull, lean]))
        });
        let all: Vec<Vector> = ladder.map(|own| self.vehicle.genes(self.style, own)).collect();
        let scored: Vec<_> = all.into_par_iter().map(|genes| (self.score(&genes, CAUTIONS[0]).0, genes)).collect();
        best(scored, |own| own.0).filter(|own| own.0 > 0.0).map(|own| own.1)
    }

    /// Moves the genes, the looseness and the horizon together.
    fn polish(&self, start: Tuned, rng: &mut Rng) -> Tuned {
        let count = start.genes.len();
        let tried = |point: &Vector| {
            let genes: Vector = point.rows(0, count).into();
            let (sketch, forecast) = self.sketch(&genes, start.caution)?;
            let Sketch { looseness, horizon, .. } = start.fitted.sketch;
            let horizon = horizon * forecast.time / start.forecast.time * point[count + 1].exp();
            let fitted =
                self.track.try_out(Sketch { looseness: looseness * point[count].exp(), horizon, ..sketch }).ok()?;
            Some(Tuned { genes, caution: start.caution, forecast, fitted })
        };
        let work = start.fitted.work.max(TUBES[0] / TUBES[1]);
        let score = |point: &Vector| (tried(point).map_or(0.0, |own| own.value()), work);
        let first = vector(start.genes.iter().copied().chain([0.0; 2]));
        let records = maximise(first, 0.2, (TUBES[0] * count as f64, after(0.8, self.deadline)), rng, score);
        tried(&records[0]).filter(|own| own.value() > start.value()).unwrap_or(start)
    }

    /// The best sketch that is proved, or why none is. A `brief` search only tells whether there is one.
    pub fn search(&self, is_brief: bool, rng: &mut Rng) -> Result<Fitted, String> {
        let mut genes = self.first_genes().ok_or("no regulator was found that settles at the point of rest")?;
        let (mut found, mut reason) = (None::<Tuned>, String::new());
        for (round, caution) in CAUTIONS.into_iter().enumerate() {
            let (step, share) = if round == 0 { (0.7, 1.0) } else { (0.35, 0.5) };
            let allowance = (share * FORECASTS[0] * genes.len() as f64, after(0.25, self.deadline));
            genes = maximise(genes, step, allowance, rng, |own| self.score(own, caution)).swap_remove(0);
            let Some((sketch, forecast)) = self.sketch(&genes, caution) else { continue };
            let tuned = self.track.prove(&sketch).map(|own| if is_brief { own } else { self.track.fit(own) });
            if std::env::var("TRACE").is_ok() {
                _ = std::fs::write(format!("/tmp/s/try_{:?}_{round}.cbf", self.style), tuned.as_ref().map_or(&sketch, |own| &own.sketch).text(self.track.problem));
                eprintln!(
                    "{:?} caution {caution} forecast {:.3} exc {:.4} time {:.2}: {:?} at {:?}\n{:?} {:?} {:?}",
                    self.style,
                    forecast.share,
                    forecast.excursion,
                    forecast.time,
                    tuned.as_ref().map(|own| (own.value, own.sketch.horizon, own.sketch.looseness, own.work)).map_err(|own| own.chars().take(120).collect::<String>()),
                    self.deadline.duration_since(Instant::now()),
                    sketch.constants,
                    sketch.backup,
                    sketch.latch
                );
                eprintln!("widths {:.4?}", self.forecast(&genes, caution).map(|own| own.0.widths.iter().zip(&self.vehicle.part.axes).map(|(w, a)| w * a.scale.half).collect::<Vec<_>>()));
            }
            match tuned.map(|fitted| Tuned { genes: genes.clone(), caution, forecast, fitted }) {
                Ok(tuned) if found.as_ref().is_some_and(|own| own.value() >= tuned.value()) => break,
                Ok(tuned) => found = Some(tuned),
                Err(own) => reason = own,
            }
            if (is_brief && found.is_some()) || Instant::now() >= self.deadline {
                break;
            }
        }
        let found = found.ok_or(reason)?;
        let found = if is_brief { found } else { self.polish(found, rng) };
        if std::env::var("TRACE").is_ok() {
            eprintln!(
                "polished {:.3} exc {:.4} at {:?}",
                found.fitted.value,
                found.forecast.excursion,
                self.deadline.duration_since(Instant::now())
            );
        }
        Ok(found.fitted)
    }
}
