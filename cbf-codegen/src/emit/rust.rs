//! The Rust that a user calls: the trait, the type's own functions, and its parameters.

use super::kernels::{RUNTIME, literal, literals};
use super::names::{SystemName, rust_fields};
use super::{docs, joined, kernels, prefixed};
use crate::compile::Compiled;
use crate::model::Variables;

/// The pieces that go with a system's struct.
#[derive(Debug)]
pub struct Rust {
    /// Markdown for the struct.
    pub docs: String,
    /// The items that follow it.
    pub items: String,
}

/// Each function of the trait: its summary, name, arguments and result. `T`, `N`, `M` and `K`
/// stand for the precision and the sizes, and `P` for the parameters.
const FUNCTIONS: &[[&str; 4]] = &[
    [
        "The input nearest `nominal` that is proved to keep the system safe until the next sample.",
        "filter",
        "estimate: &[$T; $N], nominal: &[$T; $M], $P",
        "$::Outcome<$T, $M, $K>",
    ],
    [
        "`filter` with the period and the error bounds given at run time.",
        "filter_with",
        "estimate: &[$T; $N], nominal: &[$T; $M], $P, settings: &$::Settings<$T, $N, $M>",
        "$::Outcome<$T, $M, $K>",
    ],
    ["Whether a run may start at this estimate.", "admits", "estimate: &[$T; $N], $P", "bool"],
    [
        "`admits` with the error bounds given at run time.",
        "admits_with",
        "estimate: &[$T; $N], $P, settings: &$::Settings<$T, $N, $M>",
        "bool",
    ],
    ["The rate of the state, with no disturbance.", "dynamics", "state: &[$T; $N], input: &[$T; $M], $P", "[$T; $N]"],
    ["Each barrier's value.", "barriers", "state: &[$T; $N], $P", "[$T; $K]"],
    [
        "Each barrier's Lie derivative along f, of this order.",
        "lie_derivative",
        "order: usize, state: &[$T; $N], $P",
        "[$T; $K]",
    ],
    ["Each barrier's stage `s` of this order.", "stage", "order: usize, state: &[$T; $N], $P", "[$T; $K]"],
    ["Each barrier's condition ξ.", "condition", "state: &[$T; $N], input: &[$T; $M], $P", "[$T; $K]"],
    ["Each condition's gradient in the input.", "input_gain", "state: &[$T; $N], $P", "[[$T; $M]; $K]"],
    [
        "The Jacobians of the dynamics.",
        "jacobians",
        "state: &[$T; $N], input: &[$T; $M], $P",
        "$::Jacobians<$T, $N, $M>",
    ],
    [
        "Bounds on the Hessian of one state's rate, over a box.",
        "hessian_bounds",
        "component: usize, states: &[$::Interval<$T>; $N], inputs: &[$::Interval<$T>; $M], $P",
        "$::Hessian<$T, $N, $M>",
    ],
    [
        "Visits the Taylor coefficients of Δξ, bounded over a box.",
        "taylor_coefficients",
        "states: &[$::Interval<$T>; $N], inputs: &[$::Interval<$T>; $M], $P, visit: impl ::core::ops::FnMut(usize, &'static [usize], $::Interval<$T>)",
        "",
    ],
    [
        "A box around every state that can be reached in one period.",
        "reach_tube",
        "estimate: &[$T; $N], $P",
        "::core::option::Option<[$::Interval<$T>; $N]>",
    ],
    ["The paper's margin φ for each barrier.", "phi", "estimate: &[$T; $N], $P", "[$T; $K]"],
];

const CONSTANTS: &[[&str; 3]] = &[
    ["The states' names.", "STATE_NAMES", "[&'static str; $N]"],
    ["The inputs' names.", "INPUT_NAMES", "[&'static str; $M]"],
    ["The barriers' names, in the order of the outcome.", "BARRIER_NAMES", "[&'static str; $K]"],
    ["The barriers' relative degrees.", "RELATIVE_DEGREES", "[usize; $K]"],
    ["The declared period and error bounds.", "SETTINGS", "$::Settings<$T, $N, $M>"],
    ["The order of the Taylor model in the paper's margin.", "TAYLOR_ORDER", "usize"],
];

