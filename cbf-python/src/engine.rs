//! A model's filter, called on one state or on a batch.

use std::cell::RefCell;
use std::num::NonZero;
use std::ops::Range;

use cbf_codegen::host::{CompiledModel, ModelFile};
use cbf_jit::{Answer, Call, Filter, Radii, Turn, Workspace, translate};
use cbf_runtime::__private_0_1_0::{Verdict, is_ieee};
use numpy::{Element, PyArrayDyn, PyArrayMethods, PyReadwriteArrayDyn, PyUntypedArrayMethods};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::batch::{chunk_length, each_chunk};
use crate::description::{Shapes, fields};
use crate::errors::{model_error, system_name};
use crate::given::Given;
use crate::motion::{Ball, Dated, Motion};
use crate::outcome::{Lazy, Outcome, code, member};
use crate::waiting::on_a_thread;

thread_local! {
    /// For single calls.
    static SPACE: RefCell<Workspace> = RefCell::default();
}

type Object<'py> = Bound<'py, PyAny>;
type Threads = Option<NonZero<usize>>;

#[pyclass(frozen, module = "sdcbf._native")]
pub struct Engine {
    filter: Box<dyn Filter>,
    shapes: Shapes,
    motion: Motion,
    /// What it has that only a run can remember.
    remembered: Option<&'static str>,
    #[pyo3(get)]
    run_length: usize,
    #[pyo3(get)]
    name: String,
    #[pyo3(get)]
    warning: Option<String>,
    #[pyo3(get)]
    description: Py<PyDict>,
}

/// A new array that only this call can reach.
struct Results<'py, T>(Bound<'py, PyArrayDyn<T>>);

#[allow(unsafe_code, reason = "NumPy's checked borrows take as long as a small filter")]
impl<'py, T: Element> Results<'py, T> {
    fn new(py: Python<'py>, shape: &[usize]) -> PyResult<Self> {
        // The quick way panics if the memory runs out.
        if shape.iter().try_fold(1_usize, |size, &axis| size.checked_mul(axis)).is_some_and(|size| size < 1 << 16) {
            return Ok(Self(PyArrayDyn::zeros(py, shape, false)));
        }
        Ok(Self(py.import("numpy")?.call_method1("zeros", (shape, T::get_dtype(py)))?.cast_into()?))
    }

    fn entries(&mut self) -> &mut [T] {
        // SAFETY: nothing else refers to the array yet.
        unsafe { self.0.as_slice_mut() }.expect("a new array is contiguous")
    }

    fn done(self) -> Py<PyAny> {
        self.0.into_any().unbind()
    }
}

fn counted(threads: Option<i64>) -> PyResult<Threads> {
    let count = |count: i64| usize::try_from(count).ok().and_then(NonZero::new);
    threads
        .map(|thread| {
            count(thread).ok_or_else(|| PyValueError::new_err("threads must be at least 1, or None for all cores"))
        })
        .transpose()
}

/// The rows of each chunk of a batch.
fn chunks(rows: usize) -> impl ExactSizeIterator<Item = Range<usize>> + Send {
    let length = chunk_length(rows);
    (0..rows).step_by(length).map(move |first| first..rows.min(first + length))
}

fn row<T>(entries: &mut [T], width: usize, index: usize) -> &mut [T] {
    &mut entries[index * width..][..width]
}

/// The runs of a call's rows, which a plain call does not have.
#[derive(Default)]
struct Runs<'a> {
    numbers: &'a mut [f64],
    /// For each row, the time since its last sample. One that is missing or NaN is not known.
    elapsed: &'a [f64],
}

impl<'a> Runs<'a> {
    fn turn(&mut self, length: usize, index: usize) -> Option<Turn<'_>> {
        let elapsed = self.elapsed.get(index).filter(|time| time.is_finite()).map(|&time| [time; 2]);
        self.numbers.get_mut(index * length..(index + 1) * length).map(|run| Turn { run, elapsed })
    }

    /// Splits off the first rows.
    fn take(&mut self, length: usize, rows: usize) -> Self {
        let numbers = self.numbers.split_off_mut(..rows * length).unwrap_or_default();
        Self { numbers, elapsed: self.elapsed.split_off(..rows).unwrap_or_default() }
    }
}

