//! Whether expressions stay the same when an angle makes a whole turn, or when some variables move together.

use num_rational::BigRational;
use num_traits::Zero;
use rustc_hash::FxHashMap;

use super::graph::Graph;
use super::node::{Expr, Function, Node, NodeId};
use super::variable::Variable;

impl Graph {
    /// Whether it is proved that adding 2π to `angle` changes none of `roots`.
    pub fn is_periodic(&self, roots: &[Expr], angle: Variable) -> bool {
        self.is_unmoved(roots, &[angle], true)
    }

    /// Whether it is proved that adding any one number to all of `variables` changes none of `roots`.
    pub fn is_shift_invariant(&self, roots: &[Expr], variables: &[Variable]) -> bool {
        self.is_unmoved(roots, variables, false)
    }

    fn is_unmoved(&self, roots: &[Expr], moved: &[Variable], is_turn: bool) -> bool {
        // The move adds this many times itself to a node. Those that are left out do not change.
        let mut turns: FxHashMap<NodeId, BigRational> = FxHashMap::default();
        for id in self.reachable(roots) {
            let of = |expr: &Expr| turns.get(&expr.node).map(|turns| turns * self.scale(*expr));
            let own = match self.node(id) {
                Node::Variable(variable) => BigRational::from_integer(u8::from(moved.contains(variable)).into()),
                Node::Sum { terms, .. } => terms.iter().filter_map(of).sum(),
                Node::Call(Function::Sin | Function::Cos, argument)
                    if of(argument).is_none_or(|turns| is_turn && turns.is_integer()) =>
                {
                    continue;
                }
                Node::Call(Function::Tan, argument)
                    if of(argument).is_none_or(|turns| is_turn && (&turns + &turns).is_integer()) =>
                {
                    continue;
                }
                node => {
                    let mut repeats = true;
                    node.for_each_child(|child| repeats &= !turns.contains_key(&child));
                    if !repeats {
                        return false;
                    }
                    continue;
                }
            };
            if !own.is_zero() {
                turns.insert(id, own);
            }
        }
        roots.iter().all(|root| !turns.contains_key(&root.node))
    }
}
