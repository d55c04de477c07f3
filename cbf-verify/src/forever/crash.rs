//! Looks for a run of the real filter that breaks a barrier or a constraint, and that `cbf simulate` replays.
//!
//! Each nominal input switches between the ends of its range, on the sign of a formula in the time and the estimate.

use cbf_codegen::host::{CompiledModel, Description, Interpreter, figure};
use cbf_sim::__private::{Pace, Rehearsal, is_confirmed};
use cbf_sim::Errors;
use fastrand::Rng;

use super::gap::Gap;
use crate::bounds::work::Limits;
use crate::space::{Space, width};
use crate::step::decide::Tasks;

/// Steps of the filter in the whole search, and in one run.
const EFFORT: usize = 250_000;
const LONGEST_RUN: usize = 4000;
/// A large model gets the work of so many seconds at most.
const MOST_SECONDS: f64 = 4.0;
/// Shares of the way from an admitted start to one that is wanted.
const APPROACHES: [f64; 8] = [1.0, 0.998, 0.99, 0.96, 0.9, 0.75, 0.5, 0.2];
/// A run lasts up to this many time constants of the slowest pole.
const TIME_CONSTANTS: f64 = 30.0;
/// A barrier is broken below this share of its largest value in the run. Less could be the integrator's error.
const DEPTH: f64 = 1e-5;

/// The values of `start`, `nominal`, `values` and `duration`, as text.
#[derive(Clone)]
pub struct Run {
    pub start: Vec<f64>,
    pub nominal: String,
    pub values: Option<String>,
    pub duration: f64,
}

pub struct Crash {
    pub run: Run,
    pub errors: Errors,
    /// What is broken, how far, and when it first is.
    pub name: String,
    pub least: f64,
    pub time: f64,
    /// Whether it was followed only roughly, and so needs confirming.
    is_rough: bool,
}

/// What a run is drawn from.
#[derive(Clone)]
struct Attack<'a> {
    space: &'a Space,
    /// The start, with the parameters.
    point: Vec<f64>,
    /// For each input, the formula whose sign it follows.
    switches: Vec<String>,
    errors: Errors,
}

fn short(value: f64) -> f64 {
    format!("{value:.3e}").parse().unwrap_or(value)
}

struct Hunt<'a> {
    compiled: &'a CompiledModel,
    model: &'a Description,
    rehearsal: Rehearsal,
    filter: Box<dyn Interpreter>,
    /// A state that is admitted with the middle of each parameter.
    home: &'a [f64],
    rng: Rng,
    duration: f64,
    steps: usize,
    limits: Limits,
}

