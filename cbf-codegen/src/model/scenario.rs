//! The run that `cbf simulate` makes.

use super::Scenario;
use super::checker::{Checker, all, entries};
use super::terms::Context;
use crate::error::{counted, nearest};
use crate::syntax::ast::{Item, Tree};

impl<'a> Checker<'a> {
    pub(super) fn scenario(&mut self) -> Option<Scenario> {
        let nominal = self.optional("nominal", |this, item| {
            this.vector(item, ("`nominal`", this.inputs, "input"), |this, tree| {
                Some(this.formula(tree, Context::Nominal)?.expr)
            })
        });
        let start =
            self.optional("start", |this, item| this.vector(item, ("`start`", this.states, "state"), Self::value));
        let duration = self
            .optional("duration", |this, item| this.single(item).and_then(|tree| this.positive(tree, "`duration`")));
        let middles = self
            .variables
            .parameters
            .iter()
            .map(|parameter| parameter.range.as_ref().map(|range| range.lo.nearest.midpoint(range.hi.nearest)));
        let mut scenario = Scenario {
            nominal: None,
            start: None,
            duration: None,
            scalars: middles.collect(),
            families: vec![Vec::new(); self.variables.families.len()],
        };
        self.optional("values", |this, item| {
            let entries = this.list(item, "=")?;
            let mut seen = Vec::new();
            all(entries.into_iter().map(|entry| this.parameter_value(entry, &mut scenario, &mut seen)))
        })?;
        Some(Scenario {
            nominal: nominal?,
            start: start?,
            duration: duration?.map(|duration| duration.nearest),
            ..scenario
        })
    }

    fn value(&mut self, tree: &'a Tree) -> Option<f64> {
        Some(self.number(tree, "a value in the scenario")?.nearest)
    }

    fn parameter_value(&mut self, item: &'a Item, scenario: &mut Scenario, seen: &mut Vec<&'a str>) -> Option<()> {
        let Some(name) = &item.name else {
            return self.fail(item.span, "a value needs its parameter's name, as in `values = [r = 0.5]`");
        };
        let text = name.text.as_str();
        self.ensure(!seen.contains(&text), name.span, || format!("`{text}` has two values; keep one"))?;
        seen.push(text);
        if let Some(index) = self.variables.parameters.iter().position(|parameter| parameter.name == text) {
            scenario.scalars[index] = Some(self.tree(&item.value).and_then(|tree| self.value(tree))?);
        } else if let Some(index) = self.variables.families.iter().position(|family| family.name == text) {
            let (fields, capacity) =
                (self.variables.families[index].fields.len(), self.variables.families[index].capacity);
            let members = entries(item);
            self.ensure(members.len() <= capacity, item.value.span(), || {
                format!("`{text}` has room for {}", counted(capacity, "member"))
            })?;
            let numbers = members
                .into_iter()
                .map(|member| self.vector(member, ("this member", Some(fields), "field"), Self::value));
            scenario.families[index] = all(numbers)?.concat();
        } else if !self.variables.states.is_empty() {
            let parameters = self.variables.parameters.iter().map(|parameter| parameter.name.as_str());
            let guess =
                nearest(text, parameters.chain(self.variables.families.iter().map(|family| family.name.as_str())));
            let advice = guess.map_or("declare it in `parameters`".into(), |other| format!("did you mean `{other}`?"));
            return self.fail(name.span, format!("`{text}` is not a parameter; {advice}"));
        }
        Some(())
    }
}
