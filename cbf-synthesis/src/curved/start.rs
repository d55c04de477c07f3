//! A first shape: how near each constraint the runs of a simple law come, fitted by least squares.

use std::time::Instant;

use fastrand::Rng;
use rayon::prelude::*;

use super::basis::Basis;
use super::shape::{Curve, Shape};
use crate::law::{Law, Rest, clamped};
use crate::numbers::{Matrix, Vector, normal, vector};
use crate::part::{Part, Role, Scale};

/// A run ends when it is this far outside a constraint.
const LOST: f64 = -0.3;
const SCREENING_RUNS: usize = 120;
const REFITS: usize = 8;
const FITTING_RUNS: usize = 3000;

/// The root mean square of each state's rate.
pub fn speeds(part: &Part, rates: impl Iterator<Item = Vector>) -> Vector {
    let finite: Vec<Vector> = rates.filter(|rates| rates.sum().is_finite()).collect();
    let mean = |state: usize| finite.iter().map(|rates| rates[state].powi(2)).sum::<f64>() / finite.len().max(1) as f64;
    let speeds = vector((0..part.states).map(|state| mean(state).sqrt()));
    speeds.map(|speed| speed.max(1e-3 * speeds.max()).max(1e-9))
}

/// An affine law, in which an angle counts by its sine about the rest point.
#[derive(Clone)]
pub struct Pilot {
    law: Law,
    centre: Vector,
}

impl Pilot {
    fn wanted(&self, part: &Part, point: &Vector) -> Vector {
        let seen = |axis: usize, _| match (part.axes[axis].role, part.axes[axis].scale.half) {
            (Role::Periodic, radians) => {
                self.centre[axis] + (radians * (point[axis] - self.centre[axis])).sin() / radians
            }
            _ => point[axis],
        };
        self.law.at(&Vector::from_fn(point.len(), seen))
    }

    /// The input, drawn towards the rest input as far as the limits need.
    fn input(&self, part: &Part, rest: &Rest, point: &Vector) -> Vector {
        part.limits.iter().fold(clamped(&self.wanted(part, point)), |input, limit| {
            let (room, at_rest) = (limit.at(&input), limit.at(&rest.input));
            if room < 0.0 && at_rest > 0.0 { rest.input.lerp(&input, at_rest / (at_rest - room)) } else { input }
        })
    }
}

pub struct Runs<'a> {
    part: &'a Part,
    rest: &'a Rest,
    /// The rate of the slowest states.
    pub rate: f64,
    step: f64,
    steps: usize,
    /// After this every run ends at once.
    deadline: Instant,
}

impl<'a> Runs<'a> {
    pub fn new(part: &'a Part, rest: &'a Rest, deadline: Instant, rng: &mut Rng) -> Self {
        let speeds = speeds(part, (0..300).map(|_| part.rates(&part.random_point(rng), &part.random_input(rng), &[])));
        let rate = speeds.min().max(0.02 * speeds.max());
        let stiffness = |_| {
            let slopes = part.linearised(&part.random_point(rng), &part.random_input(rng)).by_axis;
            (&slopes * &slopes).norm().sqrt()
        };
        let stiffest = (0..20).map(stiffness).fold(0.0, f64::max);
        let duration = 8.0 / rate;
        let steps = (duration * stiffest.max(4.0 * speeds.max())).clamp(200.0, 1200.0);
        Self { part, rest, rate, step: duration / steps, steps: steps as usize, deadline }
    }

    /// The least clearance of each constraint, over a share of the duration.
    fn nearest(&self, pilot: &Pilot, start: &Vector, share: f64) -> Vector {
        let (part, mut point) = (self.part, start.clone());
        let mut least = part.clearances(&point);
        for count in 0..(share * self.steps as f64) as usize {
            if least.min() < LOST || (count % 64 == 0 && Instant::now() >= self.deadline) {
                break;
            }
            let input = pilot.input(part, self.rest, &point);
            let midway = &point + part.rates(&point, &input, &[]) * (0.5 * self.step);
            point += part.rates(&midway, &input, &[]) * self.step;
            part.confine(&mut point);
            if count % 3 == 2 {
                least = least.inf(&part.clearances(&point));
            }
        }
        least
    }

