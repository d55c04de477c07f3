//! Following the lower end of an expression by itself.
//!
//! A ball's radius covers rounding at the scale of its larger end. So v² + 10⁻⁹ can reach below zero, and h¹⁵
//! is unknown once its upper end overflows. A *floor* is a value with some member that is no more than the truth.

use num_traits::Signed;

use super::ledger::{HIGHEST_POWER, Lowering, Sign, Value};
use super::{Step, Unary};
use crate::algebra::{Expr, Function, Node, NodeId, Piece};

/// Below this depth a floor is just the ball, which keeps the recursion short.
const DEEPEST: u8 = 12;

impl Lowering<'_> {
    fn sign(&self, expr: Expr) -> Sign {
        if self.graph.scale(expr).is_positive() { self.signs[&expr.node] } else { Sign::default() }
    }

    /// Works out a node's sign from its children's.
    pub(super) fn note_sign(&mut self, id: NodeId) {
        let is_wide = |id: NodeId| self.nodes[&id].wide;
        let sign = match *self.graph.node(id) {
            Node::One => Sign { non_negative: true, has_floor: false },
            Node::Call(Function::Exp, _) => Sign { non_negative: true, has_floor: true },
            Node::Call(Function::Logistic, _) | Node::Piece(Piece::Abs | Piece::Norm | Piece::EvenPower, _) => {
                Sign { non_negative: true, has_floor: false }
            }
            Node::Call(Function::Sqrt, argument) => {
                Sign { non_negative: true, has_floor: self.sign(argument).has_floor }
            }
            Node::Product(ref factors) => Sign {
                non_negative: factors.iter().all(|(factor, power)| power % 2 == 0 || self.signs[factor].non_negative),
                has_floor: factors
                    .iter()
                    .all(|&(factor, power)| !is_wide(factor) || (power > 0 && self.signs[&factor].has_floor)),
            },
            Node::Sum { ref terms, .. } => Sign {
                non_negative: terms.iter().all(|&term| self.sign(term).non_negative),
                has_floor: terms.iter().any(|&term| !is_wide(term.node) || self.sign(term).has_floor)
                    && terms.iter().any(|&term| is_wide(term.node) && self.sign(term).non_negative),
            },
            _ => Sign::default(),
        };
        self.signs.insert(id, sign);
    }

    fn only_wide_factor(&self, id: NodeId) -> Option<(NodeId, i32)> {
        let Node::Product(factors) = self.graph.node(id) else { return None };
        let mut wide = factors.iter().filter(|(factor, _)| self.nodes[factor].wide);
        wide.next().copied().filter(|&(_, power)| power > 0 && wide.next().is_none())
    }

    /// A floor of `expr`, if that may show it to be positive where its ball does not.
    pub(super) fn useful_floor(&mut self, expr: Expr) -> Option<Value> {
        (self.nodes[&expr.node].wide && self.sign(expr).has_floor).then(|| self.floor(expr, false))
    }

    /// A floor of `expr`, or of its negative.
    pub(super) fn floor(&mut self, expr: Expr, negated: bool) -> Value {
        self.floor_within(expr, negated, DEEPEST)
    }

    fn floor_within(&mut self, expr: Expr, negated: bool, depth: u8) -> Value {
        if !self.nodes[&expr.node].wide || depth == 0 {
            let (value, negative) = self.signed(expr);
            return self.unsigned((value, negative != negated));
        }
        // c·x ≥ |c|·floor(±x), which is ±c times it.
        let flipped = self.graph.scale(expr).is_negative();
        let key = (expr.node, negated != flipped);
        if !self.floors.contains_key(&key) {
            let floor = self.floor_of_node(key.0, key.1, depth - 1);
            self.floors.insert(key, floor);
        }
        let (value, negative) = self.rescaled(self.floors[&key], expr);
        self.unsigned((value, negative != flipped))
    }

    fn floor_of_node(&mut self, id: NodeId, negated: bool, depth: u8) -> Value {
        let graph = self.graph;
        match *graph.node(id) {
            Node::Sum { ref terms, .. } => {
                let floors = terms.iter().map(|&term| (self.floor_within(term, negated, depth), false)).collect();
                return self.total(floors);
            }
            Node::Call(Function::Exp, argument) if !negated => {
                let floor = self.floor_within(argument, false, depth);
                return self.call(Unary::ExpFloor, floor);
            }
            Node::Call(Function::Sqrt, argument) if !negated && self.sign(argument).has_floor => {
                let floor = self.floor_within(argument, false, depth);
                let floor = self.call(Unary::Floor, floor);
                return self.call(Unary::Call(Function::Sqrt), floor);
            }
            Node::Product(ref factors) => {
                if let Some(floor) = self.floor_of_product(id, factors, negated, depth) {
                    return floor;
                }
            }
            _ => {}
        }
        let ball = self.unsigned((self.nodes[&id], negated));
        if !negated && self.signs[&id].non_negative { self.call(Unary::NonNegativeFloor, ball) } else { ball }
    }

    /// A floor of a power of one wide value, times any narrow factors that are not negative.
    fn floor_of_product(&mut self, id: NodeId, factors: &[(NodeId, i32)], negated: bool, depth: u8) -> Option<Value> {
        let (base, power) = self.only_wide_factor(id)?;
        let (exponent, is_even) = (power.unsigned_abs(), power % 2 == 0);
        let narrow = factors.iter().filter(|(factor, _)| *factor != base);
        // A floor times a factor is a floor only if that is not negative.
        let keeps_order = narrow.clone().all(|(factor, power)| power % 2 == 0 || self.signs[factor].non_negative);
        if exponent > HIGHEST_POWER || (is_even && negated) || !keeps_order {
            return None;
        }
        let mut floor = if is_even && !self.signs[&base].non_negative {
            let ball = self.power(self.nodes[&base], exponent);
            self.call(Unary::NonNegativeFloor, ball)
        } else {
            let mut floor = self.floor_within(Expr::of(base), negated, depth);
            if is_even {
                floor = self.call(Unary::NonNegativeFloor, floor);
            }
            let floor = self.settled(floor);
            if exponent == 1 { floor } else { self.emit(Step::PowerFloor(floor.step, exponent), 0, false) }
        };
        for &(factor, power) in narrow {
            let narrow = if power < 0 { self.call(Unary::Recip, self.nodes[&factor]) } else { self.nodes[&factor] };
            let narrow = self.power(narrow, power.unsigned_abs());
            floor = self.times(floor, narrow);
        }
        Some(floor)
    }
}
