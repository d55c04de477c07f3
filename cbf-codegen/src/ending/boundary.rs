//! Entries that rise wherever they are at or below 0, down to some level. So they are never crossed, and reach 0 in a known time.
//!
//! The input that acts at such a point was worked out a little earlier, at a state from which that input has led there. Going back
//! and forth between the two narrows both. That is exact for a loop of one state with no delay, where a tube is not.

use std::f64::consts::PI;

use cbf_runtime::Interval;

use super::scene::{Scene, meet, symmetric};
use crate::algebra::{Enclosure, Expr, Formulas, Kind, Precision, Zeroness};
use crate::derive::largest_estimate;
use crate::interpret::tubes::{Commands, Region, with_commands};
use crate::model::Formula;

type Sides = Vec<Interval<f64>>;

/// The most boxes for one entry, the most halvings of each axis, and the most axes.
const BOXES: usize = 1500;
const HALVINGS: i32 = 9;
const AXES: usize = 4;
/// How often the earlier state is narrowed.
const NARROWINGS: usize = 8;
/// The way from an entry's level to 0 is timed in so many parts.
const BANDS: usize = 6;

/// That some entries are kept.
#[derive(Clone, Debug)]
pub struct Kept {
    /// For each of the backup's entries: the level that a tube must reach, or −∞ if it is none of these.
    pub levels: Vec<f64>,
    /// How long they may then take to reach 0.
    pub settling: f64,
    /// Whether the inputs that acted before may have been any.
    pub is_closed: bool,
    /// Around the states where none is negative.
    pub hull: Sides,
    /// The angles for which one turn has stood for all.
    pub turning: Vec<usize>,
}

struct Prover<'p, 's, 'a> {
    scene: &'s Scene<'a>,
    commands: Commands<'p>,
    entries: Formulas,
    levels: Vec<f64>,
    rates: Formulas,
    /// Around the states where no entry is below its level.
    whole: Sides,
    is_closed: bool,
    /// What an angle that has made many turns may lose to rounding, on its way through the backup.
    slips: Vec<f64>,
}

/// `sides` without the ends of each axis on which some entry is below its level.
fn shaved(scene: &Scene, entries: &Formulas, levels: &[f64], axes: &[usize], mut sides: Sides) -> Sides {
    for (&axis, sign) in axes.iter().chain(axes).flat_map(|axis| [(axis, 1.0), (axis, -1.0)]) {
        // Everything is mirrored for the lower end.
        let mirrored = |range: Interval<f64>| if sign > 0.0 { range } else { -range };
        let whole = mirrored(sides[axis]);
        let mut is_empty_from = |end: f64| {
            sides[axis] = mirrored(Interval::new(end, whole.hi()));
            entries
                .evaluate(|own| scene.range(own, &sides, &[]))
                .iter()
                .zip(levels)
                .any(|(value, level)| value.hi() < *level)
        };
        let (mut kept, mut cut) = (whole.lo().max(-1e9), whole.hi().min(1e9));
        let end = (kept < cut && is_empty_from(cut)).then(|| {
            for _ in 0..64 {
                let middle = 0.5 * (kept + cut);
                *(if is_empty_from(middle) { &mut cut } else { &mut kept }) = middle;
            }
            cut
        });
        sides[axis] = mirrored(Interval::new(whole.lo(), end.unwrap_or(whole.hi())));
    }
    sides
}

