//! The bound on the work of a large model's call. The runtime's `work` has the unit.

use super::design::Data;
use crate::listing::Tables;
use crate::runtime::affine::{BarrierRoutines, CHUNK, GUESSES, Node, Operation, Routine};
use crate::runtime::{AFFINE_TRIALS, Budget, kernel};
use crate::tape::Tape;

/// The typical trials that the search from the nominal input may pay for, and the anchor. An arm with torque inputs fits its period so.
const TRIALS: [usize; 2] = [5, 2];
/// The same for iterations of their QPs: a fixed number, and more for each variable.
/// A packed swarm takes 2.5 for each variable in its first QP, and then half of one in each that goes on from there.
const ITERATIONS: [[usize; 2]; 2] = [[120, 5], [60, 2]];

/// That of running a routine in forms.
pub(super) fn routine_price(tables: &Tables, routine: &Routine) -> usize {
    let (nodes, chunks) = (&tables.nodes[routine.nodes[0]..routine.nodes[1]], tables.contents.chunks);
    let node = |node: &Node| match node.0 {
        Operation::Sum => usize::from(node.2) * (80 + 130 * chunks),
        _ => 2500 + 130 * chunks,
    };
    nodes.iter().map(|own| 80 + 100 * chunks + node(own)).sum()
}

/// Fills in what a search may spend, and the bound on a whole call, in which every place is in doubt at every trial.
pub(super) fn price(data: &mut Data, tables: &Tables, tapes: &[Vec<Tape>]) {
    let (contents, chunks) = (&tables.contents, tables.contents.chunks);
    let routine = |routine: &Routine| routine_price(tables, routine);
    let routines = |routines: &BarrierRoutines| {
        let templates = tables.templates_of(routines).iter().map(|template| {
            2 * tables.places(template) * (routine(&template.routine) + 300 * chunks + 10 * data.rows())
        });
        routine(&routines.shared) + templates.sum::<usize>()
    };
    let tape =
        |kernel: u8| tapes[usize::from(kernel)].iter().map(|tape| tape.cost_with(usize::MAX) as usize).sum::<usize>();
    let (rows, width, variables) = (data.rows(), data.width, data.cost_scales.len());
    let tube = GUESSES
        * (routine(&contents.rates)
            + 150 * tables.sizes()[4] * (contents.deep[1] - contents.deep[0]).div_ceil(CHUNK)
            + 150 * (3 + contents.degree) * data.states());
    let (trial, iteration) = (
        tube + routines(&contents.conditions) + tape(kernel::SIDE_ROWS),
        60 + (25 * variables + 40 * width) * variables + (12 + 6 * width) * rows,
    );
    let closely =
        tables.templates_of(&contents.conditions).iter().map(|template| routine(&template.routine)).max().unwrap_or(0);
    // About as many barriers are near as there are variables. Their nodes seldom take the dearest path.
    let typical = 2 * tube / GUESSES + routine(&contents.conditions.shared) + rows.min(variables) * closely / 4;
    let [nominal, anchor] = [0, 1]
        .map(|stage| TRIALS[stage] * typical + (ITERATIONS[stage][0] + ITERATIONS[stage][1] * variables) * iteration);
    let scene = tape(kernel::START) + tape(kernel::GIVEN) + 16 * tables.sizes()[1] + tube;
    let trials = AFFINE_TRIALS.min(2 * (nominal + anchor) / typical.max(1) + 1);
    let whole = (trials + 4) * trial
        + 2 * (nominal + anchor)
        + 3 * usize::from(data.limits > 0) * nominal
        + 6 * scene
        + (2 + contents.degree) * routines(&contents.stages)
        + tape(kernel::BACKUP);
    let count = |work: usize| u32::try_from(work).unwrap_or(u32::MAX);
    // A QP leaves enough to try its answer, and to go on from there.
    let (trial, after_problem) = (count(typical), count(typical + variables * iteration));
    data.subsystems[0].budget = Budget {
        nominal: count(nominal),
        anchor: count(anchor),
        trial,
        full_trial: trial,
        after_problem,
        iteration: count(iteration),
        ..Budget::default()
    };
    (data.backup_projection, data.most_work) = (count(nominal), count(whole));
}
