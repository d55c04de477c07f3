//! One step of the optimisation: the least of a quadratic model plus the squares of the rows' shortfalls.

use rayon::prelude::*;

use super::rows::{Row, Steering};
use crate::numbers::{Matrix, Vector};

const NEWTON_STEPS: usize = 7;
/// The rows are summed in this many runs whatever the number of cores, so that the result does not depend on it.
const RUNS: usize = 4;

/// Where each unknown stands: each barrier's coefficients and ln γ, then each input's coefficients.
#[derive(Clone, Copy)]
pub struct Layout {
    pub barriers: usize,
    pub barrier_terms: usize,
    pub inputs: usize,
    pub backup_terms: usize,
}

impl Layout {
    pub fn barrier(self, barrier: usize) -> usize {
        barrier * (self.barrier_terms + 1)
    }

    pub fn input(self, input: usize) -> usize {
        self.barrier(self.barriers) + input * self.backup_terms
    }

    pub fn len(self) -> usize {
        self.input(self.inputs)
    }
}

pub struct Model<'a> {
    pub layout: Layout,
    /// The cost of a step d is ½·dᵀ·curvature·d + slope·d + ½·penalty·Σ max(shortfall, 0)².
    pub curvature: Matrix,
    pub slope: Vector,
    pub penalty: f64,
    pub rows: &'a [Row],
}

impl Steering {
    /// What an input adds to the shortfall when `change` is added to its formula, and the slope of that.
    fn effect(&self, input: usize, change: f64, is_unmet: bool) -> (f64, f64) {
        let (wanted, gain) = (self.wanted[input], self.gains[input]);
        // An input that is saturated the wrong way has no slope, but should still be drawn back.
        if is_unmet && gain * wanted > 0.0 && wanted.abs() > 1.0 {
            let moved = wanted.signum() + change / wanted.abs();
            return (
                gain * (moved.clamp(-1.0, 1.0) - wanted.signum()),
                if moved.abs() <= 1.0 { gain / wanted.abs() } else { 0.0 },
            );
        }
        let moved = wanted + change;
        (gain * (moved.clamp(-1.0, 1.0) - wanted.clamp(-1.0, 1.0)), if moved.abs() < 1.0 { gain } else { 0.0 })
    }
}

fn dot(first: &Vector, second: &[f64]) -> f64 {
    cbf_verify::__private::simplex::dot(first.as_slice(), second)
}

impl Model<'_> {
    /// A row's shortfall after a step. `term` is given each run of its slopes, with its place and a factor.
    fn shortfall<'r>(&self, row: &'r Row, step: &[f64], mut term: impl FnMut(usize, f64, &'r Vector)) -> f64 {
        let mut shortfall = row.shortfall;
        for (barrier, slopes) in &row.slopes {
            shortfall += dot(slopes, &step[self.layout.barrier(*barrier)..]);
            term(self.layout.barrier(*barrier), 1.0, slopes);
        }
        for (steering, input) in row.steering.iter().flat_map(|own| (0..own.gains.len()).map(move |input| (own, input)))
        {
            let place = self.layout.input(input);
            let (effect, slope) = steering.effect(input, dot(&steering.monomials, &step[place..]), row.shortfall > 0.0);
            shortfall += effect;
            if slope != 0.0 {
                term(place, slope, &steering.monomials);
            }
        }
        shortfall
    }

    fn over_runs<T: Send>(&self, each: impl Fn(&[Row]) -> T + Sync + Send) -> Vec<T> {
        self.rows.par_chunks(self.rows.len().div_ceil(RUNS).max(1)).map(each).collect()
    }

    fn cost(&self, step: &Vector) -> f64 {
        let square = |row: &Row| self.shortfall(row, step.as_slice(), |_, _, _| ()).max(0.0).powi(2);
        let squares: f64 = self.over_runs(|rows| rows.iter().map(square).sum::<f64>()).into_iter().sum();
        (0.5 * &self.curvature * step + &self.slope).dot(step) + 0.5 * self.penalty * squares
    }

    /// The lower triangle of the Gauss-Newton matrix of the squares, and their slope.
    fn squares(&self, rows: &[Row], step: &Vector) -> (Matrix, Vector) {
        let size = step.len();
        let (mut matrix, mut slope, mut terms) = (vec![0.0; size * size], Vector::zeros(size), Vec::new());
        for row in rows {
            terms.clear();
            let shortfall =
                self.shortfall(row, step.as_slice(), |place, factor, slopes| terms.push((place, factor, slopes)));
            for &(place, factor, slopes) in terms.iter().filter(|_| shortfall > 0.0) {
                slope.rows_mut(place, slopes.len()).axpy(shortfall * factor, slopes, 1.0);
                for &(below, other_factor, others) in terms.iter().filter(|other| other.0 >= place) {
                    for (column, &own) in slopes.iter().enumerate() {
                        let (first, scale) = (if below == place { column } else { 0 }, factor * other_factor * own);
                        let entries = &mut matrix[(place + column) * size + below + first..];
                        entries
                            .iter_mut()
                            .zip(&others.as_slice()[first..])
                            .for_each(|(entry, other)| *entry += scale * other);
                    }
                }
            }
        }
        (Matrix::from_vec(size, size, matrix), slope)
    }

    pub fn solve(&self) -> Vector {
        let mut step = Vector::zeros(self.layout.len());
        let mut cost = self.cost(&step);
        for _ in 0..NEWTON_STEPS {
            let (mut matrix, mut slope) = (self.curvature.clone(), &self.curvature * &step + &self.slope);
            for (more_matrix, more_slope) in self.over_runs(|rows| self.squares(rows, &step)) {
                matrix += more_matrix * self.penalty;
                slope += more_slope * self.penalty;
            }
            let Some(way) = matrix.cholesky().map(|factors| factors.solve(&slope)) else { break };
            let trials = (0..9).map(|count| &step - &way * 0.4_f64.powi(count)).map(|trial| (self.cost(&trial), trial));
            let Some((lower, trial)) = trials.into_iter().find(|trial| trial.0 < cost) else { break };
            let is_done = cost - lower < 1e-3 * lower.abs();
            (cost, step) = (lower, trial);
            if is_done {
                break;
            }
        }
        step
    }
}
