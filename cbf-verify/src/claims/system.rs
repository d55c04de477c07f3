//! A model's formulas, with the derivatives along the flow that the proofs need.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Mutex;

use cbf_codegen::host::{Calculus, Declared, Description, Formulas, Symbol, Term};

/// Formulas that are evaluated at the same points share a set, and so their common steps.
#[derive(Clone, Copy, PartialEq)]
pub enum FormulaSet {
    Motion,
    SafeSet,
    Flow,
}

#[derive(Clone, Copy)]
pub struct Formula {
    pub set: FormulaSet,
    pub index: usize,
    pub term: Term,
}

/// A function P with its derivatives Q and S along the flow, as in docs/guarantee.md.
/// Each derivative has a fresh copy of the input and the disturbance, since those may jump.
pub struct Flow {
    pub value: Formula,
    /// P with its pieces frozen, if Q is the derivative of that. Q always has its pieces frozen.
    pub frozen: Formula,
    pub rate: Formula,
    pub bend: Formula,
    /// What Q and S gain when their newest input is replaced by copy 3, the previous input.
    pub lags: [Formula; 2],
}

pub struct Barrier {
    pub family: Option<usize>,
    /// If it is one of several of which any will do: their indices.
    pub union: Option<Range<usize>>,
    /// s₀ … sᵣ₋₁, each without its constant factor.
    pub stages: Vec<Formula>,
    /// The guards of h, and those with the guards of its class-K function.
    pub h_guards: Vec<Formula>,
    pub guards: Vec<Formula>,
    /// The variables in its stages and the guards of h, and in those of the other alternatives of its union.
    pub symbols: BTreeSet<Symbol>,
    /// Those that can affect it along the flow.
    pub influences: BTreeSet<Symbol>,
    /// The flows of ξ, and of the last stage.
    pub condition: Flow,
    pub last: Flow,
}

/// A formula that holds only where its guards are smooth.
pub struct Guarded {
    pub value: Formula,
    pub guards: Vec<Formula>,
    pub symbols: BTreeSet<Symbol>,
}

/// A limit that holds a state or a parameter.
pub struct VaryingLimit {
    pub room: Guarded,
    pub flow: Flow,
    pub influences: BTreeSet<Symbol>,
}

/// How a parameter moves, or a field of a family.
pub struct Drift {
    pub symbol: Symbol,
    pub family: Option<usize>,
    pub rate: Guarded,
}

pub struct System {
    pub model: Description,
    /// Whether its filter is that of a large model.
    pub is_listed: bool,
    pub sets: [Formulas; 3],
    pub rates: Vec<Guarded>,
    pub barriers: Vec<Barrier>,
    pub ensures: Vec<Guarded>,
    pub backup: Option<Vec<Guarded>>,
    pub limits: Vec<Guarded>,
    pub varying_limits: Vec<VaryingLimit>,
    pub drifts: Vec<Drift>,
    /// For each of the model's spheres, 1 less its squared length. That is 0 at every true state.
    pub spheres: Vec<Guarded>,
    /// It knows every term above.
    pub calculus: Mutex<Calculus>,
}

/// The declaration of a parameter, or of a field of `family`.
pub fn declared(model: &Description, symbol: Symbol, family: Option<usize>) -> Option<&Declared> {
    match symbol {
        Symbol::Parameter(index) => model.parameters.get(index),
        Symbol::Field(index) => model.families[family?].fields.get(index),
        _ => None,
    }
}

/// What makes one variable matter to another.
pub(super) struct Ties<'a> {
    pub(super) rates: &'a [Guarded],
    pub(super) drifts: &'a [Drift],
    pub(super) spheres: &'a [Guarded],
}

impl Ties<'_> {
    pub(super) fn closure(&self, symbols: impl IntoIterator<Item = Symbol>, family: Option<usize>) -> BTreeSet<Symbol> {
        let (mut seen, mut pending) = (BTreeSet::new(), Vec::from_iter(symbols));
        while let Some(symbol) = pending.pop() {
            match (seen.insert(symbol), symbol) {
                (false, _) => {}
                (true, Symbol::State(state)) => {
                    let spheres = self.spheres.iter().filter(|sphere| sphere.symbols.contains(&symbol));
                    pending.extend(spheres.chain([&self.rates[state]]).flat_map(|own| &own.symbols));
                }
                (true, _) => pending.extend(drift(self.drifts, symbol, family).iter().flat_map(|rate| &rate.symbols)),
            }
        }
        seen
    }
}

fn drift(drifts: &[Drift], symbol: Symbol, family: Option<usize>) -> Option<&Guarded> {
    drifts
        .iter()
        .find(|own| own.symbol == symbol && own.family.is_none_or(|own| Some(own) == family))
        .map(|drift| &drift.rate)
}

impl System {
    /// `symbols`, and all that can affect them along the flow. None may be a field.
    pub fn influences(&self, symbols: impl IntoIterator<Item = Symbol>) -> BTreeSet<Symbol> {
        Ties { rates: &self.rates, drifts: &self.drifts, spheres: &self.spheres }.closure(symbols, None)
    }

    /// The rate of a parameter that moves, or of such a field of `family`.
    pub fn drift(&self, symbol: Symbol, family: Option<usize>) -> Option<&Guarded> {
        drift(&self.drifts, symbol, family)
    }

    /// All that can affect a limit that varies.
    pub fn limiting(&self) -> BTreeSet<Symbol> {
        self.varying_limits.iter().flat_map(|limit| &limit.influences).copied().collect()
    }

    /// The inputs among `symbols`, with those that a chain of limits ties to them; and those limits.
    pub fn tied_inputs(&self, symbols: &BTreeSet<Symbol>) -> (Vec<usize>, Vec<&Guarded>) {
        let (mut symbols, mut limits) = (symbols.clone(), Vec::new());
        let mut others: Vec<&Guarded> = self.limits.iter().collect();
        while let Some(place) = others.iter().position(|limit| !limit.symbols.is_disjoint(&symbols)) {
            symbols.extend(&others[place].symbols);
            limits.push(others.remove(place));
        }
        ((0..self.model.inputs.len()).filter(|&input| symbols.contains(&Symbol::Input(input))).collect(), limits)
    }
}

/// The indices of the states among `symbols`.
pub fn states(symbols: &BTreeSet<Symbol>) -> Vec<usize> {
    symbols.iter().filter_map(|symbol| if let Symbol::State(index) = *symbol { Some(index) } else { None }).collect()
}
