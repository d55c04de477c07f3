//! One call: checks the arguments, searches each subsystem, and names what was proved.

use crate::Real;
use crate::admissible::{admissible_box, fall_back, restore_limits};
use crate::arguments::{Arguments, side};
use crate::backup::{back_up, in_place_of_nominal};
use crate::call::{Call, Part, apart};
use crate::design::Margin;
use crate::environment::is_ieee;
use crate::kernels::Kernels;
use crate::large::{self, Goal};
use crate::margin::Plain;
use crate::margin::hold::holds;
use crate::margin::paper::Paper;
use crate::membership::{Breach, breach, is_ensured, is_inside};
use crate::number::real::Float;
use crate::outcome::{BarrierReport, Status};
use crate::places::by_places;
use crate::search::{Arrays, Search, Standing};
use crate::size::{Size, copy};
use crate::work::Work;

/// Filters `nominal` into `input`, and returns the status and whether the state is outside the safe set.
/// `DECLARED` says that the settings are the model's own, and that nothing was rounded on its way in.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn filter<K: Kernels, const DECLARED: bool>(
    kernels: &K,
    arguments: &Arguments<'_, K::Scalar>,
    nominal: &[K::Scalar],
    input: &mut [K::Scalar],
    reports: &mut [BarrierReport<K::Scalar>],
) -> (Status, bool) {
    by_places::<K, DECLARED, _>(
        kernels,
        arguments,
        reports,
        #[inline(always)]
        |call, reports| decide(call, nominal, input, reports),
    )
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn decide<K: Kernels, const DECLARED: bool>(
    call: &Call<'_, K, DECLARED>,
    nominal: &[K::Scalar],
    input: &mut [K::Scalar],
    reports: &mut [BarrierReport<K::Scalar>],
) -> (Status, bool) {
    let (design, (bounds, has_room)) = (call.design(), admissible_box(call));
    let bounds = bounds.as_ref();
    let is_valid = has_room && is_valid(call);
    if is_valid && all_finite(nominal) {
        copy(input, design.fallback);
        let mut work = Work(0);
        let (standing, is_clear) = if const { K::PATHS.large }
            && let Some(listing) = call.kernels.listing()
        {
            large::search(call, &listing, bounds, Goal::Nearest(nominal), input, reports)
        } else {
            (search_parts(call, bounds, nominal, input, reports, &mut work), false)
        };
        for (report, &scale) in reports.iter_mut().zip(design.barrier_scales) {
            report.slack = in_user_scale(report.slack, scale);
        }
        if standing < Standing::Unmet {
            reports.fill(BarrierReport::UNKNOWN);
        }
        let limits = if standing >= Standing::Unmet { Standing::Met } else { restore_limits(call, bounds, input) };
        if limits > Standing::BreaksLimits {
            let breach = if is_clear { Breach::Unseen } else { breach(call) };
            let status = match (design.margin, standing) {
                (Margin::None, _) => Status::Uncertified,
                (_, Standing::Met) => Status::Certified,
                _ if limits == Standing::Met
                    && breach == Breach::Unseen
                    && ((is_clear && standing == Standing::Unmet) || all_hold(call, input, work)) =>
                {
                    Status::SafeForPeriod
                }
                _ => Status::Uncertified,
            };
            return (status, breach == Breach::Certain);
        }
    }
    reports.fill(BarrierReport::UNKNOWN);
    if const { K::PATHS.backup } && design.backup && is_valid {
        in_place_of_nominal(call, bounds, input);
    } else {
        fall_back(call, bounds, input);
    }
    (Status::InvalidInput, false)
}

/// Searches each subsystem, and gives the worst standing.
#[cfg_attr(not(debug_assertions), inline(always))]
fn search_parts<K: Kernels, const DECLARED: bool>(
    call: &Call<'_, K, DECLARED>,
    bounds: &[[K::Scalar; 2]],
    nominal: &[K::Scalar],
    input: &mut [K::Scalar],
    reports: &mut [BarrierReport<K::Scalar>],
    work: &mut Work,
) -> Standing {
    let (design, mut standing, mut backup) = (call.design(), Standing::Met, None);
    if const { K::PATHS.lyapunov } && design.lyapunov && design.subsystems.len() > 1 {
        share_lyapunov(call, bounds, nominal, input, reports);
    }
    for part in call.parts() {
        work.add(part.subsystem().budget.hold);
        let mut own = search(part, bounds, nominal, input, reports, work);
        if const { K::PATHS.backup } && design.backup && own != Standing::Met {
            own = back_up(part, bounds, &mut backup, input, reports, work);
        }
        standing = standing.min(own);
    }
    standing
}

/// Searches one subsystem under the model's margin, and adds what is left of its allowance to `spare`.
#[cfg_attr(not(debug_assertions), inline(always))]
fn search<K: Kernels, const DECLARED: bool>(
    part: Part<'_, K, DECLARED>,
    bounds: &[[K::Scalar; 2]],
    nominal: &[K::Scalar],
    input: &mut [K::Scalar],
    reports: &mut [BarrierReport<K::Scalar>],
    spare: &mut Work,
) -> Standing {
    let (margin, mut work) = (part.call.design().margin, part.subsystem().budget.whole_search());
    let paper = if const { K::PATHS.paper } && margin == Margin::Paper { Paper::new(&part, &mut work) } else { None };
    let mut arrays = Arrays::new(&part, bounds, nominal, input);
    let mut search = Search::new(part, &mut arrays, input, reports);
    search.work = work;
    match (margin, paper) {
        (Margin::Tight, _) => search.tight(),
        (Margin::Paper, Some(paper)) if const { K::PATHS.paper } => search.affine(&paper),
        (Margin::None, _) if const { K::PATHS.plain } => search.affine(&Plain),
        _ => {}
    }
    spare.add(search.work.0);
    search.best
}

/// A Lyapunov function ties the subsystems' costs together. Each is searched with the others' inputs pinned,
/// so those start at the answer of the plain QP.
#[inline(never)]
fn share_lyapunov<K: Kernels, const DECLARED: bool>(
    call: &Call<'_, K, DECLARED>,
    bounds: &[[K::Scalar; 2]],
    nominal: &[K::Scalar],
    input: &mut [K::Scalar],
    reports: &mut [BarrierReport<K::Scalar>],
) {
    let mut arrays = Arrays::new(&call.whole(), bounds, nominal, input);
    let mut search = Search::new(call.whole(), &mut arrays, input, reports);
    search.work = Work(call.design().shared_lyapunov);
    search.affine(&Plain);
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
        return large::holds(call.kernels, &listing, &call.arguments(), input);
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
    let call = Call::<K, false>::new(kernels, arguments);
    is_valid(&call) && is_inside(&call) && is_ensured(&call)
}

/// Whether a proof can rest on the arguments and on the processor.
#[cfg_attr(not(debug_assertions), inline(always))]
fn is_valid<K: Kernels, const DECLARED: bool>(call: &Call<'_, K, DECLARED>) -> bool {
    let Arguments { estimate, values, period, state_error, input_error, .. } = call.arguments();
    let is_setting = |&value: &K::Scalar| value >= K::Scalar::ZERO && value < K::Scalar::INFINITY;
    let mut families = call.design().groups.iter().filter_map(|group| group.members);
    (DECLARED || (is_setting(&period) && state_error.iter().all(is_setting) && input_error.iter().all(is_setting)))
        && families.all(|members| members.of(values).len() <= members.fields * members.capacity)
        && all_finite(estimate)
        && all_finite(values.scalars)
        && values.families.iter().all(|members| all_finite(members))
        && is_ieee::<K::Scalar>()
}

#[inline(always)]
fn all_finite<T: Real>(values: &[T]) -> bool {
    values.iter().fold(T::ZERO, |sum, value| sum + value.poison()) == T::ZERO
}

/// A lower bound of `bound` times a factor between `down` and `up`, with the same sign. `bound` was rounded once.
#[inline(always)]
fn in_user_scale<T: Real>(bound: T, [down, up]: [T; 2]) -> T {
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
        let paper = Paper::new(&part, &mut { Work::UNMETERED });
        for (place, &scale) in design.barrier_scales.iter().enumerate().filter(|&(place, _)| part.owns_place(place)) {
            let bound = side(paper.as_ref().map_or(&[], |paper| paper.phi.as_ref()), place);
            if let Some(phi) = phi.get_mut(design.entry(place)) {
                *phi = phi.at_most(in_user_scale(bound.lower(), scale));
            }
        }
    }
}

