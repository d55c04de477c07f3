//! A quick forecast of what a backup's tubes will admit: plain runs from many starts, with a margin for the noises.

use std::array::from_fn;

use cbf_codegen::host::{Formulas, Symbol};
use fastrand::Rng;

use super::lanes::{LANES, Lanes};
use super::pilot::Pilot;
use super::vehicle::{Style, Vehicle};
use crate::numbers::{Vector, uniform, vector};
use crate::part::Part;

/// The starts that are run, and how many are drawn for one that keeps the constraints.
const STARTS: usize = 12 * LANES;
const DRAWS: usize = 300;
/// A step is this share of the quickest mode's time, and a run has up to so many.
const STEP: f64 = 0.7;
const MOST_STEPS: usize = 500;
/// A run that is this far outside is given up. Half of a run counts if it just touches, and three quarters if it is this far inside.
const LOST: f64 = 0.4;
const NEAR: f64 = 0.015;
/// A latched point keeps this many widths from a constraint.
pub const STANDOFF: f64 = 3.0;

pub struct Rollouts<'a> {
    vehicle: &'a Vehicle<'a>,
    starts: Vec<Vector>,
    constraints: Formulas,
    /// The usual size of each one's slope along each axis.
    slopes: Vec<Vector>,
}

#[derive(Clone, Copy, Default)]
pub struct Forecast {
    /// The share of starts that pass, less for long manoeuvres.
    pub share: f64,
    /// Of those: how far they go on average, and the time that nearly all end in.
    pub excursion: f64,
    pub time: f64,
    pub work: f64,
}

/// One run's least margin, its furthest distance, and its steps.
#[derive(Clone, Copy)]
struct Run {
    margin: f64,
    excursion: f64,
    steps: usize,
}

/// Half are anywhere in the ranges. In the others each state but the places is nearer rest, as it is in real use.
pub fn starts(part: &Part, vehicle: Option<&Vehicle>, count: usize, rng: &mut Rng) -> Vec<Vector> {
    let rest = vehicle.map_or(part.middle(), |own| own.point.clone());
    let is_anchor = |axis: usize| vehicle.and_then(|own| own.place(axis)).is_some_and(|own| own.is_anchor);
    let start = |index: usize| {
        let draw = |_| {
            part.random_point(rng).map_with_location(|axis, _, own| {
                let is_whole = index.is_multiple_of(2) || axis >= part.states || is_anchor(axis);
                // The cube of a chart's axes is shrunk to fit its half of the sphere.
                let chart = part.charts.iter().find(|chart| chart.others.contains(&part.axes[axis].symbol));
                let own =
                    chart.map_or(own, |chart| own * uniform(rng, [0.2, 1.0]) / (chart.others.len() as f64).sqrt());
                if is_whole { own } else { rest[axis] + (own - rest[axis]) * uniform(rng, [0.2, 1.0]) }
            })
        };
        (0..DRAWS).map(draw).find(|point| part.clearances(point).iter().all(|&room| room > 0.0))
    };
    (0..count).map(start).map(|own| own.unwrap_or(rest.clone())).collect()
}

fn evaluate(part: &Part, formulas: &Formulas, state: &[Lanes], input: &[Lanes]) -> Vec<Lanes> {
    formulas.evaluate(|symbol| {
        let axis = part.axes.iter().zip(state).find(|own| own.0.symbol == symbol).map(|(axis, own)| (axis.scale, own));
        let input = || {
            part.inputs
                .iter()
                .zip(input)
                .find(|own| Symbol::Input(own.0.index) == symbol)
                .map(|(input, own)| (input.scale, own))
        };
        let other = || match part.charts.iter().any(|own| own.pole == symbol) {
            true => Lanes(from_fn(|lane| {
                part.value(symbol, &state.iter().map(|own| own.0[lane]).collect::<Vec<_>>(), &[], &[])
            })),
            false => Lanes::all(part.value(symbol, &[], &[], &[])),
        };
        axis.or_else(input).map_or_else(other, |(scale, own)| own.map(|y| scale.raw(y)))
    })
}

