//! Each row of the table of functions, in every evaluator, against the standard library and its differences.

use cbf_codegen::host::{Arithmetic, CompiledModel, Domain, Enclosure, Function, Symbol};
use cbf_runtime::__private_0_1_0::Ball;
use cbf_runtime::{Interval, Real, Status};
use cbf_tests::judge::compiled;
use cbf_tests::lasting::ground_within;

use crate::{answer, at};

const POINTS: [f64; 7] = [-2.5, -0.8, -0.3, 0.2, 0.7, 1.3, 3.0];

fn reference(function: Function) -> fn(f64) -> f64 {
    match function {
        Function::Sin => f64::sin,
        Function::Cos => f64::cos,
        Function::Tan => f64::tan,
        Function::Atan => f64::atan,
        Function::Exp => f64::exp,
        Function::Ln => f64::ln,
        Function::Sqrt => f64::sqrt,
        Function::Tanh => f64::tanh,
        Function::Asin => f64::asin,
        Function::Acos => f64::acos,
        Function::Logistic => |x| 0.5 + 0.5 * (0.5 * x).tanh(),
    }
}

/// Each function at each point where it has a value, with that value and its two derivatives.
fn cases() -> impl Iterator<Item = (Function, f64, [f64; 3])> {
    let case = |function: Function, x: f64| {
        let ([before, here, after], step) = ([-1e-4, 0.0, 1e-4].map(|step| reference(function)(x + step)), 1e-4);
        (function, x, [here, (after - before) / (2.0 * step), (after - 2.0 * here + before) / (step * step)])
    };
    Function::ALL
        .iter()
        .flat_map(move |&function| POINTS.map(|x| case(function, x)))
        .filter(|case| case.2[0].is_finite())
}

fn written(function: Function) -> String {
    function.spellings().first().map_or("exp(x)/(1 + exp(x))".into(), |name| format!("{name}(x)"))
}

fn is_near(found: f64, wanted: f64, tolerance: f64) -> bool {
    (found - wanted).abs() <= tolerance * (1.0 + wanted.abs())
}

#[test]
fn balls_intervals_and_floats_hold_the_value() {
    fn holds<T: Real>(function: Function, x: f64, radius: f64) -> bool {
        let ball = Ball::new(T::from_f64(x), T::from_f64(radius + 1e-6));
        let images = [function.on_balls()(ball).into(), function.on_interval(Interval::from(ball))];
        images.iter().all(|image: &Interval<T>| {
            let values = [-radius, 0.0, radius].map(|step| reference(function)(x + step));
            let (lo, hi) = (image.lo().to_f64(), image.hi().to_f64());
            values.iter().all(|value| (lo..=hi).contains(value)) && hi - lo < 4.0 * (values[2] - values[0]).abs() + 1e-3
        })
    }
    for (function, x, [value, ..]) in cases() {
        assert!(is_near(x.call(function), value, 1e-14), "{function:?} at {x}");
        assert!(
            [0.0, 0.01, 0.15]
                .iter()
                .all(|&radius| holds::<f32>(function, x, radius) && holds::<f64>(function, x, radius)),
            "{function:?} at {x}"
        );
    }
}

#[test]
fn the_domain_is_where_there_is_a_value() {
    for (&function, x) in Function::ALL.iter().flat_map(|function| POINTS.map(|x| (function, x))) {
        let is_defined = reference(function)(x).is_finite();
        assert_eq!(
            Enclosure::from(Interval::point(x)).call(function).domain == Domain::Smooth,
            is_defined,
            "{function:?} at {x}"
        );
        assert_eq!(function.on_balls()(Ball::exact(x)).is_finite(), is_defined, "{function:?} at {x}");
    }
    assert_ne!(Enclosure::from(Interval::new(1.5, 1.6)).call(Function::Tan).domain, Domain::Smooth);
}

#[test]
fn the_derivatives_are_the_differences() {
    for (function, x, [_, slope, bend]) in cases() {
        let (point, value) = (Interval::point(x), Interval::point(x).call(function));
        assert!(is_near(function.slope(point, value).midpoint(), slope, 1e-6), "{function:?} at {x}");
        assert!(is_near(function.bend(point, value).midpoint(), bend, 1e-5), "{function:?} at {x}");
    }
}

fn model(h: &str, rest: &str) -> String {
    format!("state = [x in -3..=3], input = [u in -1..=1], dynamics = [u], gamma = 1, period = 1e-5, h = {h}, {rest}")
}

#[test]
fn the_compiler_takes_every_spelling_and_differentiates_it_twice() {
    for (function, x, wanted) in cases() {
        for text in function.spellings().iter().map(|name| format!("{name}(x)")).chain([written(function)]) {
            let compiled: CompiledModel = compiled(&model(&text, ""));
            let (mut calculus, mut terms) = (compiled.calculus(), vec![compiled.terms().barriers[0].h]);
            for order in 0..2 {
                terms.push(calculus.gradient(terms[order], |symbol| symbol == Symbol::State(0))[0].1);
            }
            let found = calculus.formulas(&terms).evaluate(|_| x);
            assert!(found.iter().zip(wanted).all(|(&found, wanted)| is_near(found, wanted, 1e-5)), "{text} at {x}");
        }
    }
}

/// With a relative degree of 2, ξ = f″·v² + f′·u + 2f′·v + h holds both derivatives.
#[test]
fn both_ways_to_bound_give_the_condition_nearly_exactly() {
    for (function, x, [value, slope, bend]) in cases() {
        for bounding in ["unrolled", "affine"] {
            let text = format!(
                "state = [x, v], input = [u in -1..=1], dynamics = [v, u], gamma = 1, period = 1e-6, h = 200 + {}, bounding = {bounding}",
                written(function)
            );
            let (found, condition) = (answer(&text, &[x, 0.5], &[0.25]), 0.25 * bend + 1.25 * slope + 200.0 + value);
            assert!(
                found.status == Status::Certified && (found.slacks[0] - condition).abs() < 0.05,
                "{text} at {x}: {found:?}"
            );
        }
    }
}

#[test]
fn the_prover_finds_the_greatest_value() {
    for (function, x, [value, slope, _]) in cases().filter(|case| case.1 == 0.7) {
        // Every function is monotonic on these two sides of x.
        let barriers = if slope > 0.0 { format!("[{x} - x, x - 0.5]") } else { format!("[x - {x}, 0.9 - x]") };
        let middle = x - 0.1 * slope.signum();
        let capped = |cap: f64| {
            model(&barriers, &format!("backup = [0], start = [{middle}], ensures = [{cap} - {}]", written(function)))
        };
        assert!(compiled(&capped(value + 1e-3)).interpreter().admits(&at(&[middle])), "{function:?}");
        assert!(
            ground_within(2000, &capped(value + 1e-3)).is_some()
                && ground_within(2000, &capped(value - 1e-3)).is_none(),
            "{function:?}"
        );
    }
}
