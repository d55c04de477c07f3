//! Derives the formulas of a [`System`], and puts each on its set.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::sync::Mutex;

use cbf_codegen::Error;
use cbf_codegen::host::{self, Calculus, CompiledModel, Symbol, Term};

use super::system::{Barrier, Drift, Flow, Formula, FormulaSet, Guarded, System, Ties, VaryingLimit, declared};

/// All that moves, each with its rate.
type Motion = Vec<(Symbol, Term)>;

struct Writer<'a> {
    compiled: &'a CompiledModel,
    calculus: Calculus,
    sets: [Vec<Term>; 3],
    /// For each family: all that moves with its rate, for copies 1 and 2. Then copy 1 again, frozen.
    flows: BTreeMap<Option<usize>, Rc<[Motion; 3]>>,
}

impl Writer<'_> {
    fn frozen(&mut self, terms: &[Term], tag: u8, family: Option<usize>) -> Vec<Term> {
        let model = self.compiled.description();
        self.calculus.frozen(terms, tag, |symbol| {
            declared(model, symbol, family).is_some_and(|own| own.moves || own.error > 0.0)
        })
    }

    fn flows(&mut self, family: Option<usize>) -> Rc<[Motion; 3]> {
        if !self.flows.contains_key(&family) {
            let (model, terms) = (self.compiled.description(), self.compiled.terms());
            let drifts =
                terms.parameter_rates.iter().chain(family.iter().flat_map(|&family| &terms.field_rates[family]));
            let moving = (0..)
                .map(Symbol::State)
                .zip(terms.dynamics.iter().copied())
                .chain(drifts.map(|(symbol, rate)| (*symbol, rate.0)));
            let (symbols, rates): (Vec<Symbol>, Vec<Term>) = moving.unzip();
            let [first, second] = [1, 2].map(|copy| {
                let inputs =
                    (0..model.inputs.len()).map(|index| (Symbol::Input(index), Symbol::InputCopy(copy, index)));
                let gusts = (0..model.disturbances.len())
                    .map(|index| (Symbol::Disturbance(index), Symbol::DisturbanceCopy(copy, index)));
                let copies: Vec<_> =
                    inputs.chain(gusts).map(|(symbol, copy)| (symbol, self.calculus.variable(copy))).collect();
                self.calculus.substitute(&rates, &copies)
            });
            let frozen = self.frozen(&first, 1, family);
            self.flows.insert(
                family,
                Rc::new([first, second, frozen].map(|rates| symbols.iter().copied().zip(rates).collect())),
            );
        }
        Rc::clone(&self.flows[&family])
    }

    fn write(&mut self, set: FormulaSet, term: Term) -> Formula {
        self.sets[set as usize].push(term);
        Formula { set, index: self.sets[set as usize].len() - 1, term }
    }

    fn write_all(&mut self, set: FormulaSet, terms: &[Term]) -> Vec<Formula> {
        terms.iter().map(|&term| self.write(set, term)).collect()
    }

    fn symbols(&self, terms: &[&[Term]]) -> BTreeSet<Symbol> {
        self.calculus.symbols(&terms.concat()).into_iter().collect()
    }

    fn guarded(&mut self, set: FormulaSet, value: Term, guards: &[Term]) -> Guarded {
        Guarded {
            value: self.write(set, value),
            guards: self.write_all(set, guards),
            symbols: self.symbols(&[&[value], guards]),
        }
    }

    /// `term` is affine in that copy of the input, so its derivative along a change is what the change adds.
    fn lag(&mut self, term: Term, copy: u8) -> Term {
        let change = |input: usize| {
            let [previous, present] = [3, copy].map(|copy| self.calculus.variable(Symbol::InputCopy(copy, input)));
            (Symbol::InputCopy(copy, input), self.calculus.subtract(previous, present))
        };
        let changes: Vec<_> = (0..self.compiled.description().inputs.len()).map(change).collect();
        self.calculus.derivative(&[term], &changes)[0]
    }

    /// The flow of a condition, which may jump. So it is frozen first.
    fn flow(&mut self, function: Term, family: Option<usize>) -> Flow {
        let (value, flows) = (self.calculus.unscaled(function), self.flows(family));
        let frozen = self.frozen(&[value], 0, family)[0];
        let rate = self.calculus.derivative(&[frozen], &flows[2])[0];
        self.written_flow([value, frozen, rate], &flows[1], self.compiled.description().delay > 0.0)
    }

    /// That of a stage, which its guards keep continuous. So its value at the start is the true one.
    fn stage_flow(&mut self, stage: Term, family: Option<usize>) -> Flow {
        let flows = self.flows(family);
        let rate = self.calculus.derivative(&[stage], &flows[0]);
        let rate = self.frozen(&rate, 1, family)[0];
        self.written_flow([stage, stage, rate], &flows[1], false)
    }

    fn written_flow(&mut self, [value, frozen, rate]: [Term; 3], flow: &[(Symbol, Term)], has_lag: bool) -> Flow {
        let bend = self.calculus.derivative(&[rate], flow)[0];
        let lags = [(rate, 1), (bend, 2)].map(|(term, copy)| if has_lag { self.lag(term, copy) } else { Term::ZERO });
        let [value, frozen, rate, bend, first, second] =
            [value, frozen, rate, bend, lags[0], lags[1]].map(|term| self.write(FormulaSet::Flow, term));
        Flow { value, frozen, rate, bend, lags: [first, second] }
    }

    fn sphere(&mut self, states: &[usize]) -> Guarded {
        let parts: Vec<Term> = states.iter().map(|&state| self.calculus.variable(Symbol::State(state))).collect();
        let (one, square) =
            (self.calculus.ratio(1, 1), self.calculus.dot(&parts.iter().map(|&part| (part, part)).collect::<Vec<_>>()));
        let excess = self.calculus.subtract(one, square);
        self.guarded(FormulaSet::SafeSet, excess, &[])
    }

    fn barrier(&mut self, barrier: &host::Barrier, terms: &host::BarrierTerms, ties: &Ties) -> Barrier {
        let (family, all) = (barrier.family, &self.compiled.terms().barriers);
        let stages: Vec<Term> = terms.stages.iter().map(|&stage| self.calculus.unscaled(stage)).collect();
        let together = barrier.union.clone().map_or(std::slice::from_ref(terms), |union| &all[union]);
        Barrier {
            family,
            union: barrier.union.clone(),
            symbols: together.iter().flat_map(|own| self.symbols(&[&own.stages, &own.h_guards])).collect(),
            influences: ties.closure(self.symbols(&[&stages, &[terms.condition], &terms.guards]), family),
            stages: self.write_all(FormulaSet::SafeSet, &stages),
            h_guards: self.write_all(FormulaSet::SafeSet, &terms.h_guards),
            guards: self.write_all(FormulaSet::SafeSet, &terms.guards),
            condition: self.flow(terms.condition, family),
            last: self.stage_flow(stages[stages.len() - 1], family),
        }
    }
}

