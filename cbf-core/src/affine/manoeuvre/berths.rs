//! Rows that only steer: they keep the point that the *next* sample will latch clear of the constraints. No claim rests on them.
//!
//! Whether the state can rest at a latched point does not depend on the input. Without these rows a robot would run at full speed
//! until that fails, and then take turns between its wish and its backup.

use super::constraints::Linear;
use super::tube::Tube;
use crate::affine::listing::within;
use crate::affine::matrix::{at, dot};
use crate::number::real::Real;
use crate::size::put;

/// How many constraints are followed. Each has its place and its bound, and then its slope in each state.
pub(super) const BERTHS: usize = 3;
/// A constraint is followed if its bound is less than so many times what the resting state can change it by.
pub(super) const NEAR: f32 = 6.0;
/// For this share of the horizon.
const AHEAD: f32 = 0.25;

impl<T: Real> Tube<'_, '_, T> {
    /// The latched value that a state rests about, as its index among those.
    fn berth_of(&self, state: usize) -> Option<usize> {
        let anchor = *within(self.pipe.listing.indices, self.backup.end.anchors).get(state)?;
        usize::from(anchor).checked_sub(self.pipe.design.singles).filter(|&index| index < self.pipe.design.held)
    }

    pub(super) fn forget_berths(&mut self) {
        (0..BERTHS).for_each(|index| put(self.berths.row_mut(index), 1, f32::INFINITY));
    }

    /// Takes a constraint whose form on the resting states is in `register`, in place of the one with the greatest bound.
    pub(super) fn note_berth(&mut self, place: usize, register: u16) {
        let index =
            (0..BERTHS).fold(0, |most, own| if self.berths.at(own, 1) > self.berths.at(most, 1) { own } else { most });
        let (bound, coefficients) =
            (self.pipe.forms.head(register).range().lower().to_f32(), self.pipe.forms.coefficients(register.into()));
        for state in 0..self.states.len() {
            let slope =
                self.berth_of(state).map_or(0.0, |_| at(coefficients, 1 + state) / self.pipe.span(state).to_f32());
            put(self.direction, state, slope);
        }
        if bound < self.berths.at(index, 1) && self.direction.iter().any(|slope| slope.abs() > 0.0) {
            let numbers = [place as f32, bound].into_iter().chain(self.direction.iter().copied());
            self.berths.row_mut(index).iter_mut().zip(numbers).for_each(|(kept, number)| *kept = number);
        }
    }

    /// Adds what each bound would be, if the middle of this step were latched.
    #[inline(never)]
    pub(super) fn steer_berths(&mut self) {
        let is_used = |tube: &Self, index: usize| tube.berths.at(index, 1).is_finite();
        if self.time > AHEAD * self.tables.horizon
            || !self.is_steering()
            || !(0..BERTHS).any(|index| is_used(self, index))
        {
            return;
        }
        self.pipe.run(&self.tables.latch);
        for index in 0..BERTHS {
            if !is_used(self, index) {
                continue;
            }
            let mut value = self.berths.at(index, 1);
            self.direction.fill(0.0);
            for state in 0..self.states.len() {
                let Some(latched) = self.berth_of(state) else { continue };
                let (Some(&register), Some(held)) = (
                    self.pipe.listing.results(&self.tables.latch).get(latched),
                    self.pipe.givens.get(self.pipe.design.singles + latched),
                ) else {
                    continue;
                };
                let (slope, coefficients) =
                    (self.berths.at(index, 2 + state), self.pipe.forms.coefficients(register.into()));
                value += slope * (self.pipe.forms.head(register).centre - held.start.mid).to_f32();
                for ((sum, own), coefficient) in
                    self.direction.iter_mut().zip(self.states.iter()).zip(coefficients.iter().skip(1))
                {
                    *sum += if own.is_free { 0.0 } else { slope * coefficient / own.guess.rad.to_f32() };
                }
            }
            let value = value - dot(self.direction, self.offsets);
            let linear = Linear {
                place: self.berths.at(index, 0) as usize,
                value,
                trend: 0.0,
                is_direct: false,
                only_steers: true,
            };
            self.rows_of(linear, &mut |rows, row, _| rows.steer(row));
        }
    }
}
