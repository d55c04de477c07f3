//! The reach tube by the method of Althoff, Stursberg and Buss.
//!
//! With d = x − x̂, the dynamics are ḋ ∈ A·d + V, where V holds the rate at z*, the effect of the
//! inputs and disturbances, and the linearisation error L. The tube is computed for an assumed L,
//! and accepted once the error on that tube lies strictly inside the assumption.

use std::f64::consts::{FRAC_PI_4, FRAC_PI_8};

use cbf_codegen::host::{Calculus, CompiledModel, Formulas};
use nalgebra::DMatrix;

use crate::interval_matrix::{IntervalMatrix, rounded_up};
use crate::setting::Setting;
use crate::taylor::TaylorModel;
use crate::zonotope::Zonotope;
use crate::{Interval, radius, sum, symmetric};

const MOST_ASSUMPTIONS: usize = 20;
const MOST_TERMS: usize = 80;
/// The series stops at a term this small.
const NEGLIGIBLE: f64 = 1e-10;

pub(crate) struct Reach {
    rates: Vec<TaylorModel>,
    guards: Formulas,
    start: Zonotope,
    horizon: f64,
}

/// The terms (M·Δ)ⁱ/i!, of which the last encloses the whole tail for every time up to Δ.
fn exponential_series(matrix: DMatrix<f64>, duration: f64) -> Option<Vec<IntervalMatrix>> {
    let size = matrix.nrows();
    let step = IntervalMatrix::exact(matrix).scaled(Interval::point(duration));
    let row_sums = |matrix: &IntervalMatrix| rounded_up(matrix.magnitude() * DMatrix::repeat(size, size, 1.0), size);
    let (norm, mut terms) = (row_sums(&step).max(), vec![IntervalMatrix::exact(DMatrix::identity(size, size))]);
    for order in 1..MOST_TERMS {
        let term = terms[order - 1].times(&step).scaled(Interval::point(1.0) / Interval::point(order as f64));
        if order > 1 && 2.0 * norm < order as f64 && row_sums(&term).max() < NEGLIGIBLE {
            // From here each term's row sums are at most half the last one's.
            terms.push(IntervalMatrix { mid: DMatrix::zeros(size, size), rad: 2.0 * row_sums(&term) });
            return Some(terms);
        }
        terms.push(term);
    }
    None
}

/// All d at times up to Δ, for ḋ ∈ A·d + `forcing` from `start`.
fn linear_tube(a: &DMatrix<f64>, forcing: &Zonotope, start: &Zonotope, duration: f64) -> Option<Zonotope> {
    // The forcing's centre becomes the column of one more state, which stays at `unit`.
    let (size, centre) = (a.nrows(), forcing.centre());
    let unit =
        (duration * centre.iter().fold(1e-100, |largest: f64, part| largest.max(part.abs()))).log2().ceil().exp2();
    let lifted = DMatrix::from_fn(size + 1, size + 1, |row, column| {
        if row == size {
            0.0
        } else if column == size {
            centre[row] / unit
        } else {
            a[(row, column)]
        }
    });
    let terms = exponential_series(lifted, duration)?;
    let (tail, kept) = terms.split_last()?;
    let transition = kept.iter().fold(tail.clone(), |sum, term| sum.plus(term));
    // The flow leaves the chord by Σ (τⁱ − τ)·termᵢ, and τⁱ − τ is least at τ = i^(−1/(i−1)).
    let correction = kept.iter().enumerate().skip(2).fold(tail.clone(), |sum, (order, term)| {
        let time = (order as f64).powf(-1.0 / (order as f64 - 1.0));
        sum.plus(&term.scaled(Interval::new(time.powi(order as i32) - time - 1e-9, 0.0)))
    });
    let (start, varying) = (start.lifted(unit), forcing.centred().lifted(0.0));
    let driven = terms.iter().enumerate().map(|(order, term)| {
        varying.mapped(&term.scaled(Interval::point(duration) / Interval::point(order as f64 + 1.0)))
    });
    let tube = driven.fold(start.swept(&transition).plus(&start.mapped(&correction)), |tube, part| tube.plus(&part));
    Some(tube.projected(&Vec::from_iter(0..size)))
}

impl Reach {
    pub(crate) fn new(calculus: &mut Calculus, model: &CompiledModel) -> Self {
        let (description, terms) = (model.description(), model.terms());
        let state_error = &description.state_error.outer;
        let start = if description.state_error.is_ball && state_error.len() == 2 {
            // A regular octagon fits a disc far better than a square does.
            let side = state_error[0] * FRAC_PI_8.tan() * (1.0 + 1e-9);
            let entry = |row: usize, column: usize| {
                if column == 0 { 0.0 } else { side * (FRAC_PI_4 * (column + 2 * row) as f64).cos() }
            };
            Zonotope::around(&IntervalMatrix::exact(DMatrix::from_fn(2, 5, entry)))
        } else {
            Zonotope::from_box(&state_error.iter().copied().map(symmetric).collect::<Vec<_>>())
        };
        let rates = terms.dynamics.iter().map(|&rate| TaylorModel::new(calculus, description, rate, 1)).collect();
        Self { rates, guards: calculus.formulas(&terms.dynamics_guards.concat()), start, horizon: description.horizon }
    }

    /// Around x − x̂ until the next input acts, under every input and disturbance.
    pub(crate) fn tube(&self, setting: &Setting) -> Option<Zonotope> {
        let (states, zero) = (setting.states, Interval::point(0.0));
        // Each row holds the rate at z*, and then its gradient.
        let mut linear = vec![vec![zero; 1 + setting.centre.len()]; states];
        for (row, rate) in linear.iter_mut().zip(&self.rates) {
            rate.terms(setting)
                .for_each(|(monomial, coefficient)| row[monomial.first().map_or(0, |place| 1 + place)] = coefficient);
        }
        if !linear.iter().flatten().all(|entry| entry.magnitude().is_finite()) {
            return None;
        }
        let a = DMatrix::from_fn(states, states, |row, column| linear[row][1 + column].midpoint());
        let driven = |row: usize, column: usize| {
            if column == 0 {
                linear[row][0]
            } else {
                linear[row][states + column] * Interval::point(setting.radii[column - 1])
            }
        };
        let forcing = Zonotope::around(&IntervalMatrix::from_fn(states, 1 + setting.radii.len(), driven));

        let mut assumed = vec![zero; states];
        for _ in 0..MOST_ASSUMPTIONS {
            let tube = linear_tube(&a, &forcing.plus(&Zonotope::from_box(&assumed)), &self.start, self.horizon)?;
            let steps = setting.steps(&tube.hull());
            let rounding =
                |row: usize| sum((0..states).map(|column| symmetric(radius(linear[row][1 + column])) * steps[column]));
            let errors: Vec<Interval> =
                (0..states).map(|row| self.rates[row].remainder(setting, &steps) + rounding(row)).collect();
            if !setting.is_smooth(&self.guards, &steps)
                || !errors.iter().chain(&steps).all(|side| side.magnitude().is_finite())
            {
                return None;
            }
            if errors
                .iter()
                .zip(&assumed)
                .all(|(error, assumed)| assumed.lo() < error.lo() && error.hi() < assumed.hi())
            {
                return Some(tube);
            }
            assumed = errors.iter().map(|&error| error + symmetric(0.1 * error.magnitude() + 1e-200)).collect();
        }
        None
    }
}
