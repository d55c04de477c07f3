//! Plain values at the point in `region` and `input_region`. They prove nothing.

use crate::arguments::Arguments;
use crate::kernels::{Kernels, kernel};
use crate::places::run_by_entries;
use crate::size::put;

/// Writes ẋ.
#[inline]
pub fn dynamics<K: Kernels>(kernels: &K, arguments: &Arguments<'_, K::Scalar>, rate: &mut [K::Scalar]) {
    kernels.run::<{ kernel::DYNAMICS }>(0, arguments, |row, _, ball| put(rate, row, ball.mid));
}

/// Writes one column of [`kernel::CHAIN`] for each barrier that is present. Column 0 is h.
#[inline]
pub fn chain<K: Kernels>(kernels: &K, arguments: &Arguments<'_, K::Scalar>, wanted: usize, each: &mut [K::Scalar]) {
    run_by_entries::<_, { kernel::CHAIN }>(kernels, arguments, |row, column, ball| {
        if column == wanted {
            put(each, row, ball.mid);
        }
    });
}
