//! A mesh is read whole or refused.

use cbf_robot::Imported;

use crate::{assert_noted, assert_refused, case, case_text, evaluator, import, lever, utf16};

pub fn import_mesh(name: &str, bytes: impl AsRef<[u8]>) -> Result<Imported, String> {
    import(lever(&format!("<mesh filename='{name}'/>")), &[(&format!("pack/urdf/{name}"), bytes.as_ref())], |_| ())
}

/// The spheres hold these corners and the lines between them, and the hull that is reported has about this volume.
#[track_caller]
pub fn assert_holds(name: &str, bytes: impl AsRef<[u8]>, corners: &[[f64; 3]], litres: f64) {
    let imported = import_mesh(name, bytes).unwrap();
    let evaluate = evaluator(&imported.model);
    for (first, second) in corners.iter().flat_map(|first| corners.iter().map(move |second| (first, second))) {
        let [x, y, z] = [0, 1, 2].map(|axis| (first[axis] + second[axis]) / 2.0);
        let gap = evaluate(&[0.0], &[0.0], [x + 0.3, y, z + 1.0]).1;
        assert!(gap <= 0.0, "{name} is {gap} outside at {x}, {y}, {z}");
    }
    let hull: f64 = imported.notes[0].split("shapes fill ").nth(1).unwrap().split(',').next().unwrap().parse().unwrap();
    assert!((hull - litres).abs() < 0.1 + 0.1 * litres, "{name} fills {hull} litres");
}

/// The corners of a bar along x, with a square section.
pub fn bar(ends: [f64; 2], half: f64) -> Vec<[f64; 3]> {
    (0..8).map(|bits| [ends[bits & 1], [-half, half][bits >> 1 & 1], [-half, half][bits >> 2]]).collect()
}

/// The mesh is the two cubes of ref.stl.
#[track_caller]
pub fn assert_whole(name: &str, bytes: impl AsRef<[u8]>) {
    assert_holds(name, bytes, &bar([0.05, 0.55], 0.05), 5.0);
}

#[test]
fn each_stored_mesh_is_read_whole_or_refused() {
    let stored = |name: &str| case(&format!("meshes/{name}"));
    let whole = "ref.stl upper.stl noname.stl utf8name.stl bom.stl binsolid_pad.stl \
        part_indent.obj mixed_obj.obj cont.obj trailcomment.obj dupid.dae dupid_scene.dae";
    whole.split(' ').for_each(|name| assert_whole(name, stored(name)));
    assert_holds(
        "two_parts.dae",
        stored("two_parts.dae"),
        &[bar([0.0, 0.1], 0.05), bar([0.1, 0.7], 0.025)].concat(),
        4.5,
    );
    let tetrahedron = [[0.0; 3], [0.0, 0.05, 0.0], [0.0, 0.0, 0.05], [0.8, 0.0, 0.0]];
    assert_holds("offset.dae", stored("offset.dae"), &tetrahedron, 0.33);
    let truncated = import_mesh("bin_trunc.stl", stored("bin_trunc.stl"));
    assert_refused(truncated, &["\"bin_trunc.stl\"", "declares 24 triangles, and holds 12"]);
    assert_refused(import_mesh("nurbs.obj", stored("nurbs.obj")), &["\"nurbs.obj\"", "line 29 has a free-form"]);
}

#[test]
fn an_stl_file_is_read_whole_however_it_is_saved() {
    let (text, binary) = (case_text("meshes/noname.stl"), case("meshes/ref.stl"));
    let texts = [
        text.replace('\n', "\r"),
        text.replace('\n', "\r\n").replace(' ', "\t") + "\x1a",
        text.replace('\n', " "),
        text.replace("solid", "solid a vertex of the outer facet\0") + "\0\0",
        text.replace("endfacet\n", "endfacet\nendsolid a\n\nsolid b\n"),
        text.replace("normal -1.000000e+00", "normal -1.#IND00"),
    ];
    texts.iter().for_each(|text| assert_whole("t.stl", text));
    assert_whole("t.stl", utf16(&text, u16::to_le_bytes));
    assert_whole("t.stl", [b"solid \xe4", &text.as_bytes()[5..]].concat());
    assert_whole("t.stl", [&binary[..], &[0; 700]].concat());
    assert_whole("t.stl", [b"solid\nendloop\nendsolid\n", &binary[23..]].concat());
}

#[test]
fn an_obj_file_is_read_whole_however_it_is_saved() {
    let text = case_text("meshes/part_indent.obj");
    let (vertices, faces) = text.split_at(text.find("g a").unwrap());
    let texts = [
        format!("\u{feff}{}", text.replace('\n', "\r")),
        case_text("meshes/cont.obj").replace('\n', "\r\n").replace("v ", "\tv \\\r\n"),
        text.replace("\nv", "\n# C:\\parts\\\nmtllib parts\\\nv"),
        vertices.replace('\n', " 1.0\n") + faces,
        vertices.replace('\n', " 0.5 0.5 0.5\n") + faces,
        format!("{faces}\n{vertices}"),
        format!("{vertices}f -16 -15 -14 -13\nl 5 9\np -1"),
    ];
    texts.iter().for_each(|text| assert_whole("t.obj", text));
    assert_whole("t.obj", utf16(&text, u16::to_be_bytes));
}

