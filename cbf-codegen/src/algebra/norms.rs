//! Norms that are written as roots, and directions that are written as quotients. As pieces they have values at 0.

use num_traits::Signed;

use super::graph::Graph;
use super::node::{Expr, Function, Node, NodeId, Piece};

impl Graph {
    pub fn sum_of_squares(&mut self, parts: &[Expr]) -> Expr {
        let squares = parts.iter().map(|&part| self.power(part, 2)).collect();
        self.sealed_sum(squares)
    }

    /// The root of `square` as a norm, if it is a sum of squares with no constant.
    pub fn as_norm(&mut self, square: Expr) -> Option<Expr> {
        let terms = match self.node(square.node).clone() {
            Node::Sum { terms, .. } => terms.iter().map(|&term| self.scaled(term, square.scale)).collect(),
            _ => vec![square],
        };
        let root = |term: Expr| {
            let Node::Product(factors) = self.node(term.node).clone() else { return None };
            let is_square = self.scale(term).is_positive() && factors.iter().all(|(_, power)| power % 2 == 0);
            let is_constant = self.variables(&[term]).is_empty();
            let size = (is_square && !is_constant).then(|| self.call(Function::Sqrt, term.with_node(NodeId::ONE)))?;
            let halves = factors.iter().map(|&(node, power)| (Expr::of(node), power / 2));
            Some(self.product(&halves.chain([(size, 1)]).collect::<Vec<_>>()))
        };
        let parts = terms.into_iter().map(root).collect::<Option<Vec<_>>>()?;
        Some(self.piece(Piece::Norm, &parts))
    }

    /// `roots` with each root of a sum of squares as a norm, but for those in `kept`.
    pub fn with_norms(&mut self, roots: &[Expr], kept: &[NodeId]) -> Vec<Expr> {
        self.transform(roots, &mut |graph, id, images| match *graph.node(id) {
            Node::Call(Function::Sqrt, square) if !kept.contains(&id) => {
                let square = graph.image(images, square);
                graph.as_norm(square)
            }
            _ => None,
        })
    }

    /// `sum` with some norms written as roots, followed by those roots. They are its terms with a plus sign at whose zero
    /// it `is_negative`.
    pub fn with_added_norms_as_roots(&mut self, sum: Expr, is_negative: impl Fn(&Self, Expr) -> bool) -> Vec<Expr> {
        let (mut added, mut roots) = (self.added_roots(sum), Vec::new());
        added.retain(|&norm| {
            matches!(self.node(norm), Node::Piece(Piece::Norm, _)) && {
                let rest = self.transform(&[sum], &mut |_, id, _| (id == norm).then_some(Expr::ZERO))[0];
                is_negative(self, rest)
            }
        });
        let sum = self.transform(&[sum], &mut |graph, id, _| {
            let (_, parts) = graph.as_piece(id).filter(|_| added.contains(&id))?;
            let square = graph.sum_of_squares(&parts);
            roots.push(graph.call(Function::Sqrt, square));
            roots.last().copied()
        });
        [sum, roots].concat()
    }

    /// The roots that are terms of `sum` with a plus sign.
    pub fn added_roots(&self, sum: Expr) -> Vec<NodeId> {
        let Node::Sum { terms, .. } = self.node(sum.node) else { return Vec::new() };
        let is_added = |term: &&Expr| self.scale(**term).is_positive() == self.scale(sum).is_positive();
        terms.iter().filter(is_added).map(|term| term.node).collect()
    }

    /// `expr` with each x/‖.., x, ..‖ as a direction, and x/|x| as a sign. It also gives the divisors that this did away with.
    pub fn with_directions(&mut self, expr: Expr) -> (Expr, Vec<Expr>) {
        let mut divisors = Vec::new();
        let new = self.transform(&[expr], &mut |graph, id, images| {
            let whole = graph.rebuilt(id, images).unwrap_or(Expr::of(id));
            let Node::Product(factors) = graph.node(whole.node).clone() else { return None };
            let is_factor = |part: &Expr| factors.iter().any(|&(node, power)| node == part.node && power > 0);
            let (length, piece, part) = factors.iter().filter(|factor| factor.1 == -1).find_map(|&(node, _)| {
                let (piece, parts) = graph.as_piece(node).filter(|own| matches!(own.0, Piece::Norm | Piece::Abs))?;
                Some((Expr::of(node), piece, parts.into_iter().find(is_factor)?))
            })?;
            let direction = match piece {
                Piece::Abs => graph.piece(Piece::Sign, &[part]),
                _ => graph.piece(Piece::Direction, &[part, length]),
            };
            divisors.push(length);
            Some(graph.product(&[(whole, 1), (length, 1), (part, -1), (direction, 1)]))
        })[0];
        let nodes = self.reachable(&[new]);
        let divides = |id: &NodeId, by: NodeId| matches!(self.node(*id), Node::Product(factors) if factors.iter().any(|&(node, power)| node == by && power < 0));
        divisors.retain(|divisor| !nodes.iter().any(|id| divides(id, divisor.node)));
        (new, divisors)
    }
}
