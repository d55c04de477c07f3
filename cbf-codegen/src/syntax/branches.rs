//! Conditions, and the branches that they choose between. `if`, `else`, `and` and `or` may also be a model's own names.

use super::ast::{Shape, Tree};
use super::lexer::Kind;
use super::parser::{Parsed, Parser};

const COMPARISONS: [&str; 6] = ["<", "<=", ">", ">=", "==", "!="];

impl Parser {
    /// A word that joins two operands. At the start of a line in a list, it would begin a new entry.
    pub(super) fn eat_joint(&mut self, word: &str) -> bool {
        !(self.in_list && self.peek().starts_line) && self.eat_word(word)
    }

    /// An expression or a condition.
    pub(super) fn general(&mut self) -> Parsed<Tree> {
        self.disjunction().and_then(|tree| self.or_else(tree))
    }

    /// `tree if condition else other`, if that is how it goes on.
    pub(super) fn or_else(&mut self, tree: Tree) -> Parsed<Tree> {
        if !self.eat_joint("if") {
            return Ok(tree);
        }
        let condition = self.disjunction()?;
        let other = self.after_else(Self::expression)?;
        Ok(Tree { span: tree.span.to(other.span), shape: Shape::If(Box::new([condition, tree, other])) })
    }

    fn after_else(&mut self, branch: fn(&mut Self) -> Parsed<Tree>) -> Parsed<Tree> {
        if self.eat_word("else") {
            self.nested(self.in_list, branch)
        } else {
            Err(self.expected("`else`, which every `if` needs"))
        }
    }

    pub(super) fn disjunction(&mut self) -> Parsed<Tree> {
        self.joined(("||", "or"), |this| this.joined(("&&", "and"), Self::comparison, Shape::All), Shape::Any)
    }

    fn joined(
        &mut self,
        (symbol, word): (&'static str, &str),
        operand: fn(&mut Self) -> Parsed<Tree>,
        shape: fn(Vec<Tree>) -> Shape,
    ) -> Parsed<Tree> {
        let mut operands = vec![operand(self)?];
        while self.eat(symbol) || self.eat_joint(word) {
            operands.push(operand(self)?);
        }
        let span = operands[0].span.to(self.previous_span());
        Ok(if operands.len() == 1 { operands.remove(0) } else { Tree { shape: shape(operands), span } })
    }

    fn comparison(&mut self) -> Parsed<Tree> {
        let mut operands = vec![("", self.sum()?)];
        while let Some(operator) = COMPARISONS.into_iter().find(|operator| self.eat(operator)) {
            operands.push((operator, self.sum()?));
        }
        let span = operands[0].1.span.to(self.previous_span());
        Ok(if operands.len() == 1 { operands.remove(0).1 } else { Tree { shape: Shape::Compare(operands), span } })
    }

    /// Whether this `if` is no name: an operand follows it, and then a `{` before its entry ends.
    pub(super) fn sees_branch(&self) -> bool {
        if !self.sees_word("if")
            || matches!(self.ahead(1).kind, Kind::Symbol(own) if !["(", "[", "-", "+"].contains(&own))
        {
            return false;
        }
        let mut count = 1;
        loop {
            match &self.ahead(count).kind {
                Kind::Symbol("{") => return true,
                Kind::Symbol("," | ";" | "=" | ")" | "]" | "}") | Kind::End => return false,
                Kind::Name(name) if name == "if" => return false,
                _ => count = self.past(count),
            }
        }
    }

    /// `if condition { a } else { b }`
    pub(super) fn branch(&mut self) -> Parsed<Tree> {
        let start = self.advance();
        let (condition, then) = (self.nested(false, Self::disjunction)?, self.block()?);
        let other = self.after_else(|this| if this.sees_branch() { this.branch() } else { this.block() })?;
        Ok(Tree { shape: Shape::If(Box::new([condition, then, other])), span: start.to(self.previous_span()) })
    }

    fn block(&mut self) -> Parsed<Tree> {
        self.expect("{")?;
        let inner = self.nested(false, Self::expression)?;
        self.expect("}").map(|()| inner)
    }
}
