//! Searches the errors, disturbances and delay for the worst that can happen in one period.
//!
//! A plan is a point of a product of unit balls and boxes. The search is Frank and Wolfe's:
//! difference the outcome in each coordinate, and move to the best point of the boundary.

use std::collections::BTreeSet;
use std::ops::Range;

use fastrand::Rng;

use crate::system::{Bound, Case, System};

/// RK4 steps in a period while searching, and when a suspect is confirmed.
const COARSE: usize = 2;
const DENSE: usize = 128;
/// Signals take one value in each half of the period, and a third at the instant that is judged.
const PHASES: usize = 3;

/// What is judged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    /// h, under the given input.
    Barrier,
    /// s₀ … sᵣ₋₁ until the first input acts.
    Start,
    /// ξ, under the given input.
    Condition,
    /// ξ(x, u) − ξ(x̂, u) under every input, whose minimum is the paper's φ.
    Change,
    /// s₀ … sᵣ₋₁ under the given input, if none is negative when that starts to act. A jump would show here, and not in ξ.
    Chain,
    /// The limits that vary, while the given input acts.
    Limits,
}

/// The opponent of one answer.
pub struct Adversary<'a> {
    system: &'a System,
    case: &'a Case,
    quantity: Quantity,
    /// The signal that acts: its centre and its spread.
    input: (Vec<f64>, Bound),
    /// The coordinates that share a unit ball.
    blocks: Vec<Range<usize>>,
}

fn middles(ranges: &[[f64; 2]]) -> (Vec<f64>, Bound) {
    let (centres, widths) = ranges.iter().map(|&[lo, hi]| (lo.midpoint(hi), (hi - lo) / 2.0)).unzip();
    (centres, Bound { widths, is_ball: false })
}

/// Takes the next coordinates of a plan, and returns the point that they mean.
fn place(plan: &mut impl Iterator<Item = f64>, centres: &[f64], bound: &Bound) -> Vec<f64> {
    centres
        .iter()
        .zip(&bound.widths)
        .map(|(centre, &width)| centre + if width > 0.0 { width * plan.next().unwrap_or(0.0) } else { 0.0 })
        .collect()
}

/// The lesser, where NaN, which means a singularity was met, is the worst of all.
fn lesser(first: f64, second: f64) -> f64 {
    if first.is_nan() || second.is_nan() { f64::NEG_INFINITY } else { first.min(second) }
}

impl<'a> Adversary<'a> {
    /// An opponent that lowers `quantity` after `input` was chosen in `case`.
    pub fn new(system: &'a System, case: &'a Case, input: &[f64], quantity: Quantity) -> Self {
        let any_input = matches!(quantity, Quantity::Change | Quantity::Start);
        let input = if any_input { middles(&system.inputs) } else { (input.to_vec(), system.input_error.clone()) };
        let (disturbance, previous) = (middles(&system.disturbances).1, middles(&system.inputs).1);
        let parameter_error = system.parameter_error(case);
        let mut bounds = vec![&system.state_error, &parameter_error];
        bounds.extend([[&input.1, &disturbance]; PHASES].into_iter().flatten());
        let wait = Bound { widths: vec![1.0], is_ball: false };
        bounds.extend([&previous, &wait].into_iter().filter(|_| system.delay > 0.0));
        let mut blocks: Vec<Range<usize>> = Vec::new();
        for bound in bounds {
            let (start, count) =
                (blocks.last().map_or(0, |block| block.end), bound.widths.iter().filter(|&&width| width > 0.0).count());
            let size = if bound.is_ball { count.max(1) } else { 1 };
            blocks.extend((start..start + count).step_by(size).map(|first| first..first + size));
        }
        Self { system, case, quantity, input, blocks }
    }

