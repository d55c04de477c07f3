//! How a model's tubes are cut up. Any grid is sound, and this is the coarsest that loses little.

use std::sync::Arc;

use super::scene::Scene;
use super::settling::{Loop, steady_within};
use crate::algebra::Kind;
use crate::derive::Law;
use crate::error::{Mistake, figure};
use crate::kernels::{Grid, Program};
use crate::limits;
use crate::model::{Formula, Model};

/// A step is at most this share of the quickest mode's time, and of the horizon unless that is less than a period.
/// The first share is for a step within a period. A longer one widens the range of a command that is on the move.
const OF_MODE: [f64; 2] = [0.9, 0.56];
const OF_HORIZON: f64 = 1.0 / 48.0;
/// The same two shares for a step that is far from danger.
const LONGEST: [f64; 2] = [1.7, 0.1];
/// With `stopped` it is no more than this share of that time, or a period, since a small test magnifies what a tube loses.
const OF_BRAKE: f64 = 0.3;
/// A step within this factor of the period is made equal to it, since the input's mean age is least then.
const NEAR_PERIOD: f64 = 1.3;
/// The step is divided by this up to so many times, while that narrows the tube at rest by more than [`WIDER`].
const FINER: f64 = 1.6;
const REFINEMENTS: i32 = 4;
/// The blocks of generators to choose from. The fewest are taken whose tube at rest is no more than so much wider than with the most.
const BLOCKS: [usize; 7] = [3, 5, 8, 12, 18, 26, 40];
const WIDER: f64 = 1.15;
/// A mode that rings for long needs so many, since its generators are parallel only while they are close in age.
const MOST_BLOCKS: usize = 100;

/// The states that can affect a backup, its end or a constraint, and that the backup has a say in.
fn followed(scene: &Scene) -> Vec<bool> {
    let roots: Vec<_> = scene.law.commands.iter().chain(&scene.law.entries).flat_map(Formula::roots).collect();
    scene.moving_states(&roots, true)
}

/// The grid to prove the ends on, and then dearer ones for when that fails.
pub(super) fn candidates(model: &mut Model, laws: &[Law], program: &Arc<Program>) -> Result<Vec<Grid>, Mistake> {
    let (first, blocks) = (choose(model, laws, program)?, BLOCKS[BLOCKS.len() - 1]);
    let least =
        (program.data.period / 16.0).max(model.manoeuvres.as_ref().map_or(0.0, |own| own.horizon) / limits::STEPS);
    let is_given = model.manoeuvres.as_ref().is_some_and(|own| own.step.is_some());
    let step = if is_given { first.step } else { least.max(first.step / 2.0) };
    let mut all = vec![first, Grid { blocks, ..first }, Grid { step, blocks: MOST_BLOCKS, ..first }];
    all.dedup();
    Ok(all)
}

