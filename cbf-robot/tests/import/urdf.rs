//! URDF files as people write and save them.

use std::f64::consts::FRAC_PI_2;

use cbf_robot::Input;
use fastrand::Rng;

use crate::{
    BOX, LIMIT, assert_noted, assert_refused, case, case_text, evaluator, import, joint, lever, link, robot, source,
    two_links, utf16,
};

#[test]
fn what_ros_loads_gives_the_model_of_a_clean_file() {
    let clean = case_text("comment_dashes.urdf").replace("<!-- ---- arm ---- -->", "");
    let model = |urdf: &str| source(&import(urdf, &[], |_| ()).unwrap());
    let (expected, names) = (
        model(&clean),
        "vis_inertial_vis gazebo_prefix drake_undeclared comment_dashes two_dynamics fixed_badaxis empty_visual",
    );
    for name in names.split(' ') {
        assert_eq!(model(&case_text(&format!("{name}.urdf"))), expected, "{name}");
    }
    let others = [
        case_text("empty_rpy.urdf").replace("0.1 0.1", "0.05 0.05"),
        clean.replace("0.3 0 0", "\t+3E-1\r\n  0. .0 ").replace("\"-1\"", "' -1 '"),
        clean.replace("<mass value=\"1\"/>", "").replace("</robot>", "<gazebo>R&D</gazebo></robot>\0"),
        clean.replace("<axis", "<origin xyz=\"0 0 1\"/><axis"),
        clean.replace('<', "<u:").replace("<u:/", "</u:"),
        format!("\n<?xml version='1.0'?><!DOCTYPE robot><!-- a -->{clean}"),
    ];
    others.iter().for_each(|urdf| assert_eq!(model(urdf), expected, "{urdf}"));
    let torques = import(case("two_dynamics.urdf"), &[], |options| options.input = Input::Torque);
    assert_refused(torques, &["<dynamics> on line 4 is the second"]);
}

#[test]
fn a_file_is_read_in_its_declared_encoding() {
    let latin = case("latin1.urdf");
    let text: String = latin.iter().copied().map(char::from).collect();
    let name = text.split('"').find(|word| word.starts_with("Schulter")).unwrap();
    let declaring = |label: &str| text.replace("ISO-8859-1", label);
    let japanese = encoding_rs::SHIFT_JIS.encode(&declaring("Shift_JIS").replace(name, "表肩")).0.into_owned();
    let files = [
        (latin.clone(), name),
        (japanese, "表肩"),
        (format!("\u{feff}{}", declaring("utf-8")).into(), name),
        (utf16(&declaring("UTF-16"), u16::to_be_bytes), name),
        // PowerShell writes the first of these, and .NET the second.
        (utf16(&declaring("utf-8"), u16::to_le_bytes), name),
        (declaring("utf-16").into(), name),
    ];
    for (bytes, name) in files {
        let imported = import(bytes, &[], |options| options.locked = vec![(name.into(), 0.0)]).unwrap();
        assert!(imported.model.contains("q1 in") && !imported.model.contains("q2 in"));
    }
    let undeclared = &latin[text.find("<robot").unwrap()..];
    assert_refused(import(undeclared, &[], |_| ()), &["line 5 is not valid UTF-8"]);
}

#[test]
fn whatever_is_skipped_is_named_with_its_line() {
    assert_noted(&import(case("misspelt_origin.urdf"), &[], |_| ()).unwrap(), &["<orgin> in <joint> on line 5"]);
    let urdf = two_links("revolute", LIMIT);
    let slips = [
        ("<origin xyz=\"0.3", "<origin xzy=\"0.3", "the attribute \"xzy\" in <origin> on line 1 and 1 more"),
        ("<origin xyz=\"0.5", "origin xyz=\"0.5", "0.5 0 0\\\"/>\" in <joint> on line 3"),
        ("velocity=", "Velocity=", "\"Velocity\" in <limit> on line 2"),
        ("<inertial>", "<colision/><inertial>", "<colision> in <link> on line 2"),
        ("</robot>", "\n\n<ros2_control/></robot>", "<ros2_control> in <robot> on line 5"),
    ];
    for (right, wrong, note) in slips {
        assert_noted(&import(urdf.replace(right, wrong), &[], |_| ()).unwrap(), &["skipped", note]);
    }
    assert!(import(urdf, &[], |_| ()).unwrap().notes.iter().all(|note| !note.contains("skipped")));
}

