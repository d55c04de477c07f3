//! Rounding in whole filters, against exact arithmetic.

use cbf_audit::{piecewise_model, random_model};
use cbf_codegen::__private::tapes::{Binary, Step, Unary, compile};
use cbf_codegen::host::CompiledModel;
use cbf_codegen::host::Precision;
use cbf_runtime::Status;
use cbf_tests::judge::compiled;
use fastrand::Rng;
use num_rational::BigRational;
use num_traits::Signed;

use crate::at;

fn exact(value: f64) -> BigRational {
    BigRational::from_float(value).unwrap()
}

fn ratio(top: i64, bottom: i64) -> BigRational {
    BigRational::new(top.into(), bottom.into())
}

/// The period is so short that the certificate rests on rounding alone.
#[test]
fn inputs_on_the_edge_meet_the_condition_exactly() {
    type Condition = fn(&BigRational, &BigRational) -> BigRational;
    let cases: [(&str, &str, f64, Condition); 4] = [
        ("u/3", "0.1 - x", 0.1, |x, u| ratio(1, 10) - x - u / ratio(3, 1)),
        ("u + 0.1", "4000.1 - x", 4000.1, |x, u| ratio(40001, 10) - x - u - ratio(1, 10)),
        ("u*x - 0.7*x^3", "0.3 - x^2", 0.55, |x, u| {
            ratio(3, 10) - x * x - ratio(2, 1) * x * (u * x - ratio(7, 10) * x * x * x)
        }),
        ("0.7*u", "-x", 0.0, |x, u| -x - ratio(7, 10) * u),
    ];
    for (precision, smallest) in [(Precision::F32, -149), (Precision::F64, -1074)] {
        for ((rate, h, edge, condition), margin) in
            cases.into_iter().flat_map(|case| [(case, "tight"), (case, "paper")])
        {
            let model = format!(
                "state = [x], input = [u in -1..=1], dynamics = [{rate}], h = {h}, gamma = 1, period = 1e-30, margin = {margin}, precision = {}",
                precision.name()
            );
            let (filter, mut rng, mut certified) = (compiled(&model).interpreter(), Rng::with_seed(1), 0);
            for _ in 0..150 {
                let exponent = if edge == 0.0 { rng.i32(smallest..0) } else { rng.i32(-50..0) };
                let x = precision.narrow(edge + (rng.f64() - 0.5) * f64::from(exponent).exp2());
                // The nominal inputs close in on the edge of what is certified.
                let (mut inside, mut outside) = (filter.filter(&at(&[x]), &[1.0]).input[0], 1.0);
                for _ in 0..70 {
                    let nominal = precision.narrow(inside.midpoint(outside));
                    let answer = filter.filter(&at(&[x]), &[nominal]);
                    if answer.status == Status::Certified && answer.input[0] == nominal {
                        inside = nominal
                    } else {
                        outside = nominal
                    }
                }
                let answer = filter.filter(&at(&[x]), &[inside]);
                let truth = condition(&exact(x), &exact(answer.input[0]));
                assert!(exact(answer.slacks[0]) <= truth, "{model} at {x:e}: {answer:?}");
                assert!(answer.status != Status::Certified || !truth.is_negative(), "{model} at {x:e}: {answer:?}");
                certified += usize::from(answer.status == Status::Certified);
            }
            assert!(certified > 100, "{model}");
        }
    }
}

#[test]
fn an_overflow_is_never_a_certificate() {
    // The true ξ is hugely negative, but its first term overflows to +∞.
    let model = "state = [x, y], input = [u in -1..=1], dynamics = [u, 0], h = x^2 - y^4, gamma = 1, period = 0.01, precision = f32";
    let linear = "state = [x, y], input = [u in -1..=1], dynamics = [u, 0], h = x + y, gamma = 1, period = 0.01, precision = f32";
    for (model, estimate) in
        [(model, [1e20, 1e15]), (model, [3e38, 3e38]), (linear, [3e38, 3e38]), (linear, [-3e38, -3e38])]
    {
        let answer = crate::answer(model, &estimate, &[3e38]);
        assert!(answer.status == Status::Uncertified && answer.input[0].abs() <= 1.0, "{answer:?}");
    }
}

