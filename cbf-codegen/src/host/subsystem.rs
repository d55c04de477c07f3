//! Barriers that share no variable with the others, so that a proof can take them apart.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::calculus::Symbol;

use crate::algebra::{Kind, Variable};
use crate::compile::Compiled;
#[cfg(feature = "interpreter")]
use crate::interpret::{Interpreter, interpreter};
use crate::kernels::{Program, classes, felt_together};
use crate::runtime::{ROWS_PER_BARRIER, kernel};

/// The kernels that the search runs for each barrier, with the rows that a place has in each.
const SEARCHED: [(u8, usize); 13] = [
    (kernel::TIGHT, ROWS_PER_BARRIER),
    (kernel::TIGHT_DECLARED, ROWS_PER_BARRIER),
    (kernel::HOLD, ROWS_PER_BARRIER),
    (kernel::HOLD_DECLARED, ROWS_PER_BARRIER),
    (kernel::PLAIN, ROWS_PER_BARRIER),
    (kernel::ACTUATED, ROWS_PER_BARRIER),
    (kernel::ENCLOSURE, ROWS_PER_BARRIER),
    (kernel::HOLD_ENCLOSURE, 1),
    (kernel::FLOOR, 1),
    (kernel::ANY_INPUT, 1),
    (kernel::PHI, 1),
    (kernel::LEVEL, 1),
    (kernel::SIDES, 2),
];

/// Some of a model's barriers, with all that can affect them.
pub struct Subsystem {
    /// Their indices among the model's barriers.
    pub barriers: Vec<usize>,
    /// The states, inputs, disturbances and single parameters that can affect them.
    pub symbols: Vec<Symbol>,
    /// The families that they apply to.
    pub families: Vec<usize>,
    program: Arc<Program>,
}

impl Subsystem {
    pub(super) fn split(Compiled { model, chains, program, .. }: &Compiled) -> Vec<Self> {
        // A family counts as one field, with the family's index.
        let of_barriers = model.barriers.iter().zip(felt_together(&model.barriers, chains)).map(|(barrier, felt)| {
            let felt = felt.into_iter().filter(|variable| variable.kind != Kind::Field);
            felt.chain(barrier.family.map(|family| Kind::Field.at(family))).collect()
        });
        let of_limits =
            model.objective.limits.iter().map(|limit| model.graph.variables(&limit.room.roots()).into_iter().collect());
        let of_spheres =
            model.invariance.spheres.iter().map(|states| states.iter().map(|&state| Kind::State.at(state)).collect());
        let felt: Vec<BTreeSet<Variable>> = of_barriers.chain(of_limits).chain(of_spheres).collect();
        // A limit that varies can cost any barrier its certificate, and a large model has one search for all.
        let is_whole = program.data.varying_limits > 0 || program.listing.is_some();
        let classes = if is_whole { vec![0; felt.len()] } else { classes(&felt) };
        let count = model.barrier_count();
        let owners: Vec<usize> = model
            .barriers
            .iter()
            .enumerate()
            .flat_map(|(index, own)| vec![index; model.variables.places(own)])
            .collect();
        let subsystem = |class: usize| {
            let barriers: Vec<usize> = (0..count).filter(|&barrier| classes[barrier] == class).collect();
            let variables: BTreeSet<Variable> =
                felt.iter().zip(&classes).filter(|own| *own.1 == class).flat_map(|own| own.0).copied().collect();
            let (fields, others): (Vec<Variable>, Vec<_>) =
                variables.iter().partition(|variable| variable.kind == Kind::Field);
            let places = (0..owners.len()).filter(|&place| classes[owners[place]] == class).collect();
            Self {
                barriers,
                symbols: others.into_iter().map(Symbol::new).collect(),
                families: fields.iter().map(|field| field.index).collect(),
                program: if program.listing.is_some() { Arc::clone(program) } else { Arc::new(only(program, &places)) },
            }
        };
        (0..classes[..count].iter().max().map_or(0, |last| last + 1)).map(subsystem).collect()
    }

    /// The model's filter with the other barriers struck out, so that they read as absent.
    /// For these it does the arithmetic of the whole filter, within the same allowances.
    #[cfg(feature = "interpreter")]
    pub fn interpreter(&self) -> Box<dyn Interpreter> {
        interpreter(Arc::clone(&self.program))
    }
}

fn only(whole: &Program, places: &BTreeSet<usize>) -> Program {
    let mut program = whole.clone();
    for (kernel, stride) in SEARCHED {
        for tape in &mut program.tapes[usize::from(kernel)] {
            let first = tape.members.map_or(0, |(members, _)| members.first);
            tape.stores.retain(|store| places.contains(&(first + store.row / stride)));
            *tape = std::mem::take(tape).pruned();
        }
    }
    let data = &mut program.data;
    data.vacant_places = (0..data.barriers()).filter(|place| !places.contains(place)).collect();
    let kept = places.iter().map(|&place| data.subsystems[data.groups[data.place_groups[place]].subsystem]);
    let tubes: BTreeSet<usize> =
        kept.flat_map(|subsystem| [subsystem.condition_tube, subsystem.barrier_tube]).collect();
    for (index, tube) in data.tubes.iter_mut().enumerate().filter(|(index, _)| !tubes.contains(index)) {
        tube.states = [0, 0];
        for kernel in [kernel::START, kernel::RATE, kernel::LINEARISED_RATE] {
            program.tapes[usize::from(kernel)][index] = Default::default();
        }
    }
    program
}
