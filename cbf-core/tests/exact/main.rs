//! Every rounding claim against exact rationals or 256-bit floats, with cancellation, subnormals and overflow.

use astro_float::{BigFloat, Consts, RoundingMode};
use cbf_core::{Arguments, Ball, Float, Values, reserve};
use cbf_core::{Interval, Real};
use fastrand::Rng;
use num_rational::BigRational;
use num_traits::{Signed, Zero};

macro_rules! in_both_precisions {
    ($($test:ident),*) => {
        $(mod $test {
            #[test]
            fn f32() {
                super::$test::<f32>();
            }

            #[test]
            fn f64() {
                super::$test::<f64>();
            }
        })*
    };
}

mod environment;
mod pieces;

const CASES: usize = 600;
const BITS: usize = 256;

fn exact<T: Real>(value: T) -> BigRational {
    BigRational::from_float(value.to_f64()).expect("a finite number")
}

/// Mostly of ordinary size, but also from the whole range and from its ends.
fn any<T: Real>(rng: &mut Rng) -> T {
    let most = T::MAX.to_f64().log2();
    let exponent = match rng.u8(..8) {
        0 => (2.0 * rng.f64() - 1.0) * (most - 1.0),
        1 => -most - 20.0 * rng.f64(),
        2 => -most / 2.0 - 12.0 * rng.f64(),
        _ => 8.0 * rng.f64() - 4.0,
    };
    T::from_f64(if rng.bool() { 1.0 } else { -1.0 } * exponent.exp2())
}

fn any_ball<T: Real>(rng: &mut Rng) -> Ball<T> {
    let mid = any::<T>(rng);
    Ball::new(mid, [T::ZERO, mid.abs() * T::from_f64(rng.f64()), any::<T>(rng).abs()][rng.usize(..3)])
}

/// The farthest that a true value may be from the centre, in a ball with this reserve.
fn reach<T: Real>(ball: Ball<T>, reserve: i32) -> BigRational {
    exact(ball.rad)
        - exact(T::UNIT) * BigRational::from_integer(reserve.into()) * (exact(ball.mid).abs() + exact(ball.rad))
}

fn ends<T: Real>(ball: Ball<T>, reserve: i32) -> [BigRational; 2] {
    [exact(ball.mid) - reach(ball, reserve), exact(ball.mid) + reach(ball, reserve)]
}

/// A ball that has the reserve, and the reserve.
fn reserved<T: Real>(rng: &mut Rng, least: i32) -> (Ball<T>, i32) {
    let most = if rng.bool() { 32 } else { reserve::MOST };
    let reserve = rng.i32(least..=most);
    let ball = if reserve == 0 { any_ball(rng) } else { any_ball(rng).padded((reserve + reserve::PADDING) as f32) };
    if ball.is_finite() { (ball, reserve) } else { reserved(rng, least) }
}

#[track_caller]
fn assert_holds<T: Real>(ball: Ball<T>, reserve: i32, values: impl IntoIterator<Item = BigRational>) {
    for value in values.into_iter().filter(|_| ball.is_finite()) {
        assert!((value - exact(ball.mid)).abs() <= reach(ball, reserve), "{ball:?} does not have reserve {reserve}");
    }
}

fn corners(
    first: &[BigRational; 2],
    second: &[BigRational; 2],
    operation: fn(&BigRational, &BigRational) -> BigRational,
) -> [BigRational; 4] {
    [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(left, right)| operation(&first[left], &second[right]))
}

fn operations_keep_their_reserve<T: Real>() {
    let mut rng = Rng::with_seed(1);
    for case in 0..CASES {
        let ((a, n), (b, m)) = if case % 4 == 0 {
            ((any_ball::<T>(&mut rng), 0), (any_ball(&mut rng), 0))
        } else {
            (reserved(&mut rng, 1), reserved(&mut rng, 1))
        };
        let (first, second, sum) = (ends(a, n), ends(b, m), (n.min(m) - reserve::SUM).max(-1));
        assert_holds(a.plus(b), sum, corners(&first, &second, |x, y| x + y));
        assert_holds(a.minus(b), sum, corners(&first, &second, |x, y| x - y));
        for units in [4, 20, 250] {
            assert_holds(a.padded(units as f32), units - 1 - reserve::PADDING, ends(a, -1));
        }
        let (product, centred) = ((n + m - reserve::PRODUCT).min(reserve::MOST), Ball::new(T::ZERO, a.rad));
        assert_holds(a.times(b), product, corners(&first, &second, |x, y| x * y));
        assert_holds(centred.centred_times(b), product, corners(&ends(centred, n), &second, |x, y| x * y));
        if n > reserve::SCALING && b.mid.abs() > T::TINY {
            assert_holds(
                a.scaled(b.mid),
                n - reserve::SCALING,
                corners(&first, &ends(Ball::exact(b.mid), -1), |x, y| x * y),
            );
        }
    }
}

