//! The keys that introduce names.

use super::arrays::subscript;
use super::checker::{Checker, Symbol, all, entries};
use super::numbers::Ends;

use super::{Declared, Family, Range, Signal, Variables};
use crate::algebra::{Kind, Precision};
use crate::limits;
use crate::syntax::ast::{Item, Name, Shape, Tree, Value};

/// A name, its sizes, and the item that holds its range.
type Introduced<'a> = Vec<(Name, Vec<usize>, &'a Item)>;

/// What stands for no limit on an input. The product of two is finite.
fn no_limit(precision: Precision) -> f64 {
    2_f64.powi(if precision == Precision::F32 { 60 } else { 400 })
}

fn count(introduced: &Introduced) -> usize {
    introduced.iter().map(|(_, sizes, _)| sizes.iter().product::<usize>()).sum()
}

impl<'a> Checker<'a> {
    /// Declares every name first, so that ranges and constants may use any. Constants lead, since sizes may use them.
    pub(super) fn declarations(&mut self) -> Option<()> {
        let constants = self.optional("constants", Self::introduce_constants);
        let states = self.required("state", "[p, v]").and_then(|item| self.introduce(item, Kind::State, None));
        let inputs = self.required("input", "[u in -1..=1]").and_then(|item| self.introduce(item, Kind::INPUT, None));
        let disturbances = self.optional("disturbance", |this, item| this.introduce(item, Kind::DISTURBANCE, None));
        let parameters = self.optional("parameters", Self::introduce_parameters);
        let latch = self.optional("latch", Self::introduce_latch);
        let misspelt =
            ["constants", "latch", "parameters", "disturbance"].iter().any(|key| self.misspelt.contains(key));
        self.names_complete = states.is_some()
            && inputs.is_some()
            && disturbances.is_some()
            && parameters.is_some()
            && constants.is_some()
            && latch.is_some()
            && !misspelt;
        (self.states, self.inputs) = (states.as_ref().map(count), inputs.as_ref().map(count));
        for name in constants.flatten().unwrap_or_default() {
            self.resolve_constant(&name.text, name.span, 0);
        }

        let states = states.and_then(|states| self.with_ranges(states));
        let inputs = inputs.and_then(|inputs| self.signals(inputs, true));
        let disturbances = disturbances.and_then(|found| self.signals(found.unwrap_or_default(), false));
        let (parameters, families) = parameters?.unwrap_or_default();
        let parameters = self.with_ranges(parameters);
        let families = all(families.into_iter().map(|(item, fields)| self.family(item, fields)));
        self.variables = Variables {
            states: states?,
            inputs: inputs?,
            disturbances: disturbances?,
            parameters: parameters?,
            families: families?,
            clock: None,
            previous: Vec::new(),
            held: 0,
        };
        Some(())
    }

    pub(super) fn declare(&mut self, name: &Name, symbol: Symbol<'a>) -> Option<()> {
        let text = &name.text;
        let reserved = ["pi", "π", "in", "with", "_"].contains(&text.as_str());
        self.ensure(!reserved, name.span, || format!("`{text}` has a meaning of its own; choose another name"))?;
        self.ensure(!text.contains('['), name.span, || "name a whole vector, as in `a = [1, 2]`".into())?;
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

    /// `p`, `p[3]`, `p[20, 2]` or `p[20][2]`.
    fn sized_name(&mut self, tree: &'a Tree) -> Option<(Name, Vec<usize>)> {
        match &tree.shape {
            Shape::Name(text) => Some((Name { text: text.clone(), span: tree.span }, Vec::new())),
            Shape::Index(base, more) => {
                let (name, mut sizes) = self.sized_name(base)?;
                sizes.extend(all(more.iter().map(|size| self.count(size, "a size", limits::VARIABLES)))?);
                self.ensure(sizes.len() <= 2, tree.span, || "a name may be a vector or a matrix, but no more".into())?;
                Some((name, sizes))
            }
            _ => self.fail(tree.span, "expected a name, with or without `in lo..=hi`"),
        }
    }

    fn introduce_each(&mut self, entries: Vec<&'a Item>, kind: Kind, family: Option<usize>) -> Option<Introduced<'a>> {
        let mut index = 0;
        all(entries.into_iter().map_while(|entry| {
            (index <= limits::VARIABLES).then(|| {
                self.only(entry, "<")?;
                let Value::Tree(tree) = &entry.value else {
                    return self.fail(entry.value.span(), "expected a name, with or without `in lo..=hi`");
                };
                let ((name, sizes), first) = (self.sized_name(tree)?, kind.at(index));
                index += sizes.iter().product::<usize>();
                self.ensure(index <= limits::VARIABLES, entry.span, || {
                    format!("this list is longer than the limit of {} names", limits::VARIABLES)
                })?;
                self.declare(&name, Symbol::Variables { first, sizes: sizes.clone(), family })?;
                Some((name, sizes, entry))
            })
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
            self.declare(name, Symbol::Unresolved(&entry.value))?;
            Some(name.clone())
        }))
    }

    /// Reads each single variable, from its name and the ends of its range.
    fn flattened<T>(
        &mut self,
        names: Introduced<'a>,
        read: &dyn Fn(&mut Self, Name, Ends, &Item) -> Option<T>,
    ) -> Option<Vec<T>> {
        let each = names.into_iter().map(|(name, sizes, item)| {
            let ranges = self.ranges(item, &sizes)?.into_iter().enumerate();
            ranges
                .map(|(place, ends)| {
                    read(self, Name { text: name.text.clone() + &subscript(&sizes, place), ..name }, ends, item)
                })
                .collect::<Option<Vec<T>>>()
        });
        all(each).map(|each| each.into_iter().flatten().collect())
    }

    fn with_ranges(&mut self, names: Introduced<'a>) -> Option<Vec<Declared>> {
        self.flattened(names, &|this, name, ends, item| match ends {
            [Some(lo), Some(hi)] => Some(Declared::new(name.text, name.span, Some(Range::new(lo, hi)))),
            _ if item.lo.is_some() == item.hi.is_some() => Some(Declared::new(name.text, name.span, None)),
            _ => this.fail(item.span, "a range needs both ends; write `name in lo..=hi`"),
        })
    }

    fn signals(&mut self, names: Introduced<'a>, may_be_unbounded: bool) -> Option<Vec<Signal>> {
        self.flattened(names, &|this, Name { text, span }, [lo, hi], _| {
            let (is_unbounded, most) = ([lo.is_none(), hi.is_none()], no_limit(this.precision));
            this.ensure(may_be_unbounded || is_unbounded == [false; 2], span, || {
                format!("the disturbance `{text}` needs bounds; write `{text} in lo..=hi`")
            })?;
            let range = Range::new(lo.unwrap_or_else(|| this.float(-most)), hi.unwrap_or_else(|| this.float(most)));
            Some(Signal { name: text, span, range, is_unbounded })
        })
    }

    fn family(&mut self, item: &'a Item, fields: Introduced<'a>) -> Option<Family> {
        let Value::List { capacity: Some(capacity), .. } = &item.value else { return None };
        let capacity = self.count(capacity, "a family's size", limits::BARRIERS);
        Some(Family { name: item.name.as_ref()?.text.clone(), fields: self.with_ranges(fields)?, capacity: capacity? })
    }
}
