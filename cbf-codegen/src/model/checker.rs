//! What checking carries along, and the readers that every key shares.
//!
//! A reader that returns `None` has reported a mistake, or met the result of one.

use std::collections::BTreeMap;

use super::Difference;
use super::arrays::Array;
use super::terms::{Context, Entry, Term};
use super::{Declared, Number, Variables};
use crate::algebra::{Expr, Graph, Precision, Variable, from_float};
use crate::error::{Mistake, Span};
use crate::syntax::ast::{Item, Name, Shape, Tree, Value};

pub(super) struct Checker<'a> {
    pub(super) graph: Graph,
    pub(super) mistakes: Vec<Mistake>,
    pub(super) keys: BTreeMap<&'static str, &'a Item>,
    /// Keys that were probably meant by one that is misspelt.
    pub(super) misspelt: Vec<&'static str>,
    pub(super) symbols: BTreeMap<String, Symbol<'a>>,
    /// Whether every name was declared, so that an unknown one is a mistake of its own.
    pub(super) names_complete: bool,
    pub(super) variables: Variables,
    pub(super) precision: Precision,
    /// How many states and inputs there are, if that much could be read.
    pub(super) states: Option<usize>,
    pub(super) inputs: Option<usize>,
    /// The counters of the loops that are open, the innermost last.
    pub(super) bindings: Vec<(&'a str, Array)>,
    /// How much of the limit on operations is spent.
    pub(super) operations: usize,
    /// The logarithms that stand for the bases of powers.
    pub(super) power_logarithms: Vec<Expr>,
    /// The named formulas that a comprehension repeats.
    pub(super) repeated: Vec<Span>,
    pub(super) differences: Vec<Difference>,
    /// The values of `latch` that have been read.
    pub(super) latched: Vec<(Declared, Term)>,
    /// Whether the model may have some parts of a manoeuvre without the others, which are yet to be found.
    pub(super) is_specification: bool,
}

