//! Operations that go entry by entry, and the limits on their size.

use super::arrays::{Array, described};
use super::checker::{Checker, all};
use super::terms::Term;
use crate::error::Span;
use crate::limits;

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
        operation: &mut dyn FnMut(&mut Self, Vec<Term>) -> Option<T>,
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
