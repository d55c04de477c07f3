//! Reading array-likes.

use numpy::{PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn, PyUntypedArray, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyFloat, PyInt, PyList, PyTuple};

/// An array of more numbers than this is read where it is, as NumPy's own functions do. A copy would double a batch's memory.
const MOST_COPIED: usize = 1 << 12;
/// A double holds every integer up to this.
const MOST_EXACT: u64 = 1 << f64::MANTISSA_DIGITS;
/// A batch of families or of matrices has so many axes.
const MOST_AXES: usize = 3;

/// Where an argument's numbers are.
#[derive(Clone, Copy, Default)]
pub struct Operand {
    /// The array that has them, unless they were copied.
    lender: Option<usize>,
    start: usize,
    length: usize,
    /// It is 0 if all rows of a batch share them.
    stride: usize,
    /// Where their radii start, unless they are exact.
    radii: Option<usize>,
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
    /// How far the numbers that were meant may be from these, for the operands that are not exact.
    radii: Vec<f64>,
    /// Whether the numbers being read are upper bounds, which are rounded up and have no radii.
    pub is_upward: bool,
}

/// A shape as Python writes it.
pub fn shown(axes: impl IntoIterator<Item = impl ToString>) -> String {
    let axes: Vec<String> = axes.into_iter().map(|axis| axis.to_string()).collect();
    format!("({}{})", axes.join(", "), if axes.len() == 1 { "," } else { "" })
}

/// A Python number that a double holds exactly.
fn plain(object: &Bound<'_, PyAny>) -> Option<f64> {
    match object.cast::<PyFloat>() {
        Ok(number) => Some(number.value()),
        Err(_) => {
            let whole: i64 = object.cast_exact::<PyInt>().ok()?.extract().ok()?;
            (whole.unsigned_abs() <= MOST_EXACT).then_some(whole as f64)
        }
    }
}

/// The shape of a plain number or of lists of them, going by the first entries, and how many axes it has.
fn first_shape(object: &Bound<'_, PyAny>) -> ([usize; MOST_AXES], usize) {
    let (mut shape, mut axes, mut entry) = ([0; MOST_AXES], 0, Some(object.clone()));
    while let Some(list) =
        entry.filter(|own| axes < MOST_AXES && (own.is_instance_of::<PyList>() || own.is_instance_of::<PyTuple>()))
    {
        (shape[axes], entry) = (list.len().unwrap_or(0), list.get_item(0).ok());
        axes += 1;
    }
    (shape, axes)
}

impl<'a> Pool<'a> {
    pub fn new() -> Self {
        Self { numbers: Vec::with_capacity(64), lent: Vec::new(), batch: None, radii: Vec::new(), is_upward: false }
    }

    pub fn rows(&self) -> Option<usize> {
        self.batch.map(|(rows, _)| rows)
    }

    #[inline]
    pub fn row(&self, Operand { lender, start, length, stride, .. }: Operand, row: usize) -> &[f64] {
        &lender.map_or(&self.numbers[..], |index| self.lent[index].0)[start + row * stride..][..length]
    }

    pub fn is_exact(&self) -> bool {
        self.radii.is_empty()
    }

    /// Adds the radii of a row's numbers to `radii`.
    pub fn add_radii(&self, operand: Operand, row: usize, radii: &mut Vec<f64>) {
        match operand.radii {
            Some(start) => radii.extend_from_slice(&self.radii[start + row * operand.stride..][..operand.length]),
            None => radii.resize(radii.len() + operand.length, 0.0),
        }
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

    /// Takes plain numbers for as long as they are in lists of this shape, and tells whether all were.
    fn extend(&mut self, object: &Bound<'_, PyAny>, shape: &[usize]) -> bool {
        let Some((&length, rest)) = shape.split_first() else {
            return plain(object).map(|number| self.numbers.push(number)).is_some();
        };
        match object.cast::<PyList>() {
            Ok(list) => list.len() == length && list.iter().all(|entry| self.extend(&entry, rest)),
            Err(_) => object
                .cast::<PyTuple>()
                .is_ok_and(|tuple| tuple.len() == length && tuple.iter().all(|entry| self.extend(&entry, rest))),
        }
    }

    /// Takes an array-like's numbers, and hands them with its shape to `judge`.
    pub fn append<R>(
        &mut self,
        what: &str,
        object: &Bound<'_, PyAny>,
        judge: impl FnOnce(Operand, &[usize]) -> R,
    ) -> PyResult<R> {
        if let Some((operand, shape)) = self.take_array(object) {
            return Ok(judge(operand, shape));
        }
        let (py, start, (shape, axes)) = (object.py(), self.numbers.len(), first_shape(object));
        if self.extend(object, &shape[..axes]) {
            let length = self.numbers.len() - start;
            return Ok(judge(Operand { start, length, ..Operand::default() }, &shape[..axes]));
        }
        self.numbers.truncate(start);
        static BALLS: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
        let balls = BALLS.import(py, "sdcbf._arrays", "balls")?.call1((what, object))?;
        if self.is_upward {
            return self.append(what, &balls.call_method0(intern!(py, "upper"))?, judge);
        }
        let given: Option<PyReadonlyArrayDyn<f64>> = balls.getattr(intern!(py, "radii"))?.extract()?;
        let radii = given.is_some().then_some(self.radii.len());
        self.radii.extend(given.iter().flat_map(|radii| radii.as_array()));
        let centres = balls.getattr(intern!(py, "centres"))?;
        let (operand, shape) = self.take_array(&centres).expect("`balls` gives a plain, contiguous array");
        Ok(judge(Operand { radii, ..operand }, shape))
    }

    /// Takes a plain, contiguous array of doubles, or nothing.
    #[allow(unsafe_code, reason = "NumPy's checked borrows take as long as a small filter")]
    #[inline]
    fn take_array<'o>(&mut self, object: &'o Bound<'_, PyAny>) -> Option<(Operand, &'o [usize])> {
        // A subclass, such as a masked array, may mean something else by its numbers.
        let array =
            object.is_exact_instance_of::<PyUntypedArray>().then(|| object.cast::<PyArrayDyn<f64>>().ok())??;
        // SAFETY: nothing of ours writes to it, and the manual says that no other thread may during a call.
        let numbers = array.is_c_contiguous().then(|| unsafe { array.as_slice() }.ok())??;
        let mut operand = Operand { start: self.numbers.len(), length: numbers.len(), ..Operand::default() };
        if numbers.len() <= MOST_COPIED {
            self.numbers.extend_from_slice(numbers);
        } else {
            (operand.lender, operand.start) = (Some(self.lent.len()), 0);
            // SAFETY: the array is kept with the slice, which only `row` lends out, and for no longer than the pool.
            self.lent.push((unsafe { &*std::ptr::from_ref(numbers) }, object.clone().unbind()));
        }
        Some((operand, array.shape()))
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
