//! From one validated step to the next, with the states' correlation kept.
//!
//! On a validated flowpipe, let z be each state's distance from the line through the middle of its form, over the radius of that
//! form, so that |z| ≤ 1. Let s be the share of the step that has passed. The forms of the rates then say that
//!
//! ```text
//! dz/ds = A·z + b + g·(2s − 1) + Σ Bₖ·wₖ(s) + r(s),     |wₖ| ≤ 1,  |r| ≤ R,
//! ```
//!
//! with a wₖ for each input, disturbance and parameter. So at the end of the step
//!
//! ```text
//! z = Σ Aⁱ·(z₀/i! + b/(i + 1)! − g·i/(i + 2)! + Σ Bₖ·w̄ₖ/(i + 1)!)  ±  Σ |A|ⁱ·(R/(i + 1)! + 0.26·Σ|Bₖ|/i!),
//! ```
//!
//! where w̄ₖ is the mean of wₖ, and the last term is left out for i = 0. It holds because ∫|sⁱ − 1/(i + 1)|ds < 0.26.
//! Validation leaves each row of |A| with a sum below 1, so all numbers are small and a few terms suffice.

use core::array::from_fn;

use super::flowpipe::{Acting, Flowpipe, with_flowpipe};
use super::form::{CHUNK, Chunk, LEAST};
use super::listing::NOWHERE;
use super::zonotope::Zonotope;
use crate::Real;
use crate::arguments::Arguments;
use crate::kernels::Kernels;
use crate::number::ball::Ball;
use crate::number::real::Float;
use crate::size::Size;

/// The terms of each series. With |A| ≤ 1 all later ones add up to less than a unit of `f32`'s roundoff.
const TERMS: usize = 11;
/// With more states the rounding would no longer be small.
const MOST_STATES: usize = 1000;

/// One state's row of the equation above. It is all zero if the state's rate is not known.
#[derive(Clone, Copy, Default)]
struct Row {
    /// The radius of its form, and the duration over that.
    radius: f32,
    scale: f32,
    /// b, g, R and Σ|Bₖ|.
    constant: f32,
    trend: f32,
    remainder: f32,
    signals: f32,
    /// z₀ on the box around the zonotope's centre.
    start: f32,
    start_radius: f32,
}

/// Moves `set` on by exactly `duration`, while any input acts that is within `reach` and the input error of `input`.
/// A state that no barrier feels becomes unknown. So does every state if the step cannot be validated, or if a parameter moves.
pub fn advance<K: Kernels>(
    kernels: &K,
    arguments: &Arguments<'_, K::Scalar>,
    set: &mut Zonotope<'_, K::Scalar>,
    [input, reach]: [&[K::Scalar]; 2],
    duration: K::Scalar,
) {
    let states = kernels.sizes().states;
    let (mut rows, mut chunks) = (states.filled(Row::default()), [(); 2].map(|()| states.filled([0.0; CHUNK])));
    // The transition matrix, by columns.
    let mut transition = states.filled(states.filled(0.0));
    let is_known = kernels.listing().is_some_and(|listing| {
        with_flowpipe(kernels, &listing, arguments, |pipe| {
            set.unbox();
            pipe.start_from(|state, _| set.side(state));
            let (rows, [first, second]) = (rows.as_mut(), &mut chunks);
            set.centre.len() == rows.len()
                && pipe.is_still()
                && pipe.sweep(Acting::Near(input, reach), duration)
                && pipe.linearise(set, rows, duration).is_some()
                && pipe.transport(set, rows, transition.as_mut(), [first.as_mut(), second.as_mut()]).is_some()
        })
    });
    if !is_known {
        set.centre.fill(Ball::UNKNOWN);
    }
}

fn magnitude(numbers: &[f32]) -> f32 {
    numbers.iter().map(|number| number.abs()).sum()
}

