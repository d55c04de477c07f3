//! Traits of a model that often lead to trouble.

use cbf_codegen::host::{self, CompiledModel, Description, Domain, Enclosure, Singularity, figure};
use fastrand::Rng;

use super::explain::{assignments, listed};
use super::subsystem::{Barrier, Subsystem};
use crate::bounds::work::Limits;
use crate::claims::system::declared;
use crate::space::{Space, width};

/// Past this product of a pole and the period, sampling costs much of the control authority.
const LONG_PERIOD: f64 = 0.5;
/// The search for a vanishing gain has this many starts for each barrier. With more than a few, it has the work of so many seconds for all.
const STARTS: usize = 12;
const FEW_BARRIERS: usize = 4;
const MOST_SECONDS: f64 = 0.3;
/// The search for a singularity has this many cells, down to this share of a range.
const MOST_CELLS: usize = 600;
const FINEST: f64 = 1e-4;
const MOST_SINGULARITIES: usize = 3;

/// One for each trait, however many inputs or barriers have it.
pub fn all(compiled: &CompiledModel, subsystems: &[Subsystem], spaces: &[Space]) -> Vec<String> {
    let each = [
        unused_inputs(compiled),
        vanishing_gains(subsystems, spaces),
        unmoved_parameters(compiled),
        unmoved_limits(compiled),
        singularities(compiled, subsystems, spaces),
        long_period(compiled.description()).filter(|_| !compiled.description().ensures_ranges),
    ];
    each.into_iter().flatten().collect()
}

fn unused_inputs(compiled: &CompiledModel) -> Option<String> {
    let is_unused = |index: usize| compiled.terms().barriers.iter().all(|barrier| barrier.gains[index].is_zero());
    let inputs = compiled.description().inputs.iter().enumerate();
    let names: Vec<&String> = inputs.filter(|input| is_unused(input.0)).map(|input| &input.1.name).collect();
    let subject = match names.len() {
        0 => return None,
        1 => format!("the input {} does not", listed(names)),
        _ => format!("each of the inputs {} does not", listed(names)),
    };
    Some(format!(
        "{subject} appear in any condition, so the filter cannot use it to keep safe. If it steers, \
         write the barrier for a look-ahead point, such as (x + d*cos(θ), y + d*sin(θ))."
    ))
}

fn vanishing_gains(subsystems: &[Subsystem], spaces: &[Space]) -> Option<String> {
    let is_small = subsystems.iter().map(|subsystem| subsystem.barriers.len()).sum::<usize>() <= FEW_BARRIERS;
    let limits = if is_small { Limits::none() } else { Limits::none().within(MOST_SECONDS) };
    let barriers =
        subsystems.iter().flat_map(|subsystem| subsystem.barriers.iter().map(move |barrier| (subsystem, barrier)));
    let found = barriers.take_while(|_| !limits.is_spent()).filter_map(|(subsystem, barrier)| {
        let space = spaces.iter().find(|space| space.members(barrier.family).len() == 1)?;
        Some((&subsystem.model.barriers[barrier.index].name, vanishing_gain(subsystem, barrier, space, limits)?))
    });
    let (mut names, places): (Vec<&String>, Vec<String>) = found.unzip();
    // The alternatives of a union share their name.
    names.dedup();
    let (first, others) = names.split_first()?;
    let others = if others.is_empty() { String::new() } else { format!(" So can that of {}.", listed(others)) };
    Some(format!(
        "b(x) of `{first}` can vanish, near {}.{others} No input helps there, so the drift alone must meet the condition.",
        places[0]
    ))
}

fn singularities(compiled: &CompiledModel, subsystems: &[Subsystem], spaces: &[Space]) -> Option<String> {
    let space = spaces.iter().find(|space| space.has_one_of_each()).expect("every family may have one member");
    let mut found = compiled
        .singularities()
        .into_iter()
        .filter(|own| own.is_suspect)
        .filter_map(|own| Some(format!("near {}: {}.", reached(&own, subsystems, space)?, own.cause)));
    let shown: Vec<String> = found.by_ref().take(MOST_SINGULARITIES).collect();
    let more = found.next().map_or("", |_| "\n  There are more such places.");
    (!shown.is_empty()).then(|| format!("nothing can be certified {}{more}", shown.join("\n  Nor ")))
}

fn long_period(model: &Description) -> Option<String> {
    let fastest = |barrier: &host::Barrier| barrier.poles.iter().copied().fold(0.0, f64::max);
    let horizon = model.period + model.delay;
    let hasty: Vec<_> = model.barriers.iter().filter(|barrier| fastest(barrier) * horizon > LONG_PERIOD).collect();
    let pole = hasty.iter().copied().map(fastest).reduce(f64::max)?;
    Some(format!(
        "the period is long for the poles of {}: λ·(period + delay) reaches {}. Keep it below {LONG_PERIOD}, with a shorter period or λ below {}.",
        listed(hasty.iter().map(|barrier| &barrier.name)),
        figure(pole * horizon),
        figure(LONG_PERIOD / horizon)
    ))
}

/// A parameter in a barrier is most often something that moves. Between calls the proof takes it to stand still.
pub fn unmoved_parameters(compiled: &CompiledModel) -> Option<String> {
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

/// The same goes for a limit, in which it is most often the last input.
fn unmoved_limits(compiled: &CompiledModel) -> Option<String> {
    let (model, limits) = (compiled.description(), compiled.terms().varying_limits.iter().map(|limit| limit.0));
    let read = compiled.calculus().symbols(&limits.collect::<Vec<_>>());
    let unmoved = read.into_iter().filter_map(|symbol| declared(model, symbol, None)).filter(|own| !own.has_rate);
    let names: Vec<&String> = unmoved.map(|own| &own.name).collect();
    let (first, input) = (names.first()?, &model.inputs[0].name);
    Some(format!(
        "a limit depends on {}, which {} no rate, so proofs and simulations hold {} still. For the last input write `previous({input})` in its place. Otherwise say how each moves in `rates`, or that it does not, as in `rates = [{first} = 0]`.",
        listed(&names),
        if names.len() == 1 { "has" } else { "have" },
        if names.len() == 1 { "it" } else { "them" }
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
        let may_be_safe = |subsystem: &Subsystem| {
            subsystem.all_hold(space, |present| {
                subsystem.on(&present.barrier.stages[0].value, space, &cell, present.member)[0].hi() >= 0.0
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