impl Pilot {
    /// Where each axis is to rest, for manoeuvres from `state`.
    fn targets(&self, state: &[Lanes]) -> Vec<Lanes> {
        let mut targets: Vec<Lanes> = self.point.iter().map(|&own| Lanes::all(own)).collect();
        let offsets: Vec<Lanes> = state.iter().zip(&targets).map(|(own, &target)| own.plus(-1.0, target)).collect();
        for (own, (slopes, braking)) in self.loops.iter().filter_map(|own| Some((own, own.latch.as_ref()?))) {
            let ahead = offsets
                .iter()
                .zip(slopes)
                .fold(state[own.place.axis], |sum, (&offset, &slope)| sum.plus(slope, offset));
            targets[own.place.axis] =
                own.place.speed.map_or(ahead, |speed| ahead.plus(*braking, offsets[speed].map(|own| own * own.abs())));
        }
        targets
    }

    fn command(&self, trim: &Vector, offsets: &[Lanes]) -> Vec<Lanes> {
        let mut input: Vec<Lanes> = trim.iter().map(|&own| Lanes::all(own)).collect();
        let mut add = |gains: &[f64], operand: Lanes| {
            input
                .iter_mut()
                .zip(gains)
                .filter(|own| *own.1 != 0.0)
                .for_each(|(sum, &gain)| *sum = sum.plus(gain, operand));
        };
        self.gain.as_slice().chunks(trim.len()).zip(offsets).for_each(|(gains, &offset)| add(gains, offset));
        self.squares
            .as_slice()
            .chunks(trim.len())
            .zip(offsets)
            .for_each(|(gains, &offset)| add(gains, offset * offset));
        for own in &self.loops {
            let pulled = offsets[own.place.axis].map(|offset| own.pull * offset).limited(own.limits[0]);
            add(
                own.gains.as_slice(),
                own.place.speed.map_or(pulled, |speed| pulled + offsets[speed]).limited(own.limits[1]),
            );
        }
        input.into_iter().zip(&self.caps).map(|(own, &[lo, hi])| own.map(|own| own.max(lo).min(hi))).collect()
    }
}

impl<'a> Rollouts<'a> {
    pub fn new(vehicle: &'a Vehicle<'a>, rng: &mut Rng) -> Self {
        let (problem, part, starts) = (vehicle.problem, vehicle.part, starts(vehicle.part, Some(vehicle), STARTS, rng));
        let terms: Vec<_> = problem.demands.iter().filter(|own| !own.is_of_family).map(|own| own.term).collect();
        let sloped = |constraint: &crate::part::Constraint| {
            let slopes = |point: &Vector| {
                let values = constraint.sloped.evaluate(|symbol| part.value(symbol, point.as_slice(), &[], &[]));
                vector(
                    values[1..]
                        .iter()
                        .zip(&part.axes)
                        .map(|(own, axis)| if own.is_finite() { own.abs() * axis.scale.half } else { 0.0 }),
                )
            };
            starts.iter().map(slopes).sum::<Vector>() / STARTS as f64
        };
        let slopes = part.constraints.iter().map(sloped).collect();
        Self { vehicle, constraints: problem.calculus.formulas(&terms), slopes, starts }
    }

