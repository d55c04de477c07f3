//! The parameters of a run, and how they move.

use cbf_codegen::host::{Calculus, Declared, Description, Formulas, Guarded, Symbol, Terms};

use crate::Error;

/// The parameters, as a controller is given them at one sample.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Measured {
    /// The single parameters in the order of the model, with `t` last if the filter takes it.
    pub scalars: Vec<f64>,
    /// Each family's members, their numbers one after another.
    pub families: Vec<Vec<f64>>,
}

/// A single parameter, or one field of one member.
pub(crate) struct Number {
    /// With its name in tables.
    pub(crate) declared: Declared,
    pub(crate) initial: f64,
    pub(crate) rate: Option<Formulas>,
    /// Its value as a formula of the time, which takes the place of its rate.
    pub(crate) script: Option<Formulas>,
    pub(crate) member: Option<usize>,
}

pub(crate) struct Member {
    pub(crate) family: usize,
    /// The place of its first field among the numbers.
    pub(crate) first: usize,
}

pub(crate) struct Parameters {
    /// The rates of the single parameters, and then those of each family's fields.
    rates: Vec<Vec<(Symbol, Formulas)>>,
    /// The single parameters, then each member's fields.
    pub(crate) numbers: Vec<Number>,
    pub(crate) members: Vec<Member>,
    /// Whether any of them moves or has an error. Only then does a run carry them along.
    pub(crate) vary: bool,
}

impl Number {
    pub(crate) fn moves(&self) -> bool {
        self.rate.is_some() || self.script.is_some()
    }
}

impl Parameters {
    pub(crate) fn new(terms: &Terms, calculus: &Calculus) -> Self {
        let ready = |rates: &Vec<(Symbol, Guarded)>| {
            rates.iter().map(|(symbol, rate)| (*symbol, calculus.formulas(&[rate.0]))).collect()
        };
        let rates = [&terms.parameter_rates].into_iter().chain(&terms.field_rates).map(ready).collect();
        Self { rates, numbers: Vec::new(), members: Vec::new(), vary: false }
    }

    pub(crate) fn take_values(
        &mut self,
        Description { scenario, parameters, families, .. }: &Description,
    ) -> Result<(), Error> {
        let (mut numbers, mut members) = (Vec::<Number>::new(), Vec::new());
        let mut scripts = scenario.scripts.iter().cloned();
        let mut number = |declared: Declared, initial: f64, (list, symbol): (usize, Symbol), member: Option<usize>| {
            let rate = self.rates[list].iter().find(|own| own.0 == symbol).map(|own| own.1.clone());
            Number { declared, initial, rate, script: scripts.next().flatten(), member }
        };
        for (index, (value, declared)) in scenario.scalars.iter().zip(parameters).enumerate() {
            let name = &declared.name;
            let missing = || {
                Error::new(format_args!(
                    "the parameter `{name}` has no value to simulate with; add `values = [{name} = ..]`"
                ))
            };
            numbers.push(number(declared.clone(), value.ok_or_else(missing)?, (0, Symbol::Parameter(index)), None));
        }
        for (index, (values, family)) in scenario.families.iter().zip(families).enumerate() {
            for (count, values) in values.chunks(family.fields.len()).enumerate() {
                let member = Some(members.len());
                members.push(Member { family: index, first: numbers.len() });
                for (field, (&value, declared)) in values.iter().zip(&family.fields).enumerate() {
                    let declared =
                        Declared { name: format!("{}[{count}].{}", family.name, declared.name), ..declared.clone() };
                    numbers.push(number(declared, value, (1 + index, Symbol::Field(field)), member));
                }
            }
        }
        self.vary = numbers.iter().any(|number| number.moves() || number.declared.error > 0.0);
        (self.numbers, self.members) = (numbers, members);
        Ok(())
    }

    /// The numbers that a run carries along, at time 0.
    pub(crate) fn start(&self) -> impl Iterator<Item = f64> {
        self.numbers.iter().filter(|_| self.vary).map(|number| number.initial)
    }

    /// Puts each number that has a script where that has it at `time`.
    pub(crate) fn follow_scripts(&self, carried: &mut [f64], time: f64) {
        for (value, number) in carried.iter_mut().zip(&self.numbers) {
            *value = number.script.as_ref().map_or(*value, |script| script.evaluate(|_| time)[0]);
        }
    }

    /// From the numbers that are carried along, if any are.
    pub(crate) fn measured(&self, carried: &[f64]) -> Measured {
        let mut measured = Measured { scalars: Vec::new(), families: vec![Vec::new(); self.rates.len() - 1] };
        for (place, number) in self.numbers.iter().enumerate() {
            let list = number
                .member
                .map_or(&mut measured.scalars, |member| &mut measured.families[self.members[member].family]);
            list.push(carried.get(place).copied().unwrap_or(number.initial));
        }
        measured
    }
}
