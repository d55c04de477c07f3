//! The keys of a backup manoeuvre: `horizon`, `latch`, `backup`, `rest` and `stopped`.
//!
//! Each latched value, and `elapsed`, becomes a parameter after all others, which a run supplies.

use super::arrays::{Array, subscript};
use super::checker::{Checker, Symbol, all, entries};
use super::keys::key_span;
use super::terms::{Context, Term};
use super::{Backup, Declared, EndEntry, Formula, Manoeuvres, Model};
use crate::algebra::{Expr, Kind, Variable};
use crate::error::{Span, nearest};
use crate::limits;
use crate::runtime::affine::manoeuvre::MOST_STATES;
use crate::syntax::ast::{Item, Shape, Tree, Value};

/// Keys that mean nothing with a `horizon`, and what to do about each.
const BARRED: [(&str, &str); 6] = [
    ("inner_gamma", "only `gamma` softens the approach, so remove it"),
    ("ensures", "the entries of `h` are plain constraints, so move these there"),
    ("lyapunov", "remove it, and work out the input that you want in `nominal`"),
    ("margin", "the tube is the only margin, so remove it"),
    ("bounding", "the tube is always in affine forms, so remove it"),
    ("taylor_order", "remove it"),
];

const BOTH_ENDS: &str = "give only one of `rest` and `stopped`";

impl<'a> Checker<'a> {
    pub(super) fn has_horizon(&self) -> bool {
        self.key("horizon").is_some() || self.misspelt.contains(&"horizon")
    }

    pub(super) fn allows_manoeuvre(&self) -> bool {
        self.is_specification || self.has_horizon()
    }

    /// Declares the names in `latch`. Constants may use them and they may use constants, so each is read when it is first needed.
    pub(super) fn introduce_latch(&mut self, item: &'a Item) -> Option<()> {
        let entries = self.list(item, "=")?;
        let declared =
            entries.into_iter().map(|entry| match entry.name.as_ref().filter(|_| !std::ptr::eq(entry, item)) {
                Some(name) => self.declare(name, Symbol::Latched(&entry.value)),
                None => self
                    .fail(entry.value.span(), "a latched value needs a name, as in `latch = [berth = p + v*abs(v)/4]`"),
            });
        all(declared).map(|_| ())
    }

    pub(super) fn resolve_latched(&mut self, name: &str, value: &'a Value, depth: usize) {
        self.symbols.insert(name.into(), Symbol::Resolving);
        let bindings = std::mem::take(&mut self.bindings);
        let symbol =
            self.value(value, Context::Latch, depth).map_or(Symbol::Constant(None), |Array { sizes, entries }| {
                let first = Kind::Latched.at(self.latched.len());
                for (place, term) in entries.into_iter().enumerate() {
                    self.latched
                        .push((Declared::new(format!("{name}{}", subscript(&sizes, place)), value.span(), None), term));
                }
                Symbol::Variables { first, sizes, family: None }
            });
        self.bindings = bindings;
        self.symbols.insert(name.into(), symbol);
    }

    fn resolve_latch(&mut self) {
        for name in self.key("latch").map(entries).unwrap_or_default().iter().filter_map(|entry| entry.name.as_ref()) {
            if let Some(&Symbol::Latched(value)) = self.symbols.get(&name.text) {
                self.resolve_latched(&name.text, value, 0);
            }
        }
    }

    /// Checks those that a specification has.
    pub(super) fn parts_of_manoeuvre(&mut self) -> Option<()> {
        self.resolve_latch();
        let horizon = self.optional("horizon", |this, item| this.positive_setting(item, "`horizon`"));
        let horizon = horizon.and(self.tube_step().map(|_| ()));
        let mut backups = self.optional("backup", Self::backups)?.unwrap_or_default();
        let (rest, stopped) = (self.key("rest"), self.key("stopped"));
        if let Some(second) = rest.and(stopped) {
            return self.fail(key_span(second), BOTH_ENDS);
        }
        let end = rest.or(stopped).map(|item| self.end_entries(item, stopped.is_some(), &mut backups).map(|_| ()));
        horizon.and(end.unwrap_or(Some(())))
    }

    fn tube_step(&mut self) -> Option<Option<(f64, Span)>> {
        self.optional("tube_step", |this, item| {
            Some((this.positive_setting(item, "`tube_step`")?.nearest, item.value.span()))
        })
    }

