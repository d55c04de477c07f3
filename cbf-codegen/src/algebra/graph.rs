//! A graph of expressions in which equal sub-expressions are one node.
//!
//! Constructors fold constants, drop zeros and merge like terms, but never multiply out:
//! the user's factored form is the accurate one. A node's children are older than it.

use std::sync::Arc;

use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};
use rustc_hash::FxHashMap;

use super::coefficients::{Coefficient, Coefficients};
use super::node::{Expr, Function, Node, NodeId};
use super::rational::from_float;
use super::variable::Variable;
use crate::limits;

/// Which limit the graph passed. Its results mean nothing after that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exhausted {
    Numbers,
    /// With the limit.
    Work(usize),
}

impl Exhausted {
    pub fn message(self) -> String {
        match self {
            Self::Numbers => format!(
                "this leads to a number of more than the limit of {} bits; round the literals or lower the powers",
                limits::NUMBER_BITS
            ),
            Self::Work(limit) => {
                format!("the derivatives here pass the limit of {limit} terms; simplify the model or split it")
            }
        }
    }
}

#[derive(Clone)]
pub struct Graph {
    nodes: Vec<Node>,
    known: FxHashMap<Node, NodeId>,
    pub(super) coefficients: Coefficients,
    work: usize,
    allowance: usize,
}

impl Default for Graph {
    fn default() -> Self {
        let mut graph = Self {
            nodes: Vec::new(),
            known: FxHashMap::default(),
            coefficients: Coefficients::new(),
            work: 0,
            allowance: limits::WORK,
        };
        graph.intern(Node::One);
        graph.irrational(from_float(std::f64::consts::PI), from_float(std::f64::consts::PI.next_up()));
        graph.intern(Node::Undefined);
        graph
    }
}

