//! What a graph of expressions is made of.

use std::sync::Arc;

use super::coefficients::Coefficient;
use super::variable::Variable;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NodeId(pub(super) u32);

impl NodeId {
    pub const ONE: Self = Self(0);
    pub(super) const PI: Self = Self(1);
    pub(super) const UNDEFINED: Self = Self(2);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A rational multiple of a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Expr {
    pub node: NodeId,
    pub(super) scale: Coefficient,
}

impl Expr {
    pub const ZERO: Self = Self { node: NodeId::ONE, scale: Coefficient::ZERO };
    pub const ONE: Self = Self::of(NodeId::ONE);
    pub const PI: Self = Self::of(NodeId::PI);

    pub const fn of(node: NodeId) -> Self {
        Self { node, scale: Coefficient::ONE }
    }

    /// Whether it is zero as it stands. `Graph::zeroness` looks deeper.
    pub fn is_zero(self) -> bool {
        self.scale == Coefficient::ZERO
    }

    /// Whether it is plus or minus its node.
    pub fn has_unit_size(self) -> bool {
        self.scale == Coefficient::ONE || self.scale == Coefficient::MINUS_ONE
    }

    /// The same multiple of another node.
    pub fn with_node(self, node: NodeId) -> Self {
        Self { node, ..self }
    }

    pub fn is_rational(self) -> bool {
        self.node == NodeId::ONE
    }
}

/// A function of one number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Function {
    Sin,
    Cos,
    Tan,
    Atan,
    Exp,
    Ln,
    Sqrt,
    Tanh,
    /// 1/(1 + e⁻ˣ). A model cannot name it; it stands for formulas that would overflow as written.
    Logistic,
}

impl Function {
    pub(crate) const ALL: [Self; 8] =
        [Self::Sin, Self::Cos, Self::Tan, Self::Atan, Self::Exp, Self::Ln, Self::Sqrt, Self::Tanh];

    /// Its name in the language and in the runtime.
    pub fn name(self) -> &'static str {
        ["sin", "cos", "tan", "atan", "exp", "ln", "sqrt", "tanh", "logistic"][self as usize]
    }
}

/// Each is the runtime's method of the same name, which says what it guarantees.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Bounding {
    Floor,
    /// A floor that follows the lower ends of sums, powers and exponentials, and so outlasts an overflow of the upper.
    Lowest,
    Magnitude,
    RootAbove,
    Centre,
    RoughRoot,
    Larger,
    Aim,
    Requires,
    Hull,
    /// A sum that is kept apart and rounded closely, because a difference may cancel it later.
    Shift,
    /// One unknown number within a distance of a centre. Unknowns with different tags are independent.
    Spread(u8, usize),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    One,
    /// The result of dividing by zero.
    Undefined,
    /// A constant between two rationals. The tag tells apart those that lie close together.
    Irrational {
        tag: usize,
        lo: Expr,
        hi: Expr,
    },
    Variable(Variable),
    /// Terms in order of node. Of those that are not constant, the largest has scale 1.
    /// A sealed sum is evaluated as it stands, and never merged into another.
    Sum {
        terms: Arc<[Expr]>,
        sealed: bool,
    },
    /// Factors in order of node, with exponents that are not zero.
    Product(Arc<[(NodeId, i32)]>),
    Call(Function, Expr),
    /// ln(eˣ + eʸ), which a model cannot name either.
    SoftMax(Expr, Expr),
    Bounding(Bounding, Expr, Expr),
}

impl Node {
    pub fn for_each_child(&self, mut visit: impl FnMut(NodeId)) {
        match self {
            Self::One | Self::Undefined | Self::Irrational { .. } | Self::Variable(_) => {}
            Self::Sum { terms, .. } => terms.iter().for_each(|term| visit(term.node)),
            Self::Product(factors) => factors.iter().for_each(|&(factor, _)| visit(factor)),
            Self::Call(_, argument) => visit(argument.node),
            Self::SoftMax(first, second) | Self::Bounding(_, first, second) => {
                [first.node, second.node].into_iter().for_each(visit)
            }
        }
    }
}
