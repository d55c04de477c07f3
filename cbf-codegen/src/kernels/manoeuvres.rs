//! The sizes and the prices of a model with a `horizon`, once the steps of its tubes are chosen.

use std::collections::BTreeSet;

use super::Program;
use super::large_budget::routine_price;
use crate::algebra::{Kind, Variable};
use crate::derive::closure;
use crate::model::{Formula, Manoeuvres, Model, Range, Response};
use crate::runtime::Budget;
use crate::runtime::affine::Layout;

/// With no response, γ is this over the horizon, and the second if a value is latched, since a row does not know that the next
/// sample latches anew. With more, a slope that is a little off makes the input ring.
const RESPONSE: [f64; 2] = [100.0, 20.0];
/// For the same reason it is at most this over the period, and the second over the period and a delay.
const QUICKEST: [f64; 2] = [0.7, 0.3];
/// The most steps in a period, and in the delay.
const MOST_FIRST_STEPS: f64 = 16.0;
/// An input is strong if one period of it can move a state by this share of its range.
const STRONG: f64 = 0.1;
/// The rows that a tube keeps: a fixed number, and more for each input.
const ROWS: [usize; 2] = [10, 5];
/// What a tube may spend: guesses for each step and for the whole, and places that are bounded in forms at each step.
const GUESSES: (f64, f64) = (1.6, 12.0);
const NEAR_PLACES: usize = 24;

/// How a model's tubes are cut up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    /// The length of a step.
    pub step: f64,
    /// How many blocks of generators are kept.
    pub blocks: usize,
    /// The longest that a step may be, far from danger.
    pub longest: f64,
    /// Whether the noises of several inputs are summed for each rate.
    pub pools_inputs: bool,
}

/// The symbols of the inputs, disturbances and uncertain parameters that are in the rates of several states.
fn signals(model: &Model, symbols: &[u16]) -> Vec<u16> {
    let (variables, first) = (&model.variables, 1 + model.dynamics.len());
    let inputs = (0..variables.inputs.len()).map(|index| Kind::INPUT.at(index));
    let signals =
        inputs.chain((0..variables.disturbances.len()).map(|index| Kind::DISTURBANCE.at(index))).zip(first as u16..);
    let parameters = (0..variables.parameters.len()).map(|index| (Kind::Parameter.at(index), symbols[index]));
    let reads: Vec<_> = model.dynamics.iter().map(|&rate| model.graph.variables(&[rate])).collect();
    let is_wide = |variable| reads.iter().filter(|read| read.contains(&variable)).count() > 1;
    signals.chain(parameters).filter(|&(variable, symbol)| symbol > 0 && is_wide(variable)).map(|own| own.1).collect()
}

/// The single parameters that the proof of an end takes as they are declared.
fn felt(model: &Model, manoeuvres: &Manoeuvres) -> BTreeSet<u16> {
    let ends = manoeuvres
        .entries
        .iter()
        .map(|entry| &entry.formula)
        .chain(model.objective.limits.iter().map(|limit| &limit.room));
    let read = manoeuvres.backups.iter().flat_map(|backup| {
        let roots: Vec<_> = backup.commands.iter().chain(ends.clone()).flat_map(Formula::roots).collect();
        closure(model, &backup.commands, &roots, &|_| false)
    });
    let is_single = |own: &Variable| own.kind == Kind::Parameter && own.index < model.variables.singles().len();
    read.filter(is_single).map(|own| own.index as u16).collect()
}

/// That of each place. A limit has none.
fn softnesses(model: &Model, manoeuvres: &Manoeuvres) -> Vec<f64> {
    let (period, delay) = (model.settings.nearest_period(), model.settings.nearest_delay());
    let quickest = QUICKEST[usize::from(delay > 0.0)] / (period + delay);
    let usual = quickest.min(RESPONSE[usize::from(!manoeuvres.latch.is_empty())] / manoeuvres.horizon);
    let softness = |response: &Response| {
        let rate = match response {
            Response::Gamma(gamma) => Some(gamma),
            Response::Poles(poles) | Response::Gains { poles, .. } => poles.last(),
            Response::Alpha(_) => None,
        };
        (-(-rate.map_or(usual, |rate| rate.nearest) * period).exp_m1()).max(1e-6)
    };
    let barriers = model.barriers[..model.barrier_count()].iter();
    barriers.flat_map(|own| vec![softness(&own.response); model.variables.places(own)]).collect()
}

