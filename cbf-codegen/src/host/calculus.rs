//! A model's formulas, their derivatives, and their values.

use crate::algebra::{self, Arithmetic, Expr, Graph, Kind, Variable};
use crate::compile::Compiled;

/// A variable of a formula, with its index among its kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Symbol {
    /// A state.
    State(usize),
    /// An input.
    Input(usize),
    /// A disturbance.
    Disturbance(usize),
    /// A single parameter.
    Parameter(usize),
    /// A field of the member at hand, in a barrier of a family.
    Field(usize),
    /// `t`, in the nominal input.
    Time,
}

impl Symbol {
    pub(super) fn new(Variable { kind, index }: Variable) -> Self {
        match kind {
            Kind::State => Self::State(index),
            Kind::Input(_) => Self::Input(index),
            Kind::Disturbance(_) => Self::Disturbance(index),
            Kind::Parameter => Self::Parameter(index),
            Kind::Field => Self::Field(index),
            Kind::Time => Self::Time,
            _ => unreachable!("a model's formulas hold no argument of a kernel"),
        }
    }
}

/// A formula. It means something only to its model's [`Calculus`], and a derived one only to the one that derived it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Term(pub(super) Expr);

impl Term {
    /// Whether it is zero as it stands.
    pub fn is_zero(self) -> bool {
        self.0.is_zero()
    }
}

/// The formulas of a model.
///
/// Formulas are simplified, which may cancel a singularity. *Guards* are the parts that had one as
/// they were written: a formula and its derivatives hold only where all its guards are smooth.
#[derive(Clone, Debug)]
pub struct Terms {
    /// ẋ.
    pub dynamics: Vec<Term>,
    /// The guards of all of ẋ.
    pub dynamics_guards: Vec<Term>,
    /// For each barrier of the description.
    pub barriers: Vec<BarrierTerms>,
    /// Affine functions of the input that may not be negative.
    pub limits: Vec<Term>,
    /// −(V̇ + rate·V).
    pub lyapunov: Option<Term>,
    /// The scenario's nominal input.
    pub nominal: Option<Vec<Term>>,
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
    /// The guards of h and of the class-K function.
    pub guards: Vec<Term>,
    /// Those of h alone.
    pub h_guards: Vec<Term>,
    /// Those of the rates of the states that it feels.
    pub flow_guards: Vec<Term>,
}

fn terms(exprs: &[Expr]) -> Vec<Term> {
    exprs.iter().copied().map(Term).collect()
}

impl Terms {
    pub(super) fn new(Compiled { model, chains, .. }: &mut Compiled) -> Self {
        let barriers = model.barriers.iter().zip(&*chains).map(|(barrier, chain)| BarrierTerms {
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
        model.graph.renew();
        Self {
            dynamics: terms(&model.dynamics),
            dynamics_guards: terms(&model.dynamics_guards.concat()),
            barriers: barriers.collect(),
            limits: terms(&model.objective.limits),
            lyapunov: lyapunov.map(|lyapunov| Term(lyapunov.room(&mut model.graph, &model.dynamics))),
            nominal: model.scenario.nominal.as_deref().map(terms),
        }
    }
}

/// A place to derive new formulas from a model's own.
pub struct Calculus(Graph);

impl Calculus {
    pub(super) fn new(mut graph: Graph) -> Self {
        graph.renew();
        Self(graph)
    }

    /// The variables in `terms`, in order.
    pub fn symbols(&self, terms: &[Term]) -> Vec<Symbol> {
        self.0.variables(&exprs(terms)).into_iter().map(Symbol::new).collect()
    }

    /// The partial derivatives in the `wanted` variables, leaving out those that are plainly zero.
    pub fn gradient(&mut self, term: Term, wanted: impl Fn(Symbol) -> bool) -> Vec<(Symbol, Term)> {
        let gradient = self.0.gradient(term.0, |variable| wanted(Symbol::new(variable))).0;
        gradient.into_iter().map(|(variable, slope)| (Symbol::new(variable), Term(slope))).collect()
    }

    /// `term`, and then its derivative in each of `symbols`.
    pub fn with_gradient(&mut self, term: Term, symbols: &[Symbol]) -> Formulas {
        let gradient = self.gradient(term, |symbol| symbols.contains(&symbol));
        let along =
            |symbol| gradient.iter().find(|(other, _)| other == symbol).map_or(Term(Expr::ZERO), |slope| slope.1);
        self.formulas(&[term].into_iter().chain(symbols.iter().map(along)).collect::<Vec<_>>())
    }

    /// `term` over a whole number.
    pub fn divided(&mut self, term: Term, divisor: usize) -> Term {
        let share = self.0.ratio(1, divisor as i64);
        Term(self.0.multiply(share, term.0))
    }

    /// `terms`, ready to evaluate.
    pub fn formulas(&self, terms: &[Term]) -> Formulas {
        Formulas(self.0.formulas(&exprs(terms)))
    }

    /// Ends the derivation. **Nothing that was derived may be used unless this succeeds.**
    ///
    /// # Errors
    ///
    /// If it passed the limit on work or on the size of numbers. The text says which.
    pub fn finish(self) -> Result<(), String> {
        self.0.exhausted().map_or(Ok(()), |limit| Err(limit.message()))
    }
}

fn exprs(terms: &[Term]) -> Vec<Expr> {
    terms.iter().map(|term| term.0).collect()
}

/// Formulas that are evaluated together, and need no [`Calculus`] for that.
#[derive(Clone, Debug)]
pub struct Formulas(algebra::Formulas);

impl Formulas {
    /// Each formula's value, given each variable's.
    pub fn evaluate<A: Arithmetic>(&self, mut value: impl FnMut(Symbol) -> A) -> Vec<A> {
        self.0.evaluate(|variable| value(Symbol::new(variable)))
    }
}
