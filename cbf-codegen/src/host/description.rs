//! A model's names and numbers, as plain data.

use cbf_runtime::Interval;

use super::calculus::Formulas;
use crate::algebra::Precision;
use crate::compile::Compiled;
use crate::error::Span;
use crate::model;
use crate::runtime::Margin;

/// All that a model declares, besides its formulas. A number is the nearest `f64` unless it says otherwise.
#[derive(Clone, Debug)]
pub struct Description {
    /// The text in standard form.
    pub source: String,
    /// The states.
    pub states: Vec<Declared>,
    /// The inputs.
    pub inputs: Vec<Signal>,
    /// The disturbances.
    pub disturbances: Vec<Signal>,
    /// The single parameters.
    pub parameters: Vec<Declared>,
    /// The families of parameters.
    pub families: Vec<Family>,
    /// The barriers, as they were written.
    pub barriers: Vec<Barrier>,
    /// The entries of `ensures`.
    pub ensures: Vec<Constraint>,
    /// The states that `assume` lists.
    pub assumed: Vec<usize>,
    /// The name of each place in the outcome.
    pub place_names: Vec<String>,
    /// The longest time between samples.
    pub period: f64,
    /// The longest time until an input acts.
    pub delay: f64,
    /// An upper bound of their sum.
    pub horizon: f64,
    /// The bound on the estimate's error.
    pub state_error: ErrorSet,
    /// The bound on the input's error.
    pub input_error: ErrorSet,
    /// The least and the greatest value that the filter returns for each input.
    pub admissible: Vec<[f64; 2]>,
    /// The input that goes with `InvalidInput`.
    pub fallback: Vec<f64>,
    /// The square root of each input's weight in the cost, and then of any Lyapunov function's.
    pub cost_scales: Vec<f64>,
    /// The condition that the filter enforces.
    pub margin: Margin,
    /// The filter's float type.
    pub precision: Precision,
    /// What to simulate.
    pub scenario: Scenario,
}

/// A declared range.
#[derive(Clone, Copy, Debug)]
pub struct Range {
    /// Its ends.
    pub ends: [f64; 2],
    /// An interval that is sure to hold it.
    pub outer: Interval<f64>,
}

/// A state, a parameter or a field of a family.
#[derive(Clone, Debug)]
pub struct Declared {
    /// Its name.
    pub name: String,
    /// Where it is declared.
    pub span: Span,
    /// Its range, which no certificate assumes.
    pub range: Option<Range>,
}

/// An input or a disturbance.
#[derive(Clone, Debug)]
pub struct Signal {
    /// Its name.
    pub name: String,
    /// Its range.
    pub range: Range,
}

/// Parameters that are given once for each member.
#[derive(Clone, Debug)]
pub struct Family {
    /// Its name.
    pub name: String,
    /// What describes a member.
    pub fields: Vec<Declared>,
    /// The most members.
    pub capacity: usize,
}

/// One entry of `h`.
#[derive(Clone, Debug)]
pub struct Barrier {
    /// Its name.
    pub name: String,
    /// The family to whose members it applies.
    pub family: Option<usize>,
    /// Its places in the outcome: one, or one for each possible member.
    pub places: std::ops::Range<usize>,
    /// Its relative degree.
    pub relative_degree: usize,
    /// Each λ. With a class-K function, its slope at 0 where that is a number.
    pub poles: Vec<f64>,
    /// The constant factor of its condition. Slacks that are divided by it do not depend on the units of h.
    pub scale: f64,
}

/// One entry of `ensures`.
#[derive(Clone, Debug)]
pub struct Constraint {
    /// Its name, which no barrier has.
    pub name: String,
    /// The family to whose members it applies.
    pub family: Option<usize>,
}

/// A ball or a box of errors.
#[derive(Clone, Debug)]
pub struct ErrorSet {
    /// Whether it is a 2-norm ball.
    pub is_ball: bool,
    /// The half-width on each axis, which is the radius of a ball.
    pub widths: Vec<f64>,
    /// The same, rounded up to the filter's precision.
    pub outer: Vec<f64>,
}

/// The run that a model describes.
#[derive(Clone, Debug)]
pub struct Scenario {
    /// The nominal input.
    pub nominal: Option<Formulas>,
    /// The true state at time 0.
    pub start: Option<Vec<f64>>,
    /// The seconds to run.
    pub duration: Option<f64>,
    /// Each single parameter's value, if it has one or a range.
    pub scalars: Vec<Option<f64>>,
    /// Each family's members, their numbers one after another.
    pub families: Vec<Vec<f64>>,
}

fn range(range: &model::Range) -> Range {
    Range { ends: range.nearest(), outer: range.outer() }
}

fn declared(list: &[model::Declared]) -> Vec<Declared> {
    let one = |one: &model::Declared| Declared {
        name: one.name.clone(),
        span: one.span,
        range: one.range.as_ref().map(range),
    };
    list.iter().map(one).collect()
}

fn signals(list: &[model::Signal]) -> Vec<Signal> {
    list.iter().map(|signal| Signal { name: signal.name.clone(), range: range(&signal.range) }).collect()
}

fn error_set(bound: &model::ErrorBound, outer: &[f64]) -> ErrorSet {
    ErrorSet { is_ball: bound.is_ball, widths: bound.nearest(), outer: outer.into() }
}

impl Scenario {
    pub(super) fn new(model: &model::Model) -> Self {
        let model::Scenario { nominal, start, duration, scalars, families } = model.scenario.clone();
        Self {
            nominal: nominal.map(|nominal| Formulas(model.graph.formulas(&nominal))),
            start,
            duration,
            scalars,
            families,
        }
    }
}

impl Description {
    pub(super) fn new(Compiled { model, chains, program }: &Compiled) -> Self {
        let (variables, settings, data) = (&model.variables, &model.settings, &program.data);
        let mut end = 0;
        let barriers = model.barriers.iter().zip(chains).map(|(barrier, chain)| {
            let first = end;
            end += variables.places(barrier);
            Barrier {
                name: barrier.name.clone(),
                family: barrier.family,
                places: first..end,
                relative_degree: chain.relative_degree(),
                poles: chain.poles.clone(),
                scale: model.graph.nearest_scale(chain.condition).abs(),
            }
        });
        let family = |family: &model::Family| Family {
            name: family.name.clone(),
            fields: declared(&family.fields),
            capacity: family.capacity,
        };
        let constraint = |own: &model::Constraint| Constraint { name: own.name.clone(), family: own.family };
        Self {
            source: model.source.clone(),
            states: declared(&variables.states),
            inputs: signals(&variables.inputs),
            disturbances: signals(&variables.disturbances),
            parameters: declared(&variables.parameters),
            families: variables.families.iter().map(family).collect(),
            barriers: barriers.collect(),
            ensures: model.invariance.ensures.iter().map(constraint).collect(),
            assumed: model.invariance.assumed.clone(),
            place_names: model.barrier_names(),
            period: settings.nearest_period(),
            delay: settings.nearest_delay(),
            horizon: (data.period + data.delay).next_up(),
            state_error: error_set(&settings.state_error, &data.state_error),
            input_error: error_set(&settings.input_error, &data.input_error),
            admissible: data.declared_box.clone(),
            fallback: data.fallback.clone(),
            cost_scales: data.cost_scales.clone(),
            margin: settings.margin,
            precision: settings.precision,
            scenario: Scenario::new(model),
        }
    }
}
