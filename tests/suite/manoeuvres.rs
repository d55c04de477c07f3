//! Models with a `horizon`: that their tubes and their runs are sound, and what is claimed of them.

use cbf_audit::{Twins, manoeuvre_model};
use cbf_codegen::host::{Situation, lapse};
use cbf_runtime::{Lapse, Status};
use cbf_tests::judge::{compiled, with};
use cbf_tests::lasting::forever;
use cbf_tests::manoeuvres::{LEFT_OUT, attack_on_runs, attack_on_tubes, attack_without_end, control, has_proved_ends};
use cbf_tests::models::{MANOEUVRE_BENCHMARKS, MANOEUVRES};
use cbf_verify::Prover;

use crate::run::Run;
use crate::{assert_refused, at};

pub const BRAKING: &str = "state = [p in -9..=1, v in -3..=3], input = [u in -1..=1], dynamics = [v, u], h = -p,
backup = [-8*v],
horizon = 4,
stopped = abs(v) <= 0.05,
period = 0.02,
state_error = 0.005,";

pub const BERTHING: &str = "state = [p in -9..=1, v in -1..=1], input = [u in -2..=2], dynamics = [v, u], h = -p,
latch = [berth = p + v/2],
backup = [4*(berth - p) - 4*v],
rest = [0.01 - (p - berth)^2 - v^2],
horizon = 5,
period = 0.02,
state_error = 0.005,";

#[test]
fn no_state_leaves_the_tube_of_a_random_model() {
    for seed in 0..20 {
        let model = manoeuvre_model(seed);
        let escape = attack_on_tubes(&Twins::new(&model), seed, [4, 10]);
        assert!(escape.fault.is_none() && escape.steps > 50, "{escape:?}\n{model}");
    }
}

#[test]
fn no_proved_run_of_a_random_model_breaks_or_lapses() {
    let (mut proved, mut backed_up) = (0, 0);
    for seed in 20..30 {
        let model = manoeuvre_model(seed);
        let attack = attack_on_runs(&Twins::new(&model), seed, [3, 200]);
        assert!(attack.broken.is_none() && attack.lapsed.is_none(), "{attack:?}\n{model}");
        (proved, backed_up) = (proved + attack.proved, backed_up + attack.backed_up);
    }
    assert!(proved > 4000 && backed_up > 500, "{proved} {backed_up}");
}

