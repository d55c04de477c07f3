//! The viability kernel on a grid: the states from which some input keeps the constraints for ever, with an exact state
//! and no disturbance. It iterates V ← min(c, max over u of V(next)), where c is the least constraint.

use crate::system::{Case, System};

/// The grid reaches this share of a range past each end that is a constraint.
const RIM: f64 = 0.03;
/// A step moves about this many cells. Each interpolation blurs V, so steps are long.
const CELLS_A_STEP: f64 = 3.0;
const SUBSTEPS: usize = 2;
const MOST_SWEEPS: usize = 1500;
const FLOOR: f32 = -0.1;

#[derive(Clone, Copy, PartialEq)]
enum End {
    Wall,
    /// Of an assumed state.
    Open,
    /// Of a range that is a whole turn.
    Wrap,
}

/// A value function that is positive on the kernel.
pub struct Kernel {
    sides: Vec<([f64; 2], End)>,
    points: usize,
    values: Vec<f32>,
}

impl Kernel {
    /// With `points` nodes along each state. The constraints are the model's `ensures` and its ranges.
    pub fn new(system: &System, points: usize) -> Self {
        let side = |(state, &[lo, hi]): (usize, &[f64; 2])| match () {
            () if system.assumed.contains(&state) => ([lo, hi], End::Open),
            () if (hi - lo - std::f64::consts::TAU).abs() < 1e-9 => ([lo, hi], End::Wrap),
            () => ([lo - RIM * (hi - lo), hi + RIM * (hi - lo)], End::Wall),
        };
        let mut kernel =
            Self { sides: system.states.iter().enumerate().map(side).collect(), points, values: Vec::new() };
        let (states, inputs) = (system.states.len(), levels(&system.inputs));
        let mut moves: Vec<(f32, Vec<f32>)> = Vec::new();
        for node in 0..points.pow(states as u32) {
            let state = kernel.state(node);
            let time = kernel.step_time(system, &state, &inputs);
            kernel.values.push(kernel.clearance(system, &state));
            let mut ends = Vec::new();
            for input in inputs.iter().filter(|_| kernel.values[node] > FLOOR) {
                let (mut moved, mut least) = (state.clone(), f32::MAX);
                for _ in 0..SUBSTEPS {
                    system.advance(&mut moved, input, &system.calm(), &Case::default(), time / SUBSTEPS as f64);
                    least = least.min(kernel.clearance(system, &moved));
                }
                ends.push(least);
                ends.extend(kernel.place(&moved));
            }
            moves.push((kernel.values[node], ends));
        }
        let mut counts = Vec::new();
        for sweep in 0..MOST_SWEEPS {
            for (node, (clearance, ends)) in moves.iter().enumerate() {
                let onward = |end: &[f32]| end[0].min(kernel.at(&end[1..]));
                if kernel.values[node] > FLOOR {
                    kernel.values[node] = clearance.min(ends.chunks(1 + states).map(onward).fold(FLOOR, f32::max));
                }
            }
            counts.push(kernel.values.iter().filter(|&&value| value > 0.0).count() as f64);
            // The blur would go on wearing it away, so it stops once that is all that is left.
            if sweep >= points / 2 && counts[sweep] >= 0.999 * counts[sweep - points / 8] {
                break;
            }
        }
        kernel
    }

    fn state(&self, node: usize) -> Vec<f64> {
        let along = |(axis, ([lo, hi], _)): (usize, &([f64; 2], End))| {
            lo + (hi - lo) * (node / self.points.pow(axis as u32) % self.points) as f64 / (self.points - 1) as f64
        };
        self.sides.iter().enumerate().map(along).collect()
    }

    /// The time in which the fastest input moves the state a few cells.
    fn step_time(&self, system: &System, state: &[f64], inputs: &[Vec<f64>]) -> f64 {
        const MOMENT: f64 = 1e-6;
        let speed = |input: &Vec<f64>| {
            let mut moved = state.to_vec();
            system.advance(&mut moved, input, &system.calm(), &Case::default(), MOMENT);
            let shares =
                moved.iter().zip(state).zip(&self.sides).map(|((to, from), ([lo, hi], _))| (to - from) / (hi - lo));
            shares.fold(0.0, f64::hypot) / MOMENT
        };
        CELLS_A_STEP / self.points as f64 / inputs.iter().map(speed).fold(1e-3, f64::max)
    }

    /// The least constraint. That of a range is in widths, and another is squashed to a like size.
    fn clearance(&self, system: &System, state: &[f64]) -> f32 {
        let walls = state.iter().zip(&system.states).zip(&self.sides).filter(|(_, side)| side.1 == End::Wall);
        let walls = walls.map(|((value, [lo, hi]), _)| (value - lo).min(hi - value) / (hi - lo));
        let others = system.constraints(state, &Case::default()).into_iter().map(|value| 0.2 * value.asinh());
        (walls.chain(others).fold(1.0, f64::min) as f32).max(FLOOR)
    }

    /// In cells from the first node.
    fn place(&self, state: &[f64]) -> Vec<f32> {
        let along = |(value, &([lo, hi], end)): (&f64, &([f64; 2], End))| {
            let share = (value - lo) / (hi - lo);
            (if end == End::Wrap { share.rem_euclid(1.0) } else { share.clamp(0.0, 1.0) } * (self.points - 1) as f64)
                as f32
        };
        state.iter().zip(&self.sides).map(along).collect()
    }

    fn interpolated(&self, place: &[f32], node: usize) -> f32 {
        let Some((&last, others)) = place.split_last() else { return self.values[node] };
        let below = (last as usize).min(self.points - 2);
        let [low, high] = [below, below + 1].map(|index| self.interpolated(others, node * self.points + index));
        low + (last - below as f32) * (high - low)
    }

    fn at(&self, place: &[f32]) -> f32 {
        self.interpolated(place, 0)
    }

    /// Whether a state is in it.
    pub fn contains(&self, state: &[f64]) -> bool {
        self.at(&self.place(state)) > 0.0
    }
}

/// Every choice of the ends and the middle of each input's range, and for a lone input two more.
fn levels(ranges: &[[f64; 2]]) -> Vec<Vec<f64>> {
    let shares: &[f64] = if ranges.len() == 1 { &[0.0, 0.25, 0.5, 0.75, 1.0] } else { &[0.0, 0.5, 1.0] };
    ranges.iter().fold(vec![Vec::new()], |inputs, [lo, hi]| {
        let longer = |input: &Vec<f64>, share: &f64| [&input[..], &[lo + (hi - lo) * share]].concat();
        inputs.iter().flat_map(|input| shares.iter().map(move |share| longer(input, share))).collect()
    })
}
