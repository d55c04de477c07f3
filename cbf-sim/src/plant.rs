//! The true system: a model's formulas, evaluated in `f64`.

use cbf_codegen::host::{CompiledModel, Description, Formulas, Situation, Symbol};

use crate::{Error, Errors, Scenario};

/// A model to simulate, with the parameter values of its scenario.
pub struct Plant {
    pub(crate) description: Description,
    dynamics: Formulas,
    nominal: Option<Formulas>,
    /// The barriers that are present, each with its fields if it is a member of a family.
    pub(crate) barriers: Vec<Present>,
    pub(crate) parameters: Situation,
}

pub(crate) struct Present {
    pub(crate) name: String,
    /// The states in h, then those that only ξ holds.
    pub(crate) states: Vec<usize>,
    fields: Vec<f64>,
    h: Formulas,
    /// ξ, then its gradient in the states, the inputs and the disturbances.
    condition: Formulas,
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
        let scenario = &description.scenario;
        let value = |(value, name): (&Option<f64>, &str)| {
            value.ok_or(Error::new(format_args!(
                "the parameter `{name}` has no value to simulate with; add `values = [{name} = ..]`"
            )))
        };
        let names = description.parameters.iter().map(|parameter| parameter.name.as_str());
        let scalars = scenario.scalars.iter().zip(names).map(value).collect::<Result<_, _>>()?;

        let varying: Vec<Symbol> = (0..description.states.len())
            .map(Symbol::State)
            .chain((0..description.inputs.len()).map(Symbol::Input))
            .chain((0..description.disturbances.len()).map(Symbol::Disturbance))
            .collect();
        let mut present = Vec::new();
        for (barrier, terms) in description.barriers.iter().zip(&terms.barriers) {
            let condition = calculus.with_gradient(terms.condition, &varying);
            let mut states = Vec::new();
            for symbol in [terms.h, terms.condition].into_iter().flat_map(|term| calculus.symbols(&[term])) {
                if let Symbol::State(index) = symbol
                    && !states.contains(&index)
                {
                    states.push(index);
                }
            }
            let members = barrier.family.map_or(vec![&[][..]], |family| {
                scenario.families[family].chunks(description.families[family].fields.len()).collect()
            });
            present.extend(members.into_iter().zip(barrier.places.clone()).map(|(fields, place)| Present {
                name: description.place_names[place].clone(),
                states: states.clone(),
                fields: fields.into(),
                h: calculus.formulas(&[terms.h]),
                condition: condition.clone(),
            }));
        }
        let plant = Self {
            dynamics: calculus.formulas(&terms.dynamics),
            nominal: terms.nominal.as_ref().map(|nominal| calculus.formulas(nominal)),
            barriers: present,
            parameters: Situation { estimate: Vec::new(), scalars, families: scenario.families.clone() },
            description,
        };
        calculus.finish().map(|()| plant).map_err(Error::new)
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
        self.nominal.as_ref().ok_or(missing("nominal", "input"))?;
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
        })
    }

    pub(crate) fn rates(&self, point: Point) -> Vec<f64> {
        self.evaluate(&self.dynamics, point, &[])
    }

    pub(crate) fn nominal(&self, state: &[f64], time: f64) -> Vec<f64> {
        let point = Point { state, time, ..Point::default() };
        self.nominal.as_ref().map_or(self.description.fallback.clone(), |nominal| self.evaluate(nominal, point, &[]))
    }

    pub(crate) fn h(&self, state: &[f64]) -> Vec<f64> {
        self.barriers
            .iter()
            .map(|barrier| self.evaluate(&barrier.h, Point { state, ..Point::default() }, &barrier.fields)[0])
            .collect()
    }

    /// ξ, then its gradient in the states, the inputs and the disturbances.
    pub(crate) fn condition(&self, barrier: usize, point: Point) -> Vec<f64> {
        self.evaluate(&self.barriers[barrier].condition, point, &self.barriers[barrier].fields)
    }
}
