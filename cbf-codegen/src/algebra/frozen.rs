//! Freezing the choice of branch, so that a formula with pieces can be bounded as a smooth one.
//!
//! Over a set of states, a piece is at each state one of its branches. A *frozen* test is taken over that whole set, so
//! it is a constant of the calculus, and a branch that it cannot rule out stays in every enclosure. For each fixed choice
//! the formula is smooth, and a bound that holds for all choices holds for the formula. A piece with no such branches,
//! such as a norm at 0, is there a constant that may have any of its values on the set.

use std::collections::BTreeMap;

use super::graph::Graph;
use super::node::{Expr, NodeId, Piece};
use super::variable::Variable;

impl Graph {
    /// `roots` with every piece frozen. `anywhere` gives each variable that changes, as any of its values on the set.
    /// Formulas that are taken at different instants need different tags, since they may choose differently.
    pub fn frozen(&mut self, roots: &[Expr], tag: u8, anywhere: &BTreeMap<Variable, Expr>) -> Vec<Expr> {
        let over_set = |graph: &mut Self, expr: Expr| {
            let lifted = graph.substituted(expr, |_, variable| anywhere.get(&variable).copied());
            (lifted != expr).then(|| graph.piece(Piece::Frozen(tag), &[lifted]))
        };
        self.transform(roots, &mut |graph, id: NodeId, images| {
            let (piece, gap) = (graph.as_piece(id)?.0, graph.gap(id)?);
            let gap = over_set(graph, gap)?;
            let (kind, [test, above, below]) = match graph.branches(id) {
                Some([_, above, below]) => {
                    let kind = if piece == Piece::Slope { piece } else { Piece::Select };
                    (kind, [gap, graph.image(images, above), graph.image(images, below)])
                }
                None => {
                    let (smooth, constant) = (graph.rebuilt(id, images), over_set(graph, Expr::of(id))?);
                    (Piece::Select, [graph.piece(Piece::Clearance, &[gap]), smooth.unwrap_or(Expr::of(id)), constant])
                }
            };
            Some(graph.piece(kind, &[test, above, below]))
        })
    }
}
