//! A model's formulas, with the derivatives along the flow that the proofs need.

use std::collections::BTreeSet;
use std::sync::Mutex;

use cbf_codegen::Error;
use cbf_codegen::host::{Calculus, CompiledModel, Description, Formulas, Symbol, Term};

/// Formulas that are evaluated at the same points share a sheet, and so their common steps.
#[derive(Clone, Copy, PartialEq)]
pub enum Sheet {
    Motion,
    SafeSet,
    Flow,
}

#[derive(Clone, Copy)]
pub struct Formula {
    pub sheet: Sheet,
    pub index: usize,
    pub term: Term,
}

/// A function P with its derivatives Q and S along the flow, as in docs/guarantee.md.
/// Each derivative has a fresh copy of the input and the disturbance, since those may jump.
pub struct Flow {
    pub value: Formula,
    pub rate: Formula,
    pub bend: Formula,
    /// What Q and S gain when their newest input is replaced by copy 3, the previous input.
    pub lags: [Formula; 2],
}

pub struct Barrier {
    pub family: Option<usize>,
    /// s₀ … sᵣ₋₁, each without its constant factor.
    pub stages: Vec<Formula>,
    /// The guards of h, and those with the guards of its class-K function.
    pub h_guards: Vec<Formula>,
    pub guards: Vec<Formula>,
    /// The variables in its stages and the guards of h.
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

pub struct System {
    pub model: Description,
    pub sheets: [Formulas; 3],
    pub rates: Vec<Guarded>,
    pub barriers: Vec<Barrier>,
    pub ensures: Vec<Guarded>,
    pub backup: Option<Vec<Guarded>>,
    pub limits: Vec<Guarded>,
    /// It knows every term above.
    pub calculus: Mutex<Calculus>,
}

struct Writer {
    calculus: Calculus,
    sheets: [Vec<Term>; 3],
    /// Each state with its rate, for copies 1 and 2.
    flows: [Vec<(Symbol, Term)>; 2],
    inputs: usize,
}

impl Writer {
    fn new(compiled: &CompiledModel) -> Self {
        let (model, mut calculus) = (compiled.description(), compiled.calculus());
        let flows = [1, 2].map(|copy| {
            let inputs = (0..model.inputs.len()).map(|index| (Symbol::Input(index), Symbol::InputCopy(copy, index)));
            let gusts = (0..model.disturbances.len())
                .map(|index| (Symbol::Disturbance(index), Symbol::DisturbanceCopy(copy, index)));
            let copies: Vec<_> = inputs.chain(gusts).map(|(symbol, copy)| (symbol, calculus.variable(copy))).collect();
            (0..).map(Symbol::State).zip(calculus.substitute(&compiled.terms().dynamics, &copies)).collect()
        });
        Self { calculus, sheets: Default::default(), flows, inputs: model.inputs.len() }
    }

    fn write(&mut self, sheet: Sheet, term: Term) -> Formula {
        self.sheets[sheet as usize].push(term);
        Formula { sheet, index: self.sheets[sheet as usize].len() - 1, term }
    }

    fn write_all(&mut self, sheet: Sheet, terms: &[Term]) -> Vec<Formula> {
        terms.iter().map(|&term| self.write(sheet, term)).collect()
    }

    fn symbols(&self, terms: &[&[Term]]) -> BTreeSet<Symbol> {
        self.calculus.symbols(&terms.concat()).into_iter().collect()
    }

    fn guarded(&mut self, sheet: Sheet, value: Term, guards: &[Term]) -> Guarded {
        Guarded {
            value: self.write(sheet, value),
            guards: self.write_all(sheet, guards),
            symbols: self.symbols(&[&[value], guards]),
        }
    }

    /// `term` is affine in that copy of the input, so its derivative along a change is what the change adds.
    fn lag(&mut self, term: Term, copy: u8) -> Term {
        let change = |input: usize| {
            let [previous, present] = [3, copy].map(|copy| self.calculus.variable(Symbol::InputCopy(copy, input)));
            (Symbol::InputCopy(copy, input), self.calculus.subtract(previous, present))
        };
        let changes: Vec<_> = (0..self.inputs).map(change).collect();
        self.calculus.derivative(&[term], &changes)[0]
    }

