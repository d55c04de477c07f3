//! Kinks and jumps in the dynamics and the barriers.

use cbf_audit::{Tally, piecewise_model};
use cbf_codegen::host::CompiledModel;
use cbf_runtime::Status::{Certified, Uncertified};
use cbf_sim::__private::Controller;
use cbf_sim::Errors;
use cbf_tests::judge::{assert_sound, compiled, trial, trial_of_twins, with};
use cbf_tests::lasting::ground;
use cbf_tests::models::{LANGUAGE, fault};

use crate::{answer, assert_refused, at, study, warns};

fn line(rate: &str, h: &str) -> String {
    format!("state = [x in -1..=1], input = [u in -2..=2], dynamics = [{rate}], h = {h}, gamma = 1, period = 0.001,")
}

fn dragged(drag: &str) -> String {
    format!(
        "state = [p in -1..=1, v in -1..=1], input = [u in -4..=4], dynamics = [v, u - 0.3*{drag}], h = 1 - p, gamma = 1, period = 0.01,"
    )
}

#[test]
fn models_as_their_authors_write_them_compile_and_run() {
    for (name, model) in LANGUAGE {
        compiled(model);
        if model.contains("nominal") {
            let runs =
                study(&with(&model.replace(", duration = 100", ""), "period", "0.02").replace(", duration = 15", ""));
            // Its gain asks for more thrust than there is, so the plain filter fails too.
            assert!(runs.is_proved() || *name == "least_margin", "{name}: {:?}", runs.verdict());
        }
    }
}

#[test]
fn what_is_continuous_is_certified_on_its_kink_with_little_waste() {
    let drags = [
        "v*abs(v)",
        "max(v, 0)^2",
        "hypot(v, p)",
        "v*norm([v, p])",
        "abs(v)^2.5",
        "clip(9*v, 0, 1)",
        "where(v < 0, v, 3*v)",
    ];
    for (drag, margin) in drags.into_iter().flat_map(|drag| [(drag, "f32"), (drag, "f64")]) {
        // ξ = 1 − u at rest.
        let answer = answer(&with(&dragged(drag), "precision", margin), &[0.0, 0.0], &[4.0]);
        assert!(answer.status == Certified && (0.93..1.0).contains(&answer.input[0]), "{drag}: {answer:?}");
    }
    let model = format!("{} parameters = [k in 2..=4]", line("u", "1 - abs(x)^k"));
    for power in [2.0, 2.5, 4.0] {
        let situation = cbf_codegen::host::Situation { scalars: vec![power], ..at(&[0.0]) };
        assert_eq!(compiled(&model).interpreter().filter(&situation, &[1.0]).status, Certified, "{power}");
    }
}

#[test]
fn a_tyre_is_certified_where_it_starts_to_slide() {
    let filter = compiled(fault("brush_tyre")).interpreter();
    // The front tyre has kinks at no slip and at full slip. The rear one is at its first throughout.
    for steering in [0.0, (3.0_f64 * 4905.0 / 80000.0).atan()] {
        let answer = filter.filter(&at(&[0.0, 0.0, steering]), &[0.0]);
        assert!(answer.slacks.iter().all(|slack| slack.is_finite()), "{answer:?}");
        assert!(steering > 0.0 || answer.status == Certified, "{answer:?}");
    }
}

#[test]
fn a_jump_in_the_dynamics_counts_with_its_worse_side() {
    for jump in ["0.5*sign(x)", "where(x > 0, 0.5, -0.5)", "0.5 - mod(x, 1)", "0.5*atan2(x, -1)/pi", "0.5*x/abs(x)"] {
        for x in [0.0, -1e-5] {
            // ξ = 0.1 − u − 0.5, once x is past the jump.
            let answer =
                answer(&format!("{} state_error = 2e-5", line(&format!("u + {jump}"), "0.1 - x")), &[x], &[2.0]);
            assert!(answer.status == Certified && (-0.42..-0.4).contains(&answer.input[0]), "{jump}: {answer:?}");
        }
    }
    let clear = answer(&line("u + 0.5*sign(x)", "0.1 - x"), &[-0.5], &[2.0]);
    assert!(clear.status == Certified && (1.09..1.1).contains(&clear.input[0]), "{clear:?}");
}

