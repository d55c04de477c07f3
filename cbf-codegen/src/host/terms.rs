//! A model's own formulas.

use super::calculus::{Symbol, Term, terms};
use crate::algebra::Kind;
use crate::compile::Compiled;
use crate::model::{Declared, Formula};

/// A formula with its guards.
pub type Guarded = (Term, Vec<Term>);

/// The formulas of a model.
///
/// Formulas are simplified, which may cancel a singularity. *Guards* are the parts that had one as
/// they were written: a formula and its derivatives hold only where all its guards are smooth.
#[derive(Clone, Debug)]
pub struct Terms {
    /// ẋ.
    pub dynamics: Vec<Term>,
    /// The guards of each rate.
    pub dynamics_guards: Vec<Vec<Term>>,
    /// For each barrier of the description.
    pub barriers: Vec<BarrierTerms>,
    /// The rate of each single parameter that moves, with its guards.
    pub parameter_rates: Vec<(Symbol, Guarded)>,
    /// For each family, the same for its fields.
    pub field_rates: Vec<Vec<(Symbol, Guarded)>>,
    /// Affine functions of the input alone that may not be negative.
    pub limits: Vec<Term>,
    /// Those that hold a state or a parameter too.
    pub varying_limits: Vec<Guarded>,
    /// −(V̇ + rate·V).
    pub lyapunov: Option<Term>,
    /// Each formula of the backup, with its guards. Its states stand for the estimate.
    pub backup: Option<Vec<Guarded>>,
    /// Each entry of `ensures`, with its guards.
    pub ensures: Vec<Guarded>,
    /// Formulas of which none is negative where `stopped` is true, if the model has that.
    pub stopped: Option<Vec<Term>>,
}

/// The formulas of a barrier of relative degree r.
#[derive(Clone, Debug)]
pub struct BarrierTerms {
    /// h.
    pub h: Term,
    /// s₀ … sᵣ₋₁.
    pub stages: Vec<Term>,
    /// ξ = sᵣ.
    pub condition: Term,
    /// ∂ξ/∂u.
    pub gains: Vec<Term>,
    /// The guards of h, of the class-K function, and of any jump in a stage.
    pub guards: Vec<Term>,
    /// Those of h alone.
    pub h_guards: Vec<Term>,
    /// Those of the rates of the states that it feels.
    pub flow_guards: Vec<Term>,
}

fn guarded(formula: &Formula) -> Guarded {
    (Term(formula.expr), terms(&formula.guards))
}

impl Terms {
    pub(super) fn new(Compiled { model, chains, .. }: &mut Compiled) -> Self {
        let rates = |list: &[Declared], symbol: fn(usize) -> Symbol| {
            list.iter().enumerate().filter_map(|(index, own)| Some((symbol(index), guarded(own.motion()?)))).collect()
        };
        let limits = |varies: bool| model.objective.limits.iter().filter(move |limit| limit.varies == varies);
        let barriers =
            model.barriers[..model.barrier_count()].iter().zip(&*chains).map(|(barrier, chain)| BarrierTerms {
                h: Term(barrier.h.expr),
                stages: terms(&chain.stages),
                condition: Term(chain.condition),
                gains: terms(&chain.gains),
                guards: terms(&chain.guards),
                h_guards: terms(&barrier.h.guards),
                flow_guards: terms(
                    &chain
                        .influences
                        .iter()
                        .filter(|variable| variable.kind == Kind::State)
                        .flat_map(|state| model.dynamics_guards[state.index].clone())
                        .collect::<Vec<_>>(),
                ),
            });
        let lyapunov = model.objective.lyapunov.as_ref();
        let passive = model.manoeuvres.as_ref().filter(|own| own.is_passive);
        model.graph.renew();
        Self {
            dynamics: terms(&model.dynamics),
            dynamics_guards: model.dynamics_guards.iter().map(|guards| terms(guards)).collect(),
            barriers: barriers.collect(),
            parameter_rates: rates(&model.variables.parameters, Symbol::Parameter),
            field_rates: model.variables.families.iter().map(|family| rates(&family.fields, Symbol::Field)).collect(),
            limits: limits(false).map(|limit| Term(limit.room.expr)).collect(),
            varying_limits: limits(true).map(|limit| guarded(&limit.room)).collect(),
            lyapunov: lyapunov
                .map(|lyapunov| Term(lyapunov.room(&mut model.graph, &model.variables.motion(&model.dynamics, None)))),
            backup: model.invariance.backup.as_ref().map(|(formulas, _)| formulas.iter().map(guarded).collect()),
            stopped: passive.map(|own| own.entries.iter().map(|entry| Term(entry.formula.expr)).collect()),
            ensures: model.invariance.ensures.iter().map(|constraint| guarded(&constraint.formula)).collect(),
        }
    }
}
