//! The record of one run.

use std::ops::Range;

use cbf_runtime::Status;

/// One sample and the period after it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// When the sample was taken.
    pub time: f64,
    /// The true state then.
    pub state: Vec<f64>,
    /// What the controller was told.
    pub estimate: Vec<f64>,
    /// The true parameters and what the controller was told of them, if any moves or has an error.
    pub(crate) parameters: Vec<f64>,
    pub(crate) measured: Vec<f64>,
    /// The input that was wanted.
    pub nominal: Vec<f64>,
    /// The input that was sent, before the actuator's error.
    pub input: Vec<f64>,
    /// What the filter proved, if there is one.
    pub status: Option<Status>,
    /// Whether the input is the backup's.
    pub is_backup: bool,
    /// Whether a constraint was negative in this period, but only while `stopped` was true.
    pub is_excused: bool,
    /// The least value of each barrier, and then of each entry of `ensures`, until the next sample.
    /// It is NaN if the state escaped to infinity or was lost, unless it was negative by then.
    pub least_h: Vec<f64>,
    /// Whether the dynamics were too fast to follow in this period, or had no value. That shows nothing about safety.
    pub is_lost: bool,
    /// Whether the state slid along a jump or a steep slope, which is followed only roughly. A small breach may then be false.
    pub is_rough: bool,
}

/// A whole run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trace {
    /// The steps. They stop early if the state escapes to infinity, or is lost.
    pub steps: Vec<Step>,
}

/// The lesser, or NaN if either is.
pub(crate) fn lesser(first: f64, second: f64) -> f64 {
    if first < second || first.is_nan() { first } else { second }
}

pub(crate) fn least(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::INFINITY, lesser)
}

impl Step {
    /// The true state, and then the true parameters if they vary.
    pub(crate) fn world(&self) -> Vec<f64> {
        [&self.state[..], &self.parameters].concat()
    }

    /// The least that is known of some entries of `least_h`, but for a breach that is excused.
    pub(crate) fn least_of(&self, entries: Range<usize>) -> f64 {
        least(
            self.least_h[entries]
                .iter()
                .copied()
                .filter(|h| !(self.is_lost && h.is_nan() || self.is_excused && *h < 0.0)),
        )
    }
}

impl Trace {
    /// The least value of any barrier or entry of `ensures` at any time, between samples too.
    pub fn least_h(&self) -> f64 {
        least(self.steps.iter().flat_map(|step| step.least_h.iter().copied()))
    }

    /// How many steps had this status.
    pub fn count(&self, status: Status) -> usize {
        self.steps.iter().filter(|step| step.status == Some(status)).count()
    }
}
