//! The search gives nearly the nearest input, and does not hold a robot that could move.

use cbf_codegen::host::Situation;
use cbf_runtime::Status::{Certified, Uncertified};
use cbf_sim::__private::Controller;
use cbf_sim::Errors;
use cbf_tests::judge::{compiled, listed};
use cbf_tests::models::fault;
use cbf_tests::nearness::{beaten, robot_among_boxes};

use crate::{at, study};

#[test]
fn a_greater_wish_never_gives_much_less() {
    let filter = compiled(fault("more_gives_less")).interpreter();
    let at = Situation { families: vec![vec![1.12, 0.7, 1.12, -0.7]], ..at(&[0.0; 5]) };
    for step in 6..=10 {
        let wish = f64::from(step) / 10.0;
        let answer = filter.filter(&at, &[wish, 0.0]);
        assert!(
            answer.status == Certified && (wish - answer.input[0]).hypot(answer.input[1]) <= wish - 0.59,
            "{answer:?}"
        );
    }
}

#[test]
fn no_other_wish_gets_a_nearer_input_for_random_robots() {
    for keys in [("precision", "f64"), ("precision", "f32"), ("bounding", "affine")] {
        let each: Vec<_> = (0..12).map(|seed| beaten(&robot_among_boxes(seed), &[keys], seed, 8)).collect();
        let (calls, misses) = (each.iter().map(|own| own.0).sum::<usize>(), each.iter().flat_map(|own| &own.1));
        assert!(calls > 2000 && 1000 * misses.clone().count() <= calls, "{keys:?}: {:?}", misses.collect::<Vec<_>>());
    }
}

#[test]
fn a_robot_inside_a_barrier_may_leave_but_go_no_deeper() {
    let model = fault("frozen_inside");
    for filter in [compiled(model), listed(model).unwrap()].map(|own| own.interpreter()) {
        let input = |x: f64, wish: [f64; 2]| {
            let answer = filter.filter(&at(&[x, 0.0, 0.0]), &wish);
            assert!(answer.status == Uncertified && answer.outside, "{answer:?}");
            answer.input
        };
        assert_eq!(input(0.0, [-0.2, 0.0]), [-0.2, 0.0]);
        assert_eq!(input(0.0, [-0.001, 0.0]), [-0.001, 0.0]);
        assert_eq!(input(0.0, [0.1, 0.0]), [0.0, 0.0]);
    }
    assert!(study(model).steps(Controller::Ours, Errors::None).last().unwrap().state[0] < -0.15);
    // The way out must not lead into another barrier.
    let hemmed = model.replace("h = hypot", "h = [x + 0.001, hypot").replace("- 0.5,", "- 0.5],");
    assert_eq!(compiled(&hemmed).interpreter().filter(&at(&[0.0; 3]), &[-0.2, 0.0]).input, [0.0, 0.0]);
}

#[test]
fn the_backup_stands_unless_that_subsystem_is_proved_to_be_outside() {
    let model =
        "state = [x, y], input = [a in -1..=1, b in -1..=1], dynamics = [a + sin(x), b + sin(y)], h = [1 - x, 1 - y],
                 gamma = 50, period = 0.01, state_error = [0.1, 0.1], backup = [0, 0]";
    let input = |estimate: [f64; 2]| compiled(model).interpreter().filter(&at(&estimate), &[-0.5, -0.5]).input;
    assert_eq!(
        [input([1.05, 1.05]), input([1.15, 1.05]), input([1.15, 1.15])],
        [[0.0, 0.0], [-0.5, 0.0], [-0.5, -0.5]]
    );
}

#[test]
fn a_branch_whose_sides_meet_steers_as_a_kink_does() {
    let model = fault("branch_head_on");
    let h = model.lines().find(|line| line.starts_with("h = ")).unwrap();
    for written in [h, "h = R*(where(sin(th) < 0, -sin(th), sin(th)) - 1) - x,", "h = R*(abs(sin(th)) - 1) - x,"] {
        assert!(study(&model.replace(h, written)).is_proved(), "{written}");
    }
}

#[test]
fn a_packed_swarm_is_certified_within_its_allowance() {
    let swarm = compiled(fault("packed_swarm"));
    let start = swarm.description().scenario.start.clone().unwrap();
    for scale in [1.0, 0.92] {
        let (estimate, wish): (Vec<f64>, Vec<f64>) = start.iter().map(|part| (scale * part, -3.0 * part)).unzip();
        assert_eq!(swarm.interpreter().filter(&at(&estimate), &wish).status, Certified, "{scale}");
    }
}
