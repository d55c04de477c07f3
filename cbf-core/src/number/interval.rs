//! Intervals with outward-rounded arithmetic.

use core::fmt;
use core::ops::{Add, Div, Mul, Neg, Sub};

use super::ball::Ball;
use super::real::Real;

/// A closed, non-empty set of real numbers. An infinite end means unbounded.
///
/// Every operation returns an interval that holds all its results, rounding included.
/// Arithmetic is at most one float wider than the tightest at each end. Points where an
/// operation is undefined are left out, and if that leaves none the result is [`Self::ENTIRE`].
///
/// ```
/// # extern crate cbf_core as cbf_runtime;
/// use cbf_runtime::Interval;
///
/// let third = Interval::point(1.0) / Interval::point(3.0);
/// assert!(third.lo() < third.hi());
/// assert!((third * Interval::point(3.0)).contains(1.0));
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval<T> {
    // lo ≤ hi, lo < +∞ and hi > −∞.
    lo: T,
    hi: T,
}

impl<T: Real> Interval<T> {
    /// All real numbers.
    pub const ENTIRE: Self = Self { lo: T::NEG_INFINITY, hi: T::INFINITY };

    /// [lo, hi], or [`Self::ENTIRE`] if that holds no real number.
    pub fn new(lo: T, hi: T) -> Self {
        if lo <= hi && lo < T::INFINITY && hi > -T::INFINITY { Self { lo, hi } } else { Self::ENTIRE }
    }

    /// One number.
    pub fn point(value: T) -> Self {
        Self::new(value, value)
    }

    /// Around two ends that were each rounded to nearest.
    fn outward(lo: T, hi: T) -> Self {
        Self::new(lo.next_down(), hi.next_up())
    }

    /// The lower end.
    pub fn lo(self) -> T {
        self.lo
    }

    /// The upper end.
    pub fn hi(self) -> T {
        self.hi
    }

    /// A number near the middle, which is not finite if the interval is unbounded.
    pub fn midpoint(self) -> T {
        T::of(0.5) * self.lo + T::of(0.5) * self.hi
    }

    /// The largest absolute value.
    pub fn magnitude(self) -> T {
        self.hi.at_least(-self.lo)
    }

    /// Whether `value` is a member.
    pub fn contains(self, value: T) -> bool {
        self.lo <= value && value <= self.hi
    }

    /// The least interval around both.
    pub fn hull(self, other: Self) -> Self {
        Self::new(self.lo.at_most(other.lo), self.hi.at_least(other.hi))
    }

    /// The part between two bounds that the true result is known to respect.
    pub(super) fn within(self, lo: T, hi: T) -> Self {
        Self::new(self.lo.at_least(lo), self.hi.at_most(hi))
    }

    /// xⁿ, within about 2·|n| floats of the tightest unless a power overflows on the way.
    pub fn powi(self, exponent: i32) -> Self {
        let count = exponent.unsigned_abs();
        if exponent >= 0 {
            self.power(count)
        } else if self.lo < T::ZERO && T::ZERO < self.hi {
            Self::point(T::ONE) / self.power(count)
        } else {
            (Self::point(T::ONE) / self).power(count)
        }
    }

    fn power(self, count: u32) -> Self {
        // xⁿ at a non-negative end, by repeated squaring.
        let at = |end: T| {
            let mut square = Self::new(end.at_most(T::MAX), end);
            let mut power = if count & 1 == 1 { square } else { Self::point(T::ONE) };
            for bit in 1..u32::BITS - count.leading_zeros() {
                square = (square * square).within(T::ZERO, T::INFINITY);
                if count >> bit & 1 == 1 {
                    power = (power * square).within(T::ZERO, T::INFINITY);
                }
            }
            power
        };
        if count & 1 == 1 {
            let signed = |end: T| if end < T::ZERO { -at(-end) } else { at(end) };
            Self::new(signed(self.lo).lo, signed(self.hi).hi)
        } else {
            let nearest = self.lo.at_least(-self.hi).at_least(T::ZERO);
            Self::new(at(nearest).lo, at(self.magnitude()).hi)
        }
    }

    /// Around the four results at the corners, each rounded to nearest. `None`
    /// is an exact zero, and NaN (∞/∞) is no extreme.
    fn corners(self, other: Self, operation: impl Fn(T, T) -> Option<T>) -> Self {
        let (mut lo, mut hi) = (T::INFINITY, -T::INFINITY);
        for (a, b) in [(self.lo, other.lo), (self.lo, other.hi), (self.hi, other.lo), (self.hi, other.hi)] {
            let (below, above) = operation(a, b).map_or((T::ZERO, T::ZERO), |c| (c.next_down(), c.next_up()));
            lo = lo.at_most(below);
            hi = hi.at_least(above);
        }
        Self::new(lo, hi)
    }
}

impl<T: Real> Neg for Interval<T> {
    type Output = Self;
    fn neg(self) -> Self {
        Self { lo: -self.hi, hi: -self.lo }
    }
}

impl<T: Real> Add for Interval<T> {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::outward(self.lo + other.lo, self.hi + other.hi)
    }
}

impl<T: Real> Sub for Interval<T> {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self::outward(self.lo - other.hi, self.hi - other.lo)
    }
}

impl<T: Real> Mul for Interval<T> {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        self.corners(other, |a, b| (a != T::ZERO && b != T::ZERO).then(|| a * b))
    }
}

impl<T: Real> Div for Interval<T> {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        if other.lo >= T::ZERO && other.hi > T::ZERO {
            // The absolute value makes a zero end positive, so that it gives the right infinity.
            self.corners(other, |a, b| (a != T::ZERO).then(|| a / b.abs()))
        } else if other.hi <= T::ZERO && other.lo < T::ZERO {
            -(self / -other)
        } else if self.magnitude() == T::ZERO && other.magnitude() > T::ZERO {
            self
        } else {
            Self::ENTIRE
        }
    }
}

impl<T: Real> fmt::Display for Interval<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "[{}, {}]", self.lo, self.hi)
    }
}

#[doc(hidden)]
impl<T: Real> From<Ball<T>> for Interval<T> {
    fn from(ball: Ball<T>) -> Self {
        if ball.rad == T::ZERO { Self::point(ball.mid) } else { Self::new(ball.lower(), ball.upper()) }
    }
}

#[doc(hidden)]
impl<T: Real> From<Interval<T>> for Ball<T> {
    fn from(interval: Interval<T>) -> Self {
        let (lo, hi) = (Self::exact(interval.lo), Self::exact(interval.hi));
        if interval.lo == interval.hi { lo } else { lo.hull(hi) }
    }
}
