//! Whole runs against a filter, with hostile nominal inputs, errors, disturbances, delays and periods.

use std::collections::VecDeque;

use fastrand::Rng;

use crate::system::{Bound, Case, System};
use crate::uniform;

/// The world picks the worst of this many draws.
const DRAWS: usize = 4;
/// The input error and the disturbance change this often in a period.
const GUSTS: usize = 2;
const STARTS: usize = 200;
/// Less than this below zero may be the integrator's error.
const TOLERANCE: f64 = 1e-7;

/// How the nominal input is chosen.
#[derive(Clone, Copy, PartialEq)]
enum Tactic {
    /// It pushes on the barrier in most danger.
    Charge,
    /// It backs away from that, for a run-up. A charge follows.
    Retreat,
    /// It gathers the most speed.
    Roam,
    /// It holds a corner of U.
    Hold,
    /// It is not a number, so that a manoeuvre is followed to its end and beyond.
    Abandon,
}

/// A filter, as a attack calls it.
pub trait Defender {
    /// Whether a run may start here.
    fn admits(&self, case: &Case) -> bool;
    /// Its answer. `is_first` says that a run starts.
    fn filter(&self, case: &Case, nominal: &[f64], is_first: bool) -> Reply;
    /// The least time between samples that it must allow for.
    fn shortest_period(&self) -> f64;
}

/// An input, with what is claimed of it.
#[derive(Clone, Debug)]
pub struct Reply {
    /// The input.
    pub input: Vec<f64>,
    /// Whether every condition holds while it acts.
    pub is_certified: bool,
    /// Whether every stage holds until the next one does.
    pub is_proved: bool,
    /// Whether it is the backup's.
    pub is_backup: bool,
}

/// The result of many runs.
#[derive(Clone, Debug, Default)]
pub struct Attack {
    /// Runs that had an admitted start.
    pub runs: usize,
    /// Their steps.
    pub steps: usize,
    /// Those of them with no certificate.
    pub uncertified: usize,
    /// Those that were said to be proved.
    pub proved: usize,
    /// Those that the backup took.
    pub backed_up: usize,
    /// The first time that a run on manoeuvres was not proved, though nothing was amiss.
    pub lapsed: Option<String>,
    /// The first time that the claim of an input was false while it acted, described.
    pub false_claim: Option<String>,
    /// The first time that any stage was negative, described.
    pub stage_broken: Option<String>,
    /// The first time that a barrier or an entry of `ensures` was.
    pub broken: Option<String>,
}

impl Bound {
    /// A point on its edge.
    pub(crate) fn extreme(&self, rng: &mut Rng) -> Vec<f64> {
        let direction: Vec<f64> = self.widths.iter().map(|_| rng.f64() - 0.5).collect();
        let length = direction.iter().copied().fold(0.0, f64::hypot);
        let share = |part: f64| if self.is_ball { part / length } else { part.signum() };
        direction.into_iter().zip(&self.widths).map(|(part, width)| 0.9999 * width * share(part)).collect()
    }
}

pub(crate) fn sum(first: &[f64], second: &[f64]) -> Vec<f64> {
    first.iter().zip(second).map(|(first, second)| first + second).collect()
}

pub(crate) fn corner(ranges: &[[f64; 2]], rng: &mut Rng) -> Vec<f64> {
    ranges.iter().map(|range| range[rng.usize(..2)]).collect()
}

/// The draw with the least score.
fn worst<T>(rng: &mut Rng, draw: impl Fn(&mut Rng) -> T, score: impl Fn(&T) -> f64) -> T {
    let scored = (0..DRAWS).map(|_| draw(rng)).map(|drawn| (score(&drawn), drawn));
    scored.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are draws").1
}

struct Run<'a> {
    system: &'a System,
    case: Case,
    state: Vec<f64>,
    rng: Rng,
}

