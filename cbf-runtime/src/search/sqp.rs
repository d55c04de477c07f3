//! The state of one subsystem's search, and how a trial ends.

use cbf_core::{
    Acceptance, Arguments, Array, Ball, Design, Float, Judge, Kernels, ROWS_PER_BARRIER, Real, Size, Subproblem, Work,
    best, copy, kernel, number, put,
};

use super::table::{BarrierRows, Layout, Table};

/// Which of two equally good trials to keep.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Tie {
    /// The latest, with no need to compare: the QP that found it was exact.
    Solved,
    /// The latest, which a QP found nearest the nominal input.
    Latest,
    /// The earlier, as the latest was found with no regard for the nominal input.
    Earlier,
}

/// A search's arrays. Kept apart from its pointers, they let the compiler dissolve the rest of it.
pub(super) struct Arrays<K: Kernels> {
    nominal: Array<K::Inputs, K::Scalar>,
    input: Array<K::Inputs, K::Scalar>,
    table: Table<K>,
}

impl<K: Kernels> Arrays<K> {
    #[inline(always)]
    pub(super) fn new<const DECLARED: bool>(judge: &Judge<'_, K, DECLARED>, wanted: &[K::Scalar]) -> Self {
        let kernels = judge.part().call.kernels;
        let mut nominal = kernels.sizes().inputs.filled(K::Scalar::ZERO);
        for (target, (&wanted, &[lo, hi])) in nominal.as_mut().iter_mut().zip(wanted.iter().zip(judge.room())) {
            *target = if lo == hi { lo } else { wanted };
        }
        Self { input: nominal.clone(), nominal, table: Table::new(kernels) }
    }
}

pub(super) struct Sqp<'s, 'j, K: Kernels, const DECLARED: bool> {
    pub(super) judge: &'s mut Judge<'j, K, DECLARED>,
    pub(super) nominal: &'s Array<K::Inputs, K::Scalar>,
    /// The input to try next, or the one that was tried last.
    pub(super) input: &'s mut Array<K::Inputs, K::Scalar>,
    pub(super) table: &'s mut Table<K>,
    /// Whether nearness is traded against any Lyapunov condition.
    pub(super) pursues: bool,
    /// The rows before this may be relaxed, where not all can be met.
    pub(super) relaxable: usize,
    pub(super) work: Work,
}

/// Whether a bound is negative or unknown.
#[inline(always)]
pub(super) fn fails<T: Real>(slack: T) -> bool {
    slack.is_nan() || slack < T::ZERO
}

/// √x to about a thousandth.
#[inline]
pub(super) fn root<T: Real>(square: T) -> T {
    let guess = square.rough_root();
    if square > T::ZERO { T::of(0.5) * (guess + square / guess) } else { square }
}

/// The sum over a row's slopes of `term` of each, and of its input's entry in `values`.
#[inline(always)]
pub(super) fn sum_over<T: Real, V: Copy>(
    slopes: impl Iterator<Item = (usize, T)>,
    values: &[V],
    term: impl Fn(usize, T, V) -> T,
) -> T {
    slopes.fold(T::ZERO, |sum, (input, slope)| values.get(input).map_or(sum, |&value| sum + term(input, slope, value)))
}

/// The length of a row's slopes, in the metric of the cost.
#[inline(always)]
pub(super) fn gain<T: Real>(slopes: impl Iterator<Item = (usize, T)>, scales: &[T]) -> T {
    root(sum_over(slopes, scales, |_, slope, scale| (slope / scale) * (slope / scale)))
}

impl<'s, 'j, K: Kernels, const DECLARED: bool> Sqp<'s, 'j, K, DECLARED> {
    #[inline(always)]
    pub(super) fn new(
        judge: &'s mut Judge<'j, K, DECLARED>,
        Arrays { nominal, input, table }: &'s mut Arrays<K>,
        work: Work,
    ) -> Self {
        let relaxable = ROWS_PER_BARRIER * judge.part().call.design().barrier_places;
        Self { judge, nominal, input, table, pursues: true, relaxable, work }
    }

