//! From the barriers as written to those that the filter enforces, each with its chain of stages.

mod backups;
mod chain;
mod coverage;
mod inner;
mod stages;

pub use backups::{Law, closure, laws};
pub use chain::undisturbed;
pub use coverage::{Coverage, WHOLE_TURN, largest_estimate};
#[cfg(feature = "host")]
pub use inner::may_ask_more;
pub use inner::{Enforced, enforced};
pub use stages::Chain;

use cbf_runtime::Interval;

use crate::algebra::{Expr, Graph, Kind, Piece, Variable};
use crate::error::Mistake;
use crate::limits;
use crate::model::{Barrier, Duty, Formula, Limit, Model, Range, Response};
use crate::runtime::Margin;
use chain::Deriver;

type Derived = Vec<(Barrier, Chain)>;

/// It replaces the model's barriers by their parts, and adds one for each limit that must hold through the period.
pub fn derive(model: &mut Model) -> Result<Vec<Chain>, Vec<Mistake>> {
    let Model { graph, variables, dynamics, dynamics_guards, barriers, objective, manoeuvres, .. } = model;
    graph.allow_for(barriers.len());
    let mut deriver = Deriver::new(graph, variables, dynamics, dynamics_guards);
    let limits = objective.limits.iter().flat_map(|limit| limit.room.roots());
    deriver.of_manoeuvres = manoeuvres
        .as_ref()
        .map(|own| deriver.influences(&own.roots().into_iter().chain(limits).collect::<Vec<_>>(), None));
    let (mut derived, mut mistakes) = (Derived::new(), Vec::new());
    for (index, barrier) in barriers.iter().enumerate() {
        let shares_response = barriers.iter().filter(|other| other.response_span == barrier.response_span).count() > 1;
        let taken: Vec<&str> = barriers.iter().chain(derived.iter().map(|own| &own.0)).map(|own| &*own.name).collect();
        let parts = deriver.parts(barrier, shares_response, &taken, derived.len() + barriers.len() - index);
        if let Some(limit) = deriver.graph.exhausted() {
            mistakes.push(Mistake::new(barrier.span, limit.message()));
            return Err(mistakes);
        }
        match parts {
            Ok(parts) => derived.extend(parts),
            Err(mistake) => mistakes.push(mistake),
        }
        if derived.len() > limits::BARRIERS
            || derived.iter().map(|own| variables.places(&own.0)).sum::<usize>() > limits::PLACES
        {
            let message = format!(
                "with each `min`, `max` and `abs` taken apart, there are more than the limit of {} barriers, or {} with every family full",
                limits::BARRIERS,
                limits::PLACES
            );
            return Err(vec![Mistake::new(barrier.span, message)]);
        }
    }
    derived.extend(objective.limits.iter().filter_map(|limit| deriver.through_period(limit)));
    if let Some(lyapunov) = &objective.lyapunov {
        let rate = deriver.graph.lie_derivative(lyapunov.function, &variables.motion(dynamics, None));
        if deriver.appearing(rate, Kind::INPUT).is_empty() {
            let message = "no input appears in the rate of this function, so the filter cannot lower it; add a term in a velocity";
            mistakes.push(Mistake::new(lyapunov.span, message));
        }
    }
    let chains: Vec<Chain>;
    (*barriers, chains) = derived.into_iter().unzip();
    mistakes.extend(unbounded_input(model, &chains));
    if mistakes.is_empty() { Ok(chains) } else { Err(mistakes) }
}

/// The same chains, where each distance to keep is the root of its square. That has far shorter derivatives than a norm,
/// and no value at 0. So a norm stays one unless its zero is unsafe, as the middle of an obstacle is and a peak is not.
pub fn with_plain_distances(model: &mut Model, chains: &[Chain]) -> Vec<Chain> {
    let Model { graph, variables, dynamics, dynamics_guards, barriers, .. } = model;
    let mut deriver = Deriver::new(graph, variables, dynamics, dynamics_guards);
    let restated = |(barrier, chain): (&Barrier, &Chain)| {
        // Either form is sound anywhere, so it may go by the ranges. A parameter with none is taken for a radius.
        let range = |variable: Variable| {
            let given = variables.given(variable, barrier.family);
            let unranged = if given.is_some() { Interval::new(0.0, f64::INFINITY) } else { Interval::ENTIRE };
            given
                .or(variables.states.get(variable.index))
                .and_then(|own| own.range.as_ref())
                .map_or(unranged, Range::outer)
        };
        let is_negative = |graph: &Graph, rest: Expr| graph.formulas(&[rest]).evaluate(range)[0].hi() < f64::EPSILON;
        let roots = deriver.graph.with_added_norms_as_roots(barrier.h.expr, is_negative);
        let is_wanted = roots.len() > 1 && barrier.duty != Duty::Limit;
        let barrier = Barrier { h: Formula::of(&[&roots[..], &barrier.h.guards].concat()), ..barrier.clone() };
        let new = is_wanted.then(|| deriver.chain(&barrier, true).ok()).flatten();
        new.filter(|new| new.relative_degree() == chain.relative_degree()).unwrap_or_else(|| chain.clone())
    };
    barriers.iter().zip(chains).map(restated).collect()
}

