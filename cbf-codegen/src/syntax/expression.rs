//! Expressions, with the precedence of mathematics: `-x^2` is −(x²), and `^` groups to the right.

use super::ast::{Factor, Name, Shape, Tree};
use super::lexer::Kind;
use super::parser::{Parsed, Parser};
use crate::error::{Mistake, Span};

/// Method calls in a row. Each one deepens the tree without a bracket.
const MOST_METHODS: usize = 8;

impl Parser {
    pub(super) fn expression(&mut self) -> Parsed<Tree> {
        self.sum().and_then(|tree| self.or_else(tree))
    }

    pub(super) fn sum(&mut self) -> Parsed<Tree> {
        let tree = self.chain(&[("+", false), ("-", true)], Self::product, Shape::Sum)?;
        let next = self.peek();
        let juxtaposed = match &next.kind {
            Kind::Name(word) => {
                !["in", "with", "if", "else", "and", "or"].contains(&word.as_str())
                    && !self.sees_key()
                    && !self.sees_loop()
            }
            kind => matches!(kind, Kind::Number(_) | Kind::Symbol("(")),
        };
        if juxtaposed && !next.starts_line {
            return Err(Mistake::new(
                next.span,
                "an operator or a comma is missing before this; for a product write `*`",
            ));
        }
        Ok(tree)
    }

    fn product(&mut self) -> Parsed<Tree> {
        self.chain(&[("*", Factor::Times), ("/", Factor::Over), ("@", Factor::At)], Self::signed, Shape::Product)
    }

    /// Operands joined by operators of one precedence. The first operand counts as joined by the first.
    fn chain<O: Copy>(
        &mut self,
        operators: &[(&'static str, O)],
        operand: fn(&mut Self) -> Parsed<Tree>,
        shape: fn(Vec<(O, Tree)>) -> Shape,
    ) -> Parsed<Tree> {
        let first = operand(self)?;
        let next = |this: &Self| operators.iter().find(|operator| this.sees(operator.0)).map(|operator| operator.1);
        if next(self).is_none() {
            return Ok(first);
        }
        let start = first.span;
        let mut operands = vec![(operators[0].1, first)];
        while let Some(operator) = next(self) {
            let (sign, next) = (self.peek(), self.ahead(1));
            if self.in_list && self.sees("-") && sign.starts_line && sign.span.end == next.span.start {
                let message = "this could start a new entry or continue the line above; end that line with a comma, or put a space after this `-`";
                return Err(Mistake::new(sign.span, message));
            }

            self.advance();
            operands.push((operator, operand(self)?));
        }
        Ok(Tree { shape: shape(operands), span: start.to(self.previous_span()) })
    }

    fn signed(&mut self) -> Parsed<Tree> {
        let negative = self.sees("-");
        if !negative && !self.sees("+") {
            return self.power();
        }
        let start = self.advance();
        let operand = self.nested(self.in_list, Self::signed)?;
        Ok(Tree { span: start.to(operand.span), shape: Shape::Sum(vec![(negative, operand)]) })
    }

    fn power(&mut self) -> Parsed<Tree> {
        let base = self.methods()?;
        if !self.eat("^") {
            return Ok(base);
        }
        let exponent = self.nested(self.in_list, Self::signed)?;
        Ok(Tree { span: base.span.to(exponent.span), shape: Shape::Power(Box::new(base), Box::new(exponent)) })
    }

    fn methods(&mut self) -> Parsed<Tree> {
        let mut tree = self.atom()?;
        for _ in 0..=MOST_METHODS {
            if self.sees("[") && !self.peek().starts_line {
                tree = self.index(tree)?;
                continue;
            }
            if !self.eat(".") {
                return Ok(tree);
            }
            let Kind::Name(text) = self.peek().kind.clone() else {
                return Err(self.expected("a function after `.`, such as `x.sin()`"));
            };
            let name = Name { text, span: self.advance() };
            tree = match self.sees("(") && !self.peek().starts_line {
                true => self.call(tree.span, name, vec![tree])?,
                false => Tree { span: tree.span.to(name.span), shape: Shape::Member(Box::new(tree), name) },
            };
        }
        Err(Mistake::new(
            tree.span,
            format!("more than {MOST_METHODS} method calls in a row; name a part in `constants`"),
        ))
    }

    fn call(&mut self, start: Span, name: Name, mut arguments: Vec<Tree>) -> Parsed<Tree> {
        self.expect("(")?;
        while !self.sees(")") {
            arguments.push(self.nested(false, Self::argument)?);
            if !self.eat(",") {
                break;
            }
        }
        self.expect(")")?;
        Ok(Tree { shape: Shape::Call(name, arguments), span: start.to(self.previous_span()) })
    }

    fn atom(&mut self) -> Parsed<Tree> {
        match self.peek().kind.clone() {
            Kind::Number(number) => Ok(Tree { shape: Shape::Number(number), span: self.advance() }),
            Kind::Name(_) if self.sees_branch() => self.branch(),
            Kind::Symbol("[") => {
                let list = self.nested(true, Self::list)?;
                Ok(Tree { span: list.span(), shape: Shape::List(Box::new(list)) })
            }
            Kind::Symbol("||") => {
                Err(Mistake::new(self.peek().span, "write an absolute value as `abs(x)`, and a length as `norm(v)`"))
            }
            Kind::Symbol("{") => Err(Mistake::new(self.peek().span, "use `( )` in formulas and `[ ]` for lists")),
            Kind::Name(text) if !self.sees_key() => {
                let span = self.advance();
                if self.sees("(") && !self.peek().starts_line {
                    return self.call(span, Name { text, span }, Vec::new());
                }
                Ok(Tree { shape: Shape::Name(text), span })
            }
            Kind::Symbol("(") => {
                let open = self.advance();
                let inner = self.nested(false, Self::general)?;
                self.expect(")")?;
                Ok(Tree { span: open.to(self.previous_span()), ..inner })
            }
            _ => Err(self.expected("a number, a name or `(`")),
        }
    }
}