fn bounds_lie_on_the_safe_side<T: Real>() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..CASES {
        let (a, b) = (any_ball::<T>(&mut rng), any_ball::<T>(&mut rng));
        let ([lo, hi], size) = (ends(a, 0), |ball: Ball<T>| exact(ball.mid).abs() + exact(ball.rad));
        let at_least =
            |bound: T, value: BigRational| assert!(!bound.is_finite() || exact(bound) >= value, "{a:?} {b:?}");
        at_least(-a.floor().mid, -&lo);
        at_least(a.upper(), hi.clone());
        at_least(a.magnitude().mid, size(a));
        at_least(a.larger(b).mid, size(a).max(size(b)));
        assert!(!a.root_above().mid.is_finite() || exact(a.root_above().mid).pow(2) >= size(a), "{a:?}");
        assert_holds(a.spread(b), 0, [&lo - size(b), &hi + size(b)]);
        assert_holds(a.hull(b), 0, [ends(a, 0), ends(b, 0)].concat());
        let (other, time) = (ends(b, 0), any::<T>(&mut rng).abs());
        assert_holds(a.rounded_sum(b), 0, corners(&ends(a, 0), &other, |x, y| x + y));
        assert_holds(a.rounded_product(b), 0, corners(&ends(a, 0), &other, |x, y| x * y));
        let moved = corners(&ends(a, 0), &other.map(|rate| rate * exact(time)), |x, y| x + y);
        assert_holds(a.swept(b, time), 0, moved.into_iter().chain(ends(a, 0)));
        let arguments = Arguments { period: time, ..Arguments::new(Values { scalars: &[], families: &[] }) };
        at_least(arguments.horizon(b.rad), exact(time) + exact(b.rad));
        if a.recip().is_finite() {
            assert!((&lo * &hi).is_positive());
            assert_holds(a.recip(), 0, [lo.recip(), hi.recip()]);
        }
    }
}

fn wide_operations_keep_their_range<T: Real>() {
    let mut rng = Rng::with_seed(5);
    for _ in 0..CASES {
        let (a, b, exponent) = (any_ball::<T>(&mut rng), any_ball::<T>(&mut rng), rng.i32(2..=9));
        let [lo, hi] = ends(a, 0);
        let nearest_zero = BigRational::zero().clamp(lo.clone(), hi.clone());
        let powers = [&lo, &hi, &nearest_zero].map(|member| member.pow(exponent));
        let at_most = |floor: Ball<T>, value: &BigRational| {
            assert!(!floor.is_finite() || (floor.rad == T::ZERO && exact(floor.mid) <= *value), "{a:?} gave {floor:?}");
        };
        assert_holds(a.power(exponent as u32), reserve::POWER, powers.clone());
        assert_holds(a.times_by_corners(b), 0, corners(&ends(a, 0), &ends(b, 0), |x, y| x * y));
        if exponent % 2 == 1 || !lo.is_negative() {
            at_most(a.power_floor(exponent as u32), &powers[0]);
        }
        at_most(a.non_negative_floor(), &lo.clone().max(BigRational::zero()));
        let most = exact(b.mid).abs() + exact(b.rad);
        let (least, greatest) = (lo.clone().max(-&most), hi.clone().min(most));
        if least <= greatest {
            assert_holds(a.within(b), 0, [least, greatest]);
        }
        let least = lo.max(ends(b, 0)[0].clone());
        if least.is_positive() && least <= hi {
            assert_holds(a.recip_from(b), 0, [least.recip(), hi.recip()]);
        }
    }
}

fn intervals_round_outward<T: Real>() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..CASES {
        let [x, y] = [(); 2].map(|()| Interval::point(any::<T>(&mut rng)).hull(Interval::point(any(&mut rng))));
        let [first, second] = [x, y].map(|side| [exact(side.lo()), exact(side.hi())]);
        let contains = |result: Interval<T>, values: &[BigRational]| {
            let inside = |value: &BigRational| {
                (!result.lo().is_finite() || exact(result.lo()) <= *value)
                    && (!result.hi().is_finite() || *value <= exact(result.hi()))
            };
            assert!(values.iter().all(inside), "{x} and {y} gave {result}");
        };
        contains(x + y, &corners(&first, &second, |x, y| x + y));
        contains(x - y, &corners(&first, &second, |x, y| x - y));
        contains(x * y, &corners(&first, &second, |x, y| x * y));
        if !first.iter().chain(&second).any(Zero::is_zero) {
            let exponent = rng.i32(-3..=5);
            contains(x / y, &corners(&first, &second, |x, y| x / y));
            contains(x.powi(exponent), &first.each_ref().map(|end| end.pow(exponent)));
        }
    }
}

