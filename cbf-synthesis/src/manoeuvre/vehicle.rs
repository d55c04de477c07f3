//! Where a whole model can rest, and which of its states a backup must hold there.

use cbf_codegen::host::Symbol;
use fastrand::Rng;

use super::jitter::bends;
use crate::law::Rest;
use crate::numbers::{Matrix, Vector};
use crate::part::{FAINT, Linear, Part, Role};
use crate::problem::Problem;

/// A state is a place if the system can also rest this far along it.
const SHIFT: f64 = 0.3;

/// A lag is kept this many of its errors inside its range.
const LAG_ROOM: f64 = 2.5;

/// How a manoeuvre ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Style {
    /// At one point. Its filter takes plain calls.
    Home,
    /// At a point that it latches, about where it would stop.
    Latch,
    /// Anywhere, once it is slow. The claim is passive safety.
    Stop,
}

/// A state along which the system can rest.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub axis: usize,
    /// Whether no rate reads it, so that one proof covers every point.
    pub is_anchor: bool,
    /// The one state that its rate is a multiple of.
    pub speed: Option<usize>,
}

pub struct Vehicle<'a> {
    pub problem: &'a Problem,
    pub part: &'a Part,
    pub point: Vector,
    pub input: Vector,
    pub linear: Linear,
    /// See [`bends`].
    pub bends: Vec<Matrix>,
    pub places: Vec<Place>,
    /// Whether an input can move each state at rest.
    pub is_steered: Vec<bool>,
    /// The states and inputs that move the places, and so tell that it has stopped.
    pub speeds: Vec<Symbol>,
}

/// Which states the inputs reach in the linearisation.
fn steered(linear: &Linear, states: usize) -> Vec<bool> {
    let mut reached: Vec<bool> = (0..states).map(|state| linear.by_input.row(state).amax() > FAINT).collect();
    for (state, from) in
        (0..states).flat_map(|_| (0..states).flat_map(move |state| (0..states).map(move |from| (state, from))))
    {
        reached[state] |= reached[from] && linear.by_axis[(state, from)].abs() > 1e2 * FAINT;
    }
    reached
}

impl<'a> Vehicle<'a> {
    /// It is `None` if the system cannot rest.
    pub fn new(problem: &'a Problem, rng: &mut Rng) -> Option<Self> {
        let part = &problem.whole;
        let Rest { mut point, input, .. } = Rest::new(part, rng);
        let is_place = |axis: &usize| {
            [SHIFT, -SHIFT].into_iter().any(|shift| {
                let mut moved = point.clone();
                moved[*axis] += shift;
                part.trim(&moved, input.clone()).is_some()
            })
        };
        let axes: Vec<usize> = (0..part.states).filter(is_place).collect();
        // The search leaves small offsets, which would show as gains that mean nothing.
        axes.iter().for_each(|&axis| point[axis] = (20.0 * point[axis]).round() / 20.0);
        let input = part.trim(&point, input)?;
        let linear = part.linearised(&point, &input);
        let rates: Vec<_> = part.axes.iter().filter_map(|axis| problem.rate(axis.symbol)).collect();
        let read = problem.calculus.symbols(&rates);
        let movers = |axis: usize| {
            let least = 1e-3 * linear.by_axis.row(axis).amax().max(linear.by_input.row(axis).amax()) + FAINT;
            let states = part.axes[..part.states]
                .iter()
                .map(|own| own.symbol)
                .zip(linear.by_axis.row(axis).transpose().data.as_vec().clone());
            let inputs = part
                .inputs
                .iter()
                .map(|own| Symbol::Input(own.index))
                .zip(linear.by_input.row(axis).transpose().data.as_vec().clone());
            states.chain(inputs).filter(|own| own.1.abs() > least).map(|own| own.0).collect::<Vec<_>>()
        };
        let place = |&axis: &usize| {
            let speed = match movers(axis)[..] {
                [only] => part
                    .axes
                    .iter()
                    .position(|own| own.symbol == only)
                    .filter(|own| !axes.contains(own) && *own != axis),
                _ => None,
            };
            Place { axis, is_anchor: !read.contains(&part.axes[axis].symbol), speed }
        };
        let mut places: Vec<Place> = axes.iter().map(place).collect();
        for index in 0..places.len() {
            places[index].speed =
                places[index].speed.filter(|&own| places[..index].iter().all(|other| other.speed != Some(own)));
        }
        let has_anchor = places.iter().any(|place| place.is_anchor);
        let mut speeds: Vec<Symbol> =
            places.iter().filter(|place| place.is_anchor == has_anchor).flat_map(|place| movers(place.axis)).collect();
        speeds.retain(|&own| axes.iter().all(|&axis| part.axes[axis].symbol != own));
        speeds.sort();
        speeds.dedup();
        let (is_steered, bends) = (steered(&linear, part.states), bends(part, &point, &input));
        Some(Self { problem, part, is_steered, bends, point, input, linear, places, speeds })
    }

