//! What is derived from one barrier.

use std::collections::BTreeSet;

use crate::algebra::{Expr, Variable};
use crate::model::Formula;

/// What follows from one barrier of relative degree r.
#[derive(Clone, Debug)]
pub struct Chain {
    /// L_f^k h for k = 0 … r.
    pub lie: Vec<Expr>,
    /// s₀ … sᵣ₋₁.
    pub stages: Vec<Expr>,
    /// ξ = sᵣ, in the state, the input and the disturbance.
    pub condition: Expr,
    /// b = ∂ξ/∂u, with an exact zero for each input that cannot act.
    pub gains: Vec<Expr>,
    /// Each λ. With a class-K function, its slope at 0 where that is a number.
    pub poles: Vec<f64>,
    /// The guards of h, of the class-K function, and of any jump in a stage.
    pub guards: Vec<Expr>,
    /// How many of those are of h, which come first.
    pub own_guards: usize,
    /// What else must be finite over the tube, for the dynamics that it feels to be smooth.
    pub flow_guards: Vec<Expr>,
    /// Every variable that can affect it along the flow.
    pub influences: BTreeSet<Variable>,
    /// Those that can affect its condition or a guard.
    pub condition_influences: BTreeSet<Variable>,
}

impl Chain {
    /// With no stages and no condition yet.
    pub(super) fn of(h: &Formula, lie: Vec<Expr>, gains: Vec<Expr>) -> Self {
        Self {
            lie,
            stages: Vec::new(),
            condition: Expr::ZERO,
            gains,
            poles: Vec::new(),
            guards: h.guards.clone(),
            own_guards: h.guards.len(),
            flow_guards: Vec::new(),
            influences: BTreeSet::new(),
            condition_influences: BTreeSet::new(),
        }
    }

    pub fn all_guards(&self) -> Vec<Expr> {
        [&self.guards[..], &self.flow_guards].concat()
    }

    pub fn relative_degree(&self) -> usize {
        self.stages.len()
    }
}
