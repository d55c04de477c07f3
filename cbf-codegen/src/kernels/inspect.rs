//! Kernels that no filter needs, which let a user see what was derived.

use super::builder::{Builder, column, row};
use crate::algebra::{Expr, Graph, Kind, Variable};
use crate::derive::{Chain, undisturbed};
use crate::tape::Output;

fn is_state_or_input(variable: Variable) -> bool {
    variable.kind == Kind::State || variable.kind == Kind::INPUT
}

impl Builder<'_> {
    /// A variable's place among the states followed by the inputs.
    fn place(&self, variable: Variable) -> usize {
        variable.index + if variable.kind == Kind::State { 0 } else { self.model.dynamics.len() }
    }

    fn on_boxes(&mut self, outputs: Vec<Output>) -> Vec<Output> {
        // The parameters are the ones that are given, with no error and at no later time.
        let given = |graph: &mut Graph, Variable { kind, index }| match kind {
            Kind::Parameter => Some(graph.variable(Kind::Given.at(index))),
            Kind::Field => Some(graph.variable(Kind::GivenField.at(index))),
            _ => None,
        };
        let exprs = self.graph.substitute(&outputs.iter().map(|output| output.expr).collect::<Vec<_>>(), given);
        let exprs = self.over_boxes(&exprs);
        outputs.into_iter().zip(exprs).map(|(output, expr)| Output { expr, ..output }).collect()
    }

    /// The same for plain numbers, which take each disturbance at the middle of its range.
    fn at_points(&mut self, outputs: Vec<Output>) -> Vec<Output> {
        let exprs = undisturbed(
            self.graph,
            self.model.variables,
            &outputs.iter().map(|output| output.expr).collect::<Vec<_>>(),
        );
        self.on_boxes(outputs.into_iter().zip(exprs).map(|(output, expr)| Output { expr, ..output }).collect())
    }

    pub(super) fn dynamics(&mut self) -> Vec<Output> {
        self.at_points(column(self.model.dynamics.into()))
    }

    pub(super) fn chain(&mut self, chain: &Chain) -> Vec<Output> {
        let last =
            self.graph.substituted(chain.condition, |_, variable| (variable.kind == Kind::INPUT).then_some(Expr::ZERO));
        let pairs = chain.lie.iter().zip(chain.stages.iter().chain([&last])).flat_map(|(&lie, &stage)| [lie, stage]);
        self.at_points(pairs.enumerate().map(|(column, expr)| Output { row: 0, column, expr }).collect())
    }

    pub(super) fn condition(&mut self, chain: &Chain) -> Vec<Output> {
        self.at_points(row(0, [chain.condition].into_iter().chain(chain.gains.iter().copied())).collect())
    }

    /// The Jacobians and the Hessians.
    pub(super) fn dynamics_derivatives(&mut self) -> (Vec<Output>, Vec<Output>) {
        let (mut jacobians, mut hessians) = (Vec::new(), Vec::new());
        let width = self.model.dynamics.len() + self.inputs.len();
        for (row, &rate) in self.model.dynamics.iter().enumerate() {
            let kinks = Vec::from_iter(self.kink_guard(&[rate]));
            for (first, slope) in self.graph.gradient(rate, &is_state_or_input).0 {
                jacobians.push(Output { row, column: self.place(first), expr: slope });
                for (second, expr) in self
                    .graph
                    .gradient(slope, &|second| {
                        first.kind == Kind::State && is_state_or_input(second) && second >= first
                    })
                    .0
                {
                    let expr = self.graph.requiring(expr, &kinks);
                    hessians.push(Output { row, column: self.place(first) * width + self.place(second), expr });
                }
            }
        }
        (self.at_points(jacobians), self.on_boxes(hessians))
    }

    /// The coefficients of orders 1 to `order` + 1. Terms in the inputs alone cancel in Δξ.
    pub(super) fn taylor(&mut self, chain: &Chain, order: usize, monomials: &mut Vec<Vec<usize>>) -> Vec<Output> {
        let (mut outputs, kinks) = (Vec::new(), Vec::from_iter(self.kink_guard(&[chain.condition])));
        let mut level = vec![(Vec::<Variable>::new(), chain.condition)];
        for _ in 0..=order {
            let mut next = Vec::new();
            for (factors, coefficient) in level {
                // Keeping the factors in order meets each monomial once.
                let extends = |variable: Variable| {
                    factors
                        .last()
                        .map_or(variable.kind == Kind::State, |&last| is_state_or_input(variable) && variable >= last)
                };
                for (variable, slope) in self.graph.gradient(coefficient, &extends).0 {
                    let factors = [&factors[..], &[variable]].concat();
                    let repeats =
                        self.graph.ratio(1, factors.iter().filter(|&&factor| factor == variable).count() as i64);
                    let expr = self.graph.multiply(repeats, slope);
                    outputs.push(Output { row: 0, column: monomials.len(), expr: self.graph.requiring(expr, &kinks) });
                    monomials.push(factors.iter().map(|&factor| self.place(factor)).collect());
                    next.push((factors, expr));
                }
            }
            level = next;
        }
        self.on_boxes(outputs)
    }
}
