//! Cuts a polytope down until a law certifies every facet's condition everywhere in it.
//!
//! The condition of a flat barrier is a half-space. Where the polytope reaches outside that, it becomes a barrier in
//! turn. For a linear system with no errors this is the maximal admissible set of the Euler map with the step 1/γ.

use std::collections::VecDeque;
use std::time::Instant;

use super::condition::{BOUNDS, Margins, Piece};
use super::facets::{Barrier, Facets, Least, chain, tidied, tilted};
use crate::law::{Law, Rest, clamped};
use crate::numbers::{Affine, Vector, rounded};
use crate::part::{Constraint, Linear, Part, Role};

/// A cut goes this much deeper than it must, so that cutting ends.
const OVERCUT: f64 = 2e-4;
/// Before a barrier is cut for, its last pole is tried at these multiples.
const RUNGS: [f64; 3] = [1.0, 2.5, 0.4];
/// No pole is above this, over the period.
pub const FASTEST: f64 = 0.7;
/// With more inputs, the law is kept from saturating, since each doubles the pieces.
const MOST_SATURATING: usize = 2;

/// What the search chooses.
#[derive(Clone, Debug)]
pub struct Plan {
    pub law: Law,
    /// The last pole of a constraint's own barrier, and of a cut.
    pub gammas: [f64; 2],
    /// The first pole of a longer chain, and its further ones.
    pub poles: [f64; 2],
    /// A facet is moved this far at most, in place of adding one.
    pub tolerance: f64,
}

/// What every plan is built under.
pub struct Setting<'a> {
    pub part: &'a Part,
    pub rest: &'a Rest,
    /// What each condition must have to spare, as a distance.
    pub slack: f64,
    /// The share of the errors under which the filter must certify an input. Beyond that, the backup keeps the set.
    pub caution: f64,
    pub most_barriers: usize,
    /// Where curved dynamics and constraints are looked at, besides where the programs lead.
    pub probes: Vec<Vector>,
    pub deadline: Instant,
}

pub struct Cutter<'a> {
    setting: &'a Setting<'a>,
    plan: &'a Plan,
    margins: Margins<'a>,
    /// The dynamics near each probe.
    probed: Vec<(&'a Vector, Linear)>,
    pub facets: Facets,
    pending: VecDeque<usize>,
}

/// A half-space that the polytope must lie in, and does not.
struct Breach {
    row: Affine,
    least: Least,
}

impl<'a> Cutter<'a> {
    pub fn new(setting: &'a Setting<'a>, plan: &'a Plan) -> Self {
        let part = setting.part;
        let near = |point: &'a Vector| (point, part.linearised(point, &clamped(&plan.law.at(point))));
        let probed = setting.probes.iter().filter(|_| !part.is_linear).map(near).collect();
        Self {
            setting,
            plan,
            margins: Margins::new(part, setting.caution),
            probed,
            facets: Facets::new(part),
            pending: VecDeque::new(),
        }
    }

    fn saturates(&self) -> bool {
        self.setting.part.inputs.len() <= MOST_SATURATING && self.setting.part.limits.is_empty()
    }

    /// `None` if that cuts off the rest point, which is sure to end with nothing.
    fn add(&mut self, row: &Affine, root: Option<usize>, is_exact: bool, depth: usize) -> Option<()> {
        let (Setting { part, rest, .. }, row) = (self.setting, if is_exact { row.clone() } else { tidied(row) });
        let (stages, poles, is_exact) = match chain(part, &rest.linear, &row, &self.plan.poles) {
            Some((stages, poles)) => (stages, poles, is_exact),
            None => (vec![tilted(part, &row)], Vec::new(), false),
        };
        stages.iter().all(|stage| stage.at(&rest.point) > 0.0).then_some(())?;
        self.facets.barriers.push(Barrier { stages, poles, root, is_exact, depth, is_alive: true });
        self.facets.impose(self.facets.barriers.len() - 1);
        self.pending.push_back(self.facets.barriers.len() - 1);
        Some(())
    }

    /// Moves a barrier of one stage inward. Its own condition is then in doubt.
    fn lower(&mut self, index: usize, amount: f64) -> Option<()> {
        let barrier = &mut self.facets.barriers[index];
        barrier.stages[0].constant -= amount;
        (barrier.is_exact, barrier.poles) = (false, Vec::new());
        (barrier.stages[0].at(&self.setting.rest.point) > 0.0).then_some(())?;
        self.facets.impose(index);
        if !self.pending.contains(&index) {
            self.pending.push_back(index);
        }
        Some(())
    }

    /// Takes away the point where a row is least, by moving a facet a little or by adding the row.
    fn mend(&mut self, Breach { row, least }: Breach, root: Option<usize>, depth: usize) -> Option<()> {
        let shift = self.facets.most_telling(&least).map(|(owner, rise)| (owner, OVERCUT - least.value / rise));
        match shift.filter(|&(_, amount)| amount <= self.plan.tolerance) {
            Some((owner, amount)) => self.lower(owner, amount),
            None => self.add(&row.clone().lowered(OVERCUT * row.slopes.norm()), root, false, depth),
        }
    }

