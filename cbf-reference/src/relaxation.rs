//! Lower bounds of a polynomial, from an LP or from Lasserre's relaxations.
//!
//! The solver's dual answer gives a Gram matrix for each constraint g ≥ 0. Each is turned into an
//! exact sum of squares σ, so that p ≥ p − Σ σ·g on the feasible set. That residual is nearly a
//! constant, and is bounded in interval arithmetic. So a poor answer only gives a poor bound.

use std::collections::BTreeMap;
use std::f64::consts::SQRT_2;

use clarabel::solver::SupportedConeT;
use itertools::Itertools;
use nalgebra::DMatrix;

use crate::cliques::cliques;
use crate::polynomial::{Monomial, Polynomial, product};
use crate::qp::{Row, solve};
use crate::{Interval, sum};

/// A relaxation with a larger moment matrix is skipped: the solver's work grows with its sixth power.
const LARGEST_BASIS: usize = 70;

impl Polynomial {
    /// A number proved to be no more than the polynomial anywhere in a box, from the relaxations
    /// up to `order`. It is −∞ if a variable has no bounded side.
    pub fn lower_bound(&self, sides: &[Interval], order: usize) -> f64 {
        if !self
            .variables()
            .iter()
            .all(|&variable| sides.get(variable).is_some_and(|side| side.magnitude().is_finite()))
        {
            return f64::NEG_INFINITY;
        }
        // x = centre + radius·y puts y in the unit box.
        let in_unit_box = |variable: usize| {
            Self::new([(sides[variable].midpoint(), vec![]), (crate::radius(sides[variable]), vec![variable])])
        };
        let term = |(monomial, &coefficient): (&Monomial, &Interval)| {
            monomial
                .iter()
                .fold(Self::from_terms([(Vec::new(), coefficient)]), |term, &variable| {
                    term.times(&in_unit_box(variable))
                })
                .terms
        };
        let unit_box = vec![crate::symmetric(1.0); sides.len()];
        lower_bound(&Self::from_terms(self.terms.iter().flat_map(term)), &unit_box, &[], order)
    }
}

/// A constraint, and the monomials whose squared combinations may multiply it.
struct Block {
    constraint: Polynomial,
    basis: Vec<Monomial>,
}

impl Block {
    /// The upper triangle, column by column, with the weights that Clarabel's cones use.
    fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        (0..self.basis.len())
            .flat_map(|column| (0..=column).map(move |row| (row, column, if row == column { 1.0 } else { SQRT_2 })))
    }

    fn cone(&self) -> SupportedConeT<f64> {
        match self.basis.len() {
            #[cfg(feature = "lasserre")]
            size @ 2.. => SupportedConeT::PSDTriangleConeT(size),
            _ => SupportedConeT::NonnegativeConeT(1),
        }
    }

    /// σ, from this block's part of the dual answer.
    fn sum_of_squares(&self, dual: &mut impl Iterator<Item = f64>) -> Polynomial {
        let size = self.basis.len();
        let mut gram = DMatrix::zeros(size, size);
        for ((row, column, weight), value) in self.entries().zip(dual) {
            (gram[(row, column)], gram[(column, row)]) = (value / weight, value / weight);
        }
        let Some(eigen) = gram.try_symmetric_eigen(f64::EPSILON, 10_000) else { return Polynomial::default() };
        // L·Lᵀ is positive semidefinite whatever rounding did to L.
        let factor = eigen.eigenvectors * DMatrix::from_diagonal(&eigen.eigenvalues.map(|value| value.max(0.0).sqrt()));
        let entry = |row: usize, column: usize| {
            sum((0..size).map(|part| Interval::point(factor[(row, part)]) * Interval::point(factor[(column, part)])))
        };
        Polynomial::from_terms(self.entries().map(|(row, column, _)| {
            (
                product(&[&self.basis[row], &self.basis[column]]),
                entry(row, column) * Interval::point(if row == column { 1.0 } else { 2.0 }),
            )
        }))
    }
}

