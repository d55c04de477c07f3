//! `previous(u)`, the input that a run returned last.
//!
//! It becomes a parameter that comes after all others, which a run supplies. A proof then covers every value that it can have.

use super::arrays::Array;
use super::checker::Checker;
use super::terms::{AS_STATE, Context, Term};
use super::{Declared, Formula, Model};
use crate::algebra::{Expr, Graph, Kind, Variable};
use crate::error::Span;
use crate::syntax::ast::Tree;

impl<'a> Checker<'a> {
    pub(super) fn previous(&mut self, input: &'a Tree, span: Span, context: Context, depth: usize) -> Option<Array> {
        self.ensure(!self.has_horizon(), span, || {
            format!("a model with a `horizon` cannot use `previous`; {AS_STATE}")
        })?;
        let inputs = (self.array(input, Context::Definition, depth)?, input.span);
        let previous = self.entrywise(&[inputs], &mut |this, terms| {
            let read = this.graph.variables(&[terms[0].expr]);
            let own = read.first().filter(|own| own.kind == Kind::INPUT && this.graph.variable(**own) == terms[0].expr);
            let own = own.copied().or_else(|| this.fail(input.span, "expected an input, as in `previous(u)`"))?;
            let expr = this.graph.variable(Kind::Previous.at(own.index));
            Some(Term { uses: [(Kind::Previous, None)].into(), ..Term::from(expr, 1, []) })
        })?;
        self.allowed(previous, "this is", span, context)
    }
}

impl Model {
    /// Makes a parameter of each `previous` that the limits or the backup read.
    pub(super) fn declare_previous(&mut self) {
        let Self { graph, variables, objective, invariance, .. } = self;
        let limits = objective.limits.iter_mut().map(|limit| (&mut limit.room, limit.span));
        let backup = invariance.backup.iter_mut().flat_map(|(all, span)| all.iter_mut().map(|own| (own, *span)));
        for (formula, span) in limits.chain(backup) {
            let parameter = |graph: &mut Graph, Variable { kind, index }| -> Option<Expr> {
                (kind == Kind::Previous).then(|| {
                    let place = variables.previous.iter().position(|&input| input == index).unwrap_or_else(|| {
                        let input = &variables.inputs[index];
                        let range = (input.is_unbounded == [false; 2]).then(|| input.range.clone());
                        variables.parameters.push(Declared::new(format!("previous({})", input.name), span, range));
                        variables.previous.push(index);
                        variables.previous.len() - 1
                    });
                    graph.variable(Kind::Parameter.at(variables.singles().len() + place))
                })
            };
            *formula = Formula::of(&graph.substitute(&formula.roots(), parameter));
        }
    }
}
