//! From tokens to keys, lists and items.

use super::ast::{Document, Item, Name, Value};
use super::lexer::{Kind, Token, lex};
use crate::algebra::decimal;
use crate::error::{MOST_MISTAKES, Mistake, Span};
use crate::limits;

pub(super) type Parsed<T> = Result<T, Mistake>;

pub(super) struct Parser {
    tokens: Vec<Token>,
    at: usize,
    depth: usize,
    /// Whether a line break here could stand for a comma between two expressions.
    pub(super) in_list: bool,
    /// The tokens before which a comma was left out.
    omitted_commas: Vec<usize>,
}

/// Parses a model. After a mistake it goes on at the next key.
pub fn parse(text: &str) -> Result<Document, Vec<Mistake>> {
    let mut parser = Parser { tokens: lex(text)?, at: 0, depth: 0, in_list: false, omitted_commas: Vec::new() };
    let (mut entries, mut mistakes) = (Vec::new(), Vec::new());
    while parser.peek().kind != Kind::End && mistakes.len() < MOST_MISTAKES {
        let start = parser.at;
        match parser.entry() {
            Ok(entry) => entries.push(entry),
            Err(mistake) => {
                mistakes.push(mistake);
                parser.skip_entry(start);
            }
        }
    }
    if mistakes.is_empty() { Ok(Document { entries, canonical: parser.canonical() }) } else { Err(mistakes) }
}

impl Parser {
    pub(super) fn peek(&self) -> &Token {
        self.ahead(0)
    }

    pub(super) fn ahead(&self, count: usize) -> &Token {
        &self.tokens[(self.at + count).min(self.tokens.len() - 1)]
    }

    pub(super) fn advance(&mut self) -> Span {
        let span = self.peek().span;
        self.at = (self.at + 1).min(self.tokens.len() - 1);
        span
    }

    pub(super) fn previous_span(&self) -> Span {
        self.tokens[self.at.saturating_sub(1)].span
    }

    pub(super) fn sees(&self, symbol: &'static str) -> bool {
        self.peek().kind == Kind::Symbol(symbol)
    }

    pub(super) fn eat(&mut self, symbol: &'static str) -> bool {
        let found = self.sees(symbol);
        self.at += usize::from(found);
        found
    }

    fn eat_word(&mut self, word: &str) -> bool {
        let found = matches!(&self.peek().kind, Kind::Name(name) if name == word) && !self.sees_key();
        self.at += usize::from(found);
        found
    }

    pub(super) fn expected(&self, what: &str) -> Mistake {
        let found = match &self.peek().kind {
            Kind::End => "the end of the model".into(),
            kind => format!("`{}`", spelling(kind)),
        };
        Mistake::new(self.peek().span, format!("expected {what}, found {found}"))
    }

    pub(super) fn expect(&mut self, symbol: &'static str) -> Parsed<()> {
        if self.eat(symbol) { Ok(()) } else { Err(self.expected(&format!("`{symbol}`"))) }
    }

    /// Parses something one level further in.
    pub(super) fn nested<T>(&mut self, in_list: bool, inner: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == limits::NESTING {
            return Err(self.too_deep());
        }
        self.depth += 1;
        let outer = std::mem::replace(&mut self.in_list, in_list);
        let result = inner(self);
        self.in_list = outer;
        self.depth -= 1;
        result
    }

    pub(super) fn too_deep(&self) -> Mistake {
        Mistake::new(
            self.peek().span,
            format!("this is nested deeper than the limit of {} levels; flatten it", limits::NESTING),
        )
    }

    pub(super) fn sees_key(&self) -> bool {
        matches!(self.peek().kind, Kind::Name(_)) && self.ahead(1).kind == Kind::Symbol("=")
    }

    fn entry(&mut self) -> Parsed<Item> {
        if !self.sees_key() {
            let after_number = self.at >= 2 && matches!(self.tokens[self.at - 2].kind, Kind::Number(_));
            if after_number && matches!(self.peek().kind, Kind::Number(_)) && !self.peek().starts_line {
                let span = self.tokens[self.at - 2].span.to(self.peek().span);
                return Err(Mistake::new(span, "this looks like a decimal comma; write a point instead, as in `0.5`"));
            }
            return Err(self.expected("`key = value`, such as `period = 0.01`"));
        }
        let item = self.item()?;
        self.separator("`,` before the next key")?;
        Ok(item)
    }

