//! The contract between generated code and the runtime.
//!
//! A model arrives as a [`Design`], which is data, and as straight-line kernels. A
//! kernel reads [`Arguments`] and hands each result to a sink as (row, column, ball).
//! Results that are identically zero may be left out, except in column 0.

use crate::Real;
use crate::affine::Listing;
use crate::arguments::Arguments;
use crate::design::Design;
use crate::number::ball::Ball;
use crate::paths::Paths;
use crate::size::Size;

macro_rules! kernels {
    ($($(#[$doc:meta])* $name:ident,)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Order { $($name),* }
        $($(#[$doc])* pub const $name: u8 = Order::$name as u8;)*
        /// Each kernel's name.
        pub const NAMES: &[&str] = &[$(stringify!($name)),*];
    };
}

/// The kernels. Each has several parts. Unless it says otherwise, it has one for each group of barriers,
/// and its rows are places in the outcome.
pub mod kernel {
    kernels! {
        /// The states that the estimate allows. Part: tube. Row: state.
        START,
        /// ẋ over `region` and `input_region`, for every disturbance. Part: tube. Row: state.
        RATE,
        /// ẋ for every input, linearised about the estimate with a Lagrange remainder. Part: tube. Row: state.
        LINEARISED_RATE,
        /// The tight margin's three second-order bounds of ξ at `input`, given a tube in `region`.
        /// Row: 3·place + bound. Column 0: the bound; 1 + j: its slope in the solver's variable j.
        TIGHT,
        /// [`TIGHT`] with the declared settings folded in, and with all of U for `input_region`.
        TIGHT_DECLARED,
        /// The same three bounds of h, with no slopes.
        HOLD,
        /// [`HOLD`], likewise.
        HOLD_DECLARED,
        /// ξ at the estimate, laid out as the first bound of [`TIGHT`].
        PLAIN,
        /// [`PLAIN`] less the worst effect of the input error.
        ACTUATED,
        /// ξ over a tube in `region`, in one interval evaluation, laid out as [`PLAIN`].
        ENCLOSURE,
        /// The same for h, with no slopes.
        HOLD_ENCLOSURE,
        /// A lower bound of ξ over `region`, which is slower and closer than [`ENCLOSURE`] on a wide box.
        FLOOR,
        /// ξ over `region` for every input in U. Only a crowded family has it.
        ANY_INPUT,
        /// The paper's φ, given a tube in `region` and `rate`.
        PHI,
        /// Lower bounds of s₀ … sᵣ₋₁ until the first input acts. Column: stage.
        ADMITS,
        /// Column 0: a lower bound of an entry of `ensures` until the first input acts, given the tube of every state.
        /// Column 1: how far a state or a parameter is inside its range. Part 0 has no field, and part 1 + i those of family i.
        ENSURES,
        /// For an alternative of a union, until the next input acts. Row 2·place: a lower bound of each stage.
        /// Row 2·place + 1: the same of each stage's negative.
        SIDES,
        /// h at the estimate.
        LEVEL,
        /// Lower bounds of −h over the states that the estimate allows. Each place has several.
        DEPTH,
        /// The linear limits and then the Lyapunov condition, a row each, with columns as in [`TIGHT`]. Part: subsystem.
        SIDE_ROWS,
        /// The backup's formulas at the estimate. One part. Row: input.
        BACKUP,
        /// For a large model. Column 0: a parameter at the sample. Column 1: its rate until the next input acts.
        /// Part 0 has a row for each single one, and part 1 + i for each field of each member of family i.
        GIVEN,
        /// What a run holds its measurements against, with the columns of [`super::Watched`].
        /// Part 0 has no field, and part 1 + i those of family i.
        WATCH,
        /// Column 2k: L_f^k h; column 2k + 1: s_k, at zero input.
        CHAIN,
        /// Column 0: ξ; 1 + j: its derivative in input j.
        CONDITION,
        /// Taylor coefficients of ξ. Column: monomial.
        TAYLOR,
        /// ẋ. One part. Row: state.
        DYNAMICS,
        /// One part. Row: state. Column: state, then input.
        JACOBIANS,
        /// One part. Row: state. Column: i·(states + inputs) + j for variables i ≤ j.
        HESSIANS,
    }
}

/// The columns of [`kernel::WATCH`].
pub struct Watched;

impl Watched {
    /// A parameter with no rate, at the sample.
    pub const STILL: usize = 0;
    /// One that moves. Its rate is in the next row.
    pub const MOVING: usize = 1;
    /// That rate, until the next input acts.
    pub const RATE: usize = 2;
    /// Something that the model says is not negative. Its row means nothing.
    pub const ROOM: usize = 3;
}

/// How many rows of the QP each barrier has room for.
pub const ROWS_PER_BARRIER: usize = 3;

/// Takes a kernel's results, as (row, column, ball).
pub trait Sink<K: Kernels>: FnMut(usize, usize, Ball<K::Scalar>) {}

impl<K: Kernels, F: FnMut(usize, usize, Ball<K::Scalar>)> Sink<K> for F {}

/// A compiled model.
pub trait Kernels {
    /// The precision.
    type Scalar: Real;
    /// The number of states.
    type States: Size;
    /// The number of inputs.
    type Inputs: Size;
    /// The number of places: of barriers with every family full, and of limits that hold through the period.
    type Barriers: Size;
    /// The number of rows in the QP.
    type Rows: Size;
    /// The slopes in a row: 1 if there are `axes`. In a large model it is the most that any row has, and else every variable.
    type Width: Size;
    /// The QP's variables, where rows are coupled: the inputs and any Lyapunov slack.
    type Variables: Size;
    /// For a large model: the registers of its listing. This and the next five are 0 for any other.
    type Registers: Size;
    /// The chunks of coefficients in all those, and one more for each if there is an adjoint tape.
    type Chunks: Size;
    /// The most slots or terms in a template.
    type Slots: Size;
    /// The parameters and fields, with every family full.
    type Givens: Size;
    /// The most edges and nodes in the rates, if their remainders are tightened.
    type Adjoints: Size;
    /// The slopes in all rows.
    type Columns: Size;
    /// For a model with a `horizon`: the `f32` that a tube works in. This and the next are 0 for any other.
    type Workspace: Size;
    /// The more of its places and the entries of its end.
    type Screened: Size;

    /// What of the search it can reach.
    const PATHS: Paths;

    /// The sizes, as values.
    fn sizes(&self) -> Sizes<Self>;

    /// The data.
    fn design(&self) -> Design<'_, Self::Scalar>;

    /// The formulas of a large model, which stand in for most of its kernels.
    #[inline(always)]
    fn listing(&self) -> Option<Listing<'_, Self::Scalar>> {
        None
    }

    /// Whether the present call is `DECLARED` after all. With this a model that is loaded late needs only one copy of the filter.
    #[inline(always)]
    fn is_declared(&self) -> bool {
        false
    }

    /// Runs one part of a kernel. That of a family runs for each chosen member.
    fn run<const KERNEL: u8>(
        &self,
        part: usize,
        arguments: &Arguments<'_, Self::Scalar>,
        sink: impl FnMut(usize, usize, Ball<Self::Scalar>),
    );

    /// Runs a kernel for the barriers of one subsystem, or of all.
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[allow(clippy::redundant_closure, reason = "only a closure can be marked for inlining")]
    fn run_barriers<const KERNEL: u8>(
        &self,
        subsystem: Option<usize>,
        arguments: &Arguments<'_, Self::Scalar>,
        mut sink: impl FnMut(usize, usize, Ball<Self::Scalar>),
    ) {
        for (part, group) in self.design().groups.iter().enumerate() {
            if subsystem.is_none_or(|subsystem| subsystem == group.subsystem) {
                self.run::<KERNEL>(
                    part,
                    arguments,
                    #[inline(always)]
                    |row, column, ball| sink(row, column, ball),
                );
            }
        }
    }
}

/// The sizes of a compiled model.
pub struct Sizes<K: Kernels + ?Sized> {
    /// See [`Kernels::States`].
    pub states: K::States,
    /// See [`Kernels::Inputs`].
    pub inputs: K::Inputs,
    /// See [`Kernels::Barriers`].
    pub barriers: K::Barriers,
    /// See [`Kernels::Rows`].
    pub rows: K::Rows,
    /// See [`Kernels::Width`].
    pub width: K::Width,
    /// See [`Kernels::Registers`].
    pub registers: K::Registers,
    /// See [`Kernels::Chunks`].
    pub chunks: K::Chunks,
    /// See [`Kernels::Slots`].
    pub slots: K::Slots,
    /// See [`Kernels::Givens`].
    pub givens: K::Givens,
    /// See [`Kernels::Adjoints`].
    pub adjoints: K::Adjoints,
    /// See [`Kernels::Variables`].
    pub variables: K::Variables,
    /// See [`Kernels::Columns`].
    pub columns: K::Columns,
    /// See [`Kernels::Workspace`].
    pub workspace: K::Workspace,
    /// See [`Kernels::Screened`].
    pub screened: K::Screened,
}
