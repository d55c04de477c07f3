//! Synthesised models, against kernels that are known and the judge's closed loop.

use cbf_audit::Kernel;
use cbf_examples::models::SYNTHESIZED;
use cbf_examples::paper;
use cbf_runtime::SafetySystem;
use cbf_synthesis::{Finding, Options, Synthesizer};
use cbf_tests::judge::compiled;
use cbf_tests::lasting::{attack, forever};
use cbf_tests::synthesis::{constrained, shares, synthesized};

use crate::at;

const CART: &str = include_str!("../../benches/constraints/double_integrator.cbf");

fn flat(max_barriers: usize) -> Options {
    let mut options = Options::default();
    (options.linear, options.max_barriers) = (true, max_barriers);
    options
}

/// It is proved by its backup, and hostile runs break nothing. It returns the share of their steps with no certificate.
#[track_caller]
fn attacked(model: &str) -> f64 {
    assert!(forever(model, 60.0)["details"]["rests_on"] == "backup", "{model}");
    let attack = attack(model, 1, [6, 300]);
    assert!(attack.runs > 0 && attack.broken.is_none() && attack.stage_broken.is_none(), "{model}\n{attack:?}");
    attack.uncertified as f64 / attack.steps as f64
}

/// The model that is found, and the share of the ranges that it admits.
#[track_caller]
fn kept(constraints: &str, options: &Options) -> (String, f64) {
    let found = synthesized(constraints, options).unwrap();
    let shares = shares(constraints, found.model(), None, 8000);
    assert!(shares.wrong == 0.0 && (shares.admitted - found.share()).abs() < 0.02, "{shares:?}\n{found}");
    assert!(attacked(found.model()) <= 0.001, "{}", found.model());
    (found.model().into(), shares.admitted)
}

#[test]
fn the_judges_kernel_is_the_one_that_braking_gives() {
    let kernel = Kernel::new(&constrained(CART), 121);
    for (p, v) in (-19..20).flat_map(|p| (-19..20).map(move |v| (f64::from(p) / 20.0, f64::from(v) / 10.0))) {
        let room = 1.0 - (p + 0.5 * v * v.abs()).abs();
        assert!(room.abs() < 0.03 || kernel.contains(&[p, v]) == (room > 0.0), "{p} {v}");
    }
}

#[test]
fn curves_keep_most_of_a_kernel_under_a_curved_constraint_and_lopsided_limits() {
    let constraints = include_str!("../../benches/constraints/lopsided_cart.cbf");
    let shares = shares(constraints, &kept(constraints, &Options::default()).0, Some(121), 8000);
    assert!(shares.admitted > 0.93 * shares.kernel, "{shares:?}");
}

#[test]
fn more_barriers_keep_more() {
    let [few, many] = [2, 16].map(|most| kept(CART, &flat(most)));
    let count = |model: &str| compiled(model).description().barriers.len();
    assert!(count(&few.0) <= 2 && count(&many.0) <= 16);
    // The kernel is two thirds of the ranges.
    assert!(few.1 + 0.1 < many.1 && (0.85..1.0).contains(&(1.5 * many.1)), "{} {}", few.1, many.1);
}

#[test]
fn parameters_hold_over_their_ranges_with_a_delay_and_a_disturbance_before_the_input() {
    let constraints = "state = [p in -1..=2, v in -2..=2], input = [u in -1..=1], parameters = [wall in 0.5..=1],
        disturbance = [w in -0.2..=0.2], dynamics = [v + w, u], period = 0.01, delay = 0.005, state_error = 0.002,\nh = [wall - p],";
    let (model, share) = kept(constraints, &flat(8));
    let admits = |wall: f64| {
        let situation = cbf_codegen::host::Situation { scalars: vec![wall], ..at(&[0.6, -0.3]) };
        compiled(&model).interpreter().admits(&situation)
    };
    assert!(share > 0.2 && admits(1.0) && !admits(0.5), "{share}\n{model}");
}

