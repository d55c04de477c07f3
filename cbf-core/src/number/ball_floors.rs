//! Lower bounds, as single numbers. Each takes and gives reserve 0.
//!
//! A ball cannot hold a range from 10⁻⁹ to 1 apart from zero, nor one whose upper end overflows.
//! Where only the lower end matters, the generator follows that end by itself with these.

use super::ball::{Ball, repeated};
use super::elementary;
use super::real::Real;

impl<T: Real> Ball<T> {
    /// A number no more than any member that is not negative.
    #[inline]
    pub fn non_negative_floor(self) -> Self {
        Self::exact(self.lower().at_least(T::ZERO))
    }

    /// A number no more than the power of anything that is at least a member. `exponent` is odd, or no member is negative.
    #[inline]
    pub fn power_floor(self, exponent: u32) -> Self {
        let floor = below(repeated(self.lower(), exponent).at_most(cap()), 2.0 * exponent as f32);
        Self::exact(if exponent.is_multiple_of(2) { floor.at_least(T::ZERO) } else { floor })
    }

    /// A number no more than e to the power of anything that is at least a member.
    pub fn exp_floor(self) -> Self {
        let value = elementary::exp(self.lower());
        Self::exact(if value.mid > cap() { T::of(0.5) * cap() } else { value.lower().at_least(T::ZERO) })
    }
}

/// A lower bound may always be lowered. To this, it leaves room for factors and sums.
#[inline]
fn cap<T: Real>() -> T {
    T::MAX * T::of(1.0 / 1_073_741_824.0)
}

/// A lower bound of a number that is within `units` − 2 roundings of `value`, or has underflowed.
#[inline]
fn below<T: Real>(value: T, units: f32) -> T {
    value - (T::units(units) * value.abs() + T::TINY)
}
