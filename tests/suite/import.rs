//! From URDF files that are written here to models. tests/robots has the real arms.

use std::f64::consts::TAU;
use std::fs;

use cbf_codegen::host::Symbol;
use cbf_robot::{Imported, Input, Options};
use cbf_runtime::Status;
use cbf_tests::judge::compiled;
use cbf_tests::models::LARGE;
use fastrand::Rng;

use crate::{at, study};

const LIMIT: &str = r#"<limit lower="-2" upper="2" velocity="1" effort="50"/>"#;
const BOX: &str = r#"<box size="0.4 0.1 0.06"/>"#;

fn link(name: &str, shape: &str) -> String {
    format!(
        r#"<link name="{name}"><collision><origin xyz="0.3 0 0"/><geometry>{shape}</geometry></collision>
        <inertial><origin xyz="0.25 0 0"/><mass value="2"/><inertia ixx="0.01" iyy="0.04" izz="0.04" ixy="0" ixz="0" iyz="0"/></inertial></link>"#
    )
}

fn joint(name: &str, kind: &str, [parent, child]: [&str; 2], rest: &str) -> String {
    format!(r#"<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>{rest}</joint>"#)
}

fn robot(parts: &[String]) -> String {
    format!(r#"<?xml version="1.0"?><robot name="test"><link name="base"/>{}</robot>"#, parts.concat())
}

/// One link with this shape, which turns about y at a height of 1.
fn lever(shape: &str) -> String {
    robot(&[
        link("a", shape),
        joint("j", "revolute", ["base", "a"], &format!(r#"<origin xyz="0 0 1"/><axis xyz="0 1 0"/>{LIMIT}"#)),
    ])
}

/// The lever, with a second link beyond it.
fn two_links(kind: &str, rest: &str) -> String {
    lever(BOX).replace(
        "</robot>",
        &format!(
            r#"{}{}</robot>"#,
            link("b", BOX),
            joint("k", kind, ["a", "b"], &format!(r#"<origin xyz="0.5 0 0"/>{rest}"#))
        ),
    )
}

/// The file is pack/urdf/robot.urdf, and `files` are beside `pack`.
fn import(urdf: &str, files: &[(&str, &[u8])], adjust: impl FnOnce(&mut Options)) -> Result<Imported, String> {
    let (folder, mut options) = (tempfile::tempdir().unwrap(), Options::default());
    for (path, content) in files.iter().chain([&("pack/urdf/robot.urdf", urdf.as_bytes())]) {
        fs::create_dir_all(folder.path().join(path).parent().unwrap()).unwrap();
        fs::write(folder.path().join(path), content).unwrap();
    }
    adjust(&mut options);
    options.packages.iter_mut().for_each(|(_, path)| *path = folder.path().join(&*path));
    cbf_robot::import(&folder.path().join("pack/urdf/robot.urdf"), &options).map_err(|error| error.to_string())
}

/// At a state and an input: the rates, and how far a point is outside every sphere.
fn evaluator(model: &str) -> impl Fn(&[f64], &[f64], [f64; 3]) -> (Vec<f64>, f64) + use<> {
    let model = compiled(model);
    let balls = model.description().barriers.iter().zip(&model.terms().barriers).filter(|own| own.0.family.is_some());
    let [rates, gaps] =
        [model.terms().dynamics.clone(), balls.map(|own| own.1.h).collect()].map(|own| model.calculus().formulas(&own));
    move |state, input, point| {
        let value = |symbol| match symbol {
            Symbol::State(index) => state[index],
            Symbol::Input(index) => input[index],
            Symbol::Field(index) => point.get(index).copied().unwrap_or(0.0),
            _ => 0.0,
        };
        (rates.evaluate(value), gaps.evaluate(value).into_iter().fold(f64::MAX, f64::min))
    }
}

/// `point` draws a point of the lever's shape, in the shape's frame.
#[track_caller]
fn assert_covered(shape: &str, files: &[(&str, &[u8])], point: impl Fn(&mut Rng) -> [f64; 3]) {
    for spheres in [1, 5] {
        let imported = import(&lever(shape), files, |options| options.spheres = Some(spheres)).unwrap();
        let (evaluate, mut rng) = (evaluator(&imported.model), Rng::with_seed(0));
        let gaps =
            (0..4000).map(|_| point(&mut rng)).map(|[x, y, z]| evaluate(&[0.0], &[0.0], [x + 0.3, y, z + 1.0]).1);
        let worst = gaps.fold(f64::MIN, f64::max);
        assert!((-0.01..=0.0).contains(&worst), "{shape} is {worst} outside {spheres} spheres");
    }
}

/// A number from −1 to 1 that is often one of those.
fn edgy(rng: &mut Rng) -> f64 {
    (3.0 * rng.f64() - 1.5).clamp(-1.0, 1.0)
}

fn on_sphere(rng: &mut Rng, radius: f64) -> [f64; 3] {
    let (height, angle) = (2.0 * rng.f64() - 1.0, TAU * rng.f64());
    let width = (1.0 - height * height).sqrt();
    [width * angle.cos(), width * angle.sin(), height].map(|part| radius * part)
}

#[test]
fn spheres_contain_every_kind_of_shape_closely() {
    assert_covered(BOX, &[], |rng| [0.2, 0.05, 0.03].map(|half| half * edgy(rng)));
    assert_covered(r#"<sphere radius="0.1"/>"#, &[], |rng| on_sphere(rng, 0.1));
    assert_covered(r#"<cylinder radius="0.05" length="0.5"/>"#, &[], |rng| {
        let angle = TAU * rng.f64();
        [0.05 * angle.cos(), 0.05 * angle.sin(), 0.25 * edgy(rng)]
    });
    assert_covered(r#"<capsule radius="0.05" length="0.3"/>"#, &[], |rng| {
        let [x, y, z] = on_sphere(rng, 0.05);
        [x, y, z + 0.15 * edgy(rng)]
    });
}

#[test]
fn spheres_contain_a_mesh_of_every_format_between_its_vertices_too() {
    let triangle = |rng: &mut Rng| {
        let (along, across) = (edgy(rng).abs(), edgy(rng).abs());
        [0.4 * along, 0.2 * across * (1.0 - along), 0.0]
    };
    let text = "solid t\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 400 0 0\nvertex 0 200 0\nendloop\nendfacet\nendsolid t\n";
    let numbers = [0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 400.0, 0.0, 0.0, 0.0, 200.0, 0.0].map(f32::to_le_bytes);
    let binary =
        [format!("{:80}", "solid, says this binary file").as_bytes(), &[1, 0, 0, 0], numbers.as_flattened(), &[0, 0]]
            .concat();
    let object = "mtllib missing.mtl\nv 0 0 0\nv 400 0 0\nv 0 200 0\nf 1 2 3\n";
    for (name, content) in [("t.stl", text.as_bytes()), ("t.STL", &binary), ("t.obj", object.as_bytes())] {
        let mesh = format!(r#"<mesh filename="package://pack/meshes/{name}" scale="0.001 0.001 0.001"/>"#);
        assert_covered(&mesh, &[(&format!("pack/meshes/{name}"), content)], triangle);
    }
    // One edge in centimetres, which the scene uses twice: as it is, and turned and then halved by the node above.
    let collada = r##"<COLLADA><asset><unit meter="0.01"/></asset><library_geometries><geometry id="g"><mesh>
        <source id="s"><float_array id="f">0 0 0 40 0 0</float_array><technique_common><accessor source="#f" stride="3"/></technique_common></source>
        <vertices><input semantic="POSITION" source="#s"/></vertices></mesh></geometry></library_geometries>
        <library_visual_scenes><visual_scene id="v"><node><instance_geometry url="#g"/></node>
        <node><scale>1 0.5 1</scale><node><rotate>0 0 1 90</rotate><instance_geometry url="#g"/></node></node></visual_scene></library_visual_scenes>
        <scene><instance_visual_scene url="#v"/></scene></COLLADA>"##;
    assert_covered(r#"<mesh filename="../t.dae"/>"#, &[("pack/t.dae", collada.as_bytes())], triangle);
}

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
    let mimic = import(
        &two_links("revolute", &format!(r#"{axis}<mimic joint="j" multiplier="2" offset="0.1"/>"#)),
        &[],
        |_| (),
    );
    let locked = import(&two_links("revolute", &axis), &[], |options| options.locked = vec![("k".into(), 1.1)]);
    for imported in [mimic, locked] {
        let (evaluate, angle) = (evaluator(&imported.unwrap().model), 0.5_f64);
        let tip = |bend: f64| {
            [0.5 * (angle.cos() + (angle + bend).cos()), 0.0, 1.0 - 0.5 * (angle.sin() + (angle + bend).sin())]
        };
        assert!(evaluate(&[angle], &[0.0], tip(1.1)).1 < 0.0 && evaluate(&[angle], &[0.0], tip(-1.1)).1 > 0.1);
    }
}

#[test]
fn each_kind_of_input_is_certified_through_its_own_scenario() {
    let urdf = two_links("revolute", &format!(r#"<axis xyz="0 0 1"/>{LIMIT}"#));
    for input in [Input::Velocity, Input::Acceleration, Input::Torque] {
        let model = import(&urdf, &[], |options| options.input = input).unwrap().model;
        let study = study(&cbf_tests::judge::with(&model, "period", "0.005"));
        assert!(study.is_proved() && study.runs[0].summary.least_h < 0.0, "{input:?}: {:?}", study.verdict());
    }
}

#[test]
fn the_gallerys_arm_is_what_its_urdf_gives_and_can_keep_clear_of_itself() {
    let urdf = include_str!("../../examples/gallery/arm.urdf");
    let frames = |model: &str| model.lines().filter(|line| line.starts_with("    R")).collect::<String>();
    let imported = import(urdf, &[], |options| (options.self_collision, options.balls) = (true, 0)).unwrap();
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
fn a_barrier_that_no_input_reaches_is_left_out_with_a_note() {
    let imported = import(&lever(BOX).replace("0 1 0", "0 0 1"), &[], |_| ()).unwrap();
    assert!(imported.notes.iter().any(|note| note.contains("floor has no barrier") && note.contains("\"a\"")));
    assert!(compiled(&imported.model).description().place_names.iter().all(|name| !name.starts_with("floor")));
}

#[test]
fn names_from_the_file_stay_text() {
    let name = "x&#10;period = 9, &#13;*/ ``` \u{2028}\u{202e} &quot;]";
    let urdf = lever(BOX).replace("\"a\"", &format!("\"{name}\"")).replace("\"j\"", &format!("\"{name}\""));
    let [plain, odd] = [lever(BOX), urdf]
        .map(|urdf| compiled(&import(&urdf, &[], |_| ()).unwrap().model).description().source.clone());
    assert_eq!(plain, odd);
}

#[test]
fn a_package_is_found_above_the_file_or_where_it_is_said_to_be() {
    let (urdf, mesh) =
        (lever(r#"<mesh filename="package://parts/t.obj"/>"#), &b"v 0 0 0\nv 0.1 0 0\nv 0 0.1 0\nf 1 2 3\n"[..]);
    let manifest = ("pack/package.xml", &b"<package><name>parts</name></package>"[..]);
    for files in [&[("parts/t.obj", mesh)][..], &[("share/parts/t.obj", mesh)], &[("pack/t.obj", mesh), manifest]] {
        import(&urdf, files, |_| ()).unwrap();
    }
    let elsewhere = [("else/t.obj", mesh)];
    assert!(import(&urdf, &elsewhere, |_| ()).unwrap_err().contains("--package parts=FOLDER"));
    import(&urdf, &elsewhere, |options| options.packages = vec![("parts".into(), "else".into())]).unwrap();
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
        (robot(&[" ".repeat(5 << 20)]), "larger than the limit"),
        (robot(&(0..2000).map(|index| format!("<link name='{index}'/>")).collect::<Vec<_>>()), "limit of 1000 links"),
    ];
    for (urdf, cause) in cases {
        let error = import(&urdf, &[], |_| ()).map(|own| own.model).unwrap_err();
        assert!(error.contains(cause), "{error} does not say {cause:?}");
    }
    let weightless = lever(BOX).replace("\"2\"/><inertia ixx=\"0.01\" iyy=\"0.04", "\"0\"/><inertia ixx=\"0\" iyy=\"0");
    assert!(import(&weightless, &[], |options| options.input = Input::Torque).unwrap_err().contains("no inertia"));
    assert!(import(&lever(BOX), &[], |options| options.balls = 3000).unwrap_err().contains("9005 barriers"));
    assert!(
        import(&lever(BOX), &[], |options| options.locked = vec![("z".into(), 0.0)]).unwrap_err().contains("are \"j\"")
    );
}
