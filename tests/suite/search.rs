//! The search finds an input where there is one, and leaves a safe one alone.

use cbf_audit::{Adversary, Quantity, System, strong_model};
use cbf_runtime::Status;
use cbf_sim::__private::Controller;
use cbf_sim::Errors;
use cbf_tests::judge::{assert_sound, compiled, situation, trial, with};
use cbf_tests::models::{BARRIER_MODELS, fault};
use cbf_tests::smooth_models::smooth_models;
use cbf_tests::transparency::{as_near_in_single_precision, passed_unchanged};
use fastrand::Rng;

use crate::{answer, at, study};

#[test]
fn a_strong_input_is_certified_whatever_is_asked_for() {
    for precision in ["f64", "f32"] {
        let model = with(fault("strong_input"), "precision", precision);
        let filter = compiled(&model).interpreter();
        for nominal in (-4..=4).flat_map(|u| (-4..=4).map(move |w| [u, w].map(|part| 15.0 * f64::from(part)))) {
            for estimate in [[0.04, -0.85], [0.7, 0.7], [-0.99, 0.0]] {
                assert_eq!(
                    filter.filter(&at(&estimate), &nominal).status,
                    Status::Certified,
                    "{estimate:?} {nominal:?}"
                );
            }
        }
        assert_eq!(answer(&model, &[0.04, -0.85], &[30.0, 30.0]).input, [30.0, 30.0]);
        assert!(study(&model).is_proved());
    }
}

/// Each barrier is lowered so far that the input often cannot meet its condition.
#[test]
fn with_no_certificate_the_answer_is_no_worse_than_the_nominal_input() {
    let (mut judged, mut worse, mut rng) = (0, 0, Rng::with_seed(1));
    for model in (0..60).map(|seed| strong_model(seed).replace("h = [", "h = [-9 + ")) {
        let (system, filter) = (System::read(&model), compiled(&model).interpreter());
        for _ in 0..40 {
            let (case, nominal) = (system.sample(&mut rng), system.sample_input(&mut rng));
            let answer = filter.filter(&situation(&case), &nominal);
            if answer.slacks.len() == 1 && answer.status != Status::Certified && system.is_admissible(&nominal) {
                let [ours, wanted] = [&answer.input, &nominal]
                    .map(|input| Adversary::new(&system, &case, input, Quantity::Condition).least_roughly(&mut rng)[0]);
                (judged, worse) = (judged + 1, worse + usize::from(ours < wanted - 0.25 * wanted.abs()));
            }
        }
    }
    assert!(judged > 200 && 30 * worse < judged, "{worse} of {judged}");
}

#[test]
fn an_input_with_half_to_spare_passes_unchanged() {
    for precision in ["f64", "f32"] {
        let (mut all_cases, mut all_passed) = (0, 0);
        for (name, model) in smooth_models() {
            let (cases, passed) = passed_unchanged(&model, precision, 100);
            assert!(cases > 20 && 100 * passed >= 95 * cases, "{name} in {precision}: {passed} of {cases}");
            (all_cases, all_passed) = (all_cases + cases, all_passed + passed);
        }
        assert!(200 * all_passed >= 199 * all_cases, "{all_passed} of {all_cases} in {precision}");
    }
}

#[test]
fn drag_under_a_root_is_bounded_at_rest() {
    let filter = compiled(fault("smooth_drag")).interpreter();
    assert!(filter.admits(&at(&[0.0, 0.0])));
    for nominal in [-5.0, 0.0, 5.0] {
        let answer = filter.filter(&at(&[0.0, 0.0]), &[nominal]);
        assert_eq!((answer.status, answer.input), (Status::Certified, vec![nominal]));
    }
}

#[test]
fn soft_extremes_steer_as_the_plain_filter_does() {
    let square = study(fault("soft_maximum_f32"));
    let end = &square.steps(Controller::Ours, Errors::None).last().unwrap().state;
    assert!(square.is_proved() && (end[0] - 3.5).hypot(end[1] - 1.5) < 0.01, "{end:?}");
    for (sharpness, precision) in [("0.05", "f64"), ("0.01", "f64"), ("0.01", "f32")] {
        let model = with(&fault("soft_minimum").replace("0.05", sharpness), "precision", precision);
        let first = answer(&model, &[-3.5, 0.0], &[7.0, 0.0]).input;
        assert!((first[0] - 1.3).hypot(first[1] + 0.684) < 0.05 && study(&model).is_proved(), "{first:?}\n{model}");
    }
}

#[test]
fn a_steep_alpha_gives_no_kick_far_from_the_edge() {
    let runs = study(fault("cubic_alpha"));
    let steps = runs.steps(Controller::Ours, Errors::None);
    let far: Vec<_> = steps.iter().filter(|step| step.least_h[0] >= 2.0).collect();
    let is_unchanged =
        |input: &[f64], nominal: &[f64]| input.iter().zip(nominal).all(|(a, b)| *a == b.clamp(-10.0, 10.0));
    assert!(3 * far.len() > steps.len() && far.iter().all(|step| is_unchanged(&step.input, &step.nominal)));
    assert!(runs.is_proved());
    assert!(study(&with(fault("cubic_alpha"), "precision", "f32")).is_safe());
}

/// Three lags in a row, with a delay. Its bounds read the tube, but are affine in the input once that is fixed.
const LAGGED: &str = "state = [x in -1..=1, v in -1..=1, a in -3..=3], input = [u in -6..=6], \
    disturbance = [d in -0.3..=0.3], dynamics = [v, a, (u + d - a) / 0.12], h = [1 - x, 1 + x], poles = [2, 5, 7], \
    period = 0.01, delay = 0.003, state_error = [0.01, 0.03, 0.3]";

#[test]
fn one_tube_for_all_inputs_is_sound_and_near() {
    let single = with(LAGGED, "precision", "f32");
    assert_sound(&single, &trial(&single, 1, 1000));
    assert_eq!(as_near_in_single_precision(LAGGED, 200), (200, 200));
    assert!(compiled(&single).operations().most_work < 20_000);
}

#[test]
fn single_precision_has_the_work_to_get_as_near_as_double() {
    for (name, model) in BARRIER_MODELS.iter().filter(|(_, model)| !model.contains("lyapunov")) {
        let (cases, near) = as_near_in_single_precision(model, 40);
        // With its family it keeps to 49,000, at some cost.
        let least = if *name == "unicycle" { 34 } else { 39 };
        assert!(cases == 40 && near >= least, "{name}: {near} of {cases}");
    }
}
