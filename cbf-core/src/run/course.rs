//! The manoeuvre that a run is on: one more than its backup's number or else 0, the last estimate, and the values that it holds.

use crate::affine::manoeuvre::{Following, latch};
use crate::arguments::Arguments;
use crate::kernels::Kernels;
use crate::number::real::{Float, Real};
use crate::outcome::Verdict;
use crate::size::copy;

pub(super) const fn length([states, held]: [usize; 2]) -> usize {
    1 + states + held
}

pub(super) fn forget<T: Real>(numbers: &mut [T]) {
    numbers.iter_mut().take(1).for_each(|backup| *backup = T::ZERO);
}

#[inline(always)]
pub(super) fn recall<T: Real>(numbers: &[T], states: usize, is_proved: bool) -> Option<Following<'_, T>> {
    let (&backup, rest) = numbers.split_first()?;
    let ((last_estimate, held), backup) = (rest.split_at_checked(states)?, (backup.to_f32() as usize).checked_sub(1));
    Some(Following {
        is_proved: is_proved && backup.is_some(),
        backup: backup.unwrap_or(0),
        held: backup.map(|_| held),
        last_estimate,
    })
}

/// Takes what a step has decided.
#[inline(always)]
pub(super) fn remember<K: Kernels>(
    kernels: &K,
    arguments: &Arguments<'_, K::Scalar>,
    verdict: Verdict,
    numbers: &mut [K::Scalar],
) {
    let (Some((backup, rest)), Some(listing)) = (numbers.split_first_mut(), kernels.listing()) else { return };
    let Some((estimate, held)) = rest.split_at_mut_checked(arguments.estimate.len()) else { return };
    copy(estimate, arguments.estimate);
    match verdict.plan {
        Some(plan) if !plan.keeps_latch => latch(kernels, arguments, held),
        // The fallback has acted.
        None if !verdict.backup => *backup = K::Scalar::ZERO,
        _ => {}
    }
    *backup = verdict.plan.map_or(*backup, |plan| K::Scalar::of(1.0 + plan.backup as f32));
    if !held.iter().all(|value| value.is_finite()) {
        *backup = K::Scalar::ZERO;
    }
    let tables = &listing.contents.manoeuvres;
    if let Some(elapsed) = held.last_mut().filter(|_| tables.haste > 0.0) {
        let before = if verdict.plan.is_some() { K::Scalar::ZERO } else { *elapsed };
        *elapsed = (before + kernels.design().period).at_most(K::Scalar::of(tables.horizon));
    }
}
