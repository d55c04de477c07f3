//! The tubes' dynamics, and the paper's margin from the Taylor model of Δξ.

use std::collections::BTreeMap;

use super::builder::{Builder, Centred, Role, column, varies};
use crate::algebra::{Bounding, Expr, Kind, Variable};
use crate::derive::Chain;
use crate::tape::Output;

/// With more states than this in a condition, the Taylor model defaults to first order.
const FEW_STATES: usize = 5;

impl Builder<'_> {
    pub(super) fn start(&mut self) -> Vec<Output> {
        let settings = self.settings(false);
        let states = (0..self.model.dynamics.len()).map(|index| Kind::State.at(index));
        column(
            states
                .filter_map(|state| {
                    self.near_estimate(state, &settings).map(|range| self.unknown(Role::Value, state, range))
                })
                .collect(),
        )
    }

    /// `rates`, unknown unless all `guards` are finite. One unknown side spoils a whole tube.
    fn guarded_rates(&mut self, mut rates: Vec<Expr>, guards: &[Expr]) -> Vec<Output> {
        rates[0] = self.graph.requiring(rates[0], guards);
        column(rates)
    }

    /// States that no barrier feels are held still: no bound reads them, and they must not cost a tube.
    pub(super) fn rate(&mut self) -> Vec<Output> {
        let (dynamics, guards) = (self.model.dynamics, self.model.dynamics_guards);
        let roots: Vec<Expr> = self.chains.iter().flat_map(|chain| chain.roots(guards)).collect();
        let felt = self.graph.influences(&roots, dynamics);
        let rate =
            |(index, &rate): (usize, &Expr)| if felt.contains(&Kind::State.at(index)) { rate } else { Expr::ZERO };
        let (rates, guards) =
            (self.over_boxes(&dynamics.iter().enumerate().map(rate).collect::<Vec<_>>()), self.over_boxes(guards));
        self.guarded_rates(rates, &guards)
    }

    /// The derivative of `exprs` along `steps`.
    fn along(&mut self, exprs: &[Expr], steps: &BTreeMap<Variable, Expr>) -> Vec<Expr> {
        self.graph.derivative(exprs, |_, variable| steps.get(&variable).copied().unwrap_or(Expr::ZERO))
    }

    /// F(z*) + J(z*)·d + ½·dᵀH(ζ)·d, with z* the estimate and the centres, d = z − z*, and ζ between.
    pub(super) fn linearised_rate(&mut self) -> Vec<Output> {
        let dynamics = self.model.dynamics;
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
        let linear = self.at(&[dynamics, &first].concat(), |this, variable| match variable.kind {
            Kind::State => Some(state(this, variable.index)[0]),
            _ => Some(this.whole_range(variable)?.centre),
        });
        let between = self.at(&[&second, self.model.dynamics_guards].concat(), |this, variable| match variable.kind {
            Kind::State => {
                let [estimate, region] = state(this, variable.index);
                Some(this.graph.bounding(Bounding::Hull, estimate, region))
            }
            _ => this.whole_range(variable).map(|range| this.unknown(Role::Between, variable, range)),
        });
        let (count, half) = (dynamics.len(), self.graph.ratio(1, 2));
        let rates = (0..count)
            .map(|index| {
                self.graph.dot([(Expr::ONE, linear[index]), (Expr::ONE, linear[count + index]), (half, between[index])])
            })
            .collect();
        self.guarded_rates(rates, &between[count..])
    }

    pub(super) fn taylor_order(&self) -> usize {
        let states = |chain: &Chain| {
            self.graph.variables(&[chain.condition]).iter().filter(|variable| variable.kind == Kind::State).count()
        };
        self.model
            .settings
            .taylor_order
            .unwrap_or_else(|| if self.chains.iter().all(|chain| states(chain) <= FEW_STATES) { 2 } else { 1 })
    }

    /// A lower bound of ξ(x, u, w) − ξ(x̂, u, w̄) over the tube, U and the disturbances.
    ///
    /// x − x̂ is the state error plus a drift of time × rate. Term k of the Taylor model is the
    /// k-th derivative along that step, over k!; the last is taken over the tube, as the remainder.
    pub(super) fn phi(&mut self, chain: &Chain, order: usize) -> Vec<Output> {
        let settings = self.settings(false);
        let (_, condition) = self.graph.split_size(chain.condition);
        let gradient = self.graph.gradient(condition, |variable| varies(variable) && variable.kind != Kind::INPUT);
        let (mut drifts, mut steps) = (BTreeMap::new(), BTreeMap::new());
        for &variable in gradient.0.keys() {
            let (drift, error) = match self.whole_range(variable) {
                Some(range) => (self.step(variable, range.radius), Expr::ZERO),
                None => {
                    let (time, rate) = (
                        self.time_up_to(settings.horizon, variable),
                        self.graph.variable(Kind::Rate.at(variable.index)),
                    );
                    (self.graph.multiply(time, rate), self.step(variable, settings.state_error[variable.index]))
                }
            };
            drifts.insert(variable, drift);
            steps.insert(variable, self.graph.sealed_sum(vec![drift, error]));
        }

        let mut terms = self.along(&[condition], &drifts);
        let mut term = self.along(&[condition], &steps)[0];
        for power in 2..=order + 1 {
            let (derivative, share) = (self.along(&[term], &steps)[0], self.graph.ratio(1, power as i64));
            term = self.graph.multiply(share, derivative);
            terms.extend((power <= order).then_some(term));
        }
        let remainder = self.over_region(&[term], |this, variable| this.whole_range(variable))[0];
        let polynomial = self.graph.sum(terms);

        // The error's part in the linear term costs only the dual norm of its set.
        let states = gradient.0.iter().filter(|(variable, _)| variable.kind == Kind::State);
        let roots: Vec<Expr> = [polynomial]
            .into_iter()
            .chain(states.map(|(state, &slope)| self.graph.multiply(settings.state_error[state.index], slope)))
            .collect();
        let at_estimate = self.at(&roots, |this, variable| match variable.kind {
            Kind::Input(_) => this.whole_range(variable).map(|range| this.unknown(Role::Value, variable, range)),
            _ => this.near_estimate(variable, &settings).map(|Centred { centre, .. }| centre),
        });
        let error_cost = self.dual_norm(&at_estimate[1..], self.model.settings.state_error.is_ball);
        let total = self.graph.add(at_estimate[0], remainder);
        let phi = self.graph.subtract(total, error_cost);
        column(vec![self.guarded(phi, &chain.guards)])
    }

    /// The most that `slopes`·y can be, for y in the unit ball or the unit box.
    pub(super) fn dual_norm(&mut self, slopes: &[Expr], is_ball: bool) -> Expr {
        if is_ball {
            return self.graph.norm(slopes);
        }
        let magnitudes = slopes.iter().map(|&slope| self.graph.magnitude(slope)).collect();
        self.graph.sum(magnitudes)
    }
}
