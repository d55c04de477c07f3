//! Both questions with a count of cells for each claim, and no clock. A test that something is not proved needs this,
//! because a busy machine would otherwise pass it whatever the prover does.

use crate::bounds::work::Limits;
use crate::forever::{self, Ground};
use crate::prover::{Prover, Report};

fn limits(cells: usize) -> Limits {
    Limits::none().at_most(cells)
}

/// The answer for one step, with up to `cells` for each claim. There is none if no state is safe.
pub fn step_report(prover: &Prover, cells: usize) -> Option<Report> {
    prover.one_step(limits(cells), &mut |_| ()).ok().map(|answer| prover.report(&[answer]))
}

/// The same for all time. There is no ground unless it is proved.
pub fn lasting_ground(prover: &Prover, cells: usize) -> Option<Ground> {
    let tasks = prover.tasks().ok()?;
    forever::prove(&prover.model, &tasks, limits(cells), &mut |_| ()).1.ground(tasks.system)
}
