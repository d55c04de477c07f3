//! The derived formulas, as documentation.

use super::joined;
use crate::compile::Compiled;

/// Markdown that shows the model and what was derived from it.
pub(super) fn formulas(compiled: &mut Compiled) -> String {
    let mut text = format!("# Model\n\n```text\n{}\n```\n\n# Derived conditions\n", compiled.model.source.trim_end());
    for index in 0..compiled.chains.len() {
        let (name, degree) = (compiled.model.barriers[index].name.clone(), compiled.chains[index].relative_degree());
        let lines = joined(compiled.formulas(index), "\n", |(label, formula)| format!("{label} = {formula}"));
        text += &format!("\nBarrier `{name}` has relative degree {degree}.\n\n```text\n{lines}\n```\n");
    }
    text
}