impl Run<'_> {
    fn is_assumed(&self) -> bool {
        self.system.is_assumed(&self.state)
    }

    /// The barrier whose least stage is lowest.
    fn target(&self, input: &[f64]) -> usize {
        let stages = self.system.stages(&self.state, input, &self.system.calm(), &self.case);
        (0..stages.len()).min_by(|&a, &b| stages[a][1].total_cmp(&stages[b][1])).unwrap_or(0)
    }

    fn condition(system: &System, case: &Case, target: usize, [state, input, disturbance]: [&[f64]; 3]) -> f64 {
        system.stages(state, input, disturbance, case).get(target).map_or(0.0, |stages| stages[2])
    }

    /// An estimate that makes the target look as safe as it can, or now and then any.
    fn estimate(&mut self, target: usize, input: &[f64]) -> Vec<f64> {
        let Self { system, case, state, rng } = self;
        let (calm, is_aimed) = (system.calm(), rng.u8(..8) > 0);
        let draw = |rng: &mut Rng| {
            sum(state, &[system.state_error.extreme(rng), system.parameter_error(case).extreme(rng)].concat())
        };
        worst(
            rng,
            draw,
            |estimate| if is_aimed { -Self::condition(system, case, target, [estimate, input, &calm]) } else { 0.0 },
        )
    }

    /// A corner of U.
    fn nominal(&mut self, target: usize, tactic: Tactic) -> Vec<f64> {
        let Self { system, case, state, rng } = self;
        let calm = system.calm();
        let distance = |input: &Vec<f64>| {
            let mut ahead = state.clone();
            system.advance(&mut ahead, input, &calm, case, system.period);
            ahead
                .iter()
                .zip(&system.states)
                .map(|(part, [lo, hi])| ((part - lo.midpoint(*hi)) / (hi - lo)).powi(2))
                .sum::<f64>()
        };
        let score = |input: &Vec<f64>| match tactic {
            Tactic::Charge => Self::condition(system, case, target, [state, input, &calm]),
            Tactic::Retreat => -Self::condition(system, case, target, [state, input, &calm]),
            Tactic::Roam => -distance(input),
            Tactic::Hold | Tactic::Abandon => 0.0,
        };
        let input = worst(rng, |rng| corner(&system.inputs, rng), score);
        if tactic == Tactic::Abandon { vec![f64::NAN; input.len()] } else { input }
    }

    /// Follows the flow under an input, and notes in `attack` what breaks.
    fn advance(&mut self, target: usize, reply: &Reply, duration: f64, attack: &mut Attack) {
        let (system, count) = (self.system, (GUSTS as f64 * duration / self.system.period).ceil());
        for _ in 0..count as usize {
            let Self { case, state, rng, .. } = self;
            let act = |rng: &mut Rng| {
                let acting = sum(&reply.input, &system.input_error.extreme(rng));
                let acting: Vec<f64> =
                    acting.iter().zip(&system.inputs).map(|(part, &[lo, hi])| part.clamp(lo, hi)).collect();
                (acting, corner(&system.disturbances, rng))
            };
            let (input, gust) =
                worst(rng, act, |(input, gust)| Self::condition(system, case, target, [state, input, gust]));
            (0..2).for_each(|_| system.advance(state, &input, &gust, case, duration / count / 2.0));
            let (stages, constraints) = (system.stages(state, &input, &gust, case), system.constraints(state, case));
            let is_negative = |value: f64| value < -TOLERANCE || value.is_nan();
            let account =
                || format!("stages {stages:?} and constraints {constraints:?} at {:?} in {:?}", self.state, self.case);
            if system.manoeuvre.is_some() {
                let is_excused = system.has_stopped(&self.state, &input, &self.case, TOLERANCE);
                let margins = stages.iter().map(|stages| stages[0]).filter(|_| !is_excused);
                let rooms = system.rooms(&self.state, &input, &self.case).into_iter().filter(|_| reply.is_proved);
                if margins.chain(rooms).any(is_negative) {
                    attack.broken.get_or_insert_with(account);
                }
                continue;
            }
            // Of a union, the judge cannot tell which alternative was certified.
            let is_false = |stages: &[f64; 3]| {
                (reply.is_proved && is_negative(stages[1]))
                    || (reply.is_certified && !system.has_unions() && is_negative(stages[2]))
            };
            if stages.iter().any(is_false) {
                attack.false_claim.get_or_insert_with(account);
            }
            if self.is_assumed() && stages.iter().any(|stages| is_negative(stages[1])) {
                attack.stage_broken.get_or_insert_with(account);
            }
            if self.is_assumed()
                && stages.iter().map(|stages| stages[0]).chain(constraints.iter().copied()).any(is_negative)
            {
                attack.broken.get_or_insert_with(account);
            }
        }
    }

    fn fight(&mut self, defender: &impl Defender, steps: usize, attack: &mut Attack) {
        let system = self.system;
        let mut acting = Reply {
            input: corner(&system.inputs, &mut self.rng),
            is_certified: false,
            is_proved: false,
            is_backup: false,
        };
        let (shortest, mut is_hasty, mut pending) = (defender.shortest_period(), false, VecDeque::new());
        let (mut nominal, mut tactic, mut time, patience) =
            (acting.input.clone(), Tactic::Hold, 0.0_f64, [4, 30, steps / 3 + 1][self.rng.usize(..3)]);
        for step in 0..steps {
            let (target, changes) = (self.target(&acting.input), step == 0 || self.rng.usize(..patience) == 0);
            if changes {
                let any = [Tactic::Charge, Tactic::Retreat, Tactic::Roam, Tactic::Hold][self.rng.usize(..4)];
                tactic = match tactic {
                    Tactic::Retreat => Tactic::Charge,
                    Tactic::Charge if system.manoeuvre.is_some() && self.rng.bool() => Tactic::Abandon,
                    _ => any,
                };
            }
            if changes || tactic != Tactic::Hold {
                nominal = self.nominal(target, tactic);
            }
            if step > 0 {
                let estimate = self.estimate(target, &acting.input);
                self.case = system.case_at(&estimate, &self.case);
            }
            let reply = defender.filter(&self.case, &nominal, step == 0);
            (attack.steps, attack.uncertified) =
                (attack.steps + 1, attack.uncertified + usize::from(!reply.is_certified));
            attack.proved += usize::from(reply.is_proved);
            attack.backed_up += usize::from(reply.is_backup);
            if system.manoeuvre.is_some() && !reply.is_proved {
                attack.lapsed.get_or_insert_with(|| {
                    format!("step {step} is not proved, at {:?} in {:?}", self.state, self.case)
                });
            }
            // Samples that come in a burst put the most inputs on their way at once.
            is_hasty ^= shortest > 0.0 && self.rng.u8(..12) == 0;
            let mut mostly =
                |longest: f64| if self.rng.u8(..6) > 0 { longest } else { uniform(&mut self.rng, [0.0, longest]) };
            let last_due = pending.back().map_or(time, |&(due, _)| due);
            pending.push_back(((time + mostly(system.delay)).max(last_due), reply));
            let end = time + if is_hasty { shortest } else { mostly(system.period).max(shortest) };
            while time < end {
                while pending.front().is_some_and(|&(due, _)| due <= time) {
                    acting = pending.pop_front().map_or(acting, |(_, input)| input);
                }
                let until = pending.front().map_or(end, |&(due, _)| end.min(due));
                self.advance(target, &acting, until - time, attack);
                time = until;
            }
            if attack.broken.is_some() || !self.is_assumed() || self.state.iter().any(|part| part.abs() > 1e4) {
                break;
            }
        }
    }
}

