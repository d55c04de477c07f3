//! Lists, comprehensions and indices, and the keys whose entries they spread into.

use num_traits::ToPrimitive;

use super::arrays::{Array, subscript};
use super::checker::{Checker, all, entries};
use super::terms::{Context, Entry, Term};
use crate::algebra::Expr;
use crate::error::{Span, counted};
use crate::syntax::ast::{Clause, Item, Shape, Tree, Value};

impl<'a> Checker<'a> {
    pub(super) fn value(&mut self, value: &'a Value, context: Context, depth: usize) -> Option<Array> {
        let (items, span) = match value {
            Value::Tree(tree) => return self.array(tree, context, depth),
            Value::List { items, capacity: None, span } => (items, *span),
            Value::List { capacity: Some(capacity), .. } => {
                return self.fail(capacity.span, "only a family in `parameters` takes `; count`; write every entry");
            }
        };
        let parts = self.each(items, context, depth, &mut |this, item| {
            this.only(item, "f")?;
            Some((this.value(&item.value, context, depth + 1)?, item.value.span()))
        })?;
        self.stacked(parts, span)
    }

    /// Reads each item, once for each turn of its comprehension.
    pub(super) fn each<T>(
        &mut self,
        items: impl IntoIterator<Item = &'a Item>,
        context: Context,
        depth: usize,
        read: &mut dyn FnMut(&mut Self, &'a Item) -> Option<T>,
    ) -> Option<Vec<T>> {
        let mut results = Vec::new();
        let turns = items.into_iter().map(|item| {
            self.repeat(&item.clauses, context, depth, &mut |this| read(this, item).map(|own| results.push(own)))
        });
        all(turns).map(|_| results)
    }

    fn repeat(
        &mut self,
        clauses: &'a [Clause],
        context: Context,
        depth: usize,
        body: &mut dyn FnMut(&mut Self) -> Option<()>,
    ) -> Option<()> {
        match clauses.split_first() {
            None => body(self),
            Some((Clause::If(condition), rest)) => match self.constant_truth(condition, depth)? {
                true => self.repeat(rest, context, depth + 1, body),
                false => Some(()),
            },
            Some((Clause::For(name, over), rest)) => {
                let values = self.array(over, context, depth)?;
                self.ensure(!values.sizes.is_empty(), over.span, || {
                    "a loop goes over a range or a vector, as in `for i in 0..3`".into()
                })?;
                values.rows().into_iter().try_for_each(|value| {
                    self.afford(1, over.span)?;
                    self.bindings.push((&name.text, value));
                    let result = self.repeat(rest, context, depth + 1, body);
                    self.bindings.pop();
                    result
                })
            }
        }
    }

    /// `[2][0]`, from the counters of the loops that are open, if they are all whole numbers.
    pub(super) fn turn(&self) -> Option<String> {
        let counter = |(_, value): &(&str, Array)| Some(format!("[{}]", self.as_whole(value)?));
        self.bindings.iter().map(counter).collect()
    }

    fn as_whole(&self, value: &Array) -> Option<i64> {
        let [Term { expr, .. }] = value.entries[..] else { return None };
        Some(self.graph.scale(expr)).filter(|number| expr.is_rational() && number.is_integer())?.to_i32().map(i64::from)
    }

    pub(super) fn whole(&mut self, value: &Array, span: Span, what: &str) -> Option<i64> {
        self.as_whole(value).or_else(|| self.fail(span, format!("{what} must be a constant whole number")))
    }

    fn whole_at(&mut self, tree: &'a Tree, what: &str, depth: usize) -> Option<i64> {
        self.array(tree, Context::Constant(what), depth).and_then(|value| self.whole(&value, tree.span, what))
    }

    /// The first of a range and the one past its last. What is left out is 0, or `length`.
    pub(super) fn ends(&mut self, range: &'a Tree, length: Option<usize>, depth: usize) -> Option<[i64; 2]> {
        let Shape::Range { first, end, is_inclusive } = &range.shape else { return None };
        let first = first.as_ref().map_or(Some(0), |first| self.whole_at(first, "the start of a range", depth))?;
        let end = match (end, length) {
            (Some(end), _) => self.whole_at(end, "the end of a range", depth)? + i64::from(*is_inclusive),
            (None, Some(length)) => length as i64,
            (None, None) => return self.fail(range.span, "this range needs an end, as in `0..3`"),
        };
        Some([first, end])
    }

    pub(super) fn counting(&mut self, [first, end]: [i64; 2], span: Span) -> Option<Array> {
        self.afford_entries((end - first).max(0) as usize, span)?;
        Some(Array::vector((first..end).map(|count| Term::from(self.graph.ratio(count, 1), 0, [])).collect()))
    }

    pub(super) fn filled(&mut self, value: Expr, sizes: &[(Array, Span)], span: Span) -> Option<Array> {
        let size = |(size, span): &(Array, Span)| {
            let size = self.whole(size, *span, "a size")?;
            usize::try_from(size)
                .ok()
                .filter(|&size| size > 0)
                .or_else(|| self.fail(*span, "a size must be at least 1"))
        };
        let sizes = all(sizes.iter().map(size))?;
        self.afford_entries(sizes.iter().product(), span)?;
        Some(Array { entries: vec![Term::from(value, 0, []); sizes.iter().product()], sizes })
    }

    pub(super) fn indexed(&mut self, base: &Array, indices: &'a [Tree], depth: usize) -> Option<Array> {
        // A list of one was always a number, and a number is still a list of one.
        let own = if base.sizes.is_empty() { &[1][..] } else { &base.sizes };
        if let Some(extra) = indices.get(own.len()) {
            return self.fail(extra.span, format!("this is one index too many for {}", base.described()));
        }
        let (mut sizes, mut places) = (Vec::new(), vec![0]);
        for (axis, &length) in own.iter().enumerate() {
            let (index, is_range) = (indices.get(axis), |index: &Tree| matches!(index.shape, Shape::Range { .. }));
            let [first, end] = match index {
                None => [0, length as i64],
                Some(range) if is_range(range) => self.ends(range, Some(length), depth)?,
                Some(index) => self.whole_at(index, "an index", depth).map(|index| [index, index + 1])?,
            };
            if let Some(index) = index.filter(|_| first < 0 || end > length as i64 || first > end) {
                let wrong = if first < 0 || first > end { first } else { end - 1 };
                let last = length as i64 - 1;
                return self.fail(
                    index.span,
                    format!("there is no index {wrong} in {}; they run from 0 to {last}", base.described()),
                );
            }
            sizes.extend(index.is_none_or(is_range).then_some((end - first) as usize));
            places =
                places.iter().flat_map(|place| (first..end).map(move |own| place * length + own as usize)).collect();
        }
        let entries: Vec<Term> = places.into_iter().map(|place| base.entries[place].clone()).collect();
        Some(if entries.is_empty() { Array::vector(entries) } else { Array { sizes, entries } })
    }

    /// A key or a row with one number for each of `count` things, if that is known. Vectors in it are spread.
    pub(super) fn vector<T>(
        &mut self,
        item: &'a Item,
        (what, count, each): (&str, Option<usize>, &str),
        context: Context,
        read: &mut dyn FnMut(&mut Self, Entry) -> Option<T>,
    ) -> Option<Vec<T>> {
        let (mut found, mut is_counted) = (0, true);
        let allowed = self.list(item, "f").is_some();
        let mut read_one = |this: &mut Self, item: &'a Item| {
            let values = this.value(&item.value, context, 0);
            (found, is_counted) =
                (found + values.as_ref().map_or(0, |own| own.entries.len()), is_counted && values.is_some());
            all(values?.entries.into_iter().map(|term| read(this, Entry { term, span: item.value.span() })))
        };
        let values = match item.value {
            Value::Tree(_) => read_one(self, item).map(|values| vec![values]),
            Value::List { .. } => self.each(entries(item), context, 0, &mut read_one),
        };
        if is_counted && allowed && (values.is_some() || found > 0) {
            self.ensure_count(found, item.value.span(), (what, count, each))?;
        }
        values.filter(|_| allowed).map(|values| values.into_iter().flatten().collect())
    }

