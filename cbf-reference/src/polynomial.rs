//! Polynomials with interval coefficients.

use std::collections::BTreeMap;

use itertools::Itertools;

use crate::{Interval, sum};

/// The variables of a product, in order, each as often as its power.
pub(crate) type Monomial = Vec<usize>;

pub(crate) fn product(parts: &[&[usize]]) -> Monomial {
    parts.concat().into_iter().sorted().collect()
}

/// A polynomial in numbered variables.
///
/// ```
/// use cbf_reference::Polynomial;
/// use cbf_runtime::Interval;
///
/// // x₀·x₁ − 2·x₀ on the unit square.
/// let polynomial = Polynomial::new([(1.0, vec![0, 1]), (-2.0, vec![0])]);
/// let bound = polynomial.lower_bound(&[Interval::new(0.0, 1.0); 2], 2);
/// assert!(-2.5 < bound && bound <= -2.0);
/// ```
#[derive(Clone, Debug, Default)]
pub struct Polynomial {
    pub(crate) terms: BTreeMap<Monomial, Interval>,
}

impl Polynomial {
    /// From terms that each have a coefficient and a list of factors, so that `[0, 0, 1]` is x₀²·x₁.
    pub fn new(terms: impl IntoIterator<Item = (f64, Vec<usize>)>) -> Self {
        Self::from_terms(
            terms.into_iter().map(|(coefficient, factors)| (product(&[&factors]), Interval::point(coefficient))),
        )
    }

    pub(crate) fn from_terms(terms: impl IntoIterator<Item = (Monomial, Interval)>) -> Self {
        let mut polynomial = Self::default();
        terms.into_iter().for_each(|(monomial, coefficient)| polynomial.add(monomial, coefficient));
        polynomial
    }

    pub(crate) fn add(&mut self, monomial: Monomial, coefficient: Interval) {
        self.terms.entry(monomial).and_modify(|sum| *sum = *sum + coefficient).or_insert(coefficient);
    }

    pub(crate) fn times(&self, other: &Self) -> Self {
        Self::from_terms(
            self.terms
                .iter()
                .cartesian_product(&other.terms)
                .map(|((left, &a), (right, &b))| (product(&[left, right]), a * b)),
        )
    }

    pub(crate) fn degree(&self) -> usize {
        self.terms.keys().map(Vec::len).max().unwrap_or(0)
    }

    pub(crate) fn variables(&self) -> Vec<usize> {
        self.terms.keys().flatten().copied().sorted().dedup().collect()
    }

    /// The values over a box, term by term.
    pub(crate) fn range(&self, sides: &[Interval]) -> Interval {
        sum(self.terms.iter().map(|(monomial, &coefficient)| {
            monomial
                .iter()
                .dedup_with_count()
                .fold(coefficient, |term, (count, &variable)| term * sides[variable].powi(count as i32))
        }))
    }
}
