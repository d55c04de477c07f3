//! Safe states that sampling would never hit: where a barrier's b(x) is zero, and where several barriers meet, or deep inside many.

use fastrand::Rng;

use super::subsystem::{Present, Sloped, Subsystem};
use crate::bounds::work::Limits;
use crate::space::{Space, width};

const SWEEPS: usize = 60;
/// A function counts as zero this near its root, in widths of the ranges.
const NEAR: f64 = 1e-9;
/// A stage is moved this far inside its root, likewise.
const INSIDE: f64 = 1e-7;

/// Where a function should end up.
#[derive(Clone, Copy, PartialEq)]
enum Aim {
    Zero,
    JustPositive,
    Positive,
    /// This far inside its root, or farther.
    Inside(f64),
}

impl Subsystem {
    /// Takes Newton's least step towards the aim, within the ranges. It tells how long that was.
    fn project(&self, function: &Sloped, aim: Aim, space: &Space, member: usize, point: &mut [f64]) -> f64 {
        let value = self.on(&function.value, space, point, member)[0];
        if aim == Aim::Positive && value > 0.0 {
            return 0.0;
        }
        let axes = function.symbols.iter().map(|&symbol| space.axis(symbol, member));
        let slopes = axes.zip(self.on(&function.gradient, space, point, member));
        let slopes: Vec<(usize, f64)> =
            slopes.filter_map(|(axis, slope)| Some((axis?, slope * width(space.declared[axis?])))).collect();
        let length = slopes.iter().fold(0.0, |length: f64, (_, slope)| length.hypot(*slope));
        let distance = match aim {
            Aim::Zero if value == 0.0 => 0.0,
            Aim::Zero => -value / length,
            Aim::JustPositive | Aim::Positive => INSIDE - value / length,
            Aim::Inside(depth) => (depth - value / length).max(0.0),
        };
        for (axis, slope) in slopes.into_iter().filter(|_| distance.is_finite() && length > 0.0) {
            let range = space.declared[axis];
            point[axis] =
                (point[axis] + distance.clamp(-0.5, 0.5) * slope / length * width(range)).clamp(range.lo(), range.hi());
        }
        if distance.is_nan() { f64::INFINITY } else { distance.abs() }
    }

    /// Moves `point` towards a state that is `depth` inside every stage, by cyclic projections.
    pub fn move_inside(&self, depth: f64, space: &Space, point: &mut [f64], limits: Limits) {
        for _ in (0..SWEEPS).take_while(|_| !limits.is_spent()) {
            let mut moved = 0.0;
            for Present { barrier, member, .. } in self.leading(space, point) {
                for stage in &barrier.stages {
                    moved += self.project(stage, Aim::Inside(depth), space, member, point);
                }
            }
            if moved < 0.1 * depth {
                break;
            }
        }
    }

    /// From a random start, by cyclic projections: a safe state in the ranges where the gains of `helpless` vanish,
    /// and where the last stages at the places in `edges` are nearly zero.
    pub fn hard_state(
        &self,
        helpless: Option<Present>,
        edges: &[usize],
        space: &Space,
        rng: &mut Rng,
        limits: Limits,
    ) -> Option<Vec<f64>> {
        let gains = helpless.map_or(&[][..], |own| &own.barrier.live_gains);
        if gains.iter().any(|gain| gain.symbols.is_empty()) {
            return None;
        }
        let mut point = space.middle(&space.declared);
        self.axes(space).into_iter().for_each(|axis| point[axis] += width(space.declared[axis]) * (rng.f64() - 0.5));
        for _ in (0..SWEEPS).take_while(|_| !limits.is_spent()) {
            let member = helpless.map_or(0, |own| own.member);
            let mut moved: f64 =
                gains.iter().map(|gain| self.project(gain, Aim::Zero, space, member, &mut point)).sum();
            for Present { place, barrier, member } in self.leading(space, &point) {
                for (order, stage) in barrier.stages.iter().enumerate() {
                    let aim = if edges.contains(&place) && order + 1 == barrier.stages.len() {
                        Aim::JustPositive
                    } else {
                        Aim::Positive
                    };
                    moved += self.project(stage, aim, space, member, &mut point);
                }
            }
            if moved < NEAR {
                return Some(point);
            }
        }
        None
    }
}
