//! Numbers that carry a derivative, and numbers that take one side of a jump.

use super::operation::{Number, Operation, partials};
use crate::Real;
use crate::number::ball::Ball;

/// A value with its derivative in one variable, unless it does not depend on that. Nested, they give mixed derivatives.
#[derive(Clone, Copy)]
pub(super) struct Dual<N> {
    pub(super) value: N,
    pub(super) slope: Option<N>,
}

fn total<N: Number>(parts: impl IntoIterator<Item = Option<N>>) -> Option<N> {
    parts.into_iter().flatten().reduce(N::add)
}

impl<N: Number> Dual<N> {
    /// A variable, which is the one of the derivative if `is_own`.
    pub(super) fn variable(value: N, is_own: bool) -> Self {
        Self { value, slope: is_own.then(|| N::exactly(1.0)) }
    }
}

impl<N: Number> Number for Dual<N> {
    type Scalar = N::Scalar;

    fn of(ball: Ball<N::Scalar>) -> Self {
        Self { value: N::of(ball), slope: None }
    }

    #[inline(never)]
    fn add(self, other: Self) -> Self {
        Self { value: self.value.add(other.value), slope: total([self.slope, other.slope]) }
    }

    #[inline(never)]
    fn multiply(self, other: Self) -> Self {
        let parts = [(self, other), (other, self)].map(|(varied, rest)| Some(varied.slope?.multiply(rest.value)));
        Self { value: self.value.multiply(other.value), slope: total(parts) }
    }

    #[inline(never)]
    fn apply(operation: Operation, operands: [Self; 3]) -> Self {
        let (values, slopes) = (operands.map(|operand| operand.value), operands.map(|operand| operand.slope));
        let value = N::apply(operation, values);
        let count = match operation {
            Operation::Select => 3,
            Operation::SoftMax | Operation::Max | Operation::Direction => 2,
            _ => 1,
        };
        let slope = slopes.iter().take(count).any(Option::is_some).then(|| {
            if operation == Operation::Select {
                // The branch that is not taken may have no value, so it cannot be weighted by 0.
                let [_, above, below] = slopes.map(|slope| slope.unwrap_or(N::exactly(0.0)));
                let taken = N::apply(operation, [values[0], above, below]);
                return total([Some(taken), slopes[0].map(|_| values[0].call(Operation::Apart))]);
            }
            let parts = partials(operation, values, value).into_iter().zip(slopes).take(count);
            total(parts.map(|(partial, slope)| Some(slope?.multiply(partial))))
        });
        Self { value, slope: slope.flatten() }
    }
}

/// A ball whose centre is what plain floating point gives. It encloses nothing near a jump.
#[derive(Clone, Copy)]
pub(super) struct Plain<T>(pub(super) Ball<T>);

impl<T: Real> Number for Plain<T> {
    type Scalar = T;

    fn of(ball: Ball<T>) -> Self {
        Self(ball.centre())
    }

    fn add(self, other: Self) -> Self {
        Self(Ball::exact(self.0.mid + other.0.mid))
    }

    fn multiply(self, other: Self) -> Self {
        Self(Ball::exact(self.0.mid * other.0.mid))
    }

    fn apply(operation: Operation, operands: [Self; 3]) -> Self {
        let [x, y, z] = operands.map(|operand| operand.0);
        Self::of(match operation {
            Operation::Select => x.choose(y, z),
            Operation::Apart => Ball::exact(T::ZERO),
            _ => Ball::apply(operation, [x, y, z]),
        })
    }
}
