//! Curved barriers: polynomials that are grown together with a polynomial backup, from low degrees to higher ones.

mod basis;
mod exterior;
mod growth;
mod rows;
mod samples;
mod shape;
mod start;
mod step;

use fastrand::Rng;

use crate::judge::{Doubt, Judge, Ruling};
use crate::law::{Law, Rest};
use crate::numbers::best;
use crate::part::Part;
use basis::Basis;
use growth::{Effort, Growth};
use start::{Grouping, Pilot, Runs};

/// A barrier has no more terms than this.
const MOST_TERMS: usize = 60;
/// Each start is a pilot's rank, a share of the runs' duration, and how constraints become barriers. Long runs give a set
/// that is nearly invariant. Short ones give a larger one, with no shadow behind an obstacle.
const STARTS: [(usize, f64, Grouping); 8] = [
    (0, 1.0, Grouping::Needed),
    (0, 0.06, Grouping::Each),
    (0, 1.0, Grouping::Single),
    (1, 1.0, Grouping::Each),
    (3, 1.0, Grouping::Needed),
    (6, 1.0, Grouping::Each),
    (2, 0.2, Grouping::Needed),
    (4, 1.0, Grouping::Single),
];
const ROUNDS: usize = 7;
/// A stage is given up after this many proofs that were too long.
const SLOW_ROUNDS: i32 = 3;
/// A shape that still falls this short after polishing is given up.
const HOPELESS: f64 = 0.3;

/// How hard a part of some dimension is worked on.
struct Course {
    /// The degree of the barriers and of the backup at each stage, and how many barriers it splits first.
    stages: &'static [[usize; 3]],
    samples: usize,
    /// What each condition has to spare at first. A proof in more dimensions needs more.
    spare: f64,
}

impl Course {
    fn new(part: &Part) -> Self {
        match part.axes.iter().filter(|axis| axis.range[0] < axis.range[1]).count() {
            // The filter bounds a polynomial loosely over a large error, and the more so the higher its degree.
            ..=2 if part.state_errors().widths.max() > 0.008 => {
                Self { stages: &[[2, 2, 0], [3, 3, 0], [3, 3, 2], [4, 3, 0]], samples: 700, spare: 0.008 }
            }
            ..=2 => {
                Self { stages: &[[3, 3, 0], [4, 3, 0], [6, 4, 0], [6, 4, 2], [8, 4, 0]], samples: 700, spare: 0.002 }
            }
            3 => Self { stages: &[[2, 2, 0], [3, 3, 0], [4, 3, 0], [4, 3, 2]], samples: 2500, spare: 0.007 },
            4 => Self { stages: &[[2, 1, 0], [3, 3, 0]], samples: 4000, spare: 0.025 },
            _ => Self { stages: &[[2, 1, 0]], samples: 5000, spare: 0.08 },
        }
    }
}

/// How a stage ended.
#[derive(Clone, Copy, Debug, PartialEq)]
enum End {
    Passed,
    Failed,
    /// Its proof took too long, as that of any later stage would.
    TooHard,
}

struct Search<'a, 'b> {
    judge: &'a mut Judge<'b>,
    stages: &'a [[usize; 3]],
    runs: &'a Runs<'a>,
    pilots: &'a [Pilot],
    /// The part, in the scales that the barriers are written in.
    zoomed: &'a Part,
    effort: Effort,
    rng: &'a mut Rng,
}

