//! How well a backup brakes from straight runs at speed, on its real tubes.

use cbf_codegen::host::{Ending, Interpreter, Situation, Symbol, TubeStep};
use fastrand::Rng;

use super::vehicle::Vehicle;
use crate::numbers::{Vector, best};

/// The shares of the greatest speed that are tried, until one passes.
const SPEEDS: [f64; 6] = [0.97, 0.92, 0.85, 0.75, 0.6, 0.4];
/// A run starts at the best of so many points, and its way is scanned in steps of this share of the ranges.
const POINTS: usize = 200;
const SCAN: f64 = 0.05;

/// A run along one place, with all else at rest.
pub struct Cruise {
    /// The place's index among the states, its direction, and half of its range.
    state: usize,
    sign: f64,
    half: f64,
    starts: Vec<(f64, Situation)>,
}

/// One each way for each place that nothing else depends on.
pub fn cruises(vehicle: &Vehicle, rng: &mut Rng) -> Vec<Cruise> {
    let (problem, part, linear) = (vehicle.problem, vehicle.part, &vehicle.linear);
    let anchors = || vehicle.places.iter().filter(|place| place.is_anchor).map(|place| place.axis);
    let room = |point: &Vector| part.clearances(point).iter().copied().fold(1.0, f64::min);
    let mut cruise = |axis: usize, sign: f64| {
        let Symbol::State(state) = part.axes[axis].symbol else { return None };
        let speed = best(0..part.states, |&own| linear.by_axis[(axis, own)].abs())?;
        let push = Some(sign * linear.by_axis[(axis, speed)]).filter(|own| own.abs() > 1e-4)?;
        let moved = |point: &Vector, along: usize, step: f64| {
            point.map_with_location(|at, _, own| own + f64::from(at == along) * step)
        };
        let mut draw = || {
            let mut point = vehicle.point.clone();
            anchors().zip(&part.random_point(rng)).for_each(|(at, own)| point[at] = *own);
            point
        };
        let way = |point: &Vector| {
            let rooms = (0..).map(|count| room(&moved(point, axis, sign * SCAN * f64::from(count))).min(0.3));
            rooms.take((2.0 / SCAN) as usize).take_while(|&own| own > 2.0 * SCAN).sum::<f64>()
        };
        let start = best((0..POINTS).map(|_| draw()), way)?;
        let most = (0..=200).map(|count| 0.01 * f64::from(count) * push.signum());
        let most =
            most.take_while(|&own| room(&moved(&start, speed, own)) >= 0.0).last().filter(|own| own.abs() > 0.2)?;
        let starts = SPEEDS.map(|share| (share, problem.situation_at(part, &moved(&start, speed, share * most))));
        Some(Cruise { state, sign, half: part.axes[axis].scale.half, starts: starts.into() })
    };
    anchors().flat_map(|axis| [(axis, 1.0), (axis, -1.0)]).filter_map(|(axis, sign)| cruise(axis, sign)).collect()
}

impl Cruise {
    /// It grows with the greatest speed that passes, and with the deceleration from there. `standoff` is how far the state may rest from its berth.
    pub fn merit(&self, filter: &dyn Interpreter, sides: &[[f64; 2]], standoff: impl Fn(usize) -> f64) -> f64 {
        let merit = |(share, start): &(f64, Situation)| {
            let (mut furthest, mut last, from) = (0.0_f64, 0.0, start.estimate[self.state]);
            let (ending, floors) = filter.tube(start, 0, sides, &mut |step: &mut dyn TubeStep| {
                let side = step.side(self.state);
                furthest = furthest.max(self.sign * (side.lo() - from)).max(self.sign * (side.hi() - from));
                last = self.sign * (side.midpoint() - from);
            });
            // It keeps that far from a wall at any speed.
            let distance = (furthest.max(last + standoff(self.state)) + 0.5 * standoff(self.state)) / self.half;
            (ending == Ending::Followed && floors.iter().all(|&own| own >= 0.0))
                .then(|| share.powi(4) / (distance + 0.01))
        };
        self.starts.iter().find_map(merit).unwrap_or(0.0)
    }
}
