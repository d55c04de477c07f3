//! From one validated step to the next, with the states' correlation kept.
//!
//! Let y be the state's distance from the zonotope's centre, and s the share of the step that has passed. Within a guessed box,
//!
//! ```text
//! dy/ds = M·y + b + Σ Nₖ·wₖ(s),
//! ```
//!
//! with a noise wₖ for each state and each signal. Let Pᵢ = Mⁱ/i!, Φ = ΣPᵢ, and Q = Σ(i/2)·Pᵢ from i = 2 on. Then
//!
//! ```text
//! e^(Mσ) = (1 − σ)·I + σ·Φ + (σ² − σ)·Q + R(σ),     |R| ≤ Σ cᵢ·|Pᵢ| from i = 3 on,
//! ```
//!
//! where cᵢ bounds |σⁱ − σ − (σ² − σ)·i/2|. So the step ends in
//!
//! ```text
//! Φ·y₀ + Σ Pᵢ·b/(i + 1) + Σ (Φ·Nₖ·w′ₖ + Nₖ·w″ₖ)/2  ±  (Q·Nₖ/6 + |R·Nₖ|)·max|wₖ|,
//! ```
//!
//! where w′ and w″ are the means of w with the weights 2(1 − s) and 2s. On the way, the state is within a *bulge* of the segment
//! from y₀ to some point of that set. docs/manoeuvre-proof.md derives it.

use core::array::from_fn;

use super::form::LEAST;
use super::matrix::{Matrix, at, cut, dot, larger, magnitudes, smaller, total, weighted, whole_quads};
use super::zonotope::{Layout, Zonotope};
use crate::number::real::Float;
use crate::size::{copy, put};

/// The series ends once all its later terms add up to this share of the guessed box. It fails after so many.
const TAIL: f32 = 3e-4;
pub(super) const MOST_TERMS: usize = 20;
/// No less than ∫(σ − σ²)dσ.
const SIXTH: f32 = 0.1667;
const LARGE_NORM: f32 = 4.0;
/// A bulge of less than this share of the set is not worth a closer look.
const SMALL_BULGE: f32 = 0.05;

/// How far apart blocks of this age should lie, but for a factor. Quick modes have died out in the old ones.
fn spacing(age: f32) -> f32 {
    (age + 2.0).rough_root()
}

/// Bounds on a noise: on its two weighted means, on its size at any instant, and on how far its integral from the start
/// can pass s times the first.
pub(super) type Noise = [f32; 3];

/// The equation above.
pub(super) struct Inclusion<'a> {
    pub(super) matrix: Matrix<'a>,
    pub(super) offset: &'a mut [f32],
    /// A column for each signal. That of a state is a unit vector.
    pub(super) gains: Matrix<'a>,
    /// That of each state, and then of each signal.
    pub(super) noises: &'a mut [Noise],
    /// The radii of the box in which it holds. No y is further than twice that.
    pub(super) radii: &'a mut [f32],
}

/// The set at the start of a step, and what the step makes of it.
pub(super) struct Chain<'a> {
    pub(super) layout: Layout,
    pub(super) inclusion: Inclusion<'a>,
    pub(super) start: Zonotope<'a>,
    pub(super) end: Zonotope<'a>,
    /// From the centre of `start` to that of `end`.
    pub(super) shift: &'a mut [f32],
    pub(super) bulge: &'a mut [f32],
    /// For each state, a range that is known by other means: at the start, and at the end. Each face moves steadily between them.
    /// Between two steps, the second is how far they moved.
    pub(super) faces: &'a mut [[[f32; 2]; 2]],
    /// Each generator's part of the latest support.
    pub(super) parts: &'a mut [f32],
    /// Φ·[I N] and Q·[I N], and two terms of the series for [I N b].
    transition: Matrix<'a>,
    bend: Matrix<'a>,
    /// The part of the bulge that has no direction.
    residue: &'a mut [f32],
    terms: [Matrix<'a>; 2],
    /// What a term's columns are multiplied by: the states' sizes, and the noises'. Two more rows are room to work in.
    weights: Matrix<'a>,
    metric: &'a mut [f32],
    column: &'a mut [f32],
    /// The blocks from the oldest to the newest, each with the step at which it was filled.
    births: &'a mut [[f32; 2]],
    steps: usize,
    /// The block that this step fills, between the two that take its generators if it has any.
    turnover: [usize; 3],
}

