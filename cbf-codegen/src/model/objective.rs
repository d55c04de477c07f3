//! What the QP wants besides the barriers: weights, limits, a Lyapunov function and the fallback.

use cbf_runtime::Interval;

use super::checker::{Checker, all};
use super::keys::key_span;
use super::terms::Context;
use super::{Lyapunov, Objective};
use crate::algebra::{Domain, Enclosure, Expr, Zeroness};
use crate::syntax::ast::{Item, Tree};

/// The cost of a unit of squared violation, against 1 for a unit of squared change in an input.
const LYAPUNOV_WEIGHT: f64 = 100.0;

impl<'a> Checker<'a> {
    pub(super) fn objective(&mut self) -> Option<Objective> {
        let weights = self.optional("weights", |this, item| {
            this.vector(item, ("`weights`", this.inputs, "input"), |this, tree| {
                Some(this.positive(tree, "a weight")?.nearest)
            })
        });
        let limits = self.optional("limits", |this, item| {
            let entries = this.list(item, "<")?;
            all(entries.into_iter().map(|entry| this.limit(entry)))
        });
        let lyapunov = self.lyapunov();
        let fallback = self.optional("fallback", |this, item| {
            let values = this.vector(item, ("`fallback`", this.inputs, "input"), |this, tree| {
                Some(this.number(tree, "`fallback`")?.nearest)
            });
            values.zip(Some(item.value.span()))
        });
        Some(Objective {
            weights: weights?.unwrap_or(vec![1.0; self.inputs?]),
            limits: limits?.unwrap_or_default().concat(),
            limits_span: self.key("limits").map(|item| item.value.span()).unwrap_or_default(),
            lyapunov: lyapunov?,
            fallback: fallback?,
        })
    }

    /// One function for each bound, which is not negative where that bound holds.
    fn limit(&mut self, item: &'a Item) -> Option<Vec<Expr>> {
        self.ensure(item.lo.is_some() || item.hi.is_some(), item.span, || {
            "a limit needs a bound, as in `v + 0.1*w <= 1` or `v + 0.1*w in -1..=1`".into()
        })?;
        let tree = self.tree(&item.value)?;
        let value = self.limit_side(tree)?;
        let sides = [(&item.lo, true), (&item.hi, false)]
            .into_iter()
            .filter_map(|(bound, is_lower)| bound.as_ref().zip(Some(is_lower)));
        all(sides.map(|(bound, is_lower)| {
            let bound = self.limit_side(bound)?;
            let room = if is_lower { self.graph.subtract(value, bound) } else { self.graph.subtract(bound, value) };
            self.ensure_affine(room, item.span, "approximate it by several linear limits")?;
            let gains = self.graph.gradient(room, |_| true).0;
            let has_input = gains.into_values().any(|gain| self.graph.zeroness(gain) == Zeroness::NotZero);
            self.ensure(has_input, item.span, || "this limit holds no input; remove it".into())?;
            Some(room)
        }))
    }

    /// A formula with no curvature is affine only as far as its nearest singularity, so there may be none in U.
    fn limit_side(&mut self, tree: &'a Tree) -> Option<Expr> {
        let side = self.formula(tree, Context::Limit)?;
        let range = |index: usize| self.variables.inputs.get(index).map(|input| input.range.outer());
        let guards = self.graph.formulas(&side.guards);
        let guards = guards.evaluate(|input| Enclosure::from(range(input.index).unwrap_or(Interval::ENTIRE)));
        self.ensure(guards.iter().all(|guard| guard.domain == Domain::Smooth), tree.span, || {
            "this may be singular within the inputs' ranges, so it is not a linear limit; write it with no input in a root, a logarithm, a divisor or `tan`".into()
        })?;
        Some(side.expr)
    }

    fn lyapunov(&mut self) -> Option<Option<Lyapunov>> {
        let mut setting = |key: &str| {
            self.optional(key, |this, item| {
                let has_function = this.key("lyapunov").is_some() || this.misspelt.contains(&"lyapunov");
                this.ensure(has_function, key_span(item), || {
                    format!("`{key}` needs a function; add `lyapunov = ..` or remove it")
                })?;
                this.single(item).and_then(|tree| this.positive(tree, &format!("`{key}`")))
            })
        };
        let (rate, weight) = (setting("lyapunov_rate"), setting("lyapunov_weight"));
        self.optional("lyapunov", |this, item| {
            let tree = this.single(item)?;
            Some(Lyapunov {
                function: this.formula(tree, Context::Lyapunov)?.expr,
                rate: rate?.map_or(Expr::ONE, |rate| rate.expr),
                weight: weight?.map_or(LYAPUNOV_WEIGHT, |weight| weight.nearest),
                span: tree.span,
            })
        })
    }
}
