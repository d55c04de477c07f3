//! Parameters that move or are measured: `rates`, `parameter_error` and the time `t`.

use super::arrays::{Array, described};
use super::checker::{Checker, Symbol, all};
use super::terms::{Context, Entry};
use super::{Declared, Formula, Variables};
use crate::algebra::{Expr, Kind, Variable};
use crate::error::{Span, nearest};
use crate::syntax::ast::{Item, Name};

/// The variables that a name stands for, if it is of a vector or of one of its entries.
pub(super) struct Target {
    pub(super) first: Variable,
    pub(super) sizes: Vec<usize>,
    pub(super) family: Option<usize>,
}

impl Target {
    pub(super) fn indices(&self) -> std::ops::Range<usize> {
        self.first.index..self.first.index + self.sizes.iter().product::<usize>()
    }
}

impl<'a> Checker<'a> {
    /// `t` as a parameter, which the model gains when the filter first needs it.
    pub(super) fn clock(&mut self) -> Expr {
        let parameters = &mut self.variables.parameters;
        let index = *self.variables.clock.get_or_insert_with(|| {
            parameters.push(Declared {
                rate: Some(Formula::of(&[Expr::ONE])),
                ..Declared::new("t".into(), Span::default(), None)
            });
            parameters.len() - 1
        });
        self.graph.variable(Kind::Parameter.at(index))
    }

    /// `p`, `p[1]` or `p[1][0]`.
    pub(super) fn target(&self, text: &str) -> Option<Target> {
        if let Some(clock) = self.variables.clock.filter(|_| text == "t") {
            return Some(Target { first: Kind::Parameter.at(clock), sizes: Vec::new(), family: None });
        }
        let mut parts = text.split('[');
        let Symbol::Variables { mut first, ref sizes, family } = *self.symbols.get(parts.next()?)? else { return None };
        let mut sizes = &sizes[..];
        for part in parts {
            let (length, rest) = sizes.split_first()?;
            let index: usize = part.trim_end_matches(']').parse().ok().filter(|index| index < length)?;
            (first.index, sizes) = (first.index + index * rest.iter().product::<usize>(), rest);
        }
        Some(Target { first, sizes: sizes.into(), family })
    }

    pub(super) fn not_a_parameter<T>(&mut self, Name { text, span }: &Name) -> Option<T> {
        // With no states, the declarations had a mistake of their own.
        self.variables.states.first()?;
        let variables = &self.variables;
        let fields = variables.families.iter().flat_map(|family| &family.fields);
        let names = variables.parameters.iter().chain(fields).map(|own| own.name.as_str());
        let advice = match nearest(text, names.chain(variables.families.iter().map(|family| family.name.as_str()))) {
            _ if text == "t" => "the time is one only where the filter uses it".into(),
            Some(same) if same == text => "`values` takes a whole family, and the other keys take its fields".into(),
            Some(other) => format!("did you mean `{other}`?"),
            None => "declare it in `parameters`".into(),
        };
        self.fail(*span, format!("`{text}` is not a parameter; {advice}"))
    }

    /// An item's value for each variable of `target`. One number serves them all.
    pub(super) fn entries_for(
        &mut self,
        target: &Target,
        item: &'a Item,
        context: Context,
    ) -> Option<Vec<(usize, Entry)>> {
        let (values, span): (Array, _) = (self.value(&item.value, context, 0)?, item.value.span());
        self.ensure(values.is_single() || values.entries.len() == target.indices().len(), span, || {
            format!("this is {}, but the parameter is {}", values.described(), described(&target.sizes))
        })?;
        let entry = |(place, index)| (index, Entry { term: values.spread_at(place).clone(), span });
        Some(target.indices().enumerate().map(entry).collect())
    }

    /// Reads a list of `parameter = value`, which may each be given once.
    fn for_parameters(
        &mut self,
        key: &str,
        read: &mut dyn FnMut(&mut Self, &Target, &'a Item) -> Option<()>,
    ) -> Option<()> {
        let Some(whole) = self.key(key) else { return Some(()) };
        let (items, mut seen) = (self.list(whole, "=")?, Vec::new());
        let each = items.into_iter().map(|item| {
            let Some(name) = item.name.as_ref().filter(|_| !std::ptr::eq(item, whole)) else {
                return self
                    .fail(item.value.span(), format!("this needs its parameter's name, as in `{key} = [ox = 0.1]`"));
            };
            let target = self.target(&name.text).filter(|own| matches!(own.first.kind, Kind::Parameter | Kind::Field));
            let target = target.filter(|_| !self.variables.states.is_empty()).or_else(|| self.not_a_parameter(name))?;
            let is_new = target.indices().all(|index| !seen.contains(&(target.family, index)));
            self.ensure(is_new, name.span, || format!("`{}` is given twice; keep one", name.text))?;
            seen.extend(target.indices().map(|index| (target.family, index)));
            read(self, &target, item)
        });
        all(each).map(|_| ())
    }

    fn declared(&mut self, family: Option<usize>, index: usize) -> &mut Declared {
        let Variables { parameters, families, .. } = &mut self.variables;
        &mut family.map_or(parameters, |family| &mut families[family].fields)[index]
    }

    pub(super) fn rates(&mut self, dynamics: &[Expr]) -> Option<()> {
        self.for_parameters("rates", &mut |this, target, item| {
            let is_clock = target.family.is_none() && this.variables.clock == Some(target.first.index);
            this.ensure(!is_clock, item.span, || "the rate of the time is always 1; remove this".into())?;
            let context = if target.family.is_some() { Context::FieldRate } else { Context::Rate };
            for (index, Entry { term, span }) in this.entries_for(target, item, context)? {
                let is_own = term.uses.iter().all(|&(_, family)| family.is_none() || family == target.family);
                this.ensure(is_own, span, || "this uses a field of another family".into())?;
                this.declared(target.family, index).rate = Some(this.moving(term));
            }
            Some(())
        })?;
        self.separate_members_disturbances(dynamics);
        Some(())
    }

    /// Each member has its own disturbance. So one that something else feels too is declared a second time.
    fn separate_members_disturbances(&mut self, dynamics: &[Expr]) {
        let singles = self.variables.parameters.iter().filter_map(|parameter| Some(parameter.rate.as_ref()?.expr));
        let shared = self.graph.variables(&dynamics.iter().copied().chain(singles).collect::<Vec<_>>());
        let (disturbances, mut copied) = (&mut self.variables.disturbances, Vec::new());
        let count = disturbances.len();
        for rate in
            self.variables.families.iter_mut().flat_map(|family| &mut family.fields).filter_map(|own| own.rate.as_mut())
        {
            *rate = Formula::of(&self.graph.substitute(&rate.roots(), |graph, variable| {
                (variable.kind == Kind::DISTURBANCE && shared.contains(&variable)).then(|| {
                    let place = copied.iter().position(|&other| other == variable).unwrap_or_else(|| {
                        copied.push(variable);
                        disturbances.push(disturbances[variable.index].clone());
                        copied.len() - 1
                    });
                    graph.variable(Kind::DISTURBANCE.at(count + place))
                })
            }));
        }
    }

    pub(super) fn parameter_errors(&mut self) -> Option<()> {
        const WHAT: &str = "`parameter_error`";
        self.for_parameters("parameter_error", &mut |this, target, item| {
            for (index, entry) in this.entries_for(target, item, Context::Constant(WHAT))? {
                this.declared(target.family, index).error = this.non_negative(entry, WHAT)?;
            }
            Some(())
        })
    }
}
