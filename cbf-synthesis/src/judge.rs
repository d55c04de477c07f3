//! Holds each draft for a part to the real filter and the real prover, and keeps those that are proved.

use std::time::Instant;

use cbf_codegen::host::{CompiledModel, Situation, Symbol, counted};
use cbf_runtime::Status;
use cbf_verify::__private::attempt;
use fastrand::Rng;
use rayon::prelude::*;

use crate::draft::{Draft, model_text, percent};
use crate::numbers::{Vector, normal, uniform};
use crate::part::Part;
use crate::problem::{Problem, situation};

/// Boxes times their operations that a proof may take, for up to 4 states and for more. That is under half of what
/// `cbf check --forever` gets through by default, on two cores.
const PROOF_WORK: [f64; 2] = [7e7, 4e8];
/// A box for an entry of `ensures` is this many times cheaper than one for a barrier.
const CHEAPER: usize = 3;
/// A filter that costs 1% more must keep this many percent more.
const THRIFT: f64 = 0.005;
/// The estimates that are tried for a state, and for one that fails.
const TRIALS: [usize; 2] = [4, 9];
const SAMPLES: usize = 20_000;
const EDGE_POINTS: usize = 500;
/// A short proof takes this many cells at most, for each claim.
const BRIEF: usize = 4000;

/// A draft that is proved.
#[derive(Clone)]
pub struct Proved {
    pub draft: Draft,
    /// Of the ranges.
    pub share: f64,
    /// The share of the hardest estimates at which the filter certified nothing.
    pub uncertified: f64,
    /// A factor that is less for a costlier filter.
    thrift: f64,
    /// Of its proof.
    pub boxes: usize,
}

impl Proved {
    pub fn merit(&self) -> f64 {
        let trust = if self.uncertified > 0.0 { 0.8 - 0.7 * self.uncertified.sqrt() } else { 1.0 };
        self.share * trust * self.thrift
    }
}

/// A state at which a draft failed.
pub struct Doubt {
    pub point: Vector,
    /// How far the filter's bound on a condition fell below zero there, if that is known.
    pub deficit: f64,
}

pub enum Ruling {
    Accepted,
    /// It was not tried, since one as good is proved.
    NoGain,
    /// It is not a valid model.
    Refused,
    /// It needs more to spare, at these states above all.
    SentBack {
        points: Vec<Doubt>,
        /// Whether the proof was only too long.
        is_slow: bool,
    },
}

pub struct Judge<'a> {
    pub problem: &'a Problem,
    pub part: &'a Part,
    pub most_barriers: usize,
    pub deadline: Instant,
    /// Whether a method was stopped by the clock.
    pub is_cut_short: bool,
    pub proved: Vec<Proved>,
    /// The largest share of a draft that was not proved.
    pub unproved: Option<f64>,
    /// Why the last draft that did not compile did not.
    pub refusal: Option<String>,
    /// What it was doing last.
    pub doing: String,
    progress: &'a mut dyn FnMut(Progress),
}

/// The share of the ranges that `admits` accepts, with the scenario's members in each family.
pub fn admitted_share(compiled: &CompiledModel, samples: usize) -> f64 {
    const BATCH: usize = 1000;
    let count = |batch: usize| {
        let (filter, mut rng) = (compiled.interpreter(), Rng::with_seed(batch as u64));
        (0..BATCH)
            .filter(|_| filter.admits(&situation(compiled.description(), |_, ends| uniform(&mut rng, ends))))
            .count()
    };
    (0..samples / BATCH).into_par_iter().map(count).sum::<usize>() as f64 / (samples - samples % BATCH) as f64
}

impl<'a> Judge<'a> {
    pub fn new(
        problem: &'a Problem,
        part: &'a Part,
        most_barriers: usize,
        deadline: Instant,
        progress: &'a mut dyn FnMut(Progress),
    ) -> Self {
        Self {
            problem,
            part,
            most_barriers,
            deadline,
            is_cut_short: false,
            proved: Vec::new(),
            unproved: None,
            refusal: None,
            doing: String::new(),
            progress,
        }
    }

    pub fn tell(&mut self, doing: &str) {
        self.doing = doing.into();
        (self.progress)(Progress::Working(&format!("{}: {doing}", self.part.label())));
    }

    pub fn best_merit(&self) -> f64 {
        self.proved.iter().map(Proved::merit).fold(0.0, f64::max)
    }

    /// Points on the edge of what is admitted, by bisection.
    fn edge(&self, compiled: &CompiledModel) -> Vec<Vector> {
        let (part, filter, mut rng) = (self.part, compiled.interpreter(), Rng::with_seed(0));
        let admits = |point: &Vector| filter.admits(&self.problem.situation_at(self.part, point));
        let inside: Vec<Vector> =
            (0..SAMPLES).map(|_| part.random_point(&mut rng)).filter(admits).take(EDGE_POINTS).collect();
        let outward = |start: Vector| {
            let mut ends = [start, part.middle().lerp(&part.random_point(&mut rng), 1.3)];
            part.confine(&mut ends[1]);
            for _ in 0..10 {
                let middle = ends[0].lerp(&ends[1], 0.5);
                let is_outside = !admits(&middle);
                ends[usize::from(is_outside)] = middle;
            }
            ends[0].clone()
        };
        inside.into_iter().map(outward).collect()
    }

