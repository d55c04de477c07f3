//! Refutations: an estimate that a safe state could give, where the filter certifies nothing.

use std::time::Instant;

use cbf_codegen::host::{Answer, CompiledModel, Description, Interpreter, Situation};
use cbf_runtime::{Interval, Status};
use fastrand::Rng;

use crate::space::{Space, centre, points, width};
use crate::subsystem::{Present, Subsystem};

const SAMPLES: usize = 2000;
/// Steps of the climb to a clearer refutation.
const CLIMBS: i32 = 400;
/// The nominal inputs under which a refutation is confirmed.
const NOMINAL_INPUTS: usize = 200;

pub struct Witness {
    /// For each axis: its name and its value.
    pub point: Vec<(String, f64)>,
    /// A state with every stage at least 0, which could give that estimate.
    pub true_state: Vec<f64>,
    /// The whole filter's best effort there.
    pub answer: Answer,
    /// The barrier that falls shortest: its place in the outcome, and its place in the model.
    pub place: usize,
    pub barrier: usize,
    /// Its b at the estimate, and whether that may be zero at the true state.
    pub gains: Vec<f64>,
    pub gains_may_vanish: bool,
}

fn random_point(subsystem: &Subsystem, space: &Space, rng: &mut Rng) -> Vec<f64> {
    let mut point = centre(&space.ranges);
    for axis in subsystem.axes(space) {
        // Trouble is most often at the ends of a range.
        point[axis] = space.ranges[axis].lo() + width(space.ranges[axis]) * (1.2 * rng.f64() - 0.1).clamp(0.0, 1.0);
    }
    tidy(subsystem, space, &point, 4)
}

/// `point` in the ranges, in short decimals that the filter's precision can take, so that a reader can try it.
fn tidy(subsystem: &Subsystem, space: &Space, point: &[f64], digits: i32) -> Vec<f64> {
    let tidy = |(&value, &range): (&f64, &Interval<f64>)| {
        let places = (digits - width(range).log10().ceil() as i32).clamp(0, 300) as usize;
        let short = format!("{value:.places$}")
            .parse()
            .ok()
            .filter(|&short| range.contains(short))
            .unwrap_or(value.clamp(range.lo(), range.hi()));
        let precision = subsystem.model.precision;
        let nearest = precision.narrow(short);
        let neighbours = [nearest, precision.next_up(nearest), -precision.next_up(-nearest)];
        neighbours.into_iter().find(|&value| range.contains(value)).unwrap_or(nearest) + 0.0
    };
    point.iter().zip(&space.ranges).map(tidy).collect()
}

/// If `point` refutes the subsystem: by how much the condition fails there, whatever the barriers' scales.
pub fn shortfall(subsystem: &Subsystem, space: &Space, filter: &dyn Interpreter, point: &[f64]) -> Option<f64> {
    subsystem.safe_state_behind(space, point)?;
    let model = &subsystem.model;
    let answer = filter.filter(&space.situation(point), &model.fallback);
    let shortfalls = subsystem
        .present(space)
        .map(|Present { place, barrier, .. }| -answer.slacks[place] / model.barriers[barrier.index].scale);
    // A point with no bound at all says less than one with a figure.
    (answer.status != Status::Certified)
        .then(|| shortfalls.filter(|shortfall| shortfall.is_finite()).fold(0.0, f64::max))
}

pub fn sample(subsystem: &Subsystem, space: &Space, deadline: Instant) -> Option<Vec<f64>> {
    let (filter, mut rng) = (subsystem.part.interpreter(), Rng::with_seed(0));
    let candidates =
        (0..SAMPLES).take_while(|_| Instant::now() < deadline).map(|_| random_point(subsystem, space, &mut rng));
    let failures = candidates.filter_map(|point| Some((shortfall(subsystem, space, &*filter, &point)?, point)));
    failures.take(50).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, point)| point)
}

fn climb(subsystem: &Subsystem, space: &Space, start: Vec<f64>) -> Vec<f64> {
    let (filter, mut rng, axes) = (subsystem.part.interpreter(), Rng::with_seed(0), subsystem.axes(space));
    let mut best = (shortfall(subsystem, space, &*filter, &start).unwrap_or(0.0), start);
    for step in 0..CLIMBS {
        let mut point = best.1.clone();
        axes.iter()
            .for_each(|&axis| point[axis] += width(space.ranges[axis]) * (rng.f64() - 0.5) * 0.3 * 0.98_f64.powi(step));
        let point = tidy(subsystem, space, &point, 4);
        if let Some(shortfall) = shortfall(subsystem, space, &*filter, &point).filter(|&shortfall| shortfall > best.0) {
            best = (shortfall, point);
        }
    }
    best.1
}

/// Whether the filter certifies any of many nominal inputs, each of which it tries as it is.
fn certifies_some_input(model: &Description, filter: &dyn Interpreter, situation: &Situation) -> bool {
    let mut rng = Rng::with_seed(0);
    (0..NOMINAL_INPUTS).any(|_| {
        let nominal: Vec<f64> =
            model.admissible.iter().map(|&[lo, hi]| lo + (hi - lo) * (1.2 * rng.f64() - 0.1)).collect();
        filter.filter(situation, &nominal).status == Status::Certified
    })
}

/// Extends a point that refutes one subsystem with safe states of the others, and confirms it on the whole filter.
pub fn complete(
    whole: &CompiledModel,
    subsystems: &[Subsystem],
    space: &Space,
    failing: &Subsystem,
    point: Vec<f64>,
) -> Option<Witness> {
    let mut point = climb(failing, space, point);
    let mut true_state = failing.safe_state_behind(space, &point)?;
    let mut rng = Rng::with_seed(0);
    for other in subsystems.iter().filter(|&other| !std::ptr::eq(other, failing)) {
        let random = (0..100 * SAMPLES).map(|_| random_point(other, space, &mut rng));
        let safe = [tidy(other, space, &centre(&space.ranges), 4)]
            .into_iter()
            .chain(random)
            .find(|point| other.is_safe(space, point))?;
        other.axes(space).into_iter().for_each(|axis| (point[axis], true_state[axis]) = (safe[axis], safe[axis]));
    }
    let model = whole.description();
    let (filter, situation) = (whole.interpreter(), space.situation(&point));
    let answer = filter.filter(&situation, &model.fallback);
    if answer.status == Status::Certified || certifies_some_input(model, &*filter, &situation) {
        return None;
    }
    let room = |present: &Present| answer.slacks[present.place] / model.barriers[present.barrier.index].scale;
    let Present { place, barrier, member } = failing.present(space).min_by(|a, b| room(a).total_cmp(&room(b)))?;
    true_state.truncate(space.states);
    Some(Witness {
        gains: failing.gains(barrier, space, &point, member),
        gains_may_vanish: failing
            .gains(barrier, space, &failing.with_error(&points(&point)), member)
            .iter()
            .all(|gain| gain.contains(0.0)),
        point: space.names.iter().cloned().zip(point).collect(),
        true_state,
        answer,
        place,
        barrier: barrier.index,
    })
}
