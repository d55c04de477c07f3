//! What becomes of the manoeuvres from states all over the ranges. It proves nothing, but that a run can start.

use cbf_codegen::host::{
    CompiledModel, Declared, Description, Ending, Formulas, Interpreter, Manoeuvres, Situation, Symbol, TubeStep,
    at_pole, normalise,
};
use fastrand::Rng;

use crate::bounds::work::Limits;

/// So many states are drawn to be counted, unless their tubes would have more than so many steps in all.
const COUNTED: (usize, usize) = (400, 40_000);
/// So many more are tried for a start, ever nearer the middle of the ranges or 0.
const TRIES: usize = 400;
/// Of so many states for each that is counted, one must keep the constraints.
const DRAWS: usize = 200;

/// Why a state is not admitted. Of several backups, the first in this order counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fate {
    Admitted,
    /// The manoeuvre is not over within the horizon.
    Late,
    /// The tube breaks a constraint, and its middle does not.
    Narrow,
    Diverges,
    /// A latched value or a parameter is outside what the proof of the end covers.
    Uncovered,
    /// The backup itself breaks one.
    Hopeless,
}

pub struct Drawn {
    pub fate: Fate,
    /// The constraint that is broken, if the fate is of that kind.
    pub broken: Option<String>,
    pub state: Vec<f64>,
}

pub struct Starts {
    /// States that are drawn evenly from those that keep the constraints.
    pub drawn: Vec<Drawn>,
    /// The share of those at which `stopped` is true.
    pub stopped: f64,
    /// That of the model's own `start`.
    pub own: Option<Fate>,
    pub has_admitted: bool,
    /// Whether the search for one was not cut short.
    pub is_whole: bool,
}

struct Trial<'a> {
    model: &'a Description,
    manoeuvres: &'a Manoeuvres,
    filter: Box<dyn Interpreter>,
    barriers: Vec<Formulas>,
    situation: Situation,
}

/// The value of one that has no range.
fn value_in(own: &Declared, otherwise: f64, share: f64) -> f64 {
    own.range.map_or(otherwise, |range| range.ends[0] + share * (range.ends[1] - range.ends[0]))
}

impl Trial<'_> {
    fn is_safe(&self, state: &[f64]) -> bool {
        self.broken(state).is_none()
    }

    /// A constraint that does not hold at a state, with the parameters as they are at the start.
    fn broken(&self, state: &[f64]) -> Option<String> {
        let broken = self.model.barriers.iter().enumerate().find(|&(index, barrier)| {
            let members = barrier.family.map_or(vec![&[][..]], |family| {
                self.situation.families[family].chunks(self.model.families[family].fields.len()).collect()
            });
            !members.into_iter().all(|member| {
                let value = |symbol| match symbol {
                    Symbol::State(index) => state[index],
                    Symbol::Parameter(index) => self.situation.scalars[index],
                    Symbol::Field(index) => member[index],
                    _ => f64::NAN,
                };
                let alternatives = &self.barriers[barrier.union.clone().unwrap_or(index..index + 1)];
                alternatives.iter().any(|h| h.evaluate(value)[0] >= 0.0)
            })
        });
        broken.map(|own| own.1.name.clone())
    }

    fn fate_under(&self, backup: usize, situation: &Situation) -> (Fate, Option<String>) {
        let mut broken = None;
        let mut visit = |step: &mut dyn TubeStep| {
            let middle = |(state, &start): (usize, &f64)| {
                Some(step.at_end(state)[0]).filter(|own| own.is_finite()).unwrap_or(start)
            };
            broken = broken
                .take()
                .or_else(|| self.broken(&situation.estimate.iter().enumerate().map(middle).collect::<Vec<_>>()));
        };
        let (ending, floors) = self.filter.tube(situation, backup, &self.model.admissible, &mut visit);
        let has_arrived = floors.last().is_some_and(|&floor| floor >= 0.0);
        let mut failing = self.model.place_names.iter().zip(&floors).filter(|own| own.1.is_nan() || *own.1 < 0.0);
        match ending {
            _ if broken.is_some() => (Fate::Hopeless, broken),
            Ending::Uncovered => (Fate::Uncovered, None),
            Ending::Diverged => (Fate::Diverges, None),
            // The places of a union's alternatives have no names of their own.
            Ending::Followed if has_arrived && self.model.barriers.iter().any(|own| own.union.is_some()) => {
                (Fate::Narrow, None)
            }
            Ending::Followed if has_arrived => (Fate::Narrow, failing.next().map(|own| own.0.clone())),
            Ending::Followed => (Fate::Late, None),
        }
    }

    fn follow(&self, state: Vec<f64>) -> Drawn {
        let situation = Situation { estimate: state, ..self.situation.clone() };
        let backups = self.manoeuvres.backups.iter().enumerate().filter(|own| own.1.end.is_ok());
        let (fate, broken) = match self.filter.admits(&situation) {
            true => (Fate::Admitted, None),
            false => {
                backups.map(|(backup, _)| self.fate_under(backup, &situation)).min().unwrap_or((Fate::Hopeless, None))
            }
        };
        Drawn { fate, broken, state: situation.estimate }
    }

    /// A state in the ranges, `share` of the way from `home` to any.
    fn draw(&self, home: &[f64], share: f64, rng: &mut Rng) -> Vec<f64> {
        let mut towards = |(own, &from): (&Declared, &f64)| from + share * (value_in(own, from, rng.f64()) - from);
        let mut state: Vec<f64> = self.model.states.iter().zip(home).map(&mut towards).collect();
        normalise(&self.model.spheres, &mut state);
        state
    }
}

