//! Both questions with a count of cells in place of a clock. A test that something is not proved needs this, because
//! with a budget in seconds a busy machine would pass it whatever the prover does.

use std::time::Instant;

use crate::bounds::branch::Limits;
use crate::forever::{self, Ground};
use crate::prover::{LONGEST, Prover};
use crate::step::decide::Finding;

fn limits(cells: usize) -> Limits {
    Limits::until(Instant::now() + LONGEST).at_most(cells)
}

/// Whether one step is proved, with up to `cells` for each claim.
pub fn is_step_proved(prover: &Prover, cells: usize) -> bool {
    matches!(prover.tasks().decide(&prover.model, limits(cells), |_| ()), Finding::Proved { .. })
}

/// The same for all time. There is no ground unless it is proved.
pub fn lasting_ground(prover: &Prover, cells: usize) -> Option<Ground> {
    let tasks = prover.tasks();
    forever::prove(&prover.model, &tasks, limits(cells), |_| ()).1.ground(tasks.system)
}
