//! A large model's plain formulas, as the tables of the runtime's `Listing`. No derivative but those in ξ is written out.

mod items;
mod manoeuvres;
mod merge;
mod schedule;
mod tables;
mod templates;

pub use items::can_be_listed;
pub use tables::{Tables, append};

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use crate::algebra::{Expr, Kind, Piece, Rounding};
use crate::derive::{Chain, Law, enforced};
use crate::model::{Barrier, Declared, Duty, Model, Settings, Signal, Variables};
use crate::runtime::Members;
use crate::runtime::affine::{CHUNK, Family, LANES, NOWHERE};
use items::walk;
use items::{Id, Item, Items};
use schedule::Held;
use templates::{Entry, templates};

/// After this many levels of nodes, a remainder has grown enough to be worth a sweep backward.
const DEEP: usize = 10;

/// Every formula of a listing, as items.
struct Lowered {
    /// The variables that have the first registers.
    leaves: Vec<Id>,
    rates: Vec<Id>,
    conditions: Vec<Entry>,
    stages: Vec<Entry>,
    chains: Vec<Entry>,
}

fn lower(
    items: &mut Items,
    (variables, settings): (&Variables, &Settings),
    rates: Vec<Id>,
    barriers: &[Barrier],
    chains: &[Chain],
) -> Lowered {
    let counts =
        [variables.states.len(), variables.inputs.len(), variables.disturbances.len(), variables.parameters.len()];
    let kinds = [Kind::State, Kind::INPUT, Kind::DISTURBANCE, Kind::Parameter].into_iter().zip(counts);
    let leaves = kinds.flat_map(|(kind, count)| (0..count).map(move |index| kind.at(index)));
    let leaves = leaves.map(|variable| items.intern(Item::Variable(variable))).collect();
    let (mut lowered, mut place) =
        (Lowered { leaves, rates, conditions: Vec::new(), stages: Vec::new(), chains: Vec::new() }, 0);
    for (barrier, chain) in barriers.iter().zip(chains) {
        let (entry, guards) = (|results| Entry { place, family: barrier.family, results }, chain.all_guards());
        let condition = enforced(items.graph, (variables, settings), (barrier, chain), &mut |graph, variable| {
            let variable = graph.variable(variable);
            Some(graph.piece(Piece::Frozen(0), &[variable]))
        });
        let condition = condition.whole(items.graph);
        let condition = items.guarded(condition, &guards);
        let mut guarded = |exprs: &[Expr]| {
            let unscaled = |&expr: &Expr| {
                let (_, expr) = items.graph.split_size(expr);
                items.guarded(expr, &guards)
            };
            exprs.iter().map(unscaled).collect::<Vec<_>>()
        };
        lowered.conditions.push(entry([vec![condition], guarded(&chain.lie[..1])].concat()));
        if barrier.duty != Duty::Limit {
            lowered.stages.push(entry(guarded(&chain.stages)));
            let columns = chain
                .lie
                .iter()
                .zip(chain.stages.iter().chain([&chain.condition]))
                .flat_map(|(&lie, &stage)| [lie, stage]);
            lowered.chains.push(entry(columns.map(|column| items.lower(column)).collect()));
        }
        place += variables.places(barrier);
    }
    lowered
}