#[test]
fn a_mesh_that_is_cut_short_anywhere_is_refused() {
    for (name, end) in [("ref.stl", 0), ("binsolid_pad.stl", 2), ("noname.stl", 1), ("dupid.dae", 0)] {
        let bytes = case(&format!("meshes/{name}"));
        for length in (0..bytes.len() - end).rev().step_by(7) {
            assert_refused(import_mesh(name, &bytes[..length]), &[name]);
        }
    }
    // OBJ has no count and no last word, but a file with no face for its last vertices shows it.
    let object = case_text("meshes/part_indent.obj");
    for length in (0..object.find("f 2").unwrap() + 5).step_by(7) {
        assert_refused(import_mesh("t.obj", &object[..length]), &["t.obj"]);
    }
}

#[test]
fn each_flaw_of_a_mesh_is_named() {
    let (text, object, binary) =
        (case_text("meshes/noname.stl"), case_text("meshes/part_indent.obj"), case("meshes/ref.stl"));
    let patched = |at: usize, bytes: [u8; 4]| [&binary[..at], &bytes, &binary[at + 4..]].concat();
    let cases: [(_, Vec<u8>, _); 14] = [
        ("t.stl", patched(80, 12_u32.to_le_bytes()), "declares 12 triangles, but 600 more bytes"),
        ("t.stl", patched(80, [0; 4]), "declares 0 triangles"),
        ("t.stl", patched(146, f32::NAN.to_le_bytes()), "triangle 2 has a coordinate that is not a number"),
        ("t.stl", text.replacen("vertex", "vertx", 1).into(), "line 4 has \"vertx\""),
        ("t.stl", text.replace('.', ",").into(), "line 4 has \"5,000000e-02\""),
        ("t.stl", text.replacen("vertex", "normal", 1).into(), "line 7 ends a facet that has 2 vertices"),
        ("t.stl", b"solid\nendsolid".into(), "no vertices"),
        ("t.stl", b"version https://git-lfs.github.com/spec/v1\n".into(), "git lfs pull"),
        ("t.obj", format!("{object}\nv 9 9 9").into(), "cut short"),
        ("t.obj", format!("{object}\nf 1 2 17").into(), "uses its vertex 17, but has only 16"),
        ("t.obj", format!("{object}\nf 1 2 -17").into(), "\"-17\", which is not the number of a vertex"),
        ("t.obj", format!("call other.obj\n{object}").into(), "line 1 has the statement \"call\""),
        ("t.obj", format!("v 1 1 1 2\n{object}").into(), "line 1 has a vertex with a weight"),
        ("t.obj", format!("v 1 nan 1\n{object}").into(), "line 1 has \"nan\", which is not a number"),
    ];
    cases.into_iter().for_each(|(name, bytes, cause)| assert_refused(import_mesh(name, bytes), &[name, cause]));
}

#[test]
fn a_size_that_suggests_the_wrong_unit_is_asked_about() {
    let scaled = |name: &str| {
        let urdf = lever("<mesh filename='t.stl' scale='0.001 0.001 0.001'/>");
        import(urdf, &[("pack/urdf/t.stl", &case(name))], |_| ()).unwrap()
    };
    let unscaled = import_mesh("mm_noscale.stl", case("meshes/mm_noscale.stl")).unwrap();
    assert_noted(&unscaled, &["\"mm_noscale.stl\"", "500 m long. Is it in millimetres?"]);
    assert_noted(&import(lever("<box size='400 50 50'/>"), &[], |_| ()).unwrap(), &["Is it in millimetres?"]);
    assert_noted(&scaled("meshes/ref.stl"), &["only 0.50 mm long"]);
    assert!(scaled("meshes/mm_noscale.stl").notes.iter().all(|note| !note.contains('?')));
}

#[test]
fn a_package_is_found_above_the_file_or_where_it_is_said_to_be() {
    let (urdf, mesh) =
        (lever(r#"<mesh filename="package://parts/t.obj"/>"#), &b"v 0 0 0\nv 0.1 0 0\nv 0 0.1 0\nf 1 2 3\n"[..]);
    let manifest = ("pack/package.xml", &b"<package><name>parts</name></package>"[..]);
    for files in [&[("parts/t.obj", mesh)][..], &[("share/parts/t.obj", mesh)], &[("pack/t.obj", mesh), manifest]] {
        import(&urdf, files, |_| ()).unwrap();
    }
    assert!(import(&urdf, &[("parts/t.OBJ", mesh)], |_| ()).unwrap_err().contains("parts/t.obj; if the package"));
    let elsewhere = [("else/t.obj", mesh)];
    assert!(import(&urdf, &elsewhere, |_| ()).unwrap_err().contains("--package parts=FOLDER"));
    import(&urdf, &elsewhere, |options| options.packages = vec![("parts".into(), "else".into())]).unwrap();
}
