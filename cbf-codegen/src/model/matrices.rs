//! Linear algebra on formulas.

use std::collections::BTreeMap;

use super::arrays::Array;
use super::checker::Checker;
use super::terms::Term;
use crate::algebra::{Expr, Zeroness};
use crate::error::Span;
use crate::limits;

/// The determinants of a square matrix's parts, each by its rows and columns as bits.
struct Minors<'m> {
    matrix: &'m Array,
    known: BTreeMap<[u32; 2], Expr>,
}

impl Minors<'_> {
    /// By expansion along the first row. It divides by nothing, so an inverse is singular only where the matrix is.
    fn of(&mut self, checker: &mut Checker, [rows, columns]: [u32; 2]) -> Expr {
        if rows == 0 || checker.graph.exhausted().is_some() {
            return Expr::ONE;
        }
        if let Some(&known) = self.known.get(&[rows, columns]) {
            return known;
        }
        let (row, size, mut terms) = (rows.trailing_zeros() as usize, self.matrix.grid()[0], Vec::new());
        for (order, column) in (0..size).filter(|column| columns >> column & 1 == 1).enumerate() {
            let entry = self.matrix.entries[row * size + column].expr;
            if !entry.is_zero() {
                let minor = self.of(checker, [rows & (rows - 1), columns & !(1 << column)]);
                let term = checker.graph.multiply(entry, minor);
                terms.push(if order % 2 == 0 { term } else { checker.graph.negate(term) });
            }
        }
        *self.known.entry([rows, columns]).or_insert(checker.graph.sealed_sum(terms))
    }
}

/// A formula of all the entries of `matrix`.
fn of_all(expr: Expr, matrix: &Array) -> Term {
    Term::from(expr, matrix.entries.iter().map(|entry| entry.degree).max().unwrap_or(0), &matrix.entries)
}