    fn run(&self, pilot: &Pilot, starts: &[Vector], margins: &[[f64; 2]]) -> [Run; LANES] {
        let (part, step, tolerances) = (self.vehicle.part, STEP / pilot.quickest, pilot.tolerances());
        let first: Vec<Lanes> = (0..part.axes.len()).map(|axis| Lanes(from_fn(|lane| starts[lane][axis]))).collect();
        let (targets, mut state) = (pilot.targets(&first), first.clone());
        let (mut runs, mut is_over) = ([Run { margin: 1.0, excursion: 0.0, steps: 0 }; LANES], [false; LANES]);
        let offsets = |state: &[Lanes]| {
            state.iter().zip(&targets).map(|(own, &target)| own.plus(-1.0, target)).collect::<Vec<_>>()
        };
        for count in 1..=MOST_STEPS {
            let (mut probe, mut least) = (state.clone(), Lanes::all(1.0));
            for share in [0.5, 1.0] {
                let input = pilot.command(&self.vehicle.input, &offsets(&probe));
                for (axis, rate) in evaluate(part, &part.dynamics, &probe, &input).into_iter().enumerate() {
                    probe[axis] = state[axis].plus(share * step / part.axes[axis].scale.half, rate);
                }
                for limit in &part.limits {
                    let room = input
                        .iter()
                        .zip(&limit.slopes)
                        .fold(Lanes::all(limit.constant), |sum, (&own, &slope)| sum.plus(slope, own));
                    least = least.zip(room, f64::min);
                }
            }
            state = probe;
            for (value, [margin, size]) in evaluate(part, &self.constraints, &state, &[]).into_iter().zip(margins) {
                least = least
                    .zip(value, |least, value| if value.is_nan() { -LOST } else { least.min((value - margin) / size) });
            }
            let left = offsets(&state).into_iter().zip(&tolerances).fold(Lanes::all(0.0), |most, (own, tolerance)| {
                most.zip(own, |most, own| most.max(own.abs() / tolerance))
            });
            let moved = self
                .vehicle
                .places
                .iter()
                .filter(|place| place.is_anchor)
                .map(|place| state[place.axis].plus(-1.0, first[place.axis]));
            let gone = moved.fold(Lanes::all(0.0), |sum, own| sum + own * own);
            for (lane, (run, is_over)) in runs.iter_mut().zip(&mut is_over).enumerate().filter(|own| !*own.1.1) {
                *run = Run {
                    margin: run.margin.min(least.0[lane]),
                    excursion: run.excursion.max(gone.0[lane].sqrt()),
                    steps: count,
                };
                *is_over = left.0[lane] <= 1.0 || run.margin <= -LOST;
                if count == MOST_STEPS {
                    run.margin = run.margin.min(-NEAR * left.0[lane].ln());
                }
            }
            if is_over.iter().all(|&own| own) {
                break;
            }
        }
        runs
    }

    pub fn forecast(&self, pilot: &Pilot) -> Forecast {
        let mut widths = pilot.widths.zip_map(&self.vehicle.part.state_errors().widths, |own, error| {
            if own.is_finite() { own.max(error) } else { error }
        });
        let latched = || pilot.loops.iter().filter(|own| own.latch.is_some()).map(|own| own.place.axis);
        latched().for_each(|axis| widths[axis] *= STANDOFF);
        // A cap keeps a lag in its range, however wide its tube.
        (0..widths.len()).filter(|&axis| self.vehicle.is_lag(axis)).for_each(|axis| widths[axis] = 0.0);
        let standoff = latched().map(|axis| widths[axis]).fold(0.0, f64::max);
        let margins: Vec<[f64; 2]> =
            self.slopes.iter().map(|slopes| [slopes.dot(&widths), slopes.norm().max(1e-12)]).collect();
        let batches: Vec<[Run; LANES]> =
            self.starts.chunks(LANES).map(|starts| self.run(pilot, starts, &margins)).collect();
        let (runs, mut forecast) = (batches.as_flattened(), Forecast::default());
        let passing = |run: &Run| 0.5 + 0.5 * run.margin / (NEAR + run.margin.abs());
        for run in runs {
            forecast.share += pilot.ease * passing(run) * (1.0 + run.steps as f64 / 150.0).powf(-0.2) / STARTS as f64;
            forecast.excursion += passing(run) * (run.excursion.min(4.0) + standoff);
        }
        forecast.excursion *= f64::from(pilot.style != Style::Home) / runs.iter().map(passing).sum::<f64>();
        let mut steps: Vec<usize> = runs.iter().filter(|run| run.margin > 0.0).map(|run| run.steps).collect();
        steps.sort_unstable();
        forecast.time = steps.get(steps.len() * 19 / 20).map_or(MOST_STEPS, |&own| own) as f64 * STEP / pilot.quickest;
        let size = 10 + self.vehicle.part.dynamics.steps() + self.constraints.steps();
        forecast.work =
            batches.iter().filter_map(|runs| runs.iter().map(|run| run.steps * size).max()).sum::<usize>() as f64;
        forecast
    }
}
