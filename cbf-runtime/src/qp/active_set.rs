//! Goldfarb and Idnani's dual active-set method, for the nearest point of a polyhedron.
//!
//! It starts at the target and adds the most violated constraint, dropping any whose
//! multiplier would turn negative. Duplicate and dependent rows need no special care:
//! a constraint only joins while it is independent of the active ones.

use super::Row;
use crate::Real;
use crate::size::{Array, Size, copy, put};

/// The constraints on a step: the rows, then a lower and an upper bound for each variable.
/// Each row's largest slope is 1 in size.
pub(super) struct Constraints<'a, T: Clone, W: Size> {
    pub(super) rows: &'a [Row<T, W>],
    /// The rows that count.
    pub(super) live: &'a [u16],
    pub(super) bounds: &'a [[T; 2]],
}

/// An active constraint.
#[derive(Clone)]
pub(super) struct Member<T: Clone, W: Size> {
    pub(super) index: usize,
    row: Row<T, W>,
    /// In the span of the active normals, with dual·normal 1 for its own and 0 for the others.
    dual: Array<W, T>,
    multiplier: T,
    /// This normal's part in the one being added.
    pub(super) share: T,
}

pub(super) enum Verdict<T> {
    Solved,
    /// Constraint `index`, plus −share times each active one, is the constant −`deficit`.
    Conflict {
        index: usize,
        deficit: T,
    },
    OutOfWork,
}

pub(super) struct ActiveSet<T: Clone, W: Size> {
    width: W,
    /// A share this small is taken for zero.
    pub(super) noise: T,
    members: Array<W, Member<T, W>>,
    count: usize,
    pub(super) point: Array<W, T>,
    /// The iterations left, over all solves.
    pub(super) work: usize,
}

#[inline]
fn dot<T: Real>(first: &[T], second: &[T]) -> T {
    first.iter().zip(second).fold(T::ZERO, |sum, (&a, &b)| sum + a * b)
}

#[inline]
fn add_multiple<T: Real>(to: &mut [T], factor: T, from: &[T]) {
    to.iter_mut().zip(from).for_each(|(to, &from)| *to += factor * from);
}

impl<T: Real, W: Size> ActiveSet<T, W> {
    #[inline]
    pub(super) fn new(width: W, work: usize, noise: T) -> Self {
        let zero = width.filled(T::ZERO);
        let row = Row { value: T::ZERO, slope: zero.clone() };
        let member = Member { index: 0, row, dual: zero.clone(), multiplier: T::ZERO, share: T::ZERO };
        Self { width, noise, members: width.filled(member), count: 0, point: zero, work }
    }

    #[inline]
    pub(super) fn members(&self) -> impl Iterator<Item = &Member<T, W>> {
        self.members.as_ref().iter().take(self.count)
    }

    pub(super) fn solve(&mut self, constraints: &Constraints<'_, T, W>, target: &[T]) -> Verdict<T> {
        // The last look at the constraints, which finds none violated, costs as much as an iteration.
        let Some(work) = self.work.checked_sub(1) else { return Verdict::OutOfWork };
        (self.work, self.count) = (work, 0);
        copy(self.point.as_mut(), target);
        while let Some((index, row)) = self.most_violated(constraints) {
            let mut multiplier = T::ZERO;
            loop {
                let Some(work) = self.work.checked_sub(1) else { return Verdict::OutOfWork };
                self.work = work;
                let (direction, length) = self.split(row.slope.as_ref());
                let deficit = -(row.value + dot(row.slope.as_ref(), self.point.as_ref()));
                let full = if length > T::ZERO { deficit / length } else { T::INFINITY };
                let (partial, leaving) = self.first_to_leave();
                let step = full.at_most(partial);
                if !step.is_finite() {
                    // The point may be far out by now, so the constant comes from the rows alone.
                    let deficit = self.members().fold(-row.value, |sum, member| sum + member.share * member.row.value);
                    return Verdict::Conflict { index, deficit: deficit.at_least(T::ZERO) };
                }
                if length > T::ZERO {
                    add_multiple(self.point.as_mut(), step, direction.as_ref());
                }
                for member in self.members.as_mut().iter_mut().take(self.count) {
                    member.multiplier = (member.multiplier - step * member.share).at_least(T::ZERO);
                }
                multiplier += step;
                if full <= partial {
                    self.join(Member { index, row, dual: direction, multiplier, share: T::ZERO }, length);
                    self.polish();
                    break;
                }
                self.remove(leaving);
            }
        }
        Verdict::Solved
    }

