//! The keys that bear on safety for all time: `backup`, `ensures` and `assume`.

use super::checker::{Checker, all};
use super::terms::{Context, Symbol, noun};
use super::{Barrier, Constraint, Invariance};
use crate::algebra::{Kind, Variable};
use crate::error::nearest;
use crate::limits;
use crate::syntax::ast::Item;

impl<'a> Checker<'a> {
    pub(super) fn invariance(&mut self, barriers: &[Barrier]) -> Option<Invariance> {
        let backup = self.optional("backup", |this, item| {
            let formulas =
                this.vector(item, ("`backup`", this.inputs, "input"), |this, tree| this.formula(tree, Context::Backup));
            formulas.zip(Some(item.value.span()))
        });
        let ensures = self.optional("ensures", |this, item| this.constraints(item, barriers));
        let assumed = self.optional("assume", |this, item| {
            let entries = this.list(item, "")?;
            all(entries.into_iter().map(|entry| this.assumed_state(entry)))
        });
        Some(Invariance {
            backup: backup?,
            ensures: ensures?.unwrap_or_default(),
            assumed: assumed?.into_iter().flatten().flatten().collect(),
        })
    }

    fn constraints(&mut self, key: &'a Item, barriers: &[Barrier]) -> Option<Vec<Constraint>> {
        let items = self.list(key, "=<")?;
        self.ensure(items.len() <= limits::BARRIERS, key.value.span(), || {
            format!("there are more than the limit of {} constraints", limits::BARRIERS)
        })?;
        let mut names: Vec<String> = Vec::new();
        all(items.into_iter().enumerate().map(|(index, item)| {
            let span = item.value.span();
            self.ensure(item.lo.is_none() && item.hi.is_none(), item.span, || {
                "a constraint is an expression that may not be negative; for `a >= b` write `a - b`".into()
            })?;
            let own_name = item.name.as_ref().filter(|_| !std::ptr::eq(item, key));
            let name = own_name.map_or(format!("ensures{}", index + 1), |name| name.text.clone());
            self.ensure(!names.contains(&name), item.span, || {
                format!("two constraints are called `{name}`; rename one")
            })?;
            names.push(name.clone());
            let term = self.tree(&item.value).and_then(|tree| self.term(tree, Context::Constraint, 0))?;
            let family = self.family_of(&term, span, "a constraint")?;
            // Tables and messages list constraints beside barriers.
            let is_taken = barriers.iter().any(|barrier| barrier.name == name);
            let name = if is_taken { format!("ensures.{name}") } else { name };
            Some(Constraint { name, family, formula: self.finished(term) })
        }))
    }

    /// The index of a state. A parameter gives none, since every proof takes those to be in their ranges.
    fn assumed_state(&mut self, entry: &'a Item) -> Option<Option<usize>> {
        let name = self.word(&entry.value, "the name of a state or a parameter")?;
        let text = name.text.as_str();
        let (declared, state) = match self.symbols.get(text) {
            Some(&Symbol::Variable(Variable { kind: Kind::State, index }, _)) => {
                (&self.variables.states, (index, true))
            }
            Some(&Symbol::Variable(Variable { kind: Kind::Parameter, index }, _)) => {
                (&self.variables.parameters, (index, false))
            }
            Some(Symbol::Variable(Variable { kind: Kind::Field, .. }, _) | Symbol::Family) => return Some(None),
            Some(&Symbol::Variable(Variable { kind, .. }, _)) => {
                return self
                    .fail(name.span, format!("`{text}` is {}, which is always in its range; remove it", noun(kind)));
            }
            Some(_) => {
                return self.fail(name.span, format!("`{text}` is a constant; `assume` takes states and parameters"));
            }
            None if self.names_complete => {
                let known = self.variables.states.iter().chain(&self.variables.parameters);
                let guess = nearest(text, known.map(|declared| declared.name.as_str()));
                let advice = guess.map_or(String::new(), |other| format!("; did you mean `{other}`?"));
                return self.fail(name.span, format!("`{text}` is not a state or a parameter{advice}"));
            }
            None => return None,
        };
        let (index, is_state) = state;
        let has_range = declared.get(index)?.range.is_some();
        self.ensure(has_range, name.span, || {
            format!("`{text}` has no range to stay in; declare it as `{text} in lo..=hi`")
        })?;
        Some(is_state.then_some(index))
    }
}