    pub(super) fn manoeuvres(&mut self) -> Option<Option<Manoeuvres>> {
        let Some(item) = self.key("horizon") else {
            let stray = ["latch", "rest", "stopped", "tube_step"]
                .map(|key| self.key(key).filter(|_| !self.has_horizon()).zip(Some(key)));
            let Some((item, key)) = stray.into_iter().flatten().next() else { return Some(None) };
            let message =
                format!("`{key}` is part of a backup manoeuvre; add how long that may take, as in `horizon = 3`");
            return self.fail(key_span(item), message);
        };
        let (horizon, step) = (self.positive_setting(item, "`horizon`"), self.tube_step());
        let is_allowed = all(BARRED.map(|(key, advice)| match self.key(key) {
            Some(item) => self.fail(key_span(item), format!("a model with a `horizon` takes no `{key}`; {advice}")),
            None => Some(()),
        }));
        let fits = self.ensure(self.states.unwrap_or(0) <= MOST_STATES, key_span(item), || {
            format!("a model with a `horizon` may have up to {MOST_STATES} states")
        });
        self.resolve_latch();
        let latch = self.latched.clone().into_iter().map(|(declared, term)| (declared, self.finished(term))).collect();
        let mut backups = self.required("backup", "[-8*v]").and_then(|item| self.backups(item));
        let (is_passive, end) = match (self.key("rest"), self.key("stopped")) {
            (Some(_), Some(second)) => self.fail(key_span(second), BOTH_ENDS),
            (Some(rest), None) => Some((false, rest)),
            (None, Some(stopped)) => Some((true, stopped)),
            (None, None) if self.misspelt.iter().any(|key| ["rest", "stopped"].contains(key)) => None,
            (None, None) => self.fail(
                key_span(item),
                "a manoeuvre needs an end; add a set that the backup holds, as in `rest = [0.01 - (p - berth)^2 - v^2]`, \
                 or a test such as `stopped = abs(v) <= 0.05`",
            ),
        }?;
        let entries = self.end_entries(end, is_passive, backups.as_deref_mut().unwrap_or_default());
        is_allowed.and(fits)?;
        Some(Some(Manoeuvres {
            horizon: horizon?.nearest,
            span: item.value.span(),
            step: step?,
            latch,
            backups: backups?,
            entries: entries?,
            is_passive,
            reads_elapsed: false,
        }))
    }

    /// One list of commands, or several that each have a name.
    fn backups(&mut self, key: &'a Item) -> Option<Vec<Backup>> {
        let named = key.value.items().filter(|items| items.iter().any(|item| item.name.is_some()));
        let items: Vec<&Item> = named.map_or(vec![key], |items| items.iter().collect());
        self.ensure(items.len() <= limits::BACKUPS, key.value.span(), || {
            format!("there are more than the limit of {} backups", limits::BACKUPS)
        })?;
        let mut names = Vec::new();
        all(items.into_iter().map(|item| {
            let advice = "give every backup a name, as in `backup = [brake = [-8*v, 0], left = [-8*v, 1]]`";
            let name = item.name.as_ref().or_else(|| self.fail(item.span, advice))?;
            self.ensure(!names.contains(&&name.text), name.span, || {
                format!("two backups are called `{}`; rename one", name.text)
            })?;
            names.push(&name.text);
            let what = format!("`{}`", name.text);
            let commands =
                self.vector(item, (&what, self.inputs, "input"), Context::Manoeuvre, &mut |this, entry| {
                    Some(this.moving(entry.term))
                })?;
            Some(Backup {
                name: name.text.clone(),
                span: item.value.span(),
                commands,
                entries: Vec::new(),
                direct: Vec::new(),
            })
        }))
    }

