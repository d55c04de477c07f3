//! Inputs that stay in U and within the linear limits, whatever the input error.

use crate::arguments::Arguments;
use crate::call::Call;
use crate::judge::{Acceptance, judged};
use crate::kernels::Kernels;
use crate::number::real::Float;
use crate::search::Search;
use crate::size::{Array, Size, copy};
use crate::work::Work;

/// U less the input error, rounded inward, and whether anything is left on every axis.
/// An axis whose error is invalid or leaves nothing keeps the declared one.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn admissible_box<K: Kernels, const DECLARED: bool>(
    call: &Call<'_, K, DECLARED>,
) -> (Array<K::Inputs, [K::Scalar; 2]>, bool) {
    let (design, zero) = (call.design(), K::Scalar::ZERO);
    let (mut bounds, mut has_room) = (call.kernels.sizes().inputs.filled([zero; 2]), true);
    copy(bounds.as_mut(), design.declared_box);
    if !call.is_declared() {
        for (side, (&[lo, hi], &error)) in
            bounds.as_mut().iter_mut().zip(design.input_box.iter().zip(call.arguments().input_error))
        {
            let [lo, hi] = if error == zero { [lo, hi] } else { [(lo + error).next_up(), (hi - error).next_down()] };
            if error >= zero && lo <= hi {
                *side = [lo, hi];
            } else {
                has_room = false;
            }
        }
    }
    (bounds, has_room)
}

#[inline(always)]
pub(crate) fn clamp<T: Float>(input: &mut [T], bounds: &[[T; 2]]) {
    input.iter_mut().zip(bounds).for_each(|(input, &[lo, hi])| *input = input.at_least(lo).at_most(hi));
}

/// Writes the fallback, moved as far as a limit that varies, or an input error that was given at run time, calls for.
/// That error counts even if the other settings are invalid.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn fall_back<K: Kernels, S: Search, const DECLARED: bool>(
    call: &Call<'_, K, DECLARED>,
    bounds: &[[K::Scalar; 2]],
    input: &mut [K::Scalar],
) {
    let clamp_fallback = |input: &mut [K::Scalar]| {
        copy(input, call.design().fallback);
        clamp(input, bounds);
    };
    clamp_fallback(input);
    let may_move = !call.is_declared() || call.design().varying_limits > 0;
    if may_move && restore_limits::<K, S, DECLARED>(call, bounds, input) <= Acceptance::BreaksLimits {
        clamp_fallback(input);
    }
}

/// Moves `input`, which is in the box, to the nearest one that is proved to respect the linear limits too.
/// If those that vary leave no room, it breaks them as little as it can.
#[inline(always)]
pub(crate) fn restore_limits<K: Kernels, S: Search, const DECLARED: bool>(
    call: &Call<'_, K, DECLARED>,
    bounds: &[[K::Scalar; 2]],
    input: &mut [K::Scalar],
) -> Acceptance {
    if const { K::PATHS.limits } && call.design().limits > 0 {
        project::<K, S, DECLARED>(call, bounds, input, Work::UNMETERED)
    } else {
        Acceptance::Met
    }
}

/// Whether `input` may break a limit that is constant.
pub(crate) fn breaks_constant_limits<K: Kernels, const DECLARED: bool>(
    call: &Call<'_, K, DECLARED>,
    bounds: &[[K::Scalar; 2]],
    input: &mut [K::Scalar],
) -> bool {
    let (mut tried, mut acceptance) = (call.kernels.sizes().inputs.filled(K::Scalar::ZERO), Acceptance::Untried);
    copy(tried.as_mut(), input);
    judged(call.whole(), bounds, input, &mut [], |judge| {
        judge.begin(tried.as_mut());
        acceptance = judge.decide(|_, _, _| ());
    });
    acceptance <= Acceptance::BreaksLimits
}

/// Moves `input` into `bounds`, and there to the nearest that the search finds within the linear limits.
#[cold]
#[inline(never)]
pub(crate) fn project<K: Kernels, S: Search, const DECLARED: bool>(
    call: &Call<'_, K, DECLARED>,
    bounds: &[[K::Scalar; 2]],
    input: &mut [K::Scalar],
    work: Work,
) -> Acceptance {
    let mut wanted = call.kernels.sizes().inputs.filled(K::Scalar::ZERO);
    copy(wanted.as_mut(), input);
    let finding = judged(call.whole(), bounds, input, &mut [], |judge| {
        (0..judge.slacks().len()).for_each(|place| judge.settle(place, K::Scalar::INFINITY));
        // A proof by the backup needs this: an input that is within the limits is not moved.
        judge.begin(wanted.clone().as_mut());
        if judge.decide(|_, _, _| ()) == Acceptance::Met {
            judge.keep(|_, _| false);
        } else {
            S::within_limits(judge, wanted.as_ref(), work);
        }
    });
    finding.acceptance
}

/// Moves `input` to the nearest that is admissible under the declared settings, if it finds one.
pub fn make_admissible<K: Kernels, S: Search>(
    kernels: &K,
    arguments: &Arguments<'_, K::Scalar>,
    input: &mut [K::Scalar],
) -> bool {
    let (call, bounds) = (Call::new(kernels, arguments), kernels.design().declared_box);
    project::<K, S, true>(&call, bounds, input, Work::UNMETERED) > Acceptance::BreaksLimits
}
