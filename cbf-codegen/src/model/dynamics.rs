//! ẋ, from `f` and `g` or from `dynamics`.

use super::Formula;
use super::checker::{Checker, all, entries};
use super::keys::key_span;
use super::terms::Context;
use crate::algebra::{Expr, Kind, Variable, Zeroness};
use crate::error::Span;
use crate::syntax::ast::{Item, Tree};

impl<'a> Checker<'a> {
    /// The rates, and the guards of each.
    pub(super) fn dynamics(&mut self) -> Option<(Vec<Expr>, Vec<Vec<Expr>>)> {
        let rates = match (self.key("dynamics"), self.key("f").or(self.key("g"))) {
            (Some(_), Some(other)) => {
                self.fail(key_span(other), "`dynamics` stands in place of `f` and `g`; keep one form")
            }
            (Some(item), None) => self.vector(item, ("`dynamics`", self.states, "state"), Self::affine_rate),
            (None, Some(_)) => self.drift_and_gains(),
            (None, None) if ["dynamics", "f", "g"].iter().any(|key| self.misspelt.contains(key)) => None,
            (None, None) => {
                self.fail(Span::default(), "the model has no dynamics; add `f` and `g`, or `dynamics = [v, u]`")
            }
        }?;
        Some(rates.into_iter().map(|rate| (rate.expr, rate.guards)).unzip())
    }

    fn affine_rate(&mut self, tree: &'a Tree) -> Option<Formula> {
        let rate = self.formula(tree, Context::Dynamics)?;
        let advice = "make the input a state, with its rate as the new input";
        self.ensure_affine(rate.expr, tree.span, advice)?;
        let singular = self.graph.variables(&rate.guards).iter().any(|variable| variable.kind == Kind::INPUT);
        self.ensure(!singular, tree.span, || {
            format!("this is not affine in the inputs: one is in a root, a logarithm or a divisor; {advice}")
        })?;
        Some(rate)
    }

    pub(super) fn ensure_affine(&mut self, expr: Expr, span: Span, advice: &str) -> Option<()> {
        let is_input = |variable: Variable| variable.kind == Kind::INPUT;
        for (first, gain) in self.graph.gradient(expr, is_input).0 {
            for (second, curvature) in self.graph.gradient(gain, is_input).0 {
                let names = [first, second].map(|input| self.name_of(input));
                let inputs = if first == second {
                    format!("`{}`", names[0])
                } else {
                    format!("`{}` and `{}`", names[0], names[1])
                };
                match self.graph.zeroness(curvature) {
                    Zeroness::Zero => {}
                    Zeroness::NotZero => return self.fail(span, format!("this is not affine in {inputs}; {advice}")),
                    Zeroness::Undecided => {
                        return self
                            .fail(span, format!("cannot decide whether this is affine in {inputs}; simplify it"));
                    }
                }
            }
        }
        Some(())
    }

    fn drift_and_gains(&mut self) -> Option<Vec<Formula>> {
        let drift = self.required("f", "[v, 0]").and_then(|item| {
            self.vector(item, ("`f`", self.states, "state"), |this, tree| this.formula(tree, Context::Drift("f")))
        });
        let gains = self.required("g", "[[0], [1]]").and_then(|item| self.gain_matrix(item));
        let rate = |(drift, gains): (Formula, Vec<Formula>)| {
            let (mut terms, mut guards) = (vec![drift.expr], drift.guards);
            for (index, gain) in gains.into_iter().enumerate() {
                let input = self.graph.variable(Kind::INPUT.at(index));
                terms.push(self.graph.multiply(gain.expr, input));
                guards.extend(gain.guards);
            }
            Formula { expr: self.graph.sealed_sum(terms), guards }
        };
        Some(drift?.into_iter().zip(gains?).map(rate).collect())
    }

    fn gain_matrix(&mut self, item: &'a Item) -> Option<Vec<Vec<Formula>>> {
        self.sized(item, "`g`", self.states, "state")?;
        all(entries(item).into_iter().map(|row| {
            self.vector(row, ("this row of `g`", self.inputs, "input"), |this, tree| {
                this.formula(tree, Context::Drift("g"))
            })
        }))
    }
}
