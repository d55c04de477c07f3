//! Whole runs.

use cbf_sim::__private::Controller;
use cbf_sim::{Decision, Errors, Plant};
use cbf_tests::judge::with;
use cbf_tests::models::{BARRIER_MODELS, JANKOVIC, LARGE, QUADCOPTER, SPRING};

use crate::study;

/// The figures are those of a brute-force filter, which tries a grid of inputs against a circle of errors.
#[test]
fn under_worst_case_errors_the_plain_filter_fails_and_ours_is_near_the_best_possible() {
    let spring = |error| with(SPRING, "state_error", error);
    for (model, plain, best, infeasible) in [
        (JANKOVIC.into(), -0.247, 0.004, 29),
        (spring("0.05"), -0.10, 0.72, 9),
        (spring("0.1"), -0.89, 0.71, 9),
        (spring("0.15"), -1.81, 0.70, 9),
    ] {
        let runs = study(&model);
        let ours = &runs.run(Controller::Ours, Errors::WorstCase).summary;
        assert!((runs.least_h(Controller::Plain, Errors::WorstCase) - plain).abs() < 0.02, "{model}");
        assert!(runs.is_safe() && (ours.least_h - best).abs() < 0.03, "{model}");
        assert!((ours.steps - ours.statuses[0]).abs_diff(infeasible) <= 2, "{model}");
        assert!(study(&with(&model, "margin", "paper")).is_safe(), "{model}");
    }
}

#[test]
fn the_quadcopter_presses_on_all_six_faces_and_is_certified_throughout() {
    for (period, margin) in [("0.02", "tight"), ("0.01", "tight"), ("0.02", "paper")] {
        let study = study(&with(&with(QUADCOPTER, "period", period), "margin", margin));
        let unfiltered = study.steps(Controller::Unfiltered, Errors::None);
        assert!((0..6).all(|face| unfiltered.iter().any(|step| step.least_h[face] < 0.0)));
        assert!(study.is_proved() && study.least_h(Controller::Plain, Errors::WorstCase) < 0.0);
    }
}

#[test]
fn the_gallery_is_certified_throughout_where_the_nominal_input_is_unsafe() {
    // The swarm is among the textbook models.
    for (name, model) in BARRIER_MODELS.iter().chain(LARGE.iter().filter(|own| own.0 != "swarm")) {
        let study = study(model);
        assert!(
            study.is_proved() && study.least_h(Controller::Unfiltered, Errors::WorstCase) < 0.0,
            "{name}: {:?}",
            study.verdict()
        );
    }
}

#[test]
fn the_simulator_follows_a_known_solution_through_a_delay_and_stiff_dynamics() {
    let model = "state = [x, y], input = [u in -1..=1], dynamics = [u, 3000*(1 - y)], h = 9 - x, gamma = 1, period = 0.1, delay = 0.25, nominal = [5], start = [0, 0], duration = 1";
    let plant = Plant::new(model).unwrap();
    let trace =
        plant.simulate::<2, 1>(&plant.scenario(Errors::None).unwrap(), |_, nominal| Decision::unfiltered(nominal));
    assert_eq!(trace.steps.len(), 10);
    assert!((trace.least_h() - 8.25).abs() < 1e-9 && (trace.steps[9].state[1] - 1.0).abs() < 1e-6);
}

#[test]
fn least_h_is_of_the_users_constraints() {
    let scenario = "start = [0, 0], nominal = [1], duration = 2";
    let synthesised = crate::study(&format!("{} {scenario}", include_str!("../../examples/synthesized/cart.cbf")));
    // With no filter the cart reaches 2, which is 1 past its wall.
    assert!((synthesised.least_h(Controller::Unfiltered, Errors::None) + 1.0).abs() < 1e-6);
    let by_hand = crate::study(&crate::cart(&format!("h = 1 - p, gamma = 1, ensures = [5 - p], {scenario}")));
    assert!((by_hand.least_h(Controller::Unfiltered, Errors::None) + 1.0).abs() < 1e-6);
}
