//! The private module that holds a program: its data, and a function for each tape.

use super::functions::function;
use super::joined;
use super::literals::{literal, literals};
use crate::kernels::Program;
use crate::runtime::kernel;
use crate::tape::Tape;

/// The path of the runtime's half of the contract.
pub(super) const RUNTIME: &str = "::cbf_runtime::__private_0_1_0";

const KERNEL_NAMES: [&str; kernel::COUNT] = [
    "START",
    "RATE",
    "LINEARISED_RATE",
    "TIGHT",
    "TIGHT_DECLARED",
    "HOLD",
    "HOLD_DECLARED",
    "PLAIN",
    "ACTUATED",
    "PHI",
    "ADMITS",
    "SIDE_ROWS",
    "CHAIN",
    "CONDITION",
    "JACOBIANS",
    "HESSIANS",
    "TAYLOR",
    "ROUGH",
    "ROUGH_HOLD",
    "DYNAMICS",
];

/// The body of the module.
pub(super) fn module(program: &Program) -> String {
    let (mut arms, mut functions) = (String::new(), String::new());
    let mut emitted: Vec<(&Tape, String)> = Vec::new();
    for (name, tapes) in KERNEL_NAMES.iter().zip(&program.tapes) {
        let mut calls = Vec::new();
        for (group, tape) in tapes.iter().enumerate().filter(|(_, tape)| !tape.stores.is_empty()) {
            let place = emitted.iter().position(|(other, _)| *other == tape).unwrap_or_else(|| {
                let name = format!("{}_{group}", name.to_lowercase());
                functions += &function(&name, tape, program.precision);
                emitted.push((tape, name));
                emitted.len() - 1
            });
            calls.push(format!("if group == {group} {{ {}(a, &mut out) }}", emitted[place].1));
        }
        if !calls.is_empty() {
            arms += &format!("            kernel::{name} => {},\n", calls.join(" else "));
        }
    }
    let data = &program.data;
    let sizes = [
        ("States", data.states()),
        ("Inputs", data.inputs()),
        ("Barriers", data.barriers()),
        ("Rows", data.rows()),
        ("Width", data.width()),
    ];
    let types = joined(sizes, "\n", |(name, size)| format!("    type {name} = rt::Fixed<{size}>;"));
    let values = joined(sizes, ", ", |(name, _)| format!("{}: rt::Fixed", name.to_lowercase()));
    let (float, design) = (program.precision.name(), design(program));
    format!(
        "use {RUNTIME} as rt;
use rt::kernel;

type Ball = rt::Ball<{float}>;
type Arguments<'a> = rt::Arguments<'a, {float}>;

#[derive(Clone, Copy, Debug)]
pub struct Kernels;

impl rt::Kernels for Kernels {{
    type Scalar = {float};
{types}

    #[inline(always)]
    fn sizes(&self) -> rt::Sizes<Self> {{
        rt::Sizes {{ {values} }}
    }}

    #[inline(always)]
    fn design(&self) -> rt::Design<'_, {float}> {{
        DESIGN
    }}

    #[inline(always)]
    fn run<const KERNEL: u8>(&self, group: usize, a: &Arguments<'_>, mut out: impl FnMut(usize, usize, Ball)) {{
        match KERNEL {{
{arms}            _ => {{}}
        }}
    }}
}}

const DESIGN: rt::Design<'static, {float}> = rt::Design {{
{design}
}};
{functions}"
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
        ("barrier_scales", list(&data.barrier_scales)),
        ("axes", data.axes.as_ref().map_or("None".into(), |axes| format!("Some(&{axes:?})"))),
        ("spans", format!("&{:?}", data.spans)),
        ("repeated", format!("&[{}]", joined(&data.repeated, ", ", |repeated| format!("rt::{repeated:?}")))),
        ("limits", data.limits.to_string()),
        ("lyapunov", data.lyapunov.to_string()),
        ("delay", literal(data.delay, program.precision)),
        ("affine", data.affine.to_string()),
        ("hold_needs_tube", data.hold_needs_tube.to_string()),
    ];
    joined(fields, "\n", |(name, value)| format!("    {name}: {value},"))
}
