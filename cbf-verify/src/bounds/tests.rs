//! Forms against exact arithmetic, and multipliers against a grid.

use cbf_codegen::host::{Arithmetic, Function, Piece, Registers};
use cbf_runtime::Interval;
use fastrand::Rng;
use num_rational::BigRational;

use super::forms::{Form, Forms};
use super::implication::Hypotheses;
use super::rows::{Columns, Row};

fn exact(value: f64) -> BigRational {
    BigRational::from_float(value).unwrap()
}

/// Whether `form` holds a value, give or take `doubt`, at these columns.
fn holds(forms: &Forms, form: Form, columns: &[f64], value: &BigRational, doubt: f64) -> bool {
    let at = |row: Row| {
        row.slopes.iter().zip(columns).fold(exact(row.constant), |sum, (&slope, &y)| sum + exact(slope) * exact(y))
    };
    let (range, [least, most]) = (forms.range(form), [value - exact(doubt), value + exact(doubt)]);
    forms.lower_row(form).is_none_or(|row| at(row) <= most)
        && forms.upper_row(form).is_none_or(|row| at(row) >= least)
        && (range.lo().is_infinite() || exact(range.lo()) <= most)
        && (range.hi().is_infinite() || exact(range.hi()) >= least)
}

#[test]
fn polynomials_are_enclosed_exactly_on_bounded_and_unbounded_boxes() {
    let (mut rng, mut forms, mut with_rows) = (Rng::with_seed(0), Forms::default(), 0);
    for _ in 0..1500 {
        forms.reset(2, 1);
        let (width, end) = ([1e-13, 0.01, 2.0][rng.usize(..3)], rng.f64());
        let columns = [[-1.0, 1.0, rng.f64()][rng.usize(..3)], -rng.f64(), [0.0, 1.0, 1e7][rng.usize(..3)]];
        let sides = [3.0 * rng.f64(), -rng.f64()].map(|lo| Interval::new(lo, lo + width));
        let mut values: Vec<(Form, BigRational)> = Vec::new();
        for (column, side) in sides.into_iter().chain([Interval::new(f64::NEG_INFINITY, end)]).enumerate() {
            let form = forms.variable(side, 0.7).0;
            let value = exact(forms.head(form).centre) + exact(forms.slopes(form)[column]) * exact(columns[column]);
            let is_inside = value <= exact(side.hi()) && (column == 2 || value >= exact(side.lo()));
            values.extend(is_inside.then_some((form, value)));
        }
        for _ in 0..6 {
            let [(a, x), (b, y)] = [(); 2].map(|()| values[rng.usize(..values.len())].clone());
            let [p, q] = [(); 2].map(|()| 4.0 * rng.f64() - 2.0);
            let (form, value) = match rng.u8(..5) {
                0 | 1 => (forms.sum(&[(p, a), (q, b)]), exact(p) * x + exact(q) * y),
                2 => (forms.product(a, b), x * y),
                3 => (forms.power(a, 2), &x * &x),
                _ => (forms.offset(a, Interval::new(p, p + q.abs())), x + exact(p)),
            };
            assert!(holds(&forms, form, &columns, &value, 0.0));
            with_rows += usize::from(forms.lower_row(form).is_some());
            values.push((form, value));
        }
    }
    assert!(with_rows > 5000);
}

