//! One call: checks the arguments, searches, and names what was proved.

use crate::Real;
use crate::kernels::{Arguments, Kernels, Margin, kernel};
use crate::margin::{Paper, Plain, Tight, Unconditional};
use crate::number::ball::Ball;
use crate::number::real::Float;
use crate::outcome::{BarrierReport, Status};
use crate::search::{Found, Search};
use crate::size::{Size, copy};
use crate::tube::Tube;

/// Filters `nominal` into `input`. `DECLARED` says that the settings in `arguments` are the model's own.
#[inline(always)]
pub fn filter<K: Kernels, const DECLARED: bool>(
    kernels: &K,
    arguments: &Arguments<'_, K::Scalar>,
    nominal: &[K::Scalar],
    input: &mut [K::Scalar],
    reports: &mut [BarrierReport<K::Scalar>],
) -> Status {
    let design = kernels.design();
    let mut shrunk = kernels.sizes().inputs.filled([K::Scalar::ZERO; 2]);
    let settings_valid =
        DECLARED || (settings_valid(arguments) && shrink(design.input_box, arguments.input_error, shrunk.as_mut()));
    let bounds = if DECLARED { design.declared_box } else { shrunk.as_ref() };
    let search = Search { kernels, arguments, bounds, nominal, pursue: design.lyapunov, from_fallback: false };

    if settings_valid && all_finite(nominal) && state_valid(kernels, arguments) {
        let found = match design.margin {
            Margin::Tight => search_tight::<K, DECLARED>(&search, input, reports),
            Margin::Paper => search.run(&Paper::new(kernels, arguments), input, reports),
            Margin::None => search.run(&Plain, input, reports),
        };
        for (report, &scale) in reports.iter_mut().zip(design.barrier_scales) {
            report.slack = in_user_scale(report.slack, scale);
        }
        let mut admissible = design.limits == 0 || found != Found::Nothing;
        if !admissible {
            reports.fill(BarrierReport::UNKNOWN);
            admissible = restore_limits(&search, input);
        }
        if admissible {
            return match (design.margin, found) {
                (Margin::None, _) => Status::Uncertified,
                (_, Found::Everything) => Status::Certified,
                _ if holds::<K, DECLARED>(kernels, &Arguments { input, ..*arguments }) => Status::SafeForPeriod,
                _ => Status::Uncertified,
            };
        }
    }
    reports.fill(BarrierReport::UNKNOWN);
    copy(input, design.fallback);
    if !DECLARED && settings_valid && !restore_limits(&search, input) {
        copy(input, design.fallback);
    }
    Status::InvalidInput
}

#[inline(always)]
fn holds<K: Kernels, const DECLARED: bool>(kernels: &K, arguments: &Arguments<'_, K::Scalar>) -> bool {
    if kernels.design().affine {
        Tight::<DECLARED>::holds(kernels, arguments)
    } else {
        apart(
            #[inline(always)]
            || Tight::<DECLARED>::holds(kernels, arguments),
        )
    }
}

#[inline(always)]
fn search_tight<K: Kernels, const DECLARED: bool>(
    search: &Search<'_, K>,
    input: &mut [K::Scalar],
    reports: &mut [BarrierReport<K::Scalar>],
) -> Found {
    let (design, sizes) = (search.kernels.design(), search.kernels.sizes());
    if design.affine && design.delay == K::Scalar::ZERO {
        return search.run(&Tight::<DECLARED>, input, reports);
    }
    let (mut trial_input, mut trial_reports) =
        (sizes.inputs.filled(K::Scalar::ZERO), sizes.barriers.filled(BarrierReport::UNKNOWN));
    let (trial_input, trial_reports) = (trial_input.as_mut(), trial_reports.as_mut());
    let (mut kept, mut from_fallback) = (Found::Nothing, false);
    // Over a long period the bounds may curve too much to be followed from the nominal input,
    // and then the paper's first-order bound can also beat a second-order one.
    loop {
        let search = Search { from_fallback, ..*search };
        let mut found = apart(
            #[inline(always)]
            || search.run(&Tight::<DECLARED>, trial_input, trial_reports),
        );
        if from_fallback && found != Found::Everything {
            found = search_paper(&Search { from_fallback: false, ..search }, trial_input, trial_reports);
        }
        if !from_fallback || found == Found::Everything {
            copy(input, trial_input);
            copy(reports, trial_reports);
            kept = found;
        }
        // The plain condition is weaker than both margins, and far cheaper to rule out.
        if found == Found::Everything
            || from_fallback
            || apart(|| search.run(&Plain, trial_input, trial_reports)) != Found::Everything
        {
            return kept;
        }
        from_fallback = true;
    }
}

#[inline(never)]
fn search_paper<K: Kernels>(
    search: &Search<'_, K>,
    input: &mut [K::Scalar],
    reports: &mut [BarrierReport<K::Scalar>],
) -> Found {
    search.run(&Paper::new(search.kernels, search.arguments), input, reports)
}

/// Gives a stage its own frame on a microcontroller, so that the stack holds one stage at a time.
#[cfg_attr(target_os = "none", inline(never))]
#[cfg_attr(not(target_os = "none"), inline(always))]
fn apart<R>(stage: impl FnOnce() -> R) -> R {
    stage()
}