/// They mean nothing if the model's graph passes a limit on the way.
pub fn list(model: &mut Model, chains: &[Chain], laws: &[Law]) -> Tables {
    let (mut tables, precision) = (symbols(model), model.settings.precision);
    let mut items = Items::new(&mut model.graph);
    let rates =
        model.dynamics.iter().zip(&model.dynamics_guards).map(|(&rate, guards)| items.guarded(rate, guards)).collect();
    let Lowered { leaves, rates, conditions, stages, chains: shown } =
        lower(&mut items, (&model.variables, &model.settings), rates, &model.barriers, chains);
    // The other routine_sets are off the filter's path, so they may compute twice what these merge.
    items.merge(&conditions.iter().flat_map(|entry| &entry.results).chain(&rates).copied().collect::<Vec<_>>());
    let round = &|factor: Expr| precision.round(items.graph.scale(factor), Rounding::Nearest);

    let is_felt = |state: &usize| chains.iter().any(|chain| chain.influences.contains(&Kind::State.at(*state)));
    let felt: Vec<usize> = (0..rates.len()).filter(is_felt).collect();
    let mut early: Vec<Id> = felt.iter().map(|&state| rates[state]).collect();
    // Long rates cancel again in a condition. So where one sweep has room for the conditions, they are worked out with the rates.
    let singles: Vec<Id> =
        conditions.iter().filter(|entry| entry.family.is_none()).map(|entry| entry.results[0]).collect();
    if laws.is_empty() && singles.len() <= CHUNK && early.iter().any(|&id| items.depths[id] >= DEEP) {
        early.extend(singles);
    }
    // The constraints of a manoeuvre are also bounded where the rates are not.
    let before = if laws.is_empty() { &early[..] } else { &[] };
    let known: FxHashSet<Id> = walk(&items.items, before, &|_| false)[0].iter().chain(&leaves).copied().collect();
    let conditions = templates(&items, &conditions, &|id| known.contains(&id));
    let [_, reused] = walk(&items.items, &tables::operands(&conditions), &|id| known.contains(&id));
    let (reused, leaves) = (FxHashSet::from_iter(reused), Held::of(leaves));
    let mut held = leaves.clone();
    let (mut code, factors) = held.compute(&items.items, &early, &|id| reused.contains(&id));
    code.results =
        (0..rates.len()).map(|state| felt.binary_search(&state).map_or(NOWHERE, |at| code.results[at])).collect();
    tables.contents.rates = tables.routine(&code, factors.into_iter().map(round));
    let deep: BTreeSet<Id> = reused.iter().chain(&early).copied().filter(|&id| items.depths[id] >= DEEP).collect();
    tables.tighten(deep.iter().map(|id| held.registers[id]));
    tables.contents.scratch = held.count;
    let held = if laws.is_empty() { held } else { leaves.clone() };
    tables.contents.conditions = tables.routines(&items.items, held, &conditions, round);

    [tables.contents.stages, tables.contents.chains] = [stages, shown].map(|entries| {
        let templates = templates(&items, &entries, &|id| leaves.registers.contains_key(&id));
        tables.routines(&items.items, leaves.clone(), &templates, round)
    });
    let mut held = leaves.clone();
    let (code, factors) = held.compute(&items.items, &rates, &|_| false);
    tables.contents.dynamics = tables.routine(&code, factors.into_iter().map(round));
    tables.contents.scratch = tables.contents.scratch.max(held.count);
    tables.contents.degree = chains.iter().map(Chain::relative_degree).max().unwrap_or(0);
    if let Some(manoeuvres) = &model.manoeuvres {
        tables.add_manoeuvres(&mut items, &leaves, (manoeuvres, laws), precision);
    }
    tables.indices.extend([0; LANES]);
    tables.factors.extend([0.0; LANES]);
    tables
}

/// Tables with no formulas yet. Each parameter or field that moves or has an error gets a symbol.
fn symbols(Model { variables, settings, .. }: &Model) -> Tables {
    let mut tables = Tables { givens: variables.parameters.len(), ..Tables::default() };
    let mut name = |list: &[Declared], mut next: usize| {
        for own in list {
            tables.symbols.push(if own.is_uncertain() { next as u16 } else { 0 });
            next += usize::from(own.is_uncertain());
        }
        next
    };
    let shared =
        name(&variables.parameters, 1 + variables.states.len() + variables.inputs.len() + variables.disturbances.len());
    let symbols = variables.families.iter().map(|family| name(&family.fields, shared)).fold(shared, usize::max);
    let mut first_symbol = variables.parameters.len();
    for (index, family) in variables.families.iter().enumerate() {
        let members = Members { family: index, fields: family.fields.len(), capacity: family.capacity, first: 0 };
        tables.families.push(Family { members, first_given: tables.givens, first_symbol });
        tables.givens += members.fields * members.capacity;
        first_symbol += members.fields;
    }
    let hull = |signal: &Signal| signal.hull(settings.precision);
    tables.disturbances = variables.disturbances.iter().map(hull).collect();
    tables.contents.parameters = variables.parameters.len();
    tables.contents.chunks = symbols.div_ceil(CHUNK);
    tables.contents.is_ball = [&settings.state_error, &settings.input_error].map(|bound| bound.is_ball);
    tables
}
