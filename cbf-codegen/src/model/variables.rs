//! All the variables of a model, and how they move.

use super::{Barrier, Declared, Family, Signal};
use crate::algebra::{Expr, Kind, Motion, Variable};
use crate::runtime::Members;

/// The variables of a model.
#[derive(Clone, Debug, Default)]
pub struct Variables {
    pub states: Vec<Declared>,
    pub inputs: Vec<Signal>,
    pub disturbances: Vec<Signal>,
    pub parameters: Vec<Declared>,
    pub families: Vec<Family>,
    /// The parameter that is the time `t`, if the filter needs it. It is the last that a call is given.
    pub clock: Option<usize>,
    /// The inputs whose `previous` values are the parameters after those.
    pub previous: Vec<usize>,
    /// With a `horizon`: how many parameters come there instead, which are the latched values and any `elapsed`.
    pub held: usize,
}

impl Variables {
    /// The single parameters that a call is given.
    pub fn singles(&self) -> &[Declared] {
        &self.parameters[..self.parameters.len() - self.previous.len() - self.held]
    }

    /// Whether a variable is a parameter that a run supplies.
    pub fn is_remembered(&self, Variable { kind, index }: Variable) -> bool {
        kind == Kind::Parameter && index >= self.singles().len()
    }

    /// A family's members, for a kernel whose rows start at 0.
    pub fn members(&self, family: usize) -> Members {
        let Family { fields, capacity, .. } = &self.families[family];
        Members { family, fields: fields.len(), capacity: *capacity, first: 0 }
    }

    /// What the model calls a variable. A field belongs to `family`.
    pub fn name(&self, variable: Variable, family: Option<usize>) -> String {
        match (variable.kind, family) {
            (Kind::State, _) => &self.states[variable.index].name,
            (Kind::Input(_), _) => &self.inputs[variable.index].name,
            (Kind::Disturbance(_), _) => &self.disturbances[variable.index].name,
            (Kind::Parameter, _) => &self.parameters[variable.index].name,
            (Kind::Field, Some(family)) => &self.families[family].fields[variable.index].name,
            (Kind::Stage, _) => "h",
            _ => "t",
        }
        .into()
    }

    /// The declaration of a parameter, or of a field of `family`.
    pub fn given(&self, variable: Variable, family: Option<usize>) -> Option<&Declared> {
        match (variable.kind, family) {
            (Kind::Parameter, _) => self.parameters.get(variable.index),
            (Kind::Field, Some(family)) => self.families[family].fields.get(variable.index),
            _ => None,
        }
    }

    /// Each parameter, and each field of `family`.
    pub fn each_given(&self, family: Option<usize>) -> impl Iterator<Item = (Variable, &Declared)> {
        let fields = family.map_or(&[][..], |family| &self.families[family].fields);
        [(Kind::Parameter, &self.parameters[..]), (Kind::Field, fields)]
            .into_iter()
            .flat_map(|(kind, list)| list.iter().enumerate().map(move |(index, own)| (kind.at(index), own)))
    }

    /// The rate of all that moves, as a barrier of `family` sees it.
    pub fn motion(&self, dynamics: &[Expr], family: Option<usize>) -> Motion {
        let states = dynamics.iter().enumerate().map(|(index, &rate)| (Kind::State.at(index), rate));
        states
            .chain(self.each_given(family).filter_map(|(variable, own)| Some((variable, own.motion()?.expr))))
            .collect()
    }

    /// Whether a variable may change within a period.
    pub fn changes(&self, variable: Variable, family: Option<usize>) -> bool {
        matches!(variable.kind, Kind::State | Kind::Disturbance(_))
            || self.given(variable, family).is_some_and(|own| own.motion().is_some())
    }

    /// How many places a barrier has.
    pub fn places(&self, barrier: &Barrier) -> usize {
        barrier.family.map_or(1, |family| self.families[family].capacity)
    }
}