/// Whether the dynamics are not linear, and one period's input can move some state through much of its range.
fn has_strong_input(model: &mut Model) -> bool {
    let Model { graph, variables, dynamics, settings, .. } = model;
    let middle = |range: Option<&Range>| range.map_or(0.0, |own| own.outer().midpoint());
    let (mut is_linear, mut is_strong) = (true, false);
    for (state, &rate) in variables.states.iter().zip(dynamics.iter()) {
        for (by, slope) in graph.gradient(rate, &|by| matches!(by.kind, Kind::State | Kind::Input(_))).0 {
            is_linear &= graph.variables(&[slope]).iter().all(|own| own.kind == Kind::Parameter);
            let Some(range) = state.range.as_ref().filter(|_| by.kind != Kind::State) else { continue };
            let slope = graph.formulas(&[slope]).evaluate(|own| match own.kind {
                Kind::State => middle(variables.states[own.index].range.as_ref()),
                _ => middle(variables.given(own, None).and_then(|own| own.range.as_ref())),
            })[0];
            let [input, state] =
                [&variables.inputs[by.index].range, range].map(|own| own.outer().hi() - own.outer().lo());
            is_strong |= (settings.nearest_period() + settings.nearest_delay()) * slope.abs() * input > STRONG * state;
        }
    }
    is_strong && !is_linear
}

/// Fills in all that does not depend on the grid.
pub(super) fn prepare(program: &mut Program, model: &mut Model, manoeuvres: &Manoeuvres) {
    let (data, precision, Some(tables)) = (&mut program.data, program.precision, &mut program.listing) else { return };
    let (signals, softnesses) = (signals(model, &tables.symbols), softnesses(model, manoeuvres));
    let is_input = |variable: Variable| variable.kind == Kind::INPUT;
    let is_curved = model.dynamics.iter().any(|&rate| {
        let gains: Vec<_> = model.graph.gradient(rate, &is_input).0.into_values().collect();
        model.graph.variables(&gains).into_iter().any(is_input)
    });
    let mixes_inputs = model.dynamics.iter().any(|&rate| {
        let gains = model.graph.gradient(rate, &|own| own.kind == Kind::INPUT).0.into_values();
        gains.filter(|&gain| !model.graph.variables(&[gain]).is_empty()).count() > 1
    });
    let is_strong = is_curved || has_strong_input(model);
    let fields = model.variables.families.iter().flat_map(|family| &family.fields);
    let softness = softnesses.iter().copied().fold(1.0, f64::min);
    let kept = if softnesses.iter().all(|&own| own == softness) { Vec::new() } else { softnesses };
    let own = &mut tables.contents.manoeuvres;
    own.layout = Layout { states: model.dynamics.len(), signals: signals.len(), ..Layout::default() };
    own.signals = crate::listing::append(&mut tables.indices, signals);
    own.felt = crate::listing::append(&mut tables.indices, felt(model, manoeuvres));
    own.softnesses = crate::listing::append(&mut tables.numbers, kept.into_iter().map(|own| precision.narrow(own)));
    own.rows = ROWS[0] + ROWS[1] * data.inputs();
    own.haste = if manoeuvres.reads_elapsed { ((data.period / data.shortest_period) as f32).min(1e6) } else { 0.0 };
    (own.horizon, own.entry_count, own.is_passive) =
        (manoeuvres.horizon as f32, manoeuvres.entries.len(), manoeuvres.is_passive);
    let given = model.variables.parameters.iter().chain(fields);
    own.has_motion = given.clone().any(|own| own.motion().is_some());
    own.has_assumptions =
        !model.invariance.spheres.is_empty() || given.chain(&model.variables.states).any(|own| own.is_assumed);
    (own.softness, own.is_curved, own.is_strong) = (softness as f32, is_curved, is_strong);
    own.mixtures = if mixes_inputs { data.inputs() } else { 0 };
    // A tube has symbols for whole boxes, and takes the shape of the error apart.
    own.is_ball = std::mem::take(&mut tables.contents.is_ball)[0];
    // A way out has the rows of two tubes.
    (data.barrier_rows, data.width) = (2 * own.rows, data.inputs());
}

