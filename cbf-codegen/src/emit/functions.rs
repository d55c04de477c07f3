//! A tape as Rust functions.
//!
//! The compiler's time grows faster than a function's length, and its debug information
//! overflows the stack on a long run of `let`s. So a long tape becomes several functions,
//! which pass on the values that they share in an array.

use std::collections::BTreeSet;
use std::fmt::Write;

use super::literals::{literal, literals};
use crate::algebra::{Kind, Precision, Variable};
use crate::tape::{Step, Store, Tape};

/// Up to this many steps make one inlined function, from which the optimiser drops what a caller does not read.
const MOST_INLINED: usize = 1500;
const STEPS_PER_PART: usize = 400;

const SINK: &str = "out: &mut impl FnMut(usize, usize, Ball)";

/// The steps and stores that go into one function.
#[derive(Default)]
struct Part {
    steps: Vec<usize>,
    /// Each comes after this many of the part's steps.
    stores: Vec<(usize, Store)>,
    /// Steps of earlier parts that it reads.
    borrowed: BTreeSet<usize>,
}

fn parts(tape: &Tape, length: usize) -> Vec<Part> {
    let (mut parts, mut stores) = (Vec::new(), tape.stores.iter().copied().peekable());
    for first in (0..tape.steps.len()).step_by(length) {
        let mut part = Part::default();
        for (place, step) in tape.steps.iter().enumerate().skip(first).take(length) {
            part.steps.push(place);
            part.borrowed.extend(step.operands().filter(|&operand| operand < first));
            while let Some(store) = stores.next_if(|store| store.step <= place) {
                part.stores.push((part.steps.len(), store));
                part.borrowed.extend((store.step < first).then_some(store.step));
            }
        }
        parts.push(part);
    }
    parts
}

/// Whether a step is cheaper to repeat than to pass on.
fn is_leaf(step: Step) -> bool {
    step.operands().next().is_none()
}

/// A part's statements. `slots` has the place in `shared` of each value that crosses between parts.
fn body(tape: &Tape, part: &Part, slots: &[Option<usize>], precision: Precision) -> String {
    let mut text = String::new();
    for &place in &part.borrowed {
        let value =
            slots[place].map_or_else(|| expression(tape.steps[place], precision), |slot| format!("shared[{slot}]"));
        let _ = writeln!(text, "    let t{place} = {value};");
    }
    let mut stores = part.stores.iter().peekable();
    for (done, &place) in (1..).zip(&part.steps) {
        let _ = writeln!(text, "    let t{place} = {};", expression(tape.steps[place], precision));
        if let Some(slot) = slots[place] {
            let _ = writeln!(text, "    shared[{slot}] = t{place};");
        }
        while let Some((_, store)) = stores.next_if(|(after, _)| *after == done) {
            let _ = writeln!(text, "    out({}, {}, t{});", store.row, store.column, store.step);
        }
    }
    text
}

/// A slot for each value that a later part reads, and how many slots that takes.
fn allocate(tape: &Tape, parts: &[Part]) -> (Vec<Option<usize>>, usize) {
    let mut last_reader = vec![None; tape.steps.len()];
    for (index, part) in parts.iter().enumerate() {
        part.borrowed
            .iter()
            .filter(|&&place| !is_leaf(tape.steps[place]))
            .for_each(|&place| last_reader[place] = Some(index));
    }
    let (mut slots, mut free, mut count) = (vec![None; tape.steps.len()], Vec::new(), 0);
    for (index, part) in parts.iter().enumerate() {
        // A part reads all that it borrows before it writes anything.
        free.extend(
            part.borrowed.iter().filter(|&&place| last_reader[place] == Some(index)).filter_map(|&place| slots[place]),
        );
        for &place in part.steps.iter().filter(|&&place| last_reader[place].is_some()) {
            slots[place] = Some(free.pop().unwrap_or_else(|| {
                count += 1;
                count - 1
            }));
        }
    }
    (slots, count)
}

pub(super) fn function(name: &str, tape: &Tape, precision: Precision) -> String {
    let parts = parts(tape, if tape.steps.len() <= MOST_INLINED { MOST_INLINED } else { STEPS_PER_PART });
    let (slots, count) = allocate(tape, &parts);
    let head = format!(
        "\n/// {} operations.\n#[cfg_attr(not(debug_assertions), inline(always))]\nfn {name}(a: &Arguments<'_>, {SINK}) {{\n",
        tape.operations()
    );
    if let [whole] = &parts[..] {
        return format!("{head}{}}}\n", body(tape, whole, &slots, precision));
    }
    let (mut calls, mut functions) = (format!("    let shared = &mut [Ball::UNKNOWN; {count}];\n"), String::new());
    for (index, part) in parts.iter().enumerate() {
        let _ = writeln!(calls, "    {name}_{index}(a, shared, out);");
        let signature = format!("fn {name}_{index}(a: &Arguments<'_>, shared: &mut [Ball; {count}], {SINK})");
        let _ = write!(functions, "\n#[inline(never)]\n{signature} {{\n{}}}\n", body(tape, part, &slots, precision));
    }
    format!("{head}{calls}}}\n{functions}")
}

fn expression(step: Step, precision: Precision) -> String {
    match step {
        Step::Load(variable) => load(variable),
        Step::Constant { mid, rad } => format!("Ball::new({})", literals(&[mid.value(), rad.value()], precision)),
        Step::Unary(operation, operand) => format!("t{operand}.{}()", operation.method()),
        Step::Binary(operation, first, second) => format!("t{first}.{}(t{second})", operation.method()),
        Step::Scaled(operand, factor) => format!("t{operand}.scaled({})", literal(factor.value(), precision)),
        Step::Padded(operand, units) => format!("t{operand}.padded({units}.0)"),
    }
}

fn load(Variable { kind, index }: Variable) -> String {
    let (reader, source) = match kind {
        Kind::Period => return "Ball::exact(a.period)".into(),
        Kind::Estimate => ("number", "estimate"),
        Kind::Command => ("number", "input"),
        Kind::Parameter => ("number", "values.scalars"),
        Kind::Field => ("number", "member"),
        Kind::StateError => ("number", "state_error"),
        Kind::InputError => ("number", "input_error"),
        Kind::Region => ("side", "region"),
        Kind::InputRegion => ("side", "input_region"),
        Kind::Rate => ("side", "rate"),
        Kind::State | Kind::Input(_) | Kind::Disturbance(_) | Kind::Time | Kind::Stage => {
            unreachable!("kernels hold no variable of the calculus")
        }
    };
    format!("rt::{reader}(a.{source}, {index})")
}
