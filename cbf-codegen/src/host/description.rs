//! A model's names and numbers, as plain data.

use cbf_runtime::Interval;

use super::calculus::Formulas;
use crate::algebra::{Expr, Precision, Rounding};
use crate::compile::Compiled;
use crate::error::Span;
use crate::model::{self, Duty};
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
    /// Each input whose `previous` value is read. In formulas that is a parameter, which comes after the others.
    pub previous: Vec<(usize, Declared)>,
    /// The families of parameters.
    pub families: Vec<Family>,
    /// The barriers, with each `min` and `max` taken apart.
    pub barriers: Vec<Barrier>,
    /// The entries of `ensures`.
    pub ensures: Vec<Constraint>,
    /// The states that `assume` lists.
    pub assumed: Vec<usize>,
    /// Those of them that an input reaches.
    pub steered: Vec<usize>,
    /// The angles that `admits` lets go round, though the model has `ensures`.
    pub turning: Vec<usize>,
    /// Whether `ensures` holds every state in its range, as in a synthesised model. The barriers are then only a means.
    pub ensures_ranges: bool,
    /// The states of each vector in `sphere`.
    pub spheres: Vec<Vec<usize>>,
    /// The parameter that is the time, if the filter needs it.
    pub clock: Option<usize>,
    /// The name of each place in the outcome.
    pub place_names: Vec<String>,
    /// The longest time between samples.
    pub period: f64,
    /// The shortest that a run allows for.
    pub shortest_period: f64,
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
    /// The same, with a moderate number for each side that has no limit. It is for searches that need a scale.
    pub working: Vec<[f64; 2]>,
    /// The input that goes with `InvalidInput`.
    pub fallback: Vec<f64>,
    /// Whether it has a `backup`.
    pub has_backup: bool,
    /// Whether `inner_gamma` may refuse an input that meets each barrier's own condition.
    pub may_ask_more: bool,
    /// With a `horizon`: the manoeuvres. Barriers are then plain constraints, and the field above is false.
    pub manoeuvres: Option<super::Manoeuvres>,
    /// What it has that only a run can remember, such as `previous`.
    pub remembered: Option<&'static str>,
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
    /// The lower end is no more than the first of these, and the upper no less than the second.
    pub inner: [f64; 2],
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
    /// Whether `rates` lists it, and whether that rate is not zero.
    pub has_rate: bool,
    /// See [`Self::has_rate`].
    pub moves: bool,
    /// The half-width of the error in a parameter's measurement, rounded up.
    pub error: f64,
    /// Whether `assume` lists it.
    pub is_assumed: bool,
}

/// An input or a disturbance.
#[derive(Clone, Debug)]
pub struct Signal {
    /// Its name.
    pub name: String,
    /// Its range, which is infinite on a side with no limit.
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

/// One entry of `h`, or one part of it.
#[derive(Clone, Debug)]
pub struct Barrier {
    /// Its name.
    pub name: String,
    /// The family to whose members it applies.
    pub family: Option<usize>,
    /// Its places in the outcome: one, or one for each possible member.
    pub places: std::ops::Range<usize>,
    /// If it is one of several of which any will do: their indices. They share a name and their places.
    pub union: Option<std::ops::Range<usize>>,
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
    /// For each of the numbers in `scalars` and `families`, which are those at time 0: its formula, if that holds the time.
    pub scripts: Vec<Option<Formulas>>,
}

/// `state`, with each of `spheres` at a unit vector along one of its states. They take turns. A quaternion often rests at one.
pub fn at_pole(spheres: &[Vec<usize>], mut state: Vec<f64>, turn: usize) -> Vec<f64> {
    for sphere in spheres {
        sphere.iter().enumerate().for_each(|(index, &axis)| state[axis] = f64::from(index == turn % sphere.len()));
    }
    state
}

/// Brings each of [`Description::spheres`] in `state` to a length of 1, unless it has none.
pub fn normalise(spheres: &[Vec<usize>], state: &mut [f64]) {
    for sphere in spheres {
        let length = sphere.iter().fold(0.0, |length: f64, &axis| length.hypot(state[axis]));
        sphere.iter().filter(|_| length > 0.0).for_each(|&axis| state[axis] /= length);
    }
}

fn range(range: &model::Range) -> Range {
    Range {
        ends: range.nearest(),
        outer: range.outer(),
        inner: [Precision::F64.round(&range.lo.hi, Rounding::Up), Precision::F64.round(&range.hi.lo, Rounding::Down)],
    }
}

fn declared(list: &[model::Declared]) -> Vec<Declared> {
    let one = |one: &model::Declared| Declared {
        name: one.name.clone(),
        span: one.span,
        range: one.range.as_ref().map(range),
        has_rate: one.rate.is_some(),
        moves: one.motion().is_some(),
        error: Precision::F64.round(&one.error, Rounding::Up),
        is_assumed: one.is_assumed,
    };
    list.iter().map(one).collect()
}

fn signals(list: &[model::Signal]) -> Vec<Signal> {
    let one = |signal: &model::Signal| {
        let Range { ends, outer, inner } = range(&signal.range);
        let open = |ends: [f64; 2]| {
            [0, 1]
                .map(|side| if signal.is_unbounded[side] { [-f64::INFINITY, f64::INFINITY][side] } else { ends[side] })
        };
        let [lo, hi] = open([outer.lo(), outer.hi()]);
        Signal { name: signal.name.clone(), range: Range { ends: open(ends), outer: Interval::new(lo, hi), inner } }
    };
    list.iter().map(one).collect()
}

/// A side with no limit is this many times as far as the input's other numbers, or as 1.
const WORKING_REACH: f64 = 20.0;

fn working((input, (admissible, fallback)): (&model::Signal, (&[f64; 2], &f64))) -> [f64; 2] {
    let reach = WORKING_REACH * input.size().max(fallback.abs()).max(1.0);
    [0, 1].map(|side| if input.is_unbounded[side] { [-reach, reach][side] } else { admissible[side] })
}

fn error_set(bound: &model::ErrorBound, outer: &[f64]) -> ErrorSet {
    ErrorSet { is_ball: bound.is_ball, widths: bound.nearest(), outer: outer.into() }
}

impl Scenario {
    pub(super) fn new(model: &model::Model) -> Self {
        let model::Scenario { nominal, start, duration, scalars, families } = model.scenario.clone();
        let script = |value: Option<Expr>| {
            value
                .filter(|&value| !model.graph.variables(&[value]).is_empty())
                .map(|value| Formulas(model.graph.formulas(&[value])))
        };
        Self {
            nominal: nominal.map(|nominal| Formulas(model.graph.formulas(&nominal))),
            start,
            duration,
            scripts: scalars.iter().copied().chain(families.iter().flatten().copied().map(Some)).map(script).collect(),
            scalars: scalars.iter().map(|value| value.map(|value| model.initial(value))).collect(),
            families: families
                .iter()
                .map(|members| members.iter().map(|&value| model.initial(value)).collect())
                .collect(),
        }
    }
}

impl Description {
    /// Whether a run's claim needs its samples to be `shortest_period` apart.
    pub fn relies_on_shortest_period(&self) -> bool {
        self.delay > 0.0 || self.manoeuvres.as_ref().is_some_and(|own| own.reads_elapsed)
    }

