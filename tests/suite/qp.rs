//! The embedded QP against Clarabel.

use cbf_reference::__private as clarabel;
use cbf_runtime::__private_0_1_0::{Problem, Row, Size, Solution, Work};
use cbf_runtime::Real;
use fastrand::Rng;

#[derive(Clone, Copy)]
struct Dynamic(usize);

impl Size for Dynamic {
    type Array<X: Clone> = Vec<X>;

    fn filled<X: Clone>(self, value: X) -> Vec<X> {
        vec![value; self.0]
    }
}

/// A problem with duplicate, opposite, zero and degenerate rows, each of length 1 or 0.
fn random_problem(rng: &mut Rng, separable: bool, feasible: bool) -> (clarabel::Qp, Vec<usize>) {
    let size = rng.usize(1..=5);
    let inside: Vec<f64> = (0..size).map(|_| 1.8 * rng.f64() - 0.9).collect();
    let axes: Vec<usize> = (0..rng.usize(1..=5)).map(|_| rng.usize(..size)).collect();
    let mut rows: Vec<clarabel::Row> = Vec::new();
    for index in 0..3 * axes.len() {
        let mut slopes: Vec<(usize, f64)> = match rng.u8(..8) {
            0 => vec![(axes[index / 3], 0.0)],
            _ if separable => vec![(axes[index / 3], rng.f64() - 0.5)],
            1 | 2 if index > 0 => rows[index - 1]
                .slopes
                .iter()
                .map(|&(variable, slope)| (variable, if index % 2 == 0 { slope } else { -slope }))
                .collect(),
            _ => (0..size).map(|variable| (variable, rng.f64() - 0.5)).collect(),
        };
        let length = slopes.iter().fold(1e-300, |length: f64, (_, slope)| length.hypot(*slope));
        slopes.iter_mut().for_each(|(_, slope)| *slope /= length);
        let room = if !feasible && length > 1e-9 {
            rng.f64() - 0.7
        } else if rng.bool() {
            0.01
        } else {
            0.01 + rng.f64()
        };
        rows.push(clarabel::Row {
            constant: room - slopes.iter().map(|&(variable, slope)| slope * inside[variable]).sum::<f64>(),
            slopes,
        });
    }
    let weights = (0..size).map(|_| if feasible { 0.1 + 5.0 * rng.f64() } else { 1.0 }).collect();
    (
        clarabel::Qp {
            weights,
            target: (0..size).map(|_| 6.0 * rng.f64() - 3.0).collect(),
            bounds: vec![[-1.0, 1.0]; size],
            rows,
        },
        axes,
    )
}

/// Our answer, after each row has been scaled by up to 10^±12. Sparse rows have their slopes in reverse, and start from a random guess.
fn ours<T: Real>(qp: &clarabel::Qp, axes: Option<&[usize]>, is_sparse: bool, rng: &mut Rng) -> (Vec<f64>, bool) {
    let (size, narrow) =
        (qp.target.len(), |values: &[f64]| values.iter().map(|&value| T::from_f64(value)).collect::<Vec<T>>());
    let width = if axes.is_some() { 1 } else { size };
    let mut row = |row: &clarabel::Row| {
        let (scale, mut slope) = (10_f64.powi(rng.i32(-12..=12)), vec![0.0; width]);
        row.slopes.iter().for_each(|&(variable, part)| slope[variable % width] = scale * part);
        if is_sparse {
            slope.reverse();
        }
        Row::<T, Dynamic> { value: T::from_f64(scale * row.constant), slope: narrow(&slope) }
    };
    let (mut rows, mut answer) = (qp.rows.iter().map(&mut row).collect::<Vec<_>>(), vec![T::NAN; size]);
    let problem = Problem {
        rows: Dynamic(rows.len()),
        variables: Dynamic(width),
        columns: &rows.iter().flat_map(|_| (0..width as u16).rev()).collect::<Vec<_>>(),
        likely: &rows.iter().map(|_| rng.bool()).collect::<Vec<_>>(),
        origin: &vec![T::ZERO; size],
        target: &narrow(&qp.target),
        bounds: &vec![[-T::ONE, T::ONE]; size],
        scales: &narrow(&qp.weights.iter().map(|weight| weight.sqrt()).collect::<Vec<_>>()),
        relaxable: rows.len(),
        axes,
        spans: &[],
        iteration_cost: 1000,
        noise: T::UNIT,
    };
    let solution = match is_sparse {
        true => problem.solve::<_, true>(&mut rows, &mut answer, &mut { Work::UNMETERED }, |_| ()),
        false => problem.solve::<_, false>(&mut rows, &mut answer, &mut { Work::UNMETERED }, |_| ()),
    };
    (answer.into_iter().map(T::to_f64).collect(), solution == Solution::Feasible)
}

#[test]
fn feasible_problems_agree_with_clarabel() {
    let mut rng = Rng::with_seed(1);
    for case in 0..4000 {
        let (qp, axes) = random_problem(&mut rng, case % 4 == 0, true);
        let (expected, axes) = (qp.solve(1e-12).unwrap(), (case % 4 == 0).then_some(&axes[..]));
        for ((answer, feasible), tolerance) in [
            (ours::<f64>(&qp, axes, case % 4 == 1, &mut rng), 1e-5),
            (ours::<f32>(&qp, axes, case % 4 == 1, &mut rng), 1e-3),
        ] {
            assert!(
                feasible && answer.iter().zip(&expected).all(|(a, b)| (a - b).abs() < tolerance),
                "case {case}: {answer:?}, not {expected:?}"
            );
        }
    }
}

#[test]
fn best_effort_makes_the_worst_violation_least() {
    let (mut rng, mut conflicts) = (Rng::with_seed(2), 0);
    for case in 0..2000 {
        let (qp, axes) = random_problem(&mut rng, case % 4 == 0, false);
        let (size, axes) = (qp.target.len(), (case % 4 == 0).then_some(&axes[..]));
        let mut relaxed = clarabel::Qp {
            weights: [vec![0.0; size], vec![1.0]].concat(),
            target: [vec![0.0; size], vec![-10.0]].concat(),
            ..qp.clone()
        };
        relaxed.rows.iter_mut().for_each(|row| row.slopes.push((size, 1.0)));
        let least = relaxed.solve(1e-10).unwrap()[size];
        conflicts += usize::from(least > 1e-3);
        for ((answer, feasible), tolerance) in [
            (ours::<f64>(&qp, axes, case % 4 == 1, &mut rng), 1e-6),
            (ours::<f32>(&qp, axes, case % 4 == 1, &mut rng), 1e-3),
        ] {
            let violation = |row: &clarabel::Row| {
                -row.constant - row.slopes.iter().map(|&(variable, slope)| slope * answer[variable]).sum::<f64>()
            };
            let worst = qp.rows.iter().map(violation).fold(0.0, f64::max);
            // After many conflicts, a sparse problem gives way by a tenth more.
            let least = if case % 4 == 1 { 1.1 * least } else { least };
            assert!(
                worst <= least.max(0.0) + tolerance && !(feasible && least > 1e-3),
                "case {case}: {worst}, not {least}, to within {tolerance}"
            );
        }
    }
    assert!(conflicts > 1000);
}
