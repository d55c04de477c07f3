//! The keys that bear on safety for all time: `backup`, `ensures`, `assume` and `sphere`.

use super::checker::{Checker, Symbol, all};
use super::motion::Target;
use super::terms::{Context, Entry, noun};
use super::{Barrier, Constraint, Invariance, Variables};
use crate::algebra::{Expr, Kind, Variable, Zeroness};
use crate::error::{Span, nearest};
use crate::limits;
use crate::syntax::ast::{Item, Shape, Tree, Value};

impl<'a> Checker<'a> {
    pub(super) fn invariance(&mut self, barriers: &[Barrier], dynamics: Option<&[Expr]>) -> Option<Invariance> {
        let backup = if self.allows_manoeuvre() {
            Some(None)
        } else {
            self.optional("backup", |this, item| {
                let formulas =
                    this.vector(item, ("`backup`", this.inputs, "input"), Context::Backup, &mut |this, entry| {
                        Some(this.finished(entry.term))
                    });
                formulas.zip(Some(item.value.span()))
            })
        };
        let ensures = self.optional("ensures", |this, item| this.constraints(item, barriers));
        let assumed = self.optional("assume", |this, item| {
            let entries = this.list(item, "")?;
            all(entries.into_iter().map(|entry| this.assumed(entry))).map(|each| each.concat())
        });
        let spheres = self.optional("sphere", |this, item| {
            let entries = this.list(item, "f")?;
            this.each(entries, Context::Barrier, 0, &mut |this, entry| this.sphere(entry, dynamics))
        });
        Some(Invariance {
            backup: backup?,
            ensures: ensures?.unwrap_or_default(),
            assumed: assumed?.unwrap_or_default(),
            spheres: spheres?.unwrap_or_default(),
        })
    }

    fn constraints(&mut self, key: &'a Item, barriers: &[Barrier]) -> Option<Vec<Constraint>> {
        let items = self.list(key, "=<f")?;
        all(items.iter().map(|item| {
            self.ensure(item.lo.is_none() && item.hi.is_none(), item.span, || {
                "a constraint is an expression that may not be negative; for `a >= b` write `a - b`".into()
            })
        }))?;
        let (entries, mut names) = (self.named_entries(items, Context::Constraint), Vec::<String>::new());
        self.ensure(entries.len() <= limits::BARRIERS, key.value.span(), || {
            format!("there are more than the limit of {} constraints", limits::BARRIERS)
        })?;
        all(entries.into_iter().enumerate().map(|(index, entry)| {
            let (name, item, Entry { term, span }) = entry?;
            let name = name.filter(|_| !std::ptr::eq(item, key)).unwrap_or(format!("ensures{}", index + 1));
            self.ensure(!names.contains(&name), item.span, || {
                format!("two constraints are called `{name}`; rename one")
            })?;
            names.push(name.clone());
            let family = self.family_of(&term, span, "a constraint")?;
            // Tables and messages list constraints beside barriers.
            let is_taken = barriers.iter().any(|barrier| barrier.name == name);
            let name = if is_taken { format!("ensures.{name}") } else { name };
            Some(Constraint { name, span, family, formula: self.finished(term) })
        }))
    }

