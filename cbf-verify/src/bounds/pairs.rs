//! Columns for the products of the first few columns, so that terms of second order can cancel in a sum.
//!
//! The column of a pair stands for yᵢ·yⱼ, or for 2yᵢ² − 1 if i = j. Both lie in [−1, 1], so all else may treat it as one
//! more bounded column. A polynomial of many large terms then has a remainder of third order.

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
