//! From URDF files to models. The workspace's suite runs their filters, and tests/robots has the real arms.

mod collada;
mod joints;
mod meshes;
mod shapes;
mod urdf;

use std::fs;
use std::path::Path;

use cbf_codegen::host::{CompiledModel, Symbol};
use cbf_robot::{Imported, Options};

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
fn import(
    urdf: impl AsRef<[u8]>,
    files: &[(&str, &[u8])],
    adjust: impl FnOnce(&mut Options),
) -> Result<Imported, String> {
    let (folder, mut options) = (tempfile::tempdir().unwrap(), Options::default());
    for (path, content) in files.iter().chain([&("pack/urdf/robot.urdf", urdf.as_ref())]) {
        fs::create_dir_all(folder.path().join(path).parent().unwrap()).unwrap();
        fs::write(folder.path().join(path), content).unwrap();
    }
    adjust(&mut options);
    options.packages.iter_mut().for_each(|(_, path)| *path = folder.path().join(&*path));
    cbf_robot::import(&folder.path().join("pack/urdf/robot.urdf"), &options).map_err(|error| error.to_string())
}

/// A file in tests/cases.
fn case(name: &str) -> Vec<u8> {
    fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases").join(name)).unwrap()
}

fn case_text(name: &str) -> String {
    String::from_utf8(case(name)).unwrap()
}

/// With a byte-order mark.
fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    [0xfeff].into_iter().chain(text.encode_utf16()).flat_map(bytes).collect()
}

#[track_caller]
fn assert_noted(imported: &Imported, phrases: &[&str]) {
    let is_it = |note: &String| phrases.iter().all(|phrase| note.contains(phrase));
    assert!(imported.notes.iter().any(is_it), "{:#?} do not say {phrases:?}", imported.notes);
}

#[track_caller]
fn assert_refused(result: Result<Imported, String>, phrases: &[&str]) {
    let error = result.map(|own| own.notes).expect_err(&phrases.join(", "));
    assert!(phrases.iter().all(|phrase| error.contains(phrase)), "{error} does not say {phrases:?}");
}

/// A model without its comments.
fn source(imported: &Imported) -> String {
    CompiledModel::new(&imported.model).unwrap().description().source.clone()
}

/// At a state and an input: the rates, and how far a point is outside every sphere.
fn evaluator(model: &str) -> impl Fn(&[f64], &[f64], [f64; 3]) -> (Vec<f64>, f64) + use<> {
    evaluator_of("ball", model)
}

/// The same, with the least of the barriers whose names start with `kind`.
fn evaluator_of(kind: &str, model: &str) -> impl Fn(&[f64], &[f64], [f64; 3]) -> (Vec<f64>, f64) + use<> {
    let model = CompiledModel::new(model).unwrap();
    let chosen =
        model.description().barriers.iter().zip(&model.terms().barriers).filter(|own| own.0.name.starts_with(kind));
    let [rates, gaps] = [model.terms().dynamics.clone(), chosen.map(|own| own.1.h).collect()]
        .map(|own| model.calculus().formulas(&own));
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
