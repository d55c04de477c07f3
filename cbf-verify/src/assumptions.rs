//! What either answer takes for granted.

use cbf_codegen::host::{Declared, Description, Family, figure};

use crate::forever::explain::{range_of, span};
use crate::step::explain::{assignments, listed};

pub fn all(model: &Description) -> Vec<String> {
    let delay =
        if model.delay > 0.0 { format!("within {} s of its sample", figure(model.delay)) } else { "at once".into() };
    let fallback = model.inputs.iter().zip(&model.fallback).map(|(input, &value)| (&input.name, figure(value)));
    let mut all = vec![
            format!("The plant follows the model{}.", if model.disturbances.is_empty() { "" } else { ", with each disturbance in its range" }),
            "The estimate is within `state_error` of the state, and the input that acts within `input_error` of the filter's.".into(),
            format!("Samples are at most {} s apart, and each input acts {delay}, whatever its status.", figure(model.period)),
            format!("The run starts {}where `admits` holds, and calls use these settings.", if model.manoeuvres.is_some() { "" } else { "in the ranges, " }),
            format!("Each estimate and parameter is finite. A call with one that is not returns the `fallback`: {}.", assignments(fallback)),
        ];
    all.extend((model.relies_on_shortest_period() && model.shortest_period > 0.0).then(|| {
        format!(
            "The samples of a run are at least {} s apart, which is its `shortest_period`.",
            figure(model.shortest_period)
        )
    }));
    let fields = || model.families.iter().flat_map(|family| &family.fields);
    let is_still = |family: &&Family| family.fields.iter().all(|field| !field.moves);
    let of_families = model.families.iter().filter(|family| !is_still(family)).flat_map(|family| &family.fields);
    let still = model.parameters.iter().chain(of_families).filter(|own| !own.moves).map(|own| &own.name);
    let still: Vec<&String> = still.chain(model.families.iter().filter(is_still).map(|family| &family.name)).collect();
    all.extend(
        (!still.is_empty())
            .then(|| format!("Each parameter is in its range, and does not change during the run: {}.", listed(still))),
    );
    let mut say = |is_of: fn(&Declared) -> bool, text: &str| {
        let names: Vec<&String> =
            model.parameters.iter().chain(fields()).filter(|own| is_of(own)).map(|own| &own.name).collect();
        all.extend((!names.is_empty()).then(|| format!("{text}: {}.", listed(names))));
    };
    say(|own| own.moves, "These start in their ranges, move as their rates say, and are given anew at each call");
    say(|own| own.moves && own.is_assumed, "These stay in their ranges, as `assume` says");
    say(|own| own.error > 0.0, "These are given within `parameter_error`");
    all.extend(model.clock.and_then(|clock| model.parameters[clock].range).map(|range| {
        format!(
            "The range of the time is {}, from `duration`. The answer for all time goes on past it.",
            span(range.ends)
        )
    }));
    all.extend(model.spheres.iter().map(|sphere| {
        format!(
            "At the start {} have a length of 1, which the dynamics keep.",
            listed(sphere.iter().map(|&state| &model.states[state].name))
        )
    }));
    let assumed = |&state: &usize| {
        format!("`{}` stays in {}, as `assume` says.", model.states[state].name, span(range_of(model, state).ends))
    };
    all.extend(model.assumed.iter().map(assumed));
    all
}