impl Checker<'_> {
    pub(super) fn total(&mut self, terms: &[Term]) -> Term {
        let degree = terms.iter().map(|term| term.degree).max().unwrap_or(0);
        Term::from(self.graph.sealed_sum(terms.iter().map(|term| term.expr).collect()), degree, terms)
    }

    pub(super) fn times(&mut self, factors: &[Term]) -> Term {
        let expr = self.graph.product(&factors.iter().map(|factor| (factor.expr, 1)).collect::<Vec<_>>());
        Term::from(expr, factors.iter().map(|factor| factor.degree).sum(), factors)
    }

    pub(super) fn negated(&mut self, term: Term) -> Term {
        Term { expr: self.graph.negate(term.expr), ..term }
    }

    pub(super) fn difference(&mut self, first: &Term, second: &Term) -> Term {
        let second = self.negated(second.clone());
        self.total(&[first.clone(), second])
    }

    /// A vector is a row on the left, and a column on the right. `span` is that of the right.
    pub(super) fn matrix_product(&mut self, left: &Array, right: &Array, span: Span) -> Option<Array> {
        let [rows, inner] = if left.sizes.len() == 2 { left.grid() } else { [1, left.entries.len()] };
        let [other, columns] = right.grid();
        self.ensure(inner == other, span, || {
            let needed = if right.sizes.len() == 2 { "rows" } else { "entries" };
            format!("this is {}, but to multiply {} it needs {inner} {needed}", right.described(), left.described())
        })?;
        self.afford_entries(rows * columns, span).and_then(|()| self.afford(rows * columns * inner, span))?;
        let product = Array::matrix(rows, columns, |row, column| {
            let pair =
                |at: usize| [left.entries[row * inner + at].clone(), right.entries[at * columns + column].clone()];
            let terms: Vec<Term> = (0..inner).map(|at| self.times(&pair(at))).collect();
            self.total(&terms)
        });
        let kept = [(rows, left), (columns, right)].into_iter().filter(|(_, side)| side.sizes.len() == 2);
        Some(Array { sizes: kept.map(|(size, _)| size).collect(), ..product })
    }

    /// `*`: entry by entry for numbers and vectors, and else the matrix product.
    pub(super) fn star(&mut self, left: (Array, Span), right: (Array, Span)) -> Option<Array> {
        if left.0.is_single() || right.0.is_single() || (left.0.sizes.len() < 2 && right.0.sizes.len() < 2) {
            return self.entrywise(&[left, right], &mut |this, factors| Some(this.times(&factors)));
        }
        let is_outer = right.0.grid()[0] == 1;
        self.ensure(left.0.sizes.len() == 2 || is_outer, left.1, || {
            "a vector before a matrix must be a row; write `x.T*P`, or `x @ P`".into()
        })?;
        self.matrix_product(&Array { sizes: left.0.grid().into(), ..left.0 }, &right.0, right.1)
    }

    fn line_of(&mut self, (array, span): &(Array, Span), length: usize, function: &str) -> Option<()> {
        self.ensure(array.is_line() && array.entries.len() == length, *span, || {
            format!("this is {}, but `{function}` needs a vector of {length} here", array.described())
        })
    }

    pub(super) fn dot(&mut self, left: &(Array, Span), right: &(Array, Span)) -> Option<Array> {
        if !(left.0.is_line() && right.0.is_line()) {
            return self.matrix_product(&left.0, &right.0, right.1);
        }
        self.line_of(right, left.0.entries.len(), "dot")?;
        let [row, column] = [left, right].map(|(side, _)| Array::vector(side.entries.clone()));
        self.matrix_product(&row, &column, right.1)
    }

    /// In the plane it is a number.
    pub(super) fn cross(&mut self, left: &(Array, Span), right: &(Array, Span)) -> Option<Array> {
        let length = if left.0.entries.len() == 2 { 2 } else { 3 };
        self.line_of(left, length, "cross").and_then(|()| self.line_of(right, length, "cross"))?;
        let mut part = |[i, j]: [usize; 2]| {
            let [first, second] =
                [[i, j], [j, i]].map(|[i, j]| self.times(&[left.0.entries[i].clone(), right.0.entries[j].clone()]));
            self.difference(&first, &second)
        };
        Some(if length == 2 { part([0, 1]).into() } else { Array::vector([[1, 2], [2, 0], [0, 1]].map(part).into()) })
    }

    /// The matrix with a vector on its diagonal, or the diagonal of a matrix.
    pub(super) fn diagonal(&mut self, (array, span): &(Array, Span)) -> Option<Array> {
        let ([rows, columns], size) = (array.grid(), array.entries.len());
        if !array.is_line() {
            return Some(Array::vector(
                (0..rows.min(columns)).map(|at| array.entries[at * columns + at].clone()).collect(),
            ));
        }
        self.afford_entries(size * size, *span)?;
        Some(Array::matrix(size, size, |row, column| {
            if row == column { array.entries[row].clone() } else { Term::from(Expr::ZERO, 0, []) }
        }))
    }

    /// The minors, and the bits of all rows.
    fn minors<'m>(&mut self, (matrix, span): &'m (Array, Span)) -> Option<(Minors<'m>, u32)> {
        let [rows, columns] = matrix.grid();
        self.ensure(rows == columns, *span, || {
            format!("this is {}, but it must be a square matrix", matrix.described())
        })?;
        self.ensure(rows <= limits::INVERTED, *span, || {
            format!("this has more than the limit of {} rows for a determinant or an inverse", limits::INVERTED)
        })?;
        Some((Minors { matrix, known: BTreeMap::new() }, (1 << rows) - 1))
    }

    pub(super) fn determinant(&mut self, matrix: &(Array, Span)) -> Option<Term> {
        let (mut minors, whole) = self.minors(matrix)?;
        Some(of_all(minors.of(self, [whole; 2]), &matrix.0))
    }

    /// The inverse, times `right` if that is given. The determinant divides last, which keeps enclosures narrow.
    pub(super) fn solved(&mut self, matrix: &(Array, Span), right: Option<&(Array, Span)>) -> Option<Array> {
        let ((mut minors, whole), size) = (self.minors(matrix)?, matrix.0.grid()[0]);
        let determinant = of_all(minors.of(self, [whole; 2]), &matrix.0);
        let is_singular = self.graph.zeroness(determinant.expr) == Zeroness::Zero;
        self.ensure(!is_singular, matrix.1, || "this matrix has no inverse: its determinant is identically 0".into())?;
        let adjugate = Array::matrix(size, size, |row, column| {
            let minor = minors.of(self, [whole & !(1 << column), whole & !(1 << row)]);
            Term { expr: if (row + column) % 2 == 0 { minor } else { self.graph.negate(minor) }, ..determinant.clone() }
        });
        let top = right.map_or(Some(adjugate.clone()), |(right, span)| self.matrix_product(&adjugate, right, *span))?;
        let inverse = self.reciprocal(determinant, matrix.1)?;
        let entries = top.entries.into_iter().map(|entry| self.times(&[entry, inverse.clone()])).collect();
        Some(Array { entries, ..top })
    }
}
