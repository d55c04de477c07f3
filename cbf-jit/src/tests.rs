//! Each operation's machine code gives the runtime's bits.

use bumpalo::Bump;
use cbf_codegen::host::Function;
use cbf_codegen::host::program::{Binary, Kind, Literal, Step, Store, Tape, Ternary, Unary, Variable};
use cbf_runtime::Real;
use fastrand::Rng;

use crate::code::Code;
use crate::runtime::{Arguments, Ball, Members, Values};

fn number<T: Real>(rng: &mut Rng) -> T {
    let special = [T::ZERO, T::ONE, T::INFINITY, T::NAN, T::MAX, T::MIN_POSITIVE, T::TINY, T::MIN_POSITIVE * T::UNIT];
    let size = match rng.u8(..4) {
        0 => special[rng.usize(..special.len())],
        1 => T::from_f64(10_f64.powf(rng.f64() * 80.0 - 45.0)),
        _ => T::from_f64(3.0 * rng.f64()),
    };
    if rng.bool() { size } else { -size }
}

fn results<T: Real>(code: &Code<T>, part: usize, arguments: &Arguments<'_, T>) -> String {
    let mut all = Vec::new();
    code.routine(0, part).run(arguments, &Bump::new(), |row, _, ball| all.push((row, ball)));
    format!("{all:?}")
}

fn tape(steps: Vec<Step>, members: Option<(Members, usize)>) -> Tape {
    Tape { stores: (0..steps.len()).map(|step| Store { row: step, column: 0, step }).collect(), steps, members }
}

fn load(kind: Kind, index: usize) -> Step {
    Step::Load(Variable { kind, index })
}

fn both<T: Real>(tapes: &[Tape]) -> [Code<T>; 2] {
    let both = [Code::new(&[tapes]), Code::interpreted(&[tapes])];
    assert!(both[0].is_translated());
    both
}

/// Operands are balls, exact numbers, constants and earlier results, since what is known of them is folded in.
fn operations_agree<T: Real>() {
    let mut rng = Rng::with_seed(1);
    let literal = |rng: &mut Rng| Literal::new(number::<T>(rng).to_f64());
    let draw = |rng: &mut Rng| {
        let mut steps = vec![load(Kind::Region, 0), load(Kind::Region, 1), load(Kind::Command, 0)];
        steps.push(Step::Constant { mid: literal(rng), rad: literal(rng) });
        for place in steps.len()..16 {
            let [a, b, c] = [(); 3].map(|()| if rng.bool() { rng.usize(..4) } else { rng.usize(..place) });
            steps.push(match rng.u8(..12) {
                0..3 => Step::Unary(rng.choice(Unary::all()).unwrap(), a),
                3..7 => Step::Binary(rng.choice(Binary::all()).unwrap(), a, b),
                7 => Step::Ternary(rng.choice(Ternary::all()).unwrap(), a, b, c),
                8 => Step::Scaled(a, literal(rng)),
                9 => Step::Padded(a, rng.u8(..)),
                10 => Step::Power(a, rng.u32(2..12)),
                _ => Step::PowerFloor(a, rng.u32(2..12)),
            });
        }
        tape(steps, None)
    };
    let tapes: Vec<Tape> = (0..300).map(|_| draw(&mut rng)).collect();
    let [translated, interpreted] = both::<T>(&tapes);
    for part in (0..tapes.len()).cycle().take(30_000) {
        let region = [(); 2].map(|()| Ball::new(number(&mut rng), number::<T>(&mut rng).abs()));
        let arguments = Arguments { region: &region, input: &[number(&mut rng)], ..Arguments::new(Values::NONE) };
        assert_eq!(
            results(&translated, part, &arguments),
            results(&interpreted, part, &arguments),
            "{:?}",
            tapes[part]
        );
    }
}

#[test]
fn every_operation_agrees_in_both_precisions() {
    operations_agree::<f32>();
    operations_agree::<f64>();
}

#[test]
fn arguments_of_any_length_are_read_as_the_interpreter_reads_them() {
    use Kind::{Command, Estimate, Field, InputError, InputRegion, Parameter, Period, Rate, Region, StateError};
    let kinds = [Estimate, Parameter, Command, StateError, InputError, Region, InputRegion, Rate];
    let mut steps: Vec<Step> = kinds.map(|kind| load(kind, 1)).into();
    steps.extend([load(Period, 0), load(Field, 1), Step::Binary(Binary::Times, 0, 9)]);
    steps.extend([Function::Cos, Function::Sin].map(|function| Step::Unary(Unary::Call(function), 0)));
    let members = Members { family: 0, fields: 2, capacity: 3, first: 1 };
    let [translated, interpreted] = both::<f64>(&[tape(steps, Some((members, 20)))]);
    let (mut rng, numbers) = (Rng::with_seed(2), (1..40).map(f64::from).collect::<Vec<_>>());
    let balls: Vec<Ball<f64>> = numbers.iter().map(|&number| Ball::new(number, number / 8.0)).collect();
    for _ in 0..2000 {
        let mut span = |whole: usize| {
            let (first, length) = (rng.usize(..30), if rng.u8(..8) == 0 { rng.usize(..=whole) } else { whole });
            first..first + length
        };
        let [family, rounding] = [(); 2].map(|()| [&numbers[span(6)]]);
        let arguments = Arguments {
            estimate: &numbers[span(2)],
            values: Values { scalars: &numbers[span(2)], families: &family },
            estimate_rounding: &numbers[span(2)],
            value_rounding: Values { scalars: &numbers[span(2)], families: &rounding },
            period: 0.5,
            state_error: &numbers[span(2)],
            input_error: &numbers[span(2)],
            input: &numbers[span(2)],
            region: &balls[span(2)],
            input_region: &balls[span(2)],
            rate: &balls[span(2)],
            chosen: &[true, true, false],
            following: None,
        };
        assert_eq!(results(&translated, 0, &arguments), results(&interpreted, 0, &arguments));
    }
}
