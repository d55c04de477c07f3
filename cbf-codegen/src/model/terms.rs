//! Where a variable may be used, and what an expression carries while it is read.

use std::collections::BTreeSet;

use crate::algebra::{Expr, Kind};
use crate::error::Span;

pub(super) const AS_STATE: &str = "make the input a state, with its rate as the new input";

/// Where an expression stands, which decides what it may use.
#[derive(Clone, Copy)]
pub(super) enum Context<'w> {
    Constant(&'w str),
    Definition,
    Drift(&'w str),
    Dynamics,
    Barrier,
    Alpha,
    Limit,
    Lyapunov,
    Nominal,
    Backup,
    /// With a `horizon`: `backup`, `latch`, `rest` and `stopped`.
    Manoeuvre,
    Latch,
    Rest,
    Stopped,
    Constraint,
    /// The rate of a single parameter, and that of a field.
    Rate,
    FieldRate,
    /// In `values`.
    Script,
}

impl Context<'_> {
    /// Why a kind of variable may not appear here, if it may not.
    pub(super) fn objection(self, kind: Kind) -> Option<String> {
        use Kind::{Disturbance, Elapsed, Field, Input, Latched, Parameter, Previous, Stage, State, Time};
        Some(match (self, kind) {
            (Self::Constant(what), _) => format!("{what} must be a constant"),
            (Self::Definition, _)
            | (_, Time)
            | (Self::Rate | Self::FieldRate, Parameter | Disturbance(_))
            | (Self::FieldRate, Field)
            | (Self::Limit, State | Parameter)
            | (Self::Drift(_) | Self::Dynamics, State | Disturbance(_) | Parameter)
            | (Self::Dynamics | Self::Limit, Input(_))
            | (Self::Barrier | Self::Constraint, State | Parameter | Field)
            | (Self::Alpha, Stage | Parameter)
            | (Self::Lyapunov | Self::Backup, State | Parameter)
            | (Self::Limit | Self::Backup, Previous)
            | (Self::Manoeuvre | Self::Rest, State | Parameter | Latched | Elapsed)
            | (Self::Stopped, Input(_))
            | (Self::Nominal | Self::Latch | Self::Stopped, State | Parameter) => return None,
            (_, Latched | Elapsed) => "only `backup` and `rest` may use that".into(),
            (_, Previous) => "only `limits` and `backup` may use `previous`".into(),
            (Self::Rate, Field) => "only a field of the same family can move with one".into(),
            (Self::Rate | Self::FieldRate, _) => {
                "a rate may only use parameters, disturbances and `t`; what follows the robot is a state".into()
            }
            (Self::Script, _) => "a value may only use constants and the time `t`".into(),
            (Self::Drift(key), Input(_)) => {
                format!("`{key}` cannot hold one; ẋ = f + g·u, or write `dynamics` in place of `f` and `g`")
            }
            (Self::Drift(_) | Self::Dynamics, _) => "only a barrier can use one".into(),
            (Self::Barrier, Input(_)) => {
                "a barrier is a function of the state alone; bound inputs in `input` or `limits`".into()
            }
            (Self::Barrier, _) => "a barrier is a function of the state alone; make what it moves a state".into(),
            (Self::Alpha, _) => "`alpha` is a function of `h` alone".into(),
            (Self::Limit, _) => "a limit may only use inputs, states and single parameters".into(),
            (Self::Lyapunov, _) => "a Lyapunov function may only use states and parameters".into(),
            (Self::Backup | Self::Manoeuvre, _) => "`backup` may only use states and single parameters".into(),
            (Self::Latch, _) => "`latch` may only use states and single parameters".into(),
            (Self::Rest, _) => "`rest` may only use states, single parameters and latched values".into(),
            (Self::Stopped, _) => "`stopped` may only use states, inputs and single parameters".into(),
            (Self::Constraint, _) => "`ensures` may only use states and parameters".into(),
            (Self::Nominal, _) => "`nominal` may only use states, parameters and the time `t`".into(),
        })
    }
}

pub(super) fn noun(kind: Kind) -> &'static str {
    match kind {
        Kind::Input(_) => "an input",
        Kind::Disturbance(_) => "a disturbance",
        Kind::Parameter => "a parameter",
        Kind::Field => "a field of a family",
        Kind::Time => "the time",
        Kind::Previous => "an earlier input",
        Kind::Latched => "a latched value",
        Kind::Elapsed => "the time since a manoeuvre began",
        _ => "a state",
    }
}

/// An expression, with what is known from the way that it was written.
#[derive(Clone)]
pub(super) struct Term {
    pub(super) expr: Expr,
    pub(super) degree: u32,
    pub(super) depth: usize,
    pub(super) guards: BTreeSet<Expr>,
    /// The kinds of variable in it, with the family for fields.
    pub(super) uses: BTreeSet<(Kind, Option<usize>)>,
}

/// One number of a key, with where it was written.
pub(super) struct Entry {
    pub(super) term: Term,
    pub(super) span: Span,
}

impl Term {
    /// A term that was built from `parts`.
    pub(super) fn from<'t>(expr: Expr, degree: u32, parts: impl IntoIterator<Item = &'t Self>) -> Self {
        let mut term = Self { expr, degree, depth: 0, guards: BTreeSet::new(), uses: BTreeSet::new() };
        for part in parts {
            term.depth = term.depth.max(part.depth + 1);
            term.guards.extend(&part.guards);
            term.uses.extend(&part.uses);
        }
        term
    }
}
