//! What an estimate proves about the true state: that a run may start there, or that it is outside the safe set.

use crate::arguments::Arguments;
use crate::call::{Call, Subproblem};
use crate::kernels::{Kernels, Watched, kernel};
use crate::number::real::Float;
use crate::size::{Size, put};
use crate::tube::{Flow, Tube};
use crate::unions::spread_any;
use crate::work::Work;

/// Whether s₀ … sᵣ₋₁ ≥ 0 for every state that the estimate allows, until the first input acts, at every place but those `kept`.
pub(crate) fn is_inside<K: Kernels, const DECLARED: bool>(call: &Call<'_, K, DECLARED>, kept: &[usize]) -> bool {
    let (kernels, design) = (call.kernels, call.design());
    let arguments = call.arguments();
    let mut inside = kernels.sizes().barriers.filled(true);
    for part in call.parts() {
        let flow = Flow::<K, { kernel::RATE }> { kernels, tube: part.subsystem().barrier_tube, arguments };
        let tube = flow.tube(design.delay, &mut { Work::UNMETERED });
        let over_tube = Arguments { region: tube.region.as_ref(), ..arguments };
        kernels.run_barriers::<{ kernel::ADMITS }>(part.scope(), &over_tube, |place, _, ball| {
            if !ball.is_non_negative() {
                put(inside.as_mut(), place, false);
            }
        });
    }
    kept.iter().for_each(|&place| put(inside.as_mut(), place, true));
    if const { K::PATHS.unions } {
        spread_any(kernels, inside.as_mut());
    }
    !inside.as_ref().contains(&false)
}

/// Whether each entry of `ensures` holds until the first input acts, and the start can be in the ranges that its proof covers.
pub(crate) fn is_ensured<K: Kernels, const DECLARED: bool>(call: &Call<'_, K, DECLARED>) -> bool {
    let (kernels, design) = (call.kernels, call.design());
    let (arguments, mut tube) = (call.arguments(), Tube::unknown(kernels));
    if const { K::PATHS.delay } && design.ensures > 0 && design.delay > K::Scalar::ZERO {
        let (every_state, work) = (design.tubes.len().saturating_sub(1), &mut { Work::UNMETERED });
        tube = if const { K::PATHS.large } && kernels.listing().is_some() {
            Flow::<K, { kernel::LINEARISED_RATE }> { kernels, tube: every_state, arguments }.tube(design.delay, work)
        } else {
            Flow::<K, { kernel::RATE }> { kernels, tube: every_state, arguments }.tube(design.delay, work)
        };
    }
    let (over_tube, mut holds) = (Arguments { region: tube.region.as_ref(), ..arguments }, true);
    for part in 0..design.ensures {
        kernels.run::<{ kernel::ENSURES }>(part, &over_tube, |_, column, ball| {
            holds &= if column == 0 { ball.is_non_negative() } else { !ball.negated().is_positive() };
        });
    }
    holds
}

/// Whether the measurements prove that `assume` or `sphere` is false.
pub(crate) fn is_contradicted<K: Kernels>(kernels: &K, arguments: &Arguments<'_, K::Scalar>) -> bool {
    let mut is_contradicted = false;
    for part in 0..kernels.design().watched.len() {
        kernels.run::<{ kernel::WATCH }>(part, arguments, |_, column, room| {
            is_contradicted |= column == Watched::ROOM && room.negated().is_positive();
        });
    }
    is_contradicted
}

/// How surely some barrier of a subsystem is negative.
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
pub(crate) fn breach<K: Kernels, const DECLARED: bool>(part: Subproblem<'_, K, DECLARED>) -> Breach {
    let call = part.call;
    if const { K::PATHS.unions } && !call.design().unions.is_empty() {
        return breach_with_unions(part);
    }
    let (kernels, mut breach) = (call.kernels, Breach::Unseen);
    for (group, _) in part.groups() {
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

/// A union is negative only where all its alternatives are, so every place that is negative at the estimate is tried.
#[inline(never)]
fn breach_with_unions<K: Kernels, const DECLARED: bool>(part: Subproblem<'_, K, DECLARED>) -> Breach {
    let (call, kernels, places) = (part.call, part.call.kernels, part.call.kernels.sizes().barriers);
    let (mut may_be_safe, mut chosen) = (places.filled(true), places.filled(false));
    kernels.run_barriers::<{ kernel::LEVEL }>(part.scope(), &call.arguments(), |place, _, h| {
        if h.mid < K::Scalar::ZERO {
            put(may_be_safe.as_mut(), place, false);
        }
    });
    spread_any(kernels, may_be_safe.as_mut());
    if !may_be_safe.as_ref().contains(&false) {
        return Breach::Unseen;
    }
    for (chosen, may_be_safe) in chosen.as_mut().iter_mut().zip(may_be_safe.as_mut()) {
        *chosen = !core::mem::replace(may_be_safe, true);
    }
    let arguments = Arguments { chosen: chosen.as_ref(), ..call.arguments() };
    kernels.run_barriers::<{ kernel::DEPTH }>(part.scope(), &arguments, |place, _, depth| {
        if depth.is_positive() {
            put(may_be_safe.as_mut(), place, false);
        }
    });
    spread_any(kernels, may_be_safe.as_mut());
    if may_be_safe.as_ref().contains(&false) { Breach::Certain } else { Breach::Possible }
}
