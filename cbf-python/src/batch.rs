//! Sharing the rows of a batch among threads.
//!
//! The threads last for one batch. A pool would be lost in a forked process, which is how many simulators run.

use std::num::NonZero;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use cbf_jit::Workspace;
use pyo3::prelude::*;

use crate::waiting::PATIENCE;

/// Less work than this is done before another thread would start.
const WORTH_A_THREAD: Duration = Duration::from_micros(400);

/// How many rows a thread takes at a time.
pub fn chunk_length(rows: usize) -> usize {
    (rows / 64).clamp(1, 256)
}

/// Calls `work` on each chunk, without the interpreter's lock. By default it may use every core.
pub fn each_chunk<C>(
    py: Python<'_>,
    threads: Option<NonZero<usize>>,
    chunks: impl ExactSizeIterator<Item = C> + Send,
    work: impl Fn(&mut Workspace, C) + Sync,
) -> PyResult<()> {
    let (count, left, work) = (chunks.len(), Mutex::new(Some(chunks)), &work);
    let next = &|| left.lock().ok()?.as_mut()?.next();
    let help = move || {
        let mut space = Workspace::default();
        std::iter::from_fn(next).for_each(|chunk| work(&mut space, chunk));
    };
    py.detach(|| {
        std::thread::scope(|scope| {
            let (started, mut space, mut is_alone) = (Instant::now(), Workspace::default(), true);
            let mut looked = started;
            for (done, chunk) in (1..).zip(std::iter::from_fn(next)) {
                work(&mut space, chunk);
                let now = Instant::now();
                if is_alone && (now - started).mul_f64((count - done) as f64 / done as f64) > WORTH_A_THREAD {
                    is_alone = false;
                    let threads = threads.or_else(|| std::thread::available_parallelism().ok()).map_or(1, NonZero::get);
                    // Work that no thread can be started for is left to the others.
                    (1..threads.min(count - done))
                        .for_each(|_| _ = std::thread::Builder::new().spawn_scoped(scope, help));
                }
                if now - looked > PATIENCE {
                    Python::attach(|py| py.check_signals())
                        .inspect_err(|_| _ = left.lock().map(|mut own| own.take()))?;
                    looked = Instant::now();
                }
            }
            Ok(())
        })
    })
}
