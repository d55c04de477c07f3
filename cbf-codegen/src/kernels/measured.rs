//! Parameters and fields that move or have an error. Their rates hold no state, so a kernel works out their tubes itself.

use std::rc::Rc;

use super::builder::{Builder, Centred, Role};
use crate::algebra::{Bounding, Expr, Kind, Motion, Variable};
use crate::model::Formula;

/// Rates that depend on each other in a circle get one guess at their tube for each of them and one more, up to this many.
const MOST_GUESSES: usize = 9;

impl Builder<'_> {
    /// Where an uncertain parameter or field is at the sample.
    pub(super) fn measured(&mut self, variable: Variable) -> Option<Centred> {
        let declared = self.model.variables.given(variable, self.family).filter(|own| own.is_uncertain())?;
        let kind = if variable.kind == Kind::Field { Kind::GivenField } else { Kind::Given };
        Some(Centred {
            centre: self.graph.variable(kind.at(variable.index)),
            radius: self.graph.number(declared.error.clone()),
        })
    }

    /// Any value that it takes from the sample until the next input acts.
    pub(super) fn given_tube(&mut self, variable: Variable) -> Option<Expr> {
        if !self.given_tubes.contains_key(&self.family) {
            let tubes = self.all_given_tubes();
            self.given_tubes.insert(self.family, tubes);
        }
        self.given_tubes[&self.family].get(&variable).copied()
    }

    /// `start` + [0, T]·`rate`, with each parameter anywhere in `tubes`.
    fn swept(&mut self, (variable, start, rate): (Variable, Expr, &Formula), tubes: &Motion) -> Expr {
        let rate = self.at(&rate.roots(), &mut |this, own| {
            tubes
                .get(&own)
                .copied()
                .or_else(|| this.whole_range(own).map(|range| this.unknown(Role::Between, own, range)))
        });
        let horizon = self.settings(false).horizon;
        let time = self.time_up_to(horizon, variable);
        let step = self.graph.multiply(time, rate[0]);
        let side = self.graph.sealed_sum(vec![start, step]);
        self.graph.requiring(side, &rate[1..])
    }

    fn all_given_tubes(&mut self) -> Motion {
        let (mut tubes, mut pending) = (Motion::new(), Vec::new());
        for (variable, declared) in self.model.variables.each_given(self.family) {
            let Some(range) = self.measured(variable) else { continue };
            let start = self.unknown(Role::Value, variable, range);
            match declared.motion() {
                Some(rate) => pending.push((variable, start, rate)),
                None => _ = tubes.insert(variable, start),
            }
        }
        let waits = |this: &Self, rate: &Formula, pending: &[(Variable, Expr, &Formula)]| {
            this.graph.variables(&rate.roots()).iter().any(|read| pending.iter().any(|own| own.0 == *read))
        };
        while let Some(ready) = pending.iter().position(|own| !waits(self, own.2, &pending)) {
            let own = pending.remove(ready);
            let tube = self.swept(own, &tubes);
            tubes.insert(own.0, tube);
        }
        // As for the states: if start + [0, T]·F(B) lies in the interior of B, no solution can leave it.
        tubes.extend(pending.iter().map(|own| (own.0, own.1)));
        let mut sides: Vec<Expr> = pending.iter().map(|&own| self.swept(own, &tubes)).collect();
        for _ in 0..MOST_GUESSES.min(pending.len() + 1) {
            tubes.extend(
                pending
                    .iter()
                    .zip(sides)
                    .map(|(own, side)| (own.0, self.graph.bounding(Bounding::Enlarged, side, own.1))),
            );
            sides = pending.iter().map(|&own| self.swept(own, &tubes)).collect();
        }
        let checks: Vec<Expr> = pending
            .iter()
            .zip(&sides)
            .map(|(own, &side)| self.graph.bounding(Bounding::Inside, side, tubes[&own.0]))
            .collect();
        tubes.extend(pending.iter().zip(sides).map(|(own, side)| (own.0, self.graph.requiring(side, &checks))));
        tubes
    }

    /// The rate of all that moves, with one copy of the input and the disturbance. Copy 1 is differentiated again, so it is frozen.
    pub(super) fn motion(&mut self, copy: u8) -> Rc<Motion> {
        if !self.motions.contains_key(&(self.family, copy)) {
            let (variables, rates): (Vec<Variable>, Vec<Expr>) =
                self.model.variables.motion(self.model.dynamics, self.family).into_iter().unzip();
            let rates = self.graph.substitute(&rates, |graph, Variable { kind, index }| match kind {
                Kind::Input(_) => Some(graph.variable(Kind::Input(copy).at(index))),
                Kind::Disturbance(_) => Some(graph.variable(Kind::Disturbance(copy).at(index))),
                _ => None,
            });
            let rates = if copy == 1 { self.frozen_on_tube(&rates, copy) } else { rates };
            self.motions.insert((self.family, copy), Rc::new(variables.into_iter().zip(rates).collect()));
        }
        Rc::clone(&self.motions[&(self.family, copy)])
    }
}
