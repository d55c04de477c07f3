//! A run: what it proves, what it notices, and what it gains by remembering its inputs.

use cbf_audit::{System, Twins, lasting_model};
use cbf_codegen::host::{Answer, Interpreter, Situation, lapse};
use cbf_runtime::{Lapse, Status};
use cbf_sim::__private::Controller;
use cbf_sim::Errors;
use cbf_tests::judge::{compiled, situation, with};
use cbf_tests::lasting::{attack_of_run, forever, ground};
use cbf_tests::models::{BARRIER_MODELS, fault};
use cbf_verify::__private::Ground;

use crate::{assert_refused, at, cart, study, warns};

pub struct Run(pub Box<dyn Interpreter>, pub Vec<f64>);

impl Run {
    pub fn new(model: &str) -> Self {
        let filter = compiled(model).interpreter();
        let numbers = filter.run();
        Self(filter, numbers)
    }

    pub fn step(&mut self, situation: &Situation, nominal: &[f64]) -> Answer {
        self.0.step(&mut self.1, None, situation, nominal)
    }

    /// The lapse after a step with no wish.
    fn idle(&mut self, estimate: &[f64], scalars: &[f64], families: &[&[f64]]) -> Option<Lapse> {
        let families = families.iter().map(|&members| members.into()).collect();
        _ = self.step(&Situation { estimate: estimate.into(), scalars: scalars.into(), families }, &[0.0]);
        lapse(&self.1)
    }

    /// Its breaks and its jumps.
    fn counts(&self) -> [f64; 2] {
        [self.1[2], self.1[3]]
    }
}

#[test]
fn with_no_delay_a_run_answers_as_a_plain_call_and_is_proved_only_on_a_chain() {
    for (_, model) in BARRIER_MODELS.iter().filter(|(_, model)| compiled(model).description().delay == 0.0) {
        let (system, mut run, mut rng) = (System::read(model), Run::new(model), fastrand::Rng::with_seed(0));
        let (parameters, mut is_chained) = (system.sample(&mut rng), false);
        for _ in 0..60 {
            let case = Situation { estimate: system.sample(&mut rng).estimate, ..situation(&parameters) };
            let nominal = system.sample_input(&mut rng);
            let answer = run.step(&case, &nominal);
            assert_eq!(answer, run.0.filter(&case, &nominal));
            is_chained = (is_chained || run.0.admits(&case)) && answer.status == Status::Certified && !answer.outside;
            assert!(is_chained || lapse(&run.1).is_some(), "{model}");
            is_chained = lapse(&run.1).is_none();
        }
    }
}

#[test]
fn a_run_starts_again_after_a_break_and_says_why_it_is_not_proved() {
    let mut run = Run::new(&cart("h = 1 - p, gamma = 2"));
    assert_eq!(lapse(&run.1), Some(Lapse::NotStarted));
    // At (0.9, 0.25) the second stage is negative, though an input meets the condition.
    let steps = [
        ([0.9, 0.25], Some(Lapse::NotAdmitted)),
        ([0.6, 0.5], None),
        ([0.0, 2.0], Some(Lapse::NotCertified)),
        ([0.9, 0.25], Some(Lapse::NotAdmitted)),
        ([0.0, 0.0], None),
        ([1.1, -1.0], Some(Lapse::Outside)),
        ([f64::NAN, 0.0], Some(Lapse::NotCertified)),
    ];
    for (estimate, expected) in steps {
        assert_eq!(run.idle(&estimate, &[], &[]), expected, "{estimate:?}");
    }
    assert_eq!(run.counts(), [2.0, 0.0]);
}

#[test]
fn a_wall_that_jumps_or_creeps_is_noticed_and_a_goal_that_does_is_not() {
    for bounding in ["unrolled", "affine"] {
        let model = |rest: &str| cart(&format!("bounding = {bounding}, h = wall - p, gamma = 2, {rest}"));
        let mut run = Run::new(&model("parameters = [wall, goal], lyapunov = (v - goal)^2"));
        for (scalars, expected) in [([2.0, 0.0], None), ([2.0, 1.0], None), ([0.1, 1.0], Some(Lapse::NotAdmitted))] {
            assert_eq!(run.idle(&[0.0, 0.25], &scalars, &[]), expected);
        }
        assert_eq!(run.counts(), [1.0, 1.0]);

        // Each step is within the error of the last, and the rate allows 0.01 of it.
        let moving = model(
            "parameters = [wall], disturbance = [d in -1..=1], rates = [wall = d], parameter_error = [wall = 0.05]",
        );
        let moving = moving.replace("wall - p", "wall - v");
        for (creep, jumps) in [(0.01, 0.0), (-0.01, 0.0), (0.02, 1.0)] {
            let mut run = Run::new(&moving);
            (0..15).for_each(|step| assert_eq!(run.idle(&[0.0; 2], &[9.0 + creep * f64::from(step)], &[]), None));
            assert_eq!(run.counts(), [0.0, jumps], "{creep}");
        }
    }
}