#[test]
fn pairs_enclose_exactly_and_let_terms_of_second_order_cancel() {
    let (mut rng, mut forms, mut with_pairs) = (Rng::with_seed(0), Forms::default(), 0);
    for round in 0..1500 {
        forms.reset(6, 0);
        // Sixteenths, so that the pairs' columns are exact.
        let [y, z, other] = [(); 3].map(|()| f64::from(rng.i8(-24..=24).clamp(-16, 16)) / 16.0);
        let (columns, width) =
            ([y, z, 2.0 * y * y - 1.0, y * z, 2.0 * z * z - 1.0, other], [1e-13, 0.01, 0.3, 2.0][round % 4]);
        let mut values: Vec<(Form, BigRational)> = Vec::new();
        for column in [0, 1, 5] {
            if column == 5 {
                forms.pair_up();
            }
            let lo = 3.0 * rng.f64() - 1.5;
            let side = Interval::new(lo, lo + if column == 5 { 0.1 * width } else { width });
            let form = forms.variable(side, 1.0).0;
            let value = exact(forms.head(form).centre) + exact(forms.slopes(form)[column]) * exact(columns[column]);
            values.extend((exact(side.lo()) <= value && value <= exact(side.hi())).then_some((form, value)));
        }
        for _ in 0..if values.is_empty() { 0 } else { 6 } {
            let [(a, x), (b, y)] = [(); 2].map(|()| values[rng.usize(..values.len())].clone());
            let [p, q] = [(); 2].map(|()| 4.0 * rng.f64() - 2.0);
            let (form, value) = match rng.u8(..5) {
                0 | 1 => (forms.sum(&[(p, a), (q, b)]), exact(p) * x + exact(q) * y),
                2 | 3 => (forms.product(a, b), x * y),
                _ => (forms.power(a, 3), &x * &x * &x),
            };
            assert!(holds(&forms, form, &columns, &value, 0.0), "round {round}");
            with_pairs += usize::from(forms.slopes(form)[2..5].iter().any(|&slope| slope != 0.0));
            values.push((form, value));
        }
    }
    assert!(with_pairs > 2000, "{with_pairs}");

    forms.reset(2, 0);
    let x = forms.variable(Interval::new(0.69, 0.71), 1.0).0;
    forms.pair_up();
    let [sine, cosine] = [Function::Sin, Function::Cos].map(|function| forms.call(function, x));
    let squares = [sine, cosine].map(|form| (1.0, forms.power(form, 2)));
    let one = forms.sum(&squares);
    assert!(forms.range(one).contains(1.0) && (forms.range(one) - Interval::point(1.0)).magnitude() < 1e-5);
}

#[test]
fn functions_are_enclosed_with_a_remainder_of_second_order() {
    let (mut rng, mut forms) = (Rng::with_seed(0), Forms::default());
    for round in 0..6000 {
        forms.reset(2, 0);
        let (middle, radius, y) =
            (6.0 * rng.f64() - 3.0, [0.001, 0.1, 2.0][round % 3], (3.0 * rng.f64() - 1.5).clamp(-1.0, 1.0));
        let (x, at) = (forms.variable(Interval::new(middle - radius, middle + radius), 1.0).0, middle + radius * y);
        let is_paired = round % 2 == 1;
        if is_paired {
            forms.pair_up();
        }
        let columns = [y, f64::from(is_paired) * (2.0 * y * y - 1.0)];
        let (function, exponent) = (Function::ALL[rng.usize(..Function::ALL.len())], [-3, -1, 3, 4][rng.usize(..4)]);
        let (form, value) = match rng.u8(..6) {
            0 => (forms.power(x, exponent), at.powi(exponent)),
            1 => {
                let other = forms.sum(&[(-2.0, x)]);
                (forms.soft_max(x, other), at.soft_max(-2.0 * at))
            }
            _ => (forms.call(function, x), at.call(function)),
        };
        assert!(value.is_finite() || !forms.is_smooth(form));
        assert!(
            !value.is_finite() || holds(&forms, form, &columns, &exact(value), 1e-10 * (1.0 + value.abs())),
            "{function:?} at {at}"
        );
        assert!(
            radius > 0.001
                || middle.abs() < 0.5
                || (middle.abs() - 1.0).abs() < 0.1
                || value.abs() > 5.0
                || !value.is_finite()
                || forms.head(form).remainder < 2e-4
        );

        let (clamped, column) = forms.clamped(x, [-1.0, 0.5]);
        let rest = column.map_or(0.0, |column| forms.slopes(clamped)[column].abs());
        assert!(holds(&forms, clamped, &columns, &exact(at.clamp(-1.0, 0.5)), rest + 1e-12));
    }
}

