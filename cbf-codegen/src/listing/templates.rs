//! Splits the barriers' formulas into what they share, and templates for what is left of each.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::items::walk;
use super::items::{Id, Item, Items, Summand};
use super::schedule::{Code, Held};
use crate::algebra::Expr;
use crate::runtime::affine::Operation;

/// One barrier's formulas.
pub(super) struct Entry {
    pub(super) place: usize,
    pub(super) family: Option<usize>,
    pub(super) results: Vec<Id>,
}

/// What barriers must have in common to share a template.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Pattern {
    pub(super) code: Code,
    pub(super) family: Option<usize>,
    pub(super) operands: usize,
    pub(super) fields: Vec<u16>,
    pub(super) slots: usize,
}

/// One barrier of a template.
pub(super) struct Filling {
    pub(super) place: usize,
    pub(super) operands: Vec<Id>,
    pub(super) factors: Vec<Expr>,
}

/// Who reads an item.
#[derive(Clone, Copy, PartialEq)]
enum Readers {
    Nobody,
    Only(usize),
    Several,
}

/// For each item, whether a template computes it: if it has a field, or else serves one place alone and is not `known`.
fn locals(items: &Items, entries: &[Entry], is_known: &dyn Fn(Id) -> bool) -> Vec<bool> {
    let mut readers = vec![Readers::Nobody; items.items.len()];
    let add = |readers: &mut Readers, more: Readers| {
        *readers = if [Readers::Nobody, more].contains(readers) { more } else { Readers::Several };
    };
    for (index, entry) in entries.iter().enumerate() {
        let own = if entry.family.is_some() { Readers::Several } else { Readers::Only(index) };
        entry.results.iter().for_each(|&result| add(&mut readers[result], own));
    }
    for (id, item) in items.items.iter().enumerate().rev() {
        if let own @ (Readers::Only(_) | Readers::Several) = readers[id] {
            item.operands().for_each(|operand| add(&mut readers[operand], own));
        }
    }
    let is_local = |(id, readers)| items.has_field[id] || (matches!(readers, Readers::Only(_)) && !is_known(id));
    readers.into_iter().enumerate().map(is_local).collect()
}

/// The items with the terms of each local sum ordered by their form, so that like barriers come out alike.
fn in_standard_order(items: &[Item], is_local: &[bool]) -> Vec<Item> {
    let (mut items, mut forms) = (items.to_vec(), Vec::<u64>::new());
    for (item, &is_local) in items.iter_mut().zip(is_local) {
        let form =
            |part: &Summand| (part.shape as u8, part.operands.map(|operands| operands.map(|operand| forms[operand])));
        let own = match item {
            _ if !is_local => 0,
            Item::Variable(variable) => FxBuildHasher.hash_one(*variable),
            Item::Computed(operation, parts) => {
                if *operation == Operation::Sum {
                    parts
                        .iter_mut()
                        .flat_map(|part| &mut part.operands)
                        .for_each(|operands| operands.sort_by_key(|&operand| forms[operand]));
                    parts.sort_by_key(form);
                }
                FxBuildHasher.hash_one((*operation, parts.iter().map(form).collect::<Vec<_>>()))
            }
        };
        forms.push(own);
    }
    items
}

/// Each template with its barriers. An item that `is_known` has been computed before.
pub(super) fn templates(
    items: &Items,
    entries: &[Entry],
    is_known: &dyn Fn(Id) -> bool,
) -> Vec<(Pattern, Vec<Filling>)> {
    let is_local = locals(items, entries, is_known);
    let field = |id: Id| match items.items[id] {
        Item::Variable(variable) if items.has_field[id] => Some(variable.index as u16),
        _ => None,
    };
    let sorted = &in_standard_order(&items.items, &is_local);
    let (mut templates, mut known) = (Vec::new(), FxHashMap::default());
    for entry in entries {
        let [_, ends] = walk(sorted, &entry.results, &|id| !is_local[id] || field(id).is_some());
        let (fields, operands): (Vec<Id>, Vec<Id>) = ends.into_iter().partition(|&id| field(id).is_some());
        let mut held = Held::of(operands.iter().chain(&fields).copied());
        let (code, factors) = held.compute(sorted, &entry.results, &|_| false);
        let fields = fields.into_iter().filter_map(field).collect();
        let pattern = Pattern { code, family: entry.family, operands: operands.len(), fields, slots: held.count };
        let index = *known.entry(pattern).or_insert_with_key(|pattern| {
            templates.push((pattern.clone(), Vec::new()));
            templates.len() - 1
        });
        templates[index].1.push(Filling { place: entry.place, operands, factors });
    }
    templates
}
