//! Numbers, vectors and matrices as values.

use super::terms::Term;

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
