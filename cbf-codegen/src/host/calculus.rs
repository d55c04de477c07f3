//! A model's formulas, their derivatives, and their values.

use crate::algebra::{self, Arithmetic, Expr, Graph, Kind, Registers, Variable, Zeroness};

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
    /// `t`, in the scenario.
    Time,
    /// An input at another instant, in a derived formula. Copies count from 1.
    InputCopy(u8, usize),
    /// A disturbance at another instant, likewise.
    DisturbanceCopy(u8, usize),
    /// In a frozen formula: any value that a state takes on the tube.
    StateOnTube(usize),
    /// The same for a single parameter.
    ParameterOnTube(usize),
    /// The same for a field.
    FieldOnTube(usize),
    /// In a placement: a coordinate of the point.
    Coordinate(usize),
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
            Kind::Region => Self::StateOnTube(index),
            Kind::Given => Self::ParameterOnTube(index),
            Kind::GivenField => Self::FieldOnTube(index),
            Kind::Rate => Self::Coordinate(index),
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
            Self::StateOnTube(index) => Kind::Region.at(index),
            Self::ParameterOnTube(index) => Kind::Given.at(index),
            Self::FieldOnTube(index) => Kind::GivenField.at(index),
            Self::Coordinate(index) => Kind::Rate.at(index),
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
        let gradient = self.0.gradient(term.0, &|variable| wanted(Symbol::new(variable))).0;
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

    /// Smooth formulas, one of whose choices equals `terms` at each point of a tube. Each test of a piece is taken over
    /// that whole tube, and with copy 2 of the disturbances. Formulas of different instants need different tags.
    pub fn frozen(&mut self, terms: &[Term], tag: u8, moves: impl Fn(Symbol) -> bool) -> Vec<Term> {
        let anywhere = |variable: Variable| {
            let kind = match variable.kind {
                Kind::State => Kind::Region,
                Kind::Disturbance(_) => Kind::Disturbance(2),
                Kind::Parameter if moves(Symbol::new(variable)) => Kind::Given,
                Kind::Field if moves(Symbol::new(variable)) => Kind::GivenField,
                _ => return None,
            };
            Some((variable, kind.at(variable.index)))
        };
        let pairs: Vec<_> = self.0.variables(&exprs(terms)).into_iter().filter_map(anywhere).collect();
        let anywhere = pairs.into_iter().map(|(variable, lifted)| (variable, self.0.variable(lifted))).collect();
        self::terms(&self.0.frozen(&exprs(terms), tag, &anywhere))
    }

    /// Whether any of `terms` has a kink or a jump.
    pub fn has_pieces(&self, terms: &[Term]) -> bool {
        self.0.has_pieces(&exprs(terms))
    }

    /// What decides where `terms` jump. A derivative that vanishes shows them to be constant only if these are too.
    pub fn jump_arguments(&self, terms: &[Term]) -> Vec<Term> {
        self::terms(&self.0.jump_arguments(&exprs(terms)))
    }

    /// `term` ≥ 0 as lists, in each of which some formula is not negative.
    pub fn clauses(&mut self, term: Term) -> Vec<Vec<Term>> {
        self.0.clauses(term.0).map_or(vec![vec![term]], |clauses| clauses.iter().map(|clause| terms(clause)).collect())
    }

    /// The rates of `terms` when some variables move at the given rates. They hold between kinks and jumps.
    pub fn derivative(&mut self, terms: &[Term], rates: &[(Symbol, Term)]) -> Vec<Term> {
        self::terms(&self.0.derivative(&exprs(terms), &mut |_, variable| lookup(rates, variable).unwrap_or(Expr::ZERO)))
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

pub(super) fn terms(exprs: &[Expr]) -> Vec<Term> {
    exprs.iter().copied().map(Term).collect()
}

fn exprs(terms: &[Term]) -> Vec<Expr> {
    terms.iter().map(|term| term.0).collect()
}

/// Formulas that are evaluated together, and need no [`Calculus`] for that.
#[derive(Clone, Debug, Default)]
pub struct Formulas(pub(super) algebra::Formulas);

impl Formulas {
    /// Each formula's value, given each variable's.
    pub fn evaluate<A: Arithmetic>(&self, mut value: impl FnMut(Symbol) -> A) -> Vec<A> {
        self.0.evaluate(|variable| value(Symbol::new(variable)))
    }

    /// How many steps that takes.
    pub fn steps(&self) -> usize {
        self.0.steps()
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