    /// For each barrier, the value at the first instant that is judged and the least after it.
    fn play(&self, plan: &[f64], steps: usize) -> Vec<f64> {
        let (system, plan) = (self.system, &mut plan.iter().copied());
        let mut state = place(plan, &self.case.estimate, &system.state_error);
        state.extend(place(plan, &system.with_parameters(&[], self.case), &system.parameter_error(self.case)));
        let (calm, gusts) = middles(&system.disturbances);
        let phases = [(); PHASES].map(|()| (place(plan, &self.input.0, &self.input.1), place(plan, &calm, &gusts)));
        let (idle, any) = middles(&system.inputs);
        let previous = place(plan, &idle, &any);
        let wait = system.delay * (1.0 + plan.next().unwrap_or(0.0)) / 2.0;

        let (input, disturbance) = &phases[PHASES - 1];
        let base =
            (self.quantity == Quantity::Change).then(|| system.stages(&self.case.estimate, input, &calm, self.case));
        let judge = |state: &[f64]| {
            let stages = match self.quantity {
                Quantity::Limits => {
                    system.varying_room(state, input, self.case).into_iter().map(|room| [room; 3]).collect()
                }
                Quantity::Condition => system.alternatives(state, input, disturbance, self.case),
                _ => system.stages(state, input, disturbance, self.case),
            };
            stages.into_iter().enumerate().map(|(barrier, [h, least, condition])| match self.quantity {
                Quantity::Barrier | Quantity::Limits => h,
                Quantity::Start | Quantity::Chain => least,
                Quantity::Condition | Quantity::Change => {
                    condition - base.as_ref().map_or(0.0, |base| base[barrier][2])
                }
            })
        };
        let mut values: Vec<f64> = judge(&state).flat_map(|value| [lesser(value, value), f64::INFINITY]).collect();
        let note = |values: &mut Vec<f64>, state: &[f64], offset: usize| {
            judge(state).enumerate().for_each(|(barrier, value)| {
                values[2 * barrier + offset] = lesser(values[2 * barrier + offset], value)
            });
        };
        for _ in 0..if wait > 0.0 { steps / 2 } else { 0 } {
            system.advance(&mut state, &previous, &phases[0].1, self.case, wait / (steps / 2) as f64);
            note(&mut values, &state, 0);
        }
        let onset = state.clone();
        if matches!(self.quantity, Quantity::Condition | Quantity::Chain | Quantity::Limits) && wait > 0.0 {
            // The condition is only promised once its input acts.
            values = judge(&state).flat_map(|value| [lesser(value, value), f64::INFINITY]).collect();
        }
        let hold = if self.quantity == Quantity::Start { 0.0 } else { system.period + system.delay - wait };
        for step in 0..steps {
            let (input, disturbance) = &phases[2 * step / steps];
            system.advance(&mut state, input, disturbance, self.case, hold / steps as f64);
            note(&mut values, &state, 1);
        }
        match self.quantity {
            Quantity::Chain => values
                .chunks(2)
                .flat_map(|pair| [f64::INFINITY, if pair[0] >= 0.0 { pair[1] } else { f64::INFINITY }])
                .collect(),
            Quantity::Condition if system.has_unions() => {
                self.by_unions(&values, &system.alternatives(&onset, input, disturbance, self.case))
            }
            _ => values,
        }
    }

    /// The condition of a union is the best of those alternatives that the state was inside. With none, nothing is promised.
    fn by_unions(&self, values: &[f64], onset: &[[f64; 3]]) -> Vec<f64> {
        let keys = self.system.unions(self.case);
        let of_union = |key: &(usize, usize)| {
            let own: Vec<usize> = (0..keys.len()).filter(|&index| keys[index] == *key).collect();
            let inside = own
                .iter()
                .filter(|&&index| own.len() == 1 || onset[index][1] > 0.0)
                .map(|&index| [values[2 * index], values[2 * index + 1]]);
            inside.max_by(|a, b| lesser(a[0], a[1]).total_cmp(&lesser(b[0], b[1]))).unwrap_or([f64::INFINITY; 2])
        };
        keys.iter().collect::<BTreeSet<_>>().into_iter().flat_map(of_union).collect()
    }

    /// The point of the boundary that lies farthest along `direction`.
    fn extreme(&self, mut direction: Vec<f64>) -> Vec<f64> {
        for block in &self.blocks {
            let block = &mut direction[block.clone()];
            let length = block.iter().fold(0.0, |length: f64, part| length.hypot(*part));
            let even = (block.len() as f64).sqrt().recip();
            block.iter_mut().for_each(|part| *part = if length.is_normal() { *part / length } else { even });
        }
        direction
    }

    /// For each coordinate, how much each value falls along it.
    fn descents(&self, plan: &[f64], values: &[f64]) -> Vec<Vec<f64>> {
        let along = |coordinate: usize| {
            let mut nearby = plan.to_vec();
            let step = if plan[coordinate] > 0.0 { -1e-3 } else { 1e-3 };
            nearby[coordinate] += step;
            self.play(&nearby, COARSE).iter().zip(values).map(|(nearby, value)| (value - nearby) / step).collect()
        };
        (0..plan.len()).map(along).collect()
    }

