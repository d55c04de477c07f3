//! How joints move, and their limits.

use cbf_robot::{Imported, Input};
use fastrand::Rng;

use crate::{
    BOX, LIMIT, assert_noted, assert_refused, case, case_text, evaluator, evaluator_of, import, joint, link, robot,
    two_links,
};

/// Both links have mass 2 with its centre 0.25 along them, and inertia 0.04 about that. A positive angle lowers a link.
#[test]
fn torques_move_a_double_pendulum_and_a_telescope_as_lagranges_equations_say() {
    let mut rng = Rng::with_seed(0);
    for (kind, axis) in [("continuous", "0 1 0"), ("prismatic", "1 0 0")] {
        let urdf = two_links(kind, &format!(r#"<axis xyz="{axis}"/>{LIMIT}<dynamics damping="0.3"/>"#));
        let evaluate = evaluator(&import(&urdf, &[], |options| options.input = Input::Torque).unwrap().model);
        for _ in 0..20 {
            let [q1, q2, v1, v2, u1, u2] = [(); 6].map(|()| 4.0 * rng.f64() - 2.0);
            let rates = evaluate(&[q1, q2, v1, v2], &[u1, u2], [0.0; 3]).0;
            let (a1, a2, own, reach) = (rates[2], rates[3], 0.04 + 2.0 * 0.25 * 0.25, 0.75 + q2);
            let torques = if kind == "prismatic" {
                let turning = (own + 0.04 + 2.0 * reach * reach) * a1 + 4.0 * reach * v1 * v2
                    - 9.81 * (0.5 + 2.0 * reach) * q1.cos();
                [turning, 2.0 * (a2 - reach * v1 * v1 - 9.81 * q1.sin())]
            } else {
                let (cos, sin, weight) = (0.25 * q2.cos(), 0.25 * q2.sin(), 9.81 * 0.5 * (q1 + q2).cos());
                let first = (2.0 * own + 0.5 + 2.0 * cos) * a1 + (own + cos) * a2 - sin * v2 * (2.0 * v1 + v2);
                [first - 9.81 * 1.5 * q1.cos() - weight, (own + cos) * a1 + own * a2 + sin * v1 * v1 - weight]
            };
            assert!(
                (torques[0] - u1).abs() + (torques[1] + 0.3 * v2 - u2).abs() < 1e-6,
                "{kind}: {torques:?} for {u1}, {u2}"
            );
        }
    }
}

#[test]
fn a_joint_that_mimics_or_is_locked_takes_its_link_along() {
    let axis = format!(r#"<axis xyz="0 1 0"/>{LIMIT}"#);
    let mimic =
        import(two_links("revolute", &format!(r#"{axis}<mimic joint="j" multiplier="2" offset="0.1"/>"#)), &[], |_| ());
    let locked = import(two_links("revolute", &axis), &[], |options| options.locked = vec![("k".into(), 1.1)]);
    for imported in [mimic, locked] {
        let (evaluate, angle) = (evaluator(&imported.unwrap().model), 0.5_f64);
        let tip = |bend: f64| {
            [0.5 * (angle.cos() + (angle + bend).cos()), 0.0, 1.0 - 0.5 * (angle.sin() + (angle + bend).sin())]
        };
        assert!(evaluate(&[angle], &[0.0], tip(1.1)).1 < 0.0 && evaluate(&[angle], &[0.0], tip(-1.1)).1 > 0.1);
    }
}

/// The ends of the range of a state or an input.
fn range(imported: &Imported, name: &str) -> [f64; 2] {
    let rest = imported.model.split_once(&format!("{name} in ")).unwrap().1;
    let (lo, hi) = rest.split([',', ']']).next().unwrap().split_once("..=").unwrap();
    [lo, hi].map(|end| end.parse().unwrap())
}

fn with_input(urdf: impl AsRef<[u8]>, input: Input) -> Imported {
    import(urdf, &[], |options| options.input = input).unwrap()
}

#[test]
fn the_limits_of_a_joint_that_mimics_hold() {
    let urdf = case_text("mimic_limits.urdf");
    for urdf in [urdf.replacen("revolute", "continuous", 1), urdf] {
        let imported = with_input(&urdf, Input::Velocity);
        assert_eq!([range(&imported, "q1"), range(&imported, "u1")], [[-0.25, 0.25], [-0.5, 0.5]]);
        assert_eq!(evaluator_of("high", &imported.model)(&[0.25], &[0.0], [0.0; 3]).1, 0.0);
        assert_noted(&imported, &["\"lead\" is narrowed", "\"follower\""]);
        assert_eq!(
            evaluator_of("forth", &with_input(&urdf, Input::Acceleration).model)(&[0.0, 0.5], &[0.0], [0.0; 3]).1,
            0.0
        );
    }
}

#[test]
fn a_chain_of_mimics_admits_just_what_keeps_each_joint_within_its_limits() {
    let mut rng = Rng::with_seed(0);
    for _ in 0..12 {
        let mut draw = |lo: f64, hi: f64| lo + (hi - lo) * rng.f64();
        // Each has a multiplier and an offset on the one before, a range, and limits on speed and acceleration.
        let mut chain = [(); 3].map(|()| {
            let multiplier = draw(0.3, 2.0) * draw(-1.0, 1.0).signum();
            [multiplier, draw(-0.1, 0.1), draw(-2.0, -0.4), draw(0.4, 2.0), draw(1.0, 3.0), draw(2.0, 9.0)]
        });
        chain[0][..2].copy_from_slice(&[1.0, 0.0]);
        let mut parts = Vec::new();
        for (index, [multiplier, offset, lo, hi, speed, acceleration]) in chain.iter().enumerate() {
            let mut rest =
                format!(r#"<limit lower="{lo}" upper="{hi}" velocity="{speed}" acceleration="{acceleration}"/>"#);
            if index > 0 {
                rest += &format!(r#"<mimic joint="j{}" multiplier="{multiplier}" offset="{offset}"/>"#, index - 1);
            }
            let (name, kind) = (format!("l{index}"), ["revolute", "prismatic"][index % 2]);
            parts.extend([link(&name, BOX), joint(&format!("j{index}"), kind, ["base", &name], &rest)]);
        }
        rng.shuffle(&mut parts);
        let imported = with_input(robot(&parts), Input::Acceleration);
        let holds = |name: &str, mut value: f64| {
            chain.iter().all(|&[multiplier, offset, lo, hi, speed, acceleration]| {
                value = multiplier * value + if name == "q1" { offset } else { 0.0 };
                match name {
                    "q1" => (lo - 1e-9..=hi + 1e-9).contains(&value),
                    _ => value.abs() <= 1e-9 + if name == "v1" { speed } else { acceleration },
                }
            })
        };
        for name in ["q1", "v1", "u1"] {
            let [lo, hi] = range(&imported, name);
            assert!(
                holds(name, lo) && holds(name, hi) && !holds(name, lo - 1e-6) && !holds(name, hi + 1e-6),
                "{chain:?}"
            );
        }
    }
}

#[test]
fn limits_that_contradict_the_leaders_are_named() {
    // As on the PR2, both open from 0 and one of them turns the other way.
    let opposed = case_text("mimic_limits.urdf").replace("\"-1\"", "\"0\"").replace("\"-0.5\"", "\"0\"");
    for mimic in [r#"multiplier="-1""#, r#"offset="3""#] {
        let imported = with_input(opposed.replace(r#"multiplier="2""#, mimic), Input::Velocity);
        assert_noted(&imported, &["\"follower\" contradict the range of \"lead\"", "not kept"]);
        assert_eq!([range(&imported, "q1"), range(&imported, "u1")], [[0.0, 1.0], [-1.0, 1.0]]);
    }
    let constant = opposed.replace(r#"multiplier="2""#, r#"multiplier="0" offset="0.7""#);
    assert_noted(&with_input(constant, Input::Velocity), &["held outside their limits: \"follower\""]);
    let locked = import(two_links("revolute", LIMIT), &[], |options| options.locked = vec![("k".into(), 2.5)]);
    assert_noted(&locked.unwrap(), &["held outside their limits: \"k\""]);
    let pinned = two_links("prismatic", r#"<limit lower="0.5" upper="0.5"/><limit upper="0.5" lower="0.5"/>"#);
    assert_refused(import(&pinned, &[], |_| ()), &["--lock k=0.5"]);
    let hold = |options: &mut cbf_robot::Options| options.locked = vec![("k".into(), 0.0)];
    assert_noted(&import(&pinned, &[], hold).unwrap(), &["held outside their limits: \"k\""]);
    let follower = two_links("revolute", &format!(r#"{LIMIT}<mimic joint="j"/>"#));
    assert_noted(&import(follower, &[], hold).unwrap(), &["no longer mimics \"j\""]);
}

#[test]
fn soft_limits_are_kept() {
    let urdf = case_text("soft.urdf");
    let cases = [
        (urdf.clone(), [-0.5, 0.5]),
        (urdf.replace(r#"soft_lower_limit="-0.5""#, ""), [-1.0, 0.5]),
        (urdf.replace(r#""0.5""#, r#""7""#), [-0.5, 1.0]),
    ];
    for (urdf, ends) in cases {
        let imported = with_input(urdf, Input::Torque);
        assert_eq!(range(&imported, "q1"), ends);
        assert_noted(&imported, &["soft limits narrow", "\"j1\""]);
        assert_noted(&imported, &["k_position and k_velocity", "not kept for \"j1\""]);
    }
    let zeros = with_input(urdf.replace("-0.5", "0").replace("\"0.5", "\"0"), Input::Velocity);
    assert_eq!(range(&zeros, "q1"), [-1.0, 1.0]);
    assert_noted(&zeros, &["soft limits 0 and 0 of the joint \"j1\" contradict"]);
    let follower =
        case_text("mimic_limits.urdf").replace("<mimic", r#"<safety_controller soft_upper_limit="0.2"/><mimic"#);
    assert_eq!(range(&with_input(follower, Input::Velocity), "q1"), [-0.25, 0.1]);
}

#[test]
fn every_other_limit_is_kept_or_named() {
    let urdf = case_text("decel.urdf");
    for urdf in [urdf.replace(r#" version="1.2""#, ""), urdf.replace(r#"acceleration="10""#, ""), urdf.clone()] {
        let imported = with_input(&urdf, Input::Acceleration);
        assert_eq!(range(&imported, "u1"), [-1.0, 1.0]);
        assert_noted(&imported, &["jerk is not kept for \"j1\""]);
        assert_noted(&imported, &["effort are not kept"]);
        for input in [Input::Velocity, Input::Torque] {
            assert_noted(&with_input(&urdf, input), &["deceleration are not kept for \"j1\""]);
        }
    }
    assert_noted(&with_input(case("drake_undeclared.urdf"), Input::Acceleration), &["skipped", "drake:acceleration"]);
    assert_noted(&with_input(two_links("continuous", LIMIT), Input::Velocity), &["continuous", "not kept for \"k\""]);
    assert_refused(import(urdf.replace(r#"lower="-1""#, ""), &[], |_| ()), &["\"j1\" is limited on one side only"]);
    let endless = urdf.replace(r#"lower="-1" upper="1""#, r#"lower="-1.79769e+308" upper="inf""#);
    assert!(with_input(endless, Input::Velocity).model.contains("q1 in -pi..=pi"));
    let negative = urdf.replace(r#"deceleration="1""#, r#"deceleration="-1""#);
    assert_refused(import(negative, &[], |_| ()), &["<limit> on line 4 has a negative `deceleration`"]);
}
