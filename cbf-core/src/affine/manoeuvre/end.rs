//! Following a tube to its end, which is where the compiler's proof of `rest` or `stopped` takes over.

use core::cmp::Ordering;

use super::berths::NEAR;
use super::constraints::{Linear, SPARED, Sink};
use super::rows::Row;
use super::tube::{Ending, Tube, above};
use super::tubes::Claim;
use crate::affine::form::Leaf;
use crate::affine::listing::{NOWHERE, within};
use crate::affine::matrix::{at, smaller};
use crate::number::ball::Ball;
use crate::number::real::{Float, Real};
use crate::size::put;

impl<T: Real> Tube<'_, '_, T> {
    /// The centre of the end's boxes in one state.
    pub(super) fn resting(&self, state: usize) -> Ball<T> {
        let (listing, end) = (self.pipe.listing, &self.backup.end);
        let centre = crate::number(within(listing.numbers, end.boxes), 3 * state);
        match within(listing.indices, end.anchors).get(state).copied().unwrap_or(NOWHERE) {
            NOWHERE => centre,
            anchor => {
                centre.rounded_sum(self.pipe.givens.get(usize::from(anchor)).map_or(Ball::UNKNOWN, |own| own.start))
            }
        }
    }

    /// Whether the proof of the end covers these parameters and latched values.
    fn is_covered(&self) -> bool {
        let ranges = within(self.pipe.listing.numbers, self.backup.end.covered).as_chunks::<2>().0;
        ranges.iter().zip(self.pipe.givens.iter()).all(|(&[lo, hi], given)| {
            (lo == T::NEG_INFINITY && hi == T::INFINITY) || (lo <= given.start.mid && given.start.mid <= hi)
        })
    }

    /// Bounds each constraint on all that the state can reach after the end, and all that the parameters can.
    #[inline(never)]
    fn check_rest(&mut self) {
        let (listing, end, families) = (self.pipe.listing, self.backup.end, self.pipe.arguments.values.families);
        for (state, &[.., radius]) in within(listing.numbers, end.boxes).as_chunks::<3>().0.iter().enumerate() {
            let range = self.resting(state).spread(Ball::exact(radius));
            self.pipe.forms.load(state, Leaf::still(range), 1 + state);
        }
        let later = within(listing.numbers, end.later).as_chunks::<2>().0;
        for (index, given) in self.pipe.givens.iter_mut().enumerate() {
            let family = listing.families.iter().rfind(|family| family.first_given <= index);
            let field =
                |own: &crate::affine::Family| own.first_symbol + (index - own.first_given) % own.members.fields.max(1);
            let [mid, rad] = later.get(family.map_or(index, field)).copied().unwrap_or([T::NAN; 2]);
            given.set(Leaf::still(if rad < T::ZERO { given.start } else { Ball::new(mid, rad) }));
        }
        self.pipe.load_singles(|given| given.leaf);
        let (routines, settled) = (&listing.contents.conditions, within(listing.indices, end.settled));
        self.screen(routines);
        listing.each_place(routines, families, |place, instance| {
            let ball = self.balls.get(place).copied().unwrap_or(Ball::UNKNOWN);
            if settled.contains(&((place - instance.member) as u16)) {
                put(self.balls, place, SPARED);
            } else if (NEAR * ball.rad).partial_cmp(&ball.mid) != Some(Ordering::Less)
                && self.work.spend(self.tables.prices[1])
            {
                let Some(register) = self.pipe.evaluate(instance, 0) else { return };
                let close = Ball::exact(-above(-self.pipe.forms.head(register).range().lower()));
                put(self.balls, place, Ball::exact(close.mid.max(ball.lower())));
            }
        });
        self.spare_alternatives();
        listing.each_place(routines, families, |place, instance| {
            let ball = self.balls.get(place).copied().unwrap_or(Ball::UNKNOWN);
            self.rows.lower(place, ball.lower());
            // Only a ball that was looked at closely has no radius.
            if ball.rad == 0.0 && ball != SPARED && self.work.spend(self.tables.prices[1]) {
                self.pipe.evaluate(instance, 0).into_iter().for_each(|register| self.note_berth(place, register));
            }
        });
    }