impl Hunt<'_> {
    fn switch(&mut self, space: &Space) -> String {
        let rng = &mut self.rng;
        let sign = if rng.bool() { "" } else { "-" };
        let mut state = || {
            let state = rng.usize(..space.states);
            let (name, range) = (&space.names[state], space.declared[state]);
            let middle = short(range.midpoint() + width(range) * (rng.f64() - 0.5) * f64::from(rng.bool()));
            let gain = short(if rng.bool() { 2.0 } else { -2.0 } / width(range).max(1e-9));
            format!("{gain}*({name} - {middle})").replace("- -", "+ ").replace(" - 0)", ")")
        };
        let (first, second) = (state(), state());
        match rng.u8(..6) {
            0 => format!("{sign}1"),
            1 | 2 => format!("{sign}(t - {})", short(self.duration * 0.6 * rng.f64().powi(2))),
            3 => format!("{sign}sin({}*t)", short(6.3 / self.duration * 60_f64.powf(rng.f64()))),
            4 => first,
            _ => format!("{first} + {second}").replace("+ -", "- "),
        }
    }

    fn place(&mut self, space: &Space, axis: usize, near: Option<(f64, f64)>) -> f64 {
        let range = space.declared[axis];
        let (centre, spread) = near.unwrap_or((range.midpoint(), 1.2));
        let inside = |value: f64| value.clamp(range.lo(), range.hi());
        let wanted = inside(centre + spread * width(range) * (self.rng.f64() - 0.5));
        Some(short(wanted)).filter(|&short| range.contains(short)).unwrap_or(wanted)
    }

    /// A new attack. Some start near where the proof failed.
    fn draw<'s>(&mut self, spaces: &'s [Space], gaps: &[Gap]) -> Attack<'s> {
        let (space, gap) = (&spaces[self.rng.usize(..spaces.len())], &gaps[self.rng.usize(..gaps.len())]);
        let (spread, start) = (self.rng.f64().powi(2), self.model.scenario.start.as_ref());
        let centre = match self.rng.u8(..4) {
            0 => gap.point.iter().map(|(_, name, value)| (name.as_str(), *value)).collect(),
            1 => space
                .names
                .iter()
                .map(String::as_str)
                .zip(start.cloned().unwrap_or(space.middle(&space.declared)))
                .collect(),
            _ => Vec::new(),
        };
        let near =
            |axis: usize| centre.iter().find(|(name, _)| *name == space.names[axis]).map(|&(_, value)| (value, spread));
        Attack {
            point: (0..space.names.len()).map(|axis| self.place(space, axis, near(axis))).collect(),
            switches: self.model.inputs.iter().map(|_| self.switch(space)).collect(),
            errors: if self.rng.u8(..4) == 0 { Errors::None } else { Errors::WorstCase },
            space,
        }
    }

    fn mutated<'s>(&mut self, attack: &Attack<'s>) -> Attack<'s> {
        let (mut attack, spread) = (attack.clone(), 0.5 * self.rng.f64().powi(3));
        if self.rng.bool() {
            let input = self.rng.usize(..attack.switches.len());
            attack.switches[input] = self.switch(attack.space);
        } else {
            attack.point = (0..attack.point.len())
                .map(|axis| self.place(attack.space, axis, Some((attack.point[axis], spread))))
                .collect();
        }
        attack
    }

    /// In many dimensions hardly any start is admitted, so it moves towards one that is.
    fn admitted<'s>(&mut self, attack: Attack<'s>) -> Option<Attack<'s>> {
        let space = attack.space;
        let on_the_way = |share: f64| {
            let state = |axis: usize| self.home[axis] + share * (attack.point[axis] - self.home[axis]);
            let state = (0..space.states).map(|axis| {
                Some(short(state(axis))).filter(|&short| space.declared[axis].contains(short)).unwrap_or(state(axis))
            });
            let mut point: Vec<f64> = state.chain(attack.point[space.states..].iter().copied()).collect();
            space.normalise(&mut point);
            point
        };
        let is_possible = |point: &Vec<f64>| {
            space.is_on_spheres(point)
                && space.spheres.iter().flatten().all(|&axis| space.declared[axis].contains(point[axis]))
        };
        // The estimate may be off by an error, so the first that is admitted is not always enough.
        let mut points = APPROACHES
            .into_iter()
            .map(on_the_way)
            .filter(|point| is_possible(point) && self.filter.admits(&space.situation(point)));
        self.steps += APPROACHES.len();
        points.nth(self.rng.usize(..2)).map(|point| Attack { point, ..attack.clone() })
    }

    fn written(&self, Attack { space, point, switches, .. }: &Attack) -> Run {
        let (model, situation) = (self.model, space.situation(point));
        let nominal = switches.iter().zip(model.inputs.iter().zip(&model.working)).map(|(switch, (input, working))| {
            let [lo, hi] =
                [0, 1].map(|side| Some(input.range.ends[side]).filter(|end| end.is_finite()).unwrap_or(working[side]));
            let switch = if switch.starts_with(['(', 's']) { switch.clone() } else { format!("({switch})") };
            format!("{} + {}*tanh(50*{switch})", short(lo.midpoint(hi)), short(0.5 * (hi - lo)))
                .trim_start_matches("0 + ")
                .to_owned()
        });
        let singles = model
            .parameters
            .iter()
            .zip(&situation.scalars)
            .map(|(parameter, value)| format!("{} = {value}", parameter.name));
        let families = model.families.iter().zip(&situation.families).map(|(family, members)| {
            format!("{} = {:?}", family.name, members.chunks(family.fields.len()).collect::<Vec<_>>())
        });
        let values: Vec<String> = singles.chain(families).collect();
        Run {
            start: situation.estimate,
            nominal: format!("[{}]", nominal.collect::<Vec<_>>().join(", ")),
            values: (!values.is_empty()).then(|| format!("[{}]", values.join(", "))),
            duration: self.duration,
        }
    }

    /// The least of any barrier as a share of its largest, with the crash if that is one.
    fn try_run(&mut self, run: &Run, errors: Errors, pace: Pace) -> Option<(f64, Option<Crash>)> {
        let keys: Vec<(&str, &str)> = [("nominal", run.nominal.as_str())]
            .into_iter()
            .chain(run.values.as_deref().map(|values| ("values", values)))
            .collect();
        self.steps += 20;
        let mut scenario = self.compiled.scenario_with(&keys)?;
        (scenario.start, scenario.duration) = (Some(run.start.clone()), Some(run.duration));
        let (model, limits) = (self.model, self.limits);
        let mut steps = self.rehearsal.run(scenario, errors, pace, |_| !limits.is_late())?.steps;
        self.steps += steps.len();
        steps.truncate(steps.iter().take_while(|step| step.least_h.iter().all(|h| h.is_finite())).count());
        let depth = |entry: usize| {
            let values = || steps.iter().map(move |step| step.least_h[entry]);
            let least = values().fold(f64::INFINITY, f64::min);
            (least / values().fold(f64::MIN_POSITIVE, |largest, h| h.abs().max(largest)), least, entry)
        };
        let (share, least, entry) = (0..steps.first()?.least_h.len()).map(depth).min_by(|a, b| a.0.total_cmp(&b.0))?;
        let crash = (share < -DEPTH).then(|| {
            let when = |is_it: &dyn Fn(f64) -> bool| {
                steps.iter().find(|step| is_it(step.least_h[entry])).map_or(0.0, |step| step.time)
            };
            let run = Run {
                duration: figure(when(&|h| h == least) + model.period).parse().unwrap_or(run.duration),
                ..run.clone()
            };
            let (name, is_rough) = (self.rehearsal.name(entry).into(), steps.iter().any(|step| step.is_rough));
            Crash { run, errors, name, least, time: when(&|h| h < 0.0), is_rough }
        });
        Some((share, crash))
    }

    /// The crash as `cbf simulate` runs it, cut off soon after it happens.
    fn confirmed(&mut self, rough: &Crash) -> Option<Crash> {
        let duration = short(rough.run.duration.min(1.5 * rough.time + 50.0 * self.model.period));
        let run = Run { duration, ..rough.run.clone() };
        let crash = self.try_run(&run, rough.errors, Pace::Exact)?.1?;
        if crash.is_rough {
            let finer = self.try_run(&run, rough.errors, Pace::Finer)?.1?;
            (finer.name == crash.name && is_confirmed(crash.least, finer.least)).then_some(())?;
        }
        (!self.limits.is_late()).then_some(Crash { run, ..crash })
    }
}

