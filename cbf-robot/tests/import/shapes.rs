//! The spheres, and which of them are kept apart.

use std::f64::consts::TAU;

use cbf_codegen::host::CompiledModel;
use fastrand::Rng;

use crate::{BOX, assert_noted, case_text, evaluator, evaluator_of, import, joint, lever};

/// `point` draws a point of the lever's shape, in the shape's frame.
#[track_caller]
fn assert_covered(shape: &str, files: &[(&str, &[u8])], point: impl Fn(&mut Rng) -> [f64; 3]) {
    for spheres in [1, 5] {
        let imported = import(lever(shape), files, |options| options.spheres = Some(spheres)).unwrap();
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

#[test]
fn a_barrier_that_no_input_reaches_is_left_out_with_a_note() {
    let imported = import(lever(BOX).replace("0 1 0", "0 0 1"), &[], |_| ()).unwrap();
    assert!(imported.notes.iter().any(|note| note.contains("floor has no barrier") && note.contains("\"a\"")));
    assert!(
        CompiledModel::new(&imported.model)
            .unwrap()
            .description()
            .place_names
            .iter()
            .all(|name| !name.starts_with("floor"))
    );
}

#[test]
fn every_shape_of_one_collision_is_covered() {
    let together = case_text("two_shapes.urdf");
    for urdf in [together.replace("<sphere", "</geometry><geometry><sphere"), together] {
        let evaluate = evaluator(&import(urdf, &[], |_| ()).unwrap().model);
        assert!(evaluate(&[0.0], &[0.0], [0.3, 0.0, 2.0]).1 <= 0.0);
    }
}

#[test]
fn a_link_is_kept_from_all_that_is_only_fixed_to_its_neighbour() {
    let wall = case_text("wall_on_base.urdf");
    let hub = r#"<collision><origin xyz="0 0 1"/><geometry><sphere radius="0.15"/></geometry></collision>"#;
    let with_hub = wall.replace(r#"<link name="base"/>"#, &format!(r#"<link name="base">{hub}</link>"#));
    let add = |urdf: &str, more: &str| urdf.replace("</robot>", &format!("{more}</robot>"));
    let on_turntable = add(
        &with_hub,
        r#"<link name="ground"/><joint name="turn" type="continuous"><parent link="ground"/><child link="base"/><axis xyz="0 0 1"/></joint>"#,
    );
    // The wall is the base itself, and the arm is a tool on the link that shares the joint.
    let tool = add(
        &wall.replace(r#"<parent link="base"/><child link="arm"/>"#, r#"<parent link="wall"/><child link="flange"/>"#),
        r#"<link name="flange"/><joint name="bolts" type="fixed"><parent link="flange"/><child link="arm"/></joint>"#,
    );
    // Three more things are fixed to the base, around the arm and out of its reach.
    let post = |place: &str| {
        let shape = format!(r#"<origin xyz="{place}"/><geometry><box size="0.1 0.1 0.6"/></geometry>"#);
        format!(r#"<link name="{place}"><collision>{shape}</collision></link>"#)
            + &joint(place, "fixed", ["base", place], "")
    };
    let crowded = add(&with_hub, &["1.3 0 1", "-1.3 0 1", "0 -1.3 1"].map(post).concat());
    for (urdf, before) in [(&wall, 0), (&crowded, 0), (&with_hub, 0), (&on_turntable, 1), (&tool, 0)] {
        let imported = import(urdf, &[], |options| options.self_collision = true).unwrap();
        let evaluate = evaluator_of("apart", &imported.model);
        for angle in (-300..=300).map(|step| f64::from(step) / 100.0) {
            let gap = evaluate(&[vec![0.4; before], vec![angle]].concat(), &[0.0; 2], [0.0; 3]).1;
            // The wall's corners, in the arm's frame.
            let mut corners = [-0.05, 0.05].into_iter().flat_map(|x| [0.45, 0.55].map(|y| (x, y)));
            let straddles = corners.any(|(x, y)| {
                let (along, across) = (x * angle.cos() + y * angle.sin(), y * angle.cos() - x * angle.sin());
                (0.1..=0.7).contains(&along) && across.abs() <= 0.05
            });
            assert!(
                if straddles { gap < 0.0 } else { gap > 0.0 || (angle - 1.57).abs() < 0.6 },
                "{gap} at {angle}: {urdf}"
            );
        }
    }
    let neighbours =
        wall.replace(r#"<parent link="base"/><child link="arm"/>"#, r#"<parent link="wall"/><child link="arm"/>"#);
    assert!(!import(neighbours, &[], |options| options.self_collision = true).unwrap().model.contains("centres[j]"));
    let drawn = import(wall.replacen("collision>", "visual>", 2), &[], |options| options.self_collision = true);
    assert_noted(&drawn.unwrap(), &["\"wall\" is drawn but has no collision geometry"]);
}