    fn descend(&self, target: usize, mut best: (f64, Vec<f64>), rounds: usize) -> (f64, Vec<f64>) {
        for _ in 0..rounds {
            let descents = self.descents(&best.1, &self.play(&best.1, COARSE));
            let corner = self.extreme(descents.iter().map(|falls| falls[target]).collect());
            let part_way = |share: f64| {
                best.1.iter().zip(&corner).map(|(from, to)| from + share * (to - from)).collect::<Vec<_>>()
            };
            let tried = [1.0, 0.5, 0.2].into_iter().map(part_way).map(|plan| (self.play(&plan, COARSE)[target], plan));
            let Some(better) = tried.into_iter().find(|(value, _)| *value < best.0 - 1e-12 * best.0.abs()) else {
                break;
            };
            best = better;
        }
        best
    }

    /// The least value of each target, with its plan. The `refined` targets that come nearest to
    /// zero get `rounds` further rounds, and the nearest is named.
    fn search(&self, rng: &mut Rng, samples: usize, refined: usize, rounds: usize) -> (Vec<(f64, Vec<f64>)>, usize) {
        let centre = vec![0.0; self.blocks.last().map_or(0, |block| block.end)];
        let calm = self.play(&centre, COARSE);
        let descents = self.descents(&centre, &calm);
        let mut best: Vec<(f64, Vec<f64>)> = calm.iter().map(|&value| (value, centre.clone())).collect();
        let aimed = (0..calm.len()).map(|target| descents.iter().map(|falls| falls[target]).collect::<Vec<_>>());
        let random: Vec<Vec<f64>> = (0..samples).map(|_| centre.iter().map(|_| rng.f64() - 0.5).collect()).collect();
        for plan in aimed.chain(random).map(|direction| self.extreme(direction)) {
            for (best, value) in best.iter_mut().zip(self.play(&plan, COARSE)).filter(|(best, value)| *value < best.0) {
                *best = (value, plan.clone());
            }
        }
        let mut order: Vec<usize> = (0..best.len()).collect();
        let room = |&target: &usize| best[target].0 / (calm[target] - best[target].0).max(f64::MIN_POSITIVE);
        order.sort_by(|first, second| room(first).total_cmp(&room(second)));
        for &target in order.iter().take(refined) {
            best[target] = self.descend(target, best[target].clone(), rounds);
        }
        (best, order.first().copied().unwrap_or(0))
    }

    /// The least value found for each barrier that is present, after a thorough search.
    pub fn least(&self, rng: &mut Rng) -> Vec<f64> {
        self.refined(self.search(rng, 64, usize::MAX, 8).0)
    }

    /// The same after a short one.
    pub fn least_roughly(&self, rng: &mut Rng) -> Vec<f64> {
        self.refined(self.search(rng, 4, 2, 1).0)
    }

    fn refined(&self, found: Vec<(f64, Vec<f64>)>) -> Vec<f64> {
        let dense = |target: usize| self.play(&found[target].1, 32)[target];
        (0..found.len()).step_by(2).map(|first| dense(first).min(dense(first + 1))).collect()
    }

    /// A barrier and a value that is negative by more than the judge's own error, if a quick search finds one.
    pub fn violation(&self, rng: &mut Rng) -> Option<(usize, f64)> {
        let (found, threatened) = self.search(rng, 2, 1, 1);
        // A dip between the coarse steps would show on the target that was searched hardest.
        let suspects = found.iter().enumerate().filter(|&(target, (value, plan))| {
            *value < 0.0 || (target == threatened | 1 && self.play(plan, 16)[target] < 0.0)
        });
        suspects.into_iter().find_map(|(target, (_, plan))| {
            let value = Some(self.play(plan, DENSE)[target]).filter(|&value| value < 0.0)?;
            // The judge's error: from its steps, and from moving each number by thousands of roundings.
            let mut noise = (self.play(plan, DENSE / 2)[target] - value).min(0.0).abs();
            for _ in 0..if value.is_finite() { 8 } else { 0 } {
                let mut jiggle = |values: &[f64]| {
                    values.iter().map(|value| value * (1.0 + 2e-12 * (rng.f64() - 0.5))).collect::<Vec<_>>()
                };
                let case = Case {
                    estimate: jiggle(&self.case.estimate),
                    scalars: jiggle(&self.case.scalars),
                    ..self.case.clone()
                };
                let other = Adversary {
                    case: &case,
                    input: (jiggle(&self.input.0), self.input.1.clone()),
                    blocks: Vec::new(),
                    ..*self
                };
                noise = noise.max((other.play(&jiggle(plan), DENSE)[target] - value).abs());
            }
            (value == f64::NEG_INFINITY || value < -noise).then_some((target / 2, value))
        })
    }
}
