//! What a filter notices when its assumptions fail, and what rounding on the way in costs.

use cbf_audit::{System, random_model, strong_model};
use cbf_codegen::host::{CompiledModel, Situation};
use cbf_macros::safety_system;
use cbf_runtime::{ErrorBound, Monitor, Status};
use cbf_tests::judge::{compiled, situation};
use cbf_tests::models::fault;
use fastrand::Rng;

use crate::{answer, at, cart, study};

#[test]
fn an_obstacle_that_is_moved_onto_the_robot_breaks_the_chain() {
    #[safety_system(
        state = [x, y], input = [vx in -2..=2, vy in -2..=2], parameters = [ox, oy], dynamics = [vx, vy],
        h = (x - ox)^2 + (y - oy)^2 - 0.5^2, gamma = 3, period = 0.01,
    )]
    struct Robot;
    let obstacle = |ox| RobotParameters { ox, oy: 0.0 };
    let mut monitor = Monitor::start(Robot::admits(&[0.0, 0.0], &obstacle(1.0)));
    let steps = [1.0, 0.6, 0.4, 1.0].map(|ox| {
        let outcome = Robot::filter(&[0.0, 0.0], &[0.0, 0.0], &obstacle(ox));
        assert_eq!(outcome.status, Status::Certified);
        (outcome.outside, monitor.observe(&outcome))
    });
    assert_eq!(steps, [(false, true), (false, true), (true, false), (false, false)]);
    assert_eq!(monitor.certified_steps(), 2);
}

#[test]
fn outside_allows_for_the_state_error() {
    let model = cart("h = [1 - p, 5 - v], gamma = 2, state_error = 0.1");
    assert_eq!(
        [0.9, 1.09, 1.11, f64::NAN].map(|p| answer(&model, &[p, -3.0], &[0.0]).outside),
        [false, false, true, false]
    );
    let family = compiled(&cart("parameters = [walls = [at; 3]], h = at - p, gamma = 2")).interpreter();
    let among = |walls: &[f64]| Situation { families: vec![walls.into()], ..at(&[0.0, 0.0]) };
    assert_eq!(
        [&[][..], &[1.0, 2.0], &[1.0, -0.01, 2.0]].map(|walls| family.filter(&among(walls), &[0.0]).outside),
        [false, false, true]
    );
}

#[test]
fn outside_is_never_said_of_an_estimate_that_a_safe_state_could_give() {
    let (mut safe, mut outside, mut rng) = (0, 0, Rng::with_seed(1));
    for model in (0..30).flat_map(|seed| [random_model(seed), strong_model(seed)]) {
        let (system, filter) = (System::read(&model), compiled(&model).interpreter());
        let nominal = system.sample_input(&mut rng);
        for _ in 0..60 {
            outside += usize::from(filter.filter(&situation(&system.sample(&mut rng)), &nominal).outside);
            if let Some(case) = system.sample_behind_safe_state(&mut rng) {
                assert!(!filter.filter(&situation(&case), &nominal).outside, "{case:?}\n{model}");
                safe += 1;
            }
        }
    }
    assert!(safe > 1000 && outside > 500, "{safe} safe, {outside} outside");
}

#[test]
fn rounding_a_double_on_its_way_in_counts_as_error() {
    assert!(study(fault("rounded_estimate")).is_proved());
    let model = "state = [x], input = [u in -1..=1], parameters = [wall], dynamics = [u], h = wall - x, gamma = 1, period = 0.01, precision = f32";
    let (filter, big) = (compiled(model).interpreter(), 4_194_304.0);
    for (x, wall) in [(big + 0.2, big), (big, big - 0.1)] {
        let situation = Situation { scalars: vec![wall], ..at(&[x]) };
        let answer = filter.filter(&situation, &[1.0]);
        assert!(
            !filter.admits(&situation) && answer.status == Status::Certified && answer.input[0] <= wall - x,
            "{answer:?}"
        );
    }
    let wall = Situation { scalars: vec![9.0], ..at(&[0.0]) };
    assert_eq!(filter.filter_with(&wall, &[1.0], 0.01, &[-1e-60], &[0.0]).status, Status::InvalidInput);
    assert!(filter.filter_with(&wall, &[1.0], 0.01, &[0.0], &[1e-60]).input[0] < 1.0);
}

#[test]
fn the_fallback_leaves_room_for_a_valid_input_error_though_the_period_is_invalid() {
    #[safety_system(state = [x], input = [u in 1..=3], dynamics = [u], h = x, gamma = 1, period = 0.1)]
    struct Pump;
    let mut settings = Pump::SETTINGS;
    (settings.period, settings.input_error) = (f64::NAN, ErrorBound::Ball(0.5));
    let outcome = Pump::filter_with(&[1.0], &[2.0], &settings);
    assert!(outcome.status == Status::InvalidInput && (1.5..1.6).contains(&outcome.input[0]), "{outcome:?}");
}

#[test]
fn the_slack_of_a_tiny_barrier_is_a_lower_bound() {
    for scale in [1e-39, 3e-42, 1e-44] {
        let model = format!(
            "state = [x], input = [u in -1..=1], dynamics = [u], h = {scale:e}*(1 - x), gamma = 1, period = 1e-9, precision = f32"
        );
        for x in [-7.0, 0.25, 1.5, 3.0] {
            let answer = answer(&model, &[x], &[0.0]);
            assert!(answer.slacks[0] <= scale * (1.0 - x - answer.input[0]), "{answer:?} at {x}\n{model}");
        }
    }
}

#[test]
fn what_no_filter_could_keep_to_is_refused() {
    for (rest, phrase) in [
        ("h = 1 - p, gamma = 2, limits = [atan(tan(3*u)) >= -1]", "limit"),
        ("h = 1 - p, gamma = 2, limits = [u^2/u >= -1]", "limit"),
        ("h = 1 - p, gamma = 1e20, precision = f32", "too large for f32"),
        ("h = 1 - (1e15*p)^3 - p, gamma = 1, precision = f32", "too large for f32"),
    ] {
        let error = CompiledModel::new(&cart(rest)).err().map(|error| error.to_string());
        assert!(
            error.as_ref().is_some_and(|error| error.lines().next().unwrap().contains(phrase)),
            "{rest}: {error:?}"
        );
    }
}