    /// A comma, or a line break where one was left out.
    fn separator(&mut self, wanted: &str) -> Parsed<()> {
        if !self.eat(",") {
            if !self.peek().starts_line {
                return Err(self.expected(wanted));
            }
            self.omitted_commas.push(self.at);
        }
        Ok(())
    }

    fn skip_entry(&mut self, start: usize) {
        let failed_at = std::mem::replace(&mut self.at, start);
        let mut depth = 0_usize;
        while self.peek().kind != Kind::End {
            if self.at > start && self.at >= failed_at && depth == 0 && self.sees_key() {
                return;
            }
            depth = (depth + usize::from(self.sees("[") || self.sees("(")))
                .saturating_sub(usize::from(self.sees("]") || self.sees(")")));
            self.advance();
        }
    }

    fn item(&mut self) -> Parsed<Item> {
        let first = self.peek().span;
        let name = match &self.peek().kind {
            Kind::Name(text) if self.sees_key() => Some(Name { text: text.clone(), span: first }),
            _ => None,
        };
        self.at += if name.is_some() { 2 } else { 0 };
        let value = self.value()?;
        let (mut lo, mut hi, mut option) = (None, None, None);
        if self.eat_word("in") {
            if self.sees("[") {
                return Err(Mistake::new(self.peek().span, "write a range as `lo..=hi`"));
            }
            lo = Some(self.expression()?);
            if self.sees("..") {
                return Err(Mistake::new(self.peek().span, "a range includes both ends; write `..=`"));
            }
            self.expect("..=")?;
            hi = Some(self.expression()?);
        } else if self.eat("<=") {
            hi = Some(self.expression()?);
        } else if self.eat(">=") {
            lo = Some(self.expression()?);
        }
        if self.eat_word("with") {
            if !self.sees_key() {
                return Err(self.expected("`key = value` after `with`, such as `with gamma = 3`"));
            }
            option = Some(Box::new(self.nested(self.in_list, Self::item)?));
        }
        Ok(Item { name, value, lo, hi, option, span: first.to(self.previous_span()) })
    }

    fn value(&mut self) -> Parsed<Value> {
        // SymPy prints a matrix as `Matrix([[..], ..])`.
        if self.ahead(1).kind == Kind::Symbol("(") && self.ahead(2).kind == Kind::Symbol("[") && self.eat_word("Matrix")
        {
            self.advance();
            let list = self.nested(true, Self::list)?;
            self.expect(")")?;
            return Ok(list);
        }
        if self.sees("[") { self.nested(true, Self::list) } else { self.expression().map(Value::Tree) }
    }

    fn list(&mut self) -> Parsed<Value> {
        let open = self.advance();
        let mut items = Vec::new();
        while !self.sees("]") && !self.sees(";") {
            if self.peek().kind == Kind::End {
                return Err(Mistake::new(open, "this `[` is never closed; add a `]`"));
            }
            items.push(self.item()?);
            if !self.sees("]") && !self.sees(";") {
                self.separator("`,` or `]`")?;
            }
        }
        let capacity = if self.eat(";") { Some(self.expression()?) } else { None };
        self.expect("]")?;
        Ok(Value::List { items, capacity, span: open.to(self.previous_span()) })
    }

    fn canonical(&self) -> String {
        let (mut text, mut depth, mut after_operand) = (String::new(), 0, false);
        for (index, token) in self.tokens.iter().enumerate() {
            let closes = matches!(self.tokens.get(index + 1), Some(Token { kind: Kind::Symbol("]"), .. }));
            if self.omitted_commas.binary_search(&index).is_ok() || (token.kind == Kind::Symbol(",") && !closes) {
                text += if depth == 0 { ",\n" } else { ", " };
                after_operand = false;
            }
            let word = spelling(&token.kind);
            let spaced =
                matches!(&*word, "=" | "<=" | ">=") || (after_operand && matches!(&*word, "+" | "-" | "in" | "with"));
            match &*word {
                "," => continue,
                ";" => text += "; ",
                _ if spaced => text += &format!(" {word} "),
                _ => text += &word,
            }
            depth += i32::from(word == "[" || word == "(") - i32::from(word == "]" || word == ")");
            after_operand = !spaced && matches!(token.kind, Kind::Number(_) | Kind::Name(_) | Kind::Symbol(")" | "]"));
        }
        text
    }
}

fn spelling(kind: &Kind) -> String {
    match kind {
        Kind::Number(number) => decimal(number).unwrap_or_else(|| number.to_string()),
        Kind::Name(name) => name.clone(),
        Kind::Symbol(symbol) => (*symbol).into(),
        Kind::End => String::new(),
    }
}