#[test]
fn the_time_and_members_that_keep_to_their_rates_are_no_jumps() {
    for precision in ["f64", "f32"] {
        let keys = "parameters = [posts = [q, w; 3]], rates = [q = w], h = [q - p, 9 + sin(t) - p], gamma = 2";
        let (mut run, mut time) = (Run::new(&cart(&format!("precision = {precision}, {keys}"))), 100.0);
        for _ in 0..300 {
            let posts = [5.0 - 0.7 * (time - 100.0), -0.7, 8.0, 0.0];
            assert_eq!(run.idle(&[0.0; 2], &[time], &[&posts]), None);
            time += 0.01;
        }
        // One that leaves is no jump, one that comes back is, and so is a clock that goes back.
        for (time, posts, jumps) in
            [(time, &[2.9, -0.7][..], 0.0), (time, &[2.9, -0.7, 8.0, 0.0], 1.0), (0.0, &[], 2.0)]
        {
            assert_eq!((run.idle(&[0.0; 2], &[time], &[posts]), run.counts()), (None, [0.0, jumps]), "{precision}");
        }
    }
}

#[test]
fn what_contradicts_the_model_ends_the_proof() {
    let mut run = Run::new(
        "state = [gap, v, lead in 0..=30], input = [u in -9..=9], disturbance = [d in -1..=1], dynamics = [lead - v, u, d],
         h = gap - v, gamma = 1, period = 0.01, state_error = 0.1, assume = [lead], ensures = [20 - v]",
    );
    let contradicted = Some(Lapse::Contradicted);
    let steps =
        [(0.0, 5.0, None), (0.0, -0.05, None), (0.0, -0.2, contradicted), (0.0, 5.0, None), (21.0, 25.0, contradicted)];
    for (v, lead, expected) in steps {
        assert_eq!(run.idle(&[99.0, v, lead], &[], &[]), expected, "{v} {lead}");
    }
}

/// Samples come in bursts, so that several inputs are on their way at once.
#[test]
fn no_claim_of_a_run_is_false_whenever_its_inputs_act() {
    let (mut proved, mut caught) = (0, 0);
    for seed in 0..24 {
        let model = with(&with(&lasting_model(seed, 4.0), "margin", "tight"), "period", "0.02");
        let model = with(&model, "delay", ["0.008", "0.02", "0.05"][seed as usize % 3]);
        let model = with(&model, "precision", ["f64", "f32"][seed as usize / 3 % 2]);
        let written = with(&model, "bounding", ["unrolled", "affine"][seed as usize / 6 % 2]);
        let attack = attack_of_run(&Twins { written: written.clone(), judged: model.clone() }, 0.005, seed, [4, 250]);
        assert_eq!(attack.false_claim, None, "{written}");
        proved += attack.proved;
        // This one is told that no sample comes early, so it forgets its inputs too soon.
        let credulous = Twins { written: with(&written, "shortest_period", "0.02"), judged: model };
        caught += usize::from(attack_of_run(&credulous, 0.005, seed, [4, 250]).false_claim.is_some());
    }
    assert!(proved > 5000 && caught > 0, "{proved} steps were proved, and {caught} controls caught");
}

/// Braking that is on its way may be over at once, so it cannot pay for the push that follows.
#[test]
fn a_delay_that_may_be_short_gains_nothing() {
    for bounding in ["unrolled", "affine"] {
        let model = |timing: &str| {
            format!(
                "state = [v], input = [u in -4..=4], dynamics = [u - v/20], h = 2 - v, gamma = 1, bounding = {bounding}, {timing}"
            )
        };
        let mut run = Run::new(&model("period = 0.02, delay = 0.01"));
        (0..20).for_each(|_| _ = run.step(&at(&[0.0]), &[-4.0]));
        // From rest, ξ = 2 − u − 0.95·v, and v reaches nearly 0.03·u.
        let push = run.step(&at(&[0.0]), &[4.0]).input[0];
        assert!((1.9..=2.0 / (1.0 + 0.95 * 0.0299)).contains(&push), "{bounding}: {push}");
    }
}

#[test]
fn an_input_on_its_way_is_remembered_with_its_error() {
    let mut run = Run::new(
        "state = [v], input = [u in -9..=9], dynamics = [u], h = 2 - v, gamma = 1, period = 0.2, delay = 0.1, input_error = 2",
    );
    assert_eq!(run.step(&at(&[-10.0]), &[3.0]).input, [3.0]);
    assert!(
        run.1.windows(2).any(|ends| (0.999..=1.0).contains(&ends[0]) && (5.0..5.001).contains(&ends[1])),
        "{:?}",
        run.1
    );
}

