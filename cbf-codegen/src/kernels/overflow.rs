//! Refuses a model whose derived constants do not fit its precision, since its filter could never certify.

use super::builder::Builder;
use super::design::Data;
use super::structure::Structure;
use crate::algebra::Precision;
use crate::error::{Mistake, Span};
use crate::runtime::{Margin, kernel};
use crate::tape::{Step, Tape};

/// Whether a bound in one of the `rows` rests on a constant that is not finite.
fn overflows(tape: &Tape, rows: impl Fn(usize) -> bool) -> bool {
    let mut spoilt: Vec<bool> = Vec::new();
    for &step in &tape.steps {
        let is_huge = matches!(step, Step::Constant { mid, rad } if !(mid.value() + rad.value()).is_finite());
        spoilt.push(is_huge || step.operands().any(|operand| spoilt[operand]));
    }
    tape.stores.iter().any(|store| store.column == 0 && rows(store.row) && spoilt[store.step])
}

impl Builder<'_> {
    fn refuse(&self, span: Span, what: &str) -> Result<(), Mistake> {
        let precision = self.model.settings.precision;
        let other = if precision == Precision::F32 { ", or use `precision = f64`" } else { "" };
        let name = precision.name();
        Err(Mistake::new(
            span,
            format!("a constant derived from {what} is too large for {name}; change the units{other}"),
        ))
    }

    pub(super) fn check_constants(
        &self,
        structure: &Structure,
        tapes: &[Vec<Tape>],
        data: &Data,
    ) -> Result<(), Mistake> {
        let (bounds, rate): (&[(u8, usize)], _) = match data.margin {
            Margin::Tight => (&[(kernel::TIGHT_DECLARED, 3), (kernel::ENCLOSURE, 3)], kernel::RATE),
            Margin::Paper => (&[(kernel::PHI, 1), (kernel::ACTUATED, 3)], kernel::LINEARISED_RATE),
            Margin::None => (&[(kernel::PLAIN, 3)], kernel::RATE),
        };
        for (part, group) in structure.groups.iter().enumerate() {
            let tube = &tapes[usize::from(rate)][structure.subsystem_tubes[group.subsystem][0]];
            for &(barrier, first) in &group.barriers {
                let spoils = |&(kernel, stride): &(u8, usize)| {
                    overflows(&tapes[usize::from(kernel)][part], |row| group.members.is_some() || row / stride == first)
                };
                let barrier = &self.model.barriers[barrier];
                if bounds.iter().chain([&(kernel::ADMITS, 1)]).any(spoils) || !data.barrier_scales[first][1].is_finite()
                {
                    return self.refuse(barrier.span, &format!("`{}`, its poles and the dynamics", barrier.name));
                }
                if overflows(tube, |_| true) {
                    return self.refuse(barrier.span, &format!("the dynamics that `{}` feels", barrier.name));
                }
            }
        }
        self.check_side_constants(tapes, data)
    }

    /// Those of the limits and the backup.
    pub(super) fn check_side_constants(&self, tapes: &[Vec<Tape>], data: &Data) -> Result<(), Mistake> {
        if tapes[usize::from(kernel::SIDE_ROWS)].iter().any(|tape| overflows(tape, |row| row < data.limits)) {
            return self.refuse(self.model.objective.limits_span, "these limits");
        }
        match self.model.invariance.backup {
            Some((_, span)) if overflows(&tapes[usize::from(kernel::BACKUP)][0], |_| true) => {
                self.refuse(span, "this backup")
            }
            _ => Ok(()),
        }
    }
}
