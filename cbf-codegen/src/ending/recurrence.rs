//! A set whose own tube comes back into it, and on which some entries hold all the while. So they hold for ever.
//!
//! The set is a parallelotope in the shape of the backup's tube at rest, and the largest that was found to do. It lies inside
//! `rest` or `stopped`, which need not be invariant as written.

use cbf_runtime::Interval;

use super::quadratic::{Quadratic, along};
use super::scene::{Scene, symmetric};
use super::settling::{Axis, Loop, Steady, axes, steady};
use crate::interpret::tubes::{Region, TubeStep, survey};

/// The set is at least this many times the tube at rest, since a tube must get into it.
const LEAST_SCALE: f64 = 1.1;
/// It is at most this many times that where no entry confines it.
const UNCONFINED: f64 = 4.0;
/// How many scales are tried, and for how many horizons each.
const TRIES: usize = 6;
const PATIENCE: f64 = 5.0;
/// The set holds a box with this share of each state's range at rest, and of its room in the entries.
const THICKNESS: f64 = 0.1;
const OF_ROOM: f64 = 0.1;

/// The set: the states within `radii` of `centre`, whose distance from there times each face is within ±1.
#[derive(Clone, Debug)]
pub struct Recurrence {
    pub centre: Vec<f64>,
    /// It is infinite for a state that plays no part.
    pub radii: Vec<f64>,
    pub faces: Vec<Vec<f32>>,
    /// Around its tube, and the inputs on it.
    pub hull: Vec<Interval<f64>>,
    pub inputs: Vec<Interval<f64>>,
}

enum Failure {
    Diverges,
    /// This entry may be negative.
    Leaves(usize),
    NeverReturns,
}

/// The edges of a parallelotope around the tube at rest, and its faces.
struct Shape {
    centre: Vec<f64>,
    edges: Vec<Vec<f64>>,
    faces: Vec<Vec<f64>>,
    /// The greatest share of its room in the entries that a state's range takes.
    fullness: f64,
}

/// How far each state can go from `centre` by itself, either way, before an entry is negative.
fn rooms(scene: &Scene, moving: &[bool], entries: &[usize], centre: &[f64]) -> Vec<f64> {
    let formulas =
        scene.model.graph.formulas(&entries.iter().map(|&entry| scene.law.entries[entry].expr).collect::<Vec<_>>());
    let plain = Loop::new(scene, moving);
    let holds = |state: usize, step: f64| {
        let mut moved = centre.to_vec();
        moved[state] += step;
        formulas.evaluate(|own| plain.value(own, &moved, &[])).iter().all(|&value| value >= 0.0)
    };
    let steps = || (-120..=80).map(|power| 1.2_f64.powi(power));
    (0..centre.len())
        .map(|state| steps().find(|&step| !holds(state, step) || !holds(state, -step)).unwrap_or(f64::INFINITY))
        .collect()
}

fn shape(
    scene: &Scene,
    moving: &[bool],
    entries: &[usize],
    Steady { centre, radii, .. }: &Steady,
    step: &mut dyn TubeStep,
) -> Shape {
    let centre: Vec<f64> = centre.iter().map(|&own| scene.program.precision.narrow(own)).collect();
    let rooms = rooms(scene, moving, entries, &centre);
    let fullness = radii.iter().zip(&rooms).map(|(radius, room)| radius / room).fold(1e-9, f64::max);
    let fullness = if rooms.iter().any(|room| room.is_finite()) { fullness } else { 1.0 / UNCONFINED };
    let least = |state: usize| {
        if rooms[state].is_finite() { OF_ROOM * fullness * rooms[state] } else { 0.0 }.max(THICKNESS * radii[state])
    };
    let scaled = |Axis { face, edge, extent }: Axis| {
        (edge.iter().map(|own| own * extent).collect(), face.iter().map(|own| own / extent).collect())
    };
    let least: Vec<f64> = (0..radii.len()).map(least).collect();
    let (edges, faces) = axes(step, moving, radii, &least).into_iter().map(scaled).unzip();
    Shape { centre, edges, faces, fullness }
}

