//! When a formula is not negative, as "all of" and "any of" simpler ones: min(a, b) ≥ 0 if both are, and max(a, b) ≥ 0 if either is.

use num_traits::Signed;

use super::expand::Zeroness;
use super::graph::Graph;
use super::node::{Expr, Node, NodeId, Piece};
use super::variable::Kind;
use crate::limits;

/// A sum of kinks has a part for each choice of sides. It is taken apart only into this many, and four for each kink.
const FEW_PARTS: usize = 16;
/// Sums are opened this many levels deep.
const DEEPEST: u8 = 6;

/// In each of these, some formula must not be negative.
pub type Clauses = Vec<Vec<Expr>>;

impl Graph {
    /// An `abs` or a `max` of states or inputs that is a term of `expr`, and whether it has a plus sign.
    pub(super) fn added_kink(&self, expr: Expr) -> Option<(NodeId, bool)> {
        self.kink_within(expr, DEEPEST)
    }

    fn kink_within(&self, expr: Expr, depth: u8) -> Option<(NodeId, bool)> {
        let varies = || self.variables(&[expr]).iter().any(|own| matches!(own.kind, Kind::State | Kind::Input(_)));
        let (kink, is_added) = match self.node(expr.node) {
            Node::Piece(Piece::Abs | Piece::Max, _) if varies() => (expr.node, true),
            Node::Sum { terms, .. } => terms.iter().find_map(|&term| self.kink_within(term, depth.checked_sub(1)?))?,
            _ => return None,
        };
        Some((kink, is_added == self.scale(expr).is_positive()))
    }

    /// `expr` with `branch` in place of the first term that is `kink`.
    fn with_branch(&mut self, expr: Expr, kink: NodeId, branch: Expr, depth: u8) -> Expr {
        let Node::Sum { terms, .. } = self.node(expr.node).clone() else { return self.scaled(branch, expr.scale) };
        let mut terms = terms.to_vec();
        let holder = terms.iter().position(|&term| self.kink_within(term, depth - 1).is_some_and(|own| own.0 == kink));
        let holder = holder.expect("the sum holds the kink");
        terms[holder] = self.with_branch(terms[holder], kink, branch, depth - 1);
        let sum = self.sealed_sum(terms);
        self.scaled(sum, expr.scale)
    }

    /// `expr` with `max` in place of each branch that takes the greater of its sides.
    /// So it does if their difference is a positive multiple of its test.
    pub fn with_branches_as_maxima(&mut self, expr: Expr) -> Expr {
        let mut as_maximum = |graph: &mut Self, id: NodeId, images: &_| {
            let (Piece::Select, operands) = graph.as_piece(id)? else { return None };
            let [test, above, below] = [0, 1, 2].map(|place| graph.image(images, operands[place]));
            let (lead, variable) = (graph.subtract(above, below), *graph.variables(&[test]).first()?);
            let [rise, run] = [lead, test].map(|own| graph.gradient(own, &|other| other == variable).along(variable));
            let factor = (!run.is_zero()).then(|| graph.product(&[(rise, 1), (run, -1)]))?;
            let multiple = graph.constant_sign(factor)?.then(|| graph.multiply(factor, test))?;
            let excess = graph.subtract(lead, multiple);
            (graph.zeroness(excess) == Zeroness::Zero).then(|| graph.piece(Piece::Max, &[above, below]))
        };
        self.transform(&[expr], &mut as_maximum)[0]
    }

    /// The clauses of `expr` ≥ 0, if it has a kink to take apart and that gives few enough. Constants are left out.
    pub fn clauses(&mut self, expr: Expr) -> Option<Clauses> {
        self.added_kink(expr)?;
        let is_kink = |id: &NodeId| matches!(self.node(*id), Node::Piece(Piece::Abs | Piece::Max, _));
        let kinks = self.reachable(&[expr]).into_iter().filter(is_kink).count();
        let most = (FEW_PARTS + 4 * kinks).min(limits::BARRIERS);
        let clauses = self.clauses_within(expr, most, limits::NESTING)?;
        (!clauses.is_empty() && clauses.iter().all(|clause| !clause.is_empty())).then_some(clauses)
    }

    fn clauses_within(&mut self, expr: Expr, most: usize, depth: usize) -> Option<Clauses> {
        let Some((kink, is_added)) = self.added_kink(expr) else {
            return Some(match self.constant_sign(expr) {
                Some(false) => vec![Vec::new()],
                None if !expr.is_zero() => vec![vec![expr]],
                _ => Vec::new(),
            });
        };
        let [_, above, below] = self.branches(kink)?;
        let mut side = |branch: Expr| {
            let part = self.with_branch(expr, kink, branch, DEEPEST);
            self.spend(1).then(|| self.clauses_within(part, most, depth.checked_sub(1)?))?
        };
        let (first, second) = (side(above)?, side(below)?);
        let joined = match is_added {
            true if first.len() * second.len() > most => return None,
            true => first.iter().flat_map(|own| second.iter().map(move |other| [&own[..], other].concat())).collect(),
            false => [first, second].concat(),
        };
        let mut clauses = Clauses::new();
        for mut clause in joined {
            clause.sort_unstable();
            clause.dedup();
            clauses.extend((!clauses.contains(&clause)).then_some(clause));
        }
        (clauses.iter().map(Vec::len).sum::<usize>() <= most).then_some(clauses)
    }
}
