//! From the derived model to a program: the runtime's kernels as tapes, and its data.

mod budget;
mod builder;
mod design;
mod ensures;
mod inspect;
mod large;
mod large_budget;
mod manoeuvres;
mod measured;
mod membership;
mod overflow;
mod paper;
mod pieces;
mod rows;
mod structure;
mod tight;
mod tubes;
mod watch;
mod worst_case;

pub use design::Data;
pub use manoeuvres::Grid;
pub use structure::{classes, felt_together};

use crate::algebra::{Expr, Precision};
use crate::derive::{Chain, Coverage, Enforced, Law, with_plain_distances};
use crate::error::Mistake;
use crate::listing::Tables;
use crate::model::{Duty, Model};
use crate::runtime::affine::manoeuvre::workspace_length;
use crate::runtime::run::Needs;
use crate::runtime::{Margin, ROWS_PER_BARRIER, kernel};
use crate::tape::{Jumps, Tape, lower};
use builder::{Builder, PerBarrier};
use design::Traits;
use tight::Flow;

/// Above this many nodes, a model with a state error gets no second, specialised kernel:
/// folding its settings would gain little and double the time to compile.
const WORTH_SPECIALISING: usize = 1500;

/// All that the emitter and the interpreter need.
#[derive(Clone, Debug)]
pub struct Program {
    pub precision: Precision,
    /// For each kernel, a tape for each part.
    pub tapes: Vec<Vec<Tape>>,
    pub data: Data,
    pub taylor_order: usize,
    /// The variables in each column of the Taylor kernel.
    pub monomials: Vec<Vec<usize>>,
    /// If it is large: its formulas, which stand in for most tapes.
    pub listing: Option<Tables>,
}

impl Program {
    /// How many numbers a run keeps.
    pub fn memory_length(&self) -> usize {
        let data = &self.data;
        let (singles, course) =
            ([data.singles, data.previous.len()], data.has_horizon.then_some([data.states(), data.held]));
        Needs { inputs: data.inputs(), singles, watched: &data.watched, has_delay: data.delay > 0.0, course }.length()
    }

    /// What it has that only a run can remember, if anything.
    pub fn remembered(&self) -> Option<&'static str> {
        let tables = self.listing.as_ref().filter(|_| self.data.has_horizon);
        let reads_elapsed = tables.is_some_and(|tables| tables.contents.manoeuvres.haste > 0.0);
        let reasons = [
            (!self.data.previous.is_empty(), "`previous`"),
            (self.data.held > usize::from(reads_elapsed), "`latch`"),
            (reads_elapsed, "`elapsed`"),
            (tables.is_some_and(|tables| tables.backups.len() > 1), "several backups"),
        ];
        reasons.into_iter().find(|reason| reason.0).map(|reason| reason.1)
    }

    /// Each of the runtime's `Sizes`, by name.
    pub fn sizes(&self) -> [(&'static str, usize); 14] {
        let (data, [registers, chunks, slots, givens, adjoint_tape]) =
            (&self.data, self.listing.as_ref().map_or([0; 5], Tables::sizes));
        let manoeuvres = self.listing.as_ref().filter(|_| data.has_horizon).map(|tables| &tables.contents.manoeuvres);
        [
            ("States", data.states()),
            ("Inputs", data.inputs()),
            ("Barriers", data.barriers()),
            ("Rows", data.rows()),
            ("Width", data.width),
            ("Registers", registers),
            ("Chunks", chunks),
            ("Slots", slots),
            ("Givens", givens),
            ("Adjoints", adjoint_tape),
            ("Variables", if data.axes.is_some() { 1 } else { data.cost_scales.len() }),
            ("Columns", if self.listing.is_some() { data.rows() * data.width } else { 0 }),
            ("Workspace", manoeuvres.map_or(0, |own| workspace_length(own, data.inputs(), data.barriers()))),
            ("Screened", manoeuvres.map_or(0, |own| own.entry_count.max(data.barriers()))),
        ]
    }
}

