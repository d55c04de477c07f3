//! Models of which it is easy to claim what is not true, each beside its twins.

use cbf_codegen::host::{CompiledModel, Situation};
use cbf_runtime::Status::Certified;
use cbf_sim::__private::{Controller, Doubt};
use cbf_sim::Errors;
use cbf_synthesis::{Finding, Options, Synthesizer};
use cbf_tests::judge::{assert_sound, compiled, trial};
use cbf_tests::lasting::{attack, forever, ground, ground_within};
use cbf_tests::models::fault;
use cbf_tests::search::is_feasible;
use cbf_verify::__private::Ground;

use crate::{answer, assert_refused, at, study};

#[test]
fn a_rotation_must_keep_what_stands_still() {
    let slider = fault("false_rotation");
    assert!(attack(slider, 0, [20, 600]).broken.is_some());
    assert_eq!(forever(slider, 60.0)["verdict"], "refuted");
    let heading_is_state = slider
        .replace("s in -1..=1]", "s in -1..=1, a in -4..=4]")
        .replace("[a in -4..=4, ", "[")
        .replace("[u]", "[u, 0]");
    for model in [slider, &heading_is_state] {
        for rates in ["ox = -0.5, oy = 0", "ox = 0, oy = 0.5", "ox = -0.5"] {
            assert_eq!(ground(&model.replace("ox = -0.5, oy = 0", rates)), None, "{rates}");
        }
    }
    // This motion does turn with the heading.
    assert_eq!(
        ground(&slider.replace("ox = -0.5, oy = 0", "ox = -0.1*cos(a), oy = -0.1*sin(a)")),
        Some(Ground::Backup)
    );
    assert_eq!(ground_within(1000, fault("rail")), None);
}

/// Whether a step is certified that crosses x = `edge`, with y free.
fn is_crossed(h: &str, edge: f64) -> bool {
    let model = format!(
        "state = [x, y], input = [a in -1..=1, b in -1..=1], parameters = [k], dynamics = [a + 2, b], gamma = 1, period = 0.01,
         constants = [d = x - clip(x, -0.1, 0.1)], h = 99 + y + {h}"
    );
    let situation = Situation { scalars: vec![0.0], ..at(&[edge - 0.005, -1.0]) };
    compiled(&model).interpreter().filter(&situation, &[0.0, 0.0]).status == Certified
}

#[test]
fn a_jump_on_a_dead_band_or_a_shared_test_is_a_jump() {
    for name in ["dead_band", "mirrored_angles"] {
        let runs = study(fault(name));
        assert!(runs.is_safe() && runs.least_h(Controller::Unfiltered, Errors::None) < -0.4, "{name}");
    }
    let [first, second, third] = ["x + max(y + 1, 0)", "x + (y + 1 + abs(y + 1))/2", "x + y + 1 + max(-y - 1, 0)"];
    let majority =
        format!("(sign({first}) + sign({second}) + sign({third}) - sign({first})*sign({second})*sign({third}))");
    for (h, edge) in [
        ("where(d > 0 or d < 0, 1, 0)", 0.1),
        ("where(d >= 0 and d <= 0, 0, 1)", -0.1),
        ("where(d > 0, 1, 0) + where(d < 0, 1, 0)", 0.1),
        ("sign(d)^2", 0.1),
        ("abs(sign(d))", 0.1),
        ("sign(max(x, 0))^2", 0.0),
        ("sign(x)^2", 0.0),
        ("sign(abs(x))", 0.0),
        ("atan2(x, y) - atan2(-x, y)", 0.0),
        ("atan2(x, y) + atan2(-x, y)", 0.0),
        ("where(x > abs(k), sign(k)^2, 1)", 0.0),
        ("where(sign(x) + y > -1, 1, 0)", 0.0),
        ("mod(x, 1) + mod(-x, 1)", 0.0),
        (&majority, 0.0),
    ] {
        assert!(!is_crossed(h, edge) && is_crossed(h, edge + 0.45), "{h}");
    }
}