    /// The formulas that must not be negative. An entry of `rest` that has a backup's name is that backup's alone.
    fn end_entries(&mut self, key: &'a Item, is_passive: bool, backups: &mut [Backup]) -> Option<Vec<EndEntry>> {
        let (items, mut found) = (self.list(key, "=<f")?, Vec::new());
        let context = if is_passive { Context::Stopped } else { Context::Rest };
        let read = all(items.into_iter().map(|item| {
            let name = item.name.as_ref().filter(|_| !std::ptr::eq(item, key) && backups.len() > 1 && !is_passive);
            let owner = name.map(|name| {
                backups.iter().position(|backup| backup.name == name.text).or_else(|| {
                    let guess = nearest(&name.text, backups.iter().map(|backup| backup.name.as_str()));
                    let advice = guess.map_or("leave the name out for an entry of all".into(), |own| {
                        format!("did you mean `{own}`?")
                    });
                    self.fail(name.span, format!("there is no backup `{}`; {advice}", name.text))
                })
            });
            let owner = owner.map_or(Some(None), |owner| owner.map(Some))?;
            for term in self.each([item], context, 0, &mut |this, item| this.rooms(item, context))?.concat() {
                let Formula { expr, guards } = self.moving(term);
                let clauses = self.graph.clauses(expr).filter(|clauses| clauses.iter().all(|clause| clause.len() == 1));
                for expr in clauses.map_or(vec![expr], |clauses| clauses.concat()) {
                    let owners =
                        backups.iter_mut().enumerate().filter(|(index, _)| owner.is_none_or(|own| own == *index));
                    let roots = [&[expr], &guards[..]].concat();
                    let is_direct = self.graph.variables(&roots).iter().any(|own| own.kind == Kind::INPUT);
                    owners.for_each(|(_, own)| {
                        if is_direct { &mut own.direct } else { &mut own.entries }.push(found.len())
                    });
                    found.push(EndEntry { formula: Formula { expr, guards: guards.clone() }, span: item.span });
                }
            }
            Some(())
        }));
        read?;
        self.ensure(found.len() <= limits::END_ENTRIES, key.value.span(), || {
            format!("this has more than the limit of {} entries", limits::END_ENTRIES)
        })?;
        let unended = backups
            .iter()
            .find(|backup| backup.entries.is_empty() && backup.direct.is_empty())
            .map(|backup| backup.name.clone());
        self.ensure(unended.is_none(), key.value.span(), || {
            format!("`{}` has no entry here to end in", unended.unwrap_or_default())
        })?;
        Some(found)
    }

    /// What an item says is not negative: the room to each of its bounds, that in a condition, or its plain value.
    fn rooms(&mut self, item: &'a Item, context: Context) -> Option<Vec<Term>> {
        if let Value::Tree(tree @ Tree { shape: Shape::Compare(_) | Shape::All(_) | Shape::Any(_), .. }) = &item.value {
            return self.room_in(tree, context);
        }
        if let (Some(items), None, None) = (item.value.items(), &item.lo, &item.hi) {
            return self.each(items, context, 0, &mut |this, item| this.rooms(item, context)).map(|own| own.concat());
        }
        let value = (self.value(&item.value, context, 0)?, item.value.span());
        if item.lo.is_none() && item.hi.is_none() {
            self.ensure(!matches!(context, Context::Stopped), item.value.span(), || {
                "`stopped` is a test, as in `stopped = abs(v) <= 0.05`".into()
            })?;
            return Some(value.0.entries);
        }
        let bounds = [(&item.lo, false), (&item.hi, true)]
            .into_iter()
            .filter_map(|(bound, is_upper)| bound.as_ref().zip(Some(is_upper)));
        let rooms = bounds.map(|(bound, is_upper)| {
            let bound = (self.array(bound, context, 0)?, bound.span);
            let rooms = self.entrywise(&[value.clone(), bound], &mut |this, sides| {
                Some(this.difference(&sides[usize::from(is_upper)], &sides[usize::from(!is_upper)]))
            });
            rooms.map(|rooms| rooms.entries)
        });
        all(rooms).map(|rooms| rooms.concat())
    }
}

impl Model {
    /// Makes a parameter of each latched value, and of `elapsed` if anything reads it.
    pub(super) fn declare_held(&mut self) {
        let Self { graph, variables, manoeuvres: Some(manoeuvres), .. } = self else { return };
        let (first, count) = (variables.parameters.len(), manoeuvres.latch.len());
        variables.parameters.extend(manoeuvres.latch.iter().map(|own| own.0.clone()));
        let commands = manoeuvres.backups.iter_mut().flat_map(|backup| &mut backup.commands);
        for formula in commands.chain(manoeuvres.entries.iter_mut().map(|entry| &mut entry.formula)) {
            let roots = graph.substitute(&formula.roots(), |graph, Variable { kind, index }| -> Option<Expr> {
                manoeuvres.reads_elapsed |= kind == Kind::Elapsed;
                let index = if kind == Kind::Elapsed { count } else { index };
                matches!(kind, Kind::Latched | Kind::Elapsed).then(|| graph.variable(Kind::Parameter.at(first + index)))
            });
            *formula = Formula::of(&roots);
        }
        variables
            .parameters
            .extend(manoeuvres.reads_elapsed.then(|| Declared::new("elapsed".into(), Span::default(), None)));
        variables.held = variables.parameters.len() - first;
    }
}
