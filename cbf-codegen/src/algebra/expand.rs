//! Deciding exactly whether an expression is identically zero.
//!
//! An interval at one point that misses zero proves that it is not. Otherwise it is multiplied
//! out, with denominators cleared and the identities of sin, cos, tan, tanh and sqrt applied.

use std::collections::BTreeMap;
use std::rc::Rc;

use cbf_runtime::Interval;
use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use super::coefficients::Coefficient;
use super::graph::Graph;
use super::node::{Expr, Function, Node, NodeId, Piece};
use crate::limits;

/// A formula is taken apart at this many branches, one inside the other.
const MOST_CASES: u8 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Zeroness {
    Zero,
    NotZero,
    Undecided,
}

/// Atoms in order, with exponents that may be negative.
pub(super) type Monomial = Vec<(NodeId, i32)>;
pub(super) type Polynomial = BTreeMap<Monomial, Coefficient>;

/// Each operation gives `None` once the allowance of terms is spent.
pub(super) struct Expander<'a> {
    graph: &'a mut Graph,
    known: FxHashMap<NodeId, Rc<Polynomial>>,
    allowance: usize,
    /// Whether to rewrite functions in terms of fewer atoms.
    identities: bool,
}

impl Graph {
    pub fn zeroness(&mut self, expr: Expr) -> Zeroness {
        self.zeroness_by_cases(expr, MOST_CASES)
    }

    /// A formula with branches is zero if it is with each. One branch that is not counts, though it may never be taken.
    fn zeroness_by_cases(&mut self, expr: Expr, splits: u8) -> Zeroness {
        let whole = self.zeroness_as_it_stands(expr);
        let is_branch = |own: &(Piece, Vec<Expr>)| matches!(own.0, Piece::Select | Piece::Slope);
        let nodes = if whole == Zeroness::Undecided && splits > 0 { self.reachable(&[expr]) } else { Vec::new() };
        let Some((kind, operands)) = nodes.into_iter().rev().filter_map(|id| self.as_piece(id)).find(is_branch) else {
            return whole;
        };
        let [above, below] = [1, 2].map(|branch| {
            let case = self.transform(&[expr], &mut |graph, id, images| {
                let (_, own) = graph.as_piece(id).filter(|own| own.0 == kind && own.1[0] == operands[0])?;
                Some(graph.image(images, own[branch]))
            });
            self.zeroness_by_cases(case[0], splits - 1)
        });
        if above == Zeroness::Zero || below == Zeroness::NotZero { below } else { above }
    }

    fn zeroness_as_it_stands(&mut self, expr: Expr) -> Zeroness {
        if expr.is_zero() {
            return Zeroness::Zero;
        }
        if self.is_somewhere_not_zero(expr) {
            return Zeroness::NotZero;
        }
        let mut expander = Expander::new(self, limits::EXPANSION, true);
        let reduced = expander.expand(Expr::of(expr.node)).and_then(|polynomial| expander.reduce(polynomial));
        let spent = limits::EXPANSION - expander.allowance;
        self.spend(8 * spent);
        let is_variable = |&(atom, _): &(NodeId, i32)| matches!(self.node(atom), Node::Variable(_));
        match reduced {
            Some(polynomial) if polynomial.is_empty() => Zeroness::Zero,
            Some(polynomial) if polynomial.keys().flatten().all(is_variable) => Zeroness::NotZero,
            _ => Zeroness::Undecided,
        }
    }

    /// Whether one of a few points proves that it is not identically zero.
    pub fn is_somewhere_not_zero(&mut self, expr: Expr) -> bool {
        let formulas = self.formulas(&[Expr::of(expr.node)]);
        // Multiples of the golden ratio fall on no special point. Several sizes and signs find a function's domain.
        let mut phase = 0.0;
        let mut sample = |size: f64, offset: f64| {
            phase = (phase + 0.618_033_988_749_895) % 1.0;
            Interval::point(size * (phase + offset))
        };
        let sizes = [1.0, -1.0, 1e-2, 1e2, -1e2, 1e-6, 1e6];
        let mut trials = sizes.into_iter().flat_map(|size| [(size, 0.1), (size, -0.5), (size, -0.3)]);
        trials.any(|(size, offset)| self.spend(16) && !formulas.evaluate(|_| sample(size, offset))[0].contains(0.0))
    }
}