    /// Gives `sink` the rows that ask each entry to be at least its level, or at least 0 if `is_strict`.
    /// With `is_probe` it may stop at the first that must fail.
    pub(super) fn rows_of_entries(&mut self, is_strict: bool, is_probe: bool, sink: Sink<'_>) {
        let (listing, routines) = (self.pipe.listing, &self.tables.entries);
        let (levels, end_place) = (within(listing.numbers, self.backup.end.levels), self.rows.end());
        let level = |place: usize| if is_strict { T::ZERO } else { crate::number(levels, place).mid };
        if (0..self.tables.entry_count).all(|place| level(place) == T::NEG_INFINITY) {
            return;
        }
        self.screen(routines);
        let room = |balls: &[Ball<f32>], place: usize| {
            balls.get(place).map_or(Ball::UNKNOWN, |ball| ball.rounded_sum(Ball::exact(-above(level(place)))))
        };
        let mut asked = (0..self.tables.entry_count).filter(|&place| level(place) != T::NEG_INFINITY);
        if is_probe && asked.any(|place| room(self.balls, place).mid < 0.0) {
            return sink(&mut self.rows, Row::unknown(end_place), f32::NAN);
        }
        listing.each_place(routines, &[], |place, instance| {
            if level(place) == T::NEG_INFINITY || room(self.balls, place).is_non_negative() {
                return;
            }
            match self.work.spend(self.tables.prices[1]).then(|| self.pipe.evaluate(instance, 0)).flatten() {
                Some(register) => self.rows_of_form(end_place, register, level(place), sink),
                None => sink(&mut self.rows, Row::unknown(end_place), f32::NAN),
            }
        });
    }

    /// Writes a lower bound of each entry through this step.
    pub fn bound_entries(&mut self, floors: &mut [f32]) {
        let (listing, routines) = (self.pipe.listing, &self.tables.entries);
        self.screen(routines);
        listing.each_place(routines, &[], |place, instance| {
            let mut least = f32::NAN;
            if let Some(register) = self.pipe.evaluate(instance, 0) {
                least = f32::INFINITY;
                self.rows_of_form(self.rows.end(), register, T::ZERO, &mut |rows, row, floor| {
                    least = smaller(least, rows.worst(row, floor))
                });
            }
            put(floors, place, self.balls.get(place).map_or(least, |ball| ball.lower().max(least)));
        });
    }

    /// For |`direction`·(x − c)| ≤ `radius`, where c is the centre of the end's boxes: the room that it leaves, and where the
    /// zonotope's centre is.
    fn room_in_face(&self, radius: f32) -> [f32; 2] {
        let (mut distance, mut loose) = (0.0, 0.0);
        for (index, state) in self.states.iter().enumerate().filter(|own| at(self.direction, own.0) != 0.0) {
            let offset = Ball::exact(state.centre).rounded_sum(self.resting(index).negated());
            let (slope, mid) = (at(self.direction, index), if state.is_free { f32::NAN } else { offset.mid.to_f32() });
            distance += slope * mid;
            loose += slope.abs() * (above(offset.rad) + self.tables.layout.rounding() * mid.abs());
        }
        [radius - loose - f32::units(8.0) * (radius + loose), distance]
    }

