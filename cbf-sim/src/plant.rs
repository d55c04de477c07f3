//! The true system: a model's formulas, evaluated in `f64`.

use std::ops::Range;

use cbf_codegen::host::{self, Calculus, CompiledModel, Declared, Description, Formulas, Symbol, Term};

use crate::parameters::Parameters;
use crate::trace::least;
use crate::{Error, Step};

/// A model to simulate, with the parameter values of its scenario.
pub struct Plant {
    pub(crate) description: Description,
    dynamics: Formulas,
    /// Whether those jump, so that a solution may slide.
    pub(crate) has_jumps: bool,
    /// Whether an input is in each state's rate.
    pub(crate) reads_input: Vec<bool>,
    /// The barriers, then the entries of `ensures`.
    pub(crate) watched: Vec<Watched>,
    /// The formulas of those with no family, and then of each family's. They share their steps, such as an arm's kinematics.
    levels: Vec<Formulas>,
    /// Whether the model is large, so that a run must be sparing.
    pub(crate) is_large: bool,
    /// Those that are present.
    pub(crate) barriers: Vec<Present>,
    pub(crate) parameters: Parameters,
    stopped: Option<Formulas>,
}

/// A function that should not be negative.
pub(crate) struct Watched {
    name: String,
    family: Option<usize>,
    /// It is the largest of these.
    pub(crate) terms: Vec<Term>,
    /// Their places among the results of its family's levels.
    h: Range<usize>,
    /// For a barrier, one for each of those.
    pub(crate) alternatives: Vec<Alternative>,
}

pub(crate) struct Alternative {
    /// ξ, then its gradient in the states, the inputs, the disturbances, the single parameters and the fields.
    condition: Formulas,
    /// h and its further stages.
    pub(crate) stages: Formulas,
    /// The variables in those.
    pub(crate) symbols: Vec<Symbol>,
}

pub(crate) struct Present {
    pub(crate) name: String,
    pub(crate) watched: usize,
    /// Its member, if it is of a family.
    pub(crate) member: Option<usize>,
}

/// Values for a formula's variables.
#[derive(Clone, Copy, Default)]
pub(crate) struct Point<'a> {
    /// The states, and then the parameters' numbers unless those are as at the start.
    pub(crate) state: &'a [f64],
    pub(crate) input: &'a [f64],
    /// The disturbances, and then each member's own if they move.
    pub(crate) disturbance: &'a [f64],
    pub(crate) time: f64,
}

/// The largest, or NaN if any is.
pub(crate) fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    -least(values.into_iter().map(|value| -value))
}

/// A plain constraint has no stages and no ξ, so worst-case errors are aimed by those of a barrier that is about as quick as the backup.
fn aiming_chain(calculus: &mut Calculus, h: Term, dynamics: &[Term], horizon: f64) -> (Vec<Term>, Term) {
    let rates: Vec<_> = dynamics.iter().enumerate().map(|(state, &rate)| (Symbol::State(state), rate)).collect();
    let (one, time) = (calculus.ratio(1, 1), calculus.ratio((horizon * 1e6).ceil() as i64, 4_000_000));
    let (mut stages, mut last) = (Vec::new(), h);
    while stages.len() < 4 && !calculus.symbols(&[last]).iter().any(|symbol| matches!(symbol, Symbol::Input(_))) {
        stages.push(last);
        let rate = calculus.derivative(&[last], &rates)[0];
        last = calculus.dot(&[(one, last), (time, rate)]);
    }
    (stages, last)
}

impl Plant {
    /// From a model's text. For a generated type, that is its `SafetySystem::SOURCE`.
    ///
    /// # Errors
    ///
    /// If the model has a mistake, or a parameter with neither a value nor a range.
    pub fn new(model: &str) -> Result<Self, Error> {
        Self::from_compiled(&CompiledModel::new(model)?)
    }

