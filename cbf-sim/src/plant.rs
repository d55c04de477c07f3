//! The true system: a model's formulas, evaluated in `f64`.

use cbf_codegen::host::{CompiledModel, Description, Formulas, Situation, Symbol};

use crate::trace::least;
use crate::{Error, Errors, Scenario};

/// A model to simulate, with the parameter values of its scenario.
pub struct Plant {
    pub(crate) description: Description,
    dynamics: Formulas,
    /// The barriers, then the entries of `ensures`.
    watched: Vec<Watched>,
    /// Those that are present, each with its fields if it is a member of a family.
    pub(crate) barriers: Vec<Present>,
    pub(crate) parameters: Situation,
}

/// A function that should not be negative.
struct Watched {
    name: String,
    family: Option<usize>,
    states: Vec<usize>,
    h: Formulas,
    /// For a barrier: ξ, then its gradient in the states, the inputs and the disturbances.
    condition: Option<Formulas>,
    /// For a barrier: h and its further stages.
    stages: Formulas,
}

pub(crate) struct Present {
    pub(crate) name: String,
    /// The states in h, then those that only ξ holds.
    pub(crate) states: Vec<usize>,
    watched: usize,
    fields: Vec<f64>,
}

/// Values for a formula's variables.
#[derive(Clone, Copy, Default)]
pub(crate) struct Point<'a> {
    pub(crate) state: &'a [f64],
    pub(crate) input: &'a [f64],
    pub(crate) disturbance: &'a [f64],
    pub(crate) time: f64,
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
            .collect();
        let barriers = description.barriers.iter().zip(&terms.barriers);
        let barriers = barriers.map(|(barrier, terms)| (&barrier.name, barrier.family, terms.h, Some(terms)));
        let ensures = description.ensures.iter().zip(&terms.ensures);
        let ensures = ensures.map(|(constraint, terms)| (&constraint.name, constraint.family, terms.0, None));
        let watched = barriers.chain(ensures).map(|(name, family, h, barrier)| {
            let condition = barrier.map(|barrier| barrier.condition);
            let mut states = Vec::new();
            for symbol in [h].into_iter().chain(condition).flat_map(|term| calculus.symbols(&[term])) {
                if let Symbol::State(index) = symbol
                    && !states.contains(&index)
                {
                    states.push(index);
                }
            }
            let condition = condition.map(|condition| calculus.with_gradient(condition, &varying));
            let stages = calculus.formulas(barrier.map_or(&[], |barrier| &barrier.stages));
            Watched { name: name.clone(), family, states, h: calculus.formulas(&[h]), condition, stages }
        });
        let mut plant = Self {
            watched: watched.collect(),
            dynamics: calculus.formulas(&terms.dynamics),
            barriers: Vec::new(),
            parameters: Situation::default(),
            description,
        };
        calculus.finish().map_err(Error::new)?;
        plant.take_values().map(|()| plant)
    }

    /// Takes the parameters and the members of each family from the description's scenario.
    pub(crate) fn take_values(&mut self) -> Result<(), Error> {
        let Description { scenario, parameters, families, .. } = &self.description;
        let value = |(value, name): (&Option<f64>, &str)| {
            value.ok_or(Error::new(format_args!(
                "the parameter `{name}` has no value to simulate with; add `values = [{name} = ..]`"
            )))
        };
        let names = parameters.iter().map(|parameter| parameter.name.as_str());
        let scalars = scenario.scalars.iter().zip(names).map(value).collect::<Result<_, _>>()?;
        self.parameters = Situation { estimate: Vec::new(), scalars, families: scenario.families.clone() };
        self.barriers.clear();
        for (watched, Watched { name, family, states, .. }) in self.watched.iter().enumerate() {
            let present =
                |name, fields: &[f64]| Present { name, states: states.clone(), watched, fields: fields.into() };
            match *family {
                None => self.barriers.push(present(name.clone(), &[])),
                Some(family) => {
                    let members = scenario.families[family].chunks(families[family].fields.len()).enumerate();
                    self.barriers.extend(members.map(|(member, fields)| present(format!("{name}[{member}]"), fields)));
                }
            }
        }
        Ok(())
    }

    pub(crate) fn state_names(&self) -> Vec<String> {
        self.description.states.iter().map(|state| state.name.clone()).collect()
    }

    /// The model's own scenario, with seed 0 and no jitter. It lasts 10 s unless the model says otherwise.
    ///
    /// # Errors
    ///
    /// If the model has no `start` or no `nominal`.
    pub fn scenario(&self, errors: Errors) -> Result<Scenario, Error> {
        self.scenario_from(None, errors)
    }

    pub(crate) fn scenario_from(&self, start: Option<Vec<f64>>, errors: Errors) -> Result<Scenario, Error> {
        let missing = |key: &str, each: &str| {
            Error::new(format_args!(
                "the model has no `{key}` to simulate with; add `{key} = [..]`, with an entry for each {each}"
            ))
        };
        self.description.scenario.nominal.as_ref().ok_or(missing("nominal", "input"))?;
        let start = start.or(self.description.scenario.start.clone()).ok_or(missing("start", "state"))?;
        Ok(Scenario {
            start,
            duration: self.description.scenario.duration.unwrap_or(10.0),
            errors,
            jitter: 0.0,
            seed: 0,
        })
    }

    fn evaluate(&self, formulas: &Formulas, point: Point, fields: &[f64]) -> Vec<f64> {
        formulas.evaluate(|symbol| match symbol {
            Symbol::State(index) => point.state[index],
            Symbol::Input(index) => point.input.get(index).copied().unwrap_or(0.0),
            Symbol::Disturbance(index) => point.disturbance[index],
            Symbol::Parameter(index) => self.parameters.scalars[index],
            Symbol::Field(index) => fields[index],
            Symbol::Time => point.time,
            Symbol::InputCopy(..) | Symbol::DisturbanceCopy(..) => unreachable!("a model's own formulas hold no copy"),
        })
    }

    /// The first state in `assume` that is outside its range.
    pub(crate) fn broken_assumption(&self, state: &[f64]) -> Option<usize> {
        let is_outside = |&assumed: &usize| {
            self.description.states[assumed].range.is_some_and(|range| !range.outer.contains(state[assumed]))
        };
        self.description.assumed.iter().copied().find(is_outside)
    }

    pub(crate) fn rates(&self, point: Point) -> Vec<f64> {
        self.evaluate(&self.dynamics, point, &[])
    }

    pub(crate) fn nominal(&self, state: &[f64], time: f64) -> Vec<f64> {
        let point = Point { state, time, ..Point::default() };
        let nominal = self.description.scenario.nominal.as_ref();
        nominal.map_or(self.description.fallback.clone(), |nominal| self.evaluate(nominal, point, &[]))
    }

    pub(crate) fn h(&self, state: &[f64]) -> Vec<f64> {
        self.barriers
            .iter()
            .map(|barrier| {
                self.evaluate(&self.watched[barrier.watched].h, Point { state, ..Point::default() }, &barrier.fields)[0]
            })
            .collect()
    }

    /// The least stage of any barrier. The safe set is where that is not negative.
    pub(crate) fn least_stage(&self, state: &[f64]) -> f64 {
        let point = Point { state, ..Point::default() };
        least(self.barriers.iter().flat_map(|own| self.evaluate(&self.watched[own.watched].stages, point, &own.fields)))
    }

    /// How many of those that are present are barriers, which come first.
    pub(crate) fn barrier_count(&self) -> usize {
        self.barriers.partition_point(|present| self.watched[present.watched].condition.is_some())
    }

    /// A barrier's ξ, then its gradient in the states, the inputs and the disturbances.
    pub(crate) fn condition(&self, barrier: usize, point: Point) -> Vec<f64> {
        let Present { watched, fields, .. } = &self.barriers[barrier];
        self.evaluate(self.watched[*watched].condition.as_ref().expect("a barrier has a condition"), point, fields)
    }
}