impl Engine {
    fn borrowed<'py>(&self, run: &Bound<'py, PyArrayDyn<f64>>) -> PyResult<PyReadwriteArrayDyn<'py, f64>> {
        if run.shape().last() != Some(&self.run_length) {
            return Err(PyValueError::new_err("this run is of another model"));
        }
        run.try_readwrite().map_err(|_| PyRuntimeError::new_err("another thread is using this run; give each its own"))
    }

    fn filter_rows(&self, py: Python<'_>, given: &Given<'_>, runs: Runs<'_>, threads: Threads) -> PyResult<Outcome> {
        match given.rows() {
            None => self.filter_one(py, given, runs),
            Some(rows) => self.filter_batch(py, given, runs, rows, threads),
        }
    }

    fn filter_one(&self, py: Python<'_>, given: &Given<'_>, mut runs: Runs<'_>) -> PyResult<Outcome> {
        let (mut input, barriers) = (Results::new(py, &[self.shapes.inputs.count])?, self.shapes.barriers);
        let (mut slack, mut active) = (vec![0.0; barriers], vec![false; barriers]);
        let mut verdict = Verdict::INVALID;
        given.each(0..1, |_, call, radii, nominal| {
            let answer = Answer { input: input.entries(), slack: &mut slack, active: &mut active };
            let turn = runs.turn(self.run_length, 0);
            verdict =
                SPACE.with_borrow_mut(|space| self.filter.filter_within(space, call, radii, turn, nominal, answer));
        });
        let (status, outside, backup) =
            (member(py, verdict.status)?, verdict.outside.into_py_any(py)?, verdict.backup.into_py_any(py)?);
        Ok(Outcome { input: input.done(), status, outside, backup, slack: Lazy::new(slack), active: Lazy::new(active) })
    }

    fn filter_batch(
        &self,
        py: Python<'_>,
        given: &Given<'_>,
        mut runs: Runs<'_>,
        rows: usize,
        threads: Threads,
    ) -> PyResult<Outcome> {
        let (inputs, barriers, length) = (self.shapes.inputs.count, self.shapes.barriers, chunk_length(rows));
        let (mut input, mut slack) = (Results::new(py, &[rows, inputs])?, Results::new(py, &[rows, barriers])?);
        let (mut status, mut outside) = (Results::new(py, &[rows])?, Results::new(py, &[rows])?);
        let (mut active, mut backup) = (Results::new(py, &[rows, barriers])?, Results::new(py, &[rows])?);
        let reports = slack.entries().chunks_mut(length * barriers).zip(active.entries().chunks_mut(length * barriers));
        let verdicts = status
            .entries()
            .chunks_mut(length)
            .zip(outside.entries().chunks_mut(length))
            .zip(backup.entries().chunks_mut(length));
        let all = chunks(rows).map(|rows| (runs.take(self.run_length, rows.len()), rows));
        let all = all.zip(input.entries().chunks_mut(length * inputs)).zip(reports.zip(verdicts));
        each_chunk(
            py,
            threads,
            all,
            |space, (((mut runs, rows), input), ((slack, active), ((status, outside), backup)))| {
                given.each(rows, |index, call, radii, nominal| {
                    let (slack, active) = (row(slack, barriers, index), row(active, barriers, index));
                    let answer = Answer { input: row(input, inputs, index), slack, active };
                    let turn = runs.turn(self.run_length, index);
                    let verdict = self.filter.filter_within(space, call, radii, turn, nominal, answer);
                    (status[index], outside[index], backup[index]) =
                        (code(verdict.status), verdict.outside, verdict.backup);
                });
            },
        )?;
        Ok(Outcome::new(py, input.done(), status.done(), outside.done(), slack.done(), active.done(), backup.done()))
    }
}

/// An array of what `compute` writes for each call, which has `shape`.
fn values<T: Element + Send>(
    py: Python<'_>,
    given: &Given<'_>,
    shape: &[usize],
    threads: Threads,
    compute: impl Fn(&mut Workspace, &Call<'_>, Option<&Radii<'_>>, &[f64], &mut [T]) + Sync,
) -> PyResult<Py<PyAny>> {
    let (mut results, width) = (Results::new(py, &[given.rows().as_slice(), shape].concat())?, shape.iter().product());
    let work = |space: &mut Workspace, (rows, entries): (Range<usize>, &mut [T])| {
        given.each(rows, |index, call, radii, input| compute(space, call, radii, input, row(entries, width, index)));
    };
    match given.rows() {
        None => SPACE.with_borrow_mut(|space| work(space, (0..1, results.entries()))),
        Some(rows) => {
            each_chunk(py, threads, chunks(rows).zip(results.entries().chunks_mut(chunk_length(rows) * width)), work)?
        }
    }
    Ok(results.done())
}

#[pymethods]
impl Engine {
    /// Errors call the text `path`.
    #[new]
    fn new(py: Python<'_>, text: &str, name: &str, path: String) -> PyResult<Self> {
        if !is_ieee::<f64>() {
            return Err(PyRuntimeError::new_err(
                "this thread flushes subnormal numbers or does not round to nearest, so nothing could be proved; \
                 a library that was built with -ffast-math may have done that",
            ));
        }
        let name = system_name(name)?;
        let (stem, file) = (name.stem.clone(), ModelFile { path, name, ..ModelFile::from_bytes(text.as_bytes()) });
        let parts = |model: CompiledModel| {
            (translate(&model), Motion::new(&model), model.description().clone(), model.warning())
        };
        let compile = move || CompiledModel::from_file(file).map(parts);
        let (filter, motion, model, warning) = on_a_thread(py, compile)?.map_err(model_error)?;
        Ok(Self {
            run_length: filter.run_length(),
            filter,
            motion,
            remembered: model.remembered,
            shapes: Shapes::new(py, &model),
            name: stem,
            warning,
            description: fields(py, &model)?.unbind(),
        })
    }

