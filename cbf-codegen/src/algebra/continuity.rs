//! Whether a formula is continuous where its pieces jump. Only then does its derivative tell how it changes.
//!
//! For each surface on which pieces jump, the formulas on its two sides must agree there. A jump on another surface
//! counts as an unknown. Where one is given a side all the same, it is at that jump only if its own guard allows it.

use std::collections::BTreeSet;

use num_traits::Signed;
use rustc_hash::FxHashMap;

use super::expand::Zeroness;
use super::graph::Graph;
use super::node::{Expr, Function, Node, NodeId, Piece};
use super::variable::Variable;

/// A surface is taken apart at this many kinks of its own.
const MOST_KINKS: u8 = 3;
/// It is solved for this many of its terms, in turn.
const MOST_TERMS: usize = 6;

impl Graph {
    /// A guard that is unknown near every jump of `expr` that is not proved to cancel. Only variables that `move` can cross one.
    pub fn jump_guard(&mut self, expr: Expr, moves: &dyn Fn(Variable) -> bool) -> Option<Expr> {
        let mut verdicts: FxHashMap<NodeId, bool> = FxHashMap::default();
        self.guard_of(&[expr], moves, |graph, id, piece, gap| {
            piece.jumps() && !*verdicts.entry(gap.node).or_insert_with(|| graph.is_continuous_across(expr, id, gap))
        })
    }

    /// A guard that is unknown near every kink and jump of `roots`.
    pub fn kink_guard(&mut self, roots: &[Expr], moves: &dyn Fn(Variable) -> bool) -> Option<Expr> {
        self.guard_of(roots, moves, |_, _, _, _| true)
    }

    /// A piece in a branch counts only where that branch is taken.
    fn guard_of(
        &mut self,
        roots: &[Expr],
        moves: &dyn Fn(Variable) -> bool,
        mut is_guarded: impl FnMut(&mut Self, NodeId, Piece, Expr) -> bool,
    ) -> Option<Expr> {
        let mut guards: FxHashMap<NodeId, BTreeSet<Expr>> = FxHashMap::default();
        for id in self.reachable(roots) {
            let (mut own, piece) = (BTreeSet::new(), self.as_piece(id));
            let of = |node: NodeId| guards.get(&node).into_iter().flatten().copied();
            if let Some((Piece::Select | Piece::Slope, operands)) = &piece {
                let [above, below] = [1, 2].map(|branch| self.sealed_sum(of(operands[branch].node).collect()));
                own.extend(of(operands[0].node));
                own.extend(Some(self.piece(Piece::Select, &[operands[0], above, below])).filter(|own| !own.is_zero()));
            } else {
                self.node(id).for_each_child(|child| own.extend(of(child)));
            }
            if let Some(((piece, _), gap)) = piece.zip(self.gap(id))
                && self.variables(&[gap]).into_iter().any(moves)
                && is_guarded(self, id, piece, gap)
            {
                own.insert(self.piece(Piece::Apart, &[Expr::of(gap.node)]));
            }
            if !own.is_empty() && self.spend(own.len()) {
                guards.insert(id, own);
            }
        }
        let all: BTreeSet<Expr> = roots.iter().filter_map(|root| guards.get(&root.node)).flatten().copied().collect();
        (!all.is_empty()).then(|| self.sealed_sum(all.into_iter().collect()))
    }

    /// Across the surface `gap` = 0, on which the piece `id` jumps.
    fn is_continuous_across(&mut self, expr: Expr, id: NodeId, gap: Expr) -> bool {
        // The verdict is for all pieces with this gap, so it fails if they are of different sorts.
        let others = self.reachable(&[expr]).into_iter().filter(|&other| other != id);
        let sort =
            |graph: &mut Self, id: NodeId| graph.as_piece(id).map(|own| own.0).filter(|_| graph.branches(id).is_none());
        for other in others {
            let is_jump = self.as_piece(other).is_some_and(|own| own.0.jumps());
            if is_jump && self.gap(other).is_some_and(|own| own.node == gap.node) && sort(self, other) != sort(self, id)
            {
                return false;
            }
        }
        let replaced = |graph: &mut Self, piece: Piece, value: Expr| {
            let is_alike = |graph: &mut Self, other: NodeId| {
                sort(graph, other) == Some(piece) && graph.gap(other).is_some_and(|own| own.node == gap.node)
            };
            graph.transform(&[expr], |graph, other, _| is_alike(graph, other).then_some(value))[0]
        };
        let sides = match sort(self, id) {
            None => [true, false].map(|side| self.on_side(expr, gap.node, side)),
            Some(Piece::Wrap) => [Expr::ZERO, Expr::ONE].map(|value| replaced(self, Piece::Wrap, value)),
            Some(Piece::Angle) => [Expr::PI, self.negate(Expr::PI)].map(|value| replaced(self, Piece::Angle, value)),
            Some(piece) => [expr, replaced(self, piece, Expr::ZERO)],
        };
        let jump = self.subtract(sides[0], sides[1]);
        self.vanishes_on(jump, gap)
    }

