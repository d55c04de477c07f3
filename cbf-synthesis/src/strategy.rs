//! Which methods are tried, in what order, and whose result is taken.

use std::time::Instant;

use cbf_codegen::Error;
use cbf_codegen::host::Precision;

use crate::barriers::{self, Failure, is_hard};
use crate::draft::percent;
use crate::finalist::{Finalist, Jury};
use crate::judge::Progress;
use crate::manoeuvre::{MOST_STATES, Search, Style};
use crate::numbers::after;
use crate::result::{Finding, described, proposal};
use crate::synthesizer::Options;

/// Nothing more is tried once the first of these shares of plainly safe inputs is left alone, and nothing slow after the second.
const AGILE: [f64; 2] = [0.93, 0.7];
/// A manoeuvre's filter is far dearer than barriers, and one that latches needs a run. Each must be this many times as good.
const DEARER: f64 = 1.04;
const LATCHING: f64 = 1.25;
/// With more states than this, a full search for barriers seldom does over so many times as well as a rough one.
const REFINING: (usize, f64) = (5, 4.0);

pub struct Strategy<'a> {
    jury: &'a Jury<'a>,
    options: &'a Options,
    end: Instant,
    progress: &'a mut dyn FnMut(Progress),
    best: Option<Finalist>,
    /// Why barriers failed, and why manoeuvres did.
    failure: Option<Failure>,
    reasons: Vec<String>,
    advice: Option<&'static str>,
    is_cut_short: bool,
}

impl<'a> Strategy<'a> {
    pub fn new(jury: &'a Jury<'a>, options: &'a Options, end: Instant, progress: &'a mut dyn FnMut(Progress)) -> Self {
        Self {
            jury,
            options,
            end,
            progress,
            best: None,
            failure: None,
            reasons: Vec::new(),
            advice: None,
            is_cut_short: false,
        }
    }

    fn is_timid(&self, share: f64) -> bool {
        self.best.as_ref().is_none_or(|own| own.is_more_timid_than(share))
    }

    /// Takes it if it is `factor` times as good as the best so far.
    fn offer(&mut self, found: Finalist, factor: f64) {
        if self.best.as_ref().is_none_or(|best| found.merit() > factor * best.merit()) {
            self.best = Some(found);
        }
    }

    fn try_barriers(&mut self, is_brief: bool, share: f64) -> Result<(), Error> {
        let (found, is_cut_short) =
            barriers::search(self.jury, self.options, (is_brief, after(share, self.end)), self.progress)?;
        self.is_cut_short |= is_cut_short;
        match found {
            Ok(found) => self.offer(found, 1.0 / DEARER),
            Err(failure) => self.failure = Some(failure),
        }
        Ok(())
    }

    fn find(&mut self, search: &Search, style: Style, is_brief: bool, share: f64) -> Option<Finalist> {
        let deadline = after(share, self.end);
        let found = (Instant::now() < deadline).then(|| search.find(style, is_brief, deadline, self.progress));
        self.is_cut_short |= Instant::now() >= deadline;
        let found =
            found?.map_err(|reason| self.reasons.extend((!self.reasons.contains(&reason)).then_some(reason))).ok()?;
        if !is_brief {
            (self.progress)(Progress::Proved(&format!("a manoeuvre: {}", percent(found.share))));
        }
        Some(found)
    }

    fn try_style(&mut self, search: &Search, style: Style, share: f64, factor: f64) {
        if let Some(found) = self.find(search, style, false, share) {
            self.offer(found, factor);
        }
    }

