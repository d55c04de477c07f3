//! The kernels of a reach tube, which holds some of the states.

use std::collections::BTreeMap;

use super::builder::{Builder, Role};
use crate::algebra::{Bounding, Expr, Kind, Variable};
use crate::tape::Output;

fn by_state(states: &[usize], exprs: Vec<Expr>) -> Vec<Output> {
    states.iter().zip(exprs).map(|(&row, expr)| Output { row, column: 0, expr }).collect()
}

impl Builder<'_> {
    pub(super) fn start(&mut self, states: &[usize]) -> Vec<Output> {
        let settings = self.settings(false);
        let side =
            |state: Variable| self.near_estimate(state, &settings).map(|range| self.unknown(Role::Value, state, range));
        by_state(states, states.iter().map(|&index| Kind::State.at(index)).filter_map(side).collect())
    }

    /// The rates of `states`, and the guards of them all.
    fn rates_of(&self, states: &[usize]) -> (Vec<Expr>, Vec<Expr>) {
        let mut guards: Vec<Expr> =
            states.iter().flat_map(|&state| &self.model.dynamics_guards[state]).copied().collect();
        guards.sort_unstable();
        guards.dedup();
        (states.iter().map(|&state| self.model.dynamics[state]).collect(), guards)
    }

    /// `rates`, unknown unless all `guards` are finite. One unknown side spoils a whole tube.
    fn guarded_rates(&mut self, states: &[usize], mut rates: Vec<Expr>, guards: &[Expr]) -> Vec<Output> {
        if let Some(first) = rates.first_mut() {
            *first = self.graph.requiring(*first, guards);
        }
        by_state(states, rates)
    }

    pub(super) fn rate(&mut self, states: &[usize]) -> Vec<Output> {
        let (rates, guards) = self.rates_of(states);
        let (rates, guards) = (self.over_boxes(&rates), self.over_boxes(&guards));
        self.guarded_rates(states, rates, &guards)
    }

    /// The derivative of `exprs` along `steps`.
    pub(super) fn along(&mut self, exprs: &[Expr], steps: &BTreeMap<Variable, Expr>) -> Vec<Expr> {
        self.graph.derivative(exprs, &mut |_, variable| steps.get(&variable).copied().unwrap_or(Expr::ZERO))
    }

    /// F(z*) + J(z*)·d + ½·dᵀH(ζ)·d, with z* the estimate and the centres, d = z − z*, and ζ between.
    /// Across a kink it is one interval evaluation.
    pub(super) fn linearised_rate(&mut self, states: &[usize]) -> Vec<Output> {
        let (dynamics, guards) = self.rates_of(states);
        let kinks = self.kink_guard(&dynamics);
        let plain = self.over_region(&dynamics, &mut |this, variable| this.whole_range(variable));
        // A parameter that moves is as a constant that is not known.
        let [dynamics, guards, kinks] =
            [dynamics, guards, kinks.into_iter().collect()].map(|exprs| self.at(&exprs, &mut Self::given_tube));
        let (dynamics, varies) = (&dynamics[..], self.varying());
        let state =
            |this: &mut Self, index| [Kind::Estimate, Kind::Region].map(|kind| this.graph.variable(kind.at(index)));
        let mut steps = BTreeMap::new();
        for variable in self.graph.variables(dynamics).into_iter().filter(|&variable| varies(variable)) {
            let step = match self.whole_range(variable) {
                Some(range) => self.step(variable, range.radius),
                None => {
                    let [estimate, region] = state(self, variable.index);
                    let estimate = self.graph.negate(estimate);
                    self.graph.sealed_sum(vec![region, estimate])
                }
            };
            steps.insert(variable, step);
        }
        let first = self.along(dynamics, &steps);
        let second = self.along(&first, &steps);
        let linear = self.at(&[dynamics, &first].concat(), &mut |this, variable| match variable.kind {
            Kind::State => Some(state(this, variable.index)[0]),
            _ => Some(this.whole_range(variable)?.centre),
        });
        let between = self.at(&[&second[..], &kinks, &guards].concat(), &mut |this, variable| match variable.kind {
            Kind::State => {
                let [estimate, region] = state(this, variable.index);
                Some(this.graph.bounding(Bounding::Hull, estimate, region))
            }
            _ => this.whole_range(variable).map(|range| this.unknown(Role::Between, variable, range)),
        });
        let (count, half) = (dynamics.len(), self.graph.ratio(1, 2));
        let rates = (0..count)
            .map(|index| {
                let rate = self.graph.dot([
                    (Expr::ONE, linear[index]),
                    (Expr::ONE, linear[count + index]),
                    (half, between[index]),
                ]);
                let smooth = self.graph.requiring(rate, &between[count..][..kinks.len()]);
                if kinks.is_empty() { rate } else { self.graph.bounding(Bounding::Otherwise, smooth, plain[index]) }
            })
            .collect();
        self.guarded_rates(states, rates, &between[count + kinks.len()..])
    }
}