/// The speed that the robot settles at between two walls, of which it is given the points beside its nose.
fn speed_in_an_aisle(model: &str, is_run: bool) -> f64 {
    let (mut run, mut state, mut acting) = (Run::new(model), [0.0_f64; 5], vec![0.0; 2]);
    for _ in 0..400 {
        let ahead = state[0] + 1.12;
        let situation = Situation { families: vec![vec![ahead, 0.7, ahead, -0.7]], ..at(&state) };
        let nominal = [(4.0 * (1.5 - state[3])).min(1.0), -state[1] - 2.0 * state[2] - 2.0 * state[4]];
        let answer = if is_run { run.step(&situation, &nominal) } else { run.0.filter(&situation, &nominal) };
        for _ in 0..10 {
            let [_, _, heading, v, w] = state;
            let rates = [v * heading.cos(), v * heading.sin(), w, acting[0], acting[1]];
            state = std::array::from_fn(|axis| state[axis] + 0.005 * rates[axis]);
        }
        acting = answer.input;
    }
    state[3]
}

#[test]
fn a_stronger_motor_does_not_make_a_robot_slower() {
    let strong = fault("more_gives_less");
    let weak = strong.replace("al in -3..=3", "al in -1..=1");
    let speeds = [(strong, true), (&weak, true), (strong, false), (&weak, false)];
    let [strong, weak, plain, plain_weak] = speeds.map(|(model, is_run)| speed_in_an_aisle(model, is_run));
    assert!(strong >= 1.1 && strong >= weak - 0.01 && plain < 0.5, "{strong} {weak} {plain} {plain_weak}");
}

#[test]
fn a_slew_limit_follows_the_last_input_from_the_fallback() {
    for rest in ["input_error = 0.2", "precision = f32", "bounding = affine", "parameters = [k], weights = [2]"] {
        let keys = "h = 99 - p, gamma = 2, fallback = [-0.25], limits = [u - previous(u) in -0.1..=0.1]";
        let mut run = Run::new(&cart(&format!("{keys}, {rest}")));
        let situation = Situation { scalars: vec![0.1; usize::from(rest.contains('k'))], ..at(&[0.1, 0.0]) };
        let mut last = -0.25;
        for wish in [1.0, 1.0, 1.0, 1.0, -1.0, f64::NAN, f64::NAN] {
            let input = run.step(&situation, &[wish]).input[0];
            let change = (input - last) * if wish > 0.0 { 1.0 } else { -1.0 };
            assert!((0.0999..=0.1).contains(&change), "{rest}: {last} to {input}");
            last = input;
        }
    }
}

#[test]
fn a_slew_limit_moves_in_simulations_and_proofs() {
    let runs = study(fault("slew_loop"));
    assert!(runs.least_h(Controller::Ours, Errors::None) < -0.1);

    let slow = fault("slew_proved");
    assert!(study(slow).least_h(Controller::Ours, Errors::None) < -0.2);
    assert_eq!(forever(slow, 60.0)["verdict"], "refuted");
    // Only a step of more than 4 can turn full throttle into braking at once.
    let quick = |step: f64| {
        let limited = slow.replace("-0.1..=0.1", &format!("-{step}..={step}"));
        ground(&format!("{limited} backup = [max(previous(u) - 0.99*{step}, -1)]"))
    };
    assert_eq!([quick(4.5), quick(3.9)], [Some(Ground::Backup), None]);

    let held = slow.replace("previous(u)", "last") + "parameters = [last in -0.01..=0.01]";
    assert!(warns(&held, "write `previous(u)`") && !warns(slow, "no rate"));
}

#[test]
fn previous_stands_only_where_it_means_something_and_takes_no_name_away() {
    assert_refused(&cart("h = 1 - p - previous(u), gamma = 2"), "only `limits` and `backup` may use `previous`");
    assert_refused(&cart("h = 1 - p, gamma = 2, backup = [previous(v)]"), "expected an input");
    assert_refused(&cart("h = 1 - p, gamma = 2, backup = [previous(2*u)]"), "expected an input");
    assert_refused(&cart("h = 1 - p, gamma = 2, shortest_period = 0.02"), "from 0 to `period`");
    let named = compiled(&cart("constants = [previous = 0.5], h = 1 - p, gamma = 2, limits = [u <= previous]"));
    assert!(named.description().previous.is_empty());
    let vector = "state = [p[2]], input = [u[2] in -1..=1], dynamics = u, h = 1 - p[0] - t, gamma = 1, period = 0.1,
                  constants = [change = u - previous(u)], limits = [change in -0.1..=0.1]";
    let mut run = Run::new(vector);
    let answer = run.step(&Situation { scalars: vec![0.0], ..at(&[-9.0, 0.0]) }, &[1.0, -0.05]);
    assert!((answer.input[0] - 0.1).abs() < 1e-6 && answer.input[1] == -0.05, "{answer:?}");
}

