//! What the QP wants besides the barriers: weights, limits, a Lyapunov function and the fallback.

use cbf_runtime::Interval;

use super::checker::{Checker, all};
use super::keys::key_span;
use super::terms::{Context, Term};
use super::{Formula, Limit, Lyapunov, Objective};
use crate::algebra::{Domain, Enclosure, Expr, Kind, Variable, Zeroness};
use crate::error::Span;
use crate::syntax::ast::Item;

/// The cost of a unit of squared violation, against 1 for a unit of squared change in an input.
const LYAPUNOV_WEIGHT: f64 = 100.0;

impl<'a> Checker<'a> {
    pub(super) fn objective(&mut self) -> Option<Objective> {
        let weights = self.optional("weights", |this, item| {
            this.vector(item, ("`weights`", this.inputs, "input"), Context::Constant("a weight"), &mut |this, entry| {
                Some(this.positive(entry, "a weight")?.nearest)
            })
        });
        let limits = self.optional("limits", |this, item| {
            let entries = this.list(item, "<f")?;
            this.each(entries, Context::Limit, 0, &mut Self::limit)
        });
        let lyapunov = self.lyapunov();
        let fallback = self.optional("fallback", |this, item| {
            let values = this.vector(
                item,
                ("`fallback`", this.inputs, "input"),
                Context::Constant("`fallback`"),
                &mut |this, entry| Some(this.number(entry)?.nearest),
            );
            values.zip(Some(item.value.span()))
        });
        let mut limits = limits?.unwrap_or_default().concat();
        limits.sort_by_key(|limit| !limit.varies);
        Some(Objective {
            weights: weights?.unwrap_or(vec![1.0; self.inputs?]),
            limits,
            limits_span: self.key("limits").map(|item| item.value.span()).unwrap_or_default(),
            lyapunov: lyapunov?,
            fallback: fallback?,
        })
    }

    /// One limit for each bound of each entry.
    fn limit(&mut self, item: &'a Item) -> Option<Vec<Limit>> {
        self.ensure(item.lo.is_some() || item.hi.is_some(), item.span, || {
            "a limit needs a bound, as in `v + 0.1*w <= 1` or `v + 0.1*w in -1..=1`".into()
        })?;
        let value = (self.value(&item.value, Context::Limit, 0)?, item.value.span());
        let sides = [(&item.lo, false), (&item.hi, true)]
            .into_iter()
            .filter_map(|(bound, is_upper)| bound.as_ref().zip(Some(is_upper)));
        let sides: Vec<_> = sides.filter(|&(bound, is_upper)| self.infinity(bound) != Some(is_upper)).collect();
        let limits = all(sides.into_iter().map(|(bound, is_upper)| {
            let bound = (self.array(bound, Context::Limit, 0)?, bound.span);
            let spans = [value.1, bound.1];
            let limits = self.entrywise(&[value.clone(), bound], &mut |this, mut sides| {
                let (bound, value) =
                    (this.limit_side(sides.pop()?, spans[1]), this.limit_side(sides.pop()?, spans[0])?);
                let [high, low] = if is_upper { [bound?, value] } else { [value, bound?] };
                let room = this.graph.subtract(high.expr, low.expr);
                this.linear_limits(Formula { expr: room, guards: [high.guards, low.guards].concat() }, item.span)
            });
            limits.map(|limits| limits.entries.concat())
        }));
        limits.map(|limits| limits.concat())
    }

    /// `abs(u) <= 1` is two, and so is `u <= min(4, 8 - v)`.
    fn linear_limits(&mut self, room: Formula, span: Span) -> Option<Vec<Limit>> {
        let is_input = |variable: Variable| variable.kind == Kind::INPUT;
        let clauses = self.graph.clauses(room.expr).filter(|clauses| clauses.iter().all(|clause| clause.len() == 1));
        all(clauses.map_or(vec![room.expr], |clauses| clauses.concat()).into_iter().map(|expr| {
            let advice = "approximate it by several linear limits, as in `[cos(k*pi/4)*a + sin(k*pi/4)*b <= 0.92 for k in 0..8]` for a disc";
self.ensure_affine(expr, span, advice, |_, _| "approximate it by several linear limits".into())?;
            let gains = self.graph.gradient(expr, &is_input).0;
            let has_input = gains.into_values().any(|gain| self.graph.zeroness(gain) == Zeroness::NotZero);
            self.ensure(has_input, span, || {
                "this limit holds no input; remove it, or write a barrier for the state".into()
            })?;
            let room = Formula { expr, guards: room.guards.clone() };
            let varies = !self.graph.variables(&room.roots()).into_iter().all(is_input);
            Some(Limit { room, varies, span })
        }))
    }

    /// A formula with no curvature is affine only as far as its nearest singularity, so there may be none in U.
    /// The guards that are left hold no input.
    fn limit_side(&mut self, side: Term, span: Span) -> Option<Formula> {
        let Formula { expr, guards } = self.moving(side);
        let has_input = |guard: &Expr| self.graph.variables(&[*guard]).iter().any(|own| own.kind == Kind::INPUT);
        let (of_inputs, guards): (Vec<Expr>, _) = guards.into_iter().partition(has_input);
        let range = |own: Variable| {
            self.variables.inputs.get(own.index).filter(|_| own.kind == Kind::INPUT).map(|input| input.range.outer())
        };
        let of_inputs =
            self.graph.formulas(&of_inputs).evaluate(|own| Enclosure::from(range(own).unwrap_or(Interval::ENTIRE)));
        self.ensure(of_inputs.iter().all(|guard| guard.domain == Domain::Smooth), span, || {
            "this may be singular within the inputs' ranges, so it is not a linear limit; write it with no input in a root, a logarithm, a divisor or `tan`".into()
        })?;
        Some(Formula { expr, guards })
    }

    fn lyapunov(&mut self) -> Option<Option<Lyapunov>> {
        let mut setting = |key: &str| {
            self.optional(key, |this, item| {
                let has_function = this.key("lyapunov").is_some() || this.misspelt.contains(&"lyapunov");
                this.ensure(has_function, key_span(item), || {
                    format!("`{key}` needs a function; add `lyapunov = ..` or remove it")
                })?;
                this.positive_setting(item, &format!("`{key}`"))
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