fn big<T: Real>(value: T) -> BigFloat {
    // Scaling a subnormal first keeps the conversion on its well-trodden path.
    let scale = if value.to_f64().abs() < 1e-200 { 2f64.powi(300) } else { 1.0 };
    let [scaled, inverse] = [value.to_f64() * scale, scale.recip()].map(|factor| BigFloat::from_f64(factor, BITS));
    scaled.mul(&inverse, BITS, RoundingMode::ToEven)
}

/// The number that is `share` of the radius from the centre.
fn member<T: Real>(ball: Ball<T>, share: f32) -> BigFloat {
    big(ball.rad).mul(&big(share), BITS, RoundingMode::ToEven).add(&big(ball.mid), BITS, RoundingMode::ToEven)
}

fn encloses<T: Real>(image: Ball<T>, truth: &BigFloat) -> bool {
    !image.is_finite() || truth.sub(&big(image.mid), BITS, RoundingMode::ToEven).abs() <= big(image.rad)
}

fn functions_enclose_the_truth<T: Real>() {
    type Precise = fn(&BigFloat, usize, RoundingMode, &mut Consts) -> BigFloat;
    type Functions<T> = (fn(Ball<T>) -> Ball<T>, fn(Interval<T>) -> Interval<T>, Precise);
    let functions: [Functions<T>; 8] = [
        (Ball::sin, Interval::sin, BigFloat::sin),
        (Ball::cos, Interval::cos, BigFloat::cos),
        (Ball::tan, Interval::tan, BigFloat::tan),
        (Ball::atan, Interval::atan, BigFloat::atan),
        (Ball::exp, Interval::exp, BigFloat::exp),
        (Ball::ln, Interval::ln, BigFloat::ln),
        (Ball::tanh, Interval::tanh, BigFloat::tanh),
        (Ball::sqrt, Interval::sqrt, |x, bits, mode, _| x.sqrt(bits, mode)),
    ];
    let (mut rng, mut constants, mode) = (Rng::with_seed(4), Consts::new().expect("memory"), RoundingMode::ToEven);
    for (index, (on_ball, on_interval, precise)) in functions.into_iter().enumerate() {
        let mut finite = 0;
        for case in 0..CASES {
            // Angles that have wound up, and that lie next to a multiple of π/2.
            let wound = T::from_f64(
                (rng.f64() * 32.0).exp2().round() * std::f64::consts::FRAC_PI_2
                    + if rng.bool() { rng.f64() } else { 0.0 },
            );
            let mid = if index < 3 && case % 2 == 0 { wound } else { any::<T>(&mut rng) };
            let ball = Ball::new(
                mid,
                if rng.bool() { T::ZERO } else { mid.abs().at_most(T::of(4.0)) * T::from_f64(1.2 * rng.f64()) },
            );
            if mid.abs() > T::of(if [4, 6].contains(&index) { 1e3 } else { 1e12 }) {
                continue;
            }
            let (image, hull) = (on_ball(ball), on_interval(ball.into()));
            finite += usize::from(image.is_finite());
            for share in [-1.0, 1.0, 0.25] {
                let truth = precise(&member(ball, share), BITS, mode, &mut constants);
                assert!(encloses(image, &truth), "function {index} of {ball:?} gave {image:?}");
                let inside = (!hull.lo().is_finite() || big(hull.lo()) <= truth)
                    && (!hull.hi().is_finite() || truth <= big(hull.hi()));
                assert!(truth.is_nan() || truth.is_inf() || inside, "function {index} of {ball:?} gave {hull}");
            }
        }
        assert!(finite > CASES / 4, "function {index} is mostly unknown");
    }
}

/// Generated code takes them together, and the interpreter apart.
fn a_sine_and_a_cosine_are_the_same_together<T: Real>() {
    let mut rng = Rng::with_seed(7);
    for case in 0..CASES {
        let turned = Ball::new(T::from_f64(40.0 * rng.f64() - 20.0), T::from_f64(rng.f64().powi(8)));
        let ball = if case % 2 == 0 { any_ball::<T>(&mut rng) } else { turned };
        assert_eq!(format!("{:?}", ball.sin_and_cos()), format!("{:?}", [ball.sin(), ball.cos()]));
    }
}

