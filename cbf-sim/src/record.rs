//! What is kept of a run for its pictures. Its size has a bound, however long the run.

use cbf_runtime::Status;

use crate::trace::{Step, Trace, least, lesser};

/// A long run keeps its first steps, where it settles, and then samples that are spread evenly.
const FIRST_MOMENTS: usize = 1500;
const SPREAD_MOMENTS: f64 = 3000.0;
/// More than a chart has pixels across.
const MOST_STRETCHES: f64 = 600.0;

/// One sample.
#[derive(Clone)]
pub(crate) struct Moment {
    pub(crate) time: f64,
    /// The true state, and then the true parameters if they vary.
    pub(crate) world: Vec<f64>,
    /// The least value of any barrier in its period, and which barrier that is.
    pub(crate) least_h: f64,
    pub(crate) barrier: usize,
    pub(crate) status: Option<Status>,
    /// What the filter was told of the world, and what it answered.
    pub(crate) seen: Vec<f64>,
    pub(crate) input: Vec<f64>,
    pub(crate) is_backup: bool,
    pub(crate) is_excused: bool,
}

/// Consecutive steps, with the least and the greatest of each number over them.
pub(crate) struct Stretch {
    pub(crate) time: f64,
    pub(crate) world: Vec<[f64; 2]>,
    pub(crate) nominal: Vec<[f64; 2]>,
    pub(crate) input: Vec<[f64; 2]>,
    pub(crate) least_h: Vec<[f64; 2]>,
    /// Whether a step had no certificate.
    pub(crate) has_gap: bool,
}

/// A run, thinned.
pub struct Record {
    duration: f64,
    /// The time of its last step.
    pub(crate) end: f64,
    pub(crate) moments: Vec<Moment>,
    /// How many of those were due by their time.
    spread: usize,
    /// Whether every step is among the moments.
    pub(crate) is_whole: bool,
    pub(crate) stretches: Vec<Stretch>,
    /// The step with the least h.
    pub(crate) closest: Option<Moment>,
    /// The time of the first step that had no certificate.
    pub(crate) first_gap: Option<f64>,
}

fn widen(ranges: &mut Vec<[f64; 2]>, values: &[f64]) {
    ranges.resize(values.len(), [f64::INFINITY, f64::NEG_INFINITY]);
    ranges.iter_mut().zip(values).for_each(|([lo, hi], &value)| (*lo, *hi) = (lo.min(value), hi.max(value)));
}

impl Record {
    pub(crate) fn new(duration: f64) -> Self {
        Self {
            duration,
            end: 0.0,
            spread: 0,
            moments: Vec::new(),
            is_whole: true,
            stretches: Vec::new(),
            closest: None,
            first_gap: None,
        }
    }

    /// Of a run that was kept whole.
    pub fn of(trace: &Trace) -> Self {
        let mut record = Self::new(trace.steps.last().map_or(0.0, |last| last.time));
        trace.steps.iter().for_each(|step| record.push(step));
        record
    }

    pub(crate) fn push(&mut self, step: &Step) {
        let is_due = |count: usize, most: f64| step.time * most >= count as f64 * self.duration;
        let is_gap = step.status != Some(Status::Certified);
        self.first_gap = self.first_gap.or(is_gap.then_some(step.time));
        let (world, entries) = (step.world(), step.least_h.iter().copied().enumerate());
        if is_due(self.stretches.len(), MOST_STRETCHES) {
            let (time, least_h) = (step.time, step.least_h.iter().map(|&h| [h; 2]).collect());
            self.stretches.push(Stretch {
                time,
                least_h,
                world: vec![],
                nominal: vec![],
                input: vec![],
                has_gap: false,
            });
        }
        if let Some(own) = self.stretches.last_mut() {
            widen(&mut own.world, &world);
            widen(&mut own.nominal, &step.nominal);
            widen(&mut own.input, &step.input);
            own.least_h
                .iter_mut()
                .zip(&step.least_h)
                .for_each(|([lo, hi], &h)| (*lo, *hi) = (lesser(*lo, h), hi.max(h)));
            own.has_gap |= is_gap;
        }
        let (barrier, least_h) = entries.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, f64::INFINITY));
        let (&Step { time, status, is_backup, is_excused, .. }, seen) =
            (step, [&step.estimate[..], &step.measured].concat());
        let moment =
            Moment { time, world, least_h, barrier, status, seen, input: step.input.clone(), is_backup, is_excused };
        if self.closest.as_ref().is_none_or(|closest| least_h < closest.least_h) {
            self.closest = Some(moment.clone());
        }
        let is_spread = is_due(self.spread, SPREAD_MOMENTS);
        (self.end, self.spread) = (step.time, self.spread + usize::from(is_spread));
        match is_spread || self.moments.len() < FIRST_MOMENTS {
            true => self.moments.push(moment),
            false => self.is_whole = false,
        }
    }

    /// The least and the greatest of one entry of the world, if the run carries it.
    pub(crate) fn extent(&self, place: usize) -> Option<[f64; 2]> {
        let ranges = self.stretches.iter().filter_map(|stretch| stretch.world.get(place).copied());
        ranges.reduce(|[lo, hi], [least, most]| [lo.min(least), hi.max(most)])
    }

    pub(crate) fn least_h(&self, barrier: usize) -> f64 {
        least(self.stretches.iter().map(|stretch| stretch.least_h[barrier][0]))
    }
}
