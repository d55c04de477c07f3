//! Hostile runs of one manoeuvre, against the tube that is said to hold them all.
//!
//! The run that goes furthest in some direction pushes each error to an end of its range, and switches it a few times at most.
//! So does each run here, at random times.

use std::collections::VecDeque;

use fastrand::Rng;

use crate::attack::{corner, sum};
use crate::system::{Case, System};
use crate::uniform;

/// The state is looked at this often in a period.
const LOOKS: f64 = 4.0;
/// The integrator's error, as a share of a range and of the size of what is in it.
const TOLERANCE: [f64; 2] = [1e-5, 1e-7];

/// What a tube says of one stretch of time.
#[derive(Clone, Debug)]
pub struct Slice {
    /// When that ends. It starts where the last one ended.
    pub end: f64,
    /// Directions in the states, each with a range that holds its product with the state.
    pub bounds: Vec<(Vec<f64>, [f64; 2])>,
}

/// A tube from the estimate of `case`: any input for one sample, and then a backup.
pub struct Tube<'a> {
    /// The estimate and the parameters.
    pub case: &'a Case,
    /// Which backup.
    pub backup: usize,
    /// The least time between samples.
    pub shortest_period: f64,
    /// Its stretches, in order.
    pub slices: &'a [Slice],
}

/// The result of many runs.
#[derive(Clone, Debug, Default)]
pub struct Escape {
    /// Their samples.
    pub steps: usize,
    /// The least and the most that each state was.
    pub hull: Vec<[f64; 2]>,
    /// The first time that the state was outside, described.
    pub fault: Option<String>,
}

/// All that the world chooses, until it chooses again.
struct Mood {
    estimate_error: Vec<f64>,
    input_error: Vec<f64>,
    disturbance: Vec<f64>,
    /// The shares of the period and of the delay, unless they are drawn at each sample.
    timing: [Option<f64>; 2],
}

impl Mood {
    fn new(system: &System, case: &Case, rng: &mut Rng) -> Self {
        Self {
            estimate_error: [system.state_error.extreme(rng), system.parameter_error(case).extreme(rng)].concat(),
            input_error: system.input_error.extreme(rng),
            disturbance: corner(&system.disturbances, rng),
            timing: [(); 2].map(|()| [Some(1.0), Some(1.0), Some(1.0), Some(0.0), None][rng.usize(..5)]),
        }
    }
}

impl Tube<'_> {
    /// Runs it so many times, or until the state is outside.
    pub fn attack(&self, system: &System, runs: usize, rng: &mut Rng) -> Escape {
        let hull = vec![[f64::INFINITY, f64::NEG_INFINITY]; system.states.len()];
        let mut escape = Escape { hull, ..Escape::default() };
        for _ in 0..runs {
            escape.fault = escape.fault.take().or_else(|| self.run(system, rng, &mut escape).err());
        }
        escape
    }

    fn check(&self, time: f64, state: &[f64]) -> Result<(), String> {
        let slice = self.slices.get(self.slices.partition_point(|slice| slice.end < time));
        for (direction, [lo, hi]) in slice.iter().flat_map(|slice| &slice.bounds) {
            let value: f64 = direction.iter().zip(state).map(|(slope, part)| slope * part).sum();
            let tolerance = TOLERANCE[0] * (hi - lo) + TOLERANCE[1] * value.abs();
            if !(lo - tolerance..=hi + tolerance).contains(&value) {
                let case = self.case;
                return Err(format!(
                    "at {time}, {direction:?} of {state:?} is {value}, not in {lo}..={hi}, from {case:?}"
                ));
            }
        }
        Ok(())
    }

    fn run(&self, system: &System, rng: &mut Rng, escape: &mut Escape) -> Result<(), String> {
        let (last, latched) = (self.slices.last().map_or(0.0, |slice| slice.end), system.latched(self.case));
        let mut mood = Mood::new(system, self.case, rng);
        let error =
            if rng.bool() { mood.estimate_error.clone() } else { Mood::new(system, self.case, rng).estimate_error };
        let mut state = system.with_parameters(&self.case.estimate, self.case);
        state.iter_mut().zip(error).for_each(|(part, error)| *part -= error);
        let sides: Vec<[f64; 2]> = system
            .inputs
            .iter()
            .zip(&system.input_error.widths)
            .map(|([lo, hi], error)| [lo + error, hi - error])
            .collect();
        let (mut acting, mut pending, mut time) = (corner(&sides, rng), VecDeque::new(), 0.0_f64);
        // How often the mood changes in the whole run.
        let changes = [0.0, 1.0, 3.0, 10.0, 100.0][rng.usize(..5)];
        for sample in 0.. {
            let input = match sample {
                _ if time >= last => break,
                0 if rng.u8(..4) > 0 => corner(&sides, rng),
                0 => sides.iter().map(|&side| uniform(rng, side)).collect(),
                _ => system.command(
                    self.backup,
                    &system.case_at(&sum(&state, &mood.estimate_error), self.case),
                    &latched,
                    sample,
                ),
            };
            let [period, delay] = mood.timing.map(|share| share.unwrap_or_else(|| rng.f64()));
            let due = pending.back().map_or(time, |&(due, _)| due).max(time + delay * system.delay);
            pending.push_back((due, input));
            let end = time + (period.max(0.05) * system.period).max(self.shortest_period);
            while time < end {
                while pending.front().is_some_and(|&(due, _)| due <= time) {
                    acting = pending.pop_front().map_or(acting, |own| own.1);
                }
                let until = pending.front().map_or(end, |&(due, _)| end.min(due)).min(time + system.period / LOOKS);
                system.advance(
                    &mut state,
                    &sum(&acting, &mood.input_error),
                    &mood.disturbance,
                    self.case,
                    until - time,
                );
                if rng.f64() < changes * (until - time) / last {
                    mood = Mood::new(system, self.case, rng);
                }
                time = until;
                self.check(time, &state)?;
                escape
                    .hull
                    .iter_mut()
                    .zip(&state)
                    .for_each(|([lo, hi], &part)| (*lo, *hi) = (lo.min(part), hi.max(part)));
            }
            escape.steps += 1;
        }
        Ok(())
    }
}
