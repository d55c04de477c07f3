//! The true system: a model's formulas, evaluated in `f64`.

use cbf_codegen::__private::{Compiled, Formulas, Kind, Model, Situation, Variable, compile};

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

/// A model's names and numbers.
pub(crate) struct Description {
    pub(crate) states: Vec<String>,
    pub(crate) inputs: Vec<String>,
    pub(crate) input_box: Vec<[f64; 2]>,
    pub(crate) fallback: Vec<f64>,
    pub(crate) disturbances: Vec<[f64; 2]>,
    /// Whether it is a ball, and the bound on each axis.
    pub(crate) state_error: (bool, Vec<f64>),
    pub(crate) input_error: (bool, Vec<f64>),
    pub(crate) period: f64,
    pub(crate) delay: f64,
    start: Option<Vec<f64>>,
    duration: Option<f64>,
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
        Self::from_compiled(&compile(model).map_err(|mistakes| Error::in_text(&mistakes, model))?)
    }

    pub(crate) fn from_compiled(compiled: &Compiled) -> Result<Self, Error> {
        let Model { mut graph, variables, dynamics, barriers, scenario, settings, .. } = compiled.model.clone();
        graph.renew();
        let value = |(value, name): (&Option<f64>, &str)| {
            value.ok_or(Error::new(format_args!(
                "the parameter `{name}` has no value to simulate with; add `values = [{name} = ..]`"
            )))
        };
        let names = variables.parameters.iter().map(|parameter| parameter.name.as_str());
        let scalars = scenario.scalars.iter().zip(names).map(value).collect::<Result<_, _>>()?;

        let counts = [
            (Kind::State, dynamics.len()),
            (Kind::INPUT, variables.inputs.len()),
            (Kind::DISTURBANCE, variables.disturbances.len()),
        ];
        let mut present = Vec::new();
        for (barrier, chain) in barriers.iter().zip(&compiled.chains) {
            let gradient = graph.gradient(chain.condition, |_| true);
            let slopes = counts
                .iter()
                .flat_map(|&(kind, count)| (0..count).map(move |index| kind.at(index)))
                .map(|variable| gradient.along(variable));
            let condition = graph.formulas(&[chain.condition].into_iter().chain(slopes).collect::<Vec<_>>());
            let mut states = Vec::new();
            for Variable { kind, index } in
                [barrier.h.expr, chain.condition].iter().flat_map(|&expr| graph.variables(&[expr]))
            {
                states.extend((kind == Kind::State && !states.contains(&index)).then_some(index));
            }
            let members = barrier.family.map_or(vec![&[][..]], |family| {
                scenario.families[family].chunks(variables.families[family].fields.len()).collect()
            });
            present.extend(members.into_iter().enumerate().map(|(place, fields)| Present {
                name: if barrier.family.is_some() {
                    format!("{}[{place}]", barrier.name)
                } else {
                    barrier.name.clone()
                },
                states: states.clone(),
                fields: fields.into(),
                h: graph.formulas(&[barrier.h.expr]),
                condition: condition.clone(),
            }));
        }
        let description = Description {
            states: variables.states.iter().map(|state| state.name.clone()).collect(),
            inputs: variables.inputs.iter().map(|input| input.name.clone()).collect(),
            input_box: variables.inputs.iter().map(|input| input.range.nearest()).collect(),
            fallback: compiled.program.data.fallback.clone(),
            disturbances: variables.disturbances.iter().map(|disturbance| disturbance.range.nearest()).collect(),
            state_error: (settings.state_error.is_ball, settings.state_error.nearest()),
            input_error: (settings.input_error.is_ball, settings.input_error.nearest()),
            period: settings.nearest_period(),
            delay: settings.nearest_delay(),
            start: scenario.start,
            duration: scenario.duration,
        };
        Ok(Self {
            description,
            dynamics: graph.formulas(&dynamics),
            nominal: scenario.nominal.map(|nominal| graph.formulas(&nominal)),
            barriers: present,
            parameters: Situation { estimate: Vec::new(), scalars, families: scenario.families },
        })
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
        let start = start.or(self.description.start.clone()).ok_or(missing("start", "state"))?;
        Ok(Scenario { start, duration: self.description.duration.unwrap_or(10.0), errors, jitter: 0.0, seed: 0 })
    }

    fn evaluate(&self, formulas: &Formulas, point: Point, fields: &[f64]) -> Vec<f64> {
        formulas.evaluate(|Variable { kind, index }| match kind {
            Kind::State => point.state[index],
            Kind::Input(_) => point.input.get(index).copied().unwrap_or(0.0),
            Kind::Disturbance(_) => point.disturbance[index],
            Kind::Parameter => self.parameters.scalars[index],
            Kind::Field => fields[index],
            _ => point.time,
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
