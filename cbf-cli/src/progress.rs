//! Showing that long work goes on.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::console::complain;

const STEPS: u64 = 100_000;

static IS_IN_LINES: AtomicBool = AtomicBool::new(false);

/// From now on each change is a line on standard error that starts with a unit separator, for another program to show.
pub fn report_in_lines() {
    IS_IN_LINES.store(true, Relaxed);
}

/// It is drawn only on a terminal, and cleared when it is dropped.
pub struct Progress {
    bar: ProgressBar,
    percent: AtomicU64,
}

impl Progress {
    fn new(template: &str, text: &str) -> Self {
        let bar = if IS_IN_LINES.load(Relaxed) { ProgressBar::hidden() } else { ProgressBar::new(STEPS) };
        bar.set_style(ProgressStyle::with_template(template).expect("the template is valid"));
        bar.set_message(text.to_owned());
        Self { bar, percent: u64::MAX.into() }
    }

    /// For work of which a share is `done`, such as "settled".
    pub fn bar(done: &str) -> Self {
        Self::new("{wide_bar} {percent_precise}% {msg}, {elapsed}", done)
    }

    /// For work of unknown length.
    pub fn spinner() -> Self {
        let progress = Self::new("{spinner} {elapsed} {wide_msg}", "");
        progress.bar.enable_steady_tick(Duration::from_millis(150));
        progress
    }

    pub fn share(&self, share: f64) {
        self.bar.set_position((share * STEPS as f64) as u64);
        let percent = (100.0 * share) as u64;
        if IS_IN_LINES.load(Relaxed) && self.percent.swap(percent, Relaxed) != percent {
            complain(format_args!("\x1f{percent}% {}", self.bar.message()));
        }
    }

    pub fn doing(&self, what: &str) {
        self.bar.set_message(what.to_owned());
        if IS_IN_LINES.load(Relaxed) {
            complain(format_args!("\x1f{what}"));
        }
    }

    /// Prints a line that stays.
    pub fn news(&self, news: &str) {
        // The bar is locked while it is suspended.
        let seconds = self.bar.elapsed().as_secs_f64();
        match IS_IN_LINES.load(Relaxed) {
            true => self.doing(news),
            false => self.bar.suspend(|| complain(format_args!("{seconds:4.0} s  {news}"))),
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
