//! The judge searches every model for a false claim.

use cbf_audit::{Adversary, Case, Claim, Quantity, System, Tally, Verdict, random_model};
use cbf_runtime::Status;
use cbf_tests::judge::{assert_sound, compiled, defendant, situation, trial, verdict, waste, with};
use cbf_tests::models::{BARRIER_MODELS, JANKOVIC, PAPER, POLYNOMIAL, QUADCOPTER, SPRING};
use fastrand::Rng;

const MARGINS: [&str; 2] = ["tight", "paper"];

fn each_variant(models: &[(&str, &str)], cases: usize) {
    for (_, model) in models {
        for (seed, (margin, precision)) in
            MARGINS.into_iter().flat_map(|margin| [(margin, "f64"), (margin, "f32")]).enumerate()
        {
            let model = with(&with(model, "margin", margin), "precision", precision);
            assert_sound(&model, &trial(&model, seed as u64, cases));
        }
    }
}

#[test]
fn the_papers_examples_give_no_false_claim() {
    each_variant(PAPER, 2000);
}

#[test]
fn other_polynomial_systems_give_no_false_claim() {
    each_variant(POLYNOMIAL, 300);
}

#[test]
fn the_gallery_gives_no_false_claim() {
    each_variant(BARRIER_MODELS, 120);
}

#[test]
fn random_systems_give_no_false_claim() {
    let mut total = Tally::default();
    for seed in 0..80 {
        total += trial(&random_model(seed), seed, 60);
        assert!(total.faults.is_empty(), "seed {seed}: {}", total.faults[0]);
    }
    assert!(total.on_edge > 2000 && total.safe_for_period > 100 && total.admitted > 500, "{total:?}");
}

#[test]
fn the_judge_catches_a_filter_with_no_margin() {
    for (name, model) in PAPER {
        let filter = compiled(&with(model, "margin", "none")).interpreter();
        let boastful = |case: &Case, nominal: &[f64]| {
            let answer = filter.filter(&situation(case), nominal);
            assert_eq!(answer.status, Status::Uncertified);
            let claim = if answer.slacks.iter().all(|&slack| slack >= 0.0) { Claim::Condition } else { Claim::Nothing };
            Verdict { input: answer.input, claim, admitted: false }
        };
        assert!(!cbf_audit::trial(&System::read(model), 1, 100, boastful).faults.is_empty(), "{name}");
    }
}

/// In each of these one term of the margins is large, and the others cannot make up for it.
pub fn stressed_models() -> Vec<String> {
    let line = "state = [x in -1.5..=1.5], input = [u in -2..=2]";
    let plane = "state = [x in -1.5..=1.5, y in -1.5..=1.5], input = [a in -2..=2, b in -2..=2]";
    let cart = "state = [p in -1..=1.1, v in -1..=1], input = [u in -2..=2], dynamics = [v, u], h = 1 - p, gamma = 2";
    let models = [
        format!("{cart}, period = 0.001, state_error = 0.1"),
        format!("{cart}, period = 0.001, state_error = [0.1, 0.05]"),
        format!("{cart}, period = 0.2, input_error = 0.3"),
        format!("{cart}, period = 0.01, delay = 0.1"),
        format!("{cart}, period = 0.3, delay = 0.03"),
        format!("{line}, dynamics = [u + w], disturbance = [w in -0.2..=0.5], h = 1 - x, gamma = 2, period = 0.1"),
        format!(
            "{line}, dynamics = [u - 3*w^2 + w*x], disturbance = [w in -0.5..=0.5], h = x, gamma = 2, period = 0.001"
        ),
        format!("{line}, dynamics = [u], h = 1 - x^2, gamma = 4, period = 0.001, state_error = 0.4"),
        format!("{line}, dynamics = [u], h = 1 - x^4, gamma = 1, period = 0.001, state_error = 0.2, taylor_order = 1"),
        format!("{line}, dynamics = [u + x^2], h = 1 - x, gamma = 6, period = 0.1"),
        format!("{line}, dynamics = [0.01*u + 3*x^2], h = 1 - x, gamma = 6, period = 0.05, state_error = 0.3"),
        format!("{line}, dynamics = [u], h = cos(3*x), gamma = 1, period = 0.05, delay = 0.1"),
        format!("{line}, dynamics = [u + x], h = 1 - x^3, gamma = 3, period = 0.15, input_error = 0.8"),
        format!("{line}, dynamics = [12*(u - x)], h = 1 - x, gamma = 30, period = 0.1"),
        format!("{line}, dynamics = [u + x], h = 1 - x, gamma = 2, period = 0.24, precision = f32"),
        format!("{plane}, dynamics = [a, b], h = x^2 + y^2 - 0.3, gamma = 8, period = 0.5"),
        format!("{plane}, dynamics = [a, b], h = 1 - x^2 - y^2, gamma = 1, period = 0.2"),
        format!(
            "{plane}, dynamics = [a, b], h = 1 - x^2 - 3*x*y - 4*y^2, gamma = 3, period = 0.001, state_error = 0.3, input_error = 0.5"
        ),
        format!(
            "{plane}, dynamics = [a, b], h = 1 - x - y, gamma = 1, period = 0.001, input_error = [0.3, 0.2], limits = [a - 2*b <= 1]"
        ),
    ];
    models.iter().flat_map(|model| MARGINS.map(|margin| format!("{model}, margin = {margin}"))).collect()
}

