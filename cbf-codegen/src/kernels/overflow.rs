//! Refuses a model whose derived constants do not fit its precision, since its filter could never certify.

use super::builder::Builder;
use super::design::Data;
use super::structure::Structure;
use crate::algebra::{Domain, Enclosure, Kind, Precision, Variable};
use crate::derive::Chain;
use crate::error::{Mistake, Span};
use crate::runtime::{Margin, kernel};
use crate::tape::{Binary, Step, Tape};

/// Whether a bound in one of the `rows` rests on a constant that is not finite.
fn overflows(tape: &Tape, rows: impl Fn(usize) -> bool) -> bool {
    let mut spoilt: Vec<bool> = Vec::new();
    for &step in &tape.steps {
        let is_huge = matches!(step, Step::Constant { mid, rad } if !(mid.value() + rad.value()).is_finite());
        spoilt.push(match step {
            Step::Binary(Binary::Otherwise, first, second) => spoilt[first] && spoilt[second],
            _ => is_huge || step.operands().any(|operand| spoilt[operand]),
        });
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

    /// A disturbance whose range holds a singularity gives a constant that is not finite too, whatever the units.
    fn check_disturbances(&self, chain: &Chain, span: Span) -> Result<(), Mistake> {
        let (graph, disturbances) = (&self.graph, &self.model.variables.disturbances);
        for &guard in &chain.flow_guards {
            let read = graph.variables(&[guard]);
            let range = |variable: Variable| Enclosure::from(disturbances[variable.index].range.outer());
            if let Some(first) = read.first().filter(|_| read.iter().all(|own| own.kind == Kind::DISTURBANCE))
                && graph.formulas(&[guard]).evaluate(range)[0].domain != Domain::Smooth
            {
                let name = &disturbances[first.index].name;
                let message = format!(
                    "the dynamics that this feels are singular somewhere in the range of `{name}`, so nothing could be certified; \
                     narrow that range, or let the disturbance be the whole term"
                );
                return Err(Mistake::new(span, message));
            }
        }
        Ok(())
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
                let (chain, barrier) = (&self.chains[barrier], &self.model.barriers[barrier]);
                let refuse = |what: String| {
                    self.check_disturbances(chain, barrier.span).and_then(|()| self.refuse(barrier.span, &what))
                };
                if bounds.iter().chain([&(kernel::ADMITS, 1)]).any(spoils) || !data.barrier_scales[first][1].is_finite()
                {
                    return refuse(format!("`{}`, its poles and the dynamics", barrier.name));
                }
                if overflows(tube, |_| true) {
                    return refuse(format!("the dynamics that `{}` feels", barrier.name));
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
