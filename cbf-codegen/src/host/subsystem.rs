//! Barriers that share no variable with the others.

use std::collections::BTreeSet;

use super::calculus::Symbol;
use crate::algebra::{Expr, Kind, Variable};
use crate::compile::Compiled;
use crate::error::Mistake;
use crate::interpret::Interpreter;
use crate::model::Model;

/// Some of a model's barriers, with all that can affect them.
pub struct Subsystem {
    /// Their indices among the model's barriers.
    pub barriers: Vec<usize>,
    /// The states, inputs, disturbances and single parameters that can affect them.
    pub symbols: Vec<Symbol>,
    /// The families that they apply to.
    pub families: Vec<usize>,
    compiled: Compiled,
}

/// Everything that can affect `roots`. A family counts as one field, with the family's index.
fn influences(model: &Model, roots: &[Expr], family: Option<usize>) -> BTreeSet<Variable> {
    let mut seen = model.graph.influences(roots, &model.dynamics);
    seen.retain(|variable| variable.kind != Kind::Field);
    seen.extend(family.map(|family| Kind::Field.at(family)));
    seen
}

impl Subsystem {
    pub(super) fn split(compiled: &Compiled) -> Result<Vec<Self>, Mistake> {
        let model = &compiled.model;
        // Where the dynamics are singular nothing is certified, so their guards concern every barrier.
        let of_barriers = model.barriers.iter().zip(&compiled.chains).enumerate().map(|(index, (barrier, chain))| {
            (vec![index], influences(model, &chain.roots(&model.dynamics_guards), barrier.family))
        });
        let of_limits = model.objective.limits.iter().map(|&limit| (Vec::new(), influences(model, &[limit], None)));
        let mut groups: Vec<(Vec<usize>, BTreeSet<Variable>)> = Vec::new();
        for (mut barriers, mut variables) in of_barriers.chain(of_limits) {
            let joined: Vec<_> = groups.extract_if(.., |(_, others)| !others.is_disjoint(&variables)).collect();
            for (other_barriers, other_variables) in joined {
                barriers.extend(other_barriers);
                variables.extend(other_variables);
            }
            barriers.sort_unstable();
            groups.push((barriers, variables));
        }
        groups.sort();
        groups.retain(|(barriers, _)| !barriers.is_empty());
        groups.into_iter().map(|(barriers, variables)| Self::new(compiled, barriers, variables)).collect()
    }

    fn new(whole: &Compiled, barriers: Vec<usize>, variables: BTreeSet<Variable>) -> Result<Self, Mistake> {
        let compiled = whole.variant(|model, chains| {
            model.barriers = barriers.iter().map(|&index| model.barriers[index].clone()).collect();
            *chains = barriers.iter().map(|&index| chains[index].clone()).collect();
            let others =
                model.dynamics.iter_mut().enumerate().filter(|(index, _)| !variables.contains(&Kind::State.at(*index)));
            others.for_each(|(_, rate)| *rate = Expr::ZERO);
            model.objective.lyapunov = None;
        })?;
        let (fields, others): (Vec<Variable>, Vec<_>) =
            variables.iter().partition(|variable| variable.kind == Kind::Field);
        let (symbols, families) =
            (others.into_iter().map(Symbol::new).collect(), fields.iter().map(|field| field.index).collect());
        Ok(Self { barriers, symbols, families, compiled })
    }

    /// The filter of these barriers alone, with every other state at rest.
    pub fn interpreter(&self) -> Box<dyn Interpreter> {
        self.compiled.interpreter()
    }
}