    /// Puts each face of the end's set in `direction`, and calls `holds` with that room while it says so.
    fn all_faces(&mut self, mut holds: impl FnMut(&mut Self, [f32; 2]) -> bool) -> bool {
        let (listing, end) = (self.pipe.listing, self.backup.end);
        let radii = within(listing.numbers, end.boxes).as_chunks::<3>().0.iter().map(|own| own[1]).enumerate();
        radii.filter(|(_, radius)| *radius != T::INFINITY).all(|(state, radius)| {
            self.direction.fill(0.0);
            put(self.direction, state, 1.0 / above(radius));
            holds(self, self.room_in_face(1.0 - f32::units(8.0)))
        }) && within(listing.numbers, end.faces).chunks(self.states.len().max(1)).all(|face| {
            self.direction.iter_mut().zip(face).for_each(|(slope, own)| *slope = own.to_f32());
            holds(self, self.room_in_face(1.0))
        })
    }

    /// Adds the rows of all that the end asks.
    fn add_end(&mut self, add: Sink<'_>) {
        self.all_faces(|tube, [room, distance]| {
            for sign in [1.0, -1.0] {
                let (place, value) = (tube.rows.end(), room + sign * distance);
                tube.rows_of(Linear { place, value, trend: 0.0, only_steers: false, is_direct: false }, add);
                tube.direction.iter_mut().for_each(|slope| *slope = -*slope);
            }
            true
        });
        self.rows_of_entries(false, false, add);
    }

    /// Whether this step meets the end's conditions for every input that is covered.
    fn has_arrived(&mut self) -> bool {
        let mut holds = self.all_faces(|tube, [room, distance]| {
            let is_within = |end: f32| (distance + end).abs() + f32::units(4.0) * (distance.abs() + end.abs()) <= room;
            distance.abs() <= room && tube.chain.extent(tube.direction).into_iter().all(is_within)
        });
        if holds {
            self.rows_of_entries(false, true, &mut |rows, row, floor| holds &= rows.worst(row, floor) >= 0.0);
        }
        holds
    }

    /// Takes every step, and gathers the rows of a claim. `visit` sees each step.
    #[inline(never)]
    pub(super) fn follow(&mut self, claim: Claim, visit: &mut dyn FnMut(&mut Self)) -> Ending {
        let (end, first) = (self.backup.end, self.first_steps());
        if !self.is_covered() {
            return Ending::Uncovered;
        }
        self.forget_berths();
        if !self.tables.is_passive {
            self.check_rest();
        }
        let add: Sink<'_> = &mut |rows, row, floor| rows.add(row, floor);
        self.is_alone = claim == Claim::Stopped && end.is_closed;
        // In the last steps that could count, the end becomes rows like any constraint. So a short horizon is a smooth limit.
        let last_chance =
            (first + self.tables.steps[2]).saturating_sub(end.settle + end.dwell).max(end.earliest).max(first);
        let (mut dwelt, mut last) = (0, self.is_alone.then(|| first.saturating_sub(1)));
        loop {
            while !self.take_step() {
                if core::mem::replace(&mut self.stride, 1) == 1 {
                    return Ending::Diverged;
                }
            }
            // The end counts single steps.
            if last.is_none() && self.stride == 1 && self.index >= first.max(end.earliest) {
                if self.index >= last_chance {
                    self.add_end(add);
                    dwelt = self.index + 1 - last_chance;
                } else {
                    dwelt = if self.has_arrived() { dwelt + 1 } else { 0 };
                }
                last = (dwelt >= end.dwell.max(1)).then_some(self.index + end.settle);
            }
            let is_last = last.is_some_and(|last| self.index >= last);
            let mut stride = 1;
            match claim {
                Claim::Constraints => {
                    let danger = self.check_constraints(0, is_last);
                    if self.tables.stride > 1 && last.is_none() && dwelt == 0 && self.index >= first {
                        stride =
                            self.next_stride(danger).min(last_chance.saturating_sub(self.index + self.stride)).max(1);
                    }
                    self.steer_berths();
                }
                Claim::Stopped => {
                    self.check_constraints(self.pipe.design.barrier_places, false);
                    self.rows_of_entries(true, false, add);
                }
            }
            visit(self);
            if is_last {
                return Ending::Followed;
            }
            if !self.commit() {
                return Ending::Diverged;
            }
            self.stride = stride;
        }
    }
}