impl<'a> Expander<'a> {
    pub(super) fn new(graph: &'a mut Graph, allowance: usize, identities: bool) -> Self {
        Self { graph, known: FxHashMap::default(), allowance, identities }
    }

    fn single(monomial: Monomial) -> Polynomial {
        Polynomial::from([(monomial, Coefficient::ONE)])
    }

    fn accumulate(&mut self, sum: &mut Polynomial, monomial: Monomial, coefficient: Coefficient) -> Option<()> {
        self.allowance =
            self.allowance.checked_sub(1 + monomial.len() / 8).filter(|_| self.graph.exhausted().is_none())?;
        let total =
            sum.remove(&monomial).map_or(coefficient, |earlier| self.graph.coefficients.add(earlier, coefficient));
        if total != Coefficient::ZERO {
            sum.insert(monomial, total);
        }
        Some(())
    }

    /// Adds `first`·`second` to `sum`.
    fn add_product(&mut self, sum: &mut Polynomial, first: &Polynomial, second: &Polynomial) -> Option<()> {
        for (left, &a) in first {
            for (right, &b) in second {
                let mut exponents = BTreeMap::new();
                for &(atom, exponent) in left.iter().chain(right) {
                    let total: &mut i32 = exponents.entry(atom).or_default();
                    *total = total.checked_add(exponent)?;
                }
                let coefficient = self.graph.coefficients.multiply(a, b);
                self.accumulate(
                    sum,
                    exponents.into_iter().filter(|&(_, exponent)| exponent != 0).collect(),
                    coefficient,
                )?;
            }
        }
        Some(())
    }

    /// `start`·`base`^`exponent`.
    fn times_power(&mut self, start: Polynomial, base: &Polynomial, exponent: u32) -> Option<Polynomial> {
        (0..exponent).try_fold(start, |so_far, _| {
            let mut product = Polynomial::new();
            self.allowance = self.allowance.checked_sub(1)?;
            self.add_product(&mut product, &so_far, base).map(|()| product)
        })
    }

    pub(super) fn expand(&mut self, expr: Expr) -> Option<Polynomial> {
        if !self.known.contains_key(&expr.node) {
            let polynomial = self.expand_node(expr.node)?;
            self.known.insert(expr.node, Rc::new(polynomial));
        }
        let unit = Rc::clone(&self.known[&expr.node]);
        self.times_power(Polynomial::from([(Vec::new(), expr.scale)]), &unit, 1)
    }

    fn expand_node(&mut self, id: NodeId) -> Option<Polynomial> {
        match self.graph.node(id).clone() {
            Node::One => Some(Self::single(Vec::new())),
            Node::Sum { terms, .. } => {
                let mut sum = Polynomial::new();
                for &term in terms.iter() {
                    for (monomial, coefficient) in self.expand(term)? {
                        self.accumulate(&mut sum, monomial, coefficient)?;
                    }
                }
                Some(sum)
            }
            Node::Product(factors) => {
                factors.iter().try_fold(Self::single(Vec::new()), |product, &(node, exponent)| {
                    let base = if exponent < 0 { Self::single(vec![(node, -1)]) } else { self.expand(Expr::of(node))? };
                    self.times_power(product, &base, exponent.unsigned_abs())
                })
            }
            _ => match self.rewritten(id) {
                Some(other) => self.expand(other),
                None => Some(Self::single(vec![(id, 1)])),
            },
        }
    }

