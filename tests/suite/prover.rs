//! The prover's verdicts, against brute force and against the filter that runs.

use cbf_audit::{random_model, strong_model};
use cbf_runtime::Status;
use cbf_tests::judge::compiled;
use cbf_tests::models::fault;
use cbf_tests::scalable::polytope;
use cbf_tests::search::{CELLS, flaw_in_witness, is_feasible, one_step, step_verdict, uncertified};
use cbf_verify::{Prover, Verdict};

use crate::at;

#[test]
fn proofs_and_witnesses_of_random_models_stand() {
    let [mut proved, mut refuted] = [0; 2];
    for seed in 0..40 {
        let model = if seed % 2 == 0 { strong_model(seed) } else { random_model(seed) };
        let Some(report) = one_step(&model, 300) else { continue };
        if report.verdict() == Verdict::Proved {
            let (calls, failures) = uncertified(&model, seed, 300);
            assert!(failures.is_empty(), "{}\n{model}", failures[0]);
            proved += usize::from(calls > 100);
        } else if report.verdict() == Verdict::Refuted {
            assert_eq!(flaw_in_witness(&model, &report), None, "{model}");
            refuted += 1;
        }
    }
    assert!(proved >= 5 && refuted >= 5, "{proved} proved, {refuted} refuted");
}

/// The inputs are so strong that the remainder of one axis hides all others.
#[test]
fn no_axis_is_split_for_ever_while_another_stays_whole() {
    let model = "state = [x in -1.1..=1.1, y in -1.1..=1.1], input = [u in -22.1..=15.3, w in -14.3..=28.3],
        dynamics = [(2 + cos(3*y))*u - 0.745*sin(2*x) + 0.281*y^2, (1.5 + y)*w + 0.18*tanh(3*y) + 0.897*tanh(3*x)],
        h = 0.795 - x^2 - y^2 + 0.6*x*y, gamma = 1.59, period = 0.0408, precision = f32";
    assert_eq!(step_verdict(model), Verdict::Proved);
    assert_eq!(uncertified(model, 1, 300), (300, vec![]));
}

/// In each, h is negative at the centre of a wide box, but has a safe part beyond a jump or a pole, where no input helps.
#[test]
fn nothing_is_proved_across_a_jump_or_a_pole() {
    let wrapped = fault("angle_wrap");
    for h in ["0.5 - 2*atan(tan(q/2))", "0.3 - tan(q/2)", "0.5 + atan(1/(q - 3.5))", "0.4 + 1/(q - 3.5)"] {
        let model = wrapped.replace("0.5 - 2*atan(tan(q/2))", h);
        let filter = compiled(&model).interpreter();
        assert!(
            filter.admits(&at(&[4.0005])) && filter.filter(&at(&[4.0005]), &[0.0]).status != Status::Certified,
            "{h}"
        );
        assert!(!is_feasible(&model), "{h}");
    }
}

#[test]
fn a_state_where_h_is_undefined_is_not_safe() {
    // The derivatives of these exist at x < −1, where the drift could not be countered.
    for h in ["ln(x + 2) - 0.1", "ln(x + 1)", "x + 0*ln(x + 1) + 5"] {
        let model = format!(
            "state = [x in -4..=-2.5], input = [u in -1..=1], dynamics = [u + 9], h = {h}, gamma = 1, period = 0.01"
        );
        assert!(!compiled(&model).interpreter().admits(&at(&[-3.0])), "{h}");
        assert!(one_step(&model, CELLS).is_none(), "{h}");
    }
}

#[test]
fn a_stiff_neighbour_does_not_spoil_a_proved_subsystem() {
    let stiff = fault("stiff_neighbour");
    let unwatched =
        stiff.replace(", current = 2 - i with gamma = 1000", "").replace("1000*(volt - i)", "volt - 1e9*i^3");
    assert!(is_feasible(&unwatched));
    assert_eq!(uncertified(&unwatched, 1, 500), (500, vec![]));
    assert!(is_feasible(stiff));
    assert_eq!(uncertified(stiff, 1, 500), (500, vec![]));
    for current in [-2.0, 0.0, 1.9] {
        let answer = crate::answer(stiff, &[0.45, 0.1, current], &[12.0, 5.0]);
        assert!(answer.slacks[..2].iter().all(|&slack| slack >= 0.0) && answer.input[0] < 0.0, "{answer:?}");
    }
}

#[test]
fn a_unicycle_at_rest_and_tangent_to_a_disc_is_warned_of_and_refuted() {
    let model = "state = [x in -3..=3, y in -3..=3, q in -pi..=pi, v in -1..=1], input = [a in -20..=20, w in -20..=20],
                 dynamics = [v*cos(q), v*sin(q), w, a], h = x^2 + y^2 - 1, gamma = 1, period = 0.01, state_error = 0.0001";
    assert!(Prover::new(model).unwrap().warnings().iter().any(|warning| warning.contains("b(x) of `h` can vanish")));
    let report = one_step(model, CELLS).unwrap();
    assert_eq!((report.verdict(), flaw_in_witness(model, &report)), (Verdict::Refuted, None));
}

#[test]
fn a_linear_model_is_decided_on_both_sides_of_its_threshold() {
    let verdict = |strength| step_verdict(&polytope(5, strength));
    assert_eq!([1.1, 0.45].map(verdict), [Verdict::Proved, Verdict::Refuted]);
    assert_eq!(uncertified(&polytope(5, 1.1), 1, 200).1, Vec::<String>::new());
}

#[test]
fn a_search_that_misses_an_input_is_not_called_proved() {
    // An input exists everywhere, but the work that `f32` may spend does not always find it.
    let model = "state = [x in -1.1..=1.1, y in -1.1..=1.1], input = [a in -17.3..=14.8, b in -20.7..=21.3],
                 dynamics = [a + 0.3*b + 0.562*sin(2*x), (2 + cos(3*y))*b - 0.964*x], h = [0.883 - x - y^2],
                 gamma = 1.26, period = 0.00863, delay = 0.00119, precision = f32";
    assert!(!uncertified(model, 1082, 4000).1.is_empty());
    assert!(!is_feasible(model));
    assert_eq!(step_verdict(&model.replace("f32", "f64")), Verdict::Proved);
}
