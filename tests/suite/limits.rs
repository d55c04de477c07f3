//! Inputs with no bounds, and limits that depend on the state or the parameters.

use cbf_codegen::host::Situation;
use cbf_runtime::Status::{Certified, Uncertified};
use cbf_tests::judge::{assert_sound, compiled, trial, with};
use cbf_tests::lasting::ground;
use cbf_tests::models::fault;

use crate::{answer, assert_refused, at};

#[test]
fn an_input_with_no_bound_goes_as_far_as_it_must() {
    for (input, precision) in [("u", "f32"), ("u", "f64"), ("u in -inf..=3", "f64")] {
        let model = format!(
            "state = [x], input = [{input}], dynamics = [u + 5000], h = 1 - x, gamma = 1, period = 0.01, precision = {precision}"
        );
        let held = answer(&model, &[0.0], &[0.0]);
        assert!(held.status == Certified && (-4999.1..=-4999.0).contains(&held.input[0]), "{held:?}");
        assert_eq!(answer(&model, &[0.0], &[-1048576.0]).input, [-1048576.0]);
        assert_refused(&format!("{model}, delay = 0.01"), "`delay`");
    }
    assert!(ground(fault("free_joints")).is_some());
}

#[test]
fn a_limit_holds_at_the_true_state_through_the_period() {
    // u ≤ 4 − (v + error + u·T), far from the wall.
    for (error, most) in [("0", 3.0 / 1.01), ("0.1", 2.9 / 1.01)] {
        let answer = answer(&with(fault("motor_curve"), "state_error", error), &[-50.0, 1.0], &[4.0]);
        assert!(answer.status == Certified && (most - 0.01..=most).contains(&answer.input[0]), "{answer:?}");
    }
}

#[test]
fn a_limit_comes_before_a_barrier_and_the_range_before_both() {
    let filter = compiled(fault("slew_rate")).interpreter();
    let call = |estimate: &[f64], last: f64| filter.filter(&Situation { scalars: vec![last], ..at(estimate) }, &[0.0]);
    let (free, braking) = (call(&[-50.0, 0.0], 2.0), call(&[0.0, 2.0], 2.0));
    assert!(free.status == Certified && braking.status != Certified);
    assert!([free, braking].iter().all(|answer| (1.5..1.501).contains(&answer.input[0])));
    // At this speed the limit is u ≤ −5.
    let stuck = answer(fault("motor_curve"), &[-500.0, 9.0], &[1.0]);
    assert_eq!((stuck.status, stuck.input), (Uncertified, vec![-4.0]));
}

#[test]
fn limits_may_be_chained_folded_or_listed() {
    let plane = |limits: &str| {
        format!(
            "state = [x, y], input = [a, b], dynamics = [a, b], h = 99 - x, gamma = 1, period = 0.01, limits = {limits}"
        )
    };
    for (limits, most) in [
        ("[-1 <= a + b <= 2]", 1.0),
        ("[3 >= a + b >= -1]", 1.5),
        ("[abs(a) + abs(b) <= 1]", 0.5),
        ("[cos(k*pi/4)*a + sin(k*pi/4)*b <= 0.92 for k in 0..8]", 0.92 / 2_f64.sqrt()),
    ] {
        let input = answer(&plane(limits), &[0.0; 2], &[5.0; 2]).input;
        assert!(input.iter().all(|part| (most - 1e-6..=most).contains(part)), "{limits}: {input:?}");
    }
    assert_refused(&plane("[hypot(a, b) <= 1]"), "for a disc");
}

#[test]
fn each_varying_limit_is_sound_under_stress() {
    let cart = "state = [p in -3..=1, v in -1..=1], input = [u in -4..=4], dynamics = [v, u], h = 1 - p, gamma = 2";
    for rest in [
        "limits = [u <= 1 - 2*v], period = 0.2",
        "limits = [u*(2 + v) in -3..=1], period = 0.01, state_error = 0.2, input_error = 0.2",
        "limits = [u <= 2 - 3*v^2], period = 0.05, delay = 0.05",
    ] {
        let model = format!("{cart}, {rest}");
        assert_sound(&model, &trial(&model, 1, 600));
    }
}

#[test]
fn a_proof_needs_room_within_the_limits() {
    let limited = |least: &str, rest: &str| {
        format!(
            "state = [x in -1..=1], input = [u in -2..=2], dynamics = [u + 0.5], limits = [u >= {least}*x - 1], h = [1 - x, 1 + x], gamma = 9, period = 0.001, {rest}"
        )
    };
    for rest in ["", "backup = [-0.5 - 0.05*x]"] {
        assert!(ground(&limited("0.4", rest)).is_some(), "{rest}");
        assert_eq!(ground(&limited("0.55", rest)), None, "{rest}");
    }
}
