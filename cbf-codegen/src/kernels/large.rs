//! The program of a large model: a listing of its formulas, and the few kernels that are still tapes.

use std::collections::BTreeSet;

use super::builder::Builder;
use super::design::Traits;
use super::large_budget::price;
use super::structure::{GroupPlan, Structure, classes, felt_together};
use super::{Program, jumps};
use crate::algebra::{Expr, Kind, Node, Piece, Precision, Variable};
use crate::derive::{Chain, Law};
use crate::error::{Mistake, Span};
use crate::limits;
use crate::listing::{Tables, can_be_listed, list};
use crate::model::{Bounding, Model};
use crate::runtime::affine::CHUNK;
use crate::runtime::{Margin, kernel};
use crate::tape::{Output, lower};

/// A model is large from this size on, where it would be some megabytes of straight-line Rust.
const LARGE: usize = 2500;
/// Dynamics with this many levels, such as a mass matrix that is factored, count double. Plain intervals lose too much on them.
const DEEP: usize = 16;
/// A condition with a norm counts this many times, as its derivatives are long, if there are so many of them.
/// With fewer, the small stack of unrolled kernels matters more.
const NORM: usize = 4;
/// The QP has a row for two barriers for each input, and for this many more: the second if the rates are costly.
const SPARE_ROWS: [usize; 2] = [24, 64];
/// Sparse rows are short, so there are up to this many times more. When a packed swarm gathers, nine pairs fail for each robot.
const MOST_SPARSITY: usize = 6;
/// The listing gives derivatives up to the third.
const HIGHEST_TAYLOR_ORDER: usize = 2;

/// What affine forms have no rule for.
const UNLISTED: &str = "`atan2`, `mod`, or a fractional power of an absolute value or a norm";

/// The size of the largest part that shares no variable with the rest. It is the sum, over conditions that are curved,
/// of their nodes times their variables. Second derivatives grow like that.
fn size(model: &Model, chains: &[Chain]) -> usize {
    let (graph, mut sizes) = (&model.graph, vec![[0; 3]; chains.len()]);
    for (chain, class) in chains.iter().zip(classes(&felt_together(&model.barriers, chains))) {
        let (nodes, variables) = (graph.reachable(&[chain.condition]), graph.variables(&[chain.condition]));
        let moving = variables.iter().filter(|variable| matches!(variable.kind, Kind::State | Kind::Input(_))).count();
        if !nodes.iter().all(|&id| graph.node(id).is_affine()) {
            let has_norm = nodes.iter().any(|&id| matches!(graph.node(id), Node::Piece(Piece::Norm, _)));
            let [plain, of_norms, norms] = &mut sizes[class];
            *(if has_norm { of_norms } else { plain }) += nodes.len() * moving;
            *norms += usize::from(has_norm);
        }
    }
    let size = |[plain, of_norms, norms]: [usize; 3]| plain + of_norms * if norms >= NORM { NORM } else { 1 };
    sizes.into_iter().map(size).max().unwrap_or(0)
}

/// The choice does not depend on the precision, so that a model which was tried in one behaves alike in the other.
pub(super) fn is_listed(model: &Model, chains: &[Chain]) -> Result<bool, Mistake> {
    let of_chain = |chain: &Chain| [&chain.lie[..], &chain.stages, &[chain.condition], &chain.all_guards()].concat();
    let roots: Vec<Expr> = chains
        .iter()
        .flat_map(of_chain)
        .chain(model.dynamics.iter().chain(model.dynamics_guards.iter().flatten()).copied())
        .collect();

    if let Some(manoeuvres) = &model.manoeuvres {
        let latch = manoeuvres.latch.iter().map(|own| own.1.expr);
        let is_known =
            can_be_listed(&model.graph, &roots.into_iter().chain(manoeuvres.roots()).chain(latch).collect::<Vec<_>>());
        let message = format!(
            "a model with a `horizon` cannot have {UNLISTED}; write it with `atan`, `sin` and `cos`, or whole powers"
        );
        return if is_known { Ok(true) } else { Err(Mistake::new(manoeuvres.span, message)) };
    }
    let obstacles = [
        (model.settings.margin == Margin::Paper, "`margin = paper`"),
        (model.settings.taylor_order.is_some_and(|order| order > HIGHEST_TAYLOR_ORDER), "a `taylor_order` above 2"),
        (!can_be_listed(&model.graph, &roots), UNLISTED),
    ];
    match (model.settings.bounding, obstacles.into_iter().find(|obstacle| obstacle.0)) {
        (Some((Bounding::Affine, span)), Some((_, obstacle))) => Err(Mistake::new(
            span,
            format!("affine forms cannot bound a model that has {obstacle}; leave `bounding` out"),
        )),
        (Some((bounding, _)), _) => Ok(bounding == Bounding::Affine),
        (None, Some(_)) => Ok(false),
        (None, None) => {
            let places: usize = model.barriers.iter().map(|barrier| model.variables.places(barrier)).sum();
            let large = if model.graph.depth(&model.dynamics) < DEEP { LARGE } else { LARGE / 2 };
            Ok(places > limits::BARRIERS || size(model, chains) >= large)
        }
    }
}