    /// The states of a unit vector, whose length the dynamics are proved to keep. One with no range gets −1 to 1.
    fn sphere(&mut self, entry: &'a Item, dynamics: Option<&[Expr]>) -> Option<Vec<usize>> {
        let (parts, span) = (self.value(&entry.value, Context::Barrier, 0)?.entries, entry.value.span());
        let parts: Vec<Expr> = parts.into_iter().map(|part| part.expr).collect();
        let states = self.graph.variables(&parts);
        let is_plain = |state: &Variable| state.kind == Kind::State && parts.contains(&self.graph.variable(*state));
        let is_vector = parts.len() > 1 && states.len() == parts.len() && states.iter().all(is_plain);
        self.ensure(is_vector, span, || {
            "expected a vector of states, as in `sphere = [q]` or `sphere = [[c, s]]`".into()
        })?;
        let (square, dynamics) = (self.graph.sum_of_squares(&parts), dynamics?);
        let rate =
            self.graph.lie_derivative(square, &states.iter().map(|&state| (state, dynamics[state.index])).collect());
        // A term that pulls the length back to 1 is allowed, if it is smooth so that no solution can leave.
        let excess = self.graph.subtract(square, Expr::ONE);
        let is_kept = self.graph.zeroness(rate) == Zeroness::Zero
            || (!self.graph.has_pieces(&[rate]) && self.graph.vanishes_on(rate, excess));
        self.ensure(is_kept, span, || {
            "it cannot be proved that the dynamics keep the length of this vector at 1; check their signs".into()
        })?;
        for state in &states {
            let range = self.range_of([-1.0, 1.0]);
            self.variables.states.get_mut(state.index)?.range.get_or_insert(range);
        }
        Some(states.iter().map(|state| state.index).collect())
    }

    /// The states that an entry names. A parameter is marked in its declaration.
    fn assumed(&mut self, entry: &'a Item) -> Option<Vec<usize>> {
        let span = entry.value.span();
        let text = match &entry.value {
            Value::Tree(Tree { shape: Shape::Index(..), .. }) => {
                let values = self.value(&entry.value, Context::Definition, 0)?.entries;
                let variables = self.graph.variables(&values.iter().map(|value| value.expr).collect::<Vec<_>>());
                let family = values.iter().flat_map(|value| &value.uses).find_map(|own| own.1);
                let each = variables
                    .into_iter()
                    .map(|first| self.assume(&Target { first, sizes: Vec::new(), family }, "this", span));
                return all(each).map(|each| each.concat());
            }
            value => self.word(value, "the name of a state or a parameter")?.text,
        };
        if let Some(target) = self.target(&text) {
            return self.assume(&target, &format!("`{text}`"), span);
        }
        if let Some(family) = self.variables.families.iter_mut().find(|family| family.name == text) {
            family.fields.iter_mut().for_each(|field| field.is_assumed = true);
            return Some(Vec::new());
        }
        match self.symbols.get(&text) {
            Some(Symbol::Family) => None,
            Some(_) => self.fail(span, format!("`{text}` is a constant; `assume` takes states and parameters")),
            None if self.names_complete => {
                let known = self.variables.states.iter().chain(&self.variables.parameters);
                let guess = nearest(&text, known.map(|declared| declared.name.as_str()));
                let advice = guess.map_or(String::new(), |other| format!("; did you mean `{other}`?"));
                self.fail(span, format!("`{text}` is not a state or a parameter{advice}"))
            }
            None => None,
        }
    }

    fn assume(&mut self, target: &Target, subject: &str, span: Span) -> Option<Vec<usize>> {
        let (kind, Variables { states, parameters, families, clock, .. }) = (target.first.kind, &mut self.variables);
        let is_clock = kind == Kind::Parameter && *clock == Some(target.first.index);
        let declared = match (kind, target.family) {
            (_, Some(family)) => &mut families.get_mut(family)?.fields,
            (Kind::State, _) => states,
            (Kind::Parameter, _) if !is_clock => parameters,
            (Kind::Parameter | Kind::Time, _) => {
                return self.fail(span, "the time does not stay in any range; remove it");
            }
            _ => {
                return self
                    .fail(span, format!("{subject} is {}, which is always in its range; remove it", noun(kind)));
            }
        };
        let declared = declared.get_mut(target.indices())?;
        declared.iter_mut().for_each(|own| own.is_assumed = true);
        if let Some(name) =
            declared.iter().find(|own| own.range.is_none() && kind != Kind::Field).map(|own| own.name.clone())
        {
            return self.fail(span, format!("`{name}` has no range to stay in; declare it as `{name} in lo..=hi`"));
        }
        Some(target.indices().filter(|_| kind == Kind::State).collect())
    }
}
