//! Numbers, vectors and matrices as values.

use super::checker::{Checker, all};
use super::terms::Term;
use crate::error::Span;
use crate::limits;

/// Its entries, row by row.
#[derive(Clone)]
pub(super) struct Array<T = Term> {
    /// Empty for a number, a length for a vector, and rows and columns for a matrix.
    pub(super) sizes: Vec<usize>,
    pub(super) entries: Vec<T>,
}

impl<T> From<T> for Array<T> {
    fn from(only: T) -> Self {
        Self { sizes: Vec::new(), entries: vec![only] }
    }
}

/// What has these sizes, in words.
pub(super) fn described(sizes: &[usize]) -> String {
    match sizes {
        [] => "a number".into(),
        [length] => format!("a vector of {length}"),
        [rows, columns, ..] => format!("a {rows}×{columns} matrix"),
    }
}

/// `[1][2]`, for the entry at `place`.
pub(super) fn subscript(sizes: &[usize], place: usize) -> String {
    match sizes {
        [] => String::new(),
        [_] => format!("[{place}]"),
        [_, columns, ..] => format!("[{}][{}]", place / columns, place % columns),
    }
}

impl<T: Clone> Array<T> {
    pub(super) fn vector(entries: Vec<T>) -> Self {
        Self { sizes: vec![entries.len()], entries }
    }

    pub(super) fn matrix(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> T) -> Self {
        Self {
            sizes: vec![rows, columns],
            entries: (0..rows * columns).map(|at| entry(at / columns, at % columns)).collect(),
        }
    }

    pub(super) fn described(&self) -> String {
        described(&self.sizes)
    }

    /// Whether it has one entry, and so can stand for a number.
    pub(super) fn is_single(&self) -> bool {
        self.entries.len() == 1
    }

    /// Whether it is a number, a vector, one row or one column.
    pub(super) fn is_line(&self) -> bool {
        self.sizes.len() < 2 || self.sizes.contains(&1)
    }

    /// Its rows and columns, where a vector is a column.
    pub(super) fn grid(&self) -> [usize; 2] {
        [0, 1].map(|axis| self.sizes.get(axis).copied().unwrap_or(1))
    }

    /// The rows of a matrix, or the entries of a vector.
    pub(super) fn rows(&self) -> Vec<Self> {
        let (sizes, [rows, columns]) = (self.sizes.get(1..).unwrap_or_default(), self.grid());
        (0..rows)
            .map(|row| Self { sizes: sizes.into(), entries: self.entries[row * columns..][..columns].into() })
            .collect()
    }

    pub(super) fn transposed(&self) -> Self {
        let [rows, columns] = self.grid();
        Self::matrix(columns, rows, |column, row| self.entries[row * columns + column].clone())
    }

    /// Its entry at `place`, or its only one.
    pub(super) fn spread_at(&self, place: usize) -> &T {
        &self.entries[if self.is_single() { 0 } else { place }]
    }
}

impl Array {
    /// Whether their entries are the same as they stand.
    pub(super) fn is_same(&self, other: &Self) -> bool {
        self.entries.iter().map(|term| term.expr).eq(other.entries.iter().map(|term| term.expr))
    }
}

impl Checker<'_> {
    /// Counts operations against the limit.
    pub(super) fn afford(&mut self, operations: usize, span: Span) -> Option<()> {
        let was_spent = self.operations > limits::OPERATIONS;
        self.operations = self.operations.saturating_add(operations);
        self.ensure(was_spent || self.operations <= limits::OPERATIONS, span, || {
            format!("written out, the model has more than the limit of {} operations; split it", limits::OPERATIONS)
        })?;
        (!was_spent).then_some(())
    }

    /// Makes room for so many entries.
    pub(super) fn afford_entries(&mut self, count: usize, span: Span) -> Option<()> {
        self.ensure(count <= limits::ENTRIES, span, || {
            format!("this has more than the limit of {} entries", limits::ENTRIES)
        })?;
        self.afford(count, span)
    }

    /// The sizes of what is done entry by entry to `operands`. A number goes with every entry.
    pub(super) fn common_sizes(&mut self, operands: &[(Vec<usize>, Span)]) -> Option<Vec<usize>> {
        let grid = |sizes: &[usize]| [0, 1].map(|axis| sizes.get(axis).copied().unwrap_or(1));
        let mut wide = operands.iter().filter(|(sizes, _)| grid(sizes) != [1, 1]);
        let Some((first, _)) = wide.next() else { return Some(Vec::new()) };
        match wide.find(|(sizes, _)| grid(sizes) != grid(first)) {
            Some((other, span)) => self.fail(
                *span,
                format!("this is {}, but it goes entry by entry with {}", described(other), described(first)),
            ),
            None => Some(first.clone()),
        }
    }

    pub(super) fn entrywise<T>(
        &mut self,
        operands: &[(Array, Span)],
        mut operation: impl FnMut(&mut Self, Vec<Term>) -> Option<T>,
    ) -> Option<Array<T>> {
        let sizes =
            self.common_sizes(&operands.iter().map(|(own, span)| (own.sizes.clone(), *span)).collect::<Vec<_>>())?;
        let count: usize = sizes.iter().product();
        self.afford(count * operands.len(), operands.first()?.1)?;
        let at = |place: usize| operation(self, operands.iter().map(|(own, _)| own.spread_at(place).clone()).collect());
        Some(Array { entries: all((0..count).map(at))?, sizes })
    }

    /// The entries of a list as one value. Vectors of one length are the rows of a matrix, and any others are spread.
    pub(super) fn stacked(&mut self, parts: Vec<(Array, Span)>, span: Span) -> Option<Array> {
        self.afford_entries(parts.iter().map(|(part, _)| part.entries.len()).sum(), span)?;
        let are_rows = !parts.is_empty() && parts.iter().all(|(part, _)| !part.sizes.is_empty());
        let columns = parts.first().map_or(0, |(first, _)| first.entries.len());
        for (part, span) in &parts {
            self.ensure(part.is_line(), *span, || {
                format!("this is {}, but a list holds numbers or rows", part.described())
            })?;
            self.ensure(!are_rows || part.entries.len() == columns, *span, || {
                format!(
                    "this row has {} entries, but the first has {columns}; to join vectors write `concatenate(a, b)`",
                    part.entries.len()
                )
            })?;
        }
        let (rows, entries) = (parts.len(), parts.into_iter().flat_map(|(part, _)| part.entries).collect());
        Some(if are_rows && columns > 0 {
            Array { sizes: vec![rows, columns], entries }
        } else {
            Array::vector(entries)
        })
    }
}
