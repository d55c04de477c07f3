//! What a checked model is made of.

use cbf_runtime::Interval;
use num_rational::BigRational;
use num_traits::Signed;
use num_traits::Zero;

use crate::algebra::{Expr, Graph, Motion, Precision, Rounding, from_float};
use crate::error::Span;
use crate::runtime::Margin;

/// A constant, between two rationals that are equal if it is one.
#[derive(Clone, Debug)]
pub struct Number {
    pub expr: Expr,
    pub lo: BigRational,
    pub hi: BigRational,
    pub nearest: f64,
}

#[derive(Clone, Debug)]
pub struct Range {
    pub lo: Number,
    pub hi: Number,
    floats: Interval<f64>,
}

impl Range {
    pub(super) fn new(lo: Number, hi: Number) -> Self {
        let floats =
            Interval::new(Precision::F64.round(&lo.lo, Rounding::Down), Precision::F64.round(&hi.hi, Rounding::Up));
        Self { lo, hi, floats }
    }

    /// The centre and the radius of an interval around the range.
    pub fn ball(&self) -> (BigRational, BigRational) {
        let two = BigRational::from_integer(2.into());
        ((&self.lo.lo + &self.hi.hi) / &two, (&self.hi.hi - &self.lo.lo) / two)
    }

    /// The least interval of `f64` around it.
    pub fn outer(&self) -> Interval<f64> {
        self.floats
    }

    pub fn nearest(&self) -> [f64; 2] {
        [self.lo.nearest, self.hi.nearest]
    }
}

/// A state, a parameter or a field of a family. No certificate assumes its range.
#[derive(Clone, Debug)]
pub struct Declared {
    pub name: String,
    pub span: Span,
    pub range: Option<Range>,
    /// How a parameter or a field moves, if the model says.
    pub rate: Option<Formula>,
    /// The half-width of the error in its measurement.
    pub error: BigRational,
    /// Whether `assume` lists it.
    pub is_assumed: bool,
}

impl Declared {
    pub(super) fn new(name: String, span: Span, range: Option<Range>) -> Self {
        Self { name, span, range, rate: None, error: BigRational::default(), is_assumed: false }
    }

    /// Its rate, unless it stands still.
    pub fn motion(&self) -> Option<&Formula> {
        self.rate.as_ref().filter(|rate| !rate.expr.is_zero())
    }

    /// Whether its true value may differ from the one given, at the sample or after it.
    pub fn is_uncertain(&self) -> bool {
        self.motion().is_some() || !self.error.is_zero()
    }
}

/// An input or a disturbance.
#[derive(Clone, Debug)]
pub struct Signal {
    pub name: String,
    pub span: Span,
    /// A side with no limit ends at a huge number, which the filter does not pass.
    pub range: Range,
    pub is_unbounded: [bool; 2],
}

impl Signal {
    /// The centre and the radius of a ball around its range.
    pub fn hull(&self, precision: Precision) -> [f64; 2] {
        let (centre, radius) = self.range.ball();
        let mid = precision.round(&centre, Rounding::Nearest);
        [mid, precision.round(&(radius + (centre - from_float(mid)).abs()), Rounding::Up)]
    }

    /// The size of its largest end that is a limit, or 0.
    pub fn size(&self) -> f64 {
        let ends = self.range.nearest().into_iter().zip(self.is_unbounded);
        ends.filter(|(_, is_unbounded)| !is_unbounded).fold(0.0, |size, (end, _)| end.abs().max(size))
    }
}

/// Up to `capacity` members, each described by the same fields.
#[derive(Clone, Debug)]
pub struct Family {
    pub name: String,
    pub fields: Vec<Declared>,
    pub capacity: usize,
}

/// An expression, and the parts of it that must stay away from a singularity.
/// They are kept because simplification may cancel them.
#[derive(Clone, Debug)]
pub struct Formula {
    pub expr: Expr,
    pub guards: Vec<Expr>,
}

impl Formula {
    /// From an expression followed by its guards.
    pub fn of(roots: &[Expr]) -> Self {
        Self { expr: roots[0], guards: roots[1..].into() }
    }

    pub fn roots(&self) -> Vec<Expr> {
        [&[self.expr], &self.guards[..]].concat()
    }
}

/// How fast a barrier may fall.
#[derive(Clone, Debug)]
pub enum Response {
    Gamma(Number),
    Poles(Vec<Number>),
    Gains {
        gains: Vec<Expr>,
        poles: Vec<Number>,
    },
    /// A function of [`Kind::Stage`].
    Alpha(Formula),
}

/// What a barrier is there for, once the model's have been taken apart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Duty {
    /// It must hold.
    Whole,
    /// It is this one of so many consecutive barriers, of which one must hold. They share a name and their entries in the outcome.
    Alternative { index: usize, count: usize },
    /// It is a limit that must hold through the period. It has no stages and no entry, and these come last.
    Limit,
}

#[derive(Clone, Debug)]
pub struct Barrier {
    pub name: String,
    pub span: Span,
    pub h: Formula,
    pub family: Option<usize>,
    pub response: Response,
    pub response_span: Span,
    pub duty: Duty,
}

