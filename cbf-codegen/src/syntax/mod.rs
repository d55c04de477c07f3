//! From text to a tree, which knows nothing of what keys and names mean.

pub mod ast;
mod branches;
mod expression;
mod lexer;
mod lists;
mod parser;
mod standard_form;

pub use lexer::ZERO_BYTE;
pub use parser::parse;

use crate::error::Mistake;

/// Adds a hint to a mistake that a decimal comma would explain.
pub fn suspect_decimal_comma(text: &str, mistake: &mut Mistake) {
    let bytes = text.as_bytes();
    let around = &bytes[mistake.span.start.saturating_sub(2)..(mistake.span.end + 2).min(bytes.len())];
    let suspect =
        around.windows(3).any(|three| three[1] == b',' && three[0].is_ascii_digit() && three[2].is_ascii_digit());
    if suspect && !mistake.message.contains("decimal comma") {
        mistake.message.push_str("; if that is a decimal comma, write a point instead, as in `0.5`");
    }
}