/// Moves `input` to the nearest one that is proved to respect the box and the linear limits.
#[cold]
fn restore_limits<K: Kernels>(search: &Search<'_, K>, input: &mut [K::Scalar]) -> bool {
    let sizes = search.kernels.sizes();
    let (mut wanted, mut reports) =
        (sizes.inputs.filled(K::Scalar::ZERO), sizes.barriers.filled(BarrierReport::UNKNOWN));
    copy(wanted.as_mut(), input);
    let search = Search { nominal: wanted.as_ref(), pursue: false, ..*search };
    search.run(&Unconditional, input, reports.as_mut()) == Found::Everything
}

/// Moves `input` to the nearest that is admissible under the declared settings, if it finds one.
pub fn make_admissible<K: Kernels>(kernels: &K, arguments: &Arguments<'_, K::Scalar>, input: &mut [K::Scalar]) -> bool {
    let bounds = kernels.design().declared_box;
    restore_limits(&Search { kernels, arguments, bounds, nominal: &[], pursue: false, from_fallback: false }, input)
}

/// Whether s₀ … sᵣ₋₁ ≥ 0 for every state that the estimate allows, until the first input acts.
pub fn admits<K: Kernels>(kernels: &K, arguments: &Arguments<'_, K::Scalar>) -> bool {
    if !(settings_valid(arguments) && state_valid(kernels, arguments)) {
        return false;
    }
    let design = kernels.design();
    let tube = Tube::new::<{ kernel::RATE }>(
        kernels,
        &Arguments { input_region: design.input_hull, ..*arguments },
        design.delay,
    );
    let mut admitted = true;
    let over_tube = Arguments { region: tube.region.as_ref(), ..*arguments };
    kernels.run_barriers::<{ kernel::ADMITS }>(1, &over_tube, |_, _, ball| admitted &= ball.is_non_negative());
    admitted
}

#[inline(always)]
fn all_finite<T: Real>(values: &[T]) -> bool {
    values.iter().fold(T::ZERO, |sum, value| sum + value.poison()) == T::ZERO
}

#[inline]
fn settings_valid<T: Real>(arguments: &Arguments<'_, T>) -> bool {
    let valid = |&value: &T| value >= T::ZERO && value < T::INFINITY;
    valid(&arguments.period) && arguments.state_error.iter().all(valid) && arguments.input_error.iter().all(valid)
}

#[inline(always)]
fn state_valid<K: Kernels>(kernels: &K, arguments: &Arguments<'_, K::Scalar>) -> bool {
    let values = arguments.values;
    let fits = kernels.design().repeated.iter().all(|repeated| {
        values.families.get(repeated.family).is_some_and(|members| members.len() <= repeated.fields * repeated.capacity)
    });
    fits && all_finite(arguments.estimate)
        && all_finite(values.scalars)
        && values.families.iter().all(|members| all_finite(members))
}

/// Writes U less the input error, rounded inward, and tells whether anything is left.
#[inline]
fn shrink<T: Real>(input_box: &[[T; 2]], errors: &[T], shrunk: &mut [[T; 2]]) -> bool {
    for (side, (&[lo, hi], &error)) in shrunk.iter_mut().zip(input_box.iter().zip(errors)) {
        *side = if error == T::ZERO { [lo, hi] } else { [(lo + error).next_up(), (hi - error).next_down()] };
    }
    shrunk.iter().all(|&[lo, hi]| lo <= hi)
}

/// A lower bound of `bound`·`scale` with the same sign, where each was rounded once.
#[inline(always)]
fn in_user_scale<T: Real>(bound: T, scale: T) -> T {
    if bound >= T::ZERO {
        bound * (scale * (T::ONE - T::units(8.0)))
    } else if bound < T::ZERO {
        bound * (scale * (T::ONE + T::units(8.0))) - T::TINY
    } else {
        T::NEG_INFINITY
    }
}

/// The paper's φ for each barrier, which is −∞ if no bound was found.
pub fn phi<K: Kernels>(kernels: &K, arguments: &Arguments<'_, K::Scalar>, phi: &mut [K::Scalar]) {
    let paper = Paper::new(kernels, arguments);
    for (phi, (bound, &scale)) in phi.iter_mut().zip(paper.phi.as_ref().iter().zip(kernels.design().barrier_scales)) {
        *phi = in_user_scale(Ball::lower(*bound), scale);
    }
}

/// Whether the model's own margin certifies an input, searching from `arguments.input`.
/// It is for callers whose kernels take a box of estimates, and checks no argument.
pub fn certifiable<K: Kernels>(
    kernels: &K,
    arguments: &Arguments<'_, K::Scalar>,
    input: &mut [K::Scalar],
    reports: &mut [BarrierReport<K::Scalar>],
) -> bool {
    let design = kernels.design();
    let search = Search {
        kernels,
        arguments,
        bounds: design.declared_box,
        nominal: arguments.input,
        pursue: false,
        from_fallback: false,
    };
    let found = match design.margin {
        Margin::Paper => search.run(&Paper::new(kernels, arguments), input, reports),
        Margin::Tight | Margin::None => search.run(&Tight::<true>, input, reports),
    };
    found == Found::Everything
}

#[cfg(test)]
mod tests {
    use super::in_user_scale;

    #[test]
    fn a_reported_slack_is_rounded_down_and_keeps_its_sign() {
        for step in -50..50_i8 {
            let bound = f32::from(step) / 7.0;
            assert!(f64::from(in_user_scale(bound, 0.1)) <= f64::from(bound) * 0.1);
        }
        assert!(in_user_scale(-1e-30_f32, 1e-30) < 0.0 && in_user_scale(1e-30_f32, 1e-30) >= 0.0);
    }
}
