//! What Python knows of a model.

use cbf_codegen::host::{Declared, Description, ErrorSet};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString, PyTuple};

/// The entries of a list of numbers.
pub struct Names {
    pub count: usize,
    /// As an error gives them after a shape.
    pub shown: String,
}

/// One key of the parameters: a number, a vector, a matrix or a family.
pub struct Parameter {
    pub key: Py<PyString>,
    /// What an error calls it.
    pub what: String,
    /// For a family, that of a member.
    pub shape: Vec<usize>,
    pub names: String,
    pub capacity: Option<usize>,
}

/// The shapes of a call's arguments and results.
pub struct Shapes {
    pub states: Names,
    pub inputs: Names,
    pub barriers: usize,
    /// The single ones, and then the families.
    pub parameters: Vec<Parameter>,
}

fn names<'a>(names: impl Iterator<Item = &'a String>) -> Names {
    let mut names: Vec<&str> = names.map(String::as_str).collect();
    let count = names.len();
    if count > 8 {
        names.splice(6..count - 1, ["…"]);
    }
    Names { count, shown: format!(" for {}", names.join(", ")) }
}

/// The entries of each parameter, of which a vector `o` has `o[0]`, `o[1]` and so on.
fn gathered(parameters: &[Declared]) -> impl Iterator<Item = (&str, &[Declared])> {
    fn stem(own: &Declared) -> &str {
        own.name.split('[').next().unwrap_or_default()
    }
    parameters.chunk_by(|a, b| stem(a) == stem(b)).map(|entries| (stem(&entries[0]), entries))
}

/// The last entry's indices tell it.
fn shape(entries: &[Declared]) -> Vec<usize> {
    let parts = entries.last().into_iter().flat_map(|last| last.name.split(['[', ',', ' ', ']']).skip(1));
    parts.filter_map(|index| Some(index.parse::<usize>().ok()? + 1)).collect()
}

impl Shapes {
    pub fn new(py: Python<'_>, model: &Description) -> Self {
        let parameter = |name: &str, shape, names, capacity| Parameter {
            key: PyString::intern(py, name).unbind(),
            what: format!("the parameter `{name}`"),
            shape,
            names,
            capacity,
        };
        let singles =
            gathered(&model.parameters).map(|(name, entries)| parameter(name, shape(entries), String::new(), None));
        let families = model.families.iter().map(|family| {
            let fields = names(family.fields.iter().map(|field| &field.name));
            parameter(&family.name, vec![fields.count], fields.shown, Some(family.capacity))
        });
        Self {
            states: names(model.states.iter().map(|state| &state.name)),
            inputs: names(model.inputs.iter().map(|input| &input.name)),
            barriers: model.place_names.len(),
            parameters: singles.chain(families).collect(),
        }
    }
}

/// The fields of `sdcbf._description.Description`.
pub fn fields<'py>(py: Python<'py>, model: &Description) -> PyResult<Bound<'py, PyDict>> {
    let error = |set: &ErrorSet| match set.is_ball {
        true => Ok(set.outer[0].into_pyobject(py)?.into_any()),
        false => PyTuple::new(py, &set.outer).map(Bound::into_any),
    };
    let entries =
        |own: &[Declared]| -> Vec<(String, bool)> { own.iter().map(|own| (own.name.clone(), own.moves)).collect() };
    let errors = |own: &[Declared]| -> Vec<f64> { own.iter().map(|own| own.error).collect() };
    let singles = gathered(&model.parameters).map(|(name, own)| {
        (name, entries(own), None, shape(own).into_iter().map(|axis| axis as isize).collect(), errors(own))
    });
    let families = model.families.iter().map(|family| {
        let shape = vec![-1, family.fields.len() as isize];
        (family.name.as_str(), entries(&family.fields), Some(family.capacity), shape, errors(&family.fields))
    });
    let fields = PyDict::new(py);
    fields.set_item("states", PyTuple::new(py, model.states.iter().map(|state| &state.name))?)?;
    fields.set_item("inputs", PyTuple::new(py, model.inputs.iter().map(|input| &input.name))?)?;
    fields.set_item("barriers", PyTuple::new(py, &model.place_names)?)?;
    fields.set_item("parameters", singles.chain(families).collect::<Vec<_>>())?;
    fields.set_item("clock", model.clock.map(|index| &model.parameters[index].name))?;
    fields.set_item("input_ranges", model.inputs.iter().map(|input| input.range.ends).collect::<Vec<_>>())?;
    fields.set_item("fallback", &model.fallback)?;
    fields.set_item("has_backup", model.has_backup || model.manoeuvres.is_some())?;
    fields.set_item("has_horizon", model.manoeuvres.is_some())?;
    fields.set_item("text", &model.source)?;
    fields.set_item("period", model.period)?;
    fields.set_item("delay", model.delay)?;
    fields.set_item("state_error", error(&model.state_error)?)?;
    fields.set_item("input_error", error(&model.input_error)?)?;
    fields.set_item("precision", model.precision.name())?;
    Ok(fields)
}
