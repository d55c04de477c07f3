//! Goldfarb and Idnani's dual active-set method, for the nearest point of a polyhedron.
//!
//! It starts at the target and adds the most violated constraint, dropping any whose
//! multiplier would turn negative. Duplicate and dependent rows need no special care:
//! a constraint only joins while it is independent of the active ones.

use cbf_core::{Array, Real, Size, copy, put};

use super::constraints::{Constraints, add_multiple, dot};

/// An active constraint.
#[derive(Clone)]
pub(super) struct Member<T: Clone, V: Size> {
    pub(super) index: usize,
    /// In the span of the active normals, with dual·normal 1 for its own and 0 for the others.
    dual: Array<V, T>,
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

pub(super) struct ActiveSet<T: Clone, V: Size> {
    variables: V,
    /// A share this small is taken for zero.
    pub(super) noise: T,
    members: Array<V, Member<T, V>>,
    count: usize,
    pub(super) point: Array<V, T>,
    /// The iterations left, over all solves.
    pub(super) work: usize,
    /// Those that were given back.
    pub(super) unused: usize,
}

impl<T: Real, V: Size> ActiveSet<T, V> {
    #[inline]
    pub(super) fn new(variables: V, work: usize, noise: T) -> Self {
        let zero = variables.filled(T::ZERO);
        let member = Member { index: 0, dual: zero.clone(), multiplier: T::ZERO, share: T::ZERO };
        Self { variables, noise, members: variables.filled(member), count: 0, point: zero, work, unused: 0 }
    }

    #[inline]
    pub(super) fn members(&self) -> impl Iterator<Item = &Member<T, V>> {
        self.members.as_ref().iter().take(self.count)
    }

    #[inline]
    fn members_mut(&mut self) -> impl Iterator<Item = &mut Member<T, V>> {
        self.members.as_mut().iter_mut().take(self.count)
    }

    /// Makes these constraints active before a solve, as far as they are independent. Two of them cost one iteration.
    pub(super) fn guess<W: Size>(
        &mut self,
        constraints: &Constraints<'_, T, W, true>,
        indices: impl Iterator<Item = usize>,
    ) {
        for (turn, index) in indices.enumerate() {
            let Some(work) = self.work.checked_sub(turn % 2) else { return };
            self.work = work;
            let (dual, length) = self.split(constraints, index);
            // One that is nearly dependent would spoil the duals, and may not be needed.
            if length > self.noise {
                self.join(Member { index, dual, multiplier: T::ZERO, share: T::ZERO }, length);
            }
        }
    }

    /// A sparse problem is large, so it goes on from the members that it has. Any other starts with none.
    pub(super) fn solve<W: Size, const SPARSE: bool>(
        &mut self,
        constraints: &Constraints<'_, T, W, SPARSE>,
        target: &[T],
    ) -> Verdict<T> {
        self.count = if SPARSE { self.count } else { 0 };
        // The last look at the constraints, which finds none violated, costs as much as an iteration.
        loop {
            let Some(work) = self.work.checked_sub(1) else { return Verdict::OutOfWork };
            self.work = work;
            copy(self.point.as_mut(), target);
            if !SPARSE || self.resumes(constraints, target) {
                break;
            }
        }
        while let Some(index) =
            constraints.most_violated(self.point.as_ref(), |index| self.members().all(|member| member.index != index))
        {
            let (constant, mut multiplier) = (constraints.constant(index), T::ZERO);
            loop {
                let Some(work) = self.work.checked_sub(1) else { return Verdict::OutOfWork };
                self.work = work;
                let (direction, length) = self.split(constraints, index);
                let deficit = -(constant + constraints.dot(index, self.point.as_ref()));
                let full = if length > T::ZERO { deficit / length } else { T::INFINITY };
                let (partial, leaving) = self.first_to_leave();
                let step = full.at_most(partial);
                if !step.is_finite() {
                    // The point may be far out by now, so the constant comes from the rows alone.
                    let deficit = self
                        .members()
                        .fold(-constant, |sum, member| sum + member.share * constraints.constant(member.index));
                    return Verdict::Conflict { index, deficit: deficit.at_least(T::ZERO) };
                }
                if length > T::ZERO {
                    add_multiple(self.point.as_mut(), step, direction.as_ref());
                }
                self.members_mut()
                    .for_each(|member| member.multiplier = (member.multiplier - step * member.share).at_least(T::ZERO));
                multiplier += step;
                if full <= partial {
                    self.join(Member { index, dual: direction, multiplier, share: T::ZERO }, length);
                    self.polish(constraints);
                    break;
                }
                self.remove(leaving);
            }
        }
        Verdict::Solved
    }

