//! What a graph of expressions is made of.

pub use crate::runtime::Function;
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

/// A function with a kink or a jump. At a jump it may have any value between those on its two sides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Piece {
    /// |x|.
    Abs,
    /// The sign of x.
    Sign,
    /// The larger of a and b.
    Max,
    /// Of (c, a, b): a where c > 0, and else b.
    Select,
    /// The same, as the derivative of a piece. On a solution that slides along c = 0 the two are not tied together.
    Slope,
    /// The 2-norm of all operands.
    Norm,
    /// Of (x, n): x/n, where n is a norm that holds x.
    Direction,
    /// Of (x, p, k): |x| to the power p − k. k is a whole number.
    EvenPower,
    /// The same, with the sign of x.
    OddPower,
    /// x less the whole number below it.
    Wrap,
    /// atan2(y, x).
    Angle,
    /// The same up to whole turns, for use in a periodic function. It has no jump.
    Bearing,
    /// Its operand, as a constant of the calculus. Those with different tags are independent.
    Frozen(u8),
    /// A number that is not negative only if the operand's enclosure is well away from 0.
    Clearance,
    /// 0, where the operand is not 0.
    Apart,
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
    Otherwise,
    Enlarged,
    Inside,
    Adverse,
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
    Piece(Piece, Arc<[Expr]>),
    Bounding(Bounding, Expr, Expr),
}

impl Node {
    /// Whether it is affine in its children.
    pub fn is_affine(&self) -> bool {
        matches!(self, Self::One | Self::Irrational { .. } | Self::Variable(_) | Self::Sum { .. })
    }

    pub fn for_each_child(&self, mut visit: impl FnMut(NodeId)) {
        match self {
            Self::One | Self::Undefined | Self::Irrational { .. } | Self::Variable(_) => {}
            Self::Sum { terms, .. } | Self::Piece(_, terms) => terms.iter().for_each(|term| visit(term.node)),
            Self::Product(factors) => factors.iter().for_each(|&(factor, _)| visit(factor)),
            Self::Call(_, argument) => visit(argument.node),
            Self::SoftMax(first, second) | Self::Bounding(_, first, second) => {
                [first.node, second.node].into_iter().for_each(visit)
            }
        }
    }
}
