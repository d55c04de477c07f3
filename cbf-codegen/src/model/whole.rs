//! A checked model.

use super::parts::{Barrier, Duty, Invariance, Manoeuvres, Objective, Scenario, Settings};
use super::variables::Variables;
use crate::algebra::{Expr, Graph, Kind, Zeroness, from_float};
use crate::error::Span;

/// A tube shrinks onto a sphere at this rate over the horizon. A quicker pull is more curved, and makes a wide tube diverge.
const SPHERE_PULL: f64 = 8.0;

#[derive(Clone)]
pub struct Model {
    /// The text in standard form.
    pub source: String,
    pub graph: Graph,
    pub variables: Variables,
    /// ẋ, affine in the inputs.
    pub dynamics: Vec<Expr>,
    /// The guards of each rate.
    pub dynamics_guards: Vec<Vec<Expr>>,
    pub barriers: Vec<Barrier>,
    pub settings: Settings,
    pub objective: Objective,
    pub invariance: Invariance,
    pub manoeuvres: Option<Manoeuvres>,
    pub scenario: Scenario,
    /// The logarithms that stand for the bases of powers.
    pub power_logarithms: Vec<Expr>,
    /// The barriers and constraints that a comprehension repeats. Their text means nothing without it.
    pub repeated: Vec<Span>,
    /// Each sum, in the order in which it was read. Pictures tell from these what is measured from what.
    #[cfg_attr(not(feature = "host"), allow(dead_code))]
    pub differences: Vec<Difference>,
}

/// A sum as it was written, which the algebra forgets.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(feature = "host"), allow(dead_code))]
pub struct Difference {
    pub whole: Expr,
    /// Its last term with its sign, and whether that was a minus.
    pub last: Expr,
    pub is_subtracted: bool,
}

impl Model {
    /// With a `horizon`, adds a multiple of (1 − |q|²)·q to the rate of each unit vector q that has no such term.
    /// That is 0 at every true state. Without it a tube would never settle along q.
    pub fn pull_to_spheres(&mut self) {
        let Self { graph, dynamics, invariance, manoeuvres: Some(manoeuvres), .. } = self else { return };
        let gain = graph.number(from_float(f64::from((0.5 * SPHERE_PULL / manoeuvres.horizon).min(1e6) as f32)));
        for sphere in &invariance.spheres {
            let parts: Vec<Expr> = sphere.iter().map(|&state| graph.variable(Kind::State.at(state))).collect();
            let stretch = graph.dot(parts.iter().zip(sphere).map(|(&part, &state)| (part, dynamics[state])));
            if graph.zeroness(stretch) == Zeroness::Zero {
                let square = graph.sum_of_squares(&parts);
                let shortfall = graph.subtract(Expr::ONE, square);
                let pull = graph.product(&[(gain, 1), (shortfall, 1)]);
                for (&part, &state) in parts.iter().zip(sphere) {
                    dynamics[state] = graph.extended(dynamics[state], pull, part);
                }
            }
        }
    }

    /// A formula in the model's own names.
    pub fn show(&mut self, expr: Expr, family: Option<usize>) -> String {
        self.graph.renew();
        self.graph.show(expr, &|variable| self.variables.name(variable, family))
    }

    /// The name of each entry of the outcome.
    pub fn barrier_names(&self) -> Vec<String> {
        let names = |barrier: &Barrier| match barrier.family {
            None => vec![barrier.name.clone()],
            Some(_) => {
                (0..self.variables.places(barrier)).map(|member| format!("{}[{member}]", barrier.name)).collect()
            }
        };
        self.barriers.iter().filter(|barrier| barrier.leads()).flat_map(names).collect()
    }

    /// How many of `barriers` are no limits. They come first.
    pub fn barrier_count(&self) -> usize {
        self.barriers.partition_point(|barrier| barrier.duty != Duty::Limit)
    }

    /// A value of the scenario at time 0.
    pub fn initial(&self, value: Expr) -> f64 {
        if value.is_rational() {
            self.graph.nearest_scale(value)
        } else {
            self.graph.formulas(&[value]).evaluate(|_| 0.0)[0]
        }
    }
}
