//! The two float types, behind one trait.

use core::fmt::{Debug, Display};
use core::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

/// The precision of a filter: `f32` or `f64`. No other type can implement it.
pub trait Real: Float {}

/// What the runtime needs of a float. Every table has the float's own type, so
/// that an `f32` filter links no `f64` routine.
pub trait Float:
    Copy
    + Debug
    + Display
    + PartialOrd
    + Send
    + Sync
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
    + sealed::Sealed
{
    /// 0.
    const ZERO: Self;
    /// 1.
    const ONE: Self;
    /// +∞.
    const INFINITY: Self;
    /// −∞.
    const NEG_INFINITY: Self;
    /// Not a number.
    const NAN: Self;
    /// The largest finite value.
    const MAX: Self;
    /// The least positive normal value.
    const MIN_POSITIVE: Self;
    /// The unit roundoff u: a result in the normal range is off by at most u times its size.
    const UNIT: Self;
    /// A normal number so far above the subnormals that u·TINY covers any underflow.
    const TINY: Self;
    /// Constants of the elementary functions.
    const TABLES: Tables<Self>;

    /// A constant that both types hold exactly.
    fn of(value: f32) -> Self;
    /// The nearest value. Only host code calls this.
    fn from_f64(value: f64) -> Self;
    /// The same value. Only host code calls this.
    fn to_f64(self) -> f64;
    /// The nearest `f32`.
    fn to_f32(self) -> f32;
    /// The absolute value.
    fn abs(self) -> Self;
    /// The least float above.
    fn next_up(self) -> Self;
    /// The greatest float below.
    fn next_down(self) -> Self;
    /// Whether this is NaN.
    fn is_nan(self) -> bool;
    /// The nearest integer, as a float and modulo 2³², for |self| < `Tables::roundable`.
    fn nearest_integer(self) -> (Self, i32);
    /// 2ᵏ, for k in the normal range.
    fn power_of_two(exponent: i32) -> Self;
    /// (m, e) with self = m·2ᵉ and 1 ≤ m < 2, for a positive normal number.
    fn split_exponent(self) -> (Self, i32);
    /// The square root of a positive normal number, within 5%.
    fn rough_root(self) -> Self;

    /// Neither NaN nor infinite.
    #[inline]
    fn is_finite(self) -> bool {
        self.abs() < Self::INFINITY
    }

    /// `floor` if it is larger, else `self`, which may be NaN. On a Cortex-M4F `max` is a call.
    #[inline]
    fn at_least(self, floor: Self) -> Self {
        if self < floor { floor } else { self }
    }

    /// `ceiling` if it is smaller, else `self`, which may be NaN.
    #[inline]
    fn at_most(self, ceiling: Self) -> Self {
        if self > ceiling { ceiling } else { self }
    }

    /// `count` units of roundoff.
    #[inline]
    fn units(count: f32) -> Self {
        Self::of(count) * Self::UNIT
    }

    /// Zero for a finite number and NaN otherwise: adding it spreads an overflow.
    #[inline]
    fn poison(self) -> Self {
        self * Self::ZERO
    }
}

/// Constants of the elementary functions in one precision.
pub struct Tables<T: 'static> {
    /// π/2 as a sum. The first two parts times an integer below `exact_turns` are exact.
    pub(crate) half_pi: [T; 3],
    pub(crate) exact_turns: T,
    pub(crate) roundable: T,
    /// ln 2 as a sum. The first part times any exponent is exact.
    pub(crate) ln_2: [T; 2],
    /// Past this, exp overflows or underflows to zero.
    pub(crate) exp_limit: T,
    /// 1/3!, 1/5!, …
    pub(crate) sin: &'static [T],
    /// 1/2!, 1/4!, …
    pub(crate) cos: &'static [T],
    /// 1/1!, 1/2!, …
    pub(crate) exp: &'static [T],
    /// 1/3, 1/5, …, as far as ln needs.
    pub(crate) ln: &'static [T],
    /// 1/3, 1/5, …, as far as atan needs.
    pub(crate) atan: &'static [T],
    pub(crate) heron_steps: u8,
}

mod sealed {
    pub trait Sealed {}
}

/// `$count` reciprocals of `$first`, `$first + $stride`, …, or of their factorials.
macro_rules! reciprocals {
    ($float:ty, $count:expr, $first:expr, $stride:expr, factorial: $factorial:expr) => {
        &const {
            let mut table = [0.0; $count];
            let mut index = 0;
            while index < $count {
                let mut factor = $first + $stride * index;
                let mut product = factor as f64;
                while $factorial && factor > 1 {
                    factor -= 1;
                    product *= factor as f64;
                }
                table[index] = (1.0 / product) as $float;
                index += 1;
            }
            table
        }
    };
}

