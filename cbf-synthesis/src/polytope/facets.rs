//! A polytope whose facets are the stages of barriers.

use cbf_verify::__private::simplex::{Multipliers, Polytope};

use crate::numbers::{Affine, Vector, rounded};
use crate::part::{Linear, Part, Role};

/// The slope that gives a facet relative degree 1.
const TILT: f64 = 2e-4;
/// Smaller slopes are dropped.
const NEGLIGIBLE: f64 = 1e-4;
/// The programs look this far past a range, so that its ends are facets like any other.
const REACH: f64 = 0.05;

#[derive(Clone, Debug)]
pub struct Barrier {
    /// h and its further stages, each with slopes of length 1.
    pub stages: Vec<Affine>,
    /// One fewer than the stages, until the last is chosen.
    pub poles: Vec<f64>,
    /// The constraint that it serves, or none if it keeps the backup within the input's limits.
    pub root: Option<usize>,
    /// Whether h is that constraint itself.
    pub is_exact: bool,
    /// How many cuts lie between it and its root.
    pub depth: usize,
    pub is_alive: bool,
}

impl Barrier {
    pub fn last(&self) -> &Affine {
        &self.stages[self.stages.len() - 1]
    }
}

fn unit(row: &Affine) -> Affine {
    row.scaled(1.0 / row.slopes.norm().max(1e-9 * row.constant.abs()).max(f64::MIN_POSITIVE))
}

/// A half-space within that of `row`, with no negligible slope.
pub fn tidied(row: &Affine) -> Affine {
    let mut row = unit(row);
    for slope in row.slopes.iter_mut().filter(|slope| slope.abs() < NEGLIGIBLE) {
        row.constant -= (1.0 + REACH) * std::mem::take(slope).abs();
    }
    row
}

/// The stages of `h` and the poles between them, if the language takes it as a barrier and they are all affine.
/// A stage needs no margin, so that is better than a tilt.
pub fn chain(part: &Part, near: &Linear, h: &Affine, poles: &[f64; 2]) -> Option<(Vec<Affine>, Vec<f64>)> {
    let (mut stages, mut chosen) = (vec![unit(h)], Vec::new());
    while stages.len() <= part.states {
        let stage = &stages[stages.len() - 1];
        let mut felt =
            part.axes.iter().zip(&stage.slopes).filter(|(_, slope)| slope.abs() > 1e-12).map(|(axis, _)| axis);
        if felt.clone().any(|axis| axis.is_driven) {
            let is_reached = near.by_input.tr_mul(&stage.slopes).amax() > 1e-6 * near.by_input.amax();
            return is_reached.then_some((stages, chosen));
        }
        if !felt.all(|axis| axis.is_plain) {
            break;
        }
        let pole = rounded(poles[chosen.len().min(1)], 3);
        let slopes = &stage.slopes * pole + near.by_axis.tr_mul(&stage.slopes);
        chosen.push(pole);
        stages.push(unit(&Affine { constant: pole * stage.constant + stage.slopes.dot(&near.drift), slopes }));
    }
    None
}

/// A half-space within that of `row`, whose rate holds an input.
pub fn tilted(part: &Part, row: &Affine) -> Affine {
    let mut row = unit(row).lowered(2.0 * TILT);
    row.slopes[part.lever()] += TILT.copysign(row.slopes[part.lever()]);
    row
}

/// Where a function is least.
pub struct Least {
    pub value: f64,
    pub point: Vector,
    /// How fast that value rises as each row is lowered.
    multipliers: Multipliers,
}

pub struct Facets {
    pub barriers: Vec<Barrier>,
    program: Polytope,
    /// The barrier of each row of the program.
    owners: Vec<usize>,
    /// Rows times programs so far.
    pub work: std::cell::Cell<f64>,
}

impl Facets {
    pub fn new(part: &Part) -> Self {
        let sides = part.axes.iter().map(|axis| {
            let ([lo, hi], reach) = (axis.side(), if axis.role == Role::Bounded { REACH } else { 0.0 });
            [lo - reach, hi + reach]
        });
        Self { barriers: Vec::new(), program: Polytope::new(sides.collect()), owners: Vec::new(), work: 0.0.into() }
    }

    /// Takes in a barrier that is new or was lowered.
    pub fn impose(&mut self, index: usize) {
        for stage in &self.barriers[index].stages {
            self.program.add(stage.constant, stage.slopes.iter().copied());
            self.owners.push(index);
        }
    }

    pub fn alive(&self) -> impl Iterator<Item = &Barrier> {
        self.barriers.iter().filter(|barrier| barrier.is_alive)
    }

    pub fn rows(&self) -> impl Iterator<Item = &Affine> {
        self.alive().flat_map(|barrier| &barrier.stages)
    }

    /// Drops the rows that no longer count, if they are many.
    pub fn compact(&mut self) {
        if self.owners.len() > 16 + 3 * self.rows().count() / 2 {
            (self.program, self.owners) = (Polytope::new(self.program.sides.clone()), Vec::new());
            let alive: Vec<usize> = (0..self.barriers.len()).filter(|&index| self.barriers[index].is_alive).collect();
            alive.into_iter().for_each(|index| self.impose(index));
        }
    }

    /// It may stop early at a bound of `enough` or more. `None` if the polytope is empty.
    pub fn least(&self, function: &Affine, enough: f64) -> Option<Least> {
        let costs = function.slopes.as_slice();
        let at = |point: &[f64]| function.constant + point.iter().zip(costs).map(|(y, cost)| y * cost).sum::<f64>();
        self.work.set(self.work.get() + (costs.len() * (60 + self.owners.len())) as f64);
        let mut vertex = self.program.corner(costs);
        self.program.optimise(&mut vertex, |point| at(point) < enough).ok()?;
        let multipliers = self.program.multipliers(&vertex);
        Some(Least { value: at(&vertex.point), point: Vector::from_vec(vertex.point), multipliers })
    }

    /// The barrier of one stage that need be lowered least to raise a least value, with the rise for each unit.
    pub fn most_telling(&self, least: &Least) -> Option<(usize, f64)> {
        let owned = least.multipliers.iter().map(|&(row, multiplier)| (self.owners[row], multiplier));
        let is_free = |barrier: &Barrier| barrier.is_alive && barrier.stages.len() == 1;
        crate::numbers::best(owned.filter(|&(owner, _)| is_free(&self.barriers[owner])), |&(_, multiplier)| multiplier)
    }

    pub fn contains(&self, point: &Vector) -> bool {
        self.rows().all(|row| row.at(point) >= -1e-7)
    }

    /// Whether the others keep every stage of a barrier above zero.
    pub fn is_redundant(&self, index: usize) -> bool {
        const ROOM: f64 = 2e-5;
        let is_clear = |stage: &Affine| self.least(stage, ROOM).is_some_and(|least| least.value >= ROOM);
        self.barriers[index].stages.iter().all(is_clear)
    }
}
