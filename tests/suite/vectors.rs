//! Vectors, matrices, comprehensions and spheres.

use cbf_codegen::host::CompiledModel;
use cbf_tests::judge::{compiled, with};
use cbf_tests::lasting::ground;
use cbf_tests::models::{TEXTBOOK, fault};

use crate::{answer, assert_refused, cart, study};

/// A constant, read back as the period.
fn value(formula: &str) -> f64 {
    let constants =
        "constants = [a = [1, 2, 3], b = [4, -5, 6], M = [[2, 1], [5, 3]], N = [[0, 2, 1], [1, 0, 0], [3, 1, 4]]]";
    let model =
        format!("state = [x], input = [u], dynamics = [u], h = x, gamma = 1, {constants}, period = 100 + ({formula})");
    compiled(&model).description().period - 100.0
}

#[test]
fn arrays_have_the_values_of_linear_algebra() {
    for (formula, expected) in [
        ("dot(a, b)", 12.0),
        ("a @ b", 12.0),
        ("sum(a*b)", 12.0),
        ("dot(cross(a, b), [1, 2, -1])", 52.0),
        ("norm([3, 4, 12])", 13.0),
        ("(M*[1, 2])[1]", 11.0),
        ("(transpose(M) @ [1, 2])[1]", 7.0),
        ("(M @ M.T)[0, 1]", 13.0),
        ("det(N)", -7.0),
        ("inv(M)[1][0]", -5.0),
        ("solve(N, [7, 1, 17])[2]", 3.0),
        ("sum(diag(a) @ b)", 12.0),
        ("sum([i*j for i in 0..5 for j in 0..i])", 35.0),
        ("sum(concatenate([a, b[1:]]))", 7.0),
        ("max(b) - min(a, 2)[2]", 4.0),
        ("mod(-1, 3) + clip(5, 0, 2) + sign(-3)", 3.0),
        ("atan2(1, -1)/pi + asin(0.5)/deg2rad(30) + acos(0)/pi", 2.25),
        ("if a[0] < 2 { 7 } else { 8 }", 7.0),
    ] {
        assert!((value(formula) - expected).abs() < 1e-12, "{formula} is {}", value(formula));
    }
}

#[test]
fn an_arm_with_matrices_is_the_arm_written_out() {
    let written_out = "state = [q1, q2, w1, w2], input = [t1 in -87..=87, t2 in -87..=87],
        constants = [k = 1 + cos(q2), d = 2 - cos(q2)^2, e1 = t1 + sin(q2)*(2*w1*w2 + w2^2), e2 = t2 - sin(q2)*w1^2],
        dynamics = [w1, w2, (e1 - k*e2)/d, ((3 + 2*cos(q2))*e2 - k*e1)/d],
        h = sin(q1) + sin(q1 + q2) - 0.2, gamma = 10, period = 0.001";
    let [ours, plain] =
        [fault("mass_matrix"), written_out].map(|model| answer(model, &[0.3, 0.4, -1.5, -1.0], &[-50.0, -20.0]));
    assert!(
        ours.active[0] && (0..2).all(|input| (ours.input[input] - plain.input[input]).abs() < 0.02),
        "{ours:?} {plain:?}"
    );
}

#[test]
fn a_wrong_size_is_marked_where_it_is() {
    for (formula, marked, reason) in [
        ("sum([p, v] + [1, 2, 3])", "[1, 2, 3]", "3"),
        ("sum([[1, 2], [3, 4]] @ [p, v, 1])", "[p, v, 1]", "3"),
        ("[p, v][2]", "2", "2"),
        ("sum(cross([p, v, 1], [1, 2, 3, 4]))", "[1, 2, 3, 4]", "4"),
        ("det([[p, v, 1], [1, 2, 3]])", "[[p, v, 1], [1, 2, 3]]", "square"),
    ] {
        let error =
            CompiledModel::new(&cart(&format!("gamma = 1,\nh = {formula}"))).err().expect("an error").to_string();
        let lines: Vec<&str> = error.lines().collect();
        let (start, length) = (lines[4].find('^').expect("a mark"), lines[4].matches('^').count());
        assert!(lines[0].contains(reason) && lines[3][start..][..length] == *marked, "{error}");
    }
    assert_refused(&cart("gamma = 1, h = sum([p for i in 0..9999 for j in 0..9999])"), "more than");
}

#[test]
fn textbook_models_are_short_and_certified_throughout() {
    for (name, model) in TEXTBOOK {
        assert!(model.lines().count() < 25, "{name}");
        // The swarm is slow to simulate, so it stops soon after the robots meet.
        let runs = study(&if *name == "swarm" {
            with(&with(model, "duration", "3"), "period", "0.1")
        } else {
            (*model).into()
        });
        assert!(runs.is_proved(), "{name}: {:?}", runs.verdict());
    }
}

#[test]
fn a_sphere_is_proved_to_be_kept_and_bounds_its_states() {
    let rotor = |rest: &str| {
        format!("state = [q[2] in -1..=1], input = [w in -1..=1], h = 0.5 - q[0], gamma = 2, period = 0.01, {rest}")
    };
    let turning = "dynamics = [-q[1]*(w + 0.5), q[0]*(w + 0.5)], state_error = 0.01";
    assert!(ground(&rotor(&format!("{turning}, sphere = [q]"))).is_some());
    // Off the circle, at q = (0.5, 0), the input has no say.
    assert_eq!(ground(&rotor(turning)), None);
    assert_refused(&rotor("dynamics = [-q[1]*w, 2*q[0]*w], sphere = [q]"), "keep the length");
}