/// Whether the stages that ignore the nominal input accept an input, under the declared settings.
/// It is for the prover, whose kernels take a box of estimates.
pub fn certifiable<K: Kernels>(
    kernels: &K,
    arguments: &Arguments<'_, K::Scalar>,
    input: &mut [K::Scalar],
    reports: &mut [BarrierReport<K::Scalar>],
) -> bool {
    by_places(kernels, arguments, reports, |call, reports| accepts_any(call, input, reports))
}

fn accepts_any<K: Kernels>(
    call: &Call<'_, K, true>,
    input: &mut [K::Scalar],
    reports: &mut [BarrierReport<K::Scalar>],
) -> bool {
    let design = call.design();
    let mut standing = if is_valid(call) { Standing::Met } else { Standing::Untried };
    copy(input, design.fallback);
    for part in call.parts() {
        if const { K::PATHS.large }
            && let Some(listing) = call.kernels.listing()
        {
            standing = standing.min(large::search(call, &listing, design.declared_box, Goal::Any, input, reports).0);
            break;
        }
        if design.margin != Margin::Tight {
            standing = standing.min(search(part, design.declared_box, design.fallback, input, reports, &mut Work(0)));
            continue;
        }
        let mut arrays = Arrays::new(&part, design.declared_box, design.fallback, input);
        let mut search = Search::new(part, &mut arrays, input, reports).without_lyapunov();
        search.tight_for_any_nominal();
        standing = standing.min(search.best);
    }
    for (report, &scale) in reports.iter_mut().zip(design.barrier_scales) {
        report.slack = in_user_scale(report.slack, scale);
    }
    standing == Standing::Met && design.margin != Margin::None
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
