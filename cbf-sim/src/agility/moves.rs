//! The longest move along one state between two points of rest, and how quickly it can be made.

use cbf_codegen::host::{CompiledModel, Description};
use fastrand::Rng;
use rayon::prelude::*;

use super::escape::Task;
use super::world::{Matrix, Vector, World};
use crate::errors::anywhere;

/// A range is searched for points of rest in so many parts, and a move spans at least so many.
const PARTS: usize = 200;
const SHORTEST: usize = 50;
const NEWTON_STEPS: usize = 12;
const HALVINGS: usize = 9;
const PROBES: usize = 50;
/// A filter is given this many times the least time.
const PATIENCE: f64 = 4.0;
/// The samples over which noise is measured.
const SHAKEN: usize = 100;

pub struct Move {
    pub state: usize,
    pub start: Vector,
    pub end: f64,
    pub least: f64,
    /// The input that holds it at the start, and the state and the input at the end.
    trim: Vector,
    arrived: [Vector; 2],
}

/// A state and an input near home at which nothing moves, with one state at `value`.
fn rest_at(world: &World, fixed: usize, value: f64) -> Option<[Vector; 2]> {
    let mut input = Vector::from_vec(world.inputs.iter().map(|[lo, hi]| lo.midpoint(*hi)).collect());
    let (mut state, mut widths) = (world.home.clone(), world.widths.clone());
    (state[fixed], widths[0][fixed]) = (value, 0.0);
    for _ in 0..NEWTON_STEPS {
        let rates = world.rates(&state, &input);
        if rates.component_div(&world.widths[0]).amax() * world.patience < 1e-6 {
            return input
                .iter()
                .zip(&world.inputs)
                .all(|(own, [lo, hi])| lo < own && own < hi)
                .then_some([state, input]);
        }
        let slopes = world.slopes(&state, &input);
        let [by_state, by_input] = [0, 1].map(|kind| &slopes[kind] * Matrix::from_diagonal(&widths[kind]));
        let gram = &by_state * by_state.transpose() + &by_input * by_input.transpose();
        let damping = Matrix::from_diagonal(&gram.diagonal().map(|own| 1e-10 * own + 1e-18));
        let pull = (gram + damping).cholesky()?.solve(&rates);
        state -= by_state.tr_mul(&pull).component_mul(&widths[0]);
        input -= by_input.tr_mul(&pull).component_mul(&widths[1]);
    }
    None
}

impl Move {
    /// Along the first state that has one. Each end is `room` from the constraints on that state.
    pub fn find(world: &World, room: f64) -> Option<Self> {
        (0..world.ranges.len()).filter(|&state| !world.is_open[state]).find_map(|state| {
            let has_room = |[point, _]: &[Vector; 2]| {
                world.rooms(point).all(|own| own.size >= if own.slopes[state] == 0.0 { 0.0 } else { 0.999 * room })
            };
            let value = |part: usize| world.ranges[state][0] + world.widths[0][state] * part as f64 / PARTS as f64;
            let rests: Vec<_> = (0..=PARTS).map(|part| rest_at(world, state, value(part)).filter(has_room)).collect();
            let longest =
                rests.split(Option::is_none).rev().max_by_key(|own| own.len()).filter(|own| own.len() > SHORTEST)?;
            let ([start, trim], arrived) = (longest[0].clone()?, longest[longest.len() - 1].clone()?);
            let mut found = Self { state, start, end: arrived[0][state], least: 0.0, trim, arrived };
            found.least = found.least_time(world)?;
            Some(found)
        })
    }

    /// It must keep the constraints for as long again.
    fn least_time(&self, world: &World) -> Option<f64> {
        let is_enough = |time: f64| {
            let goal = Some((self.state, self.end));
            Task { start: self.start.clone(), duration: 2.0 * time, room: -0.003, authority: 1.0, goal }
                .can_be_done(world)
        };
        let mut long = (-4..5).map(|power| world.patience * 1.5_f64.powi(power)).find(|&time| is_enough(time))?;
        let mut short = 0.0;
        for _ in 0..HALVINGS {
            let middle = long.midpoint(short);
            *(if is_enough(middle) { &mut long } else { &mut short }) = middle;
        }
        Some(long)
    }

    /// A filter's least time, when the wish is one input at an end of its range.
    pub fn time_under(&self, world: &World, model: &CompiledModel) -> Option<f64> {
        let period = model.description().period;
        let time = |push: usize| {
            let (filter, mut wish, mut state) = (model.interpreter(), self.trim.clone(), self.start.clone());
            let run = &mut filter.run();
            wish[push / 2] = world.inputs[push / 2][push % 2];
            for step in 0..(PATIENCE * self.least / period) as usize {
                let input = filter.step(run, Some([period; 2]), &world.situation(&state), wish.as_slice()).input;
                let (before, time) = (state[self.state], step as f64 * period);
                state = world.advance(&state, &Vector::from_vec(input), period);
                if state[self.state] >= self.end {
                    return Some(time + period * (self.end - before) / (state[self.state] - before));
                }
                // This is not the input that moves it.
                if time > self.least && before - self.start[self.state] < 0.1 * (self.end - self.start[self.state]) {
                    break;
                }
            }
            None
        };
        self.pushes(world).into_par_iter().filter_map(time).min_by(f64::total_cmp)
    }

    /// The mean change of the input from one sample to the next, as a share of its range, while it is pushed on past the end
    /// and each estimate has a new random error.
    pub fn shake_under(&self, world: &World, model: &CompiledModel) -> Option<f64> {
        let Description { period, state_error, .. } = model.description();
        let count = ((self.least / period) as usize).clamp(SHAKEN, 10 * SHAKEN);
        let held = |push: usize| {
            let (filter, [mut state, mut wish], mut rng) =
                (model.interpreter(), self.arrived.clone(), Rng::with_seed(0));
            let (run, [lo, hi]) = (&mut filter.run(), world.inputs[push / 2]);
            wish[push / 2] = [lo, hi][push % 2];
            let step = |_| {
                let estimate = &state + Vector::from_vec(anywhere(state_error, &mut rng));
                let input = filter.step(run, Some([*period; 2]), &world.situation(&estimate), wish.as_slice()).input;
                state = world.advance(&state, &Vector::from_column_slice(&input), *period);
                input[push / 2] / (hi - lo)
            };
            let inputs: Vec<f64> = (0..count + SHAKEN).map(step).collect();
            let changes = inputs[count - 1..].windows(2).map(|pair| (pair[1] - pair[0]).abs());
            (state[self.state] >= self.end).then(|| changes.sum::<f64>() / SHAKEN as f64)
        };
        self.pushes(world).into_par_iter().filter_map(held).max_by(f64::total_cmp)
    }

    /// Both ends of the input that moves the state most, each as twice its index plus its side.
    fn pushes(&self, world: &World) -> std::ops::Range<usize> {
        let effect = |push: &usize| {
            let mut wish = self.trim.clone();
            wish[push / 2] = world.inputs[push / 2][push % 2];
            let ends = (0..PROBES)
                .fold(self.start.clone(), |state, _| world.advance(&state, &wish, 0.3 * self.least / PROBES as f64));
            Some((ends[self.state] - self.start[self.state]).abs()).filter(|own| !own.is_nan()).unwrap_or(f64::MAX)
        };
        let input = (0..2 * world.inputs.len()).max_by(|a, b| effect(a).total_cmp(&effect(b))).unwrap_or(0) / 2;
        2 * input..2 * input + 2
    }
}
