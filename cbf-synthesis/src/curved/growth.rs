//! Grows a shape's volume while its conditions are held at samples, with a memory of the hardest.

use std::collections::BTreeSet;
use std::time::Instant;

use fastrand::Rng;
use rayon::prelude::*;

use super::basis::Basis;
use super::exterior;
use super::rows::{Demands, Examiner, Row};
use super::samples::{BAND, Sample, Sampler, surroundings};
use super::shape::{Curve, Level, Shape};
use super::start::speeds;
use super::step::{Layout, Model};
use crate::judge::Doubt;
use crate::law::clamped;
use crate::numbers::{Matrix, Vector, geometric, normal, vector};
use crate::part::{Part, Role};

const BATCH: usize = 64;
/// The share of the volume that a factor of e in every γ is worth. With none, the filter would step in very early.
const REWARD: f64 = 0.006;
/// The cost of large coefficients of high degree, which slow the proof.
const RIDGE: f64 = 2e-5;
/// The backup may change this many times as much in a step as a face moves.
const BACKUP_PACE: f64 = 8.0;
/// The sum of the squares of the shortfalls that any step may cause.
const HARMLESS: f64 = 0.5;
const GAMMA_PACE: f64 = 10.0;

#[derive(Clone)]
pub struct Growth<'a> {
    pub part: &'a Part,
    pub shape: Shape,
    pub demands: Demands,
    /// The samples that came nearest to failing.
    pub hard: Vec<Sample>,
    /// The latest samples, and the volume that they show.
    pub samples: Vec<Sample>,
    pub volume: f64,
    /// The least γ. With less, the filter would hardly let the state near the edge.
    slowest: f64,
    window: Vec<[f64; 2]>,
    /// The share of the window that is safe.
    fill: f64,
    /// For each barrier, the steps since it last had a face.
    idle: Vec<usize>,
}

impl<'a> Growth<'a> {
    pub fn new(part: &'a Part, shape: Shape, spare: f64) -> Self {
        let (demands, idle) =
            (Demands { spare, speeds: Vector::zeros(0), sore: Vec::new() }, vec![0; shape.curves.len()]);
        let (hard, samples, slowest) = (Vec::new(), Vec::new(), shape.curves[0].gamma / 14.0);
        Self { part, shape, demands, hard, samples, volume: 0.0, slowest, window: surroundings(part), fill: 0.3, idle }
    }

    fn sampler<'b>(&'b self, basis: &'b Basis) -> Sampler<'b> {
        Sampler { part: self.part, basis, shape: &self.shape }
    }

    fn examiner<'b>(&'b self, basis: &'b Basis) -> Examiner<'b> {
        let (state_errors, input_errors) = (self.part.state_errors(), self.part.input_errors());
        Examiner { sampler: self.sampler(basis), demands: &self.demands, state_errors, input_errors }
    }

