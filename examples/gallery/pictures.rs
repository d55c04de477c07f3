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

/// A point as it is seen from an azimuth and an elevation.
fn project(point: &[f64], [azimuth, elevation]: [f64; 2]) -> [f64; 2] {
    let (sin, cos) = azimuth.sin_cos();
    [cos * point[1] - sin * point[0], elevation.cos() * point[2] - elevation.sin() * (cos * point[0] + sin * point[1])]
}

/// The view that spreads the arm out most, of those in which neither it nor its `way` crosses the ball, as in a collision.
fn clearest_view(spheres: &[Vec<f64>], way: &[Vec<f64>], ball: &[f64]) -> Option<[f64; 2]> {
    let is_clear = |sphere: &Vec<f64>, view: [f64; 2]| {
        let ([x, y], [ball_x, ball_y]) = (project(sphere, view), project(ball, view));
        (x - ball_x).hypot(y - ball_y) > sphere[3] + ball[3]
    };
    let spread = |view: [f64; 2]| -> f64 {
        let seen: Vec<[f64; 2]> = spheres.iter().map(|sphere| project(sphere, view)).collect();
        seen.iter().flat_map(|[x, y]| seen.iter().map(move |other| (x - other[0]).hypot(y - other[1]))).sum()
    };
    let views = (0..90 * 360).map(|index| [index % 360, index / 360].map(|angle| f64::from(angle).to_radians()));
    views
        .filter(|&view| spheres.iter().chain(way).all(|sphere| is_clear(sphere, view)))
        .max_by(|&a, &b| spread(a).total_cmp(&spread(b)))
}

/// The arm's spheres and the ball, at the closest call of which there is a clear view.
pub fn arm(study: &Study, model: &CompiledModel) -> Option<String> {
    let (trace, scenario) = (study.trace(Controller::Ours, Errors::WorstCase), &model.description().scenario);
    let least = |step: &Step| step.least_h.iter().copied().fold(f64::MAX, f64::min);
    let mut steps: Vec<&Step> = trace.steps.iter().step_by(10).collect();
    steps.sort_by(|a, b| least(a).total_cmp(&least(b)));
    let ball_at = |time: f64| -> Vec<f64> {
        let scripts = scenario.scripts.iter().zip(&scenario.families[0]);
        scripts.map(|(script, &start)| script.as_ref().map_or(start, |own| own.evaluate(|_| time)[0])).collect()
    };
    let value = |text: &str| model.scenario_with(&[("nominal", &format!("[{text}, zeros(3)]"))])?.nominal;
    let spheres: Vec<_> = (0..).map_while(|index| value(&format!("centres[{index}], radii[{index}]"))).collect();
    let at = |state: &[f64], sphere: usize| {
        spheres[sphere].evaluate(|own| if let Symbol::State(index) = own { state[index] } else { 0.0 })
    };
    let hand = |step: &Step| [&at(&step.state, spheres.len() - 1)[..3], &[0.02]].concat();
    let way: Vec<Vec<f64>> = trace.steps.iter().step_by(20).map(hand).collect();
    let (step, placed, ball, view) = steps.into_iter().find_map(|step| {
        let placed: Vec<Vec<f64>> = (0..spheres.len()).map(|sphere| at(&step.state, sphere)).collect();
        let ball = ball_at(step.time);
        clearest_view(&placed, &way, &ball).map(|view| (step, placed, ball, view))
    })?;
    let seen = |point: &[f64]| project(point, view);
    let floor =
        (0..=48).map(|step| (TAU * f64::from(step) / 48.0).sin_cos()).map(|(y, x)| seen(&[x / 4.0, y / 4.0, 0.0]));
    let mut shapes =
        path(floor, "grey", "none") + &path([seen(&[0.0; 3]), seen(&placed[0])].into_iter(), "grey", "none");
    shapes.extend(placed.iter().map(|own| disc(seen(own), own[3], COLOURS[0], 0.3)));
    shapes += &disc(seen(&ball), ball[3], COLOURS[1], 0.8);
    for (controller, dashes) in [(Controller::Unfiltered, "0.01"), (Controller::Ours, "none")] {
        let steps = study.trace(controller, Errors::WorstCase).steps.iter().step_by(20);
        shapes += &path(steps.map(|step| seen(&hand(step))), "black", dashes);
    }
    let caption = format!("At t = {:.1} s. The hand's path is dashed where it has no filter.", step.time);
    Some(svg(seen(&[ball[0] / 2.0, ball[1] / 2.0, 0.33]), 0.95, &caption, &shapes))
}
