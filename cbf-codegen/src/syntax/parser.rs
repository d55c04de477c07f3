//! From tokens to keys, lists and items.

use std::mem::replace;

use super::ast::{Document, Item, Value};
use super::lexer::{Kind, Token, lex, spelling};

use crate::error::{MOST_MISTAKES, Mistake, Span};
use crate::limits;

pub(super) type Parsed<T> = Result<T, Mistake>;

pub(super) struct Parser {
    pub(super) tokens: Vec<Token>,
    pub(super) at: usize,
    /// For each token, what closes the brackets that it opens.
    closers: Vec<usize>,
    depth: usize,
    /// Whether a line break here could stand for a comma between two expressions.
    pub(super) in_list: bool,
    /// The tokens before which a comma was left out.
    pub(super) omitted_commas: Vec<usize>,
}

/// Parses a model. After a mistake it goes on at the next key.
pub fn parse(text: &str) -> Result<Document, Vec<Mistake>> {
    let tokens = lex(text)?;
    let mut parser =
        Parser { closers: closers(&tokens), tokens, at: 0, depth: 0, in_list: false, omitted_commas: Vec::new() };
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

/// The place of each opening bracket's partner. Any other token, and a bracket with none, has its own.
fn closers(tokens: &[Token]) -> Vec<usize> {
    let (mut closers, mut open): (Vec<usize>, Vec<usize>) = ((0..tokens.len()).collect(), Vec::new());
    for (place, token) in tokens.iter().enumerate() {
        match token.kind {
            Kind::Symbol("[" | "(" | "{") => open.push(place),
            Kind::Symbol("]" | ")" | "}") => open.pop().into_iter().for_each(|opener| closers[opener] = place),
            _ => {}
        }
    }
    closers
}

impl Parser {
    /// How far ahead the token is that follows the one `count` ahead, with all that is inside its brackets.
    pub(super) fn past(&self, count: usize) -> usize {
        self.closers.get(self.at + count).map_or(count, |closer| closer - self.at) + 1
    }

    pub(super) fn sees_word(&self, word: &str) -> bool {
        matches!(&self.peek().kind, Kind::Name(name) if name == word) && !self.sees_key()
    }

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

    pub(super) fn eat_word(&mut self, word: &str) -> bool {
        let found = self.sees_word(word);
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
    pub(super) fn separator(&mut self, wanted: &str) -> Parsed<()> {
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

    pub(super) fn item(&mut self) -> Parsed<Item> {
        let first = self.peek().span;
        let name = self.item_name();
        // This key alone takes a whole condition.
        let is_test = self.depth == 0 && name.as_ref().is_some_and(|name| name.text == "stopped") && !self.sees("[");
        let mut value = if is_test { Value::Tree(self.general()?) } else { self.value(name.is_some())? };
        let (mut lo, mut hi, mut option) = (None, None, None);
        if self.eat_word("in") {
            if self.sees("[")
                && !matches!(self.ahead(self.past(0)).kind, Kind::Symbol("..=" | ".." | "*" | "/" | "+" | "-"))
            {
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
        } else if self.sees("<") || self.sees(">") {
            return Err(Mistake::new(
                self.peek().span,
                "write `<=` or `>=` in a limit; a barrier is an expression, so for `a > b` write `a - b`",
            ));
        }
        if let Value::Tree(first) = &mut value {
            // `a <= u <= b` is `u in a..=b`.
            match (&mut lo, &mut hi) {
                (None, Some(middle)) if self.eat("<=") => {
                    lo = Some(replace(first, replace(middle, self.expression()?)))
                }
                (Some(middle), None) if self.eat(">=") => {
                    hi = Some(replace(first, replace(middle, self.expression()?)))
                }
                _ => {}
            }
        }
        if self.eat_word("with") {
            if !self.sees_key() {
                return Err(self.expected("`key = value` after `with`, such as `with gamma = 3`"));
            }
            option = Some(Box::new(self.nested(self.in_list, Self::item)?));
        }
        Ok(Item { name, value, lo, hi, option, clauses: Vec::new(), span: first.to(self.previous_span()) })
    }
}
