//! Whether expressions repeat when an angle makes a whole turn.

use num_rational::BigRational;
use num_traits::Zero;
use rustc_hash::FxHashMap;

use super::graph::Graph;
use super::node::{Expr, Function, Node, NodeId};
use super::variable::Variable;

impl Graph {
    /// Whether it is proved that adding 2π to `angle` changes none of `roots`.
    pub fn is_periodic(&self, roots: &[Expr], angle: Variable) -> bool {
        // A turn adds this many turns to a node. Those that are left out do not change.
        let mut turns: FxHashMap<NodeId, BigRational> = FxHashMap::default();
        for id in self.reachable(roots) {
            let of = |expr: &Expr| turns.get(&expr.node).map(|turns| turns * self.scale(*expr));
            let own = match self.node(id) {
                Node::Variable(variable) => BigRational::from_integer(u8::from(*variable == angle).into()),
                Node::Sum { terms, .. } => terms.iter().filter_map(of).sum(),
                Node::Call(Function::Sin | Function::Cos, argument)
                    if of(argument).is_none_or(|turns| turns.is_integer()) =>
                {
                    continue;
                }
                Node::Call(Function::Tan, argument)
                    if of(argument).is_none_or(|turns| (&turns + &turns).is_integer()) =>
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