#[test]
fn settings_and_ranges_are_rounded_to_the_safe_side() {
    for precision in ["f32", "f64"] {
        for thirteenths in 1..13 {
            let number = ratio(thirteenths, 13);
            let model = format!(
                "state = [x], input = [u in -1.1..=1.1 + k], constants = [k = {thirteenths}/13], dynamics = [u], h = 9 - x, gamma = 1,
                 period = k, delay = k, state_error = k, input_error = k, precision = {precision}"
            );
            let compiled = compile(&model).unwrap();
            let (data, low, high) = (&compiled.program.data, ratio(-11, 10), ratio(11, 10) + &number);
            assert!(
                [data.period, data.delay, data.state_error[0], data.input_error[0]]
                    .iter()
                    .all(|&bound| exact(bound) >= number)
            );
            assert!(
                exact(data.declared_box[0][0]) >= &low + &number && exact(data.declared_box[0][1]) <= &high - &number
            );
            let [mid, rad] = data.input_hull[0].map(exact);
            assert!(&mid - &rad <= low && mid + rad >= high);
            let error = compiled.program.precision.narrow(data.input_error[0] / 7.0);
            let filter = CompiledModel::new(&model).unwrap().interpreter();
            let [least, most] = [-9.0, 9.0]
                .map(|nominal| exact(filter.filter_with(&at(&[0.0]), &[nominal], 0.1, &[0.0], &[error]).input[0]));
            assert!(least - exact(error) >= low && most + exact(error) <= high);
        }
    }
}

/// The runtime's tests prove what each operation costs. This keeps the books a second time.
#[test]
fn no_tape_overdraws_its_reserve() {
    for seed in 0..50 {
        let model = if seed < 30 { random_model(seed) } else { piecewise_model(seed).written };
        let program = compile(&model).unwrap().program;
        let unit = if program.precision == Precision::F32 { f64::from(f32::EPSILON) } else { f64::EPSILON } / 2.0;
        for tape in program.tapes.iter().flatten() {
            let mut reserves: Vec<i32> = Vec::new();
            for &step in &tape.steps {
                let needing = |operand: usize, least: i32| {
                    assert!(reserves[operand] >= least, "seed {seed}: {step:?}");
                    reserves[operand]
                };
                let reserve = match step {
                    Step::Load(_) => 0,
                    Step::Constant { mid, rad } if !(mid.value() + rad.value()).is_finite() => 256,
                    Step::Constant { mid, rad } => (rad.value() / (unit * (mid.value().abs() + rad.value()))) as i32,
                    Step::Padded(operand, units) => needing(operand, -1) + i32::from(units) - 3,
                    Step::Scaled(operand, _) => needing(operand, 5) - 4,
                    Step::Unary(Unary::Negated, operand) => reserves[operand],
                    Step::Binary(Binary::Plus | Binary::Minus, a, b) => (needing(a, 0).min(needing(b, 0)) - 2).max(-1),
                    Step::Binary(Binary::Times | Binary::CentredTimes, a, b) => needing(a, 0) + needing(b, 0) - 5,
                    Step::Power(operand, _) => needing(operand, 0).min(0) + 16,
                    Step::Unary(_, operand) | Step::PowerFloor(operand, _) => needing(operand, 0).min(0),
                    Step::Binary(_, a, b) => needing(a, 0).min(needing(b, 0)).min(0),
                    Step::Ternary(_, a, b, c) => needing(a, 0).min(needing(b, 0)).min(needing(c, 0)).min(0),
                };
                reserves.push(reserve.min(256));
            }
            assert!(tape.stores.iter().all(|store| reserves[store.step] >= 0), "seed {seed}");
        }
    }
}
