//! The Python module over the shared library.

use super::c_interface::{Field, Interface};
use super::joined;

/// A tuple of strings in ASCII source.
fn strings<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    let escaped = |next: char| if next.is_ascii() { next.to_string() } else { format!("\\U{:08x}", next as u32) };
    format!("({})", joined(names, " ", |name| format!("\"{}\",", name.chars().map(escaped).collect::<String>())))
}

pub(super) fn module(interface: &Interface) -> String {
    let (model, fields) = (&interface.compiled.model, &interface.fields);
    let attributes = joined(fields, "\n", |Field { name, summary, family }| {
        format!("    {name}: {}\n    \"\"\"{summary}\"\"\"", if family.is_some() { "_Members" } else { "_Number" })
    });
    let members = joined(fields.iter().enumerate(), "\n", |(index, field)| match field.family {
        None => format!("        (\"field_{index}\", _Real),"),
        Some((capacity, fields, _)) => format!(
            "        (\"field_{index}\", _Real * {fields} * {capacity}),\n        (\"count_{index}\", ctypes.c_uint32),"
        ),
    });
    let conversion = joined(fields, "\n", |Field { name, family, .. }| match family {
        None => format!("        float(parameters.{name}),"),
        Some((capacity, fields, _)) => {
            format!("        *_family(\"{name}\", parameters.{name}, {fields}, {capacity}),")
        }
    });
    let [state_error, input_error] = interface.error_lengths().map(|length| length.unwrap_or(1).to_string());
    let values = [
        ("state_names", strings(model.variables.states.iter().map(|state| &state.name))),
        ("input_names", strings(model.variables.inputs.iter().map(|input| &input.name))),
        ("barrier_names", strings(&model.barrier_names())),
        ("attributes", attributes),
        ("members", members),
        ("conversion", conversion),
        ("state_error", state_error),
        ("input_error", input_error),
    ];
    interface.fill(include_str!("templates/module.py.in"), &values)
}
