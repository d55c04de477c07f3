//! The filter of large models. Small ones are given it too, so that the judge and the other filter can check it.

use cbf_audit::{System, Tally, Twins, piecewise_model, random_model};
use cbf_codegen::host::{CompiledModel, Situation};
use cbf_runtime::Status;
use cbf_tests::judge::{assert_sound, compiled, defendant, listed, situation, with};
use cbf_tests::models::{BARRIER_MODELS, LARGE, POLYNOMIAL, SCALE, SYNTHESIZED};
use cbf_tests::scalable::{Balls, arm, swarm};
use fastrand::Rng;

use crate::{at, cart, study};

fn trial(model: &Twins, seed: u64, cases: usize) -> Tally {
    let judge = |compiled_model: CompiledModel| {
        cbf_audit::trial(&System::read(&model.judged), seed, cases, defendant(&*compiled_model.interpreter()))
    };
    listed(&model.written).map(judge).unwrap_or_default()
}

fn answer(model: &str, estimate: &[f64], nominal: &[f64]) -> cbf_codegen::host::Answer {
    listed(model).unwrap().interpreter().filter(&at(estimate), nominal)
}

#[test]
fn random_systems_give_no_false_claim() {
    let models = (0..60).map(|seed| Twins::new(&random_model(seed))).chain((0..120).map(piecewise_model));
    let mut total = Tally::default();
    for (seed, model) in (0..).zip(models) {
        total += trial(&model, seed, 50);
        assert!(total.faults.is_empty(), "{}\n{}", total.faults[0], model.written);
    }
    assert!(total.on_edge > 2000 && total.safe_for_period > 50 && total.admitted > 500, "{total:?}");
}

#[test]
fn the_gallery_gives_no_false_claim() {
    for (_, model) in BARRIER_MODELS.iter().chain(POLYNOMIAL) {
        for precision in ["f64", "f32"] {
            let model = with(model, "precision", precision);
            assert_sound(&model, &trial(&Twins::new(&model), 0, 50));
        }
    }
}

#[test]
fn arms_and_swarms_give_no_false_claim() {
    let swarm = format!("{}, state_error = 0.01, input_error = 0.02", swarm(6));
    let errors = |model| with(&with(model, "state_error", "0.002"), "input_error", "0.05");
    for model in [arm(4, 1, Balls::Given(2), false), arm(3, 1, Balls::Fixed(2), true), errors(SCALE[0].1), swarm] {
        assert_sound(&model, &trial(&Twins::new(&model), 0, 12));
    }
}

/// With no errors and next to no period, all that stands between a slack and ξ is the bound on rounding.
#[test]
fn a_slack_is_below_the_condition_by_little_more_than_rounding() {
    let many = arm(4, 2, Balls::Given(30), false);
    for model in BARRIER_MODELS
        .iter()
        .chain(&SCALE[..1])
        .map(|own| own.1)
        .filter(|own| !own.contains("disturbance"))
        .chain([&*many])
    {
        let settings = [("state_error", "0"), ("input_error", "0"), ("delay", "0"), ("period", "1e-12")];
        for precision in ["f64", "f32"] {
            let model = settings
                .iter()
                .fold(with(model, "precision", precision), |model, (key, value)| with(&model, key, value));
            let (system, filter, mut rng) =
                (System::read(&model), listed(&model).unwrap().interpreter(), Rng::with_seed(0));
            for _ in 0..40 {
                let case = system.sample(&mut rng);
                let nominal = system.sample_input(&mut rng);
                let answer = filter.filter(&situation(&case), &nominal);
                let slacks = answer.slacks.iter().filter(|slack| **slack < f64::INFINITY);
                for (slack, [.., exact]) in slacks.zip(system.stages(&case.estimate, &answer.input, &[], &case)) {
                    let is_close =
                        precision == "f32" || answer.input != nominal || exact - slack < 0.02 * (10.0 + exact.abs());
                    assert!(
                        *slack <= exact + 1e-12 * (1.0 + exact.abs()) && is_close,
                        "{slack} against {exact} in\n{model}"
                    );
                }
            }
        }
    }
}

