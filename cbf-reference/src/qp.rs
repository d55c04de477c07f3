//! Calls to Clarabel.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolution, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

/// The affine function `constant` + Σ slope·x, each slope with its variable.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub struct Row {
    pub constant: f64,
    pub slopes: Vec<(usize, f64)>,
}

/// Minimises Σ ½·curvature·x² + cost·x with the rows, in order, in the cones.
pub(crate) fn solve(
    curvature: &[f64],
    cost: &[f64],
    rows: &[Row],
    cones: &[SupportedConeT<f64>],
    tolerance: f64,
) -> Option<DefaultSolution<f64>> {
    let size = cost.len();
    let entries = rows
        .iter()
        .enumerate()
        .flat_map(|(index, row)| row.slopes.iter().map(move |&(variable, slope)| (index, variable, -slope)));
    let (down, across, values): (Vec<_>, Vec<_>, Vec<_>) = itertools::multiunzip(entries);
    let constants: Vec<f64> = rows.iter().map(|row| row.constant).collect();
    if !values.iter().chain(&constants).chain(cost).all(|value| value.is_finite()) {
        return None;
    }
    let constraints = CscMatrix::new_from_triplets(rows.len(), size, down, across, values);
    let hessian = CscMatrix::new(size, size, (0..=size).collect(), (0..size).collect(), curvature.into());
    let settings = DefaultSettings {
        verbose: false,
        tol_feas: tolerance,
        tol_gap_abs: tolerance,
        tol_gap_rel: tolerance,
        ..DefaultSettings::default()
    };
    let mut solver = DefaultSolver::new(&hessian, cost, &constraints, &constants, cones, settings).ok()?;
    solver.solve();
    Some(solver.solution)
}

/// Minimise Σ weight·(x − target)² in a box, with no row negative.
#[derive(Clone, Debug, Default)]
#[allow(missing_docs)]
pub struct Qp {
    pub weights: Vec<f64>,
    pub target: Vec<f64>,
    /// For the first variables. The others are free.
    pub bounds: Vec<[f64; 2]>,
    pub rows: Vec<Row>,
}

impl Qp {
    /// The answer to within `tolerance`, if there is one. Clarabel's default is 1e-8.
    pub fn solve(&self, tolerance: f64) -> Option<Vec<f64>> {
        let sides = self.bounds.iter().enumerate().flat_map(|(variable, &[lo, hi])| {
            [(-lo, 1.0), (hi, -1.0)].map(|(constant, slope)| Row { constant, slopes: vec![(variable, slope)] })
        });
        let rows: Vec<Row> = self.rows.iter().cloned().chain(sides).collect();
        let cost: Vec<f64> = self.weights.iter().zip(&self.target).map(|(weight, target)| -weight * target).collect();
        let solution = solve(&self.weights, &cost, &rows, &[SupportedConeT::NonnegativeConeT(rows.len())], tolerance)?;
        matches!(solution.status, SolverStatus::Solved | SolverStatus::AlmostSolved).then_some(solution.x)
    }
}