fn attempt(
    scene: &Scene,
    moving: &[bool],
    entries: &[(usize, Option<Quadratic>)],
    Shape { centre, edges, faces, .. }: &Shape,
    scale: f64,
) -> Result<Recurrence, Failure> {
    let (count, precision) = (centre.len(), scene.program.precision);
    let narrowed = |rows: &[Vec<f64>], factor: f64| -> Vec<Vec<f32>> {
        rows.iter().map(|row| row.iter().map(|own| (own * factor) as f32).collect()).collect()
    };
    let (edges, faces) = (narrowed(edges, scale), narrowed(faces, 1.0 / scale));
    let radius =
        |state: usize| precision.narrow(1.001 * edges.iter().map(|edge| f64::from(edge[state].abs())).sum::<f64>());
    let radii: Vec<f64> = (0..count).map(|state| if moving[state] { radius(state) } else { f64::INFINITY }).collect();

    // With W the faces and V the edges, y = V·(W·y) + (I − V·W)·y.
    let mut region = scene.region_at(centre, moving);
    for state in (0..count).filter(|&state| moving[state]) {
        let slip = (0..count).filter(|&other| moving[other]).fold(Interval::point(0.0), |sum, other| {
            let terms = edges
                .iter()
                .zip(&faces)
                .map(|(edge, face)| Interval::point(f64::from(edge[state]) * f64::from(face[other])));
            sum + terms.fold(Interval::point(f64::from(state == other)), |sum, term| sum - term)
                * symmetric(radii[other])
        });
        region.sides[state] = region.sides[state] + slip;
    }
    let generators = (0..count).flat_map(|state| (0..count).map(move |column| (state, column)));
    let generators = generators.map(|(state, column)| edges.get(column).map_or(0.0, |edge| edge[state])).collect();
    let region = Region { generators, ..region };

    let (data, indices) = (&scene.program.data, &scene.manoeuvres().backups[region.backup].entries);
    let [mut hull, mut inputs] = [count, data.inputs()].map(|length| vec![None; length]);
    let (mut floors, mut dwelt, mut result) =
        (vec![f32::NAN; scene.manoeuvres().entries.len()], 0, Err(Failure::Diverges));
    let dwell = super::tables::steps_in(&scene.program, 2.0 * (data.period + data.delay));
    survey(&scene.program, &region, &[], &mut |step| {
        step.bound_entries(&mut floors);
        for (entry, quadratic) in entries {
            if !(floors[indices[*entry]] >= 0.0 || quadratic.as_ref().is_some_and(|own| own.least(step) >= 0.0)) {
                result = Err(Failure::Leaves(*entry));
                return false;
            }
        }
        let grow =
            |all: &mut Option<Interval<f64>>, own: Interval<f64>| *all = Some(all.map_or(own, |all| all.hull(own)));
        hull.iter_mut().enumerate().for_each(|(state, all)| grow(all, step.side(state)));
        inputs.iter_mut().enumerate().for_each(|(input, all)| grow(all, step.acting(input)));
        let is_back = step.is_backing_up()
            && (0..count).all(|state| {
                !moving[state] || (step.side(state) - Interval::point(centre[state])).magnitude() <= radii[state]
            })
            && faces.iter().all(|face| along(step, face, centre).magnitude() <= 1.0);
        dwelt = if is_back { dwelt + 1 } else { 0 };
        if dwelt >= dwell {
            result = Ok(());
        } else if step.times()[1] > PATIENCE * scene.horizon() {
            result = Err(Failure::NeverReturns);
        }
        matches!(result, Err(Failure::Diverges))
    });
    let [hull, inputs] = [hull, inputs].map(|all| all.into_iter().flatten().collect());
    result.map(|()| Recurrence { centre: centre.clone(), radii, faces, hull, inputs })
}

/// Proves that the backup keeps `entries`, and the states `moving` within bounds.
pub(super) fn prove(scene: &mut Scene, moving: &[bool], entries: &[usize]) -> Result<Recurrence, String> {
    let key = scene.manoeuvres().end_key();
    let diverges = || {
        "the backup does not settle, or its tube diverges even from rest. Check that its feedback is stable and not saturated there; \
         if it is, try gentler gains, a shorter `period` or `delay`, or smaller errors"
            .to_owned()
    };
    let mut found = None;
    let steady = steady(scene, moving, &mut |steady, step| found = Some(shape(scene, moving, entries, steady, step)));
    let (steady, shape) = steady.zip(found).ok_or_else(diverges)?;
    let name = |scene: &Scene, state: usize| scene.model.variables.states[state].name.clone();
    let unsettled = |scene: &Scene, state: usize| {
        format!(
            "the backup does not settle: with the errors and disturbances, `{}` keeps drifting, and that can affect `{key}`. \
             Give the backup feedback on it that is stable at this `period`, with `latch` if it is a position; or write a `stopped` that it cannot affect",
            name(scene, state)
        )
    };
    let entries: Vec<_> = entries.iter().map(|&entry| (entry, Quadratic::new(scene, entry, &shape.centre))).collect();
    let (mut small, mut large, mut best) = (LEAST_SCALE, (1.0 / shape.fullness).max(LEAST_SCALE), None);
    let mut failure = Failure::NeverReturns;
    // Without errors the tube at rest is tiny, and the best scale is near the upper end.
    small = small.max(1e-3 * large);
    for turn in 0..=TRIES {
        let scale = if turn == TRIES { small } else { (small * large).sqrt() };
        if turn == TRIES && best.is_some() {
            break;
        }
        match attempt(scene, moving, &entries, &shape, scale) {
            Ok(found) => (small, best) = (scale, Some(found)),
            Err(Failure::NeverReturns) if best.is_none() => small = scale,
            Err(own) => (large, failure) = (scale, own),
        }
    }
    best.ok_or_else(|| match (steady.growing, failure) {
        (Some(state), _) => unsettled(scene, state),
        (_, Failure::Leaves(entry)) => {
            let read = scene.states_of(&scene.entry_roots(&[entry])).into_iter().filter(|&state| moving[state]);
            let wander = |state: usize| {
                let [centre, radius] = [steady.centre[state], steady.radii[state]];
                let from = scene.law.anchors[state].map(|own| &scene.model.variables.parameters[own].name);
                let own = from.map_or(name(scene, state), |from| format!("{} - {from}", name(scene, state)));
                format!("`{own}` within {radius:.3} of {:.3}", if centre.abs() < 5e-4 { 0.0 } else { centre })
            };
            let wander = read.map(wander).collect::<Vec<_>>().join(", ");
            format!(
                "`{key}` is too small, or not where the backup settles: `{}` may become negative. At rest the tube only keeps {wander}, \
                 and a proof needs two or three times that. Widen `{key}`, or lower the errors and disturbances. \
                 If the gains are high for this `period` and `delay`, lower those",
                scene.shown_entry(entry)
            )
        }
        _ => diverges(),
    })
}
