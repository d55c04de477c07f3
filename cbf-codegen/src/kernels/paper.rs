//! The paper's margin, from the Taylor model of Δξ.

use std::collections::BTreeMap;

use super::builder::{Builder, Centred, Role, Symbols, column};
use crate::algebra::{Bounding, Expr, Kind};
use crate::derive::Chain;
use crate::tape::Output;

/// With more states than this in a condition, the Taylor model defaults to first order.
const FEW_STATES: usize = 5;

impl Builder<'_> {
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
        let (settings, condition) = (self.settings(false), self.enforced(chain));
        let (varies, motion) = (self.varying(), self.motion(0));
        let gradient = self.graph.gradient(condition, &|variable| varies(variable) && variable.kind != Kind::INPUT);
        let (mut drifts, mut steps) = (BTreeMap::new(), BTreeMap::new());
        for &variable in gradient.0.keys() {
            let (drift, error) = match self.whole_range(variable) {
                Some(range) => (self.step(variable, range.radius), Expr::ZERO),
                None if variable.kind != Kind::State => {
                    let (rate, range) = (motion.get(&variable).copied().unwrap_or(Expr::ZERO), self.measured(variable));
                    let rate = self.over_region(&[rate], &mut |this, own| this.whole_range(own))[0];
                    let (time, error) = (
                        self.time_up_to(settings.horizon, variable),
                        self.step(variable, range.map_or(Expr::ZERO, |own| own.radius)),
                    );
                    let moved = self.graph.multiply(time, rate);
                    (self.graph.sealed_sum(vec![moved, error]), Expr::ZERO)
                }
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
        let remainder = self.over_region(&[term], &mut |this, variable| this.whole_range(variable))[0];
        let polynomial = self.graph.sum(terms);

        // The error's part in the linear term costs only the dual norm of its set.
        let states = gradient.0.iter().filter(|(variable, _)| variable.kind == Kind::State);
        let roots: Vec<Expr> = [polynomial]
            .into_iter()
            .chain(states.map(|(state, &slope)| self.graph.multiply(settings.state_error[state.index], slope)))
            .collect();
        let at_estimate = self.at(&roots, &mut |this, variable| match variable.kind {
            Kind::Input(_) => this.whole_range(variable).map(|range| this.unknown(Role::Value, variable, range)),
            _ => this.near_estimate(variable, &settings).map(|Centred { centre, .. }| centre),
        });
        let error_cost = self.dual_norm(&at_estimate[1..], self.model.settings.state_error.is_ball);
        let total = self.graph.add(at_estimate[0], remainder);
        let mut phi = self.graph.subtract(total, error_cost);
        if let Some(guard) = self.kink_guard(&[condition]) {
            let (smooth, coarse) = (self.guarded(phi, &[guard]), self.coarse_phi(condition, &settings));
            phi = self.graph.bounding(Bounding::Otherwise, smooth, coarse);
        }
        column(vec![self.guarded(phi, &chain.all_guards())])
    }

    /// The same with no derivatives, for a tube that meets a kink: ξ = a + b·u, and a and b are enclosed on the tube.
    fn coarse_phi(&mut self, condition: Expr, settings: &Symbols) -> Expr {
        let mut parts = self.with_gains(condition);
        parts[0] =
            self.graph.substituted(condition, |_, variable| (variable.kind == Kind::INPUT).then_some(Expr::ZERO));
        let (there, here) = (
            self.over_region(&parts, &mut |this, variable| this.whole_range(variable)),
            self.at_estimate(&parts, settings),
        );
        let change = |place: usize| {
            let input = place
                .checked_sub(1)
                .map_or(Expr::ONE, |input| self.unknown(Role::Value, Kind::INPUT.at(input), self.inputs[input]));
            (input, self.graph.subtract(there[place], here[place]))
        };
        let changes: Vec<_> = (0..parts.len()).map(change).collect();
        self.graph.dot(changes)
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
