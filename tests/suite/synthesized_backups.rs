//! Backups that are synthesised: whole manoeuvres, the ends of given ones, and those of a user's own barriers.

use cbf_audit::Twins;
use cbf_synthesis::{Finding, Options, Synthesizer};
use cbf_tests::judge::compiled;
use cbf_tests::lasting::{attack, forever};
use cbf_tests::manoeuvres::{attack_on_runs, attack_on_tubes};
use cbf_tests::synthesis::synthesized;

const CART: &str = "state = [p in -2..=2, v in -1..=1], input = [u in -2..=2], period = 0.1, state_error = 0.002,";

#[track_caller]
fn assert_survives(model: &str) {
    let attack = attack_on_runs(&Twins::new(model), 1, [4, 100]);
    assert!(attack.proved > 200 && attack.broken.is_none() && attack.lapsed.is_none(), "{attack:?}\n{model}");
}

#[test]
fn dynamics_that_are_not_affine_get_a_manoeuvre() {
    let mut options = Options::default();
    // The first backup that it proves will do, and the polish takes a minute.
    (options.plain, options.budget) = (true, std::time::Duration::from_secs(4));
    let found = synthesized(&format!("{CART} dynamics = [v, 2*tanh(u/2)]"), &options).unwrap();
    assert!(found.share() > 0.75 && compiled(found.model()).description().remembered.is_none(), "{found}");
    assert_survives(found.model());
}

#[test]
fn a_given_backup_is_kept_and_gets_its_end() {
    let way_out = "latch = [berth = p + v/2], backup = [3*(berth - p) - 3*v]";
    let found = synthesized(&format!("{CART} dynamics = [v, u], {way_out}"), &Options::default()).unwrap();
    let model = found.model();
    assert!(
        way_out.split(", ").chain(["rest = [abs(p - berth", "horizon = "]).all(|part| model.contains(part)),
        "{model}"
    );
    assert!(found.share() > 0.65 && found.to_string().contains("through a run"), "{found}");
    assert_survives(model);
}

#[test]
fn passive_safety_is_only_proposed_until_it_is_asked_for() {
    let model = "state = [x in -3..=3, y in -3..=3, th in -pi..=pi, v in -1..=1], input = [a in -2..=2, w in -2..=2],
        dynamics = [v*cos(th), v*sin(th), w, a], backup = [-4*v, 0], horizon = 1.5, gamma = 5, period = 0.1, state_error = 0.005";
    let mut options = Options::default();
    let reason = synthesized(model, &options).unwrap_err();
    assert!(reason.contains("stopped = abs(v) <= ") && reason.contains("gives up"), "{reason}");
    options.passive = true;
    let found = synthesized(model, &options).unwrap();
    assert!(found.to_string().lines().next().unwrap().contains("as passive safety") && found.share() > 0.8, "{found}");
    assert_survives(found.model());
}

/// With errors like these only a test that is true at most speeds could be proved.
#[test]
fn a_stopped_that_is_found_waives_only_slow_speeds() {
    let model = "state = [x in -3..=3, y in -3..=3, th in -pi..=pi, v in -1..=1], input = [a in -2..=2, w in -2..=2],
        dynamics = [v*cos(th), v*sin(th), w, a], backup = [-4*v, 0], horizon = 1.5, period = 0.1, state_error = [0, 0, 0, 0.12]";
    let mut options = Options::default();
    options.passive = true;
    let reason = synthesized(model, &options).unwrap_err();
    assert!(reason.contains("its end is too small"), "{reason}");
}

/// The scalar comes last, so the first pole is not the one where it rests.
#[test]
fn an_attitude_on_a_sphere_gets_a_manoeuvre() {
    let model = "state = [v in -2..=2, s in -1..=1, c in -1..=1], sphere = [[s, c]], input = [w in -3..=3],
        dynamics = [4*s, c*w, -s*w], horizon = 5, gamma = 5, period = 0.02, state_error = 0.002";
    let mut options = Options::default();
    (options.plain, options.budget) = (true, std::time::Duration::from_secs(3));
    let found = synthesized(model, &options).unwrap();
    assert!(found.share() > 0.1 && found.to_string().contains("`c` = 1"), "{found}");
    assert_survives(found.model());
    let escape = attack_on_tubes(&Twins::new(found.model()), 1, [12, 8]);
    assert!(escape.fault.is_none() && escape.steps > 400, "{escape:?}");
}

fn backed(model: &str) -> Result<String, String> {
    match Synthesizer::keeping_barriers(model).unwrap().run(&Options::default(), |_| ()).unwrap() {
        Finding::Found(found) => Ok(found.model().into()),
        Finding::Impossible(reason) | Finding::NotFound(reason) => Err(reason),
    }
}

const WALLS: &str = "state = [p in -1..=1, v in -1..=1], input = [u in -3..=3], dynamics = [v, u],  # a cart
h = [1 - p, 1 + p, 1 - v, 1 + v], gamma = 2, period = 0.01, state_error = 0.005, input_error = 0.05";

#[test]
fn feasible_barriers_get_a_backup_and_the_rest_of_the_text_stays() {
    let posts =
        "state = [x in -2..=2, y in -2..=2], input = [a in -1..=1, b in -1..=1], dynamics = [a + 0.3, b], gamma = 2,
        h = [4 - x^2 - y^2, (x - 0.8)^2 + y^2 - 0.25, (x + 0.8)^2 + y^2 - 0.25], period = 0.01, state_error = 0.002,";
    for (model, kept) in [
        (WALLS.into(), WALLS),
        (format!("{WALLS} # no comma"), WALLS),
        (format!("backup = [0], {WALLS}"), WALLS),
        (posts.into(), posts),
    ] {
        assert_eq!(forever(&model, 60.0)["verdict"], "feasible");
        let found = backed(&model).unwrap();
        assert!(found.contains(kept) && forever(&found, 60.0)["verdict"] == "proved", "{found}");
        let attack = attack(&compiled(&found).description().source, 1, [4, 200]);
        assert!(attack.runs > 0 && attack.broken.is_none(), "{attack:?}\n{found}");
    }
}

#[test]
fn barriers_that_no_input_keeps_are_named() {
    let reason = backed(&WALLS.replace("-3..=3", "-1..=3").replace("1 - p,", "east = 1 - p,")).unwrap_err();
    assert!(reason.contains("No input seems to keep `east` at p = 0.5"), "{reason}");
}
