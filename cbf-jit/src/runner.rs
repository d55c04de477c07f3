//! A translated model as the runtime's `Kernels`.

use std::marker::PhantomData;

use cbf_codegen::host::program::Loaded;
use cbf_runtime::Real;

use crate::arena::{Arena, Late};
use crate::classes::Class;
use crate::code::Code;
use crate::runtime::affine::{Listing, is_served, serve};
use crate::runtime::{Arguments, Ball, Design, Kernels, Paths, Sizes};
use crate::sizes::Fit;

/// All that a model's calls share.
pub struct Program<T> {
    pub loaded: Loaded<T>,
    pub code: Code<T>,
    pub sizes: [usize; 14],
    pub is_listed: bool,
}

/// The class must hold the program.
pub struct Runner<'a, T, C> {
    program: &'a Program<T>,
    arena: &'a Arena,
    pub is_declared: bool,
    class: PhantomData<C>,
}

impl<'a, T, C> Runner<'a, T, C> {
    #[inline(always)]
    pub fn new(program: &'a Program<T>, arena: &'a Arena) -> Self {
        Self { program, arena, is_declared: false, class: PhantomData }
    }

    #[inline(always)]
    fn size<S: Fit<'a>>(&self, index: usize) -> S {
        S::new(self.program.sizes[index], self.arena)
    }
}

impl<'a, T: Real, C: Class> Kernels for Runner<'a, T, C> {
    type Scalar = T;
    type States = C::States<'a>;
    type Inputs = C::Inputs<'a>;
    type Barriers = C::Barriers<'a>;
    type Rows = C::Rows<'a>;
    type Width = C::Width<'a>;
    type Registers = Late<'a>;
    type Chunks = Late<'a>;
    type Slots = Late<'a>;
    type Givens = Late<'a>;
    type Adjoints = Late<'a>;
    type Variables = C::Width<'a>;
    type Columns = C::Columns<'a>;
    type Workspace = Late<'a>;
    type Screened = Late<'a>;
    const PATHS: Paths = C::PATHS;

    #[inline(always)]
    fn sizes(&self) -> Sizes<Self> {
        Sizes {
            states: self.size(0),
            inputs: self.size(1),
            barriers: self.size(2),
            rows: self.size(3),
            width: self.size(4),
            registers: self.size(5),
            chunks: self.size(6),
            slots: self.size(7),
            givens: self.size(8),
            adjoints: self.size(9),
            variables: self.size(10),
            columns: self.size(11),
            workspace: self.size(12),
            screened: self.size(13),
        }
    }

    #[inline(always)]
    fn listing(&self) -> Option<Listing<'_, T>> {
        self.program.loaded.listing()
    }

    #[inline(always)]
    fn is_declared(&self) -> bool {
        self.is_declared
    }

    #[inline(always)]
    fn design(&self) -> Design<'_, T> {
        self.program.loaded.design()
    }

    #[inline(always)]
    fn run<const KERNEL: u8>(
        &self,
        part: usize,
        arguments: &Arguments<'_, T>,
        mut sink: impl FnMut(usize, usize, Ball<T>),
    ) {
        if const { C::MAY_BE_LISTED && is_served(KERNEL) } && self.program.is_listed {
            return serve::<_, KERNEL>(self, part, arguments, &mut sink);
        }
        self.program.code.routine(KERNEL, part).run(arguments, &self.arena.bump, sink);
    }
}
