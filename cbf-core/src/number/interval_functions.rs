//! Elementary functions of an interval, from their values at its ends.

use super::ball::Ball;
use super::elementary;
use super::interval::Interval;
use super::real::Real;

impl<T: Real> Interval<T> {
    /// The image under an increasing function, whose values lie between `floor` and `ceiling`.
    fn increasing(self, function: fn(T) -> Ball<T>, floor: T, ceiling: T) -> Self {
        let at = |end: T| Self::from(function(end));
        Self::new(at(self.lo()).lo(), at(self.hi()).hi()).within(floor, ceiling)
    }

    /// √x on the part where x ≥ 0, within 8 floats.
    pub fn sqrt(self) -> Self {
        self.within(T::ZERO, T::INFINITY).increasing(elementary::sqrt, T::ZERO, T::INFINITY)
    }

    /// eˣ, within 20 floats where it is far from underflow.
    pub fn exp(self) -> Self {
        let overflows = elementary::exp(self.lo()).upper() == T::INFINITY;
        let floor = if overflows { T::MAX * (T::ONE - T::units(32.0)) } else { T::ZERO };
        self.increasing(elementary::exp, floor, T::INFINITY)
    }

    /// ln x on the part where x > 0, within 40 floats.
    pub fn ln(self) -> Self {
        self.increasing(elementary::ln, -T::INFINITY, T::INFINITY)
    }

    /// atan x, within 40 floats where it is far from underflow.
    pub fn atan(self) -> Self {
        self.increasing(elementary::atan, -T::INFINITY, T::INFINITY)
    }

    /// asin x on the part where |x| ≤ 1, within 60 floats where it is far from underflow.
    pub fn asin(self) -> Self {
        self.within(-T::ONE, T::ONE).increasing(elementary::asin, -T::INFINITY, T::INFINITY)
    }

    /// acos x on the part where |x| ≤ 1, within 60 floats where it is far from underflow.
    pub fn acos(self) -> Self {
        -self.within(-T::ONE, T::ONE).increasing(|x| elementary::acos(x).negated(), -T::INFINITY, T::ZERO)
    }

    /// The angle of (`x`, `self`), from −π to π, within 60 floats where it is far from underflow.
    pub fn atan2(self, x: Self) -> Self {
        if self.lo() < T::ZERO && self.hi() >= T::ZERO && x.lo() < T::ZERO {
            return Self::whole_turn();
        }
        // Off the cut the extremes are at corners. Neither the origin nor a corner with two infinities adds to the others.
        let corners = [(self.lo(), x.lo()), (self.lo(), x.hi()), (self.hi(), x.lo()), (self.hi(), x.hi())];
        let angles = corners.into_iter().map(|(y, x)| elementary::atan2(y, x)).filter(|angle| angle.is_finite());
        angles.map(Self::from).reduce(Self::hull).unwrap_or(Self::whole_turn())
    }

    /// From −π to π.
    pub(super) fn whole_turn() -> Self {
        let half = elementary::atan2(T::ZERO, -T::ONE).upper();
        Self::new(-half, half)
    }

    /// tanh x, within 40 floats where it is far from underflow.
    pub fn tanh(self) -> Self {
        self.increasing(elementary::tanh, -T::ONE, T::ONE)
    }

    /// 1/(1 + e⁻ˣ).
    #[doc(hidden)]
    pub fn logistic(self) -> Self {
        let one = Self::point(T::ONE);
        one / (one + (-self).exp())
    }

    /// sin(x + `quarters`·π/2).
    fn sine(self, quarters: i32) -> Self {
        let whole = Self::new(-T::ONE, T::ONE);
        let at = |x: T, quarters: i32| Self::from(elementary::sine(x, quarters).0);
        // A piece shorter than π holds at most one extreme, where the slope changes sign.
        let piece = |from: T, to: T| {
            let short = to - from < T::of(3.0);
            if !short {
                return whole;
            }
            let (first, last) = (at(from, quarters + 1), at(to, quarters + 1));
            let ends = at(from, quarters).hull(at(to, quarters));
            // The slope is at most 1, so an extreme is also within the piece's length of the ends' values.
            let reach = to - from + T::of(0.5);
            let peak = first.hi() >= T::ZERO && last.lo() <= T::ZERO && ends.hi() + reach >= T::ONE;
            let trough = first.lo() <= T::ZERO && last.hi() >= T::ZERO && ends.lo() - reach <= -T::ONE;
            Self::new(if trough { -T::ONE } else { ends.lo() }, if peak { T::ONE } else { ends.hi() })
        };
        let (lo, hi) = (self.lo(), self.hi());
        if hi - lo < T::ONE {
            return if lo == hi { at(lo, quarters) } else { piece(lo, hi) }.within(-T::ONE, T::ONE);
        }
        let third = (hi - lo) / T::of(3.0);
        let (early, late) = (lo + third, (hi - third).at_least(lo + third));
        piece(lo, early).hull(piece(early, late)).hull(piece(late, hi)).within(-T::ONE, T::ONE)
    }

    /// sin x. The error is a few units of roundoff times 1 + |x| at most.
    pub fn sin(self) -> Self {
        self.sine(0)
    }

    /// cos x. The error is a few units of roundoff times 1 + |x| at most.
    pub fn cos(self) -> Self {
        self.sine(1)
    }

    /// tan x, or [`Self::ENTIRE`] if a pole may lie inside.
    pub fn tan(self) -> Self {
        if self.cos().contains(T::ZERO) {
            return Self::ENTIRE;
        }
        self.increasing(|x| Ball::exact(x).tan(), -T::INFINITY, T::INFINITY)
    }
}
