//! A model that says what must hold, and not yet how.

use std::fmt;

use super::compiled::CompiledModel;
use crate::algebra::{Expr, Kind, Variable, Zeroness};
use crate::compile::{compile_with, tidied};
use crate::emit::flat;
use crate::error::{Mistake, Span};
use crate::model::{self, Declared, Model};
use crate::model_file::{Error, ModelFile};
use crate::runtime::Margin;
use crate::syntax;
use crate::syntax::ast::{Item, Shape, Tree, Value};

/// The keys that say how barriers keep the constraints.
const RESPONSES: [&str; 5] = ["gamma", "poles", "gains", "alpha", "inner_gamma"];
/// Those that only a manoeuvre has.
const OF_MANOEUVRE: [&str; 5] = ["latch", "rest", "stopped", "horizon", "tube_step"];

/// A model whose `h` and `ensures` are plain constraints. It needs no `h` and no poles, and no input need reach them.
/// All text is in standard form.
pub struct Specification {
    /// The other keys, in order.
    pub keys: Vec<Key>,
    /// The keys that are given of a manoeuvre. A `backup` that goes with poles is none of them.
    pub way_out: Vec<Key>,
    /// Whether the dynamics are affine in the input, as barriers need.
    pub is_affine: bool,
    /// The name and the formula of each entry of `h`, and then of `ensures`. The names differ.
    pub constraints: Vec<(String, String)>,
    /// The ends of each state's range, as formulas that may stand first in a sum.
    pub ranges: Vec<[String; 2]>,
    /// Whether it has a `backup` that goes with its poles, and so is left out.
    pub drops_backup: bool,
    /// The states whose rates hold an input.
    pub driven: Vec<usize>,
    /// The same model with the constraints as its `ensures`, and a barrier and a filter that mean nothing.
    pub carrier: CompiledModel,
    file: ModelFile,
}

/// One `key = value`.
#[derive(Clone, Debug)]
pub struct Key {
    /// The key.
    pub name: String,
    /// The entries of its list, or its lone value.
    pub entries: Vec<String>,
    /// Whether they stand in brackets.
    pub is_list: bool,
}

impl fmt::Display for Key {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, entries) = (&self.name, self.entries.join(", "));
        if self.is_list { write!(formatter, "{name} = [{entries}]") } else { write!(formatter, "{name} = {entries}") }
    }
}

fn key_of(item: &Item) -> &str {
    item.name.as_ref().map_or("", |name| &name.text)
}

/// Checks it where it was written, so that mistakes point there.
fn checked(text: &str) -> Result<(Model, Vec<usize>), Vec<Mistake>> {
    let mut model = model::check_specification(&syntax::parse(text)?)?;
    let variables = &model.variables;
    let fields = variables.families.iter().flat_map(|family| &family.fields);
    let unranged = variables.states.iter().chain(variables.singles()).chain(fields).filter(|own| own.range.is_none());
    let mut mistakes: Vec<Mistake> = unranged
        .map(|own| Mistake::new(own.span, format!("`{0}` has no range to search in; write `{0} in lo..=hi`", own.name)))
        .collect();
    let flat =
        variables.states.iter().filter(|state| state.range.as_ref().is_some_and(|ends| ends.lo.lo >= ends.hi.hi));
    mistakes.extend(flat.map(|own| {
        Mistake::new(own.span, format!("the range of `{}` is a single value, which leaves no room; widen it", own.name))
    }));
    let limits: Vec<Expr> = model.objective.limits.iter().flat_map(|limit| limit.room.roots()).collect();
    if model.graph.variables(&limits).into_iter().any(|variable| variables.is_remembered(variable)) {
        let message = "barriers cannot be synthesised under a limit that has `previous`; make the input a state, and its rate the input";
        mistakes.push(Mistake::new(model.objective.limits_span, message));
    }
    if model.settings.margin == Margin::None {
        mistakes.push(Mistake::new(Span::default(), "`margin = none` never certifies; remove it"));
    }
    let is_driven = |state: &usize| {
        let gains = model.graph.gradient(model.dynamics[*state], &|variable| variable.kind == Kind::INPUT).0;
        gains.into_values().any(|gain| model.graph.zeroness(gain) == Zeroness::NotZero)
    };
    let driven: Vec<usize> = (0..model.variables.states.len()).filter(is_driven).collect();
    if driven.is_empty() {
        mistakes.push(Mistake::new(Span::default(), "no input appears in the dynamics, so no filter can act; add it"));
    }
    if mistakes.is_empty() { Ok((model, driven)) } else { Err(mistakes) }
}