const fn term_width(layout: &Layout) -> usize {
    whole_quads(layout.states + layout.signals + 1)
}

fn lengths(layout: &Layout) -> [usize; 24] {
    let Layout { states: n, signals, blocks, .. } = *layout;
    let (set, width) = (n * layout.width(), term_width(layout));
    let term = n * width;
    #[rustfmt::skip]
    return [
        set, set, term, term, term, term, 4 * width, layout.width(), n * n, n * signals, 3 * (n + signals), 2 * blocks, 4 * n,
        n, n, n, n, n, n, n, n, n, n, n,
    ];
}

impl<'a> Chain<'a> {
    /// How much storage it takes.
    pub(super) fn length(layout: &Layout) -> usize {
        lengths(layout).iter().sum()
    }

    pub(super) fn new(layout: Layout, storage: &mut &'a mut [f32]) -> Option<Self> {
        #[rustfmt::skip]
        let [
            first, second, transition, bend, term, next_term, weights, parts, matrix, gains, noises, births, faces,
            first_padding, first_radii, second_padding, second_radii, offset, radii, shift, bulge, residue, metric, column,
        ] = cut(storage, lengths(&layout))?;
        let zonotope = |entries, padding, radii| Zonotope {
            generators: Matrix::new(entries, layout.width()),
            used: 0,
            padding,
            radii,
        };
        let wide = |entries| Matrix::new(entries, term_width(&layout));
        let (matrix, gains) = (Matrix::new(matrix, layout.states), Matrix::new(gains, layout.signals));
        (layout.blocks >= 3).then(|| Self {
            layout,
            inclusion: Inclusion { matrix, offset, gains, noises: noises.as_chunks_mut().0, radii },
            start: zonotope(first, first_padding, first_radii),
            end: zonotope(second, second_padding, second_radii),
            shift,
            bulge,
            faces: faces.as_chunks_mut().0.as_chunks_mut().0,
            parts,
            transition: wide(transition),
            bend: wide(bend),
            residue,
            terms: [wide(term), wide(next_term)],
            weights: wide(weights),
            metric,
            column,
            births: births.as_chunks_mut().0,
            steps: 0,
            turnover: [0; 3],
        })
    }

    /// Starts from the box `start.padding`, plus the columns of `generators`, which has a row for each state or none.
    pub(super) fn restart(&mut self, generators: &[f32]) {
        let (layout, start) = (self.layout, &mut self.start);
        start.generators.clear();
        self.steps = usize::from(!generators.is_empty());
        (start.used, self.turnover) = (layout.start(self.steps), [self.steps; 3]);
        for (state, row) in generators.chunks(layout.states.max(1)).enumerate() {
            start
                .generators
                .row_mut(state)
                .iter_mut()
                .skip(layout.start(0))
                .zip(row)
                .for_each(|(to, from)| *to = *from);
        }
        self.births.fill([0.0; 2]);
        self.column.fill(0.0);
        start.measure(&layout, self.column);
        self.faces.iter_mut().zip(start.radii.iter()).for_each(|(faces, &radius)| faces[0] = [-radius, radius]);
    }

