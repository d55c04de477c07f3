//! The inputs that a tube accepts. With Δ an input less the pivot, each row asks for value + slopes·Δ ≥ 0.
//!
//! A tube has a row for each place and each end of each step, so most are dropped or merged. Whatever is done, the rows that are
//! left, the floors and the box imply all that were added.

use super::tables::Manoeuvres;
use crate::affine::matrix::{Matrix, at, cut, dot, larger, smaller};
use crate::number::real::Float;
use crate::size::{copy, put};

/// Two rows of one place are merged if that costs no more than this share of what the input can do to them.
const TOLERANCE: f32 = 0.004;
/// A stored row has its place, its value and its aim, and then its slopes.
const HEAD: usize = 3;

/// One row.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    /// Its place. That of the end comes after all others.
    pub place: usize,
    /// Its value at the pivot.
    pub value: f32,
    /// What a search had better take for that, which is no more.
    pub aim: f32,
    /// Its slope in each input.
    pub slopes: &'a [f32],
}

pub(super) struct Rows<'a> {
    rows: Matrix<'a>,
    count: usize,
    capacity: usize,
    softness: f32,
    /// For each place: a lower bound, at the pivot and on all of the box, of what has no row.
    floors: &'a mut [f32],
    /// For each place: the least aim.
    pub(super) levels: &'a mut [f32],
    /// The box of Δ, which holds 0.
    pub(super) sides: &'a mut [[f32; 2]],
}

fn lengths(tables: &Manoeuvres, inputs: usize, places: usize) -> [usize; 4] {
    [(tables.rows + 1) * (HEAD + inputs), places + 1, places + 1, 2 * inputs]
}

/// The most that −slopes·Δ can be in a box.
#[inline(always)]
fn fall(slopes: impl Iterator<Item = f32>, sides: &[[f32; 2]]) -> f32 {
    let sum = slopes.zip(sides).fold(0.0, |sum, (slope, &[lo, hi])| sum + larger(-slope * lo, -slope * hi));
    sum * (1.0 + f32::units((2 * sides.len() + 8) as f32))
}

impl Row<'_> {
    /// The value of one that only steers.
    pub const AMPLE: f32 = 1e30;

    /// One that no input meets.
    pub(super) const fn unknown(place: usize) -> Self {
        Self { place, value: f32::NAN, aim: f32::NAN, slopes: &[] }
    }
}

impl<'a> Rows<'a> {
    pub(super) fn length(tables: &Manoeuvres, inputs: usize, places: usize) -> usize {
        lengths(tables, inputs, places).iter().sum()
    }

    pub(super) fn new(tables: &Manoeuvres, inputs: usize, places: usize, storage: &mut &'a mut [f32]) -> Option<Self> {
        let [rows, floors, levels, sides] = cut(storage, lengths(tables, inputs, places))?;
        let (rows, sides) = (Matrix::new(rows, HEAD + inputs), sides.as_chunks_mut().0);
        Some(Self { rows, count: 0, capacity: tables.rows, softness: tables.softness, floors, levels, sides })
    }

    pub(super) fn clear(&mut self) {
        self.count = 0;
        self.floors.fill(f32::INFINITY);
        self.levels.fill(f32::INFINITY);
    }

    /// The place of the end.
    pub(super) fn end(&self) -> usize {
        self.floors.len().saturating_sub(1)
    }

