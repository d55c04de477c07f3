//! The calls that a user makes.

use cbf_examples::paper::jankovic::Tight as Jankovic;
use cbf_macros::safety_system;
use cbf_runtime::{ErrorBound, Status};
use nalgebra::{SVector, Vector2};

use crate::answer;

#[test]
fn the_declared_settings_give_the_declared_answer() {
    let (declared, adjusted) =
        (Jankovic::filter(&[-0.5, 1.0], &[0.9]), Jankovic::filter_with(&[-0.5, 1.0], &[0.9], &Jankovic::SETTINGS));
    assert!(
        declared.barriers[0].active
            && adjusted.status == Status::Certified
            && (declared.input[0] - adjusted.input[0]).abs() < 1e-3
    );
}

#[test]
fn bad_settings_are_invalid_input() {
    for bad in [-1e-9, f64::NAN, f64::INFINITY] {
        let mut variants = [Jankovic::SETTINGS; 5];
        variants[0].period = bad;
        variants[1].state_error = ErrorBound::Ball(bad);
        variants[2].state_error = ErrorBound::Box([0.1, bad]);
        variants[3].input_error = ErrorBound::Ball(bad);
        variants[4].input_error = ErrorBound::Ball(1.01);
        for settings in variants {
            let outcome = Jankovic::filter_with(&[-0.5, 0.4], &[0.2], &settings);
            assert_eq!((outcome.status, outcome.input), (Status::InvalidInput, [0.0]), "{settings:?}");
        }
    }
}

#[test]
fn a_box_is_covered_by_a_filter_compiled_for_a_ball() {
    let mut settings = Jankovic::SETTINGS;
    settings.state_error = ErrorBound::Box([0.03, 0.04]);
    // h = 1 − x1 at x2 = 0, and the ball around the box has radius 0.05.
    assert!(Jankovic::admits_with(&[0.949, 0.0], &settings) && !Jankovic::admits_with(&[0.951, 0.0], &settings));
}

#[test]
fn admission_covers_every_stage_the_error_and_the_delay() {
    #[safety_system(state = [p, v], input = [u in -1..=1], dynamics = [v, u], h = 1 - p, gamma = 2, period = 0.01, delay = 0.1, state_error = [0.1, 0])]
    struct Cart;
    // s₁ = 2·(0.9 − p) − v, and the previous input can take more than 0.1·(1 + 2v) off it.
    assert_eq!(
        [[0.0, 1.3], [0.0, 1.5], [0.95, -1.0], [f64::NAN, 0.0]].map(|estimate| Cart::admits(&estimate)),
        [true, false, false, false]
    );
}

#[test]
fn a_family_takes_any_number_of_members_up_to_its_size() {
    #[safety_system(
        state = [x], input = [u in -1..=1], parameters = [gain, posts = [at, size; 2]], dynamics = [u/gain],
        h = [post = at - size - x, wall = 9 - x], gamma = 1, period = 1e-6,
    )]
    struct Walker;
    let call = |gain, posts: &[[f64; 2]]| Walker::filter(&[0.0], &[1.0], &WalkerParameters { gain, posts });
    assert_eq!(Walker::BARRIER_NAMES, ["post[0]", "post[1]", "wall"]);
    assert_eq!((call(1.0, &[]).input, call(1.0, &[]).barriers[0].slack), ([1.0], f64::INFINITY));
    let near = call(2.0, &[[5.0, 1.0], [1.25, 1.0]]);
    assert!((near.input[0] - 0.5).abs() < 1e-5 && near.barriers.map(|barrier| barrier.active) == [false, true, false]);
    assert_eq!(
        [call(1.0, &[[5.0, 1.0]; 3]), call(1.0, &[[5.0, f64::NAN]]), call(f64::NAN, &[])].map(|outcome| outcome.status),
        [Status::InvalidInput; 3]
    );
    assert_eq!(call(0.0, &[]).status, Status::Uncertified);
}

#[test]
fn weights_limits_and_a_lyapunov_function_shape_the_answer() {
    let input = |rest: &str, estimate: [f64; 2], nominal: [f64; 2]| {
        let model = format!(
            "state = [x, y], input = [a in -2..=2, b in -2..=2], dynamics = [a, b], h = 1 - x - y, gamma = 1, period = 1e-7, {rest}"
        );
        let answer = answer(&model, &estimate, &nominal);
        assert_eq!(answer.status, Status::Certified);
        answer.input.iter().map(|input| (input * 1e3).round() / 1e3).collect::<Vec<_>>()
    };
    assert_eq!(input("weights = [1, 3]", [0.0, 0.0], [1.0, 1.0]), [0.25, 0.75]);
    assert_eq!(input("limits = [a - b in -1..=0.5]", [0.0, 0.0], [2.0, 0.0]), [0.75, 0.25]);
    // V̇ + V = 4 − 4a, so the cost is a² + (4 − 4a)².
    assert_eq!(input("lyapunov = (x - 2)^2, lyapunov_weight = 1", [0.0, -9.0], [0.0, 0.0]), [0.941, 0.0]);
    assert_eq!(input("lyapunov = (x + y - 9)^2, lyapunov_weight = 1e6", [0.0, 0.0], [0.0, 0.0]), [0.5, 0.5]);
}

#[test]
fn nalgebra_vectors_go_in_and_come_out() {
    let outcome = Jankovic::filter(&Vector2::new(-0.5, 0.4).into(), &SVector::from([0.2]).into());
    assert_eq!(SVector::from(outcome), SVector::from([0.2]));
    assert_eq!(ErrorBound::from(Vector2::new(0.1, 0.2)), ErrorBound::Box([0.1, 0.2]));
}