#[test]
fn a_clock_narrows_what_a_rate_can_explain_and_a_broken_one_explains_nothing() {
    for precision in ["f32", "f64"] {
        let model = format!(
            "state = [x], input = [u in -1..=1], parameters = [wall], rates = [wall = -1], dynamics = [u], h = wall - x, gamma = 9,
             period = 0.1, precision = {precision}"
        );
        let filter = cbf_tests::judge::compiled(&model).interpreter();
        let jumps = |elapsed: Option<[f64; 2]>, moved: f64| {
            let mut run = filter.run();
            for wall in [5.0, 5.0 - moved] {
                filter.step(&mut run, elapsed, &Situation { scalars: vec![wall], ..Situation::at(&[0.0]) }, &[0.0]);
            }
            run[3]
        };
        assert_eq!([0.05, 0.08, 0.02, 2.0].map(|moved| jumps(Some([0.05; 2]), moved)), [0.0, 1.0, 1.0, 1.0]);
        for elapsed in [None, Some([f64::NAN; 2]), Some([0.1, 0.0]), Some([0.0, f64::INFINITY])] {
            assert_eq!([0.08, 2.0].map(|moved| jumps(elapsed, moved)), [0.0, 1.0], "{elapsed:?}");
        }
    }
}

#[test]
fn nothing_is_proved_while_an_input_from_outside_the_range_may_act() {
    for bounding in ["unrolled", "affine"] {
        let model = format!(
            "state = [x], input = [u in -1..=1], dynamics = [u], h = 1 - x, gamma = 5, period = 0.02, delay = 0.02, bounding = {bounding}"
        );
        for (applied, is_stray) in [(1.0, false), (10.0, true), (-1.5, true), (f64::NAN, true)] {
            let mut run = Run::new(&model);
            run.0.interrupt(&mut run.1, Some(&[applied]));
            run.0.interrupt(&mut run.1, None);
            assert_eq!(run.idle(&[0.95], &[], &[]), is_stray.then_some(Lapse::Interrupted), "{applied}");
            let later: Vec<_> = (0..12).map(|_| run.idle(&[0.5], &[], &[])).collect();
            assert_eq!([later[2].is_some(), later[11].is_some()], [is_stray, false]);
        }
    }
}

#[test]
fn a_jump_asks_again_about_every_barrier_that_it_can_affect_and_no_other() {
    for bounding in ["unrolled", "affine"] {
        let model = |rest: &str| cart(&format!("bounding = {bounding}, gamma = 2, {rest}"));
        // No field is felt, but the member brings its barrier.
        let mut run = Run::new(&model("parameters = [posts = [q; 2]], h = 1 - p + 0*q"));
        assert_eq!(run.idle(&[0.9, 0.25], &[], &[&[]]), None);
        assert_eq!(run.idle(&[0.9, 0.25], &[], &[&[0.0]]), Some(Lapse::NotAdmitted));

        let mut run = Run::new(&model("parameters = [wall], h = [wall - p, 0.5 - v], state_error = 0.01"));
        assert_eq!(run.idle(&[0.0, 0.4], &[9.0], &[]), None);
        assert_eq!((run.idle(&[0.0, 0.495], &[8.0], &[]), run.counts()), (None, [0.0, 1.0]));
        assert_eq!(run.idle(&[0.0, 0.2], &[0.1], &[]), Some(Lapse::NotAdmitted));
        assert_eq!(run.idle(&[0.0, 0.495], &[8.0], &[]), Some(Lapse::NotAdmitted));
    }
}

#[test]
fn the_leeway_for_rounding_hides_no_creep() {
    let mut run = Run::new(
        "state = [x], input = [u in -2..=2], parameters = [wall, s], rates = [wall = s], dynamics = [u], h = wall - x, gamma = 2,
         period = 0.001, precision = f32, parameter_error = [wall = 0.01]",
    );
    (0..150).for_each(|step| _ = run.idle(&[0.0], &[100.0 - 0.0002 * f64::from(step), 0.0], &[]));
    assert_eq!(run.counts(), [0.0, 1.0]);
}

#[test]
fn a_robot_inside_a_barrier_leaves_at_the_pace_of_its_slew_limit() {
    let mut run = Run::new(
        "state = [x], input = [u in -1..=1], dynamics = [u], h = -x, gamma = 5, period = 0.01, backup = [0],
         limits = [u - previous(u) in -0.1..=0.1]",
    );
    for expected in [-0.1, -0.2, -0.3] {
        assert!((run.step(&at(&[1.0]), &[-1.0]).input[0] - expected).abs() < 1e-6);
    }
}