pub(super) fn build(model: &mut Model, chains: &[Chain], laws: &[Law]) -> Result<Program, Mistake> {
    let tables = list(model, chains, laws);
    let mut builder = Builder::new(model, chains);
    builder.within_limits(Span::default())?;
    check(&tables, builder.model.settings.precision)?;
    let (precision, structure) = (builder.model.settings.precision, builder.one_subsystem(&tables));
    let mut tapes = vec![Vec::new(); kernel::NAMES.len()];
    let families = [None].into_iter().chain((0..tables.families.len()).map(Some));
    let in_parts = [
        (kernel::START, structure.tubes.iter().map(|states| builder.start(states)).collect()),
        (kernel::GIVEN, families.map(|family| builder.given(family)).collect()),
        (kernel::SIDE_ROWS, vec![builder.side_rows(&|_| true)]),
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
    data.width = builder.widest_row().clamp(1, data.width);
    let dense_rows = 2 * data.inputs() + SPARE_ROWS[usize::from(tables.contents.has_costly_rates())];
    data.barrier_rows = data.barriers().min(dense_rows * (data.inputs() / data.width).clamp(1, MOST_SPARSITY));
    price(&mut data, &tables, &tapes);
    let taylor_order = builder.taylor_order();
    let monomials = builder.monomials(taylor_order);
    let mut program = Program { precision, tapes, data, taylor_order, monomials, listing: Some(tables) };
    if let Some(manoeuvres) = model.manoeuvres.clone() {
        (program.data.has_horizon, program.data.held) = (true, model.variables.held);
        super::manoeuvres::prepare(&mut program, model, &manoeuvres);
    }
    Ok(program)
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
    /// The most inputs in any condition or limit. A Lyapunov row may have every variable.
    fn widest_row(&self) -> usize {
        let objective = self.model.objective;
        let rows =
            self.chains.iter().map(|chain| chain.condition).chain(objective.limits.iter().map(|limit| limit.room.expr));
        let inputs = |row: Expr| self.graph.variables(&[row]).iter().filter(|own| own.kind == Kind::INPUT).count();
        if objective.lyapunov.is_some() { usize::MAX } else { rows.map(inputs).max().unwrap_or(0) }
    }

    /// The listing has its own tube, so the subsystem's is empty. Groups with no barriers tell every family's size.
    fn one_subsystem(&self, tables: &Tables) -> Structure {
        let families = tables.families.iter().map(|family| GroupPlan {
            subsystem: 0,
            barriers: Vec::new(),
            members: Some(family.members),
        });
        Structure {
            subsystem_tubes: vec![[0, 0]],
            groups: self.groups(&vec![0; self.chains.len()]).into_iter().chain(families).collect(),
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
            let (value, rate) = self.value_and_rate(variable, declared);
            outputs.push(Output { row: variable.index, column: 0, expr: value });
            outputs.extend(rate.map(|expr| Output { row: variable.index, column: 1, expr }));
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
                variables.iter().filter(|&&variable| variable < states).map(|&variable| vec![variable]).collect();
            for _ in 0..order {
                let longer = |factors: &Vec<usize>| {
                    let next = variables
                        .iter()
                        .filter(|&variable| factors.last().is_some_and(|last| last <= variable && *last < states));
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
