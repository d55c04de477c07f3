//! The kernel by which a run holds its measurements against what the model takes for granted.

use std::collections::BTreeSet;

use super::builder::{Builder, Role};
use crate::algebra::{Expr, Kind, Variable};
use crate::derive::Coverage;
use crate::error::{Mistake, Span};
use crate::model::{Declared, Duty};
use crate::runtime::{Members, Watched};
use crate::tape::{Jumps, Output, Tape, lower};

impl Builder<'_> {
    /// A parameter or a field at the sample, and if it moves, its rate until the next input acts.
    pub(super) fn value_and_rate(&mut self, variable: Variable, declared: &Declared) -> (Expr, Option<Expr>) {
        let value = match self.measured(variable) {
            Some(range) => self.unknown(Role::Value, variable, range),
            None => self.graph.variable(variable),
        };
        let rate = declared.motion().map(|rate| {
            let own = self.graph.variable(variable);
            let rate = self.over_region(&[&rate.roots()[..], &[own]].concat(), &mut |this, own| this.whole_range(own));
            self.graph.requiring(rate[0], &rate[1..])
        });
        (value, rate)
    }

    /// The single parameters that some barrier feels, or such fields of the family at hand. It also tells how many rows they take.
    fn watched_parameters(&mut self) -> (Vec<Output>, usize) {
        let (family, kind) = (self.family, if self.family.is_some() { Kind::Field } else { Kind::Parameter });
        let chains = self.model.barriers.iter().zip(self.chains);
        let chains = chains.filter(|(own, _)| own.duty != Duty::Limit && (family.is_none() || own.family == family));
        let felt: BTreeSet<Variable> = chains.flat_map(|(_, chain)| &chain.influences).copied().collect();
        let (mut outputs, mut row) = (Vec::new(), 0);
        for (variable, declared) in self.model.variables.each_given(family) {
            if variable.kind == kind && felt.contains(&variable) && !self.model.variables.is_remembered(variable) {
                let (expr, rate) = self.value_and_rate(variable, declared);
                outputs.push(Output { row, column: rate.map_or(Watched::STILL, |_| Watched::MOVING), expr });
                outputs.extend(rate.map(|expr| Output { row: row + 1, column: Watched::RATE, expr }));
                row = outputs.len();
            }
        }
        // A member that joins must be noticed, even if no barrier feels its fields.
        if row == 0 && self.model.barriers.iter().any(|own| family.is_some() && own.family == family) {
            outputs.push(Output { row, column: Watched::STILL, expr: Expr::ONE });
        }
        let rows = outputs.len();
        (outputs, rows)
    }

    /// What `assume`, `sphere` and `ensures` say is not negative, at every state that the estimate allows.
    fn watched_rooms(&mut self, coverage: &Coverage) -> Vec<Output> {
        let (settings, family) = (self.settings(false), self.family);
        let ensured = self
            .model
            .invariance
            .ensures
            .iter()
            .filter(|constraint| constraint.family == family && !self.is_barrier(constraint));
        let assumed = coverage.assumed.iter().filter(|own| own.0 == family).map(|own| own.1);
        let rooms: Vec<Expr> = assumed.chain(ensured.map(|own| own.formula.expr)).collect();
        let rooms = self.over_errors(&rooms, &settings).into_iter();
        rooms.map(|expr| Output { row: 0, column: Watched::ROOM, expr }).collect()
    }

    /// A tape for what has no field and one for each family, each with its rows when the family is full.
    pub(super) fn watch(&mut self, coverage: &Coverage) -> Result<(Vec<Tape>, Vec<usize>), Mistake> {
        let families = &self.model.variables.families;
        let part = |family: Option<usize>| {
            self.family = family;
            self.graph.renew();
            let ((parameters, rows), rooms) = (self.watched_parameters(), self.watched_rooms(coverage));
            self.within_limits(Span::default())?;
            let tape = lower(self.graph, self.model.settings.precision, Jumps::Enclosed, &[parameters, rooms].concat());
            let members = family.map(|family| self.model.variables.members(family));
            let capacity = members.map_or(1, |members: Members| members.capacity);
            Ok((Tape { members: members.map(|members| (members, rows)), ..tape }, capacity * rows))
        };
        [None].into_iter().chain((0..families.len()).map(Some)).map(part).collect()
    }
}
