//! Affine feedback laws, and the rest point that they steer to.

use fastrand::Rng;

use crate::numbers::{Affine, Matrix, Vector, best, geometric, normal, vector};
use crate::part::{Linear, Part, Role};

const STARTS: usize = 60;
const CLIMBS: usize = 300;
const RICCATI_STEPS: usize = 400;

/// u = offset + gain·y, before it is clamped.
#[derive(Clone, Debug)]
pub struct Law {
    pub offset: Vector,
    pub gain: Matrix,
}

impl Law {
    pub fn at(&self, point: &Vector) -> Vector {
        &self.offset + &self.gain * point
    }

    pub fn row(&self, input: usize) -> Affine {
        Affine { constant: self.offset[input], slopes: self.gain.row(input).transpose() }
    }
}

pub fn clamped(input: &Vector) -> Vector {
    input.map(|part| part.clamp(-1.0, 1.0))
}

/// The equilibrium with the most room around it, or the nearest thing to one.
pub struct Rest {
    pub point: Vector,
    pub input: Vector,
    /// Whether it is an equilibrium that meets the constraints and the limits.
    pub exists: bool,
    pub linear: Linear,
    /// How the point and the input move with each parameter.
    point_slopes: Matrix,
    input_slopes: Matrix,
}

#[derive(Clone)]
struct Guess {
    point: Vector,
    input: Vector,
    score: f64,
    is_valid: bool,
}

/// Newton's least steps towards an equilibrium of the states that are `held`.
fn settled(part: &Part, held: &Vector, mut point: Vector, mut input: Vector) -> Guess {
    let mut left = f64::INFINITY;
    for _ in 0..if part.is_linear { 2 } else { 12 } {
        let (linear, rates) = (part.linearised(&point, &input), part.rates(&point, &input, &[]));
        let mut slopes = Matrix::zeros(part.states, part.states + input.len());
        slopes.columns_mut(0, part.states).copy_from(&linear.by_axis.view((0, 0), (part.states, part.states)));
        slopes.columns_mut(part.states, input.len()).copy_from(&linear.by_input.rows(0, part.states));
        let weights = vector(slopes.row_iter().zip(held).map(|(row, held)| held / (row.norm() + 1e-9)));
        let (slopes, rates) =
            (Matrix::from_diagonal(&weights) * slopes, rates.rows(0, part.states).component_mul(&weights));
        let gram = &slopes * slopes.transpose() + Matrix::identity(part.states, part.states) * 1e-12;
        left = rates.norm();
        let Some(factors) = gram.cholesky().filter(|_| left > 1e-10) else { break };
        let step = slopes.tr_mul(&factors.solve(&rates)).cap_magnitude(if part.is_linear { 1e3 } else { 0.7 });
        point.rows_mut(0, part.states).axpy(-1.0, &step.rows(0, part.states), 1.0);
        input -= step.rows(part.states, input.len());
    }
    let free = part.axes.iter().zip(&point).filter(|(axis, _)| matches!(axis.role, Role::Assumed | Role::Periodic));
    let rooms: Vec<f64> = (part.clearances(&point).iter().map(|room| room.min(2.0)))
        .chain(input.iter().chain(free.map(|(_, y)| y)).flat_map(|y| [1.0 - y, 1.0 + y]))
        .chain(part.limits.iter().map(|limit| limit.at(&input)))
        .collect();
    // The last term finds a narrow gap, where the others cancel.
    let comfort = |&room: &f64| {
        if room > 0.01 { room.ln() } else { 0.01_f64.ln() + 100.0 * (room - 0.01) + 0.01 * room.min(0.0) }
    };
    let score = rooms.iter().map(comfort).sum::<f64>() - 1000.0 * left.min(1.0);
    let is_valid = left < 1e-5 && rooms.iter().all(|&room| room > 0.0);
    Guess { point, input, score: if score.is_finite() { score } else { f64::MIN }, is_valid }
}

/// Moves it about at random, and keeps what is better.
fn climbed(part: &Part, held: &Vector, mut guess: Guess, rng: &mut Rng) -> Guess {
    for climb in 0..CLIMBS {
        let size = geometric([0.3, 0.003], climb as f64 / CLIMBS as f64);
        let mut point = guess.point.clone();
        point.rows_mut(0, part.states).axpy(size, &normal(rng, part.states), 1.0);
        let other = settled(part, held, point, &guess.input + normal(rng, part.inputs.len()) * size);
        guess = if other.score > guess.score + 1e-7 { other } else { guess };
    }
    guess
}

