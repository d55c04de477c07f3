//! The arguments of one call or of a batch, checked against the model's shapes.

use std::ops::Range;

use cbf_codegen::host::counted;
use cbf_jit::{Call, Radii, Settings, Values};
use pyo3::exceptions::{PyKeyError, PyTypeError, PyValueError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyList, PyMapping, PyTuple};

use crate::description::{Names, Parameter, Shapes};
use crate::numbers::{Operand, Pool, shown};

enum Members {
    Even(Operand),
    /// One for each row of a batch.
    Ragged(Vec<Operand>),
}

impl Members {
    fn of(&self, row: usize) -> Operand {
        match self {
            Self::Even(members) => *members,
            Self::Ragged(rows) => rows[row],
        }
    }
}

#[derive(Clone, Copy)]
enum Error {
    Ball(Operand),
    Box(Operand),
}

pub struct Given<'a> {
    pool: Pool<'a>,
    estimate: Operand,
    input: Operand,
    singles: Vec<Operand>,
    families: Vec<Members>,
    settings: Option<(Option<Operand>, [Option<Error>; 2])>,
}

/// An argument, with what an error calls it.
pub type Named<'a, 'py> = (&'static str, &'a Bound<'py, PyAny>);

fn wanted(shapes: &Shapes) -> String {
    let names: Vec<String> = shapes.parameters.iter().map(|parameter| format!("`{}`", parameter.key)).collect();
    format!("the model's parameters are {}", if names.is_empty() { "none".into() } else { names.join(", ") })
}

impl<'a> Given<'a> {
    pub fn new(
        shapes: &'a Shapes,
        state: Named,
        input: Option<Named>,
        parameters: Option<&Bound<'_, PyAny>>,
        settings: Option<&Bound<'_, PyAny>>,
    ) -> PyResult<Self> {
        let mut pool = Pool::new();
        let mut read = |(what, object): Named, own: &Names| pool.read(what, object, &[own.count], &own.shown);
        let estimate = read(state, &shapes.states)?;
        let input = input.map(|own| read(own, &shapes.inputs)).transpose()?.unwrap_or_default();
        let mut given = Self { pool, estimate, input, singles: Vec::new(), families: Vec::new(), settings: None };
        match parameters {
            Some(parameters) => given.read_parameters(shapes, parameters)?,
            None if shapes.parameters.is_empty() => {}
            None => return Err(PyValueError::new_err(format!("no parameters were given; {}", wanted(shapes)))),
        }
        settings.map(|settings| given.read_settings(shapes, settings)).transpose()?;
        Ok(given)
    }

    fn read_parameters(&mut self, shapes: &'a Shapes, parameters: &Bound<'_, PyAny>) -> PyResult<()> {
        let py = parameters.py();
        let Ok(parameters) = parameters.cast::<PyMapping>() else {
            return Err(PyTypeError::new_err(format!("parameters must map names to values; {}", wanted(shapes))));
        };
        let refusal = |missing: Option<&Parameter>| -> PyResult<PyErr> {
            let is_known = |key: &Bound<'_, PyAny>| {
                shapes.parameters.iter().any(|parameter| key.eq(&parameter.key).unwrap_or(false))
            };
            let mistake = match (parameters.keys()?.iter().find(|key| !is_known(key)), missing) {
                (None, Some(missing)) => format!("{} is missing", missing.what),
                (unknown, _) => format!("there is no parameter {}", unknown.into_pyobject(py)?.repr()?),
            };
            Ok(PyValueError::new_err(format!("{mistake}; {}", wanted(shapes))))
        };
        for parameter in &shapes.parameters {
            let value = match parameters.get_item(&parameter.key) {
                Err(cause) if cause.is_instance_of::<PyKeyError>(py) => return Err(refusal(Some(parameter))?),
                value => value?,
            };
            if parameter.capacity.is_some() {
                let members = self.read_family(parameter, &value)?;
                self.families.push(members);
            } else {
                self.singles.push(self.pool.read(&parameter.what, &value, &parameter.shape, "")?);
            }
        }
        if parameters.len()? > shapes.parameters.len() { Err(refusal(None)?) } else { Ok(()) }
    }

    /// Also tells the length of the batch, if it is one. The outer error is for what is no array of numbers.
    fn read_members(
        &mut self,
        family: &Parameter,
        value: &Bound<'_, PyAny>,
    ) -> PyResult<PyResult<(Operand, Option<usize>)>> {
        let (Parameter { what, names, .. }, fields) = (family, family.shape[0]);
        self.pool.append(what, value, |operand, found| {
            let (rows, members) = match *found {
                [0] => (None, 0),
                [members, own] if own == fields => (None, members),
                [rows, 0] => (Some(rows), 0),
                [rows, members, own] if own == fields => (Some(rows), members),
                _ => {
                    return Err(PyValueError::new_err(format!(
                        "{what} has shape {}, but must have shape (members, {fields}){names}, or (k, members, {fields}) for a batch of k",
                        shown(found)
                    )));
                }
            };
            if let Some(capacity) = family.capacity.filter(|&capacity| members > capacity) {
                let members = counted(members, "member");
                return Err(PyValueError::new_err(format!("{what} has {members}, but the model has room for {capacity}")));
            }
            Ok((operand.in_rows(rows), rows))
        })
    }

    fn read_family(&mut self, family: &'a Parameter, value: &Bound<'_, PyAny>) -> PyResult<Members> {
        let uneven = match self.read_members(family, value) {
            Ok(even) => {
                let (members, rows) = even?;
                rows.map(|rows| self.pool.join_batch(&family.what, rows)).transpose()?;
                return Ok(Members::Even(members));
            }
            Err(uneven) if value.is_instance_of::<PyList>() || value.is_instance_of::<PyTuple>() => uneven,
            Err(other) => return Err(other),
        };
        let mut rows = Vec::new();
        for row in value.try_iter()? {
            match self.read_members(family, &row?) {
                Ok(Ok((members, None))) => rows.push(members),
                Ok(Err(mistake)) if !rows.is_empty() => return Err(mistake),
                _ => return Err(uneven),
            }
        }
        self.pool.join_batch(&family.what, rows.len())?;
        Ok(Members::Ragged(rows))
    }

    fn read_settings(&mut self, shapes: &Shapes, settings: &Bound<'_, PyAny>) -> PyResult<()> {
        let py = settings.py();
        self.pool.is_upward = true;
        let field = |name| match settings.getattr(name) {
            Ok(value) => Ok(Some(value).filter(|value| !value.is_none())),
            Err(_) => Err(PyTypeError::new_err("settings must be an sdcbf.Settings")),
        };
        let period = field(intern!(py, "period"))?.map(|own| self.pool.read("period", &own, &[], "")).transpose()?;
        let mut error = |what, value: Option<Bound<'_, PyAny>>, own: &Names| -> PyResult<Option<Error>> {
            let Some(value) = value else { return Ok(None) };
            Ok(Some(match self.pool.append(what, &value, |operand, found| found.is_empty().then_some(operand))? {
                Some(radius) => Error::Ball(radius),
                None => Error::Box(self.pool.read(what, &value, &[own.count], &own.shown)?),
            }))
        };
        let state_error = error("state_error", field(intern!(py, "state_error"))?, &shapes.states)?;
        let input_error = error("input_error", field(intern!(py, "input_error"))?, &shapes.inputs)?;
        self.settings = Some((period, [state_error, input_error]));
        Ok(())
    }

    /// The length of the batch, if it is one.
    pub fn rows(&self) -> Option<usize> {
        self.pool.rows()
    }

    /// Calls `visit` with the radii of a row's estimate and parameters, unless all of those are exact.
    fn with_radii(&self, row: usize, visit: impl FnOnce(Option<&Radii<'_>>)) {
        let gathered = |operands: &[Operand]| {
            let mut radii = Vec::new();
            operands.iter().for_each(|&operand| self.pool.add_radii(operand, row, &mut radii));
            radii
        };
        let (estimate, scalars) = (&gathered(&[self.estimate]), &gathered(&self.singles));
        let members: Vec<Vec<f64>> = self.families.iter().map(|members| gathered(&[members.of(row)])).collect();
        let families: &Vec<&[f64]> = &members.iter().map(Vec::as_slice).collect();
        let is_inexact = [estimate, scalars].into_iter().chain(&members).flatten().any(|&radius| radius != 0.0);
        visit(is_inexact.then_some(&Radii { estimate, values: Values { scalars, families } }));
    }

    /// Calls `visit` with the count so far, the call, its radii and the input of each of these rows.
    #[inline]
    pub fn each(&self, rows: Range<usize>, mut visit: impl FnMut(usize, &Call<'_>, Option<&Radii<'_>>, &[f64])) {
        let (mut scalars, mut families) = (Vec::new(), Vec::new());
        for (index, row) in rows.enumerate() {
            let numbers = |operand| self.pool.row(operand, row);
            scalars.clear();
            self.singles.iter().for_each(|&single| scalars.extend_from_slice(numbers(single)));
            families.clear();
            families.extend(self.families.iter().map(|members| numbers(members.of(row))));
            let settings = self.settings.as_ref().map(|(period, errors)| {
                let [state_error, input_error] = errors.map(|error| {
                    error.map(|error| match error {
                        Error::Ball(radius) => cbf_jit::Bound::Ball(numbers(radius)[0]),
                        Error::Box(widths) => cbf_jit::Bound::Box(numbers(widths)),
                    })
                });
                Settings { period: period.map(|own| numbers(own)[0]), state_error, input_error }
            });
            let values = Values { scalars: &scalars, families: &families };
            let (call, input) = (&Call { estimate: numbers(self.estimate), values, settings }, numbers(self.input));
            if self.pool.is_exact() {
                visit(index, call, None, input);
            } else {
                self.with_radii(row, |radii| visit(index, call, radii, input));
            }
        }
    }
}