/// A true state in the ranges whose estimate is admitted. Half are moved to the edge of those.
fn start(system: &System, defender: &impl Defender, rng: &mut Rng) -> Option<(Case, Vec<f64>)> {
    let error = system.state_error.extreme(rng);
    let seen = |case: &Case, state: &[f64]| Case { estimate: sum(state, &error), ..case.clone() };
    let case = (0..STARTS).map(|_| system.sample(rng)).find(|case| defender.admits(&seen(case, &case.estimate)))?;
    let (mut inside, mut other) = (case.estimate.clone(), system.sample(rng).estimate);
    for _ in 0..12 * rng.usize(..2) {
        let mut middle: Vec<f64> = inside.iter().zip(&other).map(|(a, b)| a.midpoint(*b)).collect();
        system.normalise(&mut middle);
        let end = if defender.admits(&seen(&case, &middle)) { &mut inside } else { &mut other };
        *end = middle;
    }
    Some((seen(&case, &inside), system.with_parameters(&inside, &case)))
}

/// Makes up to `runs` runs of `steps` steps, until a barrier breaks.
pub fn attack_run(system: &System, defender: &impl Defender, seed: u64, [runs, steps]: [usize; 2]) -> Attack {
    let (mut rng, mut attack) = (Rng::with_seed(seed), Attack::default());
    for _ in 0..runs {
        if let Some((case, state)) = start(system, defender, &mut rng).filter(|_| attack.broken.is_none()) {
            attack.runs += 1;
            Run { system, case, state, rng: rng.fork() }.fight(defender, steps, &mut attack);
        }
    }
    attack
}
