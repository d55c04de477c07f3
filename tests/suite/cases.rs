//! Small systems on which other libraries go wrong.

use cbf_runtime::Status::{Certified, InvalidInput, SafeForPeriod, Uncertified};
use cbf_sim::{Decision, Errors, Plant};
use cbf_tests::judge::compiled;

use crate::{answer, at, cart};

const LINE: &str = "state = [x], input = [u in -1..=1], dynamics = [u]";
const PLANE: &str = "state = [x, y], input = [a in -1..=1, b in -1..=1], dynamics = [a, b]";

#[test]
fn a_cart_that_cannot_brake_enough_brakes_fully() {
    let answer = answer(&cart("h = 1 - p, poles = [2, 2]"), &[0.0, 2.0], &[0.0]);
    assert_eq!((answer.input[0], answer.status, answer.active[0]), (-1.0, SafeForPeriod, true));
    assert!((-3.1..=-3.0).contains(&answer.slacks[0]));
}

#[test]
fn sliding_along_the_tangent_does_not_leave_the_disc() {
    let answer = answer(&format!("{PLANE}, h = 1 - x^2 - y^2, gamma = 1, period = 0.1"), &[0.999, 0.0], &[0.0, 1.0]);
    assert_eq!(answer.status, Certified);
    assert!((0.999 + 0.1 * answer.input[0]).hypot(0.1 * answer.input[1]) <= 1.0);
    assert!(answer.input[1] > 0.5, "it should still slide: {answer:?}");
}

#[test]
fn a_large_gamma_does_not_jump_the_wall() {
    for margin in ["tight", "paper"] {
        let filter = compiled(&format!("{LINE}, h = 1 - x, gamma = 25, period = 0.1, margin = {margin}")).interpreter();
        let mut x = 0.95;
        for _ in 0..100 {
            x += 0.1 * filter.filter(&at(&[x]), &[1.0]).input[0];
            assert!(x <= 1.0);
        }
    }
}

#[test]
fn the_scale_of_a_barrier_changes_no_answer() {
    for precision in ["f32", "f64"] {
        let [unit, small, large] = ["1", "1e-4", "3e20"].map(|scale| {
            answer(
                &format!("{LINE}, h = {scale}*(1 - x), gamma = 1, period = 0.01, precision = {precision}"),
                &[1.0],
                &[1.0],
            )
        });
        assert!(unit.status == Certified && (-1e-4..=0.0).contains(&unit.input[0]));
        assert_eq!([&small.input, &large.input], [&unit.input; 2]);
    }
}

#[test]
fn relative_degree_is_exact() {
    let degree = |dynamics: &str| {
        compiled(&format!(
            "state = [p, v], input = [u in -1..=1], dynamics = [{dynamics}, u], h = p, gamma = 1, period = 0.01"
        ))
        .description()
        .barriers[0]
            .relative_degree
    };
    assert_eq!(degree("v + 1e-10*u"), 1);
    assert_eq!(degree("v + ((p + 1e-30)^2 - p^2)*u"), 1);
    for zero in [
        "0.1 + 0.2 - 0.3",
        "(p + v)^2 - p^2 - 2*p*v - v^2",
        "sin(p)^2 + cos(p)^2 - 1",
        "1/cos(p)^2 - tan(p)^2 - 1",
        "sin(p + v) - sin(p)*cos(v) - cos(p)*sin(v)",
        "sin(2*p) - 2*sin(p)*cos(p)",
        "sqrt(1 + p^2)^2 - 1 - p^2",
        "1/(1 + p^2) + p^2/(p^2 + 1) - 1",
        "cosh(p)^2 - sinh(p)^2 - 1",
        "cos(pi/2)",
    ] {
        assert_eq!(degree(&format!("v + ({zero})*u")), 2, "{zero}");
    }
}

#[test]
fn a_nan_gives_the_fallback() {
    for (estimate, nominal) in [([f64::NAN, 0.0], 1.0), ([0.0, f64::INFINITY], 1.0), ([0.0, 0.0], f64::NAN)] {
        let answer = answer(&cart("h = 1 - p, gamma = 2, fallback = [-0.5]"), &estimate, &[nominal]);
        assert_eq!((answer.input[0], answer.status), (-0.5, InvalidInput));
    }
    let offset = "state = [x], input = [u in 1..=2], dynamics = [u], h = x, gamma = 1, period = 1, input_error = 0.25";
    assert_eq!(answer(offset, &[f64::NAN], &[2.0]).input, [1.25]);
}

