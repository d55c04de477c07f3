//! A large model's listing, as Rust.

use super::joined;
use super::literals::records;
use super::literals::{literal, literals};
use crate::algebra::Precision;
use crate::kernels::Program;
use crate::listing::Tables;
use crate::runtime::affine::{Node, Operation, Routine, SHORT, Template, Term};

/// Templates are written out as code up to this many terms and nodes, which builds in a few seconds.
const MOST_UNROLLED: usize = 600;

/// Short entries, several to a line.
fn table<T>(entries: &[T], per_line: usize, show: impl Fn(&T) -> String) -> String {
    let line = |entries: &[T]| format!("        {},\n", joined(entries, ", ", &show));
    format!("&[\n{}    ]", joined(entries.chunks(per_line), "", line))
}

/// A function for each of the first templates of the conditions. They are the first of all.
fn unrolled(tables: &Tables) -> Vec<String> {
    let mut room = MOST_UNROLLED;
    let templates =
        tables.templates_of(&tables.contents.conditions).iter().map_while(|Template { routine, .. }| {
            room = room.checked_sub(routine.terms[1] - routine.terms[0] + routine.nodes[1] - routine.nodes[0])?;
            Some(routine)
        });
    let function = |(index, routine): (usize, &Routine)| {
        let mut terms = tables.terms[routine.terms[0]..routine.terms[1]].iter().enumerate();
        let padding = if routine.nodes[1] - routine.nodes[0] <= SHORT { "" } else { ".padded()" };
        let statement = |&Node(operation, target, count): &Node| {
            let terms = terms.by_ref().take(count.into());
            if operation != Operation::Sum {
                let operands: Vec<u16> = terms.map(|(_, term)| term.2).chain([0; 3]).take(3).collect();
                return format!("        s.call({target}, {operation:?}, {operands:?});\n");
            }
            let sum = terms.fold("Block::ZERO".to_owned(), |sum, (index, Term(shape, factor, a, b))| {
                format!(
                    "s.add({sum}, T({shape:?}, {}, {a}, {b}), {index})",
                    literal(Precision::F32.narrow(*factor), Precision::F32)
                )
            });
            format!("        s.set({target}, {sum}{padding});\n")
        };
        let (body, slots) =
            (joined(&tables.nodes[routine.nodes[0]..routine.nodes[1]], "", statement), tables.sizes()[2]);
        format!(
            "\nfn template_{index}(screen: &mut rt::affine::Screen<'_>) {{\n    screen.unrolled({slots}, #[inline(always)] |s| {{\n{body}    }});\n}}\n"
        )
    };
    templates.enumerate().map(function).collect()
}

/// What a listing adds to the module of kernels: a method, the arm for kernels with no tape, and the tables.
pub(super) fn pieces(program: &Program) -> [String; 3] {
    let Some(tables) = &program.listing else { return [String::new(), "{}".into(), String::new()] };
    let (precision, float) = (program.precision, program.precision.name());
    let term =
        |&Term(shape, factor, a, b): &Term<f64>| format!("T({shape:?}, {}, {a}, {b})", literal(factor, precision));
    let unrolled = unrolled(tables);
    let fields = [
        ("contents", format!("{:?}", tables.contents)),
        (
            "nodes",
            table(&tables.nodes, 6, |Node(operation, target, terms)| format!("N({operation:?}, {target}, {terms})")),
        ),
        ("terms", table(&tables.terms, 4, term)),
        ("templates", records(&tables.templates)),
        ("unrolled", format!("&[{}]", joined(0..unrolled.len(), ", ", |index| format!("template_{index}")))),
        ("factors", table(&tables.factors, 12, |&factor| literal(factor, precision))),
        ("indices", table(&tables.indices, 24, u16::to_string)),
        ("families", records(&tables.families)),
        ("symbols", format!("&{:?}", tables.symbols)),
        ("disturbances", table(&tables.disturbances, 4, |ball| format!("Ball::new({})", literals(ball, precision)))),
        ("backups", records(&tables.backups)),
        ("numbers", table(&tables.numbers, 12, |&number| literal(number, precision))),
        ("monomials", "MONOMIALS".into()),
    ];
    let fields = joined(fields, "\n", |(name, value)| format!("    {name}: {value},"));
    [
        format!(
            "\n\n    #[inline(always)]\n    fn listing(&self) -> ::core::option::Option<rt::affine::Listing<'_, {float}>> {{\n        ::core::option::Option::Some(LISTING)\n    }}"
        ),
        "rt::affine::serve::<_, KERNEL>(self, part, a, &mut out),".into(),
        format!(
            "
pub const MONOMIALS: &[&[usize]] = {};

#[allow(unused_imports)]
use rt::{{Function::*, affine::manoeuvre::{{Backup, End, Manoeuvres}}, affine::{{Block, Contents, Family, Layout, Listing, Node as N, Operation::*, Routine, Shape::*, BarrierRoutines, Template, Term as T}}}};

static LISTING: Listing<'static, {float}> = Listing {{
{fields}
}};
{}",
            table(&program.monomials, 8, |variables| format!("&{variables:?}")),
 unrolled.concat()
        ),
    ]
}