    /// Follows tangents downhill from each probe. `tangent` gives the function's own near a point.
    fn breach(&self, tangent: impl Fn(&Linear) -> Affine) -> Option<Breach> {
        let part = self.setting.part;
        let of_row = |row: Affine| {
            self.facets.least(&row, 0.0).filter(|least| least.value < 0.0).map(|least| Breach { row, least })
        };
        if part.is_linear {
            return of_row(tangent(&self.setting.rest.linear));
        }
        let from = |(probe, near): &(&Vector, Linear)| {
            let (mut row, mut point) = (tangent(near), self.facets.contains(probe).then(|| (*probe).clone()));
            for step in 0..4 {
                if point.as_ref().is_some_and(|point| row.at(point) < 0.0) {
                    return of_row(row);
                }
                let vertex = self.facets.least(&row, f64::INFINITY).filter(|_| step < 3)?;
                if vertex.value > 0.3 * row.slopes.norm() || point.as_ref() == Some(&vertex.point) {
                    break;
                }
                row = tangent(&part.linearised(&vertex.point, &clamped(&self.plan.law.at(&vertex.point))));
                point = Some(vertex.point);
            }
            None
        };
        self.probed.iter().find_map(from)
    }

    /// Where a function of the input's piece is negative under the clamped law.
    fn clamped_breach(&self, row: impl Fn(&Linear, Piece) -> Affine) -> Option<Breach> {
        let pieces = if self.saturates() { 1 << self.setting.part.inputs.len() } else { 1 };
        let breach = (0..pieces).find_map(|piece| self.breach(|near| row(near, Piece::Law(piece))))?;
        // The pieces overstate the harm of an input that is saturated the wrong way.
        (!self.saturates() || self.breach(|near| row(near, Piece::Worst)).is_some()).then_some(breach)
    }

    fn breaches(&self, index: usize, gamma: f64) -> impl Iterator<Item = Breach> {
        let (last, law, slack) = (self.facets.barriers[index].last(), &self.plan.law, self.setting.slack * gamma);
        let of_filter = move |bound| {
            self.clamped_breach(|near, piece| self.margins.bound(last, gamma, near, law, bound, piece).lowered(slack))
        };
        let of_proof = move |bound| {
            self.clamped_breach(|near, piece| self.margins.kept(last, near, law, bound, piece).lowered(slack))
        };
        (0..BOUNDS.len())
            .filter_map(of_filter)
            .chain((0..2).filter(|_| self.setting.caution < 1.0).filter_map(of_proof))
    }

    fn condition_breach(&self, index: usize, gamma: f64) -> Option<Breach> {
        self.breaches(index, gamma).next()
    }

    fn drop_redundant(&mut self) {
        for index in 0..self.facets.barriers.len() {
            self.facets.barriers[index].is_alive =
                self.facets.barriers[index].is_alive && !self.facets.is_redundant(index);
        }
    }

    /// In place of [`Self::run`]: what the conditions fall short by with no cut, over what the input can do.
    pub fn shortfall(&mut self) -> Option<f64> {
        self.begin()?;
        self.drop_redundant();
        let (gamma, mut sum) = (self.pole(self.plan.gammas[0]), 0.0);
        for index in
            (0..self.facets.barriers.len()).filter(|&index| self.facets.barriers[index].is_alive).collect::<Vec<_>>()
        {
            sum -= self.breaches(index, gamma).map(|breach| breach.least.value).sum::<f64>();
            self.facets.barriers[index].poles.push(gamma);
        }
        Some(sum / self.setting.rest.linear.by_input.norm())
    }

    /// The rows of the estimates that are admitted, and the further rows that the filter holds the estimate within.
    pub fn rows(&self) -> [Vec<Affine>; 2] {
        let held = |barrier: &Barrier| {
            let standoff = self.margins.standoff(barrier.last(), *barrier.poles.last()?, &self.setting.rest.linear);
            Some(barrier.last().clone().lowered(standoff))
        };
        let admitted = self.facets.rows().map(|row| self.margins.at_any_estimate(row.clone()));
        [admitted.collect(), self.facets.alive().filter_map(held).collect()]
    }

    fn pole(&self, wanted: f64) -> f64 {
        let part = self.setting.part;
        rounded(wanted.min(FASTEST / (part.period + part.delay)), 3)
    }

    /// Gives a barrier its last pole, and cuts until its condition holds.
    fn settle(&mut self, index: usize) -> Option<()> {
        let &Barrier { root, depth, .. } = &self.facets.barriers[index];
        let gammas = RUNGS.map(|rung| self.pole(rung * self.plan.gammas[depth.min(1)]));
        for _ in 0..40 {
            let breach = self.condition_breach(index, gammas[0]);
            let holds = |&gamma: &f64| self.condition_breach(index, gamma).is_none();
            let held = if breach.is_none() { Some(gammas[0]) } else { gammas[1..].iter().copied().find(holds) };
            if let Some(gamma) = held {
                self.facets.barriers[index].poles.push(gamma);
                return Some(());
            }
            self.mend(breach?, root, depth + 1)?;
            if self.pending.contains(&index) {
                return Some(());
            }
        }
        None
    }