#[test]
fn it_wastes_little_and_certifies_what_can_be() {
    for model in [
        arm(3, 1, Balls::Given(2), false),
        arm(2, 1, Balls::Given(2), true),
        BARRIER_MODELS[1].1.into(),
        POLYNOMIAL[0].1.into(),
    ] {
        let waste = cbf_audit::waste(&System::read(&model), 1, 5, defendant(&*listed(&model).unwrap().interpreter()));
        assert!(waste.waste < 0.1 && waste.certified > waste.certifiable - 0.03, "{waste:?}\n{model}");
    }
}

#[test]
fn both_layouts_give_nearly_the_same_input() {
    for (name, model) in BARRIER_MODELS {
        let (system, mut rng) = (System::read(model), Rng::with_seed(0));
        let [unrolled, listed] = [compiled(model), listed(model).unwrap()].map(|own| own.interpreter());
        let (mut cases, mut alike) = (0, 0);
        while cases < 100 {
            let (situation, nominal) = (situation(&system.sample(&mut rng)), system.sample_input(&mut rng));
            let [expected, found] = [&unrolled, &listed].map(|own| own.filter(&situation, &nominal));
            if unrolled.admits(&situation) && expected.status == Status::Certified {
                let mut inputs = expected.input.iter().zip(&found.input).zip(&system.inputs);
                let is_near = inputs.all(|((first, second), [lo, hi])| (first - second).abs() < 0.02 * (hi - lo));
                (cases, alike) = (cases + 1, alike + usize::from(found.status == Status::Certified && is_near));
            }
        }
        assert!(alike >= 90, "{name}: {alike}");
    }
}

#[test]
fn a_model_is_listed_if_one_part_of_it_is_large() {
    assert!(BARRIER_MODELS.iter().chain(SYNTHESIZED).all(|(_, model)| !compiled(model).is_listed()));
    assert!(LARGE.iter().chain(SCALE).all(|(_, model)| compiled(model).is_listed()));
    let apart = "state = [a[40], w[40]], input = [u[40] in -9..=9], dynamics = [w, sin(a) + u*cos(a)], h = 1 - a^2 - w^2/9, gamma = 2, period = 0.01";
    assert!(!compiled(apart).is_listed());
    assert!(listed(&cart("h = 1 - p, gamma = 2, margin = paper")).is_none());
}

#[test]
fn a_panda_among_25_balls_is_small_however_it_is_written() {
    for balls in [Balls::Given(25), Balls::Fixed(25)] {
        let model = compiled(&arm(7, 3, balls, false));
        assert_eq!(model.description().place_names.len(), 543);
        assert!(model.rust_module().len() < 1_000_000);
    }
}

#[test]
fn scalar_arms_are_certified_throughout() {
    for (name, model) in SCALE {
        let study = study(&model.replace("duration = 4", "duration = 2"));
        assert!(study.is_proved(), "{name}: {:?}", study.verdict());
    }
}

#[test]
fn more_violated_barriers_than_the_qp_has_rows_for_are_all_met() {
    let model = "state = [x, y], input = [u in -9..=9, v in -9..=9], dynamics = [u, v], gamma = 1, period = 0.001,
        h = [1 - x*cos(i/100) - y*sin(i/100) - x^2/100 for i in 0..150]";
    let (found, expected) = (answer(model, &[0.0, 0.0], &[8.0, 8.0]), 0.5_f64.sqrt());
    assert_eq!(found.status, Status::Certified);
    assert!(found.input.iter().all(|input| (input - expected).abs() < 0.02), "{:?}", found.input);
    assert!(found.slacks.iter().all(|&slack| slack >= 0.0) && found.active[78..80].contains(&true) && !found.active[0]);
}

#[test]
fn each_status_means_what_it_does_for_a_small_model() {
    let model = cart("h = 1 - p^2, gamma = 2, state_error = 0.01");
    let unrolled = compiled(&format!("bounding = unrolled, {model}")).interpreter();
    let filter = listed(&model).unwrap().interpreter();
    for (estimate, status, outside) in [
        ([0.0, 0.0], Status::Certified, false),
        ([0.8, 1.5], Status::SafeForPeriod, false),
        ([0.985, 1.5], Status::Uncertified, false),
        ([1.005, -0.1], Status::Certified, false),
        ([1.02, -0.1], Status::Certified, true),
        ([f64::NAN, 0.0], Status::InvalidInput, false),
    ] {
        let [expected, found] = [&unrolled, &filter].map(|own| own.filter(&at(&estimate), &[1.0]));
        assert_eq!((found.status, found.outside), (status, outside), "{estimate:?}");
        assert!(
            (found.input[0] - expected.input[0]).abs() < 0.01 && found.active == expected.active,
            "{found:?} {expected:?}"
        );
        assert_eq!(filter.admits(&at(&estimate)), unrolled.admits(&at(&estimate)));
    }
}

