//! `inner_gamma`: that it lets more pass, and that no claim suffers.

use cbf_audit::{System, Twins, random_model};
use cbf_codegen::host::CompiledModel;
use cbf_runtime::Status;
use cbf_tests::judge::{defendant, listed, quickened, trial_of_twins};
use cbf_tests::lasting::{attack, forever};
use cbf_verify::{Prover, Verdict};

use crate::{answer, assert_refused};

const CART: &str = "state = [p in -2..=1, v in -1..=1], input = [u in -2..=2], dynamics = [v, u], h = [1 - p, 1 - v],
gamma = 1.5, backup = [-2], period = 0.02, delay = 0.01, state_error = 0.005, input_error = 0.02,";

#[test]
fn it_acts_away_from_the_edge_alone() {
    for bounding in ["unrolled", "affine"] {
        let [plain, quick] = ["", "inner_gamma = 25"].map(|more| format!("{CART} bounding = {bounding}, {more}"));
        let push = |model: &str, speed: f64| answer(model, &[-2.0, speed], &[1.9]).input[0];
        assert!(push(&plain, 0.7) < 0.5 && push(&quick, 0.7) == 1.9, "{bounding}");
        assert!((push(&plain, 0.995) - push(&quick, 0.995)).abs() < 1e-6, "{bounding}");
    }
}

/// Where two barriers conflict, every way to bound is tried. Each must count what the quick pole loses over the period.
#[test]
fn no_way_to_bound_mixes_two_poles() {
    let model = "state = [p in -2..=2, q in -20..=2], input = [u in -9..=9], dynamics = [u, u*(2 + sin(q)/100)],
        h = [1 - p, q], gamma = 1, inner_gamma = 10, period = 0.1";
    // The first asks that 10·(1 − 0.1·u) − u ≥ 0, or u ≤ 5. The second asks that u ≥ −q/2.
    let [met, unmet] = [-9.0, -12.0].map(|q| answer(model, &[0.0, q], &[0.0]).status == Status::Certified);
    assert!(met && !unmet);
}

#[test]
fn no_certificate_of_a_random_model_is_false() {
    let mut certified = 0;
    for seed in 0..24 {
        let model = quickened(&random_model(seed));
        if let Some(compiled) = if seed % 3 == 0 { listed(&model) } else { CompiledModel::new(&model).ok() } {
            let tally = cbf_audit::trial(&System::read(&model), seed, 100, defendant(&*compiled.interpreter()));
            assert!(tally.faults.is_empty(), "{}\n{model}", tally.faults.join("\n"));
            certified += tally.certified;
        }
    }
    assert!(certified > 500, "{certified}");
    // The judge would notice a pole that is quicker than the model allows.
    let [written, judged] = [25, 20].map(|gamma| format!("{CART} inner_gamma = {gamma}"));
    assert!(!trial_of_twins(&Twins { written, judged }, 1, 600).faults.is_empty());
}

#[test]
fn a_proved_model_stays_safe_even_where_the_pole_outruns_the_samples() {
    for keys in ["inner_gamma = 25", "inner_gamma = 5000", "inner_gamma = 5000, bounding = affine"] {
        let model = format!("{CART} {keys}");
        let attack = attack(&model, 1, [6, 300]);
        assert!(forever(&model, 60.0)["verdict"] == "proved", "{keys}");
        assert!(attack.runs > 0 && attack.broken.is_none() && attack.stage_broken.is_none(), "{keys}: {attack:?}");
    }
}

/// At x = y = 0 the barrier has no slope in the errors, and yet they can make it negative.
#[test]
fn an_input_is_not_proved_to_exist_where_the_quick_pole_asks_more() {
    let curved = "state = [p in -1..=2, x in -1..=1.3, y in -1..=1.2], input = [u in -1..=1], dynamics = [u, 0, 0],
        h = p - x^2 - y^2, gamma = 0.2, state_error = [0, 0.1, 0.1], period = 0.01";
    let verdicts = |model: &str| {
        let step = Prover::new(model).unwrap().check_one_step(None, |_| ()).unwrap().verdict();
        (
            answer(model, &[0.004, 0.0, 0.0], &[0.0]).status,
            step == Verdict::Proved,
            forever(model, 60.0)["verdict"] == "feasible",
        )
    };
    assert_eq!(verdicts(curved), (Status::Certified, true, true));
    let quick = format!("{curved}, inner_gamma = 80");
    assert_eq!(verdicts(&quick), (Status::Uncertified, false, false));
    assert_eq!(verdicts(&quick.replace("x^2 - y^2", "x - y/2")), (Status::Certified, true, true));
}

#[test]
fn it_is_refused_where_it_would_mean_nothing() {
    assert_refused(&format!("{CART} inner_gamma = 9, margin = paper"), "remove `inner_gamma`");
    assert_refused(&format!("{CART} inner_gamma = 9, horizon = 3, stopped = abs(v) <= 0.1"), "takes no `inner_gamma`");
}