    /// Moves from the target to the nearest point on every member. That is a state of the method if no multiplier is negative.
    /// Otherwise it drops the member with the least, and tells that it has.
    fn resumes<W: Size, const SPARSE: bool>(
        &mut self,
        constraints: &Constraints<'_, T, W, SPARSE>,
        target: &[T],
    ) -> bool {
        let mut leaving = self.members().position(|member| !constraints.constant(member.index).is_finite());
        if leaving.is_none() {
            self.polish(constraints);
            let (mut way, mut least) = (self.point.clone(), T::ZERO);
            add_multiple(way.as_mut(), -T::ONE, target);
            for (place, member) in self.members_mut().enumerate() {
                member.multiplier = dot(member.dual.as_ref(), way.as_ref());
                if member.multiplier < least {
                    (least, leaving) = (member.multiplier, Some(place));
                }
            }
        }
        leaving.map(|leaving| self.remove(leaving)).is_none()
    }

    /// Gives back all but so many iterations.
    pub(super) fn limit_work(&mut self, most: usize) {
        (self.work, self.unused) = (self.work.min(most), self.unused + self.work.saturating_sub(most));
    }

    /// Goes back to an earlier answer.
    pub(super) fn give_up(&mut self, earlier: Array<V, T>) {
        (self.count, self.point) = (0, earlier);
    }

    /// Sets the shares, and returns what is left of a constraint's normal with its squared length,
    /// which is zero if the normal depends on the active ones.
    fn split<W: Size, const SPARSE: bool>(
        &mut self,
        constraints: &Constraints<'_, T, W, SPARSE>,
        index: usize,
    ) -> (Array<V, T>, T) {
        let mut rest = self.variables.filled(T::ZERO);
        constraints.add_to(index, rest.as_mut(), T::ONE);
        for member in self.members_mut() {
            member.share = constraints.dot(index, member.dual.as_ref());
            constraints.add_to(member.index, rest.as_mut(), -member.share);
        }
        // A second round removes what rounding left in the first.
        let before = rest.clone();
        for member in self.members_mut() {
            let share = dot(member.dual.as_ref(), before.as_ref());
            member.share += share;
            constraints.add_to(member.index, rest.as_mut(), -share);
        }
        let noise = self.noise * self.members().fold(T::ONE, |sum, member| sum + member.share.abs());
        let length = dot(rest.as_ref(), rest.as_ref());
        let is_independent = self.count < rest.as_ref().len() && length > noise * noise;
        (rest, if is_independent { length } else { T::ZERO })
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
    fn join(&mut self, mut new: Member<T, V>, length: T) {
        let inverse = T::ONE / length;
        new.dual.as_mut().iter_mut().for_each(|part| *part *= inverse);
        self.members_mut().for_each(|member| add_multiple(member.dual.as_mut(), -member.share, new.dual.as_ref()));
        put(self.members.as_mut(), self.count, new);
        self.count += 1;
    }

    /// Takes one member out. What is left of each other dual, once it is square to this one's, lies in the span of the others.
    fn remove(&mut self, leaving: usize) {
        let Some((last, others)) = self.members.as_mut().get_mut(..self.count).and_then(<[_]>::split_last_mut) else {
            return;
        };
        others.get_mut(leaving).into_iter().for_each(|member| core::mem::swap(member, last));
        let (gone, length) = (last.dual.as_ref(), dot(last.dual.as_ref(), last.dual.as_ref()));
        for member in others {
            let share = dot(member.dual.as_ref(), gone) / length;
            add_multiple(member.dual.as_mut(), -share, gone);
        }
        self.count -= 1;
    }

    /// Puts the point back on the active constraints, which a distant target leaves it off.
    fn polish<W: Size, const SPARSE: bool>(&mut self, constraints: &Constraints<'_, T, W, SPARSE>) {
        for member in self.members.as_ref().iter().take(self.count) {
            let residual = constraints.constant(member.index) + constraints.dot(member.index, self.point.as_ref());
            // In a large problem, to move by next to nothing would take a quarter of the time.
            if !SPARSE || residual.abs() > self.noise * self.noise {
                add_multiple(self.point.as_mut(), -residual, member.dual.as_ref());
            }
        }
    }
}
