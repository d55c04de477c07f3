//! Parameters that move, or are measured with an error, and the time.

use std::time::Duration;

use cbf_codegen::host::{Answer, Situation};
use cbf_runtime::Status::Certified;
use cbf_synthesis::Options;
use cbf_tests::judge::{assert_sound, compiled, trial};
use cbf_tests::lasting::{forever, ground};
use cbf_tests::models::fault;
use cbf_tests::synthesis::synthesized;
use cbf_verify::__private::Ground;

use crate::{assert_refused, at, study, warns};

const LINE: &str = "state = [x in -1..=1], input = [u in -2..=2], dynamics = [u], gamma = 1";
const WALL: &str = "parameters = [wall in -1..=1, speed in -1..=1], h = wall - x";

fn answer(rest: &str, scalars: &[f64]) -> Answer {
    let situation = Situation { scalars: scalars.into(), ..at(&[0.0]) };
    compiled(&format!("{LINE}, period = 0.001, {rest}")).interpreter().filter(&situation, &[2.0])
}

#[test]
fn the_condition_has_the_rate_the_disturbance_and_the_errors() {
    let gust = "disturbance = [gust in -0.25..=0.5], rates = [wall = speed + gust]";
    for (rest, most) in [
        (WALL.into(), 1.0),
        (format!("{WALL}, rates = [wall = speed]"), 0.5),
        (format!("{WALL}, {gust}"), 0.25),
        (format!("{WALL}, {gust}, parameter_error = [wall = 0.1, speed = 0.05]"), 0.1),
    ] {
        let answer = answer(&rest, &[1.0, -0.5]);
        assert!(answer.status == Certified && (most - 0.005..most).contains(&answer.input[0]), "{rest}: {answer:?}");
    }
    // ξ = cos t − u + 1 + sin t.
    let timed = answer("h = 1 + sin(t) - x", &[3.0]);
    assert!((0.145..1.0 + 3_f64.cos() + 3_f64.sin()).contains(&timed.input[0]), "{timed:?}");
}

#[test]
fn each_way_to_move_is_sound_under_stress() {
    for rest in [
        "period = 0.3, rates = [wall = speed, speed = -3*wall]",
        "period = 0.2, delay = 0.2, rates = [wall = speed^3, speed = -2]",
        "period = 0.3, rates = [wall = -2*wall^2]",
        "period = 0.1, rates = [wall = speed], parameter_error = [speed = 0.3], limits = [u <= 1 + speed]",
        "period = 0.01, rates = [wall = speed], parameter_error = [wall = 0.1, speed = 0.2]",
        "period = 0.2, disturbance = [gust in -2..=2], rates = [wall = sin(2*speed), speed = gust]",
    ] {
        let model = format!("{LINE}, {WALL}, {rest}");
        assert_sound(&model, &trial(&model, 1, 1000));
    }
}

#[test]
fn a_ball_that_moves_is_dodged_and_one_with_no_rate_is_named() {
    let dodging = fault("ball_vectors");
    assert!(study(dodging).is_proved());
    let still = dodging.replace("rates = [ox = ovx, oy = ovy, oz = ovz],", "");
    let runs = study(&still);
    assert!(
        !runs.is_safe() && format!("{:?}", runs.verdict()).contains("`rates` does not allow"),
        "{:?}",
        runs.verdict()
    );
    let models = ["", "rates = [wall = 0]"].map(|rest| format!("{LINE}, {WALL}, period = 0.01, {rest}"));
    assert_eq!(models.map(|model| warns(&model, "no rate")), [true, false]);
}

#[test]
fn a_rate_is_a_formula_of_parameters_and_disturbances() {
    assert_refused(&format!("{LINE}, {WALL}, period = 0.01, rates = [wall = x]"), "`x`");
    assert_refused(&format!("{LINE}, {WALL}, period = 0.01, rates = [x = 1]"), "`x`");
    assert_refused(&format!("{LINE}, {WALL}, period = 0.01, parameter_error = [wall = -1]"), "negative");
}

#[test]
fn a_proof_outruns_the_wall_and_its_error() {
    let chased = |speed: &str, rest: &str| {
        format!(
            "{LINE}, parameters = [wall in -1..=1], disturbance = [pace in -{speed}..=0], rates = [wall = pace], h = wall - x, period = 0.01, {rest}"
        )
    };
    for (good, bad) in [
        (chased("1.9", ""), chased("2.1", "")),
        (chased("1.9", "backup = [-2]"), chased("2.1", "backup = [-2]")),
        (chased("1.5", "parameter_error = [wall = 0.2]"), chased("1.5", "parameter_error = [wall = 0.3]")),
    ] {
        assert!(ground(&good).is_some(), "{good}");
        assert_eq!(ground(&bad), None, "{bad}");
    }
    // The time does not stop at the end of its range.
    let rising = format!("{LINE}, h = 1 - t^2/100 - x, period = 0.01, duration = 5");
    assert_eq!(ground(&rising), None);
}

#[test]
fn a_proof_follows_a_parameter_through_the_period() {
    // Standing still is no answer to a wall that comes closer, nor is backing away more slowly than it comes.
    for (backup, is_safe) in [("0", false), ("-0.9", false), ("-1.1", true)] {
        let model = format!(
            "{LINE}, parameters = [wall in 1..=2], rates = [wall = -1], h = wall - x, period = 0.1, backup = [{backup}]"
        );
        assert_eq!(ground(&model) == Some(Ground::Backup), is_safe, "{backup}");
    }
}

#[test]
fn barriers_are_found_for_kinks_the_time_and_limits_that_vary() {
    let cart = "state = [p in -1..=1, v in -1..=1], input = [u in -2..=2], period = 0.01";
    for rest in [
        "dynamics = [v, u - 0.3*v*abs(v) - 0.1*sign(v)]",
        "dynamics = [v, u], limits = [u <= 2 - v], h = 0.8 - abs(p)",
        "dynamics = [v, u + 0.3*sin(t)]",
    ] {
        let mut options = Options::default();
        (options.linear, options.max_barriers, options.budget) = (true, 20, Duration::from_secs(40));
        let found = synthesized(&format!("{cart}, {rest}"), &options).unwrap_or_else(|why| panic!("{rest}: {why}"));
        assert!(found.share() > 0.5 && forever(found.model(), 60.0)["verdict"] == "proved", "{found}");
    }
}
