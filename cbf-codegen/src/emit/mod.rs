//! From a compiled model to source text, a module for each piece.

#[cfg(feature = "targets")]
mod c_interface;
#[cfg(feature = "targets")]
mod c_library;
#[cfg(feature = "targets")]
mod clashes;
#[cfg(feature = "targets")]
mod crazyflie;
mod docs;
mod functions;
mod kernels;
mod listing;
mod literals;
mod names;
#[cfg(feature = "targets")]
mod python;
mod rust;

pub use names::SystemName;
#[cfg(feature = "host")]
pub use names::flat;
pub use rust::{Rust, module, rust};
#[cfg(feature = "targets")]
pub use {
    c_library::{c_library, python_package},
    crazyflie::crazyflie,
};

/// Each file's path below the output folder, and its text.
#[cfg(feature = "targets")]
type Files = Vec<(String, String)>;

/// One item for each of `parts`, joined by `separator`.
fn joined<T>(parts: impl IntoIterator<Item = T>, separator: &str, show: impl FnMut(T) -> String) -> String {
    parts.into_iter().map(show).collect::<Vec<_>>().join(separator)
}

/// `text` with `prefix` before each line.
fn prefixed(prefix: &str, text: &str) -> String {
    joined(text.lines(), "\n", |line| format!("{prefix}{line}").trim_end().into())
}
