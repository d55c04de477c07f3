//! The nodes of a listing and their operations, with their enclosures and their derivatives.

use crate::Real;
use crate::function::{Differentiable, Function};
use crate::number::ball::Ball;
use crate::number::real::Float;

/// What a node computes. All but the sum and the table's functions are the methods of [`Ball`] with the same names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Operation {
    Sum,
    Recip,
    Root,
    Call(Function),
    SoftMax,
    Abs,
    Sign,
    Max,
    Select,
    Direction,
    Apart,
    Requires,
    /// Any constant near its operand. It is only for what no claim rests on.
    Centre,
}

/// What a term adds to its sum, with k its factor and a and b its registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    /// k.
    Constant,
    /// Some number from −k to k.
    Radius,
    /// k·a.
    Linear,
    /// k·a·b.
    Product,
    /// k·a².
    Square,
}

/// A shape, the float nearest its factor, and two registers.
#[derive(Clone, Copy, Debug)]
pub struct Term<T>(pub Shape, pub T, pub u16, pub u16);

/// An operation, the register that it writes, and how many terms it takes. Unless it is a sum, each term names one operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Node(pub Operation, pub u16, pub u8);

/// A kind of number in which the operations and their derivatives can be worked out.
pub(super) trait Number: Copy {
    type Scalar: Real;

    fn of(ball: Ball<Self::Scalar>) -> Self;
    fn add(self, other: Self) -> Self;
    fn multiply(self, other: Self) -> Self;
    fn apply(operation: Operation, operands: [Self; 3]) -> Self;

    fn exactly(value: f32) -> Self {
        Self::of(Ball::exact(Self::Scalar::of(value)))
    }

    fn call(self, operation: Operation) -> Self {
        Self::apply(operation, [self; 3])
    }
}

/// Any [`Number`], for the table's derivatives.
#[derive(Clone, Copy)]
pub(super) struct Tabled<N>(pub(super) N);

impl<N: Number> Differentiable for Tabled<N> {
    fn scaled_by(self, factor: f32) -> Self {
        Self(N::exactly(factor).multiply(self.0))
    }

    fn plus_one(self) -> Self {
        Self(N::exactly(1.0).add(self.0))
    }

    fn product(self, other: Self) -> Self {
        Self(self.0.multiply(other.0))
    }

    fn raised(self, exponent: i32) -> Self {
        let base = if exponent < 0 { self.0.call(Operation::Recip) } else { self.0 };
        Self((1..exponent.unsigned_abs()).fold(base, |power, _| power.multiply(base)))
    }

    fn mapped(self, function: Function) -> Self {
        Self(self.0.call(Operation::Call(function)))
    }
}

impl<T: Real> Number for Ball<T> {
    type Scalar = T;

    fn of(ball: Self) -> Self {
        ball
    }

    fn add(self, other: Self) -> Self {
        self.rounded_sum(other)
    }

    fn multiply(self, other: Self) -> Self {
        self.rounded_product(other)
    }

    #[inline(never)]
    fn apply(operation: Operation, [x, y, z]: [Self; 3]) -> Self {
        match operation {
            Operation::Sum => Self::UNKNOWN,
            Operation::Recip => x.recip(),
            Operation::Root => x.root(),
            Operation::Call(function) => function.on_balls()(x),
            Operation::SoftMax => x.soft_max(y),
            Operation::Abs => x.abs(),
            Operation::Sign => x.sign(),
            Operation::Max => x.max(y),
            Operation::Select => x.select(y, z),
            Operation::Direction => x.direction(y),
            Operation::Apart => x.apart(),
            Operation::Requires => x.requires(y),
            Operation::Centre => x.centre(),
        }
    }
}

/// The derivative in each operand, where the operation has `value`. One is unknown near a kink or a jump.
#[inline(never)]
pub(super) fn partials<N: Number>(operation: Operation, [x, y, _]: [N; 3], value: N) -> [N; 3] {
    use Operation::*;
    let [zero, one, minus, half] = [0.0, 1.0, -1.0, 0.5].map(N::exactly);
    let weights = |test: N| [[one, zero], [zero, one]].map(|[above, below]| N::apply(Select, [test, above, below]));
    let lead = || x.add(minus.multiply(y));
    let first = match operation {
        Sum => N::of(Ball::UNKNOWN),
        Recip => minus.multiply(value.multiply(value)),
        Root => half.multiply(value.call(Recip)),
        Call(function) => function.slope(Tabled(x), Tabled(value)).0,
        Abs => x.call(Sign).add(x.call(Apart)),
        Sign | Apart => x.call(Apart),
        Requires => one,
        Centre => zero,
        SoftMax => {
            let [first, second] = [lead(), minus.multiply(lead())].map(|lead| lead.call(Call(Function::Logistic)));
            return [first, second, zero];
        }
        Max => {
            let [first, second] = weights(lead()).map(|weight| weight.add(lead().call(Apart)));
            return [first, second, zero];
        }
        Select => {
            let [above, below] = weights(x);
            return [x.call(Apart), above, below];
        }
        Direction => {
            let inverse = y.call(Recip);
            return [inverse, minus.multiply(value.multiply(inverse)), zero];
        }
    };
    [first, zero, zero]
}
