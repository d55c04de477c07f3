//! A program as the runtime's `Kernels`.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use cbf_runtime::Real;

use super::loaded::Loaded;
use super::play::play;
use super::rounding::{narrow, widen};
use crate::algebra::Precision;
use crate::kernels::Program;
use crate::runtime::affine::{Listing, is_served, serve};
use crate::runtime::{Arguments, Ball, Design, Kernels, Paths, Size, Sizes, SqpSearch, Values, make_admissible};
use crate::tape::Tape;

/// A length known at run time.
#[derive(Clone, Copy, Debug)]
pub(super) struct Dynamic(usize);

impl Size for Dynamic {
    type Array<X: Clone> = Vec<X>;

    fn filled<X: Clone>(self, value: X) -> Vec<X> {
        vec![value; self.0]
    }
}

/// A number for each state and parameter.
#[derive(Clone)]
pub(super) struct Numbers<T> {
    pub(super) estimate: Vec<T>,
    pub(super) scalars: Vec<T>,
    pub(super) families: Vec<Vec<T>>,
}

pub(super) struct Machine<T> {
    pub(super) loaded: Loaded<T>,
    sizes: [Dynamic; 14],
    registers: RefCell<Vec<Ball<T>>>,
    /// The radii of a box that is being certified. They take the place of the arguments' rounding.
    pub(super) radii: RefCell<Option<Numbers<T>>>,
    is_declared: Cell<bool>,
}

/// The admissible input nearest `wanted`, if one is found.
pub fn admissible(program: &Arc<Program>, wanted: &[f64]) -> Option<Vec<f64>> {
    fn nearest<T: Real>(machine: &Machine<T>, wanted: &[f64]) -> Option<Vec<f64>> {
        let mut input = narrow(wanted);
        make_admissible::<_, SqpSearch>(machine, &Arguments::new(Values::NONE), &mut input).then(|| widen(&input))
    }
    match program.precision {
        Precision::F32 => nearest(&Machine::<f32>::new(Arc::clone(program)), wanted),
        Precision::F64 => nearest(&Machine::<f64>::new(Arc::clone(program)), wanted),
    }
}

impl<T: Real> Machine<T> {
    pub(super) fn new(program: Arc<Program>) -> Self {
        let loaded = Loaded::new(program);
        Self {
            sizes: loaded.sizes().map(Dynamic),
            loaded,
            registers: RefCell::default(),
            radii: RefCell::default(),
            is_declared: Cell::new(false),
        }
    }

    /// Makes a call that has the declared settings and no rounding, or one that may not.
    #[cfg(feature = "interpreter")]
    pub(super) fn declared<R>(&self, is_declared: bool, call: impl FnOnce() -> R) -> R {
        self.is_declared.set(is_declared);
        let result = call();
        self.is_declared.set(false);
        result
    }

    fn run_tape(&self, tape: &Tape, arguments: &Arguments<'_, T>, sink: &mut dyn FnMut(usize, usize, Ball<T>)) {
        let radii = self.radii.borrow();
        let families: Vec<&[T]> = radii.iter().flat_map(|radii| &radii.families).map(Vec::as_slice).collect();
        let mut arguments = *arguments;
        if let Some(radii) = &*radii {
            arguments.estimate_rounding = &radii.estimate;
            (arguments.value_rounding.scalars, arguments.value_rounding.families) = (&radii.scalars, &families);
        }
        let mut registers = self.registers.borrow_mut();
        let mut once = |first_row: usize, member: [&[T]; 2]| {
            play(tape, &arguments, member, &mut registers);
            tape.stores.iter().for_each(|store| sink(first_row + store.row, store.column, registers[store.step]));
        };
        match tape.members {
            None => once(0, [&[]; 2]),
            Some((members, stride)) => {
                arguments.each_member(members, |place, member, rounding| once(stride * place, [member, rounding]));
            }
        }
    }
}

impl<T: Real> Kernels for Machine<T> {
    type Scalar = T;
    type States = Dynamic;
    type Inputs = Dynamic;
    type Barriers = Dynamic;
    type Rows = Dynamic;
    type Width = Dynamic;
    type Registers = Dynamic;
    type Chunks = Dynamic;
    type Slots = Dynamic;
    type Givens = Dynamic;
    type Adjoints = Dynamic;
    type Variables = Dynamic;
    type Columns = Dynamic;
    type Workspace = Dynamic;
    type Screened = Dynamic;
    const PATHS: Paths = Paths::ALL;

    fn sizes(&self) -> Sizes<Self> {
        let [
            states,
            inputs,
            barriers,
            rows,
            width,
            registers,
            chunks,
            slots,
            givens,
            adjoints,
            variables,
            columns,
            workspace,
            screened,
        ] = self.sizes;
        Sizes {
            states,
            inputs,
            barriers,
            rows,
            width,
            registers,
            chunks,
            slots,
            givens,
            adjoints,
            variables,
            columns,
            workspace,
            screened,
        }
    }

    fn listing(&self) -> Option<Listing<'_, T>> {
        self.loaded.listing()
    }

    fn is_declared(&self) -> bool {
        self.is_declared.get()
    }

    #[inline]
    fn design(&self) -> Design<'_, T> {
        self.loaded.design()
    }

    fn run<const KERNEL: u8>(
        &self,
        part: usize,
        arguments: &Arguments<'_, T>,
        mut sink: impl FnMut(usize, usize, Ball<T>),
    ) {
        if const { is_served(KERNEL) } && self.loaded.program.listing.is_some() {
            return serve::<_, KERNEL>(self, part, arguments, &mut sink);
        }
        self.run_tape(&self.loaded.tapes()[usize::from(KERNEL)][part], arguments, &mut sink);
    }
}