    /// What `assume` and `stopped` take from a claim, as a clause to put after it. It is empty if the model has neither.
    pub fn proviso(&self) -> String {
        let test = self.source.lines().find_map(|line| line.strip_prefix("stopped = "));
        let passive = |test: &str| {
            format!(", as passive safety: a constraint can be broken only while `{}`", test.trim_end_matches(','))
        };
        self.assumptions() + &test.map(passive).unwrap_or_default()
    }

    fn assumptions(&self) -> String {
        let parameters = self.parameters.iter().chain(self.families.iter().flat_map(|family| &family.fields));
        let declared = self.states.iter().chain(parameters.filter(|parameter| parameter.moves));
        let assumed: Vec<String> = declared.filter(|own| own.is_assumed).map(|own| format!("`{}`", own.name)).collect();
        let steered: Vec<String> = self.steered.iter().map(|&state| format!("`{}`", self.states[state].name)).collect();
        let caution = match &steered[..] {
            [] => String::new(),
            _ if steered.len() == assumed.len() => " (the input can break that assumption)".into(),
            _ => format!(" (the input can break that assumption for {})", steered.join(", ")),
        };
        match &assumed[..] {
            [] => String::new(),
            [only] => format!(", while {only} stays in its range{caution}"),
            _ => format!(", while {} stay in their ranges{caution}", assumed.join(", ")),
        }
    }

    pub(super) fn new(compiled: &Compiled) -> Self {
        let Compiled { model, chains, coverage, program, .. } = compiled;
        let (variables, settings, data) = (&model.variables, &model.settings, &program.data);
        let mut end = 0;
        let barriers =
            model.barriers[..model.barrier_count()].iter().zip(chains).enumerate().map(|(own, (barrier, chain))| {
                end += if barrier.leads() { variables.places(barrier) } else { 0 };
                Barrier {
                    name: barrier.name.clone(),
                    family: barrier.family,
                    places: end - variables.places(barrier)..end,
                    union: if let Duty::Alternative { index, count } = barrier.duty {
                        Some(own - index..own - index + count)
                    } else {
                        None
                    },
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
            parameters: declared(variables.singles()),
            previous: variables.previous.iter().copied().zip(declared(&variables.parameters[data.singles..])).collect(),
            families: variables.families.iter().map(family).collect(),
            barriers: barriers.collect(),
            ensures: model.invariance.ensures.iter().map(constraint).collect(),
            assumed: model.invariance.assumed.clone(),
            steered: coverage.steered.clone(),
            turning: coverage.turning.clone(),
            ensures_ranges: coverage.ensures_ranges,
            spheres: model.invariance.spheres.clone(),
            clock: variables.clock,
            place_names: model.barrier_names(),
            period: settings.nearest_period(),
            shortest_period: data.shortest_period,
            delay: settings.nearest_delay(),
            horizon: (data.period + data.delay).next_up(),
            state_error: error_set(&settings.state_error, &data.state_error),
            input_error: error_set(&settings.input_error, &data.input_error),
            admissible: data.declared_box.clone(),
            working: variables.inputs.iter().zip(data.declared_box.iter().zip(&data.fallback)).map(working).collect(),
            fallback: data.fallback.clone(),
            may_ask_more: crate::derive::may_ask_more(model, chains),
            manoeuvres: super::Manoeuvres::new(compiled),
            remembered: program.remembered(),
            has_backup: data.backup,
            cost_scales: data.cost_scales.clone(),
            margin: settings.margin,
            precision: settings.precision,
            scenario: Scenario::new(model),
        }
    }
}
