//! The keys that introduce names.

use super::checker::{Checker, all, entries};
use super::terms::Symbol;
use super::{Declared, Family, Signal, Variables};
use crate::algebra::Kind;
use crate::limits;
use crate::syntax::ast::{Item, Name, Value};

/// A name, and the item that holds its range.
type Introduced<'a> = Vec<(Name, &'a Item)>;

impl<'a> Checker<'a> {
    /// Declares every name first, so that ranges and constants may use any.
    pub(super) fn declarations(&mut self) -> Option<()> {
        let states = self.required("state", "[p, v]").and_then(|item| self.introduce(item, Kind::State, None));
        let inputs = self.required("input", "[u in -1..=1]").and_then(|item| self.introduce(item, Kind::INPUT, None));
        let disturbances = self.optional("disturbance", |this, item| this.introduce(item, Kind::DISTURBANCE, None));
        let parameters = self.optional("parameters", Self::introduce_parameters);
        let constants = self.optional("constants", Self::introduce_constants);
        let misspelt = ["constants", "parameters", "disturbance"].iter().any(|key| self.misspelt.contains(key));
        self.names_complete = states.is_some()
            && inputs.is_some()
            && disturbances.is_some()
            && parameters.is_some()
            && constants.is_some()
            && !misspelt;
        (self.states, self.inputs) = (states.as_ref().map(Vec::len), inputs.as_ref().map(Vec::len));

        for name in constants.flatten().unwrap_or_default() {
            self.resolve_constant(&name.text, name.span, 0);
        }
        let states = states.and_then(|states| self.with_ranges(states));
        let inputs = inputs.and_then(|inputs| self.signals(inputs, "input"));
        let disturbances = disturbances.and_then(|found| self.signals(found.unwrap_or_default(), "disturbance"));
        let (parameters, families) = parameters?.unwrap_or_default();
        let parameters = self.with_ranges(parameters);
        let families = all(families.into_iter().map(|(item, fields)| self.family(item, fields)));
        self.variables = Variables {
            states: states?,
            inputs: inputs?,
            disturbances: disturbances?,
            parameters: parameters?,
            families: families?,
        };
        Some(())
    }

    fn declare(&mut self, name: &Name, symbol: Symbol<'a>) -> Option<()> {
        let text = &name.text;
        let reserved = ["pi", "π", "in", "with", "_"].contains(&text.as_str());
        self.ensure(!reserved, name.span, || format!("`{text}` has a meaning of its own; choose another name"))?;
        self.ensure(!self.symbols.contains_key(text), name.span, || format!("`{text}` is declared twice; rename one"))?;
        self.symbols.insert(text.clone(), symbol);
        Some(())
    }

    fn introduce(&mut self, item: &'a Item, kind: Kind, family: Option<usize>) -> Option<Introduced<'a>> {
        let entries = if family.is_some() { entries(item) } else { self.list(item, "<")? };
        let may_be_empty = kind == Kind::DISTURBANCE;
        self.ensure(may_be_empty || !entries.is_empty(), item.value.span(), || {
            "this list needs at least one name".into()
        })?;
        self.introduce_each(entries, kind, family)
    }

    fn introduce_each(&mut self, entries: Vec<&'a Item>, kind: Kind, family: Option<usize>) -> Option<Introduced<'a>> {
        if let Some(extra) = entries.get(limits::VARIABLES) {
            return self.fail(extra.span, format!("this list is longer than the limit of {} names", limits::VARIABLES));
        }
        all(entries.into_iter().enumerate().map(|(index, entry)| {
            self.only(entry, "<")?;
            let name = self.word(&entry.value, "a name, with or without `in lo..=hi`")?;
            self.declare(&name, Symbol::Variable(kind.at(index), family))?;
            Some((name, entry))
        }))
    }

    /// The single parameters, and each family with its fields.
    fn introduce_parameters(&mut self, item: &'a Item) -> Option<(Introduced<'a>, Vec<(&'a Item, Introduced<'a>)>)> {
        let entries = self.list(item, "=<;")?;
        let (families, singles): (Vec<_>, Vec<_>) =
            entries.into_iter().partition(|entry| entry.name.is_some() && !std::ptr::eq(*entry, item));
        let singles = self.introduce_each(singles, Kind::Parameter, None);
        let families = all(families.into_iter().enumerate().map(|(index, entry)| {
            let is_family = matches!(entry.value, Value::List { capacity: Some(_), .. });
            self.ensure(is_family, entry.span, || {
                "a parameter gets its value at each call; write its name alone, or a family as `rocks = [cx, cy, r; 8]`"
                    .into()
            })?;
            self.declare(entry.name.as_ref()?, Symbol::Family)?;
            Some((entry, self.introduce(entry, Kind::Field, Some(index))?))
        }));
        singles.zip(families)
    }

    fn introduce_constants(&mut self, item: &'a Item) -> Option<Vec<Name>> {
        let entries = self.list(item, "=")?;
        all(entries.into_iter().map(|entry| {
            let Some(name) = entry.name.as_ref().filter(|_| !std::ptr::eq(entry, item)) else {
                return self
                    .fail(entry.value.span(), "a constant needs a name and a value, as in `constants = [k = 50]`");
            };
            let tree = self.tree(&entry.value)?;
            self.declare(name, Symbol::Unresolved(tree))?;
            Some(name.clone())
        }))
    }

    fn with_ranges(&mut self, names: Introduced<'a>) -> Option<Vec<Declared>> {
        all(names
            .into_iter()
            .map(|(name, item)| Some(Declared { range: self.range(item)?, name: name.text, span: name.span })))
    }

    fn signals(&mut self, names: Introduced<'a>, what: &str) -> Option<Vec<Signal>> {
        all(names.into_iter().map(|(Name { text, span }, item)| match self.range(item)? {
            Some(range) => Some(Signal { name: text, span, range }),
            None => self.fail(span, format!("the {what} `{text}` needs bounds; write `{text} in lo..=hi`")),
        }))
    }

    fn family(&mut self, item: &'a Item, fields: Introduced<'a>) -> Option<Family> {
        let Value::List { capacity: Some(capacity), .. } = &item.value else { return None };
        let capacity = self.count(capacity, "a family's size", limits::BARRIERS);
        Some(Family { name: item.name.as_ref()?.text.clone(), fields: self.with_ranges(fields)?, capacity: capacity? })
    }
}
