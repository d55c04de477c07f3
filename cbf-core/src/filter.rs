//! One call: checks the arguments, searches each subsystem, and names what was proved.

use crate::admissible::{admissible_box, clamp, fall_back, restore_limits};
use crate::affine::manoeuvre;
use crate::arguments::{Arguments, side};
use crate::backup::{back_up, in_place_of_nominal};
use crate::call::{Call, apart};
use crate::design::Margin;
use crate::environment::is_ieee;
use crate::judge::{Acceptance, judged};
use crate::kernels::Kernels;
use crate::membership::{Breach, breach, is_ensured, is_inside};
use crate::number::real::{Float, Real};
use crate::outcome::{BarrierReport, Status, Verdict};
use crate::places::by_places;
use crate::search::Search;
use crate::size::{Size, copy, put};
use crate::unrolled::Paper;
use crate::unrolled::hold::holds;
use crate::work::Work;
use crate::{Ball, affine};

/// Filters `nominal` into `input`, and tells what is proved of that.
/// `DECLARED` says that the settings are the model's own, and that nothing was rounded on its way in.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn filter<K: Kernels, S: Search, const DECLARED: bool>(
    kernels: &K,
    arguments: &Arguments<'_, K::Scalar>,
    nominal: &[K::Scalar],
    input: &mut [K::Scalar],
    reports: &mut [BarrierReport<K::Scalar>],
) -> Verdict {
    if const { K::PATHS.manoeuvres } && kernels.design().has_horizon {
        let call = Call::new(kernels, arguments);
        return manoeuvre::decide::<K, S, DECLARED>(&call, arguments.following, nominal, input, reports);
    }
    by_places::<K, DECLARED, _>(
        kernels,
        arguments,
        reports,
        #[inline(always)]
        |call, reports| decide::<K, S, DECLARED>(call, nominal, input, reports),
    )
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn decide<K: Kernels, S: Search, const DECLARED: bool>(
    call: &Call<'_, K, DECLARED>,
    nominal: &[K::Scalar],
    input: &mut [K::Scalar],
    reports: &mut [BarrierReport<K::Scalar>],
) -> Verdict {
    let (design, (bounds, has_room)) = (call.design(), admissible_box(call));
    let bounds = bounds.as_ref();
    let is_valid = has_room && is_valid(call);
    if is_valid && all_finite(nominal) {
        copy(input, design.fallback);
        if !call.is_declared() {
            clamp(input, bounds);
        }
        let Searched { acceptance, breach, is_clear, backup, spare } =
            search_parts::<K, S, DECLARED>(call, bounds, nominal, input, reports);
        in_user_scales(reports, design.barrier_scales);
        if acceptance < Acceptance::Unmet {
            reports.fill(BarrierReport::UNKNOWN);
        }
        let limits = if acceptance >= Acceptance::Unmet {
            Acceptance::Met
        } else {
            restore_limits::<K, S, DECLARED>(call, bounds, input)
        };
        if limits > Acceptance::BreaksLimits {
            let status = match (design.margin, acceptance) {
                (Margin::None, _) => Status::Uncertified,
                (_, Acceptance::Met) => Status::Certified,
                _ if limits == Acceptance::Met
                    && breach == Breach::Unseen
                    && ((is_clear && acceptance == Acceptance::Unmet) || all_hold(call, input, spare)) =>
                {
                    Status::SafeForPeriod
                }
                _ => Status::Uncertified,
            };
            return Verdict { status, outside: breach == Breach::Certain, backup, ..Verdict::INVALID };
        }
    }
    reports.fill(BarrierReport::UNKNOWN);
    let backup = const { K::PATHS.backup } && design.backup && is_valid;
    if backup {
        in_place_of_nominal::<K, S, DECLARED>(call, bounds, input);
    } else {
        fall_back::<K, S, DECLARED>(call, bounds, input);
    }
    Verdict { backup, ..Verdict::INVALID }
}

/// The worst that was found in any subsystem.
struct Searched {
    acceptance: Acceptance,
    breach: Breach,
    /// Whether no h can be negative under the answer.
    is_clear: bool,
    backup: bool,
    spare: Work,
}

/// Searches each subsystem in turn. One in which nothing is accepted gets the backup.
#[cfg_attr(not(debug_assertions), inline(always))]
fn search_parts<K: Kernels, S: Search, const DECLARED: bool>(
    call: &Call<'_, K, DECLARED>,
    bounds: &[[K::Scalar; 2]],
    nominal: &[K::Scalar],
    input: &mut [K::Scalar],
    reports: &mut [BarrierReport<K::Scalar>],
) -> Searched {
    let (design, mut backup) = (call.design(), None);
    let mut all =
        Searched { acceptance: Acceptance::Met, breach: Breach::Unseen, is_clear: true, backup: false, spare: Work(0) };
    if const { K::PATHS.lyapunov } && design.lyapunov && design.subsystems.len() > 1 {
        // Each subsystem is searched with the others' inputs pinned, so those start at the answer of the plain QP.
        apart(|| judged(call.whole(), bounds, input, reports, |judge| S::share_lyapunov(judge, nominal)));
    }
    for part in call.parts() {
        all.spare.add(part.subsystem().budget.hold);
        let mut finding = judged(
            part,
            bounds,
            input,
            reports,
            #[inline(always)]
            |judge| S::nearest(judge, nominal, &mut all.spare),
        );
        let breach = if finding.is_clear { Breach::Unseen } else { breach(part) };
        if const { K::PATHS.backup } && design.backup && finding.acceptance != Acceptance::Met {
            let escape = (breach == Breach::Certain).then_some(nominal);
            let escapes;
            (finding, escapes) =
                back_up::<K, S, DECLARED>(part, bounds, &mut backup, escape, input, reports, &mut all.spare);
            all.backup |= !escapes;
        }
        (all.acceptance, all.breach) = (all.acceptance.min(finding.acceptance), all.breach.max(breach));
        all.is_clear &= finding.is_clear;
    }
    all
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn all_hold<K: Kernels, const DECLARED: bool>(
    call: &Call<'_, K, DECLARED>,
    input: &[K::Scalar],
    mut work: Work,
) -> bool {
    if const { K::PATHS.large }
        && let Some(listing) = call.kernels.listing()
    {
        return affine::holds(call.kernels, &listing, &call.arguments(), input);
    }
    if call.parts().all(|part| part.holds_without_tube()) {
        // An iterator's `all` may be left out of line, which would put the call's arguments on the stack.
        let mut all = true;
        for part in call.parts() {
            all = all && holds(&part, input, &mut work);
        }
        return all;
    }
    let mut applied = call.kernels.sizes().inputs.filled(K::Scalar::NAN);
    copy(applied.as_mut(), input);
    apart(|| call.parts().all(|part| holds(&part, applied.as_ref(), &mut work)))
}

/// Whether a run may start at the estimate.
pub fn admits<K: Kernels>(kernels: &K, arguments: &Arguments<'_, K::Scalar>) -> bool {
    admits_others(kernels, arguments, &[])
}

/// The same, where the state is known to be inside the barriers at the places `kept`.
pub(crate) fn admits_others<K: Kernels>(kernels: &K, arguments: &Arguments<'_, K::Scalar>, kept: &[usize]) -> bool {
    let call = Call::<K, false>::new(kernels, arguments);
    if const { K::PATHS.manoeuvres } && call.design().has_horizon {
        return manoeuvre::admits(&call);
    }
    is_valid(&call) && is_inside(&call, kept) && is_ensured(&call)
}

/// Whether a proof can rest on the arguments and on the processor.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn is_valid<K: Kernels, const DECLARED: bool>(call: &Call<'_, K, DECLARED>) -> bool {
    let Arguments { estimate, values, period, state_error, input_error, .. } = call.arguments();
    let is_setting = |&value: &K::Scalar| value >= K::Scalar::ZERO && value < K::Scalar::INFINITY;
    let mut families = call.design().groups.iter().filter_map(|group| group.members);
    (call.is_declared()
        || (is_setting(&period) && state_error.iter().all(is_setting) && input_error.iter().all(is_setting)))
        && families.all(|members| members.of(values).len() <= members.fields * members.capacity)
        && all_finite(estimate)
        && all_finite(values.scalars)
        && values.families.iter().all(|members| all_finite(members))
        && is_ieee::<K::Scalar>()
}

#[inline(always)]
pub(crate) fn all_finite<T: Real>(values: &[T]) -> bool {
    values.iter().fold(T::ZERO, |sum, value| sum + value.poison()) == T::ZERO
}

#[inline(always)]
fn in_user_scales<T: Real>(reports: &mut [BarrierReport<T>], scales: &[[T; 2]]) {
    reports.iter_mut().zip(scales).for_each(|(report, &scale)| report.slack = in_user_scale(report.slack, scale));
}

/// A lower bound of `bound` times a factor between `down` and `up`, with the same sign. `bound` was rounded once.
#[inline(always)]
pub(crate) fn in_user_scale<T: Real>(bound: T, [down, up]: [T; 2]) -> T {
    if bound == T::INFINITY {
        bound
    } else if bound >= T::ZERO {
        // Taking TINY off covers a product that was rounded up among the subnormal numbers.
        ((bound * down).at_most(T::MAX) * (T::ONE - T::units(8.0)) - T::TINY).at_least(T::ZERO)
    } else if bound < T::ZERO {
        bound * up * (T::ONE + T::units(8.0)) - T::TINY
    } else {
        T::NEG_INFINITY
    }
}

/// The paper's φ for each barrier, which is −∞ if no bound was found, and 0 for an absent member.
/// A union has the least of its alternatives'.
pub fn phi<K: Kernels>(kernels: &K, arguments: &Arguments<'_, K::Scalar>, phi: &mut [K::Scalar]) {
    let (call, design) = (Call::<K, false>::new(kernels, arguments), kernels.design());
    phi.fill(K::Scalar::INFINITY);
    for part in call.parts() {
        let Some(mut paper) = Paper::new(&part, &mut { Work::UNMETERED }) else {
            return phi.fill(K::Scalar::NEG_INFINITY);
        };
        part.each_vacant_place(|place| put(paper.phi.as_mut(), place, Ball::exact(K::Scalar::ZERO)));
        for (place, &scale) in design.barrier_scales.iter().enumerate().filter(|&(place, _)| part.owns_place(place)) {
            let bound = side(paper.phi.as_ref(), place);
            if let Some(phi) = phi.get_mut(design.entry(place)) {
                *phi = phi.at_most(in_user_scale(bound.lower(), scale));
            }
        }
    }
}

/// Whether the stages that ignore the nominal input accept an input, under the declared settings.
/// It is for the prover, whose kernels take a box of estimates.
pub fn certifiable<K: Kernels, S: Search>(
    kernels: &K,
    arguments: &Arguments<'_, K::Scalar>,
    input: &mut [K::Scalar],
    reports: &mut [BarrierReport<K::Scalar>],
) -> bool {
    by_places(kernels, arguments, reports, |call, reports| {
        let design = call.design();
        let mut acceptance = if is_valid(call) { Acceptance::Met } else { Acceptance::Untried };
        copy(input, design.fallback);
        for part in call.parts() {
            acceptance = acceptance.min(judged(part, design.declared_box, input, reports, S::any).acceptance);
        }
        in_user_scales(reports, design.barrier_scales);
        acceptance == Acceptance::Met && design.margin != Margin::None
    })
}

#[cfg(test)]
mod tests {
    use super::in_user_scale;

    #[test]
    fn a_reported_slack_is_rounded_down_and_keeps_its_sign() {
        for step in -50..50_i8 {
            let bound = f32::from(step) / 7.0;
            for scale in [0.1, 1e-39, 1e38] {
                let slack = in_user_scale(bound, [scale; 2]);
                assert!(f64::from(slack) <= f64::from(bound) * f64::from(scale) && (slack < 0.0) == (bound < 0.0));
            }
        }
        assert!(in_user_scale(-1e-30_f32, [1e-30; 2]) < 0.0 && in_user_scale(1e-30_f32, [1e-30; 2]) >= 0.0);
    }
}
