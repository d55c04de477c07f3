//! Numbers as source text.

use super::joined;
use crate::algebra::Precision;

/// A literal that reads back as exactly `value`.
pub(super) fn literal(value: f64, precision: Precision) -> String {
    let name = precision.name();
    match precision {
        _ if value.is_nan() => format!("{name}::NAN"),
        _ if value.is_infinite() => format!("{name}::{}INFINITY", if value < 0.0 { "NEG_" } else { "" }),
        Precision::F32 => format!("{:?}", value as f32),
        Precision::F64 => format!("{value:?}"),
    }
}

pub(super) fn literals(values: &[f64], precision: Precision) -> String {
    joined(values, ", ", |&value| literal(value, precision))
}

/// The runtime's records print as the Rust that makes them.
pub(super) fn records(records: &[impl std::fmt::Debug]) -> String {
    format!("&[\n{}    ]", joined(records, "", |record| format!("        {record:?},\n")))
}