impl Starts {
    pub fn find(
        compiled: &CompiledModel,
        manoeuvres: &Manoeuvres,
        limits: Limits,
        progress: &mut dyn FnMut(f64),
    ) -> Self {
        let (model, calculus, rng) = (compiled.description(), compiled.calculus(), &mut Rng::with_seed(0));
        let given = model.parameters.iter().zip(&model.scenario.scalars);
        let scalars = given.map(|(own, value)| value.unwrap_or_else(|| value_in(own, 0.0, 0.5))).collect();
        let trial = Trial {
            model,
            manoeuvres,
            filter: compiled.interpreter(),
            barriers: compiled.terms().barriers.iter().map(|barrier| calculus.formulas(&[barrier.h])).collect(),
            situation: Situation { estimate: Vec::new(), scalars, families: model.scenario.families.clone() },
        };
        let zero = |own: &Declared| own.range.is_none_or(|range| range.outer.contains(0.0));
        let still: Vec<f64> =
            model.states.iter().map(|own| if zero(own) { 0.0 } else { value_in(own, 0.0, 0.5) }).collect();
        let (home, own) = (
            model.scenario.start.as_ref(),
            model.scenario.start.as_ref().map(|start| trial.follow(start.clone()).fate),
        );

        let (count, mut drawn) = (COUNTED.0.min(COUNTED.1 / manoeuvres.steps + 1), Vec::new());
        let states = (0..DRAWS * count).map(|_| trial.draw(home.unwrap_or(&still), 1.0, rng));
        for state in states.filter(|state| trial.is_safe(state)).take(count).take_while(|_| !limits.is_late()) {
            drawn.push(trial.follow(state));
            progress(drawn.len() as f64 / count as f64);
        }

        // A state that is admitted is usually slow, and anywhere that is clear. So each try leaves about half of its parts alone.
        let mut is_admitted = |turn: usize| {
            let still = at_pole(&model.spheres, still.clone(), turn);
            let mut state = trial.draw(&still, turn as f64 / TRIES as f64, rng);
            state.iter_mut().zip(&still).for_each(|(part, &own)| *part = if rng.bool() { own } else { *part });
            normalise(&model.spheres, &mut state);
            trial.is_safe(&state) && trial.filter.admits(&Situation { estimate: state, ..trial.situation.clone() })
        };
        let has_admitted = drawn.iter().map(|own| own.fate).chain(own).any(|fate| fate == Fate::Admitted)
            || (0..TRIES).take_while(|_| !limits.is_late()).any(&mut is_admitted);
        let has_stopped = |entries: &Formulas, own: &Drawn| {
            let value = |symbol| match symbol {
                Symbol::State(index) => own.state[index],
                Symbol::Parameter(index) => trial.situation.scalars[index],
                _ => f64::NAN,
            };
            entries.evaluate(value).iter().all(|&entry| entry >= 0.0)
        };
        let stopped = compiled.terms().stopped.as_ref().map(|entries| calculus.formulas(entries));
        let stopped = stopped.map_or(0, |entries| drawn.iter().filter(|own| has_stopped(&entries, own)).count());
        Self {
            stopped: stopped as f64 / drawn.len().max(1) as f64,
            drawn,
            own,
            has_admitted,
            is_whole: !limits.is_late(),
        }
    }

    /// The share of those drawn that have this fate, and one of them that breaks the constraint which most of them do.
    pub fn with(&self, fate: Fate) -> Option<(f64, &Drawn)> {
        let all = || self.drawn.iter().filter(|own| own.fate == fate);
        let typical = all().max_by_key(|own| all().filter(|other| other.broken == own.broken).count())?;
        Some((all().count() as f64 / self.drawn.len() as f64, typical))
    }
}
