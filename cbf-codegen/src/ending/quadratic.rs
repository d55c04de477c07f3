//! A lower bound of a quadratic entry on a tube. Forms would take each state over its own range, which is far too wide for a thin ellipsoid.

use cbf_runtime::Interval;

use super::scene::Scene;
use crate::algebra::{Expr, Kind};
use crate::interpret::tubes::TubeStep;

/// With y the distance from `centre`, the entry is `value` + `slopes`·y − Σ(axis·y)² + yᵀ·`rest`·y.
pub(super) struct Quadratic {
    centre: Vec<f64>,
    value: Interval<f64>,
    slopes: Vec<Interval<f64>>,
    axes: Vec<Vec<f32>>,
    rest: Vec<Vec<Interval<f64>>>,
}

/// Columns l with Σ l·lᵀ near a symmetric matrix, as far as that is positive.
fn cholesky(mut matrix: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let (mut columns, diagonal) = (Vec::new(), (0..matrix.len()).map(|own| matrix[own][own]).collect::<Vec<_>>());
    for pivot in 0..matrix.len() {
        if matrix[pivot][pivot] > 1e-9 * diagonal[pivot].abs() {
            let column: Vec<f64> = matrix[pivot].iter().map(|entry| entry / matrix[pivot][pivot].sqrt()).collect();
            for (row, first) in matrix.iter_mut().zip(&column) {
                row.iter_mut().zip(&column).for_each(|(entry, second)| *entry -= first * second);
            }
            columns.push(column);
        }
    }
    columns
}

/// Around `direction`·(x − `centre`) through a step.
pub(super) fn along(step: &mut dyn TubeStep, direction: &[f32], centre: &[f64]) -> Interval<f64> {
    let terms = direction.iter().zip(centre).filter(|own| *own.0 != 0.0);
    terms.fold(step.along(direction), |sum, (&slope, &own)| sum - Interval::point(slope.into()) * Interval::point(own))
}

impl Quadratic {
    /// `None` unless it is a polynomial of degree 2 in the states.
    pub(super) fn new(scene: &mut Scene, entry: usize, centre: &[f64]) -> Option<Self> {
        let (formula, graph, count) = (&scene.law.entries[entry], &mut scene.model.graph, centre.len());
        let mut gradient = |expr: Expr| {
            let gradient = graph.gradient(expr, &|own| own.kind == Kind::State);
            (0..count).map(|state| gradient.along(Kind::State.at(state))).collect::<Vec<Expr>>()
        };
        let slopes = gradient(formula.expr);
        let bends: Vec<Expr> = slopes.iter().flat_map(|&slope| gradient(slope)).collect();
        (formula.guards.is_empty() && !graph.has_pieces(&[formula.expr]) && scene.states_of(&bends).is_empty())
            .then_some(())?;
        let sides: Vec<Interval<f64>> = centre.iter().map(|&own| Interval::point(own)).collect();
        let at = |roots: &[Expr]| scene.model.graph.formulas(roots).evaluate(|own| scene.range(own, &sides, &[]));
        let mut rest: Vec<Vec<Interval<f64>>> =
            at(&bends).chunks(count).map(|row| row.iter().map(|&bend| Interval::point(0.5) * bend).collect()).collect();
        let negated = rest.iter().map(|row| row.iter().map(|bend| -bend.midpoint()).collect()).collect();
        let axes: Vec<Vec<f32>> =
            cholesky(negated).iter().map(|axis| axis.iter().map(|&own| own as f32).collect()).collect();
        for axis in &axes {
            for (row, &first) in rest.iter_mut().zip(axis).filter(|own| *own.1 != 0.0) {
                // The product of two `f32` is exact.
                let entries = row.iter_mut().zip(axis).filter(|own| *own.1 != 0.0);
                entries.for_each(|(entry, &second)| {
                    *entry = *entry + Interval::point(f64::from(first) * f64::from(second))
                });
            }
        }
        Some(Self { centre: centre.into(), value: at(&[formula.expr])[0], slopes: at(&slopes), axes, rest })
    }

    pub(super) fn least(&self, step: &mut dyn TubeStep) -> f64 {
        let steps: Vec<Interval<f64>> =
            self.centre.iter().enumerate().map(|(state, &own)| step.side(state) - Interval::point(own)).collect();
        let dot = |factors: &[Interval<f64>]| {
            let terms = factors.iter().zip(&steps).filter(|own| own.0.magnitude() > 0.0);
            terms.map(|(&factor, &step)| factor * step).reduce(|sum, term| sum + term).unwrap_or(Interval::point(0.0))
        };
        let rest: Vec<Interval<f64>> = self.rest.iter().map(|row| dot(row)).collect();
        let whole = self.value + dot(&self.slopes) + dot(&rest);
        self.axes.iter().fold(whole, |sum, axis| sum - along(step, axis, &self.centre).powi(2)).lo()
    }
}
