//! The kernel by which `admits` refuses a start from which `ensures` is not proved.

use super::builder::{Builder, Symbols};
use crate::algebra::{Bounding, Expr, Piece};
use crate::derive::Coverage;
use crate::error::Mistake;
use crate::model::{Constraint, Duty, Formula};
use crate::tape::{Jumps, Output, Tape, lower};

/// From this many nodes times variables, a constraint's second derivatives are too long to write out.
const LONG: usize = 1000;

impl Builder<'_> {
    /// `exprs` from the sample until the first input acts.
    fn until_first_input(&mut self, exprs: &[Expr], settings: &Symbols) -> Vec<Expr> {
        match settings.delay.is_zero() {
            true => self.over_errors(exprs, settings),
            false => self.over_region(exprs, &mut |this, variable| this.whole_range(variable)),
        }
    }

    /// A lower bound of a constraint over that time: the better of one interval evaluation, and a stage's own bound.
    fn constraint_floor(&mut self, formula: &Formula, settings: &Symbols) -> Expr {
        let (_, value) = self.graph.split_size(formula.expr);
        let enclosed = self.until_first_input(&[&[value], &formula.guards[..]].concat(), settings);
        let (nodes, variables) = (self.graph.reachable(&[value]), self.graph.variables(&[value]).len());
        let is_affine = nodes.iter().all(|&id| self.graph.node(id).is_affine());
        let bound = if is_affine && variables > 1 {
            self.stage_floor(value, settings)
        } else if is_affine
            || !(1..LONG).contains(&(nodes.len() * variables))
            || !self.graph.jump_arguments(&[value]).is_empty()
        {
            enclosed[0]
        } else {
            let close = self.stage_floor(value, settings);
            let floors = [enclosed[0], close].map(|bound| self.graph.floor(bound));
            let better = self.graph.piece(Piece::Max, &floors);
            self.graph.bounding(Bounding::Otherwise, better, enclosed[0])
        };
        self.graph.requiring(bound, &enclosed[1..])
    }

    /// Whether `admits` shows it already, as a barrier's first stage.
    pub(super) fn is_barrier(&self, Constraint { formula, family, .. }: &Constraint) -> bool {
        let mut barriers =
            self.model.barriers.iter().filter(|barrier| barrier.duty == Duty::Whole && barrier.family == *family);
        barriers.any(|barrier| barrier.h.roots() == formula.roots())
    }

    /// A tape for the formulas with no field, and one for each family. There are none without `ensures`.
    pub(super) fn ensures(&mut self, coverage: &Coverage) -> Result<Vec<Tape>, Mistake> {
        let (constraints, families) = (&self.model.invariance.ensures, &self.model.variables.families);
        let parts = [None].into_iter().chain((0..families.len()).map(Some)).filter(|_| !constraints.is_empty());
        let tape = |family: Option<usize>| {
            self.family = family;
            self.graph.renew();
            let settings = self.settings(false);
            let [trusted, shown] = [true, false].map(|is_trusted| {
                let own =
                    coverage.starts.iter().filter(|start| (start.family, start.is_trusted) == (family, is_trusted));
                own.map(|own| own.room).collect::<Vec<_>>()
            });
            let rooms = self.over_errors(&trusted, &settings).into_iter().chain(self.at_estimate(&shown, &settings));
            let mut outputs: Vec<Output> = rooms.map(|expr| Output { row: 0, column: 1, expr }).collect();
            for own in constraints.iter().filter(|constraint| constraint.family == family) {
                if !self.is_barrier(own) {
                    outputs.push(Output { row: 0, column: 0, expr: self.constraint_floor(&own.formula, &settings) });
                    self.within_limits(own.span).map(|()| self.graph.renew())?;
                }
            }
            let members = family.map(|family| (self.model.variables.members(family), 1));
            Ok(Tape { members, ..lower(self.graph, self.model.settings.precision, Jumps::Enclosed, &outputs) })
        };
        parts.map(tape).collect()
    }
}