/// A bound over the points of `sides` where no linear constraint is negative. The sides should be about 1 in size.
pub(crate) fn lower_bound(
    polynomial: &Polynomial,
    sides: &[Interval],
    constraints: &[Polynomial],
    order: usize,
) -> f64 {
    let ends = |&variable: &usize| {
        let (lo, hi) = (sides[variable].lo(), sides[variable].hi());
        [
            Polynomial::new([(-lo, vec![]), (1.0, vec![variable])]),
            Polynomial::new([(hi, vec![]), (-1.0, vec![variable])]),
        ]
    };
    let variables: Vec<usize> =
        constraints.iter().chain([polynomial]).flat_map(Polynomial::variables).sorted().dedup().collect();
    let linear = variables.iter().flat_map(ends).chain(constraints.iter().cloned());
    let mut relaxations =
        vec![linear.map(|constraint| Block { constraint, basis: vec![Vec::new()] }).collect::<Vec<_>>()];

    let cliques = cliques(polynomial.terms.keys().cloned().chain(constraints.iter().map(Polynomial::variables)));
    let basis = |clique: &Vec<usize>, degree: usize| -> Vec<Monomial> {
        (0..=degree)
            .flat_map(|degree| clique.iter().copied().combinations_with_replacement(degree))
            .take(LARGEST_BASIS + 1)
            .collect()
    };
    for order in (1..=order).take_while(|_| cfg!(feature = "lasserre") && polynomial.degree() > 1) {
        let mut blocks: Vec<Block> = cliques
            .iter()
            .map(|clique| Block { constraint: Polynomial::new([(1.0, vec![])]), basis: basis(clique, order) })
            .collect();
        if blocks.iter().any(|block| block.basis.len() > LARGEST_BASIS) {
            break;
        }
        for constraint in
            variables.iter().map(ends).map(|[above, below]| above.times(&below)).chain(constraints.iter().cloned())
        {
            let hosts =
                cliques.iter().filter(|clique| constraint.variables().iter().all(|variable| clique.contains(variable)));
            blocks
                .extend(hosts.map(|clique| Block { constraint: constraint.clone(), basis: basis(clique, order - 1) }));
        }
        relaxations.push(blocks);
    }
    relaxations
        .iter()
        .filter_map(|blocks| certified(polynomial, sides, blocks))
        .fold(polynomial.range(sides).lo(), f64::max)
}

/// Solves for the moments, and bounds what the dual certificate leaves.
fn certified(polynomial: &Polynomial, sides: &[Interval], blocks: &[Block]) -> Option<f64> {
    let (mut moments, mut rows) = (BTreeMap::<Monomial, usize>::new(), Vec::new());
    for block in blocks {
        for (row, column, weight) in block.entries() {
            let mut entry = Row { constant: 0.0, slopes: Vec::new() };
            for (monomial, coefficient) in &block.constraint.terms {
                let (monomial, next) = (product(&[monomial, &block.basis[row], &block.basis[column]]), moments.len());
                match monomial[..] {
                    [] => entry.constant += weight * coefficient.midpoint(),
                    _ => entry.slopes.push((*moments.entry(monomial).or_insert(next), weight * coefficient.midpoint())),
                }
            }
            rows.push(entry);
        }
    }
    // Terms of a higher degree than the relaxation reaches stay in the residual.
    let mut cost = vec![0.0; moments.len()];
    moments.iter().for_each(|(monomial, &place)| {
        cost[place] = polynomial.terms.get(monomial).map_or(0.0, |coefficient| coefficient.midpoint())
    });
    let scale =
        Some(cost.iter().fold(0.0, |largest: f64, part| largest.max(part.abs()))).filter(|scale| scale.is_normal())?;
    cost.iter_mut().for_each(|part| *part /= scale);
    let solution =
        solve(&vec![0.0; cost.len()], &cost, &rows, &blocks.iter().map(Block::cone).collect::<Vec<_>>(), 1e-10)?;
    if !solution.z.iter().all(|part| part.is_finite()) {
        return None;
    }
    let (mut residual, mut dual) = (polynomial.clone(), solution.z.iter().map(|part| part * scale));
    for block in blocks {
        block
            .sum_of_squares(&mut dual)
            .times(&block.constraint)
            .terms
            .into_iter()
            .for_each(|(monomial, coefficient)| residual.add(monomial, -coefficient));
    }
    Some(residual.range(sides).lo())
}
