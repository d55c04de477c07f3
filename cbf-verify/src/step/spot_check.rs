//! Looks for estimates where an input could be certified, but the filter's search does not always find one.

use cbf_codegen::host::{Interpreter, Situation};
use cbf_runtime::{Interval, Status};
use fastrand::Rng;

use super::subsystem::Subsystem;
use super::witness::{Failure, failure_under, tidy};
use crate::bounds::branch::Outcome;
use crate::bounds::forms::intersection;
use crate::bounds::work::{Limits, in_parallel};
use crate::space::{Space, widened, width};

const SPOTS: u64 = 12_000;
const MOST_SECONDS: f64 = 0.7;
/// So many are tried together, and never fewer.
const FEWEST_SPOTS: u64 = 200;
/// Halvings on the way to the edge of the safe set.
const HALVINGS: usize = 8;
/// Where the stage that ignores the nominal input fails, the whole filter is tried with this many.
const NOMINAL_INPUTS: usize = 24;

/// A failure at `point` under some nominal input, in or far beyond U. `hint` is a likely state error, or empty.
pub fn miss_at(
    subsystem: &Subsystem,
    space: &Space,
    filter: &dyn Interpreter,
    point: &[f64],
    hint: &[f64],
) -> Option<Failure> {
    let (point, mut rng) = (tidy(subsystem, space, point, 12), Rng::with_seed(0));
    subsystem.spend_on_calls(space, 1);
    if filter.certify_box(&space.situation(&point), &Situation::default()).status == Status::Certified {
        return None;
    }
    subsystem.safe_state_behind(space, &point, hint)?;
    (0..NOMINAL_INPUTS).find_map(|index| {
        let anywhere =
            |&[lo, hi]: &[f64; 2]| lo.midpoint(hi) + [1.0, 3.0, 100.0][index % 3] * (hi - lo) * (rng.f64() - 0.5);
        let nominal: Vec<f64> = subsystem.model.working.iter().map(anywhere).collect();
        failure_under(subsystem, space, filter, point.clone(), hint, &nominal)
    })
}

/// An estimate of a safe state near the edge of the safe set, with the error that leads back to that state.
fn spot(subsystem: &Subsystem, space: &Space, sides: &[Interval<f64>], rng: &mut Rng) -> Option<[Vec<f64>; 2]> {
    let mut draw = || {
        sides
            .iter()
            .map(|side| side.lo() + width(*side) * (1.2 * rng.f64() - 0.1).clamp(0.0, 1.0))
            .collect::<Vec<f64>>()
    };
    let is_safe = |point: &Vec<f64>| subsystem.looks_safe(space, point);
    let mut inside = (0..8).map(|_| draw()).chain([space.middle(&space.declared)]).find(is_safe)?;
    let mut other = draw();
    for _ in 0..if is_safe(&other) { 0 } else { HALVINGS } {
        let middle: Vec<f64> = inside.iter().zip(&other).map(|(a, b)| a.midpoint(*b)).collect();
        let end = if is_safe(&middle) { &mut inside } else { &mut other };
        *end = middle;
    }
    let errors = &subsystem.model.state_error;
    let direction: Vec<f64> = errors.widths.iter().map(|_| (4.0 * rng.f64() - 2.0).clamp(-1.0, 1.0)).collect();
    let length = 1.001 * if errors.is_ball { direction.iter().copied().fold(0.0, f64::hypot) } else { 1.0 };
    let error: Vec<f64> = direction.iter().zip(&errors.widths).map(|(share, width)| width * share / length).collect();
    inside.iter_mut().zip(&error).for_each(|(part, error)| *part -= error);
    Some([inside, error])
}

pub fn spot_check(subsystem: &Subsystem, space: &Space, limits: Limits) -> Outcome<Failure> {
    let short = limits.share(0.5).within(MOST_SECONDS);
    let near = |(&range, &declared): (&Interval<f64>, &Interval<f64>)| {
        intersection(range, widened(declared, 3.0 * width(declared)))
    };
    let sides: Vec<Interval<f64>> = space.ranges.iter().zip(&space.declared).map(near).collect();
    let try_one = |filter: &mut Box<dyn Interpreter>, &seed: &u64| {
        let [point, error] =
            (!limits.is_late()).then(|| spot(subsystem, space, &sides, &mut Rng::with_seed(seed)))??;
        miss_at(subsystem, space, &**filter, &point, &error)
    };
    let seeds: Vec<u64> = (0..SPOTS).collect();
    let batches = seeds.chunks(FEWEST_SPOTS as usize).take_while(|seeds| seeds[0] == 0 || !short.is_spent());
    let mut misses = batches.flat_map(|seeds| in_parallel(seeds, || subsystem.part.interpreter(), try_one)).flatten();
    match misses.next() {
        Some(failure) => Outcome::Fails(failure),
        None if limits.is_late() => Outcome::all_open(&space.ranges),
        None => Outcome::Covered,
    }
}
