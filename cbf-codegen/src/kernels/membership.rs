//! Kernels that tell whether the true state is inside the safe set, or outside it.

use super::builder::{Builder, Symbols, column, row};
use crate::algebra::{Expr, Kind};
use crate::derive::Chain;
use crate::tape::Output;

impl Builder<'_> {
    /// A lower bound of a stage from the sample until the next input acts.
    pub(super) fn stage_floor(&mut self, stage: Expr, settings: &Symbols) -> Expr {
        let (_, stage) = self.graph.split_size(stage);
        let bound = self.floor_at_sample(stage, settings);
        if settings.delay.is_zero() {
            return bound;
        }
        let motion = self.motion(0);
        let rate = self.graph.lie_derivative(stage, &motion);
        let rate = self.over_boxes(&[rate])[0];
        let time = self.time_up_to(settings.delay, Kind::State.at(0));
        self.graph.dot([(Expr::ONE, bound), (time, rate)])
    }

    fn floor_at_sample(&mut self, function: Expr, settings: &Symbols) -> Expr {
        let function = self.frozen_at_sample(function, settings);
        let function = self.smooth(function);
        self.least(&[function], settings)[0].bound
    }

    /// For each stage, a lower bound from the sample until the first input acts.
    pub(super) fn admits(&mut self, chain: &Chain) -> Vec<Output> {
        let settings = self.settings(false);
        let bound = |&stage: &Expr| {
            let bound = self.stage_floor(stage, &settings);
            self.guarded(bound, &chain.all_guards())
        };
        chain.stages.iter().map(bound).enumerate().map(|(column, expr)| Output { row: 0, column, expr }).collect()
    }

    /// The same in row 0, and lower bounds of the stages' negatives in row 1. They need no guards: an alternative
    /// that is enforced has those in its condition, and where a stage is undefined the state is not inside.
    pub(super) fn sides(&mut self, chain: &Chain) -> Vec<Output> {
        let settings = self.settings(false);
        let bounds = |&stage: &Expr| {
            let depth = self.graph.negate(stage);
            let depth = match settings.delay.is_zero() {
                true => self.over_errors(&[depth], &settings),
                false => self.over_region(&[depth], &mut |this, variable| this.whole_range(variable)),
            };
            column(vec![self.stage_floor(stage, &settings), depth[0]])
        };
        chain.stages.iter().flat_map(bounds).collect()
    }

    /// h at the estimate, without its constant factor.
    pub(super) fn level(&mut self, chain: &Chain) -> Vec<Output> {
        let (settings, (_, h)) = (self.settings(false), self.graph.split_size(chain.lie[0]));
        row(0, self.at_estimate(&[h], &settings)).collect()
    }

    /// Two lower bounds of −h over the state error: by one interval evaluation, and to second order.
    pub(super) fn depth(&mut self, chain: &Chain) -> Vec<Output> {
        let (settings, (_, h)) = (self.settings(false), self.graph.split_size(chain.lie[0]));
        let depth = self.graph.negate(h);
        let enclosed = self.over_errors(&[&[depth], &chain.guards[..chain.own_guards]].concat(), &settings);
        let bounds = [enclosed[0], self.floor_at_sample(depth, &settings)];
        let guarded = bounds.map(|bound| self.graph.requiring(bound, &enclosed[1..]));
        guarded.into_iter().map(|expr| Output { row: 0, column: 0, expr }).collect()
    }
}