    pub(super) fn ensure_count(
        &mut self,
        found: usize,
        span: Span,
        (what, count, each): (&str, Option<usize>, &str),
    ) -> Option<()> {
        let count = count.unwrap_or(found);
        self.ensure(found == count, span, || {
            format!(
                "{what} has {}, but the model has {}; write one for each {each}",
                counted(found, "entry"),
                counted(count, each)
            )
        })
    }

    /// The rows of a list of rows or of a matrix, each as for [`Self::vector`].
    pub(super) fn table(
        &mut self,
        item: &'a Item,
        row: (&str, Option<usize>, &str),
        context: Context,
    ) -> Option<Vec<Vec<Entry>>> {
        let items = self.list(item, "f")?;
        let rows = self.each(items, context, 0, &mut |this, own| {
            let Value::Tree(tree) = &own.value else {
                return this.vector(own, row, context, &mut |_, entry| Some(entry)).map(|row| vec![row]);
            };
            let array = this.array(tree, context, 0)?;
            // With one column, a vector is that column.
            let is_one_row = array.sizes.len() < 2 && row.1 != Some(1);
            let rows = if is_one_row { vec![array] } else { array.rows() };
            let entries = |array: Array| {
                this.ensure_count(array.entries.len(), tree.span, row)?;
                Some(array.entries.into_iter().map(|term| Entry { term, span: tree.span }).collect())
            };
            all(rows.into_iter().map(entries))
        });
        rows.map(|rows| rows.into_iter().flatten().collect())
    }

    /// Each number in a list of named formulas, with its item, and its name if that has one.
    pub(super) fn named_entries(
        &mut self,
        items: Vec<&'a Item>,
        context: Context,
    ) -> Vec<Option<(Option<String>, &'a Item, Entry)>> {
        let mut found = Vec::new();
        for item in items {
            let (start, mut turns) = (found.len(), 0);
            self.repeated.extend((!item.clauses.is_empty()).then(|| item.value.span()));
            let read = self.each([item], context, 0, &mut |this, item| {
                let (Array { sizes, entries }, span) = (this.value(&item.value, context, 0)?, item.value.span());
                let (turn, sizes) =
                    (this.turn().unwrap_or(format!("[{turns}]")), if entries.len() == 1 { Vec::new() } else { sizes });
                for (place, term) in entries.into_iter().enumerate() {
                    let name =
                        item.name.as_ref().map(|name| format!("{}{turn}{}", name.text, subscript(&sizes, place)));
                    found.push(Some((name, item, Entry { term, span })));
                }
                turns += 1;
                Some(())
            });
            if read.is_none() {
                found.truncate(start);
                found.push(None);
            }
        }
        found
    }
}
