//! Runs as charts.

use cbf_codegen::host::figure;
use cbf_runtime::Status;

use crate::chart::{Chart, Colour, Line};
use crate::trace::least;
use crate::{Plant, Step, Trace};

/// A run to draw. The last of a list is the one that the chart is about.
pub(crate) type Shown<'a> = (&'a str, Colour, &'a Trace);

pub(crate) fn chart<'a>(
    runs: &[Shown],
    x_label: &str,
    y_label: &str,
    point: impl Fn(&Step) -> (f64, f64),
) -> Chart<'a> {
    let line = |&(label, colour, trace): &Shown| Line {
        label: label.into(),
        colour,
        points: trace.steps.iter().map(&point).collect(),
    };
    let steps = runs.last().into_iter().flat_map(|(.., trace)| &trace.steps);
    Chart {
        x_label: x_label.into(),
        y_label: y_label.into(),
        lines: runs.iter().map(line).collect(),
        focus: runs.len().saturating_sub(1),
        marks: steps.filter(|step| step.status != Some(Status::Certified)).map(&point).collect(),
        safety: None,
    }
}

/// The least h over time.
pub fn barrier_chart(runs: &[Shown]) -> String {
    Chart {
        safety: Some(Box::new(|_, h| h)),
        ..chart(runs, "time (s)", "least h", |step| (step.time, step.least_of_all()))
    }
    .svg(true)
}

/// The runs in the plane of two states that matter to the last run's closest call, and a caption.
pub fn phase_chart(plant: &Plant, runs: &[Shown]) -> (String, String) {
    let names = &plant.state_names();
    let steps = runs.last().into_iter().flat_map(|(.., trace)| &trace.steps);
    let Some(closest) = steps.min_by(|a, b| a.least_of_all().total_cmp(&b.least_of_all())) else {
        return Default::default();
    };
    let barrier = plant.barriers.iter().zip(&closest.least_h).min_by(|a, b| a.1.total_cmp(b.1));
    let mut states = barrier.into_iter().flat_map(|(barrier, _)| barrier.states.iter().copied()).chain(0..names.len());
    let first = states.next().unwrap_or(0);
    let second = states.find(|&state| state != first);
    let safety = |x: f64, y: f64| {
        let mut state = closest.state.clone();
        match second {
            Some(second) => (state[first], state[second]) = (x, y),
            None => state[first] = y,
        }
        least(plant.h(&state))
    };
    let chart = match second {
        Some(second) => chart(runs, &names[first], &names[second], |step| (step.state[first], step.state[second])),
        None => chart(runs, "time (s)", &names[first], |step| (step.time, step.state[first])),
    };
    let slice = if names.len() > 2 {
        format!(", with the other states as at the closest call (t = {} s)", figure(closest.time))
    } else {
        String::new()
    };
    (Chart { safety: Some(Box::new(safety)), ..chart }.svg(false), format!("The unsafe set is shaded{slice}."))
}