/// In each, one source of width is nearly all that the tube has. So the tube fails if it is left out.
#[test]
fn each_term_of_a_tube_is_enough() {
    let line = "state = [p in -2..=1, v in -1..=1], input = [u in -2..=2], h = 2 - p, horizon = 3";
    let (brakes, holds) = ("backup = [-4*v], stopped = abs(v) <= 0.5", "backup = [-4*p - 3*v], rest = [1 - p^2 - v^2]");
    let gust = "disturbance = [d in -0.3..=0.3]";
    let passing = "state = [p in -1.6..=-1.5, v in -0.1..=0.1], input = [u in -20..=20], h = 99 - v, stopped = 9 <= p, horizon = 2";
    let rotors = "state = [v in -1..=1, th in -0.5..=0.5], input = [l in -1..=1, r in -1..=1], h = 9 - v, stopped = abs(v) <= 0.4,
        dynamics = [-(1 + 4*(l + r))*th - v, r - l], horizon = 4, period = 0.02";
    let squared =
        "state = [v in 0..=1, th in -0.01..=0.01], input = [l in -1..=1, r in -1..=1], h = 99 - v, stopped = 90 <= v,
        dynamics = [5*(l + r)^2, d - th], backup = [th, th], horizon = 2, period = 0.01";
    let mut models = vec![
        format!("{line}, {brakes}, dynamics = [v, u], period = 0.15, delay = 0.05"),
        format!("{line}, {brakes}, dynamics = [v + 3*d, u], {gust}, period = 0.01"),
        format!("{line}, dynamics = [v, u], backup = [-5*v*min(elapsed, 1)], stopped = abs(v) <= 0.5, period = 0.05"),
        format!("{line}, dynamics = [v + 4*v^2, u], {brakes}, period = 0.05, state_error = [0, 0.1]"),
        format!("{line}, dynamics = [v, u], backup = [-4*(v - k)], stopped = abs(v) <= 0.6, period = 0.01, parameters = [k in -0.1..=0.1], parameter_error = [k = 0.1]"),
        format!("{line}, dynamics = [v + c, u], {brakes}, period = 0.05, parameters = [c in 0..=1], rates = [c = d - c], {gust}"),
        "state = [p in -2..=2, v in -2..=2], input = [u in -0.1..=0.1], dynamics = [6*v, u - 6*p - v], h = 9 - p - u0*v, constants = [u0 = 1],
         backup = [0], rest = [1 - p^2 - v^2], horizon = 6, period = 0.12".into(),
        // A lag behind a command that is clamped, and two inputs whose feedbacks cancel only in part.
        "state = [v in -3..=3, f in -1..=1], input = [u in -1..=1], disturbance = [d in -0.1..=0.2], dynamics = [2*f, 12*(u - f + d)],
         h = 9 - v, backup = [-v], stopped = abs(v) <= 0.9, horizon = 4, period = 0.02, tube_step = 0.07".into(),
        format!("{rotors}, backup = [2*th - v, -th], state_error = 0.1, input_error = 0.05"),
        // The sample is older than a kink of the backup, or than a push.
        format!("{passing}, dynamics = [2, u], backup = [9*max(-p, 0)], period = 0.01, delay = 0.2"),
        format!("{passing}, dynamics = [2, u + 8*clip(9*p, 0, 1)], backup = [-4*v], period = 0.2, tube_step = 0.02"),
        "state = [p in -1..=1, v in -1..=1], input = [l in -30..=30, r in -30..=30], dynamics = [v, (l + r)/30], h = 9 - p,
         backup = [15*v - 15*p, -40*v - 15*p], rest = [4 - p^2 - v^2], horizon = 9, period = 0.01, delay = 0.1".into(),
        format!("{rotors}, backup = [2*th - v + k, -th], parameters = [k in 0..=0.1], parameter_error = [k = 0.3]"),
        // A rate is all in the square of a sum of inputs.
        format!("{squared}, disturbance = [d in 0..=0.001], state_error = [0, 0.3]"),
        format!("{squared}, disturbance = [d in 0..=0.001], input_error = 0.2"),
        format!("{squared}, disturbance = [d in -0.5..=0.5]"),
    ];
    for end in [brakes, holds] {
        models.extend([
            format!("{line}, {end}, dynamics = [v, u], period = 0.1"),
            format!("{line}, {end}, dynamics = [v, u], period = 0.1, tube_step = 0.075"),
            format!("{line}, {end}, dynamics = [v, u], period = 0.005, delay = 0.08"),
            format!("{line}, {end}, dynamics = [v, u], period = 0.005, state_error = [0.08, 0.08]"),
            format!("{line}, {end}, dynamics = [v, u], period = 0.005, state_error = 0.1"),
            format!("{line}, {end}, dynamics = [v, u], period = 0.005, input_error = 0.4"),
            format!("{line}, {end}, dynamics = [v + u/4 + d, u - 2*d], {gust}, period = 0.02, input_error = 0.1"),
        ]);
    }
    for model in models {
        let escape = attack_on_tubes(&Twins::new(&model), 1, [6, 16]);
        assert!(escape.fault.is_none() && escape.steps > 400, "{escape:?}\n{model}");
    }
}

