//! Where nothing can be certified whatever the input, in words.

use super::calculus::{Formulas, Symbol};
use crate::algebra::{Expr, Function, Kind, Node, Piece};
use crate::compile::Compiled;
use crate::model::Model;
use crate::runtime::Smooth;

/// A part of a formula near which a barrier's condition has no bound.
pub struct Singularity {
    /// What is wrong there, and what to do.
    pub cause: String,
    /// One formula, which is smooth only away from it.
    pub guard: Formulas,
    /// The variables in that.
    pub symbols: Vec<Symbol>,
    /// The family whose fields that may hold.
    pub family: Option<usize>,
    /// Whether a model may well have it by mistake, so that a check should warn of it.
    pub is_suspect: bool,
}

/// The parts of a guard, each with the node that is singular.
fn parts(model: &mut Model, guard: Expr) -> Vec<(Expr, Expr)> {
    match model.graph.node(guard.node).clone() {
        Node::Sum { terms, .. } => terms.iter().flat_map(|&term| parts(model, term)).collect(),
        Node::Piece(Piece::Select, operands) => {
            let mut found = Vec::new();
            for branch in [1, 2] {
                for (inner, cause) in parts(model, operands[branch]) {
                    let mut alone = [operands[0], Expr::ZERO, Expr::ZERO];
                    alone[branch] = inner;
                    found.push((model.graph.piece(Piece::Select, &alone), cause));
                }
            }
            found
        }
        _ => vec![(guard, Expr::of(guard.node))],
    }
}

fn described(model: &mut Model, node: Expr, name: &str, family: Option<usize>) -> Option<(String, bool)> {
    let (is_power, node) = (
        model.power_logarithms.iter().any(|logarithm| logarithm.node == node.node),
        model.graph.node(node.node).clone(),
    );
    let mut show = |expr: Expr| format!("`{}`", model.show(expr, family));
    Some(match node {
        Node::Piece(Piece::Apart, gap) => {
            let gap = show(gap[0]);
            (
                format!(
                    "`{name}` or one of its stages jumps where {gap} is 0, and its condition would need the derivative of that jump. Put a continuous function in the place of the jump, or write a `min` or a `max` as the whole barrier"
                ),
                true,
            )
        }
        Node::Call(Function::Ln, base) if is_power => {
            let base = show(base);
            (
                format!(
                    "{base} is the base of a power that is not a whole constant, so it must be positive. For either sign write `abs(x)^p`"
                ),
                true,
            )
        }
        Node::Call(Function::Ln, argument) => {
            (format!("{} must be positive, since its logarithm is taken", show(argument)), false)
        }
        Node::Call(Function::Sqrt, argument) => {
            (format!("{} must be positive, since its root is taken", show(argument)), false)
        }
        Node::Call(function, argument) => {
            let demand = match function.domain() {
                Smooth::BetweenPoles => "is at a pole of",
                Smooth::InsideUnit => "must be between −1 and 1, for",
                _ => "must be positive, for",
            };
            (format!("{} {demand} `{}`", show(argument), function.name()), false)
        }
        Node::Piece(Piece::Angle, sides) => {
            (format!("{} and {} are both 0, where `atan2` has no value", show(sides[0]), show(sides[1])), false)
        }
        Node::Piece(Piece::EvenPower, operands) => {
            (format!("{} is 0, and its power {} is negative", show(operands[0]), show(operands[1])), false)
        }
        Node::Product(factors) => {
            let divisors: Vec<String> =
                factors.iter().filter(|factor| factor.1 < 0).map(|factor| show(Expr::of(factor.0))).collect();
            (
                format!("{} is 0, and it is a divisor", Some(divisors.join(" or ")).filter(|_| !divisors.is_empty())?),
                false,
            )
        }
        _ => return None,
    })
}

pub(super) fn all(Compiled { mut model, chains, .. }: Compiled) -> Vec<Singularity> {
    let mut found: Vec<Singularity> = Vec::new();
    for (barrier, chain) in model.barriers.clone().iter().zip(chains) {
        let felt = chain.influences.iter().filter(|influence| influence.kind == Kind::State);
        let of_rates: Vec<Expr> = felt.flat_map(|state| model.dynamics_guards[state.index].clone()).collect();
        for guard in [chain.all_guards(), of_rates].concat() {
            for (guard, node) in parts(&mut model, guard) {
                let Some((cause, is_suspect)) = described(&mut model, node, &barrier.name, barrier.family) else {
                    continue;
                };
                if found.iter().all(|own| own.cause != cause) {
                    found.push(Singularity {
                        cause,
                        guard: Formulas(model.graph.formulas(&[guard])),
                        symbols: model.graph.variables(&[guard]).into_iter().map(Symbol::new).collect(),
                        family: barrier.family,
                        is_suspect,
                    });
                }
            }
        }
    }
    found
}
