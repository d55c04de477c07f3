//! Elementary functions of one float, each with a bound on its error.
//!
//! No library function is used, because none proves a bound. Each function reduces
//! its argument and sums a Taylor series by Horner's rule. The comments add up the
//! truncation and the roundings in units of roundoff u, and the bound in the code
//! is larger than that sum.

use super::ball::Ball;
use super::real::Real;

/// c₀ + c₁z + c₂z² + …. In every use each term is at most a fifth of the one before, so
/// the result is within 3u of the truncated series, counting the rounded coefficients and z.
#[inline]
fn horner<T: Real>(coefficients: &[T], z: T) -> T {
    let mut terms = coefficients.iter().rev().copied();
    let last = terms.next().unwrap_or(T::ZERO);
    terms.fold(last, |sum, coefficient| coefficient + z * sum)
}

fn half_pi<T: Real>() -> T {
    let [high, middle, low] = T::TABLES.half_pi;
    high + (middle + low)
}

/// An angle as `quadrant`·π/2 + `rest` ± `drift`, where |`rest`| ≤ 1.
#[derive(Clone, Copy)]
struct Reduced<T> {
    quadrant: i32,
    rest: T,
    drift: T,
}

/// A function's value at one point, and a bound on the size of its derivative there.
pub(super) type Sloped<T> = (Ball<T>, T);

impl<T: Real> Reduced<T> {
    #[inline(always)]
    fn of(x: T) -> Option<Self> {
        let turns = x * (T::ONE / half_pi());
        let roundable = turns.abs() < T::TABLES.roundable;
        if !roundable {
            return None;
        }
        // r = x − k·π/2. Each difference is rounded once, and the last part of π/2 twice.
        let (k, quadrant) = turns.nearest_integer();
        let [high, middle, low] = T::TABLES.half_pi;
        let first = x - k * high;
        let second = first - k * middle;
        let r = second - k * low;
        let mut drift = first.abs() + second.abs() + r.abs() + T::of(2.0) * (k * low).abs();
        if k.abs() >= T::TABLES.exact_turns {
            // The first two products are rounded too.
            drift += T::of(2.0) * x.abs();
        }
        (r.abs() <= T::ONE).then_some(Self { quadrant, rest: r, drift: T::units(1.25) * drift })
    }

    /// The sine of the rest, or its cosine.
    #[inline(always)]
    fn series(self, is_cosine: bool) -> Sloped<T> {
        let (r, z) = (self.rest, self.rest * self.rest);
        let (value, error, slope) = if is_cosine {
            // The correction is at most 1/2 and within 5u; the sum adds u, truncation u/20.
            (T::ONE - z * horner(T::TABLES.cos, -z), T::units(6.0), r.abs() + self.drift)
        } else {
            // The correction is at most |r|/6 and within 6u; the sum adds u|r|, truncation u|r|/2.
            (r - r * z * horner(T::TABLES.sin, -z), T::units(5.0) * r.abs(), T::ONE)
        };
        (Ball::new(value, error + self.drift + T::TINY), slope)
    }
}

#[inline(always)]
fn anywhere<T: Real>(x: T) -> Sloped<T> {
    (Ball::new(x.poison(), T::ONE), T::ONE)
}

/// sin(x + `quarters`·π/2).
pub(super) fn sine<T: Real>(x: T, quarters: i32) -> Sloped<T> {
    let Some(reduced) = Reduced::of(x) else { return anywhere(x) };
    let quadrant = reduced.quadrant.wrapping_add(quarters);
    let (value, slope) = reduced.series(quadrant & 1 == 1);
    (if quadrant & 2 == 0 { value } else { value.negated() }, slope)
}