/// In each, the state can be driven to the very edge of one kind of row.
#[test]
fn each_kind_of_row_is_enough() {
    let cart = "state = [p in -1..=1, v in -1..=1], input = [u in -2..=2], dynamics = [v, u], gamma = 999, horizon = 3";
    let brakes = "backup = [-4*v], stopped = abs(v) <= 0.01";
    for model in [
        format!("{cart}, {brakes}, h = [1 - p, 1 + p], period = 0.1"),
        format!("{cart}, backup = [-3*v], stopped = abs(v) <= 0.05, h = [1 - p^2, 0.7 - abs(v)], period = 0.05, delay = 0.1"),
        format!("{cart}, {brakes}, h = [1 - p, 1 + p], limits = [u + 2*v <= 1], period = 0.1"),
        format!("{cart}, {brakes}, h = [max(0.3 - p, v - 0.2), 2 - abs(p)], period = 0.05"),
        format!("{cart}, {brakes}, h = [wall - p, 2 + p], parameters = [wall in 0..=1], rates = [wall = -0.1], period = 0.1"),
        format!("{cart}, h = [1 - p, 1 + p], latch = [berth = p + v], backup = [berth - p - 2*v], rest = [0.5 - abs(p - berth)], period = 0.05"),
        "state = [p in -1..=1], input = [u in -2..=2], dynamics = [u], gamma = 999, h = [wall - p, 1 + p], parameters = [wall in -1..=1],
         rates = [wall = -0.2], backup = [0], stopped = abs(u) <= 0.3, horizon = 1, period = 0.1, delay = 0.1, input_error = 0.05".into(),
    ] {
        let attack = attack_on_runs(&Twins::new(&model), 1, [8, 120]);
        assert!(attack.broken.is_none() && attack.lapsed.is_none() && attack.proved > 400, "{attack:?}\n{model}");
    }
}

/// The next sample may come at once, so a hard brake for one period proves nothing where the backup alone is too weak.
#[test]
fn an_input_that_may_hardly_act_cannot_make_up_for_the_backup() {
    let model = "state = [p, v], input = [u in -3..=1], dynamics = [v, u], h = -p, backup = [clip(-4*v, -1, 1)],
        stopped = abs(v) <= 0.1, horizon = 3, period = 0.1";
    let [far, near] = [-1.0, -0.5].map(|p| crate::answer(model, &[p, 1.0], &[-3.0]).status == Status::Certified);
    assert!(far && !near);
    // This backup commands 0 at the estimate, and up to 2 at the next.
    let model = "state = [p, q], input = [u in -3..=3], dynamics = [u, 0], h = -p, backup = [5*q], stopped = 9 <= q,
        horizon = 0.4, period = 0.1, state_error = [0, 0.2]";
    let (filter, mut end) = (compiled(model).interpreter(), 0.0);
    let (_, floors) = filter.tube(&at(&[-0.3, 0.0]), 0, &[[-3.0, 3.0]], &mut |step| end = step.times()[1]);
    assert!(end > 0.25 && (-0.01..0.0).contains(&(floors[0] as f64 - 0.3 + 2.0 * end)), "{floors:?} {end}");
}

#[test]
fn the_judge_breaks_a_filter_that_leaves_something_out() {
    let model =
        "state = [p in -1..=1, v in -1..=1], input = [u in -2..=2], dynamics = [v, u], h = [1 - p, 1 + p], gamma = 999,
backup = [-4*v], stopped = abs(v) <= 0.2, horizon = 3, period = 0.02,";
    for (key, size) in LEFT_OUT.into_iter().zip(["0.05", "0.3", "0.08"]) {
        let control = control(&with(model, key, size), key);
        assert!(attack_on_tubes(&control, 1, [4, 10]).fault.is_some(), "{key}");
        assert!(attack_on_runs(&control, 1, [8, 300]).broken.is_some(), "{key}");
    }
    let mut trusting = (0..20).filter_map(|seed| attack_without_end(&cbf_audit::manoeuvre_model(seed), 1, [8, 300]));
    assert!(trusting.any(|attack| attack.broken.is_some()));
}

#[test]
fn every_benchmark_is_proved_and_a_passive_claim_says_so_at_once() {
    for (name, model) in MANOEUVRES.iter().chain(MANOEUVRE_BENCHMARKS) {
        let model = compiled(model);
        let situation = Situation {
            families: model.description().scenario.families.clone(),
            ..at(model.description().scenario.start.as_ref().unwrap())
        };
        assert!(has_proved_ends(&model) && model.interpreter().admits(&situation), "{name}");
    }
    for (model, first) in [
        (BRAKING, "For all time: PROVED, as passive safety: a constraint can be broken only while `abs(v) <= 0.05`."),
        (BERTHING, "For all time: PROVED."),
    ] {
        let report = forever(model, 600.0);
        assert_eq!(
            (report["verdict"].as_str(), report["message"].as_str().unwrap().lines().next()),
            (Some("proved"), Some(first))
        );
    }
}

