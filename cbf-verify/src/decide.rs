//! From the searches of all subsystems to one verdict.

use std::time::{Duration, Instant};

use cbf_codegen::host::CompiledModel;

use crate::branch::{Remainder, Search};
use crate::space::Space;
use crate::subsystem::Subsystem;
use crate::witness::{self, Witness};

pub enum Finding {
    Proved {
        boxes: usize,
    },
    /// No state in the ranges is safe, so there is nothing to prove.
    Empty,
    Refuted(Witness),
    Undecided(Remainder),
}

pub fn decide(
    compiled: &CompiledModel,
    subsystems: &[Subsystem],
    spaces: &[Space],
    budget: Duration,
    mut progress: impl FnMut(f64),
) -> Finding {
    let deadline = Instant::now() + budget;
    let tasks: Vec<(&Space, &Subsystem)> =
        spaces.iter().flat_map(|space| subsystems.iter().map(move |subsystem| (space, subsystem))).collect();
    let whole = |space, subsystem, point| witness::complete(compiled, subsystems, space, subsystem, point);
    // Sampling is quick, and finds most refutations.
    if let Some(witness) = tasks
        .iter()
        .find_map(|&(space, subsystem)| whole(space, subsystem, witness::sample(subsystem, space, deadline)?))
    {
        return Finding::Refuted(witness);
    }
    let (mut boxes, mut left) = (0, None::<Remainder>);
    let mut is_empty = vec![false; spaces.len()];
    for (index, &(space, subsystem)) in tasks.iter().enumerate() {
        let share = deadline.saturating_duration_since(Instant::now()) / (tasks.len() - index) as u32;
        let search = Search::run(subsystem, space, Instant::now() + share, |done| {
            progress((index as f64 + done) / tasks.len() as f64)
        });
        if let Some(witness) = search.failure.and_then(|point| whole(space, subsystem, point)) {
            return Finding::Refuted(witness);
        }
        boxes += search.certified + search.outside;
        is_empty[index / subsystems.len()] |= search.certified == 0 && search.remainder.is_none();
        left = [left, search.remainder].into_iter().flatten().max_by(|a, b| a.share.total_cmp(&b.share));
    }
    match left {
        _ if is_empty.iter().all(|&empty| empty) => Finding::Empty,
        Some(remainder) => Finding::Undecided(remainder),
        None => Finding::Proved { boxes },
    }
}
