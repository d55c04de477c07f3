//! The end of a manoeuvre: proves that each backup keeps `rest` or `stopped` for ever, and says when a tube has come far enough.
//!
//! This runs whenever a model is compiled, so no filter's `Certified` rests on a proof that was not found.
//! docs/manoeuvre-proof.md has both arguments.
//!
//! | File | Job |
//! |---|---|
//! | `scene` | One backup's closed loop, and what its proof takes for granted |
//! | `settling` | Where that comes to rest, and how wide its tube is there. No proof rests on it. |
//! | `grid` | The steps of the tubes. Nor does any on this. |
//! | `boundary` | Entries that rise wherever they are 0 |
//! | `recurrence`, `quadratic` | Entries that hold on the tube of a set which comes back into itself |
//! | `tables` | From a proof to what the runtime checks |

mod boundary;
mod grid;
mod quadratic;
mod recurrence;
mod scene;
mod settling;
mod tables;

use std::sync::Arc;

use cbf_runtime::Interval;

use crate::algebra::{Expr, Kind};
use crate::derive::Law;
use crate::error::Mistake;
use crate::kernels::Program;
use crate::model::Model;
use boundary::Kept;
use recurrence::Recurrence;
use scene::Scene;

/// A backup that reads `elapsed` is tried from so many times within the horizon on.
const STARTS: u8 = 8;

/// That a backup keeps its end.
#[derive(Clone, Debug)]
pub struct Proof {
    /// The least `elapsed` that it covers.
    pub earliest: f64,
    pub kept: Kept,
    pub recurrence: Option<Recurrence>,
    /// Where each state then stays, measured from its anchor, and each input.
    pub hull: Vec<Interval<f64>>,
    pub inputs: Vec<Interval<f64>>,
    /// The values of each single parameter that it covers.
    pub covered: Vec<Interval<f64>>,
    /// The barriers that hold on all of that.
    pub settled: Vec<usize>,
}

/// A proof, or why there is none and what to try.
pub type Ending = Result<Proof, String>;

/// Chooses the grid, proves each backup's end, and writes both to the program.
pub fn end(model: &mut Model, laws: &[Law], program: &mut Arc<Program>) -> Result<Vec<Ending>, Mistake> {
    if laws.is_empty() {
        return Ok(Vec::new());
    }
    let mut first = None;
    for grid in grid::candidates(model, laws, program)? {
        let mut tried = Arc::clone(program);
        Arc::make_mut(&mut tried).set_grid(grid);
        let endings = end_on_grid(model, laws, &mut tried);
        if endings.iter().any(Result::is_ok) {
            *program = tried;
            return Ok(endings);
        }
        first.get_or_insert((tried, endings));
    }
    let endings;
    (*program, endings) = first.expect("there is a grid");
    Ok(endings)
}

fn end_on_grid(model: &mut Model, laws: &[Law], program: &mut Arc<Program>) -> Vec<Ending> {
    let mut endings = Vec::new();
    for (backup, law) in laws.iter().enumerate() {
        model.graph.renew();
        let mut scene = Scene::new(model, law, backup, Arc::clone(program));
        let mut ending = prove(&mut scene);
        for start in (1..STARTS).map(|part| f64::from(part) / f64::from(STARTS)) {
            if ending.is_err() && scene.reads_elapsed() {
                scene.start_at(start * scene.horizon());
                ending = prove(&mut scene);
            }
        }
        endings.push(ending.map_err(|reason| reason + &scene.loose_latch()));
    }
    for (backup, (law, ending)) in laws.iter().zip(&mut endings).enumerate() {
        if let Err(reason) = tables::write(model, law, backup, ending.as_ref().ok(), Arc::make_mut(program)) {
            *ending = Err(reason);
            _ = tables::write(model, law, backup, None, Arc::make_mut(program));
        }
    }
    endings
}

fn prove(scene: &mut Scene) -> Ending {
    scene.check_parameters()?;
    let all: Vec<usize> = (0..scene.law.entries.len()).collect();
    let levels = settling::levels(scene);
    let hard = boundary::prove(scene, &all, &levels, &scene.assumed_hull()).err().unwrap_or_default();
    let proof = assemble(scene, &levels, &hard, &[])?;
    let loose = scene.loose_states(&proof);
    if loose.is_empty() {
        return scene.check_constraints(proof);
    }
    // `rest` leaves these out, but the backup may hold them all the same.
    let proof = assemble(scene, &levels, &hard, &loose).map_err(|_| {
        let name = &scene.model.variables.states[loose[0]].name;
        format!(
            "a constraint reads `{name}`, which neither `rest` nor the backup keeps from drifting, so it cannot hold for ever. \
             If the backup should, check its signs. Or latch a point for the backup to hold, as in `latch = [berth = {name}]`; or write `stopped` in place of `rest`"
        )
    })?;
    scene.check_constraints(proof)
}

/// The entries that are `hard` for a proof at the boundary, and the states `held`, go to a recurrence.
fn assemble(scene: &mut Scene, levels: &[f64], hard: &[usize], held: &[usize]) -> Ending {
    let (mut hull, mut others): (_, Vec<usize>) = (scene.assumed_hull(), (0..scene.law.entries.len()).collect());
    let mut recurrence = None;
    if !hard.is_empty() || !held.is_empty() {
        let states = held.iter().map(|&state| scene.model.graph.variable(Kind::State.at(state))).collect::<Vec<Expr>>();
        let roots = [scene.entry_roots(hard), states].concat();
        let mut attempt = |frees_assumed: bool| {
            let moving = scene.moving_states(&roots, frees_assumed);
            let is_inside =
                |entry: &usize| scene.states_of(&scene.entry_roots(&[*entry])).iter().all(|&state| moving[state]);
            let (inside, rest): (Vec<usize>, _) =
                others.iter().partition(|entry| hard.contains(entry) || is_inside(entry));
            recurrence::prove(scene, &moving, &inside).map(|found| (found, rest))
        };
        let has_assumed = hull.iter().any(|side| side.magnitude().is_finite());
        let (found, rest) = attempt(true)
            .or_else(|reason| if has_assumed { attempt(false).map_err(|_| reason) } else { Err(reason) })?;
        hull.iter_mut()
            .zip(&found.hull)
            .filter(|(_, own)| own.magnitude().is_finite())
            .for_each(|(side, own)| *side = *own);
        (recurrence, others) = (Some(found), rest);
    }
    let kept = boundary::prove(scene, &others, levels, &hull).map_err(|failed| {
        format!(
            "the backup was not shown to keep `{}` at or above 0. Leave more room in it, or make the backup stronger",
            scene.shown_entry(failed[0])
        )
    })?;
    let mut inputs = scene.commands(&kept.hull);
    for (input, own) in inputs.iter_mut().zip(recurrence.iter().flat_map(|own| &own.inputs)) {
        *input = scene::meet(*input, *own).unwrap_or(*input);
    }
    let (earliest, hull) = (scene.earliest(), kept.hull.clone());
    let mut proof =
        Proof { earliest, kept, recurrence, hull, inputs, covered: scene.covered.clone(), settled: Vec::new() };
    proof.settled = scene.settled(&proof);
    Ok(proof)
}