/// [`sine`] with 0 and 1 quarters, to the bit. It reduces the angle once, and has no branch that depends on the quadrant.
#[inline(always)]
pub(super) fn sine_and_cosine<T: Real>(x: T) -> [Sloped<T>; 2] {
    let Some(reduced) = Reduced::of(x) else { return [anywhere(x); 2] };
    let series = [reduced.series(false), reduced.series(true)];
    let turned = |quadrant: i32| {
        let (value, slope) = series[(quadrant & 1) as usize];
        (Ball::new([value.mid, -value.mid][(quadrant >> 1 & 1) as usize], value.rad), slope)
    };
    [turned(reduced.quadrant), turned(reduced.quadrant.wrapping_add(1))]
}

/// eʳ − 1 for |r| ≤ 0.35, within 5u of its size.
fn exp_minus_one<T: Real>(r: T) -> T {
    r * horner(T::TABLES.exp, r)
}

pub(super) fn exp<T: Real>(x: T) -> Ball<T> {
    let limit = T::TABLES.exp_limit;
    let x = x.at_least(-limit).at_most(limit);
    let [high, low] = T::TABLES.ln_2;
    let (k, exponent) = (x * (T::ONE / (high + low))).nearest_integer();
    // r is within u of x − k·ln 2. The series adds 5u·0.42 and the sum u, of at least 0.7.
    let r = (x - k * high) - k * low;
    let half = exponent / 2;
    let value = (T::ONE + exp_minus_one(r)) * T::power_of_two(half) * T::power_of_two(exponent - half);
    Ball::new(value, T::units(8.0) * value + T::TINY)
}

#[inline]
pub(super) fn recip<T: Real>(x: T) -> Ball<T> {
    let value = T::ONE / x;
    Ball::new(value, T::units(2.0) * value.abs() + T::TINY)
}

pub(super) fn logistic<T: Real>(x: T) -> Ball<T> {
    // e is within 8u, which moves either quotient by at most 8u of itself; two roundings follow.
    let e = exp(-x.abs()).mid;
    let value = if x < T::ZERO { e } else { T::ONE } / (T::ONE + e);
    Ball::new(value, T::units(12.0) * value + T::of(2.0) * T::TINY)
}

/// ln(eˣ + eʸ) = max(x, y) + ln(1 + e), with e = exp(−|x − y|).
pub(super) fn soft_max<T: Real>(x: T, y: T) -> Ball<T> {
    // The difference moves e by u/2 at most, exp by 8u, and the sum adds 2u. The slope of ln is at most 1.
    let excess = ln(T::ONE + exp(-(x - y).abs()).mid);
    let value = x.at_least(y) + excess.mid;
    Ball::new(value, excess.rad + T::units(13.0) + T::units(2.0) * value.abs())
}

/// A positive number scaled into the normal range, and the even power of two that undoes it.
fn normalised<T: Real>(x: T) -> (T, i32) {
    if x < T::TINY { (x * T::power_of_two(64), -64) } else { (x, 0) }
}

pub(super) fn ln<T: Real>(x: T) -> Ball<T> {
    if !(x > T::ZERO && x.is_finite()) {
        return Ball::UNKNOWN;
    }
    let (x, shift) = normalised(x);
    let (m, exponent) = x.split_exponent();
    let (m, exponent) = if m > T::of(1.414_062_5) { (T::of(0.5) * m, exponent + 1) } else { (m, exponent) };
    // ln m = 2·atanh s with |s| ≤ 0.172. s is within 2u, and the series adds 1.3u.
    let s = (m - T::ONE) / (m + T::ONE);
    let z = s * s;
    let fraction = T::of(2.0) * (s + s * z * horner(T::TABLES.ln, z));
    let [high, low] = T::TABLES.ln_2;
    let k = T::of((exponent + shift) as f32);
    // The two sums add 2u.
    let value = k * high + (fraction + k * low);
    Ball::new(value, T::units(8.0) * ((k * high).abs() + fraction.abs()))
}

