//! What a `horizon` adds to a listing: the routines of the latch, of each backup and of the end.

use std::collections::BTreeSet;

use super::items::{Id, Item, Items, walk};
use super::schedule::Held;
use super::tables::{Tables, append};
use super::templates::{Entry, templates};
use crate::algebra::{Expr, Kind, Precision, Rounding};
use crate::derive::Law;
use crate::model::{Formula, Manoeuvres};
use crate::runtime::TUBES_FOR_EACH_BACKUP;
use crate::runtime::affine::manoeuvre::Backup;
use crate::runtime::affine::{Operation, Shape};

/// Each value that is watched costs two passes over the zonotope at every step.
const MOST_WATCHED: usize = 24;

/// The places in `order` of the sums of several states that something curved reads. Their ranges decide its remainder.
fn watched(items: &[Item], order: &[Id]) -> Vec<u16> {
    let mut states: Vec<BTreeSet<usize>> = Vec::new();
    for item in items {
        states.push(match item {
            Item::Variable(own) => (own.kind == Kind::State).then_some(own.index).into_iter().collect(),
            _ => item.operands().flat_map(|operand| &states[operand]).copied().collect(),
        });
    }
    let moving = |id: Id| {
        items[id].parts().iter().filter(|part| part.operands.iter().flatten().any(|&own| !states[own].is_empty()))
    };
    let mut is_bent = vec![false; items.len()];
    for &id in order.iter().rev() {
        // A sum of one moving term is as narrow as that is.
        let passes_on = is_bent[id] && moving(id).count() == 1;
        for part in moving(id) {
            let is_linear = matches!(items[id], Item::Computed(Operation::Sum, _)) && part.shape == Shape::Linear;
            part.operands.iter().flatten().for_each(|&operand| is_bent[operand] |= passes_on || !is_linear);
        }
    }
    let is_watched = |id: Id| {
        is_bent[id]
            && states[id].len() > 1
            && matches!(items[id], Item::Computed(Operation::Sum, _))
            && moving(id).count() > 1
    };
    (0..).zip(order).filter(|&(_, &id)| is_watched(id)).map(|(place, _)| place).take(MOST_WATCHED).collect()
}

impl Tables {
    /// How many tubes one call may follow.
    pub fn most_tubes(&self) -> usize {
        TUBES_FOR_EACH_BACKUP[usize::from(self.contents.manoeuvres.is_strong)] * self.backups.len() + 1
    }

    /// `leaves` holds the variables.
    pub(super) fn add_manoeuvres(
        &mut self,
        items: &mut Items,
        leaves: &Held,
        (manoeuvres, laws): (&Manoeuvres, &[Law]),
        precision: Precision,
    ) {
        let lower = |items: &mut Items, formula: &Formula| items.guarded(formula.expr, &formula.guards);
        // A latched value is only a proposal, so a singularity that has cancelled does no harm.
        let latch: Vec<Id> = manoeuvres.latch.iter().map(|own| items.lower(own.1.expr)).collect();
        let entry = |(place, own): (usize, &crate::model::EndEntry)| Entry {
            place,
            family: None,
            results: vec![lower(items, &own.formula)],
        };
        let entries: Vec<Entry> = manoeuvres.entries.iter().enumerate().map(entry).collect();
        let commands = |law: &Law| {
            items.measure_from(&law.anchors);
            law.commands.iter().map(|command| lower(items, command)).collect::<Vec<Id>>()
        };
        let commands: Vec<Vec<Id>> = laws.iter().map(commands).collect();

        let round = &|factor: Expr| precision.round(items.graph.scale(factor), Rounding::Nearest);
        let templates = templates(items, &entries, &|id| leaves.registers.contains_key(&id));
        self.contents.manoeuvres.entries = self.routines(&items.items, leaves.clone(), &templates, round);
        let routine = |tables: &mut Self, results: &[Id]| {
            let mut held = leaves.clone();
            let (code, factors) = held.compute(&items.items, results, &|_| false);
            tables.contents.scratch = tables.contents.scratch.max(held.count);
            tables.routine(&code, factors.into_iter().map(round))
        };
        self.contents.manoeuvres.latch = routine(self, &latch);
        for (law, commands) in laws.iter().zip(commands) {
            let [order, _] = walk(&items.items, &commands, &|id| leaves.registers.contains_key(&id));
            let (routine, watched) = (routine(self, &commands), watched(&items.items, &order));
            self.contents.manoeuvres.watched = self.contents.manoeuvres.watched.max(watched.len());
            let clamps = append(&mut self.numbers, law.clamps.iter().flatten().map(|&end| precision.narrow(end)));
            let braked = append(&mut self.indices, law.braked.iter().flatten().map(|&index| index as u16));
            self.backups.push(Backup {
                routine,
                braked,
                watched: append(&mut self.indices, watched),
                clamps,
                ..Backup::default()
            });
        }
    }
}
