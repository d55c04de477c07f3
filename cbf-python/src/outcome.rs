//! The answer of a call, or of a batch.

use cbf_runtime::Status;
use numpy::{Element, PyArray1};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;

type Field = Py<PyAny>;

/// An array that is made when it is first asked for. Few single calls are, and making one takes as long as a small filter.
pub struct Lazy<T>(Vec<T>, PyOnceLock<Field>);

impl<T: Element> Lazy<T> {
    pub fn new(entries: Vec<T>) -> Self {
        Self(entries, PyOnceLock::new())
    }

    fn made(py: Python<'_>, array: Field) -> Self {
        let lazy = Self::new(Vec::new());
        lazy.1.get_or_init(py, || array);
        lazy
    }

    fn get(&self, py: Python<'_>) -> &Field {
        self.1.get_or_init(py, || PyArray1::from_slice(py, &self.0).into_any().unbind())
    }
}

/// The filter's answer. For a batch, each field is an array with a row for each call.
#[pyclass(frozen, module = "sdcbf")]
pub struct Outcome {
    /// The input to apply. It always respects the limits.
    #[pyo3(get)]
    pub input: Field,
    /// What is proved about it, as a `Status`.
    #[pyo3(get)]
    pub status: Field,
    /// Whether the estimate proves that the true state is outside the safe set, whatever the status.
    #[pyo3(get)]
    pub outside: Field,
    /// Whether the input is that of the model's `backup`.
    #[pyo3(get)]
    pub backup: Field,
    pub slack: Lazy<f64>,
    pub active: Lazy<bool>,
}

#[pymethods]
impl Outcome {
    #[new]
    pub fn new(
        py: Python<'_>,
        input: Field,
        status: Field,
        outside: Field,
        slack: Field,
        active: Field,
        backup: Field,
    ) -> Self {
        Self { input, status, outside, backup, slack: Lazy::made(py, slack), active: Lazy::made(py, active) }
    }

    /// A lower bound of each barrier's condition, which is unmet where this is negative.
    #[getter]
    fn slack(&self, py: Python<'_>) -> &Field {
        self.slack.get(py)
    }

    /// Whether each barrier shaped the input.
    #[getter]
    fn active(&self, py: Python<'_>) -> &Field {
        self.active.get(py)
    }

    fn __getnewargs__(&self, py: Python<'_>) -> (&Field, &Field, &Field, &Field, &Field, &Field) {
        (&self.input, &self.status, &self.outside, self.slack(py), self.active(py), &self.backup)
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        let [input, status, outside, backup] =
            [&self.input, &self.status, &self.outside, &self.backup].map(|own| own.bind(py).repr());
        Ok(format!("Outcome(input={}, status={}, outside={}, backup={})", input?, status?, outside?, backup?))
    }
}

/// A status's number, which is the same in C.
pub fn code(status: Status) -> u8 {
    match status {
        Status::Certified => 1,
        Status::SafeForPeriod => 2,
        Status::Uncertified => 3,
        Status::InvalidInput => 4,
    }
}

/// The member of `sdcbf.Status`.
pub fn member(py: Python<'_>, status: Status) -> PyResult<Py<PyAny>> {
    static MEMBERS: PyOnceLock<Vec<Py<PyAny>>> = PyOnceLock::new();
    let members = MEMBERS.get_or_try_init(py, || {
        let class = py.import("sdcbf._status")?.getattr("Status")?;
        (1..=4).map(|code| class.call1((code,)).map(Bound::unbind)).collect()
    })?;
    Ok(members[usize::from(code(status)) - 1].clone_ref(py))
}
