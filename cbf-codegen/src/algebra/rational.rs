//! Between exact numbers, floats and decimals.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Pow, Signed, ToPrimitive, Zero};

/// The float type of a filter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    /// `f32`.
    F32,
    /// `f64`.
    F64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rounding {
    Down,
    Nearest,
    Up,
}

impl Precision {
    /// Its name in Rust and in a model.
    pub fn name(self) -> &'static str {
        match self {
            Self::F32 => "f32",
            Self::F64 => "f64",
        }
    }

    /// The nearest value of this type, held in an `f64`.
    pub fn narrow(self, value: f64) -> f64 {
        match self {
            Self::F32 => f64::from(value as f32),
            Self::F64 => value,
        }
    }

    /// Whether a value of this type is neither zero, subnormal nor infinite.
    pub(crate) fn is_normal(self, value: f64) -> bool {
        match self {
            Self::F32 => (value as f32).is_normal(),
            Self::F64 => value.is_normal(),
        }
    }

    /// The next value of this type, held in an `f64`.
    pub fn next_up(self, value: f64) -> f64 {
        match self {
            Self::F32 => f64::from((value as f32).next_up()),
            Self::F64 => value.next_up(),
        }
    }

    /// A value of this type, held in an `f64`.
    pub(crate) fn round(self, exact: &BigRational, rounding: Rounding) -> f64 {
        let nearest = self.narrow(exact.to_f64().unwrap_or(f64::NAN));
        match rounding {
            Rounding::Nearest => nearest,
            // Adding zero turns −0 into 0.
            Rounding::Down => -self.round(&-exact, Rounding::Up) + 0.0,
            Rounding::Up => {
                let below = BigRational::from_float(nearest).map_or(nearest < 0.0, |nearest| nearest < *exact);
                if below { self.next_up(nearest) } else { nearest }
            }
        }
    }
}

/// The exact value of a finite float.
pub fn from_float(value: f64) -> BigRational {
    BigRational::from_float(value).unwrap_or_default()
}

/// The number's exact decimal form, if it has one.
pub fn decimal(number: &BigRational) -> Option<String> {
    let twos = number.denom().trailing_zeros().unwrap_or(0);
    let (mut rest, mut fives) = (number.denom() >> twos, 0);
    while (&rest % 5_u8).is_zero() {
        rest /= 5;
        fives += 1;
    }
    if !rest.is_one() {
        return None;
    }
    let places = twos.max(fives) as usize;
    let digits = (number.numer().abs() * BigInt::from(10).pow(places) / number.denom()).to_string();
    let sign = if number.is_negative() { "-" } else { "" };
    let significant = digits.trim_end_matches('0');
    let zeros = digits.len() - significant.len();
    Some(if places > digits.len() + 6 {
        format!("{sign}{digits}e-{places}")
    } else if places > 0 {
        let padded = format!("{digits:0>width$}", width = places + 1);
        let (whole, fraction) = padded.split_at(padded.len() - places);
        format!("{sign}{whole}.{fraction}")
    } else if zeros > 6 {
        format!("{sign}{significant}e{zeros}")
    } else {
        format!("{sign}{digits}")
    })
}
