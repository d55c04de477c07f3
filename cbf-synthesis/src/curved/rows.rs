//! What a shape must meet at one sample, linearised in its coefficients.
//!
//! A sample on a face moves with it. So a face where the flow leaves the set learns both to turn and to retreat.

use super::samples::{Sample, Sampler, combination};
use super::shape::Level;
use crate::law::clamped;
use crate::numbers::{Matrix, Vector, best, vector};
use crate::part::{Errors, NUDGE};

/// A distance from a constraint counts this many times a relative shortfall of a rate.
const DISTANCE_WEIGHT: f64 = 4.0;
/// A row that has this much to spare is left out.
const FAR: f64 = 0.12;
/// The least slope of a barrier at its edge, where the mean is 1.
const FLATTEST: f64 = 0.3;
/// A face that retreats this far is taken to be rid of its shortfall.
const SHEDDING: f64 = 0.12;

/// What each condition must have to spare.
#[derive(Clone)]
pub struct Demands {
    /// As a share of the typical size of the terms of ḣ.
    pub spare: f64,
    /// The typical rate of each state.
    pub speeds: Vector,
    /// Places where the filter or the prover proved more cautious than the rows, with what the rows need there.
    pub sore: Vec<(Vector, f64)>,
}

impl Demands {
    pub fn spare_at(&self, point: &Vector) -> f64 {
        let reach = 0.008 * (point.len() * point.len()) as f64;
        let need = |(place, need): &(Vector, f64)| {
            let squared: f64 = place.iter().zip(point).map(|(a, b)| (a - b).powi(2)).sum();
            need / (1.0 + (squared / reach).powi(2))
        };
        self.sore.iter().map(need).fold(self.spare, f64::max)
    }
}

/// How a row depends on the backup: through Σ gain·clamp(wanted + change·monomials).
pub struct Steering {
    pub monomials: Vector,
    pub wanted: Vector,
    pub gains: Vector,
}

/// A shortfall, which should not be positive.
pub struct Row {
    pub shortfall: f64,
    /// For some barriers, its slope in each coefficient and then in ln γ.
    pub slopes: Vec<(usize, Vector)>,
    pub steering: Option<Steering>,
}

impl Row {
    /// Adds that it grows by `factor` times what a barrier's value at its sample does.
    fn follow(&mut self, barrier: usize, factor: f64, near: &Near) {
        let terms = near.table.nrows();
        let place = self.slopes.iter().position(|slope| slope.0 == barrier).unwrap_or_else(|| {
            self.slopes.push((barrier, Vector::zeros(terms + 1)));
            self.slopes.len() - 1
        });
        self.slopes[place].1.rows_mut(0, terms).axpy(factor, &near.table.column(0), 1.0);
    }
}

pub struct Examiner<'a> {
    pub sampler: Sampler<'a>,
    pub demands: &'a Demands,
    pub state_errors: Errors,
    pub input_errors: Errors,
}

/// The dynamics and the backup near a sample, and each monomial's rate with the input held.
struct Near {
    spare: f64,
    table: Matrix,
    levels: Vec<Level>,
    wanted: Vector,
    input: Vector,
    backup_slopes: Vec<Vector>,
    rates: Vector,
    by_input: Matrix,
    by_gust: Matrix,
    /// For each monomial, its rate and then that rate's slope in each state.
    monomial_rates: Matrix,
}

fn padded(states: &Vector, axes: usize) -> Vector {
    states.clone().resize_vertically(axes, 0.0)
}

