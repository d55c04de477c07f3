//! Functions with kinks and jumps, and the inverse trigonometric ones, against 256-bit floats.

use astro_float::{BigFloat, Consts, RoundingMode};
use cbf_core::Ball;
use cbf_core::{Interval, Real};
use fastrand::Rng;

use crate::{BITS, CASES, any, any_ball, big, encloses, member};

const MODE: RoundingMode = RoundingMode::ToEven;

fn is_within<T: Real>(hull: Interval<T>, truth: &BigFloat) -> bool {
    (!hull.lo().is_finite() || big(hull.lo()) <= *truth) && (!hull.hi().is_finite() || *truth <= big(hull.hi()))
}

fn angle(y: &BigFloat, x: &BigFloat, constants: &mut Consts) -> BigFloat {
    let pi = constants.pi(BITS, MODE);
    let half_turn = if y.is_negative() && !y.is_zero() { pi.neg() } else { pi };
    if x.is_zero() {
        return half_turn.div(&big(2.0), BITS, MODE);
    }
    let turn = y.div(x, BITS, MODE).atan(BITS, MODE, constants);
    if x.is_negative() { turn.add(&half_turn, BITS, MODE) } else { turn }
}

fn inverse_functions_enclose_the_truth_closely<T: Real>() {
    let (mut rng, mut constants) = (Rng::with_seed(7), Consts::new().expect("memory"));
    let is_close =
        |hull: Interval<T>| hull.hi() - hull.lo() <= T::units(240.0) * hull.magnitude() + T::of(64.0) * T::TINY;
    for case in 0..CASES {
        let size = [rng.f64(), 1.0 - (-20.0 * rng.f64()).exp2(), (-40.0 * rng.f64()).exp2()][case % 3];
        let x = T::from_f64(if rng.bool() { size } else { -size });
        let ball = Ball::new(x, if rng.bool() { T::ZERO } else { T::from_f64(0.9 * (1.0 - size) * rng.f64()) });
        for share in [-1.0, 1.0] {
            let [sine, cosine] =
                [BigFloat::asin, BigFloat::acos].map(|own| own(&member(ball, share), BITS, MODE, &mut constants));
            assert!(encloses(ball.asin(), &sine) && is_within(Interval::from(ball).asin(), &sine), "{ball:?}");
            assert!(encloses(ball.acos(), &cosine) && is_within(Interval::from(ball).acos(), &cosine), "{ball:?}");
        }
        assert!(Ball::exact(x).asin().is_finite() || size > 0.9999, "{x:?}");
        let [up, across] = [(); 2].map(|()| any::<T>(&mut rng));
        let turn = Interval::point(up).atan2(Interval::point(across));
        if up != T::ZERO || across != T::ZERO {
            assert!(is_within(turn, &angle(&big(up), &big(across), &mut constants)), "{up:?} {across:?}");
            assert!(
                [turn, Interval::point(x).asin(), Interval::point(x).acos()].into_iter().all(is_close),
                "{x:?} {turn}"
            );
        }
    }
    assert!(!Ball::new(T::of(0.75), T::of(0.5)).asin().is_finite());
}

fn pieces_enclose_every_member<T: Real>() {
    let (mut rng, mut constants, mut finite) = (Rng::with_seed(8), Consts::new().expect("memory"), [0; 11]);
    for _ in 0..CASES {
        let [a, b, c] = [(); 3].map(|()| any_ball::<T>(&mut rng));
        let exponent = Ball::new(T::from_f64(2.5 + rng.f64()), T::from_f64(0.4 * rng.f64()));
        for (first, second) in [(-1.0, 1.0), (1.0, 1.0), (1.0, -1.0), (0.25, -1.0)] {
            let (x, y, z) = (member(a, first), member(b, second), member(c, first));
            let mut holds = |index: usize, image: Ball<T>, truth: &BigFloat| {
                finite[index] += usize::from(image.is_finite());
                assert!(encloses(image, truth), "function {index} of {a:?} and {b:?} gave {image:?}");
            };
            let sign = big(if x.is_negative() { -1.0 } else { 1.0 });
            // Sums of numbers so far apart would be rounded.
            if a.rad.to_f64() < 1e-60 * a.mid.abs().to_f64() && a.rad > T::ZERO {
                continue;
            }
            holds(0, a.abs(), &x.abs());
            holds(1, a.max(b), &x.max(&y));
            holds(2, a.sign(), &sign);
            holds(3, a.select(b, c), if x.is_negative() { &z } else { &y });
            holds(4, a.wrap(), &x.sub(&x.floor(), BITS, MODE));
            if !x.is_negative() {
                holds(5, a.root(), &x.sqrt(BITS, MODE));
            }
            if x.is_zero() {
                continue;
            }
            let turn = angle(&x, &y, &mut constants);
            holds(6, a.angle(b), &turn);
            let is_wound = turn.is_negative() && Interval::from(b).hi() < T::ZERO;
            let whole_turn = constants.pi(BITS, MODE).mul(&big(f64::from(u8::from(is_wound) * 2)), BITS, MODE);
            holds(7, a.bearing(b), &turn.add(&whole_turn, BITS, MODE));
            let logarithm = x.abs().ln(BITS, MODE, &mut constants);
            let power = member(exponent, second).sub(&big(2.0), BITS, MODE).mul(&logarithm, BITS, MODE);
            let (power, less) = (power.exp(BITS, MODE, &mut constants), Ball::exact(T::of(2.0)));
            holds(8, a.even_power(exponent, less), &power);
            holds(9, a.odd_power(exponent, less), &power.mul(&sign, BITS, MODE));
            if y >= x.abs() {
                holds(10, a.direction(b), &x.div(&y, BITS, MODE));
            }
        }
    }
    assert!(finite.iter().all(|&count| count > CASES / 2), "{finite:?}");
}

