//! The report's tables.

use cbf_codegen::host::figure;
use maud::Markup;

use super::markup::{cell, table};
use crate::Errors;
use crate::plant::Present;
use crate::study::{Study, Summary};
use crate::trace::least;

fn marked(h: f64, text: &str) -> Markup {
    cell(text, h < 0.0 || h.is_nan())
}

fn plain(text: &str) -> Markup {
    cell(text, false)
}

fn h_cell(h: f64) -> Markup {
    marked(h, &figure(h))
}

pub(super) fn errors_label(errors: Errors) -> &'static str {
    ["No errors", "Random errors", "Worst-case errors"][errors as usize]
}

fn labels(study: &Study) -> Vec<&'static str> {
    study.controllers().iter().map(|own| own.label()).collect()
}

pub(super) fn overview(study: &Study) -> Markup {
    let rows = study.runs.chunks(study.controllers().len()).map(|runs| {
        let Summary { errors, steps, statuses, .. } = runs[runs.len() - 1].summary;
        let least = runs.iter().map(|run| marked(run.summary.least_h, &run.summary.shown_least_h()));
        [plain(errors_label(errors))]
            .into_iter()
            .chain(least)
            .chain([plain(&format!("{} of {steps}", statuses[0]))])
            .collect()
    });
    let mut text = table(&[&["Least h"], &labels(study)[..], &["Steps certified"]].concat(), rows);
    if !study.monte_carlo.is_empty() {
        let rows = study.controllers().iter().map(|&controller| {
            let runs: Vec<&Summary> = study.monte_carlo.iter().filter(|run| run.controller == controller).collect();
            let mut depths: Vec<f64> = runs.iter().map(|run| run.least_h).collect();
            depths.sort_by(f64::total_cmp);
            let (left, proved) =
                (runs.iter().filter(|run| run.has_failed()).count(), runs.iter().filter(|run| run.is_proved()).count());
            vec![
                plain(controller.label()),
                cell(&left.to_string(), left > 0),
                h_cell(least(depths.iter().copied())),
                h_cell(depths[depths.len() / 2]),
                plain(&proved.to_string()),
            ]
        });
        let title = format!("{} random runs", study.monte_carlo.len() / study.controllers().len());
        text.0 += &table(&[&title, "Left the safe set", "Least h", "Median least h", "Certified throughout"], rows).0;
    }
    text
}

/// The least value of each barrier, under one kind of error.
pub(super) fn barriers(study: &Study, errors: Errors) -> Markup {
    let row = |(index, barrier): (usize, &Present)| {
        let least = study.shown(errors).into_iter().map(|run| h_cell(run.record.least_h(index)));
        [plain(&format!("`{}`", barrier.name))].into_iter().chain(least).collect()
    };
    table(&[&["Least value"], &labels(study)[..]].concat(), study.plant.barriers.iter().enumerate().map(row))
}
