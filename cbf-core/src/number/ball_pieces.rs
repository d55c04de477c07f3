//! Functions of a ball that have kinks or jumps. Each takes and gives reserve 0, and treats a jump as the intervals do.

use super::ball::Ball;
use super::elementary;
use super::interval::Interval;
use super::real::Real;

impl<T: Real> Ball<T> {
    #[inline]
    fn holds_zero(self) -> bool {
        !(self.is_positive() || self.negated().is_positive())
    }

    #[inline(never)]
    fn by_intervals(self, other: Self, function: impl Fn(Interval<T>, Interval<T>) -> Interval<T>) -> Self {
        Self::from(function(self.into(), other.into())).requires(self).requires(other)
    }

    /// |x|.
    #[inline]
    pub fn abs(self) -> Self {
        if self.holds_zero() {
            Self::exact(T::ZERO).hull(self.magnitude())
        } else {
            Self::new(self.mid.abs(), self.rad)
        }
    }

    /// The larger.
    pub fn max(self, other: Self) -> Self {
        self.by_intervals(other, Interval::max)
    }

    /// The sign.
    #[inline]
    pub fn sign(self) -> Self {
        self.select(Self::exact(T::ONE), Self::exact(-T::ONE))
    }

    /// `above` where `self` is positive, and `below` where it is negative. The one that is not taken may be unknown.
    #[inline]
    pub fn select(self, above: Self, below: Self) -> Self {
        if self.holds_zero() { above.hull(below).requires(self) } else { self.choose(above, below) }
    }

    /// √x, where the true x is not negative.
    pub fn root(self) -> Self {
        self.sqrt().otherwise(self.between_ends(T::ZERO, elementary::sqrt))
    }

    /// See [`Interval::direction`].
    pub fn direction(self, length: Self) -> Self {
        self.by_intervals(length, Interval::direction)
    }

    /// See [`Interval::even_power`]. `less` is exact.
    pub fn even_power(self, exponent: Self, less: Self) -> Self {
        self.by_intervals(exponent, |base, exponent| base.even_power(exponent, less.mid))
    }

    /// See [`Interval::odd_power`].
    pub fn odd_power(self, exponent: Self, less: Self) -> Self {
        self.by_intervals(exponent, |base, exponent| base.odd_power(exponent, less.mid))
    }

    /// See [`Interval::wrap`].
    pub fn wrap(self) -> Self {
        self.by_intervals(self, |x, _| x.wrap())
    }

    /// See [`Interval::angle`]. It is unknown at the origin.
    pub fn angle(self, x: Self) -> Self {
        self.by_intervals(x, Interval::angle).requires(self.apart().otherwise(x.apart()))
    }

    /// See [`Interval::bearing`]. It is unknown at the origin.
    pub fn bearing(self, x: Self) -> Self {
        self.by_intervals(x, Interval::bearing).requires(self.apart().otherwise(x.apart()))
    }

    /// 0, or unknown if a member is 0.
    #[inline]
    pub fn apart(self) -> Self {
        if self.holds_zero() { Self::UNKNOWN } else { Self::exact(T::ZERO) }
    }

    /// A number that is not negative only if the ball is its own radius away from 0.
    #[inline]
    pub fn clearance(self) -> Self {
        Self::exact(self.mid.abs() - (T::of(2.0) * self.rad + T::TINY))
    }

    /// `self`, or `other` if that is unknown.
    #[inline]
    pub fn otherwise(self, other: Self) -> Self {
        if self.is_finite() { self } else { other }
    }

    // The rest go by the centres, as plain floating point would. They enclose nothing near a jump.

    /// `above` if the centre is positive, and else `below`.
    #[inline]
    pub fn choose(self, above: Self, below: Self) -> Self {
        (if self.mid > T::ZERO { above } else { below }).requires(self)
    }

    /// [`Self::wrap`] of the centre.
    pub fn plain_wrap(self) -> Self {
        Self::new(self.mid - elementary::floor(self.mid), self.rad + T::units(2.0))
    }

    /// [`Self::angle`] of the centres, which is 0 at the origin.
    pub fn plain_angle(self, x: Self) -> Self {
        elementary::atan2(self.mid, x.mid).otherwise(Self::exact(T::ZERO)).requires(self).requires(x)
    }

    /// A guess at the slope in `at` of the lower end of `self`·`at`.
    #[inline]
    pub fn adverse(self, at: Self) -> Self {
        Self::exact(self.mid - self.rad * at.centre().sign().mid)
    }
}
