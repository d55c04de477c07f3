//! A model's mistakes, as Python's exception.

use cbf_codegen::Error;
use cbf_codegen::host::SystemName;
use pyo3::prelude::*;

pyo3::import_exception!(sdcbf._errors, ModelError);

pub fn model_error(error: Error) -> PyErr {
    ModelError::new_err(error.to_string())
}

pub fn system_name(name: &str) -> PyResult<SystemName> {
    SystemName::from_stem(name).map_err(Error::new).map_err(model_error)
}