    /// Sums the series into `transition`, `bend`, `shift`, `residue` and the box of `end`.
    fn sum_series(&mut self) -> Option<()> {
        let Self { inclusion: Inclusion { matrix, offset, gains, noises, radii }, terms: [term, next], .. } = self;
        let (states, last) = (self.layout.states, self.layout.states + self.layout.signals);
        self.weights.clear();
        copy(self.weights.row_mut(0), self.start.radii);
        self.weights.row_mut(1).iter_mut().zip(noises.iter()).for_each(|(weight, noise)| *weight = noise[1]);
        self.bend.clear();
        term.clear();
        for (state, (&offset, &radius)) in offset.iter().zip(radii.iter()).enumerate() {
            let (row, gains) = (term.row_mut(state), gains.row(state));
            put(row, state, 1.0);
            copy(row.get_mut(states..last)?, gains);
            put(row, last, offset);
            copy(self.transition.row_mut(state), row);
            let driven = offset.abs() + weighted(row, self.weights.row(1));
            put(self.column, state, larger(radius, at(self.start.radii, state)) + driven);
        }
        // Sizes are measured by these scales. Any will do that hold the first term, and good ones make the norm of M small.
        let (scales, mut norm) = (&mut *self.column, f32::NAN);
        for round in 0..=states {
            norm = (0..states)
                .fold(0.0, |norm, state| larger(norm, weighted(matrix.row(state), scales) / at(scales, state)));
            if norm < LARGE_NORM || round == states {
                break;
            }
            for state in 0..states {
                put(scales, state, larger(at(scales, state), weighted(matrix.row(state), scales) / (0.5 * LARGE_NORM)));
            }
        }
        copy(self.shift, offset);
        self.end.padding.fill(0.0);
        self.residue.fill(0.0);

        // The computed Pᵢ is within i·(n + 2) roundings of |M|ⁱ/i!, which is at most `power` in that norm.
        let (mut power, mut roundings) = (1.0, 2.0);
        for order in 1..=MOST_TERMS {
            let (index, share, mut largest) = (order as f32, 1.0 / order as f32, 0.0);
            // That is cᵢ, and the most that s − sⁱ⁺¹ can be.
            let left = [0.0, 0.0, 0.0, 0.049, 0.14].get(order).map_or(0.125 * index, |&own| own);
            let sag = [0.0, 0.25, 0.39, 0.48].get(order).map_or(1.0, |&own| own);
            let (inverse, half) = (1.0 / (index + 1.0), if order > 1 { 0.5 * index } else { 0.0 });
            let (sizes, noises) = (self.weights.row(0).as_chunks::<4>().0, self.weights.row(1).as_chunks::<4>().0);
            for (state, ((shift, residue), padding)) in
                self.shift.iter_mut().zip(self.residue.iter_mut()).zip(self.end.padding.iter_mut()).enumerate()
            {
                let row = next.row_mut(state);
                term.combine(matrix.row(state), row.as_chunks_mut().0);
                let (mut moved, mut noise) = ([0.0; 4], [0.0; 4]);
                let sums = self
                    .transition
                    .row_mut(state)
                    .as_chunks_mut::<4>()
                    .0
                    .iter_mut()
                    .zip(self.bend.row_mut(state).as_chunks_mut::<4>().0);
                for (((sum, bend), quad), (sizes, noises)) in
                    sums.zip(row.as_chunks_mut::<4>().0).zip(sizes.iter().zip(noises))
                {
                    *quad = from_fn(|lane| quad[lane] * share);
                    *sum = from_fn(|lane| sum[lane] + quad[lane]);
                    *bend = from_fn(|lane| bend[lane] + half * quad[lane]);
                    moved = from_fn(|lane| moved[lane] + quad[lane].abs() * sizes[lane]);
                    noise = from_fn(|lane| noise[lane] + quad[lane].abs() * noises[lane]);
                }
                let (moved, noise, driven) = (total(moved), total(noise), at(row, last));
                *shift += driven * inverse;
                *padding += left * noise;
                *residue += left * (moved + noise) + sag * inverse * driven.abs();
                largest = larger(largest, (moved + noise + driven.abs()) / at(scales, state));
            }
            core::mem::swap(term, next);
            power *= norm / index;
            roundings += (index + 2.0) * (2.0 + 0.25 * index) * power;
            // Each later term is at most this share of the one before.
            let ratio = norm * inverse;
            if largest == 0.0 || (ratio < 0.75 && largest * ratio < TAIL * (1.0 - ratio)) {
                let tail = if largest == 0.0 { 0.0 } else { largest * ratio / (1.0 - ratio) };
                let slip = 2.0 * tail + f32::units((2 * last + MOST_TERMS + 16) as f32) * roundings;
                for ((padding, residue), scale) in
                    self.end.padding.iter_mut().zip(self.residue.iter_mut()).zip(scales.iter())
                {
                    (*padding, *residue) = (*padding + slip * scale, *residue + slip * scale);
                }
                return slip.is_finite().then_some(());
            }
        }
        None
    }