#[test]
fn an_end_stays_proved_when_the_errors_are_taken_away() {
    for (name, model) in MANOEUVRE_BENCHMARKS {
        assert!(has_proved_ends(&compiled(&with(&with(model, "state_error", "0"), "input_error", "0"))), "{name}");
    }
}

#[test]
fn an_end_that_is_not_kept_certifies_nothing_and_the_cause_is_given() {
    let moving = "parameters = [wall in 0..=1], rates = [wall = -0.1], h = wall - p";
    for (model, cause) in [
        (with(BRAKING, "backup", "[8*v]"), "does not settle"),
        (with(BERTHING, "backup", "[400*(berth - p) - v]"), "stable at this `period`"),
        (with(BRAKING, "stopped", "abs(v) <= 0.004"), "`stopped` is too small"),
        (with(BRAKING, "stopped", "abs(u) <= 0.01"), "was not shown to keep"),
        (BRAKING.replace("stopped = abs(v) <= 0.05", "rest = [0.05 - abs(v)]"), "latch a point"),
        (with(BERTHING, "rest", "[0.00001 - (p - berth)^2 - v^2]"), "`rest` is too small"),
        (with(BERTHING, "backup", "[-4*v]"), "`p` keeps drifting"),
        (with(BERTHING, "limits", "[u <= 0.001]"), "keep the limit"),
        (BERTHING.replace("h = -p", moving), "could reach a robot at rest"),
    ] {
        let (report, mut run) = (forever(&model, 600.0), Run::new(&model));
        let (message, situation) = (
            report["message"].as_str().unwrap(),
            Situation { scalars: vec![1.0; usize::from(model.contains("wall"))], ..at(&[-5.0, 0.0]) },
        );
        assert!(report["verdict"] == "undecided" && message.contains(cause), "{message}\n{model}");
        assert!(
            run.step(&situation, &[0.0]).status != Status::Certified
                && !run.0.admits(&situation)
                && lapse(&run.1).is_some()
        );
        assert!(compiled(&model).rust_module().contains("#[deprecated = \"This filter will never certify"));
    }
}

#[test]
fn a_check_tells_what_keeps_the_filter_from_a_state() {
    let report = forever(&with(BRAKING, "horizon", "1.5"), 600.0);
    let (share, message) =
        (report["details"]["starts"]["too_short"].as_f64().unwrap(), report["message"].as_str().unwrap());
    // It stops from 1.3 m/s at most, and of the faster states, a tenth would hit the wall anyway.
    assert!((0.4..0.6).contains(&share) && message.contains("a longer `horizon`"), "{message}");
    assert_eq!(forever(BRAKING, 600.0)["details"]["starts"]["too_short"], 0.0);

    let error =
        Prover::new(&BRAKING.replace("h = -p", "h = [-p, p + 0.005]")).unwrap().check(None, |_| ()).unwrap_err();
    assert!(error.to_string().contains("no admitted start"), "{error}");
    assert!(Prover::new(BRAKING).unwrap().check_one_step(None, |_| ()).is_err());
}

#[test]
fn a_run_stays_proved_on_its_backup_until_something_jumps() {
    let model = BERTHING.replace("h = -p", "parameters = [wall in -9..=0], h = wall - p");
    let (mut run, mut state) = (Run::new(&model), [-1.0, 0.8]);
    let situation = |state: &[f64], wall: f64| Situation { scalars: vec![wall], ..at(state) };
    assert!(!run.step(&situation(&state, 0.0), &[-1.5]).backup);
    for _ in 0..2000 {
        let answer = run.step(&situation(&state, 0.0), &[f64::NAN]);
        assert!(answer.backup && lapse(&run.1).is_none(), "{answer:?}");
        state = [state[0] + 0.02 * state[1] + 0.0002 * answer.input[0], state[1] + 0.02 * answer.input[0]];
    }
    assert!((state[0] + 0.6).abs() < 1e-6, "it holds the point that was latched: {state:?}");
    for (estimate, wall) in [(state, -0.59), ([-0.001, 0.0], 0.0)] {
        let mut copy = run.1.clone();
        let answer = run.0.step(&mut copy, None, &situation(&estimate, wall), &[1.0]);
        assert_eq!((answer.status, lapse(&copy)), (Status::Uncertified, Some(Lapse::NotCertified)), "{estimate:?}");
    }
}

