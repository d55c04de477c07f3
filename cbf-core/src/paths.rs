//! Which parts of the search are compiled for a model.

use crate::design::{Design, Margin};

/// The parts of the search that a model can reach. The compiler drops the others before it optimises, which saves most of its time.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub struct Paths {
    pub tight_linear: bool,
    pub tight_swept: bool,
    pub tight_curved: bool,
    pub paper: bool,
    pub plain: bool,
    pub delay: bool,
    pub separable: bool,
    pub dense: bool,
    pub limits: bool,
    pub lyapunov: bool,
    pub backup: bool,
    pub unions: bool,
    pub entries: bool,
    pub crowded: bool,
    pub large: bool,
    pub unrolled: bool,
    pub manoeuvres: bool,
}

impl Paths {
    /// For a model that is known only at run time.
    pub const ALL: Self = Self {
        tight_linear: true,
        tight_swept: true,
        tight_curved: true,
        paper: true,
        plain: true,
        delay: true,
        separable: true,
        dense: true,
        limits: true,
        lyapunov: true,
        backup: true,
        unions: true,
        entries: true,
        crowded: true,
        large: true,
        unrolled: true,
        manoeuvres: true,
    };

    /// Those of most models that are not large.
    pub const USUAL: Self = Self { plain: false, crowded: false, large: false, manoeuvres: false, ..Self::ALL };

    /// Those of a model that needs neither a tube nor a QP.
    pub const SIMPLEST: Self = Self {
        tight_swept: false,
        tight_curved: false,
        paper: false,
        delay: false,
        dense: false,
        limits: false,
        lyapunov: false,
        unions: false,
        entries: false,
        ..Self::USUAL
    };

    /// Whether these include all of `other`.
    pub fn covers(self, other: Self) -> bool {
        self.each().into_iter().zip(other.each()).all(|(has, other)| has || !other)
    }

    fn each(self) -> [bool; 17] {
        let Self {
            tight_linear,
            tight_swept,
            tight_curved,
            paper,
            plain,
            delay,
            separable,
            dense,
            limits,
            lyapunov,
            backup,
            unions,
            entries,
            crowded,
            large,
            unrolled,
            manoeuvres,
        } = self;
        [
            tight_linear,
            tight_swept,
            tight_curved,
            paper,
            plain,
            delay,
            separable,
            dense,
            limits,
            lyapunov,
            backup,
            unions,
            entries,
            crowded,
            large,
            unrolled,
            manoeuvres,
        ]
    }

    /// Those of a model.
    pub const fn of<T>(design: &Design<'_, T>, delay: bool, large: bool) -> Self {
        let is_tight = matches!(design.margin, Margin::Tight) && !large;
        let (mut tight_linear, mut tight_swept, mut tight_curved, mut rest) = (false, false, false, design.subsystems);
        let mut crowded = false;
        while let [subsystem, others @ ..] = rest {
            crowded |= subsystem.budget.dismissing > 0;
            tight_linear |= is_tight && subsystem.linear;
            tight_swept |= is_tight && subsystem.swept;
            tight_curved |= is_tight && !subsystem.linear && !subsystem.swept;
            rest = others;
        }
        Self {
            tight_linear,
            tight_swept,
            tight_curved,
            paper: matches!(design.margin, Margin::Paper),
            plain: matches!(design.margin, Margin::None) && !large,
            delay,
            separable: design.axes.is_some(),
            dense: design.axes.is_none(),
            limits: design.limits > 0,
            lyapunov: design.lyapunov,
            backup: design.backup,
            unions: !design.unions.is_empty(),
            entries: !design.entries.is_empty(),
            crowded,
            large,
            unrolled: !large,
            manoeuvres: design.has_horizon,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Paths;

    #[test]
    fn a_model_is_covered_only_by_paths_that_include_its_own() {
        assert!(Paths::ALL.covers(Paths::USUAL) && Paths::USUAL.covers(Paths::SIMPLEST));
        assert!(!Paths::SIMPLEST.covers(Paths::USUAL) && !Paths::USUAL.covers(Paths::ALL));
    }
}