fn choose(model: &mut Model, laws: &[Law], program: &Arc<Program>) -> Result<Grid, Mistake> {
    let (period, delay) = (program.data.period, program.data.delay);
    let (horizon, span) = model.manoeuvres.as_ref().map(|own| (own.horizon, own.span)).unwrap_or_default();
    if horizon < 3.0 * (period + delay) {
        let message =
            "this is too short for any manoeuvre: it must hold the `delay` and the `period` at least three times";
        return Err(Mistake::new(span, message));
    }
    if horizon > limits::PERIODS * period {
        return Err(Mistake::new(span, format!("this is longer than the limit of {} periods", limits::PERIODS)));
    }
    let (given, shortest) =
        (model.manoeuvres.as_ref().and_then(|own| own.step), (period / 16.0).max(horizon / limits::STEPS));
    if let Some((_, span)) = given.filter(|own| !(shortest..=horizon / 3.0).contains(&own.0)) {
        let message = format!(
            "this must be from {} to {}: at least a sixteenth of the `period`, and from 3 to {} steps in the `horizon`",
            figure(shortest),
            figure(horizon / 3.0),
            limits::STEPS
        );
        return Err(Mistake::new(span, message));
    }
    let mut rests = Vec::new();
    let (mut step, mut longest) = (period.max(OF_HORIZON * horizon), LONGEST[1] * horizon);
    for (backup, law) in laws.iter().enumerate() {
        let scene = Scene::new(model, law, backup, Arc::clone(program));
        let (moving, all) = (followed(&scene), vec![true; scene.region.sides.len()]);
        let (plain, whole) = (Loop::new(&scene, &moving), Loop::new(&scene, &all));
        let rest = plain.rest();
        let rest = if rest.iter().all(|own| own.abs() < 1e6) { rest } else { plain.start() };
        let quickest = whole.quickest(&rest).max(whole.quickest(&plain.start()));
        let of_stop = if scene.manoeuvres().is_passive { period.max(OF_BRAKE / quickest) } else { step };
        let of_mode = (OF_MODE[0] / quickest).min(period).max(OF_MODE[1] / quickest);
        (step, longest) = (step.min(of_mode).min(of_stop), longest.min(LONGEST[0] / quickest));
        rests.push((rest, moving));
    }
    let (longest, tries) = given.map_or((longest, REFINEMENTS), |own| (own.0, 1));
    let snapped = |step: f64| match step.max(shortest) {
        _ if given.is_some() => longest,
        step if (period / NEAR_PERIOD..period * NEAR_PERIOD).contains(&step) => period,
        step => step,
    };
    let is_mixed = |&rate: &_| model.graph.variables(&[rate]).iter().filter(|own| own.kind == Kind::INPUT).count() > 1;
    let can_pool = model.dynamics.iter().any(is_mixed);
    let mut widths = |grid: Grid| {
        let mut program = Program::clone(program);
        program.set_grid(grid);
        let program = Arc::new(program);
        let each = laws.iter().zip(&rests).enumerate().map(|(backup, (law, (rest, moving)))| {
            let mut scene = Scene::new(model, law, backup, Arc::clone(&program));
            scene.start_at(horizon);
            steady_within(&scene, rest, moving, 2.0, &mut |_, _| ()).map(|steady| steady.radii)
        });
        each.collect::<Option<Vec<_>>>().map(|radii| radii.concat())
    };
    let is_within =
        |own: &[f64], least: &[f64], factor: f64| own.iter().zip(least).all(|(own, least)| *own <= factor * least);
    let (most, mut best) = (BLOCKS[BLOCKS.len() - 1], None::<(f64, Vec<f64>)>);
    let mut grid = Grid { step: snapped(step), blocks: most, longest, pools_inputs: false };
    let mut first = widths(grid);
    if can_pool {
        // Pooling lets the noises cancel within a rate, and forgets how they are correlated between rates.
        let size = |radii: &Option<Vec<f64>>| {
            radii.as_ref().map_or(f64::INFINITY, |own| own.iter().filter(|&&own| own > 0.0).map(|own| own.ln()).sum())
        };
        let pooled = widths(Grid { pools_inputs: true, ..grid });
        if size(&pooled) <= size(&first) {
            (grid.pools_inputs, first) = (true, pooled);
        }
    }
    for (count, step) in (0..tries).map(|count| (count, snapped(step / FINER.powi(count)))) {
        match (if count == 0 { first.take() } else { widths(Grid { step, ..grid }) }, &best) {
            (Some(own), Some((_, coarser))) if is_within(coarser, &own, WIDER) => break,
            (Some(own), _) => best = Some((step, own)),
            (None, _) => {}
        }
    }
    let Some((step, closest)) = best else { return Ok(Grid { blocks: BLOCKS[2], ..grid }) };
    let mut is_close = |blocks: &usize| {
        widths(Grid { step, blocks: *blocks, ..grid }).is_some_and(|own| is_within(&own, &closest, WIDER))
    };
    Ok(Grid { step, blocks: BLOCKS[..BLOCKS.len() - 1].iter().copied().find(&mut is_close).unwrap_or(most), ..grid })
}
