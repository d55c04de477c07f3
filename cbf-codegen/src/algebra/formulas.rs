//! Expressions cut loose from the graph, to be evaluated on the host in floats or intervals.

use cbf_runtime::Interval;

use super::arithmetic::Arithmetic;
use super::graph::Graph;
use super::node::{Expr, Function, Node, NodeId, Piece};
use super::variable::Variable;

#[derive(Clone, Copy, Debug)]
pub(super) struct Term {
    pub(super) step: usize,
    pub(super) scale: f64,
    pub(super) enclosure: Interval<f64>,
}

#[derive(Clone, Debug)]
pub(super) enum Instruction {
    Constant(f64, Interval<f64>),
    Variable(Variable),
    Sum(Vec<Term>),
    Product(Vec<(usize, i32)>),
    Call(Function, Term),
    SoftMax(Term, Term),
    Piece(Piece, Vec<Term>),
}

/// A list of expressions, ready to evaluate.
#[derive(Clone, Debug, Default)]
pub struct Formulas {
    pub(super) steps: Vec<Instruction>,
    pub(super) results: Vec<Term>,
}

impl Graph {
    pub fn formulas(&self, roots: &[Expr]) -> Formulas {
        let nodes = self.reachable(roots);
        let place = |id: NodeId| nodes.partition_point(|&other| other < id);
        let term = |expr: Expr| {
            let (scale, exact) = (self.nearest_scale(expr), self.scale(expr));
            let is_float =
                exact.numer().bits() <= 53 && exact.denom().bits() <= 53 && exact.denom().magnitude().count_ones() == 1;
            let enclosure =
                if is_float { Interval::point(scale) } else { Interval::new(scale.next_down(), scale.next_up()) };
            Term { step: place(expr.node), scale, enclosure }
        };
        let step = |&id: &NodeId| match self.node(id) {
            Node::One => Instruction::Constant(1.0, Interval::point(1.0)),
            Node::Undefined | Node::Bounding(..) => Instruction::Constant(f64::NAN, Interval::ENTIRE),
            Node::Irrational { lo, hi, .. } => {
                Instruction::Constant(term(*lo).scale, term(*lo).enclosure.hull(term(*hi).enclosure))
            }
            Node::Variable(variable) => Instruction::Variable(*variable),
            Node::Sum { terms, .. } => Instruction::Sum(terms.iter().copied().map(term).collect()),
            Node::Product(factors) => {
                Instruction::Product(factors.iter().map(|&(node, exponent)| (place(node), exponent)).collect())
            }
            Node::SoftMax(first, second) => Instruction::SoftMax(term(*first), term(*second)),
            Node::Piece(piece, operands) => Instruction::Piece(*piece, operands.iter().copied().map(term).collect()),
            Node::Call(function, argument) => Instruction::Call(*function, term(*argument)),
        };
        Formulas { steps: nodes.iter().map(step).collect(), results: roots.iter().copied().map(term).collect() }
    }

    /// An interval around every value of `expr`.
    pub fn enclose(&self, expr: Expr) -> Interval<f64> {
        self.formulas(&[expr]).evaluate(|_| Interval::ENTIRE)[0]
    }
}

impl Formulas {
    pub fn evaluate<A: Arithmetic>(&self, mut value: impl FnMut(Variable) -> A) -> Vec<A> {
        let mut values: Vec<A> = Vec::with_capacity(self.steps.len());
        let scaled = |values: &[A], term: &Term| {
            let unit = term.enclosure == Interval::point(1.0);
            if unit { values[term.step] } else { A::constant(term.scale, term.enclosure) * values[term.step] }
        };
        for step in &self.steps {
            let result = match step {
                Instruction::Constant(nearest, enclosure) => Some(A::constant(*nearest, *enclosure)),
                Instruction::Variable(variable) => Some(value(*variable)),
                Instruction::Sum(terms) => terms.iter().map(|term| scaled(&values, term)).reduce(A::add),
                Instruction::Product(factors) => {
                    factors.iter().map(|&(step, exponent)| values[step].power(exponent)).reduce(A::mul)
                }
                Instruction::SoftMax(first, second) => Some(scaled(&values, first).soft_max(scaled(&values, second))),
                Instruction::Piece(piece, operands) => {
                    Some(A::piece(*piece, &operands.iter().map(|term| scaled(&values, term)).collect::<Vec<_>>()))
                }
                Instruction::Call(function, argument) => Some(scaled(&values, argument).call(*function)),
            };
            values.push(result.expect("sums and products are never empty"));
        }
        self.results.iter().map(|result| scaled(&values, result)).collect()
    }
}