impl Prover<'_, '_, '_> {
    fn acting(&mut self, sides: &Sides) -> Sides {
        let sides = sides.iter().zip(&self.slips).map(|(&side, &slip)| side + symmetric(slip)).collect();
        (self.commands)(&Region { sides, ..self.scene.region.clone() })
    }

    /// [0, `time`] times the rates in `sides` under `inputs`.
    fn moved(&self, sides: &Sides, inputs: &Sides, time: f64) -> Sides {
        let rates = self.rates.evaluate(|own| Enclosure::from(self.scene.range(own, sides, inputs)));
        rates
            .into_iter()
            .map(|rate| if time > 0.0 { Interval::new(0.0, time) * rate.strict() } else { Interval::point(0.0) })
            .collect()
    }

    /// The part of `within` from which `moved` can lead into `sides`.
    fn before(sides: &Sides, moved: &[Sides], within: &Sides) -> Sides {
        let side = |(axis, &side): (usize, &Interval<f64>)| {
            let earlier = moved.iter().fold(side, |side, moved| side - moved[axis]);
            meet(earlier, within[axis]).unwrap_or(within[axis])
        };
        sides.iter().enumerate().map(side).collect()
    }

    /// A lower bound of an entry's `rate` and guards at any time that the state is in `sides`.
    fn least_rate(&mut self, rate: &Formulas, sides: &Sides, whole: &Sides) -> f64 {
        let data = &self.scene.program.data;
        let (delay, lag) = (data.delay, (data.period + data.delay).next_up());
        let mut earlier_inputs: Sides =
            self.scene.model.variables.inputs.iter().map(|input| input.range.outer()).collect();
        if !self.is_closed {
            let acting = self.acting(whole);
            let lately = Self::before(sides, &[self.moved(whole, &acting, 2.0 * lag)], whole);
            earlier_inputs = self.acting(&lately);
        }
        let (mut sampled, mut least) = (whole.clone(), f64::NEG_INFINITY);
        for _ in 0..NARROWINGS {
            let acting = self.acting(&sampled);
            let values = rate.evaluate(|own| Enclosure::from(self.scene.range(own, sides, &acting)));
            let is_defined = values.iter().all(|value| value.domain == crate::algebra::Domain::Smooth);
            least = if is_defined { values[0].range.lo() } else { least };
            let moved = [self.moved(&sampled, &acting, lag), self.moved(&sampled, &earlier_inputs, delay)];
            let narrower = Self::before(sides, &moved, &sampled);
            if narrower == std::mem::replace(&mut sampled, narrower.clone()) {
                break;
            }
        }
        least
    }

    /// How long an entry can take from its level to 0, if it is shown to rise. `axes` may be cut, and `turning` go round.
    fn time_to_rise(&mut self, entry: usize, rate: &Formulas, axes: &[usize], turning: &[usize]) -> Option<f64> {
        let (level, whole) = (self.levels[entry], self.whole.clone());
        let mut start = whole.clone();
        turning.iter().for_each(|&axis| start[axis] = symmetric(PI.next_up()));
        let width = |side: Interval<f64>| side.hi() - side.lo();
        let axes: Vec<usize> =
            axes.iter().copied().filter(|&axis| width(start[axis]).is_finite() && width(start[axis]) > 0.0).collect();
        let (mut pending, mut slowest) = (vec![start.clone()], [f64::INFINITY; BANDS]);
        for count in 0.. {
            let Some(sides) = pending.pop() else { break };
            let values = self.entries.evaluate(|own| self.scene.range(own, &sides, &[]));
            if values[entry].lo() > 0.0 || values.iter().zip(&self.levels).any(|(value, level)| value.hi() < *level) {
                continue;
            }
            let share = |axis: &usize| width(sides[*axis]) / width(start[*axis]);
            let widest = axes
                .iter()
                .max_by(|a, b| share(a).total_cmp(&share(b)))
                .filter(|axis| share(axis) > 0.5_f64.powi(HALVINGS));
            // A loop of one state is cut finely, since that is cheap and gives a closer time.
            let is_coarse = level < 0.0 && axes.len() == 1 && widest.is_some_and(|axis| share(axis) > 1.0 / 100.0);
            let least = if is_coarse { 0.0 } else { self.least_rate(rate, &sides, &whole) };
            if least > 0.0 {
                for (band, slowest) in slowest.iter_mut().enumerate() {
                    let [hi, lo] = [band, band + 1].map(|part| level * part as f64 / BANDS as f64);
                    let is_met = values[entry].lo() <= hi - 1e-9 * level && values[entry].hi() >= lo + 1e-9 * level;
                    *slowest = if is_met { slowest.min(least) } else { *slowest };
                }
                continue;
            }
            let &axis = widest.filter(|_| count < BOXES && axes.len() <= AXES)?;
            let middle = sides[axis].midpoint();
            for half in [Interval::new(sides[axis].lo(), middle), Interval::new(middle, sides[axis].hi())] {
                pending.push(sides.clone());
                pending.last_mut()?[axis] = half;
            }
        }
        Some(1.001 * slowest.iter().map(|rate| -level / BANDS as f64 / rate).sum::<f64>())
    }
}

/// What the proof needs of one entry.
struct Plan {
    rate: Formulas,
    axes: Vec<usize>,
    turning: Vec<usize>,
    /// Another of the entries whose positive multiple its rate is.
    follows: Option<usize>,
}

