//! The derived formulas and the bound on work, as documentation.

use super::joined;
use crate::algebra::Precision;
use crate::compile::Compiled;
use crate::runtime::{AFFINE_TRIALS, CURVED_TRIALS, Margin, Subsystem};

/// Markdown that shows the model and what was derived from it.
pub(super) fn formulas(compiled: &mut Compiled) -> String {
    let mut text = format!("# Model\n\n```text\n{}\n```\n\n# Derived conditions\n", compiled.model.source.trim_end());
    for index in 0..compiled.model.barrier_count() {
        let (name, degree) = (compiled.model.barriers[index].label(), compiled.chains[index].relative_degree());
        let lines = joined(compiled.formulas(index), "\n", |(label, formula)| format!("{label} = {formula}"));
        text += &format!("\nBarrier `{name}` has relative degree {degree}.\n\n```text\n{lines}\n```\n");
    }
    text + &format!("\n# Work\n\n{}\n", work(compiled))
}

/// The bound on one call's work.
pub(super) fn work(Compiled { program, .. }: &Compiled) -> String {
    let data = &program.data;
    let trials = |subsystem: &Subsystem| match data.margin {
        Margin::Tight if !subsystem.is_solved_by_one_qp() => CURVED_TRIALS + AFFINE_TRIALS,
        Margin::Tight if data.delay > 0.0 => 2 * AFFINE_TRIALS,
        _ => AFFINE_TRIALS,
    };
    let unit = match program.precision {
        Precision::F32 => "A unit is an estimate of one instruction on a Cortex-M4F.",
        Precision::F64 => "A unit is an estimate of one instruction on a small processor that has double precision.",
    };
    format!(
        "Whatever its arguments, `filter` tries at most {} inputs and does at most {} units of work.\n{unit}",
        data.subsystems.iter().map(|subsystem| trials(subsystem) + usize::from(data.backup)).sum::<usize>(),
        data.most_work
    )
}