/// A whole module, for a system that comes from a file.
pub fn module(compiled: &mut Compiled, name: &SystemName) -> String {
    let Rust { docs, items } = rust(compiled, &name.camel, "pub");
    let docs = prefixed("/// ", &format!("A safety filter.\n\n{docs}"));
    format!(
        "{docs}\n#[derive(Clone, Copy, Debug)]\n#[allow(clippy::upper_case_acronyms, dead_code)]\npub struct {};\n\n{items}",
        name.camel
    )
}

pub fn rust(compiled: &mut Compiled, name: &str, visibility: &str) -> Rust {
    let docs = docs::formulas(compiled);
    let (variables, program) = (&compiled.model.variables, &compiled.program);
    let parameters = Parameters::new(variables, name);
    let fill = |text: &str| {
        let sizes = [("$N", program.data.states()), ("$M", program.data.inputs()), ("$K", program.data.barriers())];
        let text = text.replace("$::", "::cbf_runtime::").replace("$T", program.precision.name());
        sizes.iter().fold(text, |text, (mark, size)| text.replace(mark, &size.to_string()))
    };
    let system = fill("$::SafetySystem<$N, $M, $K>");
    let values = constant_values(compiled);
    let constants = joined(CONSTANTS.iter().zip(values), "\n", |([_, constant, kind], value)| {
        format!("        const {constant}: {} = {value};", fill(kind))
    });
    let own_constants = CONSTANTS.iter().map(|[summary, constant, kind]| {
        format!("/// {summary}\npub const {constant}: {kind} = <Self as {system}>::{constant};")
    });
    let own_functions = FUNCTIONS.iter().map(|function| parameters.forward(function, &system));
    let own = prefixed("        ", &fill(&joined(own_constants.chain(own_functions), "\n\n", |item| item)));
    let monomials = joined(&program.monomials, ", ", |variables| format!("&{variables:?}"));
    let (float, source) = (program.precision.name(), &compiled.model.source);
    let (declaration, parameters_type, values) =
        (fill(&parameters.declaration(visibility)), parameters.type_name("'a"), parameters.values());
    let argument = if parameters.fields.is_empty() { "_" } else { "parameters" };
    let kernels = prefixed("        ", &kernels::module(program));
    let items = format!(
        "{declaration}#[rustfmt::skip]
#[allow(clippy::all, clippy::pedantic, clippy::nursery, dead_code, unreachable_pub, unused_qualifications)]
const _: () = {{
    impl {name} {{
{own}
    }}

    impl {system} for {name} {{
        type Scalar = {float};
        type Parameters<'a> = {parameters_type};
        type Kernels = __kernels::Kernels;

{constants}
        const SOURCE: &'static str = {source:?};
        const KERNELS: Self::Kernels = __kernels::Kernels;
        const MONOMIALS: &'static [&'static [usize]] = &[{monomials}];

        #[inline(always)]
        fn with_values<R>({argument}: &Self::Parameters<'_>, call: impl ::core::ops::FnOnce({RUNTIME}::Values<'_, {float}>) -> R) -> R {{
            call({RUNTIME}::Values {{ {values} }})
        }}
    }}

    mod __kernels {{
{kernels}
    }}
}};
"
    );
    Rust { docs, items }
}

