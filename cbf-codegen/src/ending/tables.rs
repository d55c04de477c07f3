//! From the proof of an end to the conditions that a tube must meet.

use std::f64::consts::PI;

use cbf_runtime::Interval;

use super::Proof;
use super::scene::later_values;
use crate::algebra::{Precision, Rounding, from_float};
use crate::derive::{Law, largest_estimate};
use crate::kernels::Program;
use crate::listing::append;
use crate::model::Model;
use crate::runtime::affine::NOWHERE;
use crate::runtime::affine::manoeuvre::End;

/// How many steps of the backup cover a time. Each is longer than its length says, by more than is taken off here.
pub(super) fn steps_in(program: &Program, time: f64) -> usize {
    let step = program.listing.as_ref().map_or(f32::NAN, |tables| tables.contents.manoeuvres.step);
    (time / f64::from(step) * (1.0 - 1e-5)).ceil() as usize
}

fn rounded(value: f64, precision: Precision, rounding: Rounding) -> f64 {
    if value.is_finite() { precision.round(&from_float(value), rounding) } else { value }
}

/// No less than the distance from `centre` to any of `range`.
fn radius(range: Interval<f64>, centre: f64, precision: Precision) -> f64 {
    rounded((range - Interval::point(centre)).magnitude(), precision, Rounding::Up)
}

fn middle(range: Interval<f64>, precision: Precision) -> f64 {
    if range.magnitude().is_finite() { precision.narrow(range.midpoint()) } else { 0.0 }
}

/// With no proof, a tube is asked to reach the entries as they are written. It fails if the horizon has no room for the proof's steps.
pub(super) fn write(
    model: &Model,
    law: &Law,
    backup: usize,
    proof: Option<&Proof>,
    program: &mut Program,
) -> Result<(), String> {
    let (precision, variables, lag) = (program.precision, &model.variables, program.data.period + program.data.delay);
    let manoeuvres = model.manoeuvres.as_ref().expect("the model has a horizon");
    let (kept, recurrence) = (proof.map(|own| &own.kept), proof.and_then(|own| own.recurrence.as_ref()));
    let lags = if kept.is_some_and(|own| !own.is_closed) { 3.0 } else { 1.0 + f64::from(recurrence.is_some()) };
    let dwell = steps_in(program, lags * lag);
    let (settle, waited) = (kept.map_or(0.0, |own| own.settling), proof.map_or(0.0, |own| own.earliest));
    // What is proved of the backup's inputs holds once they are worked out from states in the hull.
    let bounds_inputs = !(law.direct.is_empty() && model.objective.limits.is_empty());
    let settle = if bounds_inputs && settle > 0.0 { settle + lag } else { settle };
    let [settle, waited] = [settle, 1.01 * waited].map(|time| steps_in(program, time));
    let tables = program.listing.as_mut().expect("such a model is listed");
    let [waiting, holding, later] = tables.contents.manoeuvres.steps;
    if waited.saturating_add(dwell).saturating_add(settle) > later {
        let needed = lag + f64::from(tables.contents.manoeuvres.step) * (waited as f64 + dwell as f64 + settle as f64);
        return Err(format!(
            "the `horizon` is too short: even from rest, the proof of `{0}` takes {needed:.3}. Lengthen it, or widen `{0}`",
            manoeuvres.end_key()
        ));
    }

    let side = |state: usize| {
        let (hull, inner) = (
            proof.map_or(Interval::ENTIRE, |own| own.hull[state]),
            recurrence.filter(|own| own.radii[state].is_finite()),
        );
        let centre = inner.map_or(middle(hull, precision), |own| own.centre[state]);
        [centre, inner.map_or(f64::INFINITY, |own| own.radii[state]), radius(hull, centre, precision)]
    };
    let mut levels = vec![f64::NEG_INFINITY; manoeuvres.entries.len()];
    for (own, &entry) in manoeuvres.backups[backup].entries.iter().enumerate() {
        levels[entry] = kept.map_or(0.0, |kept| kept.levels[own]);
    }
    let covered = proof.iter().flat_map(|own| &own.covered);
    let covered = covered.flat_map(|range| {
        [rounded(range.lo(), precision, Rounding::Up), rounded(range.hi(), precision, Rounding::Down)]
    });
    let givens = variables.parameters.iter().chain(variables.families.iter().flat_map(|family| &family.fields));
    let later = givens.flat_map(|own| {
        later_values(own)
            .map_or([0.0, -1.0], |range| [middle(range, precision), radius(range, middle(range, precision), precision)])
    });
    let first_place =
        |barrier: usize| model.barriers[..barrier].iter().map(|own| variables.places(own)).sum::<usize>() as u16;
    // With no proof there is nothing to bound the constraints on.
    let settled = (0..model.barriers.len()).filter(|barrier| proof.is_none_or(|own| own.settled.contains(barrier)));
    tables.contents.manoeuvres.largest_angle = largest_estimate(PI, precision) as f32;
    tables.backups[backup].end = End {
        is_proved: proof.is_some(),
        earliest: waiting + holding + waited,
        dwell,
        settle,
        is_closed: kept.is_some_and(|own| own.is_closed) && recurrence.is_none() && waited == 0,
        anchors: append(&mut tables.indices, law.anchors.iter().map(|anchor| anchor.map_or(NOWHERE, |own| own as u16))),
        boxes: append(&mut tables.numbers, (0..model.dynamics.len()).flat_map(side)),
        faces: append(
            &mut tables.numbers,
            recurrence.iter().flat_map(|own| &own.faces).flatten().map(|&own| own.into()),
        ),
        levels: append(&mut tables.numbers, levels),
        covered: append(&mut tables.numbers, covered),
        later: append(&mut tables.numbers, later),
        turning: append(&mut tables.indices, kept.iter().flat_map(|own| &own.turning).map(|&state| state as u16)),
        settled: append(&mut tables.indices, settled.map(first_place)),
    };
    Ok(())
}
