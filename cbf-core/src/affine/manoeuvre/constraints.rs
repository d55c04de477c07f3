//! From one step of a tube to rows. The state is near a segment from the step's start to its end, so a linear bound at both will do.

use super::rows::{Row, Rows};
use super::tube::{Phase, Tube, above};
use crate::affine::listing::BarrierRoutines;
use crate::affine::matrix::{at, dot, magnitudes, smaller, weighted};
use crate::number::ball::Ball;
use crate::number::real::{Float, Real};
use crate::size::put;

/// Takes a row, and a bound for when the tried input does not act at all. That is so if the next sample comes at once.
pub(super) type Sink<'a> = &'a mut dyn FnMut(&mut Rows<'_>, Row<'_>, f32);

/// A lower bound of some function through the step: `value` + `direction`·y + `trend`·τ, where τ runs from −1 to 1.
#[derive(Clone, Copy)]
pub(super) struct Linear {
    pub(super) place: usize,
    pub(super) value: f32,
    pub(super) trend: f32,
    /// Whether to aim by the middle of the tube.
    pub(super) only_steers: bool,
    /// Whether the third row of `slopes` has its slopes in the tried input itself.
    pub(super) is_direct: bool,
}

/// A constraint that the screen shows to hold is looked at closely in only one of so many of the backup's steps.
const STEERING_SPACING: usize = 3;

/// Stands for a place of which nothing is asked.
pub(super) const SPARED: Ball<f32> = Ball::new(f32::MAX, 0.0);

impl<T: Real> Tube<'_, '_, T> {
    /// Gathers some groups of steering generators, whose parts are in the chain, in one row of `slopes`.
    /// It returns what they add at the pivot, less what is lost.
    ///
    /// The input of each group is the pivot, the tried one or an earlier one. If its slopes are θ·S + r with θ ≥ 0, then the worst choice
    /// for each is no worse than the same choice for all with Σθ·S, less what r can do.
    fn gather(&mut self, groups: core::ops::Range<usize>, row: usize) -> f32 {
        let (count, inputs, sum) = (self.inputs.len(), &*self.inputs, self.slopes.row_mut(row));
        let parts = |group: usize| self.chain.parts.get(group * count..(group + 1) * count).unwrap_or_default();
        sum.fill(0.0);
        groups.clone().for_each(|group| sum.iter_mut().zip(parts(group)).for_each(|(sum, part)| *sum += part));
        // A generator spans the room, so the pivot is at −mid/rad on it, and no input is further from there than 2.
        let (square, mut shares, mut loss) = (dot(sum, sum), 0.0, 0.0);
        for group in groups {
            let share = dot(parts(group), sum) / square;
            let share = if share > 0.0 && share < 1e3 { share } else { 0.0 };
            for (part, sum) in parts(group).iter().zip(sum.iter()) {
                loss += 2.0 * (part - share * sum).abs() + f32::units(64.0) * (part.abs() + share * sum.abs());
            }
            shares += share;
        }
        let mut at_pivot = 0.0;
        for (sum, input) in sum.iter_mut().zip(inputs) {
            at_pivot -= *sum * (input.room.mid / input.room.rad);
            *sum *= shares / input.room.rad;
        }
        at_pivot - loss
    }

