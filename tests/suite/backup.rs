//! What the filter does with `backup`, and what the language makes of `ensures` and `assume`.

use cbf_audit::{System, lasting_model};
use cbf_codegen::host::{CompiledModel, Situation, Symbol};
use cbf_runtime::{Interval, Status};
use cbf_sim::__private::Controller;
use cbf_sim::Errors;
use cbf_tests::judge::{compiled, listed, situation, trial};
use fastrand::Rng;

use crate::{answer, cart, study};

#[test]
fn it_takes_the_place_of_best_effort_and_of_nothing_else() {
    for margin in ["tight", "paper", "tight, precision = f32, delay = 0.001"] {
        let plain = cart(&format!("h = 1 - p, gamma = 2, margin = {margin}"));
        let model = format!("{plain}, backup = [-0.125*v]");
        assert_eq!(answer(&model, &[0.6, 0.5], &[1.0]), answer(&plain, &[0.6, 0.5], &[1.0]));
        let (held, lost) = (answer(&model, &[0.0, 2.0], &[1.0]), answer(&model, &[0.99, 16.0], &[1.0]));
        assert_eq!(
            (held.input[0], held.status, lost.input[0], lost.status),
            (-0.25, Status::SafeForPeriod, -1.0, Status::Uncertified)
        );
        // ξ = 4 − 4p − 4v − u, at the input that is returned.
        assert!(-3.95 < held.slacks[0] && held.slacks[0] < -3.75 && held.active[0], "{held:?}");
        assert_eq!(compiled(&model).interpreter().backup(&Situation::at(&[0.0, 16.0])), [[-1.0], [-1.0]]);
        assert_eq!(answer(&model, &[f64::NAN, 0.0], &[1.0]).input, [0.0]);
    }
}

#[test]
fn it_takes_the_place_of_a_nominal_input_that_is_not_finite() {
    let model = cart("h = [1 - p, 1 - v], gamma = 0.5, backup = [-0.25 - 0.5*v], limits = [u >= -0.625]");
    for compiled in [compiled(&model), listed(&model).unwrap()] {
        for nominal in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
            let [slow, fast] =
                [0.5, 0.9].map(|v| compiled.interpreter().filter(&Situation::at(&[-1.0, v]), &[nominal]));
            assert_eq!((slow.input[0], slow.status), (-0.5, Status::InvalidInput));
            assert!((-0.625..-0.6249).contains(&fast.input[0]), "{fast:?}");
        }
    }
}

#[test]
fn it_is_moved_to_the_nearest_admissible_input() {
    let model =
        "state = [x], input = [a in -1..=1, b in -1..=1], dynamics = [a + b + 9], h = 1 - x, gamma = 1, period = 0.01,
                 limits = [a + b >= -1], fallback = [0.25, 0.5], backup = [-3*x, -0.5/x]";
    for (x, expected) in [(0.5, [-0.75, -0.25]), (-0.5, [1.0, 1.0]), (0.0, [0.0, 0.5])] {
        let input = answer(model, &[x], &[0.0, 0.0]).input;
        assert!(input.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-6), "{x}: {input:?}");
    }
}

#[test]
fn a_subsystem_that_is_certified_keeps_its_input() {
    let model = "state = [x, y], input = [a in -1..=1, b in -1..=1], dynamics = [a + x^3, b + y^3], h = [3 - x, 3 - y],
                 gamma = 1, period = 0.01, backup = [-0.5, -0.5]";
    assert_eq!(answer(model, &[2.0, 0.0], &[0.25, 0.25]).input, [-0.5, 0.25]);
}

#[test]
fn its_status_is_as_true_as_any_other() {
    for seed in 0..12 {
        let model = lasting_model(seed, 0.5);
        assert_eq!(trial(&model, seed, 40).faults, Vec::<String>::new(), "{model}");
    }
}

