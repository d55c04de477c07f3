//! `inner_gamma`: away from the edge, the filter quickens each barrier's last pole.
//!
//! Any pole keeps the last stage s from falling below 0, so no claim rests on how it is chosen. It is a constant of each call.
//! Near the edge it is the model's own, under which an estimate that is off still leaves an input to certify.

use super::chain::undisturbed;
use super::stages::Chain;
use crate::algebra::{Expr, Graph, Kind, Piece, Variable, from_float};
use crate::model::{Barrier, Model, Response, Settings, Variables};

/// The pole rises between so many times the doubt in s.
const RAMP: [i64; 2] = [2, 4];
/// This share of what the input can do to s in a period counts as doubt, for the curvature that the margin pays for.
const OF_INPUT: i64 = 10;

/// How far s may be from its value at the estimate, to first order, whatever input is chosen.
fn doubt(graph: &mut Graph, variables: &Variables, settings: &Settings, barrier: &Barrier, chain: &Chain) -> Expr {
    let (lag, last) = (&settings.period + &settings.delay, chain.stages[chain.stages.len() - 1]);
    let error = |own: Variable| match own.kind {
        Kind::State => Some(settings.state_error.widths[own.index].clone()),
        _ => variables.given(own, barrier.family).map(|own| own.error.clone()),
    };
    let slopes = graph.gradient(last, &|own| error(own).is_some()).0.into_iter();
    let mut effects: Vec<_> = slopes.filter_map(|(own, slope)| Some((error(own)?, slope))).collect();
    for (own, slope) in graph.gradient(chain.condition, &|own| own.kind == Kind::DISTURBANCE).0 {
        effects.push((&lag * variables.disturbances[own.index].range.ball().1, slope));
    }
    for ((input, error), &gain) in variables.inputs.iter().zip(&settings.input_error.widths).zip(&chain.gains) {
        let radius = if input.is_unbounded.contains(&true) { Default::default() } else { input.range.ball().1 };
        let time = &settings.period / from_float(OF_INPUT as f64) + &settings.delay;
        effects.push((&lag * error + time * radius, gain));
    }
    let sizes = effects.into_iter().map(|(size, slope)| (graph.number(size), graph.piece(Piece::Abs, &[slope])));
    let sizes: Vec<_> = sizes.collect();
    let sum = graph.dot(sizes);
    let sum = graph.substituted(sum, |_, own| (own.kind == Kind::INPUT).then_some(Expr::ZERO));
    undisturbed(graph, variables, &[sum])[0]
}

/// The condition that the filter enforces, without the constant factor of the chain's own.
#[derive(Clone, Copy)]
pub struct Enforced {
    pub own: Expr,
    /// A constant of the call, and the last stage that it multiplies.
    pub more: Option<[Expr; 2]>,
}

impl Enforced {
    pub fn whole(self, graph: &mut Graph) -> Expr {
        self.more.map_or(self.own, |[weight, stage]| graph.extended(self.own, weight, stage))
    }
}

/// `hold` gives a variable as a constant of the call.
pub fn enforced(
    graph: &mut Graph,
    (variables, settings): (&Variables, &Settings),
    (barrier, chain): (&Barrier, &Chain),
    hold: &mut dyn FnMut(&mut Graph, Variable) -> Option<Expr>,
) -> Enforced {
    let (size, own) = graph.split_size(chain.condition);
    let (Some(inner), Some(&pole), Some(&last)) = (settings.inner_gamma, chain.poles.last(), chain.stages.last())
    else {
        return Enforced { own, more: None };
    };
    // The poles are rounded, and the last must not pass `inner_gamma`.
    let excess = f64::from((0.9999 * inner - pole) as f32);
    if excess <= 0.0 || matches!(barrier.response, Response::Alpha(_)) {
        return Enforced { own, more: None };
    }
    let doubt = doubt(graph, variables, settings, barrier, chain);
    let [start, length, slight, least] = [(-RAMP[0], 1), (RAMP[1] - RAMP[0], 1), (1, 1000), (1, 1_000_000_000)]
        .map(|(over, under)| graph.ratio(over, under));
    let (rise, depth) = (graph.dot([(Expr::ONE, last), (start, doubt)]), graph.piece(Piece::Abs, &[last]));
    let run = graph.dot([(length, doubt), (slight, depth), (least, size)]);
    let share = graph.product(&[(rise, 1), (run, -1)]);
    let share = graph.piece(Piece::Max, &[share, Expr::ZERO]);
    let share = graph.minimum(share, Expr::ONE);
    let (share, excess) = (graph.substituted(share, hold), graph.number(from_float(excess)));
    Enforced { own, more: Some([graph.product(&[(excess, 1), (share, 1), (size, -1)]), last]) }
}

/// Whether the enforced condition may ask more than the chain's own. It does where s < 0, which the ramp rules out only if
/// `doubt` is exact: with no delay, and an s that is linear.
#[cfg_attr(not(feature = "host"), allow(dead_code))]
pub fn may_ask_more(model: &Model, chains: &[Chain]) -> bool {
    let is_linear = |chain: &Chain| {
        let last = &chain.stages[chain.stages.len().saturating_sub(1)..];
        model.graph.reachable(last).into_iter().all(|id| model.graph.node(id).is_affine())
    };
    model.settings.inner_gamma.is_some() && (model.settings.nearest_delay() > 0.0 || !chains.iter().all(is_linear))
}