/// In the order of [`CONSTANTS`].
fn constant_values(Compiled { model, chains, program }: &Compiled) -> [String; 6] {
    let (variables, data) = (&model.variables, &program.data);
    let degrees = model
        .barriers
        .iter()
        .zip(chains)
        .flat_map(|(barrier, chain)| vec![chain.relative_degree(); variables.places(barrier)]);
    let bound = |is_ball: bool, widths: &[f64]| match is_ball {
        true => format!("::cbf_runtime::ErrorBound::Ball({})", literal(widths[0], program.precision)),
        false => format!("::cbf_runtime::ErrorBound::Box([{}])", literals(widths, program.precision)),
    };
    [
        format!("{:?}", variables.states.iter().map(|state| &state.name).collect::<Vec<_>>()),
        format!("{:?}", variables.inputs.iter().map(|input| &input.name).collect::<Vec<_>>()),
        format!("{:?}", model.barrier_names()),
        format!("{:?}", degrees.collect::<Vec<_>>()),
        format!(
            "::cbf_runtime::Settings::new({}, {}, {})",
            literal(data.period, program.precision),
            bound(model.settings.state_error.is_ball, &data.state_error),
            bound(model.settings.input_error.is_ball, &data.input_error)
        ),
        program.taylor_order.to_string(),
    ]
}

/// The struct that carries a model's parameters.
pub(super) struct Parameters<'a> {
    variables: &'a Variables,
    system: &'a str,
    /// The single parameters, then the families.
    pub(super) fields: Vec<String>,
}

impl<'a> Parameters<'a> {
    pub(super) fn new(variables: &'a Variables, system: &'a str) -> Self {
        let names = variables
            .parameters
            .iter()
            .map(|parameter| &*parameter.name)
            .chain(variables.families.iter().map(|family| &*family.name));
        Self { variables, system: system.trim_start_matches("r#"), fields: rust_fields(names) }
    }

    pub(super) fn type_name(&self, lifetime: &str) -> String {
        match (self.fields.is_empty(), self.variables.families.is_empty()) {
            (true, _) => "()".into(),
            (_, true) => format!("{}Parameters", self.system),
            _ => format!("{}Parameters<{lifetime}>", self.system),
        }
    }

    fn declaration(&self, visibility: &str) -> String {
        if self.fields.is_empty() {
            return String::new();
        }
        let singles = self
            .variables
            .parameters
            .iter()
            .map(|parameter| (format!("The parameter `{}`.", parameter.name), "$T".into()));
        let families = self.variables.families.iter().map(|family| {
            let fields = joined(&family.fields, ", ", |field| field.name.clone());
            (
                format!("Up to {} members, each `[{fields}]`.", family.capacity),
                format!("&'a [[$T; {}]]", family.fields.len()),
            )
        });
        let fields = joined(singles.chain(families).zip(&self.fields), "\n", |((summary, kind), field)| {
            format!("    /// {summary}\n    pub {field}: {kind},")
        });
        format!(
            "/// The values that `{}` takes at each call. They must hold for the whole period.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(clippy::all, clippy::pedantic, dead_code, non_camel_case_types, non_snake_case)]
{visibility} struct {} {{\n{fields}\n}}\n\n",
            self.system,
            self.type_name("'a")
        )
    }

    fn values(&self) -> String {
        let (singles, families) = self.fields.split_at(self.variables.parameters.len());
        let singles = joined(singles, ", ", |field| format!("parameters.{field}"));
        format!(
            "scalars: &[{singles}], families: &[{}]",
            joined(families, ", ", |field| format!("parameters.{field}.as_flattened()"))
        )
    }

    /// A function of the type that calls the trait's.
    fn forward(&self, [summary, name, arguments, result]: &[&str; 4], system: &str) -> String {
        let (declared, passed) = match self.fields.is_empty() {
            true => (String::new(), "&()"),
            false => (format!(", parameters: &{}", self.type_name("'_")), "parameters"),
        };
        let names = arguments
            .split(", ")
            .filter_map(|part| if part == "$P" { Some(passed) } else { part.split_once(": ").map(|(name, _)| name) });
        let (names, arguments) = (joined(names, ", ", str::to_owned), arguments.replace(", $P", &declared));
        let result = if result.is_empty() { String::new() } else { format!(" -> {result}") };
        format!(
            "/// {summary}\n#[inline]\npub fn {name}({arguments}){result} {{\n    <Self as {system}>::{name}({names})\n}}"
        )
    }
}
