//! Opens each sum that only one other reads into that one. A node costs the runtime as much as several terms.

use super::items::walk;
use super::items::{Id, Item, Items, Summand};
use crate::limits;
use crate::runtime::affine::{MOST_TERMS, Operation, Shape};

impl Items<'_> {
    /// Rewrites the items under `roots` in place. Each keeps its value.
    pub(super) fn merge(&mut self, roots: &[Id]) {
        let [order, _] = walk(&self.items, roots, &|_| false);
        let mut readers = vec![0; self.items.len()];
        roots.iter().for_each(|&root| readers[root] += 2);
        for parts in order.iter().map(|&id| self.items[id].parts()) {
            for (part, [first, second]) in parts.iter().filter_map(|part| Some((part, part.operands?))) {
                readers[first] += 1;
                readers[second] += usize::from(part.shape != Shape::Linear);
            }
        }
        for id in order {
            let Item::Computed(Operation::Sum, parts) = self.items[id].clone() else { continue };
            let mut merged = Vec::new();
            for (index, &part) in parts.iter().enumerate() {
                let room = MOST_TERMS - merged.len() - (parts.len() - index - 1);
                // What all members share stays outside their loop.
                let only = part
                    .operands
                    .map(|operand| operand[0])
                    .filter(|&own| readers[own] == 1 && self.has_field[own] == self.has_field[id]);
                merged.extend(only.and_then(|inner| self.opened(part, inner, room)).unwrap_or(vec![part]));
            }
            self.items[id] = Item::Computed(Operation::Sum, merged);
        }
    }

    /// The terms of `inner`, each times the factor of the `outer` term that reads it, if they fit.
    fn opened(&mut self, outer: Summand, inner: Id, room: usize) -> Option<Vec<Summand>> {
        let Item::Computed(Operation::Sum, parts) = self.items[inner].clone() else { return None };
        let scaled = |part: Summand| {
            let bits = |part: Summand| {
                [self.graph.scale(part.factor).numer(), self.graph.scale(part.factor).denom()].map(|own| own.bits())
            };
            let is_short = bits(part).into_iter().chain(bits(outer)).all(|bits| bits < limits::NUMBER_BITS / 2);
            let factor = is_short.then(|| self.graph.multiply(part.factor, outer.factor))?;
            let factor = if part.shape == Shape::Radius { self.graph.split_size(factor).0 } else { factor };
            self.is_moderate(factor).then_some(Summand { factor, ..part })
        };
        (outer.shape == Shape::Linear && parts.len() <= room).then(|| parts.into_iter().map(scaled).collect())?
    }
}