#[test]
fn a_plain_call_certifies_only_what_passes_under_the_declared_settings() {
    let filter = compiled(BRAKING).interpreter();
    let [free, doomed] = [[-5.0, 1.0], [-0.3, 1.0]].map(|state| filter.filter(&at(&state), &[0.5]));
    assert_eq!((free.status, free.input[0], free.backup), (Status::Certified, 0.5, false));
    assert_eq!((doomed.status, doomed.input[0], doomed.backup), (Status::Uncertified, -1.0, true));
    let under = |period, error| filter.filter_with(&at(&[-5.0, 1.0]), &[0.5], period, &[error; 2], &[0.0]).status;
    assert_eq!(
        [under(0.01, 0.001), under(0.021, 0.005), under(0.02, 0.006)].map(|own| own == Status::Certified),
        [true, false, false]
    );
}

#[test]
fn the_proof_of_an_end_covers_only_the_parameters_in_range() {
    let model = with(&BRAKING.replace("[v, u]", "[v, u + slope]"), "parameters", "[slope in -0.1..=0.1]");
    let filter = compiled(&model).interpreter();
    let admits = |slope| filter.admits(&Situation { scalars: vec![slope], ..at(&[-5.0, 0.0]) });
    assert_eq!([-0.11, -0.1, 0.1, 0.11].map(admits), [false, true, true, false]);
}

#[test]
fn a_point_that_is_latched_is_not_taken_for_the_origin() {
    let model = |rate: &str| {
        format!(
            "state = [p in -9..=9, y in -9..=9], input = [u in -1..=1], parameters = [goal in -9..=9], dynamics = [u, {rate}], h = 1 - y,
             latch = [berth = p], backup = [2*(berth - p)], rest = [0.01 - (p - berth)^2], horizon = 4, period = 0.02, state_error = 0.005"
        )
    };
    // In each, y goes to 3.
    let by_goal = model("(goal - y)/2").replace("latch = [berth = p],", "constants = [berth = goal],");
    for model in [model("(p - y)/2"), by_goal] {
        assert!(
            !compiled(&model).interpreter().admits(&Situation { scalars: vec![3.0], ..at(&[3.0, -0.5]) }),
            "{model}"
        );
    }
    assert!(has_proved_ends(&compiled(&model("-y"))));
}

#[test]
fn a_plain_call_moves_the_backup_only_for_a_constant_limit() {
    let braking = |limit: &str| {
        let model =
            format!("{BRAKING} parameters = [grip in 0.8..=1.5], parameter_error = [grip = 0.1], limits = [{limit}]");
        compiled(&model).interpreter().filter(&Situation { scalars: vec![0.915], ..at(&[-1.0, 2.0]) }, &[0.0]).input[0]
    };
    assert!(braking("u >= -grip") == -1.0 && (-0.9..-0.89).contains(&braking("u >= -0.9")));
}

#[test]
fn a_run_with_no_wish_starts_on_a_backup_that_passes() {
    let mut run = Run::new(&with(BRAKING, "backup", "[soft = [clip(-8*v, -0.25, 0.25)], hard = [-8*v]]"));
    let answer = run.step(&at(&[-0.7, 1.0]), &[f64::NAN]);
    assert_eq!((answer.status, answer.input[0], lapse(&run.1)), (Status::InvalidInput, -1.0, None));
}

#[test]
fn nothing_is_certified_where_an_assumption_of_the_proof_is_seen_to_fail() {
    let (mut run, far) = (Run::new(&with(BRAKING, "delay", "0.02")), &at(&[-5.0, 0.0]));
    run.0.interrupt(&mut run.1, Some(&[50.0]));
    let statuses: Vec<bool> = (0..8).map(|_| run.step(far, &[0.0]).status == Status::Certified).collect();
    assert!(!statuses[0] && statuses[7], "an input from outside U was acting: {statuses:?}");

    // At the edge of what passes, an estimate that is a little worse leaves only the last manoeuvre, which counts on the period.
    let ramp = with(BRAKING, "backup", "[-8*v*min(0.5 + elapsed, 1)]");
    let filter = compiled(&ramp).interpreter();
    let edge = (0..1000).map(|step| -0.5 - 0.001 * f64::from(step)).find(|&p| filter.admits(&at(&[p, 1.0]))).unwrap();
    for (elapsed, is_proved) in [(0.02, true), (0.001, false)] {
        let mut run = Run::new(&ramp);
        _ = run.step(&at(&[edge, 1.0]), &[0.0]);
        _ = run.0.step(&mut run.1, Some([elapsed; 2]), &at(&[edge + 0.009, 1.0]), &[0.0]);
        assert_eq!(lapse(&run.1).is_none(), is_proved);
    }
}

