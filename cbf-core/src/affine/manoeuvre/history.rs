//! The latest steps of a tube. The input that acts now was worked out from a sample in one of those, or in this one.

use crate::affine::matrix::{Matrix, at, dot, larger, smaller, weighted};
use crate::number::real::Float;

/// What is kept of one step.
pub(super) struct Entry<'a> {
    /// The time since it ended.
    age: &'a mut f32,
    /// The ends of each state, from the present centre, and then of each watched value.
    pub(super) ranges: &'a mut [[f32; 2]],
    /// ẋ is within `spreads` of `rates` plus some multiple, from −1 to 1, of each row of `gains`.
    /// That has a row for each input and then each state, so that what they add to several rates can cancel.
    pub(super) rates: &'a mut [f32],
    pub(super) spreads: &'a mut [f32],
    pub(super) gains: Matrix<'a>,
    /// The middle and the radius of each input, which that multiple is of.
    pub(super) inputs: &'a mut [[f32; 2]],
}

pub(super) struct History<'a> {
    entries: Matrix<'a>,
    count: usize,
    /// The entry of the step in hand.
    present: usize,
    /// How many states, inputs and watched values there are.
    sizes: [usize; 3],
    /// The longest time from a sample until its input gives way.
    pub(super) lag: f32,
}

impl<'a> History<'a> {
    pub(super) fn entry_length([states, inputs, watched]: [usize; 3]) -> usize {
        1 + 2 * (states + watched) + states * (2 + inputs + states) + 2 * inputs
    }

    pub(super) fn new(storage: &'a mut [f32], count: usize, sizes: [usize; 3], lag: f32) -> Self {
        Self { entries: Matrix::new(storage, Self::entry_length(sizes)), count, present: 0, sizes, lag }
    }

    pub(super) fn clear(&mut self) {
        (0..self.count).for_each(|index| *self.entry(index).age = f32::INFINITY);
    }

