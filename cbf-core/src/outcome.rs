//! What a call returns.

use core::fmt;

use crate::Real;
use crate::affine::manoeuvre::Plan;

/// What a call proved about the input that it returned.
///
/// Proofs are about real numbers: they cover the rounding of the model's literals,
/// of the generated code and of the solver.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Status {
    /// The barrier condition ξ ≥ 0 holds for every barrier, at every instant of the period, for
    /// every error and disturbance within the declared bounds.
    ///
    /// **This alone does not say that h ≥ 0.** It keeps a safe system safe: the run must start
    /// where `admits` holds, and every step since must be `Certified`. A run keeps track.
    ///
    /// With a `horizon` it says more: the input lies on a manoeuvre that is proved safe for all time.
    Certified,
    /// No input could be certified, but with this one h ≥ 0 through this period, under the same
    /// bounds. Nothing is promised for the next.
    SafeForPeriod,
    /// Nothing is proved. This is the model's `backup`, or else the input that was tried that makes the worst violation least.
    Uncertified,
    /// An argument is NaN or infinite, a setting is out of range, a family has too many members,
    /// or the thread's floating-point mode is not the default one. The input is the model's fallback,
    /// or its `backup` if it has one and only the nominal input is at fault.
    InvalidInput,
}

impl fmt::Display for Status {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, formatter)
    }
}

/// What a call found, besides its input and its reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Verdict {
    /// See [`Outcome::status`].
    pub status: Status,
    /// See [`Outcome::outside`].
    pub outside: bool,
    /// See [`Outcome::backup`].
    pub backup: bool,
    /// With a `horizon`: the manoeuvre that starts here, unless the last one goes on.
    pub(crate) plan: Option<Plan>,
    /// Whether the one that the input lies on is proved.
    pub(crate) is_proved: bool,
}

impl Verdict {
    /// That of a call whose arguments are of no use.
    pub const INVALID: Self =
        Self { status: Status::InvalidInput, outside: false, backup: false, plan: None, is_proved: false };
}

/// The answer of a filter with `M` inputs and `K` barriers.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use = "apply `input`, and look at `status`"]
#[non_exhaustive]
pub struct Outcome<T, const M: usize, const K: usize> {
    /// The input to apply. It always respects the input's range and constant limits, less the input error.
    /// It respects the other limits at the estimate, wherever they leave room.
    pub input: [T; M],
    /// What is proved about it.
    pub status: Status,
    /// Whether the estimate proves that the true state is outside the safe set: some h is negative at every
    /// state within the state error. Then the run began there, or an assumption has failed.
    ///
    /// The status may still be [`Status::Certified`], since ξ ≥ 0 can hold where h < 0.
    /// And `false` does not prove that the state is inside: that is what `admits` tells.
    pub outside: bool,
    /// Whether the input is that of the model's `backup`, for some subsystem at least.
    pub backup: bool,
    /// How each barrier fared, in the order of `BARRIER_NAMES`.
    pub barriers: [BarrierReport<T>; K],
}

/// How one barrier fared in one call.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct BarrierReport<T> {
    /// A lower bound of ξ over the period at the returned input; with `margin = none`, ξ at the
    /// estimate. It is −∞ if no bound was found, and +∞ for an absent member of a family.
    pub slack: T,
    /// Whether this barrier shaped the returned input.
    pub active: bool,
}

impl<T: Real> BarrierReport<T> {
    #[doc(hidden)]
    pub const UNKNOWN: Self = Self { slack: T::NEG_INFINITY, active: false };

    /// Whether the condition could not be shown to hold. It falls short by −`slack`.
    pub fn is_unmet(&self) -> bool {
        self.slack < T::ZERO
    }
}

/// Tells whether the chain that proves h ≥ 0 for all time is unbroken: an admitted start,
/// then [`Status::Certified`] at every step. Give each outcome to [`Self::observe`].
///
/// ```
/// # extern crate cbf_core as cbf_runtime;
/// use cbf_runtime::{Monitor, Status};
///
/// # let outcome = |status| cbf_core::outcome::<f64, 0, 0>([], status, false, []);
/// # let (certified, safe_for_period) = (outcome(Status::Certified), outcome(Status::SafeForPeriod));
/// let mut monitor = Monitor::start(true); // pass `System::admits(&estimate)`
/// assert!(monitor.observe(&certified));
/// assert!(!monitor.observe(&safe_for_period));
/// assert!(!monitor.observe(&certified)); // broken until it is started again
/// assert_eq!(monitor.certified_steps(), 1);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Monitor {
    pub(crate) unbroken: bool,
    pub(crate) certified_steps: u32,
}

impl Monitor {
    /// Starts a chain. `admitted` is the system's `admits` at the first step's estimate.
    /// Start again whenever a parameter changes other than by its rate, or a family gains a member.
    pub const fn start(admitted: bool) -> Self {
        Self { unbroken: admitted, certified_steps: 0 }
    }

    /// Records a step's outcome, and tells whether h ≥ 0 is proved up to the end of its period.
    /// The chain breaks on any status but `Certified`, and on [`Outcome::outside`].
    pub fn observe<T, const M: usize, const K: usize>(&mut self, outcome: &Outcome<T, M, K>) -> bool {
        self.unbroken &= outcome.status == Status::Certified && !outcome.outside;
        self.certified_steps = self.certified_steps.saturating_add(self.unbroken.into());
        self.unbroken
    }

    /// Whether the start was admitted and every step since was certified.
    pub const fn is_unbroken(&self) -> bool {
        self.unbroken
    }

    /// How many steps the chain covers, or covered before it broke.
    pub const fn certified_steps(&self) -> u32 {
        self.certified_steps
    }
}

/// An outcome from its parts.
pub fn outcome<T, const M: usize, const K: usize>(
    input: [T; M],
    status: Status,
    outside: bool,
    barriers: [BarrierReport<T>; K],
) -> Outcome<T, M, K> {
    Outcome { input, status, outside, backup: false, barriers }
}

/// A monitor from its parts, for C.
pub fn monitor(unbroken: bool, certified_steps: u32) -> Monitor {
    Monitor { unbroken, certified_steps }
}