    /// What the noises add to the bulge in one direction, given that times [I N], Φ·[I N] and Q·[I N].
    #[inline(always)]
    fn bulge_of_noise(noises: &[Noise], first: impl Fn(usize) -> f32, last: &[f32], bend: &[f32]) -> f32 {
        noises.iter().zip(last.iter().zip(bend)).enumerate().fold(
            0.0,
            |sum, (column, (&[_, most, excess], (last, bend)))| {
                let first = first(column);
                sum + most * (0.25 * (last - first).abs() + SIXTH * bend.abs()) + 0.5 * excess * (last + first).abs()
            },
        )
    }

    /// Works out `end`, `shift` and `bulge`. Call [`Self::measure`] once any steering has been added.
    pub(super) fn advance(&mut self) -> Option<()> {
        self.sum_series()?;
        let Self { layout, inclusion: Inclusion { gains, noises, radii, .. }, start, end, transition, bend, .. } = self;
        let (states, [_, block, _]) = (layout.states, self.turnover);
        for (state, (metric, (own, guessed))) in
            self.metric.iter_mut().zip(start.radii.iter().zip(radii.iter())).enumerate()
        {
            *metric = 1.0 / (own + 0.01 * guessed);
            let moved = end.generators.row_mut(state).as_chunks_mut().0.get_mut(..start.used / 4)?;
            start.generators.combine(transition.row(state).get(..states)?, moved);
        }
        end.used = start.used.max(layout.start(block + 1));
        if end.used == start.used {
            end.merge(layout, self.turnover, self.metric);
        }
        // The first half of this step's noise joins the second half of the last one's, which has the same direction.
        for state in 0..states {
            let (row, transition) = (end.generators.row_mut(state), transition.row(state));
            let (head, lanes) = row.get_mut(..layout.start(block + 1))?.split_at_mut_checked(layout.start(block))?;
            let (axes, others) = lanes.split_at_mut_checked(states)?;
            for ((lane, &entry), (padding, noise)) in
                axes.iter_mut().zip(transition).zip(start.padding.iter().zip(noises.iter()))
            {
                *lane = entry * (padding + 0.5 * noise[0]);
            }
            others.fill(0.0);
            let (moved, bent) = others.split_at_mut_checked(layout.signals)?;
            let (bend, gains) = (bend.row(state), gains.row(state));
            let signals = head
                .iter_mut()
                .skip(layout.steering)
                .zip(moved.iter_mut().zip(bent))
                .zip(gains.iter().zip(bend.iter().skip(states)));
            for (((fresh, (moved, bent)), (gain, bend)), noise) in signals.zip(noises.iter().skip(states)) {
                (*moved, *bent) = (core::mem::replace(fresh, 0.5 * gain * noise[0]), SIXTH * bend * noise[1]);
            }
            *end.padding.get_mut(state)? +=
                0.5 * noises.get(state)?[0] + SIXTH * weighted(bend.get(..states)?, self.weights.row(1));
            let first = |column: usize| {
                column.checked_sub(states).map_or(f32::from(column == state), |signal| at(gains, signal))
            };
            let bulge = 0.25 * weighted(bend, start.radii) + Self::bulge_of_noise(noises, first, transition, bend);
            put(self.bulge, state, bulge + at(self.residue, state));
        }
        for (lane, noise) in noises.iter().enumerate().skip(states) {
            for (state, entry) in self.column.iter_mut().enumerate() {
                *entry = 0.5 * transition.at(state, lane) * noise[0];
            }
            end.absorb(layout.start(block) + lane, self.column, self.metric);
        }
        Some(())
    }