/// A margin's three bounds of one function, for the settings given at run time and for the declared ones.
fn second_order(builder: &mut Builder, flows: &[Flow], with_slopes: bool) -> Result<[PerBarrier; 2], Mistake> {
    let bounds = |builder: &mut Builder, fold: bool| {
        let (settings, mut flows) = (builder.settings(fold), flows.iter());
        builder.each(&mut |builder, _| {
            flows.next().map_or(Vec::new(), |flow| builder.bounds(flow, &settings, with_slopes))
        })
    };
    let general = bounds(builder, false)?;
    let exprs: Vec<Expr> = general.iter().flatten().map(|output| output.expr).collect();
    if builder.has_state_error() && builder.graph.reachable(&exprs).len() > WORTH_SPECIALISING {
        return Ok([general.clone(), general]);
    }
    let declared = bounds(builder, true)?;
    Ok([general, declared])
}

/// Only the centres of these kernels' results are read, and no proof takes them for enclosures.
fn jumps(kernel: u8) -> Jumps {
    let plain = [kernel::BACKUP, kernel::DYNAMICS, kernel::JACOBIANS, kernel::CHAIN, kernel::CONDITION];
    if plain.contains(&kernel) { Jumps::Plain } else { Jumps::Enclosed }
}

/// A large model's `chains` are restated as its program has them.
pub fn build(
    model: &mut Model,
    chains: &mut Vec<Chain>,
    coverage: &Coverage,
    laws: &[Law],
) -> Result<Program, Mistake> {
    let mut program = if large::is_listed(model, chains)? {
        model.graph.renew();
        if laws.is_empty() {
            *chains = with_plain_distances(model, chains);
        }
        large::build(model, chains, laws)?
    } else {
        unrolled(model, chains)?
    };
    let mut builder = Builder::new(model, chains);
    (program.tapes[usize::from(kernel::WATCH)], program.data.watched) = builder.watch(coverage)?;
    let ensures = builder.ensures(coverage)?;
    (program.data.ensures, program.tapes[usize::from(kernel::ENSURES)]) = (ensures.len(), ensures);
    Ok(program)
}