fn has_affine_rates(Model { graph, dynamics, dynamics_guards, .. }: &mut Model) -> bool {
    let is_input = |variable: Variable| variable.kind == Kind::INPUT;
    let mut parts = [dynamics_guards.concat(), graph.piece_arguments(dynamics)].concat();
    for &rate in dynamics.iter() {
        for gain in graph.gradient(rate, &is_input).0.into_values() {
            let bends = graph.gradient(gain, &is_input).0.into_values();
            if bends.into_iter().any(|bend| graph.zeroness(bend) != Zeroness::Zero) {
                parts.push(gain);
            }
        }
    }
    !graph.variables(&parts).into_iter().any(is_input)
}

/// The name and the text of each constraint. One that is a part of what was written, such as an entry of a vector or
/// one side of an `abs`, is written out.
fn constraints_of(model: &mut Model, written: impl Fn(Span) -> String) -> Result<Vec<(String, String)>, String> {
    let barriers = model.barriers.iter().map(|barrier| (&barrier.name, barrier.span, &barrier.h, barrier.family));
    let all: Vec<_> = barriers
        .chain(
            model
                .invariance
                .ensures
                .iter()
                .map(|constraint| (&constraint.name, constraint.span, &constraint.formula, constraint.family)),
        )
        .collect();
    let mut constraints = Vec::new();
    for &(name, span, formula, family) in &all {
        let is_alone = all.iter().filter(|other| other.1 == span).count() == 1 && !model.repeated.contains(&span);
        let name = flat(name.trim_start_matches("ensures."));
        let clauses =
            model.graph.clauses(formula.expr).filter(|clauses| clauses.len() > 1 && formula.guards.is_empty());
        if is_alone && clauses.is_none() {
            let text = written(span);
            let inner = text
                .strip_prefix('[')
                .and_then(|text| text.strip_suffix(']'))
                .filter(|inner| !inner.contains(['[', ']']));
            constraints.push((name, inner.unwrap_or(&text).into()));
            continue;
        }
        let clauses = clauses.unwrap_or(vec![vec![formula.expr]]);
        for (index, clause) in clauses.iter().enumerate() {
            let text = |&expr: &Expr| model.graph.written(expr, &|variable| model.variables.name(variable, family));
            let parts = clause.iter().map(text).collect::<Option<Vec<_>>>();
            let parts = parts.ok_or(format!("`{name}` is too long to write out; give it an entry of its own"))?;
            let name = if clauses.len() == 1 { name.clone() } else { format!("{name}_{}", index + 1) };
            constraints.push((
                name,
                if let [only] = &parts[..] { only.clone() } else { format!("max({})", parts.join(", ")) },
            ));
        }
    }
    Ok(constraints)
}