#[test]
fn its_rounding_is_within_the_bound_that_the_prover_takes() {
    let formulas = [
        "(x + 300)*(y - 200) + 60000 + 200*x",
        "x^7/(0.001 + y^2)",
        "sin(900*x) + cos(x*y + 70)",
        "tan(1.3*x) - atan(50*y) + tanh(40*x*y)",
        "exp(9*x) - sqrt(1.001 + y) + ln(1.001 + x)",
        "ln(exp(30*x) + exp(30*y)) - 1/(1 + exp(-20*x))",
    ];
    for formula in formulas {
        let text = format!(
            "state = [x in -1..=1, y in -1..=1], input = [u in -1e6..=1e6], dynamics = [u, 0], h = 2 - x, gamma = 1, period = 0.01,
             precision = f32, backup = [{formula}]"
        );
        let (model, system, mut rng) = (compiled(&text), System::read(&text.replace("f32", "f64")), Rng::with_seed(1));
        let (filter, exact) =
            (model.interpreter(), model.calculus().formulas(&[model.terms().backup.as_ref().unwrap()[0].0]));
        let mut largest = 0.0_f64;
        for _ in 0..300 {
            let at: Situation = situation(&system.sample(&mut rng));
            let value = |symbol| at.estimate[usize::from(symbol == Symbol::State(1))];
            let bound = model.backup_rounding(|symbol| Interval::point(value(symbol)))[0];
            let error = (filter.backup(&at)[1][0] - exact.evaluate(value)[0]).abs();
            assert!(error <= bound, "{formula} at {at:?}: {error} > {bound}");
            largest = largest.max(error / bound);
        }
        assert!(largest > 1e-4, "{formula}: the bound is {largest} times too wide");
    }
}

#[test]
fn the_simulator_watches_ensures_and_keeps_to_assume() {
    let watched =
        study(&cart("h = [wall = 1 - p], gamma = 1, ensures = [wall = 0.5 - p], nominal = [0.2], start = [0, 0]"));
    let last = watched.steps(Controller::Ours, Errors::None).last().unwrap().least_h.clone();
    assert!(!watched.is_safe() && last[0] > 0.0 && last[1] < -0.45);

    let led = "state = [gap, lead in 1..=2], input = [u in 0..=3], disturbance = [w in -1..=0.5], dynamics = [lead - u, RATE],
               h = gap, gamma = 1, period = 0.01, assume = [lead], nominal = [2], start = [1, 1.5]";
    assert!(study(&led.replace("RATE", "w")).summaries().all(|summary| summary.broken_assumption.is_none()));
    assert!(study(&led.replace("RATE", "0.1")).verdict().1.contains("`lead` left its range, against `assume`"));
}

#[test]
fn mistakes_in_the_keys_name_their_cause() {
    for (keys, cause) in [
        ("backup = [0, 0]", "`backup` has 2 entries, but the model has 1 input"),
        ("backup = [u]", "`backup` may only use states and single parameters"),
        ("parameters = [rocks = [r; 2]], backup = [r]", "`backup` may only use states and single parameters"),
        ("precision = f32, backup = [1e30*p*1e30]", "too large for f32"),
        ("ensures = [p <= 1]", "write `a - b`"),
        ("ensures = [a = p, a = v]", "two constraints are called `a`"),
        ("ensures = [1 - u]", "`ensures` may only use states and parameters"),
        ("assume = [v]", "`v` has no range to stay in"),
        ("assume = [u]", "`u` is an input"),
        ("assume = [speed]", "`speed` is not a state or a parameter"),
        ("assume = [v + 1]", "expected the name of a state"),
    ] {
        let error =
            CompiledModel::new(&cart(&format!("h = 1 - p, gamma = 1, {keys}"))).err().map(|error| error.to_string());
        assert!(error.as_ref().is_some_and(|error| error.contains(cause)), "{keys}: {error:?}");
    }
    // A key takes no name away.
    compiled(&cart(
        "constants = [backup = 1, assume = 2, ensures = 3], h = backup - p, gamma = assume, backup = [-ensures]",
    ));
}
