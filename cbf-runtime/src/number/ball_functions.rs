//! Elementary functions of a ball: the value at its centre, and a mean-value bound.
//!
//! Each takes and gives reserve 0. The radius is NaN unless the function is smooth
//! on the whole ball.

use super::ball::Ball;
use super::elementary;
use super::real::Real;

impl<T: Real> Ball<T> {
    /// `centre` widened by `change`, a bound that was itself rounded at most seven times.
    #[inline]
    fn image(self, centre: Self, change: T) -> Self {
        let rad = (centre.rad + change) * (T::ONE + T::units(12.0)) + T::TINY;
        Self::new(centre.mid, rad).requires(self)
    }

    /// The distance from zero to the ball that has this radius and lies around `centre`,
    /// or NaN unless that ball is positive.
    #[inline]
    fn clearance(self, centre: T) -> T {
        if centre > self.rad { centre - self.rad } else { T::NAN }
    }

    /// 1/x.
    #[inline]
    pub fn recip(self) -> Self {
        // |1/(m + d) − 1/m| ≤ r/((|m| − r)·|m|)
        let value = T::ONE / self.mid;
        let change = self.rad / self.clearance(self.mid.abs()) * value.abs();
        self.image(Self::new(value, T::units(2.0) * value.abs()), change)
    }

    /// √x.
    pub fn sqrt(self) -> Self {
        // |√(m + d) − √m| ≤ r/(√m + √(m − r)), and √(m − r) ≥ (m − r)/√m.
        let centre = elementary::sqrt(self.mid);
        let change = self.rad / (centre.mid + self.clearance(self.mid) / centre.mid);
        self.image(centre, change)
    }

    /// eˣ.
    pub fn exp(self) -> Self {
        let centre = elementary::exp(self.mid);
        let change = if self.rad < T::ONE {
            // eʳ − 1 ≤ r/(1 − r/2)
            centre.upper() * (self.rad / (T::ONE - T::of(0.5) * self.rad))
        } else {
            elementary::exp(self.upper()).upper()
        };
        self.image(centre, change)
    }

    /// ln x.
    pub fn ln(self) -> Self {
        self.image(elementary::ln(self.mid), self.rad / self.clearance(self.mid))
    }

    fn sine(self, quarters: i32) -> Self {
        // The second derivative is at most 1 in size, and so are the first and the value.
        let (centre, slope) = elementary::sine(self.mid, quarters);
        let slope = (slope + T::of(0.5) * self.rad).at_most(T::ONE);
        self.image(centre, (slope * self.rad).at_most(T::ONE + centre.mid.abs()))
    }

    /// sin x.
    pub fn sin(self) -> Self {
        self.sine(0)
    }

    /// cos x.
    pub fn cos(self) -> Self {
        self.sine(1)
    }

    /// tan x.
    pub fn tan(self) -> Self {
        self.sin().rounded_product(self.cos().recip())
    }

    /// How far a function moves whose slope is at most 1/(1 + x²) and whose range is `span` wide.
    fn saturating_change(self, span: f32) -> T {
        // Lowering the distance only weakens the bound, and keeps its square finite.
        let distance = (self.mid.abs() - self.rad).at_least(T::ZERO).at_most(T::of(1e18));
        (self.rad / (T::ONE + distance * distance)).at_most(T::of(span))
    }

    /// atan x.
    pub fn atan(self) -> Self {
        self.image(elementary::atan(self.mid), self.saturating_change(3.25))
    }

    /// tanh x.
    pub fn tanh(self) -> Self {
        self.image(elementary::tanh(self.mid), self.saturating_change(2.0))
    }
}
