//! Midpoint-radius arithmetic, in which the kernels are written.
//!
//! Charging rounding at every operation would triple its cost, so it is paid in
//! advance. With u the unit roundoff and W = |mid| + rad, a ball *has reserve n* if
//!
//! ```text
//! |true value − mid| ≤ rad − n·u·W.
//! ```
//!
//! A ball with reserve 0 is an ordinary enclosure. The operations below spend
//! reserve instead of rounding outward, and the generator, which knows each
//! operand's reserve, puts in [`Ball::padded`] before it runs out. Reserves are
//! counted up to [`reserve::MOST`], so terms in u² stay below the spare unit in each cost.
//! A positive reserve implies rad ≥ TINY, so that unit covers underflow too.
//!
//! A ball with a NaN or infinite part encloses nothing, and only a guess, which no bound
//! relies on, can be finite again. Where the operands are narrow, `mid` is the plain floating-point result.

use super::real::Real;

/// What each operation does to the reserve.
pub mod reserve {
    /// A sum has the lesser reserve of its operands less this, or −1 if that is more.
    /// One unit pays for rounding mid and rad, since u·|mid| + u·rad = u·W.
    pub const SUM: i32 = 2;
    /// A product has the sum of its operands' reserves less this: rad is rounded four times.
    pub const PRODUCT: i32 = 5;
    /// Scaling costs this: the factor was rounded, and so are the products.
    pub const SCALING: i32 = 4;
    /// A power takes reserve 0 and gives this.
    pub const POWER: i32 = 16;
    /// Padding by k units adds k less this.
    pub const PADDING: i32 = 3;
    /// No more than this is ever counted on.
    pub const MOST: i32 = 256;
}

/// The real numbers within `rad` of `mid`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ball<T> {
    /// The centre.
    pub mid: T,
    /// The radius.
    pub rad: T,
}

/// An upper bound of a non-negative number that was rounded at most twice on its way to `value`.
#[inline]
pub(crate) fn above<T: Real>(value: T) -> T {
    value * (T::ONE + T::units(4.0))
}

/// `base` to a positive power by squaring, which is within `exponent` − 1 roundings.
#[inline(always)]
pub(super) fn repeated<T: Real>(base: T, exponent: u32) -> T {
    let step = |power: T, bit: u32| if exponent >> bit & 1 == 1 { power * power * base } else { power * power };
    (0..31 - exponent.max(1).leading_zeros()).rev().fold(base, step)
}

impl<T: Real> Ball<T> {
    /// Encloses nothing.
    pub const UNKNOWN: Self = Self::new(T::NAN, T::NAN);

    /// A ball from its parts.
    #[inline]
    pub const fn new(mid: T, rad: T) -> Self {
        Self { mid, rad }
    }

    /// One number. The radius is −0, the zero that the compiler may drop from a sum.
    #[inline]
    pub fn exact(value: T) -> Self {
        Self::new(value, -T::ZERO)
    }

    #[inline]
    fn size(self) -> T {
        self.mid.abs() + self.rad
    }

    /// Buys reserve. The operand may have reserve −1.
    #[inline]
    pub fn padded(self, units: f32) -> Self {
        Self::new(self.mid, self.rad + (T::units(units) * self.size() + T::TINY))
    }

    /// −self, at no cost.
    #[inline]
    pub fn negated(self) -> Self {
        Self::new(-self.mid, self.rad)
    }

    /// The sum, at [`reserve::SUM`].
    #[inline]
    pub fn plus(self, other: Self) -> Self {
        Self::new(self.mid + other.mid, self.rad + other.rad)
    }

    /// The difference, at [`reserve::SUM`].
    #[inline]
    pub fn minus(self, other: Self) -> Self {
        Self::new(self.mid - other.mid, self.rad + other.rad)
    }

    /// The product, at [`reserve::PRODUCT`].
    #[inline]
    pub fn times(self, other: Self) -> Self {
        let rad = (self.mid.abs() * other.rad + T::TINY) + self.rad * other.size();
        Self::new(self.mid * other.mid, rad)
    }

    /// The product, at [`reserve::PRODUCT`], where `self.mid` is known to be zero.
    #[inline]
    pub fn centred_times(self, other: Self) -> Self {
        Self::new(T::ZERO, self.rad * other.size() + T::TINY)
    }

    /// The product with a constant whose nearest float is the normal number `factor`,
    /// at [`reserve::SCALING`].
    #[inline]
    pub fn scaled(self, factor: T) -> Self {
        let rad = factor.abs() * self.rad;
        let rad = if factor.abs() < T::ONE { rad + T::TINY } else { rad };
        Self::new(factor * self.mid, rad)
    }

    /// The `exponent`-th power from the ends, with [`reserve::POWER`]. Unlike a product, it keeps
    /// its sign and does not overstate the width.
    #[inline]
    pub fn power(self, exponent: u32) -> Self {
        let size = self.mid.abs();
        let (near, far) = (size - self.rad, size + self.rad);
        let near = if exponent.is_multiple_of(2) { near.at_least(T::ZERO) } else { near };
        let (low, high) = (repeated(near, exponent), repeated(far, exponent));
        // Each end is within 2·exponent·u of `high`, counting its own rounding, and the halving adds 2u.
        let units = 2.25 * exponent as f32 + (4 + reserve::POWER) as f32;
        let (mid, half) = (T::of(0.5) * (high + low), T::of(0.5) * (high - low));
        let is_negative = exponent % 2 == 1 && self.mid < T::ZERO;
        Self::new(if is_negative { -mid } else { mid }, half + (T::units(units) * high + T::TINY))
    }