    fn row(&self, index: usize) -> Row<'_> {
        let (&[place, value, aim], slopes) =
            self.rows.row(index).split_first_chunk().unwrap_or((&[f32::NAN; HEAD], &[]));
        Row { place: place as usize, value, aim, slopes }
    }

    pub(super) fn all(&self) -> impl Iterator<Item = Row<'_>> {
        (0..self.count).map(|index| self.row(index))
    }

    /// The least that a row can be on the box.
    pub(super) fn least(&self, value: f32, slopes: &[f32]) -> f32 {
        value - fall(slopes.iter().copied(), self.sides) - f32::units(2.0) * value.abs()
    }

    /// The same with a floor.
    pub(super) fn worst(&self, row: Row<'_>, floor: f32) -> f32 {
        smaller(floor, self.least(row.value, row.slopes))
    }

    /// The least that has been seen at a place, for the pivot.
    pub(super) fn floor(&self, place: usize) -> f32 {
        at(self.floors, place)
    }

    /// Takes a bound that holds for every input.
    #[inline]
    pub(super) fn lower(&mut self, place: usize, bound: f32) {
        let place = place.min(self.end());
        put(self.floors, place, smaller(at(self.floors, place), bound));
    }

    /// `floor` is a bound that must hold too, whatever the input.
    pub(super) fn add(&mut self, Row { place, value, aim, slopes }: Row<'_>, floor: f32) {
        let (least, fall) = (self.least(value, slopes), fall(slopes.iter().copied(), self.sides));
        self.lower(place, smaller(floor, value));
        put(self.levels, place, at(self.levels, place).min(aim));
        if (least >= 0.0 && self.softness * aim >= fall) || !least.is_finite() {
            return self.lower(place, least);
        }
        let stored = self.rows.row_mut(self.count);
        copy(stored, &[place as f32, value, aim]);
        copy(stored.get_mut(HEAD..).unwrap_or_default(), slopes);
        if !(0..self.count).rev().any(|index| self.merge(index)) {
            self.count += 1;
        }
        if self.count > self.capacity {
            self.evict();
        }
    }

    /// Adds a row on which no claim rests.
    pub(super) fn steer(&mut self, row: Row<'_>) {
        if row.aim.is_finite() && row.slopes.iter().all(|slope| slope.is_finite()) {
            self.add(Row { value: Row::AMPLE, ..row }, f32::INFINITY);
        }
    }

    /// Merges the row past the last with this one, if little is lost.
    fn merge(&mut self, index: usize) -> bool {
        let (old, new) = (self.row(index), self.row(self.count));
        if old.place != new.place {
            return false;
        }
        let (from, kept, other) = if old.aim <= new.aim { (index, old, new) } else { (self.count, new, old) };
        let loss = fall(other.slopes.iter().zip(kept.slopes).map(|(other, kept)| other - kept), self.sides);
        let value = smaller(kept.value, other.value - loss - f32::units(4.0) * (other.value.abs() + loss));
        let lost = larger(kept.value - value, kept.aim - (other.aim - loss));
        let is_close = lost <= TOLERANCE * fall(kept.slopes.iter().copied(), self.sides);
        if is_close {
            self.move_row(from, index);
            put(self.rows.row_mut(index), 1, value);
        }
        is_close
    }

    fn move_row(&mut self, from: usize, to: usize) {
        for column in 0..HEAD + self.sides.len() {
            let number = self.rows.at(from, column);
            put(self.rows.row_mut(to), column, number);
        }
    }

    /// Drops the row that the input is furthest from breaking, and shrinks the box until none in it can.
    fn evict(&mut self) {
        let share = |row: Row<'_>, value: f32| value / fall(row.slopes.iter().copied(), self.sides);
        let shares = self.all().map(|row| share(row, row.aim)).enumerate();
        let (index, _) = shares.fold((0, f32::NEG_INFINITY), |best, next| if next.1 > best.1 { next } else { best });
        let share = share(self.row(index), self.row(index).value);
        let share = if share > 0.0 { (share * 0.9999).min(1.0) } else { 0.0 };
        for (slope, side) in self.rows.row(index).iter().skip(HEAD).zip(self.sides.iter_mut()) {
            side.iter_mut().filter(|end| **end * slope < 0.0).for_each(|end| *end *= share);
        }
        let Row { place, value, slopes, .. } = self.row(index);
        self.lower(place, self.least(value, slopes));
        self.count -= 1;
        self.move_row(self.count, index);
    }

    /// A lower bound at one place, for the input that is `step` from the pivot and within the box. At the pivot the floor alone is one.
    pub(super) fn bound(&self, place: usize, step: &[f32]) -> f32 {
        let is_pivot = step.iter().all(|&step| step == 0.0);
        let rows = self.all().filter(|row| row.place == place && !is_pivot);
        rows.fold(at(self.floors, place), |least, row| {
            let size = row.value.abs() + crate::affine::matrix::magnitudes(row.slopes, step);
            smaller(least, row.value + dot(row.slopes, step) - f32::units((step.len() + 8) as f32) * size)
        })
    }
}