impl Program {
    /// Cuts its tubes up in this way.
    pub fn set_grid(&mut self, Grid { step, blocks, longest, pools_inputs }: Grid) {
        let (data, Some(tables)) = (&mut self.data, &mut self.listing) else { return };
        let (inputs, lag) = (data.inputs(), data.period + data.delay);
        let [waiting, holding] = [data.delay, data.period]
            .map(|time| (time / step - 1e-3).ceil().clamp(f64::from(time > 0.0), MOST_FIRST_STEPS) as usize);
        let nodes = |routine| routine_price(tables, routine);
        let (contents, places) = (tables.contents, data.barriers());
        let templates =
            tables.templates_of(&contents.conditions).iter().chain(tables.templates_of(&contents.manoeuvres.entries));
        let screen: usize = templates.clone().map(|own| tables.places(own).div_ceil(12) * nodes(&own.routine)).sum();
        let closely = templates.map(|own| nodes(&own.routine)).max().unwrap_or(0);
        let backup = tables.backups.iter().map(|backup| nodes(&backup.routine)).max().unwrap_or(0);
        let routines = backup
            + nodes(&contents.rates) * if contents.manoeuvres.mixtures > 0 { 4 } else { 1 }
            + nodes(&contents.conditions.shared)
            + nodes(&contents.manoeuvres.entries.shared);

        let (tubes, own) = (tables.most_tubes(), &mut tables.contents.manoeuvres);
        let later = ((f64::from(own.horizon) - lag) / step).floor().max(1.0) as usize;
        (own.steps, own.step, own.stride) = ([waiting, holding, later], step as f32, (longest / step) as usize);
        own.window = (lag / step - 1e-5).ceil() as usize + if waiting + holding > 1 { waiting + holding } else { 0 };
        own.layout = Layout { steering: 2 * (waiting + holding) * inputs, blocks, ..own.layout };
        own.pools_inputs = pools_inputs;
        let (states, width) = (own.layout.states, own.layout.width());
        let sums = own.mixtures + if pools_inputs { states } else { 0 };
        let pooling = sums * (8 * (1 + own.window) + 10) * states * (states + inputs);
        let support = 5 * states * width;
        let guess = routines
            + screen
            + 40 * places
            + (states + 4 + 2 * own.most_watches(inputs)) * support
            + 60 * states.pow(3)
            + pooling
            + 900 * states;
        let closely = closely + 2 * support + 60 * own.rows * (2 + inputs);
        let steps = waiting + holding + later;
        let near = (places + own.entry_count).min(NEAR_PLACES + 2 * inputs);
        let tube = (GUESSES.0 * steps as f64 + GUESSES.1) as usize * guess + (steps + 1) * near * closely;
        let iteration = 60 + 65 * inputs * inputs + (12 + 6 * inputs) * data.rows();
        let problem = (40 + 5 * inputs) * iteration;
        // Prices are scaled where a tube would not fit the counter.
        let scale = tube / (u32::MAX as usize / 2) + 1;
        let count = |work: usize| u32::try_from(work).unwrap_or(u32::MAX);
        own.prices = [guess, closely].map(|price| count(price.div_ceil(scale)));
        let budget = Budget {
            nominal: count(tube / scale),
            problem: count(problem),
            iteration: count(iteration),
            ..Budget::default()
        };
        let ends = (waiting + holding) * crate::runtime::affine::manoeuvre::ROUNDS * guess
            + 4 * (routines + 2 * places * closely);
        (data.subsystems[0].budget, data.backup_projection) = (budget, count(problem));
        data.most_work = count(tubes * (tube + problem) + 2 * problem + ends);
    }
}
