//! From the tree to a checked model: every name resolved, every size and range known to be right.

mod barriers;
mod checker;
mod declarations;
mod dynamics;
mod expressions;
mod functions;
mod invariance;
mod keys;
mod numbers;
mod objective;
mod scenario;
mod settings;
mod terms;

use cbf_runtime::Interval;
use num_rational::BigRational;

use crate::algebra::{Expr, Graph, Kind, Precision, Rounding, Variable};
use crate::error::{Mistake, Span};
use crate::runtime::Margin;
use crate::syntax::ast::Document;
use checker::Checker;
pub use checker::entries;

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
    fn new(lo: Number, hi: Number) -> Self {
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

/// A state, a parameter or a field of a family. Its range is only for `cbf check`.
#[derive(Clone, Debug)]
pub struct Declared {
    pub name: String,
    pub span: Span,
    pub range: Option<Range>,
}

/// An input or a disturbance.
#[derive(Clone, Debug)]
pub struct Signal {
    pub name: String,
    pub span: Span,
    pub range: Range,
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

#[derive(Clone, Debug)]
pub struct Barrier {
    pub name: String,
    pub span: Span,
    pub h: Formula,
    pub family: Option<usize>,
    pub response: Response,
    pub response_span: Span,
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
    pub delay: BigRational,
    pub state_error: ErrorBound,
    pub input_error: ErrorBound,
    pub margin: Margin,
    pub precision: Precision,
    pub taylor_order: Option<usize>,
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
    pub fn room(&self, graph: &mut Graph, dynamics: &[Expr]) -> Expr {
        let rate = graph.lie_derivative(self.function, dynamics);
        let excess = graph.dot([(Expr::ONE, rate), (self.rate, self.function)]);
        graph.negate(excess)
    }
}

/// What the QP wants, besides the barriers.
#[derive(Clone, Debug)]
pub struct Objective {
    pub weights: Vec<f64>,
    /// Affine functions of the input that must not be negative.
    pub limits: Vec<Expr>,
    pub limits_span: Span,
    pub lyapunov: Option<Lyapunov>,
    pub fallback: Option<(Vec<f64>, Span)>,
}

/// A function that should stay non-negative, though the filter does not evaluate it.
#[derive(Clone, Debug)]
pub struct Constraint {
    pub name: String,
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
}

/// What `cbf simulate` runs.
#[derive(Clone, Debug)]
pub struct Scenario {
    pub nominal: Option<Vec<Expr>>,
    pub start: Option<Vec<f64>>,
    pub duration: Option<f64>,
    /// Each parameter's value, if it has one or a range.
    pub scalars: Vec<Option<f64>>,
    /// Each family's members, their numbers one after another.
    pub families: Vec<Vec<f64>>,
}

/// The variables of a model.
#[derive(Clone, Debug, Default)]
pub struct Variables {
    pub states: Vec<Declared>,
    pub inputs: Vec<Signal>,
    pub disturbances: Vec<Signal>,
    pub parameters: Vec<Declared>,
    pub families: Vec<Family>,
}

impl Variables {
    /// What the model calls a variable. A field belongs to `family`.
    pub fn name(&self, variable: Variable, family: Option<usize>) -> String {
        match (variable.kind, family) {
            (Kind::State, _) => &self.states[variable.index].name,
            (Kind::Input(_), _) => &self.inputs[variable.index].name,
            (Kind::Disturbance(_), _) => &self.disturbances[variable.index].name,
            (Kind::Parameter, _) => &self.parameters[variable.index].name,
            (Kind::Field, Some(family)) => &self.families[family].fields[variable.index].name,
            (Kind::Stage, _) => "h",
            _ => "t",
        }
        .into()
    }

    /// How many places a barrier has in the outcome.
    pub fn places(&self, barrier: &Barrier) -> usize {
        barrier.family.map_or(1, |family| self.families[family].capacity)
    }
}

#[derive(Clone)]
pub struct Model {
    /// The text in standard form.
    pub source: String,
    pub graph: Graph,
    pub variables: Variables,
    /// ẋ, affine in the inputs.
    pub dynamics: Vec<Expr>,
    /// The guards of each rate.
    pub dynamics_guards: Vec<Vec<Expr>>,
    pub barriers: Vec<Barrier>,
    pub settings: Settings,
    pub objective: Objective,
    pub invariance: Invariance,
    pub scenario: Scenario,
}

impl Model {
    /// A formula in the model's own names.
    pub fn show(&mut self, expr: Expr, family: Option<usize>) -> String {
        self.graph.renew();
        self.graph.show(expr, &|variable| self.variables.name(variable, family))
    }

    /// The name of each place in the outcome.
    pub fn barrier_names(&self) -> Vec<String> {
        let names = |barrier: &Barrier| match barrier.family {
            None => vec![barrier.name.clone()],
            Some(_) => {
                (0..self.variables.places(barrier)).map(|member| format!("{}[{member}]", barrier.name)).collect()
            }
        };
        self.barriers.iter().flat_map(names).collect()
    }
}

/// Checks every key, and reports all the mistakes that do not follow from another.
pub fn check(document: &Document) -> Result<Model, Vec<Mistake>> {
    check_with(document, Checker::barriers)
}

/// [`check`] for a model whose `h` are plain constraints, which need no response and may be missing.
#[cfg(feature = "host")]
pub fn check_brief(document: &Document) -> Result<Model, Vec<Mistake>> {
    check_with(document, Checker::plain_barriers)
}

fn check_with<'a>(
    document: &'a Document,
    barriers: fn(&mut Checker<'a>) -> Option<Vec<Barrier>>,
) -> Result<Model, Vec<Mistake>> {
    let mut checker = Checker::new(&document.entries);
    let precision = checker.precision();
    let variables = checker.declarations();
    let dynamics = checker.dynamics();
    let barriers = barriers(&mut checker);
    let settings = checker.settings(precision);
    let objective = checker.objective();
    let invariance = checker.invariance(barriers.as_deref().unwrap_or_default());
    let scenario = checker.scenario();
    let model = || {
        let (dynamics, dynamics_guards) = dynamics?;
        variables?;
        Some(Model {
            source: document.canonical.clone(),
            graph: checker.graph,
            variables: checker.variables,
            dynamics,
            dynamics_guards,
            barriers: barriers?,
            settings: settings?,
            objective: objective?,
            invariance: invariance?,
            scenario: scenario?,
        })
    };
    model().filter(|_| checker.mistakes.is_empty()).ok_or(checker.mistakes)
}
