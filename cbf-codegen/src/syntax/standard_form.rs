//! A model's text with no comments and standard spelling, one key a line.

use super::lexer::{Kind, Token, spelling};
use super::parser::Parser;

impl Parser {
    pub(super) fn canonical(&self) -> String {
        let (mut text, mut depth, mut after_operand) = (String::new(), 0, false);
        for (index, token) in self.tokens.iter().enumerate() {
            let closes = matches!(self.tokens.get(index + 1), Some(Token { kind: Kind::Symbol("]"), .. }));
            if self.omitted_commas.binary_search(&index).is_ok() || (token.kind == Kind::Symbol(",") && !closes) {
                text += if depth == 0 { ",\n" } else { ", " };
                after_operand = false;
            }
            let word = spelling(&token.kind);
            let spaced = matches!(&*word, "=" | "<=" | ">=" | "<" | ">" | "==" | "!=" | "&&" | "||" | "@" | "{")
                || (after_operand && matches!(&*word, "+" | "-" | "in" | "with"));
            match &*word {
                "," => continue,
                ";" => text += "; ",
                "}" => text += " }",
                _ if spaced => text += &format!(" {word} "),
                _ if after_operand && matches!(token.kind, Kind::Name(_) | Kind::Number(_)) => {
                    text += &format!(" {word}")
                }
                _ => text += &word,
            }
            depth += i32::from(word == "[" || word == "(") - i32::from(word == "]" || word == ")");
            after_operand =
                !spaced && matches!(token.kind, Kind::Number(_) | Kind::Name(_) | Kind::Symbol(")" | "]" | "}"));
        }
        text
    }
}