    /// Goes back to an earlier answer.
    pub(super) fn give_up(&mut self, earlier: Array<W, T>) {
        (self.count, self.point) = (0, earlier);
    }

    fn most_violated(&self, constraints: &Constraints<'_, T, W>) -> Option<(usize, Row<T, W>)> {
        let point = self.point.as_ref();
        let mut worst = (T::ZERO, None);
        let mut consider = |index: usize, value: T, size: T| {
            // What rounding alone can explain is no violation.
            let beyond_rounding = value < -T::units(8.0) * size;
            if value < worst.0 && beyond_rounding && self.members().all(|member| member.index != index) {
                worst = (value, Some(index));
            }
        };
        for index in constraints.live.iter().map(|&index| usize::from(index)) {
            let row = constraints.rows.get(index)?;
            let value = row.value + dot(row.slope.as_ref(), point);
            if value < T::ZERO {
                let terms = row.slope.as_ref().iter().zip(point);
                consider(index, value, terms.fold(row.value.abs(), |size, (&a, &x)| size + (a * x).abs()));
            }
        }
        let first_bound = constraints.rows.len();
        for (variable, (&[lo, hi], &x)) in constraints.bounds.iter().zip(point).enumerate() {
            consider(first_bound + 2 * variable, x - lo, x.abs());
            consider(first_bound + 2 * variable + 1, hi - x, x.abs());
        }
        let index = worst.1?;
        let Some(bound) = index.checked_sub(first_bound) else {
            return constraints.rows.get(index).map(|row| (index, row.clone()));
        };
        let &[lo, hi] = constraints.bounds.get(bound / 2)?;
        let (value, sign) = if bound % 2 == 0 { (-lo, T::ONE) } else { (hi, -T::ONE) };
        let mut slope = self.width.filled(T::ZERO);
        put(slope.as_mut(), bound / 2, sign);
        Some((index, Row { value, slope }))
    }

    /// Sets the shares, and returns what is left of `normal` with its squared length,
    /// which is zero if `normal` depends on the active ones.
    fn split(&mut self, normal: &[T]) -> (Array<W, T>, T) {
        let mut rest = self.width.filled(T::ZERO);
        copy(rest.as_mut(), normal);
        self.members.as_mut().iter_mut().for_each(|member| member.share = T::ZERO);
        // The second round removes what rounding left in the first.
        for _ in 0..2 {
            let before = rest.clone();
            for member in self.members.as_mut().iter_mut().take(self.count) {
                let share = dot(member.dual.as_ref(), before.as_ref());
                member.share += share;
                add_multiple(rest.as_mut(), -share, member.row.slope.as_ref());
            }
        }
        let noise = self.noise * self.members().fold(T::ONE, |sum, member| sum + member.share.abs());
        let length = dot(rest.as_ref(), rest.as_ref());
        let independent = self.count < normal.len() && length > noise * noise;
        (rest, if independent { length } else { T::ZERO })
    }

    /// The step at which a multiplier first reaches zero, and whose it is.
    fn first_to_leave(&self) -> (T, usize) {
        let falling = self.members().enumerate().filter(|(_, member)| member.share > self.noise);
        falling.fold((T::INFINITY, 0), |first, (place, member)| {
            let step = member.multiplier / member.share;
            if step < first.0 { (step, place) } else { first }
        })
    }

    /// Adds a member whose `dual` and `length` come from [`Self::split`].
    fn join(&mut self, mut new: Member<T, W>, length: T) {
        let inverse = T::ONE / length;
        new.dual.as_mut().iter_mut().for_each(|part| *part *= inverse);
        for member in self.members.as_mut().iter_mut().take(self.count) {
            add_multiple(member.dual.as_mut(), -member.share, new.dual.as_ref());
        }
        put(self.members.as_mut(), self.count, new);
        self.count += 1;
    }

    /// Builds the duals afresh without one member, so that no error is carried along.
    fn remove(&mut self, leaving: usize) {
        let count = core::mem::take(&mut self.count);
        for place in (0..count).filter(|&place| place != leaving) {
            let Some(member) = self.members.as_ref().get(place).cloned() else { return };
            let (dual, length) = self.split(member.row.slope.as_ref());
            if length > T::ZERO {
                self.join(Member { dual, ..member }, length);
            }
        }
    }

    /// Puts the point back on the active constraints, which a distant target leaves it off.
    fn polish(&mut self) {
        for member in self.members.as_ref().iter().take(self.count) {
            let residual = member.row.value + dot(member.row.slope.as_ref(), self.point.as_ref());
            add_multiple(self.point.as_mut(), -residual, member.dual.as_ref());
        }
    }
}
