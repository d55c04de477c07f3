//! The bound on the work of a large model's call. The runtime's `work` has the unit.

use super::design::Data;
use crate::listing::Tables;
use crate::runtime::large::{CHUNK, GUESSES, LARGE_TRIALS, Node, Operation, Routine, Sheet};
use crate::runtime::{Budget, kernel};
use crate::tape::Tape;

/// Fills in what a QP may spend and the bound on a whole call, in which every place is in doubt at every trial.
pub(super) fn price(data: &mut Data, tables: &Tables, tapes: &[Vec<Tape>]) {
    let (contents, chunks) = (&tables.contents, tables.contents.chunks);
    let routine = |routine: &Routine| {
        let nodes = &tables.nodes[routine.nodes[0]..routine.nodes[1]];
        let node = |node: &Node| match node.0 {
            Operation::Sum => usize::from(node.2) * (80 + 130 * chunks),
            _ => 2500 + 130 * chunks,
        };
        nodes.iter().map(|own| 80 + 100 * chunks + node(own)).sum::<usize>()
    };
    let sheet = |sheet: &Sheet| {
        let templates = tables.templates_of(sheet).iter().map(|template| {
            2 * tables.places(template) * (routine(&template.routine) + 300 * chunks + 10 * data.rows())
        });
        routine(&sheet.shared) + templates.sum::<usize>()
    };
    let tape =
        |kernel: u8| tapes[usize::from(kernel)].iter().map(|tape| tape.cost_with(usize::MAX) as usize).sum::<usize>();
    let (rows, width) = (data.rows(), data.width());
    let tube = GUESSES
        * (routine(&contents.rates)
            + 150 * tables.sizes()[4] * (contents.deep[1] - contents.deep[0]).div_ceil(CHUNK)
            + 150 * (3 + contents.degree) * data.states());
    let (trial, iteration) = (
        tube + sheet(&contents.conditions) + tape(kernel::SIDE_ROWS),
        60 + 50 * width * width + (8 + 3 * width) * rows,
    );
    let problem = 24 * (2 + width) * iteration;
    let scene = tape(kernel::START) + tape(kernel::GIVEN) + 16 * tables.sizes()[1] + tube;
    let whole = (LARGE_TRIALS + 4) * (trial + problem)
        + 6 * scene
        + (2 + contents.degree) * sheet(&contents.stages)
        + tape(kernel::BACKUP);
    let count = |work: usize| u32::try_from(work).unwrap_or(u32::MAX);
    data.subsystems[0].budget = Budget { nominal: count(problem), iteration: count(iteration), ..Budget::default() };
    (data.backup_projection, data.most_work) = (count(problem), count(whole));
}