#[test]
fn nothing_is_certified_across_a_singularity() {
    for margin in ["tight", "paper"] {
        let answer_to = |model: String, estimate: &[f64], nominal: &[f64]| {
            answer(&format!("{model}, gamma = 1, period = 0.1, margin = {margin}"), estimate, nominal)
        };
        let origin = answer_to(format!("{PLANE}, h = 1 + sqrt(x^2 + y^2)"), &[0.0, 0.0], &[0.5, 7.0]);
        assert_eq!((origin.status, origin.input), (Uncertified, vec![0.5, 1.0]));
        // These singularities cancel when the formula is simplified.
        for (rate, h) in [("u", "5 - x^2/x"), ("u + x/x", "5 - x"), ("u + 0*ln(x)", "5 - x")] {
            let model = format!("state = [x], input = [u in -1..=1], dynamics = [{rate}], h = {h}, state_error = 0.1");
            assert_eq!(answer_to(model.clone(), &[0.05], &[0.0]).status, Uncertified, "{model}");
            assert_eq!(answer_to(model.clone(), &[1.0], &[0.0]).status, Certified, "{model}");
        }
    }
}

#[test]
fn a_wall_that_cannot_be_outrun_loses_the_certificate_in_time() {
    let filter = compiled(
        "state = [x, wall], input = [u in -1..=1], dynamics = [u, -2], h = wall - x, gamma = 1, period = 0.01",
    )
    .interpreter();
    // ξ = −2 − u + h, and h falls by at least 0.01 in a period.
    let statuses = [1.011, 1.009, 0.011, 0.009].map(|gap| filter.filter(&at(&[0.0, gap]), &[0.0]).status);
    assert_eq!(statuses, [Certified, SafeForPeriod, SafeForPeriod, Uncertified]);
}

#[test]
fn a_unicycle_that_cannot_steer_still_brakes() {
    let model = "state = [x, y, θ], input = [v in -1..=1, ω in -1..=1], dynamics = [v*cos(θ), v*sin(θ), ω], h = x^2 + y^2 - 1, gamma = 1, period = 0.01";
    let answer = answer(model, &[-1.1, 0.0, 0.0], &[1.0, 0.3]);
    assert!(
        answer.status == Certified && (0.09..0.0955).contains(&answer.input[0]) && (answer.input[1] - 0.3).abs() < 0.01,
        "{answer:?}"
    );
}

#[test]
fn the_papers_margin_covers_an_actuator_that_always_pushes() {
    let model = format!(
        "{LINE}, h = 1 - x, gamma = 1, period = 0.001, input_error = 0.1, margin = paper, nominal = [1], start = [0]"
    );
    let (plant, filter) = (Plant::new(&model).unwrap(), compiled(&model).interpreter());
    let scenario = plant.scenario(Errors::WorstCase).unwrap();
    let trace = plant.simulate::<1, 1>(&scenario, |estimate, nominal| {
        Decision::unfiltered(&filter.filter(&at(estimate), nominal).input)
    });
    assert!((0.0..0.01).contains(&trace.least_h()));
}

#[test]
fn a_barrier_that_the_input_cannot_help_does_not_cost_the_others() {
    for coupling in ["0", "0.5"] {
        let model = format!(
            "state = [x, y, z], input = [a in -1..=1, b in -1..=1], dynamics = [a + {coupling}*b, b, 1e-6*a - 5], h = [1 - x, z], gamma = 1, period = 0.01"
        );
        let answer = answer(&model, &[0.9, 0.0, 1.0], &[1.0, 0.0]);
        assert!(answer.slacks[0] >= 0.0 && answer.slacks[1] < -3.9, "{answer:?}");
    }
}

#[test]
fn conflicting_barriers_share_the_violation_whatever_their_scales() {
    let answer = answer(
        &format!("{PLANE}, h = [1000*(x + y - 0.6), 0.2 - x - y], gamma = 1, period = 1e-6"),
        &[0.0, 0.0],
        &[0.5, 0.0],
    );
    assert!((answer.input[0] - 0.45).abs() < 1e-5 && (answer.input[1] + 0.05).abs() < 1e-5, "{answer:?}");
}

#[test]
fn a_distant_origin_keeps_its_digits_in_single_precision() {
    let model = format!("{LINE}, h = 1 - (x - 4000.1)^2, gamma = 1, period = 0.01, precision = f32");
    // ξ = −2·0.9·u + 0.19.
    let answer = answer(&model, &[4001.0], &[1.0]);
    assert!(answer.status == Certified && (0.1..0.1056).contains(&answer.input[0]), "{answer:?}");
}

#[test]
fn a_state_that_no_barrier_feels_cannot_cost_the_certificate() {
    let model =
        "state = [wild, x], input = [u in -1..=1], dynamics = [1e6*wild^2, u], h = 1 - x^2, gamma = 1, period = 0.01";
    assert_eq!(answer(model, &[1.0, 0.9], &[1.0]).status, Certified);
}

#[test]
fn a_nominal_input_that_would_leap_across_the_safe_set_is_still_tamed() {
    let model = "state = [x], input = [u in -40..=40], dynamics = [u*(1 + x^2)], h = 1 - x^4, gamma = 3, period = 0.1";
    for nominal in [-40.0, 15.0, 40.0] {
        let answer = answer(model, &[0.1], &[nominal]);
        assert!(answer.status == Certified && answer.input[0] * nominal > 0.0, "{answer:?}");
    }
}
