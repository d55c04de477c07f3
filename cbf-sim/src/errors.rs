//! How the world departs from the model, within the declared bounds.

use cbf_codegen::host::ErrorSet;
use fastrand::Rng;

use crate::plant::{Plant, Point};

/// Rounds of following the gradient to the most misleading estimate.
const ROUNDS: usize = 4;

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
    pub(crate) estimate: Vec<f64>,
    pub(crate) input_error: Vec<f64>,
    pub(crate) disturbance: Vec<f64>,
    pub(crate) delay: f64,
}

fn length(vector: &[f64]) -> f64 {
    vector.iter().fold(0.0, |length, part| part.hypot(length))
}

/// The error that goes farthest along `direction`, times `sign`.
fn farthest(ErrorSet { is_ball, widths, .. }: &ErrorSet, direction: &[f64], sign: f64) -> Vec<f64> {
    let length = length(direction);
    let share = |part: f64| {
        Some(part / if *is_ball { length } else { part.abs() }).filter(|share| share.is_finite()).unwrap_or(0.0)
    };
    direction.iter().zip(widths).map(|(&part, width)| sign * width * share(part)).collect()
}

fn anywhere(bound: &ErrorSet, rng: &mut Rng) -> Vec<f64> {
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

impl Errors {
    pub(crate) fn draw(self, plant: &Plant, state: &[f64], rng: &mut Rng) -> Draw {
        let model = &plant.description;
        let gusts = || model.disturbances.iter().map(|disturbance| disturbance.range.ends);
        let calm = Draw {
            estimate: state.into(),
            input_error: vec![0.0; model.inputs.len()],
            disturbance: gusts().map(|[lo, hi]| lo.midpoint(hi)).collect(),
            delay: model.delay,
        };
        let draw = match self {
            Self::None => calm,
            Self::Random => Draw {
                estimate: sum(state, &anywhere(&model.state_error, rng)),
                input_error: anywhere(&model.input_error, rng),
                disturbance: gusts().map(|[lo, hi]| lo + (hi - lo) * rng.f64()).collect(),
                delay: model.delay * rng.f64(),
            },
            Self::WorstCase => worst(plant, state, calm),
        };
        keeping_assumptions(plant, state, draw)
    }
}

/// Where a state in `assume` is about to leave its range, each disturbance that can turn it back does.
fn keeping_assumptions(plant: &Plant, state: &[f64], mut draw: Draw) -> Draw {
    let model = &plant.description;
    for &assumed in &model.assumed {
        let rate =
            |disturbance: &[f64]| plant.rates(Point { state, input: &model.fallback, disturbance, time: 0.0 })[assumed];
        let ahead = state[assumed] + 2.0 * model.period * rate(&draw.disturbance);
        let excess = model.states[assumed].range.map_or(0.0, |range| ahead - ahead.clamp(range.ends[0], range.ends[1]));
        for (index, gust) in model.disturbances.iter().enumerate() {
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
    let (model, states) = (&plant.description, state.len());
    let at = |barrier: usize, state: &[f64]| {
        plant.condition(barrier, Point { state, disturbance: &draw.disturbance, ..Point::default() })
    };
    // The distance to ξ = 0 does not depend on a barrier's scale.
    let distances = (0..plant.barrier_count())
        .map(|barrier| at(barrier, state))
        .map(|condition| (condition[0] / length(&condition[1..=states]), condition));
    let Some((barrier, (_, condition))) = distances.enumerate().min_by(|(_, a), (_, b)| a.0.total_cmp(&b.0)) else {
        return draw;
    };
    let (mut current, mut largest) = (condition.clone(), condition[0]);
    for _ in 0..ROUNDS {
        let estimate = sum(state, &farthest(&model.state_error, &current[1..=states], 1.0));
        current = at(barrier, &estimate);
        if current[0] > largest {
            (draw.estimate, largest) = (estimate, current[0]);
        }
    }
    let (gains, pushes) = condition[1 + states..].split_at(model.inputs.len());
    draw.input_error = farthest(&model.input_error, gains, -1.0);
    draw.disturbance = pushes
        .iter()
        .zip(&model.disturbances)
        .map(|(&push, gust)| gust.range.ends[if push > 0.0 { 0 } else { 1 }])
        .collect();
    draw
}