/// An input with no limit, where a bound must cover every input in U.
fn unbounded_input(model: &Model, chains: &[Chain]) -> Option<Mistake> {
    let cause = match model.settings.margin {
        _ if model.manoeuvres.is_some() => "the tube of a manoeuvre covers every input",
        Margin::Paper => "`margin = paper` must cover every input",
        Margin::Tight if model.settings.nearest_delay() > 0.0 => {
            "during the `delay` the previous input acts, which could be any"
        }
        _ => return None,
    };
    let is_felt = |index: usize| {
        model.manoeuvres.is_some() || chains.iter().any(|chain| chain.influences.contains(&Kind::INPUT.at(index)))
    };
    let mut inputs = model.variables.inputs.iter().enumerate();
    let (_, input) = inputs.find(|(index, input)| input.is_unbounded.contains(&true) && is_felt(*index))?;
    Some(Mistake::new(input.span, format!("`{0}` needs bounds, because {cause}; write `{0} in lo..=hi`", input.name)))
}

impl Deriver<'_> {
    /// A `min` as all of its parts and a `max` as any of them. A kink that was only added to a barrier, as in
    /// `gap - max(v, 0)`, stays in it if the parts do not suit the model. `count` is how many barriers there are so far.
    fn parts(
        &mut self,
        barrier: &Barrier,
        shares_response: bool,
        taken: &[&str],
        count: usize,
    ) -> Result<Derived, Mistake> {
        let whole = |this: &mut Self| this.chain(barrier, shares_response).map(|chain| vec![(barrier.clone(), chain)]);
        let Some(clauses) = self.clauses(&barrier.h) else { return whole(self) };
        self.graph.allow_for(count + clauses.concat().len());
        let mut names =
            (1..).map(|count| format!("{}_{count}", barrier.name)).filter(|name| !taken.contains(&name.as_str()));
        let parts = clauses.iter().try_fold(Derived::new(), |mut parts, clause| {
            let name = if clauses.len() == 1 { barrier.name.clone() } else { names.next().unwrap_or_default() };
            parts.extend(self.clause(&Barrier { name, ..barrier.clone() }, clause)?);
            Ok(parts)
        });
        let is_written_out = matches!(self.graph.as_piece(barrier.h.expr.node), Some((Piece::Max, _)));
        parts.or_else(|mistake| if is_written_out { Err(mistake) } else { whole(self).or(Err(mistake)) })
    }

    /// A branch that takes the greater of its sides counts as a `max`, unless that would add an entry to the outcome.
    /// One with a side that is singular where it is not taken has a guard that jumps, and stays as it is.
    fn clauses(&mut self, h: &Formula) -> Option<Vec<Vec<Expr>>> {
        let written = self.graph.clauses(h.expr);
        if self.graph.jump_arguments(&[h.expr]).is_empty() || !self.graph.jump_arguments(&h.guards).is_empty() {
            return written;
        }
        let (entries, rewritten) = (written.as_ref().map_or(1, Vec::len), self.graph.with_branches_as_maxima(h.expr));
        self.graph.clauses(rewritten).filter(|own| own.len() == entries).or(written)
    }

    fn clause(&mut self, barrier: &Barrier, alternatives: &[Expr]) -> Result<Derived, Mistake> {
        let count = alternatives.len();
        let derived = alternatives.iter().enumerate().map(|(index, &expr)| {
            let duty = if count == 1 { Duty::Whole } else { Duty::Alternative { index, count } };
            let part = Barrier { h: Formula { expr, guards: barrier.h.guards.clone() }, duty, ..barrier.clone() };
            self.chain(&part, true).map(|chain| (part, chain))
        });
        let derived = derived.collect::<Result<Derived, _>>()?;
        let is_reached = derived.iter().any(|(_, chain)| chain.gains.iter().any(|gain| !gain.is_zero()));
        if is_reached || self.of_manoeuvres.is_some() {
            Ok(derived)
        } else {
            Err(Mistake::new(barrier.span, chain::unreached(&barrier.name)))
        }
    }

    /// A limit whose true value may differ from that at the estimate is a condition too, of relative degree 0.
    /// So is any that a manoeuvre must keep.
    fn through_period(&mut self, Limit { room, span, .. }: &Limit) -> Option<(Barrier, Chain)> {
        let is_uncertain = |own: &Variable| {
            self.of_manoeuvres.is_some()
                || own.kind == Kind::State
                || self.variables.given(*own, None).is_some_and(|own| own.is_uncertain())
        };
        self.graph.variables(&room.roots()).iter().find(|own| is_uncertain(own))?;
        let response = Response::Poles(Vec::new());
        let barrier = Barrier {
            name: "limits".into(),
            span: *span,
            h: room.clone(),
            family: None,
            response,
            response_span: *span,
            duty: Duty::Limit,
        };
        let mut chain = Chain::of(room, vec![room.expr], self.gains(room.expr));
        chain.condition = room.expr;
        self.trace_influences(&mut chain, None);
        if self.of_manoeuvres.is_some() {
            chain.flow_guards.clear();
        }
        Some((barrier, chain))
    }
}
