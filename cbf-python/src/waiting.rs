//! Waiting for long work in a way that Ctrl-C ends.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use pyo3::prelude::*;

/// How often Python may look at its signals.
pub const PATIENCE: Duration = Duration::from_millis(50);
/// The compiler recurses, and Python's own threads may have small stacks.
const STACK_BYTES: usize = 8 << 20;

/// Runs `work` without the interpreter's lock. After a signal it is left to end by itself.
pub fn on_a_thread<R: Send + 'static>(py: Python<'_>, work: impl FnOnce() -> R + Send + 'static) -> PyResult<R> {
    let (sender, receiver) = channel();
    let worker = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || sender.send(work()).is_ok())?;
    py.detach(move || {
        loop {
            match receiver.recv_timeout(PATIENCE) {
                Ok(result) => return Ok(result),
                Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())?,
                Err(RecvTimeoutError::Disconnected) => {
                    std::panic::resume_unwind(worker.join().expect_err("it ended with no answer"))
                }
            }
        }
    })
}
