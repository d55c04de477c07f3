//! Whether a formula is continuous where its pieces jump. Only then does its derivative tell how it changes.
//!
//! Pieces that jump together, such as all branches on one test, must give the formula one value where they jump: from
//! either side, and on the surface itself, which may be a whole dead band. Every other jump counts as an unknown of its
//! own, so the verdicts hold together where surfaces meet.

use std::collections::BTreeSet;

use num_traits::Signed;
use rustc_hash::{FxHashMap, FxHashSet};

use super::calculus::Images;
use super::expand::Zeroness;
use super::graph::Graph;
use super::node::{Expr, Function, Node, NodeId, Piece};
use super::rational::from_float;
use super::variable::Variable;

/// A surface is taken apart at this many kinks of its own.
const MOST_KINKS: u8 = 3;
/// It is solved for this many of its terms, in turn.
const MOST_TERMS: usize = 6;

/// Where a test is.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    Positive,
    Negative,
    Zero,
}

/// Pieces that jump together.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Jump {
    /// The branches and signs of this test.
    Test(NodeId),
    /// The directions of this norm.
    Directions(NodeId),
    /// This remainder.
    Wrap(NodeId),
    /// This angle. Another with the same cut may jump the other way.
    Angle(NodeId),
}

impl Graph {
    /// A guard that is unknown near every jump of `expr` that is not proved to cancel. Only variables that `move` can cross one.
    pub fn jump_guard(&mut self, expr: Expr, moves: &dyn Fn(Variable) -> bool) -> Option<Expr> {
        let mut verdicts: FxHashMap<Jump, bool> = FxHashMap::default();
        self.guard_of(&[expr], moves, &mut |graph, id, piece, gap| {
            let jump = match piece {
                _ if !piece.jumps() => return false,
                Piece::Direction => Jump::Directions(gap.node),
                Piece::Wrap => Jump::Wrap(id),
                Piece::Angle => Jump::Angle(id),
                _ => Jump::Test(gap.node),
            };
            !*verdicts.entry(jump).or_insert_with(|| graph.is_continuous_across(expr, jump, gap, moves))
        })
    }

    /// A guard that is unknown near every kink and jump of `roots`.
    pub fn kink_guard(&mut self, roots: &[Expr], moves: &dyn Fn(Variable) -> bool) -> Option<Expr> {
        self.guard_of(roots, moves, &mut |_, _, _, _| true)
    }

