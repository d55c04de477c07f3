//! Keeps the barriers negative well away from the set. Otherwise a polynomial of high degree comes up again somewhere,
//! and the island that it makes is hard to sink.

use fastrand::Rng;
use rayon::prelude::*;

use super::rows::Row;
use super::samples::{Sample, Sampler, surroundings};
use crate::numbers::{Vector, best, uniform, vector};
use crate::part::Role;

/// How fast the least barrier must fall with the distance from the set, and how far at most. At its edge the slope is 1.
const SLOPE: f64 = 0.3;
const DEEPEST: f64 = 0.1;
/// A shortfall here is less grave than one of a condition.
const WEIGHT: f64 = 0.1;
const LANDMARKS: usize = 500;

/// A polynomial is wildest on the rim, so that is drawn often.
fn anywhere(sides: &[[f64; 2]], rng: &mut Rng) -> Vector {
    vector(sides.iter().map(|&side| if rng.u8(..4) == 0 { side[rng.usize(..2)] } else { uniform(rng, side) }))
}

/// Whether a barrier shuts out some point that the others barely do.
pub fn needs(Sampler { part, basis, shape }: Sampler, barrier: usize, rng: &mut Rng) -> bool {
    let all = surroundings(part);
    (0..1000 * all.len()).any(|_| {
        let values = basis.values(&anywhere(&all, rng));
        let mut levels = vector(shape.curves.iter().map(|curve| curve.coefficients.dot(&values)));
        let own = std::mem::replace(&mut levels[barrier], 1.0);
        own < 0.0 && levels.min() > (own + 0.01).max(-0.3 * DEEPEST)
    })
}

/// Rows for about `count` points outside the set, which `samples` mark out.
pub fn rows(sampler: Sampler, samples: &[Sample], count: usize, rng: &mut Rng) -> Vec<Row> {
    let (part, all) = (sampler.part, surroundings(sampler.part));
    let fair: Vec<&Vector> = samples.iter().filter(|sample| sample.is_fair).map(|sample| &sample.point).collect();
    let landmarks: Vec<&Vector> = fair.iter().copied().step_by(fair.len().div_ceil(LANDMARKS).max(1)).collect();
    // The landmarks lie about this far apart.
    let shore = 1.8 * (LANDMARKS as f64).powf(-1.0 / all.len() as f64) + 0.02;
    let turns: Vec<f64> = part
        .axes
        .iter()
        .map(|axis| if axis.role == Role::Periodic { std::f64::consts::TAU / axis.scale.half } else { f64::INFINITY })
        .collect();
    let squared = |first: &Vector, second: &Vector| -> f64 {
        let gaps = first.iter().zip(second).map(|(a, b)| (a - b).abs());
        gaps.zip(&turns).map(|(gap, turn)| gap.min((turn - gap).abs()).powi(2)).sum()
    };
    let points: Vec<Vector> = (0..count).map(|_| anywhere(&all, rng)).collect();
    let row = |point: &Vector| {
        let distance = landmarks.iter().map(|other| squared(point, other)).fold(f64::INFINITY, f64::min).sqrt() - shore;
        let values = (distance > 0.0).then(|| sampler.basis.values(point))?;
        let levels = sampler.shape.curves.iter().map(|curve| curve.coefficients.dot(&values));
        let (barrier, level) = best(levels.enumerate(), |own| -own.1).filter(|own| own.1 < 0.0)?;
        let shortfall = level + (SLOPE * distance).min(DEEPEST);
        Some(Row {
            shortfall: WEIGHT * shortfall,
            slopes: vec![(barrier, (values * WEIGHT).push(0.0))],
            steering: None,
        })
    };
    points.par_iter().filter_map(row).collect()
}
