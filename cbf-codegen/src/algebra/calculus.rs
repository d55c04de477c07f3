//! Substitution and differentiation. Each takes time in proportion to the size of its input.
//!
//! A derivative holds wherever no [`Piece`] is at its kink or its jump.

use std::cell::RefCell;
use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::graph::Graph;
use super::node::{Expr, Function, Node, NodeId, Piece};
use super::rational::from_float;
use super::variable::Variable;
use crate::runtime::Differentiable;

/// The partial derivatives that are not plainly zero.
#[derive(Clone, Debug, Default)]
pub struct Gradient(pub BTreeMap<Variable, Expr>);

impl Gradient {
    pub fn along(&self, variable: Variable) -> Expr {
        self.0.get(&variable).copied().unwrap_or(Expr::ZERO)
    }
}

/// The rate of each variable that moves.
pub type Motion = BTreeMap<Variable, Expr>;

pub(super) type Images = FxHashMap<NodeId, Expr>;

impl Graph {
    /// The nodes under `roots`, or none once the graph has passed a limit.
    pub(super) fn visit(&mut self, roots: &[Expr]) -> Vec<NodeId> {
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
            &mut |graph, expr| match *graph.node(expr.node) {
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
        rule: &mut dyn FnMut(&mut Self, Expr) -> Option<Expr>,
        everywhere: bool,
    ) -> Vec<Expr> {
        self.transform(roots, &mut |graph, id, images| match graph.node(id) {
            Node::Variable(_) => rule(graph, Expr::of(id)),
            _ if everywhere => {
                let new = graph.rebuilt(id, images);
                rule(graph, new.unwrap_or(Expr::of(id))).or(new)
            }
            _ => None,
        })
    }

    /// `roots` with each node replaced that `values` lists.
    #[cfg(feature = "host")]
    pub fn replaced(&mut self, roots: &[Expr], values: &[(NodeId, Expr)]) -> Vec<Expr> {
        self.transform(roots, &mut |_, id, _| values.iter().find(|value| value.0 == id).map(|value| value.1))
    }

    /// `roots` rebuilt from the leaves up. `rule` sees each node as it was, with what has become of those below it.
    pub(super) fn transform(
        &mut self,
        roots: &[Expr],
        rule: &mut dyn FnMut(&mut Self, NodeId, &Images) -> Option<Expr>,
    ) -> Vec<Expr> {
        let mut images = Images::default();
        for id in self.visit(roots) {
            let new = rule(self, id, &images).or_else(|| self.rebuilt(id, &images));
            images.extend(new.map(|new| (id, new)));
        }
        roots.iter().map(|&root| self.image(&images, root)).collect()
    }

    pub(super) fn image(&mut self, images: &Images, expr: Expr) -> Expr {
        images.get(&expr.node).map_or(expr, |&new| self.scaled(new, expr.scale))
    }

    pub(super) fn each_image(&mut self, images: &Images, exprs: &[Expr]) -> Vec<Expr> {
        exprs.iter().map(|&expr| self.image(images, expr)).collect()
    }

    /// The node on its children's images, if any has one.
    pub(super) fn rebuilt(&mut self, id: NodeId, images: &Images) -> Option<Expr> {
        let mut changed = false;
        self.node(id).for_each_child(|child| changed |= images.contains_key(&child));
        Some(match changed.then(|| self.node(id).clone())? {
            Node::Sum { terms, sealed } => {
                let terms = self.each_image(images, &terms);
                if sealed { self.sealed_sum(terms) } else { self.sum(terms) }
            }
            Node::Product(factors) => {
                let powers: Vec<_> =
                    factors.iter().map(|&(node, exponent)| (self.image(images, Expr::of(node)), exponent)).collect();
                self.product(&powers)
            }
            Node::Call(function, argument) => {
                let argument = self.image(images, argument);
                self.call(function, argument)
            }
            Node::SoftMax(first, second) => {
                let (first, second) = (self.image(images, first), self.image(images, second));
                self.intern(Node::SoftMax(first, second))
            }
            Node::Piece(piece, operands) => {
                let operands = self.each_image(images, &operands);
                self.piece(piece, &operands)
            }
            Node::Bounding(operation, first, second) => {
                let (first, second) = (self.image(images, first), self.image(images, second));
                self.bounding(operation, first, second)
            }
            Node::One | Node::Undefined | Node::Irrational { .. } | Node::Variable(_) => return None,
        })
    }

    /// [`Self::substitute`] for one expression.
    pub fn substituted(&mut self, root: Expr, value: impl FnMut(&mut Self, Variable) -> Option<Expr>) -> Expr {
        self.substitute(&[root], value)[0]
    }

    /// The derivative of node `id` in each child for which `wanted` holds.
    /// Bounding operations are constants here: no variable of the calculus is ever under one.
    fn partials(&mut self, id: NodeId, wanted: &dyn Fn(NodeId) -> bool) -> Vec<(NodeId, Expr)> {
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
                let graph = RefCell::new(&mut *self);
                let slope = function.slope(Written(argument, &graph), Written(whole, &graph)).0;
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
            Node::Piece(piece, operands) => self.piece_partials(piece, &operands, whole, wanted),
            _ => Vec::new(),
        }
    }

