//! The contract between generated code and the runtime.
//!
//! A model arrives as a [`Design`], which is data, and as straight-line kernels. A
//! kernel reads [`Arguments`] and hands each result to a sink as (row, column, ball).
//! Results that are identically zero may be left out, except in column 0.

use crate::Real;
use crate::number::ball::Ball;
use crate::size::Size;

/// The kernels. Where rows are barriers, a barrier's row is its place in the outcome.
pub mod kernel {
    /// The states that the estimate allows. Row: state.
    pub const START: u8 = 0;
    /// ẋ over `region` and `input_region`, for every disturbance, or 0 for a state that no
    /// barrier feels. Row: state.
    pub const RATE: u8 = 1;
    /// ẋ of every state for every input, linearised about the estimate with a Lagrange remainder.
    pub const LINEARISED_RATE: u8 = 2;
    /// The tight margin's three bounds of ξ at `input`, given a tube in `region`.
    /// Row: 3·barrier + bound. Column 0: the bound; 1 + j: its slope in the solver's variable j.
    pub const TIGHT: u8 = 3;
    /// [`TIGHT`] with the declared settings folded in.
    pub const TIGHT_DECLARED: u8 = 4;
    /// The same three bounds of h, with no slopes.
    pub const HOLD: u8 = 5;
    /// [`HOLD`] with the declared settings folded in.
    pub const HOLD_DECLARED: u8 = 6;
    /// ξ at the estimate, laid out as the first bound of [`TIGHT`].
    pub const PLAIN: u8 = 7;
    /// [`PLAIN`] less the worst effect of the input error.
    pub const ACTUATED: u8 = 8;
    /// The paper's φ, given a tube in `region` and `rate`. Row: barrier.
    pub const PHI: u8 = 9;
    /// Lower bounds of s₀ … sᵣ₋₁ until the first input acts. Row: barrier. Column: stage.
    pub const ADMITS: u8 = 10;
    /// The linear limits and then the Lyapunov condition, a row each, with columns as in [`TIGHT`].
    pub const SIDE_ROWS: u8 = 11;
    /// Row: barrier. Column 2k: L_f^k h; column 2k + 1: s_k, at zero input.
    pub const CHAIN: u8 = 12;
    /// Row: barrier. Column 0: ξ; 1 + j: its derivative in input j.
    pub const CONDITION: u8 = 13;
    /// Row: state. Column: state, then input.
    pub const JACOBIANS: u8 = 14;
    /// Row: state. Column: i·(states + inputs) + j for variables i ≤ j.
    pub const HESSIANS: u8 = 15;
    /// Taylor coefficients of ξ. Row: barrier. Column: monomial.
    pub const TAYLOR: u8 = 16;
    /// ξ over a tube in `region`, in one plain evaluation, laid out as [`PLAIN`].
    pub const ROUGH: u8 = 17;
    /// The same for h, with no slopes.
    pub const ROUGH_HOLD: u8 = 18;
    /// ẋ of every state. Row: state.
    pub const DYNAMICS: u8 = 19;
    /// How many kernels there are.
    pub const COUNT: usize = 20;
}

/// How many rows of the QP each barrier has room for.
pub const ROWS_PER_BARRIER: usize = 3;

/// Which condition a filter enforces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Margin {
    /// Bounds that follow the chosen input.
    Tight,
    /// One bound for all inputs.
    Paper,
    /// ξ ≥ 0 at the estimate, which certifies nothing.
    None,
}

/// One barrier that is written once for all members of a family.
#[derive(Clone, Copy, Debug)]
pub struct Repeated {
    /// Which family.
    pub family: usize,
    /// How many numbers describe a member.
    pub fields: usize,
    /// The most members.
    pub capacity: usize,
    /// The first member's place in the outcome.
    pub first: usize,
}

/// What the runtime knows of a model besides its kernels.
#[derive(Clone, Copy, Debug)]
pub struct Design<'a, T> {
    /// The condition to enforce.
    pub margin: Margin,
    /// U, rounded inward.
    pub input_box: &'a [[T; 2]],
    /// A ball around each side of U.
    pub input_hull: &'a [Ball<T>],
    /// U shrunk by the declared input error, rounded inward.
    pub declared_box: &'a [[T; 2]],
    /// An admissible input under the declared settings.
    pub fallback: &'a [T],
    /// The square root of the cost weight of each of the solver's variables.
    pub cost_scales: &'a [T],
    /// Kernels bound ξ divided by this, for each barrier.
    pub barrier_scales: &'a [T],
    /// If no row has two inputs: each barrier's input, whose slope is then in column 1.
    pub axes: Option<&'a [usize]>,
    /// With `axes`, for each input: the range of places that holds all its barriers.
    pub spans: &'a [[usize; 2]],
    /// The barriers of families. Group 0 of a kernel has all others, and group 1 + i has this one.
    pub repeated: &'a [Repeated],
    /// How many linear limits there are.
    pub limits: usize,
    /// Whether a Lyapunov row follows them.
    pub lyapunov: bool,
    /// The longest time from a sample until its input acts.
    pub delay: T,
    /// Whether the tight bounds are affine in the input and need no tube.
    pub affine: bool,
    /// Whether the bounds of h need a tube.
    pub hold_needs_tube: bool,
}

