//! Traits of a model that often lead to trouble.

use std::time::{Duration, Instant};

use cbf_codegen::host::{CompiledModel, Domain, Enclosure, Singularity, figure};
use fastrand::Rng;

use super::explain::{assignments, listed};
use super::subsystem::{Barrier, Subsystem};
use crate::bounds::branch::Limits;
use crate::claims::system::declared;
use crate::space::{Space, width};

/// Past this product of a pole and the period, sampling costs much of the control authority.
const LONG_PERIOD: f64 = 0.5;
/// The search for a vanishing gain has this many starts for each barrier, and this long for all.
const STARTS: usize = 12;
const LONGEST: Duration = Duration::from_millis(300);
/// The search for a singularity has this many cells, down to this share of a range.
const MOST_CELLS: usize = 600;
const FINEST: f64 = 1e-4;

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
    warnings.extend(unmoved_parameters(compiled));
    for singularity in compiled.singularities().iter().filter(|own| own.is_suspect) {
        let space = spaces.iter().find(|space| space.has_one_of_each()).expect("every family may have one member");
        warnings.extend(
            reached(singularity, subsystems, space)
                .map(|place| format!("nothing can be certified near {place}: {}.", singularity.cause)),
        );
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
    // The alternatives of a union share their name.
    warnings.dedup();
    warnings
}

/// A parameter in a barrier is most often something that moves. Between calls the proof takes it to stand still.
fn unmoved_parameters(compiled: &CompiledModel) -> Option<String> {
    let (model, calculus, mut names) = (compiled.description(), compiled.calculus(), Vec::new());
    for (barrier, terms) in model.barriers.iter().zip(&compiled.terms().barriers) {
        for own in calculus.symbols(&[terms.h]).into_iter().filter_map(|symbol| declared(model, symbol, barrier.family))
        {
            names.extend((!own.has_rate && !names.contains(&&own.name)).then_some(&own.name));
        }
    }
    let first = names.first()?;
    Some(format!(
        "a barrier depends on {}, which {} no rate. If one changes between calls, the barrier can go negative while every step is certified. Say how each moves in `rates`, or that it does not, as in `rates = [{first} = 0]`.",
        listed(&names),
        if names.len() == 1 { "has" } else { "have" }
    ))
}

/// A place in the ranges that may be safe, and at which a singularity may lie.
fn reached(singularity: &Singularity, subsystems: &[Subsystem], space: &Space) -> Option<String> {
    let member = space.members(singularity.family)[0];
    let axes: Vec<usize> = singularity.symbols.iter().filter_map(|&symbol| space.axis(symbol, member)).collect();
    let mut cells = vec![space.declared.clone()];
    for _ in 0..MOST_CELLS {
        let cell = cells.pop()?;
        let sides: Vec<Enclosure> = cell.iter().copied().map(Enclosure::from).collect();
        let may_be_safe = |own: &Subsystem| {
            own.all_hold(space, |present| {
                own.on(&present.barrier.stages[0].value, space, &cell, present.member)[0].hi() >= 0.0
            })
        };
        if subsystems[0].on(&singularity.guard, space, &sides, member)[0].domain == Domain::Smooth
            || !subsystems.iter().all(may_be_safe)
        {
            continue;
        }
        let widest = axes.iter().copied().max_by(|&a, &b| space.share(&cell, a).total_cmp(&space.share(&cell, b)));
        match widest.filter(|&axis| space.share(&cell, axis) > FINEST) {
            Some(axis) => cells.extend(space.halves(&cell, axis)),
            None => {
                return Some(assignments(
                    axes.iter()
                        .map(|&axis| (&space.names[axis], figure(0.0_f64.clamp(cell[axis].lo(), cell[axis].hi())))),
                ));
            }
        }
    }
    None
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
