//! A folder that builds into a C library with no other code.

use super::c_interface::Interface;
use super::literals::literals;
use super::names::SystemName;
use super::rust::{Parameters, module};
use super::{Files, clashes, joined, python};
use crate::compile::Compiled;
use crate::runtime::CRATES;

/// `target` is the one that the command was given.
pub fn c_library(compiled: &mut Compiled, name: &SystemName, target: &str) -> Result<Files, String> {
    clashes::check(name)?;
    let filter = module(compiled, name);
    let interface = Interface::new(compiled, name);
    let fill =
        |template| interface.fill(template, &[("entries", interface.symbols().join(" ")), ("target", target.into())]);
    let manifest = |package: &str, dependencies: &str| {
        let values = [("package", package.into()), ("dependencies", dependencies.into())];
        interface.fill(include_str!("templates/runtime.toml.in"), &values)
    };
    let files = [
        (format!("{}.h", name.stem), interface.header()),
        (format!("{}.hpp", name.stem), interface.cpp_header()),
        (format!("{}.py", name.python_module()), python::module(&interface)),
        ("CMakeLists.txt".into(), fill(include_str!("templates/CMakeLists.txt.in"))),
        ("Cargo.toml".into(), fill(include_str!("templates/library.toml.in"))),
        ("firmware.sh".into(), fill(include_str!("templates/firmware.sh.in"))),
        ("README.md".into(), fill(include_str!("templates/README.md.in"))),
        ("src/lib.rs".into(), exports(&interface)),
        ("src/filter.rs".into(), filter),
        ("runtime/Cargo.toml".into(), manifest("cbf-runtime", "cbf-core = { path = \"core\" }\n")),
        ("runtime/core/Cargo.toml".into(), manifest("cbf-core", "")),
    ];
    let sources = CRATES.iter().flat_map(|(folder, files)| {
        files.iter().map(move |(path, text)| (format!("{folder}/src/{path}"), (*text).into()))
    });
    Ok(files.into_iter().chain(sources).collect())
}

/// The file that lets a folder of the Python module's name be imported in its place.
pub fn python_package(name: &SystemName) -> (String, String) {
    python::package(&SystemName { snake: name.python_module(), ..name.clone() })
}

/// The Rust side of the header.
fn exports(interface: &Interface) -> String {
    let program = &interface.compiled.program;
    let float = program.precision.name();
    let parameters = Parameters::new(&interface.compiled.model.variables, &interface.name.camel);
    let members = joined(interface.fields.iter().enumerate(), "\n", |(index, field)| match field.family {
        None => format!("    field_{index}: {float},"),
        Some((capacity, fields, _)) => {
            format!("    field_{index}: [[{float}; {fields}]; {capacity}],\n    count_{index}: u32,")
        }
    });
    let conversion = joined(
        interface.fields.iter().zip(&parameters.fields).enumerate(),
        "\n",
        |(index, (field, own))| match field.family {
            None => format!("            {own}: self.field_{index},"),
            // Too many members must give `InvalidInput`, as a NaN does.
            Some((_, fields, _)) => format!(
                "            {own}: self.field_{index}.get(..self.count_{index} as usize).unwrap_or(&[[{float}::NAN; {fields}]]),"
            ),
        },
    );
    let no_values = joined(interface.fields.iter().zip(&parameters.fields), ", ", |(field, own)| match field.family {
        None => format!("{own}: Real::NAN"),
        Some(_) => format!("{own}: &[]"),
    });
    let rounded_values =
        if interface.fields.is_empty() { "[(); 2]" } else { "self.parameters.each_ref().map(Parameters::read)" };
    let [state_error, input_error] = interface.error_lengths().map(|length| match length {
        None => (float.to_owned(), "Ball"),
        Some(length) => (format!("[{float}; {length}]"), "Box"),
    });
    let values = [
        ("fallback", literals(&program.data.fallback, program.precision)),
        ("members", members),
        ("conversion", conversion),
        ("no_values", no_values),
        ("rounded_values", rounded_values.into()),
        ("parameters_type", parameters.type_name("'_")),
        ("state_error", state_error.0),
        ("state_shape", state_error.1.into()),
        ("input_error", input_error.0),
        ("input_shape", input_error.1.into()),
    ];
    interface.fill(include_str!("templates/exports.rs.in"), &values)
}
