//! From text to tokens. It takes the characters that PDFs and word processors put in formulas.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::Pow;

use crate::error::{MOST_MISTAKES, Mistake, Span};
use crate::limits;

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Number(BigRational),
    Name(String),
    /// An operator or a bracket, in its standard spelling.
    Symbol(&'static str),
    End,
}

#[derive(Clone, Debug)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
    pub starts_line: bool,
}

/// Each spelling and the symbol that it stands for. Longer ones come first.
const SYMBOLS: &[(&[&str], &str)] = &[
    (&["..="], "..="),
    (&[".."], ".."),
    (&["**", "^", "ˆ"], "^"),
    (&["<=", "≤", "⩽"], "<="),
    (&[">=", "≥", "⩾"], ">="),
    (&["=="], "=="),
    (&["!=", "≠"], "!="),
    (&["<"], "<"),
    (&[">"], ">"),
    (&["&&", "&"], "&&"),
    (&["||", "|"], "||"),
    (&["@"], "@"),
    (&[":"], ":"),
    (&["{"], "{"),
    (&["}"], "}"),
    (&["-", "−", "–", "‐", "‑", "﹣", "－"], "-"),
    (&["*", "×", "·", "⋅", "∗", "∙"], "*"),
    (&["/", "∕", "÷", "⁄"], "/"),
    (&["+"], "+"),
    (&["="], "="),
    (&[","], ","),
    (&[";"], ";"),
    (&["."], "."),
    (&["("], "("),
    (&[")"], ")"),
    (&["["], "["),
    (&["]"], "]"),
];

const SUPERSCRIPTS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹";
const MINUS_SIGNS: [char; 3] = ['-', '−', '–'];

fn superscript(character: char) -> Option<char> {
    SUPERSCRIPTS.chars().zip('0'..='9').find(|&(raised, _)| raised == character).map(|(_, digit)| digit)
}

fn starts_name(character: char) -> bool {
    character == '_' || (unicode_ident::is_xid_start(character) && character != 'ˆ')
}

fn continues_name(character: char) -> bool {
    (unicode_ident::is_xid_continue(character) && !"·ˆ\u{200c}\u{200d}".contains(character))
        || ('₀'..='₉').contains(&character)
}

/// What to say of a zero byte outside a comment.
pub const ZERO_BYTE: &str =
    "the text has a zero byte, as in UTF-16 with no byte-order mark or in UTF-32; save the file as UTF-8";

struct Lexer<'a> {
    text: &'a str,
    at: usize,
    starts_line: bool,
    tokens: Vec<Token>,
    mistakes: Vec<Mistake>,
}

/// The tokens, of which the last is [`Kind::End`].
pub fn lex(text: &str) -> Result<Vec<Token>, Vec<Mistake>> {
    if text.len() > limits::TEXT {
        return Err(vec![Mistake::new(
            Span::default(),
            format!("the model is longer than the limit of {} bytes", limits::TEXT),
        )]);
    }
    let mut lexer = Lexer { text, at: 0, starts_line: true, tokens: Vec::new(), mistakes: Vec::new() };
    while let Some(character) = lexer.rest().chars().next() {
        let start = lexer.at;
        // In the wrong encoding every other character is a mistake, so this one stands for all.
        if character == '\0' {
            return Err(vec![Mistake::new(Span { start, end: start + 1 }, ZERO_BYTE)]);
        }
        if let Err(message) = lexer.step(character) {
            lexer.mistakes.push(Mistake::new(Span { start, end: lexer.at }, message));
        }
        if lexer.tokens.len() > limits::TOKENS {
            let message = format!(
                "the model has more than the limit of {} terms and operators; name repeated parts in `constants`",
                limits::TOKENS
            );
            return Err(vec![Mistake::new(Span { start, end: lexer.at }, message)]);
        }
        if lexer.mistakes.len() == MOST_MISTAKES {
            break;
        }
    }
    let end = lexer.tokens.last().map_or(0, |token| token.span.end);
    lexer.tokens.push(Token { kind: Kind::End, span: Span { start: end, end }, starts_line: true });
    if lexer.mistakes.is_empty() { Ok(lexer.tokens) } else { Err(lexer.mistakes) }
}

