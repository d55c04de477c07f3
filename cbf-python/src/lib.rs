//! The native half of the Python package `sdcbf`: calls to a filter, and the `cbf` command. `sdcbf/_native.pyi` has its types.

mod batch;
mod description;
mod engine;
mod errors;
mod given;
mod motion;
mod numbers;
mod outcome;
mod waiting;

use std::ffi::OsString;

use errors::{model_error, system_name};
use pyo3::prelude::*;

/// Runs the `cbf` command, and returns its exit status.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>, progress_in_lines: bool) -> PyResult<u8> {
    if progress_in_lines {
        cbf_cli::report_in_lines();
    }
    waiting::on_a_thread(py, || cbf_cli::run(arguments))
}

/// The text of the model in a file, and its name.
#[pyfunction]
fn read(path: std::path::PathBuf) -> PyResult<(String, String)> {
    let file = cbf_cli::read(path).map_err(model_error)?;
    Ok((file.text[file.model].into(), file.name.stem))
}

/// A model's name, as its files have it.
#[pyfunction]
fn stem(name: &str) -> PyResult<String> {
    Ok(system_name(name)?.stem)
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{command, engine::Engine, outcome::Outcome, read, stem};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