/// The second operand is a floor of the first, or the other argument of the soft maximum.
fn guarded_functions_enclose_the_truth<T: Real>() {
    let (mut rng, mut constants, mode) = (Rng::with_seed(6), Consts::new().expect("memory"), RoundingMode::ToEven);
    let (one, mut finite) = (big(T::ONE), [0; 5]);
    for _ in 0..CASES {
        let [a, b] = [(); 2].map(|()| any_ball::<T>(&mut rng));
        let is_moderate = [a, b].iter().all(|ball| ball.mid.abs() + ball.rad < T::of(1e3));
        for share in [-1.0, 1.0, 0.25] {
            let (x, y) = (member(a, share), member(b, share));
            let above_floor = x.max(&member(b, -1.0));
            let mut holds = |index: usize, image: Ball<T>, truth: BigFloat| {
                finite[index] += usize::from(image.is_finite());
                assert!(encloses(image, &truth), "function {index} of {a:?} and {b:?} gave {image:?}");
            };
            if above_floor <= member(a, 1.0) {
                holds(0, a.sqrt_from(b), above_floor.sqrt(BITS, mode));
                holds(1, a.ln_from(b), above_floor.ln(BITS, mode, &mut constants));
            }
            if is_moderate {
                let [power, other] = [x, y].map(|exponent| exponent.exp(BITS, mode, &mut constants));
                holds(2, a.logistic(), power.div(&power.add(&one, BITS, mode), BITS, mode));
                holds(3, a.soft_max(b), power.add(&other, BITS, mode).ln(BITS, mode, &mut constants));
                finite[4] += 1;
                assert!(big(a.exp_floor().mid) <= power, "{a:?}");
            }
        }
    }
    assert!(finite.iter().all(|&count| count > CASES / 2), "{finite:?}");
}

fn nothing_finite_comes_of_an_overflow<T: Real>() {
    let one = Ball::exact(T::ONE);
    for bad in [
        Ball::exact(T::INFINITY),
        Ball::exact(-T::INFINITY),
        Ball::new(T::ONE, T::INFINITY),
        Ball::new(T::ONE, T::NAN),
        Ball::exact(T::NAN),
    ] {
        let unary = [
            Ball::recip,
            Ball::sin,
            Ball::cos,
            Ball::tan,
            Ball::atan,
            Ball::exp,
            Ball::ln,
            Ball::sqrt,
            Ball::tanh,
            Ball::floor,
            Ball::magnitude,
            Ball::root_above,
            Ball::logistic,
            |ball: Ball<T>| ball.power(2),
            |ball: Ball<T>| ball.power(3),
            |ball: Ball<T>| ball.within(Ball::exact(T::ONE)),
        ];
        assert!(unary.iter().all(|function| !function(bad).is_finite()), "{bad:?}");
        let binary = [Ball::plus, Ball::times, Ball::times_by_corners, Ball::larger, Ball::hull, Ball::spread];
        for function in binary.into_iter().chain([Ball::requires, Ball::soft_max]) {
            assert!(!function(bad, one).is_finite() && !function(one, bad).is_finite(), "{bad:?}");
        }
        assert!(!Ball::exact(T::ZERO).centred_times(bad).is_finite());
    }
}

in_both_precisions!(
    operations_keep_their_reserve,
    bounds_lie_on_the_safe_side,
    wide_operations_keep_their_range,
    a_sine_and_a_cosine_are_the_same_together,
    intervals_round_outward,
    guarded_functions_enclose_the_truth,
    functions_enclose_the_truth,
    nothing_finite_comes_of_an_overflow
);

#[test]
fn single_precision_functions_hold_on_a_dense_sweep() {
    type Pair = (fn(Ball<f32>) -> Ball<f32>, fn(f64) -> f64);
    let pairs: [Pair; 7] = [
        (Ball::sin, f64::sin),
        (Ball::cos, f64::cos),
        (Ball::atan, f64::atan),
        (Ball::exp, f64::exp),
        (Ball::ln, f64::ln),
        (Ball::tanh, f64::tanh),
        (Ball::sqrt, f64::sqrt),
    ];
    for x in (0..=u32::MAX).step_by(9973).map(f32::from_bits) {
        for (ours, truth) in pairs {
            let ball = ours(Ball::exact(x));
            assert!(
                !ball.is_finite() || (truth(x.to_f64()) - ball.mid.to_f64()).abs() <= ball.rad.to_f64(),
                "{x:e} gave {ball:?}"
            );
        }
    }
}
