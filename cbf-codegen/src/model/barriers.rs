//! The barriers, and how fast each may fall.

use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::checker::{Checker, all};
use super::keys::key_span;
use super::terms::{Context, Entry, Term};
use super::{Barrier, Duty, Formula, Number, Response};
use crate::algebra::{Expr, Kind, Zeroness, negated_real_roots};
use crate::error::Span;
use crate::limits;
use crate::syntax::ast::Item;

const RESPONSES: [&str; 4] = ["gamma", "poles", "gains", "alpha"];
/// Exact root-finding slows with the degree and with the length of the numbers.
const MOST_GAINS: usize = 8;
const MOST_GAIN_BITS: u64 = 256;

impl<'a> Checker<'a> {
    pub(super) fn barriers(&mut self) -> Option<Vec<Barrier>> {
        let given: Vec<&Item> = RESPONSES.iter().filter_map(|key| self.key(key)).collect();
        let shared = match given[..] {
            [] if RESPONSES.iter().any(|key| self.misspelt.contains(key)) => None,
            [] if self.has_horizon() || self.key("rest").or(self.key("stopped")).is_some() => {
                Some(Some((Response::Poles(Vec::new()), Span::default())))
            }
            [] => Some(None),
            [only] => self.response(only).map(Some),
            [_, second, ..] => self.fail(
                key_span(second),
                "give only one of `gamma`, `poles`, `gains` and `alpha`; a barrier can have its own after `with`",
            ),
        };
        self.barriers_with(shared)
    }

    /// The barriers, if there are any, with a response that means nothing.
    pub(super) fn plain_barriers(&mut self) -> Option<Vec<Barrier>> {
        match self.key("h") {
            Some(_) => {
                let one = BigRational::from_integer(1.into());
                let gamma = Number { expr: Expr::ONE, nearest: 1.0, lo: one.clone(), hi: one };
                self.barriers_with(Some(Some((Response::Gamma(gamma), Span::default()))))
            }
            None => Some(Vec::new()),
        }
    }

    fn barriers_with(&mut self, shared: Option<Option<(Response, Span)>>) -> Option<Vec<Barrier>> {
        let key = self.required("h", "1 - p")?;
        let items = self.list(key, "=w<f")?;
        let bounded = items.iter().map(|item| {
            self.ensure(item.lo.is_none() && item.hi.is_none(), item.span, || {
                "a barrier is an expression, and safe means h ≥ 0; for `a >= b` write `a - b`".into()
            })
        });
        let is_plain = all(bounded);
        let responses: Vec<_> = items.iter().map(|&item| (item, self.own_response(item, shared.as_ref()))).collect();
        let entries = self.named_entries(items, Context::Barrier);
        self.ensure(!entries.is_empty(), key.value.span(), || "`h` needs at least one barrier".into())?;
        let lone = entries.len() == 1;
        let barriers = all(entries.into_iter().enumerate().map(|(index, entry)| {
            let (name, item, entry) = entry?;
            let response = responses.iter().find(|response| std::ptr::eq(response.0, item))?.1.clone()?;
            let name = name.filter(|_| !std::ptr::eq(item, key));
            self.barrier(entry, name.unwrap_or(if lone { "h".into() } else { format!("h{}", index + 1) }), response)
        }));
        let barriers = is_plain.and(barriers)?;
        let mut places = 0;
        for (index, barrier) in barriers.iter().enumerate() {
            let name = &barrier.name;
            let repeated = barriers[..index].iter().any(|other| other.name == *name);
            self.ensure(!repeated, barrier.span, || format!("two barriers are called `{name}`; rename one"))?;
            places += barrier
                .family
                .map_or(Some(1), |family| self.variables.families.get(family).map(|family| family.capacity))?;
            self.ensure(index < limits::BARRIERS && places <= limits::PLACES, barrier.span, || {
                format!(
                    "there are more than the limit of {} barriers, or {} with every family full",
                    limits::BARRIERS,
                    limits::PLACES
                )
            })?;
        }
        Some(barriers)
    }

    /// `shared` is `None` after a mistake in the model's own response, and holds `None` if it has none.
    fn own_response(&mut self, item: &'a Item, shared: Option<&Option<(Response, Span)>>) -> Option<(Response, Span)> {
        match &item.option {
            Some(option) => self.response(option),
            None => shared?.clone().or_else(|| {
                self.fail(
                    Span::default(),
                    "the model does not say how fast h may fall; add `gamma = 3`, `poles`, `gains` or `alpha`, or let `cbf synthesize` find the barriers",
                )
            }),
        }
    }

    fn barrier(
        &mut self,
        Entry { term, span }: Entry,
        name: String,
        (response, response_span): (Response, Span),
    ) -> Option<Barrier> {
        let (family, written) = (self.family_of(&term, span, "a barrier")?, self.finished(term));
        // A distance that is added is zero only deep in the unsafe set, and as a root it is cheaper.
        let kept = self.graph.added_roots(written.expr);
        let h = Formula::of(&self.graph.with_norms(&written.roots(), &kept));
        Some(Barrier { name, span, h, family, response, response_span, duty: Duty::Whole })
    }

