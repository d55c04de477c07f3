//! The functions that have a kink or a jump, of numbers.

use num_traits::Signed;

use super::checker::Checker;
use super::terms::Term;
use crate::algebra::{Expr, Function, Piece};
use crate::error::Span;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kinked {
    Abs,
    Sign,
    Min,
    Max,
    Clip,
    Length,
    Angle,
    Remainder,
}

impl Checker<'_> {
    /// As a balanced tree, which keeps a long list shallow.
    fn extreme(&mut self, parts: &[Expr], is_largest: bool) -> Expr {
        if let [only] = *parts {
            return only;
        }
        let (first, second) = parts.split_at(parts.len() / 2);
        let [first, second] = [first, second].map(|half| self.extreme(half, is_largest));
        if is_largest { self.graph.piece(Piece::Max, &[first, second]) } else { self.graph.minimum(first, second) }
    }

    pub(super) fn kinked(&mut self, function: Kinked, arguments: &[Term], span: Span) -> Option<Term> {
        let parts: Vec<Expr> = arguments.iter().map(|argument| argument.expr).collect();
        let expr = match function {
            Kinked::Sign if parts[0].is_zero() => Expr::ZERO,
            Kinked::Abs => self.graph.piece(Piece::Abs, &parts),
            Kinked::Sign => self.graph.piece(Piece::Sign, &parts),
            Kinked::Min | Kinked::Max => self.extreme(&parts, function == Kinked::Max),
            Kinked::Clip => {
                let width = self.graph.subtract(parts[2], parts[1]);
                self.ensure(self.graph.constant_sign(width) != Some(false), span, || {
                    "these bounds are the wrong way round; write `clip(x, lo, hi)`".into()
                })?;
                let raised = self.extreme(&parts[..2], true);
                self.graph.minimum(raised, parts[2])
            }
            Kinked::Length if self.graph.variables(&parts).is_empty() => {
                let square = self.graph.sum_of_squares(&parts);
                self.graph.call(Function::Sqrt, square)
            }
            Kinked::Length => self.graph.piece(Piece::Norm, &parts),
            Kinked::Angle => return self.angle(arguments, span),
            Kinked::Remainder => return self.remainder(&arguments[0], &arguments[1], span),
        };
        Some(Term::from(expr, arguments.iter().map(|argument| argument.degree).max().unwrap_or(0), arguments))
    }

    fn angle(&mut self, arguments: &[Term], span: Span) -> Option<Term> {
        let [y, x] = [0, 1].map(|place| arguments[place].expr);
        self.ensure(!(y.is_zero() && x.is_zero()), span, || "`atan2` is not defined at (0, 0)".into())?;
        let (expr, is_singular) = match self.graph.constant_sign(x) {
            Some(false) if y.is_zero() => (Expr::PI, false),
            Some(true) => {
                let slope = self.graph.product(&[(y, 1), (x, -1)]);
                (self.graph.call(Function::Atan, slope), false)
            }
            _ => (self.graph.piece(Piece::Angle, &[y, x]), true),
        };
        let mut angle = Term::from(expr, arguments[0].degree.max(arguments[1].degree).min(1), arguments);
        angle.guards.extend(is_singular.then_some(expr));
        Some(angle)
    }

    /// It has the sign of the modulus, as in Python.
    fn remainder(&mut self, value: &Term, modulus: &Term, span: Span) -> Option<Term> {
        let inverse = self.reciprocal(modulus.clone(), span)?;
        let unwound = self.graph.unwound(value.expr, modulus.expr);
        let turns = self.graph.multiply(unwound, inverse.expr);
        let is_whole = turns.is_rational() && self.graph.scale(turns).is_integer();
        let fraction = if is_whole { Expr::ZERO } else { self.graph.piece(Piece::Wrap, &[turns]) };
        Some(Term::from(
            self.graph.multiply(modulus.expr, fraction),
            value.degree.min(1) + modulus.degree,
            [value, &inverse],
        ))
    }

    /// A power of a base that may rest at zero, such as |x| or max(x, 0), unless it is a plain power.
    pub(super) fn kinked_power(&mut self, base: &Term, exponent: &Term) -> Option<Term> {
        let (size, unit) = self.graph.split_size(base.expr);
        let is_kinked =
            self.graph.is_non_negative(base.expr) && self.graph.has_pieces(&[base.expr]) && !base.uses.is_empty();
        let constant = exponent.expr.is_rational().then(|| self.graph.scale(exponent.expr).clone());
        let piece = self.graph.as_piece(unit.node).filter(|_| is_kinked);
        let expr = match (constant, piece) {
            _ if !is_kinked => return None,
            (Some(two), Some((Piece::Abs | Piece::Norm, parts))) if two.to_string() == "2" => {
                let square = self.graph.sum_of_squares(&parts);
                return Some(Term::from(self.graph.product(&[(size, 2), (square, 1)]), 2 * base.degree, [base]));
            }
            (Some(whole), _) if whole.is_integer() || whole.is_negative() => return None,
            (Some(half), _) if half.to_string() == "1/2" && self.graph.as_norm(base.expr).is_some() => {
                self.graph.as_norm(base.expr)?
            }
            (_, Some((Piece::Abs, parts))) => {
                let inner = self.graph.multiply(size, parts[0]);
                self.graph.piece(Piece::EvenPower, &[inner, exponent.expr, Expr::ZERO])
            }
            _ => self.graph.piece(Piece::EvenPower, &[base.expr, exponent.expr, Expr::ZERO]),
        };
        let mut power = Term::from(expr, base.degree.min(1), [base, exponent]);
        power.guards.extend((self.graph.constant_sign(exponent.expr) != Some(true)).then_some(expr));
        Some(power)
    }
}
