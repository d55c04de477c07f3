//! A tape as Rust functions.
//!
//! The compiler's time grows faster than a function's length, and its debug information
//! overflows the stack on a long run of `let`s. So a long tape becomes several functions,
//! which pass on the values that they share in an array.

use std::collections::BTreeSet;
use std::fmt::Write;

use super::literals::{literal, literals};
use super::prefixed;
use crate::algebra::{Kind, Precision, Variable};
use crate::tape::{Step, Store, Tape};

const STEPS_PER_PART: usize = 400;

const SINK: &str = "out: &mut impl FnMut(usize, usize, Ball)";

/// The steps and stores that go into one function.
#[derive(Default)]
struct Section {
    steps: Vec<usize>,
    /// Each comes after this many of the part's steps.
    stores: Vec<(usize, Store)>,
    /// Steps of earlier parts that it reads.
    borrowed: BTreeSet<usize>,
}

fn parts(tape: &Tape, length: usize) -> Vec<Section> {
    let (mut parts, mut stores) = (Vec::new(), tape.stores.iter().copied().peekable());
    for first in (0..tape.steps.len()).step_by(length) {
        let mut part = Section::default();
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
fn body(tape: &Tape, part: &Section, slots: &[Option<usize>], precision: Precision) -> String {
    let mut text = String::new();
    for &place in &part.borrowed {
        let value =
            slots[place].map_or_else(|| expression(tape.steps[place], precision), |slot| format!("shared[{slot}]"));
        let _ = writeln!(text, "    let t{place} = {value};");
    }
    let mut stores = part.stores.iter().peekable();
    for done in 0..=part.steps.len() {
        while let Some((_, store)) = stores.next_if(|(after, _)| *after == done) {
            let _ = writeln!(text, "    out({}, {}, t{});", store.row, store.column, store.step);
        }
        let Some(&place) = part.steps.get(done) else { break };
        let _ = match (tape.sine_and_cosine(&part.steps, place), tape.steps[place]) {
            (Some([sin, cos]), Step::Unary(_, angle)) if place == sin.min(cos) => {
                writeln!(text, "    let [t{sin}, t{cos}] = Ball::sin_and_cos(t{angle});")
            }
            (Some(_), _) => Ok(()),
            (None, step) => writeln!(text, "    let t{place} = {};", expression(step, precision)),
        };
        if let Some(slot) = slots[place] {
            let _ = writeln!(text, "    shared[{slot}] = t{place};");
        }
    }
    text
}

/// A slot for each value that a later part reads, and how many slots that takes.
fn allocate(tape: &Tape, parts: &[Section]) -> (Vec<Option<usize>>, usize) {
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

/// `statements` for each member of the tape's family, if it has one.
fn for_each_member(tape: &Tape, statements: String) -> String {
    let Some((members, stride)) = tape.members else { return statements };
    let sink = format!("let out = &mut |row: usize, column, ball| out({stride} * place + row, column, ball);");
    let statements = prefixed("    ", &format!("    {sink}\n{statements}"));
    format!("    a.each_member({members:?}, #[inline(always)] |place, member, rounding| {{\n{statements}\n    }});\n")
}

/// One function, in which what all members share comes before their loop.
fn short_body(tape: &Tape, precision: Precision) -> String {
    let (per_member, slots) = (tape.per_member(), vec![None; tape.steps.len()]);
    let (steps, shared): (Vec<usize>, _) =
        (0..tape.steps.len()).partition(|&step| tape.members.is_none() || per_member[step]);
    let mut done = 0;
    let placed = |&store: &Store| {
        done = steps.partition_point(|&step| step <= store.step).max(done);
        (done, store)
    };
    let own = Section { stores: tape.stores.iter().map(placed).collect(), steps, ..Section::default() };
    body(tape, &Section { steps: shared, ..Section::default() }, &slots, precision)
        + &for_each_member(tape, body(tape, &own, &slots, precision))
}

pub(super) fn function(name: &str, tape: &Tape, precision: Precision) -> String {
    let head = format!(
        "\n/// {} operations.\n#[cfg_attr(not(debug_assertions), inline(always))]\nfn {name}(a: &Arguments<'_>, {SINK}) {{\n",
        tape.operations()
    );
    if tape.is_short() {
        return format!("{head}{}}}\n", short_body(tape, precision));
    }
    let parts = parts(tape, STEPS_PER_PART);
    let (slots, count) = allocate(tape, &parts);
    let (passed, declared) = if tape.members.is_some() {
        ("member, rounding, ", format!("member: &[{0}], rounding: &[{0}], ", precision.name()))
    } else {
        ("", String::new())
    };
    let (mut calls, mut functions) = (String::new(), String::new());
    for (index, part) in parts.iter().enumerate() {
        let _ = writeln!(calls, "    {name}_{index}(a, {passed}shared, out);");
        let signature = format!("fn {name}_{index}(a: &Arguments<'_>, {declared}shared: &mut [Ball; {count}], {SINK})");
        let _ = write!(functions, "\n#[inline(never)]\n{signature} {{\n{}}}\n", body(tape, part, &slots, precision));
    }
    format!("{head}    let shared = &mut [Ball::UNKNOWN; {count}];\n{}}}\n{functions}", for_each_member(tape, calls))
}

/// It uses no method syntax. For that, clippy follows each way back from the receiver through the `let`s, which takes minutes.
fn expression(step: Step, precision: Precision) -> String {
    match step {
        Step::Load(variable) => load(variable),
        Step::Constant { mid, rad } => format!("Ball::new({})", literals(&[mid.value(), rad.value()], precision)),
        Step::Unary(operation, operand) => format!("Ball::{}(t{operand})", operation.method()),
        Step::Binary(operation, first, second) => format!("Ball::{}(t{first}, t{second})", operation.method()),
        Step::Ternary(operation, first, second, third) => {
            format!("Ball::{}(t{first}, t{second}, t{third})", operation.method())
        }
        Step::Scaled(operand, factor) => format!("Ball::scaled(t{operand}, {})", literal(factor.value(), precision)),
        Step::Padded(operand, units) => format!("Ball::padded(t{operand}, {units}.0)"),
        Step::Power(operand, exponent) => format!("Ball::power(t{operand}, {exponent})"),
        Step::PowerFloor(operand, exponent) => format!("Ball::power_floor(t{operand}, {exponent})"),
    }
}

fn load(Variable { kind, index }: Variable) -> String {
    let (reader, source) = match kind {
        Kind::Period => return "Ball::exact(a.period)".into(),
        Kind::Estimate => ("rounded", "a.estimate, a.estimate_rounding"),
        Kind::Parameter | Kind::Given => ("rounded", "a.values.scalars, a.value_rounding.scalars"),
        Kind::Field | Kind::GivenField => ("rounded", "member, rounding"),
        Kind::Command => ("number", "a.input"),
        Kind::StateError => ("number", "a.state_error"),
        Kind::InputError => ("number", "a.input_error"),
        Kind::Region => ("side", "a.region"),
        Kind::InputRegion => ("side", "a.input_region"),
        Kind::Rate => ("side", "a.rate"),
        Kind::State
        | Kind::Input(_)
        | Kind::Disturbance(_)
        | Kind::Time
        | Kind::Stage
        | Kind::Previous
        | Kind::Latched
        | Kind::Elapsed => {
            unreachable!("kernels hold no variable of the calculus")
        }
    };
    format!("rt::{reader}({source}, {index})")
}