    /// The family whose fields `term` uses, if any.
    pub(super) fn family_of(&mut self, term: &Term, span: Span, what: &str) -> Option<Option<usize>> {
        let families: Vec<usize> = term.uses.iter().filter_map(|&(_, family)| family).collect();
        self.ensure(families.len() < 2, span, || {
            format!("this uses the fields of two families; write {what} for each")
        })?;
        Some(families.first().copied())
    }

    fn response(&mut self, item: &'a Item) -> Option<(Response, Span)> {
        self.only(item, "=")?;
        let response = match item.name.as_ref()?.text.as_str() {
            "gamma" => self.positive_setting(item, "`gamma`").map(Response::Gamma),
            "poles" => {
                const WHAT: &str = "each λ in `poles`, which puts a pole at −λ,";
                self.vector(item, ("", None, ""), Context::Constant(WHAT), &mut |this, entry| {
                    this.positive(entry, WHAT)
                })
                .map(Response::Poles)
            }
            "gains" => self.gains(item),
            "alpha" if self.has_horizon() => {
                self.fail(key_span(item), "with a `horizon`, only `gamma` softens the approach")
            }
            "alpha" => self.alpha(item),
            other => self.fail(
                key_span(item),
                format!("expected `gamma`, `poles`, `gains` or `alpha` after `with`, found `{other}`"),
            ),
        };
        response.zip(Some(item.value.span()))
    }

    fn gains(&mut self, item: &'a Item) -> Option<Response> {
        let (gains, span) =
            (self.vector(item, ("", None, ""), Context::Constant("a gain"), &mut Self::number)?, item.value.span());
        let short = |gain: &Number| {
            gain.expr.is_rational() && gain.lo.numer().bits() + gain.lo.denom().bits() <= MOST_GAIN_BITS
        };
        self.ensure(gains.len() <= MOST_GAINS && gains.iter().all(short), span, || {
            format!("`gains` takes up to {MOST_GAINS} rational numbers of ordinary length; give these as `poles`")
        })?;
        let Some(roots) = negated_real_roots(&gains.iter().map(|gain| gain.lo.clone()).collect::<Vec<_>>()) else {
            return self.fail(span, "the roots of s^r + a1·s^(r−1) + … + ar are not all real and negative, as the proof needs; for two gains that is a1 > 0, a2 > 0 and a1² ≥ 4·a2, or give `poles`");
        };
        let pole = |[lo, hi]: [BigRational; 2]| {
            let expr =
                if lo == hi { self.graph.number(lo.clone()) } else { self.graph.irrational(lo.clone(), hi.clone()) };
            Number { expr, nearest: hi.to_f64().unwrap_or(f64::NAN), lo, hi }
        };
        Some(Response::Gains {
            poles: roots.into_iter().map(pole).collect(),
            gains: gains.iter().map(|gain| gain.expr).collect(),
        })
    }

    fn alpha(&mut self, item: &'a Item) -> Option<Response> {
        let tree = self.single(item)?;
        let mut alpha = self.formula(tree, Context::Alpha)?;
        let at_zero = |checker: &mut Self, exprs: &[Expr]| {
            checker.graph.substitute(exprs, |_, variable| (variable.kind == Kind::Stage).then_some(Expr::ZERO))
        };
        let stage = self.graph.variable(Kind::Stage.at(0));
        let value = at_zero(self, &[alpha.expr])[0];
        let vanishes = self.graph.zeroness(value) == Zeroness::Zero || self.graph.vanishes_on(alpha.expr, stage);
        let may_jump = self.graph.jump_guard(alpha.expr, &|variable| variable.kind == Kind::Stage).is_some();
        self.ensure(!may_jump, tree.span, || "`alpha` must be continuous, as a class-K function is".into())?;
        self.ensure(vanishes, tree.span, || "`alpha` must be 0 at h = 0, as in `alpha = 3*h + h^3`".into())?;
        // The proof needs α(0) = 0 and a bounded slope, and the guards see to that at run time.
        // These samples only catch a function that can never be what was meant.
        let slope = self.graph.gradient(alpha.expr, &|variable| variable.kind == Kind::Stage).along(Kind::Stage.at(0));
        if self.graph.has_pieces(&[alpha.expr]) && !self.graph.variables(&[slope]).is_empty() {
            alpha.guards.push(slope);
        }
        if self.graph.variables(&[alpha.expr]).iter().all(|variable| variable.kind == Kind::Stage) {
            let formulas = self.graph.formulas(&[slope]);
            let slope_at = |h: f64| formulas.evaluate(|_| h)[0];
            self.ensure(slope_at(0.0).is_finite(), tree.span, || {
                "`alpha` must be smooth at h = 0; a root of h is not".into()
            })?;
            let falls = slope.is_zero() || (-40..=20).map(|step| 1.5_f64.powi(step)).any(|h| slope_at(h) < 0.0);
            self.ensure(!falls, tree.span, || "`alpha` must increase with h, as a class-K function does".into())?;
        }
        Some(Response::Alpha(alpha))
    }
}