impl<'a> Lexer<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let length = rest.find(|character| !wanted(character)).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    fn take(&mut self, prefix: &str) -> bool {
        let found = self.rest().starts_with(prefix);
        self.at += if found { prefix.len() } else { 0 };
        found
    }

    fn push(&mut self, kind: Kind, start: usize) {
        let starts_line = std::mem::take(&mut self.starts_line);
        self.tokens.push(Token { kind, span: Span { start, end: self.at }, starts_line });
    }

    fn step(&mut self, character: char) -> Result<(), String> {
        let start = self.at;
        let digit_follows = self.rest()[character.len_utf8()..].starts_with(|next: char| next.is_ascii_digit());
        if character.is_whitespace() || "\u{200b}\u{200c}\u{200d}\u{2060}\u{feff}\u{1a}".contains(character) {
            self.starts_line |= character == '\n';
            self.at += character.len_utf8();
        } else if self.take("#") || self.take("//") {
            self.take_while(|character| character != '\n');
        } else if self.take("/*") {
            let length = self.rest().find("*/").ok_or("this comment is never closed; end it with `*/`")?;
            self.starts_line |= self.rest()[..length].contains('\n');
            self.at += length + 2;
        } else if character.is_ascii_digit() || (character == '.' && digit_follows) {
            let number = self.number()?;
            self.push(Kind::Number(number), start);
        } else if character == '⁻' || superscript(character).is_some() {
            self.push(Kind::Symbol("^"), start);
            if self.take("⁻") {
                self.push(Kind::Symbol("-"), start);
            }
            let digits: String =
                self.take_while(|next| superscript(next).is_some()).chars().filter_map(superscript).collect();
            self.push(Kind::Number(exact(&digits, 0)?), start);
        } else if starts_name(character) {
            self.take("r#");
            // The micro and ohm signs look like the Greek letters, and mean them.
            let name = self.take_while(continues_name).replace('\u{b5}', "μ").replace('\u{2126}', "Ω");
            if name.is_empty() || name.chars().count() > limits::NAME {
                return Err(format!("a name must have between 1 and {} characters", limits::NAME));
            }
            self.push(Kind::Name(name), start);
        } else if let Some(&(_, symbol)) =
            SYMBOLS.iter().find(|(spellings, _)| spellings.iter().any(|text| self.take(text)))
        {
            self.push(Kind::Symbol(symbol), start);
        } else {
            self.at += character.len_utf8();
            return Err(unexpected(character));
        }
        Ok(())
    }

    fn digits(&mut self) -> String {
        self.take_while(|character| character.is_ascii_digit() || character == '_').replace('_', "")
    }

    fn exponent_follows(text: &str) -> bool {
        let signed = text
            .strip_prefix(['e', 'E'])
            .map(|rest| rest.strip_prefix('+').or(rest.strip_prefix(MINUS_SIGNS)).unwrap_or(rest));
        signed.is_some_and(|rest| rest.starts_with(|character: char| character.is_ascii_digit()))
    }

    fn number(&mut self) -> Result<BigRational, String> {
        let start = self.at;
        let mut digits = self.digits();
        if digits.len() > 1 && digits.starts_with('0') && self.text[..start].ends_with(',') {
            return Err("this looks like a decimal comma; write a point instead, as in `0.05`".into());
        }
        let mut exponent = 0;
        // A point that starts a range or a method call is not part of the number.
        let fraction_follows = self.rest().strip_prefix('.').is_some_and(|rest| {
            !rest.starts_with('.') && (!rest.starts_with(starts_name) || Self::exponent_follows(rest))
        });
        if fraction_follows {
            self.at += 1;
            let fraction = self.digits();
            exponent -= fraction.len() as i64;
            digits += &fraction;
        }
        if Self::exponent_follows(self.rest()) {
            let negative = self.take_while(|character| !character.is_ascii_digit()).contains(MINUS_SIGNS);
            let written = self.digits().parse::<i32>().map_or(i64::from(i32::MAX), i64::from);
            exponent += if negative { -written } else { written };
        }
        let _ = self.take("f64") || self.take("f32");
        if self.rest().starts_with(starts_name) {
            let number = &self.text[start..self.at];
            let name = self.take_while(continues_name);
            let unit = if name == "ms" { format!(", and for milliseconds `{number}e-3`") } else { String::new() };
            return Err(format!(
                "an operator is missing between `{number}` and `{name}`; for a product write `{number}*{name}`{unit}"
            ));
        }
        exact(&digits, exponent)
    }
}

/// digits·10^exponent.
fn exact(digits: &str, exponent: i64) -> Result<BigRational, String> {
    let most = limits::NUMBER_BITS / 4;
    if digits.len() as u64 + exponent.unsigned_abs() > most {
        return Err(format!("this number needs more than the limit of {most} digits; round it or change the units"));
    }
    let digits: BigInt = digits.parse().map_err(|_| "a digit is missing here")?;
    let power = BigInt::from(10).pow(exponent.unsigned_abs());
    Ok(if exponent < 0 { BigRational::new(digits, power) } else { (digits * power).into() })
}

fn unexpected(character: char) -> String {
    let advice = match character {
        '\u{fffd}' => return "this byte is not UTF-8; save the file as UTF-8".into(),
        '?' => "write a branch as `if a < b { c } else { d }`",
        '"' | '\'' | '“' | '”' => "write names and formulas without quotes or primes",
        '∞' => "write `inf`",
        '%' => "start a comment with `#` or `//`, and write a remainder as `mod(x, m)`",
        '√' => "write `sqrt(x)`",
        '∈' => "write `in`",
        _ => "remove it",
    };
    format!("unexpected character `{}` (U+{:04X}); {advice}", character.escape_debug(), character as u32)
}

/// A token in standard form.
pub(super) fn spelling(kind: &Kind) -> String {
    match kind {
        Kind::Number(number) => crate::algebra::decimal(number).unwrap_or_else(|| number.to_string()),
        Kind::Name(name) => name.clone(),
        Kind::Symbol(symbol) => (*symbol).into(),
        Kind::End => String::new(),
    }
}
