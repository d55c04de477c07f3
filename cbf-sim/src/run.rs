//! The closed loop.

use std::collections::VecDeque;

use cbf_codegen::host::{Interpreter, Situation};
use cbf_runtime::{Outcome, Real, Status};
use fastrand::Rng;

use crate::Scenario;
use crate::errors::sum;
use crate::flow::Pace;
use crate::parameters::Measured;
use crate::plant::{Plant, Point};
use crate::trace::{Step, Trace, lesser};

/// A state that is lost this many times as far out as its range is wide, or as it started, has escaped to infinity.
const ESCAPE: f64 = 100.0;
/// With more, the time might never pass.
const MOST_JITTER: f64 = 0.99;

/// A controller's answer at one sample. A filter's `Outcome` converts into one.
#[derive(Clone, Debug, PartialEq)]
pub struct Decision {
    pub(crate) input: Vec<f64>,
    pub(crate) status: Option<Status>,
    is_backup: bool,
}

impl Decision {
    /// An input that no filter has seen. The plant saturates it.
    pub fn unfiltered(input: &[f64]) -> Self {
        Self { input: input.into(), status: None, is_backup: false }
    }
}

impl<T: Real, const M: usize, const K: usize> From<Outcome<T, M, K>> for Decision {
    fn from(outcome: Outcome<T, M, K>) -> Self {
        Self {
            input: outcome.input.iter().map(|input| input.to_f64()).collect(),
            status: Some(outcome.status),
            is_backup: outcome.backup,
        }
    }
}

impl Plant {
    /// Runs the scenario. At each sample `controller` gets the estimate and the model's nominal input.
    ///
    /// # Panics
    ///
    /// If the model or the scenario's start does not have `N` states, or the model `M` inputs.
    pub fn simulate<const N: usize, const M: usize>(
        &self,
        scenario: &Scenario,
        mut controller: impl FnMut(&[f64; N], &[f64; M]) -> Decision,
    ) -> Trace {
        self.simulate_with(scenario, |estimate, nominal, _| controller(estimate, nominal))
    }

    /// [`Self::simulate`] for a model whose parameters move. `controller` gets those too, with their errors.
    ///
    /// # Panics
    ///
    /// As for that.
    pub fn simulate_with<const N: usize, const M: usize>(
        &self,
        scenario: &Scenario,
        mut controller: impl FnMut(&[f64; N], &[f64; M], &Measured) -> Decision,
    ) -> Trace {
        let sizes = (self.description.states.len(), scenario.start.len(), self.description.inputs.len());
        assert_eq!(
            sizes,
            (N, N, M),
            "the model's states, the start and the model's inputs must have the controller's sizes"
        );
        self.run(scenario, &mut |situation, nominal| {
            let measured = Measured { scalars: situation.scalars.clone(), families: situation.families.clone() };
            controller(
                &std::array::from_fn(|index| situation.estimate[index]),
                &std::array::from_fn(|index| nominal[index]),
                &measured,
            )
        })
    }

