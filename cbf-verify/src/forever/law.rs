//! How far the backup that the filter computes can be from its formulas.

use cbf_codegen::host::{self, CompiledModel, Precision, Symbol};
use cbf_runtime::Interval;

use super::region::Enclosed;
use crate::bounds::branch::Region;
use crate::bounds::forms::{intersection, is_bounded};
use crate::claims::frame::{Frame, Values};
use crate::claims::system::{Guarded, System, states};
use crate::space::{Space, widened};

/// Rounding is bounded once for the whole region if that gives less than this share of each input's range.
const NEGLIGIBLE: f64 = 1e-4;

/// How large the estimate of a state with no bound may be, for the backup's rounding to be covered.
pub fn largest_estimate(system: &System, state: usize) -> f64 {
    let size = system.model.states[state].range.map_or(1.0, |range| range.outer.magnitude());
    host::largest_estimate(size, system.model.precision)
}

/// The states that the backup reads, though they have no bound.
pub fn unbounded_arguments(system: &System, enclosed: &Enclosed) -> Vec<usize> {
    let formulas = system.backup.iter().flatten().chain(system.varying_limits.iter().map(|limit| &limit.room));
    let read = states(&formulas.flat_map(|formula| &formula.symbols).copied().collect());
    read.into_iter().filter(|state| enclosed.periodic.contains(state) || !is_bounded(enclosed.sides[*state])).collect()
}

/// What the filter makes of the backup's formulas.
pub struct Law<'a> {
    compiled: &'a CompiledModel,
    pub formulas: &'a [Guarded],
    /// If they are constants: around the input that it returns.
    pub constant: Option<Vec<Interval<f64>>>,
    /// Around every estimate and parameter that it can be given.
    arguments: Region,
    periodic: &'a [usize],
    /// The rounding of each formula on all of those, if that is negligible.
    rounding: Option<Vec<f64>>,
    /// The room that each limit that varies must have at the estimate, for the filter to see that it is met.
    pub limit_rounding: Vec<f64>,
    /// The units of roundoff of its precision.
    pub unit: f64,
}

impl<'a> Law<'a> {
    pub fn new(compiled: &'a CompiledModel, system: &'a System, space: &Space, enclosed: &'a Enclosed) -> Self {
        let (model, formulas) = (&system.model, system.backup.as_deref().unwrap_or_default());
        let constant = (formulas.iter().all(|formula| formula.symbols.is_empty()) && system.varying_limits.is_empty())
            .then(|| {
                let [exact, rounded] = compiled.interpreter().backup(&space.situation(&space.middle(&space.declared)));
                exact
                    .into_iter()
                    .zip(rounded)
                    .map(|(exact, rounded)| Interval::point(exact).hull(Interval::point(rounded)))
                    .collect()
            });
        let mut arguments = space.ranges.clone();
        arguments.iter_mut().zip(&space.errors).for_each(|(side, &error)| *side = widened(*side, error));
        for state in unbounded_arguments(system, enclosed) {
            let most = widened(Interval::point(0.0), largest_estimate(system, state));
            arguments[state] =
                if enclosed.periodic.contains(&state) { most } else { intersection(arguments[state], most) };
        }
        let rounding =
            compiled.backup_rounding(|symbol| space.axis(symbol, 0).map_or(Interval::ENTIRE, |axis| arguments[axis]));
        let is_negligible =
            rounding.iter().zip(&model.working).all(|(rounding, [lo, hi])| *rounding <= NEGLIGIBLE * (hi - lo));
        let unit = if model.precision == Precision::F32 { f64::from(f32::EPSILON) } else { f64::EPSILON } / 2.0;
        let limit_rounding = compiled.limit_rounding(|symbol| match symbol {
            Symbol::Input(input) => model.inputs[input].range.outer,
            _ => space.axis(symbol, 0).map_or(Interval::ENTIRE, |axis| arguments[axis]),
        });
        Self {
            limit_rounding,
            compiled,
            formulas,
            constant,
            arguments,
            periodic: &enclosed.periodic,
            rounding: is_negligible.then_some(rounding),
            unit,
        }
    }

    /// For each formula, a bound on its rounding at the estimates that `estimate` stands for.
    pub fn rounding(&self, frame: &Frame, estimate: &Values) -> Vec<f64> {
        let range = |axis: usize| match self.periodic.contains(&axis) || frame.scope.moved.contains(&axis) {
            true => self.arguments[axis],
            false => intersection(self.arguments[axis], frame.forms.range(estimate.axes[axis])),
        };
        let on_cell = || {
            self.compiled.backup_rounding(|symbol| frame.scope.space.axis(symbol, 0).map_or(Interval::ENTIRE, range))
        };
        self.rounding.clone().unwrap_or_else(on_cell)
    }
}