    /// Draws about `wanted` samples inside, with those on the faces, and follows the hard ones. `None` if the set is gone.
    pub fn resample(&mut self, basis: &Basis, wanted: usize, rng: &mut Rng) -> Option<()> {
        let (sampler, all, seed) = (self.sampler(basis), surroundings(self.part), rng.u64(..));
        let has_ends = self.part.axes.iter().any(|axis| matches!(axis.role, Role::Assumed | Role::Parameter));
        let batches = ((wanted as f64 / self.fill.max(0.04)) as usize).div_ceil(BATCH);
        let fresh = (0..batches).into_par_iter().flat_map_iter(|batch| {
            let (mut rng, mut samples) = (Rng::with_seed(seed.wrapping_add(batch as u64).rotate_left(32)), Vec::new());
            (0..BATCH).for_each(|_| sampler.draw(&self.window, true, &mut rng, &mut samples));
            (0..BATCH / 6).for_each(|_| sampler.draw(&all, false, &mut rng, &mut samples));
            (0..usize::from(has_ends) * BATCH / 3)
                .for_each(|_| sampler.draw(&self.window, false, &mut rng, &mut samples));
            samples
        });
        let followed = self.hard.par_iter().enumerate().flat_map_iter(|(index, sample)| {
            let mut rng = Rng::with_seed(seed.wrapping_add(index as u64).rotate_left(16));
            let moved = &sample.point + normal(&mut rng, all.len()) * geometric([0.002, 0.06], rng.f64());
            let faces = sample.faces.iter().copied().filter(|_| rng.u8(..4) > 0).collect();
            [sampler.snapped(sample.point.clone(), sample.faces.clone()), sampler.snapped(moved, faces)]
                .into_iter()
                .flatten()
        });
        let mut samples: Vec<Sample> = fresh.chain(followed).collect();
        samples.retain(|sample| sample.point.iter().zip(&all).all(|(y, [lo, hi])| (lo - 0.1..=hi + 0.1).contains(y)));

        let inside = samples.iter().filter(|sample| sample.is_fair && sample.faces.is_empty()).count();
        self.fill = inside as f64 / (batches * BATCH) as f64;
        self.volume =
            self.fill * self.window.iter().map(|[lo, hi]| hi - lo).filter(|&width| width > 0.0).product::<f64>();
        for (axis, side) in
            self.window.iter_mut().enumerate().filter(|(axis, _)| self.part.axes[*axis].role == Role::Bounded)
        {
            let [lo, hi] = samples
                .iter()
                .fold([f64::MAX, f64::MIN], |[lo, hi], own| [lo.min(own.point[axis]), hi.max(own.point[axis])]);
            *side = [(lo - 0.15).max(all[axis][0]), (hi + 0.15).min(all[axis][1])];
        }
        self.samples = samples;
        (inside > 3).then_some(())
    }

    fn inside(&self) -> impl Iterator<Item = &Vector> {
        self.samples.iter().filter(|sample| sample.is_fair && sample.faces.is_empty()).map(|sample| &sample.point)
    }

    fn face(&self, barrier: usize) -> impl Iterator<Item = &Vector> {
        self.samples
            .iter()
            .filter(move |sample| sample.is_fair && sample.faces == [barrier])
            .map(|sample| &sample.point)
    }

    fn measure_speeds(&mut self, basis: &Basis) {
        let rates = |point| self.part.rates(point, &clamped(&self.shape.wanted(basis.values(point).as_slice())), &[]);
        self.demands.speeds = speeds(self.part, self.inside().map(rates));
    }

    /// The rows of all samples. It keeps the hardest sample of each small cell, up to `most`.
    fn examine(&mut self, basis: &Basis, most: usize) -> Vec<Row> {
        let examiner = self.examiner(basis);
        let rows: Vec<Vec<Row>> = self.samples.par_iter().map(|sample| examiner.rows(sample)).collect();
        let mut ranked: Vec<(f64, &Sample)> =
            rows.iter().zip(&self.samples).filter_map(|(rows, sample)| Some((worst(rows)?, sample))).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (mut cells, width) = (BTreeSet::new(), 0.015 * (self.part.axes.len() as f64 - 0.5).powi(2));
        let is_new = |sample: &&Sample| {
            cells.insert((
                sample.point.iter().map(|y| (y / width).floor() as i32).collect::<Vec<_>>(),
                sample.faces.len(),
            ))
        };
        self.hard = ranked.into_iter().map(|(_, sample)| sample).filter(is_new).take(most).cloned().collect();
        rows.into_iter().flatten().collect()
    }

    fn layout(&self) -> Layout {
        let Shape { curves, backup } = &self.shape;
        Layout {
            barriers: curves.len(),
            barrier_terms: curves[0].coefficients.len(),
            inputs: backup.len(),
            backup_terms: backup[0].len(),
        }
    }

