//! Between doubles and the filter's precision.

use cbf_runtime::{Interval, Real};

pub(super) fn narrow<T: Real>(values: &[f64]) -> Vec<T> {
    values.iter().map(|&value| T::from_f64(value)).collect()
}

pub(super) fn widen<T: Real>(values: &[T]) -> Vec<f64> {
    values.iter().map(|value| value.to_f64()).collect()
}

/// The least number of this precision that is no less. A negative one stays negative, and so invalid as a setting.
pub fn rounded_up<T: Real>(value: f64) -> T {
    let nearest = T::from_f64(value);
    match () {
        () if value < 0.0 => nearest.next_down(),
        () if nearest.to_f64() < value => nearest.next_up(),
        () => nearest,
    }
}

/// The greatest number of this precision that is no more.
#[cfg(feature = "host")]
pub fn rounded_down<T: Real>(value: f64) -> T {
    let nearest = T::from_f64(value);
    if nearest.to_f64() > value { nearest.next_down() } else { nearest }
}

/// How far the numbers within `radius` of `value` are from what `value` rounds to.
pub fn distance<T: Real>(value: f64, radius: f64) -> T {
    // The difference is exact. Rounding does not move a number that is not finite.
    let moved = (value - T::from_f64(value).to_f64()).abs().max(0.0);
    rounded_up(if moved > 0.0 && radius > 0.0 {
        (Interval::point(moved) + Interval::point(radius)).hi()
    } else {
        moved + radius
    })
}