/// The values of a model's parameters.
#[derive(Clone, Copy, Debug)]
pub struct Values<'a, T> {
    /// The single parameters.
    pub scalars: &'a [T],
    /// For each family, its members' numbers one after another.
    pub families: &'a [&'a [T]],
}

/// What a kernel may read.
#[derive(Clone, Copy, Debug)]
pub struct Arguments<'a, T> {
    /// The state estimate.
    pub estimate: &'a [T],
    /// The input being tried.
    pub input: &'a [T],
    /// The parameters.
    pub values: Values<'a, T>,
    /// The numbers of one member of a family.
    pub member: &'a [T],
    /// Where they start among the family's numbers.
    pub member_start: usize,
    /// The period.
    pub period: T,
    /// The state error's half-widths, or its radius on every axis.
    pub state_error: &'a [T],
    /// The input error's, likewise.
    pub input_error: &'a [T],
    /// A box of states.
    pub region: &'a [Ball<T>],
    /// A box of inputs.
    pub input_region: &'a [Ball<T>],
    /// A box around ẋ on `region`.
    pub rate: &'a [Ball<T>],
}

impl<'a, T: Real> Arguments<'a, T> {
    /// Only the parameters.
    #[inline]
    pub fn new(values: Values<'a, T>) -> Self {
        Self {
            estimate: &[],
            input: &[],
            values,
            member: &[],
            member_start: 0,
            period: T::ZERO,
            state_error: &[],
            input_error: &[],
            region: &[],
            input_region: &[],
            rate: &[],
        }
    }

    /// The time from the sample until the next input acts, at most.
    #[inline]
    pub fn horizon(&self, delay: T) -> T {
        if delay == T::ZERO { self.period } else { (self.period + delay).next_up() }
    }
}

/// One of a kernel's exact arguments.
#[inline]
pub fn number<T: Real>(values: &[T], index: usize) -> Ball<T> {
    Ball::exact(values.get(index).copied().unwrap_or(T::NAN))
}

/// One side of a box among a kernel's arguments.
#[inline]
pub fn side<T: Real>(sides: &[Ball<T>], index: usize) -> Ball<T> {
    sides.get(index).copied().unwrap_or(Ball::UNKNOWN)
}

/// A compiled model.
pub trait Kernels {
    /// The precision.
    type Scalar: Real;
    /// The number of states.
    type States: Size;
    /// The number of inputs.
    type Inputs: Size;
    /// The number of barriers, with every family full.
    type Barriers: Size;
    /// The number of rows in the QP.
    type Rows: Size;
    /// The slopes in a row: 1 if there are `axes`, else the inputs and any Lyapunov slack.
    type Width: Size;

    /// The sizes, as values.
    fn sizes(&self) -> Sizes<Self>;

    /// The data.
    fn design(&self) -> Design<'_, Self::Scalar>;

    /// Runs one group of a kernel. Groups past 0 number their rows from 0.
    fn run<const KERNEL: u8>(
        &self,
        group: usize,
        arguments: &Arguments<'_, Self::Scalar>,
        sink: impl FnMut(usize, usize, Ball<Self::Scalar>),
    );

    /// Calls `visit` with each group, its first place in the outcome and its arguments, once for
    /// each member that is present.
    #[inline(always)]
    fn each_group(
        &self,
        arguments: &Arguments<'_, Self::Scalar>,
        mut visit: impl FnMut(usize, usize, &Arguments<'_, Self::Scalar>),
    ) {
        visit(0, 0, arguments);
        for (index, repeated) in self.design().repeated.iter().enumerate() {
            let members = arguments.values.families.get(repeated.family).copied().unwrap_or(&[]);
            for (place, member) in members.chunks_exact(repeated.fields.max(1)).enumerate() {
                let arguments = Arguments { member, member_start: place * repeated.fields, ..*arguments };
                visit(index + 1, repeated.first + place, &arguments);
            }
        }
    }

    /// Runs a kernel with `stride` rows a barrier, for every barrier that is present.
    #[inline(always)]
    fn run_barriers<const KERNEL: u8>(
        &self,
        stride: usize,
        arguments: &Arguments<'_, Self::Scalar>,
        mut sink: impl FnMut(usize, usize, Ball<Self::Scalar>),
    ) {
        self.each_group(
            arguments,
            #[inline(always)]
            |group, first, arguments| {
                self.run::<KERNEL>(
                    group,
                    arguments,
                    #[inline(always)]
                    |row, column, ball| sink(first * stride + row, column, ball),
                );
            },
        );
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
}
