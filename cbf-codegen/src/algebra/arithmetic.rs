//! The kinds of number that formulas are evaluated in on the host.

use std::ops::{Add, Mul};

use cbf_runtime::Interval;

use super::node::{Function, Piece};
use super::piece_values;
use crate::runtime::{Ball, Smooth};

/// A kind of number that formulas can be evaluated in.
pub trait Arithmetic: Copy + Add<Output = Self> + Mul<Output = Self> {
    /// A constant, from its nearest float and an enclosure.
    fn constant(nearest: f64, enclosure: Interval<f64>) -> Self;
    /// A whole power.
    fn power(self, exponent: i32) -> Self;
    /// A function of it.
    fn call(self, function: Function) -> Self;
    /// ln(eˣ + eʸ).
    fn soft_max(self, other: Self) -> Self;
    /// A function with a kink or a jump.
    fn piece(piece: Piece, operands: &[Self]) -> Self;
}

impl Arithmetic for f64 {
    fn constant(nearest: f64, _: Interval<f64>) -> Self {
        nearest
    }

    fn power(self, exponent: i32) -> Self {
        if exponent == 1 { self } else { self.powi(exponent) }
    }

    fn call(self, function: Function) -> Self {
        // The standard library is quicker, where it has the function.
        match function {
            Function::Sin => self.sin(),
            Function::Cos => self.cos(),
            Function::Tan => self.tan(),
            Function::Atan => self.atan(),
            Function::Exp => self.exp(),
            Function::Ln => self.ln(),
            Function::Sqrt => self.sqrt(),
            Function::Tanh => self.tanh(),
            Function::Asin => self.asin(),
            Function::Acos => self.acos(),
            Function::Logistic => 1.0 / (1.0 + (-self).exp()),
            #[allow(unreachable_patterns)]
            _ => function.on_balls()(Ball::exact(self)).mid,
        }
    }

    fn soft_max(self, other: Self) -> Self {
        self.max(other) + (-(self - other).abs()).exp().ln_1p()
    }

    fn piece(piece: Piece, operands: &[Self]) -> Self {
        piece_values::at_point(piece, operands)
    }
}

/// Points where a function is undefined are left out. [`Enclosure`] tells whether there were any.
impl Arithmetic for Interval<f64> {
    fn constant(_: f64, enclosure: Interval<f64>) -> Self {
        enclosure
    }

    fn power(self, exponent: i32) -> Self {
        if exponent == 1 { self } else { self.powi(exponent) }
    }

    fn call(self, function: Function) -> Self {
        function.on_interval(self)
    }

    fn soft_max(self, other: Self) -> Self {
        // It rises with both operands, and is never below the larger.
        let at = |x: f64, y: f64| {
            let (high, low) = (Self::point(x.max(y)), Self::point(x.min(y)));
            high + (Self::point(1.0) + (low - high).exp()).ln()
        };
        let lo = at(self.lo(), other.lo()).lo().max(self.lo()).max(other.lo());
        Self::new(lo, at(self.hi(), other.hi()).hi())
    }

    fn piece(piece: Piece, operands: &[Self]) -> Self {
        piece_values::range(piece, operands)
    }
}

/// What is known of a formula's domain on a box, from least to most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Domain {
    /// It is undefined on the whole box.
    Nowhere,
    /// It may have a singularity.
    Unknown,
    /// It is defined on the whole box, and smooth but for its [`Piece`]s.
    Smooth,
}

/// An interval that remembers singularities, as the decorated intervals of IEEE 1788 do.
#[derive(Clone, Copy, Debug)]
pub struct Enclosure {
    /// Around the values at the points where the formula is defined.
    pub range: Interval<f64>,
    /// Where that is.
    pub domain: Domain,
}

impl From<Interval<f64>> for Enclosure {
    fn from(range: Interval<f64>) -> Self {
        Self { range, domain: Domain::Smooth }
    }
}

impl Enclosure {
    /// The range if the formula is smooth, and otherwise all numbers.
    pub fn strict(self) -> Interval<f64> {
        if self.domain == Domain::Smooth { self.range } else { Interval::ENTIRE }
    }

    fn with(self, range: Interval<f64>, domain: Domain) -> Self {
        Self { range, domain: self.domain.min(domain) }
    }
}

impl Add for Enclosure {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        self.with(self.range + other.range, other.domain)
    }
}

impl Mul for Enclosure {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        self.with(self.range * other.range, other.domain)
    }
}

impl Arithmetic for Enclosure {
    fn constant(_: f64, enclosure: Interval<f64>) -> Self {
        enclosure.into()
    }

    fn power(self, exponent: i32) -> Self {
        let domain = if exponent < 0 && self.range.contains(0.0) { Domain::Unknown } else { Domain::Smooth };
        self.with(self.range.power(exponent), domain)
    }

    fn call(self, function: Function) -> Self {
        let domain = match function.domain() {
            Smooth::Positive if self.range.hi() < 0.0 => Domain::Nowhere,
            Smooth::Positive if self.range.lo() <= 0.0 => Domain::Unknown,
            Smooth::InsideUnit if self.range.abs().lo() > 1.0 => Domain::Nowhere,
            Smooth::InsideUnit if self.range.magnitude() >= 1.0 => Domain::Unknown,
            Smooth::BetweenPoles if self.range.cos().contains(0.0) => Domain::Unknown,
            _ => Domain::Smooth,
        };
        self.with(self.range.call(function), domain)
    }

    fn soft_max(self, other: Self) -> Self {
        self.with(self.range.soft_max(other.range), other.domain)
    }

    fn piece(piece: Piece, operands: &[Self]) -> Self {
        let ranges: Vec<Interval<f64>> = operands.iter().map(|operand| operand.range).collect();
        let domain = match (piece, operands) {
            (Piece::Select | Piece::Slope, [test, above, below]) => test.domain.min(match () {
                () if test.range.lo() > 0.0 => above.domain,
                () if test.range.hi() < 0.0 || above.domain == below.domain => below.domain,
                () => Domain::Unknown,
            }),
            _ => {
                let own = if piece_values::may_be_singular(piece, &ranges) { Domain::Unknown } else { Domain::Smooth };
                operands.iter().fold(own, |domain, operand| domain.min(operand.domain))
            }
        };
        Self { range: piece_values::range(piece, &ranges), domain }
    }
}