fn touching_a_jump_gives_both_sides<T: Real>() {
    let (pi, exact) = (std::f64::consts::PI, |value: f32| Ball::exact(T::of(value)));
    let spans = |ball: Ball<T>, ends: [f64; 2]| ball.is_finite() && ends.iter().all(|&end| encloses(ball, &big(end)));
    for touching in [exact(0.0), Ball::new(T::ONE, T::ONE), Ball::new(-T::ONE, T::ONE)] {
        assert!(spans(touching.sign(), [-1.0, 1.0]) && spans(touching.select(exact(3.0), exact(5.0)), [3.0, 5.0]));
        assert!(
            spans(touching.angle(exact(-2.0)), [-pi, pi]) && spans(touching.direction(touching.abs()), [-1.0, 1.0])
        );
        assert!(spans(touching.even_power(exact(2.0), exact(2.0)), [1.0, 1.0]));
        assert!(!touching.even_power(exact(1.5), exact(2.0)).is_finite() && !touching.apart().is_finite());
        assert!(!touching.angle(touching).is_finite() && !touching.bearing(touching).is_finite());
        assert!(touching.clearance().mid < T::ZERO && encloses(touching.abs(), &big(0.0)));
    }
    for (lo, hi) in [(3.0, 3.0), (3.0, 3.25), (2.75, 3.0), (-3.0, -2.5)] {
        let side = Interval::new(T::of(lo), T::of(hi));
        assert!(side.wrap().contains(T::ZERO) && side.wrap().contains(T::ONE));
        assert!((side - Interval::point(side.lo())).sign().contains(-T::ONE));
    }
    for side in [Interval::new(T::ZERO, T::ONE), Interval::new(-T::ONE, T::ZERO)] {
        assert!(side.sign().contains(-T::ONE) && side.sign().contains(T::ONE));
        assert!(side.angle(Interval::point(-T::ONE)).contains(T::of(-3.125)));
    }
    assert!(Interval::new(-T::ONE, T::ONE).atan2(Interval::point(-T::ONE)).contains(T::of(3.125)));
    // Away from a jump there is only the one side.
    for (x, rest) in [(2.75, 0.75), (-2.25, 0.75), (0.25, 0.25)] {
        let wrapped = exact(x).wrap();
        assert!(
            encloses(wrapped, &big(rest))
                && wrapped.rad < T::of(1e-4)
                && exact(x).plain_wrap().mid == T::of(rest as f32)
        );
    }
    // Only a branch that is not taken may be unknown.
    let unknown = Ball::exact(T::NAN);
    assert!(exact(1.0).select(exact(2.0), unknown).is_finite() && !exact(0.0).select(exact(2.0), unknown).is_finite());
    for function in [Ball::abs, Ball::sign, Ball::root, Ball::wrap, Ball::asin, Ball::acos, Ball::apart] {
        assert!(!function(unknown).is_finite() && !function(Ball::new(T::ONE, T::INFINITY)).is_finite());
    }
    for function in [Ball::max, Ball::angle, Ball::bearing, Ball::direction] {
        assert!(!function(unknown, exact(1.0)).is_finite() && !function(exact(1.0), unknown).is_finite());
    }
}

in_both_precisions!(
    inverse_functions_enclose_the_truth_closely,
    pieces_enclose_every_member,
    touching_a_jump_gives_both_sides
);
