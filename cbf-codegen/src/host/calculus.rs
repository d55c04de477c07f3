//! A model's formulas, their derivatives, and their values.

use crate::algebra::{self, Arithmetic, Expr, Graph, Kind, Registers, Variable, Zeroness};
use crate::compile::Compiled;
use crate::model::Formula;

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
    /// An input at another instant, in a derived formula. Copies count from 1.
    InputCopy(u8, usize),
    /// A disturbance at another instant, likewise.
    DisturbanceCopy(u8, usize),
}

impl Symbol {
    pub(super) fn new(Variable { kind, index }: Variable) -> Self {
        match kind {
            Kind::State => Self::State(index),
            Kind::INPUT => Self::Input(index),
            Kind::DISTURBANCE => Self::Disturbance(index),
            Kind::Input(copy) => Self::InputCopy(copy, index),
            Kind::Disturbance(copy) => Self::DisturbanceCopy(copy, index),
            Kind::Parameter => Self::Parameter(index),
            Kind::Field => Self::Field(index),
            Kind::Time => Self::Time,
            _ => unreachable!("a model's formulas hold no argument of a kernel"),
        }
    }

    fn variable(self) -> Variable {
        match self {
            Self::State(index) => Kind::State.at(index),
            Self::Input(index) => Kind::INPUT.at(index),
            Self::Disturbance(index) => Kind::DISTURBANCE.at(index),
            Self::Parameter(index) => Kind::Parameter.at(index),
            Self::Field(index) => Kind::Field.at(index),
            Self::Time => Kind::Time.at(0),
            Self::InputCopy(copy, index) => Kind::Input(copy).at(index),
            Self::DisturbanceCopy(copy, index) => Kind::Disturbance(copy).at(index),
        }
    }
}

/// A formula. It means something only to its model's [`Calculus`], and a derived one only to the one that derived it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Term(pub(super) Expr);

impl Term {
    /// Zero.
    pub const ZERO: Self = Self(Expr::ZERO);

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
    /// The guards of each rate.
    pub dynamics_guards: Vec<Vec<Term>>,
    /// For each barrier of the description.
    pub barriers: Vec<BarrierTerms>,
    /// Affine functions of the input that may not be negative.
    pub limits: Vec<Term>,
    /// −(V̇ + rate·V).
    pub lyapunov: Option<Term>,
    /// Each formula of the backup, with its guards. Its states stand for the estimate.
    pub backup: Option<Vec<(Term, Vec<Term>)>>,
    /// Each entry of `ensures`, with its guards.
    pub ensures: Vec<(Term, Vec<Term>)>,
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

fn guarded(formula: &Formula) -> (Term, Vec<Term>) {
    (Term(formula.expr), terms(&formula.guards))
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
            dynamics_guards: model.dynamics_guards.iter().map(|guards| terms(guards)).collect(),
            barriers: barriers.collect(),
            limits: terms(&model.objective.limits),
            lyapunov: lyapunov.map(|lyapunov| Term(lyapunov.room(&mut model.graph, &model.dynamics))),
            backup: model.invariance.backup.as_ref().map(|(formulas, _)| formulas.iter().map(guarded).collect()),
            ensures: model.invariance.ensures.iter().map(|constraint| guarded(&constraint.formula)).collect(),
        }
    }
}

/// A place to derive new formulas from a model's own.
#[derive(Clone)]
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

    /// A variable, as a formula.
    pub fn variable(&mut self, symbol: Symbol) -> Term {
        Term(self.0.variable(symbol.variable()))
    }

    /// A rational number.
    pub fn ratio(&mut self, numerator: i64, denominator: i64) -> Term {
        Term(self.0.ratio(numerator, denominator))
    }

    /// The sum of the products of pairs.
    pub fn dot(&mut self, pairs: &[(Term, Term)]) -> Term {
        Term(self.0.dot(pairs.iter().map(|(first, second)| (first.0, second.0))))
    }

    /// `first` − `second`.
    pub fn subtract(&mut self, first: Term, second: Term) -> Term {
        Term(self.0.subtract(first.0, second.0))
    }

    /// `term` without its constant positive factor.
    pub fn unscaled(&mut self, term: Term) -> Term {
        Term(self.0.split_size(term.0).1)
    }

    /// `terms` with some variables replaced.
    pub fn substitute(&mut self, terms: &[Term], values: &[(Symbol, Term)]) -> Vec<Term> {
        self::terms(&self.0.substitute(&exprs(terms), |_, variable| lookup(values, variable)))
    }

    /// The rates of `terms` when some variables move at the given rates.
    pub fn derivative(&mut self, terms: &[Term], rates: &[(Symbol, Term)]) -> Vec<Term> {
        self::terms(&self.0.derivative(&exprs(terms), |_, variable| lookup(rates, variable).unwrap_or(Expr::ZERO)))
    }

    /// Whether it is proved that `term` is zero wherever it is defined.
    pub fn vanishes(&mut self, term: Term) -> bool {
        self.0.zeroness(term.0) == Zeroness::Zero && self.0.exhausted().is_none()
    }

    /// Whether it is proved that adding 2π to `angle` changes none of `terms`.
    pub fn is_periodic(&self, terms: &[Term], angle: Symbol) -> bool {
        self.0.is_periodic(&exprs(terms), angle.variable())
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
    pub fn finish(mut self) -> Result<(), String> {
        self.checkpoint()
    }

    /// [`Self::finish`], after which it goes on with a fresh allowance of work.
    ///
    /// # Errors
    ///
    /// As for that.
    pub fn checkpoint(&mut self) -> Result<(), String> {
        self.0.exhausted().map_or(Ok(()), |limit| Err(limit.message())).map(|()| self.0.renew())
    }
}

fn lookup(values: &[(Symbol, Term)], variable: Variable) -> Option<Expr> {
    values.iter().find(|(symbol, _)| symbol.variable() == variable).map(|(_, value)| value.0)
}

fn exprs(terms: &[Term]) -> Vec<Expr> {
    terms.iter().map(|term| term.0).collect()
}

/// Formulas that are evaluated together, and need no [`Calculus`] for that.
#[derive(Clone, Debug)]
pub struct Formulas(pub(super) algebra::Formulas);

impl Formulas {
    /// Each formula's value, given each variable's.
    pub fn evaluate<A: Arithmetic>(&self, mut value: impl FnMut(Symbol) -> A) -> Vec<A> {
        self.0.evaluate(|variable| value(Symbol::new(variable)))
    }

    /// One formula's value. `known` starts empty, and keeps the steps that later calls with the same variables can share.
    pub fn evaluate_one<R: Registers>(
        &self,
        index: usize,
        registers: &mut R,
        known: &mut Vec<Option<R::Value>>,
        value: impl Fn(Symbol) -> R::Value,
    ) -> R::Value {
        self.0.evaluate_one(index, registers, known, &|variable| value(Symbol::new(variable)))
    }
}
