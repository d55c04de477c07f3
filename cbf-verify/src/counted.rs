//! Both questions with a count of cells in place of a budget. A test that something is not proved needs this, because
//! with a budget in seconds a busy machine would pass it whatever the prover does. Only the searches for a failing
//! point still watch the clock, and to cut those short can hide no proof.

use std::time::Instant;

use crate::bounds::branch::Limits;
use crate::forever::{self, Ground};
use crate::prover::{LONGEST, Prover, Report};

fn limits(cells: usize) -> Limits {
    Limits::until(Instant::now() + LONGEST).at_most(cells)
}

/// The answer for one step, with up to `cells` for each claim. There is none if no state is safe.
pub fn step_report(prover: &Prover, cells: usize) -> Option<Report> {
    prover.one_step(limits(cells), |_| ()).ok().map(|answer| prover.report(&[answer]))
}

/// The same for all time. There is no ground unless it is proved.
pub fn lasting_ground(prover: &Prover, cells: usize) -> Option<Ground> {
    let tasks = prover.tasks();
    forever::prove(&prover.model, &tasks, limits(cells), |_| ()).1.ground(tasks.system)
}
