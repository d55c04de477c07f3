//! Models with a `horizon`: that their filters stay out of the way.

use cbf_runtime::Status;
use cbf_sim::__private::Controller::{Ours, Unfiltered};
use cbf_sim::{Errors, Step};
use cbf_tests::agility::{GOALS, furthest_point};
use cbf_tests::judge::{compiled, with};
use cbf_tests::models::MANOEUVRES;

use crate::manoeuvres::{BERTHING, BRAKING};
use crate::run::Run;
use crate::{at, study};

fn variation(steps: &[Step]) -> f64 {
    steps.windows(2).map(|pair| (pair[1].input[0] - pair[0].input[0]).abs()).sum()
}

#[test]
fn a_goal_at_a_wall_takes_little_longer_than_it_must() {
    for goal in GOALS {
        let runs = study(&goal.model());
        let steps = runs.steps(Ours, Errors::None).iter().map(|step| (step.time, step.state[0]));
        assert!(runs.is_proved() && (1.0..1.2).contains(&goal.ratio(steps)), "{}", goal.name);
    }
}

#[test]
fn a_tube_reaches_little_further_than_the_worst_run() {
    for goal in GOALS {
        let ratio = furthest_point(&goal.twins(), goal.fast, 150);
        assert!((1.0..1.1).contains(&ratio), "{}: {ratio}", goal.name);
    }
}

#[test]
fn pushed_at_a_wall_the_input_settles() {
    for model in [BRAKING, BERTHING] {
        let runs = study(&format!("{model} nominal = [1], start = [-1, 0], duration = 8"));
        let steps = runs.steps(Ours, Errors::None);
        let (last, least) = (&steps[steps.len() - 1], runs.least_h(Ours, Errors::WorstCase));
        assert!(
            variation(steps) < 8.0 && variation(&steps[300..]) < 0.01 && last.state[0] > -0.15,
            "{} {last:?}",
            variation(steps)
        );
        assert!(least > 0.0 && runs.summaries().all(|run| run.controller != Ours || run.contact.is_none()));
    }
}

#[test]
fn a_slower_response_brakes_earlier() {
    let onset = |gamma: &str| {
        let runs = study(&format!("{BRAKING} gamma = {gamma}, nominal = [1], start = [-4, 0], duration = 3"));
        runs.steps(Ours, Errors::None).iter().find(|step| step.input[0] < 1.0).unwrap().state[0]
    };
    assert!(onset("1") < onset("50") - 0.5);
}

#[test]
fn a_lag_that_the_backups_clamp_keeps_in_range_does_not_limit_the_speed() {
    let runs = study(
        "state = [v, f], input = [u in -1..=1], dynamics = [3*f, 10*(u - f)], h = [4 - abs(v), 1 - abs(f)], gamma = 20,
         backup = [clip(-0.7*v, -0.98, 0.98)], horizon = 4, stopped = abs(v) <= 0.3, period = 0.02, state_error = 0.005,
         nominal = [0.9], start = [0, 0], duration = 2.5",
    );
    assert!(runs.is_proved() && runs.steps(Ours, Errors::None).last().unwrap().state[0] > 3.8);
}

#[test]
fn a_robot_slides_along_a_wall_and_round_a_pillar() {
    let runs = study(
        "state = [p[2], v[2]], input = [a[2] in -2..=2], dynamics = [v, a], h = [pillar = norm(p) - 1, wall = 5 - p[0]], gamma = 4,
         backup = -8*v, horizon = 2, stopped = norm(v) <= 0.1, period = 0.04, state_error = 0.005,
         nominal = 3*([1, 0.2] - v), start = [-4, -0.6, 0, 0], duration = 16",
    );
    let last = runs.steps(Ours, Errors::Random).last().unwrap();
    assert!(runs.is_proved() && last.state[0] > 4.9 && (last.state[3] - 0.2).abs() < 0.03, "{last:?}");
}

#[test]
fn a_second_backup_lets_a_robot_go_where_braking_would_not() {
    let model = |backup: &str| {
        format!(
            "state = [x, y, th, v], input = [a in -1..=1, w in -2..=2], dynamics = [v*cos(th), v*sin(th), w, a], h = hypot(x, y) - 0.3,
             backup = {backup}, horizon = 3, stopped = abs(v) <= 0.1, period = 0.05, state_error = 0.005"
        )
    };
    let admits = |backup: &str| compiled(&model(backup)).interpreter().admits(&at(&[-2.0, 0.0, 0.0, 2.0]));
    assert!(!admits("[-8*v, 0]") && admits("[brake = [-8*v, 0], left = [-8*v, v/2]]"));
}

#[test]
fn a_robot_in_contact_backs_out_slowly_and_cannot_push_on() {
    for (wish, is_out) in [(-1.0, true), (1.0, false)] {
        let (mut run, mut state) = (Run::new(BRAKING), [0.05, 0.0]);
        for _ in 0..200 {
            let answer = run.step(&at(&state), &[wish]);
            state = [state[0] + 0.02 * state[1] + 0.0002 * answer.input[0], state[1] + 0.02 * answer.input[0]];
            assert!(
                answer.status == Status::Certified && state[0] <= 0.05 && (state[0] < 0.0 || state[1].abs() <= 0.05),
                "{state:?} {answer:?}"
            );
        }
        assert_eq!(state[0] < -0.5, is_out, "{state:?}");
    }
}

#[test]
fn the_gallerys_robots_are_certified_throughout_where_the_nominal_input_is_unsafe() {
    for (name, model) in MANOEUVRES {
        // The quadrotor has passed its pillar by then.
        let runs = study(&if *name == "pillar" { with(model, "duration", "4") } else { (*model).into() });
        assert!(
            runs.is_proved() && runs.run(Unfiltered, Errors::WorstCase).summary.has_failed(),
            "{name}: {:?}",
            runs.verdict()
        );
    }
}