    /// How large a step is, as the mean square of how far the faces move; the slope of ln(volume); the area over the
    /// volume; and for each barrier the slope of its steepness.
    fn geometry(&self, basis: &Basis) -> (Matrix, Vector, f64, Vec<Vector>) {
        let (layout, states, terms) = (self.layout(), self.part.states, basis.len());
        let (mut metric, mut gain) = (Matrix::zeros(layout.len(), layout.len()), Vector::zeros(layout.len()));
        let (mut overall, few) = (Matrix::identity(terms, terms) * 1e-2, self.inside().count().min(150));
        for point in self.inside().take(few) {
            let mut table = basis.sloped(point, states);
            table.columns_mut(1, states).scale_mut(0.3);
            overall.gemm(1.0, &table, &table.transpose(), 1.0);
        }
        overall /= few as f64;
        let count =
            self.samples.iter().filter(|sample| sample.is_fair && !sample.faces.is_empty()).count().max(1) as f64;
        let area = count / (2.0 * BAND * self.inside().count() as f64);
        let of_face = |(barrier, curve): (usize, &Curve)| {
            let (mut own, mut gain, mut steepness) =
                (&overall * (0.1 / layout.barriers as f64), Vector::zeros(terms), Vector::zeros(terms));
            for point in self.face(barrier) {
                let table = basis.sloped(point, states);
                let slopes = Level::new(&curve.coefficients, &table).slopes;
                let shift = table.column(0) / slopes.norm().max(0.2);
                own.ger(1.0 / count, &shift, &shift, 1.0);
                gain.axpy(area / count, &shift, 1.0);
                steepness += table.columns(1, states) * &slopes / slopes.norm().max(1e-9);
            }
            (own, gain, steepness / self.face(barrier).count().max(1) as f64)
        };
        let faces: Vec<_> = self.shape.curves.par_iter().enumerate().map(of_face).collect();
        for (barrier, (own, own_gain, _)) in faces.iter().enumerate() {
            let place = layout.barrier(barrier);
            metric.view_mut((place, place), (terms, terms)).copy_from(own);
            metric[(place + terms, place + terms)] = GAMMA_PACE.powi(-2) / layout.barriers as f64;
            gain.rows_mut(place, terms).copy_from(own_gain);
            gain[place + terms] = REWARD / layout.barriers as f64;
        }
        for (input, own) in self.shape.backup.iter().enumerate() {
            let size = (layout.backup_terms, layout.backup_terms);
            let strength = (overall.view((0, 0), size) * own).dot(own).sqrt().max(1.0);
            let place = layout.input(input);
            metric
                .view_mut((place, place), size)
                .copy_from(&(overall.view((0, 0), size) / (BACKUP_PACE * strength).powi(2)));
        }
        (metric, gain, area, faces.into_iter().map(|face| face.2).collect())
    }

    /// Takes a step in which free faces move about `pace`.
    fn advance(&mut self, basis: &Basis, mut rows: Vec<Row>, [pace, penalty]: [f64; 2], rng: &mut Rng) {
        rows.extend(exterior::rows(self.sampler(basis), &self.samples, self.samples.len() / 3, rng));
        let (layout, (metric, gain, area, steepness)) = (self.layout(), self.geometry(basis));
        let (mut curvature, mut slope) = (&metric * (area / pace), -gain);
        let ridges = vector(basis.degrees().map(|degree| RIDGE * (degree * degree.saturating_sub(1)) as f64));
        let curves =
            self.shape.curves.iter().enumerate().map(|(index, own)| (layout.barrier(index), &own.coefficients, 1.0));
        let backup = self.shape.backup.iter().enumerate().map(|(index, own)| (layout.input(index), own, 0.1));
        for (place, coefficients, weight) in curves.chain(backup) {
            for (term, (coefficient, ridge)) in coefficients.iter().zip(&ridges).enumerate() {
                curvature[(place + term, place + term)] += weight * (ridge + 0.1 * RIDGE);
                slope[place + term] += weight * (ridge + 0.1 * RIDGE) * coefficient;
            }
        }
        // A barrier's scale is free, so the step holds it.
        for (barrier, steepness) in steepness.iter().enumerate() {
            let place = layout.barrier(barrier);
            curvature.view_mut((place, place), (basis.len(), basis.len())).ger(
                10.0 * area / pace,
                steepness,
                steepness,
                1.0,
            );
        }
        let step =
            Model { layout, curvature, slope, penalty: penalty / self.samples.len() as f64, rows: &rows }.solve();
        let step = &step * (1.5 * pace.max(0.004) / (&metric * &step).dot(&step).sqrt()).min(1.0);
        if !step.sum().is_finite() {
            return;
        }
        let fastest = 0.5 / (self.part.period + self.part.delay);
        for (barrier, curve) in self.shape.curves.iter_mut().enumerate() {
            curve.coefficients += step.rows(layout.barrier(barrier), basis.len());
            curve.gamma =
                (curve.gamma * step[layout.barrier(barrier) + basis.len()].exp()).clamp(self.slowest, fastest);
            let size = steepness[barrier].dot(&curve.coefficients);
            curve.coefficients /= if size > 0.0 { size.clamp(0.5, 2.0) } else { 1.0 };
            self.idle[barrier] = if size == 0.0 { self.idle[barrier] + 1 } else { 0 };
        }
        for (input, own) in self.shape.backup.iter_mut().enumerate() {
            *own += step.rows(layout.input(input), layout.backup_terms);
        }
    }

