//! The C interface, described once for the header, its Rust side and its Python side.

use std::hash::Hasher;

use super::clashes::RESERVED;
use super::literals::literal;
use super::names::{SystemName, ascii, distinct, is_among};
use super::{docs, joined, kernels, prefixed};
use crate::algebra::Precision;
use crate::compile::Compiled;
use crate::model::Barrier;
use crate::runtime::CRATES;

/// The header's functions, after the system's name.
const FUNCTIONS: &str = "run_start run_filter run_filter_with run_interrupt filter filter_with admits admits_with barriers \
    declared_settings monitor_start monitor_observe";

fn fingerprint(compiled: &Compiled) -> String {
    let mut hasher = fnv::FnvHasher::default();
    let own = [&compiled.model.source, &kernels::module(&compiled.program), include_str!("templates/exports.rs.in")];
    own.into_iter()
        .chain(CRATES.iter().flat_map(|(_, files)| *files).map(|(_, text)| *text))
        .for_each(|text| hasher.write(text.as_bytes()));
    format!("{:016x}", hasher.finish())
}

/// One field of the parameters struct.
pub(super) struct Field {
    /// Its name in C and Python.
    pub(super) name: String,
    pub(super) summary: String,
    /// For a family: its capacity, its fields, and the name of its count.
    pub(super) family: Option<(usize, usize, String)>,
}

pub(super) struct Interface<'a> {
    pub(super) compiled: &'a Compiled,
    pub(super) name: &'a SystemName,
    pub(super) fields: Vec<Field>,
    /// A hash of all that the library is built from, which ends the symbols that its header and module use.
    fingerprint: String,
}

impl<'a> Interface<'a> {
    pub(super) fn new(compiled: &'a Compiled, name: &'a SystemName) -> Self {
        let variables = &compiled.model.variables;
        let (singles, families) = (variables.singles(), &variables.families);
        let names =
            singles.iter().map(|single| single.name.clone()).chain(families.iter().map(|family| family.name.clone()));
        let counts = families.iter().map(|family| format!("{}_count", family.name));
        // A leading underscore, a trailing `_t` and long capitals may all belong to the implementation.
        let spell = |name: String| match ascii(&name) {
            name if name.starts_with('_') => format!("p{name}"),
            name if name.len() > 4 && !name.contains(char::is_lowercase) => name.to_lowercase(),
            name => name,
        };
        let mut spelt = distinct(names.chain(counts).map(spell), '_', |name| {
            is_among(RESERVED, name) || (name.contains("int") && name.ends_with("_t"))
        });
        let mut counts = spelt.split_off(singles.len() + families.len()).into_iter();
        let singles = singles.iter().map(|single| (format!("The parameter {}.", ascii(&single.name)), None));
        let families = families.iter().map(|family| {
            let summary = format!(
                "Up to {} members, each: {}.",
                family.capacity,
                joined(&family.fields, ", ", |field| ascii(&field.name))
            );
            (summary, counts.next().map(|count| (family.capacity, family.fields.len(), count)))
        });
        let fields = singles
            .chain(families)
            .zip(spelt)
            .map(|((summary, family), name)| Field { name, summary, family })
            .collect();
        Self { compiled, name, fields, fingerprint: fingerprint(compiled) }
    }

    pub(super) fn c_literal(&self, value: f64) -> String {
        let precision = self.compiled.program.precision;
        literal(value, precision) + if precision == Precision::F32 { "f" } else { "" }
    }

    /// The length of the state error and of the input error in the settings, or `None` for a radius.
    pub(super) fn error_lengths(&self) -> [Option<usize>; 2] {
        let settings = &self.compiled.model.settings;
        [&settings.state_error, &settings.input_error].map(|bound| (!bound.is_ball).then_some(bound.widths.len()))
    }

