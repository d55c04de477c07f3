//! Which alternative of each union a trial is judged by. Any that is optional would be sound.

use super::ranking::root;
use super::trial::Search;
use crate::Real;
use crate::call::Role;
use crate::kernels::Kernels;
use crate::unions::best;

/// Whether an input in `bounds` could meet a row, and how far `input` is inside those that do.
#[inline(always)]
pub(crate) fn merit<T: Real>(slack: T, slope: &[T], input: &[T], bounds: &[[T; 2]], scales: &[T]) -> Option<(bool, T)> {
    let (mut square, mut greatest) = (T::TINY, slack);
    for (&slope, ((&input, &[lo, hi]), &scale)) in slope.iter().zip(input.iter().zip(bounds).zip(scales)) {
        square += (slope / scale) * (slope / scale);
        greatest += (slope * (lo - input)).at_least(slope * (hi - input));
    }
    let distance = slack / root(square);
    (!distance.is_nan()).then_some((greatest >= T::ZERO, distance))
}

impl<K: Kernels, const DECLARED: bool> Search<'_, K, DECLARED> {
    fn merit(&self, place: usize) -> Option<(bool, K::Scalar)> {
        let (([row, ..], report), scales) = (self.table.barriers().nth(place)?, self.part.call.design().cost_scales);
        merit(report.slack, row.slope.as_ref(), self.input.as_ref(), self.bounds.as_ref(), scales)
    }

    /// Strikes out the alternatives that are not asked for, and all the optional ones but the best.
    #[inline(never)]
    pub(super) fn choose_alternatives(&mut self) {
        let call = self.part.call;
        for places in call.design().each_union() {
            let optional = places.clone().filter(|&place| call.role(place) == Role::Optional);
            let (chosen, mut was_active) = (best(optional, |place| self.merit(place)), false);
            for place in places.filter(|&place| call.role(place) != Role::Required && Some(place) != chosen) {
                was_active |= self.table.strike_out(place);
            }
            if let Some(report) = chosen.and_then(|place| self.table.reports.as_mut().get_mut(place)) {
                report.active |= was_active;
            }
        }
    }
}
