//! The values of functions with kinks and jumps, on the host.

use cbf_runtime::Interval;

use super::node::Piece;

/// In plain floating point, where a jump has the value that it is written with.
pub(super) fn at_point(piece: Piece, operands: &[f64]) -> f64 {
    let sign = |x: f64| if x == 0.0 { 0.0 } else { x.signum() };
    match (piece, operands) {
        (Piece::Select | Piece::Slope, &[test, above, _]) if test > 0.0 => above,
        (Piece::Select | Piece::Slope, &[test, _, below]) if test <= 0.0 => below,
        _ if operands.iter().any(|operand| operand.is_nan()) => f64::NAN,
        (Piece::Abs, &[x]) => x.abs(),
        (Piece::Sign, &[x]) => sign(x),
        (Piece::Max, &[a, b]) => a.max(b),
        (Piece::Norm, _) => operands.iter().copied().fold(0.0, f64::hypot),
        (Piece::Direction, &[x, length]) => x / length.max(f64::MIN_POSITIVE),
        (Piece::EvenPower, &[x, power, less]) => x.abs().powf(power - less),
        (Piece::OddPower, &[x, power, less]) => sign(x) * x.abs().powf(power - less),
        (Piece::Wrap, &[x]) => x - x.floor(),
        // Adding zero turns −0 into 0.
        (Piece::Angle | Piece::Bearing, &[y, x]) => (y + 0.0).atan2(x + 0.0),
        (Piece::Frozen(_), &[x]) => x,
        (Piece::Clearance, &[x]) => x.abs(),
        (Piece::Apart, &[x]) if x != 0.0 => 0.0,
        _ => f64::NAN,
    }
}

/// Around every value, with both sides of each jump that the operands touch.
pub(super) fn range(piece: Piece, operands: &[Interval<f64>]) -> Interval<f64> {
    match (piece, operands) {
        (Piece::Select | Piece::Slope, &[test, above, _]) if test.lo() > 0.0 => above,
        (Piece::Select | Piece::Slope, &[test, _, below]) if test.hi() < 0.0 => below,
        (Piece::Select | Piece::Slope, &[_, above, below]) => above.hull(below),
        (Piece::Abs, &[x]) => x.abs(),
        (Piece::Sign, &[x]) => x.sign(),
        (Piece::Max, &[a, b]) => a.max(b),
        (Piece::Norm, _) if operands.iter().all(|part| part.magnitude() == 0.0) => Interval::point(0.0),
        (Piece::Norm, _) => operands.iter().fold(Interval::point(0.0), |sum, part| sum + part.powi(2)).sqrt(),
        (Piece::Direction, &[x, length]) => x.direction(length),
        (Piece::EvenPower, &[x, power, less]) => x.even_power(power, less.midpoint().round()),
        (Piece::OddPower, &[x, power, less]) => x.odd_power(power, less.midpoint().round()),
        (Piece::Wrap, &[x]) => x.wrap(),
        (Piece::Angle, &[y, x]) => y.angle(x),
        (Piece::Bearing, &[y, x]) => y.bearing(x),
        (Piece::Frozen(_), &[x]) => x,
        (Piece::Clearance, &[x]) => {
            let size = x.abs();
            let is_clear = size.lo() > 0.0 && (size.hi() < 3.0 * size.lo() || size.hi().is_infinite());
            Interval::point(if is_clear { 1.0 } else { -1.0 })
        }
        (Piece::Apart, _) => Interval::point(0.0),
        _ => Interval::ENTIRE,
    }
}

/// Whether it may be undefined for some values of the operands.
pub(super) fn may_be_singular(piece: Piece, operands: &[Interval<f64>]) -> bool {
    match (piece, operands) {
        (Piece::EvenPower | Piece::OddPower, &[x, power, less]) => {
            x.contains(0.0) && power.lo() < less.midpoint().round()
        }
        (Piece::Angle | Piece::Bearing | Piece::Apart, _) => operands.iter().all(|part| part.contains(0.0)),
        _ => false,
    }
}
