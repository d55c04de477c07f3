//! Rewrites logarithms and quotients of exponentials so that they cannot overflow.
//!
//! ln Σ eᵃ and eᵃ/Σ eᵃ are tame functions of wild parts. Evaluated as they are written, the parts overflow,
//! and intervals around them grow like e to their width. As soft maxima and logistic functions they do neither.

use num_traits::Signed;

use super::graph::Graph;
use super::node::{Expr, Function, Node, NodeId};

/// A quotient is multiplied out over its numerator only this many levels deep.
const DEEPEST: u8 = 3;

type Factors = Vec<(NodeId, i32)>;

impl Graph {
    /// The same functions, with soft maxima and logistic functions wherever they apply.
    pub fn tamed(&mut self, roots: &[Expr]) -> Vec<Expr> {
        let has_exp = self.reachable(roots).into_iter().any(|id| matches!(self.node(id), Node::Call(Function::Exp, _)));
        if has_exp { self.rewrite(roots, &mut |graph, expr| graph.tame(expr, DEEPEST), true) } else { roots.into() }
    }

    /// Whether `expr` is made of exponentials and positive constants by sums and products, and so is positive.
    pub fn is_exponential(&self, expr: Expr) -> bool {
        self.scale(expr).is_positive() && self.exponentials_in(expr.node, DEEPEST + 2).is_some_and(|count| count > 0)
    }

    fn exponentials_in(&self, id: NodeId, depth: u8) -> Option<usize> {
        let inner = |child| self.exponentials_in(child, depth.checked_sub(1)?);
        match self.node(id) {
            Node::One => Some(0),
            Node::Call(Function::Exp, argument) => Some(usize::from(!argument.is_rational())),
            Node::Sum { terms, .. } => {
                terms.iter().map(|&term| inner(term.node).filter(|_| self.scale(term).is_positive())).sum()
            }
            Node::Product(factors) => factors.iter().map(|&(factor, _)| inner(factor)).sum(),
            _ => (id == Expr::PI.node).then_some(0),
        }
    }

    /// The logarithm of what [`Self::exponentials_in`] accepts.
    fn logarithm(&mut self, expr: Expr) -> Expr {
        let own = match self.node(expr.node).clone() {
            Node::Call(Function::Exp, argument) => argument,
            Node::Sum { terms, .. } => self.log_sum(&terms),
            Node::Product(factors) => {
                let part =
                    |&(factor, power): &(NodeId, i32)| (self.ratio(power.into(), 1), self.logarithm(Expr::of(factor)));
                let parts: Vec<_> = factors.iter().map(part).collect();
                self.dot(parts)
            }
            _ => self.call(Function::Ln, Expr::of(expr.node)),
        };
        let factor = self.call(Function::Ln, expr.with_node(NodeId::ONE));
        self.add(own, factor)
    }

    /// ln Σ terms, as a balanced tree.
    fn log_sum(&mut self, terms: &[Expr]) -> Expr {
        if let [only] = *terms {
            return self.logarithm(only);
        }
        let (first, second) = terms.split_at(terms.len() / 2);
        let (first, second) = (self.log_sum(first), self.log_sum(second));
        self.intern(Node::SoftMax(first, second))
    }

    fn tame(&mut self, expr: Expr, depth: u8) -> Option<Expr> {
        let tamed = match self.node(expr.node).clone() {
            Node::Call(Function::Ln, argument) if self.is_exponential(argument) => self.logarithm(argument),
            Node::Call(Function::Sqrt, argument) if self.is_exponential(argument) => {
                let (logarithm, half) = (self.logarithm(argument), self.ratio(1, 2));
                let exponent = self.multiply(half, logarithm);
                self.call(Function::Exp, exponent)
            }
            Node::Product(factors) => self.tame_quotient(factors.to_vec(), depth)?,
            _ => return None,
        };
        Some(self.scaled(tamed, expr.scale))
    }

    fn factors(&self, id: NodeId) -> Factors {
        match self.node(id) {
            Node::One => Vec::new(),
            Node::Product(factors) => factors.to_vec(),
            _ => vec![(id, 1)],
        }
    }

    /// Whether `part`, which is not a constant, divides the product of `factors`.
    fn divides(&self, part: NodeId, factors: &Factors) -> bool {
        let has =
            |&(node, power): &(NodeId, i32)| factors.iter().any(|&(other, own)| other == node && own / power >= 1);
        part != NodeId::ONE && self.factors(part).iter().all(has)
    }

    /// A product with one exponential divisor taken out, and then the others.
    fn tame_quotient(&mut self, factors: Factors, depth: u8) -> Option<Expr> {
        let &(divisor, _) = factors.iter().find(|&&(node, power)| power < 0 && self.is_exponential(Expr::of(node)))?;
        let powers: Vec<_> = factors.iter().map(|&(node, power)| (Expr::of(node), power)).collect();
        let whole = self.product(&powers);
        let Node::Sum { terms, .. } = self.node(divisor).clone() else {
            return Some(self.merged_exponentials(&factors));
        };

        let matched = terms.iter().position(|term| self.divides(term.node, &factors));
        let holds_a_term = |part: &Expr| terms.iter().any(|term| self.divides(term.node, &self.factors(part.node)));
        let numerator = factors.iter().find_map(|&(node, power)| match self.node(node) {
            Node::Sum { terms, .. } if power == 1 && terms.iter().any(holds_a_term) => Some((node, terms.clone())),
            _ => None,
        });
        if let (None, Some((numerator, parts)), Some(depth)) = (matched, numerator, depth.checked_sub(1)) {
            let share = |&part: &Expr| {
                let share = self.product(&[(whole, 1), (Expr::of(numerator), -1), (part, 1)]);
                self.tame(share, depth).unwrap_or(share)
            };
            let shares = parts.iter().map(share).collect();
            return Some(self.sealed_sum(shares));
        }
        let Some(pivot) = matched.or(terms.iter().position(|term| term.is_rational())) else {
            return Some(self.merged_exponentials(&factors));
        };
        // term/Σ terms = logistic(ln term − ln Σ others)
        let others = [&terms[..pivot], &terms[pivot + 1..]].concat();
        let (own, rest) = (self.logarithm(terms[pivot]), self.log_sum(&others));
        let lead = self.subtract(own, rest);
        let weight = self.call(Function::Logistic, lead);
        let count = if matched.is_some() { 1 } else { -factors.iter().find(|factor| factor.0 == divisor)?.1 };
        let rewritten =
            self.product(&[(whole, 1), (Expr::of(divisor), count), (terms[pivot], -count), (weight, count)]);
        let again = self.spend(8).then(|| self.tame(rewritten, depth)).flatten();
        Some(again.unwrap_or(rewritten))
    }

    /// A product with all its exponential factors as one exponential.
    fn merged_exponentials(&mut self, factors: &Factors) -> Expr {
        let powers = factors.iter().map(|&(node, power)| (Expr::of(node), power));
        let (exponentials, mut others): (Vec<_>, Vec<_>) = powers.partition(|&(base, _)| self.is_exponential(base));
        let product = self.product(&exponentials);
        let exponent = self.logarithm(product);
        others.push((self.call(Function::Exp, exponent), 1));
        self.product(&others)
    }
}
