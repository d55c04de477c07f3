//! Substitution and differentiation. Each takes time in proportion to the size of its input.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::graph::Graph;
use super::node::{Expr, Function, Node, NodeId};
use super::variable::{Kind, Variable};

/// The partial derivatives that are not plainly zero.
#[derive(Clone, Debug, Default)]
pub struct Gradient(pub BTreeMap<Variable, Expr>);

impl Gradient {
    pub fn along(&self, variable: Variable) -> Expr {
        self.0.get(&variable).copied().unwrap_or(Expr::ZERO)
    }
}

type Images = FxHashMap<NodeId, Expr>;

impl Graph {
    /// The nodes under `roots`, or none once the graph has passed a limit.
    fn visit(&mut self, roots: &[Expr]) -> Vec<NodeId> {
        let nodes = if self.exhausted().is_none() { self.reachable(roots) } else { Vec::new() };
        self.spend(nodes.len());
        nodes
    }

    /// `roots` with each variable replaced for which `value` gives something.
    pub fn substitute(
        &mut self,
        roots: &[Expr],
        mut value: impl FnMut(&mut Self, Variable) -> Option<Expr>,
    ) -> Vec<Expr> {
        self.rewrite(
            roots,
            |graph, expr| match *graph.node(expr.node) {
                Node::Variable(variable) => value(graph, variable),
                _ => None,
            },
            false,
        )
    }

    /// `roots` rebuilt from the leaves up, with each variable replaced for which `rule` gives something.
    /// If `everywhere`, that goes for every other node too, after its children.
    pub(super) fn rewrite(
        &mut self,
        roots: &[Expr],
        mut rule: impl FnMut(&mut Self, Expr) -> Option<Expr>,
        everywhere: bool,
    ) -> Vec<Expr> {
        let mut images = Images::default();
        let image = |graph: &mut Self, images: &Images, expr: Expr| {
            images.get(&expr.node).map_or(expr, |&new| graph.scaled(new, expr.scale))
        };
        for id in self.visit(roots) {
            let mut changed = false;
            self.node(id).for_each_child(|child| changed |= images.contains_key(&child));
            let new = match self.node(id).clone() {
                Node::Variable(_) if !everywhere => rule(self, Expr::of(id)),
                Node::Sum { terms, sealed } if changed => {
                    let terms = terms.iter().map(|&term| image(self, &images, term)).collect();
                    Some(if sealed { self.sealed_sum(terms) } else { self.sum(terms) })
                }
                Node::Product(factors) if changed => {
                    let powers: Vec<_> = factors
                        .iter()
                        .map(|&(node, exponent)| (image(self, &images, Expr::of(node)), exponent))
                        .collect();
                    Some(self.product(&powers))
                }
                Node::Call(function, argument) if changed => {
                    let argument = image(self, &images, argument);
                    Some(self.call(function, argument))
                }
                Node::SoftMax(first, second) if changed => {
                    let (first, second) = (image(self, &images, first), image(self, &images, second));
                    Some(self.intern(Node::SoftMax(first, second)))
                }
                Node::Bounding(operation, first, second) if changed => {
                    let (first, second) = (image(self, &images, first), image(self, &images, second));
                    Some(self.bounding(operation, first, second))
                }
                _ => None,
            };
            let new = if everywhere { rule(self, new.unwrap_or(Expr::of(id))).or(new) } else { new };
            images.extend(new.map(|new| (id, new)));
        }
        roots.iter().map(|&root| image(self, &images, root)).collect()
    }

    /// [`Self::substitute`] for one expression.
    pub fn substituted(&mut self, root: Expr, value: impl FnMut(&mut Self, Variable) -> Option<Expr>) -> Expr {
        self.substitute(&[root], value)[0]
    }

