//! Barriers of which any one will do. A state is safe if it is *inside* some alternative, where no stage is negative.
//!
//! An input keeps it so if it meets the condition of an alternative that the state is inside when it starts to act.
//! If the estimate proves that of some, any one of those will do. Otherwise all are required that the state may be inside.

use crate::arguments::Arguments;
use crate::call::{Call, Role};
use crate::kernels::{Kernels, kernel};
use crate::number::ball::Ball;
use crate::number::real::Float;
use crate::size::{Size, put};
use crate::tube::{Flow, Tube};
use crate::work::Work;

fn is_set(flags: &[bool], place: usize) -> bool {
    flags.get(place) == Some(&true)
}

/// Writes what is asked of each alternative.
#[inline(never)]
pub(crate) fn assign_roles<K: Kernels, const DECLARED: bool>(call: &Call<'_, K, DECLARED>, roles: &mut [Role]) {
    let (kernels, design) = (call.kernels, call.design());
    let arguments = call.arguments();
    let (mut inside, mut outside) = (kernels.sizes().barriers.filled(true), kernels.sizes().barriers.filled(false));
    for part in call.parts() {
        let flow = Flow::<K, { kernel::RATE }> { kernels, tube: part.subsystem().barrier_tube, arguments };
        let waiting = match design.delay > K::Scalar::ZERO {
            true => flow.tube(design.delay, &mut Work(part.subsystem().budget.waiting)),
            false => Tube::unknown(kernels),
        };
        let over_tube = Arguments { region: waiting.region.as_ref(), ..arguments };
        kernels.run_barriers::<{ kernel::SIDES }>(part.scope(), &over_tube, |row, _, bound| match row % 2 {
            0 if !bound.is_non_negative() => put(inside.as_mut(), row / 2, false),
            1 if bound.is_positive() => put(outside.as_mut(), row / 2, true),
            _ => {}
        });
    }
    let (inside, outside) = (inside.as_ref(), outside.as_ref());
    for places in design.each_union() {
        let is_placed = places.clone().any(|place| is_set(inside, place));
        let is_lost = places.clone().all(|place| is_set(outside, place));
        for place in places {
            let role = match () {
                // Outside them all there is nothing to keep, and any one leads back.
                () if is_set(inside, place) || is_lost => Role::Optional,
                () if is_placed || is_set(outside, place) => Role::Ignored,
                () => Role::Required,
            };
            put(roles, place, role);
        }
    }
}

/// Of `places`, the first with the greatest merit.
#[inline(always)]
pub fn best<M: PartialOrd>(places: impl Iterator<Item = usize>, merit: impl Fn(usize) -> M) -> Option<usize> {
    let merits = places.map(|place| (merit(place), place));
    merits.reduce(|best, next| if next.0 > best.0 { next } else { best }).map(|(_, place)| place)
}

/// For each union, clears `flags` at all places but the one whose bound in `floors` is highest.
pub(crate) fn keep_highest<K: Kernels>(kernels: &K, floors: &[Ball<K::Scalar>], flags: &mut [bool]) {
    let height = |place: usize| floors.get(place).filter(|ball| ball.is_finite()).map(|ball| ball.lower());
    for places in kernels.design().each_union() {
        let highest = best(places.clone(), height);
        places.filter(|&place| Some(place) != highest).for_each(|place| put(flags, place, false));
    }
}

/// Sets `flags` at each alternative to whether it is set at any in its union.
pub(crate) fn spread_any<K: Kernels>(kernels: &K, flags: &mut [bool]) {
    for places in kernels.design().each_union() {
        let any = places.clone().any(|place| is_set(flags, place));
        places.for_each(|place| put(flags, place, any));
    }
}