    #[inline(always)]
    pub(super) fn part(&self) -> Subproblem<'j, K, DECLARED> {
        self.judge.part()
    }

    #[inline(always)]
    pub(super) fn design(&self) -> Design<'j, K::Scalar> {
        self.part().call.design()
    }

    /// Each place's rows in [`super::table::ByPlace`], with its bound and whether it is active.
    #[inline(always)]
    pub(super) fn barriers(&self) -> impl Iterator<Item = (&BarrierRows<K>, K::Scalar, bool)> {
        let places =
            self.table.rows.as_ref().as_chunks().0.iter().zip(self.judge.slacks()).zip(self.table.active.as_ref());
        places.map(|((rows, &slack), &is_active)| (rows, slack, is_active))
    }

    /// Whether every barrier has a bound.
    #[inline(always)]
    pub(super) fn is_bounded(&self) -> bool {
        // No bound is −∞, so a sum is NaN only if a term is. It is quicker than a test of each.
        !self.judge.slacks().iter().fold(K::Scalar::ZERO, |sum, &slack| sum + slack).is_nan()
    }

    /// Whether the latest input meets the Lyapunov condition, or there is none.
    #[inline(always)]
    pub(super) fn meets_lyapunov(&self) -> bool {
        !(self.design().lyapunov && self.pursues)
            || self.table.rows.as_ref().last().is_none_or(|row| row.value >= K::Scalar::ZERO)
    }

    /// Moves to `start`, and forgets what shaped the inputs before.
    #[inline(always)]
    pub(super) fn restart(&mut self, start: &[K::Scalar]) {
        copy(self.input.as_mut(), start);
        self.table.active.as_mut().fill(false);
    }

    /// Where a barrier of [`super::table::ByPlace`] has no bound at all, lets ξ at the estimate steer.
    #[inline(always)]
    pub(super) fn guide_where_unbounded(&mut self) {
        if !self.is_bounded() && self.work.spend(self.part().subsystem().budget.linear_trial) {
            guide(self.table, self.part(), self.input.as_ref());
        }
    }

    /// Ends a trial: chooses each union's alternative, and has the judge decide.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn decide(&mut self, layout: &impl Layout) -> Acceptance {
        if const { K::PATHS.unions } && !self.design().unions.is_empty() {
            self.choose_alternatives(layout);
        }
        let (design, table) = (self.design(), &mut *self.table);
        self.judge.decide(
            #[inline(always)]
            |row, column, ball| table.linearise_side(&design, row, column, ball),
        )
    }

    /// Holds each union to the alternative that the input is deepest in, or nearest to.
    #[inline(never)]
    fn choose_alternatives<L: Layout>(&mut self, layout: &L) {
        let (design, table) = (self.design(), &mut *self.table);
        self.judge.choose_alternatives(|judge, places| {
            best(places, |place| {
                let (slack, slopes) =
                    (*judge.slacks().get(place)?, table.slopes(layout.first_row(place), design.first_input(place)));
                let most = sum_over(slopes.clone(), judge.room(), |input, slope, [lo, hi]| {
                    (slope * lo).at_least(slope * hi) - slope * number(judge.input(), input).mid
                });
                let distance = slack / gain(slopes, design.cost_scales).at_least(K::Scalar::MIN_POSITIVE);
                // One that no input in the room can meet comes last.
                (!distance.is_nan()).then_some((slack + most >= K::Scalar::ZERO, distance))
            })
        });
        let is_spared = |place: usize| self.judge.slacks().get(place) == Some(&K::Scalar::INFINITY);
        for places in design.each_union() {
            let was_active = places.clone().any(|place| is_spared(place) && table.is_active(place));
            for place in places {
                let is_active = !is_spared(place) && (was_active || table.is_active(place));
                put(table.active.as_mut(), place, is_active);
                if let Some(first) = layout.first_row(place).filter(|_| is_spared(place)) {
                    table
                        .rows
                        .as_mut()
                        .iter_mut()
                        .skip(first)
                        .take(L::ROWS)
                        .for_each(|row| row.value = K::Scalar::INFINITY);
                }
            }
        }
    }

    /// Keeps the latest trial if it is the best so far, and tells whether it did. `is_better` compares two that failed.
    /// Stages only ever move an accepted input towards the nominal one, so of two such the later is the better.
    #[inline(always)]
    pub(super) fn keep_if_best(&mut self, tie: Tie, is_better: impl FnOnce(&Self) -> bool) -> bool {
        let is_best = match (self.judge.latest(), self.judge.best()) {
            (Acceptance::Unmet, Acceptance::Unmet) if tie == Tie::Solved => self.is_bounded(),
            (Acceptance::Unmet, Acceptance::Unmet) => is_better(self),
            (latest, best) => latest >= best,
        };
        if is_best {
            self.keep(tie);
        }
        is_best
    }

    /// What drove the search away from the nominal input has shaped any answer that it found elsewhere.
    #[inline(always)]
    pub(super) fn keep(&mut self, tie: Tie) {
        let table = &*self.table;
        self.judge.keep(|place, before| {
            table.is_active(place) || (tie == Tie::Earlier && (before.active || fails(before.slack)))
        });
    }

    /// Whether the latest input meets each condition, or else raises it above what `rival` gives.
    #[inline(always)]
    pub(super) fn beats(&self, layout: &impl Layout, rival: &[K::Scalar]) -> bool {
        self.judge.slacks().iter().enumerate().filter(|&(_, &slack)| fails(slack)).all(|(place, _)| {
            let slopes = self.table.slopes(layout.first_row(place), self.design().first_input(place));
            sum_over(slopes, rival, |input, slope, other| slope * (number(self.judge.input(), input).mid - other))
                > K::Scalar::ZERO
        })
    }
}

#[cold]
#[inline(never)]
fn guide<K: Kernels, const DECLARED: bool>(
    table: &mut Table<K>,
    part: Subproblem<'_, K, DECLARED>,
    input: &[K::Scalar],
) {
    let (arguments, mut is_unbounded) = (Arguments { input, ..part.call.arguments() }, false);
    part.call.kernels.run_barriers::<{ kernel::PLAIN }>(part.scope(), &arguments, |row, column, ball| {
        if column == 0 {
            is_unbounded = table.rows.as_ref().get(row).is_some_and(|row| !row.value.is_finite());
        }
        if is_unbounded {
            table.linearise(row, column, Ball::exact(ball.mid));
        }
    });
}
