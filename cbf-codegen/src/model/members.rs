//! A formula sees one member of a family at a time. What reads as running over the members is refused.

use super::checker::Checker;
use super::terms::Term;
use crate::error::Span;

impl Checker<'_> {
    /// `operation` runs over `entries`. If they are all one number that a field decides, it can only have meant the members.
    pub(super) fn ensure_not_over_members<'t>(
        &mut self,
        entries: impl IntoIterator<Item = &'t Term>,
        (operation, advice): (&str, &str),
        span: Span,
    ) -> Option<()> {
        let mut entries = entries.into_iter();
        let Some(first) = entries.next() else { return Some(()) };
        let family = first.uses.iter().find_map(|&(_, family)| self.variables.families.get(family?));
        let Some(name) = family.filter(|_| entries.all(|other| other.expr == first.expr)).map(|own| &own.name) else {
            return Some(());
        };
        let message = format!(
            "{operation} cannot run over the members of `{name}`: a field stands for one member, and a formula with it applies to each by itself. {advice}"
        );
        self.fail(span, message)
    }
}

/// How to get what was probably meant.
pub(super) const COMBINE: &str =
    "Leave it out for one member; to combine several, declare them as a vector, as in `parameters = [px[4]]`";