#[test]
fn pieces_are_enclosed_on_both_sides_of_their_kinks() {
    let (mut rng, mut forms, mut sloped) = (Rng::with_seed(0), Forms::default(), 0);
    for round in 0..8000 {
        forms.reset(2, 0);
        let radius = [0.01, 0.3, 2.0][round % 3];
        let columns = [(); 2].map(|()| (3.0 * rng.f64() - 1.5).clamp(-1.0, 1.0));
        let [(x, a), (y, b)] = columns.map(|column| {
            let middle = 4.0 * rng.f64() - 2.0;
            (forms.variable(Interval::new(middle - radius, middle + radius), 1.0).0, middle + radius * column)
        });
        let zero = forms.sum(&[]);
        let [power, one] = [2.5, 1.0].map(|value| forms.offset(zero, Interval::point(value)));
        let (length, sum) = (forms.piecewise(Piece::Norm, &[x, y]), forms.sum(&[(1.0, x), (2.0, y)]));
        let is_wound = forms.range(y).hi() < 0.0 && a < 0.0;
        let cases: [(Piece, &[Form], f64); 11] = [
            (Piece::Abs, &[x], a.abs()),
            (Piece::Sign, &[x], a.signum()),
            (Piece::Max, &[x, y], a.max(b)),
            (Piece::Select, &[x, y, sum], if a > 0.0 { b } else { a + 2.0 * b }),
            (Piece::Norm, &[x, y], a.hypot(b)),
            (Piece::Direction, &[x, length], a / a.hypot(b)),
            (Piece::EvenPower, &[x, power, one], a.abs().powf(1.5)),
            (Piece::OddPower, &[x, power, one], a * a.abs().sqrt()),
            (Piece::Wrap, &[x], a.rem_euclid(1.0)),
            (Piece::Angle, &[x, y], a.atan2(b)),
            (Piece::Bearing, &[x, y], a.atan2(b) + f64::from(is_wound) * std::f64::consts::TAU),
        ];
        let (piece, operands, value) = cases[rng.usize(..cases.len())];
        let form = forms.piecewise(piece, operands);
        assert!(holds(&forms, form, &columns, &exact(value), 1e-10), "{piece:?} at {a}, {b} within {radius}");
        sloped += usize::from(forms.slopes(form).iter().any(|&slope| slope != 0.0));
    }
    assert!(sloped > 4000, "{sloped}");
}

#[test]
fn a_goal_is_proved_where_a_grid_finds_room_and_never_where_it_finds_none() {
    let (mut rng, mut proved) = (Rng::with_seed(0), 0);
    for round in 0..400 {
        let (has_ball, is_unbounded) = (round % 4 == 1, round % 4 == 2);
        let mut row =
            |offset: f64| Row { constant: offset + rng.f64(), slopes: (0..3).map(|_| 2.0 * rng.f64() - 1.0).collect() };
        let (goal, rows) = (row(0.3), (0..4).map(|_| row(-0.4)).collect::<Vec<_>>());
        let steps = || (-10..=10).map(|step| f64::from(step) / 10.0);
        let last = |z: f64| if is_unbounded { (z + 1.0).powi(8) } else { z };
        let grid = steps().flat_map(|x| steps().flat_map(move |y| steps().map(move |z| [x, y, last(z)])));
        let least = |slack: f64| {
            let inside = grid.clone().filter(|point| {
                rows.iter().all(|row| row.at(point) >= -slack)
                    && !(has_ball && slack == 0.0 && point[0].hypot(point[1]) > 1.0)
            });
            inside.map(|point| goal.at(&point)).fold(f64::INFINITY, f64::min)
        };
        let columns =
            Columns { bounded: 3 - usize::from(is_unbounded), balls: Vec::from_iter(has_ball.then_some(0..2)) };
        let is_proved = Hypotheses::new(columns, rows.clone()).prove(&goal).is_ok();
        assert!(if is_proved { least(0.0) > 0.0 } else { is_unbounded || least(0.16) < 0.16 }, "round {round}");
        proved += usize::from(is_proved);
    }
    assert!((100..350).contains(&proved), "{proved}");
}
