//! Refutations: an estimate that a safe state could give, where the filter certifies nothing.

use std::time::Duration;

use cbf_codegen::host::{Answer, CompiledModel, Description, Domain, Interpreter, Singularity};
use cbf_runtime::{Interval, Status};
use fastrand::Rng;

use super::subsystem::{Present, Subsystem};
use crate::bounds::work::Limits;
use crate::space::{Space, points, width};

const SAMPLES: usize = 2000;
/// Steps of the climb to a clearer refutation.
const CLIMBS: i32 = 400;
/// The nominal inputs under which a refutation is confirmed.
const NOMINAL_INPUTS: usize = 200;

/// Starts of the search for a hard state, for each of the first few barriers.
const HARD_STARTS: usize = 48;
/// On a large model the climb and the confirmation stop after the work of so many seconds.
const CLIMBING_SECONDS: f64 = 0.4;
const CONFIRMING_SECONDS: f64 = 1.0;
/// A refutation may take this long past the deadline to be confirmed.
const GRACE: Duration = Duration::from_millis(300);

/// Where one subsystem's filter certifies nothing.
pub struct Failure {
    /// With the parameters.
    pub estimate: Vec<f64>,
    /// A safe state that could give it, likewise.
    pub state: Vec<f64>,
    /// By how much the condition fails, whatever the barriers' scales, and the barrier for which that is most.
    pub shortfall: f64,
    pub barrier: usize,
}

impl Failure {
    fn error(&self) -> Vec<f64> {
        self.state.iter().zip(&self.estimate).map(|(state, estimate)| state - estimate).collect()
    }
}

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
    /// A singularity nearby, if the condition has no bound.
    pub cause: Option<String>,
    /// Whether a limit that varies is in the way, and no barrier by itself.
    pub is_limited: bool,
}

fn random_point(subsystem: &Subsystem, space: &Space, rng: &mut Rng) -> Vec<f64> {
    let mut point = space.middle(&space.declared);
    for axis in subsystem.axes(space) {
        // Trouble is most often at the ends of a range.
        point[axis] = space.declared[axis].lo() + width(space.declared[axis]) * (1.2 * rng.f64() - 0.1).clamp(0.0, 1.0);
    }
    tidy(subsystem, space, &point, 4)
}