    /// Regulators, constant inputs and random laws, the one that keeps most states safe first.
    pub fn pilots(&self, known: Option<Law>, rng: &mut Rng) -> Vec<Pilot> {
        let (part, rest) = (self.part, self.rest);
        let (states, inputs) = (part.states, part.inputs.len());
        let mut laws: Vec<Law> = known.into_iter().collect();
        for effort in [0.01, 0.1, 1.0, 10.0] {
            for variant in 0..4 {
                let weights = normal(rng, states).map(|draw| if variant == 0 { 1.0 } else { (1.5 * draw).exp() });
                let gain = rest.regulator(&weights, &Vector::from_element(inputs, effort), 0.5 / self.step);
                laws.extend(gain.map(|gain| rest.law(&gain)));
            }
        }
        for count in 0..24 {
            let constant = vector((0..inputs).map(|input| f64::from(count >> input.min(8) & 1) * 2.0 - 1.0));
            let size = if count < 4 { 0.0 } else { 2.0 };
            let gain = Matrix::from_vec(inputs, states, (normal(rng, inputs * states) * size).data.into());
            let law = rest.law(&gain);
            laws.push(if count < 4 || count % 3 == 0 { Law { offset: constant, ..law } } else { law });
        }
        let mut starts: Vec<Vector> = (0..20 * SCREENING_RUNS).map(|_| part.random_point(rng)).collect();
        starts.retain(|point| part.clearances(point).min() > 0.0);
        starts.truncate(SCREENING_RUNS * states);
        // Where few states can be kept safe, those near the rest point tell the laws apart.
        starts.extend(
            (1..=SCREENING_RUNS / 4)
                .map(|count| rest.point.lerp(&part.random_point(rng), 1.0 / (1 + count / 3) as f64)),
        );
        let scored = laws.into_par_iter().map(|law| {
            let pilot = Pilot { law, centre: rest.point.clone() };
            let is_kept = |start: &&Vector| self.nearest(&pilot, start, 1.0).min() > 0.0;
            (starts.iter().filter(is_kept).count(), pilot)
        });
        let mut scored: Vec<_> = scored.collect();
        scored.sort_by_key(|(kept, _)| usize::MAX - kept);
        scored.into_iter().map(|(_, pilot)| pilot).collect()
    }

    /// Starts from all over the ranges, and more around those that stay safe, each with its least clearances.
    pub fn survey(&self, pilot: &Pilot, share: f64, rng: &mut Rng) -> Survey {
        let (part, run) = (self.part, |start: Vector| (self.nearest(pilot, &start, share), start));
        let wide = |rng: &mut Rng| {
            let mut point = part.middle().lerp(&part.random_point(rng), 1.15);
            part.confine(&mut point);
            point
        };
        let first: Vec<Vector> = (0..FITTING_RUNS / 2).map(|_| wide(rng)).chain([self.rest.point.clone()]).collect();
        let mut runs: Vec<(Vector, Vector)> = first.into_par_iter().map(run).collect();
        for _ in 0..3 {
            let safe: Vec<&Vector> = runs.iter().filter(|run| run.0.min() > 0.0).map(|run| &run.1).collect();
            let spread = (safe.len() as f64 / runs.len() as f64).powf(1.0 / part.states as f64).min(0.4);
            let near = |_| Some(rng.choice(&safe)?.lerp(&wide(rng), spread * rng.f64()));
            let more: Vec<Vector> = (0..FITTING_RUNS / 6).filter_map(near).collect();
            runs.extend(more.into_par_iter().map(run).collect::<Vec<_>>());
        }
        Survey { runs }
    }
}

/// Which constraints get a barrier of their own.
#[derive(Clone, Copy, PartialEq)]
pub enum Grouping {
    Each,
    /// Those that the others do not imply.
    Needed,
    /// They all share one.
    Single,
}

pub struct Survey {
    /// The least clearances, and the start.
    runs: Vec<(Vector, Vector)>,
}

impl Survey {
    /// The part, scaled anew along each state of which the safe runs fill little.
    pub fn zoomed(&self, part: &Part) -> Part {
        let mut zoomed = part.clone();
        for (place, axis) in zoomed.axes.iter_mut().enumerate().filter(|(_, axis)| axis.role == Role::Bounded) {
            let safe = self.runs.iter().filter(|run| run.0.min() > 0.0).map(|run| run.1[place]);
            let [lo, hi] = safe.fold([f64::MAX, f64::MIN], |[lo, hi], y| [lo.min(y), hi.max(y)]);
            let spare = 0.2 * (hi - lo) + 0.01;
            if lo < hi && hi - lo < 1.25 {
                axis.scale =
                    Scale::short([(lo - spare).max(-1.0), (hi + spare).min(1.0)].map(|end| axis.scale.raw(end)));
            }
        }
        zoomed
    }

