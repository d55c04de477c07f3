//! The model's `backup`, which takes the place of best effort. `cbf check --forever` relies on what is computed here.

use crate::admissible::{admissible_box, clamp, fall_back, project};
use crate::arguments::Arguments;
use crate::call::{Call, Part};
use crate::kernels::{Kernels, kernel};
use crate::number::real::Float;
use crate::outcome::BarrierReport;
use crate::search::{Arrays, Search, Standing};
use crate::size::{Array, Size, copy, put};
use crate::work::Work;

/// Writes the admissible input nearest the backup's formulas. One that has no value gives way to the fallback.
/// If the formulas, clamped to `bounds`, meet the linear limits, then that is the result.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn compute<K: Kernels, const DECLARED: bool>(
    call: &Call<'_, K, DECLARED>,
    bounds: &[[K::Scalar; 2]],
    input: &mut [K::Scalar],
) {
    let design = call.design();
    copy(input, design.fallback);
    call.kernels.run::<{ kernel::BACKUP }>(0, &call.arguments(), |row, _, ball| {
        if ball.is_finite() {
            put(input, row, ball.mid);
        }
    });
    if const { K::PATHS.limits } && design.limits > 0 {
        if project(call, bounds, input, Work(design.backup_projection)) <= Standing::BreaksLimits {
            fall_back(call, bounds, input);
        }
    } else {
        clamp(input, bounds);
    }
}

/// The backup, for a call that has a state to act on but no wish. The fallback could run a proved system into its wall.
#[cold]
#[inline(never)]
pub(crate) fn in_place_of_nominal<K: Kernels, const DECLARED: bool>(
    call: &Call<'_, K, DECLARED>,
    bounds: &[[K::Scalar; 2]],
    input: &mut [K::Scalar],
) {
    compute(call, bounds, input);
}

/// Gives one subsystem its part of the backup, and tries that. It may spend `spare` too, and leaves the rest there.
/// `backup` keeps the whole of it for the next subsystem.
#[inline(never)]
pub(crate) fn back_up<K: Kernels, const DECLARED: bool>(
    part: Part<'_, K, DECLARED>,
    bounds: &[[K::Scalar; 2]],
    backup: &mut Option<Array<K::Inputs, K::Scalar>>,
    input: &mut [K::Scalar],
    reports: &mut [BarrierReport<K::Scalar>],
    spare: &mut Work,
) -> Standing {
    let backup = backup.get_or_insert_with(|| {
        let mut backup = part.call.kernels.sizes().inputs.filled(K::Scalar::ZERO);
        compute(part.call, bounds, backup.as_mut());
        backup
    });
    for (index, &value) in backup.as_ref().iter().enumerate().filter(|&(index, _)| part.owns_input(index)) {
        put(input, index, value);
    }
    spare.add(part.subsystem().budget.backup);
    let mut arrays = Arrays::new(&part, bounds, input, input);
    let mut search = Search::new(part, &mut arrays, input, reports);
    search.work = *spare;
    search.try_once();
    *spare = search.work;
    search.best
}

/// The input that the filter backs up with. It is for the prover.
pub fn backup<K: Kernels, const DECLARED: bool>(
    kernels: &K,
    arguments: &Arguments<'_, K::Scalar>,
    input: &mut [K::Scalar],
) {
    let call = Call::<K, DECLARED>::new(kernels, arguments);
    compute(&call, admissible_box(&call).0.as_ref(), input);
}
