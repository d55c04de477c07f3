//! How the world departs from the model, within the declared bounds.

use cbf_codegen::host::ErrorSet;
use fastrand::Rng;

use crate::plant::{Plant, Point};

/// Rounds of following the gradient to the most misleading estimate.
const ROUNDS: usize = 4;
/// Of a large model, only so many barriers with the least h are looked at.
const SUSPECTS: usize = 8;

/// Which errors and disturbances act in a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Errors {
    /// None, with each disturbance at the middle of its range. Any delay is at its longest.
    None,
    /// Drawn evenly from their sets at each step, as is the delay.
    Random,
    /// Aimed at the barrier in most danger: the estimate makes ξ at zero input look as large as it
    /// can, and the input error and the disturbance push ξ down. Any delay is at its longest.
    WorstCase,
}

impl Errors {
    pub(crate) const ALL: [Self; 3] = [Self::None, Self::Random, Self::WorstCase];

    /// Its name in tables and files.
    pub fn name(self) -> &'static str {
        ["none", "random", "worst"][self as usize]
    }
}

/// What the world does during one step.
pub(crate) struct Draw {
    /// With the measured parameters after it, if those vary.
    pub(crate) estimate: Vec<f64>,
    pub(crate) input_error: Vec<f64>,
    /// With each member's own after it, if those vary.
    pub(crate) disturbance: Vec<f64>,
    pub(crate) delay: f64,
}

fn length(vector: &[f64]) -> f64 {
    vector.iter().fold(0.0, |length, part| part.hypot(length))
}

/// The error that goes farthest along `direction`, times `sign`.
pub(crate) fn farthest(ErrorSet { is_ball, widths, .. }: &ErrorSet, direction: &[f64], sign: f64) -> Vec<f64> {
    let length = length(direction);
    let share = |part: f64| {
        Some(part / if *is_ball { length } else { part.abs() }).filter(|share| share.is_finite()).unwrap_or(0.0)
    };
    direction.iter().zip(widths).map(|(&part, width)| sign * width * share(part)).collect()
}