    /// Infinity for each constraint that no start breaks alone, and else 0.
    fn implied(&self, part: &Part) -> Vector {
        let starts: Vec<Vector> = self.runs.iter().map(|run| part.clearances(&run.1)).collect();
        let mut implied = Vector::zeros(part.constraints.len());
        for constraint in (0..implied.len()).rev() {
            implied[constraint] = f64::INFINITY;
            if starts.iter().any(|start| start[constraint] < 0.0 && (start + &implied).min() >= 0.0) {
                implied[constraint] = 0.0;
            }
        }
        implied
    }

    /// The constraints that each of at most `most` barriers stands for. One that no run meets first needs none.
    pub fn groups(&self, part: &Part, grouping: Grouping, most: usize) -> Vec<Vec<usize>> {
        let (mut counts, most) =
            (vec![0_usize; part.constraints.len()], if grouping == Grouping::Single { 1 } else { most });
        let implied = if grouping == Grouping::Each { Vector::zeros(counts.len()) } else { self.implied(part) };
        self.runs
            .iter()
            .filter(|run| run.0.min().abs() < -LOST)
            .for_each(|run| counts[(&run.0 + &implied).imin()] += 1);
        let mut order: Vec<usize> = (0..counts.len()).collect();
        order.sort_by_key(|&constraint| usize::MAX - counts[constraint]);
        let total: usize = counts.iter().sum();
        let needed = order.iter().filter(|&&constraint| 100 * counts[constraint] > total).count().clamp(1, most);
        let mut groups: Vec<Vec<usize>> = order[..needed].iter().map(|&constraint| vec![constraint]).collect();
        for (index, &constraint) in order[needed..].iter().enumerate().filter(|&(_, &own)| 100 * counts[own] > total) {
            groups[needed - 1 - index % needed].push(constraint);
        }
        groups.sort();
        groups
    }

    /// `part` is the one that was surveyed, and the shape is for `zoomed`.
    pub fn shape(
        &self,
        [part, zoomed]: [&Part; 2],
        basis: &Basis,
        pilot: &Pilot,
        gamma: f64,
        groups: &[Vec<usize>],
    ) -> Option<Shape> {
        let kept: Vec<_> = self
            .runs
            .iter()
            .map(|(least, start)| (least, start, part.rescaled(start, zoomed)))
            .filter(|run| run.2.amax() < 1.6)
            .collect();
        let values: Vec<Vector> = kept.iter().map(|run| basis.values(&run.2)).collect();
        let fit = |terms: usize, target: &dyn Fn(usize) -> (f64, f64)| {
            let (mut gram, mut right) = (Matrix::identity(terms, terms) * 1e-2, Vector::zeros(terms));
            for (index, values) in values.iter().enumerate() {
                let ((value, weight), values) = (target(index), values.rows(0, terms));
                gram.syger(weight, &values, &values, 1.0);
                right.axpy(weight * value, &values, 1.0);
            }
            Some(gram.cholesky()?.solve(&right))
        };
        let own = |group: &[usize], index: usize| group.iter().map(|&own| kept[index].0[own]).fold(1.0, f64::min);
        // Of each barrier and each lost run: how hard that barrier must shut the run's start out.
        let (mut pressures, mut curves) = (vec![vec![0.0; kept.len()]; groups.len()], Vec::new());
        for _ in 0..REFITS {
            let curve = |(group, pressures): (&Vec<usize>, &Vec<f64>)| {
                let target = |index: usize| match (own(group, index), kept[index].0.min()) {
                    (_, least) if pressures[index] > 0.0 => (least.max(-0.1), pressures[index]),
                    // A run that was lost elsewhere tells little of this constraint.
                    (own, least) if least < LOST && own > least => (own.max(LOST), 0.01),
                    (own, _) => (own.max(LOST), 1.0 / (1.0 + (own / 0.2).powi(2))),
                };
                Some(Curve { coefficients: fit(basis.len(), &target)?, gamma, root: group[0] })
            };
            curves = groups.iter().zip(&pressures).map(curve).collect::<Option<_>>()?;
            for index in (0..kept.len()).filter(|&index| kept[index].0.min() < 0.0) {
                let levels = vector(curves.iter().map(|curve| curve.coefficients.dot(&values[index])));
                if levels.min() > 0.0 {
                    let barrier =
                        vector(groups.iter().zip(&levels).map(|(group, level)| own(group, index) + level)).imin();
                    pressures[barrier][index] = 2.0 * pressures[barrier][index] + 1.0;
                }
            }
        }
        let backup = (0..part.inputs.len())
            .map(|input| fit(basis.len_up_to(1), &|index| (pilot.wanted(part, kept[index].1)[input], 100.0)));
        Some(Shape { curves, backup: backup.collect::<Option<_>>()? })
    }
}
