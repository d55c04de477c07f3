//! Quotients such as v/√(v² + ε), which are bounded though their parts vary together.
//!
//! If S ≥ c·x², then |x/√S| ≤ 1/√c and x²/S ≤ 1/c. Interval arithmetic cannot see that, so the tape is told.

use num_traits::Signed;

use super::ledger::{Lowering, Value};
use super::{Binary, Unary};
use crate::algebra::{Expr, Function, Node, NodeId};

impl Lowering<'_> {
    /// The term c·x² of `sum`, if it has one and no term is negative.
    fn square_in(&self, sum: NodeId, x: NodeId) -> Option<Expr> {
        let Node::Sum { terms, .. } = self.graph.node(sum) else { return None };
        let is_square =
            |term: &&Expr| matches!(self.graph.node(term.node), Node::Product(factors) if factors[..] == [(x, 2)]);
        terms.iter().find(is_square).copied().filter(|_| self.signs[&sum].non_negative)
    }

    /// x/√S or x²/S, and the power of x in it, where `divisor` is √S or S.
    fn bounded_ratio(&mut self, x: NodeId, power: i32, divisor: NodeId) -> Option<(Value, i32)> {
        let (sum, used) = match *self.graph.node(divisor) {
            Node::Call(Function::Sqrt, argument) if self.graph.scale(argument).is_positive() => (argument, 1),
            _ => (Expr::of(divisor), 2),
        };
        let square = self.square_in(sum.node, x).filter(|_| power >= used)?;
        let (outer, inner) = (self.scale_of(sum), self.scale_of(square));
        let factor = self.times(outer, inner);
        let factor = if used == 1 { self.call(Unary::Call(Function::Sqrt), factor) } else { factor };
        let bound = self.call(Unary::Recip, factor);
        let (top, inverse) = (
            self.power(self.nodes[&x], used.unsigned_abs()),
            self.singular(Unary::Recip, Binary::RecipFrom, Expr::of(divisor)),
        );
        let ratio = self.times(top, inverse);
        Some((self.combine(Binary::Within, ratio, bound), used))
    }

    /// The product of all such quotients of wide values, which it takes out of `factors`.
    pub(super) fn bounded_ratios(&mut self, factors: &mut [(NodeId, i32)]) -> Option<Value> {
        let mut product = None;
        for bottom in (0..factors.len()).filter(|&bottom| factors[bottom].1 < 0).collect::<Vec<_>>() {
            for top in 0..factors.len() {
                let ((x, power), (divisor, left)) = (factors[top], factors[bottom]);
                if left < 0
                    && self.nodes[&x].wide
                    && let Some((ratio, used)) = self.bounded_ratio(x, power, divisor)
                {
                    let count = (power / used).min(-left);
                    (factors[top].1, factors[bottom].1) = (power - used * count, left + count);
                    let ratios = self.power(ratio, count.unsigned_abs());
                    product = Some(product.map_or(ratios, |product| self.times(product, ratios)));
                }
            }
        }
        product
    }
}
