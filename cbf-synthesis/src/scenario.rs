//! A run of the result that its proof covers, where the user's scenario gives none.

use cbf_codegen::host::{CompiledModel, Situation};
use fastrand::Rng;

use crate::draft::{number, sum_text};
use crate::numbers::{normal, rounded, uniform, vector};
use crate::part::{Errors, Scale};
use crate::problem::ends;

const STARTS: usize = 20_000;

/// The scenario's start if each estimate of it seems admitted, and else such a sample near it, or near the middle of the ranges.
pub fn admitted_start(compiled: &CompiledModel) -> Option<Vec<f64>> {
    let (model, filter, mut rng) = (compiled.description(), compiled.interpreter(), Rng::with_seed(0));
    let (scalars, families) =
        (model.scenario.scalars.iter().copied().collect::<Option<Vec<_>>>()?, &model.scenario.families);
    let scales: Vec<Scale> = model.states.iter().map(|state| Scale::exact(ends(state))).collect();
    let admits = |estimate: Vec<f64>| {
        filter.admits(&Situation { estimate, scalars: scalars.clone(), families: families.clone() })
    };
    // The first estimate may be one error from the start.
    let is_clear = |start: &Vec<f64>| {
        let (errors, mut rng) = (&model.state_error, Rng::with_seed(1));
        let errors = Errors { widths: vector(errors.widths.iter().copied()), is_ball: errors.is_ball };
        (0..40).all(|_| {
            admits((vector(start.iter().copied()) + errors.against(&normal(&mut rng, start.len()))).data.into())
        })
    };
    let wanted = model.scenario.start.clone().unwrap_or_else(|| scales.iter().map(|scale| scale.centre).collect());
    let mut towards = |count: usize| -> Vec<f64> {
        let share = (count as f64 / STARTS as f64).sqrt();
        let step = |(scale, &from): (&Scale, &f64)| {
            scale.rounded(from + share * (scale.raw(uniform(&mut rng, [-1.0, 1.0])) - from))
        };
        scales.iter().zip(&wanted).map(step).collect()
    };
    let is_inside = |start: &Vec<f64>| {
        model.states.iter().zip(start).all(|(state, &value)| (ends(state)[0]..=ends(state)[1]).contains(&value))
    };
    Some(wanted.clone())
        .filter(|start| is_inside(start) && is_clear(start))
        .or_else(|| (1..STARTS).map(&mut towards).filter(is_inside).find(is_clear))
}

/// What `cbf simulate` needs besides the model, for a run that the proof covers.
pub fn rehearsal(compiled: &CompiledModel, start: Option<&Vec<f64>>) -> String {
    let (model, mut flags) = (compiled.description(), String::new());
    if let Some(start) = start.filter(|&start| Some(start) != model.scenario.start.as_ref()) {
        flags += &format!(" --start={}", start.iter().map(|&value| number(value)).collect::<Vec<_>>().join(","));
    }
    if model.scenario.nominal.is_none() {
        let sweep = |(index, &ends): (usize, &[f64; 2])| {
            let Scale { centre, half } = Scale::short(ends);
            sum_text([
                (centre, String::new()),
                (half, format!("sin({}*t)", number(rounded(0.7 + 0.3 * index as f64, 3)))),
            ])
        };
        flags +=
            &format!(" --nominal '[{}]'", model.working.iter().enumerate().map(sweep).collect::<Vec<_>>().join(", "));
    }
    flags
}
