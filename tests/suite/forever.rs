//! Proofs for all time. Each threshold is worked out by hand, and is met from both sides.

use cbf_tests::lasting::{
    PIECEWISE, SMOOTH, attack, attack_of_twins, barely_proved, forever, ground, ground_within, random_ground,
};
use cbf_tests::models::BARRIER_MODELS;
use cbf_tests::scalable::swarm;
use cbf_tests::search::{CELLS, step_verdict};
use cbf_verify::__private::Ground;
use cbf_verify::Verdict;

/// Enough for a proof on a busy machine. Only a claim that fails can take it all.
const AMPLE: f64 = 20.0;

/// A point that a wind of up to 0.5 pushes towards the wall at x = 1. `keys` replace its own, with `|` for a `;` inside one.
fn windy(keys: &str) -> String {
    let base = "state = [x in -1..=1]; input = [u in -1..=1]; disturbance = [w in -0.5..=0.5]; dynamics = [u + w]; h = [1 - x]; gamma = 30; period = 0.01";
    let name = |key: &str| key.split(" = ").next().map(str::to_owned);
    let own: Vec<&str> = keys.split("; ").filter(|key| !key.is_empty()).collect();
    let kept = base.split("; ").filter(|key| own.iter().all(|other| name(other) != name(key)));
    kept.chain(own.iter().copied()).map(|key| format!("{},\n", key.replace('|', ";"))).collect()
}

/// With `#` as the first value the backup is proved, and with the second it is not. Both get as many cells.
#[track_caller]
fn threshold_within(cells: usize, keys: &str, [good, bad]: [&str; 2]) {
    let [good, bad] = [good, bad].map(|value| windy(&keys.replace('#', value)));
    assert_eq!(ground_within(cells, &good), Some(Ground::Backup), "{good}");
    assert_ne!(ground_within(cells, &bad), Some(Ground::Backup), "{bad}");
}

#[track_caller]
fn threshold(keys: &str, values: [&str; 2]) {
    threshold_within(CELLS, keys, values);
}

#[test]
fn the_backup_meets_every_error_and_disturbance() {
    let walls = "h = [1 - x, 1 + x]; backup = [-x]";
    let sum =
        "state = [x in -1..=1, y in 0..=0.1]; dynamics = [u + w, 0]; h = [1 - x - y, 1 + x + y]; backup = [-x - y]";
    let twins = "input = [u in -1..=1, v in -1..=1]; dynamics = [u + v + w]; backup = [-0.4, -0.4]";
    threshold(&format!("{walls}; state_error = #"), ["0.48", "0.52"]);
    threshold(&format!("{sum}; state_error = #"), ["0.34", "0.37"]);
    threshold(&format!("{sum}; state_error = #"), ["0.26", "[0.26, 0.26]"]);
    threshold("backup = [-0.7]; input_error = #", ["0.19", "0.21"]);
    threshold(&format!("{twins}; input_error = #"), ["0.2", "[0.2, 0.2]"]);
    threshold("backup = [#]", ["-0.51", "-0.49"]);
    threshold("parameters = [m in 1..=#]; dynamics = [u/m + w]; backup = [-1]", ["1.9", "2.1"]);
}

#[test]
fn the_backup_is_clamped_rounded_and_kept_within_limits() {
    let twins = "input = [u in -1..=1, v in -1..=1]; dynamics = [u + v + w]";
    threshold("h = [1 - x, 1 + x]; backup = [-10*x]; disturbance = [w in -0.5..=#]", ["0.95", "1.05"]);
    threshold("h = [1 - x, 1 + x]; backup = [-10*x]; disturbance = [w in #..=0.5]", ["-0.95", "-1.05"]);
    threshold(&format!("{twins}; backup = [-1, -1]; limits = [u + v >= #]"), ["-0.6", "-0.4"]);
    threshold(&format!("{twins}; h = [1 - x, 1 + x]; backup = [-0.8*x, 0]; limits = [u + v >= #]"), ["-0.9", "-0.4"]);
    // In single precision, numbers near 10⁸ are 8 apart.
    threshold(
        "state = [x in 1e8 - 1..=1e8 + 1]; h = [1e8 + 1 - x, x - 1e8 + 1]; backup = [1e8 - x]; precision = #",
        ["f64", "f32"],
    );
    threshold("state = [x in -1..=1, y in 1..=2]; dynamics = [u + w, 0]; backup = [-0.6 - 1/(y - #)^2]", ["0", "1.5"]);
}

