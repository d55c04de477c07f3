//! The coefficients that leave the most to spare at the hardest points of the edge.
//!
//! Where a greater input helps, min(u, 1) is a lower bound of the clamp. So each margin is concave in the coefficients, and the fit is convex.

use std::time::Instant;

use fastrand::Rng;
use rayon::prelude::*;

use super::basis::Basis;
use super::edge::Sample;
use crate::law::clamped;
use crate::numbers::{Affine, Matrix, Vector, best, geometric, normal, vector};
use crate::part::NUDGE;

/// It fits and then looks for harder points up to so many times. It climbs from so many for each barrier, in so many steps.
const ROUNDS: usize = 10;
const CLIMBS: [usize; 2] = [4, 60];
const NEWTON_STEPS: usize = 25;
/// The softness of the least margin, in turn. Margins are shares of what the inputs can do.
const SOFTNESS: [f64; 4] = [0.1, 0.03, 0.01, 0.003];
/// The price of a coefficient's size, over the softness, and the size below which it is dropped.
const THRIFT: f64 = 0.05;
const SLIGHT: f64 = 0.02;

/// A duty at one estimate.
struct Row {
    duty: Affine,
    values: Vector,
}

pub struct Fit {
    pub coefficients: Vector,
    /// The least margin that was found, and where.
    pub margin: f64,
    pub hardest: Option<Sample>,
}

pub struct Fitter<'a> {
    pub basis: &'a Basis<'a>,
    /// For each barrier: about what the inputs can add to its rate.
    pub strengths: &'a [f64],
    pub deadline: Instant,
}