/// What a name stands for.
#[derive(Clone)]
pub(super) enum Symbol<'a> {
    /// One variable, or a vector or a matrix of consecutive ones. Fields have a family.
    Variables {
        first: Variable,
        sizes: Vec<usize>,
        family: Option<usize>,
    },
    Family,
    Unresolved(&'a Value),
    /// A value of `latch` that has not been read yet.
    Latched(&'a Value),
    Resolving,
    /// `None` if its definition has a mistake.
    Constant(Option<Array>),
}

/// Collects results after all have been worked out, so that each reports its own mistakes.
pub(super) fn all<T>(results: impl IntoIterator<Item = Option<T>>) -> Option<Vec<T>> {
    results.into_iter().collect::<Vec<_>>().into_iter().collect()
}

/// A list's entries, or a lone value as a list of one.
pub fn entries(item: &Item) -> Vec<&Item> {
    match &item.value {
        Value::List { items, .. } => items.iter().collect(),
        Value::Tree(_) => vec![item],
    }
}

impl<'a> Checker<'a> {
    pub(super) fn new(entries: &'a [Item]) -> Self {
        let mut checker = Self {
            graph: Graph::default(),
            mistakes: Vec::new(),
            keys: BTreeMap::new(),
            misspelt: Vec::new(),
            symbols: BTreeMap::new(),
            names_complete: true,
            variables: Variables::default(),
            precision: Precision::F64,
            states: None,
            inputs: None,
            bindings: Vec::new(),
            operations: 0,
            power_logarithms: Vec::new(),
            repeated: Vec::new(),
            differences: Vec::new(),
            latched: Vec::new(),
            is_specification: false,
        };
        entries.iter().for_each(|entry| checker.register_key(entry));
        checker
    }

    pub(super) fn fail<T>(&mut self, span: Span, message: impl Into<String>) -> Option<T> {
        let mistake = Mistake::new(span, message);
        if !self.mistakes.contains(&mistake) {
            self.mistakes.push(mistake);
        }
        None
    }

    /// Fails unless `holds`.
    pub(super) fn ensure(&mut self, holds: bool, span: Span, message: impl FnOnce() -> String) -> Option<()> {
        if holds { Some(()) } else { self.fail(span, message()) }
    }

    /// Refuses the parts of an item that `allowed` does not list: `=` a name, `<` bounds,
    /// `w` an option, `;` a capacity and `f` a comprehension.
    pub(super) fn only(&mut self, item: &Item, allowed: &str) -> Option<()> {
        let is_key = self.keys.values().any(|key| std::ptr::eq(*key, item));
        let capacity = if let Value::List { capacity, .. } = &item.value { capacity.as_ref() } else { None };
        let bounds_apply = allowed.contains('<') && (matches!(item.value, Value::Tree(_)) || allowed.contains('f'));
        let parts = [
            (
                (!item.clauses.is_empty()).then_some(item.span),
                allowed.contains('f'),
                "no comprehension belongs here; for many names declare a vector, as in `p[3]`",
            ),
            (
                item.name.as_ref().map(|name| name.span),
                is_key || allowed.contains('='),
                "an entry here takes no name; is a `]` missing before it?",
            ),
            (
                item.lo.as_ref().or(item.hi.as_ref()).map(|bound| bound.span),
                bounds_apply,
                "no range or bound belongs here; remove it",
            ),
            (
                item.option.as_ref().map(|option| option.span),
                allowed.contains('w'),
                "only a single barrier takes `with`; remove it",
            ),
            (
                capacity.map(|tree| tree.span),
                allowed.contains(';'),
                "only a family in `parameters` takes `; count`; write every entry",
            ),
        ];
        match parts.into_iter().find_map(|(span, allowed, message)| span.filter(|_| !allowed).zip(Some(message))) {
            Some((span, message)) => self.fail(span, message),
            None => Some(()),
        }
    }

    /// The entries of a key or of a row, which may each have the parts in `allowed`.
    pub(super) fn list(&mut self, item: &'a Item, allowed: &str) -> Option<Vec<&'a Item>> {
        let is_list = matches!(item.value, Value::List { .. });
        if is_list {
            self.only(item, "=f")?;
        }
        let allowed = if is_list { allowed } else { &format!("={allowed}") };
        all(entries(item).into_iter().map(|entry| self.only(entry, allowed).map(|()| entry)))
    }

    fn tree(&mut self, value: &'a Value) -> Option<&'a Tree> {
        match value {
            Value::Tree(tree) => Some(tree),
            // A column vector has a list for each entry.
            Value::List { items, capacity: None, .. } if items.len() == 1 => {
                self.only(&items[0], "")?;
                self.tree(&items[0].value)
            }
            Value::List { span, .. } => self.fail(*span, "expected one expression here, not a list"),
        }
    }

    /// The value of a key that takes one expression.
    pub(super) fn single(&mut self, item: &'a Item) -> Option<&'a Tree> {
        self.only(item, "=")?;
        self.tree(&item.value)
    }

    /// The value of a key that takes one constant.
    pub(super) fn setting(&mut self, item: &'a Item, what: &str) -> Option<Entry> {
        self.single(item).and_then(|tree| self.entry(tree, Context::Constant(what)))
    }

    pub(super) fn word(&mut self, value: &Value, expected: &str) -> Option<Name> {
        match value {
            Value::Tree(Tree { shape: Shape::Name(text), span }) => Some(Name { text: text.clone(), span: *span }),
            _ => self.fail(value.span(), format!("expected {expected}")),
        }
    }

    pub(super) fn constant(&mut self, expr: Expr, span: Span) -> Option<Number> {
        let enclosure = self.graph.enclose(expr);
        let name = self.precision.name();
        self.ensure(self.precision.narrow(enclosure.magnitude()).is_finite(), span, || {
            format!("this number is too large for {name}; change the units")
        })?;
        Some(if expr.is_rational() {
            let exact = self.graph.scale(expr).clone();
            Number { expr, lo: exact.clone(), hi: exact, nearest: self.graph.nearest_scale(expr) }
        } else {
            Number {
                expr,
                lo: from_float(enclosure.lo()),
                hi: from_float(enclosure.hi()),
                nearest: enclosure.midpoint(),
            }
        })
    }
}
