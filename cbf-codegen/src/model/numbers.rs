//! Readers of constants: numbers, counts and ranges.

use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

use super::checker::Checker;
use super::terms::Context;
use super::{Number, Range};
use crate::syntax::ast::{Item, Tree};

impl<'a> Checker<'a> {
    pub(super) fn number(&mut self, tree: &'a Tree, what: &str) -> Option<Number> {
        let expr = self.formula(tree, Context::Constant(what))?.expr;
        self.constant(expr, tree.span)
    }

    pub(super) fn positive(&mut self, tree: &'a Tree, what: &str) -> Option<Number> {
        let number = self.number(tree, what)?;
        self.ensure(number.lo.is_positive(), tree.span, || {
            format!("{what} must be positive, but it is {}", number.nearest)
        })?;
        let name = self.precision.name();
        self.ensure(self.precision.is_normal(number.nearest), tree.span, || {
            format!("{what} is too small for {name}; change the units")
        })?;
        Some(number)
    }

    /// An upper bound of a number that may not be negative.
    pub(super) fn non_negative(&mut self, tree: &'a Tree, what: &str) -> Option<BigRational> {
        let number = self.number(tree, what)?;
        self.ensure(!number.hi.is_negative(), tree.span, || {
            format!("{what} cannot be negative, but it is {}", number.nearest)
        })?;
        Some(number.hi)
    }

    pub(super) fn count(&mut self, tree: &'a Tree, what: &str, most: usize) -> Option<usize> {
        let number = self.number(tree, what)?;
        let count = (number.lo == number.hi && number.lo.is_integer()).then(|| number.lo.to_usize()).flatten();
        count
            .filter(|count| (1..=most).contains(count))
            .or_else(|| self.fail(tree.span, format!("{what} must be a whole number from 1 to {most}")))
    }

    /// An item's range, if it has one.
    pub(super) fn range(&mut self, item: &'a Item) -> Option<Option<Range>> {
        match (&item.lo, &item.hi) {
            (None, None) => Some(None),
            (Some(first), Some(last)) => {
                let (lo, hi) = (self.number(first, "a range"), self.number(last, "a range"));
                let (lo, hi) = (lo?, hi?);
                self.ensure(lo.lo <= hi.hi, first.span.to(last.span), || {
                    "this range is empty; put the lower end first".into()
                })?;
                Some(Some(Range::new(lo, hi)))
            }
            _ => self.fail(item.span, "a range needs both ends; write `name in lo..=hi`"),
        }
    }
}