impl Barrier {
    /// Whether it brings its own entries to the outcome.
    pub fn leads(&self) -> bool {
        matches!(self.duty, Duty::Whole | Duty::Alternative { index: 0, .. })
    }

    /// Its name, and which alternative it is.
    pub fn label(&self) -> String {
        match self.duty {
            Duty::Alternative { index, count } => format!("{} (alternative {} of {count})", self.name, index + 1),
            _ => self.name.clone(),
        }
    }
}

/// A bound on an error: a number for each axis, all equal for a ball.
#[derive(Clone, Debug)]
pub struct ErrorBound {
    pub is_ball: bool,
    pub widths: Vec<BigRational>,
}

#[derive(Clone, Debug)]
pub struct Settings {
    pub period: BigRational,
    /// The least time between the samples of a run.
    pub shortest_period: BigRational,
    pub delay: BigRational,
    pub state_error: ErrorBound,
    pub input_error: ErrorBound,
    pub margin: Margin,
    /// The most that a last pole may be, away from the edge.
    pub inner_gamma: Option<f64>,
    pub precision: Precision,
    pub taylor_order: Option<usize>,
    /// If the model chooses, with the place where it does.
    pub bounding: Option<(Bounding, Span)>,
}

/// How a filter bounds its conditions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bounding {
    /// By straight-line kernels with every derivative written out.
    Unrolled,
    /// In affine forms, from a listing of the plain formulas.
    Affine,
}

#[derive(Clone, Debug)]
pub struct Lyapunov {
    pub function: Expr,
    pub rate: Expr,
    pub weight: f64,
    pub span: Span,
}

impl Lyapunov {
    /// −(V̇ + rate·V), which the filter would like not to be negative.
    pub fn room(&self, graph: &mut Graph, motion: &Motion) -> Expr {
        let rate = graph.lie_derivative(self.function, motion);
        let excess = graph.dot([(Expr::ONE, rate), (self.rate, self.function)]);
        graph.negate(excess)
    }
}

#[derive(Clone, Debug)]
pub struct Limit {
    /// It is affine in the input, and must not be negative.
    pub room: Formula,
    /// Whether it holds a state or a parameter.
    pub varies: bool,
    pub span: Span,
}

/// What the QP wants, besides the barriers.
#[derive(Clone, Debug)]
pub struct Objective {
    pub weights: Vec<f64>,
    /// Those that vary come first.
    pub limits: Vec<Limit>,
    pub limits_span: Span,
    pub lyapunov: Option<Lyapunov>,
    pub fallback: Option<(Vec<f64>, Span)>,
}

/// A function that should stay non-negative, though only `admits` evaluates it.
#[derive(Clone, Debug)]
pub struct Constraint {
    pub name: String,
    pub span: Span,
    pub formula: Formula,
    pub family: Option<usize>,
}

/// What bears on safety for all time.
#[derive(Clone, Debug)]
pub struct Invariance {
    /// An input, as formulas of the state and the single parameters.
    pub backup: Option<(Vec<Formula>, Span)>,
    pub ensures: Vec<Constraint>,
    /// The states that stay in their ranges for reasons outside the model.
    pub assumed: Vec<usize>,
    /// The states of each vector whose length stays 1.
    pub spheres: Vec<Vec<usize>>,
}

/// One way out.
#[derive(Clone, Debug)]
pub struct Backup {
    pub name: String,
    pub span: Span,
    /// A formula for each input.
    pub commands: Vec<Formula>,
    /// Which entries its end has.
    pub entries: Vec<usize>,
    /// Those that read an input, which are not among the others.
    pub direct: Vec<usize>,
}

/// A formula of `rest` or `stopped` that must not be negative.
#[derive(Clone, Debug)]
pub struct EndEntry {
    pub formula: Formula,
    pub span: Span,
}

/// What a `horizon` brings.
#[derive(Clone, Debug)]
pub struct Manoeuvres {
    pub horizon: f64,
    pub span: Span,
    /// `tube_step`, and where it is written.
    pub step: Option<(f64, Span)>,
    pub latch: Vec<(Declared, Formula)>,
    pub backups: Vec<Backup>,
    pub entries: Vec<EndEntry>,
    /// Whether those are of `stopped`.
    pub is_passive: bool,
    pub reads_elapsed: bool,
}

impl Manoeuvres {
    /// The key of its end.
    pub fn end_key(&self) -> &'static str {
        if self.is_passive { "stopped" } else { "rest" }
    }

    /// Every formula of the backups and their ends.
    pub fn roots(&self) -> Vec<Expr> {
        let commands = self.backups.iter().flat_map(|backup| &backup.commands);
        commands.chain(self.entries.iter().map(|entry| &entry.formula)).flat_map(Formula::roots).collect()
    }
}

/// What `cbf simulate` runs.
#[derive(Clone, Debug)]
pub struct Scenario {
    pub nominal: Option<Vec<Expr>>,
    pub start: Option<Vec<f64>>,
    pub duration: Option<f64>,
    /// Each parameter's value, if it has one or a range. A value may hold [`Kind::Time`].
    pub scalars: Vec<Option<Expr>>,
    /// Each family's members, their numbers one after another.
    pub families: Vec<Vec<Expr>>,
}
