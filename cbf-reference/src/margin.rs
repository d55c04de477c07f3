//! The polynomial problem behind φ.

use cbf_codegen::host::Formulas;

use crate::polynomial::Polynomial;
use crate::setting::Setting;
use crate::taylor::TaylorModel;
use crate::zonotope::Zonotope;
use crate::{Interval, relaxation};

/// A lower bound, over the tube and all inputs, of a function less its value at (x̂, u) with no disturbance.
pub(crate) fn least_change(
    orders: Orders,
    function: &TaylorModel,
    guards: &Formulas,
    setting: &Setting,
    tube: Option<&Zonotope>,
) -> f64 {
    let Some(tube) = tube else { return f64::NEG_INFINITY };
    let hull = tube.hull();
    let steps = setting.steps(&hull);
    if !setting.is_smooth(guards, &steps) {
        return f64::NEG_INFINITY;
    }
    // In units of these scales, every variable lies in [−1, 1].
    let scales: Vec<Interval> = steps.iter().map(|step| Interval::point(step.magnitude().max(1e-150))).collect();
    let scaled = |(monomial, coefficient): (&[usize], Interval)| {
        (monomial.to_vec(), monomial.iter().fold(coefficient, |term, &factor| term * scales[factor]))
    };
    let first_input = setting.states + setting.disturbances;
    let changing: Vec<_> = function
        .terms(setting)
        .filter(|(monomial, _)| monomial.first().is_some_and(|&first| first < first_input))
        .collect();
    let polynomial = Polynomial::from_terms(changing.iter().copied().map(scaled));

    // Any direction gives a true constraint. The gradient's makes the LP exact for a linear function.
    let states: Vec<usize> = polynomial.variables().into_iter().filter(|&variable| variable < setting.states).collect();
    let shadow = tube.projected(&states);
    let gradient = states.iter().map(|&state| {
        changing.iter().find(|(monomial, _)| *monomial == [state]).map_or(0.0, |(_, slope)| slope.midpoint())
    });
    let facets = if polynomial.degree() > 1 && !states.is_empty() {
        shadow.reduced(orders.zonotope).facet_normals()
    } else {
        Vec::new()
    };
    let mut constraints = Vec::new();
    for normal in facets
        .iter()
        .flat_map(|normal| [1.0, -1.0].map(|sign| normal.iter().map(|part| sign * part).collect()))
        .chain([gradient.collect::<Vec<_>>()])
    {
        let extent = shadow.extent(&normal);
        let slopes =
            states.iter().zip(&normal).map(|(&state, &part)| (vec![state], Interval::point(part) * scales[state]));
        let unit = Interval::point(1.0 / extent.magnitude());
        let terms = slopes
            .chain([(Vec::new(), Interval::point(-extent.lo()))])
            .map(|(monomial, coefficient)| (monomial, coefficient * unit));
        constraints.extend((1e-100..1e100).contains(&extent.magnitude()).then(|| Polynomial::from_terms(terms)));
    }
    let sides: Vec<Interval> =
        hull.iter().chain(&steps[setting.states..]).zip(&scales).map(|(&side, &scale)| side / scale).collect();
    let bound = relaxation::lower_bound(&polynomial, &sides, &constraints, orders.relaxation);
    (Interval::point(bound) + function.remainder(setting, &steps)).lo()
}

/// How much work goes into each bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Orders {
    /// Of the Taylor model of Δξ. The default is 2.
    pub taylor: usize,
    /// Of Lasserre's relaxation. The default is 2.
    pub relaxation: usize,
    /// The most generators of the tube, for each dimension. The default is 3.
    pub zonotope: usize,
}

impl Default for Orders {
    fn default() -> Self {
        Self { taylor: 2, relaxation: 2, zonotope: 3 }
    }
}