impl Rest {
    pub fn new(part: &Part, rng: &mut Rng) -> Self {
        let (states, middle) = (part.states, part.middle());
        let mut search = |is_held: fn(Role) -> bool| {
            let held = vector(part.axes[..states].iter().map(|axis| f64::from(is_held(axis.role))));
            let guesses = (0..STARTS).map(|start| {
                let (mut point, share) = (middle.clone(), f64::from(start > 0));
                point.rows_mut(0, states).axpy(share, &part.random_point(rng).rows(0, states), 1.0 - share);
                settled(part, &held, point, part.random_input(rng) * share)
            });
            let first = best(guesses, |guess| guess.score).expect("there are starts");
            (climbed(part, &held, first, rng), held)
        };
        let (guess, held) = Some(search(|_| true))
            .filter(|found| found.0.is_valid)
            .unwrap_or_else(|| search(|role| role == Role::Bounded));
        let (mut point_slopes, mut input_slopes) =
            (Matrix::zeros(middle.len(), middle.len()), Matrix::zeros(part.inputs.len(), middle.len()));
        for parameter in states..middle.len() {
            let [low, high] = part.axes[parameter].side().map(|end| {
                let mut point = guess.point.clone();
                point[parameter] = end;
                climbed(part, &held, settled(part, &held, point, guess.input.clone()), rng)
            });
            let distance = high.point[parameter] - low.point[parameter];
            if distance > 0.0 && low.is_valid && high.is_valid {
                point_slopes.set_column(parameter, &((high.point - low.point) / distance));
                input_slopes.set_column(parameter, &((high.input - low.input) / distance));
            }
        }
        let (Guess { point, is_valid, .. }, input) = (guess.clone(), clamped(&guess.input));
        Self { linear: part.linearised(&point, &input), point, input, exists: is_valid, point_slopes, input_slopes }
    }

    /// The law with this gain on the states, which holds the rest point for every value of the parameters.
    pub fn law(&self, state_gain: &Matrix) -> Law {
        let mut gain = self.input_slopes.clone() * 0.0;
        gain.columns_mut(0, state_gain.ncols()).copy_from(state_gain);
        let gain = &gain + &self.input_slopes - &gain * &self.point_slopes;
        Law { offset: &self.input - &gain * &self.point, gain }
    }

    /// The gain of the linear-quadratic regulator for Euler steps of 1/`rate`, with these weights.
    pub fn regulator(&self, state_weights: &Vector, input_weights: &Vector, rate: f64) -> Option<Matrix> {
        let states = state_weights.len();
        let step = Matrix::identity(states, states) + self.linear.by_axis.view((0, 0), (states, states)) / rate;
        let push = self.linear.by_input.rows(0, states) / rate;
        let (stage, effort) = (Matrix::from_diagonal(state_weights), Matrix::from_diagonal(input_weights));
        let (mut cost, mut gain) = (stage.clone(), push.transpose() * 0.0);
        for count in 0..RICCATI_STEPS {
            let pushed = push.tr_mul(&cost);
            let next = -(&effort + &pushed * &push).cholesky()?.solve(&(&pushed * &step));
            let closed = &step + &push * &next;
            cost = &stage + next.tr_mul(&effort) * &next + closed.tr_mul(&cost) * &closed;
            let change = (&next - &gain).amax();
            gain = next;
            if count > states && change <= 1e-4 * gain.amax() {
                break;
            }
        }
        gain.iter().all(|part| part.is_finite()).then_some(gain)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::part_of;

    #[test]
    fn the_rest_point_is_midway_between_walls_that_move() {
        let part = part_of(
            "state = [p in -9..=9, v in -1..=1], input = [u in -1..=3], parameters = [wall in 1..=2],
             dynamics = [v, u - 0.5], h = [wall - p, p + 1], period = 0.01",
        );
        let rest = Rest::new(&part, &mut Rng::with_seed(0));
        let raw = |axis: usize| part.axes[axis].scale.raw(rest.point[axis]);
        assert!(rest.exists && (raw(0) - 0.25).abs() < 0.05 && raw(1).abs() < 1e-6, "{}", rest.point);
        assert!((part.inputs[0].scale.raw(rest.input[0]) - 0.5).abs() < 1e-6);
        assert!((rest.point_slopes[(0, 2)] * 9.0 / 0.5 - 0.5).abs() < 0.1);
    }
}