    /// Adds the two generators of a noise that moves the states by `gain`, in these steering columns.
    /// The inclusion must count it in the size of its noises, but not in their means.
    pub(super) fn steer(&mut self, columns: [usize; 2], gain: impl Fn(usize) -> f32) {
        self.column.iter_mut().enumerate().for_each(|(state, entry)| *entry = 0.5 * gain(state));
        for (state, &entry) in self.column.iter().enumerate() {
            let row = self.end.generators.row_mut(state);
            put(row, columns[0], dot(self.transition.row(state), self.column));
            put(row, columns[1], entry);
        }
    }

    pub(super) fn measure(&mut self) {
        self.end.measure(&self.layout, self.inclusion.radii);
    }

    /// The least and the most of one y through the step.
    #[inline]
    pub(super) fn side(&self, state: usize) -> [f32; 2] {
        let [start, end, shift, bulge] =
            [&*self.start.radii, self.end.radii, self.shift, self.bulge].map(|own| at(own, state));
        let [lo, hi] = self.swept([start, end], shift, bulge + f32::units(8.0) * shift.abs());
        let [first, last] = self.faces.get(state).copied().unwrap_or([[f32::NAN; 2]; 2]);
        [larger(lo, smaller(first[0], last[0])), smaller(hi, larger(first[1], last[1]))]
    }

    /// The same of `direction`·y.
    pub(super) fn extent(&mut self, direction: &[f32]) -> [f32; 2] {
        let mut read = direction.iter().enumerate().filter(|(_, slope)| **slope != 0.0);
        if let (Some((state, &slope)), None) = (read.next(), read.next()) {
            let [lo, hi] = self.side(state).map(|end| slope * end);
            let slip = f32::units(4.0) * (lo.abs() + hi.abs()) + LEAST;
            return [smaller(lo, hi) - slip, larger(lo, hi) + slip];
        }
        let reaches = [
            self.start.support(&self.layout, direction, self.parts),
            self.end.support(&self.layout, direction, self.parts),
        ];
        let (states, whole) = (self.layout.states, weighted(direction, self.bulge));
        let slip =
            self.layout.rounding() * (magnitudes(direction, self.shift) + whole + weighted(direction, self.end.radii));
        if whole < SMALL_BULGE * reaches[1] {
            return self.swept(reaches, dot(direction, self.shift), whole + slip);
        }
        // Under strong feedback the bulge lies nearly in a line, which a box around it would miss.
        let (last, rest) = self.weights.rows_from(2).split_at_mut_checked(term_width(&self.layout)).unwrap_or_default();
        let (bend, _) = rest.split_at_mut_checked(last.len()).unwrap_or_default();
        self.transition.combine(direction, last.as_chunks_mut().0);
        self.bend.combine(direction, bend.as_chunks_mut().0);
        let gains = &self.inclusion.gains;
        let first = |column: usize| match column.checked_sub(states) {
            None => at(direction, column),
            Some(signal) => direction.iter().enumerate().map(|(state, slope)| slope * gains.at(state, signal)).sum(),
        };
        let bent = self.start.support(&self.layout, bend.get(..states).unwrap_or(&[f32::NAN]), self.parts);
        let bulge = 0.25 * bent
            + Self::bulge_of_noise(self.inclusion.noises, first, last, bend)
            + weighted(direction, self.residue);
        self.swept(reaches, dot(direction, self.shift), smaller(bulge, whole) + slip)
    }

