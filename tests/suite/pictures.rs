//! What a picture shades, against the geometry that the model means. tests/browser looks at whole reports.

use cbf_codegen::host::Symbol;
use cbf_sim::__private::{Controller, Painter, Picture, Plan, Study};
use cbf_sim::Errors;
use cbf_tests::judge::compiled;

use crate::study;

const UNICYCLE: &str = "state = [x in -3..=3, y in -3..=3, th in -pi..=pi], input = [v in -1..=1, w in -4..=4],
    constants = [px = x + 0.2*cos(th), py = y + 0.2*sin(th)], dynamics = [v*cos(th), v*sin(th), w], gamma = 3, period = 0.02,
    start = [-2, 0, 0], nominal = [0.8, -2*th], duration = 5";

fn maps(model: &str) -> Vec<Picture> {
    let runs = study(model);
    let shown = runs.shown(Errors::WorstCase);
    Painter::new(&compiled(model), runs.plant(), &shown).unwrap().maps()
}

fn attribute<'a>(element: &'a str, name: &str) -> &'a str {
    element.split(&format!(" {name}=\"")).nth(1).unwrap().split('"').next().unwrap()
}

fn elements<'a>(svg: &'a str, class: &'a str) -> impl Iterator<Item = &'a str> {
    svg.rsplit(r#"class="area""#)
        .next()
        .unwrap()
        .split('<')
        .filter(move |own| own.contains(&format!("class=\"{class}\"")))
}

/// The width and the height of the first path of a class, in pixels.
fn size(svg: &str, class: &str) -> [f64; 2] {
    let steps = attribute(elements(svg, class).next().unwrap(), "d");
    let numbers: Vec<f64> = steps.split(['M', ' ', 'h']).filter_map(|own| own.parse().ok()).collect();
    [0, 1].map(|axis| {
        let own = || numbers.iter().copied().skip(axis).step_by(2);
        own().fold(f64::MIN, f64::max) - own().fold(f64::MAX, f64::min)
    })
}

#[test]
fn the_watched_point_is_found_however_the_obstacle_is_written() {
    for h in [
        "(px - 1)^2 + (py + 0.5)^2 - 0.25",
        "hypot(1 - px, py + 0.5) - 0.5",
        "norm([px, py] - [1, -0.5]) - 0.5",
        "sqrt((x + 0.2*cos(th) - 1)^2 + (y + 0.2*sin(th) + 0.5)^2 + 0.01) - 0.5",
        "((px - 1)/0.3)^4 + ((py + 0.5)/0.6)^4 - 1",
    ] {
        let model = compiled(&format!("{UNICYCLE}, h = {h}"));
        let h = model.terms().barriers[0].h;
        let (calculus, placements) = model.placements(&[vec![h]]);
        let (placement, state) = (placements[0].as_ref().unwrap(), [0.3, -1.1, 0.7_f64]);
        let point = [state[0] + 0.2 * state[2].cos(), state[1] + 0.2 * state[2].sin()];
        let values = calculus.formulas(&[&placement.point[..], &placement.centre, &placement.levels, &[h]].concat());
        let values = values.evaluate(|symbol| match symbol {
            Symbol::State(index) => state[index],
            Symbol::Coordinate(axis) => point[axis],
            _ => f64::NAN,
        });
        let expected = [point[0], point[1], 1.0, -0.5, values[5]];
        assert!(expected.iter().zip(&values).all(|(a, b)| (a - b).abs() < 1e-12), "{values:?}");
    }
}

#[test]
fn a_disc_is_round_and_of_its_true_size() {
    for h in [
        "(px - 0.1)^2 + (py - 0.3)^2 - 0.5^2",
        "px^2 + py^2 - 0.5^2",
        "(px - 0.1)^2 + py^2 - 0.5^2",
        "hypot(px, py) - 0.5",
    ] {
        let model = format!("{UNICYCLE}, h = {h}").replace("[-2, 0, 0]", "[-2, -0.45, 0]");
        let (svg, runs) = (&maps(&model)[0].svg, study(&model));
        let ahead = runs.steps(Controller::Unfiltered, Errors::WorstCase).iter().map(|own| own.state[0]);
        let (scale, [width, height]) =
            (size(svg, "nominal")[0] / (ahead.fold(f64::MIN, f64::max) + 2.0), size(svg, "unsafe"));
        assert!(
            (width / scale - 1.0).abs() < 0.02 && (height / scale - 1.0).abs() < 0.02,
            "{h}: {width} {height} {scale}"
        );
    }
}

#[test]
fn a_wall_on_the_watched_point_is_shaded_beside_its_obstacles() {
    let model = format!("{UNICYCLE}, h = [rock = (px + 1)^2 + (py - 0.4)^2 - 0.3^2, wall = 2 - 2*px]");
    let svg = &maps(&model)[0].svg;
    let across = |steps: &str| steps.split(['M', ' ', 'h']).filter_map(|own| own.parse().ok()).step_by(2).collect();
    let left_edge = |steps: &str| Vec::into_iter(across(steps)).fold(f64::MAX, f64::min);
    let shapes = attribute(elements(svg, "unsafe").next().unwrap(), "d").split('M').skip(1);
    let mut edges: Vec<f64> = shapes.map(left_edge).collect();
    edges.sort_by(f64::total_cmp);
    // The point starts at −1.8, the rock at −1.3 and the wall at 1.
    let start = left_edge(attribute(elements(svg, "nominal").next().unwrap(), "d"));
    assert!(
        edges.len() == 2 && ((edges[0] - start) / (edges[1] - start) - 0.5 / 2.8).abs() < 0.01,
        "{start} {edges:?}"
    );
}

#[test]
fn an_obstacle_that_is_no_sphere_gets_a_plane_beside_the_spheres() {
    let pictures = maps(
        "state = [p[3]], input = [u[3] in -1..=1], dynamics = u, gamma = 2, period = 0.02, start = [0, 0, 1], nominal = [1, 0, 0],
         h = [lamp = norm(p - [1, 0.1, 1.2]) - 0.3, floor = p[2], pillar = (p[0] - 2)^2 + (p[1] - 0.3)^2 - 0.2], duration = 5",
    );
    assert!(pictures.len() == 2 && pictures[0].caption.contains("leaves out `pillar` and 1 other barrier."));
    let [width, height] = size(&pictures[1].svg, "unsafe");
    assert!(pictures[1].caption.contains("`p[0]` and `p[1]`") && (width / height - 1.0).abs() < 0.02);
}

#[test]
fn with_a_hidden_state_only_what_is_unsafe_for_all_its_values_is_shaded() {
    // Multiplied out, it has no point to be told by. Whatever the heading, 0.3 of the radius is left.
    let h = "x^2 + y^2 + 0.4*(x*cos(th) + y*sin(th)) + 0.2^2 - 0.5^2";
    let picture = &maps(&format!("{UNICYCLE}, h = {h}").replace("[-2, 0, 0]", "[-2, 0.1, 0]"))[0];
    let (scale, [width, _]) = (size(&picture.svg, "nominal")[0] / 3.984, size(&picture.svg, "unsafe"));
    assert!(picture.caption.contains("every value") && (0.4..=0.6).contains(&(width / scale)), "{width} {scale}");
}

#[test]
fn spheres_have_their_own_radii_and_touch_only_where_h_is_negative() {
    let model = |start: &str| {
        format!(
            "state = [p[3]], input = [u[3] in -1..=1], parameters = [balls = [c[3], r; 2]], dynamics = u, gamma = 2, period = 0.02,
             h = [norm(p - c) - 0.1 - r, norm(p + [0, 0, 0.5] - c) - 0.2 - r], values = [balls = [[1, 0.1, 0, 0.4]]],
             start = {start}, nominal = [0.5, 0, 0], duration = 2"
        )
    };
    let picture = &maps(&model("[0, 0, 0]"))[0];
    let radii = |class| elements(&picture.svg, class).map(|own| attribute(own, "r").parse::<f64>().unwrap());
    let mut shares: Vec<_> =
        radii("robot").map(|own| (100.0 * own / radii("obstacle").sum::<f64>()).round() as u8).collect();
    shares.sort_unstable();
    assert!(shares == [25, 50] && picture.frames.iter().all(|frame| !frame.contains("touching")), "{shares:?}");
    assert_eq!(elements(&maps(&model("[0.6, 0, 0.1]"))[0].frames[0], "touching").count(), 2);
}

#[test]
fn a_long_run_is_thinned_and_its_far_samples_are_not_joined() {
    let model = compiled(
        "state = [p in -2..=2, v in -3..=3], input = [u in -9..=9], dynamics = [v, u], h = 1 - p, gamma = 2, period = 0.1,
         start = [0, 0], nominal = [-4*p - v + 4*sin(2*t)], duration = 1500",
    );
    let study = Study::new(&model, &Plan::default(), |_, _, _| (), |_| ()).unwrap();
    let shown = study.shown(Errors::None);
    let picture = &Painter::new(&model, study.plant(), &shown).unwrap().maps()[0];
    let steps = attribute(elements(&picture.svg, "nominal").next().unwrap(), "d");
    assert!((2600..=4500).contains(&steps.matches("h0").count()) && picture.frames.len() <= 151);
}

#[test]
fn samples_are_not_joined_across_an_obstacle_that_the_run_went_round() {
    let orbit = |radius: f64| {
        format!(
            "state = [x, y], input = [u in -0.01..=0.01], dynamics = [-y + u, x], h = x^2 + y^2 - {radius}^2, gamma = 0.1, period = 2,
             margin = none, start = [1, 0], nominal = [0], duration = 8"
        )
    };
    // The chord between two samples comes within 0.54 of the centre.
    let dots = |radius| {
        attribute(elements(&maps(&orbit(radius))[0].svg, "nominal").next().unwrap(), "d").matches("h0").count()
    };
    assert_eq!([dots(0.4), dots(0.8)], [0, 4]);
}