pub(super) fn atan<T: Real>(x: T) -> Ball<T> {
    let size = x.abs();
    // atan |x| = base + atan t with |t| ≤ 0.415. t is within 3u, and the base within u.
    let (base, t) = if size > T::of(2.414_062_5) {
        (half_pi(), -T::ONE / size)
    } else if size > T::of(0.414_062_5) {
        (T::of(0.5) * half_pi(), (size - T::ONE) / (size + T::ONE))
    } else {
        (T::ZERO, size)
    };
    // The series adds 1.5u|t|, and the sum u of its size.
    let z = t * t;
    let value = base + (t - t * z * horner(T::TABLES.atan, -z));
    let error = T::units(8.0) * (base + t.abs()) + T::TINY;
    Ball::new(if x < T::ZERO { -value } else { value }, error)
}

/// The angle of (x, y), from −π to π. It is π on the negative x axis, and unknown at the origin.
pub(super) fn atan2<T: Real>(y: T, x: T) -> Ball<T> {
    // The ratio is at most 1 and within u, which moves its arctangent by at most u of itself.
    let is_steep = y.abs() > x.abs();
    let inner = atan(if is_steep { x.abs() / y.abs() } else { y.abs() / x.abs() });
    let base = if is_steep {
        half_pi()
    } else if x < T::ZERO {
        T::of(2.0) * half_pi()
    } else {
        T::ZERO
    };
    // The base is within u, and the sum adds u of its size.
    let value = if is_steep == (x < T::ZERO) { base + inner.mid } else { base - inner.mid };
    Ball::new(if y < T::ZERO { -value } else { value }, inner.rad + T::units(4.0) * (base + inner.mid))
}

/// √(1 − x²), within 5u: the two sums and the product add 1.5u to the root's 3u.
fn complement<T: Real>(x: T) -> T {
    sqrt((T::ONE - x) * (T::ONE + x)).mid
}

pub(super) fn asin<T: Real>(x: T) -> Ball<T> {
    // Scaling one side by 1 + e turns an angle θ by at most e·|sin θ·cos θ|, which is at most e·|θ|.
    let angle = atan2(x, complement(x));
    Ball::new(angle.mid, angle.rad + T::units(6.0) * angle.mid.abs())
}

pub(super) fn acos<T: Real>(x: T) -> Ball<T> {
    // As for `asin`.
    let angle = atan2(complement(x), x);
    Ball::new(angle.mid, angle.rad + T::units(6.0) * angle.mid)
}

/// The greatest whole number that is no more than x. It is exact.
pub(super) fn floor<T: Real>(x: T) -> T {
    // Floats from 1/(2u) up are whole. Below that, adding it rounds to a whole number.
    let whole = T::ONE / T::units(2.0);
    let nearest = if x.abs() < whole { (x.abs() + whole) - whole } else { x.abs() };
    let nearest = if x < T::ZERO { -nearest } else { nearest };
    if nearest > x { nearest - T::ONE } else { nearest }
}

pub(super) fn tanh<T: Real>(x: T) -> Ball<T> {
    let twice = T::of(2.0) * x.abs();
    let (value, error) = if twice < T::of(0.343_75) {
        // m is within 5u, and the sum and the quotient add 2u.
        let m = exp_minus_one(twice);
        let value = m / (m + T::of(2.0));
        (value, T::units(10.0) * value)
    } else {
        // An error of 8u·e in e moves the quotient by 16u·e/(1 + e)² ≤ 4u; three roundings follow.
        let e = exp(-twice).mid;
        let value = (T::ONE - e) / (T::ONE + e);
        (value, T::units(5.0) + T::units(4.0) * value)
    };
    Ball::new(if x < T::ZERO { -value } else { value }, error + T::TINY)
}

pub(super) fn sqrt<T: Real>(x: T) -> Ball<T> {
    if x == T::ZERO {
        return Ball::exact(x);
    }
    if !(x > T::ZERO && x.is_finite()) {
        return Ball::UNKNOWN;
    }
    // Heron's step takes a relative error e to e²/2, and its two roundings add 1.5u.
    let (x, shift) = normalised(x);
    let step = |root: T, _| T::of(0.5) * (root + x / root);
    let root = (0..T::TABLES.heron_steps).fold(x.rough_root(), step) * T::power_of_two(shift / 2);
    Ball::new(root, T::units(3.0) * root)
}