/// `point` in the ranges, in short decimals that the filter's precision can take, so that a reader can try it.
pub fn tidy(subsystem: &Subsystem, space: &Space, point: &[f64], digits: i32) -> Vec<f64> {
    let tidy = |((&value, &range), &declared): ((&f64, &Interval<f64>), &Interval<f64>)| {
        let places = (f64::from(digits) - width(declared).log10().ceil()).clamp(0.0, 300.0) as usize;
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
    let mut point: Vec<f64> = point.iter().zip(&space.ranges).zip(&space.declared).map(tidy).collect();
    space.normalise(&mut point);
    space.spheres.iter().flatten().for_each(|&axis| point[axis] = subsystem.model.precision.narrow(point[axis]));
    point
}

fn failure_exactly_at(
    subsystem: &Subsystem,
    space: &Space,
    filter: &dyn Interpreter,
    estimate: Vec<f64>,
    hint: &[f64],
) -> Option<Failure> {
    failure_under(subsystem, space, filter, estimate, hint, &subsystem.model.fallback)
}

/// The failure of one call of the filter, if a safe state could give its estimate.
pub fn failure_under(
    subsystem: &Subsystem,
    space: &Space,
    filter: &dyn Interpreter,
    estimate: Vec<f64>,
    hint: &[f64],
    nominal: &[f64],
) -> Option<Failure> {
    space.spheres.iter().flatten().all(|&axis| space.ranges[axis].contains(estimate[axis])).then_some(())?;
    let (state, model) = (subsystem.safe_state_behind(space, &estimate, hint)?, &subsystem.model);
    subsystem.spend_on_calls(space, 1);
    let answer = filter.filter(&space.situation(&estimate), nominal);
    // A point with no bound at all says less than one with a figure.
    let shortfall = |Present { place, barrier, .. }| {
        let shortfall = -answer.slacks[place] / model.barriers[barrier.index].scale;
        (if shortfall == f64::INFINITY { 0.0 } else { shortfall }, barrier.index)
    };
    let worst = subsystem.present(space).map(shortfall).max_by(|a, b| a.0.total_cmp(&b.0));
    let (shortfall, barrier) = worst.filter(|_| answer.status != Status::Certified)?;
    Some(Failure { estimate, state, shortfall, barrier })
}

/// A failure at `point`, to the filter's precision. `hint` is a likely state error, or empty.
pub fn failure_at(
    subsystem: &Subsystem,
    space: &Space,
    filter: &dyn Interpreter,
    point: &[f64],
    hint: &[f64],
) -> Option<Failure> {
    failure_exactly_at(subsystem, space, filter, tidy(subsystem, space, point, 12), hint)
}

/// Tries random estimates, and then those where a gain vanishes or barriers meet.
pub fn sample(subsystem: &Subsystem, space: &Space, limits: Limits) -> Option<Failure> {
    let (filter, mut rng, random_limits) = (subsystem.part.interpreter(), Rng::with_seed(0), limits.share(0.5));
    let candidates =
        (0..SAMPLES).take_while(|_| !random_limits.is_spent()).map(|_| random_point(subsystem, space, &mut rng));
    let failures = candidates.filter_map(|point| failure_exactly_at(subsystem, space, &*filter, point, &[]));
    failures.take(50).max_by(|a, b| a.shortfall.total_cmp(&b.shortfall)).or_else(|| {
        let present: Vec<Present> = subsystem.present(space).collect();
        let hard_state = |start: usize| {
            let own = rng.choice(&present).copied()?;
            let others = std::iter::repeat_with(|| present[rng.usize(..present.len())].place).take(start % 4);
            let edges: Vec<usize> = others.chain([own.place]).collect();
            subsystem.hard_state(start.is_multiple_of(4).then_some(own), &edges, space, &mut rng, limits)
        };
        let mut points =
            (0..HARD_STARTS * present.len().min(8)).take_while(|_| !limits.is_spent()).filter_map(hard_state);
        points.find_map(|point| failure_at(subsystem, space, &*filter, &point, &[]))
    })
}

/// A failure near `best` that is worse, or has fewer digits.
fn climb(subsystem: &Subsystem, space: &Space, mut best: Failure, limits: Limits) -> Failure {
    let (filter, mut rng, axes) = (subsystem.part.interpreter(), Rng::with_seed(0), subsystem.axes(space));
    let near = |point: &[f64], digits, hint: &[f64]| {
        failure_exactly_at(subsystem, space, &*filter, tidy(subsystem, space, point, digits), hint)
    };
    best = (4..9).find_map(|digits| near(&best.estimate, digits, &best.error())).unwrap_or(best);
    for step in (0..CLIMBS).take_while(|_| !limits.is_spent()) {
        let mut point = best.estimate.clone();
        axes.iter().for_each(|&axis| {
            point[axis] += width(space.declared[axis]) * (rng.f64() - 0.5) * 0.3 * 0.98_f64.powi(step)
        });
        best = near(&point, 4, &best.error()).filter(|failure| failure.shortfall > best.shortfall).unwrap_or(best);
    }
    best
}

/// Whether the filter certifies any of many nominal inputs, each of which it tries as it is.
fn certifies_some_input(model: &Description, filter: impl Fn(&[f64]) -> Answer, limits: Limits) -> bool {
    let mut rng = Rng::with_seed(0);
    (0..NOMINAL_INPUTS).take_while(|_| !limits.is_spent()).any(|_| {
        let nominal: Vec<f64> =
            model.working.iter().map(|&[lo, hi]| lo + (hi - lo) * (1.2 * rng.f64() - 0.1)).collect();
        filter(&nominal).status == Status::Certified
    })
}

/// Extends a point that refutes one subsystem with safe states of the others, and confirms it on the whole filter.
pub fn complete(
    whole: &CompiledModel,
    subsystems: &[Subsystem],
    space: &Space,
    failing: &Subsystem,
    failure: Failure,
    limits: Limits,
) -> Option<Witness> {
    let Failure { estimate: mut point, state: mut true_state, .. } =
        climb(failing, space, failure, limits.share(0.25).within(CLIMBING_SECONDS));
    let (mut rng, limits) = (Rng::with_seed(0), Limits::until(limits.deadline + GRACE).within(CONFIRMING_SECONDS));
    for other in subsystems.iter().filter(|&other| !std::ptr::eq(other, failing)) {
        let random =
            (0..100 * SAMPLES).take_while(|_| !limits.is_spent()).map(|_| random_point(other, space, &mut rng));
        let safe = [tidy(other, space, &space.middle(&space.ranges), 4)]
            .into_iter()
            .chain(random)
            .find(|point| other.is_safe(space, point))?;
        other.axes(space).into_iter().for_each(|axis| (point[axis], true_state[axis]) = (safe[axis], safe[axis]));
    }
    let model = whole.description();
    let (filter, situation) = (whole.interpreter(), space.situation(&point));
    let call = |nominal: &[f64]| {
        subsystems.iter().for_each(|subsystem| subsystem.spend_on_calls(space, 1));
        filter.filter(&situation, nominal)
    };
    let answer = call(&model.fallback);
    if answer.status == Status::Certified || certifies_some_input(model, call, limits) {
        return None;
    }
    let room = |present: &Present| answer.slacks[present.place] / model.barriers[present.barrier.index].scale;
    let Present { place, barrier, member } =
        failing.leading(space, &true_state).min_by(|a, b| room(a).total_cmp(&room(b)))?;
    true_state.truncate(space.states);
    let (slack, near) = (answer.slacks[place], failing.within_reach(space, &point));
    let is_near = |singularity: &Singularity| {
        space
            .members(singularity.family)
            .into_iter()
            .any(|member| failing.on(&singularity.guard, space, &near, member)[0].domain != Domain::Smooth)
    };
    let cause =
        slack.is_infinite().then(|| whole.singularities().into_iter().find(is_near)).flatten().map(|own| own.cause);
    let is_limited = !whole.terms().varying_limits.is_empty() && cause.is_none() && !(slack.is_finite() && slack < 0.0);
    Some(Witness {
        cause,
        is_limited,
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
