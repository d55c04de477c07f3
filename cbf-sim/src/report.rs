//! The report: one page that needs no other file.

use cbf_codegen::host::{CompiledModel, figure};
use html_escape::encode_text;

use crate::Errors;
use crate::chart::{Chart, Colour, Line};
use crate::plots::{Shown, barrier_chart, chart, phase_chart};
use crate::study::{Controller, Study, Summary};
use crate::trace::least;

fn figure_of(svg: &str, caption: &str) -> String {
    format!("<figure>{svg}<figcaption>{}</figcaption></figure>\n", encode_text(caption))
}

fn section(title: &str, introduction: &str, body: &str) -> String {
    format!("<section><h2>{title}</h2>\n<p>{introduction}</p>\n{body}</section>\n")
}

/// A cell that starts with `!` is marked as bad.
fn table(header: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let cell = |text: &String| {
        text.strip_prefix('!').map_or(format!("<td>{text}</td>"), |text| format!("<td class=\"bad\">{text}</td>"))
    };
    let rows: String = rows.map(|row| format!("<tr>{}</tr>\n", row.iter().map(cell).collect::<String>())).collect();
    format!("<div class=\"scroll\"><table><tr><th>{}</th></tr>\n{rows}</table></div>\n", header.join("</th><th>"))
}

fn h_cell(h: f64) -> String {
    format!("{}{}", if h >= 0.0 { "" } else { "!" }, figure(h))
}

fn errors_label(errors: Errors) -> &'static str {
    ["No errors", "Random errors", "Worst-case errors"][errors as usize]
}

fn overview(study: &Study) -> String {
    let rows = study.runs.chunks(Controller::ALL.len()).map(|runs| {
        let Summary { errors, steps, statuses, .. } = runs[Controller::Ours as usize].summary;
        let least = runs.iter().map(|run| h_cell(run.summary.least_h));
        [errors_label(errors).into()].into_iter().chain(least).chain([format!("{}/{steps}", statuses[0])]).collect()
    });
    let mut text =
        table(&[&["Least h"], &Controller::ALL.map(Controller::label)[..], &["Steps certified"]].concat(), rows);
    if !study.monte_carlo.is_empty() {
        let rows = Controller::ALL.into_iter().map(|controller| {
            let runs: Vec<&Summary> = study.monte_carlo.iter().filter(|run| run.controller == controller).collect();
            let mut depths: Vec<f64> = runs.iter().map(|run| run.least_h).collect();
            depths.sort_by(f64::total_cmp);
            let (left, proved) =
                (runs.iter().filter(|run| !run.is_safe()).count(), runs.iter().filter(|run| run.is_proved()).count());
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

impl Study {
    /// Each controller's run under one kind of error, to be drawn.
    pub fn shown(&self, errors: Errors) -> [Shown<'_>; 3] {
        let colours = [Colour::Nominal, Colour::Plain, Colour::Ours];
        Controller::ALL
            .map(|controller| (controller.label(), colours[controller as usize], self.trace(controller, errors)))
    }
}

fn charts(study: &Study) -> String {
    let runs = |errors: Errors| study.shown(errors);
    let grid = |figures: String| format!("<div class=\"grid\">\n{figures}</div>\n");
    let barriers =
        Errors::ALL.into_iter().rev().map(|errors| figure_of(&barrier_chart(&runs(errors)), errors_label(errors)));
    let worst = runs(Errors::WorstCase);
    let inputs = study.plant.description.inputs.iter().enumerate().map(|(index, input)| {
        let name = &input.name;
        let mut chart =
            chart(&[("Filtered", Colour::Ours, worst[2].2)], "time (s)", name, |step| (step.time, step.input[index]));
        let points = worst[2].2.steps.iter().map(|step| (step.time, step.nominal[index])).collect();
        chart.lines.insert(0, Line { label: "Nominal".into(), colour: Colour::Other, points });
        let [lo, hi] = input.range.ends.map(figure);
        figure_of(&Chart { focus: 1, ..chart }.svg(false), &format!("Input {name}, which may range from {lo} to {hi}."))
    });
    let phases = [Errors::WorstCase, Errors::None].into_iter().map(|errors| {
        let (svg, caption) = phase_chart(&study.plant, &runs(errors));
        figure_of(&svg, &format!("{}. {caption}", errors_label(errors)))
    });
    section(
        "Barrier over time",
        "The least of all barriers in each period, between samples too. Below zero is unsafe. Dots mark this filter's steps that had no certificate.",
        &grid(barriers.collect()),
    ) + &section("Nominal and filtered input", "This filter's run under worst-case errors.", &grid(inputs.collect()))
        + &section("Phase plane", "The true state at each sample.", &grid(phases.collect()))
}

/// The page.
pub fn report(study: &Study, compiled: &CompiledModel) -> String {
    let (headline, reason) = study.verdict();
    let grade = if study.is_proved() {
        "proved"
    } else if study.is_safe() {
        "unproved"
    } else {
        "failed"
    };
    let scenario = &study.scenario;
    let start: Vec<String> = study
        .plant
        .state_names()
        .iter()
        .zip(&scenario.start)
        .map(|(name, value)| format!("{name} = {}", figure(*value)))
        .collect();
    let facts = format!(
        "{} s from {}; seed {}; jitter {}%.",
        figure(scenario.duration),
        start.join(", "),
        scenario.seed,
        figure(100.0 * scenario.jitter)
    );
    let mut model = format!("<pre>{}</pre>\n", encode_text(&compiled.description().source));
    for (barrier, formulas) in compiled.description().barriers.iter().zip(compiled.shown_barriers()) {
        let formulas: Vec<String> =
            formulas.into_iter().map(|(label, formula)| format!("{label} = {formula}")).collect();
        let (name, degree) = (encode_text(&barrier.name), barrier.relative_degree);
        model += &format!(
            "<h3>Barrier {name}, of relative degree {degree}</h3><pre>{}</pre>\n",
            encode_text(&formulas.join("\n"))
        );
    }
    let body = [
        section("Runs", &encode_text(&facts), &overview(study)),
        charts(study),
        section("Model", "As the generator understood it, with what it derived.", &model),
    ]
    .concat();
    format!(
        include_str!("report.html"),
        name = encode_text(&compiled.name().stem),
        style = include_str!("report.css"),
        grade = grade,
        headline = headline,
        reason = reason,
        body = body,
        version = env!("CARGO_PKG_VERSION"),
    )
}