impl Fitter<'_> {
    /// Each duty at a sample, at the estimate that is worst for it.
    fn rows(&self, coefficients: &Vector, sample: &Sample) -> Vec<Row> {
        let (basis, point) = (self.basis, &sample.point);
        let command = |point: &Vector| basis.command(coefficients, &basis.at(point));
        let here = command(point);
        let (duties, speeds) = basis.edge.duties(sample, &clamped(&here));
        let nudged =
            |at: usize| command(&point.map_with_location(|own, _, y| if own == at { y + NUDGE } else { y })) - &here;
        let gains = Matrix::from_columns(&(0..point.len()).map(nudged).collect::<Vec<_>>());
        let row = |(index, duty): (usize, Affine)| {
            let estimate = basis.edge.worst_estimate(point, &gains.tr_mul(&duty.slopes), &speeds);
            let strength =
                duty.slopes.lp_norm(1).max(if index == 0 { 0.2 * self.strengths[sample.barrier] } else { 1e-300 });
            Row { duty: duty.scaled(1.0 / strength), values: basis.at(&estimate) }
        };
        duties
            .into_iter()
            .enumerate()
            .map(row)
            .filter(|row| (row.duty.constant + row.values.sum()).is_finite())
            .collect()
    }

    fn margin(&self, coefficients: &Vector, rows: &[Row]) -> f64 {
        rows.iter().map(|row| row.duty.at(&clamped(&self.basis.command(coefficients, &row.values)))).fold(1.0, f64::min)
    }

    /// A smooth lower bound of a row's margin, with its first two derivatives in each input.
    fn smooth(&self, coefficients: &Vector, Row { duty, values }: &Row, softness: f64) -> (f64, Vec<[f64; 2]>) {
        let (mut margin, command) = (duty.constant, self.basis.command(coefficients, values));
        let each = duty.slopes.iter().zip(&command).map(|(gain, input)| {
            let excess = gain.signum() * input - 1.0;
            let length = excess.hypot(4.0 * softness);
            margin += gain.abs() * (1.0 + 0.5 * (excess - length));
            [0.5 * gain * (1.0 - excess / length), 8.0 * gain.abs() * softness * softness / length.powi(3)]
        });
        let derivatives = each.collect();
        (margin, derivatives)
    }

    /// The soft least margin less the price of the coefficients, and each row's share in it.
    fn value(&self, coefficients: &Vector, rows: &[Row], softness: f64) -> (f64, Vector) {
        let margins = vector(rows.iter().map(|row| self.smooth(coefficients, row, softness).0));
        let least = margins.min();
        let shares = margins.map(|own| ((least - own) / softness).exp());
        let price: f64 = coefficients.iter().map(|own| own.hypot(0.2 * SLIGHT)).sum();
        (least - softness * (shares.sum().ln() + THRIFT * price), &shares / shares.sum())
    }

    fn newton_step(&self, coefficients: &Vector, rows: &[Row], shares: &Vector, softness: f64) -> Option<Vector> {
        let (terms, prices) = (&self.basis.terms, coefficients.map(|own| softness * THRIFT / own.hypot(0.2 * SLIGHT)));
        let (mut slope, mut curvature) = (coefficients * 0.0, Matrix::from_diagonal(&prices));
        for (row, &share) in rows.iter().zip(shares).filter(|own| *own.1 > 1e-5) {
            let derivatives = self.smooth(coefficients, row, softness).1;
            let own = row.values.map_with_location(|at, _, value| value * derivatives[terms[at].0][0]);
            slope.axpy(share, &own, 1.0);
            curvature.syger(share / softness, &own, &own, 1.0);
            for (input, [_, bend]) in derivatives.iter().enumerate().filter(|own| share * own.1[1] > 1e-5) {
                let own = row.values.map_with_location(|at, _, value| if terms[at].0 == input { value } else { 0.0 });
                curvature.syger(share * bend, &own, &own, 1.0);
            }
        }
        curvature.syger(-0.999 / softness, &slope, &slope, 1.0);
        Some(curvature.cholesky()?.solve(&(slope - prices.component_mul(coefficients))))
    }

    fn solve(&self, mut coefficients: Vector, rows: &[Row]) -> Vector {
        for softness in SOFTNESS {
            let (mut value, mut shares) = self.value(&coefficients, rows, softness);
            for _ in (0..NEWTON_STEPS).take_while(|_| Instant::now() < self.deadline) {
                let Some(step) = self.newton_step(&coefficients, rows, &shares, softness) else { break };
                let tried = (0..14).map(|halvings| &coefficients + &step * 0.5_f64.powi(halvings));
                let mut tried = tried.map(|own| (self.value(&own, rows, softness), own));
                let Some(better) = tried.find(|own| own.0.0 > value + 1e-4 * softness) else { break };
                ((value, shares), coefficients) = better;
            }
            // With so much to spare, a shorter formula is worth more than more.
            if self.margin(&coefficients, rows) > 8.0 * softness {
                break;
            }
        }
        let slight = SLIGHT.min(self.margin(&coefficients, rows).abs() / 4.0);
        coefficients.map(|own| if own.abs() < slight { 0.0 } else { own })
    }

    /// A harder point of the same barrier's edge.
    fn climb(&self, coefficients: &Vector, (mut least, mut sample): (f64, Sample), rng: &mut Rng) -> Sample {
        for step in 0..CLIMBS[1] {
            let size = geometric([0.8, 0.02], step as f64 / CLIMBS[1] as f64);
            let mut shift = normal(rng, sample.point.len()) * size;
            // A step along few axes keeps the others at their ends.
            shift.apply(|own| *own *= f64::from(rng.usize(..sample.point.len()) < 2 + step % 3));
            let Some(other) = self.basis.edge.project(sample.barrier, &sample.point + shift) else { continue };
            let margin = self.margin(coefficients, &self.rows(coefficients, &other));
            if margin < least {
                (least, sample) = (margin, other);
            }
        }
        sample
    }

    /// Adds the hard points that it finds to `samples`.
    pub fn fit(&self, samples: &mut Vec<Sample>, rng: &mut Rng) -> Fit {
        let mut found = Fit { coefficients: Vector::zeros(self.basis.terms.len()), margin: f64::MIN, hardest: None };
        let mut coefficients = found.coefficients.clone();
        let mut rows: Vec<Row> = samples.par_iter().flat_map_iter(|own| self.rows(&coefficients, own)).collect();
        for _ in (0..if rows.is_empty() { 0 } else { ROUNDS }).take_while(|_| Instant::now() < self.deadline) {
            coefficients = self.solve(coefficients, &rows);
            let judged = |sample: &Sample| {
                let rows = self.rows(&coefficients, sample);
                (self.margin(&coefficients, &rows), sample.clone(), rows)
            };
            let (promised, mut all): (_, Vec<_>) =
                (self.margin(&coefficients, &rows), samples.par_iter().map(judged).collect());
            all.sort_by(|a, b| a.0.total_cmp(&b.0));
            let hardest = |barrier| all.iter().filter(move |own| own.1.barrier == barrier).step_by(3).take(CLIMBS[0]);
            let starts = (0..self.strengths.len()).flat_map(hardest).filter(|_| all[0].0 > -0.1 || promised > 0.0);
            let starts: Vec<_> = starts.map(|own| ((own.0, own.1.clone()), rng.fork())).collect();
            let climbed =
                starts.into_par_iter().map(|(start, mut rng)| judged(&self.climb(&coefficients, start, &mut rng)));
            let climbed: Vec<_> = climbed.collect();
            samples.extend(climbed.iter().map(|own| own.1.clone()));
            all.extend(climbed);
            let Some((margin, hardest)) = best(&all, |own| -own.0).map(|own| (own.0, own.1.clone())) else { break };
            if margin > found.margin {
                found = Fit { coefficients: coefficients.clone(), margin, hardest: Some(hardest) };
            }
            if promised <= 0.0 || margin > 0.8 * promised {
                break;
            }
            rows.extend(all.into_iter().filter(|own| own.0 < promised + 0.03).flat_map(|own| own.2));
        }
        found
    }
}