    pub(crate) fn from_compiled(model: &CompiledModel) -> Result<Self, Error> {
        let (description, terms, mut calculus) = (model.description().clone(), model.terms(), model.calculus());
        let varying: Vec<Symbol> = (0..description.states.len())
            .map(Symbol::State)
            .chain((0..description.inputs.len()).map(Symbol::Input))
            .chain((0..description.disturbances.len()).map(Symbol::Disturbance))
            .chain((0..description.parameters.len()).map(Symbol::Parameter))
            .chain(
                (0..description.families.iter().map(|family| family.fields.len()).max().unwrap_or(0))
                    .map(Symbol::Field),
            )
            .collect();
        let barriers = description
            .barriers
            .iter()
            .enumerate()
            .map(|(index, barrier)| (index, barrier, barrier.union.clone().unwrap_or(index..index + 1)));
        let barriers = barriers.filter(|(index, _, union)| *index == union.start).map(|(_, barrier, union)| {
            let alternatives = &terms.barriers[union];
            (
                &barrier.name,
                barrier.family,
                alternatives.iter().map(|alternative| alternative.h).collect(),
                alternatives,
            )
        });
        let ensures = description.ensures.iter().zip(&terms.ensures);
        let ensures = ensures.map(|(constraint, terms)| (&constraint.name, constraint.family, vec![terms.0], &[][..]));
        let mut levels = vec![Vec::new(); 1 + description.families.len()];
        let watched = barriers.chain(ensures).map(|(name, family, h, alternatives)| {
            let own = &mut levels[family.map_or(0, |family| 1 + family)];
            own.extend(&h);
            let alternatives = alternatives.iter().map(|alternative| {
                let (stages, condition) = match &description.manoeuvres {
                    Some(own) => aiming_chain(&mut calculus, alternative.h, &terms.dynamics, own.horizon),
                    None => (alternative.stages.clone(), alternative.condition),
                };
                let condition = calculus.with_gradient(condition, &varying);
                Alternative { condition, stages: calculus.formulas(&stages), symbols: calculus.symbols(&stages) }
            });
            Watched {
                name: name.clone(),
                family,
                alternatives: alternatives.collect(),
                h: own.len() - h.len()..own.len(),
                terms: h,
            }
        });
        let moving = terms.parameter_rates.iter().chain(terms.field_rates.iter().flatten());
        let all_rates: Vec<_> = terms.dynamics.iter().copied().chain(moving.map(|own| own.1.0)).collect();
        let mut plant = Self {
            watched: watched.collect(),
            levels: levels.iter().map(|level| calculus.formulas(level)).collect(),
            is_large: model.is_listed(),
            reads_input: terms
                .dynamics
                .iter()
                .map(|&rate| calculus.symbols(&[rate]).iter().any(|symbol| matches!(symbol, Symbol::Input(_))))
                .collect(),
            dynamics: calculus.formulas(&terms.dynamics),
            has_jumps: !calculus.jump_arguments(&all_rates).is_empty(),
            barriers: Vec::new(),
            stopped: terms.stopped.as_ref().map(|entries| calculus.formulas(entries)),
            parameters: Parameters::new(terms, &calculus),
            description,
        };
        calculus.finish().map_err(Error::new)?;
        plant.take_values().map(|()| plant)
    }

    /// Goes over to another scenario.
    pub(crate) fn take(&mut self, scenario: host::Scenario) -> Result<(), Error> {
        self.description.scenario = scenario;
        self.take_values()
    }

    /// Takes the parameters and the members of each family from the description's scenario.
    fn take_values(&mut self) -> Result<(), Error> {
        self.parameters.take_values(&self.description)?;
        self.barriers.clear();
        for (watched, Watched { name, family, .. }) in self.watched.iter().enumerate() {
            let present = |name, member| Present { name, watched, member };
            match *family {
                None => self.barriers.push(present(name.clone(), None)),
                Some(family) => {
                    let members = self.parameters.members.iter().enumerate().filter(|(_, own)| own.family == family);
                    self.barriers.extend(
                        members
                            .enumerate()
                            .map(|(index, (member, _))| present(format!("{name}[{index}]"), Some(member))),
                    );
                }
            }
        }
        Ok(())
    }

    pub(crate) fn state_names(&self) -> Vec<String> {
        self.description.states.iter().map(|state| state.name.clone()).collect()
    }

    /// Where a variable stands among the states and the parameters' numbers, for a formula of `member` if it is of a family.
    pub(crate) fn place(&self, symbol: Symbol, member: Option<usize>) -> Option<usize> {
        let states = self.description.states.len();
        match symbol {
            Symbol::State(index) => Some(index),
            Symbol::Parameter(index) => (index < self.description.parameters.len()).then_some(states + index),
            Symbol::Field(index) => Some(states + self.parameters.members[member?].first + index),
            _ => None,
        }
    }

    /// The value of a variable, likewise.
    pub(crate) fn value(&self, symbol: Symbol, point: Point, member: Option<usize>) -> f64 {
        let initial = |place: usize| self.parameters.numbers[place - self.description.states.len()].initial;
        match symbol {
            Symbol::Input(index) => point.input.get(index).copied().unwrap_or(0.0),
            Symbol::Disturbance(index) => point.disturbance[index],
            Symbol::Time => point.time,
            _ => self
                .place(symbol, member)
                .map_or(f64::NAN, |place| point.state.get(place).copied().unwrap_or_else(|| initial(place))),
        }
    }