impl Examiner<'_> {
    fn near(&self, point: &Vector) -> Near {
        let Sampler { part, basis, shape } = self.sampler;
        let table = basis.sloped(point, part.states);
        let wanted = shape.wanted(table.as_slice());
        let input = clamped(&wanted);
        let (linear, rates) = (part.linearised(point, &input), part.rates(point, &input, &[]));
        let mut monomial_rates = Matrix::zeros(basis.len(), 1 + part.states);
        let here = table.columns(1, part.states) * rates.rows(0, part.states);
        for state in 0..part.states {
            let mut moved = point.clone();
            moved[state] += NUDGE;
            let there = basis.along(&moved, &(&rates + linear.by_axis.column(state) * NUDGE));
            monomial_rates.set_column(1 + state, &((there.column(1) - &here) / NUDGE));
        }
        monomial_rates.set_column(0, &here);
        Near {
            spare: self.demands.spare_at(point),
            levels: shape.levels(&table),
            backup_slopes: shape.backup.iter().map(|own| Level::new(own, &table).slopes).collect(),
            by_input: linear.by_input,
            by_gust: linear.by_gust,
            table,
            wanted,
            input,
            rates,
            monomial_rates,
        }
    }

    /// The size that a barrier's rate is measured against.
    fn size(&self, level: &Level) -> f64 {
        let of_value = 0.3 * self.demands.speeds.min() * level.value;
        (level.slopes.component_mul(&self.demands.speeds).norm_squared() + of_value * of_value).sqrt().max(1e-12)
    }

    /// Adds how a row changes as its sample moves with its faces. `rise` is the slope of what it has to spare.
    fn follow_faces(&self, sample: &Sample, near: &Near, rise: &Vector, row: &mut Row) {
        let mut faces = sample.faces.clone();
        while !faces.is_empty() {
            let slopes = self.sampler.free_slopes(&sample.point, &near.levels, &faces);
            let Some(factors) = combination(&slopes, &vector(slopes.iter().map(|slope| slope.dot(rise)))) else {
                return;
            };
            // Where a retreat would do harm, the sample stays where it is.
            if factors.min() < 0.0 {
                faces.remove(factors.imin());
                continue;
            }
            faces.iter().zip(&factors).for_each(|(&face, &factor)| row.follow(face, factor.min(30.0), near));
            return;
        }
    }

    /// A barrier's condition, at the estimate, the errors and the time that a linear model finds worst.
    fn condition(&self, sample: &Sample, near: &Near, barrier: usize) -> Option<Row> {
        let Sampler { part, basis, shape } = self.sampler;
        let (curve, level, axes) = (&shape.curves[barrier], &near.levels[barrier], sample.point.len());
        let (rate, normal) = (Level::new(&curve.coefficients, &near.monomial_rates), padded(&level.slopes, axes));
        let open_loop = padded(&(&rate.slopes + &level.slopes * curve.gamma), axes);
        let (gains, gusts) = (near.by_input.tr_mul(&normal), near.by_gust.tr_mul(&normal));
        let steered = |is_steered: &dyn Fn(usize) -> bool| {
            let own = (0..gains.len()).filter(|&input| is_steered(input));
            own.fold(open_loop.clone(), |slopes, input| {
                slopes + padded(&near.backup_slopes[input], axes) * gains[input]
            })
        };
        let change = |error: &Vector| {
            let moved = vector(near.backup_slopes.iter().map(|slopes| slopes.dot(&error.rows(0, part.states))));
            open_loop.dot(error) + gains.dot(&(clamped(&(&near.wanted + moved)) - &near.input))
        };
        let errors = [&open_loop, &steered(&|_| true)].map(|slopes| self.state_errors.against(slopes));
        let error = &errors[usize::from(change(&errors[1]) < change(&errors[0]))];

        // The motion that lowers ξ most, under errors and disturbances of its own.
        let (pull, later_gust) =
            (near.by_input.tr_mul(&open_loop), near.by_gust.tr_mul(&open_loop).map(|slope| -slope.signum()));
        let slip = &near.by_input * self.input_errors.against(&pull) + &near.by_gust * later_gust;
        let lag = &near.by_input * (pull.map(|slope| -slope.signum()) - &near.input) * part.delay;
        let (horizon, fall) = (part.period + part.delay, open_loop.dot(&(&near.rates + &slip)));
        let least =
            rate.value + curve.gamma * level.value + change(error) + (horizon * fall).min(0.0) + open_loop.dot(&lag)
                - self.state_errors.effect(&open_loop)
                - self.input_errors.effect(&gains)
                - gusts.lp_norm(1);
        if least / self.size(level) > near.spare + FAR {
            return None;
        }

        let estimate = &sample.point + error;
        let monomials: Vector = basis.values(&estimate).rows(0, shape.backup[0].len()).into();
        let wanted = shape.wanted(monomials.as_slice());
        let (input, gust) = (clamped(&wanted), gusts.map(|slope| -slope.signum()));
        let first = estimate + self.state_errors.against(&open_loop) + lag;
        let midway = &first + (&near.rates + &slip) * (0.5 * horizon);
        let last = &first + (part.rates(&midway, &input, &[]) + slip) * horizon;
        let acting = input + self.input_errors.against(&gains);
        let at = |point: Vector| {
            let along = basis.along(&point, &part.rates(&point, &acting, gust.as_slice()));
            let terms = along.column(1) + along.column(0) * curve.gamma;
            (terms.dot(&curve.coefficients), terms, point)
        };
        let [early, late] = [first, last].map(at);
        let (value, terms, point) = if early.0 <= late.0 { early } else { late };

        let table = basis.sloped(&point, part.states);
        let there = Level::new(&curve.coefficients, &table);
        let size = self.size(&there);
        let weights = there.slopes.component_mul(&self.demands.speeds).component_mul(&self.demands.speeds);
        let growth = table.columns(1, part.states) * weights
            + table.column(0) * ((0.3 * self.demands.speeds.min()).powi(2) * there.value);
        let slopes = ((growth * (value / (size * size)) - terms) / size).push(-curve.gamma * there.value / size);
        let gains = near.by_input.tr_mul(&padded(&there.slopes, axes)) / -size;
        let rise = steered(&|input| wanted[input].abs() < 1.0).rows(0, part.states) / size;
        let steering = Some(Steering { monomials, wanted, gains });
        let mut row = Row { shortfall: near.spare - value / size, slopes: vec![(barrier, slopes)], steering };
        self.follow_faces(sample, near, &rise, &mut row);
        Some(row).filter(|row| row.shortfall.is_finite() && row.slopes.iter().all(|slope| slope.1.sum().is_finite()))
    }

    /// That the barrier that is nearest to shutting the sample out does so.
    fn exclusion(&self, near: &Near) -> Option<Row> {
        let (barrier, level) = near.levels.iter().enumerate().min_by(|a, b| a.1.depth().total_cmp(&b.1.depth()))?;
        let factor = 1.0 / level.slopes.norm().max(5.0 * level.value).max(1e-9);
        let slopes = vec![(barrier, (near.table.column(0) * factor).push(0.0))];
        Some(Row { shortfall: factor * level.value + self.demands.spare, slopes, steering: None })
    }

    fn constraints(&self, sample: &Sample, near: &Near, rows: &mut Vec<Row>) {
        let part = self.sampler.part;
        for constraint in &part.constraints {
            let clearance = part.clearance(constraint, &sample.point).scaled(DISTANCE_WEIGHT);
            let room = clearance.at(&sample.point);
            let mut row =
                Row { shortfall: near.spare.min(6.0 * self.demands.spare) - room, slopes: Vec::new(), steering: None };
            if row.shortfall > -2.0 * FAR {
                self.follow_faces(sample, near, &clearance.slopes.rows(0, part.states).into(), &mut row);
                let is_followed = !row.slopes.is_empty() && room > -0.5;
                rows.extend(if is_followed { Some(row) } else { self.exclusion(near).filter(|_| room < 0.0) });
            }
        }
    }

    fn limits(&self, sample: &Sample, near: &Near, rows: &mut Vec<Row>) {
        let Sampler { part, basis, shape } = self.sampler;
        for limit in &part.limits {
            let slopes: Vector = near.backup_slopes.iter().zip(&limit.slopes).map(|(own, &slope)| own * slope).sum();
            let estimate = &sample.point + self.state_errors.against(&padded(&slopes, sample.point.len()));
            let monomials: Vector = basis.values(&estimate).rows(0, shape.backup[0].len()).into();
            let wanted = shape.wanted(monomials.as_slice());
            let shortfall = self.demands.spare - limit.at(&clamped(&wanted));
            let steering = Some(Steering { monomials, wanted, gains: -&limit.slopes });
            rows.extend((shortfall > -3.0 * FAR).then_some(Row { shortfall, slopes: Vec::new(), steering }));
        }
    }

    /// That no barrier is flat near its edge. There a small change would move the edge far, and rounding would tell.
    fn steepness(&self, near: &Near, rows: &mut Vec<Row>) {
        for (barrier, level) in near.levels.iter().enumerate() {
            let slope = level.slopes.norm().max(1e-9);
            if slope + 4.0 * level.value < 2.0 * FLATTEST {
                let slopes =
                    near.table.columns(1, level.slopes.len()) * &level.slopes / slope + near.table.column(0) * 4.0;
                let shortfall = 0.05 * (FLATTEST - slope - 4.0 * level.value);
                rows.push(Row { shortfall, slopes: vec![(barrier, (slopes * -0.05).push(0.0))], steering: None });
            }
        }
    }

    /// A face that retreats sheds the states that fail on it, which no slope at those states tells. Without this, a set
    /// that fails badly would grow, since a larger h helps ξ inside it.
    fn temper(&self, sample: &Sample, near: &Near, row: &mut Row) {
        let shortfall = row.shortfall;
        for &face in sample.faces.iter().filter(|_| shortfall > 0.0) {
            let factor = shortfall / (SHEDDING * near.levels[face].slopes.norm().max(0.2));
            row.follow(face, factor, near);
        }
    }

    /// What the conditions need to have to spare at a point, for the filter's bound to rise by `deficit`.
    pub fn need(&self, point: &Vector, deficit: f64) -> f64 {
        let (near, sample) = (self.near(point), Sample { point: point.clone(), faces: Vec::new(), is_fair: false });
        let rows = (0..near.levels.len())
            .filter_map(|barrier| Some((barrier, self.condition(&sample, &near, barrier)?.shortfall)));
        let nearest = || near.levels.iter().position(|level| level.depth() < 0.1).map(|barrier| (barrier, -FAR));
        let Some((barrier, shortfall)) = best(rows, |own| own.1).or_else(nearest) else { return near.spare };
        let had = (near.spare - shortfall).min(near.spare + 0.02 + 2.0 * deficit / self.size(&near.levels[barrier]));
        had.max(near.spare)
            + (1.2 * deficit / self.size(&near.levels[barrier])).max(0.3 * near.spare).min(0.5)
            + self.demands.spare
    }

    /// The rows that are unmet or nearly so.
    pub fn rows(&self, sample: &Sample) -> Vec<Row> {
        let (near, mut rows) = (self.near(&sample.point), Vec::new());
        if !near.monomial_rates.sum().is_finite() {
            return self.exclusion(&near).into_iter().collect();
        }
        self.constraints(sample, &near, &mut rows);
        // Well outside a constraint, the set must go whatever the flow.
        if rows.iter().all(|row| row.shortfall < 0.4) {
            rows.extend((0..near.levels.len()).filter_map(|barrier| self.condition(sample, &near, barrier)));
            self.limits(sample, &near, &mut rows);
        }
        rows.iter_mut().for_each(|row| self.temper(sample, &near, row));
        self.steepness(&near, &mut rows);
        rows
    }
}
