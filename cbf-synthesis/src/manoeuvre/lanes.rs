//! Many numbers side by side, so that one pass through a formula serves many runs.

use std::array::from_fn;
use std::ops::{Add, Mul};

use cbf_codegen::host::{Arithmetic, Function, Piece};
use cbf_runtime::Interval;

pub const LANES: usize = 16;

#[derive(Clone, Copy)]
pub struct Lanes(pub [f64; LANES]);

impl Lanes {
    pub fn all(value: f64) -> Self {
        Self([value; LANES])
    }

    pub fn map(self, function: impl Fn(f64) -> f64) -> Self {
        Self(from_fn(|lane| function(self.0[lane])))
    }

    pub fn zip(self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        Self(from_fn(|lane| function(self.0[lane], other.0[lane])))
    }

    /// `self` + `factor`·`other`.
    pub fn plus(self, factor: f64, other: Self) -> Self {
        self.zip(other, |own, other| own + factor * other)
    }

    pub fn limited(self, limit: f64) -> Self {
        self.map(|own| own.max(-limit).min(limit))
    }
}

impl Add for Lanes {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        self.zip(other, f64::add)
    }
}

impl Mul for Lanes {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        self.zip(other, f64::mul)
    }
}

impl Arithmetic for Lanes {
    fn constant(nearest: f64, _: Interval<f64>) -> Self {
        Self::all(nearest)
    }

    fn power(self, exponent: i32) -> Self {
        let raised = (1..exponent.unsigned_abs()).fold(self, |power, _| power * self);
        if exponent < 0 { raised.map(f64::recip) } else { raised }
    }

    fn call(self, function: Function) -> Self {
        self.map(|own| own.call(function))
    }

    fn soft_max(self, other: Self) -> Self {
        self.zip(other, f64::soft_max)
    }

    fn piece(piece: Piece, operands: &[Self]) -> Self {
        let mut values = vec![0.0; operands.len()];
        Self(from_fn(|lane| {
            values.iter_mut().zip(operands).for_each(|(value, operand)| *value = operand.0[lane]);
            f64::piece(piece, &values)
        }))
    }
}
