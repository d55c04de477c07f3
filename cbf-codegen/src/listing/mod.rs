//! A large model's plain formulas, as the tables of the runtime's `Listing`. No derivative but those in ξ is written out.

mod items;
mod schedule;
mod tables;
mod templates;

pub use items::can_be_listed;
pub use tables::Tables;

use rustc_hash::FxHashSet;

use crate::algebra::{Expr, Graph, Kind};
use crate::derive::Chain;
use crate::model::{Declared, Duty, Model, Signal};
use crate::runtime::Members;
use crate::runtime::large::{CHUNK, Family, NOWHERE};
use items::{Id, Item, Items};
use schedule::{Held, walk};
use templates::{Entry, templates};

/// What the runtime's sheets hold of one barrier.
struct Formulas {
    conditions: Vec<Expr>,
    stages: Vec<Expr>,
    chain: Vec<Expr>,
}

fn formulas(graph: &mut Graph, chain: &Chain) -> Formulas {
    let mut unscaled = |exprs: &[Expr]| exprs.iter().map(|&expr| graph.split_size(expr).1).collect();
    let stages = chain.stages.iter().chain([&chain.condition]);
    Formulas {
        conditions: unscaled(&[chain.condition, chain.lie[0]]),
        stages: unscaled(&chain.stages),
        chain: chain.lie.iter().zip(stages).flat_map(|(&lie, &stage)| [lie, stage]).collect(),
    }
}

/// The rates of `states`, each unknown unless it is smooth.
fn rates(items: &mut Items, model: &Model, states: &[usize]) -> Vec<Id> {
    states.iter().map(|&state| items.guarded(model.dynamics[state], &model.dynamics_guards[state])).collect()
}

pub fn list(model: &mut Model, chains: &[Chain]) -> Tables {
    let formulas: Vec<Formulas> = chains.iter().map(|chain| formulas(&mut model.graph, chain)).collect();
    let (variables, mut tables) = (&model.variables, symbols(model));
    let mut items = Items::new(&model.graph, model.settings.precision);
    let counts = [variables.states.len(), variables.inputs.len(), variables.disturbances.len(), variables.parameters.len()];
    let kinds = [Kind::State, Kind::INPUT, Kind::DISTURBANCE, Kind::Parameter].into_iter().zip(counts);
    let leaves = kinds.flat_map(|(kind, count)| (0..count).map(move |index| kind.at(index)));
    let leaves = Held::of(leaves.map(|variable| items.intern(Item::Variable(variable))));
    let entries = |items: &mut Items, with_limits: bool, lower: &dyn Fn(&mut Items, &Formulas, &Chain) -> Vec<Id>| {
        let (mut entries, mut place) = (Vec::new(), 0);
        for (barrier, (formulas, chain)) in model.barriers.iter().zip(formulas.iter().zip(chains)) {
            if with_limits || barrier.duty != Duty::Limit {
                entries.push(Entry { place, family: barrier.family, results: lower(items, formulas, chain) });
            }
            place += variables.places(barrier);
        }
        entries
    };
    let guarded = |items: &mut Items, exprs: &[Expr], chain: &Chain| {
        exprs.iter().map(|&expr| items.guarded(expr, &chain.all_guards())).collect()
    };

    let every_state: Vec<usize> = (0..counts[0]).collect();
    let is_felt = |state: &usize| chains.iter().any(|chain| chain.influences.contains(&Kind::State.at(*state)));
    let felt: Vec<usize> = every_state.iter().copied().filter(is_felt).collect();
    let felt_rates = rates(&mut items, model, &felt);
    let known: FxHashSet<Id> = walk(&items.items, &felt_rates, |_| false)[0].iter().chain(leaves.registers.keys()).copied().collect();
    let conditions = entries(&mut items, true, &|items, formulas, chain| guarded(items, &formulas.conditions, chain));
    let conditions = templates(&items, &conditions, |id| known.contains(&id));
    let [_, reused] = walk(&items.items, &tables::operands(&conditions), |id| known.contains(&id));
    let (reused, mut held) = (FxHashSet::from_iter(reused), leaves.clone());
    let (mut code, factors) = held.compute(&items.items, &felt_rates, |id| reused.contains(&id));
    code.results = every_state.iter().map(|state| felt.binary_search(state).map_or(NOWHERE, |at| code.results[at])).collect();
    tables.contents.rates = tables.routine(&code, &factors);
    tables.contents.conditions = tables.sheet(&items.items, held, &conditions);

    let is_leaf = |id| leaves.registers.contains_key(&id);
    let stages = entries(&mut items, false, &|items, formulas, chain| guarded(items, &formulas.stages, chain));
    tables.contents.stages = tables.sheet(&items.items, leaves.clone(), &templates(&items, &stages, is_leaf));
    let shown = entries(&mut items, false, &|items, formulas, _| formulas.chain.iter().map(|&own| items.lower(own)).collect());
    tables.contents.chains = tables.sheet(&items.items, leaves.clone(), &templates(&items, &shown, is_leaf));

    let (all_rates, mut held) = (rates(&mut items, model, &every_state), leaves.clone());
    let (code, factors) = held.compute(&items.items, &all_rates, |_| false);
    tables.contents.dynamics = tables.routine(&code, &factors);
    tables.contents.scratch = tables.contents.scratch.max(held.count);
    tables.contents.degree = chains.iter().map(Chain::relative_degree).max().unwrap_or(0);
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
    let shared = name(&variables.parameters, 1 + variables.states.len() + variables.inputs.len() + variables.disturbances.len());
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
