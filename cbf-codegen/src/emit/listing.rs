//! A large model's listing, as Rust.

use super::joined;
use super::kernels::records;
use super::literals::{literal, literals};
use crate::kernels::Program;
use crate::runtime::large::{Node, Term};

/// Short entries, several to a line.
fn table<T>(entries: &[T], per_line: usize, show: impl Fn(&T) -> String) -> String {
    let line = |entries: &[T]| format!("            {},\n", joined(entries, ", ", &show));
    format!("&[\n{}        ]", joined(entries.chunks(per_line), "", line))
}

/// What a listing adds to the module of kernels: a method, the arm for kernels with no tape, and the tables.
pub(super) fn pieces(program: &Program) -> [String; 3] {
    let Some(tables) = &program.listing else { return [String::new(), "{}".into(), String::new()] };
    let (precision, float) = (program.precision, program.precision.name());
    let term = |&Term(shape, factor, a, b): &Term<f64>| format!("T({shape:?}, {}, {a}, {b})", literal(factor, precision));
    let fields = [
        ("contents", format!("{:?}", tables.contents)),
        ("nodes", table(&tables.nodes, 6, |Node(operation, target, terms)| format!("N({operation:?}, {target}, {terms})"))),
        ("terms", table(&tables.terms, 4, term)),
        ("templates", records(&tables.templates)),
        ("factors", table(&tables.factors, 12, |&factor| literal(factor, precision))),
        ("indices", table(&tables.indices, 24, u16::to_string)),
        ("families", records(&tables.families)),
        ("symbols", format!("&{:?}", tables.symbols)),
        ("disturbances", table(&tables.disturbances, 4, |ball| format!("Ball::new({})", literals(ball, precision)))),
        ("monomials", "MONOMIALS".into()),
    ];
    let fields = joined(fields, "\n", |(name, value)| format!("        {name}: {value},"));
    [
        format!(
            "\n\n    #[inline(always)]\n    fn listing(&self) -> ::core::option::Option<rt::large::Listing<'_, {float}>> {{\n        ::core::option::Option::Some(LISTING)\n    }}"
        ),
        "rt::large::serve::<_, KERNEL>(self, part, a, &mut out),".into(),
        format!(
            "
pub const MONOMIALS: &[&[usize]] = {};

static LISTING: rt::large::Listing<'static, {float}> = {{
    use rt::large::{{Contents, Family, Listing, Node as N, Operation::*, Routine, Shape::*, Sheet, Template, Term as T}};
    Listing {{
{fields}
    }}
}};
",
            table(&program.monomials, 8, |variables| format!("&{variables:?}"))
        ),
    ]
}
