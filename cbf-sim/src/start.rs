//! Looks for a start that the filter admits, in numbers that are short to write.

use cbf_codegen::host::{CompiledModel, Declared, Description, Interpreter, Scenario, Situation, at_pole, normalise};
use fastrand::Rng;

use crate::errors::{farthest, sum};

const STARTS: usize = 20_000;
/// How many estimates of a start must be admitted.
const ESTIMATES: usize = 40;
/// A state with no range is looked for within this of zero.
const REACH: f64 = 10.0;

pub(crate) fn digits(value: f64, count: usize) -> f64 {
    format!("{value:.*e}", count - 1).parse().unwrap_or(value)
}

pub(crate) fn ends(declared: &Declared) -> [f64; 2] {
    declared.range.map_or([-REACH, REACH], |range| range.ends)
}

/// To a thousandth of the range, or finer.
pub(crate) fn short(value: f64, [lo, hi]: [f64; 2]) -> f64 {
    let unit = 10_f64.powf((hi - lo).log10().floor() - 3.0);
    Some(digits((value / unit).round() * unit, 13) + 0.0).filter(|own| (lo..=hi).contains(own)).unwrap_or(value)
}

/// The scenario's start or the middle of the ranges, or else a state near that, of which each estimate seems admitted.
/// So are those of its neighbours within `room` of each range.
pub(crate) fn start_with_room(
    model: &Description,
    filter: &dyn Interpreter,
    scenario: &Scenario,
    room: f64,
) -> Option<Vec<f64>> {
    let (scalars, ranges) =
        (scenario.scalars.iter().copied().collect::<Option<Vec<_>>>()?, Vec::from_iter(model.states.iter().map(ends)));
    let admits = |estimate: Vec<f64>| {
        filter.admits(&Situation { estimate, scalars: scalars.clone(), families: scenario.families.clone() })
    };
    let is_clear = |start: &Vec<f64>| {
        let mut rng = Rng::with_seed(1);
        let mut estimate = || {
            let way: Vec<f64> = ranges.iter().map(|_| 2.0 * rng.f64() - 1.0).collect();
            let step: Vec<f64> = way.iter().zip(&ranges).map(|(part, [lo, hi])| room * part * (hi - lo)).collect();
            sum(&sum(start, &step), &farthest(&model.state_error, &way, 1.0))
        };
        start.iter().zip(&ranges).all(|(value, &[lo, hi])| (lo..=hi).contains(value))
            && (0..ESTIMATES).all(|_| admits(estimate()))
    };
    let (middle, mut rng): (Vec<f64>, _) =
        (ranges.iter().map(|[lo, hi]| lo.midpoint(*hi)).collect(), Rng::with_seed(0));
    let towards = |count: usize| {
        let wanted = scenario.start.clone().unwrap_or_else(|| at_pole(&model.spheres, middle.clone(), count));
        let share = (count as f64 / STARTS as f64).sqrt();
        let step = |(&[lo, hi], from): (&[f64; 2], &f64)| from + share * (lo + (hi - lo) * rng.f64() - from);
        let mut start: Vec<f64> = ranges.iter().zip(&wanted).map(step).collect();
        normalise(&model.spheres, &mut start);
        start.into_iter().zip(&ranges).map(|(value, &range)| short(value, range)).collect()
    };
    scenario.start.clone().into_iter().chain((0..STARTS).map(towards)).find(is_clear)
}

/// The model's own start if each estimate of it seems admitted, and else such a state near it.
pub fn admitted_start(compiled: &CompiledModel) -> Option<Vec<f64>> {
    start_with_room(compiled.description(), &*compiled.interpreter(), &compiled.description().scenario, 0.0)
}
