//! Which alternative of each union a trial of a large model is judged by. Any that is optional would be sound.

use super::trial::Trial;
use crate::arguments::number;
use crate::call::Role;
use crate::design::Design;
use crate::kernels::Kernels;
use crate::number::real::Float;
use crate::search::merit;
use crate::size::put;
use crate::unions::best;

fn role(roles: &[Role], place: usize) -> Role {
    roles.get(place).copied().unwrap_or(Role::Required)
}

impl<K: Kernels> Trial<'_, K> {
    fn strike_out(&mut self, place: usize) {
        put(self.slacks, place, K::Scalar::INFINITY);
        if let Some(near) = self.row_of(place).and_then(|index| self.near.get_mut(index)) {
            near.row.value = K::Scalar::INFINITY;
        }
    }

    /// After the screen: strikes out what is ignored, and the rivals of an optional alternative that is plainly met.
    pub(super) fn spare_alternatives(&mut self, design: &Design<'_, K::Scalar>, roles: &[Role]) {
        for places in design.each_union() {
            let is_settled = |&place: &usize| {
                let is_watched = self.marks.as_ref().get(place).is_some_and(|marks| marks.is_watched);
                role(roles, place) == Role::Optional && !is_watched && number(self.slacks, place).mid >= K::Scalar::ZERO
            };
            let settled = places.clone().find(is_settled);
            for place in places {
                match role(roles, place) {
                    Role::Ignored => self.strike_out(place),
                    Role::Optional if settled.is_some_and(|settled| settled != place) => self.strike_out(place),
                    _ => {}
                }
            }
        }
    }

    /// Strikes out all the optional alternatives that are left but the best.
    pub(super) fn choose_alternatives(&mut self, design: &Design<'_, K::Scalar>, roles: &[Role], input: &[K::Scalar]) {
        for places in design.each_union() {
            let optional = places.filter(|&place| role(roles, place) == Role::Optional);
            let slack_at = |place: usize| number(self.slacks, place).mid;
            let left = optional.clone().filter(|&place| slack_at(place) != K::Scalar::INFINITY);
            let chosen = best(left, |place| {
                let slope = self.row_of(place).and_then(|index| self.rows.get(index)).map(|row| row.slope.as_ref());
                merit(slack_at(place), slope.unwrap_or(&[]), input, design.declared_box, design.cost_scales)
            });
            optional.filter(|&place| Some(place) != chosen).for_each(|place| self.strike_out(place));
        }
    }
}