pub fn find(compiled: &CompiledModel, tasks: &Tasks, home: &[f64], gaps: &[Gap], limits: Limits) -> Option<Crash> {
    let (model, limits) = (compiled.description(), limits.within(MOST_SECONDS));
    let slowest =
        model.barriers.iter().flat_map(|barrier| &barrier.poles).fold(f64::INFINITY, |slowest, pole| pole.min(slowest));
    let steps = (TIME_CONSTANTS / slowest / model.period).clamp(200.0, LONGEST_RUN as f64);
    let rehearsal = (!limits.is_spent()).then(|| Rehearsal::new(compiled).ok())??;
    let mut hunt = Hunt {
        compiled,
        model,
        rehearsal,
        filter: compiled.interpreter(),
        home,
        rng: Rng::with_seed(0),
        duration: short(steps * model.period),
        steps: 0,
        limits,
    };
    let mut best: Option<(f64, Attack)> = None;
    while hunt.steps < EFFORT && !limits.is_spent() {
        let attack = match &best {
            Some((_, best)) if hunt.rng.u8(..3) == 0 => hunt.mutated(best),
            _ => hunt.draw(tasks.spaces, gaps),
        };
        let (space, before) = (attack.space, hunt.steps);
        let tried = hunt
            .admitted(attack)
            .and_then(|attack| Some((hunt.try_run(&hunt.written(&attack), attack.errors, Pace::Rough)?, attack)));
        // Most steps of a run are far from every barrier, and cost half of a hard call.
        tasks.subsystems.iter().for_each(|subsystem| subsystem.spend_on_calls(space, (hunt.steps - before) / 2));
        let Some(((depth, crash), attack)) = tried else { continue };
        if let Some(crash) = crash.and_then(|crash| hunt.confirmed(&crash)) {
            return Some(crash);
        }
        best = best.filter(|(least, _)| *least < depth).or(Some((depth, attack)));
    }
    None
}
