//! Looks for a start that the filter admits. Without one, a proof would be about no run at all.

use cbf_codegen::Error;
use cbf_codegen::host::{CompiledModel, Interpreter};
use fastrand::Rng;

use crate::bounds::work::Limits;
use crate::space::{Space, width};
use crate::step::decide::Tasks;

/// How far inside every barrier a start is sought, in widths of the ranges, and how often at each depth.
const DEPTHS: [f64; 6] = [0.1, 0.03, 0.01, 3e-3, 1e-3, 1e-4];
const TRIES: usize = 4;
const RANDOM_STARTS: usize = 20_000;

/// `known` has guesses at the first axes.
fn search(
    tasks: &Tasks,
    filter: &dyn Interpreter,
    space: &Space,
    known: &[Vec<f64>],
    limits: Limits,
) -> Option<Vec<f64>> {
    let (middle, mut rng) = (space.middle(&space.declared), Rng::with_seed(0));
    let guessed = known.iter().map(|first| [first, &middle[first.len()..]].concat());
    let drawn = (0..RANDOM_STARTS).take_while(|_| !limits.is_spent()).map(|count| {
        let mut point: Vec<f64> = space.declared.iter().map(|side| side.lo() + width(*side) * rng.f64()).collect();
        // In many dimensions, chance alone finds none.
        if let Some(&depth) = DEPTHS.get(count / TRIES) {
            tasks.subsystems.iter().for_each(|subsystem| subsystem.move_inside(depth, space, &mut point, limits));
        }
        point
    });
    let on_spheres = |mut point: Vec<f64>| {
        space.normalise(&mut point);
        point
    };
    guessed.chain([middle.clone()]).chain(drawn).map(on_spheres).find(|point| {
        tasks.subsystems.iter().for_each(|subsystem| subsystem.spend_on_calls(space, 1));
        space.is_on_spheres(point)
            && point.iter().zip(&space.declared).all(|(&part, side)| side.contains(part))
            && filter.admits(&space.situation(point))
    })
}

fn none_is_admitted(compiled: &CompiledModel, family: Option<usize>) -> Error {
    let member = family.map_or(String::new(), |family| {
        format!(" once `{}` has a member", compiled.description().families[family].name)
    });
    let (delay, period) = (compiled.description().delay, compiled.description().period);
    let unit = if delay > 10.0 * period {
        format!(". The `delay` is {delay}: is it in the unit of `period`?")
    } else {
        String::new()
    };
    Error::new(format_args!(
        "no admitted start was found in the ranges{member}, so a proof would be about no run at all. `admits` needs every stage \
         and every entry of `ensures` to be non-negative at all states within `state_error`, through the `delay`. Leave more \
         room between the barriers, or lower the error bounds; if you know of such a state, give it as `start`, with any `values`{unit}"
    ))
}

/// A state with the single parameters, if the budget suffices to find one, and one with a member of each family too.
///
/// # Errors
///
/// If the whole search finds none.
pub fn admitted(compiled: &CompiledModel, tasks: &Tasks, limits: Limits) -> Result<Option<Vec<f64>>, Error> {
    let (model, filter) = (compiled.description(), compiled.interpreter());
    let (scenario, mut home) = (&model.scenario, None);
    let previous = model.previous.iter().map(|&(input, _)| Some(model.fallback[input]));
    let singles: Option<Vec<f64>> = scenario.scalars.iter().copied().chain(previous).collect();
    for family in [None].into_iter().chain((0..model.families.len()).map(Some)) {
        let space = tasks.spaces.iter().find(|space| space.has_only_one_of(family)).expect("each count has its space");
        let member = family.and_then(|own| scenario.families[own].get(..model.families[own].fields.len()));
        let whole = scenario.start.as_ref().zip(singles.as_ref());
        let whole = whole.map(|(start, singles)| [start, singles, member.unwrap_or_default()].concat());
        let known: Vec<Vec<f64>> = [scenario.start.clone(), whole, home.clone()].into_iter().flatten().collect();
        match search(tasks, &*filter, space, &known, limits) {
            Some(start) => home = home.or(Some(start)),
            None if limits.is_spent() => return Ok(None),
            None => return Err(none_is_admitted(compiled, family)),
        }
    }
    Ok(home)
}