#[test]
fn each_term_of_each_margin_is_enough() {
    for model in stressed_models() {
        let tally = trial(&model, 1, 400);
        assert!(tally.faults.is_empty(), "{}\n{model}", tally.faults[0]);
        assert!(model.ends_with("paper") || tally.certified > 40, "{tally:?}\n{model}");
    }
}

#[test]
fn each_reported_slack_and_phi_is_a_lower_bound() {
    for model in stressed_models() {
        let (system, filter, mut rng) = (System::read(&model), compiled(&model).interpreter(), Rng::with_seed(1));
        for _ in 0..60 {
            let case = system.sample(&mut rng);
            let answer = filter.filter(&situation(&case), &system.sample_input(&mut rng));
            for (bound, quantity) in
                [(answer.slacks[0], Quantity::Condition), (filter.phi(&situation(&case))[0], Quantity::Change)]
            {
                let least = Adversary::new(&system, &case, &answer.input, quantity).least(&mut rng)[0];
                assert!(bound <= least + 1e-7, "{quantity:?}: {bound} is above {least} in {case:?}\n{model}");
            }
        }
    }
}

#[test]
fn settings_given_at_run_time_give_no_false_claim() {
    let bare = with(&with(JANKOVIC, "state_error", "0"), "input_error", "0");
    for (model, states, inputs) in [(&*bare, 2, 1), (SPRING, 2, 1), (QUADCOPTER, 6, 3)] {
        for margin in MARGINS {
            let (mut system, filter) = (System::read(model), compiled(&with(model, "margin", margin)).interpreter());
            let (state_error, input_error) = (vec![0.06; states], vec![0.2; inputs]);
            system.set(0.03, &state_error, &input_error);
            let adjusted = |case: &Case, nominal: &[f64]| {
                let answer = filter.filter_with(&situation(case), nominal, 0.03, &state_error, &input_error);
                verdict(answer.input, answer.status, false)
            };
            assert_sound(model, &cbf_audit::trial(&system, 1, 400, adjusted));
        }
    }
}

#[test]
fn tight_certifies_wherever_paper_does() {
    let listed = PAPER.iter().chain(POLYNOMIAL).chain(BARRIER_MODELS).map(|(_, model)| (*model).to_owned());
    let stressed =
        stressed_models().into_iter().filter_map(|model| model.strip_suffix(", margin = tight").map(String::from));
    for model in listed.chain(stressed).chain((0..40).map(random_model)) {
        let [tight, paper] = MARGINS.map(|margin| compiled(&with(&model, "margin", margin)).interpreter());
        let (system, mut rng) = (System::read(&model), Rng::with_seed(1));
        for _ in 0..400 {
            let (case, nominal) = (system.sample(&mut rng), system.sample_input(&mut rng));
            let [tight, paper] =
                [&tight, &paper].map(|filter| filter.filter(&situation(&case), &nominal).status == Status::Certified);
            assert!(tight || !paper, "{case:?} {nominal:?}\n{model}");
        }
    }
}

#[test]
fn the_papers_margin_certifies_most_of_what_exact_phi_would() {
    for (name, model) in PAPER {
        let (system, filter, mut rng) =
            (System::read(model), compiled(&with(model, "margin", "paper")).interpreter(), Rng::with_seed(1));
        let (mut ours, mut exact) = (0, 0);
        for _ in 0..60 {
            let case = system.sample(&mut rng);
            let Verdict { input, claim, .. } = defendant(&*filter)(&case, &system.sample_input(&mut rng));
            let corners = if input.len() == 1 {
                vec![system.input_grid()[0].clone(), system.input_grid()[20].clone()]
            } else {
                vec![input]
            };
            ours += usize::from(claim == Claim::Condition);
            exact += usize::from(
                claim == Claim::Condition
                    || corners.iter().any(|input| {
                        system.exact_paper_condition(&case, input, &mut rng).iter().all(|&room| room >= 0.0)
                    }),
            );
        }
        assert!(exact > 5 && 2 * ours >= exact, "{name}: {ours} of {exact}");
    }
}

#[test]
fn waste_stays_under_its_ceilings() {
    let exact = |model: &str| with(&with(model, "state_error", "0"), "input_error", "0");
    let paper = [
        (exact(JANKOVIC), 0.05),
        (exact(SPRING), 0.05),
        (JANKOVIC.into(), 0.25),
        (SPRING.into(), 0.1),
        (QUADCOPTER.into(), 0.02),
    ];
    for (model, ceiling) in paper.into_iter().chain(POLYNOMIAL.iter().map(|(_, model)| ((*model).into(), 0.25))) {
        let measured = waste(&model, 40);
        assert!(
            (0.0..=ceiling).contains(&measured.waste) && measured.certified >= measured.certifiable - 0.01,
            "{measured:?}\n{model}"
        );
    }
}
