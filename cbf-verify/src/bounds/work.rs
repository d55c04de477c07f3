//! The count of work, by which a budget is shared out. So the route of a proof is the same on any machine and any
//! number of cores. The clock can only cut it short.
//!
//! A unit is about a nanosecond on two slow cores. Each thread has a meter, and [`in_parallel`] carries it across threads.

use std::cell::Cell;
use std::time::{Duration, Instant};

use rayon::prelude::*;

/// The cores of the machine that the prices describe.
const CORES: u64 = 2;
const UNITS_IN_A_SECOND: f64 = 1e9;
/// A longer time could overflow the clock.
pub const LONGEST: Duration = Duration::from_secs(1_000_000_000);

/// No proof reaches this much work.
const ENDLESS: u64 = 1 << 50;
/// Tasks that [`Limits::each`] starts together, and the share of the work that each gets there.
const TOGETHER: usize = 8;
const SHARE_TOGETHER: f64 = 0.025;

thread_local! {
    static METER: Cell<u64> = const { Cell::new(0) };
}

pub fn spend(units: usize) {
    METER.set(METER.get() + units as u64);
}

/// Maps `items` on all cores. Each starts from the meter as it stands, and each thread makes a `worker` to keep things in.
pub fn in_parallel<X: Sync, W, R: Send>(
    items: &[X],
    worker: impl Fn() -> W + Sync + Send,
    task: impl Fn(&mut W, &X) -> R + Sync + Send,
) -> Vec<R> {
    let start = METER.get();
    let metered = |worker: &mut W, item: &X| {
        let interrupted = METER.replace(start);
        let result = task(worker, item);
        (result, METER.replace(interrupted) - start)
    };
    let (results, costs): (Vec<R>, Vec<u64>) = items.par_iter().map_init(worker, metered).unzip();
    METER.set(start + costs.iter().copied().fold(costs.iter().sum::<u64>() / CORES, u64::max));
    results
}

/// When to give up.
#[derive(Clone, Copy)]
pub struct Limits {
    pub deadline: Instant,
    /// The reading of the meter at which the work is spent.
    end: u64,
    /// For each search.
    pub cells: usize,
}

impl Limits {
    /// With no limit on the work.
    pub fn until(deadline: Instant) -> Self {
        Self { deadline, end: u64::MAX, cells: usize::MAX }
    }

    pub fn none() -> Self {
        Self::until(Instant::now() + LONGEST)
    }

    pub fn is_late(self) -> bool {
        Instant::now() >= self.deadline
    }

    pub fn is_spent(self) -> bool {
        self.left() == 0 || self.is_late()
    }

    /// The work that is left.
    pub fn left(self) -> u64 {
        self.end.saturating_sub(METER.get())
    }

    fn with_work(self, units: f64) -> Self {
        Self { end: self.end.min(METER.get().saturating_add(units as u64)), ..self }
    }

    /// The same with a share of the work that is left.
    pub fn share(self, share: f64) -> Self {
        self.with_work(share * self.left() as f64)
    }

    /// The same with no more than the work of so many seconds.
    pub fn within(self, seconds: f64) -> Self {
        self.with_work(seconds * UNITS_IN_A_SECOND)
    }

    pub fn at_most(self, cells: usize) -> Self {
        Self { cells: self.cells.min(cells), ..self }
    }

    /// Maps `items` in order. Most tasks are short, so they run side by side on a small share. One that
    /// has no result that `is_final` runs again, alone and with all that is left.
    pub fn each<X: Sync, R: Send>(
        self,
        items: &[X],
        task: impl Fn(&X, Self) -> R + Sync + Send + Copy,
        is_final: impl Fn(&R) -> bool + Copy,
    ) -> impl Iterator<Item = R> {
        items.chunks(TOGETHER).flat_map(move |items| {
            let is_shared = items.len() > 1 && self.left() < ENDLESS;
            let first = if is_shared { self.share(SHARE_TOGETHER) } else { self };
            let results = in_parallel(items, || (), |(), item| task(item, first));
            items
                .iter()
                .zip(results)
                .map(move |(item, result)| if is_shared && !is_final(&result) { task(item, self) } else { result })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nested_tasks_cost_the_same_on_any_number_of_threads() {
        let cost = |threads: usize| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| {
                let limits = Limits::none().within(1.0);
                let outer: Vec<usize> = (1..=40).collect();
                in_parallel(&outer, || (), |(), &size| in_parallel(&[size; 10], || (), |(), &size| spend(size)));
                1_000_000_000 - limits.left()
            })
        };
        // Each inner list costs half of 10·size, and the outer half of 5·(1 + … + 40).
        assert_eq!([1, 2, 7].map(cost), [2050; 3]);
    }
}
