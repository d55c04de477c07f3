//! Whether the processor computes as the proofs assume.

use core::hint::black_box;

use crate::Real;

// These keep intermediate results in a wider format, and so round twice.
#[cfg(any(all(target_arch = "x86", not(target_feature = "sse2")), target_arch = "m68k"))]
compile_error!(
    "cbf's proofs need IEEE 754 arithmetic, which this target's floating-point unit (such as the x87) does not \
     have; on 32-bit x86, use an i686 target or enable SSE2"
);

/// Whether this thread rounds to nearest and keeps subnormal numbers. A library that was built with
/// `-ffast-math` can end that at any time, so every call asks.
#[inline(always)]
pub fn is_ieee<T: Real>() -> bool {
    // Hiding the numbers keeps the compiler from working this out under the default mode.
    let [one, least] = black_box([T::ONE, T::MIN_POSITIVE]);
    // Floats above 1 are 2u apart. Any directed rounding takes both sums to the same one.
    let to_nearest = (one + T::units(1.5)) - (one + T::units(0.5)) == T::units(2.0);
    // The difference is subnormal. Flushing it, as a result or as an operand, loses it.
    let more = T::of(1.5) * T::MIN_POSITIVE;
    to_nearest && (more - least) + least == more
}
