//! The run that `cbf simulate` makes.

use super::Scenario;
use super::checker::{Checker, all};
use super::terms::{Context, Entry, Term};
use crate::algebra::{Expr, Kind};
use crate::error::counted;
use crate::syntax::ast::Item;

/// The seconds of a run whose model does not say.
pub const DEFAULT_DURATION: f64 = 10.0;

impl<'a> Checker<'a> {
    pub(super) fn scenario(&mut self) -> Option<Scenario> {
        let nominal = self.optional("nominal", |this, item| {
            this.vector(item, ("`nominal`", this.inputs, "input"), Context::Nominal, &mut |this, entry| {
                Some(this.played(entry.term))
            })
        });
        let start = self.optional("start", |this, item| {
            let context = Context::Constant("a value in the scenario");
            this.vector(item, ("`start`", this.states, "state"), context, &mut |this, entry| {
                Some(this.number(entry)?.nearest)
            })
        });
        let duration = self.optional("duration", |this, item| Some(this.positive_setting(item, "`duration`")?.nearest));
        if let Some(clock) = self.variables.clock {
            self.variables.parameters[clock].range =
                Some(self.range_of([0.0, duration.flatten().unwrap_or(DEFAULT_DURATION)]));
        }
        let (count, families) = (self.variables.parameters.len(), vec![Vec::new(); self.variables.families.len()]);
        let middle = |index: usize| {
            let [lo, hi] = self.variables.parameters[index].range.as_ref()?.nearest();
            let value = if self.variables.clock == Some(index) { 0.0 } else { lo.midpoint(hi) };
            Some(self.float(value).expr)
        };
        let mut scenario = Scenario {
            nominal: None,
            start: None,
            duration: None,
            scalars: (0..count).map(middle).collect(),
            families,
        };
        self.optional("values", |this, item| {
            let (entries, mut seen) = (this.list(item, "=")?, Vec::new());
            all(entries.into_iter().map(|entry| this.parameter_value(entry, &mut scenario, &mut seen)))
        })?;
        Some(Scenario { nominal: nominal?, start: start?, duration: duration?, ..scenario })
    }

    /// A formula that only the simulator evaluates, in which `t` is the time of the run.
    fn played(&mut self, term: Term) -> Expr {
        self.graph.tamed(&[term.expr])[0]
    }

    fn script(&mut self, entry: Entry) -> Option<Expr> {
        if entry.term.uses.is_empty() { Some(self.number(entry)?.expr) } else { Some(self.played(entry.term)) }
    }

    fn parameter_value(&mut self, item: &'a Item, scenario: &mut Scenario, seen: &mut Vec<&'a str>) -> Option<()> {
        let Some(name) = &item.name else {
            return self.fail(item.span, "a value needs its parameter's name, as in `values = [r = 0.5]`");
        };
        let text = name.text.as_str();
        self.ensure(!seen.contains(&text), name.span, || format!("`{text}` has two values; keep one"))?;
        seen.push(text);
        if let Some(index) = self.variables.families.iter().position(|family| family.name == text) {
            let (fields, capacity) =
                (self.variables.families[index].fields.len(), self.variables.families[index].capacity);
            let members = self.table(item, ("this member", Some(fields), "field"), Context::Script)?;
            self.ensure(members.len() <= capacity, item.value.span(), || {
                format!("`{text}` has room for {}", counted(capacity, "member"))
            })?;
            scenario.families[index] = all(members.into_iter().flatten().map(|entry| self.script(entry)))?;
            return Some(());
        }
        let target = self
            .target(text)
            .filter(|own| own.first.kind == Kind::Parameter && own.indices().end <= scenario.scalars.len());
        let target = target.or_else(|| self.not_a_parameter(name))?;
        for (index, entry) in self.entries_for(&target, item, Context::Script)? {
            scenario.scalars[index] = Some(self.script(entry)?);
        }
        Some(())
    }
}
