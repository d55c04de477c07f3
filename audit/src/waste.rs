//! How much a margin gives away, by brute force.

use fastrand::Rng;

use crate::adversary::{Adversary, Quantity};
use crate::system::{Case, System};
use crate::trial::{Claim, Verdict};

/// What a margin costs on the states from which a run could start.
#[derive(Clone, Copy, Debug)]
pub struct Waste {
    /// Over the cases where the filter changed the input and certified it: the mean of the true
    /// worst ξ, over the mean slack that the paper's condition with exact φ leaves at the same inputs.
    pub waste: f64,
    /// The share of states that were certified.
    pub certified: f64,
    /// The share for which the filter or a grid found an input whose true worst ξ is not negative.
    pub certifiable: f64,
}

impl System {
    /// The left side of the paper's condition with exact φ, for each barrier.
    pub fn exact_paper_condition(&self, case: &Case, input: &[f64], rng: &mut Rng) -> Vec<f64> {
        let calm = self.calm();
        let condition = |input: &[f64]| self.stages(&case.estimate, input, &calm, case);
        let (here, mut effects) = (condition(input), Vec::new());
        for (axis, error) in self.input_error.widths.iter().enumerate() {
            let mut moved = input.to_vec();
            moved[axis] += error;
            effects.push(condition(&moved));
        }
        let phi = Adversary::new(self, case, input, Quantity::Change).least(rng);
        let row = |(barrier, phi): (usize, f64)| {
            let effects = effects.iter().map(|moved| (moved[barrier][2] - here[barrier][2]).abs());
            here[barrier][2] + phi
                - if self.input_error.is_ball { effects.fold(0.0, f64::hypot) } else { effects.sum() }
        };
        phi.into_iter().enumerate().map(row).collect()
    }

    /// The admissible points of a grid over the inputs, with its corners.
    pub fn input_grid(&self) -> Vec<Vec<f64>> {
        let steps = [20, 6, 4].get(self.inputs.len() - 1).copied().unwrap_or(2);
        let extend = |points: Vec<Vec<f64>>, (&[lo, hi], error): (&[f64; 2], &f64)| {
            let values =
                (0..=steps).map(|step| lo + error + (hi - lo - 2.0 * error) * f64::from(step) / f64::from(steps));
            values.flat_map(|value| points.iter().map(move |point| [&point[..], &[value]].concat())).collect()
        };
        let grid = self.inputs.iter().zip(&self.input_error.widths).fold(vec![Vec::new()], extend);
        grid.into_iter().filter(|input| self.is_admissible(input)).collect()
    }

    /// Whether `guess` or a point of the grid meets the true condition.
    pub fn has_safe_input(&self, case: &Case, guess: &[f64], rng: &mut Rng) -> bool {
        let calm = self.calm();
        [guess.to_vec()].into_iter().chain(self.input_grid()).any(|input| {
            let plainly_fails = self.delay == 0.0
                && self.stages(&case.estimate, &input, &calm, case).iter().any(|stages| stages[2] < 0.0);
            !plainly_fails && Adversary::new(self, case, &input, Quantity::Condition).violation(rng).is_none()
        })
    }
}

/// Measures until `wanted` admitted cases have changed the input, with states and nominal inputs drawn evenly.
pub fn waste(system: &System, seed: u64, wanted: usize, filter: impl Fn(&Case, &[f64]) -> Verdict) -> Waste {
    let (mut rng, mut counts, mut sums) = (Rng::with_seed(seed), [0_u32; 3], [0.0; 2]);
    let mut measured = 0;
    for _ in 0..2000 * wanted {
        let case = system.sample(&mut rng);
        let nominal = system.sample_input(&mut rng);
        let verdict = filter(&case, &nominal);
        if !verdict.admitted || !system.is_admissible(&nominal) {
            continue;
        }
        let certified = verdict.claim == Claim::Condition;
        if (counts[0] as usize) < 10 * wanted {
            let certifiable = certified || system.has_safe_input(&case, &verdict.input, &mut rng);
            counts = [counts[0] + 1, counts[1] + u32::from(certified), counts[2] + u32::from(certifiable)];
        }
        let moves = verdict.input.iter().zip(&nominal).zip(&system.inputs);
        if certified && moves.into_iter().any(|((input, nominal), [lo, hi])| (input - nominal).abs() > 1e-4 * (hi - lo))
        {
            let worst = Adversary::new(system, &case, &verdict.input, Quantity::Condition).least(&mut rng);
            let paper = system.exact_paper_condition(&case, &verdict.input, &mut rng);
            // Barriers have their own units, so the limiting one has least left for what the paper gives away.
            let pairs = worst.iter().zip(&paper).map(|(worst, paper)| [*worst, worst - paper]);
            if let Some([left, given_away]) = pairs.min_by(|a, b| (a[0] / a[1].abs()).total_cmp(&(b[0] / b[1].abs()))) {
                sums = [sums[0] + left, sums[1] + given_away];
                measured += 1;
            }
        }
        if measured == wanted {
            break;
        }
    }
    let share = |count: u32| f64::from(count) / f64::from(counts[0]);
    Waste { waste: sums[0] / sums[1], certified: share(counts[1]), certifiable: share(counts[2]) }
}