pub(crate) fn anywhere(bound: &ErrorSet, rng: &mut Rng) -> Vec<f64> {
    let ErrorSet { is_ball, widths, .. } = bound;
    if !is_ball {
        return widths.iter().map(|width| width * (2.0 * rng.f64() - 1.0)).collect();
    }
    // Box and Muller's normal deviates point evenly in all directions.
    let mut normal = |_| (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (std::f64::consts::TAU * rng.f64()).cos();
    let direction: Vec<f64> = widths.iter().map(&mut normal).collect();
    farthest(bound, &direction, rng.f64().powf(1.0 / widths.len() as f64))
}

pub(crate) fn sum(first: &[f64], second: &[f64]) -> Vec<f64> {
    first.iter().zip(second).map(|(first, second)| first + second).collect()
}

/// An error for each parameter that is carried along in `state`, as the share of its bound that `share` gives for its place.
fn parameter_errors(plant: &Plant, state: &[f64], mut share: impl FnMut(usize) -> f64) -> Vec<f64> {
    let numbers = plant.parameters.numbers.iter().take(state.len() - plant.description.states.len());
    numbers.enumerate().map(|(place, number)| number.declared.error * share(place)).collect()
}

impl Errors {
    pub(crate) fn draw(self, plant: &Plant, state: &[f64], rng: &mut Rng) -> Draw {
        let model = &plant.description;
        let copies = 1 + if plant.parameters.vary { plant.parameters.members.len() } else { 0 };
        let gusts = || (0..copies).flat_map(|_| &model.disturbances).map(|disturbance| disturbance.range.ends);
        let calm = Draw {
            estimate: state.into(),
            input_error: vec![0.0; model.inputs.len()],
            disturbance: gusts().map(|[lo, hi]| lo.midpoint(hi)).collect(),
            delay: model.delay,
        };
        let draw = match self {
            Self::None => calm,
            Self::Random => Draw {
                estimate: sum(
                    state,
                    &[anywhere(&model.state_error, rng), parameter_errors(plant, state, |_| 2.0 * rng.f64() - 1.0)]
                        .concat(),
                ),
                input_error: anywhere(&model.input_error, rng),
                disturbance: gusts().map(|[lo, hi]| lo + (hi - lo) * rng.f64()).collect(),
                delay: model.delay * rng.f64(),
            },
            Self::WorstCase => worst(plant, state, calm),
        };
        keeping_assumptions(plant, state, draw)
    }
}

/// Where something in `assume` is about to leave its range, each disturbance that can turn it back does.
fn keeping_assumptions(plant: &Plant, state: &[f64], mut draw: Draw) -> Draw {
    let model = &plant.description;
    for (assumed, declared) in plant.assumed() {
        let rate =
            |disturbance: &[f64]| plant.rates(Point { state, input: &model.fallback, disturbance, time: 0.0 })[assumed];
        let ahead = state[assumed] + 2.0 * model.period * rate(&draw.disturbance);
        let excess = declared.range.map_or(0.0, |range| ahead - ahead.clamp(range.ends[0], range.ends[1]));
        for (index, gust) in model.disturbances.iter().cycle().take(draw.disturbance.len()).enumerate() {
            for end in gust.range.ends {
                let other = [&draw.disturbance[..index], &[end], &draw.disturbance[index + 1..]].concat();
                if excess * (rate(&other) - rate(&draw.disturbance)) < 0.0 {
                    draw.disturbance = other;
                }
            }
        }
    }
    draw
}

fn worst(plant: &Plant, state: &[f64], mut draw: Draw) -> Draw {
    let (model, parameters) = (&plant.description, &plant.parameters);
    let (states, gusts) = (model.states.len(), model.disturbances.len());
    let at = |barrier: usize, state: &[f64]| {
        plant.condition(barrier, Point { state, disturbance: &draw.disturbance, ..Point::default() })
    };
    let mut suspects: Vec<usize> = (0..plant.barrier_count()).collect();
    if plant.is_large {
        let h = plant.h(state);
        suspects.sort_by(|&a, &b| h[a].total_cmp(&h[b]));
        suspects.truncate(SUSPECTS);
    }
    // The distance to ξ = 0 does not depend on a barrier's scale.
    let mut dangers: Vec<(usize, Vec<f64>)> =
        suspects.into_iter().map(|barrier| (barrier, at(barrier, state))).collect();
    let distance = |condition: &[f64]| condition[0] / length(&condition[1..=states]);
    dangers.sort_by(|a, b| distance(&a.1).total_cmp(&distance(&b.1)));
    let Some((barrier, condition)) = dangers.first() else { return draw };
    let first_gust = 1 + states + model.inputs.len();
    let misleading = |place: usize| {
        let member = parameters.numbers[place].member;
        let own = member.map_or(place, |member| model.parameters.len() + place - parameters.members[member].first);
        let slope = condition[first_gust + gusts + own];
        if slope.is_normal() && member.is_none_or(|own| plant.barriers[*barrier].member == Some(own)) {
            slope.signum()
        } else {
            0.0
        }
    };
    let (mut current, mut largest, mut chosen) = (condition.clone(), condition[0], state.to_vec());
    for _ in 0..ROUNDS {
        let errors =
            [farthest(&model.state_error, &current[1..=states], 1.0), parameter_errors(plant, state, misleading)];
        let estimate = sum(state, &errors.concat());
        current = at(*barrier, &estimate);
        if current[0] > largest {
            (chosen, largest) = (estimate, current[0]);
        }
    }
    (draw.estimate, draw.input_error) =
        (chosen, farthest(&model.input_error, &condition[1 + states..first_gust], -1.0));
    for (copy, own) in draw.disturbance.chunks_mut(gusts.max(1)).enumerate() {
        let of_member =
            dangers.iter().find(|(barrier, _)| copy > 0 && plant.barriers[*barrier].member == Some(copy - 1));
        let pushes = &of_member.map_or(condition, |own| &own.1)[first_gust..];
        for ((own, &push), gust) in own.iter_mut().zip(pushes).zip(&model.disturbances) {
            *own = gust.range.ends[usize::from(push <= 0.0 || push.is_nan())];
        }
    }
    draw
}