#[test]
fn a_rotation_is_exact_however_it_is_written() {
    let urdf = case_text("near_vertical.urdf");
    let written = urdf.split('"').find(|word| word.starts_with("0.0 0.705")).unwrap();
    // The link is a ball of radius 0.05, which one sphere fits to within 2 mm.
    let check = |urdf: &str, centre: [f64; 3]| {
        let imported = import(urdf, &[], |options| options.spheres = Some(1)).unwrap();
        let depth = evaluator(&imported.model)(&[0.0], &[0.0], [centre[0], centre[1], centre[2] + 2.0]).1;
        let radius: f64 = imported.model.split("radii = [").nth(1).unwrap().split(']').next().unwrap().parse().unwrap();
        assert!(depth <= -0.05 && depth + radius < 1e-3, "{depth} in {radius}: {urdf}");
        imported
    };
    let pitch = 2.0 * 0.705_624_270_431_720_7_f64.asin();
    check(&urdf, [pitch.sin(), 0.0, pitch.cos()]);
    let unversioned = check(&urdf.replace(r#" version="1.1""#, ""), [pitch.sin(), 0.0, pitch.cos()]);
    assert_noted(&unversioned, &["`quat_xyzw`, as on line 2, is applied"]);
    let mut rng = Rng::with_seed(0);
    for pitch in [FRAC_PI_2, -FRAC_PI_2, FRAC_PI_2 - 0.004, 0.004 - FRAC_PI_2, 0.3, 2.5] {
        let [roll, yaw, scale] = [(); 3].map(|()| 6.0 * rng.f64() - 3.0);
        let [(sr, cr), (sp, cp), (sy, cy)] = [roll, pitch, yaw].map(f64::sin_cos);
        let centre = [cy * sp * cr + sy * sr, sy * sp * cr - cy * sr, cp * cr];
        check(&urdf.replace("quat_xyzw", "rpy").replace(written, &format!("{roll} {pitch} {yaw}")), centre);
        let [(sr, cr), (sp, cp), (sy, cy)] = [roll, pitch, yaw].map(|angle| (angle / 2.0).sin_cos());
        let parts = [
            sr * cp * cy - cr * sp * sy,
            cr * sp * cy + sr * cp * sy,
            cr * cp * sy - sr * sp * cy,
            cr * cp * cy + sr * sp * sy,
        ];
        check(&urdf.replace(written, &parts.map(|part| (scale * part).to_string()).join(" ")), centre);
    }
}

#[test]
#[cfg(unix)]
fn a_file_that_may_never_end_is_not_opened() {
    let folder = tempfile::tempdir().unwrap();
    let [pipe, large] = ["pipe.stl", "large.stl"].map(|name| folder.path().join(name));
    assert!(std::process::Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    std::fs::File::create(&large).unwrap().set_len((128 << 20) + 1).unwrap();
    for (path, cause) in
        [(pipe, "not a regular file"), ("/dev/zero".into(), "not a regular file"), (large, "larger than the limit")]
    {
        assert_refused(cbf_robot::import(&path, &Default::default()).map_err(|error| error.to_string()), &[cause]);
        assert_refused(
            import(lever(&format!("<mesh filename='{}'/>", path.display())), &[], |_| ()),
            &["the mesh", cause],
        );
    }
}

#[test]
fn names_from_the_file_stay_text() {
    let name = "x&#10;period = 9, &#13;*/ ``` \u{2028}\u{202e} &quot;]";
    let urdf = lever(BOX).replace("\"a\"", &format!("\"{name}\"")).replace("\"j\"", &format!("\"{name}\""));
    let [plain, odd] = [lever(BOX), urdf].map(|urdf| source(&import(urdf, &[], |_| ()).unwrap()));
    assert_eq!(plain, odd);
}

#[test]
fn each_refusal_names_its_cause() {
    let closed = lever(BOX).replace("</robot>", &format!("{}</robot>", joint("k", "fixed", ["base", "a"], "")));
    let ring = robot(&[
        link("a", BOX),
        link("b", BOX),
        joint("j", "fixed", ["a", "b"], ""),
        joint("k", "fixed", ["b", "a"], ""),
    ]);
    let cases = [
        (lever(BOX).replace("<link", "<xacro:include filename='a'/><link"), "is xacro"),
        (lever(r#"<sphere radius="${size}"/>"#), "is xacro"),
        (lever(r#"<mesh filename="gone.stl"/>"#), "the mesh \"gone.stl\" cannot be read"),
        (lever(r#"<mesh filename="robot.urdf"/>"#), "not STL, OBJ or COLLADA"),
        (lever(r#"<mesh filename="."/>"#), "a folder"),
        (lever(r#"<sphere radius="nan"/>"#), "not a number"),
        (closed, "closed chain"),
        (ring, "closed chain"),
        (two_links("floating", ""), "\"k\" is floating"),
        (
            two_links("revolute", r#"<limit lower="1" upper="1" velocity="1" effort="1"/>"#),
            "no room between its limits",
        ),
        (two_links("revolute", &format!(r#"<axis xyz="0 0 0"/>{LIMIT}"#)), "axis of length 0"),
        (two_links("revolute", &format!(r#"{LIMIT}<mimic joint="k"/>"#)), "mimics itself"),
        (lever(BOX).replace("<child link=\"a", "<child link=\"z"), "not in the file"),
        (robot(&[link("a", BOX)]), "no joints connect"),
        (robot(&[]), "no joint that moves"),
        (lever(BOX).replace("</robot>", ""), "ends before"),
        (lever(BOX).replace("</link>", "</lnk>"), "line 2 is not well-formed"),
        ("<sdf/>".into(), "root element is \"sdf\""),
        (String::new(), "no XML"),
        (format!("<!DOCTYPE robot [<!ENTITY a 'b'>]>{}", robot(&[])), "entities"),
        (robot(&["<a>".repeat(100_000)]), "nested deeper"),
        (lever(BOX) + "<link name='late'/>", "<link> on line 2 comes after the end of <robot>"),
        (lever(""), "<collision> on line 1 has no <geometry> with a shape"),
        (lever(&format!("{BOX}<cone radius='1'/>")), "<cone> on line 1 is not a box"),
        (lever("<box size='1 1'/>"), "<box> on line 1 needs 3 numbers for `size`"),
        (lever("<box size='1 1 x 1'/>"), "<box> on line 1 has \"x\", which is not a number"),
        (lever("<sphere radius='0,1'/>"), "write a decimal point"),
        (lever("<sphere radius='-1'/>"), "negative radius"),
        (lever("<sphere radius='1' radius='2'/>"), "<sphere> on line 1 is not well-formed"),
        (lever("<cylinder radius='1'/>"), "<cylinder> on line 1 has no `length`"),
        (two_links("hinge", LIMIT), "<joint> on line 3 has the unknown type \"hinge\""),
        (two_links("revolute", &format!("{LIMIT}<axis/>")), "<axis> on line 3 has no `xyz`"),
        (
            two_links("revolute", &format!("{LIMIT}\n<limit upper='1'/>")),
            "<limit> on line 4 is the second in its <joint>",
        ),
        (two_links("fixed", "<origin xyz='1 0 0'/>"), "<origin> on line 3 is the second"),
        (lever(BOX).replace("xyz=\"0 0 1\"", "rpy='0 0 1' quat_xyzw='0 0 0 1'"), "both `rpy` and `quat_xyzw`"),
        (lever(BOX).replace("xyz=\"0 0 1\"", "quat_xyzw='0 0 0 0'"), "cannot be scaled to length 1"),
        (robot(&[" ".repeat(5 << 20)]), "larger than the limit"),
        (robot(&(0..2000).map(|index| format!("<link name='{index}'/>")).collect::<Vec<_>>()), "limit of 1000 links"),
    ];
    for (urdf, cause) in cases {
        assert_refused(import(urdf, &[], |_| ()), &["robot.urdf", cause]);
    }
    let weightless = lever(BOX).replace("\"2\"/><inertia ixx=\"0.01\" iyy=\"0.04", "\"0\"/><inertia ixx=\"0\" iyy=\"0");
    assert!(import(&weightless, &[], |options| options.input = Input::Torque).unwrap_err().contains("no inertia"));
    assert!(import(lever(BOX), &[], |options| options.balls = 3000).unwrap_err().contains("9005 barriers"));
    assert!(
        import(lever(BOX), &[], |options| options.locked = vec![("z".into(), 0.0)]).unwrap_err().contains("are \"j\"")
    );
}