    /// Where the way from the rest point to `outside` meets the edge of a curved constraint: its tangent there.
    fn tangent(&self, constraint: &Constraint, outside: Vector) -> Affine {
        let (part, mut ends) = (self.setting.part, [self.setting.rest.point.clone(), outside]);
        for _ in 0..20 {
            let middle = (&ends[0] + &ends[1]) / 2.0;
            let is_outside = part.clearance(constraint, &middle).at(&middle) < 0.0;
            ends[usize::from(is_outside)] = middle;
        }
        part.clearance(constraint, &ends[0])
    }

    /// Cuts until no point is found that is too near the edge of a curved constraint.
    fn keep_curved(&mut self, root: usize, constraint: &Constraint) -> Option<()> {
        let Setting { part, probes, slack, .. } = self.setting;
        for probe in probes {
            let mut point = probe.clone();
            for _ in 0..8 {
                let mut row = part.clearance(constraint, &point);
                if self.facets.contains(&point) && row.at(&point) < *slack {
                    row = self.tangent(constraint, point);
                    self.add(&row.clone().lowered(2.0 * slack + self.plan.tolerance), Some(root), false, 0)?;
                }
                point = self.facets.least(&row, f64::INFINITY)?.point;
            }
        }
        Some(())
    }

    /// Adds the constraints, and what keeps the law admissible.
    fn begin(&mut self) -> Option<()> {
        let (Setting { part, rest, .. }, law) = (self.setting, &self.plan.law);
        for (root, constraint) in part.constraints.iter().enumerate().filter(|(_, own)| own.is_affine) {
            let row = part.clearance(constraint, &rest.point);
            let is_same =
                |other: &Affine| (&other.slopes - &row.slopes).amax() + (other.constant - row.constant).abs() < 1e-12;
            if !self.facets.rows().any(is_same) {
                self.add(&row, Some(root), true, 0)?;
            }
        }
        // A flat barrier is not periodic, so it confines an angle to one turn.
        let turns = (0..part.states).filter(|&axis| part.axes[axis].role == Role::Periodic);
        let unit = |axis: usize| Vector::from_fn(part.axes.len(), |other, _| f64::from(other == axis));
        let mut rows: Vec<Affine> = turns
            .flat_map(|axis| [1.0, -1.0].map(|sign| Affine { constant: 0.99, slopes: unit(axis) * sign }))
            .collect();
        if !self.saturates() {
            let ends = (0..part.inputs.len())
                .flat_map(|input| [1.0, -1.0].map(|sign| law.row(input).scaled(sign).lowered(-1.0)));
            let limits = part
                .limits
                .iter()
                .map(|limit| Affine { constant: limit.at(&law.offset), slopes: law.gain.tr_mul(&limit.slopes) });
            rows.extend(ends.chain(limits).map(|row| self.margins.at_any_estimate(row).lowered(self.setting.slack)));
        }
        rows.iter().try_for_each(|row| self.add(row, None, false, 0))?;
        let mut curved = part.constraints.iter().enumerate().filter(|(_, own)| !own.is_affine);
        curved.try_for_each(|(root, constraint)| self.keep_curved(root, constraint))
    }

    /// `None` if nothing is left, or if it takes far too many barriers.
    pub fn run(&mut self) -> Option<()> {
        self.begin()?;
        let most = 2 * self.setting.most_barriers + 2 * self.setting.part.constraints.len();
        for _ in 0..4 * most + 100 {
            let Some(index) = self.pending.pop_front() else {
                self.drop_redundant();
                return self.facets.least(self.facets.rows().next()?, 0.0).map(|_| ());
            };
            if self.facets.is_redundant(index) {
                self.facets.barriers[index].is_alive = false;
                self.facets.compact();
                continue;
            }
            self.settle(index)?;
            (self.facets.alive().count() <= most && Instant::now() < self.setting.deadline).then_some(())?;
        }
        None
    }

    /// Raises each last pole as far as its condition holds, so that the filter steps in later.
    pub fn quicken(&mut self) {
        for index in
            (0..self.facets.barriers.len()).filter(|&index| self.facets.barriers[index].is_alive).collect::<Vec<_>>()
        {
            let mut gamma = self.facets.barriers[index].poles.pop().expect("it is settled");
            for factor in [2.0, 2.0, 1.4, 1.2, 1.1] {
                let faster = self.pole(factor * gamma);
                gamma = if self.condition_breach(index, faster).is_none() { faster } else { gamma };
            }
            self.facets.barriers[index].poles.push(gamma);
        }
    }
}
