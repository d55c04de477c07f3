//! The tight margin: three numbers whose signs prove P ≥ 0 along the flow. docs/guarantee.md has the proof.

use super::builder::{Builder, Role, Symbols, row};
use super::worst_case::Smooth;
use crate::algebra::{Bounding, Expr, Gradient, Kind};
use crate::derive::{Chain, Enforced};
use crate::tape::Output;

/// Past this many nodes, S's small share of the slopes is not worth its cost.
const LARGEST_DIFFERENTIATED: usize = 200;
/// Up to this ‖A‖·T, the tube of all inputs costs a linear system about 3% of its margin for sampling.
const SLOW: f64 = 0.25;

/// A function P with its derivatives along the flow, Q and S. Errors and disturbances may
/// change at any instant, so each derivative has a fresh copy of them.
pub(super) struct Flow {
    value: Smooth,
    rate: Smooth,
    acceleration: Expr,
    /// S's derivatives in the inputs, if they are needed or cheap.
    acceleration_slopes: Gradient,
    guards: Vec<Expr>,
    /// The inputs in any of the three.
    pub(super) inputs: Vec<usize>,
    /// Whether all three have constant gradients.
    pub(super) is_linear: bool,
}

impl Builder<'_> {
    pub(super) fn smooth(&mut self, value: Expr) -> Smooth {
        Smooth { value, gradient: self.graph.gradient(value, &self.varying()) }
    }

    /// P and Q with their gradients, and S.
    fn derivatives(&mut self, value: Expr) -> ([Smooth; 2], Expr) {
        let [first, second] = [1, 2].map(|copy| self.motion(copy));
        let rate = self.graph.lie_derivative(value, &first);
        let acceleration = self.graph.lie_derivative(rate, &second);
        ([self.smooth(value), self.smooth(rate)], acceleration)
    }

    /// `function` should have no constant factor, so that scaling a barrier changes nothing.
    /// Its parts are differentiated apart, since terms that share a factor which is no number would not cancel.
    pub(super) fn flow(&mut self, function: Enforced, chain: &Chain) -> Flow {
        let parts: Vec<Expr> = [function.own].into_iter().chain(function.more.map(|[_, stage]| stage)).collect();
        let (frozen, varies) = (self.frozen_on_tube(&parts, 0), self.varying());
        let (mut smooth, mut acceleration) = self.derivatives(frozen[0]);
        if let Some([weight, _]) = function.more {
            let (more, bend) = self.derivatives(frozen[1]);
            for (own, more) in smooth.iter_mut().zip(more) {
                own.value = self.graph.extended(own.value, weight, more.value);
                for (variable, slope) in more.gradient.0 {
                    let sum = self.graph.extended(own.gradient.along(variable), weight, slope);
                    own.gradient.0.insert(variable, sum);
                }
            }
            acceleration = self.graph.extended(acceleration, weight, bend);
        }
        let [value, rate] = smooth;
        let is_small = self.graph.reachable(&[acceleration]).len() <= LARGEST_DIFFERENTIATED;
        let has_delay = !self.settings(true).delay.is_zero();
        let acceleration_slopes = self.graph.gradient(acceleration, &|variable| {
            varies(variable) && (is_small || (has_delay && variable.kind == Kind::Input(2)))
        });
        let slopes: Vec<Expr> = [&value.gradient, &rate.gradient, &acceleration_slopes]
            .iter()
            .flat_map(|gradient| gradient.0.values().copied())
            .collect();
        let has_kinks = self.kink_guard(&[&parts[..], &[acceleration]].concat()).is_some();
        let is_linear = is_small && !has_kinks && !self.graph.variables(&slopes).into_iter().any(varies);
        let variables = self.graph.variables(&[value.value, rate.value, acceleration]).into_iter();
        let mut inputs: Vec<usize> =
            variables.filter(|variable| matches!(variable.kind, Kind::Input(_))).map(|input| input.index).collect();
        inputs.sort_unstable();
        inputs.dedup();
        Flow { value, rate, acceleration, acceleration_slopes, guards: chain.all_guards(), inputs, is_linear }
    }

    /// Whether the states that a condition feels have constant Jacobians, with row sums that are small over the horizon.
    /// The input then has little effect on the tube, and less on the bounds.
    pub(super) fn is_slow_and_linear(&mut self, chain: &Chain) -> bool {
        let horizon = self.settings(true).horizon;
        let mut states = chain.condition_influences.iter().filter(|variable| variable.kind == Kind::State);
        states.all(|state| {
            let rate = self.graph.multiply(horizon, self.model.dynamics[state.index]);
            let slopes: Vec<Expr> = self.graph.gradient(rate, &|by| by.kind == Kind::State).0.into_values().collect();
            self.graph.variables(&slopes).is_empty()
                && !self.graph.has_pieces(&[rate])
                && self.graph.formulas(&slopes).evaluate(|_| 0.0).iter().map(|slope| slope.abs()).sum::<f64>() <= SLOW
        })
    }

    /// The three bounds, each followed by its slopes if `with_slopes`.
    pub(super) fn bounds(&mut self, flow: &Flow, settings: &Symbols, with_slopes: bool) -> Vec<Output> {
        let (horizon, half) = (settings.horizon, self.graph.ratio(1, 2));
        let mut extrapolated = Smooth {
            value: self.graph.dot([(Expr::ONE, flow.value.value), (horizon, flow.rate.value)]),
            gradient: flow.value.gradient.clone(),
        };
        for (&variable, &slope) in &flow.rate.gradient.0 {
            let sum = self.graph.dot([(Expr::ONE, flow.value.gradient.along(variable)), (horizon, slope)]);
            extrapolated.gradient.0.insert(variable, sum);
        }
        let now = Smooth { value: flow.value.value, gradient: flow.value.gradient.clone() };
        let least = self.least(&[now, extrapolated], settings);
        let [now, later] = [&least[0], &least[1]].map(|least| self.with_input_slopes(least.bound, &least.gradient));

        let value_lag = self.lag(&flow.rate.gradient, Kind::Input(1), settings);
        let rate_lag = self.lag(&flow.acceleration_slopes, Kind::Input(2), settings);
        let now = self.combination(&[(Expr::ONE, &now), (Expr::ONE, &value_lag)]);
        let later = self.combination(&[(Expr::ONE, &later), (Expr::ONE, &value_lag), (horizon, &rate_lag)]);

        let bend = self.with_input_slopes(flow.acceleration, &flow.acceleration_slopes);
        let mut bend = self.over_region(&bend, &mut |this, variable| this.near_estimate(variable, settings));
        bend[0] = self.graph.floor(bend[0]);
        let half_square = self.graph.product(&[(half, 1), (horizon, 2)]);
        let middle = self.combination(&[(half, &now), (half, &later)]);
        let mut last = self.combination(&[(Expr::ONE, &later), (half_square, &bend)]);
        last[0] = self.guarded(last[0], &flow.guards);

        let columns = if with_slopes { usize::MAX } else { 1 };
        [now, middle, last]
            .into_iter()
            .enumerate()
            .flat_map(|(index, exprs)| row(index, self.for_the_search(exprs).into_iter().take(columns)))
            .collect()
    }

    /// `value`, then for each input the sum of the derivatives in its copies.
    fn with_input_slopes(&mut self, value: Expr, gradient: &Gradient) -> Vec<Expr> {
        let slopes = (0..self.inputs.len())
            .map(|input| self.graph.sum((0..3).map(|copy| gradient.along(Kind::Input(copy).at(input))).collect()));
        [value].into_iter().chain(slopes).collect()
    }

    /// A weighted sum of rows.
    fn combination(&mut self, rows: &[(Expr, &Vec<Expr>)]) -> Vec<Expr> {
        (0..=self.inputs.len())
            .map(|column| self.graph.dot(rows.iter().map(|&(weight, row)| (weight, row[column]))))
            .collect()
    }

    /// What a quantity can lose while the previous input still acts, with its slopes.
    /// `gradient` is that of its rate, whose input is of kind `copy`.
    fn lag(&mut self, gradient: &Gradient, copy: Kind, settings: &Symbols) -> Vec<Expr> {
        let inputs = 0..self.inputs.len();
        if settings.delay.is_zero() {
            return vec![Expr::ZERO; 1 + inputs.len()];
        }
        let gains: Vec<Expr> = inputs.clone().map(|input| gradient.along(copy.at(input))).collect();
        let gains = self.over_region(&gains, &mut |this, variable| this.near_estimate(variable, settings));
        let (mut losses, mut slopes) = (Vec::new(), Vec::new());
        for (input, gain) in inputs.zip(gains) {
            let previous = match settings.knows_earlier_inputs {
                true => self.graph.variable(Kind::InputRegion.at(input)),
                false => self.unknown(Role::Previous, Kind::INPUT.at(input), self.inputs[input]),
            };
            let command = self.graph.variable(Kind::Command.at(input));
            let command = self.graph.negate(command);
            losses.push((gain, self.graph.sealed_sum(vec![previous, command])));
            let slope = self.graph.multiply(settings.delay, gain);
            slopes.push(self.graph.negate(slope));
        }
        let loss = self.graph.dot(losses);
        let mut loss = self.graph.floor(loss);
        // The delay may be as short as 0, so nothing can be gained from it. With all of U nothing is, since that holds the new input.
        if settings.knows_earlier_inputs {
            // min(0, c) ≥ (c − m)/2 for m ≥ |c|. Its slope is that of c where c < 0.
            let (half, size) = (self.graph.ratio(1, 2), self.graph.magnitude(loss));
            let sign = self.graph.bounding(Bounding::Aim, loss, size);
            let (is_losing, twice) =
                (self.graph.dot([(half, Expr::ONE), (half, sign)]), self.graph.subtract(loss, size));
            slopes.iter_mut().for_each(|slope| *slope = self.graph.multiply(is_losing, *slope));
            loss = self.graph.multiply(half, twice);
        }
        [self.graph.multiply(settings.delay, loss)].into_iter().chain(slopes).collect()
    }
}