    /// Fills each `@key@` of a template, from `values` or from what all templates share.
    /// Text between `@if condition@` and its `@end@` is kept only if the model has parameters, moving ones, a clock or `previous`,
    /// or has a plain `filter`, or is of that precision.
    pub(super) fn fill(&self, template: &str, values: &[(&str, String)]) -> String {
        let (data, precision) = (&self.compiled.program.data, self.compiled.program.precision);
        let shared = [
            ("at", "@".into()),
            ("fingerprint", self.fingerprint.clone()),
            ("stem", self.name.stem.clone()),
            ("name", self.name.snake.clone()),
            ("NAME", self.name.snake.to_uppercase()),
            ("module", self.name.python_module()),
            ("Name", self.name.camel.clone()),
            ("version", env!("CARGO_PKG_VERSION").into()),
            ("real", if precision == Precision::F32 { "float" } else { "double" }.into()),
            ("float", precision.name().into()),
            ("states", data.states().to_string()),
            ("inputs", data.inputs().to_string()),
            ("barriers", data.reported().to_string()),
            ("remembered", self.compiled.program.remembered().unwrap_or_default().into()),
            ("memory", self.compiled.program.memory_length().to_string()),
        ];
        let (variables, mut text, mut conditions) = (&self.compiled.model.variables, String::new(), Vec::new());
        for (index, part) in template.split('@').enumerate() {
            let keeping = !conditions.contains(&false);
            match part {
                _ if index % 2 == 0 => text += if keeping { part } else { "" },
                "if parameters" => conditions.push(!self.fields.is_empty()),
                "if moving" => {
                    conditions.push(variables.parameters.iter().any(|parameter| parameter.motion().is_some()))
                }
                "if clock" => conditions.push(variables.clock.is_some()),
                "if remembers" => conditions.push(self.compiled.program.remembered().is_some()),
                "if plain" => conditions.push(self.compiled.program.remembered().is_none()),
                "if single" => conditions.push(precision == Precision::F32),
                "if double" => conditions.push(precision == Precision::F64),
                "end" => _ = conditions.pop(),
                _ if !keeping => {}
                key => {
                    text += &values
                        .iter()
                        .chain(&shared)
                        .find(|(name, _)| *name == key)
                        .expect("templates use known keys")
                        .1
                }
            }
        }
        text
    }

    /// Each function of the header: its name there, and its symbol.
    fn functions(&self) -> impl Iterator<Item = [String; 2]> {
        let is_there = |name: &&str| !name.starts_with("filter") || self.compiled.program.remembered().is_none();
        let names = FUNCTIONS.split(' ').filter(is_there).map(|function| format!("{}_{function}", self.name.snake));
        names.map(|name| [name.clone(), format!("{name}_{}", self.fingerprint)])
    }

    /// The symbols that firmware may call.
    pub(super) fn symbols(&self) -> Vec<String> {
        self.functions().map(|[_, symbol]| symbol).collect()
    }

    pub(super) fn cpp_header(&self) -> String {
        let real = self.fill("@real@", &[]);
        let members = joined(&self.fields, "\n", |Field { name, summary, family }| match family {
            None => format!("// {summary}\n{real} {name};"),
            Some((capacity, fields, count)) => format!(
                "// {summary}\nstd::array<std::array<{real}, {fields}>, {capacity}> {name};\n// How many are present.\nstd::uint32_t {count};"
            ),
        });
        self.fill(include_str!("templates/header.hpp.in"), &[("members", prefixed("    ", &members))])
    }

    pub(super) fn header(&self) -> String {
        let (model, data) = (&self.compiled.model, &self.compiled.program.data);
        let real = self.fill("@real@", &[]);
        let members = joined(&self.fields, "\n", |Field { name, summary, family }| match family {
            None => format!("/* {summary} */\n{real} {name};"),
            Some((capacity, fields, count)) => format!(
                "/* {summary} */\n{real} {name}[{capacity}][{fields}];\n/* How many are present. */\nuint32_t {count};"
            ),
        });
        let [state_error, input_error] = self.error_lengths().map(|length| {
            length.map_or("; /* the radius of a ball */".into(), |length| {
                format!("[{length}]; /* a half-width for each axis */")
            })
        });
        let side = |end: usize| joined(&data.declared_box, ", ", |ends| self.c_literal(ends[end]));
        let barrier = |barrier: &Barrier| {
            ascii(&barrier.name)
                + &barrier.family.map_or(String::new(), |_| format!(" ({} places)", model.variables.places(barrier)))
        };
        let values = [
            ("state_names", joined(&model.variables.states, ", ", |state| ascii(&state.name))),
            ("input_names", joined(&model.variables.inputs, ", ", |input| ascii(&input.name))),
            ("barrier_names", joined(model.barriers.iter().filter(|barrier| barrier.leads()), ", ", barrier)),
            ("work", prefixed(" * ", &docs::work(self.compiled))),
            ("symbols", joined(self.functions(), "\n", |[name, symbol]| format!("#define {name} {symbol}"))),
            ("low", side(0)),
            ("high", side(1)),
            ("members", prefixed("    ", &members)),
            ("state_error", state_error),
            ("input_error", input_error),
        ];
        self.fill(include_str!("templates/header.h.in"), &values)
    }
}
