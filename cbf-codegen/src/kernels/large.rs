//! The program of a large model: a listing of its formulas, and the few kernels that are still tapes.

use std::collections::BTreeSet;

use super::builder::{Builder, Role};
use super::design::Traits;
use super::large_budget::price;
use super::structure::{GroupPlan, Structure, classes, felt_together};
use super::{Program, jumps};
use crate::algebra::{Expr, Kind, Node, Piece, Precision, Variable};
use crate::derive::Chain;
use crate::error::{Mistake, Span};
use crate::limits;
use crate::listing::{Tables, can_be_listed, list};
use crate::model::Model;
use crate::runtime::large::CHUNK;
use crate::runtime::{Margin, kernel};
use crate::tape::{Output, lower};

/// How a model's formulas reach the runtime.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Layout {
    /// Listed if it is large.
    #[default]
    BySize,
    /// As straight-line kernels with every derivative written out.
    Unrolled,
    /// As a listing, if it can be.
    Listed,
}

/// A model is large from this size on, where it would be some megabytes of straight-line Rust.
const LARGE: usize = 2500;
/// Dynamics with this many levels, such as a mass matrix that is factored, count double. Plain intervals lose too much on them.
const DEEP: usize = 16;
/// A condition with a norm counts this many times, as its derivatives are long. In `f32` a small stack matters more.
const NORM: usize = 4;
/// The QP has a row for two barriers for each input, and for this many more: the second if the rates are costly.
const SPARE_ROWS: [usize; 2] = [24, 64];
/// The listing gives derivatives up to the third.
const HIGHEST_TAYLOR_ORDER: usize = 2;

/// The size of the largest part that shares no variable with the rest. It is the sum, over conditions that are curved,
/// of their nodes times their variables. Second derivatives grow like that.
fn size(model: &Model, chains: &[Chain]) -> usize {
    let (graph, mut sizes) = (&model.graph, vec![0; chains.len()]);
    for (chain, class) in chains.iter().zip(classes(&felt_together(&model.barriers, chains))) {
        let (nodes, variables) = (graph.reachable(&[chain.condition]), graph.variables(&[chain.condition]));
        let moving = variables.iter().filter(|own| matches!(own.kind, Kind::State | Kind::Input(_))).count();
        if !nodes.iter().all(|&id| graph.node(id).is_affine()) {
            let has_norm = nodes.iter().any(|&id| matches!(graph.node(id), Node::Piece(Piece::Norm, _)));
            let weight = if has_norm && model.settings.precision == Precision::F64 { NORM } else { 1 };
            sizes[class] += weight * nodes.len() * moving;
        }
    }
    sizes.into_iter().max().unwrap_or(0)
}

pub(super) fn is_listed(model: &Model, chains: &[Chain], layout: Layout) -> bool {
    let of_chain = |chain: &Chain| [&chain.lie[..], &chain.stages, &[chain.condition], &chain.all_guards()].concat();
    let roots: Vec<Expr> = chains
        .iter()
        .flat_map(of_chain)
        .chain(model.dynamics.iter().chain(model.dynamics_guards.iter().flatten()).copied())
        .collect();

    let places: usize = model.barriers.iter().map(|barrier| model.variables.places(barrier)).sum();
    layout != Layout::Unrolled
        && model.settings.margin != Margin::Paper
        && model.settings.taylor_order.is_none_or(|order| order <= HIGHEST_TAYLOR_ORDER)
        && can_be_listed(&model.graph, &roots)
        && (layout == Layout::Listed
            || places > limits::BARRIERS
            || size(model, chains) >= if model.graph.depth(&model.dynamics) < DEEP { LARGE } else { LARGE / 2 })
}

pub(super) fn build(model: &mut Model, chains: &[Chain]) -> Result<Program, Mistake> {
    let tables = list(model, chains);
    let mut builder = Builder::new(model, chains);
    builder.within_limits(Span::default())?;
    check(&tables, builder.model.settings.precision)?;
    let (precision, structure) = (builder.model.settings.precision, builder.one_subsystem(&tables));
    let mut tapes = vec![Vec::new(); kernel::NAMES.len()];
    let families = [None].into_iter().chain((0..tables.families.len()).map(Some));
    let in_parts = [
        (kernel::START, structure.tubes.iter().map(|states| builder.start(states)).collect()),
        (kernel::GIVEN, families.map(|family| builder.given(family)).collect()),
        (kernel::SIDE_ROWS, vec![builder.side_rows(|_| true)]),
        (kernel::BACKUP, vec![builder.backup()]),
    ];
    builder.within_limits(Span::default())?;
    for (kernel, parts) in in_parts {
        tapes[usize::from(kernel)] =
            parts.iter().map(|outputs| lower(builder.graph, precision, jumps(kernel), outputs)).collect();
    }
    for (tape, family) in tapes[usize::from(kernel::GIVEN)][1..].iter_mut().zip(&tables.families) {
        tape.members = Some((family.members, family.members.fields));
    }
    let mut data = builder.data(&structure, None, &vec![Traits::default(); chains.len()]);
    builder.check_side_constants(&tapes, &data)?;
    data.barrier_rows =
        data.barriers().min(2 * data.inputs() + SPARE_ROWS[usize::from(tables.contents.has_costly_rates())]);
    price(&mut data, &tables, &tapes);
    let taylor_order = builder.taylor_order();
    Ok(Program {
        precision,
        tapes,
        data,
        taylor_order,
        monomials: builder.monomials(taylor_order),
        listing: Some(tables),
    })
}

