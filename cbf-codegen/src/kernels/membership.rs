//! Kernels that tell whether the true state is inside the safe set, or outside it.

use super::builder::{Builder, Role, row};
use crate::algebra::{Expr, Kind};
use crate::derive::Chain;
use crate::tape::Output;

impl Builder<'_> {
    /// For each stage, a lower bound from the sample until the first input acts.
    pub(super) fn admits(&mut self, chain: &Chain) -> Vec<Output> {
        let settings = self.settings(false);
        let bound = |&stage: &Expr| {
            let (_, stage) = self.graph.split_size(stage);
            let function = self.smooth(stage);
            let mut bound = self.least(&[function], &settings)[0].bound;
            if !settings.delay.is_zero() {
                let rate = self.graph.lie_derivative(stage, &self.rates[0]);
                let rate = self.over_region(&[rate], |this, variable| this.whole_range(variable))[0];
                let time = self.time_up_to(settings.delay, Kind::State.at(0));
                bound = self.graph.dot([(Expr::ONE, bound), (time, rate)]);
            }
            self.guarded(bound, &chain.all_guards())
        };
        chain.stages.iter().map(bound).enumerate().map(|(column, expr)| Output { row: 0, column, expr }).collect()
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
        let enclosed = self.at(&[&[depth], &chain.guards[..chain.own_guards]].concat(), |this, variable| {
            this.near_estimate(variable, &settings).map(|range| this.unknown(Role::Value, variable, range))
        });
        let function = self.smooth(depth);
        let bounds = [enclosed[0], self.least(&[function], &settings)[0].bound];
        let guarded = bounds.map(|bound| self.graph.requiring(bound, &enclosed[1..]));
        guarded.into_iter().map(|expr| Output { row: 0, column: 0, expr }).collect()
    }
}