    #[inline(always)]
    fn entry(&mut self, index: usize) -> Entry<'_> {
        let ([states, inputs, watched], mut rest) = (self.sizes, self.entries.row_mut(index));
        let mut take = |length: usize| rest.split_off_mut(..length).unwrap_or_default();
        let (age, ranges) = (take(1), take(2 * (states + watched)).as_chunks_mut().0);
        let (rates, spreads, inputs) = (take(states), take(states), take(2 * inputs).as_chunks_mut().0);
        Entry {
            age: age.first_mut().unwrap_or(&mut self.lag),
            ranges,
            rates,
            spreads,
            gains: Matrix::new(rest, states),
            inputs,
        }
    }

    pub(super) fn present(&mut self) -> Entry<'_> {
        self.entry(self.present)
    }

    #[inline(always)]
    fn is_recent(&self, index: usize) -> bool {
        index != self.present && self.entries.at(index, 0) < self.lag
    }

    /// `range`, with all that a state or a watched value has been lately.
    #[inline]
    pub(super) fn widened(&self, index: usize, range: [f32; 2]) -> [f32; 2] {
        (0..self.count).filter(|&entry| self.is_recent(entry)).fold(range, |[lo, hi], entry| {
            [smaller(lo, self.entries.at(entry, 1 + 2 * index)), larger(hi, self.entries.at(entry, 2 + 2 * index))]
        })
    }

    /// Around 0 and all that `direction`·ẋ is lately or now.
    pub(super) fn speeds(&mut self, direction: &[f32]) -> [f32; 2] {
        let ([states, inputs, _], mut range) = (self.sizes, [0.0; 2]);
        for index in 0..self.count {
            if index == self.present || self.is_recent(index) {
                let Entry { rates, spreads, gains, .. } = self.entry(index);
                let (centre, mut radius) = (dot(direction, rates), weighted(direction, spreads));
                (0..inputs + states).for_each(|row| radius += dot(direction, gains.row(row)).abs());
                // The spreads hold the rounding of the terms, and this is for that of their sum.
                let radius = radius * (1.0 + f32::units(4.0 * (states + inputs) as f32));
                range = [smaller(range[0], centre - radius), larger(range[1], centre + radius)];
            }
        }
        range
    }

    /// A state's rate in this step: its middle, how far all but the state itself can move it, and the state's own coefficient.
    pub(super) fn own_rate(&mut self, state: usize) -> [f32; 3] {
        let ([states, inputs, _], Entry { rates, spreads, gains, .. }) = (self.sizes, self.present());
        let others = (0..inputs + states).filter(|&row| row != inputs + state);
        let spread = others.fold(at(spreads, state), |sum, row| sum + gains.at(row, state).abs());
        [at(rates, state), spread * (1.0 + f32::units(2.0 * (states + inputs) as f32)), gains.at(inputs + state, state)]
    }

    /// Whether a state damps itself in this step, and no other state moves it.
    pub(super) fn is_lag(&mut self, state: usize) -> bool {
        let ([states, inputs, _], Entry { gains, .. }) = (self.sizes, self.present());
        (0..states).all(|other| {
            if other == state { gains.at(inputs + other, state) < 0.0 } else { gains.at(inputs + other, state) == 0.0 }
        })
    }

    /// Upper bounds of `sign` times a state's rate. The first two are lines in the command of one input, which is within `clamp`
    /// and acts within `error`: for this step, and for the latest too. The last is for every input that has acted in those.
    pub(super) fn drives(
        &mut self,
        [state, input]: [usize; 2],
        sign: f32,
        (clamp, error): ([f32; 2], f32),
    ) -> ([f32; 2], [f32; 2], f32) {
        let (count, size) = (self.sizes[0] + self.sizes[1], larger(clamp[0].abs(), clamp[1].abs()));
        let line = |Entry { rates, spreads, gains, inputs, .. }: Entry<'_>| {
            let ([mid, radius], own) = (inputs.get(input).copied().unwrap_or([f32::NAN; 2]), gains.at(input, state));
            let others = (0..count)
                .filter(|&other| other != input)
                .fold(at(spreads, state), |sum, other| sum + gains.at(other, state).abs());
            let (middle, gain) = (sign * at(rates, state), sign * own / radius);
            let slip = f32::units((16 + 2 * count) as f32)
                * (others + gain.abs() * (size + mid.abs() + error) + middle.abs() + own.abs());
            ([middle + others + gain.abs() * error - gain * mid + slip, gain], middle + others + own.abs() + slip)
        };
        let (now, mut fastest) = line(self.present());
        let mut lately = now;
        for index in 0..self.count {
            if !self.is_recent(index) {
                continue;
            }
            let ([free, gain], most) = line(self.entry(index));
            (lately[0], fastest) =
                (larger(lately[0], free + 1.0001 * (gain - now[1]).abs() * size), larger(fastest, most));
        }
        (now, lately, fastest)
    }

    /// Ends the step in hand, in which the centre moved by `shift` give or take `slip`. It tells whether there is room for the next.
    pub(super) fn commit(&mut self, duration: f32, shift: &[f32], slip: impl Fn(usize) -> f32) -> bool {
        let (present, mut free) = (self.present, None);
        for index in 0..self.count {
            let (lag, Entry { age, ranges, .. }) = (self.lag, self.entry(index));
            *age = if index == present { 0.0 } else { (*age + duration) * (1.0 - f32::units(2.0)) };
            if *age >= lag {
                free = Some(index);
                continue;
            }
            for (state, [lo, hi]) in ranges.iter_mut().enumerate().take(shift.len()) {
                let shift = at(shift, state);
                let slip = slip(state) + f32::units(4.0) * (lo.abs() + hi.abs() + shift.abs());
                (*lo, *hi) = (*lo - shift - slip, *hi - shift + slip);
            }
        }
        free.map(|free| self.present = free).is_some()
    }
}
