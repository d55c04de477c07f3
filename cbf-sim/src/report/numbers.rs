//! The report's tables.

use cbf_codegen::host::figure;

use super::markup::table;
use crate::Errors;
use crate::plant::Present;
use crate::study::{Controller, Study, Summary};
use crate::trace::least;

fn marked(h: f64, text: &str) -> String {
    format!("{}{text}", if h >= 0.0 { "" } else { "!" })
}

fn h_cell(h: f64) -> String {
    marked(h, &figure(h))
}

pub(super) fn errors_label(errors: Errors) -> &'static str {
    ["No errors", "Random errors", "Worst-case errors"][errors as usize]
}

pub(super) fn overview(study: &Study) -> String {
    let rows = study.runs.chunks(Controller::ALL.len()).map(|runs| {
        let Summary { errors, steps, statuses, .. } = runs[Controller::Ours as usize].summary;
        let least = runs.iter().map(|run| marked(run.summary.least_h, &run.summary.shown_least_h()));
        [errors_label(errors).into()].into_iter().chain(least).chain([format!("{} of {steps}", statuses[0])]).collect()
    });
    let mut text =
        table(&[&["Least h"], &Controller::ALL.map(Controller::label)[..], &["Steps certified"]].concat(), rows);
    if !study.monte_carlo.is_empty() {
        let rows = Controller::ALL.into_iter().map(|controller| {
            let runs: Vec<&Summary> = study.monte_carlo.iter().filter(|run| run.controller == controller).collect();
            let mut depths: Vec<f64> = runs.iter().map(|run| run.least_h).collect();
            depths.sort_by(f64::total_cmp);
            let (left, proved) =
                (runs.iter().filter(|run| run.has_failed()).count(), runs.iter().filter(|run| run.is_proved()).count());
            let left = format!("{}{left}", if left > 0 { "!" } else { "" });
            vec![
                controller.label().into(),
                left,
                h_cell(least(depths.iter().copied())),
                h_cell(depths[depths.len() / 2]),
                proved.to_string(),
            ]
        });
        let title = format!("{} random runs", study.monte_carlo.len() / Controller::ALL.len());
        text += &table(&[&title, "Left the safe set", "Least h", "Median least h", "Certified throughout"], rows);
    }
    text
}

/// The least value of each barrier, under one kind of error.
pub(super) fn barriers(study: &Study, errors: Errors) -> String {
    let row = |(index, barrier): (usize, &Present)| {
        let least = study.shown(errors).map(|run| h_cell(run.record.least_h(index)));
        [format!("`{}`", barrier.name)].into_iter().chain(least).collect()
    };
    table(
        &[&["Least value"], &Controller::ALL.map(Controller::label)[..]].concat(),
        study.plant.barriers.iter().enumerate().map(row),
    )
}
