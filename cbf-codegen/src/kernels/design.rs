//! The numbers that the runtime needs, each rounded to the safe side.

use num_rational::BigRational;
use num_traits::Signed;

use super::builder::Builder;
use crate::algebra::{Kind, Rounding, from_float};
use crate::model::{ErrorBound, Signal};
use crate::runtime::{Margin, ROWS_PER_BARRIER, Repeated};
use crate::tape::{Step, Tape};

/// The runtime's `Design` and the declared settings, with every number held in an `f64`.
#[derive(Clone, Debug)]
pub struct Data {
    pub margin: Margin,
    pub input_box: Vec<[f64; 2]>,
    /// A centre and a radius.
    pub input_hull: Vec<[f64; 2]>,
    pub declared_box: Vec<[f64; 2]>,
    pub fallback: Vec<f64>,
    pub cost_scales: Vec<f64>,
    pub barrier_scales: Vec<f64>,
    pub axes: Option<Vec<usize>>,
    pub spans: Vec<[usize; 2]>,
    pub repeated: Vec<Repeated>,
    pub limits: usize,
    pub lyapunov: bool,
    pub delay: f64,
    pub affine: bool,
    pub hold_needs_tube: bool,
    pub period: f64,
    pub state_error: Vec<f64>,
    pub input_error: Vec<f64>,
}

impl Data {
    pub fn states(&self) -> usize {
        self.state_error.len()
    }

    pub fn inputs(&self) -> usize {
        self.input_error.len()
    }

    pub fn barriers(&self) -> usize {
        self.barrier_scales.len()
    }

    pub fn rows(&self) -> usize {
        ROWS_PER_BARRIER * self.barriers() + self.limits + usize::from(self.lyapunov)
    }

    pub fn width(&self) -> usize {
        if self.axes.is_some() { 1 } else { self.cost_scales.len() }
    }
}

fn span(axes: &[usize], input: usize) -> [usize; 2] {
    let first = axes.iter().position(|&axis| axis == input);
    [first.unwrap_or(0), axes.iter().rposition(|&axis| axis == input).map_or(0, |last| last + 1)]
}

pub(super) fn reads_tube(tape: &Tape) -> bool {
    tape.steps.iter().any(|step| matches!(step, Step::Load(variable) if variable.kind == Kind::Region))
}

impl Builder<'_> {
    /// The fallback is still zero here: finding it takes the finished program.
    pub(super) fn data(&self, axes: Option<Vec<usize>>, affine: bool, hold_needs_tube: bool) -> Data {
        let (settings, objective, variables) = (self.model.settings, self.model.objective, self.model.variables);
        let precision = settings.precision;
        let up = |value: &BigRational| precision.round(value, Rounding::Up);
        let widths = |bound: &ErrorBound| bound.widths.iter().map(up).collect();
        let hull = |input: &Signal| {
            let (centre, radius) = input.range.ball();
            let mid = precision.round(&centre, Rounding::Nearest);
            [mid, up(&(radius + (centre - from_float(mid)).abs()))]
        };
        let (mut barrier_scales, mut repeated) = (Vec::new(), Vec::new());
        for (barrier, chain) in self.model.barriers.iter().zip(self.chains) {
            let capacity = variables.places(barrier);
            let first = barrier_scales.len();
            repeated.extend(barrier.family.map(|family| Repeated {
                family,
                fields: variables.families[family].fields.len(),
                capacity,
                first,
            }));
            barrier_scales
                .resize(first + capacity, precision.within_range(self.graph.nearest_scale(chain.condition).abs()));
        }
        let weights = objective.weights.iter().chain(objective.lyapunov.iter().map(|lyapunov| &lyapunov.weight));
        Data {
            margin: settings.margin,
            input_box: variables
                .inputs
                .iter()
                .map(|input| input.inner_box(&BigRational::default(), precision))
                .collect(),
            input_hull: variables.inputs.iter().map(hull).collect(),
            declared_box: variables
                .inputs
                .iter()
                .zip(&settings.input_error.widths)
                .map(|(input, error)| input.inner_box(error, precision))
                .collect(),
            fallback: vec![0.0; variables.inputs.len()],
            cost_scales: weights.map(|weight| precision.narrow(weight.sqrt())).collect(),
            barrier_scales,
            spans: axes.iter().flat_map(|axes| (0..variables.inputs.len()).map(|input| span(axes, input))).collect(),
            axes,
            repeated,
            limits: objective.limits.len(),
            lyapunov: objective.lyapunov.is_some(),
            delay: up(&settings.delay),
            affine,
            hold_needs_tube,
            period: up(&settings.period),
            state_error: widths(&settings.state_error),
            input_error: widths(&settings.input_error),
        }
    }
}