#[test]
fn the_backup_is_held_for_a_period_and_comes_late() {
    // From x = 0.1 it pushes at full strength, and with the wind it goes 1.5 a second.
    threshold("h = [1 - x, 1 + x]; backup = [-10*x]; period = #", ["0.6", "0.8"]);
    // While it is late, any input may move x by 1.5 a second, and the push is what is left of x.
    threshold("h = [1 - x, 1 + x]; backup = [-x]; delay = #", ["0.3", "0.36"]);
    let carried = |range: &str, rate: &str| {
        format!(
            "state = [x in -1..=1, y in 0..={range}]; dynamics = [u + y, {rate}]; assume = [y]; backup = [-0.5]; period = 0.5"
        )
    };
    // h rises at 0.2 at first, and bends down by half the rate of y over the period.
    threshold(&carried("0.3", "#"), ["0.75", "0.85"]);
    // However soon y falls, h must not fall first.
    threshold(&carried("#", "-5"), ["0.45", "0.55"]);
}

#[test]
fn a_face_is_closed_only_if_no_input_can_cross_it() {
    let lag = "state = [x in -1..=1, a in -0.2..=0.2]; input = [u in -1..=1, v in -1..=1]; dynamics = [u + w, (v - a)/0.1]; backup = [-1, 0]";
    threshold(&format!("{lag}; ensures = [# - a]"), ["1.02", "0.98"]);
    threshold(&format!("{lag}; ensures = [# + a]"), ["1.02", "0.98"]);
    threshold(&format!("{}; ensures = [# - a]", lag.replace("v - a", "v + w - a")), ["1.52", "1.48"]);
    threshold(&format!("{lag}; limits = [v <= 0.5]; ensures = [0.52 - a]; delay = #"), ["0", "0.01"]);
    // An estimate in the range may come from a state outside it.
    let still = "state = [x in -1..=1, y in 0..=1]; backup = [-1]; state_error = [0, 0.1]";
    threshold(&format!("{still}; dynamics = [u + w, 0]; ensures = [# - y]"), ["1.11", "1.09"]);
    threshold(&format!("{still}; dynamics = [u + w, #]; ensures = [2 - y]"), ["-x^2", "1e-9"]);
    // The faces of y are closed only while those of z are.
    let chain = "state = [x in -1..=1, y in -1..=1, z in -1..=1]; dynamics = [u + w, 0.5*z - y, #]; backup = [-1]; ensures = [1.1 - y]";
    threshold(chain, ["-z", "0.01"]);
    threshold("state = [x in -1..=1, y in 0..=0.4]; dynamics = [u + y, w]; backup = [-0.5]; assume = [#]", ["y", ""]);
}

#[test]
fn an_angle_goes_all_the_way_round() {
    let turning = "state = [x in -1..=1, q in -0.1..=0.1]; backup = [-1]";
    threshold(&format!("{turning}; dynamics = [u - #*cos(q), 1]"), ["0.9", "1.1"]);
    threshold(&format!("{turning}; dynamics = [u + #, 1]"), ["0.45*(1 - cos(q))", "0.6*(1 - cos(q/2))"]);
    threshold(&format!("{turning}; dynamics = [u + 0.01*#, 1]"), ["sin(q)", "q"]);
    threshold("state = [x in -1..=1, q in -pi..=pi]; dynamics = [u + w, 1]; backup = [-0.9 + 0.1*#]", ["sin(q)", "q"]);
}

