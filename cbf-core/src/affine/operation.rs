//! The operations of a listing, with their enclosures and their derivatives.

use crate::Real;
use crate::number::ball::Ball;
use crate::number::real::Float;

/// What a node computes. All but the sum are the methods of [`Ball`] with the same names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Operation {
    Sum,
    Recip,
    Sqrt,
    Root,
    Sin,
    Cos,
    Tan,
    Atan,
    Asin,
    Acos,
    Exp,
    Ln,
    Tanh,
    Logistic,
    SoftMax,
    Abs,
    Sign,
    Max,
    Select,
    Direction,
    Apart,
    Requires,
}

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
            Operation::Sqrt => x.sqrt(),
            Operation::Root => x.root(),
            Operation::Sin => x.sin(),
            Operation::Cos => x.cos(),
            Operation::Tan => x.tan(),
            Operation::Atan => x.atan(),
            Operation::Asin => x.asin(),
            Operation::Acos => x.acos(),
            Operation::Exp => x.exp(),
            Operation::Ln => x.ln(),
            Operation::Tanh => x.tanh(),
            Operation::Logistic => x.logistic(),
            Operation::SoftMax => x.soft_max(y),
            Operation::Abs => x.abs(),
            Operation::Sign => x.sign(),
            Operation::Max => x.max(y),
            Operation::Select => x.select(y, z),
            Operation::Direction => x.direction(y),
            Operation::Apart => x.apart(),
            Operation::Requires => x.requires(y),
        }
    }
}

/// The derivative in each operand, where the operation has `value`. One is unknown near a kink or a jump.
#[inline(never)]
pub(super) fn partials<N: Number>(operation: Operation, [x, y, _]: [N; 3], value: N) -> [N; 3] {
    use Operation::*;
    let [zero, one, minus, half] = [0.0, 1.0, -1.0, 0.5].map(N::exactly);
    let one_plus_square = |sign: N, base: N| one.add(sign.multiply(base.multiply(base)));
    let weights = |test: N| [[one, zero], [zero, one]].map(|[above, below]| N::apply(Select, [test, above, below]));
    let lead = || x.add(minus.multiply(y));
    let first = match operation {
        Sum => N::of(Ball::UNKNOWN),
        Recip => minus.multiply(value.multiply(value)),
        Sqrt | Root => half.multiply(value.call(Recip)),
        Sin => x.call(Cos),
        Cos => minus.multiply(x.call(Sin)),
        Tan => one_plus_square(one, value),
        Atan => one_plus_square(one, x).call(Recip),
        Asin => one_plus_square(minus, x).call(Sqrt).call(Recip),
        Acos => minus.multiply(one_plus_square(minus, x).call(Sqrt).call(Recip)),
        Exp => value,
        Ln => x.call(Recip),
        Tanh => one_plus_square(minus, value),
        Logistic => value.multiply(minus.multiply(x).call(Logistic)),
        Abs => x.call(Sign).add(x.call(Apart)),
        Sign | Apart => x.call(Apart),
        Requires => one,
        SoftMax => return [lead().call(Logistic), minus.multiply(lead()).call(Logistic), zero],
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