#[test]
fn a_mistake_in_a_manoeuvre_is_named() {
    let without = |key: &str| BERTHING.lines().filter(|line| !line.starts_with(key)).collect::<Vec<_>>().join("\n");
    for (model, reason) in [
        (without("horizon"), "add how long that may take"),
        (without("rest"), "a manoeuvre needs an end"),
        (without("backup"), "`backup`"),
        (with(BERTHING, "stopped", "abs(v) <= 0.1"), "only one of `rest` and `stopped`"),
        (with(&without("rest"), "stopped", "abs(p - berth) <= 0.1"), "only `backup` and `rest` may use that"),
        (with(BRAKING, "stopped", "elapsed >= 1"), "only `backup` and `rest` may use that"),
        (with(BRAKING, "stopped", "0.1 - v"), "`stopped` is a test"),
        (BERTHING.replace("h = -p", "h = -berth"), "only `backup` and `rest` may use that"),
        (with(BERTHING, "latch", "[p + v]"), "needs a name"),
        (with(BRAKING, "backup", "[brake = [-8*v], [0]]"), "give every backup a name"),
        (with(BRAKING, "horizon", "0.03"), "too short for any manoeuvre"),
        (with(BRAKING, "horizon", "1e9"), "longer than the limit"),
        (with(BRAKING, "ensures", "[1 - p]"), "takes no `ensures`"),
    ] {
        assert_refused(&model, reason);
    }
    let needs = |model: &str| compiled(model).description().remembered;
    let several = with(BRAKING, "backup", "[hard = [-8*v], soft = [-4*v]]");
    assert_eq!([BRAKING, BERTHING, &several].map(needs), [None, Some("`latch`"), Some("several backups")]);
}

#[test]
fn a_tubes_step_can_be_chosen_within_limits() {
    let step = |model: &str| compiled(model).description().manoeuvres.as_ref().unwrap().step as f32;
    assert!(step(&with(BERTHING, "tube_step", "0.013")) == 0.013 && step(BERTHING) > 0.02);
    for length in ["0.001", "2"] {
        assert_refused(&with(BERTHING, "tube_step", length), "this must be from 0.00125 to 1.66");
    }
    assert_refused(&crate::cart("h = 1 - p, gamma = 1, tube_step = 0.1"), "`tube_step` is part of a backup manoeuvre");
}

#[test]
fn measurements_that_contradict_a_sphere_or_an_assumption_get_no_certificate() {
    let rotor = "state = [s, c], sphere = [[s, c]], input = [w in -3..=3], dynamics = [c*w, -s*w], h = 0.9 - s,
        backup = [-4*s], rest = [abs(s) <= 0.2], horizon = 5, period = 0.02, state_error = 0.003";
    let cart = format!("{BRAKING} assume = [v]").replace("v in -3..=3", "v in -1..=1");
    for (model, [possible, impossible]) in [(rotor, [[0.28, 0.96], [0.28, 1.0]]), (&cart, [[-8.0, 0.9], [-8.0, 1.1]])] {
        let filter = compiled(model).interpreter();
        let verdicts =
            [possible, impossible].map(|own| (filter.admits(&at(&own)), filter.filter(&at(&own), &[0.0]).status));
        assert_eq!(verdicts, [(true, Status::Certified), (false, Status::Uncertified)], "{model}");
    }
}

#[test]
fn a_stopped_that_is_always_true_proves_nothing() {
    let error = Prover::new(&BRAKING.replace("<= 0.05", "<= 3.5")).unwrap().check(None, |_| ()).unwrap_err();
    assert!(error.to_string().contains("true at every state"), "{error}");
}
