//! Branch and bound: covers a region with cells, until each is settled or one fails.

use std::collections::VecDeque;

use cbf_runtime::Interval;

use super::work::{Limits, in_parallel, spend};

/// Cells that are examined together, on all cores.
const BATCH: usize = 2048;
/// The work of making a cell and its frame, before any formula.
const CELL_PRICE: usize = 4000;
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
pub enum Examined<S, F> {
    Settled,
    /// No point of it meets the hypotheses.
    Outside,
    /// These cover it, in equal shares.
    Split(Vec<Cell<S>>),
    Fails(F),
    /// It cannot be split further.
    Open,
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
        worker: impl Fn() -> W + Sync + Send,
        examine: impl Fn(&mut W, &Cell<S>) -> Examined<S, F> + Sync + Send,
        progress: &mut dyn FnMut(f64),
    ) -> Self
    where
        F: Send,
    {
        let mut search = Self { outcome: Outcome::Covered, settled: 0, outside: 0, examined: 0 };
        let longest = (MOST_NUMBERS / root.region.len().pow(2).max(1)).clamp(1, LONGEST_QUEUE);
        let (mut queue, mut open, mut done) = (VecDeque::from([(1.0, root)]), Vec::new(), 0.0);
        let allowed = limits.left();
        while !queue.is_empty() && !limits.is_spent() && search.examined < limits.cells && open.len() < longest {
            // A batch should not cost much more than is left.
            let affordable = limits.left() / (1 + (allowed - limits.left()) / search.examined.max(1) as u64);
            let count = queue.len().min(BATCH).min(longest).min(2 + affordable.min(BATCH as u64) as usize);
            let first = if queue.len() > longest { queue.len() - count } else { 0 };
            let batch: Vec<(f64, Cell<S>)> = queue.drain(first..first + count).collect();
            let step = |worker: &mut W, (_, cell): &(f64, Cell<S>)| {
                spend(CELL_PRICE);
                if limits.is_late() { Examined::Open } else { examine(worker, cell) }
            };
            let steps = in_parallel(&batch, &worker, step);
            search.examined += count;
            for ((share, cell), step) in batch.into_iter().zip(steps) {
                match step {
                    Examined::Settled => (search.settled, done) = (search.settled + 1, done + share),
                    Examined::Outside => (search.outside, done) = (search.outside + 1, done + share),
                    Examined::Split(parts) => {
                        let share = share / parts.len() as f64;
                        queue.extend(parts.into_iter().map(|part| (share, part)));
                    }
                    Examined::Open => open.push((share, cell)),
                    Examined::Fails(failure) => return Self { outcome: Outcome::Fails(failure), ..search },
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
