//! How a translated tape finds its arguments.

use std::marker::PhantomData;

use cbf_codegen::host::program::Kind;
use cbf_runtime::Real;

use crate::runtime::Arguments;

/// The lists that a tape may read, in the order of a [`Frame`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    Estimate,
    EstimateRounding,
    Scalars,
    ScalarRounding,
    Input,
    Period,
    StateError,
    InputError,
    Region,
    InputRegion,
    Rate,
    /// These two are in a [`Member`].
    Member,
    MemberRounding,
}

/// Where a variable's ball is.
pub enum Place {
    /// A number, and its rounding, which is −0 if that list is empty.
    Rounded(Source, Source),
    Exact(Source),
    Ball(Source),
}

impl Place {
    pub fn of(kind: Kind) -> Self {
        match kind {
            Kind::Estimate => Self::Rounded(Source::Estimate, Source::EstimateRounding),
            Kind::Parameter | Kind::Given => Self::Rounded(Source::Scalars, Source::ScalarRounding),
            Kind::Field | Kind::GivenField => Self::Rounded(Source::Member, Source::MemberRounding),
            Kind::Command => Self::Exact(Source::Input),
            Kind::Period => Self::Exact(Source::Period),
            Kind::StateError => Self::Exact(Source::StateError),
            Kind::InputError => Self::Exact(Source::InputError),
            Kind::Region => Self::Ball(Source::Region),
            Kind::InputRegion => Self::Ball(Source::InputRegion),
            Kind::Rate => Self::Ball(Source::Rate),
            Kind::State
            | Kind::Input(_)
            | Kind::Disturbance(_)
            | Kind::Time
            | Kind::Stage
            | Kind::Previous
            | Kind::Latched
            | Kind::Elapsed => {
                unreachable!("kernels hold no variable of the calculus")
            }
        }
    }
}

/// A slice with a layout that is fixed.
#[repr(C)]
pub struct List<'a> {
    pub start: *const u8,
    pub length: usize,
    lifetime: PhantomData<&'a ()>,
}

#[inline(always)]
fn list<X>(entries: &[X]) -> List<'_> {
    List { start: entries.as_ptr().cast(), length: entries.len(), lifetime: PhantomData }
}

/// A list for each [`Source`] that all members share.
#[repr(C)]
pub struct Frame<'a, T>([List<'a>; Source::Member as usize], PhantomData<T>);

impl<'a, T: Real> Frame<'a, T> {
    #[inline(always)]
    pub fn new(arguments: &'a Arguments<'a, T>) -> Self {
        let lists = [
            list(arguments.estimate),
            list(arguments.estimate_rounding),
            list(arguments.values.scalars),
            list(arguments.value_rounding.scalars),
            list(arguments.input),
            list(std::slice::from_ref(&arguments.period)),
            list(arguments.state_error),
            list(arguments.input_error),
            list(arguments.region),
            list(arguments.input_region),
            list(arguments.rate),
        ];
        Self(lists, PhantomData)
    }
}

/// The numbers of one member of a family, and their rounding.
#[repr(C)]
pub struct Member<'a, T>([List<'a>; 2], PhantomData<T>);

impl<'a, T> Member<'a, T> {
    #[inline(always)]
    pub fn new([numbers, rounding]: [&'a [T]; 2]) -> Self {
        Self([list(numbers), list(rounding)], PhantomData)
    }
}
