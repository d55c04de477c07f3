//! `cbf check`.

use cbf_audit::{Case, System};
use cbf_codegen::host::{CompiledModel, Situation};
use cbf_runtime::Status;
use fastrand::Rng;
use serde_json::Value;

use crate::{CART, Desk, Run, shipped};

fn check(model: &str, flags: &str) -> Run {
    Desk::with(&[("model.cbf", model)]).cbf(&format!("check model.cbf{flags}"))
}

fn one_step(model: &str, flags: &str) -> Run {
    check(model, &format!(" --one-step{flags}"))
}

fn claim(name: &str) -> String {
    shipped(&format!("tests/models/claims/{name}"))
}

/// Fails unless every random estimate that is safe itself gets a certificate. Returns how many did.
fn certified_samples(model: &str, samples: usize) -> usize {
    let (system, filter, mut rng) =
        (System::read(model), CompiledModel::new(model).unwrap().interpreter(), Rng::with_seed(1));
    let exact = CompiledModel::new(
        &model
            .lines()
            .filter(|line| !line.starts_with("state_error") && !line.starts_with("delay"))
            .collect::<Vec<_>>()
            .join("\n"),
    )
    .unwrap()
    .interpreter();
    let certified = (0..samples).filter(|_| {
        let (Case { estimate, scalars, families }, nominal) = (system.sample(&mut rng), system.sample_input(&mut rng));
        let situation = Situation { estimate, scalars, families };
        let is_safe = exact.admits(&situation);
        assert!(
            !is_safe || filter.filter(&situation, &nominal).status == Status::Certified,
            "{situation:?} with {nominal:?}\n{model}"
        );
        is_safe
    });
    certified.count()
}

#[test]
fn the_papers_examples_are_refuted_at_states_that_brute_force_confirms() {
    for name in ["jankovic", "spring", "quadcopter"] {
        let model = shipped(&format!("examples/models/{name}"));
        let report: Value = serde_json::from_str(&one_step(&model, " --json").expect(1, &[]).output).unwrap();
        let [estimate, state, input]: [Vec<f64>; 3] = ["estimate", "true_state", "best_input"]
            .map(|key| serde_json::from_value(report["details"][key].clone()).unwrap());
        let distance = estimate.iter().zip(&state).fold(0.0, |distance: f64, (a, b)| distance.hypot(a - b));
        let (system, case) = (System::read(&model), Case { estimate, ..Case::default() });
        assert!(
            distance <= report["state_error"]["ball"].as_f64().unwrap()
                && system.stages(&state, &input, &[], &case).iter().all(|stages| stages[1] >= 0.0)
        );
        assert!(!system.has_safe_input(&case, &input, &mut Rng::with_seed(1)), "{name}");
        let amount = |key: &str| report["details"]["input"][key].as_f64().unwrap().abs();
        assert!(amount("needed") > amount("available"));
    }
}

#[test]
fn proved_variants_are_certified_at_thousands_of_states() {
    for name in ["jankovic", "spring", "quadcopter"] {
        let model = shipped(&format!("examples/models/{name}_proved"));
        one_step(&model, "").expect(0, &["PROVED", "says nothing once the estimate leaves the ranges"]);
        assert!(certified_samples(&model, 30_000) > 2000, "{name}");
    }
}

#[test]
fn a_pocket_that_sampling_misses_is_found() {
    let pocket = "state = [x in -1..=1, y in -1..=1], input = [u in -1..=1], dynamics = [u + 9*exp(-1e6*((x - 0.3217)^2 + (y + 0.61)^2)), 0], h = 2 - x, gamma = 1, period = 1e-5";
    one_step(pocket, " --budget 60").expect(1, &["REFUTED", "x = 0.32", "y = -0.6"]);
}

#[test]
fn the_threshold_of_feasibility_is_found_from_both_sides() {
    // On s1 = 0 at v = 1 the cart must brake at 2 m/s².
    one_step(&CART.replace("-3..=3", "-2.05..=3"), "").expect(0, &[]);
    one_step(&CART.replace("-3..=3", "-1.95..=3"), "").expect(1, &["it would take u ≤ -", "is -1.95", "What to try"]);
}

#[test]
fn parameters_and_families_are_covered() {
    let massive = |range: &str| CART.replace("[v, u]", &format!("[v, u/m], parameters = [m in {range}]"));
    one_step(&massive("0.5..=1.4"), "").expect(0, &["all parameters in their ranges"]);
    one_step(&massive("0.5..=1.6"), "").expect(1, &["m = 1."]);
    let posts = CART.replace("1 - p", "at - p, parameters = [posts = [at in 0..=1; 2]]");
    one_step(&posts, " --budget 60").expect(0, &[]);
    one_step(&posts.replace("-3..=3", "-1..=1"), "").expect(1, &["posts[0].at = "]);
}

#[test]
fn errors_and_a_spent_budget_have_their_own_statuses() {
    one_step(&CART.replace("v in -1..=1", "v"), "")
        .expect(2, &["relative degree 2", "ξ = 4 - 4*p - 4*v - u", "`v` has no range"]);
    one_step(&CART.replace("1 - p", "-5 - p"), "").expect(2, &["no state in the declared ranges is safe"]);
    one_step(CART, " --budget 1e-9").expect(3, &["UNDECIDED", "100% of the ranges", "p in -1..=1"]);
}