#[test]
fn periodic_and_assumed_ranges_are_no_constraints_and_subsystems_stay_apart() {
    let constraints = "state = [angle in -pi..=pi, rate in -2..=2, lead in -1..=1, gap in 0..=4],
        input = [torque in -3..=3, speed in -2..=2], disturbance = [w in -1..=1], assume = [lead],
        dynamics = [rate, sin(angle) + torque, w, lead - speed], period = 0.01, state_error = 0.002";
    let (model, share) = kept(constraints, &flat(4));
    let compiled = compiled(&model);
    let names: Vec<&str> = compiled.description().ensures.iter().map(|constraint| constraint.name.as_str()).collect();
    assert!(
        names.len() == 4 && names.iter().all(|name| name.contains("rate_m") || name.contains("gap_m")),
        "{names:?}"
    );
    assert!(
        share > 0.97 && compiled.subsystems().len() == 2 && compiled.interpreter().admits(&at(&[40.0, 0.0, 0.0, 1.0]))
    );
}

#[test]
fn no_limit_is_lost_with_an_end_that_has_an_if_or_a_range_of_several_turns() {
    let rest = "input = [u in -2..=2], constants = [k = 1], period = 0.02, state_error = 0.002";
    for (keys, end) in [
        ("state = [x in -1 if k > 0 else -2..=1 if k > 0 else 2], dynamics = [u]", 1.0),
        ("state = [x in -5..=5], dynamics = [u - 0.2*sin(x)]", 5.0),
    ] {
        let found = synthesized(&format!("{keys}, {rest}"), &flat(8)).unwrap();
        let filter = compiled(found.model()).interpreter();
        for sign in [-1.0, 1.0] {
            let push = filter.filter(&crate::at(&[sign * 0.999 * end]), &[sign * 2.0]).input[0];
            assert!(sign * push < 0.5, "{push}\n{}", found.model());
        }
    }
}

#[test]
fn errors_that_leave_no_certified_set_leave_one_that_the_backup_keeps() {
    let constraints = "state = [x in -1.1..=1.1, v in -1.3..=1.3, a in -4.9..=4.9], assume = [a], input = [u in -4..=4],
        disturbance = [d in -0.8..=0.8], dynamics = [v, a, (u + d - a)/0.15], period = 0.01, state_error = [0.02, 0.05, 0.8],
        parameters = [left in -1..=-0.5, right in 0.5..=1], h = [right - x, x - left], delay = 0.003";
    let found = synthesized(constraints, &flat(4)).unwrap();
    assert!(found.to_string().contains("leave no input to certify") && attacked(found.model()) > 0.0, "{found}");
}

#[test]
fn it_is_impossible_only_past_the_threshold() {
    let is_impossible = |keys: &str| {
        let model = format!("state = [p in -1..=1, v in -1..=1], period = 0.01, {keys}");
        let mut options = flat(4);
        options.budget = std::time::Duration::from_millis(1);
        matches!(Synthesizer::new(&model).unwrap().run(&options, |_| ()).unwrap(), Finding::Impossible(_))
    };
    for (keys, [hopeless, possible]) in [
        ("input = [u in 0..=#], dynamics = [v, u - 9.81]", ["9.8", "9.82"]),
        ("input = [u in -1..=1], disturbance = [w in -#..=0], dynamics = [v, u + w]", ["1.01", "0.99"]),
        ("input = [u in -1..=1], dynamics = [v + #, u]", ["1.01", "0.99"]),
        ("input = [u in -1..=1], dynamics = [v, u + # + sin(p)]", ["1.9", "1.8"]),
        ("input = [u in -1..=1], parameters = [load in #..=2], dynamics = [v, u - load]", ["1.01", "0.99"]),
        ("input = [u in -1..=1], dynamics = [v, u], h = [# - (p - 0.3)^2 - v^2]", ["-0.001", "0.00001"]),
    ] {
        assert!(is_impossible(&keys.replace('#', hopeless)) && !is_impossible(&keys.replace('#', possible)), "{keys}");
    }
}

