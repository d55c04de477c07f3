//! From the places that a search works on to the entries of an outcome, in which a union is one barrier.

use crate::arguments::Arguments;
use crate::call::{Call, Role};
use crate::kernels::{Kernels, kernel};
use crate::number::ball::Ball;
use crate::number::real::Float;
use crate::outcome::BarrierReport;
use crate::size::{Size, put};
use crate::unions::{assign_roles, keep_highest};

/// Calls `search` with a report for each place, and gathers those into `reports`. A union has the least slack of the
/// alternatives that were enforced.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn by_places<K: Kernels, const DECLARED: bool, R>(
    kernels: &K,
    arguments: &Arguments<'_, K::Scalar>,
    reports: &mut [BarrierReport<K::Scalar>],
    search: impl FnOnce(&Call<'_, K, DECLARED>, &mut [BarrierReport<K::Scalar>]) -> R,
) -> R {
    if const { !K::PATHS.entries } {
        return search(&Call::new(kernels, arguments), reports);
    }
    let (design, places) = (kernels.design(), kernels.sizes().barriers);
    let (mut roles, mut by_place) = (places.filled(Role::Required), places.filled(BarrierReport::UNKNOWN));
    let mut call = Call::new(kernels, arguments);
    if const { K::PATHS.unions } && !design.unions.is_empty() {
        assign_roles(&call, roles.as_mut());
        call.roles = roles.as_ref();
    }
    let result = search(&call, by_place.as_mut());
    reports.fill(BarrierReport { slack: K::Scalar::INFINITY, active: false });
    for (place, found) in by_place.as_ref().iter().enumerate() {
        if let Some(report) = reports.get_mut(design.entry(place)) {
            *report = BarrierReport { slack: report.slack.at_most(found.slack), active: report.active || found.active };
        }
    }
    result
}

/// Runs a kernel that proves nothing, with entries for rows. A union is its alternative with the largest h.
#[inline]
pub fn run_by_entries<K: Kernels, const KERNEL: u8>(
    kernels: &K,
    arguments: &Arguments<'_, K::Scalar>,
    mut sink: impl FnMut(usize, usize, Ball<K::Scalar>),
) {
    if const { !K::PATHS.entries } {
        return kernels.run_barriers::<KERNEL>(None, arguments, sink);
    }
    let places = kernels.sizes().barriers;
    let (mut levels, mut leads) = (places.filled(Ball::UNKNOWN), places.filled(true));
    kernels.run_barriers::<{ kernel::CHAIN }>(None, arguments, |place, column, h| {
        if column == 0 {
            put(levels.as_mut(), place, h.centre());
        }
    });
    keep_highest(kernels, levels.as_ref(), leads.as_mut());
    kernels.run_barriers::<KERNEL>(None, arguments, |place, column, ball| {
        if leads.as_ref().get(place) == Some(&true) {
            sink(kernels.design().entry(place), column, ball);
        }
    });
}
