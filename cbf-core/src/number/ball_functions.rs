//! Elementary functions of a ball. Each takes and gives reserve 0, and is unknown unless the
//! function is smooth on the whole ball.
//!
//! A narrow ball gets the value at its centre and a mean-value bound, which is quick. On a wide one that
//! would overstate the range and lose its sign, so a monotonic function is taken at both ends.

use super::ball::Ball;
use super::elementary;
use super::real::Real;

/// A ball is wide past this radius, or this share of its distance from a singularity.
const WIDE: f32 = 0.125;

impl<T: Real> Ball<T> {
    /// `centre` widened by `change`, a bound that was itself rounded at most seven times.
    #[inline]
    fn image(self, centre: Self, change: T) -> Self {
        let rad = (centre.rad + change) * (T::ONE + T::units(12.0)) + T::TINY;
        Self::new(centre.mid, rad).requires(self)
    }

    /// The image under a monotonic function, of the members that are at least `least`.
    #[inline(never)]
    pub(super) fn between_ends(self, least: T, function: fn(T) -> Self) -> Self {
        function(self.lower().at_least(least)).hull(function(self.upper())).requires(self)
    }

    /// The same for a function that is singular at 0, where `floor` is a lower bound of the true value.
    #[inline]
    fn between_positive_ends(self, floor: T, function: fn(T) -> Self) -> Self {
        if floor > T::ZERO || self.lower() > T::ZERO {
            self.between_ends(floor, function)
        } else {
            Self::new(function(self.mid).mid, T::NAN)
        }
    }

    #[inline]
    fn is_far_from_zero(self) -> bool {
        self.rad < T::of(WIDE) * self.mid.abs()
    }

    /// 1/x.
    #[inline]
    pub fn recip(self) -> Self {
        if self.mid < T::ZERO {
            self.negated().recip_from(Self::UNKNOWN).negated()
        } else {
            self.recip_from(Self::UNKNOWN)
        }
    }

    /// 1/x, where the true x is no less than some member of `floor`.
    #[inline]
    pub fn recip_from(self, floor: Self) -> Self {
        if !self.is_far_from_zero() {
            return self.between_positive_ends(floor.lower(), elementary::recip);
        }
        // |1/(m + d) − 1/m| ≤ r/((|m| − r)·|m|)
        let centre = elementary::recip(self.mid);
        self.image(centre, self.rad / (self.mid.abs() - self.rad) * centre.mid.abs())
    }

    /// √x.
    #[inline]
    pub fn sqrt(self) -> Self {
        self.sqrt_from(Self::UNKNOWN)
    }

    /// √x, where the true x is no less than some member of `floor`.
    pub fn sqrt_from(self, floor: Self) -> Self {
        if !self.is_far_from_zero() {
            return self.between_positive_ends(floor.lower(), elementary::sqrt);
        }
        // |√(m + d) − √m| ≤ r/(√m + √(m − r)), and √(m − r) ≥ (m − r)/√m.
        let centre = elementary::sqrt(self.mid);
        self.image(centre, self.rad / (centre.mid + (self.mid - self.rad) / centre.mid))
    }

    /// ln x.
    #[inline]
    pub fn ln(self) -> Self {
        self.ln_from(Self::UNKNOWN)
    }

    /// ln x, where the true x is no less than some member of `floor`.
    pub fn ln_from(self, floor: Self) -> Self {
        if !self.is_far_from_zero() {
            return self.between_positive_ends(floor.lower(), elementary::ln);
        }
        self.image(elementary::ln(self.mid), self.rad / (self.mid - self.rad))
    }

    /// eˣ.
    pub fn exp(self) -> Self {
        if self.rad > T::of(WIDE) {
            return self.between_ends(T::NEG_INFINITY, elementary::exp);
        }
        // eʳ − 1 ≤ r/(1 − r/2)
        let centre = elementary::exp(self.mid);
        self.image(centre, centre.upper() * (self.rad / (T::ONE - T::of(0.5) * self.rad)))
    }

    #[inline(always)]
    fn sine_around(self, (centre, slope): elementary::Sloped<T>) -> Self {
        // The second derivative is at most 1 in size, and so are the first and the value.
        let image = self.image(centre, (slope + T::of(0.5) * self.rad).at_most(T::ONE) * self.rad);
        if self.rad > T::of(WIDE) { image.within(Self::exact(T::ONE)).requires(self) } else { image }
    }

    fn sine(self, quarters: i32) -> Self {
        self.sine_around(elementary::sine(self.mid, quarters))
    }

    /// The same number, which is known to be no larger in size than some member of `bound`.
    #[inline]
    pub fn within(self, bound: Self) -> Self {
        let most = bound.magnitude().mid;
        if self.mid.abs() + self.rad > most {
            Self::exact(self.lower().at_least(-most)).hull(Self::exact(self.upper().at_most(most))).requires(self)
        } else {
            self
        }
    }

    /// sin x.
    pub fn sin(self) -> Self {
        self.sine(0)
    }

    /// sin x and cos x, sooner than one after the other.
    pub fn sin_and_cos(self) -> [Self; 2] {
        let [sin, cos] = elementary::sine_and_cosine(self.mid);
        [self.sine_around(sin), self.sine_around(cos)]
    }

    /// cos x.
    pub fn cos(self) -> Self {
        self.sine(1)
    }

    /// tan x.
    pub fn tan(self) -> Self {
        self.sin().rounded_product(self.cos().recip())
    }

    /// atan x.
    pub fn atan(self) -> Self {
        if self.rad > T::of(WIDE) {
            return self.between_ends(T::NEG_INFINITY, elementary::atan);
        }
        // The slope is 1/(1 + x²). Lowering the distance only weakens the bound, and keeps its square finite.
        let distance = (self.mid.abs() - self.rad).at_least(T::ZERO).at_most(T::of(1e18));
        self.image(elementary::atan(self.mid), self.rad / (T::ONE + distance * distance))
    }

    /// A monotonic function that is singular at ±1.
    fn inside_unit(self, function: fn(T) -> Self) -> Self {
        if self.magnitude().mid < T::ONE {
            self.between_ends(-T::ONE, function)
        } else {
            Self::new(function(self.mid).mid, T::NAN)
        }
    }

    /// asin x.
    pub fn asin(self) -> Self {
        self.inside_unit(elementary::asin)
    }

    /// acos x.
    pub fn acos(self) -> Self {
        self.inside_unit(elementary::acos)
    }

    /// tanh x.
    pub fn tanh(self) -> Self {
        if self.rad > T::of(WIDE) {
            return self.between_ends(T::NEG_INFINITY, elementary::tanh);
        }
        // The slope 1 − tanh² is found within 32u, and grows by at most e²ʳ ≤ 1 + 2.5r.
        let centre = elementary::tanh(self.mid);
        let slope = (T::ONE - centre.mid * centre.mid + T::units(32.0)) * (T::ONE + T::of(2.5) * self.rad);
        self.image(centre, slope.at_most(T::ONE) * self.rad)
    }

    /// 1/(1 + e⁻ˣ), which never overflows.
    pub fn logistic(self) -> Self {
        self.between_ends(T::NEG_INFINITY, elementary::logistic)
    }

    /// ln(eˣ + eʸ), which overflows only if x or y does.
    pub fn soft_max(self, other: Self) -> Self {
        let [low, high] = [Self::lower, Self::upper].map(|end| elementary::soft_max(end(self), end(other)));
        low.hull(high).requires(self).requires(other)
    }
}