    /// The derivative of each of `roots` when each variable moves at the rate `direction` gives.
    pub fn derivative(&mut self, roots: &[Expr], direction: &mut dyn FnMut(&mut Self, Variable) -> Expr) -> Vec<Expr> {
        let mut rates = Images::default();
        for id in self.visit(roots) {
            let rate = if let Node::Variable(variable) = *self.node(id) {
                direction(self, variable)
            } else if let Some([test, above, below]) = self.branches(id) {
                // The branch that is not taken may have no value, so it cannot be weighted by 0.
                let rate = |graph: &mut Self, branch: Expr| {
                    rates.get(&branch.node).map_or(Expr::ZERO, |&rate| graph.scaled(rate, branch.scale))
                };
                let operands = [test, rate(self, above), rate(self, below)];
                self.piece(Piece::Slope, &operands)
            } else {
                let partials = self.partials(id, &|child| rates.contains_key(&child));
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

    /// The derivative along a flow.
    pub fn lie_derivative(&mut self, root: Expr, motion: &Motion) -> Expr {
        self.derivative(&[root], &mut |_, variable| motion.get(&variable).copied().unwrap_or(Expr::ZERO))[0]
    }

    /// One variable at a time, which keeps each branch's derivative inside its branch.
    fn forward_gradient(&mut self, root: Expr, wanted: &dyn Fn(Variable) -> bool) -> Gradient {
        let variables = self.variables(&[root]).into_iter().filter(|&variable| wanted(variable));
        let slopes =
            variables.map(|variable| (variable, self.lie_derivative(root, &Motion::from([(variable, Expr::ONE)]))));
        Gradient(slopes.filter(|(_, slope)| !slope.is_zero()).collect())
    }

    /// The partial derivatives in the variables for which `wanted` holds, by one reverse sweep.
    pub fn gradient(&mut self, root: Expr, wanted: &dyn Fn(Variable) -> bool) -> Gradient {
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
        if live.iter().any(|&id| self.branches(id).is_some()) {
            return self.forward_gradient(root, wanted);
        }
        let mut gradient = Gradient::default();
        for id in live.into_iter().rev() {
            let adjoint = self.sum(shares.remove(&id).unwrap_or_default());
            if adjoint.is_zero() {
                continue;
            }
            if let Node::Variable(variable) = *self.node(id) {
                gradient.0.insert(variable, adjoint);
            }
            for (child, partial) in self.partials(id, &|child| shares.contains_key(&child)) {
                let share = self.multiply(adjoint, partial);
                shares.entry(child).or_default().push(share);
            }
        }
        gradient
    }
}

/// An expression with its graph, in which the table's derivatives are written.
#[derive(Clone, Copy)]
struct Written<'a, 'g>(Expr, &'a RefCell<&'g mut Graph>);

impl Written<'_, '_> {
    fn then(self, write: impl FnOnce(&mut Graph, Expr) -> Expr) -> Self {
        Self(write(&mut self.1.borrow_mut(), self.0), self.1)
    }
}

impl Differentiable for Written<'_, '_> {
    fn scaled_by(self, factor: f32) -> Self {
        self.then(|graph, x| {
            let factor = graph.number(from_float(factor.into()));
            graph.multiply(factor, x)
        })
    }

    fn plus_one(self) -> Self {
        self.then(|graph, x| graph.add(Expr::ONE, x))
    }

    fn product(self, other: Self) -> Self {
        self.then(|graph, x| graph.multiply(x, other.0))
    }

    fn raised(self, exponent: i32) -> Self {
        self.then(|graph, x| graph.power(x, exponent))
    }

    fn mapped(self, function: Function) -> Self {
        self.then(|graph, x| graph.call(function, x))
    }
}
