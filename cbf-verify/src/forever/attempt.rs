//! The proof by the backup alone, for a synthesiser that tries many models. Its limit is a count of cells, so that
//! its answer does not depend on the machine.

use std::time::Instant;

use cbf_codegen::Error;
use cbf_codegen::host::CompiledModel;
use cbf_runtime::Interval;

use super::{Gap, backup, enclosed_space, ensures};
use crate::bounds::work::Limits;
use crate::claims::system::System;
use crate::space::Space;

/// Where the proof stopped.
#[derive(Debug)]
pub struct Miss {
    /// The states and then the parameters that matter there, each with its index and its value.
    pub point: Vec<(usize, f64)>,
    /// Whether it ran out of cells or time, and found no failing point.
    pub is_open: bool,
}

/// The boxes for the entries of `ensures` and for the barriers, with up to `cells` for each claim of either kind.
///
/// # Errors
///
/// As for [`crate::Prover::new`].
pub fn attempt(
    compiled: &CompiledModel,
    cells: [usize; 2],
    deadline: Instant,
) -> Result<Result<[usize; 2], Miss>, Error> {
    let (system, [of_ensures, limits]) =
        (System::new(compiled)?, cells.map(|cells| Limits::until(deadline).at_most(cells)));
    let (enclosed, space) = enclosed_space(&system, &Space::each(compiled)?, limits);
    let boxes = ensures::prove(&system, &space, of_ensures)
        .and_then(|boxes| Ok([boxes, backup::prove(compiled, &system, &space, &enclosed, limits, &mut |_| ())?]));
    Ok(boxes.map_err(|Gap { point, open, .. }| Miss {
        point: point.into_iter().map(|(axis, _, value)| (axis, value)).collect(),
        is_open: open.is_some(),
    }))
}

/// Where a safe state can be, as the proof has it.
pub struct Reach {
    /// Of each state and then each single parameter.
    pub sides: Vec<Interval<f64>>,
    /// The states for which one turn stands for all.
    pub periodic: Vec<usize>,
}

/// That region, with up to `cells` for each face.
///
/// # Errors
///
/// As for [`crate::Prover::new`].
pub fn reach(compiled: &CompiledModel, cells: usize, deadline: Instant) -> Result<Reach, Error> {
    let limits = Limits::until(deadline).at_most(cells);
    let (enclosed, space) = enclosed_space(&System::new(compiled)?, &Space::each(compiled)?, limits);
    let count = space.states + compiled.description().parameters.len();
    Ok(Reach { sides: space.ranges[..count].into(), periodic: enclosed.periodic })
}
