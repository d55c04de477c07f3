//! Linear loops: their best gains, their pace, and how far noises can move them.

use crate::numbers::{Matrix, Vector};

const DOUBLINGS: usize = 24;
/// A response is followed in rounds of so many steps, each twice as long as those before, until this share of it is left.
const ROUND: usize = 24;
const ROUNDS: usize = 9;
const LEFT: f64 = 0.003;

/// About the size of the largest eigenvalue.
pub fn quickest(rates: &Matrix) -> f64 {
    let size = rates.amax().max(1e-12);
    size * (rates / size).pow(32).amax().powf(1.0 / 32.0)
}

/// ∫e^(A·t) dt from 0 to `time`.
fn integral(rates: &Matrix, time: f64) -> Matrix {
    let unit = Matrix::identity(rates.nrows(), rates.nrows());
    let halvings = (4.0 * rates.norm() * time).log2().ceil().clamp(0.0, 40.0) as i32;
    let step = time / 2_f64.powi(halvings);
    let first = (2..6).rev().fold(unit.clone(), |sum, order| &unit + rates * sum * (step / f64::from(order))) * step;
    (0..halvings).fold(first, |sum, _| &sum * (rates * &sum + &unit * 2.0))
}

/// The gain of the linear-quadratic regulator that is sampled each `period`, and its cost to go, by the doubling algorithm.
pub fn regulator([rates, push]: [&Matrix; 2], [stage, effort]: [Vector; 2], period: f64) -> Option<[Matrix; 2]> {
    let (unit, held) = (Matrix::identity(rates.nrows(), rates.nrows()), integral(rates, period));
    let (step, push, effort) = (&unit + rates * &held, held * push, Matrix::from_diagonal(&effort));
    let mut reach = &push * effort.clone().cholesky()?.solve(&push.transpose());
    let (mut flow, mut cost) = (step.clone(), Matrix::from_diagonal(&stage));
    for _ in 0..DOUBLINGS {
        let shrunk = (&unit + &reach * &cost).try_inverse()?;
        let onward = &flow * &shrunk;
        cost += flow.tr_mul(&cost) * shrunk * &flow;
        reach += &onward * &reach * flow.transpose();
        flow = onward * flow;
        if flow.amax() < 1e-6 {
            break;
        }
    }
    let weighed = push.tr_mul(&cost);
    let gain = -(effort + &weighed * push).lu().solve(&(weighed * step))?;
    gain.sum().is_finite().then_some([gain, cost])
}

/// How far each output gets under ẋ = A·x + N·w, for each |wₖ| ≤ 1 by itself. It is `None` unless the loop settles.
pub fn reach(rates: &Matrix, noises: &Matrix, outputs: &Matrix) -> Option<Matrix> {
    let unit = Matrix::identity(rates.nrows(), rates.nrows());
    let mut held = integral(rates, 0.3 / quickest(rates));
    let (mut flow, mut moved, mut sums) =
        (unit.clone(), noises.clone(), Matrix::zeros(outputs.nrows(), noises.ncols()));
    for _ in 0..ROUNDS {
        let (step, seen) = (&unit + rates * &held, outputs * &held);
        for _ in 0..ROUND {
            sums.zip_apply(&(&seen * &moved), |sum, own| *sum += own.abs());
            moved = &step * moved;
        }
        flow *= step.pow(ROUND as u32);
        if flow.amax() < LEFT {
            return Some(sums);
        }
        held = &held * (step + &unit);
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numbers::vector;

    #[test]
    fn a_double_integrator_gets_the_textbook_gain_and_reach() {
        let [rates, push] =
            [Matrix::from_row_slice(2, 2, &[0.0, 1.0, 0.0, 0.0]), Matrix::from_row_slice(2, 1, &[0.0, 1.0])];
        let [gain, _] = regulator([&rates, &push], [vector([1.0, 2.0]), vector([1.0])], 1e-4).unwrap();
        assert!((gain[0] + 1.0).abs() < 1e-3 && (gain[1] + 2.0).abs() < 1e-3, "{gain}");
        // The response of the position is t·exp(−t).
        let reach = reach(&(&rates + &push * gain), &push, &Matrix::identity(2, 2)).unwrap();
        assert!((reach[0] - 1.0).abs() < 0.01 && (reach[1] - 2.0 / 1_f64.exp()).abs() < 0.02, "{reach}");
    }
}
