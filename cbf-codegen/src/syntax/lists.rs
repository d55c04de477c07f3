//! Lists, comprehensions and indices.

use super::ast::{Clause, Item, Name, Shape, Tree, Value};
use super::lexer::{Kind, spelling};
use super::parser::{Parsed, Parser};
use crate::error::{Mistake, Span};

/// Each clause is a loop inside the one before.
const MOST_CLAUSES: usize = 8;

impl Parser {
    /// Takes `name =` or `name[1] =`, if that is next.
    pub(super) fn item_name(&mut self) -> Option<Name> {
        let (Kind::Name(mut text), first) = (self.peek().kind.clone(), self.peek().span) else { return None };
        let mut length = 1;
        while let [Kind::Symbol("["), index @ Kind::Number(_), Kind::Symbol("]")] =
            [0, 1, 2].map(|count| &self.ahead(length + count).kind)
        {
            (text, length) = (format!("{text}[{}]", spelling(index)), length + 3);
        }
        let span = (self.ahead(length).kind == Kind::Symbol("=")).then(|| first.to(self.ahead(length - 1).span))?;
        self.at += length + 1;
        Some(Name { text, span })
    }

    /// A list that stands by itself, or an expression.
    pub(super) fn value(&mut self, is_named: bool) -> Parsed<Value> {
        // SymPy prints a matrix as `Matrix([[..], ..])`.
        let is_matrix = self.sees_word("Matrix")
            && [1, 2].map(|count| &self.ahead(count).kind) == [&Kind::Symbol("("), &Kind::Symbol("[")];
        let next = self.ahead(self.past(usize::from(is_matrix)));
        let goes_on = match next.kind {
            Kind::Symbol("*" | "/" | "@" | "^" | ".") => true,
            Kind::Symbol("+" | "-") => is_named || !next.starts_line,
            Kind::Symbol("[") => !next.starts_line,
            _ => false,
        };
        if is_matrix && !goes_on {
            self.at += 2;
            let list = self.nested(true, Self::list)?;
            return self.expect(")").map(|()| list);
        }
        if self.sees("[") && !goes_on { self.nested(true, Self::list) } else { self.expression().map(Value::Tree) }
    }

    pub(super) fn list(&mut self) -> Parsed<Value> {
        let open = self.advance();
        let mut items = Vec::new();
        while !self.sees("]") && !self.sees(";") {
            if self.peek().kind == Kind::End {
                return Err(Mistake::new(open, "this `[` is never closed; add a `]`"));
            }
            let item = self.item()?;
            items.push(self.with_clauses(item)?);
            if !self.sees("]") && !self.sees(";") {
                self.separator("`,` or `]`")?;
            }
        }
        let capacity = if self.eat(";") { Some(self.expression()?) } else { None };
        self.expect("]")?;
        Ok(Value::List { items, capacity, span: open.to(self.previous_span()) })
    }

    /// A name `for` is never followed by another name and `in`.
    pub(super) fn sees_loop(&self) -> bool {
        let is_word = |count: usize, word: &str| matches!(&self.ahead(count).kind, Kind::Name(name) if name == word);
        is_word(0, "for")
            && matches!(self.ahead(1).kind, Kind::Name(_))
            && !self.ahead(1).starts_line
            && is_word(2, "in")
    }

    fn with_clauses(&mut self, mut item: Item) -> Parsed<Item> {
        while self.sees_loop() || (!item.clauses.is_empty() && self.sees_word("if")) {
            if item.clauses.len() == MOST_CLAUSES {
                return Err(Mistake::new(self.peek().span, format!("more than {MOST_CLAUSES} clauses in a row")));
            }
            item.clauses.push(if self.eat_word("if") {
                Clause::If(self.disjunction()?)
            } else {
                let name = Name { text: spelling(&self.ahead(1).kind), span: self.ahead(1).span };
                self.at += 3;
                Clause::For(name, self.range_or_sum()?)
            });
            item.span = item.span.to(self.previous_span());
        }
        Ok(item)
    }

    /// `sum(e for i in 0..3)` needs no brackets of its own.
    pub(super) fn argument(&mut self) -> Parsed<Tree> {
        let tree = self.general()?;
        if !self.sees_loop() {
            return Ok(tree);
        }
        let (span, value) = (tree.span, Value::Tree(tree));
        let item =
            self.with_clauses(Item { name: None, value, lo: None, hi: None, option: None, clauses: Vec::new(), span })?;
        let span = item.span;
        Ok(Tree { shape: Shape::List(Box::new(Value::List { items: vec![item], capacity: None, span })), span })
    }

    fn range_or_sum(&mut self) -> Parsed<Tree> {
        let (start, sees_range) =
            (self.peek().span, |this: &Self| ["..", "..=", ":"].into_iter().any(|own| this.sees(own)));
        let first = if sees_range(self) { None } else { Some(self.sum()?) };
        let first = match first {
            Some(lone) if !sees_range(self) => return Ok(lone),
            first => first.map(Box::new),
        };
        let is_inclusive = self.sees("..=");
        self.advance();
        let end = if self.sees("]") || self.sees(",") { None } else { Some(Box::new(self.sum()?)) };
        Ok(Tree { shape: Shape::Range { first, end, is_inclusive }, span: start.to(self.previous_span()) })
    }

    /// `base[i, j]`, from its `[`.
    pub(super) fn index(&mut self, base: Tree) -> Parsed<Tree> {
        self.advance();
        let mut indices = vec![self.nested(false, Self::range_or_sum)?];
        while self.eat(",") {
            indices.push(self.nested(false, Self::range_or_sum)?);
        }
        self.expect("]")?;
        let span: Span = base.span.to(self.previous_span());
        Ok(Tree { shape: Shape::Index(Box::new(base), indices), span })
    }
}
