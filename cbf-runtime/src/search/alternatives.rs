//! Which alternative of each union a trial is judged by. Any that is optional would be sound.

use super::ranking::root;
use super::trial::Search;
use crate::call::Role;
use crate::kernels::Kernels;
use crate::number::real::Float;
use crate::unions::best;

impl<K: Kernels, const DECLARED: bool> Search<'_, K, DECLARED> {
    /// Whether an input in the box could meet a place's bounds, and how far the latest one is inside those that do.
    fn merit(&self, place: usize) -> Option<(bool, K::Scalar)> {
        let (([row, ..], report), zero) = (self.table.barriers().nth(place)?, K::Scalar::ZERO);
        let inputs = self.input.as_ref().iter().zip(self.bounds.as_ref()).zip(self.part.call.design().cost_scales);
        let (mut square, mut greatest) = (K::Scalar::TINY, report.slack);
        for (&slope, ((&input, &[lo, hi]), &scale)) in row.slope.as_ref().iter().zip(inputs) {
            square += (slope / scale) * (slope / scale);
            greatest += (slope * (lo - input)).at_least(slope * (hi - input));
        }
        let distance = report.slack / root(square);
        (!distance.is_nan()).then_some((greatest >= zero, distance))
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