    /// Whether a state must stay in its range, and only lags behind one input.
    pub fn is_lag(&self, axis: usize) -> bool {
        let [states, inputs] = [&self.linear.by_axis, &self.linear.by_input].map(|own| own.row(axis).abs());
        let (own, push) = (-self.linear.by_axis[(axis, axis)], inputs.max());
        self.part.axes[axis].role == Role::Bounded
            && push > FAINT
            && push < 2.0 * own
            && states.sum() + inputs.sum() < 1.001 * (own + push)
    }

    /// The ends that a backup keeps an input within, so that a state which only lags behind it stays in its range.
    pub fn caps(&self, input: usize) -> [f64; 2] {
        let (part, linear) = (self.part, &self.linear);
        let lags = (0..part.states).filter(|&at| self.is_lag(at)).filter_map(|at| {
            let (own, push) = (linear.by_axis[(at, at)], linear.by_input[(at, input)]);
            let (axis, room) = (&part.axes[at], LAG_ROOM * part.axes[at].error / part.axes[at].scale.half + 2e-3);
            let [first, last] = [axis.side()[0] + room, axis.side()[1] - room]
                .map(|end| self.input[input] - (end - self.point[at]) * own / push);
            let spare = part.inputs[input].error + linear.by_gust.row(at).lp_norm(1) / push.abs();
            (push.abs() > -1e-3 * own && (first - last).abs() > 2.0 * spare)
                .then_some([first.min(last) + spare, first.max(last) - spare])
        });
        lags.fold([-1.0, 1.0], |[lo, hi], own| [own[0].max(lo), own[1].min(hi)].map(|end| end.clamp(-1.0, 1.0)))
    }

    pub fn place(&self, axis: usize) -> Option<&Place> {
        self.places.iter().find(|place| place.axis == axis)
    }

    /// Whether a state neither returns by itself nor can be steered, at rest.
    pub fn drifts(&self, axis: usize) -> bool {
        !self.is_steered[axis] && self.linear.by_axis[(axis, axis)] > -FAINT
    }

    /// Whether a backup leaves a state alone.
    pub fn is_free(&self, axis: usize, style: Style) -> bool {
        let moves_with = |speed: &Symbol| {
            let state = self.part.axes.iter().position(|own| own.symbol == *speed);
            let input = self.part.inputs.iter().position(|own| Symbol::Input(own.index) == *speed);
            state
                .map(|at| self.linear.by_axis[(axis, at)])
                .or(input.map(|at| self.linear.by_input[(axis, at)]))
                .is_some_and(|own| own.abs() > FAINT)
        };
        let role = self.part.axes[axis].role;
        match (style, self.place(axis)) {
            (Style::Stop, Some(place)) => {
                place.is_anchor || role == Role::Periodic || self.drifts(axis) || self.speeds.iter().any(moves_with)
            }
            (Style::Stop, None) => self.drifts(axis),
            _ => role == Role::Assumed && self.drifts(axis),
        }
    }

    /// A state that this style must hold still, and that no backup can.
    pub fn unheld(&self, style: Style) -> Option<usize> {
        let is_needed = |axis: usize| match style {
            Style::Stop => self.speeds.contains(&self.part.axes[axis].symbol),
            _ => !self.is_free(axis, style),
        };
        (0..self.part.states).find(|&axis| self.drifts(axis) && is_needed(axis))
    }
}