fn check(tables: &Tables, precision: Precision) -> Result<(), Mistake> {
    let [registers, chunks, ..] = tables.sizes();
    let numbers = tables.terms.iter().map(|term| term.1).chain(tables.factors.iter().copied());
    let message = if numbers.clone().any(f64::is_infinite) {
        format!("a constant derived from this model is too large for {}; change the units", precision.name())
    } else if registers > limits::REGISTERS || chunks * CHUNK > limits::COEFFICIENTS {
        format!(
            "this model keeps {registers} values at once, each with a coefficient for every state, input and disturbance, \
             which is above the limit of {} values or {} coefficients; simplify the model or split it",
            limits::REGISTERS,
            limits::COEFFICIENTS
        )
    } else {
        return Ok(());
    };
    Err(Mistake::new(Span::default(), message))
}

impl Builder<'_> {
    /// The listing has its own tube, so the subsystem's is empty. The groups after the first only tell the families' sizes.
    fn one_subsystem(&self, tables: &Tables) -> Structure {
        let mut end = 0;
        let place = |(index, barrier)| {
            let first = end;
            end += self.model.variables.places(barrier);
            (index, first)
        };
        let barriers = self.model.barriers.iter().enumerate().map(place).collect();
        let families = tables.families.iter().map(|own| GroupPlan {
            subsystem: 0,
            barriers: Vec::new(),
            members: Some(own.members),
        });
        Structure {
            subsystem_tubes: vec![[0, 0]],
            groups: [GroupPlan { subsystem: 0, barriers, members: None }].into_iter().chain(families).collect(),
            tubes: vec![Vec::new(), (0..self.model.dynamics.len()).collect()],
            input_subsystems: vec![0; self.inputs.len()],
            limit_subsystems: vec![0; self.model.objective.limits.len()],
        }
    }

    /// The single parameters, or the fields of a family: each at the sample, and its rate on its tube.
    fn given(&mut self, family: Option<usize>) -> Vec<Output> {
        self.family = family;
        let (kind, mut outputs) = (if family.is_some() { Kind::Field } else { Kind::Parameter }, Vec::new());
        for (variable, declared) in self.model.variables.each_given(family).filter(|own| own.0.kind == kind) {
            let start = match self.measured(variable) {
                Some(range) => self.unknown(Role::Value, variable, range),
                None => self.graph.variable(variable),
            };
            outputs.push(Output { row: variable.index, column: 0, expr: start });
            if let Some(rate) = declared.motion() {
                let own = self.graph.variable(variable);
                let rate = self.over_region(&[&rate.roots()[..], &[own]].concat(), |this, own| this.whole_range(own));
                outputs.push(Output {
                    row: variable.index,
                    column: 1,
                    expr: self.graph.requiring(rate[0], &rate[1..]),
                });
            }
        }
        self.family = None;
        outputs
    }

    /// Those that some condition may have, of orders 1 to `order` + 1. Each has a state, and at most one input.
    fn monomials(&self, order: usize) -> Vec<Vec<usize>> {
        let (states, mut all) = (self.model.dynamics.len(), BTreeSet::new());
        let index = |variable: Variable| match variable.kind {
            Kind::State => Some(variable.index),
            Kind::INPUT => Some(states + variable.index),
            _ => None,
        };
        let variables =
            |chain: &Chain| self.graph.variables(&[chain.condition]).into_iter().filter_map(index).collect();
        for variables in self.chains.iter().map(variables).collect::<BTreeSet<Vec<usize>>>() {
            let mut level: Vec<Vec<usize>> =
                variables.iter().filter(|&&own| own < states).map(|&own| vec![own]).collect();
            for _ in 0..order {
                let longer = |factors: &Vec<usize>| {
                    let next = variables
                        .iter()
                        .filter(|&own| factors.last().is_some_and(|last| last <= own && *last < states));
                    next.map(|&own| [&factors[..], &[own]].concat()).collect::<Vec<_>>()
                };
                let next = level.iter().flat_map(longer).collect();
                all.extend(std::mem::replace(&mut level, next));
            }
            all.extend(level);
        }
        all.into_iter().collect()
    }
}
