//! One call's values for the variables of formulas, as intervals.

use cbf_codegen::host::{Domain, Enclosure, Formulas, Symbol};

use crate::Interval;

/// z = (x, w, u) about z* = (x̂, the disturbances' centres, the inputs' centres).
#[derive(Clone)]
pub(crate) struct Setting<'a> {
    pub(crate) states: usize,
    pub(crate) disturbances: usize,
    /// z*.
    pub(crate) centre: Vec<f64>,
    /// How far each disturbance and input may be from its centre.
    pub(crate) radii: &'a [f64],
    pub(crate) scalars: &'a [f64],
    pub(crate) member: &'a [f64],
}

/// A variable's place in z, if it has one.
pub(crate) fn place(symbol: Symbol, states: usize, disturbances: usize) -> Option<usize> {
    match symbol {
        Symbol::State(index) => Some(index),
        Symbol::Disturbance(index) => Some(states + index),
        Symbol::Input(index) => Some(states + disturbances + index),
        _ => None,
    }
}

impl Setting<'_> {
    /// Formulas over z* + `steps`, where missing steps are zero. One that may not be smooth there is unbounded.
    pub(crate) fn evaluate(&self, formulas: &Formulas, steps: &[Interval]) -> Vec<Interval> {
        self.enclose(formulas, steps).into_iter().map(Enclosure::strict).collect()
    }

    fn enclose(&self, formulas: &Formulas, steps: &[Interval]) -> Vec<Enclosure> {
        let value = |symbol: Symbol| match (symbol, place(symbol, self.states, self.disturbances)) {
            (_, Some(place)) => {
                steps.get(place).iter().fold(Interval::point(self.centre[place]), |centre, &&step| centre + step)
            }
            (Symbol::Field(index), _) => Interval::point(self.member[index]),
            (Symbol::Parameter(index), _) => Interval::point(self.scalars[index]),
            _ => Interval::ENTIRE,
        };
        formulas.evaluate(|symbol| value(symbol).into())
    }

    /// Whether no guard meets its singularity over z* + `steps`.
    pub(crate) fn is_smooth(&self, guards: &Formulas, steps: &[Interval]) -> bool {
        self.enclose(guards, steps).iter().all(|guard| guard.domain == Domain::Smooth)
    }

    /// A box around z − z* that also holds 0, given one around x − x̂.
    pub(crate) fn steps(&self, states: &[Interval]) -> Vec<Interval> {
        states
            .iter()
            .map(|side| side.hull(Interval::point(0.0)))
            .chain(self.radii.iter().copied().map(crate::symmetric))
            .collect()
    }
}
