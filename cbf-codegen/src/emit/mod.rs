//! From a compiled model to source text, a module for each piece.

mod docs;
mod kernels;
mod names;
mod rust;

pub use names::SystemName;
pub use rust::{Rust, module, rust};

/// One item for each of `parts`, joined by `separator`.
fn joined<T>(parts: impl IntoIterator<Item = T>, separator: &str, show: impl FnMut(T) -> String) -> String {
    parts.into_iter().map(show).collect::<Vec<_>>().join(separator)
}

/// `text` with `prefix` before each line.
fn prefixed(prefix: &str, text: &str) -> String {
    joined(text.lines(), "\n", |line| format!("{prefix}{line}").trim_end().into())
}