    pub(crate) fn evaluate(&self, formulas: &Formulas, point: Point, member: Option<usize>) -> Vec<f64> {
        formulas.evaluate(|symbol| self.value(symbol, point, member))
    }

    /// Each entry of a point's `state` that `assume` lists, with its declaration.
    pub(crate) fn assumed(&self) -> impl Iterator<Item = (usize, &Declared)> {
        let (model, numbers) = (&self.description, self.parameters.numbers.iter().map(|number| &number.declared));
        let is_tracked =
            |(place, own): &(usize, &Declared)| own.is_assumed && (*place < model.states.len() || self.parameters.vary);
        model.states.iter().chain(numbers).enumerate().filter(is_tracked)
    }

    /// The first name in `assume` that is outside its range.
    pub(crate) fn broken_assumption(&self, step: &Step) -> Option<&str> {
        let value = |place: usize| step.state.iter().chain(&step.parameters).nth(place).copied().unwrap_or(f64::NAN);
        let mut assumed = self.assumed();
        assumed
            .find(|(place, own)| own.range.is_some_and(|range| !range.outer.contains(value(*place))))
            .map(|(_, own)| own.name.as_str())
    }

    /// The rate of each entry of the point's `state`. That of a number with a script is 0.
    pub(crate) fn rates(&self, point: Point) -> Vec<f64> {
        let (mut rates, count) = (self.evaluate(&self.dynamics, point, None), self.description.disturbances.len());
        for number in self.parameters.numbers.iter().take(point.state.len() - rates.len()) {
            let own = number
                .member
                .and_then(|member| point.disturbance.get((1 + member) * count..))
                .filter(|own| own.len() >= count);
            let point = Point { disturbance: own.unwrap_or(point.disturbance), ..point };
            let rate = number.rate.as_ref().filter(|_| number.script.is_none());
            rates.push(rate.map_or(0.0, |rate| self.evaluate(rate, point, number.member)[0]));
        }
        rates
    }

    pub(crate) fn nominal(&self, state: &[f64], time: f64) -> Vec<f64> {
        let point = Point { state, time, ..Point::default() };
        let nominal = self.description.scenario.nominal.as_ref();
        nominal.map_or(self.description.fallback.clone(), |nominal| self.evaluate(nominal, point, None))
    }

    pub(crate) fn h(&self, state: &[f64]) -> Vec<f64> {
        let point = Point { state, ..Point::default() };
        let members = self.parameters.members.iter().enumerate().map(|(index, own)| (1 + own.family, Some(index)));
        let levels: Vec<Vec<f64>> = [(0, None)]
            .into_iter()
            .chain(members)
            .map(|(list, member)| self.evaluate(&self.levels[list], point, member))
            .collect();
        let h = |present: &Present| {
            largest(
                levels[present.member.map_or(0, |member| 1 + member)][self.watched[present.watched].h.clone()]
                    .iter()
                    .copied(),
            )
        };
        self.barriers.iter().map(h).collect()
    }

    pub(crate) fn is_passive(&self) -> bool {
        self.stopped.is_some()
    }

    /// Whether the model has `stopped`, and that is true.
    pub(crate) fn has_stopped(&self, state: &[f64], input: &[f64]) -> bool {
        let point = Point { state, input, ..Point::default() };
        self.stopped.as_ref().is_some_and(|entries| least(self.evaluate(entries, point, None)) >= 0.0)
    }

    /// Each alternative of a barrier, with its least stage.
    fn depths<'a>(&'a self, own: &'a Present, point: Point<'a>) -> impl Iterator<Item = (f64, &'a Alternative)> {
        self.watched[own.watched]
            .alternatives
            .iter()
            .map(move |each| (least(self.evaluate(&each.stages, point, own.member)), each))
    }

    /// How many of those that are present are barriers, which come first.
    pub(crate) fn barrier_count(&self) -> usize {
        self.barriers.partition_point(|present| !self.watched[present.watched].alternatives.is_empty())
    }

    /// Which of those that are present are the user's constraints. A synthesised model's barriers only serve those.
    pub(crate) fn constraints(&self) -> Range<usize> {
        (if self.description.ensures_ranges { self.barrier_count() } else { 0 })..self.barriers.len()
    }

    /// [`Alternative::condition`] of a barrier, for the alternative that the state is deepest in.
    pub(crate) fn condition(&self, barrier: usize, point: Point) -> Vec<f64> {
        let own = &self.barriers[barrier];
        let deepest = match &self.watched[own.watched].alternatives[..] {
            [only] => only,
            _ => self.depths(own, point).max_by(|a, b| a.0.total_cmp(&b.0)).expect("a barrier has a condition").1,
        };
        self.evaluate(&deepest.condition, point, own.member)
    }
}