    /// A new run of `filter`, as the controller of a scenario.
    pub(crate) fn controller<'a>(
        &self,
        filter: &'a dyn Interpreter,
    ) -> impl FnMut(&Situation, &[f64]) -> Decision + use<'a> {
        let mut run = filter.run();
        move |situation, nominal| {
            let answer = filter.step(&mut run, None, situation, nominal);
            Decision { input: answer.input, status: Some(answer.status), is_backup: answer.backup }
        }
    }

    /// What the filter was given at a step.
    pub(crate) fn situation(&self, estimate: &[f64], measured: &[f64]) -> Situation {
        let Measured { scalars, families } = self.parameters.measured(measured);
        Situation { estimate: estimate.into(), scalars, families }
    }

    fn run(&self, scenario: &Scenario, controller: &mut dyn FnMut(&Situation, &[f64]) -> Decision) -> Trace {
        let mut steps = Vec::new();
        self.run_while(scenario, Pace::Exact, controller, &mut |step| {
            steps.push(step);
            true
        });
        Trace { steps }
    }

    /// Hands each step to `goes_on`, and stops when that is false.
    pub(crate) fn run_while(
        &self,
        scenario: &Scenario,
        pace: Pace,
        controller: &mut dyn FnMut(&Situation, &[f64]) -> Decision,
        goes_on: &mut dyn FnMut(Step) -> bool,
    ) {
        let (model, substeps) = (&self.description, self.substeps(pace));
        let saturated = |input: &[f64]| -> Vec<f64> {
            input
                .iter()
                .zip(model.inputs.iter().map(|input| input.range.ends))
                .map(|(input, [lo, hi])| input.clamp(lo, hi))
                .collect()
        };
        let mut rng = Rng::with_seed(scenario.seed);
        let mut state: Vec<f64> = scenario.start.iter().copied().chain(self.parameters.start()).collect();
        let (states, mut time) = (model.states.len(), 0.0);
        let (mut acting, mut pending) = (model.fallback.clone(), VecDeque::new());
        while time < scenario.duration - 1e-6 * model.period.min(scenario.duration) {
            let draw = scenario.errors.draw(self, &state, &mut rng);
            let nominal = self.nominal(&draw.estimate, time);
            let (estimate, measured) = draw.estimate.split_at(states);
            let Decision { input, status, is_backup } = controller(&self.situation(estimate, measured), &nominal);
            pending.push_back((time + draw.delay, saturated(&input)));
            let mut step = Step {
                time,
                least_h: self.h(&state),
                state: state[..states].into(),
                parameters: state[states..].into(),
                estimate: estimate.into(),
                measured: measured.into(),
                nominal,
                input: saturated(&input),
                status,
                is_backup,
                is_excused: false,
                is_lost: false,
                is_rough: false,
            };
            let mut has_breach = false;
            let end = time + model.period * (1.0 - scenario.jitter.clamp(0.0, MOST_JITTER) * rng.f64());
            'period: while time < end {
                while pending.front().is_some_and(|(due, _)| *due <= time) {
                    acting = pending.pop_front().map_or(acting, |(_, input)| input);
                }
                let until = pending.front().map_or(end, |(due, _)| due.min(end));
                let (input, count) = (
                    saturated(&sum(&acting, &draw.input_error)),
                    (substeps * (until - time) / model.period).round().max(1.0),
                );
                let duration = (until - time) / count;
                for done in 0..count as usize {
                    let point = Point {
                        state: &state,
                        input: &input,
                        disturbance: &draw.disturbance,
                        time: time + done as f64 * duration,
                    };
                    let Some(next) = self.advance(point, duration, pace, &mut step.is_rough) else { break 'period };
                    state = next;
                    let h = self.h(&state);
                    has_breach |= !h.iter().all(|&h| h >= 0.0) && !self.has_stopped(&state, &input);
                    step.least_h.iter_mut().zip(h).for_each(|(least, h)| *least = lesser(*least, h));
                }
                time = until;
            }
            step.is_excused = self.is_passive() && !has_breach && time >= end && step.least_h.iter().any(|&h| h < 0.0);
            if time < end {
                step.is_lost = !self.has_escaped(&state, &scenario.start);
                // What was broken by then stays broken.
                step.least_h.iter_mut().filter(|least| **least >= 0.0).for_each(|least| *least = f64::NAN);
            }
            if !goes_on(step) || time < end {
                break;
            }
        }
    }

    /// Whether a state that can no longer be followed was on its way to infinity.
    fn has_escaped(&self, state: &[f64], start: &[f64]) -> bool {
        let is_far =
            |(place, (now, start)): (usize, (&f64, &f64))| (now - start).abs() > ESCAPE * self.scale(place, *start);
        state.iter().zip(start).enumerate().any(is_far)
    }
}
