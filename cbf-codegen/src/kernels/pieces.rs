//! Kinks and jumps in the kernels. docs/guarantee.md has the argument.

use super::builder::{Builder, Role, Symbols};
use crate::algebra::{Bounding, Expr, Kind, Variable};

impl Builder<'_> {
    /// `lift` gives each variable as any of its values on a set.
    fn frozen(&mut self, exprs: &[Expr], tag: u8, lift: impl FnOnce(&mut Self, &[Expr]) -> Vec<Expr>) -> Vec<Expr> {
        if !self.graph.has_pieces(exprs) {
            return exprs.into();
        }
        let varies = self.varying();
        let changes = |variable: &Variable| varies(*variable) && !matches!(variable.kind, Kind::Input(_));
        let variables: Vec<Variable> = self.graph.variables(exprs).into_iter().filter(changes).collect();
        let plain: Vec<Expr> = variables.iter().map(|&variable| self.graph.variable(variable)).collect();
        let anywhere = variables.into_iter().zip(lift(self, &plain)).collect();
        self.graph.frozen(exprs, tag, &anywhere)
    }

    /// Smooth formulas, one of whose choices equals `exprs` at each point of the tube.
    pub(super) fn frozen_on_tube(&mut self, exprs: &[Expr], tag: u8) -> Vec<Expr> {
        self.frozen(exprs, tag, |this, plain| this.over_region(plain, &mut |this, variable| this.whole_range(variable)))
    }

    /// The same at each state that the estimate allows.
    pub(super) fn frozen_at_sample(&mut self, expr: Expr, settings: &Symbols) -> Expr {
        self.frozen(&[expr], 0, |this, plain| this.over_errors(plain, settings))[0]
    }

    /// `exprs` at any state that the estimate allows.
    pub(super) fn over_errors(&mut self, exprs: &[Expr], settings: &Symbols) -> Vec<Expr> {
        self.at(exprs, &mut |this, variable| {
            this.near_estimate(variable, settings).map(|range| this.unknown(Role::Value, variable, range))
        })
    }

    /// A guard that is unknown near every kink and jump of `exprs`, if they have any.
    pub(super) fn kink_guard(&mut self, exprs: &[Expr]) -> Option<Expr> {
        self.graph.kink_guard(exprs, &self.varying())
    }

    /// A row of second-order bounds. The search takes a radius for rounding and aims past it, so a jump's spread must not be there.
    pub(super) fn for_the_search(&mut self, row: Vec<Expr>) -> Vec<Expr> {
        let mut row = self.with_adverse_slopes(row);
        if self.graph.has_pieces(&row[..1]) {
            row[0] = self.graph.floor(row[0]);
        }
        row
    }

    /// A row whose slopes are those of the worse branch at the input being tried. The middle one would hide a kink from the QP.
    pub(super) fn with_adverse_slopes(&mut self, mut row: Vec<Expr>) -> Vec<Expr> {
        for (input, slope) in row.iter_mut().skip(1).enumerate() {
            if !self.graph.jump_arguments(&[*slope]).is_empty() {
                let command = self.graph.variable(Kind::Command.at(input));
                *slope = self.graph.bounding(Bounding::Adverse, *slope, command);
            }
        }
        row
    }
}
