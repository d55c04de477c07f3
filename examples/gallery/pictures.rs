//! Pictures of the large models, for which a plane of two states says little.

use std::f64::consts::TAU;

use cbf_codegen::host::{CompiledModel, Symbol};
use cbf_sim::__private::{Controller, Study};
use cbf_sim::{Errors, Step};

const SIZE: [f64; 2] = [540.0, 380.0];
const COLOURS: [&str; 2] = ["#005eaa", "#c8281e"];

/// The view is centred on `centre` and is `height` high, on equal axes with y upward.
fn svg(centre: [f64; 2], height: f64, caption: &str, shapes: &str) -> String {
    let ([width, tall], scale) = (SIZE, (SIZE[1] - 40.0) / height);
    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {tall}" width="{width}" height="{tall}">
<rect width="100%" height="100%" fill="white"/>
<g transform="translate({} {}) scale({scale:.1} -{scale:.1}) translate({:.3} {:.3})" stroke-width="{:.4}">
{shapes}</g>
<text x="50%" y="{}" text-anchor="middle" font-family="sans-serif" font-size="15">{caption}</text>
</svg>
"#,
        width / 2.0,
        (tall - 30.0) / 2.0,
        -centre[0],
        -centre[1],
        1.2 / scale,
        tall - 10.0
    )
}

fn disc([x, y]: [f64; 2], radius: f64, colour: &str, opacity: f64) -> String {
    format!("<circle cx=\"{x:.3}\" cy=\"{y:.3}\" r=\"{radius:.3}\" fill=\"{colour}\" fill-opacity=\"{opacity}\"/>\n")
}

fn path(points: impl Iterator<Item = [f64; 2]>, colour: &str, dashes: &str) -> String {
    let points: String = points.map(|[x, y]| format!("{x:.3},{y:.3} ")).collect();
    format!("<polyline points=\"{points}\" fill=\"none\" stroke=\"{colour}\" stroke-dasharray=\"{dashes}\"/>\n")
}

/// Each robot's path, and the robots when they are most crowded.
pub fn swarm(study: &Study) -> String {
    let steps = &study.trace(Controller::Ours, Errors::WorstCase).steps;
    let spread = |state: &[f64]| state.iter().map(|part| part * part).sum::<f64>();
    let crowded = steps.iter().min_by(|a, b| spread(&a.state).total_cmp(&spread(&b.state))).expect("a run has steps");
    let robot = |(index, &place): (usize, &[f64; 2])| {
        let colour = format!("hsl({:.0}, 70%, 40%)", (TAU * index as f64 / 20.0).to_degrees());
        path(steps.iter().step_by(8).map(|step| step.state.as_chunks().0[index]), &colour, "none")
            + &disc(place, 0.15, &colour, 0.8)
    };
    let shapes: String = crowded.state.as_chunks().0.iter().enumerate().map(robot).collect();
    svg(
        [0.0; 2],
        6.2,
        &format!("20 robots swap sides. The discs are where they stand at t = {:.1} s.", crowded.time),
        &shapes,
    )
}

/// The arm's spheres and the ball at the closest call, seen along a line that shows the gap between them.
pub fn arm(study: &Study, model: &CompiledModel) -> Option<String> {
    let steps = &study.trace(Controller::Ours, Errors::WorstCase).steps;
    let least = |step: &Step| step.least_h.iter().copied().fold(f64::MAX, f64::min);
    let (closest, scenario) =
        (steps.iter().min_by(|a, b| least(a).total_cmp(&least(b)))?, &model.description().scenario);
    let scripts = scenario.scripts.iter().zip(&scenario.families[0]);
    let ball: &Vec<f64> = &scripts
        .map(|(script, &start)| script.as_ref().map_or(start, |own| own.evaluate(|_| closest.time)[0]))
        .collect();
    let value = |text: &str| model.scenario_with(&[("nominal", &format!("[{text}, zeros(3)]"))])?.nominal;
    let spheres: Vec<_> = (0..).map_while(|index| value(&format!("centres[{index}], radii[{index}]"))).collect();
    let at = |state: &[f64], sphere: usize| {
        spheres[sphere].evaluate(|own| if let Symbol::State(index) = own { state[index] } else { 0.0 })
    };
    let placed: Vec<Vec<f64>> = (0..spheres.len()).map(|sphere| at(&closest.state, sphere)).collect();
    let gap = |own: &Vec<f64>| (0..3).fold(0.0, |length: f64, axis| length.hypot(own[axis] - ball[axis])) - own[3];
    let nearest = placed.iter().min_by(|a, b| gap(a).total_cmp(&gap(b)))?;
    let (sin, cos) = (ball[1] - nearest[1]).atan2(ball[0] - nearest[0]).sin_cos();
    let seen = |point: &[f64]| [cos * point[0] + sin * point[1], point[2]];
    let mut shapes = path([[-2.0, 0.0], [2.0, 0.0]].into_iter(), "black", "none");
    shapes.extend(placed.iter().map(|own| disc(seen(own), own[3], COLOURS[0], 0.3)));
    shapes += &disc(seen(ball), ball[3], COLOURS[1], 0.8);
    for (controller, dashes) in [(Controller::Unfiltered, "0.01"), (Controller::Ours, "none")] {
        let steps = study.trace(controller, Errors::WorstCase).steps.iter().step_by(20);
        shapes += &path(steps.map(|step| seen(&at(&step.state, spheres.len() - 1))), "black", dashes);
    }
    let caption = "The closest call, with the hand's path filtered and not (dashed).";
    Some(svg([seen(ball)[0] / 2.0, 0.42], 0.95, caption, &shapes))
}
