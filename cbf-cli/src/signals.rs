//! Putting off Ctrl-C and its kin while files are half written.

#![allow(unsafe_code, reason = "no safe wrapper puts a signal back as it was, and `nohup` relies on that")]

use std::io::{self, ErrorKind};
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use libc::{c_int, sighandler_t};

#[cfg(unix)]
const SIGNALS: &[c_int] = &[libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGQUIT, libc::SIGXFSZ];
#[cfg(not(unix))]
const SIGNALS: &[c_int] = &[libc::SIGINT, libc::SIGTERM];

/// A bit for each of [`SIGNALS`], by its number, which is below 32.
static ARRIVED: AtomicU32 = AtomicU32::new(0);

extern "C" fn note(signal: c_int) {
    ARRIVED.fetch_or(1 << signal, SeqCst);
}

/// While this lives, a signal that would end the process waits, whichever thread gets it.
pub struct Deferral {
    handlers: Vec<(c_int, sighandler_t)>,
}

impl Deferral {
    pub fn start() -> Self {
        // SAFETY: the handler only sets an atomic.
        let replace = |&signal| (signal, unsafe { libc::signal(signal, note as extern "C" fn(c_int) as sighandler_t) });
        Self { handlers: SIGNALS.iter().map(replace).collect() }
    }

    fn waiting(&self) -> Option<c_int> {
        let mut heeded = self.handlers.iter().filter(|(_, handler)| *handler != libc::SIG_IGN);
        heeded.find(|(signal, _)| ARRIVED.load(SeqCst) & (1 << signal) != 0).map(|&(signal, _)| signal)
    }

    /// Fails if a signal waits, so that long work can give up and tidy.
    pub fn check(&self) -> io::Result<()> {
        self.waiting().map_or(Ok(()), |_| Err(ErrorKind::Interrupted.into()))
    }
}

impl Drop for Deferral {
    fn drop(&mut self) {
        for &(signal, handler) in &self.handlers {
            // SAFETY: the process had this handler before.
            unsafe { libc::signal(signal, handler) };
        }
        let waiting = self.waiting();
        ARRIVED.store(0, SeqCst);
        if let Some(signal) = waiting {
            // SAFETY: it has no precondition.
            unsafe { libc::raise(signal) };
        }
    }
}