    /// A result that takes plain calls stays one that does, unless its way home would lead through an obstacle.
    fn try_resting(&mut self, search: &Search) {
        let (problem, options) = (self.jury.problem, self.options);
        let can_latch = !options.plain && search.can_latch() && problem.given("backup").is_none();
        let is_large = problem.parts.iter().any(|part| !part.is_small());
        if can_latch && (options.latch || (problem.has_obstacle() && (is_large || self.best.is_none()))) {
            match self.find(search, Style::Latch, false, 0.7) {
                Some(found) => self.offer(found, DEARER),
                None => self.try_style(search, Style::Home, 0.5, DEARER),
            }
            return;
        }
        let may_latch = can_latch && self.best.is_none();
        self.try_style(search, Style::Home, if may_latch { 0.4 } else { 0.7 }, DEARER);
        if may_latch && self.is_timid(AGILE[0]) {
            self.try_style(search, Style::Latch, 0.7, LATCHING);
        }
        let is_lacking = self.is_timid(AGILE[0]) && can_latch && !may_latch;
        self.advice = is_lacking.then_some("With --latch it may hold a point of its own choosing, which is often cheaper and more agile. It then needs a run.");
    }

    fn failure(self, passive: Option<Finalist>) -> Finding {
        if let Some(passive) = passive {
            return Finding::NotFound(proposal(&passive, self.reasons.first().map(String::as_str)));
        }
        let Failure { label, mut causes } =
            self.failure.unwrap_or(Failure { label: self.jury.problem.whole.label(), causes: Vec::new() });
        causes.extend(self.reasons.iter().map(|reason| format!("For a backup manoeuvre that was tried: {reason}.")));
        causes.extend(
            self.is_cut_short.then(|| "Some methods were stopped by the clock, so a larger --budget may help.".into()),
        );
        let causes = causes.join("\n- ");
        Finding::NotFound(format!(
            "Nothing was proved for {label}, though a safe set may exist. What seems to be in the way:\n- {causes}"
        ))
    }

    pub fn run(mut self) -> Result<Finding, Error> {
        let (problem, options) = (self.jury.problem, self.options);
        let takes_barriers = problem.specification.way_out.is_empty() && problem.specification.is_affine;
        let takes_manoeuvres = !takes_barriers || (!options.linear && problem.whole.states <= MOST_STATES);
        let has_hard_part = takes_manoeuvres && problem.parts.iter().any(is_hard);
        let is_small = problem.parts.iter().all(|part| part.is_small());
        if takes_barriers {
            self.try_barriers(
                has_hard_part,
                if !takes_manoeuvres {
                    1.0
                } else if is_small {
                    0.85
                } else {
                    0.25
                },
            )?;
        }
        let rough = self.best.as_ref().map_or(0.0, Finalist::merit);
        // Whoever limits the barriers wants a cheap filter, and so does a small system in single precision.
        let is_single = is_small && problem.model().precision == Precision::F32 && !options.latch;
        let is_thrifty = self.best.is_some() && (is_single || options.max_barriers < Options::default().max_barriers);
        let mut passive = None;
        if takes_manoeuvres && !is_thrifty && (self.is_timid(AGILE[0]) || options.latch) {
            let search = Search::new(self.jury, options.seed);
            if problem.given("stopped").is_some() {
                self.try_style(&search, Style::Stop, 1.0, 1.0);
            } else {
                self.try_resting(&search);
                if self.is_timid(AGILE[1]) && search.can_stop() && options.passive {
                    self.try_style(&search, Style::Stop, 0.9, LATCHING);
                } else if self.is_timid(AGILE[1]) && search.can_stop() {
                    passive = self.find(&search, Style::Stop, true, 0.5);
                }
            }
        }
        let is_wheeled = self.best.is_none() && passive.is_some();
        let is_outdone = problem.parts.iter().any(|part| part.states > REFINING.0)
            && self.best.as_ref().is_some_and(|own| own.merit() > REFINING.1 * rough);
        if takes_barriers && has_hard_part && !is_wheeled && !is_outdone && self.is_timid(AGILE[1]) {
            self.try_barriers(false, 1.0)?;
        }
        let Some(mut best) = self.best.take() else { return Ok(self.failure(passive)) };
        best.notes.extend(passive.filter(|own| own.merit() > LATCHING * best.merit()).map(|own| proposal(&own, None)));
        best.notes.extend(self.advice.map(String::from));
        if self.is_cut_short {
            best.notes.push(
                "The budget cut the search short, since each stage has only a share of it. A larger one may keep more, and gives the same file each time."
                    .into(),
            );
        }
        described(self.jury, best)
    }
}
