//! Maximises a rough function by Beyer and Sendhoff's matrix adaptation evolution strategy.

use std::time::Instant;

use fastrand::Rng;
use rayon::prelude::*;

use crate::numbers::{Matrix, Vector, normal, vector};

/// The search ends when its steps are this short.
const SETTLED: f64 = 4e-3;

pub struct Evolution {
    mean: Vector,
    step: f64,
    shape: Matrix,
    path: Vector,
    /// The best value so far, and every point that has had that rank, the last first.
    pub record: f64,
    pub records: Vec<Vector>,
}

impl Evolution {
    /// `record` is the value at `start`.
    pub fn new(start: Vector, record: f64, step: f64) -> Self {
        let (shape, path) = (Matrix::identity(start.len(), start.len()), &start * 0.0);
        Self { records: vec![start.clone()], mean: start, step, shape, path, record }
    }

    /// `score` gives a value and the work that it took, and the search pauses when `allowance` is spent.
    pub fn run(
        &mut self,
        (mut allowance, deadline): (f64, Instant),
        rng: &mut Rng,
        score: impl Fn(&Vector) -> (f64, f64) + Sync,
    ) {
        let Self { mean, step, shape, path, record, records } = self;
        let size = mean.len() as f64;
        let parents = 4 + (1.5 * size.ln()) as usize;
        let weights = vector((1..=parents).map(|rank| (parents as f64 + 0.5).ln() - (rank as f64).ln()));
        let weights = &weights / weights.sum();
        let effective = 1.0 / weights.norm_squared();
        let path_rate = (effective + 2.0) / (size + effective + 5.0);
        let rank_one = 2.0 / ((size + 1.3).powi(2) + effective);
        let rank_many = 2.0 * (effective - 2.0 + 1.0 / effective) / ((size + 2.0).powi(2) + effective);
        while allowance > 0.0 && Instant::now() < deadline && *step * shape.amax() > SETTLED {
            let draws: Vec<Vector> = (0..2 * parents).map(|_| normal(rng, mean.len())).collect();
            let point = |draw: &Vector| &*mean + &*shape * draw * *step;
            let mut scored: Vec<_> = draws.par_iter().map(|draw| (score(&point(draw)), draw)).collect();
            scored.sort_by(|a, b| b.0.0.total_cmp(&a.0.0));
            allowance -= scored.iter().map(|((_, work), _)| work).sum::<f64>();
            if scored[0].0.0 > *record {
                *record = scored[0].0.0;
                records.insert(0, point(scored[0].1));
            }
            let chosen = || scored.iter().zip(&weights).map(|((_, draw), &weight)| (*draw, weight));
            let shift: Vector = chosen().map(|(draw, weight)| draw * weight).sum();
            let spread: Matrix = chosen().map(|(draw, weight)| draw * draw.transpose() * weight).sum();
            *mean = point(&shift);
            *path = &*path * (1.0 - path_rate) + shift * (effective * path_rate * (2.0 - path_rate)).sqrt();
            let change = &*path * path.transpose() * rank_one + spread * rank_many;
            *shape = &*shape * (1.0 - 0.5 * (rank_one + rank_many)) + &*shape * change * 0.5;
            *step = (*step * (0.5 * path_rate * (path.norm_squared() / size - 1.0)).exp()).min(3.0);
        }
    }
}

/// The records of one run.
pub fn maximise(
    start: Vector,
    step: f64,
    limits: (f64, Instant),
    rng: &mut Rng,
    score: impl Fn(&Vector) -> (f64, f64) + Sync,
) -> Vec<Vector> {
    let mut evolution = Evolution::new(start.clone(), score(&start).0, step);
    evolution.run(limits, rng, score);
    evolution.records
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn it_climbs_a_curved_ridge() {
        let ridge = |x: &Vector| (-(1.0 - x[0]).powi(2) - 30.0 * (x[1] - x[0] * x[0]).powi(2), 1.0);
        let limits = (5000.0, Instant::now() + Duration::from_secs(1000));
        let found = maximise(vector([-1.0, 1.0]), 0.5, limits, &mut Rng::with_seed(1), ridge);
        assert!((&found[0] - vector([1.0, 1.0])).norm() < 0.05, "{}", found[0]);
    }
}
