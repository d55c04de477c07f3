//! A scenario for a model that has none: an admitted start, and a nominal input that sweeps its range.

use std::f64::consts::TAU;

use cbf_codegen::host::{CompiledModel, Declared, Description, Scenario};
use fastrand::Rng;

use crate::flow::Pace;
use crate::start::{digits, ends, short, start_with_room};
use crate::{Decision, Error, Errors, Plant};

/// A default start keeps this share of each range from the edge of the admitted set, if it can.
const ROOM: f64 = 0.04;
const MEMBERS: usize = 3;
/// How many placings of the members, and how many sweeps, are tried.
const TRIES: u64 = 8;
/// A run lasts so many time constants of the slowest pole, but from the first of these periods to the second.
const TIME_CONSTANTS: f64 = 15.0;
const PERIODS: [f64; 2] = [300.0, 3000.0];

type Keys = Vec<(&'static str, String)>;

fn list(entries: impl Iterator<Item = String>) -> String {
    format!("[{}]", entries.collect::<Vec<_>>().join(", "))
}

/// A few members of each family whose fields have ranges, towards the middle of those.
fn members(model: &Description, rng: &mut Rng) -> Option<String> {
    let families = model.families.iter().filter(|family| family.fields.iter().all(|field| field.range.is_some()));
    let mut field = |field: &Declared| {
        let [lo, hi] = ends(field);
        short(lo + (hi - lo) * (0.25 + 0.5 * rng.f64()), [lo, hi]).to_string()
    };
    let entries = families.map(|family| {
        let members = (0..MEMBERS.min(family.capacity)).map(|_| list(family.fields.iter().map(&mut field)));
        format!("{} = {}", family.name, list(members))
    });
    Some(list(entries)).filter(|text| text != "[]")
}

/// Each input swings through its range at its own pace.
fn sweep(model: &Description, duration: f64, variant: u64) -> String {
    let mut rng = Rng::with_seed(variant / 2);
    let swing = |(index, &[lo, hi]): (usize, &[f64; 2])| {
        let turns = [1.2, 3.0][variant as usize / 4 % 2] * (1.0 + 0.37 * (index % 7) as f64);
        let (centre, sign) =
            (short(lo.midpoint(hi), [lo, hi]), if rng.bool() == variant.is_multiple_of(2) { '+' } else { '-' });
        let text =
            format!("{centre} {sign} {}*sin({}*t)", digits(0.5 * (hi - lo), 3), digits(TAU * turns / duration, 2));
        text.strip_prefix("0 ").map_or(text.clone(), |rest| rest.replacen("+ ", "", 1).replacen("- ", "-", 1))
    };
    list(model.working.iter().enumerate().map(swing))
}

fn scenario_with(compiled: &CompiledModel, keys: &Keys) -> Result<Scenario, Error> {
    let keys: Vec<(&str, &str)> = keys.iter().map(|(key, text)| (*key, text.as_str())).collect();
    let advice = || Error::new("no default scenario suits this model; add `start = [..]` and `nominal = [..]`");
    if keys.is_empty() {
        Ok(compiled.description().scenario.clone())
    } else {
        compiled.scenario_with(&keys).ok_or_else(advice)
    }
}

/// A start, with members around it if the model has no scenario at all.
fn start_keys(compiled: &CompiledModel) -> Result<Keys, Error> {
    let (model, filter) = (compiled.description(), compiled.interpreter());
    let is_bare = model.scenario.nominal.is_none() && !model.source.lines().any(|line| line.starts_with("values"));
    let placings = (0..TRIES).filter(|_| is_bare).filter_map(|seed| members(model, &mut Rng::with_seed(seed)));
    for mut keys in placings.map(|text| vec![("values", text)]).chain([Keys::new()]) {
        let scenario = scenario_with(compiled, &keys)?;
        if let Some(start) = [ROOM, 0.0].into_iter().find_map(|room| start_with_room(model, &*filter, &scenario, room))
        {
            keys.push(("start", list(start.iter().map(f64::to_string))));
            return Ok(keys);
        }
    }
    Err(Error::new(
        "the model has no `start`, and no state was found that it admits; look at the barriers' signs, or add `start = [..]`",
    ))
}

/// How many barriers a run with no filter breaks.
fn broken(plant: &Plant, start: Option<&Vec<f64>>) -> Result<usize, Error> {
    let (scenario, mut is_broken) =
        (plant.scenario_from(start.cloned(), Errors::None)?, vec![false; plant.barriers.len()]);
    let scenario =
        crate::Scenario { duration: scenario.duration.min(PERIODS[1] * plant.description.period), ..scenario };
    plant.run_while(&scenario, Pace::Rough, &mut |_, nominal| Decision::unfiltered(nominal), &mut |step| {
        is_broken.iter_mut().zip(&step.least_h).for_each(|(is_broken, &h)| *is_broken |= h < 0.0);
        true
    });
    Ok(is_broken.into_iter().filter(|&own| own).count())
}

/// Gives the plant what its scenario lacks, and tells what that was. `start` takes the place of the model's own.
pub(crate) fn fill_in(plant: &mut Plant, compiled: &CompiledModel, start: Option<&Vec<f64>>) -> Result<Keys, Error> {
    let model = compiled.description();
    let mut keys = if start.or(model.scenario.start.as_ref()).is_none() { start_keys(compiled)? } else { Keys::new() };
    if model.scenario.nominal.is_none() {
        let slowest = model
            .barriers
            .iter()
            .flat_map(|barrier| &barrier.poles)
            .fold(model.manoeuvres.as_ref().map_or(f64::INFINITY, |own| 3.0 / own.horizon), |slowest, pole| {
                pole.min(slowest)
            });
        let natural = digits((TIME_CONSTANTS / slowest / model.period).clamp(PERIODS[0], PERIODS[1]) * model.period, 2);
        keys.extend(model.scenario.duration.is_none().then(|| ("duration", natural.to_string())));
        // The sweep that gives the filter most to do.
        let mut best = (0, Keys::new());
        for variant in (0..TRIES).rev() {
            let tried =
                [keys.clone(), vec![("nominal", sweep(model, model.scenario.duration.unwrap_or(natural), variant))]]
                    .concat();
            plant.take(scenario_with(compiled, &tried)?)?;
            best = [best, (broken(plant, start)?, tried)].into_iter().max_by_key(|own| own.0).unwrap_or_default();
        }
        keys = best.1;
    }
    plant.take(scenario_with(compiled, &keys)?).map(|()| keys)
}
