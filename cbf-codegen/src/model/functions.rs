//! Functions, quotients and powers, each with the guard that its singularity needs.

use num_traits::ToPrimitive;

use super::checker::Checker;
use super::terms::Term;
use crate::algebra::{Expr, Function, Zeroness};
use crate::error::{Span, counted, nearest};
use crate::limits;
use crate::syntax::ast::Name;

#[derive(Clone, Copy)]
pub(super) enum Callee {
    Plain(Function),
    /// 1 over a function.
    Inverse(Function),
    Cot,
    /// (eˣ + sign·e⁻ˣ)/2
    Hyperbolic(i64),
    Recip,
    Power,
    Quotient,
}

const OTHER_CALLEES: &[(&str, Callee)] = &[
    ("log", Callee::Plain(Function::Ln)),
    ("arctan", Callee::Plain(Function::Atan)),
    ("sec", Callee::Inverse(Function::Cos)),
    ("csc", Callee::Inverse(Function::Sin)),
    ("cot", Callee::Cot),
    ("sinh", Callee::Hyperbolic(-1)),
    ("cosh", Callee::Hyperbolic(1)),
    ("recip", Callee::Recip),
    ("pow", Callee::Power),
    ("powi", Callee::Power),
    ("powf", Callee::Power),
    ("Rational", Callee::Quotient),
];

const NOT_SMOOTH: &[&str] =
    &["abs", "min", "max", "sign", "signum", "floor", "ceiling", "ceil", "clamp", "heaviside", "piecewise", "mod"];

impl Checker<'_> {
    pub(super) fn callee(&mut self, name: &Name, arguments: usize) -> Option<Callee> {
        let text = name.text.as_str();
        let plain = Function::ALL.map(|function| (function.name(), Callee::Plain(function)));
        let callees = plain.iter().chain(OTHER_CALLEES);
        let Some(&(_, callee)) = callees.clone().find(|(other, _)| *other == text) else {
            let message = if self.symbols.contains_key(text) {
                format!("`{text}` is not a function; for a product write `{text}*(..)`")
            } else if NOT_SMOOTH.contains(&text.to_lowercase().as_str()) {
                format!(
                    "`{text}` is not smooth, and the proof needs derivatives; use several barriers, a square or `tanh`"
                )
            } else {
                let listed = format!("the functions are {}", plain.map(|(name, _)| name).join(", "));
                // An inverse function is close in spelling to the wrong one.
                let guess = nearest(text, callees.map(|&(name, _)| name)).filter(|_| !text.starts_with('a'));
                format!(
                    "unknown function `{text}`; {}",
                    guess.map_or(listed, |other| format!("did you mean `{other}`?"))
                )
            };
            return self.fail(name.span, message);
        };
        let wanted = if matches!(callee, Callee::Power | Callee::Quotient) { 2 } else { 1 };
        self.ensure(arguments == wanted, name.span, || {
            format!("`{text}` takes {}, but has {arguments}", counted(wanted, "argument"))
        })?;
        Some(callee)
    }

    pub(super) fn apply(&mut self, callee: Callee, mut arguments: Vec<Term>, span: Span) -> Option<Term> {
        let last = arguments.pop()?;
        match callee {
            Callee::Plain(function) => self.function(function, &last, span),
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
        let mut value = Term::from(self.graph.call(function, argument.expr), argument.degree.min(1), [argument]);
        if [Function::Ln, Function::Sqrt, Function::Tan].contains(&function) && !value.expr.is_rational() {
            let name = function.name();
            let constant = self.graph.variables(&[argument.expr]).is_empty();
            let range = self.graph.enclose(argument.expr);
            let defined = match function {
                Function::Tan => !constant || !range.cos().contains(0.0),
                _ => {
                    if constant {
                        range.lo() > 0.0
                    } else {
                        range.hi() > 0.0
                    }
                }
            };
            self.ensure(defined, span, || {
                format!("`{name}` is not defined at this argument; check its sign and value")
            })?;
            let never_singular = constant || (function != Function::Tan && self.graph.is_exponential(argument.expr));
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
        let halves =
            exponent.expr.is_rational().then(|| self.graph.scale(exponent.expr) + self.graph.scale(exponent.expr));
        let Some(halves) = halves.filter(|halves| halves.is_integer()) else {
            let positive = self.graph.enclose(base.expr).hi() > 0.0 && !base.expr.is_zero();
            self.ensure(positive, span, || "a power that is not whole needs a positive base".into())?;
            let logarithm = self.function(Function::Ln, &base, span)?;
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
