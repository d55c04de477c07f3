//! COLLADA's ways to give the same two cubes.

use crate::meshes::{assert_whole, import_mesh};
use crate::{assert_refused, case_text, utf16};

const MATRIX: &str = r#"<matrix sid="transform">1 0 0 0.4 0 1 0 0 0 0 1 0 0 0 0 1</matrix>"#;
const ACCESSOR: &str = r#"count="8" stride="3">"#;

/// One cube, which the scene uses as it is and again under `MATRIX`.
fn cubes() -> String {
    case_text("meshes/dupid.dae")
}

/// The first element of this name, whole.
fn element<'a>(text: &'a str, name: &str) -> &'a str {
    let start = text.find(&format!("<{name} ")).unwrap();
    &text[start..start + text[start..].find(&format!("</{name}>")).unwrap() + name.len() + 3]
}

/// The cubes with another layout of their array.
fn laid_out(accessor: &str, numbers: impl Fn(&[&str]) -> String) -> String {
    let text = cubes();
    let array = element(&text, "float_array");
    let words: Vec<&str> = array.split(['>', '<']).nth(2).unwrap().split(' ').collect();
    text.replace(array, &format!(r#"<float_array id="pa">{}</float_array>"#, numbers(&words)))
        .replace(ACCESSOR, accessor)
}

#[test]
fn every_layout_of_the_positions_is_read() {
    let each = |before: &'static str, after: &'static str| {
        move |words: &[&str]| words.chunks(3).map(|own| format!("{before} {} {after} ", own.join(" "))).collect()
    };
    let layouts = [
        laid_out(r#"count="8" stride="5">"#, each("", "9 9")),
        laid_out(r#"count="8" stride="5" offset="2">"#, each("9 9", "")),
        laid_out(r#"count="8" stride="4"><param type="float"/>"#, each("9", "")),
        laid_out(r#"count="8" stride="3" offset="3">"#, |words| format!("9 9 9 {} 9 9 9", words.join("\r\n"))),
        laid_out(r#"count="24">"#, |words| format!("<![CDATA[{}]]>&#10;<!-- b -->{}", words[0], words[1..].join(" "))),
    ];
    layouts.iter().for_each(|text| assert_whole("t.dae", text));
}

#[test]
fn every_primitive_transform_and_instance_is_read() {
    let text = cubes();
    let (geometry, second) = (element(&text, "geometry"), format!(r##"{MATRIX}<instance_geometry url="#g"/>"##));
    let library = format!(r#"<library_nodes><node id="g2">{second}</node></library_nodes><scene>"#);
    let moved = geometry.replace(r#"id="g""#, r#"id="far""#).replace("0.150000", "0.550000");
    let texts = [
        text.replace("triangles", "tristrips"),
        text.replace("triangles", "polygons").replace("<p>", "<ph><p>").replace("</p>", "</p><h>1 2 3</h></ph>"),
        text.replace("triangles", "polylist").replace("<p>", r##"<vcount>3</vcount><p>"##),
        text.replace(MATRIX, "<translate>0.6 0 0</translate><rotate>0 0 2 180</rotate>"),
        text.replace(MATRIX, "<scale>-1 1 1</scale><translate>-0.6 0 0</translate><rotate>0 0 0 0</rotate>"),
        text.replace(&second, r##"<instance_node url="#g2"/>"##).replace("<scene>", &library),
        // Both geometries have sources with the same ids.
        text.replace(&second, r##"<instance_geometry url="#far"/>"##).replace(geometry, &format!("{moved}{geometry}")),
        text.replace("meter=\"1\"", "meter=\"0.01\"")
            .replace("0.050000", "5")
            .replace("0.150000", "15")
            .replace("0.4 ", "40 "),
        text.replace("Z_UP", "Y_UP").replace("1.4.1", "1.5.0"),
        text.replace("</visual_scene>", "<node><lookat>1</lookat><instance_camera/></node></visual_scene>"),
        text.replace('<', "<ns0:").replace("<ns0:/", "</ns0:").replace("<ns0:?", "<?"),
    ];
    texts.iter().for_each(|text| assert_whole("t.dae", text));
    assert_whole("t.dae", utf16(&text, u16::to_le_bytes));
}

#[test]
fn what_is_missing_or_in_doubt_is_refused() {
    let text = cubes();
    let geometry = element(&text, "geometry");
    let doubling: String = (0..40)
        .map(|level| {
            format!(
                r##"<node id="n{level}"><instance_node url="#n{0}"/><instance_node url="#n{0}"/></node>"##,
                level + 1
            )
        })
        .collect();
    let cases = [
        (
            text.replace(r#"count="24">0.050000 "#, r#"count="24">"#),
            "<float_array> on line 3 declares 24 numbers, and holds 23",
        ),
        (text.replace(ACCESSOR, r#"count="4" stride="3">"#), "<p> on line 4 uses the vertex 4, but its source has 4"),
        (text.replace(ACCESSOR, r#"count="8" stride="2">"#), "stride that is too short"),
        (text.replace(ACCESSOR, r#"count="8" stride="3" offset="x">"#), "\"x\", which is not a count"),
        (text.replace("name=\"X\"", "name=\"Z\""), "X, Y and Z, in that order"),
        (text.replace("POSITION", "NORMAL"), "<vertices> on line 4 has no input of positions"),
        (text.replace("mesh>", "spline>"), "<geometry> on line 3 has no <mesh>"),
        (text.replace(geometry, &geometry.repeat(2)), "the id of a <geometry> on line 3 and of one on line 4"),
        (text.replace("url=\"#g", "url=\"other.dae#g"), "\"other.dae#g\", but the file has no such <geometry>"),
        (text.replace("<mesh>", "<asset><unit meter='2'/></asset><mesh>"), "<unit> on line 3 differs from the file's"),
        (text.replace("meter=\"1\"", "meter=\"0\""), "one positive number"),
        (text.replace(MATRIX, "<matrix>1 0 0 0 0 1 0 0 0 0 1 0 0.4 0 0 1</matrix>"), "last row"),
        (text.replace(MATRIX, "<translate>0.4 0</translate>"), "<translate> on line 5 cannot have 2 numbers"),
        (text.replace(MATRIX, "<rotate>0 0 0 90</rotate>"), "axis of length 0"),
        (text.replace(MATRIX, "<skew>45 0 1 0 1 0 0</skew>"), "<skew> on line 5 is not read"),
        (text.replace(MATRIX, "<Translate>0.4 0 0</Translate>"), "<Translate> on line 5 is not a part"),
        (text.replace(MATRIX, "<instance_controller/>"), "skinned"),
        (text.replace(MATRIX, "<instance_node url='#m'/>"), "within itself"),
        (text.replace(MATRIX, &format!("{doubling}<node id='n40'/>")), "scene is too large"),
        (text.replace(MATRIX, &"<extra/>".repeat(1_000_000)), "limit of 1000000 elements"),
    ];
    cases.iter().for_each(|(text, cause)| assert_refused(import_mesh("t.dae", text), &["\"t.dae\"", cause]));
}