    #[getter]
    fn is_machine_code(&self) -> bool {
        self.filter.is_machine_code()
    }

    #[pyo3(signature = (estimate, nominal, parameters, settings, threads, /))]
    fn filter(
        &self,
        estimate: &Object<'_>,
        nominal: &Object<'_>,
        parameters: Option<&Object<'_>>,
        settings: Option<&Object<'_>>,
        threads: Option<i64>,
    ) -> PyResult<Outcome> {
        if let Some(what) = self.remembered {
            return Err(PyValueError::new_err(format!(
                "this model has {what}, so it is called only through a run; keep `run = model.run()`, and call `run.filter`"
            )));
        }
        let given = Given::new(&self.shapes, ("estimate", estimate), Some(("nominal", nominal)), parameters, settings)?;
        self.filter_rows(estimate.py(), &given, Runs::default(), counted(threads)?)
    }

    #[pyo3(signature = (run, elapsed, estimate, nominal, parameters, settings, threads, /))]
    #[allow(clippy::too_many_arguments, reason = "they are those of `filter`, after the run's")]
    fn step(
        &self,
        run: &Bound<'_, PyArrayDyn<f64>>,
        elapsed: Vec<f64>,
        estimate: &Object<'_>,
        nominal: &Object<'_>,
        parameters: Option<&Object<'_>>,
        settings: Option<&Object<'_>>,
        threads: Option<i64>,
    ) -> PyResult<Outcome> {
        let given = Given::new(&self.shapes, ("estimate", estimate), Some(("nominal", nominal)), parameters, settings)?;
        let rows = (run.ndim() > 1).then(|| run.shape()[0]);
        if rows != given.rows() {
            let [run, call] =
                [rows, given.rows()].map(|rows| rows.map_or("single".into(), |rows| format!("a batch of {rows}")));
            return Err(PyValueError::new_err(format!(
                "this run is {run}, but the call is {call}; a batch of k runs comes from `model.run(k)`"
            )));
        }
        let mut run = self.borrowed(run)?;
        self.filter_rows(
            estimate.py(),
            &given,
            Runs { numbers: run.as_slice_mut()?, elapsed: &elapsed },
            counted(threads)?,
        )
    }

    #[pyo3(signature = (run, applied, /))]
    fn interrupt(&self, run: &Bound<'_, PyArrayDyn<f64>>, applied: Option<Vec<f64>>) -> PyResult<()> {
        self.filter.interrupt(self.borrowed(run)?.as_slice_mut()?, applied.as_deref());
        Ok(())
    }

    #[pyo3(signature = (estimate, parameters, settings, threads, /))]
    fn admits(
        &self,
        estimate: &Object<'_>,
        parameters: Option<&Object<'_>>,
        settings: Option<&Object<'_>>,
        threads: Option<i64>,
    ) -> PyResult<Py<PyAny>> {
        let threads = counted(threads)?;
        let (py, given) =
            (estimate.py(), Given::new(&self.shapes, ("estimate", estimate), None, parameters, settings)?);
        if given.rows().is_some() {
            return values(py, &given, &[], threads, |space, call, radii, _, out| {
                out[0] = self.filter.admits_within(space, call, radii)
            });
        }
        let mut admitted = false;
        given.each(0..1, |_, call, radii, _| {
            admitted = SPACE.with_borrow_mut(|space| self.filter.admits_within(space, call, radii))
        });
        admitted.into_py_any(py)
    }

    #[pyo3(signature = (state, input, parameters, /))]
    fn dynamics(&self, state: &Object<'_>, input: &Object<'_>, parameters: Option<&Object<'_>>) -> PyResult<Py<PyAny>> {
        let given = Given::new(&self.shapes, ("state", state), Some(("input", input)), parameters, None)?;
        let shape = [self.shapes.states.count];
        values(state.py(), &given, &shape, None, |space, call, _, input, rate| {
            self.filter.dynamics(space, call, input, rate)
        })
    }

    #[pyo3(signature = (state, parameters, /))]
    fn barriers(&self, state: &Object<'_>, parameters: Option<&Object<'_>>) -> PyResult<Py<PyAny>> {
        let (given, shape) =
            (Given::new(&self.shapes, ("state", state), None, parameters, None)?, [self.shapes.barriers]);
        values(state.py(), &given, &shape, None, |space, call, _, _, h| self.filter.barriers(space, call, h))
    }

    #[pyo3(signature = (singles, others, /))]
    fn carry(&self, singles: Vec<Dated>, others: Vec<Vec<Dated>>) -> (Vec<Ball>, Vec<Vec<Ball>>) {
        self.motion.carry(&singles, &others)
    }
}