#[test]
fn the_papers_examples_keep_their_settings_and_are_proved() {
    let originals = [
        paper::jankovic::Tight::SOURCE,
        paper::spring_05::Tight::SOURCE,
        paper::spring_10::Tight::SOURCE,
        paper::spring_15::Tight::SOURCE,
        paper::quadcopter_50::Tight::SOURCE,
        paper::quadcopter_100::Tight::SOURCE,
    ];
    for ((name, model), original) in SYNTHESIZED.iter().zip(originals) {
        let [ours, theirs] = [model, original].map(|text| {
            let (compiled, model) = (compiled(text), compiled(text).description().clone());
            format!(
                "{:?}",
                (compiled.shown_dynamics(), model.inputs, model.period, model.state_error, model.input_error)
            )
        });
        assert_eq!((ours, attacked(model)), (theirs, 0.0), "{name}");
    }
}

#[test]
fn the_crazyflies_box_is_proved_within_its_budget() {
    let model = include_str!("../../firmware/crazyflie/synthesized_box.cbf");
    attacked(model);
    assert!(compiled(model).operations().most_work <= 50_000);
}

#[test]
fn the_crazyflies_agile_box_is_proved_and_lets_it_go_further_sooner() {
    let [lagged, agile] = [
        include_str!("../../firmware/crazyflie/lagged_box.cbf"),
        include_str!("../../firmware/crazyflie/agile_box.cbf"),
    ];
    attacked(agile);
    // Where a full push has taken it after one second, and after four.
    let [before, after] = [lagged, agile].map(|model| {
        let (filter, mut state) = (compiled(model).interpreter(), [-0.3, 0.0, 0.0]);
        [100, 300].map(|steps| {
            for _ in 0..steps {
                let [x, v, a] = state;
                let estimate = at(&[x, 0.0, 0.3, v, 0.0, 0.0, a, 0.0, 0.0]);
                let situation =
                    cbf_codegen::host::Situation { scalars: vec![-0.5, 0.5, -0.5, 0.5, 0.0, 0.6], ..estimate };
                let push = filter.filter(&situation, &[4.0, 0.0, 0.0]).input[0];
                state = [x + 0.01 * v, v + 0.01 * a, a + 0.01 * (push - a) / 0.15];
            }
            state[0]
        })
    });
    assert!(after[0] > before[0] + 0.05 && after[1] > before[1] + 0.07 && after[1] < 0.5, "{before:?} {after:?}");
}

#[test]
fn the_readmes_cart_moves_nearly_as_quickly_as_physics_allows() {
    let filter = compiled(include_str!("../../examples/synthesized/cart.cbf")).interpreter();
    let (mut state, mut steps) = ([-0.9, 0.0], 0);
    while state[0] < 0.9 && steps < 1000 {
        let push = filter.filter(&at(&state), &[1.0]).input[0];
        (state, steps) = ([state[0] + 0.01 * state[1] + 0.00005 * push, state[1] + 0.01 * push], steps + 1);
    }
    // Full push, and full braking to a stop at the wall, which passes 0.9 a little earlier.
    let least = 2.0 * 1.9_f64.sqrt() - 0.2_f64.sqrt();
    assert!((1.0..1.1).contains(&(0.01 * f64::from(steps) / least)), "{steps}");
}

#[test]
fn the_agility_that_is_printed_is_the_true_one() {
    let found = synthesized(CART, &flat(4)).unwrap();
    let (filter, mut rng) = (compiled(found.model()).interpreter(), fastrand::Rng::with_seed(1));
    // With 4% of each range to spare, and 80% of the input to brake with.
    let cases =
        (0..4000).map(|_| [1.84 * (rng.f64() - 0.5), 3.68 * (rng.f64() - 0.5), if rng.bool() { 1.0 } else { -1.0 }]);
    let plain = cases.filter(|[p, v, _]| (p + v * v.abs() / 1.6).abs() <= 0.9);
    let passed: Vec<f64> =
        plain.map(|[p, v, u]| f64::from((filter.filter(&at(&[p, v]), &[u]).input[0] - u).abs() < 0.003)).collect();
    let share = passed.iter().sum::<f64>() / passed.len() as f64;
    assert!(share < 0.97 && (found.left_alone().unwrap() - share).abs() < 0.06, "{share}\n{found}");
}
