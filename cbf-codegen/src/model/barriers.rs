//! The barriers, and how fast each may fall.

use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::checker::{Checker, all, entries};
use super::keys::key_span;
use super::terms::{Context, Term};
use super::{Barrier, Number, Response};
use crate::algebra::{Expr, Kind, Zeroness, negated_real_roots};
use crate::error::Span;
use crate::limits;
use crate::syntax::ast::{Item, Tree};

const RESPONSES: [&str; 4] = ["gamma", "poles", "gains", "alpha"];
/// Exact root-finding slows with the degree and with the length of the numbers.
const MOST_GAINS: usize = 8;
const MOST_GAIN_BITS: u64 = 256;

impl<'a> Checker<'a> {
    pub(super) fn barriers(&mut self) -> Option<Vec<Barrier>> {
        let given: Vec<&Item> = RESPONSES.iter().filter_map(|key| self.key(key)).collect();
        let shared = match given[..] {
            [] if RESPONSES.iter().any(|key| self.misspelt.contains(key)) => None,
            [] => Some(None),
            [only] => self.response(only).map(Some),
            [_, second, ..] => self.fail(
                key_span(second),
                "give only one of `gamma`, `poles`, `gains` and `alpha`; a barrier can have its own after `with`",
            ),
        };
        self.barriers_with(shared)
    }

    /// The barriers, if there are any, with a response that is never read.
    pub(super) fn plain_barriers(&mut self) -> Option<Vec<Barrier>> {
        match self.key("h") {
            Some(_) => self.barriers_with(Some(Some((Response::Poles(Vec::new()), Span::default())))),
            None => Some(Vec::new()),
        }
    }

    fn barriers_with(&mut self, shared: Option<Option<(Response, Span)>>) -> Option<Vec<Barrier>> {
        let key = self.required("h", "1 - p")?;
        let items = self.list(key, "=w<")?;
        self.ensure(!items.is_empty(), key.value.span(), || "`h` needs at least one barrier".into())?;
        let lone = items.len() == 1;
        let barriers = all(items.into_iter().enumerate().map(|(index, item)| {
            let unnamed = if lone { "h".into() } else { format!("h{}", index + 1) };
            self.barrier(item, item.name.as_ref().map_or(unnamed, |name| name.text.clone()), shared.as_ref())
        }))?;
        let mut places = 0;
        for (index, barrier) in barriers.iter().enumerate() {
            let name = &barrier.name;
            let repeated = barriers[..index].iter().any(|other| other.name == *name);
            self.ensure(!repeated, barrier.span, || format!("two barriers are called `{name}`; rename one"))?;
            places += barrier
                .family
                .map_or(Some(1), |family| self.variables.families.get(family).map(|family| family.capacity))?;
            self.ensure(places <= limits::BARRIERS, barrier.span, || {
                format!("there are more than the limit of {} barriers", limits::BARRIERS)
            })?;
        }
        Some(barriers)
    }

    /// `shared` is `None` after a mistake in the model's own response, and holds `None` if it has none.
    fn barrier(&mut self, item: &'a Item, name: String, shared: Option<&Option<(Response, Span)>>) -> Option<Barrier> {
        let span = item.value.span();
        self.ensure(item.lo.is_none() && item.hi.is_none(), item.span, || {
            "a barrier is an expression, and safe means h ≥ 0; for `a >= b` write `a - b`".into()
        })?;
        let term = self.tree(&item.value).and_then(|tree| self.term(tree, Context::Barrier, 0));
        let (response, response_span) = match &item.option {
            Some(option) => self.response(option),
            None => shared?.clone().or_else(|| {
                self.fail(
                    Span::default(),
                    "the model does not say how fast h may fall; add `gamma = 3`, `poles`, `gains` or `alpha`",
                )
            }),
        }?;
        let term = term?;
        let family = self.family_of(&term, span, "a barrier")?;
        Some(Barrier { name, span, h: self.finished(term), family, response, response_span })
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
            "gamma" => self.single(item).and_then(|tree| self.positive(tree, "`gamma`")).map(Response::Gamma),
            "poles" => self
                .numbers(item, |this, tree| this.positive(tree, "each λ in `poles`, which puts a pole at −λ,"))
                .map(Response::Poles),
            "gains" => self.gains(item),
            "alpha" => self.alpha(item),
            other => self.fail(
                key_span(item),
                format!("expected `gamma`, `poles`, `gains` or `alpha` after `with`, found `{other}`"),
            ),
        };
        response.zip(Some(item.value.span()))
    }

    fn numbers(&mut self, item: &'a Item, read: fn(&mut Self, &'a Tree) -> Option<Number>) -> Option<Vec<Number>> {
        all(entries(item).into_iter().map(|entry| {
            self.only(entry, if std::ptr::eq(entry, item) { "=" } else { "" })?;
            self.tree(&entry.value).and_then(|tree| read(self, tree))
        }))
    }

    fn gains(&mut self, item: &'a Item) -> Option<Response> {
        let (gains, span) = (self.numbers(item, |this, tree| this.number(tree, "a gain"))?, item.value.span());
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
        let alpha = self.formula(tree, Context::Alpha)?;
        let at_zero = |checker: &mut Self, exprs: &[Expr]| {
            checker.graph.substitute(exprs, |_, variable| (variable.kind == Kind::Stage).then_some(Expr::ZERO))
        };
        let value = at_zero(self, &[alpha.expr])[0];
        let vanishes = self.graph.zeroness(value) == Zeroness::Zero;
        self.ensure(vanishes, tree.span, || "`alpha` must be 0 at h = 0, as in `alpha = 3*h + h^3`".into())?;
        // The proof needs α(0) = 0 and smoothness, and the guards see to that at run time.
        // These samples only catch a function that can never be what was meant.
        let slope = self.graph.gradient(alpha.expr, |variable| variable.kind == Kind::Stage).along(Kind::Stage.at(0));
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