#[test]
fn it_warns_of_an_unused_input_a_vanishing_gain_and_a_long_period() {
    let unicycle = "state = [x in -2..=2, y in -2..=2, θ in -pi..=pi], input = [v in -1..=1, ω in -1..=1], dynamics = [v*cos(θ), v*sin(θ), ω], h = x^2 + y^2 - 1, gamma = 10, period = 0.1";
    let output = check(unicycle, " --budget 0.1").output;
    for warning in
        ["`ω` does not appear in any condition", "look-ahead point", "b(x) of `h` can vanish", "the period is long"]
    {
        assert!(output.contains(warning), "{output}");
    }
}

#[test]
fn a_model_that_is_proved_for_one_step_may_crash_and_the_crash_replays() {
    let heavy = CART.replace("[v, u]", "[v, u/m], parameters = [m in 1..=1.2], state_error = 0.001");
    for model in [heavy, shipped("examples/models/spring_proved")] {
        let desk = Desk::with(&[("my model.cbf", &model)]);
        desk.cbf("check 'my model.cbf' --one-step --budget 60").expect(0, &["For one step: PROVED", "Assumptions:"]);
        let output = desk.cbf("check 'my model.cbf' --json --budget 60").expect(1, &["For all time: REFUTED"]).output;
        let report: Value = serde_json::from_str(&output).unwrap();
        assert_eq!([&report["verdict"], &report["one_step"]["verdict"]], ["refuted", "proved"]);
        let command = report["details"]["run"]["command"].as_str().unwrap();
        desk.cbf(command.strip_prefix("cbf ").unwrap()).expect(1, &["Left the safe set"]);
    }
}

#[test]
fn the_barrier_that_it_suggests_closes_the_proof() {
    let report: Value =
        serde_json::from_str(&check(CART, " --forever --json --budget 60").expect(1, &[]).output).unwrap();
    let leak = report["details"]["leaks"].as_array().unwrap().iter().find(|leak| leak["state"] == "v").unwrap();
    assert_eq!(leak["face"], "upper");
    let closed = CART.replace("1 - p", &format!("[1 - p, {}]", leak["add"]["h"].as_str().unwrap()));
    check(&closed, " --forever --budget 60").expect(3, &["For all time: FEASIBLE but not proved."]);
    check(&format!("{closed} backup = [-3]"), " --budget 60").expect(0, &["For all time: PROVED."]);
    check(&CART.replace("1 - p", "-5 - p"), " --forever").expect(2, &["no state in the declared ranges is safe"]);
    check(&closed, " --forever --budget 1e-9").expect(3, &["For all time: UNDECIDED"]);
}

#[test]
fn the_verdict_comes_first_and_only_a_proof_for_all_time_passes() {
    let assumed = "PROVED, while `v` stays in its range (the input can break that assumption).";
    let wall = "state = [x in -1..=1], input = [u in -1..=1], dynamics = [u], h = 1 - x, gamma = 1, period = 0.01,";
    for (model, flags, status, verdict) in [
        (&*claim("crash_exits_zero"), " --budget 60", 1, "REFUTED."),
        (&claim("assumed_speed"), " --budget 60", 0, assumed),
        (wall, " --budget 60", 3, "FEASIBLE but not proved."),
        (&format!("{wall} backup = [-1]"), " --budget 1e-9", 3, "UNDECIDED."),
    ] {
        let output = check(model, flags).expect(status, &[]).output;
        assert!(output.starts_with(&format!("For all time: {verdict}\n")), "{output}");
        assert_eq!(output.contains("PROVED"), status == 0, "{output}");
    }
    check(wall, " --budget 60").expect(3, &["What to try: a `backup`,", "returns the `fallback`: u = 0."]);
    check(&format!("{wall} backup = [1]"), " --budget 60")
        .expect(3, &["What to try: a backup that pushes away harder"]);
    check(wall, " --forever --one-step").expect(2, &["cannot be used with"]);
}

#[test]
fn a_model_that_admits_no_start_is_an_error() {
    let narrow = claim("no_start");
    for flags in [" --budget 60", " --forever --budget 60"] {
        check(&narrow, flags).expect(2, &["no admitted start was found in the ranges,"]);
    }
    let gates =
        narrow.replace("[0.1 - x, 0.1 + x]", "[0.1 - x + c, 0.1 + x - c], parameters = [gates = [c in -1..=1; 2]]");
    check(&gates, " --budget 60").expect(2, &["no admitted start", "once `gates` has a member"]);
    // Chance alone would never find this one.
    let corner = "state = [p[8] in -1..=1], input = [u[8] in -1..=1], dynamics = u, h = [lo = p - 0.9, hi = 0.92 - p], gamma = 1,
                  period = 0.01, state_error = 0.005, backup = zeros(8)";
    check(corner, " --forever --budget 60").expect(0, &[]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_large_family_is_checked_within_a_cap_on_memory() {
    let desk = Desk::with(&[("model.cbf", &claim("large_family"))]);
    desk.shell("ulimit -d 1000000; RAYON_NUM_THREADS=2 $CBF check model.cbf --budget 3").expect(3, &["UNDECIDED"]);
}

#[test]
fn what_many_barriers_share_is_said_once() {
    let ring = "state = [x in -1..=1, y in -1..=1], input = [a in -1..=1, b in -1..=1, spare[20] in -1..=1], dynamics = [a, b],
                h = [disc = [2 + i - x^2 - y^2 for i in 0..60]], gamma = 100, period = 0.01, backup = zeros(22)";
    let output = check(ring, " --forever --budget 60").output;
    let count = |words: &str| output.matches(words).count();
    assert_eq!(
        ["the period is long", "does not appear", "\nBarrier disc", "and 57 more, up to disc[59]"].map(count),
        [1, 1, 3, 1]
    );
    assert!(output.lines().count() < 80, "{output}");
}