    /// Gives `sink` the rows of a bound whose direction is in `self.direction`.
    pub(super) fn rows_of(&mut self, Linear { place, value, trend, only_steers, is_direct }: Linear, sink: Sink<'_>) {
        let (layout, [waiting, holding, _]) = (self.tables.layout, self.tables.steps);
        let (bulge, moved) = (weighted(self.direction, self.chain.bulge), dot(self.direction, self.chain.shift));
        let size = value.abs() + trend.abs() + bulge + magnitudes(self.direction, self.chain.shift);
        // The next estimate may be off the other way, and should pass too.
        let errors =
            self.direction.iter().zip(self.states.iter()).map(|(slope, state)| slope.abs() * state.error.to_f32());
        let cushion = if place < self.pipe.design.barrier_places { 2.0 * errors.sum::<f32>() } else { 0.0 };
        for is_end in [false, true] {
            let (set, middle) =
                if is_end { (&self.chain.end, value + trend + moved) } else { (&self.chain.start, value - trend) };
            let support = set.support(&layout, self.direction, self.chain.parts);
            let steering: f32 = self.chain.parts.iter().take(layout.steering).map(|part| part.abs()).sum();
            let at_pivot = self.gather(0..2 * waiting, 0) + self.gather(2 * waiting..2 * (waiting + holding), 1);
            let least = middle - bulge - (support - steering) + at_pivot - 2.0 * layout.rounding() * (size + support);
            let aim = if only_steers { middle + at_pivot } else { least } - cushion;
            // The worst that the backup can do in place of the tried input, and in the delay the earlier ones too.
            let [earlier, backed] = [0, 1].map(|row| {
                let worst = self.inputs.iter().zip(self.slopes.row(row)).fold(0.0, |sum, (input, slope)| {
                    let ends = if row == 0 { [input.earlier, input.backed] } else { [input.backed; 2] };
                    sum + ends.as_flattened().iter().fold(0.0, |worst, end| smaller(worst, slope * end))
                });
                worst * (1.0 + layout.rounding())
            });
            let floor = least + earlier + backed;
            let mut give = |slopes: &[f32], change: f32| {
                sink(&mut self.rows, Row { place, value: least + change, aim: aim + change, slopes }, floor);
            };
            if waiting > 0 {
                give(self.slopes.row(0), backed);
            }
            for input in (0..self.inputs.len()).filter(|_| is_direct) {
                let both = self.slopes.at(1, input) + self.slopes.at(2, input);
                put(self.slopes.row_mut(1), input, both);
            }
            give(self.slopes.row(1), earlier);
            if waiting == 0 {
                continue;
            }
            for input in 0..self.inputs.len() {
                let both = self.slopes.at(0, input) + self.slopes.at(1, input);
                put(self.slopes.row_mut(0), input, both);
            }
            give(self.slopes.row(0), 0.0);
        }
    }

    /// The same for the form in a register, less `level`. A limit reads the input, which is the backup's or the tried one.
    pub(super) fn rows_of_form(&mut self, place: usize, register: u16, level: T, sink: Sink<'_>) {
        let (head, coefficients) = (self.pipe.forms.head(register), self.pipe.forms.coefficients(register.into()));
        let (count, inputs) = (self.states.len(), self.inputs.len());
        let mut loose: f32 = coefficients.iter().skip(1 + count + inputs).map(|coefficient| coefficient.abs()).sum();
        for ((slope, state), &coefficient) in
            self.direction.iter_mut().zip(self.states.iter()).zip(coefficients.iter().skip(1))
        {
            *slope = if state.is_free || coefficient == 0.0 { 0.0 } else { coefficient / state.guess.rad.to_f32() };
            loose += if state.is_free { coefficient.abs() } else { 0.0 };
        }
        let (mut backed, mut tried, mut earlier, mut is_direct) = (0.0, 0.0, 0.0, false);
        for (index, input) in self.inputs.iter().enumerate() {
            let slope = at(coefficients, 1 + count + index) / input.acting.rad.to_f32();
            let effect = |ball: Ball<T>| {
                slope * (ball.mid - input.acting.mid).to_f32() - slope.abs() * above(ball.rad + input.error)
            };
            if slope != 0.0 {
                (backed, tried, is_direct) =
                    (backed + effect(input.commanded), tried + effect(Ball::exact(input.pivot)), true);
                earlier += smaller(slope * input.earlier[0], slope * input.earlier[1]);
            }
            put(self.slopes.row_mut(2), index, slope);
        }
        let (centre, width) = ((head.centre - level).to_f32(), above(head.width));
        let rounding = f32::units((2 * coefficients.len() + 32) as f32) * (centre.abs() + 4.0 * width);
        let value = centre - dot(self.direction, self.offsets) - (above(head.rest) + loose + rounding);
        let linear =
            Linear { place, value: value + backed, trend: at(coefficients, 0), only_steers: false, is_direct: false };
        self.rows_of(linear, sink);
        if is_direct && self.phase != Phase::Backup {
            self.rows_of(Linear { value: value + tried, is_direct, ..linear }, sink);
        }
        // An earlier input has answered for the limits itself, but it need not have kept `stopped`.
        if is_direct && self.phase == Phase::Delay && place == self.rows.end() {
            self.rows_of(Linear { value: value + tried + earlier, ..linear }, sink);
        }
    }

