//! The runtime's `Listing`, owned, and with every number held in an `f64`.

use super::items::{Id, Item};
use super::schedule::{Code, Held};
use super::templates::{Filling, Pattern};
use crate::runtime::large::{Contents, Family, Node, Routine, Sheet, Template, Term};
use crate::tape::Literal;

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
    /// The most slots in a template, and the most terms.
    pub widest: [usize; 2],
    /// The parameters and fields, with every family full.
    pub givens: usize,
}

/// Appends `more`, and gives its range.
fn append<T>(list: &mut Vec<T>, more: impl IntoIterator<Item = T>) -> [usize; 2] {
    let first = list.len();
    list.extend(more);
    [first, list.len()]
}

/// The shared values that any barrier reads.
pub(super) fn operands(templates: &[(Pattern, Vec<Filling>)]) -> Vec<Id> {
    templates.iter().flat_map(|(_, fillings)| fillings).flat_map(|filling| &filling.operands).copied().collect()
}

impl Tables {
    /// The runtime's `Registers`, `Chunks`, `Slots` and `Givens`.
    pub fn sizes(&self) -> [usize; 4] {
        let registers = self.contents.scratch + self.widest[0];
        [registers, registers * self.contents.chunks, self.widest[0].max(self.widest[1]), self.givens]
    }

    pub fn templates_of(&self, sheet: &Sheet) -> &[Template] {
        &self.templates[sheet.templates[0]..sheet.templates[1]]
    }

    /// The terms in every condition, with every family full, and those in the rates.
    pub fn operations(&self) -> (usize, usize) {
        let (terms, sheet) = (|routine: &Routine| routine.terms[1] - routine.terms[0], &self.contents.conditions);
        let own = self.templates_of(sheet).iter().map(|own| self.places(own) * terms(&own.routine));
        (terms(&sheet.shared) + own.sum::<usize>(), terms(&self.contents.rates))
    }

    pub fn places(&self, template: &Template) -> usize {
        template.barriers * template.family.map_or(1, |family| self.families[family].members.capacity)
    }

    pub(super) fn routine(&mut self, code: &Code, factors: &[Literal]) -> Routine {
        let terms = code.terms.iter().zip(factors).map(|(&(shape, [a, b]), factor)| Term(shape, factor.value(), a, b));
        Routine {
            nodes: append(&mut self.nodes, code.nodes.iter().copied()),
            terms: append(&mut self.terms, terms),
            results: append(&mut self.indices, code.results.iter().copied()),
        }
    }

    /// A sheet whose shared routine goes on from `held`.
    pub(super) fn sheet(&mut self, items: &[Item], mut held: Held, templates: &[(Pattern, Vec<Filling>)]) -> Sheet {
        let (code, factors) = held.compute(items, &operands(templates), |_| false);
        let shared = self.routine(&Code { results: Vec::new(), ..code }, &factors);
        self.contents.scratch = self.contents.scratch.max(held.count);
        let templates: Vec<Template> = templates.iter().map(|(pattern, fillings)| self.template(pattern, fillings, &held)).collect();
        Sheet { shared, templates: append(&mut self.templates, templates) }
    }

    fn template(&mut self, pattern: &Pattern, fillings: &[Filling], held: &Held) -> Template {
        let terms = pattern.code.terms.len();
        self.widest = [self.widest[0].max(pattern.slots), self.widest[1].max(terms)];
        let row = |filling: &Filling| {
            let operands = filling.operands.iter().map(|operand| held.registers[operand]);
            [filling.place].into_iter().chain(operands).map(|index| index as u16).collect::<Vec<_>>()
        };
        let factors = (0..terms).flat_map(|term| fillings.iter().map(move |filling| filling.factors[term].value()));
        Template {
            routine: self.routine(&pattern.code, &vec![Literal::new(0.0); terms]),
            barriers: fillings.len(),
            operands: pattern.operands,
            rows: append(&mut self.indices, fillings.iter().flat_map(row))[0],
            factors: append(&mut self.factors, factors)[0],
            family: pattern.family,
            fields: append(&mut self.indices, pattern.fields.iter().copied()),
        }
    }
}
