//! The paper's figures, from the runs of the four controllers.

use cbf_sim::__private::{Colour, Line, barrier_chart, box_in_space, phase_chart};
use cbf_sim::{Plant, Trace};

use crate::CONTROLLERS;

fn shown(runs: &[Trace; 4]) -> [(&str, Colour, &Trace); 4] {
    let colours = [Colour::Nominal, Colour::Plain, Colour::Other, Colour::Ours];
    std::array::from_fn(|index| (CONTROLLERS[index], colours[index], &runs[index]))
}

pub fn barrier(runs: &[Trace; 4]) -> String {
    barrier_chart(&shown(runs))
}

pub fn phase(plant: &Plant, runs: &[Trace; 4]) -> String {
    phase_chart(plant, &shown(runs)).0
}

/// `plant` is the synthesised model, so the picture holds the constraints and the set that is proved.
pub fn proved_set(plant: &Plant, runs: &[Trace; 4], proved: &Trace) -> String {
    let [nominal, .., (tight, _, trace)] = shown(runs);
    phase_chart(plant, &[nominal, (tight, Colour::Other, trace), ("synthesised", Colour::Ours, proved)]).0
}

pub fn flight(_: &Plant, runs: &[Trace; 4]) -> String {
    let lines = shown(runs).map(|(label, colour, trace)| {
        let points = trace.steps.iter().step_by(2).map(|step| [step.state[0], step.state[1], step.state[2]]);
        Line { label: label.into(), colour, points: points.collect() }
    });
    box_in_space(&lines, [[-0.5, 0.5], [-0.5, 0.5], [0.0, 0.6]])
}