    /// A piece in a branch counts only where that branch is taken.
    fn guard_of(
        &mut self,
        roots: &[Expr],
        moves: &dyn Fn(Variable) -> bool,
        is_guarded: &mut dyn FnMut(&mut Self, NodeId, Piece, Expr) -> bool,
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

    /// Across the surface `gap` = 0, on which `jump` lies.
    fn is_continuous_across(&mut self, expr: Expr, jump: Jump, gap: Expr, moves: &dyn Fn(Variable) -> bool) -> bool {
        let values = match jump {
            Jump::Wrap(id) | Jump::Angle(id) => {
                let ends =
                    if jump == Jump::Wrap(id) { [Expr::ZERO, Expr::ONE] } else { [Expr::PI, self.negate(Expr::PI)] };
                ends.map(|value| self.chosen(expr, &mut |_, other, _| (other == id).then_some(value))).to_vec()
            }
            Jump::Directions(norm) => {
                let at_rest = self.chosen(expr, &mut |graph, id, _| {
                    let (piece, operands) = graph.as_piece(id)?;
                    (piece == Piece::Direction && operands[1].node == norm).then_some(Expr::ZERO)
                });
                vec![expr, at_rest]
            }
            Jump::Test(test) => {
                [Side::Positive, Side::Negative, Side::Zero].map(|side| self.on_side(expr, test, side, true)).to_vec()
            }
        };
        (1..values.len()).filter(|&place| !values[..place].contains(&values[place])).all(|place| {
            let step = self.subtract(values[0], values[place]);
            self.zeroness(step) == Zeroness::Zero || self.vanishes_given(step, gap, &[], MOST_KINKS, moves)
        })
    }

    /// `expr` as it is written for one side of the node `test`. Its jumps there are left open unless `with_jumps`.
    fn on_side(&mut self, expr: Expr, test: NodeId, side: Side, with_jumps: bool) -> Expr {
        self.chosen(expr, &mut |graph, id, images| {
            let [own, above, below] = graph.branches(id).filter(|[own, ..]| own.node == test && !own.is_zero())?;
            let piece = graph.as_piece(id).map(|own| own.0).filter(|piece| with_jumps || !piece.jumps())?;
            let branch = match side {
                Side::Zero if piece == Piece::Sign => Expr::ZERO,
                Side::Zero => below,
                _ if graph.scale(own).is_positive() == (side == Side::Positive) => above,
                _ => below,
            };
            Some(graph.image(images, branch))
        })
    }

    /// `expr` with a value for each piece for which `choice` gives one. No two of its other jumps become one by that.
    fn chosen(&mut self, expr: Expr, choice: &mut dyn FnMut(&mut Self, NodeId, &Images) -> Option<Expr>) -> Expr {
        // The nodes that hold a jump that was chosen.
        let mut jumping = FxHashSet::default();
        self.transform(&[expr], &mut |graph, id, images| {
            let (value, jump) = (choice(graph, id, images), graph.as_piece(id).filter(|own| own.0.jumps()));
            let mut holds_one = value.is_some() && jump.is_some();
            graph.node(id).for_each_child(|child| holds_one |= jumping.contains(&child));
            jumping.extend(holds_one.then_some(id));
            let Some((piece, operands)) = jump.filter(|_| value.is_none()) else { return value };
            let mut moved = graph.each_image(images, &operands);
            let mut unknown = |lo: f64| graph.irrational(from_float(lo), from_float(4.0));
            if !matches!(piece, Piece::Select | Piece::Slope | Piece::Sign) {
                return Some(if holds_one { unknown(-4.0) } else { Expr::of(id) });
            }
            if jumping.contains(&operands[0].node) {
                // A factor of its own keeps the test's sign, and keeps it apart from every other test.
                let (factor, any) = (unknown(1.0), unknown(-4.0));
                moved[0] = if moved[0].is_zero() { any } else { graph.multiply(factor, moved[0]) };
            } else if graph.constant_sign(moved[0]).is_none() {
                moved[0] = operands[0];
            }
            Some(graph.piece(piece, &moved))
        })[0]
    }

    /// Whether it is proved that `expr` is zero wherever `surface` is.
    pub fn vanishes_on(&mut self, expr: Expr, surface: Expr) -> bool {
        self.zeroness(expr) == Zeroness::Zero || self.vanishes_given(expr, surface, &[], MOST_KINKS, &|_| false)
    }

    /// `facts` are not negative there. A jump whose test `moves` has a guard or a verdict of its own.
    fn vanishes_given(
        &mut self,
        expr: Expr,
        surface: Expr,
        facts: &[Expr],
        kinks: u8,
        moves: &dyn Fn(Variable) -> bool,
    ) -> bool {
        if self.constant_sign(surface).is_some() {
            return true;
        }
        if self.solutions(surface).iter().any(|values| self.vanishes_at(expr, values, facts)) {
            return true;
        }
        let Some((kink, kinks)) = self.added_kink(surface).zip(kinks.checked_sub(1)) else { return false };
        let test = Expr::of(self.gap(kink.0).expect("a kink has a test").node);
        // Only that guard or verdict covers the value of a jump on the kink itself.
        let with_jumps = self.variables(&[test]).into_iter().any(moves);
        [(Side::Positive, test), (Side::Negative, self.negate(test))].into_iter().all(|(side, fact)| {
            let [expr, surface] = [expr, surface].map(|own| self.on_side(own, test.node, side, with_jumps));
            self.vanishes_given(expr, surface, &[facts, &[fact]].concat(), kinks, moves)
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
        let value = |id: NodeId| values.iter().find(|value| value.0 == id).map(|value| value.1);
        let mut facts = self.transform(facts, &mut |_, id, _| value(id));
        for fact in &mut facts {
            // These keep the sign of their argument.
            if let Node::Call(Function::Atan | Function::Tanh, argument) = *self.node(fact.node) {
                *fact = self.scaled(argument, fact.scale);
            }
        }
        let mut is_defined = true;
        let there = self.transform(&[expr], &mut |graph, id, images| {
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