    /// `expr` as it is where the node `test` is positive, or negative.
    pub(super) fn on_side(&mut self, expr: Expr, test: NodeId, is_positive: bool) -> Expr {
        self.transform(&[expr], |graph, id, images| {
            let [own, above, below] = graph.branches(id).filter(|[own, ..]| own.node == test && !own.is_zero())?;
            Some(graph.image(images, if graph.scale(own).is_positive() == is_positive { above } else { below }))
        })[0]
    }

    /// Whether it is proved that `expr` is zero wherever `surface` is.
    pub fn vanishes_on(&mut self, expr: Expr, surface: Expr) -> bool {
        self.zeroness(expr) == Zeroness::Zero || self.vanishes_given(expr, surface, &[], MOST_KINKS)
    }

    /// `facts` are not negative there.
    fn vanishes_given(&mut self, expr: Expr, surface: Expr, facts: &[Expr], kinks: u8) -> bool {
        if self.constant_sign(surface).is_some() {
            return true;
        }
        if self.solutions(surface).iter().any(|values| self.vanishes_at(expr, values, facts)) {
            return true;
        }
        let Some((kink, kinks)) = self.added_kink(surface).zip(kinks.checked_sub(1)) else { return false };
        let test = self.gap(kink.0).expect("a kink has a test").node;
        [true, false].into_iter().all(|side| {
            let [expr, surface] = [expr, surface].map(|own| self.on_side(own, test, side));
            let fact = if side { Expr::of(test) } else { self.negate(Expr::of(test)) };
            self.vanishes_given(expr, surface, &[facts, &[fact]].concat(), kinks)
        })
    }

    /// Several ways to say that `surface` is zero, each as values of some nodes.
    fn solutions(&mut self, surface: Expr) -> Vec<Vec<(NodeId, Expr)>> {
        let mut whole = vec![(surface.node, Expr::ZERO)];
        match self.node(surface.node).clone() {
            Node::One => return Vec::new(),
            Node::Piece(Piece::Norm, parts) => {
                whole.extend(parts.iter().filter(|part| !part.is_rational()).map(|part| (part.node, Expr::ZERO)));
            }
            Node::Sum { terms, .. } => {
                let unknowns = terms.iter().filter(|&&term| !self.variables(&[term]).is_empty()).take(MOST_TERMS);
                let solved = unknowns.copied().collect::<Vec<_>>().into_iter().map(|own| {
                    let rest = self.sealed_sum(terms.iter().copied().filter(|&term| term != own).collect());
                    let rest = self.negate(rest);
                    vec![(own.node, self.product(&[(rest, 1), (own.with_node(NodeId::ONE), -1)]))]
                });
                return [vec![whole], solved.collect()].concat();
            }
            _ => {}
        }
        vec![whole]
    }

    fn vanishes_at(&mut self, expr: Expr, values: &[(NodeId, Expr)], facts: &[Expr]) -> bool {
        let value = |id: NodeId| values.iter().find(|own| own.0 == id).map(|own| own.1);
        let mut facts = self.transform(facts, |_, id, _| value(id));
        for fact in &mut facts {
            // These keep the sign of their argument.
            if let Node::Call(Function::Atan | Function::Tanh, argument) = *self.node(fact.node) {
                *fact = self.scaled(argument, fact.scale);
            }
        }
        let mut is_defined = true;
        let there = self.transform(&[expr], |graph, id, images| {
            let new = value(id).or_else(|| graph.rebuilt(id, images))?;
            is_defined &= new.node != NodeId::UNDEFINED;
            let Some((piece, operands)) = graph.as_piece(id).filter(|own| own.0.jumps() && value(id).is_none()) else {
                return Some(graph.simplified(new, &facts));
            };
            // Two jumps must not become one because their tests agree on this surface.
            let moved = graph.each_image(images, &operands);
            Some(match piece {
                Piece::Select | Piece::Slope | Piece::Sign if graph.constant_sign(moved[0]).is_some() => new,
                Piece::Select | Piece::Slope => graph.piece(piece, &[operands[0], moved[1], moved[2]]),
                Piece::Direction if moved[0].is_zero() && !moved[1].is_zero() => Expr::ZERO,
                _ => Expr::of(id),
            })
        })[0];
        is_defined && self.zeroness(there) == Zeroness::Zero
    }

    fn simplified(&mut self, expr: Expr, facts: &[Expr]) -> Expr {
        let unit = match self.node(expr.node).clone() {
            Node::Call(Function::Tan, angle) => match *self.node(angle.node) {
                Node::Call(Function::Atan, slope) if angle == Expr::of(angle.node) => slope,
                _ => return expr,
            },
            Node::Piece(Piece::Abs, operands) => match facts.iter().find(|fact| fact.node == operands[0].node) {
                Some(&fact) if !fact.is_zero() => self.split_size(fact).1,
                _ => return expr,
            },
            // If its power is not positive, its derivative has no bound there, and nothing is certified.
            Node::Piece(Piece::EvenPower | Piece::OddPower, operands) if operands[0].is_zero() => Expr::ZERO,
            _ => return expr,
        };
        self.scaled(unit, expr.scale)
    }
}
