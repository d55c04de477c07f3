//! From the derived model to a program: the runtime's kernels as tapes, and its data.

mod builder;
mod design;
mod inspect;
mod paper;
mod rows;
mod tight;
mod worst_case;

pub use design::Data;

use crate::algebra::Precision;
use crate::derive::Chain;
use crate::error::Mistake;
use crate::model::Model;
use crate::runtime::{ROWS_PER_BARRIER, kernel};
use crate::tape::{Output, Tape, lower};
use builder::Builder;

/// Above this many operations, a model with a state error gets no second, specialised kernel:
/// folding its settings would gain little and double the time to compile.
const WORTH_SPECIALISING: usize = 4000;

/// All that the emitter and the interpreter need.
#[derive(Clone, Debug)]
pub struct Program {
    pub precision: Precision,
    /// For each kernel, a tape for each group.
    pub tapes: Vec<Vec<Tape>>,
    pub data: Data,
    pub taylor_order: usize,
    /// The variables in each column of the Taylor kernel.
    pub monomials: Vec<Vec<usize>>,
}

/// Each barrier's results for one kernel, with rows counted from 0.
type PerBarrier = Vec<Vec<Output>>;

pub fn build(model: &mut Model, chains: &[Chain]) -> Result<Program, Mistake> {
    let mut builder = Builder::new(model, chains);
    let mut tapes = vec![Vec::new(); kernel::COUNT];
    let mut set = |kernel: u8, groups: Vec<Tape>| tapes[usize::from(kernel)] = groups;

    let conditions = builder.each(|builder, chain| builder.flow(chain.condition, chain))?;
    let holds = builder.each(|builder, chain| builder.flow(chain.lie[0], chain))?;
    let axes = builder.axes(&conditions);
    let mut needs_tube = [false; 2];
    let kernels = [(&conditions, kernel::TIGHT, kernel::TIGHT_DECLARED), (&holds, kernel::HOLD, kernel::HOLD_DECLARED)];
    for ((flows, adjustable, declared), needs_tube) in kernels.into_iter().zip(&mut needs_tube) {
        let bounds = |builder: &mut Builder, fold: bool| {
            let (settings, mut flows) = (builder.settings(fold), flows.iter());
            let outputs = builder.each(|builder, _| {
                flows.next().map_or(Vec::new(), |flow| builder.bounds(flow, &settings, adjustable == kernel::TIGHT))
            })?;
            Ok(builder.grouped(rows::packed(outputs, axes.is_some()), ROWS_PER_BARRIER))
        };
        let general = bounds(&mut builder, false)?;
        *needs_tube = general.iter().any(design::reads_tube);
        let large = general.iter().map(Tape::operations).sum::<usize>() > WORTH_SPECIALISING;
        set(declared, if large && builder.has_state_error() { general.clone() } else { bounds(&mut builder, true)? });
        set(adjustable, general);
    }

    let single_rows = [
        (kernel::PLAIN, builder.each(|builder, chain| builder.condition_row(chain, false))?),
        (kernel::ACTUATED, builder.each(|builder, chain| builder.condition_row(chain, true))?),
        (kernel::ROUGH, builder.each(|builder, chain| builder.rough_row(chain.condition, chain))?),
        (kernel::ROUGH_HOLD, builder.each(|builder, chain| builder.rough_row(chain.lie[0], chain))?),
    ];
    for (kernel, outputs) in single_rows {
        set(kernel, builder.grouped(rows::packed(outputs, axes.is_some()), ROWS_PER_BARRIER));
    }
    let (taylor_order, mut monomials) = (builder.taylor_order(), Vec::new());
    let per_barrier = [
        (kernel::PHI, builder.each(|builder, chain| builder.phi(chain, taylor_order))?),
        (kernel::ADMITS, builder.each(Builder::admits)?),
        (kernel::CHAIN, builder.each(Builder::chain)?),
        (kernel::CONDITION, builder.each(Builder::condition)?),
        (kernel::TAYLOR, builder.each(|builder, chain| builder.taylor(chain, taylor_order, &mut monomials))?),
    ];
    for (kernel, outputs) in per_barrier {
        set(kernel, builder.grouped(outputs, 1));
    }
    let (jacobians, hessians) = builder.dynamics_derivatives();
    let whole = [
        (kernel::START, builder.start()),
        (kernel::RATE, builder.rate()),
        (kernel::LINEARISED_RATE, builder.linearised_rate()),
        (kernel::SIDE_ROWS, builder.side_rows()),
        (kernel::DYNAMICS, builder::column(builder.over_boxes(builder.model.dynamics))),
        (kernel::JACOBIANS, jacobians),
        (kernel::HESSIANS, hessians),
    ];
    builder.within_limits(Default::default())?;
    let precision = builder.model.settings.precision;
    for (kernel, outputs) in whole {
        set(kernel, vec![lower(builder.graph, precision, &outputs)]);
    }
    let affine = !needs_tube[0] && conditions.iter().all(|flow| flow.is_linear);
    let data = builder.data(axes, affine, needs_tube[1]);
    Ok(Program { precision, tapes, data, taylor_order, monomials })
}
