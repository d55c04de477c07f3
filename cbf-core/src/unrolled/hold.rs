//! The tight margin with h in place of ξ, which is what `SafeForPeriod` claims.

use super::motion::Motion;
use crate::arguments::Arguments;
use crate::call::Subproblem;
use crate::kernels::{Kernels, ROWS_PER_BARRIER, kernel};
use crate::number::ball::Ball;
use crate::number::real::Float;
use crate::size::{Size, put};
use crate::tube::Tube;
use crate::unions::keep_highest;
use crate::work::Work;

/// Whether h ≥ 0 under `input` until the next one acts, for every barrier of a subsystem.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn holds<K: Kernels, const DECLARED: bool>(
    part: &Subproblem<'_, K, DECLARED>,
    input: &[K::Scalar],
    work: &mut Work,
) -> bool {
    let (kernels, subsystem) = (part.call.kernels, part.subsystem());
    let arguments = Arguments { input, ..part.call.arguments() };
    let mut groups = part.groups();
    if part.holds_without_tube() {
        let mut all = true;
        for (group, _) in groups {
            all = all && second_order_holds::<K, DECLARED>(kernels, group, &arguments);
        }
        return all;
    }
    if !work.spend(subsystem.budget.hold_enclosure) {
        return false;
    }
    let mut tube = Tube::unknown(kernels);
    Motion::of_tube(kernels, subsystem.barrier_tube, &arguments, work).enclose(kernels, &arguments, &mut tube, work);
    let over_tube = Arguments { region: tube.region.as_ref(), ..arguments };
    let (mut doubtful, mut floors) =
        (kernels.sizes().barriers.filled(false), kernels.sizes().barriers.filled(Ball::UNKNOWN));
    kernels.run_barriers::<{ kernel::HOLD_ENCLOSURE }>(part.scope(), &over_tube, |place, _, ball| {
        put(doubtful.as_mut(), place, !ball.is_non_negative());
        put(floors.as_mut(), place, ball);
    });
    if const { K::PATHS.unions } {
        keep_highest(kernels, floors.as_ref(), doubtful.as_mut());
    }
    let mut chosen = doubtful.clone();
    let holds = groups.all(|(index, group)| {
        !part.afford(index, group.hold, chosen.as_mut(), work)
            || second_order_holds::<K, DECLARED>(kernels, index, &Arguments { chosen: chosen.as_ref(), ..over_tube })
    });
    holds && chosen.as_ref().iter().eq(doubtful.as_ref())
}

/// Whether the three bounds are non-negative at each chosen place of a group.
#[cfg_attr(not(debug_assertions), inline(always))]
fn second_order_holds<K: Kernels, const DECLARED: bool>(
    kernels: &K,
    group: usize,
    arguments: &Arguments<'_, K::Scalar>,
) -> bool {
    let mut shortfall = K::Scalar::ZERO;
    let record = |row: usize, _, ball: Ball<K::Scalar>| {
        if arguments.chosen.get(row / ROWS_PER_BARRIER) != Some(&false) {
            shortfall += ball.shortfall();
        }
    };
    if DECLARED || kernels.is_declared() {
        kernels.run::<{ kernel::HOLD_DECLARED }>(group, arguments, record);
    } else {
        kernels.run::<{ kernel::HOLD }>(group, arguments, record);
    }
    shortfall == K::Scalar::ZERO
}
