//! The runtime's `Listing`, owned, and with every number held in an `f64`.

use super::items::{Id, Item};
use super::schedule::{Code, Held};
use super::templates::{Filling, Pattern};
use crate::algebra::Expr;
use crate::runtime::affine::manoeuvre::Backup;
use crate::runtime::affine::{BarrierRoutines, Contents, Family, LONGEST_ADJOINT_TAPE, Node, Routine, Template, Term};

#[derive(Clone, Debug, Default)]
pub struct Tables {
    pub contents: Contents,
    pub nodes: Vec<Node>,
    pub terms: Vec<Term<f64>>,
    pub templates: Vec<Template>,
    pub factors: Vec<f64>,
    pub indices: Vec<u16>,
    pub families: Vec<Family>,
    pub symbols: Vec<u16>,
    /// A centre and a radius.
    pub disturbances: Vec<[f64; 2]>,
    pub backups: Vec<Backup>,
    pub numbers: Vec<f64>,
    /// The most slots in a template, and the most terms.
    pub widest: [usize; 2],
    /// The parameters and fields, with every family full.
    pub givens: usize,
}

/// Gives the float nearest a rational.
pub(super) type Round<'a> = &'a dyn Fn(Expr) -> f64;

/// Appends `more`, and gives its range.
pub fn append<T>(list: &mut Vec<T>, more: impl IntoIterator<Item = T>) -> [usize; 2] {
    let first = list.len();
    list.extend(more);
    [first, list.len()]
}

/// A mark for each node, and two for each term at most.
fn adjoint_tape(Routine { nodes, terms, .. }: &Routine) -> usize {
    nodes[1] - nodes[0] + 2 * (terms[1] - terms[0])
}

/// The shared values that any barrier reads.
pub(super) fn operands(templates: &[(Pattern, Vec<Filling>)]) -> Vec<Id> {
    templates.iter().flat_map(|(_, fillings)| fillings).flat_map(|filling| &filling.operands).copied().collect()
}

impl Tables {
    /// The runtime's `Registers`, `Chunks`, `Slots`, `Givens` and `Adjoints`.
    pub fn sizes(&self) -> [usize; 5] {
        let (registers, Contents { chunks, rates, .. }) = (self.contents.scratch + self.widest[0], self.contents);
        let has_trail = usize::from(self.contents.has_costly_rates());
        [
            registers,
            registers * (chunks + has_trail),
            self.widest[0].max(self.widest[1]),
            self.givens,
            has_trail * adjoint_tape(&rates),
        ]
    }

    /// Has the runtime tighten the remainders in these registers, after the rates.
    pub(super) fn tighten(&mut self, registers: impl IntoIterator<Item = usize>) {
        if adjoint_tape(&self.contents.rates) <= LONGEST_ADJOINT_TAPE {
            self.contents.deep = append(&mut self.indices, registers.into_iter().map(|register| register as u16));
        }
    }

    pub fn templates_of(&self, routines: &BarrierRoutines) -> &[Template] {
        &self.templates[routines.templates[0]..routines.templates[1]]
    }

    /// The terms in every condition, with every family full, and those in the rates.
    pub fn operations(&self) -> (usize, usize) {
        let (terms, routines) = (|routine: &Routine| routine.terms[1] - routine.terms[0], &self.contents.conditions);
        let own = self.templates_of(routines).iter().map(|own| self.places(own) * terms(&own.routine));
        (terms(&routines.shared) + own.sum::<usize>(), terms(&self.contents.rates))
    }

    pub fn places(&self, template: &Template) -> usize {
        template.barriers * template.family.map_or(1, |family| self.families[family].members.capacity)
    }

    pub(super) fn routine(&mut self, code: &Code, factors: impl IntoIterator<Item = f64>) -> Routine {
        let terms = code.terms.iter().zip(factors).map(|(&(shape, [a, b]), factor)| Term(shape, factor, a, b));
        Routine {
            nodes: append(&mut self.nodes, code.nodes.iter().copied()),
            terms: append(&mut self.terms, terms),
            results: append(&mut self.indices, code.results.iter().copied()),
        }
    }

    /// A routines whose shared routine goes on from `held`.
    pub(super) fn routines(
        &mut self,
        items: &[Item],
        mut held: Held,
        templates: &[(Pattern, Vec<Filling>)],
        round: Round,
    ) -> BarrierRoutines {
        let (code, factors) = held.compute(items, &operands(templates), &|_| false);
        let shared = self.routine(&Code { results: Vec::new(), ..code }, factors.into_iter().map(round));
        self.contents.scratch = self.contents.scratch.max(held.count);
        let templates: Vec<Template> =
            templates.iter().map(|(pattern, fillings)| self.template(pattern, fillings, &held, round)).collect();
        BarrierRoutines { shared, templates: append(&mut self.templates, templates) }
    }

    fn template(&mut self, pattern: &Pattern, fillings: &[Filling], held: &Held, round: Round) -> Template {
        let terms = pattern.code.terms.len();
        self.widest = [self.widest[0].max(pattern.slots), self.widest[1].max(terms)];
        let places = fillings.iter().map(|filling| filling.place);
        let operands = (0..pattern.operands)
            .flat_map(|row| fillings.iter().map(move |filling| held.registers[&filling.operands[row]]));
        let factors = (0..terms).flat_map(|term| fillings.iter().map(move |filling| round(filling.factors[term])));
        let common = |term: usize| {
            let first = fillings[0].factors[term];
            if fillings.iter().all(|filling| filling.factors[term] == first) { round(first) } else { f64::NAN }
        };
        Template {
            routine: self.routine(&pattern.code, (0..terms).map(common)),
            barriers: fillings.len(),
            operands: pattern.operands,
            rows: append(&mut self.indices, places.chain(operands).map(|index| index as u16))[0],
            factors: append(&mut self.factors, factors)[0],
            family: pattern.family,
            fields: append(&mut self.indices, pattern.fields.iter().copied()),
        }
    }
}
