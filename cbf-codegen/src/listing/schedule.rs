//! From items to a routine: their order, and a register for each that is free again after its last reader.

use rustc_hash::FxHashMap;

use super::items::{Id, Item, walk};
use crate::algebra::Expr;
use crate::runtime::affine::{Node, Shape};

/// The items that are in registers.
#[derive(Clone, Default)]
pub(super) struct Held {
    pub(super) registers: FxHashMap<Id, usize>,
    free: Vec<usize>,
    /// How many registers have been used.
    pub(super) count: usize,
}

/// A routine without its factors.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Code {
    pub(super) nodes: Vec<Node>,
    pub(super) terms: Vec<(Shape, [u16; 2])>,
    pub(super) results: Vec<u16>,
}

impl Held {
    /// These items, in the first registers.
    pub(super) fn of(ids: impl IntoIterator<Item = Id>) -> Self {
        let registers: FxHashMap<Id, usize> = ids.into_iter().zip(0..).collect();
        Self { count: registers.len(), registers, free: Vec::new() }
    }

    /// A routine for `results`, with its factors. They stay held, as do all that were held before and any for which `stays` holds.
    /// A register beyond `u16` is cut short, so the caller must check `count`.
    pub(super) fn compute(&mut self, items: &[Item], results: &[Id], stays: &dyn Fn(Id) -> bool) -> (Code, Vec<Expr>) {
        let [order, _] = walk(items, results, &|id| self.registers.contains_key(&id));
        let mut last_readers: FxHashMap<Id, Id> = order.iter().filter(|&&id| !stays(id)).map(|&id| (id, id)).collect();
        results.iter().for_each(|result| _ = last_readers.remove(result));
        for &id in &order {
            items[id].operands().for_each(|operand| _ = last_readers.entry(operand).and_modify(|reader| *reader = id));
        }
        let (mut code, mut factors) = (Code::default(), Vec::new());
        for id in order {
            let Item::Computed(operation, parts) = &items[id] else { unreachable!("every variable is held") };
            for part in parts {
                let registers =
                    part.operands.map_or([0; 2], |operands| operands.map(|operand| self.registers[&operand] as u16));
                code.terms.push((part.shape, registers));
                factors.push(part.factor);
            }
            let target = self.free.pop().unwrap_or(self.count);
            self.count = self.count.max(target + 1);
            self.registers.insert(id, target);
            code.nodes.push(Node(*operation, target as u16, parts.len() as u8));
            for operand in items[id].operands().filter(|operand| last_readers.get(operand) == Some(&id)) {
                self.free.extend(self.registers.remove(&operand));
            }
        }
        code.results = results.iter().map(|result| self.registers[result] as u16).collect();
        (code, factors)
    }
}
