//! Every slack is a lower bound, also of a barrier that was dismissed as far. That shows a fault where no verdict turns on it.

use cbf_audit::{Adversary, Quantity, System};
use cbf_codegen::host::CompiledModel;
use cbf_runtime::Status;
use cbf_tests::judge::{compiled, listed, situation, with};
use cbf_tests::scalable::{Balls, arm};
use fastrand::Rng;

use crate::soundness::stressed_models;

/// Holds the slacks of `cases` answers against the judge, and tells how many of those were changed and certified.
fn judge(text: &str, model: &CompiledModel, cases: usize) -> usize {
    let (system, filter, mut rng, mut changed) = (System::read(text), model.interpreter(), Rng::with_seed(1), 0);
    for _ in 0..cases {
        let (case, nominal) = (system.sample(&mut rng), system.sample_input(&mut rng));
        let answer = filter.filter(&situation(&case), &nominal);
        let least = Adversary::new(&system, &case, &answer.input, Quantity::Condition).least_roughly(&mut rng);
        for (slack, least) in answer.slacks.iter().filter(|&&slack| slack < f64::INFINITY).zip(least) {
            assert!(*slack <= least + 1e-9 * (1.0 + least.abs()), "{slack} against {least} at {case:?} in\n{text}");
        }
        changed += usize::from(answer.status == Status::Certified && answer.input != nominal);
    }
    changed
}

#[test]
fn each_term_of_a_large_model_is_enough() {
    let line = "state = [x in -1..=1], input = [u in -2..=2], dynamics = [u], gamma = 2, period = 0.1";
    let others = [
        format!("{line}, parameters = [c in 0..=1, s in -2..=2], rates = [c = s], h = c - x, delay = 0.05"),
        format!("{line}, parameters = [c in 0..=1], parameter_error = [c = 0.2], h = c - x"),
        format!("{line}, parameters = [walls = [c in 0..=1; 3]], parameter_error = [c = 0.2], h = c - x"),
        "state = [p in -1..=1, v in -1..=1], input = [u in -2..=2], dynamics = [v + u/100, 9 + u], h = 1 - p, gamma = 20, period = 0.1".into(),
        "state = [p in -1..=1, v in -1..=1], input = [u in -2..=2], dynamics = [v + u/100, u - 9], h = 1 - p, gamma = 20, period = 0.1".into(),
    ];
    for text in stressed_models().iter().chain(&others).filter(|text| !text.ends_with("paper")) {
        judge(text, &listed(text).unwrap(), 150);
    }
}

#[test]
fn each_slack_of_an_arm_is_a_lower_bound() {
    for has_speeds in [false, true] {
        let text = with(&arm(3, 1, Balls::Given(12), has_speeds), "state_error", "0.002");
        assert!(judge(&text, &listed(&text).unwrap(), 40) > 0);
    }
}

#[test]
fn each_far_member_of_a_crowd_is_met_by_the_answer() {
    let crowd = "state = [x in -3..=3, y in -3..=3], input = [u in -1..=1, v in -1..=1], dynamics = [u + y/9, v],
        parameters = [rocks = [cx in -3..=3, cy in -3..=3; 24]], h = (x - cx)^2 + (y - cy)^2 - 0.04, gamma = 2";
    for settings in ["period = 0.2, input_error = 0.1", "period = 0.01, delay = 0.1, state_error = 0.02"] {
        let text = format!("{crowd}, {settings}");
        let model = compiled(&text);
        assert!(!model.is_listed() && model.rust_module().contains("fn any_input"));
        assert!(judge(&text, &model, 80) > 10);
    }
}