#[test]
fn a_state_must_stay_where_everything_is_defined() {
    let sliding = "state = [x in -1..=1, y in 1..=2]; backup = [-1]";
    threshold(&format!("{sliding}; dynamics = [u + w, #]; h = [1 - x + 0*ln(y)]"), ["1", "-1"]);
    threshold(&format!("{sliding}; dynamics = [u + w + 0*ln(y), #]"), ["1", "-1"]);
    threshold(&format!("{sliding}; dynamics = [u + w, #]; ensures = [2 - x + 0*ln(y)]"), ["1", "-1"]);
}

#[test]
fn a_constraint_may_touch_the_safe_set_but_not_cut_it() {
    let disc = "state = [x in -1..=1, y in -1..=1]; input = [u in -1..=1, v in -1..=1]; dynamics = [u + w, v]; h = [1 - x^2 - y^2]; backup = [-x, -y]";
    threshold("backup = [-1]; ensures = [wall = # - 3*x]", ["3", "2.99"]);
    threshold(&format!("{disc}; ensures = [# - x, 1 + y]"), ["1", "0.999"]);
    threshold(&format!("{disc}; ensures = [# - x - y]"), ["1.42", "1.41"]);
    threshold("backup = [-1]; ensures = [#]", ["1 - x", "x - 1"]);
    let cart = "state = [x in -2..=1, v in -1..=1]; dynamics = [v, u]; h = [1 - x, 1 - v]; gamma = 0.5; backup = [-1]";
    for other in ["v - 0.5*(1 - x)", "0.499*(1 - x) - v"] {
        threshold(&format!("{cart}; ensures = [#]"), ["1 - 2*v - x", other]);
    }
}

#[test]
fn every_member_of_a_family_is_covered_and_none_is_counted_on() {
    threshold("parameters = [posts = [c in #..=1| 50]]; h = [1 - c*x]; backup = [-1]", ["0.5", "-0.1"]);
    let cart =
        "state = [x in -1..=1, v in -1..=1]; dynamics = [v, u]; backup = [-1]; gamma = 0.9; h = [1 - x, top - v]";
    threshold(&format!("{cart}; parameters = [#]"), ["top in 0.9..=1", "signs = [top in 0.9..=1| 2]"]);
}

#[test]
fn unbounded_safe_sets_are_settled_by_standing_still_or_by_linearity() {
    let pair = "state = [x in -1..=1, y in -1..=1, a in -1..=1, b in -1..=1]; input = [u in -1..=1, v in -1..=1, c in -1..=1, d in -1..=1]; \
                h = [sqrt((x - a)^2 + (y - b)^2) - 0.2]; backup = [0, 0, 0, 0]; state_error = 0.05";
    threshold(&format!("{pair}; dynamics = [u, v, c, d]; input_error = #"), ["0", "0.001"]);
    threshold(&format!("{pair}; dynamics = [u, v, c, d + #]"), ["0", "0.001"]);
    let strip = "state = [x in -1..=1, y in -1..=1]; input = [u in -1..=1, v in -1..=1]; dynamics = [u + w, v]; \
                 h = [1 - 0.3*x - 0.7*y, 1 + 0.3*x + 0.7*y, 2 - 0.7*x + 0.3*y]";
    threshold(&format!("{strip}; backup = [-1, #*(0.3*x + 0.7*y)]"), ["-0.7", "-0.6"]);
    assert_eq!(forever(&swarm(6), AMPLE)["details"]["rests_on"], "backup");
    let two = "state = [x in -1..=0, y in 0..=1]; backup = [-1]";
    threshold(&format!("{two}; h = [y - x]; dynamics = [u + #, w]"), ["0", "0.001*y"]);
    threshold(&format!("{two}; h = [1 - x - y]; dynamics = [u + 0.1*x + w, #*y]"), ["0.1", "0.09"]);
    threshold(
        "state = [x in -1..=1, v in -1..=1]; dynamics = [v, u - 0.2*v]; h = [1 - x, # - v]; gamma = 1; backup = [-1]",
        ["1.2", "1.3"],
    );
}