    /// A function in terms of simpler ones, where that is possible.
    fn rewritten(&mut self, id: NodeId) -> Option<Expr> {
        use Function::{Cos, Exp, Sin, Tan, Tanh};
        if !self.identities {
            return None;
        }
        if let Some((Piece::Direction, operands)) = self.graph.as_piece(id) {
            return Some(self.graph.product(&[(operands[0], 1), (operands[1], -1)]));
        }
        let Node::Call(function, argument) = *self.graph.node(id) else { return None };
        let mut calls = |function, (a, b): (Expr, Expr)| (self.graph.call(function, a), self.graph.call(function, b));
        if function == Tan {
            let (sine, cosine) = (calls(Sin, (argument, argument)).0, calls(Cos, (argument, argument)).0);
            return Some(self.graph.product(&[(sine, 1), (cosine, -1)]));
        }
        let graph = &mut *self.graph;
        if function == Function::Logistic {
            let mirrored = graph.negate(argument);
            let fall = graph.call(Exp, mirrored);
            let sum = graph.add(Expr::ONE, fall);
            return Some(graph.power(sum, -1));
        }
        if function == Tanh {
            let grown = graph.call(Exp, argument);
            let square = graph.power(grown, 2);
            let (top, bottom) = (graph.subtract(square, Expr::ONE), graph.add(square, Expr::ONE));
            return Some(graph.product(&[(top, 1), (bottom, -1)]));
        }
        let scale = graph.scale(argument);
        let multiple =
            scale.is_integer().then(|| scale.to_i32()).flatten().filter(|multiple| multiple.unsigned_abs() <= 8);
        let first = match (graph.node(argument.node), multiple) {
            _ if ![Sin, Cos, Exp].contains(&function) => return None,
            (Node::Sum { terms, .. }, _) if terms.len() <= 8 => {
                let (first, rest) = (terms[0], terms[1..].to_vec());
                let rest = graph.sealed_sum(rest);
                (graph.scaled(first, argument.scale), graph.scaled(rest, argument.scale))
            }
            (_, Some(multiple)) if function == Exp && multiple != 1 => {
                let base = graph.call(Exp, Expr::of(argument.node));
                return Some(graph.power(base, multiple));
            }
            (_, Some(2..)) => (Expr::of(argument.node), graph.subtract(argument, Expr::of(argument.node))),
            _ => return None,
        };
        let mut both = |function| (graph.call(function, first.0), graph.call(function, first.1));
        let ((sin_a, sin_b), (cos_a, cos_b), (exp_a, exp_b)) = (both(Sin), both(Cos), both(Exp));
        let minus_sin_a = graph.negate(sin_a);
        Some(match function {
            Sin => graph.dot([(sin_a, cos_b), (cos_a, sin_b)]),
            Cos => graph.dot([(cos_a, cos_b), (minus_sin_a, sin_b)]),
            _ => graph.multiply(exp_a, exp_b),
        })
    }

    /// (n, e) if atomⁿ = e and the polynomial is simpler with that.
    fn relation(&mut self, atom: NodeId) -> Option<(i32, Expr)> {
        match *self.graph.node(atom) {
            Node::Sum { .. } => Some((1, Expr::of(atom))),
            Node::Call(Function::Sqrt, argument) => Some((2, argument)),
            Node::Piece(Piece::Abs | Piece::Norm, ref parts) => Some((2, self.graph.sum_of_squares(&parts.clone()))),
            _ => self.rewritten(atom).map(|other| (1, other)).or_else(|| {
                let Node::Call(Function::Cos, argument) = *self.graph.node(atom) else { return None };
                let sine = self.graph.call(Function::Sin, argument);
                let square = self.graph.power(sine, 2);
                Some((2, self.graph.subtract(Expr::ONE, square)))
            }),
        }
    }

    /// A polynomial that is zero exactly if this one is, with no relation left to apply.
    fn reduce(&mut self, mut polynomial: Polynomial) -> Option<Polynomial> {
        loop {
            let mut powers: Vec<(NodeId, i32)> = polynomial.keys().flatten().copied().collect();
            powers.sort_unstable();
            powers.dedup();
            let reducible = powers.iter().rev().find_map(|&(atom, exponent)| {
                self.relation(atom)
                    .filter(|(order, _)| !(0..*order).contains(&exponent))
                    .map(|relation| (atom, relation))
            });
            let Some((atom, (order, value))) = reducible else { return Some(polynomial) };
            let lowest = powers.iter().filter(|power| power.0 == atom).fold(0, |lowest, power| power.1.min(lowest));
            let (value, mut reduced) = (self.expand(value)?, Polynomial::new());
            for (mut monomial, coefficient) in polynomial {
                let exponent =
                    monomial.iter().find(|power| power.0 == atom).map_or(0, |power| power.1).checked_sub(lowest)?;
                monomial.retain(|power| power.0 != atom);
                let rest = self.times_power(
                    Polynomial::from([(monomial, coefficient)]),
                    &value,
                    (exponent / order).unsigned_abs(),
                )?;
                self.add_product(&mut reduced, &rest, &Self::single(vec![(atom, exponent % order)]))?;
            }
            polynomial = reduced;
        }
    }
}