#[test]
fn the_backup_is_returned_where_nothing_is_certified() {
    let model = cart("h = 1 - p^2, gamma = 2, backup = [-v/4]");
    assert_eq!(answer(&model, &[0.8, 2.0], &[1.0]).input, [-0.5]);
    assert_eq!(answer(&model, &[0.0, 0.1], &[1.0]).input, [1.0]);
}

#[test]
fn nothing_is_certified_where_a_formula_or_the_tube_has_no_value() {
    let singular = answer(&cart("h = 1 - p + 0*ln(p - 0.5), gamma = 2"), &[0.5, 0.0], &[0.0]);
    assert_eq!((singular.status, singular.slacks[0]), (Status::Uncertified, f64::NEG_INFINITY));
    // It escapes to infinity within the period, and ξ at the estimate still steers.
    let escapes =
        "state = [x, y], input = [u in -1..=1], dynamics = [u + y/1000, y^2], h = 1 - x, gamma = 1, period = 0.1";
    let found = answer(escapes, &[0.5, 100.0], &[1.0]);
    assert!(found.status == Status::Uncertified && (found.input[0] - 0.4).abs() < 1e-3, "{found:?}");
    assert!(!listed(escapes).unwrap().interpreter().admits(&Situation::at(&[0.5, 1e200])));
}

/// The screen is in `f32`, where each of these squares but one is finite.
#[test]
fn an_overflow_in_the_screen_certifies_nothing() {
    for name in ["x", "y", "z"] {
        let gap = format!("(2*{name}^2 - x^2 - y^2 - z^2 + w)");
        let estimate = ["x", "y", "z", "w"].map(|own| if own == name { 2e19 } else { 1.8e19 });
        for h in [gap.clone(), format!("1 + 1e40/{gap}")] {
            let model = format!(
                "state = [x, y, z, w], input = [u in -1..=1], dynamics = [0, 0, 0, u], h = {h}, gamma = 1, period = 0.01"
            );
            assert_eq!(answer(&model, &estimate, &[0.0]).status, Status::Uncertified, "{model}");
            assert!(!listed(&model).unwrap().interpreter().admits(&at(&estimate)));
        }
    }
}

#[test]
fn the_plain_filter_solves_the_plain_qp() {
    let model = arm(4, 2, Balls::Given(5), false);
    let (system, filter, mut rng) =
        (System::read(&model), listed(&model).unwrap().plain_interpreter(), Rng::with_seed(0));
    let mut changed = 0;
    for _ in 0..200 {
        let (case, nominal) = (system.sample(&mut rng), system.sample_input(&mut rng));
        let found = filter.filter(&situation(&case), &nominal);
        assert_eq!(found.status, Status::Uncertified);
        if found.active.contains(&true) && found.slacks.iter().all(|&slack| slack >= 0.0) {
            let least = system
                .stages(&case.estimate, &found.input, &[], &case)
                .iter()
                .fold(f64::MAX, |least, own| least.min(own[2]));
            assert!((0.0..0.01).contains(&least), "{least}");
            changed += 1;
        }
    }
    assert!(changed > 10, "{changed}");
}

#[test]
fn a_key_chooses_the_way_to_bound_and_the_precision_never_does() {
    for count in 2..7 {
        let swarm = format!(
            "state = [p[{count}, 2]], input = [u[{count}, 2] in -1..=1], dynamics = u, gamma = 2, period = 0.02,
             h = [apart = [norm(p[i] - p[j]) - 0.3 for i in 0..{count} for j in 0..i]]"
        );
        let is_listed = |keys: &str| compiled(&format!("{keys}, {swarm}")).is_listed();
        assert_eq!(["precision = f32", "precision = f64"].map(is_listed), [count >= 4; 2], "{count}");
        assert!(count > 4 || ["bounding = affine", "bounding = unrolled"].map(is_listed) == [true, false]);
    }
    crate::assert_refused(&cart("h = 1 - p, gamma = 2, margin = paper, bounding = affine"), "has `margin = paper`");
}
