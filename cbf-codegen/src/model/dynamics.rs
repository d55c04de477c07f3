//! ẋ, from `f` and `g` or from `dynamics`.

use super::checker::Checker;
use super::keys::key_span;
use super::terms::{AS_STATE, Context, Entry, Term};
use super::{Formula, Signal};
use crate::algebra::{Expr, Kind, Variable, Zeroness};
use crate::error::Span;
use crate::syntax::ast::Item;

impl<'a> Checker<'a> {
    /// The rates, and the guards of each.
    pub(super) fn dynamics(&mut self) -> Option<(Vec<Expr>, Vec<Vec<Expr>>)> {
        let rates = match (self.key("dynamics"), self.key("f").or(self.key("g"))) {
            (Some(_), Some(other)) => self.fail(
                key_span(other),
                "`dynamics` stands in place of `f` and `g`; keep one form. A number goes in `constants = [g = 9.81]`",
            ),
            (Some(item), None) => {
                self.vector(item, ("`dynamics`", self.states, "state"), Context::Dynamics, &mut Self::affine_rate)
            }
            (None, Some(_)) => self.drift_and_gains(),
            (None, None) if ["dynamics", "f", "g"].iter().any(|key| self.misspelt.contains(key)) => None,
            (None, None) => {
                self.fail(Span::default(), "the model has no dynamics; add `f` and `g`, or `dynamics = [v, u]`")
            }
        }?;
        Some(rates.into_iter().map(|rate| (rate.expr, rate.guards)).unzip())
    }

    /// A rate. A length or a direction that it spells out has a value at rest, as `norm` does.
    pub(super) fn moving(&mut self, term: Term) -> Formula {
        let written = self.finished(term).roots();
        let mut roots = self.graph.with_norms(&written, &[]);
        let (rate, divisors) = self.graph.with_directions(roots.remove(0));
        roots.retain(|&guard| divisors.iter().all(|&divisor| self.graph.power(divisor, -1).node != guard.node));
        Formula { expr: rate, guards: roots }
    }

    fn affine_rate(&mut self, Entry { term, span }: Entry) -> Option<Formula> {
        let rate = self.moving(term);
        if self.allows_manoeuvre() {
            return Some(rate);
        }
        let for_kinks = "the filter already keeps an input within its range and `limits`, so write a saturation there";
        self.ensure_affine(rate.expr, span, for_kinks, |this, input| this.remedy(rate.expr, input))?;
        let singular = self.graph.variables(&rate.guards).iter().any(|variable| variable.kind == Kind::INPUT);
        self.ensure(!singular, span, || {
            format!("this is not affine in the inputs: one is in a root, a logarithm or a divisor; {AS_STATE}")
        })?;
        Some(rate)
    }

    /// A rate that is curved in one input, such as a yaw rate in a steering angle, can take that input's place.
    fn remedy(&mut self, rate: Expr, input: Variable) -> String {
        let Some(Signal { name, range, is_unbounded: [false, false], .. }) =
            self.variables.inputs.get(input.index).cloned()
        else {
            return AS_STATE.into();
        };
        let ends = [range.lo.expr, range.hi.expr]
            .map(|end| self.graph.substituted(rate, |_, own| (own == input).then_some(end)));
        let middle = |variable: Variable| match variable.kind {
            Kind::INPUT => self.variables.inputs.get(variable.index).map_or(1.0, |own| own.range.outer().midpoint()),
            _ => 1.0,
        };
        let [first, last] = ends.map(|end| self.graph.formulas(&[end]).evaluate(middle)[0]);
        let is_allowed = |variable: &Variable| !matches!(variable.kind, Kind::Disturbance(_));
        if !(first - last).is_normal() || !self.graph.variables(&ends).iter().all(is_allowed) {
            return AS_STATE.into();
        }
        let [lo, hi] = if first < last { ends } else { [ends[1], ends[0]] }
            .map(|end| self.graph.show(end, &|variable| self.variables.name(variable, None)));
        format!(
            "let this whole rate be an input `w` in place of `{name}`, with `limits = [w in {lo}..={hi}]`, and work out `{name}` from the filter's `w`; or {AS_STATE}"
        )
    }

    /// `advice` is given the input that is most at fault.
    pub(super) fn ensure_affine(
        &mut self,
        expr: Expr,
        span: Span,
        for_kinks: &str,
        advice: impl Fn(&mut Self, Variable) -> String,
    ) -> Option<()> {
        let is_input = |variable: Variable| variable.kind == Kind::INPUT;
        let name = |this: &Self, input: Variable| {
            this.variables.inputs.get(input.index).map_or("an input".into(), |own| format!("`{}`", own.name))
        };
        let arguments = self.graph.piece_arguments(&[expr]);
        if let Some(input) = self.graph.variables(&arguments).into_iter().find(|&own| is_input(own)) {
            let input = name(self, input);
            return self
                .fail(span, format!("this is not affine in {input}, which is in a kink or a condition; {for_kinks}"));
        }
        let mut curvatures = Vec::new();
        for (first, gain) in self.graph.gradient(expr, &is_input).0 {
            curvatures
                .extend(self.graph.gradient(gain, &is_input).0.into_iter().map(|(second, own)| (first, second, own)));
        }
        curvatures.sort_by_key(|&(first, second, _)| first != second);
        for (first, second, curvature) in curvatures {
            let inputs = if first == second {
                name(self, first)
            } else {
                format!("{} and {}", name(self, first), name(self, second))
            };
            let message = match self.graph.zeroness(curvature) {
                Zeroness::Zero => continue,
                Zeroness::NotZero => format!("this is not affine in {inputs}; {}", advice(self, second)),
                Zeroness::Undecided => format!("cannot decide whether this is affine in {inputs}; simplify it"),
            };
            return self.fail(span, message);
        }
        Some(())
    }

    fn drift_and_gains(&mut self) -> Option<Vec<Formula>> {
        let drift = self.required("f", "[v, 0]").and_then(|item| {
            self.vector(item, ("`f`", self.states, "state"), Context::Drift("f"), &mut |this, entry| {
                Some(this.moving(entry.term))
            })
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
        let rows = self.table(item, ("this row of `g`", self.inputs, "input"), Context::Drift("g"))?;
        self.ensure_count(rows.len(), item.value.span(), ("`g`", self.states, "state"))?;
        Some(rows.into_iter().map(|row| row.into_iter().map(|entry| self.moving(entry.term)).collect()).collect())
    }
}