    fn flow(&mut self, function: Term, has_lag: bool) -> Flow {
        let value = self.calculus.unscaled(function);
        let rate = self.calculus.derivative(&[value], &self.flows[0])[0];
        let bend = self.calculus.derivative(&[rate], &self.flows[1])[0];
        let lags = [(rate, 1), (bend, 2)].map(|(term, copy)| if has_lag { self.lag(term, copy) } else { Term::ZERO });
        let [value, rate, bend, first, second] =
            [value, rate, bend, lags[0], lags[1]].map(|term| self.write(Sheet::Flow, term));
        Flow { value, rate, bend, lags: [first, second] }
    }
}

impl System {
    pub fn new(compiled: &CompiledModel) -> Result<Self, Error> {
        let (model, terms, mut writer) = (compiled.description().clone(), compiled.terms(), Writer::new(compiled));
        let rates = terms.dynamics.iter().zip(&terms.dynamics_guards);
        let rates: Vec<Guarded> = rates.map(|(&rate, guards)| writer.guarded(Sheet::Motion, rate, guards)).collect();
        let mut barriers = Vec::new();
        for (barrier, terms) in model.barriers.iter().zip(&terms.barriers) {
            let stages: Vec<Term> = terms.stages.iter().map(|&stage| writer.calculus.unscaled(stage)).collect();
            barriers.push(Barrier {
                family: barrier.family,
                symbols: writer.symbols(&[&stages, &terms.h_guards]),
                influences: influences(&rates, writer.symbols(&[&stages, &[terms.condition], &terms.guards])),
                stages: writer.write_all(Sheet::SafeSet, &stages),
                h_guards: writer.write_all(Sheet::SafeSet, &terms.h_guards),
                guards: writer.write_all(Sheet::SafeSet, &terms.guards),
                condition: writer.flow(terms.condition, model.delay > 0.0),
                last: writer.flow(stages[stages.len() - 1], false),
            });
            writer.calculus.checkpoint().map_err(Error::new)?;
        }
        let ensures = terms.ensures.iter().map(|(value, guards)| {
            let value = writer.calculus.unscaled(*value);
            writer.guarded(Sheet::SafeSet, value, guards)
        });
        let ensures = ensures.collect();
        let backup = terms.backup.as_ref().map(|formulas| {
            formulas.iter().map(|(value, guards)| writer.guarded(Sheet::Motion, *value, guards)).collect()
        });
        let limits = terms.limits.iter().map(|&limit| writer.guarded(Sheet::Motion, limit, &[])).collect();
        writer.calculus.checkpoint().map_err(Error::new)?;
        let sheets = writer.sheets.each_ref().map(|terms| writer.calculus.formulas(terms));
        Ok(Self { model, sheets, rates, barriers, ensures, backup, limits, calculus: Mutex::new(writer.calculus) })
    }

    /// `symbols`, and all that can affect them along the flow.
    pub fn influences(&self, symbols: impl IntoIterator<Item = Symbol>) -> BTreeSet<Symbol> {
        influences(&self.rates, symbols)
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

fn influences(rates: &[Guarded], symbols: impl IntoIterator<Item = Symbol>) -> BTreeSet<Symbol> {
    let (mut seen, mut pending) = (BTreeSet::new(), Vec::from_iter(symbols));
    while let Some(symbol) = pending.pop() {
        if let (true, Symbol::State(state)) = (seen.insert(symbol), symbol) {
            pending.extend(&rates[state].symbols);
        }
    }
    seen
}

/// The indices of the states among `symbols`.
pub fn states(symbols: &BTreeSet<Symbol>) -> Vec<usize> {
    symbols.iter().filter_map(|symbol| if let Symbol::State(index) = *symbol { Some(index) } else { None }).collect()
}
