//! Reading array-likes.

use numpy::{PyArrayDyn, PyArrayMethods, PyUntypedArray, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyFloat, PyInt, PyList, PyTuple};

/// An array of more numbers than this is read where it is, as NumPy's own functions do. A copy would double a batch's memory.
const MOST_COPIED: usize = 1 << 12;

/// Where an argument's numbers are.
#[derive(Clone, Copy, Default)]
pub struct Operand {
    /// The array that has them, unless they were copied.
    lender: Option<usize>,
    start: usize,
    length: usize,
    /// It is 0 if all rows of a batch share them.
    stride: usize,
}

impl Operand {
    /// The same numbers, as so many rows of a batch.
    pub fn in_rows(self, rows: Option<usize>) -> Self {
        let length = self.length / rows.unwrap_or(1).max(1);
        Self { length, stride: rows.map_or(0, |_| length), ..self }
    }
}

/// The numbers of all arguments of a call.
pub struct Pool<'a> {
    numbers: Vec<f64>,
    /// Each slice lives as long as the array beside it.
    lent: Vec<(&'a [f64], Py<PyAny>)>,
    /// The length of the batch, and the first argument that had it.
    batch: Option<(usize, &'a str)>,
}

/// A shape as Python writes it.
pub fn shown(axes: impl IntoIterator<Item = impl ToString>) -> String {
    let axes: Vec<String> = axes.into_iter().map(|axis| axis.to_string()).collect();
    format!("({}{})", axes.join(", "), if axes.len() == 1 { "," } else { "" })
}

fn plain(object: &Bound<'_, PyAny>) -> Option<f64> {
    match object.cast::<PyFloat>() {
        Ok(number) => Some(number.value()),
        Err(_) => object.cast_exact::<PyInt>().ok()?.extract().ok(),
    }
}

impl<'a> Pool<'a> {
    pub fn new() -> Self {
        Self { numbers: Vec::with_capacity(64), lent: Vec::new(), batch: None }
    }

    pub fn rows(&self) -> Option<usize> {
        self.batch.map(|(rows, _)| rows)
    }

    #[inline]
    pub fn row(&self, Operand { lender, start, length, stride }: Operand, row: usize) -> &[f64] {
        &lender.map_or(&self.numbers[..], |index| self.lent[index].0)[start + row * stride..][..length]
    }

    /// Notes that `what` has a row for each of `rows` calls.
    pub fn join_batch(&mut self, what: &'a str, rows: usize) -> PyResult<()> {
        match *self.batch.get_or_insert((rows, what)) {
            (others, first) if others != rows => {
                Err(PyValueError::new_err(format!("{what} is a batch of {rows}, but {first} is a batch of {others}")))
            }
            _ => Ok(()),
        }
    }

    /// Takes a flat list of plain numbers, or nothing.
    fn extend<'py>(&mut self, items: impl ExactSizeIterator<Item = Bound<'py, PyAny>>) -> Option<usize> {
        let (start, length) = (self.numbers.len(), items.len());
        self.numbers.extend(items.map_while(|item| plain(&item)));
        if self.numbers.len() != start + length {
            self.numbers.truncate(start);
            return None;
        }
        Some(length)
    }

    /// Takes an array-like's numbers, and hands them with its shape to `judge`.
    #[allow(unsafe_code, reason = "NumPy's checked borrows take as long as a small filter")]
    pub fn append<R>(
        &mut self,
        what: &str,
        object: &Bound<'_, PyAny>,
        judge: impl FnOnce(Operand, &[usize]) -> R,
    ) -> PyResult<R> {
        let start = self.numbers.len();
        let copied = |length| Operand { lender: None, start, length, stride: 0 };
        // A subclass, such as a masked array, may mean something else by its numbers.
        if object.is_exact_instance_of::<PyUntypedArray>()
            && let Ok(array) = object.cast::<PyArrayDyn<f64>>()
            && array.is_c_contiguous()
            // SAFETY: nothing of ours writes to it, and the manual says that no other thread may during a call.
            && let Ok(numbers) = unsafe { array.as_slice() }
        {
            let mut operand = copied(numbers.len());
            if numbers.len() <= MOST_COPIED {
                self.numbers.extend_from_slice(numbers);
            } else {
                (operand.lender, operand.start) = (Some(self.lent.len()), 0);
                // SAFETY: the array is kept with the slice, which only `row` lends out, and for no longer than the pool.
                self.lent.push((unsafe { &*std::ptr::from_ref(numbers) }, object.clone().unbind()));
            }
            return Ok(judge(operand, array.shape()));
        }
        if let Some(number) = plain(object) {
            self.numbers.push(number);
            return Ok(judge(copied(1), &[]));
        }
        let length = match (object.cast::<PyList>(), object.cast::<PyTuple>()) {
            (Ok(list), _) => self.extend(list.iter()),
            (_, Ok(tuple)) => self.extend(tuple.iter()),
            _ => None,
        };
        if let Some(length) = length {
            return Ok(judge(copied(length), &[length]));
        }
        static DOUBLES: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
        self.append(what, &DOUBLES.import(object.py(), "sdcbf._arrays", "doubles")?.call1((what, object))?, judge)
    }

    /// Reads an argument of this shape, or a batch of such. `names` are those of its entries, for the error.
    pub fn read(
        &mut self,
        what: &'a str,
        object: &Bound<'_, PyAny>,
        shape: &[usize],
        names: &str,
    ) -> PyResult<Operand> {
        let (operand, rows) = self.append(what, object, |operand, found| match found {
            _ if found.iter().eq(shape) || (found.is_empty() && shape.iter().all(|&axis| axis == 1)) => {
                Ok((operand, None))
            }
            [rows, rest @ ..] if rest == shape => Ok((operand, Some(*rows))),
            _ => {
                let batch = shown(["k".into()].into_iter().chain(shape.iter().map(usize::to_string)));
                let single =
                    if shape.is_empty() { "be one number".into() } else { format!("have shape {}", shown(shape)) };
                let found = shown(found);
                Err(PyValueError::new_err(format!(
                    "{what} has shape {found}, but must {single}{names}, or have shape {batch} for a batch of k"
                )))
            }
        })??;
        rows.map(|rows| self.join_batch(what, rows)).transpose()?;
        Ok(operand.in_rows(rows))
    }
}