    /// Drops a barrier that has had no face for a while, unless it holds an island down.
    fn prune(&mut self, basis: &Basis, rng: &mut Rng) {
        if let Some(idle) = self.idle.iter().position(|&steps| steps > 6).filter(|_| self.idle.len() > 1) {
            if exterior::needs(self.sampler(basis), idle, rng) {
                self.idle[idle] = 0;
                return;
            }
            self.shape.curves.remove(idle);
            self.idle.remove(idle);
            self.hard.retain(|sample| !sample.faces.contains(&idle));
            self.hard
                .iter_mut()
                .flat_map(|sample| &mut sample.faces)
                .for_each(|face| *face -= usize::from(*face > idle));
        }
    }

    /// Cuts the largest face in two across its length, so that it can form a corner.
    pub fn split(&mut self, basis: &Basis, count: usize) {
        let mut order: Vec<usize> = (0..self.shape.curves.len()).collect();
        order.sort_by_key(|&barrier| usize::MAX - self.face(barrier).count());
        for barrier in order.into_iter().take(count) {
            let terms = basis.len_up_to(1);
            let atoms: Vec<Vector> =
                self.face(barrier).map(|point| basis.values(point).rows(0, terms).into()).collect();
            if atoms.len() < 10 {
                continue;
            }
            let mean = atoms.iter().sum::<Vector>() / atoms.len() as f64;
            let spread: Matrix = atoms.iter().map(|atom| (atom - &mean) * (atom - &mean).transpose()).sum();
            let mut across = (0..30).fold(&atoms[0] - &mean, |way, _| (&spread * way).normalize()) * 0.03;
            across[0] = -across.dot(&mean);
            let (across, mut twin) = (across.resize_vertically(basis.len(), 0.0), self.shape.curves[barrier].clone());
            twin.coefficients += &across;
            self.shape.curves[barrier].coefficients -= across;
            self.shape.curves.push(twin);
            self.idle.push(0);
        }
    }

    /// Takes `steps` steps that start at `pace` and grow shorter and stricter.
    pub fn grow(
        &mut self,
        basis: &Basis,
        effort: Effort,
        steps: usize,
        [pace, penalty]: [f64; 2],
        rng: &mut Rng,
    ) -> Option<()> {
        // A step that does much harm is taken back, and the next ones are shorter.
        let (mut before, mut trust): (Option<(f64, Self)>, f64) = (None, 1.0);
        for step in 0..steps {
            (!effort.is_late()).then_some(())?;
            let is_there = self.resample(basis, effort.samples, rng).is_some();
            if step % 10 == 0 && is_there {
                self.measure_speeds(basis);
            }
            let (rows, share) = (self.examine(basis, effort.samples / 3), step as f64 / steps as f64);
            let harm = if is_there { harm(&rows) } else { f64::INFINITY };
            if let Some((_, earlier)) = before.take().filter(|(least, _)| harm > 3.0 * least + HARMLESS) {
                (*self, trust) = (earlier, 0.5 * trust);
                continue;
            }
            is_there.then_some(())?;
            (before, trust) = (Some((harm, Self { samples: Vec::new(), ..self.clone() })), (1.1 * trust).min(1.0));
            let strictest = 150.0 / self.demands.spare;
            self.advance(
                basis,
                rows,
                [trust * geometric([pace, 0.008], share), geometric([penalty.min(strictest), strictest], share)],
                rng,
            );
            self.prune(basis, rng);
        }
        Some(())
    }

