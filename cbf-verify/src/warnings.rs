//! Traits of a model that often lead to trouble.

use cbf_codegen::host::{CompiledModel, figure};

use crate::explain::assignments;
use crate::space::{Space, centre, halves};
use crate::subsystem::{Barrier, Subsystem};

/// Past this product of a pole and the period, sampling costs much of the control authority.
const LONG_PERIOD: f64 = 0.5;
/// A gain is taken to vanish in a box this small, as a share of each range.
const SMALL_BOX: f64 = 1.0 / 4096.0;
const MOST_BOXES: usize = 5000;

pub fn all(compiled: &CompiledModel, subsystems: &[Subsystem], spaces: &[Space]) -> Vec<String> {
    let model = compiled.description();
    let mut warnings = Vec::new();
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
        if let Some(place) = space.and_then(|space| vanishing_gain(subsystem, barrier, space)) {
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

/// A place in or near the safe set where every gain may be zero.
fn vanishing_gain(subsystem: &Subsystem, barrier: &Barrier, space: &Space) -> Option<String> {
    let (axes, member, mut pending) =
        (subsystem.axes(space), space.members(barrier.family)[0], vec![space.ranges.clone()]);
    for _ in 0..MOST_BOXES {
        let region = pending.pop()?;
        if !subsystem.gains(barrier, space, &region, member).iter().all(|gain| gain.contains(0.0))
            || subsystem.is_outside(space, &region)
        {
            continue;
        }
        let open = axes.iter().filter_map(|&axis| Some((space.share(&region, axis), halves(&region, axis)?)));
        match open.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|(share, _)| *share > SMALL_BOX) {
            Some((_, halves)) => pending.extend(halves),
            None => {
                return Some(assignments(axes.iter().map(|&axis| (&space.names[axis], figure(centre(&region)[axis])))));
            }
        }
    }
    None
}