impl<T: Real> Flowpipe<'_, T> {
    /// The coefficients of a state's rate: that of the time, those of the states, and all the others.
    fn slopes(&self, state: usize) -> Option<(f32, &[f32], &[f32])> {
        let register =
            *self.listing.results(&self.listing.contents.rates).get(state).filter(|&&register| register != NOWHERE)?;
        let (&time, others) = self.forms.coefficients(register.into()).split_first()?;
        others.split_at_checked(self.first_input()).map(|(states, signals)| (time, states, signals))
    }

    /// The middle of a state's form at the start of the step, and how far that moves in half of it.
    fn middle(&self, state: usize) -> [Ball<T>; 2] {
        let drift = Ball::exact(T::of(self.forms.coefficients(state).first().copied().unwrap_or(f32::NAN)));
        [Ball::exact(self.forms.head(state as u16).centre).rounded_sum(drift.negated()), drift]
    }

    /// Fills `rows`. There is nothing unless every row of |A| has a sum of at most 1.
    fn linearise(&self, set: &Zonotope<'_, T>, rows: &mut [Row], duration: T) -> Option<()> {
        let registers = self.listing.results(&self.listing.contents.rates);
        // The symbol of a state is off its z by this much, which is the rounding in its form.
        let mut slip = 0.0_f32;
        for (state, (row, &register)) in rows.iter_mut().zip(registers).enumerate() {
            let Some((time, states, signals)) = self.slopes(state) else { continue };
            let (radius, rate) = (*self.forms.coefficients(state).get(1 + state)?, self.forms.head(register));
            let ([first, drift], inverse) = (self.middle(state), Ball::exact(T::of(radius)).recip());
            let scale = Ball::exact(duration).rounded_product(inverse);
            let moved = Ball::new(rate.centre, rate.rest).rounded_product(Ball::exact(duration));
            let constant = moved.rounded_sum(drift.negated()).rounded_sum(drift.negated()).rounded_product(inverse);
            let start = set.centre.get(state)?.rounded_sum(first.negated()).rounded_product(inverse);
            let [scale, remainder, constant, start_radius, start] =
                [scale.mid, constant.rad, constant.mid, start.rad, start.mid].map(T::to_f32);
            let (trend, signals) = (scale * time, scale * magnitude(signals));
            *row = Row { radius, scale, constant, trend, remainder, signals, start, start_radius };
            slip = slip.at_least((T::of(2.0) * self.forms.head(state as u16).rest).to_f32() / radius);
            (scale * magnitude(states) <= 1.0 && scale > LEAST).then_some(())?;
        }
        // In any one sum of a series, no number is rounded more often than this. The sums are at most e times their columns.
        let units = (3 * (TERMS + 1) * (rows.len() + 8)) as f32;
        let size = |row: &Row| {
            magnitude(&[2.0, row.start, row.start_radius, row.constant, row.trend, row.remainder, row.signals])
        };
        let largest = rows.iter().map(size).fold(0.0, f32::at_least);
        rows.iter_mut().for_each(|row| row.remainder += slip + f32::units(units) * largest);
        (rows.len() <= MOST_STATES && magnitude(&[slip, largest]) < 1e6).then_some(())
    }

    /// Writes Σ Aⁱ·`column`(i) to `sum`, for 16 columns at once. It takes `entry` of each entry of A.
    fn series(
        &self,
        rows: &[Row],
        [sum, spare]: [&mut [Chunk]; 2],
        entry: fn(f32) -> f32,
        column: impl Fn(usize, usize) -> Chunk,
    ) {
        sum.fill([0.0; CHUNK]);
        for order in (0..TERMS).rev() {
            spare.iter_mut().zip(sum.iter()).for_each(|(spare, sum)| *spare = *sum);
            for (state, (sum, row)) in sum.iter_mut().zip(rows).enumerate() {
                *sum = column(order, state);
                let slopes = self.slopes(state).map_or(&[][..], |(_, states, _)| states);
                for (&slope, earlier) in slopes.iter().zip(spare.iter()).filter(|(slope, _)| **slope != 0.0) {
                    let factor = entry(row.scale * slope);
                    *sum = from_fn(|lane| sum[lane] + factor * earlier[lane]);
                }
            }
        }
    }

    /// Applies the solution above to `set`.
    fn transport<C: AsRef<[f32]> + AsMut<[f32]>>(
        &self,
        set: &mut Zonotope<'_, T>,
        rows: &[Row],
        transition: &mut [C],
        [sum, spare]: [&mut [Chunk]; 2],
    ) -> Option<()> {
        let over_factorial = |order: usize| 1.0 / (1..=order).map(|factor| factor as f32).product::<f32>();
        let row = |state: usize| rows.get(state).copied().unwrap_or_default();
        for (first, columns) in (0..).step_by(CHUNK).zip(transition.chunks_mut(CHUNK)) {
            let unit = |order, state| from_fn(|lane| if first + lane == state { over_factorial(order) } else { 0.0 });
            self.series(rows, [sum, spare], |entry| entry, unit);
            for (column, lane) in columns.iter_mut().zip(0..CHUNK) {
                column.as_mut().iter_mut().zip(sum.iter()).for_each(|(entry, sum)| *entry = sum[lane]);
            }
        }
        for block in set.blocks_mut() {
            sum.fill([0.0; CHUNK]);
            for ((chunk, column), row) in block.iter().zip(&*transition).zip(rows).filter(|(_, row)| row.radius > 0.0) {
                let start: Chunk = chunk.map(|entry| entry / row.radius);
                for (sum, &entry) in sum.iter_mut().zip(column.as_ref()) {
                    *sum = from_fn(|lane| sum[lane] + entry * start[lane]);
                }
            }
            for ((chunk, sum), row) in block.iter_mut().zip(sum.iter()).zip(rows) {
                *chunk = sum.map(|entry| entry * row.radius);
            }
        }

        self.series(
            rows,
            [sum, spare],
            |entry| entry,
            |order, state| {
                let Row { start, constant, trend, .. } = row(state);
                let bent = order as f32 * trend * over_factorial(order + 2);
                [start * over_factorial(order) + constant * over_factorial(order + 1) - bent; CHUNK]
            },
        );
        for (state, (centre, sum)) in set.centre.iter_mut().zip(sum.iter()).enumerate() {
            let [first, drift] = self.middle(state);
            let distance = Ball::exact(T::of(sum[0])).rounded_product(Ball::exact(T::of(row(state).radius)));
            let end = first.rounded_sum(drift).rounded_sum(drift).rounded_sum(distance);
            *centre = if self.slopes(state).is_some() { end } else { Ball::UNKNOWN };
        }
        self.series(rows, [sum, spare], f32::abs, |order, state| {
            let Row { remainder, signals, start_radius, .. } = row(state);
            let varying = if order > 0 { 0.26 * signals } else { 0.0 };
            [remainder * over_factorial(order + 1) + (start_radius + varying) * over_factorial(order); CHUNK]
        });
        for ((centre, sum), row) in set.centre.iter_mut().zip(sum.iter()).zip(rows) {
            *centre = centre.spread(Ball::exact(T::of(sum[0] * row.radius + LEAST)));
        }

        let signals = |state: usize| self.slopes(state).map_or(&[][..], |(_, _, signals)| signals);
        for first in (0..(0..rows.len()).map(|state| signals(state).len()).max()?).step_by(CHUNK) {
            let slope = |state: usize, lane: usize| signals(state).get(first + lane).copied().unwrap_or(0.0);
            self.series(
                rows,
                [sum, spare],
                |entry| entry,
                |order, state| from_fn(|lane| row(state).scale * slope(state, lane) * over_factorial(order + 1)),
            );
            for lane in (0..CHUNK).filter(|&lane| sum.iter().any(|sum| sum[lane] != 0.0)) {
                set.add(|state| sum.get(state).map_or(f32::NAN, |sum| sum[lane]) * row(state).radius);
            }
        }
        Some(())
    }
}