    /// Asks for more around points that the judge found wanting.
    pub fn heed(&mut self, basis: &Basis, doubts: Vec<Doubt>) {
        let examiner = self.examiner(basis);
        let mut needs: Vec<_> =
            doubts.iter().map(|doubt| (doubt.point.clone(), examiner.need(&doubt.point, doubt.deficit))).collect();
        needs.sort_by(|a, b| b.1.total_cmp(&a.1));
        for (point, need) in needs {
            if self.demands.spare_at(&point) < 0.93 * need {
                self.demands.sore.push((point, need));
            }
        }
        self.hard.extend(doubts.into_iter().map(|doubt| Sample {
            point: doubt.point,
            faces: Vec::new(),
            is_fair: false,
        }));
    }

    /// Grows it again and again, while that gains much.
    pub fn expand(&mut self, basis: &Basis, effort: Effort, rng: &mut Rng) -> Option<()> {
        let mut share = self.share(basis);
        for _ in 0..4 {
            self.grow(basis, effort, 40, [0.05, 3000.0], rng)?;
            let before = std::mem::replace(&mut share, self.share(basis));
            if share < 1.025 * before {
                break;
            }
        }
        Some(())
    }

    /// Of the ranges, at the same points each time.
    fn share(&self, basis: &Basis) -> f64 {
        const POINTS: usize = 20_000;
        let mut rng = Rng::with_seed(0);
        let is_safe = |values: &Vector| self.shape.curves.iter().all(|curve| curve.coefficients.dot(values) >= 0.0);
        (0..POINTS).map(|_| basis.values(&self.part.random_point(&mut rng))).filter(is_safe).count() as f64
            / POINTS as f64
    }

    /// Takes short steps until fresh samples twice find most of what is to spare. It returns the worst shortfall that is left.
    pub fn polish(&mut self, basis: &Basis, effort: Effort, rng: &mut Rng) -> Option<f64> {
        const STEPS: usize = 30;
        let (mut clean, mut recent) = (0, [0.0; 3]);
        for step in 0..STEPS {
            (!effort.is_late()).then_some(())?;
            self.resample(basis, 2 * effort.samples, rng)?;
            let (rows, share) = (self.examine(basis, effort.samples), step as f64 / STEPS as f64);
            recent[step % 3] = worst(&rows).unwrap_or(0.0);
            clean = if recent[step % 3] < 0.4 * self.demands.spare { clean + 1 } else { 0 };
            match clean {
                0 => self.advance(
                    basis,
                    rows,
                    [geometric([0.003, 0.0003], share), geometric([600.0, 20_000.0], share) / self.demands.spare],
                    rng,
                ),
                1 | 2 => {}
                _ => break,
            }
            if step >= 8 && recent.iter().all(|&worst| worst > 0.2 + self.demands.spare) {
                break;
            }
        }
        Some(recent.into_iter().fold(0.0, f64::max))
    }
}

/// What a step may take.
#[derive(Clone, Copy)]
pub struct Effort {
    pub samples: usize,
    pub deadline: Instant,
}

impl Effort {
    pub fn is_late(self) -> bool {
        Instant::now() >= self.deadline
    }
}

fn worst(rows: &[Row]) -> Option<f64> {
    rows.iter().map(|row| row.shortfall).reduce(f64::max)
}

fn harm(rows: &[Row]) -> f64 {
    rows.iter().map(|row| row.shortfall.clamp(0.0, 1.0).powi(2)).sum()
}
