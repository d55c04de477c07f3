//! Polynomial barriers with their poles, and a polynomial backup.

use super::basis::Basis;
use crate::draft::{Draft, Entry, sum_text};
use crate::numbers::{Matrix, Vector, rounded};
use crate::part::Part;
use crate::problem::Problem;

/// Coefficients are written as multiples of this. A barrier's slope at its edge is about 1.
const UNIT: f64 = 1e-4;

#[derive(Clone)]
pub struct Curve {
    pub coefficients: Vector,
    pub gamma: f64,
    /// The constraint that it grew from.
    pub root: usize,
}

#[derive(Clone)]
pub struct Shape {
    pub curves: Vec<Curve>,
    /// For each input, the coefficients of the first few monomials.
    pub backup: Vec<Vector>,
}

/// A barrier near a point.
pub struct Level {
    pub value: f64,
    /// In the states.
    pub slopes: Vector,
}

impl Level {
    /// `table` is from [`Basis::sloped`].
    pub fn new(coefficients: &Vector, table: &Matrix) -> Self {
        let dot = |column: usize| table.view((0, column), (coefficients.len(), 1)).dot(coefficients);
        Self { value: dot(0), slopes: Vector::from_fn(table.ncols() - 1, |state, _| dot(1 + state)) }
    }

    /// About how far inside its edge the point is.
    pub fn depth(&self) -> f64 {
        self.value / self.slopes.norm().max(1e-9)
    }
}

impl Shape {
    pub fn levels(&self, table: &Matrix) -> Vec<Level> {
        self.curves.iter().map(|curve| Level::new(&curve.coefficients, table)).collect()
    }

    /// The backup before it is clamped, given the monomials' values.
    pub fn wanted(&self, values: &[f64]) -> Vector {
        let dot = |vector: &Vector| vector.iter().zip(values).map(|(coefficient, value)| coefficient * value).sum();
        Vector::from_iterator(self.backup.len(), self.backup.iter().map(dot))
    }

    /// The same functions, with room for more terms.
    pub fn widen(&mut self, barrier_terms: usize, backup_terms: usize) {
        self.curves.iter_mut().for_each(|curve| curve.coefficients.resize_vertically_mut(barrier_terms, 0.0));
        self.backup.iter_mut().for_each(|own| own.resize_vertically_mut(backup_terms, 0.0));
    }

    pub fn draft(&self, problem: &Problem, part: &Part, basis: &Basis, edge: Vec<Vector>) -> Draft {
        let (constants, monomials) = basis.texts(problem, part);
        let text = |coefficients: &Vector, unit: f64| {
            sum_text(
                coefficients
                    .iter()
                    .map(|value| rounded((value / unit).round() * unit, 12))
                    .zip(monomials.iter().cloned()),
            )
        };
        let entry = |curve: &Curve| {
            let (mut coefficients, lever) = (curve.coefficients.clone(), basis.linear(part.lever()));
            // That fixes the relative degree at 1.
            coefficients[lever] = coefficients[lever].abs().max(UNIT).copysign(coefficients[lever]);
            Entry {
                stem: part.constraints[curve.root].name.clone(),
                is_exact: false,
                formula: text(&coefficients, UNIT),
                poles: vec![rounded(curve.gamma, 3)],
            }
        };
        let backup = part.inputs.iter().zip(&self.backup).map(|(input, own)| {
            let mut raw = own * input.scale.half;
            raw[0] += input.scale.centre;
            (input.index, text(&raw, UNIT * 10_f64.powf(input.scale.half.log10().floor())))
        });
        Draft { constants, barriers: self.curves.iter().map(entry).collect(), backup: backup.collect(), edge }
    }
}