    /// The derivative of node `id` in each child for which `wanted` holds.
    /// Bounding operations are constants here: no variable of the calculus is ever under one.
    fn partials(&mut self, id: NodeId, wanted: impl Fn(NodeId) -> bool) -> Vec<(NodeId, Expr)> {
        let whole = Expr::of(id);
        match self.node(id).clone() {
            Node::Sum { terms, .. } => terms
                .iter()
                .filter(|term| wanted(term.node))
                .map(|term| (term.node, Expr { node: NodeId::ONE, ..*term }))
                .collect(),
            Node::Product(factors) => {
                let partial = |&(node, exponent): &(NodeId, i32)| {
                    let count = if exponent == 1 { Expr::ONE } else { self.ratio(exponent.into(), 1) };
                    (node, self.product(&[(count, 1), (whole, 1), (Expr::of(node), -1)]))
                };
                factors.iter().filter(|(node, _)| wanted(*node)).map(partial).collect()
            }
            Node::Call(function, argument) if wanted(argument.node) => {
                let slope = self.slope(function, argument, whole);
                vec![(argument.node, self.scaled(slope, argument.scale))]
            }
            Node::SoftMax(first, second) => {
                let partial = |(own, other): (Expr, Expr)| {
                    let lead = self.subtract(own, other);
                    let weight = self.call(Function::Logistic, lead);
                    (own.node, self.scaled(weight, own.scale))
                };
                [(first, second), (second, first)]
                    .into_iter()
                    .filter(|(own, _)| wanted(own.node))
                    .map(partial)
                    .collect()
            }
            _ => Vec::new(),
        }
    }

    /// The derivative of `function` at `argument`, where it has `value`.
    fn slope(&mut self, function: Function, argument: Expr, value: Expr) -> Expr {
        let one_plus_square = |graph: &mut Self, sign: i64, base: Expr| {
            let sign = graph.ratio(sign, 1);
            let square = graph.product(&[(sign, 1), (base, 2)]);
            graph.add(Expr::ONE, square)
        };
        match function {
            Function::Sin => self.call(Function::Cos, argument),
            Function::Cos => {
                let sine = self.call(Function::Sin, argument);
                self.negate(sine)
            }
            Function::Tan => one_plus_square(self, 1, value),
            Function::Tanh => one_plus_square(self, -1, value),
            Function::Atan => {
                let sum = one_plus_square(self, 1, argument);
                self.power(sum, -1)
            }
            Function::Exp => value,
            Function::Logistic => {
                let mirrored = self.negate(argument);
                let rest = self.call(Function::Logistic, mirrored);
                self.multiply(value, rest)
            }
            Function::Ln => self.power(argument, -1),
            Function::Sqrt => {
                let half = self.ratio(1, 2);
                self.product(&[(half, 1), (value, -1)])
            }
        }
    }

    /// The derivative of each of `roots` when each variable moves at the rate `direction` gives.
    pub fn derivative(&mut self, roots: &[Expr], mut direction: impl FnMut(&mut Self, Variable) -> Expr) -> Vec<Expr> {
        let mut rates = Images::default();
        for id in self.visit(roots) {
            let rate = if let Node::Variable(variable) = *self.node(id) {
                direction(self, variable)
            } else {
                let partials = self.partials(id, |child| rates.contains_key(&child));
                self.dot(partials.into_iter().map(|(child, partial)| (partial, rates[&child])))
            };
            if !rate.is_zero() {
                rates.insert(id, rate);
            }
        }
        roots
            .iter()
            .map(|root| rates.get(&root.node).map_or(Expr::ZERO, |&rate| self.scaled(rate, root.scale)))
            .collect()
    }

    /// The derivative along a flow that gives each state a rate.
    pub fn lie_derivative(&mut self, root: Expr, rates: &[Expr]) -> Expr {
        let of_state = |_: &mut Self, variable: Variable| {
            if variable.kind == Kind::State { rates[variable.index] } else { Expr::ZERO }
        };
        self.derivative(&[root], of_state)[0]
    }

    /// The partial derivatives in the variables for which `wanted` holds, by one reverse sweep.
    pub fn gradient(&mut self, root: Expr, wanted: impl Fn(Variable) -> bool) -> Gradient {
        let mut shares: FxHashMap<NodeId, Vec<Expr>> = FxHashMap::default();
        let mut live = self.visit(&[root]);
        live.retain(|&id| {
            let mut depends = matches!(*self.node(id), Node::Variable(variable) if wanted(variable));
            self.node(id).for_each_child(|child| depends |= shares.contains_key(&child));
            if depends {
                shares.insert(id, if id == root.node { vec![Expr { node: NodeId::ONE, ..root }] } else { Vec::new() });
            }
            depends
        });
        let mut gradient = Gradient::default();
        for id in live.into_iter().rev() {
            let adjoint = self.sum(shares.remove(&id).unwrap_or_default());
            if adjoint.is_zero() {
                continue;
            }
            if let Node::Variable(variable) = *self.node(id) {
                gradient.0.insert(variable, adjoint);
            }
            for (child, partial) in self.partials(id, |child| shares.contains_key(&child)) {
                let share = self.multiply(adjoint, partial);
                shares.entry(child).or_default().push(share);
            }
        }
        gradient
    }
}