#[test]
fn sides_that_meet_are_no_jump() {
    for (h, edge) in [
        ("d*sign(d)", 0.1),
        ("where(d > 0, d, 0) + where(d < 0, d^2, 0)", 0.1),
        ("where(x > 0, 1, 0)*cos(x) + where(x <= 0, 1, 0)", 0.0),
        ("where(abs(x) < 0.5, 2*x, sign(x))", 0.5),
        ("where(abs(x) < 1 + k^2, x/(1 + k^2), sign(x))", 1.0),
        ("atan2(x, y)^2", 0.0),
        ("(mod(x, 2) - 1)^2", 0.0),
    ] {
        assert!(is_crossed(h, edge), "{h}");
    }
}

#[test]
fn no_disturbance_enters_a_stage_through_alpha() {
    let model = fault("drifting_alpha");
    for rate in ["w", "sign(w)", "k*w"] {
        assert_refused(&model.replace("k = w", &format!("k = {rate}")), "the disturbance `w` enters the stage s2");
    }
    // One integrator further away, it reaches only the condition.
    let later = model.replace("[k in 1..=3]", "[k in 1..=3, kv in -1..=1]").replace("k = w", "k = kv, kv = w");
    assert_sound(&later, &trial(&later, 1, 100));
}

#[test]
fn nothing_runs_over_the_members_of_a_family() {
    assert_refused(fault("family_sum"), "`sum` cannot run over the members of `scan`");
    let with = |h: &str| {
        format!(
            "state = [p[2]], input = [u[2] in -1..=1], parameters = [rocks = [c[2], r; 4]], dynamics = u,
             constants = [d = norm(p - c) - r], h = {h}, gamma = 1, period = 0.01"
        )
    };
    let over_members = [
        "sum(d)",
        "d.sum()",
        "np.sum([d])",
        "sum(d for i in 0..4)",
        "sum(p - c for i in 0..4)[0]",
        "sum(ones(4)*d)",
        "sum([1, 2, 1, -2]/d)",
        "sum((1 + i)/d for i in 0..4)",
        "norm([1, 2, 1, 2]/d)",
        "dot(ones(4), ones(4)/d)",
        "ones(4) @ (ones(4)/d)",
        "min(d)",
        "1 - max(d)",
        "np.min([d])",
        "norm(d)",
        "dot(r, d)",
        "d @ d",
        "det(diag(d))",
        "d[0]",
        "sum(d[:])",
    ];
    for h in over_members {
        assert_refused(&with(h), "cannot run over the members of `rocks`");
    }
    for h in
        ["sum((p - c)^2) - r", "max(abs(p - c))", "min(d, 1 - p[0])", "dot(p, c)", "sum(p[i] - c[i] for i in 0..1)"]
    {
        compiled(&with(h));
    }
}

#[test]
fn a_run_that_leaves_what_assume_says_proves_nothing_hopeless() {
    let is_impossible = |model: &str| {
        let mut options = Options::default();
        options.budget = std::time::Duration::ZERO;
        matches!(Synthesizer::new(model).unwrap().run(&options, |_| ()).unwrap(), Finding::Impossible(_))
    };
    let model = fault("not_hopeless");
    let moving = "state = [x in -1..=1], input = [u in -0.5..=0.5], disturbance = [w in -1..=1], dynamics = [u + w],
                  parameters = [z in -0.1..=0.1], rates = [z = w], assume = [z], period = 0.01,";
    let by_hand = "h = [0.8 - (x - z), 0.8 + (x - z)], gamma = 1, backup = [z - x], ensures = [1 - x, 1 + x]";
    for model in [model, moving, &model.replace("[u + w, w]", "[u + 1, 1]")] {
        assert!(!is_impossible(model) && ground(&format!("{model} {by_hand}")) == Some(Ground::Backup), "{model}");
    }
    for rates in ["[u + w, -z]", "[u + w, 0]", "[u + 1, w]"] {
        assert!(is_impossible(&model.replace("[u + w, w]", rates)), "{rates}");
    }
}