fn unrolled(model: &mut Model, chains: &[Chain]) -> Result<Program, Mistake> {
    let mut builder = Builder::new(model, chains);
    let conditions = builder.each(&mut |builder, chain| {
        let condition = builder.enforced_parts(chain);
        builder.flow(condition, chain)
    })?;
    let holds = builder.each(&mut |builder, chain| {
        let (_, h) = builder.graph.split_size(chain.lie[0]);
        builder.flow(Enforced { own: h, more: None }, chain)
    })?;
    let [tight, tight_declared] = second_order(&mut builder, &conditions, true)?;
    let [hold, hold_declared] = second_order(&mut builder, &holds, false)?;
    let has_unbounded_input = builder.model.variables.inputs.iter().any(|input| input.is_unbounded.contains(&true));
    let traits: Vec<Traits> = conditions
        .iter()
        .zip(chains.iter().zip(builder.model.barriers))
        .zip(tight.iter().zip(&hold))
        // The best alternative of a union depends on the input, so no one QP finds it.
        .map(|((flow, (chain, barrier)), bounds)| {
            (flow.is_linear && !matches!(barrier.duty, Duty::Alternative { .. }), chain, bounds)
        })
        .map(|(is_linear, chain, (tight, hold))| Traits {
            // In double precision there is work to spare for a tube of each input.
            can_be_swept: is_linear
                && !has_unbounded_input
                && builder.model.settings.precision == Precision::F32
                && builder.is_slow_and_linear(chain),
            linear: is_linear && !builder.reads_tube(tight),
            hold_needs_tube: builder.reads_tube(hold),
        })
        .collect();
    // One QP is exact for linear bounds and needs no tube, so nothing is gained by taking them apart.
    let whole = builder.model.settings.margin != Margin::Paper && traits.iter().all(|traits| traits.linear);
    let (structure, axes) = (builder.structure(whole), builder.axes(&conditions));

    let with_rows = [
        (kernel::TIGHT, tight),
        (kernel::TIGHT_DECLARED, tight_declared),
        (kernel::HOLD, hold),
        (kernel::HOLD_DECLARED, hold_declared),
        (kernel::PLAIN, builder.each(&mut |builder, chain| builder.condition_row(chain, false))?),
        (kernel::ACTUATED, builder.each(&mut |builder, chain| builder.condition_row(chain, true))?),
        (kernel::ENCLOSURE, builder.each(&mut Builder::condition_enclosure)?),
    ];
    let (taylor_order, mut monomials) = (builder.taylor_order(), Vec::new());
    let is_barrier = |duty: Duty| duty != Duty::Limit;
    let sides = builder.each_with(|duty| matches!(duty, Duty::Alternative { .. }), &mut Builder::sides)?;
    let with_places = [
        (kernel::HOLD_ENCLOSURE, builder.each(&mut Builder::hold_enclosure)?),
        (kernel::FLOOR, builder.each(&mut Builder::floor)?),
        (kernel::ANY_INPUT, builder.each(&mut Builder::any_input)?),
        (kernel::PHI, builder.each(&mut |builder, chain| builder.phi(chain, taylor_order))?),
        (kernel::ADMITS, builder.each_with(is_barrier, &mut Builder::admits)?),
        (kernel::LEVEL, builder.each_with(is_barrier, &mut Builder::level)?),
        (kernel::DEPTH, builder.each_with(is_barrier, &mut Builder::depth)?),
        (kernel::CHAIN, builder.each_with(is_barrier, &mut Builder::chain)?),
        (kernel::CONDITION, builder.each_with(is_barrier, &mut Builder::condition)?),
        (
            kernel::TAYLOR,
            builder.each_with(is_barrier, &mut |builder, chain| builder.taylor(chain, taylor_order, &mut monomials))?,
        ),
    ];
    let (jacobians, hessians) = builder.dynamics_derivatives();
    let (tubes, subsystems) = (&structure.tubes, 0..structure.subsystem_tubes.len());
    let in_parts = [
        (kernel::START, tubes.iter().map(|states| builder.start(states)).collect::<Vec<_>>()),
        (kernel::RATE, tubes.iter().map(|states| builder.rate(states)).collect()),
        (kernel::LINEARISED_RATE, tubes.iter().map(|states| builder.linearised_rate(states)).collect()),
        (
            kernel::SIDE_ROWS,
            subsystems
                .map(|subsystem| builder.side_rows(&|limit| structure.limit_subsystems[limit] == subsystem))
                .collect(),
        ),
        (kernel::BACKUP, vec![builder.backup()]),
        (kernel::DYNAMICS, vec![builder.dynamics()]),
        (kernel::JACOBIANS, vec![jacobians]),
        (kernel::HESSIANS, vec![hessians]),
    ];
    builder.within_limits(Default::default())?;

    let (precision, mut tapes) = (builder.model.settings.precision, vec![Vec::new(); kernel::NAMES.len()]);
    for (kernel, outputs) in with_rows {
        tapes[usize::from(kernel)] =
            builder.grouped(&structure.groups, &rows::packed(outputs, axes.is_some()), ROWS_PER_BARRIER, jumps(kernel));
    }
    tapes[usize::from(kernel::SIDES)] = builder.grouped(&structure.groups, &sides, 2, Jumps::Enclosed);
    for (kernel, outputs) in with_places {
        tapes[usize::from(kernel)] = builder.grouped(&structure.groups, &outputs, 1, jumps(kernel));
    }
    for (kernel, parts) in in_parts {
        tapes[usize::from(kernel)] =
            parts.iter().map(|outputs| lower(builder.graph, precision, jumps(kernel), outputs)).collect();
    }
    let mut data = builder.data(&structure, axes, &traits);
    builder.check_constants(&structure, &tapes, &data)?;
    budget::price(&mut data, &tapes, precision);
    Ok(Program { precision, tapes, data, taylor_order, monomials, listing: None })
}
