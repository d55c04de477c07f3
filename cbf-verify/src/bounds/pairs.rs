//! Columns for the products of the first few columns, so that terms of second order can cancel in a sum.
//!
//! The column of a pair stands for yᵢ·yⱼ, or for 2yᵢ² − 1 if i = j. Both lie in [−1, 1], so all else may treat it as one
//! more bounded column. A polynomial of many large terms then has a remainder of third order.

use super::forms::{Form, Forms};

/// The pairs of so many columns, in the order of their own columns, which come right after those.
pub fn pairs(paired: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..paired).flat_map(move |first| (first..paired).map(move |second| (first, second)))
}

/// Adds the product of two linear functions of the paired columns to `slopes`, and returns its constant part.
pub(super) fn multiply(first: &[f64], second: &[f64], slopes: &mut [f64]) -> f64 {
    let mut constant = 0.0;
    for ((i, j), slope) in pairs(first.len()).zip(&mut slopes[first.len()..]) {
        if i == j {
            let half = 0.5 * first[i] * second[i];
            (*slope, constant) = (*slope + half, constant + half);
        } else {
            *slope += first[i] * second[j] + first[j] * second[i];
        }
    }
    constant
}

impl Forms {
    /// The most that a form's paired columns move it, and the most that all else does. Both are rounded to nearest.
    pub(super) fn moves(&self, form: Form) -> (f64, f64) {
        let size = |slopes: &[f64]| slopes.iter().map(|slope| slope.abs()).sum::<f64>();
        let (paired, others) = self.slopes(form).split_at(self.paired);
        (size(paired), size(others) + self.head(form).remainder)
    }

    /// A guess at how much of a form's looseness would go if a column had no width.
    pub fn fault(&self, form: Form, column: usize) -> f64 {
        let (slopes, blame) = (self.slopes(form), self.blame(form));
        let of_pair = |((i, j), place): ((usize, usize), usize)| {
            0.5 * (f64::from(i == column) + f64::from(j == column)) * (slopes[place].abs() + blame[place])
        };
        blame[column] + pairs(self.paired).zip(self.paired..).map(of_pair).sum::<f64>()
    }
}
