//! The answer to one question.

use serde_json::Value;

/// What a check found, about one step or about all time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// For all time: no run can break a barrier or an entry of `ensures`, with no condition on the filter's search.
    /// For one step: an input meets the condition at every estimate in the ranges that a safe state could give.
    /// That says nothing once the estimate leaves the ranges.
    Proved,
    /// For all time: a run was found that breaks one. For one step: there is such an estimate at which the filter certifies nothing.
    Refuted,
    /// Neither was shown.
    Undecided,
    /// For all time: an input that keeps every run safe always exists, but it is not proved that the filter finds it.
    Feasible,
}

impl Verdict {
    pub(crate) fn word(self) -> &'static str {
        ["proved", "refuted", "undecided", "feasible"][self as usize]
    }
}

/// The answer to one question.
pub(crate) struct Answer {
    /// Its key in a report's object.
    pub key: &'static str,
    pub verdict: Verdict,
    pub message: String,
    pub details: Value,
    /// Those that are its own.
    pub assumptions: Vec<String>,
}
