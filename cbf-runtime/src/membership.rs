//! What an estimate proves about the true state: that a run may start there, or that it is outside the safe set.

use crate::arguments::Arguments;
use crate::call::Call;
use crate::kernels::{Kernels, kernel};
use crate::number::real::Float;
use crate::size::{Size, put};
use crate::tube::Flow;
use crate::work::Work;

/// Whether s₀ … sᵣ₋₁ ≥ 0 for every state that the estimate allows, until the first input acts.
pub(crate) fn is_inside<K: Kernels, const DECLARED: bool>(call: &Call<'_, K, DECLARED>) -> bool {
    let (kernels, design) = (call.kernels, call.design());
    let arguments = Arguments { input_region: design.input_hull, ..call.arguments() };
    call.parts().all(|part| {
        let flow = Flow::<K, { kernel::RATE }> { kernels, tube: part.subsystem().barrier_tube, arguments };
        let (tube, mut inside) = (flow.tube(design.delay, &mut { Work::UNMETERED }), true);
        let over_tube = Arguments { region: tube.region.as_ref(), ..arguments };
        kernels.run_barriers::<{ kernel::ADMITS }>(part.scope(), &over_tube, |_, _, ball| {
            inside &= ball.is_non_negative()
        });
        inside
    })
}

/// How surely some barrier is negative.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Breach {
    /// None is at the estimate.
    Unseen,
    /// One is at the estimate.
    Possible,
    /// One is at every state that the estimate allows.
    Certain,
}

/// Of a family, the member that is lowest at the estimate is tried.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn breach<K: Kernels, const DECLARED: bool>(call: &Call<'_, K, DECLARED>) -> Breach {
    let (kernels, mut breach) = (call.kernels, Breach::Unseen);
    for group in 0..call.design().groups.len() {
        let (mut least, mut lowest) = (K::Scalar::ZERO, 0);
        kernels.run::<{ kernel::LEVEL }>(
            group,
            &call.arguments(),
            #[inline(always)]
            |place, _, h| {
                if h.mid < least {
                    (least, lowest) = (h.mid, place);
                }
            },
        );
        if least < K::Scalar::ZERO {
            let (mut chosen, mut outside) = (kernels.sizes().barriers.filled(false), false);
            put(chosen.as_mut(), lowest, true);
            let arguments = Arguments { chosen: chosen.as_ref(), ..call.arguments() };
            kernels.run::<{ kernel::DEPTH }>(
                group,
                &arguments,
                #[inline(always)]
                |_, _, depth| outside |= depth.is_positive(),
            );
            breach = breach.max(if outside { Breach::Certain } else { Breach::Possible });
        }
    }
    breach
}
