//! What `admits` makes of `ensures`.

use cbf_audit::{System, uniform};
use cbf_codegen::host::{CompiledModel, Situation};
use cbf_examples::models::SYNTHESIZED;
use cbf_tests::judge::{compiled, listed, situation};
use fastrand::Rng;

use crate::at;

const PLANE: &str = "state = [x in -2..=2, y in -2..=2], input = [a in -1..=1, b in -1..=1], dynamics = [a, b],
    h = 9 - x - y^2, gamma = 1, period = 0.01";

fn both_layouts(model: &str) -> [CompiledModel; 2] {
    [compiled(model), listed(model).unwrap()]
}

#[test]
fn a_synthesised_model_admits_nothing_that_breaks_a_constraint_however_far_out() {
    let mut rng = Rng::with_seed(0);
    for (name, model) in SYNTHESIZED {
        let (system, filter, mut admitted) = (System::read(model), compiled(model).interpreter(), 0);
        for _ in 0..4000 {
            let (mut case, reach) = (system.sample(&mut rng), uniform(&mut rng, [0.0, 2.0]).powi(3));
            case.estimate.iter_mut().for_each(|part| *part *= reach);
            if filter.admits(&situation(&case)) {
                assert!(system.constraints(&case.estimate, &case).iter().all(|&room| room >= 0.0), "{name}: {case:?}");
                admitted += 1;
            }
        }
        assert!(admitted > 200, "{name}: {admitted}");
    }
    assert!(!compiled(SYNTHESIZED[0].1).interpreter().admits(&at(&[-3.2, -5.7])));
}

#[test]
fn a_constraint_must_hold_under_the_errors_and_through_the_delay() {
    // Each is met up to this x, on the line y = 0.
    for (keys, edge) in [
        ("ensures = [1 - x]", 1.0),
        ("ensures = [1 - x], state_error = 0.1", 0.9),
        ("ensures = [1 - x - y], state_error = 0.1", 1.0 - 0.02_f64.sqrt()),
        ("ensures = [1 - x - y], state_error = [0.1, 0.1]", 0.8),
        ("ensures = [1 - x], delay = 0.25", 0.75),
        ("ensures = [1 - x - y], delay = 0.25, precision = f32", 0.5),
        ("ensures = [1 - x^2 - y^2], state_error = 0.05", 0.95),
        ("ensures = [max(1 - x, y - 1)], state_error = 0.1", 0.9),
        ("ensures = [where(x > 1, -1, 1)], delay = 0.25", 0.75),
        ("ensures = [1 + 0*ln(1 - x)], state_error = 0.1", 0.9),
    ] {
        for model in both_layouts(&format!("{PLANE}, {keys}")) {
            let admits = |x: f64| model.interpreter().admits(&at(&[x, 0.0]));
            assert!(admits(edge - 0.01) && !admits(edge + 1e-4), "{keys}");
        }
    }
}

#[test]
fn each_member_must_meet_it() {
    let keys = "parameters = [posts = [c in 0..=2; 3]], parameter_error = [c = 0.1], ensures = [c - x]";
    for model in both_layouts(&format!("{PLANE}, {keys}")) {
        let admits =
            |posts: &[f64]| model.interpreter().admits(&Situation { families: vec![posts.into()], ..at(&[1.0, 0.0]) });
        assert_eq!([&[][..], &[1.5, 1.2], &[1.5, 1.05], &[1.5, 1.95]].map(admits), [true, true, false, false]);
    }
}

#[test]
fn a_start_must_be_where_the_proof_starts() {
    let model = "state = [x in -1..=1, q in -3.14..=3.14, lead in 0..=1, odometer in 0..=1, c, s], input = [u in -3..=3],
        parameters = [m in 0.8..=1.2, wall in 1..=2], rates = [wall = 1], sphere = [[c, s]], assume = [lead], precision = f32,
        dynamics = [u/m + sin(q) + lead, 1, 0, u, -s, c], h = wall - x, gamma = 1, period = 0.01, backup = [-3]";
    let [plain, ensured] =
        [model.into(), format!("{model}, ensures = [1 + wall - x]")].map(|own| compiled(&own).interpreter());
    let home = [0.0, 0.0, 0.5, 0.5, 0.6, 0.8, 1.0, 1.5];
    // Each entry with a value that the proof covers, and one that it does not.
    for (place, covered, beyond) in [
        (0, -1.0, -1.01),
        (1, 70.0, f64::NAN),
        (2, 1.0, 1.01),
        (3, 50.0, f64::NAN),
        (4, 0.600_000_1, 0.601),
        (6, 1.2, 1.21),
        (7, 9.0, 0.99),
    ] {
        let with = |value: f64| {
            let point = [&home[..place], &[value], &home[place + 1..]].concat();
            Situation { scalars: point[6..].into(), ..at(&point[..6]) }
        };
        assert!(ensured.admits(&with(covered)) && !ensured.admits(&with(beyond)), "{place}");
        // With no `ensures`, a chain of certificates may start anywhere.
        assert_eq!(plain.admits(&with(beyond)), beyond.is_finite(), "{place}");
    }
}

#[test]
fn no_error_hides_a_start_that_the_proof_does_not_cover() {
    let drift = "input = [u in -1..=1], h = 1 - x, ensures = [1.05 - x], gamma = 1, period = 0.01";
    let state = "state = [x in -1..=1, z in 0..=0.5], dynamics = [u + z, 0], state_error = [0, 0.2]";
    let parameter = "state = [x in -1..=1], parameters = [z in 0..=0.5], dynamics = [u + z]";
    for (keys, edge) in [
        (state.into(), 0.5),
        (format!("{state}, assume = [z]"), 0.7),
        (format!("{parameter}, parameter_error = [z = 0.1]"), 0.4),
        (format!("{parameter}, parameter_error = [z = 0.2]"), 0.7),
    ] {
        let filter = compiled(&format!("{drift}, {keys}")).interpreter();
        let admits = |z: f64| match keys.contains("parameters") {
            true => filter.admits(&Situation { scalars: vec![z], ..at(&[0.0]) }),
            false => filter.admits(&at(&[0.0, z])),
        };
        assert!(admits(edge - 1e-3) && !admits(edge + 1e-3), "{keys}");
    }
}