impl Graph {
    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }

    pub fn exhausted(&self) -> Option<Exhausted> {
        if self.coefficients.overflowed {
            Some(Exhausted::Numbers)
        } else {
            (self.work + self.coefficients.work > self.allowance).then_some(Exhausted::Work(self.allowance))
        }
    }

    /// Counts work, and tells whether more is allowed.
    pub(super) fn spend(&mut self, work: usize) -> bool {
        self.work += work;
        self.exhausted().is_none()
    }

    /// Raises the limit on work for a model with so many barriers.
    pub fn allow_for(&mut self, barriers: usize) {
        self.allowance = (barriers * limits::WORK_PER_BARRIER).clamp(limits::WORK, limits::GREATEST_WORK);
    }

    /// Gives a model that passed the limits a fresh allowance.
    pub fn renew(&mut self) {
        (self.work, self.coefficients.work) = (0, 0);
    }

    pub(super) fn intern(&mut self, node: Node) -> Expr {
        let nodes = &mut self.nodes;
        Expr::of(*self.known.entry(node).or_insert_with_key(|node| {
            nodes.push(node.clone());
            NodeId(nodes.len() as u32 - 1)
        }))
    }

    /// The rational that multiplies `expr`'s node.
    pub fn scale(&self, expr: Expr) -> &BigRational {
        self.coefficients.value(expr.scale)
    }

    /// The nearest `f64` to [`Self::scale`].
    pub fn nearest_scale(&self, expr: Expr) -> f64 {
        self.coefficients.nearest(expr.scale)
    }

    /// `expr` as a positive rational times ± its node.
    pub fn split_size(&mut self, expr: Expr) -> (Expr, Expr) {
        if expr.is_zero() {
            return (Expr::ONE, expr);
        }
        let sign = if self.coefficients.is_negative(expr.scale) { Coefficient::MINUS_ONE } else { Coefficient::ONE };
        (Expr { node: NodeId::ONE, scale: self.coefficients.abs(expr.scale) }, Expr { scale: sign, ..expr })
    }

    pub fn number(&mut self, value: BigRational) -> Expr {
        Expr { node: NodeId::ONE, scale: self.coefficients.intern(value) }
    }

    pub fn ratio(&mut self, numerator: i64, denominator: i64) -> Expr {
        self.number(BigRational::new(numerator.into(), denominator.into()))
    }

    /// A new constant, known only to lie between two numbers.
    pub fn irrational(&mut self, lo: BigRational, hi: BigRational) -> Expr {
        let (lo, hi) = (self.number(lo), self.number(hi));
        self.intern(Node::Irrational { tag: self.nodes.len(), lo, hi })
    }

    pub fn variable(&mut self, variable: Variable) -> Expr {
        self.intern(Node::Variable(variable))
    }

    pub(super) fn scaled(&mut self, expr: Expr, factor: Coefficient) -> Expr {
        if expr.is_zero() || factor == Coefficient::ZERO {
            return Expr::ZERO;
        }
        Expr { scale: self.coefficients.multiply(expr.scale, factor), ..expr }
    }

    pub fn negate(&mut self, expr: Expr) -> Expr {
        self.scaled(expr, Coefficient::MINUS_ONE)
    }

    pub fn add(&mut self, first: Expr, second: Expr) -> Expr {
        self.sum(vec![first, second])
    }

    pub fn subtract(&mut self, first: Expr, second: Expr) -> Expr {
        let second = self.negate(second);
        self.add(first, second)
    }

    /// A derived sum. It opens those of its terms that are sums, where that merges something.
    pub fn sum(&mut self, mut terms: Vec<Expr>) -> Expr {
        terms.retain(|term| !term.is_zero());
        if terms.len() < 2 {
            return terms.pop().unwrap_or(Expr::ZERO);
        }
        let terms = self.merged(terms);
        let open = |graph: &Self, term: &Expr| match graph.node(term.node) {
            Node::Sum { terms, sealed: false } => Some(Arc::clone(terms)),
            _ => None,
        };
        let inner: Vec<_> = terms.iter().map(|term| open(self, term)).collect();
        if inner.iter().all(Option::is_none) {
            return self.normalised(terms, false);
        }
        let mut seen: Vec<NodeId> =
            terms.iter().chain(inner.iter().flatten().flat_map(|parts| parts.iter())).map(|term| term.node).collect();
        seen.sort_unstable();
        self.spend(seen.len());
        let repeats = |part: &Expr| seen.get(seen.partition_point(|&node| node < part.node) + 1) == Some(&part.node);
        let mut opened = Vec::new();
        for (term, parts) in terms.into_iter().zip(&inner) {
            match parts {
                Some(parts) if parts.iter().any(repeats) => {
                    opened.extend(parts.iter().map(|&part| self.scaled(part, term.scale)))
                }
                _ => opened.push(term),
            }
        }
        let opened = self.merged(opened);
        self.normalised(opened, false)
    }

    /// `sum` + `weight`·`term`, with the terms of `sum` beside the new one, so that they still merge with others as they did.
    pub fn extended(&mut self, sum: Expr, weight: Expr, term: Expr) -> Expr {
        let term = self.multiply(weight, term);
        let Node::Sum { terms, sealed: false } = self.node(sum.node) else { return self.add(sum, term) };
        let parts = Arc::clone(terms).iter().map(|&part| self.scaled(part, sum.scale)).chain([term]).collect();
        self.sum(parts)
    }

    /// A sum that is evaluated as it stands, such as one that the user wrote.
    pub fn sealed_sum(&mut self, terms: Vec<Expr>) -> Expr {
        let terms = self.merged(terms);
        self.normalised(terms, true)
    }

    fn merged(&mut self, mut terms: Vec<Expr>) -> Vec<Expr> {
        if !self.spend(terms.len()) {
            return Vec::new();
        }
        terms.sort_unstable_by_key(|term| term.node);
        terms.dedup_by(|next, kept| {
            let alike = next.node == kept.node;
            if alike {
                kept.scale = self.coefficients.add(kept.scale, next.scale);
            }
            alike
        });
        terms.retain(|term| !term.is_zero());
        terms
    }

    /// Takes out a common factor, so that multiples of one sum share a node.
    fn normalised(&mut self, mut terms: Vec<Expr>, sealed: bool) -> Expr {
        if terms.len() < 2 {
            return terms.pop().unwrap_or(Expr::ZERO);
        }
        let size = |term: &Expr| self.nearest_scale(*term).abs();
        let largest = terms.iter().filter(|term| !term.is_rational()).rev().max_by(|a, b| size(a).total_cmp(&size(b)));
        let scale = largest.map_or(Coefficient::ONE, |term| term.scale);
        for term in &mut terms {
            term.scale = self.coefficients.divide(term.scale, scale);
        }
        Expr { scale, ..self.intern(Node::Sum { terms: terms.into(), sealed }) }
    }

    pub fn multiply(&mut self, first: Expr, second: Expr) -> Expr {
        match (first.is_rational(), second.is_rational()) {
            (true, _) => self.scaled(second, first.scale),
            (_, true) => self.scaled(first, second.scale),
            _ => self.product(&[(first, 1), (second, 1)]),
        }
    }

    pub fn power(&mut self, base: Expr, exponent: i32) -> Expr {
        self.product(&[(base, exponent)])
    }

    /// Σ aᵢ·bᵢ.
    pub fn dot(&mut self, pairs: impl IntoIterator<Item = (Expr, Expr)>) -> Expr {
        let terms = pairs.into_iter().map(|(first, second)| self.multiply(first, second)).collect();
        self.sum(terms)
    }

    pub fn product(&mut self, powers: &[(Expr, i32)]) -> Expr {
        if powers.iter().any(|&(base, exponent)| base.is_zero() && exponent < 0) {
            return Expr::of(NodeId::UNDEFINED);
        }
        let (mut scale, mut factors) = (Coefficient::ONE, Vec::new());
        for &(base, exponent) in powers.iter().filter(|&&(_, exponent)| exponent != 0) {
            if base.is_zero() {
                return Expr::ZERO;
            }
            let part = if exponent == 1 { base.scale } else { self.coefficients.power(base.scale, exponent) };
            scale = self.coefficients.multiply(scale, part);
            match self.node(base.node) {
                Node::One => {}
                Node::Product(inner) => {
                    factors.extend(inner.iter().map(|&(node, own)| (node, own.saturating_mul(exponent))))
                }
                _ => factors.push((base.node, exponent)),
            }
        }
        factors.sort_unstable();
        factors.dedup_by(|next, kept| {
            kept.1 = kept.1.saturating_add(if next.0 == kept.0 { next.1 } else { 0 });
            next.0 == kept.0
        });
        factors.retain(|&(_, exponent)| exponent != 0);
        self.coefficients.overflowed |= factors.iter().any(|(_, exponent)| exponent.unsigned_abs() > 1 << 20);
        if !self.spend(1 + factors.len()) {
            return Expr::ONE;
        }
        match factors[..] {
            [] => Expr { node: NodeId::ONE, scale },
            [(node, 1)] => Expr { node, scale },
            _ => Expr { scale, ..self.intern(Node::Product(factors.into())) },
        }
    }

    pub fn call(&mut self, function: Function, argument: Expr) -> Expr {
        use Function::{Acos, Asin, Atan, Cos, Exp, Ln, Sin, Sqrt, Tan, Tanh};
        let scale = self.scale(argument);
        let quarter_turns = (argument.node == NodeId::PI).then(|| scale + scale).filter(BigRational::is_integer);
        if let (Sin | Cos, Some(turns)) = (function, quarter_turns.and_then(|turns| turns.to_i32())) {
            let sine = [0, 1, 0, -1][(turns.rem_euclid(4) as usize + usize::from(function == Cos)) % 4];
            return self.ratio(sine, 1);
        }
        match function {
            Cos | Exp if argument.is_zero() => return Expr::ONE,
            Sin | Tan | Atan | Tanh | Asin if argument.is_zero() => return Expr::ZERO,
            Ln | Acos if argument == Expr::ONE => return Expr::ZERO,
            Acos if argument.is_rational() && argument.has_unit_size() => return Expr::PI,
            Asin if argument == Expr::ONE => {
                let half = self.ratio(1, 2);
                return self.multiply(half, Expr::PI);
            }
            Sqrt if argument.is_rational() && !scale.is_negative() => {
                let root = BigRational::new(scale.numer().sqrt(), scale.denom().sqrt());
                if &root * &root == *scale {
                    return self.number(root);
                }
            }
            Sin | Cos | Tan | Atan | Tanh | Asin if scale.is_negative() => {
                let mirrored = self.negate(argument);
                let value = self.call(function, mirrored);
                return if function == Cos { value } else { self.negate(value) };
            }
            _ => {}
        }
        self.intern(Node::Call(function, argument))
    }

    /// The nodes under `roots`, children first.
    pub fn reachable(&self, roots: &[Expr]) -> Vec<NodeId> {
        let mut seen = vec![0_u64; self.nodes.len().div_ceil(64)];
        let (mut found, mut pending) = (Vec::new(), roots.iter().map(|root| root.node).collect::<Vec<_>>());
        while let Some(id) = pending.pop() {
            let (word, bit) = (&mut seen[id.index() / 64], 1 << (id.index() % 64));
            if *word & bit == 0 {
                *word |= bit;
                found.push(id);
                self.node(id).for_each_child(|child| pending.push(child));
            }
        }
        found.sort_unstable();
        found
    }

    /// The most nodes on a way down from one of `roots`.
    pub fn depth(&self, roots: &[Expr]) -> usize {
        let mut depths = FxHashMap::<NodeId, usize>::default();
        for id in self.reachable(roots) {
            let mut below = 0;
            self.node(id).for_each_child(|child| below = below.max(depths[&child]));
            depths.insert(id, 1 + below);
        }
        depths.into_values().max().unwrap_or(0)
    }

    /// The variables in `roots`, in order.
    pub fn variables(&self, roots: &[Expr]) -> Vec<Variable> {
        let as_variable = |id| if let Node::Variable(variable) = self.node(id) { Some(*variable) } else { None };
        let mut variables: Vec<_> = self.reachable(roots).into_iter().filter_map(as_variable).collect();
        variables.sort_unstable();
        variables
    }
}