    /// Whether this is one of the few steps that give rows which only steer.
    pub(super) fn is_steering(&self) -> bool {
        self.index.checked_sub(self.first_steps()).is_none_or(|later| later % STEERING_SPACING < self.stride)
    }

    /// Fills `balls` from the screen.
    pub(super) fn screen(&mut self, routines: &BarrierRoutines) {
        self.pipe.run(&routines.shared);
        self.balls.fill(Ball::UNKNOWN);
        self.pipe.screen(routines, 0, self.balls, |ball| Ball::new(ball.mid, ball.rad + ball.mid.poison()));
    }

    /// Holds each union to the alternative whose ball is highest.
    pub(super) fn spare_alternatives(&mut self) {
        for places in self.pipe.design.each_union() {
            let height = |place: usize| self.balls.get(place).map(|ball| ball.lower()).filter(|lower| !lower.is_nan());
            let highest = crate::unions::best(places.clone(), height);
            places.filter(|&place| Some(place) != highest).for_each(|place| put(self.balls, place, SPARED));
        }
    }

    fn reads_only_lags(&mut self, register: u16) -> bool {
        let coefficients = self.pipe.forms.coefficients(register.into());
        (0..self.states.len()).all(|state| at(coefficients, 1 + state) == 0.0 || self.history.is_lag(state))
    }

    /// Adds the rows of every constraint and limit from this place on. It returns [`Self::nearest_danger`].
    #[inline(never)]
    pub(super) fn check_constraints(&mut self, first: usize, is_last: bool) -> f32 {
        let (listing, routines) = (self.pipe.listing, &self.pipe.listing.contents.conditions);
        self.screen(routines);
        self.spare_alternatives();
        self.balls.iter_mut().take(first).for_each(|ball| *ball = SPARED);
        let danger = self.nearest_danger();
        // The screen's radius holds all that the input and the errors can do, so this many leave room to steer.
        let radii =
            if is_last || self.is_steering() { 3.0 + 2.0 / self.tables.softness } else { 1.0 + f32::units(4.0) };
        listing.each_place(routines, self.pipe.arguments.values.families, |place, instance| {
            let ball = self.balls.get(place).copied().unwrap_or(Ball::UNKNOWN);
            let is_clear = ball.mid > radii * ball.rad;
            let register =
                (!is_clear && self.work.spend(self.tables.prices[1])).then(|| self.pipe.evaluate(instance, 0));
            match register.flatten().filter(|&register| self.pipe.forms.head(register).range().is_finite()) {
                None => self.rows.lower(place, ball.lower()),
                // A lag follows the backup as far as its clamp and no further, which a row cannot tell.
                Some(register)
                    if self.phase == Phase::Backup && ball.lower() >= 0.0 && self.reads_only_lags(register) =>
                {
                    self.rows.lower(place, ball.lower());
                }
                Some(register) => self.rows_of_form(place, register, T::ZERO, &mut |rows, row, floor| {
                    // A wide form can be worse than the screen.
                    match ball.lower() >= 0.0 && floor < ball.lower() {
                        true => rows.lower(place, ball.lower()),
                        false => rows.add(row, floor),
                    }
                }),
            }
        });
        danger
    }
}