impl<'a> Search<'a, '_> {
    /// Grows rough shapes from several starts, until one meets its conditions, and picks the best.
    fn start(&mut self, spare: f64) -> Option<Growth<'a>> {
        let (part, [degree, backup_degree, _]) = (self.judge.part, self.stages[0]);
        let (basis, rough) =
            (Basis::new(self.zoomed, degree), Effort { samples: self.effort.samples / 2, ..self.effort });
        let gamma = (4.0 * self.runs.rate).min(0.5 / (part.period + part.delay));
        let mut grown: Vec<(f64, Growth)> = Vec::new();
        for (count, (pilot, share, grouping)) in STARTS.into_iter().enumerate() {
            if self.effort.is_late() || (count > 1 && grown.iter().any(|own| own.0 < spare * (count - 1) as f64)) {
                break;
            }
            let survey = self.runs.survey(&self.pilots[pilot], share, self.rng);
            let groups = survey.groups(part, grouping, self.judge.most_barriers);
            let Some(mut shape) = survey.shape([part, self.zoomed], &basis, &self.pilots[pilot], gamma, &groups) else {
                continue;
            };
            shape.widen(basis.len(), basis.len_up_to(backup_degree));
            let mut growth = Growth::new(self.zoomed, shape, spare);
            let worst = growth
                .grow(&basis, rough, 60, [0.05, 300.0], self.rng)
                .and_then(|()| growth.polish(&basis, rough, self.rng));
            grown.extend(worst.map(|worst| (worst, growth)));
        }
        let trust = |worst: f64| if worst < spare { 1.0 } else { 0.8 * (-10.0 * worst).exp() };
        best(grown, |(worst, growth)| growth.volume * trust(*worst)).map(|own| own.1)
    }

    /// Polishes and submits it, with more to spare each time that it is sent back.
    fn submit(&mut self, growth: &mut Growth, basis: &Basis) -> Option<End> {
        let (part, mut before, mut slow) = (self.judge.part, f64::INFINITY, 0);
        for round in 0..ROUNDS {
            if round > 0 {
                growth.grow(basis, self.effort, 15, [0.025, f64::INFINITY], self.rng)?;
            }
            let worst = growth.polish(basis, self.effort, self.rng)?;
            if worst > growth.demands.spare {
                if worst > HOPELESS || worst > 0.7 * std::mem::replace(&mut before, worst) {
                    break;
                }
                continue;
            }
            let on_faces = growth.samples.iter().filter(|sample| !sample.faces.is_empty());
            let edge = growth
                .hard
                .iter()
                .take(600)
                .chain(on_faces.take(400))
                .map(|own| self.zoomed.rescaled(&own.point, part));
            let (points, is_slow) =
                match self.judge.rule(growth.shape.draft(self.judge.problem, self.zoomed, basis, edge.collect())) {
                    Ruling::SentBack { points, is_slow } => (points, is_slow),
                    Ruling::Accepted => return Some(End::Passed),
                    Ruling::NoGain if round == 0 => return Some(End::Passed),
                    Ruling::NoGain | Ruling::Refused => break,
                };
            slow += i32::from(is_slow);
            if slow == SLOW_ROUNDS {
                break;
            }
            growth.demands.spare *= if is_slow { 2.0 } else { 1.15 };
            growth.heed(
                basis,
                points.into_iter().map(|own| Doubt { point: part.rescaled(&own.point, self.zoomed), ..own }).collect(),
            );
        }
        Some(if slow > 0 { End::TooHard } else { End::Failed })
    }

    /// Submits the best shape of each stage, each grown from the last that passed.
    fn climb(&mut self, spare: f64) -> Option<()> {
        let (mut good, mut has_passed) = (self.start(spare)?, false);
        for (stage, &[degree, backup_degree, splits]) in self.stages.iter().enumerate() {
            let (basis, mut growth) = (Basis::new(self.zoomed, degree), good.clone());
            self.judge.tell(&format!("growing barriers of degree {degree}"));
            growth.shape.widen(basis.len(), basis.len_up_to(backup_degree));
            growth.resample(&basis, self.effort.samples, self.rng)?;
            growth.split(&basis, splits.min(self.judge.most_barriers - growth.shape.curves.len()));
            let grown = if stage == 0 { Some(()) } else { growth.expand(&basis, self.effort, self.rng) };
            let end = grown.and_then(|()| self.submit(&mut growth, &basis));
            match end {
                Some(End::Passed) => (good, has_passed) = (growth, true),
                Some(End::Failed) if !has_passed => {
                    growth.demands = good.demands;
                    good = growth;
                }
                Some(End::TooHard) => break,
                _ => {}
            }
        }
        Some(())
    }
}

/// `known` is a law that may be a good start.
pub fn search(judge: &mut Judge, rest: &Rest, known: Option<Law>, rng: &mut Rng) {
    let (part, course, before) = (judge.part, Course::new(judge.part), judge.proved.len());
    let stages: Vec<_> =
        course.stages.iter().copied().filter(|stage| Basis::new(part, stage[0]).len() <= MOST_TERMS).collect();
    let effort = Effort { samples: course.samples, deadline: judge.deadline };
    if stages.is_empty() || effort.is_late() {
        return;
    }
    judge.tell("looking for a law to start from");
    let runs = Runs::new(part, rest, effort.deadline, rng);
    let pilots = runs.pilots(known, rng);
    let zoomed = runs.survey(&pilots[0], 1.0, rng).zoomed(part);
    let mut search = Search { judge, stages: &stages, runs: &runs, pilots: &pilots, zoomed: &zoomed, effort, rng };
    search.climb(course.spare);
    // With more to spare, a shape of low degree is easier both to find and to prove.
    search.stages = &stages[..stages.len().min(2)];
    if search.judge.proved.len() == before && (before == 0 || part.axes.len() <= 3) {
        search.climb(4.0 * course.spare);
    }
}
