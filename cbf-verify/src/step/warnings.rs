//! Traits of a model that often lead to trouble.

use std::time::{Duration, Instant};

use cbf_codegen::host::{CompiledModel, figure};
use fastrand::Rng;

use super::explain::assignments;
use super::subsystem::{Barrier, Subsystem};
use crate::bounds::branch::Limits;
use crate::space::{Space, width};

/// Past this product of a pole and the period, sampling costs much of the control authority.
const LONG_PERIOD: f64 = 0.5;
/// The search for a vanishing gain has this many starts for each barrier, and this long for all.
const STARTS: usize = 12;
const LONGEST: Duration = Duration::from_millis(300);

pub fn all(compiled: &CompiledModel, subsystems: &[Subsystem], spaces: &[Space]) -> Vec<String> {
    let model = compiled.description();
    let (mut warnings, limits) = (Vec::new(), Limits::until(Instant::now() + LONGEST));
    for (index, input) in model.inputs.iter().enumerate() {
        if compiled.terms().barriers.iter().all(|barrier| barrier.gains[index].is_zero()) {
            warnings.push(format!(
                "the input `{}` does not appear in any condition, so the filter cannot use it to keep safe. If it steers, \
                 write the barrier for a look-ahead point, such as (x + d*cos(θ), y + d*sin(θ)).",
                input.name
            ));
        }
    }
    for (subsystem, barrier) in
        subsystems.iter().flat_map(|subsystem| subsystem.barriers.iter().map(move |barrier| (subsystem, barrier)))
    {
        let space = spaces.iter().find(|space| space.members(barrier.family).len() == 1);
        if let Some(place) = space.and_then(|space| vanishing_gain(subsystem, barrier, space, limits)) {
            let name = &model.barriers[barrier.index].name;
            warnings.push(format!("b(x) of `{name}` can vanish, near {place}. No input helps there, so the drift alone must meet the condition."));
        }
    }
    let horizon = model.period + model.delay;
    for barrier in &model.barriers {
        let fastest = barrier.poles.iter().copied().fold(0.0, f64::max);
        if fastest * horizon > LONG_PERIOD {
            warnings.push(format!(
                "the period is long for the poles of `{}`: λ·(period + delay) is {}. Keep it below {LONG_PERIOD}, with a shorter period or λ below {}.",
                barrier.name,
                figure(fastest * horizon),
                figure(LONG_PERIOD / horizon)
            ));
        }
    }
    warnings
}

/// A place in the safe set where every gain is zero.
fn vanishing_gain(subsystem: &Subsystem, barrier: &Barrier, space: &Space, limits: Limits) -> Option<String> {
    let (own, mut rng) = (subsystem.present(space).find(|own| own.barrier.index == barrier.index)?, Rng::with_seed(0));
    let point = (0..STARTS).find_map(|_| subsystem.hard_state(Some(own), &[], space, &mut rng, limits))?;
    // Rounding noise around zero would read as a figure.
    let shown =
        |axis: usize| figure(if point[axis].abs() < 1e-7 * width(space.declared[axis]) { 0.0 } else { point[axis] });
    Some(assignments(subsystem.axes(space).into_iter().map(|axis| (&space.names[axis], shown(axis)))))
}
