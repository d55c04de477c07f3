//! The filters of imported robots. cbf-robot's own tests have the reading of files, and tests/robots the real arms.

use cbf_robot::{Imported, Input, Options};
use cbf_runtime::Status;
use cbf_tests::judge::compiled;
use cbf_tests::models::LARGE;

use crate::{at, study};

fn import(urdf: &str, adjust: impl FnOnce(&mut Options)) -> Imported {
    let (file, mut options) = (tempfile::NamedTempFile::new().unwrap(), Options::default());
    std::fs::write(&file, urdf).unwrap();
    adjust(&mut options);
    cbf_robot::import(file.path(), &options).unwrap()
}

#[test]
fn each_kind_of_input_is_certified_through_its_own_scenario() {
    let link = |name: &str, parent: &str, [origin, axis]: [&str; 2]| {
        format!(
            r#"<link name="{name}"><collision><origin xyz="0.3 0 0"/><geometry><box size="0.4 0.1 0.06"/></geometry></collision>
            <inertial><origin xyz="0.25 0 0"/><mass value="2"/><inertia ixx="0.01" iyy="0.04" izz="0.04" ixy="0" ixz="0" iyz="0"/></inertial></link>
            <joint name="{name}" type="revolute"><parent link="{parent}"/><child link="{name}"/><origin xyz="{origin}"/><axis xyz="{axis}"/>
            <limit lower="-2" upper="2" velocity="1" effort="50"/></joint>"#
        )
    };
    let links = link("a", "base", ["0 0 1", "0 1 0"]) + &link("b", "a", ["0.5 0 0", "0 0 1"]);
    let urdf = format!(r#"<robot name="test"><link name="base"/>{links}</robot>"#);
    for input in [Input::Velocity, Input::Acceleration, Input::Torque] {
        let model = import(&urdf, |options| options.input = input).model;
        let study = study(&cbf_tests::judge::with(&model, "period", "0.005"));
        assert!(study.is_proved() && study.runs[0].summary.least_h < 0.0, "{input:?}: {:?}", study.verdict());
    }
}

#[test]
fn the_gallerys_arm_is_what_its_urdf_gives_and_can_keep_clear_of_itself() {
    let urdf = include_str!("../../examples/gallery/arm.urdf");
    let frames = |model: &str| model.lines().filter(|line| line.starts_with("    R")).collect::<String>();
    let imported = import(urdf, |options| (options.self_collision, options.balls) = (true, 0));
    assert_eq!(frames(&imported.model), frames(LARGE[0].1));
    let model = compiled(&imported.model);
    let (filter, mut state) = (model.interpreter(), model.description().scenario.start.clone().unwrap());
    assert!(filter.admits(&at(&state)));
    // Folding the elbow and the wrist brings the hand to the upper arm.
    let mut pairs = 0;
    for _ in 0..1500 {
        let answer = filter.filter(&at(&state), &[0.0, 0.0, 0.0, -2.0, 0.0, -1.0, 0.0]);
        assert_eq!(answer.status, Status::Certified);
        state.iter_mut().zip(answer.input).for_each(|(angle, speed)| *angle += 0.001 * speed);
        pairs += model
            .description()
            .place_names
            .iter()
            .zip(answer.active)
            .filter(|own| own.1 && own.0.starts_with("apart"))
            .count();
    }
    assert!(pairs > 100, "{pairs}");
}

#[test]
fn a_joint_that_is_driven_on_stops_at_its_followers_limit_and_before_a_wall_on_its_base() {
    // The follower's limit of 0.5 is at 0.25, and the arm touches the wall at 1.40.
    let cases = [
        (include_str!("../../cbf-robot/tests/cases/mimic_limits.urdf"), 0.5, 0.24..0.25),
        (include_str!("../../cbf-robot/tests/cases/wall_on_base.urdf"), 1.0, 1.0..1.40),
    ];
    for (urdf, fastest, end) in cases {
        let model = compiled(&import(urdf, |options| (options.self_collision, options.balls) = (true, 0)).model);
        let (filter, mut angle) = (model.interpreter(), 0.0);
        for _ in 0..2500 {
            let answer = filter.filter(&at(&[angle]), &[2.0]);
            assert!(answer.status == Status::Certified && answer.input[0] <= fastest);
            angle += 0.001 * answer.input[0];
        }
        assert!(end.contains(&angle), "{angle}");
    }
}