impl System {
    pub fn new(compiled: &CompiledModel) -> Result<Self, Error> {
        let (model, terms) = (compiled.description().clone(), compiled.terms());
        let mut writer =
            Writer { compiled, calculus: compiled.calculus(), sets: Default::default(), flows: BTreeMap::new() };
        let rates = terms.dynamics.iter().zip(&terms.dynamics_guards);
        let rates: Vec<Guarded> =
            rates.map(|(&rate, guards)| writer.guarded(FormulaSet::Motion, rate, guards)).collect();
        let of_fields = terms
            .field_rates
            .iter()
            .enumerate()
            .flat_map(|(family, rates)| rates.iter().map(move |rate| (Some(family), rate)));
        let drifts = terms.parameter_rates.iter().map(|rate| (None, rate)).chain(of_fields);
        let drifts: Vec<Drift> = drifts
            .map(|(family, (symbol, rate))| Drift {
                symbol: *symbol,
                family,
                rate: writer.guarded(FormulaSet::Motion, rate.0, &rate.1),
            })
            .collect();
        let spheres: Vec<Guarded> = model.spheres.iter().map(|states| writer.sphere(states)).collect();
        let (ties, mut barriers) = (Ties { rates: &rates, drifts: &drifts, spheres: &spheres }, Vec::new());
        for (barrier, terms) in model.barriers.iter().zip(&terms.barriers) {
            barriers.push(writer.barrier(barrier, terms, &ties));
            writer.calculus.checkpoint().map_err(Error::new)?;
        }
        let ensures = terms.ensures.iter().map(|(value, guards)| {
            let value = writer.calculus.unscaled(*value);
            writer.guarded(FormulaSet::SafeSet, value, guards)
        });
        let ensures = ensures.collect();
        let backup = terms.backup.as_ref().map(|formulas| {
            formulas.iter().map(|(value, guards)| writer.guarded(FormulaSet::Motion, *value, guards)).collect()
        });
        let limits = terms.limits.iter().map(|&limit| writer.guarded(FormulaSet::Motion, limit, &[])).collect();
        let varying_limits = terms.varying_limits.iter().map(|(value, guards)| {
            let room = writer.guarded(FormulaSet::Motion, *value, guards);
            VaryingLimit { flow: writer.flow(*value, None), influences: ties.closure(room.symbols.clone(), None), room }
        });
        let varying_limits = varying_limits.collect();
        writer.calculus.checkpoint().map_err(Error::new)?;
        let (sets, calculus) =
            (writer.sets.each_ref().map(|terms| writer.calculus.formulas(terms)), Mutex::new(writer.calculus));
        let is_listed = compiled.is_listed();
        Ok(Self {
            model,
            is_listed,
            sets,
            rates,
            barriers,
            ensures,
            backup,
            limits,
            varying_limits,
            drifts,
            spheres,
            calculus,
        })
    }
}