#[test]
fn a_rotation_takes_the_errors_with_it() {
    // The backup pulls at 2 m/s less the error. A box of errors is longest on its diagonal.
    let unicycle = "state = [x in -9..=9, y in -9..=9, q in -pi..=pi]; input = [u in -20..=20, v in -20..=20]; \
                    constants = [px = x + cos(q), py = y + sin(q)]; dynamics = [u*cos(q), u*sin(q), v]; h = [4 - px^2 - py^2]; \
                    backup = [-px*cos(q) - py*sin(q), px*sin(q) - py*cos(q)]; period = 0.001; state_error = [#, #, 0]";
    threshold_within(15 * CELLS, unicycle, ["1.25", "1.45"]);
    // At a heading of 0 only the error in x would count, but at 45° both do.
    let rail = "state = [x in -2..=2, y in -2..=2, q in -pi..=pi]; constants = [ahead = x*cos(q) + y*sin(q)]; assume = [x, y]; \
                dynamics = [(u + w)*cos(q), (u + w)*sin(q), 0]; h = [1 - ahead, 1 + ahead]; backup = [-ahead]; state_error = [#, #, 0]";
    threshold(rail, ["0.33", "0.38"]);
}

#[test]
fn the_search_is_relied_on_only_where_it_is_said() {
    let report = forever(&windy(""), AMPLE);
    assert!(report["verdict"] == "feasible" && report["details"]["rests_on"] == "search");
    assert!(report["message"].as_str().unwrap().starts_with("For all time: FEASIBLE but not proved."));
    // An estimate strays one error past the region, and there the gain is too weak.
    let weak = |error: &str| {
        windy(&format!(
            "state = [x in -1..=1, y in 0.7..=1]; dynamics = [y*u + w, 0]; gamma = 1; state_error = [0, {error}]"
        ))
    };
    assert_eq!(["0.05", "0.08"].map(|error| ground(&weak(error))), [Some(Ground::Search), None]);
    let outside_a_disc = "state = [x in -2..=2, y in -2..=2]; input = [u in -1..=1, v in -1..=1]; dynamics = [u + w, v]; h = [x^2 + y^2 - 1]; gamma = 2";
    assert_eq!(forever(&windy(outside_a_disc), AMPLE)["verdict"], "feasible");
}

#[test]
fn the_gallery_and_the_crazyflie_are_feasible_or_proved_unless_obstacles_can_close_in() {
    let crazyflie = ("lagged_box", include_str!("../../firmware/crazyflie/lagged_box.cbf"));
    for &(name, model) in BARRIER_MODELS.iter().chain([&crazyflie]) {
        if ["unicycle", "moving_obstacles"].contains(&name) {
            assert_eq!(step_verdict(model), Verdict::Refuted, "{name}");
        } else {
            let verdict = if model.contains("backup") { "proved" } else { "feasible" };
            assert_eq!(forever(model, AMPLE)["verdict"], verdict, "{name}");
            assert_eq!(attack(model, 1, [2, 150]).stage_broken, None, "{name}");
        }
    }
}

#[test]
fn the_judge_breaks_models_that_are_proved_for_one_step_alone() {
    let cart = "state = [p in -2..=1.1, v in -1..=1], input = [u in -2..=2], dynamics = [v, u], h = 1 - p, gamma = 1.5, period = 0.02";
    for model in [cart, include_str!("../../examples/models/spring_proved.cbf")] {
        assert_eq!(step_verdict(model), Verdict::Proved);
        assert!(attack(model, 0, [60, 1500]).broken.is_some(), "{model}");
    }
}

#[test]
fn the_judge_breaks_no_random_model_that_is_proved_and_some_that_are_not() {
    for source in [SMOOTH, PIECEWISE] {
        let (mut proved, mut broken) = (0, 0);
        for seed in 0..12 {
            if let Some(model) = barely_proved(source, seed, 3, |model| random_ground(model, 300).is_some()) {
                let attack = attack_of_twins(&model, seed, [4, 150]);
                assert_eq!(attack.broken.or(attack.stage_broken), None, "{}", model.written);
                proved += usize::from(attack.runs > 0);
            }
            broken += usize::from(attack_of_twins(&source(seed, 0.2), seed, [4, 150]).broken.is_some());
        }
        assert!(proved >= 3 && broken >= 3, "{proved} proved, {broken} broken");
    }
}