macro_rules! float {
    ($float:ident, $bits:ty, tiny: $tiny:expr, root: $root:expr, $tables:expr) => {
        impl sealed::Sealed for $float {}
        impl Real for $float {}
        impl Float for $float {
            const ZERO: Self = 0.0;
            const ONE: Self = 1.0;
            const INFINITY: Self = $float::INFINITY;
            const NEG_INFINITY: Self = $float::NEG_INFINITY;
            const NAN: Self = $float::NAN;
            const MAX: Self = $float::MAX;
            const MIN_POSITIVE: Self = $float::MIN_POSITIVE;
            const UNIT: Self = $float::EPSILON / 2.0;
            const TINY: Self = $float::MIN_POSITIVE * $tiny;
            const TABLES: Tables<Self> = $tables;

            #[inline]
            fn of(value: f32) -> Self {
                value.into()
            }
            #[inline]
            fn from_f64(value: f64) -> Self {
                value as _
            }
            #[inline]
            fn to_f64(self) -> f64 {
                self.into()
            }
            #[inline]
            fn to_f32(self) -> f32 {
                self as _
            }

            #[inline]
            fn abs(self) -> Self {
                $float::abs(self)
            }
            #[inline]
            fn next_up(self) -> Self {
                $float::next_up(self)
            }
            #[inline]
            fn next_down(self) -> Self {
                $float::next_down(self)
            }
            #[inline]
            fn is_nan(self) -> bool {
                $float::is_nan(self)
            }
            #[inline]
            fn nearest_integer(self) -> (Self, i32) {
                // Floats of this size are one apart, so the sum rounds to an integer.
                let shift = 1.5 / $float::EPSILON;
                let shifted = self + shift;
                (shifted - shift, shifted.to_bits().wrapping_sub(shift.to_bits()) as i32)
            }
            #[inline]
            fn power_of_two(exponent: i32) -> Self {
                let biased = exponent.wrapping_add($float::MAX_EXP - 1) as $bits;
                $float::from_bits(biased << ($float::MANTISSA_DIGITS - 1))
            }
            #[inline]
            fn split_exponent(self) -> (Self, i32) {
                let digits = $float::MANTISSA_DIGITS - 1;
                let fraction = self.to_bits() & ((1 << digits) - 1);
                let exponent = (self.to_bits() >> digits) as i32 - ($float::MAX_EXP - 1);
                ($float::from_bits(fraction | $float::to_bits(1.0)), exponent)
            }
            #[inline]
            fn rough_root(self) -> Self {
                $float::from_bits((self.to_bits() >> 1) + $root)
            }
        }
    };
}

float!(f32, u32, tiny: 64.0, root: 0x1fbd_1df5, Tables {
    half_pi: [1.570_312_5, 4.837_513e-4, 7.549_79e-8],
    exact_turns: 8192.0,
    roundable: 4_194_304.0,
    ln_2: [0.693_145_75, 1.428_606_8e-6],
    exp_limit: 104.0,
    sin: reciprocals!(f32, 4, 3, 2, factorial: true),
    cos: reciprocals!(f32, 5, 2, 2, factorial: true),
    exp: reciprocals!(f32, 7, 1, 1, factorial: true),
    ln: reciprocals!(f32, 4, 3, 2, factorial: false),
    atan: reciprocals!(f32, 9, 3, 2, factorial: false),
    heron_steps: 3,
});

float!(f64, u64, tiny: (1u64 << 62) as f64, root: 0x1ff7_a3be_a91d_9b1b, Tables {
    half_pi: [1.570_796_310_901_641_8, 1.589_325_471_229_585_7e-8, 6.123_233_995_736_766e-17],
    exact_turns: 134_217_728.0,
    roundable: 2_251_799_813_685_248.0,
    ln_2: [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10],
    exp_limit: 746.0,
    sin: reciprocals!(f64, 8, 3, 2, factorial: true),
    cos: reciprocals!(f64, 9, 2, 2, factorial: true),
    exp: reciprocals!(f64, 13, 1, 1, factorial: true),
    ln: reciprocals!(f64, 10, 3, 2, factorial: false),
    atan: reciprocals!(f64, 20, 3, 2, factorial: false),
    heron_steps: 4,
});
