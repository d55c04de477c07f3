//! Runs as charts.

use cbf_codegen::host::figure;
use cbf_runtime::Status;

use crate::chart::{Chart, Colour, Line};
use crate::parameters::Number;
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
        ..Chart::default()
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
    let barrier =
        plant.barriers.iter().zip(&closest.least_h).take(plant.barrier_count()).min_by(|a, b| a.1.total_cmp(b.1));
    let mut states = barrier.into_iter().flat_map(|(barrier, _)| barrier.states.iter().copied()).chain(0..names.len());
    let first = states.next().unwrap_or(0);
    let second = states.find(|&state| state != first);
    let at = |x: f64, y: f64| {
        let mut state = closest.world();
        match second {
            Some(second) => (state[first], state[second]) = (x, y),
            None => state[first] = y,
        }
        state
    };
    let chart = match second {
        Some(second) => chart(runs, &names[first], &names[second], |step| (step.state[first], step.state[second])),
        None => chart(runs, "time (s)", &names[first], |step| (step.time, step.state[first])),
    };
    let held = match (names.len() > 2, plant.parameters.numbers.iter().any(Number::moves)) {
        (true, true) => Some("other states and the parameters"),
        (true, false) => Some("other states"),
        (false, true) => Some("parameters"),
        (false, false) => None,
    };
    let slice = held.map_or(String::new(), |held| {
        format!(", with the {held} as at the closest call (t = {} s)", figure(closest.time))
    });
    if plant.barrier_count() == plant.barriers.len() {
        let chart = Chart { safety: Some(Box::new(|x, y| least(plant.h(&at(x, y))))), ..chart };
        return (chart.svg(false), format!("The unsafe set is shaded{slice}."));
    }
    let range = |state: usize| plant.description.states[state].range.map(|range| range.ends);
    let ranges = second.map_or(Some([closest.time; 2]), |_| range(first)).zip(range(second.unwrap_or(first)));
    // A proof says nothing of a piece of the set that lies outside the ranges.
    let room = |state: &[f64]| {
        let drawn = [first].into_iter().chain(second).filter_map(|axis| Some((state[axis], range(axis)?)));
        least(drawn.map(|(value, [lo, hi])| (value - lo).min(hi - value)))
    };
    let chart = Chart {
        safety: Some(Box::new(|x, y| least(plant.h(&at(x, y)).split_off(plant.barrier_count())))),
        kept: Some(Box::new(|x, y| plant.least_stage(&at(x, y)).min(room(&at(x, y))))),
        corners: ranges.map_or(Vec::new(), |(across, up)| across.into_iter().zip(up).collect()),
        ..chart
    };
    let caption = "Red breaks a constraint in `ensures`. Blue is the barriers' safe set within the ranges, which a proof for all time is about";
    (chart.svg(false), format!("{caption}{slice}."))
}
