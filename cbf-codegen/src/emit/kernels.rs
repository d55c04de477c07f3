//! The private module that holds a program: its data, and a function for each tape.

use super::functions::function;
use super::joined;
use super::listing;
use super::literals::{literal, literals, records};
use crate::kernels::Program;
use crate::runtime::kernel;
use crate::tape::Tape;

/// The path of the runtime's half of the contract.
pub(super) const RUNTIME: &str = "::cbf_runtime::__private_0_1_0";

/// The body of the module.
pub(super) fn module(program: &Program) -> String {
    let (mut arms, mut functions) = (String::new(), String::new());
    let mut emitted: Vec<(&Tape, String)> = Vec::new();
    for (name, tapes) in kernel::NAMES.iter().zip(&program.tapes) {
        let mut calls = Vec::new();
        for (part, tape) in tapes.iter().enumerate().filter(|(_, tape)| !tape.stores.is_empty()) {
            let place = emitted.iter().position(|(other, _)| *other == tape).unwrap_or_else(|| {
                let name = format!("{}_{part}", name.to_lowercase());
                functions += &function(&name, tape, program.precision);
                emitted.push((tape, name));
                emitted.len() - 1
            });
            calls.push(format!("if part == {part} {{ {}(a, &mut out) }}", emitted[place].1));
        }
        if !calls.is_empty() {
            arms += &format!("            kernel::{name} => {},\n", calls.join(" else "));
        }
    }
    let sizes = program.sizes();
    let types = joined(sizes, "\n", |(name, size)| format!("    type {name} = rt::Fixed<{size}>;"));
    let values = joined(sizes, ", ", |(name, _)| format!("{}: rt::Fixed", name.to_lowercase()));
    let (float, design) = (program.precision.name(), design(program));
    let (large, [accessor, otherwise, tables]) = (program.listing.is_some(), listing::pieces(program));
    format!(
        "use {RUNTIME} as rt;
#[allow(unused_imports)]
use rt::{{Budget, Closure, Cost, Group, Members, Subsystem, Union, kernel}};

type Ball = rt::Ball<{float}>;
type Arguments<'a> = rt::Arguments<'a, {float}>;

#[derive(Clone, Copy, Debug)]
pub struct Kernels;

impl rt::Kernels for Kernels {{
    type Scalar = {float};
{types}
    const PATHS: rt::Paths = rt::Paths::of(&DESIGN, DESIGN.delay > 0.0, {large});

    #[inline(always)]
    fn sizes(&self) -> rt::Sizes<Self> {{
        rt::Sizes {{ {values} }}
    }}

    #[inline(always)]
    fn design(&self) -> rt::Design<'_, {float}> {{
        DESIGN
    }}{accessor}

    #[inline(always)]
    fn run<const KERNEL: u8>(&self, part: usize, a: &Arguments<'_>, mut out: impl FnMut(usize, usize, Ball)) {{
        match KERNEL {{
{arms}            _ => {otherwise}
        }}
    }}
}}

const DESIGN: rt::Design<'static, {float}> = rt::Design {{
{design}
}};
{tables}{functions}"
    )
}

fn design(program: &Program) -> String {
    let data = &program.data;
    let list = |values: &[f64]| format!("&[{}]", literals(values, program.precision));
    let pairs = |pairs: &[[f64; 2]], open: &str, close: &str| {
        format!("&[{}]", joined(pairs, ", ", |pair| format!("{open}{}{close}", literals(pair, program.precision))))
    };
    let fields = [
        ("margin", format!("rt::Margin::{:?}", data.margin)),
        ("input_box", pairs(&data.input_box, "[", "]")),
        ("input_hull", pairs(&data.input_hull, "Ball::new(", ")")),
        ("declared_box", pairs(&data.declared_box, "[", "]")),
        ("fallback", list(&data.fallback)),
        ("cost_scales", list(&data.cost_scales)),
        ("range_scales", list(&data.range_scales)),
        ("barrier_scales", pairs(&data.barrier_scales, "[", "]")),
        ("axes", data.axes.as_ref().map_or("None".into(), |axes| format!("Some(&{axes:?})"))),
        ("spans", format!("&{:?}", data.spans)),
        ("subsystems", records(&data.subsystems)),
        ("groups", records(&data.groups)),
        ("tubes", records(&data.tubes)),
        ("tube_states", format!("&{:?}", data.tube_states)),
        ("input_subsystems", format!("&{:?}", data.input_subsystems)),
        ("place_groups", format!("&{:?}", data.place_groups)),
        ("vacant_places", "&[]".into()),
        ("limits", data.limits.to_string()),
        ("unions", records(&data.unions)),
        ("entries", format!("&{:?}", data.entries)),
        ("barrier_places", data.barrier_places.to_string()),
        ("varying_limits", data.varying_limits.to_string()),
        ("lyapunov", data.lyapunov.to_string()),
        ("delay", literal(data.delay, program.precision)),
        ("shared_lyapunov", data.shared_lyapunov.to_string()),
        ("backup", data.backup.to_string()),
        ("has_horizon", data.has_horizon.to_string()),
        ("held", data.held.to_string()),
        ("backup_projection", data.backup_projection.to_string()),
        ("ensures", data.ensures.to_string()),
        ("watched", format!("&{:?}", data.watched)),
        ("steady_places", format!("&{:?}", data.steady_places)),
        ("singles", data.singles.to_string()),
        ("previous", format!("&{:?}", data.previous)),
        ("shortest_period", literal(data.shortest_period, program.precision)),
        ("period", literal(data.period, program.precision)),
        ("state_error", list(&data.state_error)),
        ("input_error", list(&data.input_error)),
    ];
    joined(fields, "\n", |(name, value)| format!("    {name}: {value},"))
}
