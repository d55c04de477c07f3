//! Readers of constants: numbers, counts and ranges.

use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

use super::arrays::described;
use super::checker::{Checker, all};
use super::terms::{Context, Entry};
use super::{Number, Range};
use crate::syntax::ast::{Item, Tree};

/// The ends of a range. A side with none has no limit.
pub(super) type Ends = [Option<Number>; 2];

impl<'a> Checker<'a> {
    pub(super) fn number(&mut self, entry: Entry) -> Option<Number> {
        self.constant(entry.term.expr, entry.span)
    }

    pub(super) fn positive(&mut self, entry: Entry, what: &str) -> Option<Number> {
        let (span, number) = (entry.span, self.number(entry)?);
        self.ensure(number.lo.is_positive(), span, || {
            format!("{what} must be positive, but it is {}", number.nearest)
        })?;
        let name = self.precision.name();
        self.ensure(self.precision.is_normal(number.nearest), span, || {
            format!("{what} is too small for {name}; change the units")
        })?;
        Some(number)
    }

    /// The value of a key that takes one positive constant.
    pub(super) fn positive_setting(&mut self, item: &'a Item, what: &str) -> Option<Number> {
        self.setting(item, what).and_then(|entry| self.positive(entry, what))
    }

    /// An upper bound of a number that may not be negative.
    pub(super) fn non_negative(&mut self, entry: Entry, what: &str) -> Option<BigRational> {
        let (span, number) = (entry.span, self.number(entry)?);
        self.ensure(!number.hi.is_negative(), span, || {
            format!("{what} cannot be negative, but it is {}", number.nearest)
        })?;
        Some(number.hi)
    }

    pub(super) fn count(&mut self, tree: &'a Tree, what: &str, most: usize) -> Option<usize> {
        let number = self.entry(tree, Context::Constant(what)).and_then(|entry| self.number(entry))?;
        let count = (number.lo == number.hi && number.lo.is_integer()).then(|| number.lo.to_usize()).flatten();
        count
            .filter(|count| (1..=most).contains(count))
            .or_else(|| self.fail(tree.span, format!("{what} must be a whole number from 1 to {most}")))
    }

    /// One end of the range of each of the names that `sizes` counts.
    fn end(&mut self, tree: Option<&'a Tree>, is_upper: bool, sizes: &[usize]) -> Option<Vec<Option<Number>>> {
        let count: usize = sizes.iter().product();
        let Some(tree) = tree.filter(|tree| self.infinity(tree) != Some(is_upper)) else {
            return Some(vec![None; count]);
        };
        let ends = self.array(tree, Context::Constant("a range"), 0)?;
        // The rows of a matrix may share one vector of ends.
        let given = ends.entries.len();
        self.ensure(given == 1 || given == count || sizes.last() == Some(&given), tree.span, || {
            format!("this is {}, but it bounds {}", ends.described(), described(sizes))
        })?;
        all((0..count).map(|place| self.constant(ends.entries[place % given].expr, tree.span).map(Some)))
    }

    /// The ends for each name that an item declares.
    pub(super) fn ranges(&mut self, item: &'a Item, sizes: &[usize]) -> Option<Vec<Ends>> {
        let (lower, upper) = (self.end(item.lo.as_ref(), false, sizes), self.end(item.hi.as_ref(), true, sizes));
        let ranges: Vec<Ends> = lower?.into_iter().zip(upper?).map(<[_; 2]>::from).collect();
        let is_empty = |ends: &Ends| matches!(ends, [Some(lo), Some(hi)] if lo.lo > hi.hi);
        if let (true, Some((first, last))) = (ranges.iter().any(is_empty), item.lo.as_ref().zip(item.hi.as_ref())) {
            return self.fail(first.span.to(last.span), "this range is empty; put the lower end first");
        }
        Some(ranges)
    }

    /// The range from `lo` to `hi`, which are floats.
    pub(super) fn range_of(&mut self, ends: [f64; 2]) -> Range {
        let [lo, hi] = ends.map(|end| self.float(end));
        Range::new(lo, hi)
    }

    pub(super) fn float(&mut self, value: f64) -> Number {
        let exact = crate::algebra::from_float(value);
        Number { expr: self.graph.number(exact.clone()), lo: exact.clone(), hi: exact, nearest: value }
    }
}