    // Everything below takes and gives reserve 0.

    /// The sum, with its rounding paid.
    #[inline]
    pub fn rounded_sum(self, other: Self) -> Self {
        self.plus(other).padded(4.0)
    }

    /// The product, with its rounding paid.
    #[inline]
    pub fn rounded_product(self, other: Self) -> Self {
        self.times(other).padded(8.0)
    }

    /// The product from its corners. It is slower than `times`, which overstates the product of two wide balls.
    #[inline]
    pub fn times_by_corners(self, other: Self) -> Self {
        let ([a, b], [c, d]) = ([self.lower(), self.upper()], [other.lower(), other.upper()]);
        let [first, rest @ ..] = [a * c, a * d, b * c, b * d];
        let [least, most] = [rest.into_iter().fold(first, T::at_most), rest.into_iter().fold(first, T::at_least)];
        // Each end, the centre and the radius are rounded once.
        Self::new(T::of(0.5) * (most + least), T::of(0.5) * (most - least)).padded(8.0).requires(self).requires(other)
    }

    /// self + [0, `duration`]·`rate`.
    #[inline]
    pub fn swept(self, rate: Self, duration: T) -> Self {
        let halfway = T::of(0.5) * (duration * rate.mid);
        let rad = self.rad + (halfway.abs() + duration * rate.rad);
        // Mid is rounded twice and rad three times.
        Self::new(self.mid + halfway, rad).padded(8.0)
    }

    /// No more than any member. Never +∞.
    #[inline]
    pub fn lower(self) -> T {
        // A difference below the normal range is exact.
        let nearest = self.mid - self.rad;
        nearest - T::units(4.0) * nearest.abs()
    }

    /// No less than any member. Never −∞.
    #[inline]
    pub fn upper(self) -> T {
        -self.negated().lower()
    }

    /// Whether this encloses anything.
    #[inline]
    pub fn is_finite(self) -> bool {
        self.size() < T::INFINITY
    }

    /// Whether it is known that no member is negative.
    #[inline]
    pub fn is_non_negative(self) -> bool {
        self.mid + self.mid.poison() >= self.rad
    }

    /// Zero if it is known that no member is negative, and else positive or NaN. A sum of these is quicker than a test of each.
    #[inline]
    pub(crate) fn shortfall(self) -> T {
        // Rounding a difference cannot change its sign.
        let least = self.mid - self.rad;
        least.abs() - least
    }

    /// Whether it is known that every member is positive.
    #[inline]
    pub(crate) fn is_positive(self) -> bool {
        self.mid + self.mid.poison() > self.rad
    }

    /// A number no more than any member.
    #[inline]
    pub fn floor(self) -> Self {
        Self::exact(self.lower())
    }

    /// A number no less than the absolute value of any member.
    #[inline]
    pub fn magnitude(self) -> Self {
        Self::exact(above(self.size()))
    }

    /// A number no less than the absolute value of any member of either.
    #[inline]
    pub fn larger(self, other: Self) -> Self {
        let (first, second) = (self.size(), other.size());
        Self::exact(above(first.at_least(second)) + second.poison())
    }

    /// A number no less than the square root of any member.
    #[inline]
    pub fn root_above(self) -> Self {
        // √x ≤ (y + x/y)/2 for every y > 0.
        let square = above(self.size()) + T::TINY;
        let step = |root: T| T::of(0.5) * (root + square / root);
        Self::exact(above(step(step(square.rough_root()))))
    }

    /// The centre alone, for a guess that needs no radius.
    #[inline]
    pub fn centre(self) -> Self {
        Self::exact(self.mid)
    }

    /// A guess at the square root of the centre.
    #[inline]
    pub fn rough_root(self) -> Self {
        Self::exact(self.mid.abs().rough_root())
    }

    /// A number in [−1, 1], near −self/`scale`. Any would be sound, so NaN gives 0.
    #[inline]
    pub fn aim(self, scale: Self) -> Self {
        let aim = -self.mid / scale.mid;
        Self::exact(if aim.is_nan() { T::ZERO } else { aim.at_least(-T::ONE).at_most(T::ONE) })
    }

    /// Everything within `distance` of a member.
    #[inline]
    pub fn spread(self, distance: Self) -> Self {
        Self::new(self.mid, above(self.rad + distance.size()))
    }

    /// `self`, if `guard` is finite.
    #[inline]
    pub fn requires(self, guard: Self) -> Self {
        Self::new(self.mid, self.rad + guard.size().poison())
    }

    /// A ball around both.
    #[inline]
    pub fn hull(self, other: Self) -> Self {
        let mid = T::of(0.5) * self.mid + T::of(0.5) * other.mid;
        let reach = |ball: Self| Self::new(ball.mid - mid, ball.rad);
        Self::new(mid, reach(self).larger(reach(other)).mid)
    }

    /// The next guess at a tube: this, with half its growth from `start` again, and room for rounding if it did not grow.
    #[inline]
    pub fn enlarged(self, start: Self) -> Self {
        Self::new(self.mid, self.rad + T::of(0.5) * (self.rad - start.rad)).padded(16.0)
    }

    /// `self`, if it lies in the interior of `outer`.
    #[inline]
    pub fn inside(self, outer: Self) -> Self {
        if outer.surrounds(self) { self } else { Self::UNKNOWN }
    }

    /// Whether `inner` lies in the interior.
    #[inline]
    pub(crate) fn surrounds(self, inner: Self) -> bool {
        above((inner.mid - self.mid).abs() + inner.rad) < self.rad
    }
}
