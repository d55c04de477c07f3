//! Safety for all time. docs/forever.md has the proof, whose three parts are `region`, `backup` and `ensures`.

pub mod attempt;
mod backup;
mod crash;
mod ensures;
pub mod explain;
mod gap;
mod law;
mod region;
mod start;

use cbf_codegen::Error;
use cbf_codegen::host::CompiledModel;

use crate::bounds::work::Limits;
use crate::claims::system::System;
use crate::space::{Space, widened};
use crate::step::cell::Demand;
use crate::step::cover::Proof;
use crate::step::decide::Tasks;
use crate::step::subsystem::Subsystem;
use crate::step::witness;
use crash::Crash;
pub use gap::{Gap, Lemma};
use region::Enclosed;

/// The share of the work that the proof may take. The rest is for finding a run that fails.
const PROVING: f64 = 0.75;
/// Each of these steps may take this share of the work that is left. They are usually far quicker, and pass on the rest.
const FINDING_A_START: f64 = 0.5;
const ENCLOSING: f64 = 0.4;
const ENSURING: f64 = 0.3;
/// A proof by the backup is worth more than one by the search, which gets what this leaves.
const BY_BACKUP: f64 = 0.85;

pub enum Finding {
    Proved {
        boxes: usize,
        /// If it rests on the search, though there is a backup: why that could not be proved.
        backup_gap: Option<Gap>,
    },
    Unproved {
        /// There are none if only the work to find an admitted start was lacking.
        gaps: Vec<Gap>,
        crash: Option<Crash>,
    },
}

/// What a proof for all time rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Ground {
    Backup,
    Search,
}

impl Finding {
    /// There is none unless it is proved.
    pub fn ground(&self, system: &System) -> Option<Ground> {
        match self {
            Self::Proved { backup_gap: None, .. } if system.backup.is_some() => Some(Ground::Backup),
            Self::Proved { .. } => Some(Ground::Search),
            Self::Unproved { .. } => None,
        }
    }
}

pub struct Forever {
    pub enclosed: Enclosed,
    pub finding: Finding,
}

/// Whether an input can be certified at every estimate of a state in the region, wherever one is needed.
fn by_search(tasks: &Tasks, enclosed: &Enclosed, limits: Limits, progress: &mut dyn FnMut(f64)) -> Result<usize, Gap> {
    let sampling = tasks.sampling(limits);
    for (space, subsystem) in tasks.each() {
        if let Some(failure) = witness::sample(subsystem, space, sampling) {
            return Err(Gap::at(
                Lemma::Search(Some(failure.barrier)),
                space,
                &subsystem.axes(space),
                &failure.estimate,
            ));
        }
    }
    let with_region = |space: &Space| {
        let mut space = region::with_drift(tasks.system, space);
        enclosed.felt.iter().for_each(|&state| space.ranges[state] = enclosed.sides[state]);
        for axis in enclosed.felt.iter().copied().chain(space.states..space.ranges.len()) {
            space.ranges[axis] = widened(space.ranges[axis], space.errors[axis]);
        }
        space
    };
    let spaces: Vec<Space> = tasks.spaces.iter().map(with_region).collect();
    let boxes = |(space, subsystem, proof): (&Space, &Subsystem, Proof)| {
        Gap::check(proof, space, &subsystem.axes(space), |failure| {
            (Lemma::Search(failure.as_ref().map(|failure| failure.barrier)), failure.map(|failure| failure.estimate))
        })
    };
    // Best effort for one subsystem is not proved to spare the others.
    let demand = if tasks.subsystems.len() == 1 { Demand::Safety } else { Demand::Certificate };
    Tasks { spaces: &spaces, ..*tasks }.cover(demand, limits, progress).map(boxes).sum()
}

/// The region, and the space that covers it with one member of each family.
fn enclosed_space(system: &System, spaces: &[Space], limits: Limits) -> (Enclosed, Space) {
    let declared = spaces.iter().find(|space| space.has_one_of_each()).expect("every family may have one member");
    let mut space = region::with_drift(system, declared);
    let enclosed = region::enclose(system, &space, limits);
    space.ranges[..declared.states].copy_from_slice(&enclosed.sides);
    (enclosed, space)
}

/// The region and the proof. It looks for no run that fails.
pub fn prove(
    compiled: &CompiledModel,
    tasks: &Tasks,
    limits: Limits,
    progress: &mut dyn FnMut(f64),
) -> (Enclosed, Finding) {
    let system = tasks.system;
    let (enclosed, space) = enclosed_space(system, tasks.spaces, limits.share(ENCLOSING));
    let ensured = ensures::prove(system, &space, limits.share(ENSURING));
    let by_backup = system
        .backup
        .is_some()
        .then(|| backup::prove(compiled, system, &space, &enclosed, limits.share(BY_BACKUP), progress));
    let (kept, backup_gap) = match by_backup {
        Some(Ok(boxes)) => (Ok(boxes), None),
        unproved => (by_search(tasks, &enclosed, limits, progress), unproved.and_then(Result::err)),
    };
    let gaps = match (kept, ensured) {
        (Ok(boxes), Ok(more)) => return (enclosed, Finding::Proved { boxes: boxes + more, backup_gap }),
        (Ok(_), Err(gap)) => vec![gap],
        (Err(gap), ensured) => backup_gap.into_iter().chain([gap]).chain(ensured.err()).collect(),
    };
    (enclosed, Finding::Unproved { gaps, crash: None })
}

/// # Errors
///
/// If no start is admitted.
pub fn decide(
    compiled: &CompiledModel,
    tasks: &Tasks,
    limits: Limits,
    progress: &mut dyn FnMut(f64),
) -> Result<Forever, Error> {
    let proving = limits.share(PROVING);
    let start = start::admitted(compiled, tasks, limits.share(FINDING_A_START))?;
    let (enclosed, mut finding) = prove(compiled, tasks, proving, progress);
    match (&mut finding, &start) {
        (Finding::Unproved { gaps, crash }, Some(home)) => *crash = crash::find(compiled, tasks, home, gaps, limits),
        (Finding::Proved { .. }, None) => finding = Finding::Unproved { gaps: Vec::new(), crash: None },
        _ => {}
    }
    Ok(Forever { enclosed, finding })
}
