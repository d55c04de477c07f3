//! Rows of the QP that are affine in the input.

use super::builder::{Builder, PerBarrier, Symbols, column, row};
use super::tight::Flow;
use crate::algebra::{Bounding, Expr, Kind, Precision};
use crate::derive::Chain;
use crate::model::{Duty, Limit};
use crate::tape::Output;

/// A family with room for this many members is crowded.
const CROWD: usize = 24;

impl Builder<'_> {
    /// `function`, then its derivative in each input.
    pub(super) fn with_gains(&mut self, function: Expr) -> Vec<Expr> {
        let gradient = self.graph.gradient(function, &|variable| variable.kind == Kind::INPUT);
        [function]
            .into_iter()
            .chain((0..self.inputs.len()).map(|input| gradient.along(Kind::INPUT.at(input))))
            .collect()
    }

    /// `function` over the tube, under the input being tried, then its slopes.
    fn enclosure(&mut self, function: Expr, chain: &Chain) -> Vec<Output> {
        let (settings, exprs) = (self.settings(false), self.with_gains(function));
        let mut exprs = self.over_region(&exprs, &mut |this, variable| this.near_estimate(variable, &settings));
        exprs[0] = self.guarded(exprs[0], &chain.all_guards());
        row(0, self.with_adverse_slopes(exprs)).collect()
    }

    pub(super) fn condition_enclosure(&mut self, chain: &Chain) -> Vec<Output> {
        let condition = self.enforced(chain);
        self.enclosure(condition, chain)
    }

    /// The same of h, with no slopes, which only a limit would have.
    pub(super) fn hold_enclosure(&mut self, chain: &Chain) -> Vec<Output> {
        let (_, h) = self.graph.split_size(chain.lie[0]);
        self.enclosure(h, chain).into_iter().filter(|output| output.column == 0).collect()
    }

    /// ξ over the region, for every input.
    pub(super) fn any_input(&mut self, chain: &Chain) -> Vec<Output> {
        if !self.is_crowded() {
            return Vec::new();
        }
        let condition = self.enforced(chain);
        let condition = self.over_region(&[condition], &mut |this, variable| this.whole_range(variable))[0];
        row(0, [self.guarded(condition, &chain.all_guards())]).collect()
    }

    /// Whether the family at hand is worth a pass that dismisses its far members. In `f32` only the slowest call matters,
    /// and a union must compare its alternatives at each trial.
    fn is_crowded(&self) -> bool {
        let is_plain = self.model.barriers.iter().all(|barrier| !matches!(barrier.duty, Duty::Alternative { .. }));
        let is_large = self.family.is_some_and(|family| self.model.variables.families[family].capacity >= CROWD);
        is_large && is_plain && self.model.settings.precision == Precision::F64
    }

    /// The least of ξ over the region, under the input being tried.
    pub(super) fn floor(&mut self, chain: &Chain) -> Vec<Output> {
        let (settings, condition) = (self.settings(false), self.enforced(chain));
        let condition =
            self.over_region(&[condition], &mut |this, variable| this.near_estimate(variable, &settings))[0];
        let floor = self.graph.bounding(Bounding::Lowest, condition, Expr::ZERO);
        row(0, [self.guarded(floor, &chain.all_guards())]).collect()
    }

    /// `function` at the estimate, less the input error's worst effect if `actuated`, then its slopes.
    fn affine_row(&mut self, function: Expr, settings: &Symbols, actuated: bool) -> Vec<Expr> {
        let exprs = self.with_gains(function);
        let mut exprs = self.at_estimate(&exprs, settings);
        if actuated {
            let effects: Vec<Expr> = exprs[1..]
                .iter()
                .zip(&settings.input_error)
                .map(|(&slope, &error)| self.graph.multiply(slope, error))
                .collect();
            let cost = self.dual_norm(&effects, self.model.settings.input_error.is_ball);
            exprs[0] = self.graph.subtract(exprs[0], cost);
        }
        exprs
    }

    pub(super) fn condition_row(&mut self, chain: &Chain, actuated: bool) -> Vec<Output> {
        let (settings, condition) = (self.settings(false), self.enforced(chain));
        row(0, self.affine_row(condition, &settings, actuated)).collect()
    }

    /// The `wanted` linear limits, then −(V̇ + rate·V) + δ ≥ 0 with δ the solver's last variable.
    pub(super) fn side_rows(&mut self, wanted: &dyn Fn(usize) -> bool) -> Vec<Output> {
        let (settings, objective) = (self.settings(false), self.model.objective);
        let limit = |limit: &Limit| {
            // `previous` is an input as it was returned, so what is held against it is too.
            let read = self.graph.variables(&[limit.room.expr]);
            let actuated = !read.into_iter().any(|variable| self.model.variables.is_remembered(variable));
            let (mut row, guards) = (
                self.affine_row(limit.room.expr, &settings, actuated),
                self.at_estimate(&limit.room.guards, &settings),
            );
            row[0] = self.graph.requiring(row[0], &guards);
            row
        };
        let mut rows: Vec<Vec<Expr>> = objective.limits.iter().map(limit).collect();
        if let Some(lyapunov) = &objective.lyapunov {
            let room = lyapunov.room(self.graph, &self.model.variables.motion(self.model.dynamics, None));
            rows.push([self.affine_row(room, &settings, false), vec![Expr::ONE]].concat());
        }
        let rows = rows.into_iter().enumerate().filter(|&(index, _)| index >= objective.limits.len() || wanted(index));
        rows.flat_map(|(index, exprs)| row(index, exprs)).collect()
    }

    /// The backup's formulas at the estimate.
    pub(super) fn backup(&mut self) -> Vec<Output> {
        let (settings, formulas) =
            (self.settings(false), self.model.invariance.backup.iter().flat_map(|backup| &backup.0));
        column(self.at_estimate(&formulas.map(|formula| formula.expr).collect::<Vec<_>>(), &settings))
    }

    /// The input of each place in the outcome, if no row of the QP has two variables.
    pub(super) fn axes(&self, flows: &[Flow]) -> Option<Vec<usize>> {
        let objective = self.model.objective;
        let separable = objective.limits.is_empty()
            && objective.lyapunov.is_none()
            && self.model.barriers.iter().all(|barrier| barrier.duty == Duty::Whole)
            && flows.iter().all(|flow| flow.inputs.len() == 1);
        let places = flows
            .iter()
            .zip(self.model.barriers)
            .flat_map(|(flow, barrier)| flow.inputs.repeat(self.model.variables.places(barrier)));
        separable.then(|| places.collect())
    }
}

/// With each row's one slope in column 1, if the rows are `separable`.
pub(super) fn packed(mut outputs: PerBarrier, separable: bool) -> PerBarrier {
    if separable {
        outputs.iter_mut().flatten().for_each(|output| output.column = output.column.min(1));
    }
    outputs
}
