//! The derived formulas and the bound on work, as documentation.

use super::joined;
use crate::algebra::Precision;
use crate::compile::Compiled;
use crate::kernels::Program;
use crate::runtime::affine::{CHUNK, LANES};
use crate::runtime::{AFFINE_TRIALS, LINEAR_TRIALS, Margin, Subsystem, UNROLLED_TRIALS};

/// Markdown that shows the model and what was derived from it.
pub(super) fn formulas(compiled: &mut Compiled) -> String {
    let mut text = format!("# Model\n\n```text\n{}\n```\n", compiled.model.source.trim_end());
    // A large model's formulas are too long to read, and slow to try to show.
    let shown = if compiled.program.listing.is_some() { 0 } else { compiled.model.barrier_count() };
    text += if shown > 0 { "\n# Derived conditions\n" } else { "" };
    for index in 0..shown {
        let (name, degree) = (compiled.model.barriers[index].label(), compiled.chains[index].relative_degree());
        let lines = joined(compiled.formulas(index), "\n", |(label, formula)| format!("{label} = {formula}"));
        text += &format!("\nBarrier `{name}` has relative degree {degree}.\n\n```text\n{lines}\n```\n");
    }
    text + &format!("\n# Work\n\n{}\n", work(compiled))
}

/// The bytes of a large model's arrays. An optimised build holds up to two copies of some.
fn stack(program: &Program) -> usize {
    let [_, _, places, rows, width, registers, chunks, slots, givens, adjoint_tape, variables, _, workspace, screened] =
        program.sizes().map(|own| own.1);
    let number = if program.precision == Precision::F32 { 4 } else { 8 };
    let numbers = 10 * places + rows * (4 * width + 12) + variables * (variables + 16) + 3 * registers + 8 * givens;
    2 * (number * numbers + 4 * CHUNK * chunks + 12 * LANES * slots + 8 * adjoint_tape) + 4 * workspace + 8 * screened
}

/// The bound on one call's work.
pub(super) fn work(Compiled { program, .. }: &Compiled) -> String {
    let data = &program.data;
    let trials = |subsystem: &Subsystem| match data.margin {
        _ if program.listing.is_some() => AFFINE_TRIALS,
        Margin::Tight if !subsystem.is_solved_by_one_qp() => UNROLLED_TRIALS,
        Margin::Tight if data.delay > 0.0 => 2 * LINEAR_TRIALS,
        _ => LINEAR_TRIALS,
    };
    let unit = match program.precision {
        Precision::F32 => "A unit is an estimate of one instruction on a Cortex-M4F.",
        Precision::F64 => "A unit is an estimate of one instruction on a small processor that has double precision.",
    };
    let stack = program
        .listing
        .as_ref()
        .map_or(String::new(), |_| format!("\nA call takes about {} kB of stack.", stack(program).div_ceil(1000)));
    let tries = match program.listing.as_ref().filter(|_| data.has_horizon) {
        Some(tables) => format!("follows at most {} tubes", tables.most_tubes()),
        None => format!(
            "tries at most {} inputs",
            data.subsystems.iter().map(|subsystem| trials(subsystem) + 2 * usize::from(data.backup)).sum::<usize>()
        ),
    };
    format!(
        "Whatever its arguments, `filter` {tries} and does at most {} units of work.\n{unit}{stack}",
        data.most_work
    )
}
