//! A plan as a vector of numbers, and how good its polytope is.

use fastrand::Rng;
use rayon::prelude::*;

use super::cuts::{Cutter, FASTEST, Plan, Setting};
use crate::law::{Law, Rest};
use crate::numbers::{Affine, Matrix, Vector, vector};
use crate::part::Part;

/// A law with more gains than this is tuned through its regulator's weights alone.
const MOST_FREE_GAINS: usize = 24;
/// A barrier must add about this share of the volume to be worth its cost.
const PRICE: f64 = 1.5e-4;
/// Slow poles widen what is admitted but keep the state from its edge, so what it can reach counts this much.
const REACH_WEIGHT: f64 = 0.15;
const RAYS: usize = 1500;
/// The scores of a plan that cannot be built, and below which it has too many barriers.
const FAILED: f64 = -1e3;
pub const CROWDED: f64 = -100.0;

/// How a plan is written as a vector: the logarithms of two γ, two poles, the tolerance and the regulator's weights,
/// then changes to the law's offset and perhaps to its gain.
pub struct Genes<'a> {
    pub part: &'a Part,
    pub rest: &'a Rest,
}

impl Genes<'_> {
    const HEAD: usize = 5;

    pub fn start(&self, rate: f64, input_weight: f64) -> Vector {
        let (states, inputs) = (self.part.states, self.part.inputs.len());
        let gains = Some(inputs * self.part.axes.len()).filter(|&count| count <= MOST_FREE_GAINS).unwrap_or(0);
        let logs = [vec![rate; 4], vec![0.004], vec![1.0; states], vec![input_weight; inputs]].concat();
        vector(logs.into_iter().map(f64::ln).chain(vec![0.0; inputs + gains]))
    }

    pub fn plan(&self, genes: &Vector) -> Option<Plan> {
        let (states, inputs) = (self.part.states, self.part.inputs.len());
        let rate = |index: usize| genes[index].exp().min(FASTEST / (self.part.period + self.part.delay));
        let weights = |first: usize, count: usize| {
            genes.rows(Self::HEAD + first, count).map(|gene| gene.clamp(-14.0, 14.0).exp())
        };
        let Law { mut offset, mut gain } =
            self.rest.law(&self.rest.regulator(&weights(0, states), &weights(states, inputs), rate(1))?);
        let changes = &genes.as_slice()[Self::HEAD + states + inputs..];
        for input in 0..inputs {
            let size = 0.1 * gain.row(input).norm().max(0.3);
            offset[input] += 0.3 * size * changes[input];
            for (axis, change) in changes[inputs..].iter().skip(input).step_by(inputs).enumerate() {
                gain[(input, axis)] += size * change;
                offset[input] -= size * change * self.rest.point[axis];
            }
        }
        let (gammas, poles) = ([rate(0), rate(1)], [rate(2), rate(3)]);
        Some(Plan { law: Law { offset, gain }, gammas, poles, tolerance: genes[4].exp().min(0.1) })
    }
}

/// Rays from the rest point to the edge of the ranges, one through each of some random points.
pub struct Rays {
    ends: Matrix,
    dimension: i32,
}

impl Rays {
    pub fn new(part: &Part, centre: &Vector, rng: &mut Rng) -> Self {
        let ray = |_| {
            let way = part.random_point(rng) - centre;
            let room = |axis: usize| (part.axes[axis].side()[usize::from(way[axis] > 0.0)] - centre[axis]) / way[axis];
            &way * (0..way.len()).filter(|&axis| way[axis] != 0.0).map(room).fold(f64::INFINITY, f64::min)
        };
        let dimension = part.axes.iter().filter(|axis| axis.range[0] < axis.range[1]).count() as i32;
        Self { ends: Matrix::from_columns(&(0..RAYS).map(ray).collect::<Vec<_>>()).transpose(), dimension }
    }

    /// The share of the ranges where no row is negative. A ray of which the share t is inside counts as tⁿ.
    fn share(&self, centre: &Vector, rows: &[Affine]) -> f64 {
        let mut reach = Vector::from_element(RAYS, 1.0);
        for row in rows {
            let room = row.at(centre).max(1e-9);
            reach.zip_apply(&(&self.ends * &row.slopes), |reach, rise| *reach = reach.max(-rise / room));
        }
        reach.map(|reach| reach.powi(-self.dimension)).mean()
    }
}

/// Scores plans by the volume of their polytopes.
pub struct Tuner<'a> {
    pub setting: Setting<'a>,
    pub genes: &'a Genes<'a>,
    pub rays: &'a Rays,
}

impl Tuner<'_> {
    /// A mean of the logarithms of two shares: what is admitted, and what the filter lets the estimate reach.
    fn volume(&self, cutter: &Cutter) -> f64 {
        let ([admitted, held], centre) = (cutter.rows(), &self.setting.rest.point);
        let weight = if self.setting.caution < 1.0 { 1.0 } else { REACH_WEIGHT };
        let reached = self.rays.share(centre, &[&admitted[..], &held].concat());
        (1.0 - weight) * self.rays.share(centre, &admitted).ln() + weight * reached.ln()
    }

    /// The score, and the work that it took.
    pub fn score(&self, candidate: &Vector) -> (f64, f64) {
        let most_barriers = self.setting.most_barriers;
        let Some(plan) = self.genes.plan(candidate) else { return (FAILED, 1e4) };
        let mut cutter = Cutter::new(&self.setting, &plan);
        let score = cutter.run().map_or(FAILED, |()| {
            let count = cutter.facets.alive().count();
            let excess =
                if count > most_barriers { 3.0 * (count as f64 / most_barriers as f64).ln() - CROWDED } else { 0.0 };
            self.volume(&cutter) - PRICE * count as f64 - excess
        });
        (score.max(FAILED), 3e4 + cutter.facets.work.get() + (RAYS * cutter.facets.rows().count()) as f64 / 4.0)
    }

    /// The same for the constraints' own barriers, less what their conditions fall short by.
    pub fn uncut_score(&self, candidate: &Vector) -> (f64, f64) {
        let Some(plan) = self.genes.plan(candidate) else { return (FAILED, 1e4) };
        let mut cutter = Cutter::new(&self.setting, &plan);
        let score = cutter
            .shortfall()
            .map_or(FAILED, |shortfall| self.volume(&cutter) - 30.0 * shortfall.ln_1p() - f64::from(shortfall > 0.0));
        (score.max(FAILED), 3e4 + cutter.facets.work.get())
    }

    /// Those that can be built, the best first.
    pub fn ranked(&self, candidates: impl IntoIterator<Item = Vector>) -> Vec<Vector> {
        let candidates: Vec<Vector> = candidates.into_iter().collect();
        let mut scored: Vec<_> = candidates.into_par_iter().map(|own| (self.score(&own).0, own)).collect();
        scored.sort_by(|a, b| b.0.total_cmp(&a.0));
        scored.into_iter().filter(|own| own.0 > FAILED).map(|own| own.1).collect()
    }
}