#[test]
fn a_simulation_is_right_or_says_that_it_cannot_be_trusted() {
    let motor = format!("{} start = [0.5, 0], nominal = [1], duration = 0.4, backup = [1]", fault("stiff_motor"));
    // With the current at 1, v goes from 0.5 towards 0.9.
    let speed = study(&motor).steps(Controller::Ours, Errors::None).last().unwrap().state[0];
    assert!((speed - (0.9 - 0.4 * (-0.38_f64).exp())).abs() < 1e-3, "{speed}");
    let stiffer = motor.replace("0.0001", "1e-9");
    for model in
        [stiffer.clone(), stiffer.replace("sign", "tanh"), motor.replace("0.0001", "0.01 + 0.1*sqrt(v - 0.499)")]
    {
        let runs = study(&model);
        assert!(!runs.is_safe() && !runs.has_failed() && runs.verdict().0.contains("not be trusted"), "{model}");
        assert_eq!(forever(&model, 0.5)["verdict"], "undecided");
    }
    let (_, sentence) = study(&motor.replace("nominal = [1]", "nominal = [sqrt(0.2 - t)]")).verdict();
    assert!(sentence.contains("the nominal input was not finite"), "{sentence}");
    // Each of these is safe, though steps of equal lengths agree that it is not.
    let slider =
        "state = [v in -0.1..=0.1], input = [u in 0.5..=1], h = 0.1 - v, gamma = 1, period = 0.064, backup = [0.5],
                  start = [0.0977], nominal = [0.75], duration = 0.3";
    for rate in ["u - 2000*tanh(v/1e-4)", "u - 2000*clip(v/1e-4, -1, 1)", "u - 1e3*sign(v)", "u - 1e5*sign(v)"] {
        let model = format!("{slider}, dynamics = [{rate}]");
        assert!(!study(&model).has_failed() && forever(&model, 0.5)["verdict"] != "refuted", "{rate}");
    }
    for (mean, is_safe) in [("u - 1 +", true), ("u -", false)] {
        let runs = study(&format!("{slider}, dynamics = [{mean} cos(2000*pi*t)]"));
        assert!(runs.is_safe() == is_safe && runs.has_failed() != is_safe, "{mean}");
    }
    // The relay holds x at 0, which a step can only overshoot.
    let relay =
        "state = [x in -1..=1], input = [u in -0.1..=0.1], dynamics = [u + 1 - 3*sign(x)], h = 1e-7 - x, gamma = 1,
                 period = 0.02, start = [-0.1], nominal = [0], duration = 0.2";
    let runs = study(relay);
    assert!(!runs.has_failed() && runs.run(Controller::Ours, Errors::None).summary.doubt == Some(Doubt::Overshoot));
    assert_eq!(forever(relay, 0.5)["verdict"], "undecided");
}

#[test]
fn a_large_model_certifies_over_a_peak_and_is_judged_by_its_own_filter() {
    let cone = fault("cone");
    for model in [cone, &cone.replace("p[2] - top + 0.3*norm", "(p[2] - top)/0.3 + norm")] {
        let (model, over_peak) = (compiled(model), Situation { scalars: vec![0.2], ..at(&[0.7, 0.4, 0.3]) });
        let answer = model.interpreter().filter(&over_peak, &[0.0, 0.0, -1.0]);
        assert!(model.is_listed() && answer.status == Certified && answer.input[2] > -0.2, "{answer:?}");
    }
    // Here a large filter has no value at the point itself, which the error puts within reach of safe states.
    let post = "state = [p[3] in -0.1..=0.1], input = [u[3] in -1..=1], dynamics = u, gamma = 1000, period = 1e-6,
                state_error = 1e-4, h = [post = norm(p) - 1e-9, rock = [norm(p - [20 + k, 20, k]) - 1 for k in 0..8]]";
    assert!(compiled(post).is_listed() && answer(post, &[0.0; 3], &[0.0; 3]).status != Certified && !is_feasible(post));
}

#[test]
fn a_kink_in_a_disturbance_suits_the_papers_margin_and_a_pole_is_named() {
    let cart = |term: &str| {
        format!(
            "state = [p in -1..=1, v in -1..=1], input = [u in -2..=2], disturbance = [w in -0.2..=0.1], h = 1 - p,
             dynamics = [v, u + {term}], gamma = 1.5, period = 0.02, margin = paper"
        )
    };
    for model in ["abs(w)", "max(w, 0)*p", "0.1*sign(w)"].map(cart) {
        assert_sound(&model, &trial(&model, 1, 100));
    }
    for model in ["1/w", "ln(w)"].map(cart) {
        assert_refused(&model, "singular somewhere in the range of `w`");
        assert!(CompiledModel::new(&model.replace("-0.2..=0.1", "0.1..=0.2")).is_ok());
    }
}
