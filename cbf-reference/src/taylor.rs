//! Interval Taylor models about z*.

use cbf_codegen::host::{Calculus, Description, Formulas, Term};
use itertools::Itertools;

use crate::setting::{Setting, place};
use crate::{Interval, sum};

/// Monomials in z − z*, each as its factors in order, and the formulas of their coefficients.
struct Terms {
    monomials: Vec<Vec<usize>>,
    coefficients: Formulas,
}

pub(crate) struct TaylorModel {
    /// Orders 0 to n.
    polynomial: Terms,
    /// Order n + 1.
    remainder: Terms,
}

impl TaylorModel {
    pub(crate) fn new(calculus: &mut Calculus, model: &Description, function: Term, order: usize) -> Self {
        let place = |variable| place(variable, model.states.len(), model.disturbances.len());
        let mut levels = vec![vec![(Vec::new(), function)]];
        for level in 0..=order {
            let mut next = Vec::new();
            for (factors, coefficient) in &levels[level] {
                let from = Some(factors.last().copied().unwrap_or(0));
                for (variable, slope) in calculus.gradient(*coefficient, |variable| place(variable) >= from) {
                    let factors: Vec<usize> = factors.iter().copied().chain(place(variable)).collect();
                    let repeats = factors.iter().filter(|&&factor| Some(factor) == place(variable)).count();
                    next.push((factors, calculus.divided(slope, repeats)));
                }
            }
            levels.push(next);
        }
        let terms = |terms: Vec<(Vec<usize>, Term)>| {
            let (monomials, coefficients): (_, Vec<Term>) = terms.into_iter().unzip();
            Terms { monomials, coefficients: calculus.formulas(&coefficients) }
        };
        Self { remainder: terms(levels.pop().unwrap_or_default()), polynomial: terms(levels.concat()) }
    }

    /// Each monomial with its coefficient at z*.
    pub(crate) fn terms(&self, setting: &Setting) -> impl Iterator<Item = (&[usize], Interval)> {
        self.polynomial.monomials.iter().map(Vec::as_slice).zip(setting.evaluate(&self.polynomial.coefficients, &[]))
    }

    /// The Lagrange remainder for z − z* in `steps`, which must hold 0.
    pub(crate) fn remainder(&self, setting: &Setting, steps: &[Interval]) -> Interval {
        let term = |(monomial, coefficient): (&Vec<usize>, Interval)| {
            monomial
                .iter()
                .dedup_with_count()
                .fold(coefficient, |product, (count, &factor)| product * steps[factor].powi(count as i32))
        };
        sum(self.remainder.monomials.iter().zip(setting.evaluate(&self.remainder.coefficients, steps)).map(term))
    }
}
