//! A function over a box, as a value and slopes: f(x) ∈ V + Σ Sᵢ·(xᵢ − cᵢ), with c the box's centre.
//!
//! A smooth function of one number takes its tangent at c, and V holds what it bends. That is often to one side, so V is moved to suit.

use super::operation::{Number, Operation, Tabled, partials};
use crate::Real;
use crate::function::Function;
use crate::number::ball::Ball;

/// V, and each Sᵢ. An operand with none plays no part, and may be unknown.
type Secants<T> = (Ball<T>, [Option<Ball<T>>; 3]);

/// Only the first `count` operands are meant.
#[inline(never)]
pub(super) fn secants<T: Real>(operation: Operation, operands: [Ball<T>; 3], count: usize) -> Secants<T> {
    let (value, slopes) = linear(operation, operands);
    if value.is_finite() && slopes.iter().take(count).flatten().all(|slope| slope.is_finite()) {
        (value, slopes)
    } else {
        // Near a kink there is no slope, but there may be a range.
        (Ball::apply(operation, operands), [None; 3])
    }
}

/// For f(x) = `value` + `slope`·δ + `bend`·δ², where δ = x − c.
#[inline(always)]
fn tangent<T: Real>(x: Ball<T>, value: Ball<T>, slope: Ball<T>, bend: Ball<T>) -> Secants<T> {
    let half_square = T::of(0.5) * (x.rad * x.rad);
    let [below, above] = [bend.lower().at_most(T::ZERO), bend.upper().at_least(T::ZERO)].map(|end| end * half_square);
    let bent = Ball::new(above + below, above - below + T::TINY * bend.magnitude().mid).padded(16.0).requires(bend);
    (value.add(bent).requires(x), [Some(slope), None, None])
}

/// V and S of |x|, where S is the slope of the chord. Any would do: |x| − S·x is convex, and not negative while |S| ≤ 1.
#[inline(always)]
fn across_kink<T: Real>(x: Ball<T>) -> (Ball<T>, Ball<T>) {
    let slope = (x.mid / x.rad).at_least(-T::ONE).at_most(T::ONE);
    let most = ((T::ONE - slope) * x.upper()).at_least(-(T::ONE + slope) * x.lower()).at_least(T::ZERO);
    let half = T::of(0.5) * most;
    (Ball::new(half + slope * x.mid, half).padded(16.0).requires(x), Ball::exact(slope))
}

#[inline(always)]
fn linear<T: Real>(operation: Operation, operands: [Ball<T>; 3]) -> Secants<T> {
    let [x, y, z] = operands;
    let (one, half, centre) = (Ball::exact(T::ONE), Ball::exact(T::of(0.5)), x.centre());
    match operation {
        Operation::Call(function @ (Function::Sin | Function::Cos)) => {
            let [sin, cos] = centre.sin_and_cos();
            let (value, slope) = if function == Function::Sin { (sin, cos) } else { (cos, sin.negated()) };
            // The second derivative is the function's negative. Its mean on the way from c, with Taylor's weight, is within δ/3 of that at c.
            let bend = Ball::new(-value.mid, value.rad + T::of(0.3334) * x.rad);
            tangent(
                x,
                value,
                slope,
                half.multiply(if bend.rad < T::ONE { bend.padded(8.0) } else { Ball::new(T::ZERO, T::ONE) }),
            )
        }
        Operation::Recip => {
            // 1/x = 1/c − δ/c² + δ²/(x·c²)
            let value = centre.recip();
            let square = value.multiply(value);
            tangent(x, value, square.negated(), square.multiply(x.recip()))
        }
        Operation::Call(Function::Sqrt) | Operation::Root => {
            // √x = √c + δ/(2√c) − δ²/(2√c·(√x + √c)²)
            let value = centre.sqrt();
            let (slope, inverse) = (half.multiply(value.recip()), value.add(x.sqrt()).recip());
            tangent(x, value, slope, slope.multiply(inverse.multiply(inverse)).negated())
        }
        Operation::Call(function) => {
            let [whole, value] = [x, centre].map(function.on_balls());
            let [slope, slopes] =
                [(centre, value), (x, whole)].map(|(at, value)| function.slope(Tabled(at), Tabled(value)).0);
            let close = tangent(x, value, slope, half.multiply(function.bend(Tabled(x), Tabled(whole)).0));
            // On a wide range the derivative varies less than the second one suggests.
            if close.0.rad < slopes.rad * x.rad { close } else { (value, [Some(slopes), None, None]) }
        }
        Operation::Direction => {
            // x/y − q = ((x − cₓ) − q·(y − c_y))/y for q = cₓ/c_y
            let (value, inverse) = (centre.multiply(y.centre().recip()), y.recip());
            (value, [Some(inverse), Some(value.multiply(inverse).negated()), None])
        }
        Operation::Abs if x.is_finite() && x.mid.abs() < x.rad => {
            let (value, slope) = across_kink(x);
            (value, [Some(slope), None, None])
        }
        Operation::Max if (x.mid - y.mid).abs() < x.rad + y.rad => {
            // The larger is (x + y + |x − y|)/2.
            let lead = x.add(y.negated());
            let (distance, slope) = across_kink(lead);
            let slip = centre.add(y.centre().negated()).add(lead.centre().negated()).multiply(slope);
            let value = half.multiply(centre.add(y.centre()).add(distance).add(slip));
            let [first, second] = [slope, slope.negated()].map(|slope| Some(half.multiply(one.add(slope))));
            (value, [first, second, None])
        }
        Operation::Requires => (centre.requires(y), [Some(one), None, None]),
        Operation::Centre => (centre, [None; 3]),
        Operation::Select if x.is_positive() => (y.centre(), [None, Some(one), None]),
        Operation::Select if x.negated().is_positive() => (z.centre(), [None, None, Some(one)]),
        Operation::Select => {
            // Any value between y and z is within half their distance of their mean. The mean keeps the input's slopes.
            let distance = half.multiply(y.add(z.negated()));
            (half.multiply(y.centre().add(z.centre())).spread(distance).requires(x), [None, Some(half), Some(half)])
        }
        _ => {
            let slopes = partials(operation, operands, Ball::apply(operation, operands));
            (Ball::apply(operation, operands.map(Ball::centre)), slopes.map(Some))
        }
    }
}
