//! A formula sees one member of a family at a time. What reads as running over the members is refused.

use super::checker::Checker;
use super::terms::Term;
use crate::error::Span;

impl Checker<'_> {
    /// `operation` runs over `entries`. It can only have meant the members if those are all one number that a field decides,
    /// or that number with a weight for each member. With `only_weighted`, the first has another meaning.
    pub(super) fn ensure_not_over_members<'t>(
        &mut self,
        entries: impl IntoIterator<Item = &'t Term>,
        (operation, advice): (&str, &str),
        only_weighted: bool,
        span: Span,
    ) -> Option<()> {
        let entries: Vec<&Term> = entries.into_iter().collect();
        let Some(first) = entries.first() else { return Some(()) };
        let family = first.uses.iter().find_map(|&(_, family)| self.variables.families.get(family?));
        let is_repeated = !only_weighted && entries.iter().all(|other| other.expr == first.expr);
        // Two multiples of one number, as in max([d, -d]), are common for one member.
        let is_weighted = entries.len() > 2 && entries.iter().all(|other| other.expr.node == first.expr.node);
        let family = family.filter(|own| is_repeated || (is_weighted && entries.len() == own.capacity));
        let Some(name) = family.map(|own| &own.name) else { return Some(()) };
        let message = format!(
            "{operation} cannot run over the members of `{name}`: a field stands for one member, and a formula with it applies to each by itself. {advice}"
        );
        self.fail(span, message)
    }
}

/// How to get what was probably meant.
pub(super) const COMBINE: &str =
    "Leave it out for one member; to combine several, declare them as a vector, as in `parameters = [px[4]]`";