fn plan(scene: &mut Scene, entries: &[Formula], entry: &Formula, whole: &Sides) -> Option<Plan> {
    let model = &mut *scene.model;
    let read = model.graph.variables(&entry.roots());
    let is_held = |index: usize| {
        model.manoeuvres.as_ref().is_some_and(|own| own.reads_elapsed) && index + 1 == model.variables.parameters.len()
    };
    let changes = read
        .iter()
        .any(|&own| own.kind == Kind::Parameter && (model.variables.changes(own, None) || is_held(own.index)));
    (!changes && model.graph.jump_arguments(&[entry.expr]).is_empty()).then_some(())?;
    let rate = model.graph.lie_derivative(entry.expr, &model.variables.motion(&model.dynamics, None));
    let states = read.iter().filter(|own| own.kind == Kind::State);
    let guards = states.flat_map(|own| model.dynamics_guards[own.index].iter().chain([&model.dynamics[own.index]]));
    let roots: Vec<Expr> = [rate].into_iter().chain(guards.chain(&entry.guards).copied()).collect();
    let follows = entries.iter().position(|other| {
        let [rate, other] = [rate, other.expr].map(|own| model.graph.split_size(own).1);
        let excess = model.graph.subtract(rate, other);
        roots.len() == 2 && model.graph.zeroness(excess) == Zeroness::Zero
    });
    let inputs = model.graph.variables(&roots).into_iter().filter(|own| own.kind == Kind::INPUT);
    let felt =
        [roots.clone(), entry.roots(), inputs.flat_map(|own| scene.law.commands[own.index].roots()).collect()].concat();
    let axes = scene.states_of(&felt);
    let others =
        scene.law.commands.iter().chain(entries).flat_map(Formula::roots).chain(scene.model.dynamics.iter().copied());
    let all: Vec<Expr> = others.chain(scene.model.dynamics_guards.iter().flatten().copied()).collect();
    let is_turning = |axis: &usize| {
        !whole[*axis].magnitude().is_finite() && scene.model.graph.is_periodic(&all, Kind::State.at(*axis))
    };
    Some(Plan {
        rate: scene.model.graph.formulas(&roots),
        turning: axes.iter().copied().filter(is_turning).collect(),
        axes,
        follows,
    })
}

/// Proves that the backup keeps the entries `chosen` from their `levels` on, while the state is in `known`. Otherwise it tells which fail.
pub(super) fn prove(scene: &mut Scene, chosen: &[usize], levels: &[f64], known: &Sides) -> Result<Kept, Vec<usize>> {
    let formulas: Vec<Formula> = chosen.iter().map(|&entry| scene.law.entries[entry].clone()).collect();
    let entries = scene.model.graph.formulas(&formulas.iter().map(|own| own.expr).collect::<Vec<_>>());
    let (axes, asked) =
        (scene.states_of(&scene.entry_roots(chosen)), chosen.iter().map(|&entry| levels[entry]).collect::<Vec<_>>());
    let [whole, hull] =
        [&asked, &vec![0.0; chosen.len()]].map(|levels| shaved(scene, &entries, levels, &axes, known.clone()));
    let plans: Vec<Option<Plan>> = formulas.iter().map(|entry| plan(scene, &formulas, entry, &whole)).collect();
    let (precision, mut slips) = (scene.program.precision, vec![0.0; whole.len()]);
    let unit = if precision == Precision::F32 { f32::EPSILON.into() } else { f64::EPSILON };
    plans
        .iter()
        .flatten()
        .flat_map(|plan| &plan.turning)
        .for_each(|&axis| slips[axis] = 64.0 * unit * largest_estimate(PI, precision));
    let (scene, mut result) = (&*scene, Err(chosen.to_vec()));
    with_commands(&scene.program, &mut |commands| {
        let rates = scene.model.graph.formulas(&scene.model.dynamics);
        let mut prover = Prover {
            scene,
            commands,
            entries: entries.clone(),
            levels: asked.clone(),
            rates,
            whole: whole.clone(),
            is_closed: true,
            slips: slips.clone(),
        };
        for is_closed in [true, false].into_iter().take(1 + usize::from(scene.program.data.delay > 0.0)) {
            prover.is_closed = is_closed;
            let own = |(entry, plan): (usize, &Option<Plan>)| {
                let Plan { rate, axes, turning, .. } = plan.as_ref()?;
                prover.time_to_rise(entry, rate, axes, turning)
            };
            let times: Vec<Option<f64>> = plans.iter().enumerate().map(own).collect();
            // An entry whose rate is another, which is kept from the first, never falls.
            let never_falls = |entry: usize| {
                let other = plans[entry].as_ref().and_then(|plan| plan.follows);
                asked[entry] == 0.0 && other.is_some_and(|other| times[other].is_some() && asked[other] == 0.0)
            };
            let failed: Vec<usize> =
                (0..chosen.len()).filter(|&entry| times[entry].is_none() && !never_falls(entry)).collect();
            if failed.is_empty() {
                let mut levels = vec![f64::NEG_INFINITY; scene.law.entries.len()];
                chosen.iter().zip(&asked).for_each(|(&entry, &level)| levels[entry] = level);
                let settling = times.iter().flatten().fold(0.0, |most: f64, &time| most.max(time));
                let turning = (0..slips.len()).filter(|&axis| slips[axis] > 0.0).collect();
                result = Ok(Kept { levels, settling, is_closed, hull: hull.clone(), turning });
                return;
            }
            result = Err(failed.into_iter().map(|entry| chosen[entry]).collect());
        }
    });
    result
}
