//! Functions of an interval that have kinks or jumps.
//!
//! A solution may slide along a jump, with any rate between those on its two sides. So an interval that only
//! touches a jump gets the values of both sides, and all between.

use super::elementary;
use super::interval::Interval;
use super::real::Real;

impl<T: Real> Interval<T> {
    /// |x|, exactly.
    pub fn abs(self) -> Self {
        Self::new(self.lo().at_least(-self.hi()).at_least(T::ZERO), self.magnitude())
    }

    /// The larger of the two, exactly.
    pub fn max(self, other: Self) -> Self {
        Self::new(self.lo().at_least(other.lo()), self.hi().at_least(other.hi()))
    }

    /// The smaller of the two, exactly.
    pub fn min(self, other: Self) -> Self {
        -(-self).max(-other)
    }
}

#[doc(hidden)]
impl<T: Real> Interval<T> {
    /// The sign, which is anything from −1 to 1 at 0.
    pub fn sign(self) -> Self {
        let [lo, hi] = [self.lo() > T::ZERO, self.hi() >= T::ZERO].map(|is_up| if is_up { T::ONE } else { -T::ONE });
        Self::new(lo, hi)
    }

    /// x less the whole number below it, which is anything from 0 to 1 at a whole number.
    pub fn wrap(self) -> Self {
        let below = elementary::floor(self.hi());
        if below < self.lo() { (self - Self::point(below)).within(T::ZERO, T::ONE) } else { Self::new(T::ZERO, T::ONE) }
    }

    /// [`Self::atan2`], which is anything from −π to π on the cut.
    pub fn angle(self, x: Self) -> Self {
        if self.contains(T::ZERO) && x.lo() <= T::ZERO { Self::whole_turn() } else { self.atan2(x) }
    }

    /// The same up to whole turns, and so with no cut.
    pub fn bearing(self, x: Self) -> Self {
        if x.hi() < T::ZERO { (-self).atan2(-x) + elementary::atan2(T::ZERO, -T::ONE).into() } else { self.angle(x) }
    }

    /// |x| to the power `exponent` − `less`. At 0 that is anything from 0 to 1 if the power is 0, and unbounded if it is negative.
    pub fn even_power(self, exponent: Self, less: T) -> Self {
        // Rounding must not make a power of 0 negative.
        let least = if exponent.lo() >= less { T::ZERO } else { T::NEG_INFINITY };
        let power = (exponent - Self::point(less)).within(least, T::INFINITY);
        let size = self.abs();
        (power * Self::new(size.lo(), size.hi().at_least(T::MIN_POSITIVE)).ln()).exp()
    }

    /// The same with the sign of x.
    pub fn odd_power(self, exponent: Self, less: T) -> Self {
        self.sign() * self.even_power(exponent, less)
    }

    /// x over `length`, which is at least |x|. It is anything from −1 to 1 where both are 0.
    pub fn direction(self, length: Self) -> Self {
        (if length.lo() > T::ZERO { self / length } else { Self::ENTIRE }).within(-T::ONE, T::ONE)
    }
}
