//! `min` and `max` of barriers.

use cbf_codegen::host::Situation;
use cbf_runtime::Status::Certified;
use cbf_sim::__private::Controller;
use cbf_sim::Errors;
use cbf_tests::judge::{assert_sound, compiled, trial};
use cbf_tests::lasting::ground;
use cbf_tests::models::fault;

use crate::{answer, at, cart, study};

const PLANE: &str =
    "state = [x in -2..=2, y in -2..=2], input = [a in -2..=2, b in -2..=2], dynamics = [a, b], gamma = 2";
const SQUARE: &str = "h = max(x - 1, -1 - x, y - 1, -1 - y)";

#[test]
fn a_least_margin_is_its_parts_each_with_its_own_degree() {
    let [whole, parts] =
        ["h = min(1 - p, 0.5 - abs(v))", "h = [1 - p, 0.5 - v, 0.5 + v]"].map(|h| cart(&format!("{h}, gamma = 2")));
    let mut degrees: Vec<usize> =
        compiled(&whole).description().barriers.iter().map(|barrier| barrier.relative_degree).collect();
    degrees.sort_unstable();
    assert_eq!(degrees, [1, 1, 2]);
    for (estimate, nominal) in [([0.5, 0.3], 1.0), ([-3.0, 0.45], 1.0), ([0.0, -0.45], -1.0)] {
        assert_eq!(answer(&whole, &estimate, &[nominal]).input, answer(&parts, &estimate, &[nominal]).input);
    }
}

#[test]
fn any_side_will_do_but_only_one_that_the_state_is_inside() {
    let model = format!("{PLANE}, {SQUARE}, period = 0.01");
    // Beyond the corner, the face that asks for less is the one to keep.
    let corner = answer(&model, &[1.5, 1.01], &[-0.9, -2.0]);
    assert_eq!((corner.status, corner.input, corner.slacks.len()), (Certified, vec![-0.9, -2.0], 1));
    // Racing towards the top face is no reason to cross the right one.
    let face = answer(&model, &[1.01, 0.9], &[-2.0, 2.0]);
    assert!(face.status == Certified && (-0.02..0.0).contains(&face.input[0]), "{face:?}");
    assert!((0.0..0.01).contains(&face.slacks[0]), "the slack is that of the face which is kept: {face:?}");
    let filter = compiled(&model).interpreter();
    assert_eq!(
        [[1.01, 0.0], [0.99, 0.0], [-1.5, 1.5]].map(|estimate| filter.admits(&at(&estimate))),
        [true, false, true]
    );
    assert_eq!(
        [[1.01, 0.0], [0.99, 0.0]].map(|estimate| filter.filter(&at(&estimate), &[0.0; 2]).outside),
        [false, true]
    );
}

#[test]
fn a_robot_slides_round_a_corner_without_freezing_or_chattering() {
    let second_order =
        "state = [x in -4..=4, y in -4..=4, vx, vy], input = [a in -4..=4, b in -4..=4], dynamics = [vx, vy, a, b],
        h = max(abs(x), abs(y)) - 1, gamma = 3, period = 0.01, state_error = 0.01,
        nominal = [3.5 - x - 2*vx, 1.5 - y - 2*vy], start = [-3.5, -2, 0, 0], duration = 15";
    let first_order = fault("square_obstacle").replace("start = [-3.5, 0]", "state_error = 0.01, start = [-2, -1.5]");
    for model in [fault("square_obstacle"), &first_order, second_order] {
        let runs = study(model);
        assert!(runs.is_proved(), "{:?}", runs.verdict());
        assert!(model == fault("square_obstacle") || runs.least_h(Controller::Unfiltered, Errors::None) < -0.1);
        for errors in [Errors::None, Errors::Random] {
            let steps = runs.steps(Controller::Ours, errors);
            let last = &steps[steps.len() - 1].state;
            assert!((last[0] - 3.5).hypot(last[1] - 1.5) < 0.05, "{last:?}");
            let jerks = steps.windows(2).filter(|pair| (pair[0].input[0] - pair[1].input[0]).abs() > 0.3).count();
            assert!(jerks <= 3, "{jerks}\n{model}");
        }
    }
}

#[test]
fn each_member_of_a_family_is_a_polygon_of_its_own() {
    let model =
        format!("{PLANE}, parameters = [boxes = [cx, cy; 3]], h = max(abs(x - cx), abs(y - cy)) - 0.5, period = 0.01");
    let situation = Situation { families: vec![vec![0.6, 0.0, 0.0, 0.7]], ..at(&[0.0, 0.0]) };
    let answer = compiled(&model).interpreter().filter(&situation, &[2.0, 2.0]);
    assert!((0.19..0.2).contains(&answer.input[0]) && (0.39..0.4).contains(&answer.input[1]), "{answer:?}");
    assert_eq!((answer.status, answer.active), (Certified, vec![true, true, false]));
}

#[test]
fn each_union_is_sound_under_stress() {
    for rest in ["period = 0.2", "period = 0.01, state_error = 0.2", "period = 0.02, delay = 0.2"] {
        for h in [SQUARE, "h = max(x - 1, y - x^2)"] {
            let model = format!("{PLANE}, {h}, {rest}");
            assert_sound(&model, &trial(&model, 1, 1000));
        }
    }
}

#[test]
fn a_proof_needs_every_side_to_be_held() {
    let windy = |wind: &str| {
        format!(
            "state = [x in -2..=2, y in -2..=2], input = [a in -1..=1, b in -1..=1], dynamics = [a, b + {wind}], {SQUARE}, gamma = 2, period = 0.01"
        )
    };
    assert!(ground(&windy("0.9")).is_some());
    assert_eq!(ground(&windy("1.1")), None);
}

#[test]
fn a_proof_takes_no_side_for_granted() {
    // Each holds on one side of the gap, and on the other it fails only in a sliver.
    for ensures in ["(x + 1.5)^2 - 1e-12", "(x - 1.5)^2 - 1e-12", "1e9*x + 1.999999e9", "1.999999e9 - 1e9*x"] {
        let model = format!(
            "state = [x in -2..=2], assume = [x], input = [u in -1..=1], dynamics = [u], h = abs(x) - 1, gamma = 2, period = 0.01,
             backup = [0], ensures = [{ensures}]"
        );
        assert_eq!(ground(&model), None, "{ensures}");
    }
}