    #[inline(always)]
    fn swept(&self, [start, end]: [f32; 2], shift: f32, bulge: f32) -> [f32; 2] {
        let bulge = bulge + self.layout.rounding() * (start + end + bulge);
        [smaller(-start, shift - end) - bulge, larger(start, shift + end) + bulge]
    }

    /// Narrows each state of `end` that `blends` towards its faces. A state is in both ranges, so it is in any blend of them.
    /// The faces know nothing of the steering, so they count only as far as they gain more than that tells.
    pub(super) fn intersect(&mut self, blends: impl Fn(usize) -> bool) {
        for (state, [_, [lo, hi]]) in self.faces.iter_mut().enumerate() {
            let (shift, radius, row) =
                (at(self.shift, state), at(self.end.radii, state), self.end.generators.row_mut(state));
            let slip = f32::units(16.0) * (shift.abs() + radius);
            [*lo, *hi] = [larger(*lo, shift - radius - slip), smaller(*hi, shift + radius + slip)];
            let (half, steering) =
                (0.5 * (*hi - *lo), row.iter().take(self.layout.steering).map(|own| own.abs()).sum::<f32>());
            let share = ((radius - half) / (steering + 0.01 * radius) - 0.5).min(1.0);
            if share > 0.0 && half >= 0.0 && blends(state) {
                row.iter_mut().take(self.end.used).for_each(|entry| *entry *= 1.0 - share);
                put(self.end.padding, state, (1.0 - share) * at(self.end.padding, state) + share * half + 2.0 * slip);
                put(self.end.radii, state, (1.0 - share) * radius + share * half + 4.0 * slip);
                put(self.shift, state, (1.0 - share) * shift + share * 0.5 * (*lo + *hi));
            }
        }
    }

    /// Makes `end` the start of the next step, once the centre has moved by `shift` give or take `slip` of each state.
    pub(super) fn commit(&mut self, slip: impl Fn(usize) -> f32) {
        core::mem::swap(&mut self.start, &mut self.end);
        for (state, (padding, radius)) in self.start.padding.iter_mut().zip(self.start.radii.iter_mut()).enumerate() {
            let slip = slip(state) + f32::units(4.0) * *radius;
            (*padding, *radius) = (*padding + slip, *radius + 2.0 * slip);
        }
        for (state, (faces, shift)) in self.faces.iter_mut().zip(self.shift.iter()).enumerate() {
            let [first, [lo, hi]] = *faces;
            let slip = slip(state) + f32::units(4.0) * (lo.abs() + hi.abs() + shift.abs());
            *faces = [[lo - shift - slip, hi - shift + slip], [lo - first[0], hi - first[1]]];
        }
        put(self.births, self.steps.min(self.layout.blocks - 1), [self.turnover[1] as f32, self.steps as f32]);
        self.steps += 1;
        self.turnover = if self.steps < self.layout.blocks { [self.steps; 3] } else { self.most_crowded() };
    }

    /// The block whose neighbours are closest together for its age, between them. It leaves the list.
    fn most_crowded(&mut self) -> [usize; 3] {
        let mut best = (f32::INFINITY, 0, [0; 3]);
        for (place, own) in self.births.windows(3).enumerate() {
            let &[older, [block, birth], newer] = own else { continue };
            let crowding = (newer[1] - older[1]) / spacing(self.steps as f32 - birth);
            best = if crowding < best.0 {
                (crowding, place + 1, [older[0], block, newer[0]].map(|own| own as usize))
            } else {
                best
            };
        }
        for place in best.1..self.births.len() {
            put(self.births, place, self.births.get(place + 1).copied().unwrap_or_default());
        }
        best.2
    }

    /// See [`Zonotope::moment`].
    pub(super) fn moment(&mut self, place: [usize; 2]) -> f32 {
        self.end.moment(place, self.metric, self.column)
    }
}