#[test]
fn nothing_is_certified_near_a_jump_in_a_stage_and_that_is_the_cause_given() {
    let stepped = "state = [p in -1..=1, v in -1..=1], input = [u in -9..=9], dynamics = [v + 0.2*sign(p), u], h = 2 - p, gamma = 1, period = 0.01";
    assert_eq!([0.0, 0.5].map(|p| answer(stepped, &[p, 0.0], &[0.0]).status == Certified), [false, true]);
    let run = format!("{:?}", study(&format!("{stepped}, nominal = [1], start = [-0.5, 0.5]")).verdict());
    assert!(warns(stepped, "jumps where `p` is 0") && run.contains("jumps where `p` is 0"), "{run}");
    for h in ["2 - x - 0.5*sign(x)", "2 - x - mod(x, 1)", "if x < 0 { 2 - x } else { 1 - x }"] {
        assert_eq!([0.0, 0.25].map(|x| answer(&line("u", h), &[x], &[0.0]).status), [Uncertified, Certified], "{h}");
    }
    // The kink of a saturation is a jump in the next stage.
    let chain = "state = [p, v, a], input = [u in -9..=9], dynamics = [clip(v, -1, 1), a, u], h = 9 - p, gamma = 1, period = 0.01";
    assert_eq!([1.0, 0.5].map(|v| answer(chain, &[0.0, v, 0.0], &[0.0]).status == Certified), [false, true]);
    let relay = "state = [p, v], input = [u in -1..=1], dynamics = [sign(v), u], h = 1 - p, gamma = 1, period = 0.01";
    assert_refused(relay, "only through a jump");
}

/// In each of these the other branch is what makes an input unsafe.
#[test]
fn each_kind_of_piece_is_sound_under_stress() {
    let plane = "state = [x in -1..=1, y in -1..=1], input = [a in -2..=2, b in -2..=2], gamma = 2";
    for rest in [
        "dynamics = [a + 3*abs(y), b], h = 0.5 - x, period = 0.2",
        "dynamics = [a + 2*max(y, 0), b + x], h = 0.5 - x - 0.3*y^2, period = 0.1, state_error = 0.1",
        "dynamics = [a + 0.7*sign(y), b], h = 0.5 - x, period = 0.1, delay = 0.1",
        "dynamics = [a + mod(y, 0.8), b], h = 0.5 - x, period = 0.1",
        "dynamics = [a + 0.3*atan2(y, x - 2), b], h = 0.5 - x, period = 0.1",
        "dynamics = [a + 2*hypot(x, y), b], h = 0.5 - x, period = 0.1, state_error = 0.05",
        "dynamics = [y + abs(y)/2, a + b - 2*abs(y)], h = 0.5 - x + 0*y, period = 0.1",
        "dynamics = [y, a + b + 3*abs(y)], h = 0.5 - x, period = 0.2, state_error = 0.03",
        "dynamics = [a, b], h = 0.8 - x - y*abs(y), period = 0.2, state_error = 0.1",
        "dynamics = [a, b], h = 0.8 - hypot(x, y), period = 0.1, state_error = 0.1",
    ] {
        let model = format!("{plane}, {rest}");
        assert_sound(&model, &trial(&model, 1, 600));
    }
}

#[test]
fn each_random_system_with_pieces_gives_no_false_claim() {
    let mut total = Tally::default();
    for (seed, twins) in (0..80).map(|seed| (seed, piecewise_model(seed))) {
        if CompiledModel::new(&twins.written).is_ok() {
            total += trial_of_twins(&twins, seed, 60);
            assert!(total.faults.is_empty(), "seed {seed}: {}\n{}", total.faults[0], twins.written);
        }
    }
    assert!(total.on_edge > 1000 && total.admitted > 300, "{total:?}");
}

#[test]
fn the_prover_takes_the_worse_side_of_a_jump() {
    let friction = |size: &str| format!("{} backup = [-1]", line(&format!("u + {size}*sign(x - 1)"), "1 - x"));
    assert!(ground(&friction("0.9")).is_some());
    assert_eq!(ground(&friction("2.1")), None);
    assert!(ground(fault("square_drag")).is_some());
}

#[test]
fn a_wrapped_heading_comes_as_close_as_its_authors_do() {
    let runs = study(fault("heading_term"));
    assert!(runs.is_proved() && runs.least_h(Controller::Ours, Errors::None) < 7.5e-4);
}

#[test]
fn advice_names_the_real_cause() {
    assert_eq!(
        answer(&line("u + np.cos(x)*math.pi/9", "1 - x"), &[0.5], &[2.0]),
        answer(&line("u + cos(x)*pi/9", "1 - x"), &[0.5], &[2.0])
    );
    assert_refused(&line("u + (x < 0 ? 1 : 0)", "1 - x"), "if a < b { c } else { d }");
    let car = "state = [y, psi], input = [v in 0..=2, delta in -0.4..=0.4], dynamics = [v*sin(psi), v*tan(delta)/0.33], h = 1 - y, gamma = 1, period = 0.01";
    assert_refused(car, "`limits = [w in");
    assert_refused(&crate::cart("h = [1 - p, 1 - v], poles = [1, 2]"), "with poles = [1]");
    let power = format!("{} parameters = [k in 2..=3]", line("u", "1 - x^k"));
    assert!(warns(&power, "abs("));
    let outside = study(&format!("{} nominal = [0], start = [2]", line("u", "1 - x")));
    assert!(format!("{:?}", outside.verdict()).contains("Started outside"), "{:?}", outside.verdict());
}
