//! This crate's source text, for generated libraries that must build without it.

macro_rules! sources {
    ($($path:literal),* $(,)?) => { &[$(($path, include_str!($path))),*] };
}

/// Each file's path below `src`, and its text.
pub const SOURCES: &[(&str, &str)] = sources![
    "filter.rs",
    "kernels.rs",
    "lib.rs",
    "margin.rs",
    "number/ball.rs",
    "number/ball_functions.rs",
    "number/elementary.rs",
    "number/interval.rs",
    "number/interval_functions.rs",
    "number/mod.rs",
    "number/real.rs",
    "outcome.rs",
    "qp/active_set.rs",
    "qp/best_effort.rs",
    "qp/mod.rs",
    "qp/separable.rs",
    "search.rs",
    "settings.rs",
    "size.rs",
    "sources.rs",
    "system.rs",
    "table.rs",
    "tube.rs",
    "vectors.rs",
];
