//! Branch and bound: covers a region with cells, until each is settled or one fails.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use cbf_runtime::Interval;
use rayon::prelude::*;

/// Cells that are examined together, on all cores.
const BATCH: usize = 2048;
/// Past this many cells the newest go first, which bounds the memory.
const LONGEST_QUEUE: usize = 100_000;
/// A cell may keep a number for each pair of axes. With many axes, the queue is only as long as this many numbers allow.
const MOST_NUMBERS: usize = 20_000_000;

pub type Region = Vec<Interval<f64>>;

/// A box, with what its examiner passes down to its parts.
pub struct Cell<S> {
    pub region: Region,
    pub state: S,
}

/// What became of a cell.
pub enum Step<S, F> {
    Settled,
    /// No point of it meets the hypotheses.
    Outside,
    /// These cover it, in equal shares.
    Split(Vec<Cell<S>>),
    Fails(F),
    /// It cannot be split further.
    Open,
}

/// When to give up.
#[derive(Clone, Copy)]
pub struct Limits {
    pub deadline: Instant,
    pub cells: usize,
}

impl Limits {
    pub fn until(deadline: Instant) -> Self {
        Self { deadline, cells: usize::MAX }
    }

    pub fn is_late(self) -> bool {
        Instant::now() >= self.deadline
    }

    /// The same with a share of the time that is left.
    pub fn share(self, share: f64) -> Self {
        let now = Instant::now();
        Self { deadline: now + self.deadline.saturating_duration_since(now).mul_f64(share), ..self }
    }

    /// The same with no more than so many seconds.
    pub fn within(self, seconds: f64) -> Self {
        Self { deadline: self.deadline.min(Instant::now() + Duration::from_secs_f64(seconds)), ..self }
    }

    pub fn at_most(self, cells: usize) -> Self {
        Self { cells: self.cells.min(cells), ..self }
    }
}

/// What was left open.
pub struct Remainder {
    /// By volume.
    pub share: f64,
    /// A box around it, and one of its cells.
    pub hull: Region,
    pub typical: Region,
}

pub enum Outcome<F> {
    Covered,
    Fails(F),
    Open(Remainder),
}

impl<F> Outcome<F> {
    /// With nothing of `region` settled.
    pub fn all_open(region: &Region) -> Self {
        Self::Open(Remainder { share: 1.0, hull: region.clone(), typical: region.clone() })
    }
}

pub struct Search<F> {
    pub outcome: Outcome<F>,
    pub settled: usize,
    pub outside: usize,
    pub examined: usize,
}

impl<F> Search<F> {
    pub fn is_covered(&self) -> bool {
        matches!(self.outcome, Outcome::Covered)
    }

    /// Each thread makes a `worker`, which `examine` may keep things in. `progress` is told what share is settled.
    pub fn run<S: Send + Sync, W>(
        root: Cell<S>,
        limits: Limits,
        worker: impl Fn() -> W + Sync,
        examine: impl Fn(&mut W, &Cell<S>) -> Step<S, F> + Sync,
        mut progress: impl FnMut(f64),
    ) -> Self
    where
        F: Send,
    {
        let mut search = Self { outcome: Outcome::Covered, settled: 0, outside: 0, examined: 0 };
        let longest = (MOST_NUMBERS / root.region.len().pow(2).max(1)).clamp(1, LONGEST_QUEUE);
        let (mut queue, mut open, mut done) = (VecDeque::from([(1.0, root)]), Vec::new(), 0.0);
        while !queue.is_empty() && !limits.is_late() && search.examined < limits.cells && open.len() < longest {
            let count = queue.len().min(BATCH).min(longest);
            let first = if queue.len() > longest { queue.len() - count } else { 0 };
            let batch: Vec<(f64, Cell<S>)> = queue.drain(first..first + count).collect();
            let step = |worker: &mut W, (_, cell): &(f64, Cell<S>)| {
                if limits.is_late() { Step::Open } else { examine(worker, cell) }
            };
            let steps: Vec<_> = batch.par_iter().map_init(&worker, step).collect();
            search.examined += count;
            for ((share, cell), step) in batch.into_iter().zip(steps) {
                match step {
                    Step::Settled => (search.settled, done) = (search.settled + 1, done + share),
                    Step::Outside => (search.outside, done) = (search.outside + 1, done + share),
                    Step::Split(parts) => {
                        let share = share / parts.len() as f64;
                        queue.extend(parts.into_iter().map(|part| (share, part)));
                    }
                    Step::Open => open.push((share, cell)),
                    Step::Fails(failure) => return Self { outcome: Outcome::Fails(failure), ..search },
                }
            }
            progress(done);
        }
        open.extend(queue);
        if let Some((_, Cell { region: typical, .. })) = open.get(open.len() / 2) {
            let extent = |axis: usize| open.iter().fold(typical[axis], |hull, (_, cell)| hull.hull(cell.region[axis]));
            search.outcome = Outcome::Open(Remainder {
                share: open.iter().map(|(share, _)| share).sum(),
                hull: (0..typical.len()).map(extent).collect(),
                typical: typical.clone(),
            });
        }
        search
    }
}
