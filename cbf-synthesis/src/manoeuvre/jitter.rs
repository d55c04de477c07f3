//! How wide a linear backup's tube is at rest.
//!
//! Errors and disturbances shake the loop. A tube also pays for the age of each input and for the bends of the dynamics, which grow
//! with its own width. So with high gains it diverges, where a real run would not.

use super::regulator::{quickest, reach};
use super::vehicle::Vehicle;
use crate::numbers::{Matrix, Vector, vector};
use crate::part::Part;

/// The step of a second difference, as a share of the ranges.
const STEP: f64 = 0.05;
/// The widths are fed back so many times, and have settled if the last adds less than this share.
const ROUNDS: usize = 14;
const SETTLED: f64 = 0.01;
/// The mean age of an input beyond the delay, in periods.
const AGE: f64 = 0.7;
/// A sum of states that a feedback reads has about this share of the width that their ranges suggest.
const CORRELATED: f64 = 0.6;

pub struct Jitter {
    /// Of each axis, each command, and each further output that was asked for.
    pub widths: Vector,
    pub commands: Vector,
    pub outputs: Vector,
    /// How many times wider the tube is than the errors and disturbances alone would make it.
    pub swelling: f64,
    pub quickest: f64,
}

/// For each state, the lower half of its rate's second derivatives in the axes, the inputs and the gusts. Those on the diagonal are quartered.
pub fn bends(part: &Part, point: &Vector, input: &Vector) -> Vec<Matrix> {
    let (axes, count) = (point.len(), point.len() + input.len() + part.gusts.len());
    let rates = |steps: [(usize, f64); 2]| {
        let mut shift = Vector::zeros(count);
        steps.into_iter().for_each(|(at, sign)| shift[at] += sign * STEP);
        let gust = &shift.as_slice()[axes + input.len()..];
        part.rates(&(point + shift.rows(0, axes)), &(input + shift.rows(axes, input.len())), gust)
    };
    let mut bends = vec![Matrix::zeros(count, count); part.states];
    for (first, second) in (0..count).flat_map(|first| (0..=first).map(move |second| (first, second))) {
        let corner = |a: f64, b: f64| rates([(first, a), (second, b)]) * (a * b);
        let mixed = corner(1.0, 1.0) + corner(-1.0, -1.0) + corner(1.0, -1.0) + corner(-1.0, 1.0);
        let share = if first == second { 0.25 } else { 1.0 } / (4.0 * STEP * STEP);
        let finite = bends.iter_mut().zip(&mixed).filter(|own| own.1.is_finite());
        finite.for_each(|(bend, own)| bend[(first, second)] = share * own);
    }
    bends
}

impl Jitter {
    /// Under `gain` on the states `held`. What the tube pays for itself counts `caution` times. It is `None` if that diverges.
    pub fn new(vehicle: &Vehicle, held: &[usize], gain: &Matrix, outputs: &[Vector], caution: f64) -> Option<Self> {
        let (part, linear, errors) = (vehicle.part, &vehicle.linear, vehicle.part.state_errors());
        let (axes, inputs, lag) = (part.axes.len(), part.inputs.len(), part.period + part.delay);
        let sensed = vector(gain.row_iter().map(|row| errors.effect(&row.transpose()))) + part.input_errors().widths;
        let free = vector(
            part.axes.iter().enumerate().map(|(at, own)| f64::from(!held.contains(&at) && own.range[0] < own.range[1])),
        );
        if held.is_empty() {
            let outputs = Vector::zeros(outputs.len());
            return Some(Self { widths: free, commands: sensed, outputs, swelling: 1.0, quickest: 0.3 / lag });
        }
        let [rates, feedback] =
            [&linear.by_axis, &(&linear.by_input * gain)].map(|own| own.select_rows(held).select_columns(held));
        let columns = |all: &Matrix| all.column_iter().map(|own| own.into_owned()).collect::<Vec<_>>();
        let unit = Matrix::identity(axes, axes);
        let sources =
            [&unit, &linear.by_input, &linear.by_gust, &(&linear.by_axis * Matrix::from_diagonal(&free))].map(columns);
        let seen = [columns(&unit), columns(&gain.transpose()), outputs.to_vec()];
        let [sources, seen] = [sources.concat(), seen.concat()].map(|own| Matrix::from_columns(&own).select_rows(held));
        let reach = reach(&(&rates + &feedback), &sources, &seen.transpose())?;
        // A tube takes the noises of the estimate for each input, or pools them for each rate.
        let pushes = &linear.by_input * gain;
        let (by_rates, by_inputs) = (reach.columns(0, axes), reach.columns(axes, inputs));
        let apart = by_inputs * &sensed;
        let pooled = by_rates * vector(pushes.row_iter().map(|row| errors.effect(&row.transpose())))
            + by_inputs * part.input_errors().widths;
        let size = |widths: &Vector| held.iter().map(|&at| (widths[at] + 1e-9).ln()).sum::<f64>();
        let is_pooled = size(&pooled) < size(&apart) - 0.01;
        let plain =
            if is_pooled { pooled } else { apart } + reach.columns(axes + inputs, part.gusts.len() + axes).column_sum();
        let (mut all, mut aged) = (plain.clone(), Vector::zeros(inputs));
        for round in 0.. {
            let (widths, commands) = (all.rows(0, axes) + &free, all.rows(axes, inputs) + &sensed + &aged);
            let sizes = vector(widths.iter().chain(&commands).copied().chain(part.gusts.iter().map(|_| 1.0)));
            // The feedbacks of several inputs may cancel in their sum.
            let lost = |bend: &Matrix| {
                let mixed = bend.view((axes, 0), (inputs, axes));
                let (apart, sums) = (mixed.abs().tr_mul(&commands), mixed.tr_mul(gain));
                let summed = sums.abs() * (&widths * CORRELATED + &errors.widths)
                    + mixed.abs().tr_mul(&part.input_errors().widths);
                sizes.dot(&(bend.abs() * &sizes)) - (&apart - summed.inf(&apart)).dot(&widths)
            };
            let lost = vector((0..axes).map(|at| vehicle.bends.get(at).map_or(0.0, |own| caution * lost(own))));
            let aging = |slopes: &Matrix| {
                let [by_axis, by_input, by_gust] =
                    [&linear.by_axis, &linear.by_input, &linear.by_gust].map(|own| (slopes * own).abs());
                let speeds = by_axis * &widths + by_input * &commands + by_gust.column_sum() + slopes.abs() * &lost;
                speeds * (caution * (part.delay + AGE * part.period))
            };
            aged = aging(gain);
            let next =
                &plain + by_rates * &lost + if is_pooled { by_rates * aging(&pushes) } else { by_inputs * &aged };
            if next.iter().zip(&all).all(|(next, own)| *next <= (1.0 + SETTLED) * own + 1e-12) {
                break;
            }
            all = Some(next).filter(|_| round < ROUNDS)?;
        }
        Some(Self {
            widths: all.rows(0, axes).into(),
            commands: all.rows(axes, inputs) + sensed + aged,
            outputs: all.rows(axes + inputs, outputs.len()).into(),
            swelling: all
                .iter()
                .zip(&plain)
                .take(axes)
                .map(|(own, plain)| (own + 1e-9) / (plain + 1e-9))
                .fold(1.0, f64::max),
            quickest: quickest(&(&rates + feedback)).max(quickest(&rates)),
        })
    }
}
