//! The model's `backup`, which takes the place of best effort. `cbf check` relies on what is computed here.

use crate::admissible::{admissible_box, clamp, fall_back, project};
use crate::arguments::Arguments;
use crate::call::{Call, Subproblem};
use crate::judge::{Acceptance, Finding, judged};
use crate::kernels::{Kernels, kernel};
use crate::number::real::Float;
use crate::outcome::BarrierReport;
use crate::search::Search;
use crate::size::{Array, Size, copy, put};
use crate::work::Work;

/// Writes the admissible input nearest the backup's formulas. One that has no value gives way to the fallback.
/// If the formulas, clamped to `bounds`, meet the linear limits, then that is the result.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn compute<K: Kernels, S: Search, const DECLARED: bool>(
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
        if project::<K, S, DECLARED>(call, bounds, input, Work(design.backup_projection)) <= Acceptance::BreaksLimits {
            fall_back::<K, S, DECLARED>(call, bounds, input);
        }
    } else {
        clamp(input, bounds);
    }
}

/// The backup, for a call that has a state to act on but no wish. The fallback could run a proved system into its wall.
#[cold]
#[inline(never)]
pub(crate) fn in_place_of_nominal<K: Kernels, S: Search, const DECLARED: bool>(
    call: &Call<'_, K, DECLARED>,
    bounds: &[[K::Scalar; 2]],
    input: &mut [K::Scalar],
) {
    compute::<K, S, DECLARED>(call, bounds, input);
}

/// Gives one subsystem its part of the backup, and tries that. `backup` keeps the whole of it for the next subsystem.
///
/// `escape` is the nominal input, if the state is proved to be outside the safe set. No run that is proved safe gets there, and a
/// backup that stops would hold the robot there for ever. So that input passes if it raises all that it does not meet.
/// The second result tells whether it did.
#[inline(never)]
pub(crate) fn back_up<K: Kernels, S: Search, const DECLARED: bool>(
    part: Subproblem<'_, K, DECLARED>,
    bounds: &[[K::Scalar; 2]],
    backup: &mut Option<Array<K::Inputs, K::Scalar>>,
    escape: Option<&[K::Scalar]>,
    input: &mut [K::Scalar],
    reports: &mut [BarrierReport<K::Scalar>],
    spare: &mut Work,
) -> (Finding, bool) {
    let inputs = part.call.kernels.sizes().inputs;
    let backup = backup.get_or_insert_with(|| {
        let mut backup = inputs.filled(K::Scalar::ZERO);
        compute::<K, S, DECLARED>(part.call, bounds, backup.as_mut());
        backup
    });
    let (backup, mut room) = (backup.as_ref(), inputs.filled([K::Scalar::ZERO; 2]));
    spare.add(part.subsystem().budget.backup);
    // A wish beyond a slew limit is met step by step.
    let (mut limited, mut escape) = (inputs.filled(K::Scalar::ZERO), escape);
    if const { K::PATHS.limits }
        && let Some(wish) = escape.filter(|_| part.call.design().limits > 0)
    {
        copy(limited.as_mut(), wish);
        let work = Work(part.call.design().backup_projection);
        project::<K, S, DECLARED>(part.call, bounds, limited.as_mut(), work);
        escape = Some(limited.as_ref());
    }
    loop {
        // With no escape, the room is one point, so the search cannot answer with another input.
        for (index, (side, (&whole, &value))) in room.as_mut().iter_mut().zip(bounds.iter().zip(backup)).enumerate() {
            *side = if escape.is_some() { whole } else { [value; 2] };
            if part.owns_input(index) {
                put(input, index, value);
            }
        }
        let (wish, mut is_better) = (escape.take(), false);
        let finding = judged(part, room.as_ref(), input, reports, |judge| {
            is_better = S::once(judge, wish.unwrap_or(backup), backup, spare);
        });
        if wish.is_none() || (is_better && finding.acceptance >= Acceptance::Unmet) {
            return (finding, wish.is_some());
        }
    }
}

/// The input that the filter backs up with. It is for the prover.
pub fn backup<K: Kernels, S: Search, const DECLARED: bool>(
    kernels: &K,
    arguments: &Arguments<'_, K::Scalar>,
    input: &mut [K::Scalar],
) {
    let call = Call::<K, DECLARED>::new(kernels, arguments);
    compute::<K, S, DECLARED>(&call, admissible_box(&call).0.as_ref(), input);
}
