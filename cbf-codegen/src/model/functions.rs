//! Smooth functions, quotients and powers, each with the guard that its singularity needs.

use num_traits::ToPrimitive;

use super::checker::Checker;
use super::terms::Term;
use crate::algebra::{Expr, Function, Zeroness};
use crate::error::Span;
use crate::limits;
use crate::runtime::Smooth;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Callee {
    Plain(Function),
    /// 1 over a function.
    Inverse(Function),
    Cot,
    /// (eˣ + sign·e⁻ˣ)/2
    Hyperbolic(i64),
    Recip,
    Square,
    Power,
    Quotient,
    /// Times π/180 to this power.
    Radians(i32),
}

impl Checker<'_> {
    pub(super) fn apply(&mut self, callee: Callee, mut arguments: Vec<Term>, span: Span) -> Option<Term> {
        let last = arguments.pop()?;
        match callee {
            Callee::Plain(Function::Sqrt) => {
                let half = Term::from(self.graph.ratio(1, 2), 0, []);
                self.kinked_power(&last, &half).or_else(|| self.function(Function::Sqrt, &last, span))
            }
            Callee::Plain(function) => self.function(function, &last, span),
            Callee::Square => {
                let two = Term::from(self.graph.ratio(2, 1), 0, []);
                self.raise(last, &two, span)
            }
            Callee::Radians(power) => {
                let half_turn = self.graph.ratio(180, 1);
                Some(Term {
                    expr: self.graph.product(&[(last.expr, 1), (Expr::PI, power), (half_turn, -power)]),
                    ..last
                })
            }
            Callee::Inverse(function) => {
                self.function(function, &last, span).and_then(|value| self.reciprocal(value, span))
            }
            Callee::Cot => {
                let (cosine, sine) =
                    (self.function(Function::Cos, &last, span)?, self.function(Function::Sin, &last, span)?);
                self.quotient(&cosine, sine, span)
            }
            Callee::Hyperbolic(sign) => {
                let mirrored = self.graph.negate(last.expr);
                let (rising, falling) =
                    (self.graph.call(Function::Exp, last.expr), self.graph.call(Function::Exp, mirrored));
                let pairs = [(self.graph.ratio(1, 2), rising), (self.graph.ratio(sign, 2), falling)];
                Some(Term::from(self.graph.dot(pairs), last.degree.min(1), [&last]))
            }
            Callee::Recip => self.reciprocal(last, span),
            Callee::Power => self.raise(arguments.pop()?, &last, span),
            Callee::Quotient => self.quotient(&arguments.pop()?, last, span),
        }
    }

    fn quotient(&mut self, top: &Term, bottom: Term, span: Span) -> Option<Term> {
        let inverse = self.reciprocal(bottom, span)?;
        Some(Term::from(self.graph.multiply(top.expr, inverse.expr), top.degree + inverse.degree, [top, &inverse]))
    }

    fn function(&mut self, function: Function, argument: &Term, span: Span) -> Option<Term> {
        let turn = self.graph.add(Expr::PI, Expr::PI);
        let inner = if matches!(function, Function::Sin | Function::Cos) {
            self.graph.unwound(argument.expr, turn)
        } else {
            argument.expr
        };
        let mut value = Term::from(self.graph.call(function, inner), argument.degree.min(1), [argument]);
        if function.domain() != Smooth::Everywhere && !value.expr.is_rational() {
            let name = function.name();
            let constant = self.graph.variables(&[argument.expr]).is_empty();
            let range = self.graph.enclose(argument.expr);
            let defined = match function.domain() {
                Smooth::InsideUnit => range.abs().lo() < 1.0 || (constant && value.expr.node == Expr::PI.node),
                Smooth::BetweenPoles => !constant || !range.cos().contains(0.0),
                _ if constant => range.lo() > 0.0,
                _ => range.hi() > 0.0,
            };
            self.ensure(defined, span, || {
                format!("`{name}` is not defined at this argument; check its sign and value")
            })?;
            let never_singular =
                constant || (function.domain() == Smooth::Positive && self.graph.is_exponential(argument.expr));
            value.guards.extend((!never_singular).then_some(Expr::of(value.expr.node)));
        }
        Some(value)
    }

    pub(super) fn reciprocal(&mut self, mut term: Term, span: Span) -> Option<Term> {
        if !term.expr.is_rational() || term.expr.is_zero() {
            let zeroness = self.graph.zeroness(term.expr);
            self.ensure(zeroness != Zeroness::Zero, span, || "division by zero: this is identically 0".into())?;
            let undecided_constant = zeroness == Zeroness::Undecided && self.graph.variables(&[term.expr]).is_empty();
            self.ensure(!undecided_constant, span, || {
                "division by a constant that cannot be told from zero; simplify it".into()
            })?;
        }
        let never_singular = term.uses.is_empty() || self.graph.is_exponential(Expr::of(term.expr.node));
        term.expr = self.graph.power(term.expr, -1);
        term.guards.extend((!never_singular).then_some(Expr::of(term.expr.node)));
        Some(term)
    }

    pub(super) fn raise(&mut self, base: Term, exponent: &Term, span: Span) -> Option<Term> {
        if let Some(power) = self.kinked_power(&base, exponent) {
            return Some(power);
        }
        let halves =
            exponent.expr.is_rational().then(|| self.graph.scale(exponent.expr) + self.graph.scale(exponent.expr));
        let Some(halves) = halves.filter(|halves| halves.is_integer()) else {
            let positive = self.graph.enclose(base.expr).hi() > 0.0 && !base.expr.is_zero();
            self.ensure(positive, span, || "a power that is not whole needs a positive base".into())?;
            let logarithm = self.function(Function::Ln, &base, span)?;
            self.power_logarithms.push(logarithm.expr);
            let scaled = self.graph.multiply(logarithm.expr, exponent.expr);
            return Some(Term::from(
                self.graph.call(Function::Exp, scaled),
                (base.degree + exponent.degree).min(1),
                [&logarithm, exponent],
            ));
        };
        let most = if base.expr.is_rational() { limits::NUMBER_BITS as u32 } else { limits::DEGREE };
        let Some(halves) = halves.to_i32().filter(|halves| halves.unsigned_abs() <= 2 * most) else {
            return self.fail(span, format!("this exponent is above the limit of {most}"));
        };
        let (base, count) =
            if halves % 2 == 0 { (base, halves / 2) } else { (self.function(Function::Sqrt, &base, span)?, halves) };
        let base = if count < 0 { self.reciprocal(base, span)? } else { base };
        let expr = self.graph.power(base.expr, count.abs());
        if expr.is_rational() && self.graph.exhausted().is_none() {
            self.constant(expr, span)?;
        }
        Some(Term::from(expr, base.degree * count.unsigned_abs(), [&base, exponent]))
    }
}