    /// The states of `edge` that have an estimate at which the filter certifies nothing.
    fn uncertified(&self, compiled: &CompiledModel, edge: &[Vector]) -> Vec<Doubt> {
        let (errors, mut rng) = (self.part.state_errors(), Rng::with_seed(0));
        let mut trial = |point: &Vector| {
            let nominal: Vec<f64> = self.problem.model().working.iter().map(|ends| ends[rng.usize(..2)]).collect();
            (self.problem.situation_at(self.part, &(point + errors.against(&normal(&mut rng, point.len())))), nominal)
        };
        let trials: Vec<_> = edge.iter().map(|point| (point, [(); TRIALS[1]].map(|()| trial(point)))).collect();
        let failing = trials.par_chunks(50).flat_map_iter(|batch| {
            let filter = compiled.interpreter();
            let deficit = |(situation, nominal): &(Situation, Vec<f64>)| {
                let answer = filter.filter(situation, nominal);
                let unmet =
                    answer.slacks.iter().filter(|slack| slack.is_finite()).fold(0.0, |most, slack| (-slack).max(most));
                (answer.status != Status::Certified).then_some(unmet)
            };
            let doubt = |(point, trials): &(&Vector, [_; TRIALS[1]])| {
                let first = trials[..TRIALS[0]].iter().find_map(deficit)?;
                Some(Doubt {
                    point: (*point).clone(),
                    deficit: trials[1..].iter().filter_map(deficit).fold(first, f64::max),
                })
            };
            batch.iter().filter_map(doubt).collect::<Vec<_>>()
        });
        failing.collect()
    }

    /// The boxes that the whole proof may take.
    fn most_boxes(&self, compiled: &CompiledModel) -> usize {
        let model = compiled.description();
        let allowance = PROOF_WORK[usize::from(model.states.len() > 4)];
        let (barriers, operations) = (model.barriers.len() as f64, compiled.operations());
        let of_cell = 600.0 + 10.0 * barriers + operations.bounds as f64 / barriers + 8.0 * operations.tube as f64;
        (allowance / (of_cell * self.problem.parts.len() as f64)) as usize
    }

    pub fn rule(&mut self, draft: Draft) -> Ruling {
        self.rule_within(draft, usize::MAX)
    }

    /// For a draft that is either easy to prove or wrong.
    pub fn rule_briefly(&mut self, draft: Draft) -> Ruling {
        let unproved = self.unproved;
        let ruling = self.rule_within(draft, BRIEF);
        self.unproved = unproved;
        ruling
    }

    fn rule_within(&mut self, mut draft: Draft, most_cells: usize) -> Ruling {
        let (problem, part) = (self.problem, self.part);
        let barriers = counted(draft.barriers.len(), "barrier");
        self.tell(&format!("proving {barriers}"));
        let text = model_text(problem, &[&draft], None, |demand| part.has(demand));
        let compiled = match CompiledModel::new(&text) {
            Ok(compiled) => compiled,
            Err(error) => {
                self.refusal = error.to_string().lines().next().map(|line| line.trim_start_matches("error: ").into());
                return Ruling::Refused;
            }
        };
        let (share, edge) = (admitted_share(&compiled, SAMPLES), std::mem::take(&mut draft.edge));
        let thrift = f64::from(compiled.operations().most_work).powf(-THRIFT);
        if share * thrift <= self.best_merit() && !self.proved.is_empty() {
            return Ruling::NoGain;
        }
        let most_boxes = self.most_boxes(&compiled);
        let cells = (most_boxes + most_boxes / 2).min(most_cells);
        let result = attempt(&compiled, [CHEAPER * cells, cells], self.deadline);
        let result = result.map(|result| result.map(|[of_ensures, of_barriers]| of_ensures / CHEAPER + of_barriers));
        let is_proved = matches!(result, Ok(Ok(_)));
        let edge = if edge.is_empty() && is_proved { self.edge(&compiled) } else { edge };
        // Only a draft that is proved must be judged whatever the time.
        let is_wanted = is_proved || Instant::now() < self.deadline;
        let mut points = if is_wanted { self.uncertified(&compiled, &edge) } else { Vec::new() };
        let uncertified = points.len() as f64 / edge.len().max(1) as f64;
        if result.as_ref().is_ok_and(|proof| !proof.as_ref().is_ok_and(|&boxes| boxes <= most_boxes)) {
            self.unproved = Some(self.unproved.map_or(share, |other| other.max(share)));
        }
        match result {
            Ok(Ok(boxes)) if boxes > most_boxes => Ruling::SentBack { points, is_slow: true },
            Ok(Ok(boxes)) => {
                let proved = Proved { draft, share, uncertified, thrift, boxes };
                if proved.merit() > self.best_merit() {
                    (self.progress)(Progress::Proved(&format!("{}: {} with {barriers}", part.label(), percent(share))));
                }
                self.proved.push(proved);
                if points.is_empty() { Ruling::Accepted } else { Ruling::SentBack { points, is_slow: false } }
            }
            Ok(Err(miss)) => {
                let (mut point, states) = (part.middle(), problem.model().states.len());
                for (index, value) in miss.point {
                    let symbol = if index < states { Symbol::State(index) } else { Symbol::Parameter(index - states) };
                    let place = part.axes.iter().position(|axis| axis.symbol == symbol);
                    place.into_iter().for_each(|place| point[place] = part.axes[place].scale.scaled(value));
                }
                points.insert(0, Doubt { point, deficit: 0.0 });
                Ruling::SentBack { points, is_slow: miss.is_open }
            }
            Err(error) => {
                self.refusal = Some(error.to_string().trim_start_matches("error: ").into());
                Ruling::Refused
            }
        }
    }
}

/// News from a search, in words for people.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Progress<'a> {
    /// What it is doing now.
    Working(&'a str),
    /// It has proved a better result for some of the states.
    Proved(&'a str),
}