impl Specification {
    /// Reads the model in a file.
    ///
    /// # Errors
    ///
    /// If it has mistakes, or a variable with no range.
    pub fn from_file(file: ModelFile) -> Result<Self, Error> {
        let text = &file.text[file.model.clone()];
        let (model, driven) = checked(text).map_err(|mistakes| file.explain(&tidied(text, mistakes)))?;
        let document = syntax::parse(&model.source).map_err(|_| Error::new("the standard form does not parse"))?;
        let written = |span: Span| model.source[span.start..span.end].to_owned();
        let items = |key: &'static str| {
            document.entries.iter().filter(move |entry| key_of(entry) == key).flat_map(model::entries)
        };
        let mut constraints: Vec<(String, String)> = Vec::new();
        let mut standard =
            model::check_specification(&document).map_err(|_| Error::new("the standard form has a mistake"))?;
        for (mut name, formula) in constraints_of(&mut standard, written).map_err(Error::new)? {
            if !constraints.contains(&(name.clone(), formula.clone())) {
                while constraints.iter().any(|(other, _)| *other == name) {
                    name.push('_');
                }
                constraints.push((name, formula));
            }
        }
        let ends = |state: &Declared| {
            let own = items("state").find(|item| item.value.span() == state.span);
            let exact = state.range.iter().flat_map(|range| [range.lo.expr, range.hi.expr]);
            let exact: Vec<String> = exact.filter_map(|end| standard.graph.written(end, &|_| String::new())).collect();
            let as_sum = |end: &Tree| match end.shape {
                Shape::If(_) => format!("({})", written(end.span)),
                _ => written(end.span),
            };
            let end = |side: usize| own.and_then(|item| [&item.lo, &item.hi][side].as_ref()).map(as_sum);
            [0, 1].map(|side| end(side).or(exact.get(side).cloned()).unwrap_or_default())
        };
        let ranges = standard.variables.states.iter().map(ends).collect();
        let key = |item: &Item| match &item.value {
            Value::List { items, .. } => Key {
                name: key_of(item).into(),
                entries: items.iter().map(|entry| written(entry.span)).collect(),
                is_list: true,
            },
            Value::Tree(tree) => {
                Key { name: key_of(item).into(), entries: vec![written(tree.span.to(item.span))], is_list: false }
            }
        };
        let has = |names: &[&str]| document.entries.iter().any(|entry| names.contains(&key_of(entry)));
        let is_manoeuvre = has(&OF_MANOEUVRE) || !(has(&RESPONSES) || items("h").any(|item| item.option.is_some()));
        let (mut keys, mut way_out) = (Vec::new(), Vec::new());
        for entry in &document.entries {
            match key_of(entry) {
                "backup" | "gamma" if is_manoeuvre => way_out.push(key(entry)),
                name if OF_MANOEUVRE.contains(&name) => way_out.push(key(entry)),
                name if RESPONSES.contains(&name) || ["h", "ensures", "backup"].contains(&name) => {}
                _ => keys.push(key(entry)),
            }
        }
        let (lever, path) = (&model.variables.states[driven[0]].name, format!("{}, in standard form", file.path));
        let file = ModelFile { path, ..file };
        let carrier = carrier(&file, [&keys, &way_out], lever, &constraints)?;
        let is_affine = has_affine_rates(&mut standard);
        let drops_backup = has(&["backup"]) && !is_manoeuvre;
        Ok(Self { keys, way_out, drops_backup, is_affine, constraints, ranges, driven, carrier, file })
    }

    /// The same with other constraints.
    ///
    /// # Errors
    ///
    /// If they have mistakes.
    pub fn with_constraints(self, constraints: Vec<(String, String)>) -> Result<Self, Error> {
        let lever = &self.carrier.description().states[self.driven[0]].name;
        Ok(Self {
            carrier: carrier(&self.file, [&self.keys, &self.way_out], lever, &constraints)?,
            constraints,
            ..self
        })
    }
}

fn carrier(
    file: &ModelFile,
    keys: [&[Key]; 2],
    lever: &str,
    constraints: &[(String, String)],
) -> Result<CompiledModel, Error> {
    let formulas: Vec<&str> = constraints.iter().map(|(_, formula)| formula.as_str()).collect();
    let kept: String = keys.into_iter().flatten().map(|key| format!("{key},\n")).collect();
    let text = format!("{kept}ensures = [{}],\nh = {lever},\n", formulas.join(", "));
    let file = ModelFile { model: 0..text.len(), text, ..file.clone() };
    let compiled = compile_with(&file.text, model::check_specification).map_err(|mistakes| file.explain(&mistakes))?;
    Ok(CompiledModel::of(compiled, file))
}
