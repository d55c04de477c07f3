//! The search with affine forms. Only the few barriers that are near get rows, and a trial covers a small box of inputs.

use cbf_core::affine::{Cover, Near};
use cbf_core::{Acceptance, Array, Float, Judge, Kernels, Margin, Size, Work, copy, number, put};

use super::sqp::{Arrays, Sqp, Tie, fails, gain, sum_over};
use super::stages::{Bounds, Trial};
use super::steps::{Proposal, Target};
use super::table::Layout;
use super::tuning::{AFFINE, Depth, REACH_OF_CORRECTION, REACH_OF_STEP, Schedule, WIDE_TRIALS};
use crate::qp::Solution;

/// Calls `steps` with a search that starts at `wanted`. If `is_plain`, its bounds are of ξ at the estimate.
#[inline(never)]
fn search<K: Kernels, const DECLARED: bool>(
    judge: &mut Judge<'_, K, DECLARED>,
    wanted: &[K::Scalar],
    is_plain: bool,
    steps: &mut dyn FnMut(&mut Sqp<'_, '_, K, DECLARED>, &mut Affine<'_, '_, '_, K>),
) {
    let (part, design) = (judge.part(), judge.part().call.design());
    let (sizes, mut arrays) = (part.call.kernels.sizes(), Arrays::new(judge, wanted));
    judge.with_cover(is_plain || design.margin != Margin::Tight, |judge, cover| {
        let mut sqp = Sqp::new(judge, &mut arrays, Work(part.subsystem().budget.anchor));
        sqp.relaxable = sqp.table.first_limit(&design);
        let (watched, reach) = (sizes.barriers.filled(false), sizes.inputs.filled(K::Scalar::ZERO));
        steps(
            &mut sqp,
            &mut Affine {
                cover,
                watched,
                reach,
                trials: 0,
                is_narrowed: false,
                was_converged: false,
                best_is_bounded: false,
            },
        );
    });
}

pub(super) fn nearest<K: Kernels, const DECLARED: bool>(judge: &mut Judge<'_, K, DECLARED>, nominal: &[K::Scalar]) {
    let (design, mut is_bounded) = (judge.part().call.design(), true);
    search(judge, nominal, false, &mut |sqp, bounds| {
        sqp.stages(bounds);
        is_bounded = bounds.best_is_bounded;
    });
    // Where a barrier has no bound at all, ξ at the estimate steers.
    if !is_bounded && !design.backup && design.margin == Margin::Tight {
        search(judge, nominal, true, &mut |sqp, bounds| sqp.stages(bounds));
        let mut guided = judge.part().call.kernels.sizes().inputs.filled(K::Scalar::ZERO);
        copy(guided.as_mut(), judge.answer());
        once(judge, guided.as_ref(), guided.as_ref());
    }
}

pub(super) fn any<K: Kernels>(judge: &mut Judge<'_, K, true>) {
    search(judge, judge.part().call.design().fallback, false, &mut |sqp, bounds| sqp.anchor(bounds, &mut Work(0)));
}

pub(super) fn once<K: Kernels, const DECLARED: bool>(
    judge: &mut Judge<'_, K, DECLARED>,
    input: &[K::Scalar],
    rival: &[K::Scalar],
) -> bool {
    let mut is_better = false;
    search(judge, input, false, &mut |sqp, bounds| {
        let earlier = sqp.judge.reports().iter().map(|report| report.active || report.is_unmet());
        sqp.table.active.as_mut().iter_mut().zip(earlier).for_each(|(active, earlier)| *active = earlier);
        bounds.evaluate(sqp);
        sqp.keep(Tie::Latest);
        is_better = sqp.beats(bounds.cover, rival);
    });
    is_better
}

impl<K: Kernels> Layout for Cover<'_, '_, K> {
    const ROWS: usize = 1;

    fn first_row(&self, place: usize) -> Option<usize> {
        self.near().iter().position(|near| near.place == place)
    }

    fn place(&self, row: usize) -> usize {
        self.near().get(row).map_or(usize::MAX, |near| near.place)
    }
}

fn slopes<T: Copy, W: Size>(near: &Near<T, W>) -> impl Iterator<Item = (usize, T)> {
    near.slopes.as_ref().iter().map(|&(input, slope)| (input.into(), slope))
}

struct Affine<'a, 'c, 's, K: Kernels> {
    cover: &'a mut Cover<'c, 's, K>,
    /// Whether each place has shaped any input, and so keeps its row even when it is met.
    watched: Array<K::Barriers, bool>,
    /// The half-widths of the latest box.
    reach: Array<K::Inputs, K::Scalar>,
    trials: usize,
    /// Whether the latest input was judged by the box of the one before.
    is_narrowed: bool,
    /// Whether the latest trial was accepted, with too little slack to be worth another evaluation.
    was_converged: bool,
    best_is_bounded: bool,
}

impl<K: Kernels> Affine<'_, '_, '_, K> {
    /// Has the judge bound the input in hand, and the box around it.
    #[inline(never)]
    fn evaluate<const DECLARED: bool>(&mut self, sqp: &mut Sqp<'_, '_, K, DECLARED>) {
        let is_watched = |place: usize| self.watched.as_ref().get(place) == Some(&true);
        self.cover.screen(sqp.judge, sqp.input.as_mut(), self.reach.as_ref());
        if const { K::PATHS.unions } {
            // The rivals of an alternative that is plainly met need no closer look.
            let is_settled =
                |judge: &Judge<'_, K, DECLARED>, place| !is_watched(place) && !fails(number(judge.slacks(), place).mid);
            sqp.judge.choose_alternatives(|judge, mut places| {
                Iterator::find(&mut places, |&place| is_settled(judge, place))
            });
        }
        self.cover.look_closely(sqp.judge, false, |_, place, slack| fails(slack) || is_watched(place));
        // Where a trial costs far more than a row, each single barrier that fits gets one, lest the next input break it unseen.
        if self.cover.has_costly_rates()
            && self.cover.near().iter().any(|near| fails(number(sqp.judge.slacks(), near.place).mid))
        {
            self.cover
                .look_closely(sqp.judge, true, |cover, place, _| cover.has_room() && cover.first_row(place).is_none());
        }
        self.narrow(sqp, false);
        self.trials += 1;
    }

    /// Judges the input in hand by the latest box, and writes its rows. If `is_hopeful`, those have the most that ξ can be.
    #[inline(always)]
    fn narrow<const DECLARED: bool>(&mut self, sqp: &mut Sqp<'_, '_, K, DECLARED>, is_hopeful: bool) {
        self.cover.narrow(sqp.judge, sqp.input.as_mut());
        let (count, near) = (sqp.table.first_limit(&sqp.design()), self.cover.near());
        let (rows, columns) = (sqp.table.rows.as_mut(), sqp.table.columns.as_mut());
        for (index, row) in rows.iter_mut().enumerate().take(count) {
            row.value = near.get(index).map_or(K::Scalar::INFINITY, |near| {
                for (slot, (entry, &(input, slope))) in
                    row.slope.as_mut().iter_mut().zip(near.slopes.as_ref()).enumerate()
                {
                    *entry = slope;
                    put(columns, index * near.slopes.as_ref().len() + slot, input);
                }
                number(sqp.judge.slacks(), near.place).mid + if is_hopeful { near.width } else { K::Scalar::ZERO }
            });
        }
        sqp.decide(self.cover);
    }

    /// Of two that fail, one with every bound is the better. Of two equals the later is nearer to meeting the conditions.
    fn keep_if_best<const DECLARED: bool>(&mut self, sqp: &mut Sqp<'_, '_, K, DECLARED>, tie: Tie) -> Acceptance {
        let (is_bounded, best) = (sqp.is_bounded(), self.best_is_bounded);
        if sqp.keep_if_best(tie, |_| (is_bounded, tie == Tie::Latest) > (best, false)) {
            self.best_is_bounded = is_bounded;
        }
        sqp.judge.latest()
    }

    /// The barriers that shaped the latest input, each with its bound.
    fn active<const DECLARED: bool>(
        &self,
        sqp: &Sqp<'_, '_, K, DECLARED>,
    ) -> impl Iterator<Item = (&Near<K::Scalar, K::Width>, K::Scalar)> {
        let active = self.cover.near().iter().filter(|near| sqp.table.is_active(near.place));
        active.map(|near| (near, number(sqp.judge.slacks(), near.place).mid)).filter(|(_, slack)| slack.is_finite())
    }

    /// Whether those are left with a slack that is small beside their margin and their correction.
    fn is_tight<const DECLARED: bool>(&self, sqp: &Sqp<'_, '_, K, DECLARED>) -> bool {
        self.active(sqp).all(|(near, slack)| {
            let correction = sum_over(slopes(near), sqp.judge.room(), |input, slope, [lo, hi]| {
                let [tried, nominal] =
                    [sqp.judge.input(), sqp.nominal.as_ref()].map(|values| number(values, input).mid);
                (slope * (tried - nominal.at_least(lo).at_most(hi))).abs()
            });
            slack
                <= K::Scalar::of(1.0 / 16.0) * near.margin.at_most(correction)
                    + K::Scalar::of(1.0 / 1024.0) * correction
        })
    }

    /// The next step is likely to be a small part of the one from `origin`, mostly along the same axes.
    fn choose_reach<const DECLARED: bool>(&mut self, sqp: &Sqp<'_, '_, K, DECLARED>, origin: &[K::Scalar]) {
        let (zero, scales, reach) = (K::Scalar::ZERO, sqp.design().cost_scales, self.reach.as_mut());
        let moves = sqp
            .input
            .as_ref()
            .iter()
            .zip(origin.iter().zip(sqp.nominal.as_ref()))
            .zip(sqp.judge.room().iter().zip(scales));
        let lengths = moves.map(|((&input, (&origin, &nominal)), (&[lo, hi], &scale))| {
            [origin, nominal.at_least(lo).at_most(hi)].map(|from| (input - from).abs() * scale)
        });
        let [step, whole] =
            lengths.clone().fold([zero; 2], |[a, b], [step, whole]| [a.at_least(step), b.at_least(whole)]);
        let size = (K::Scalar::of(REACH_OF_STEP) * step).at_most(K::Scalar::of(REACH_OF_CORRECTION) * whole);
        for ((reach, [_, length]), &scale) in reach.iter_mut().zip(lengths).zip(scales) {
            let wanted = size * (length / whole + K::Scalar::of(0.25)) / scale;
            *reach = if wanted.is_finite() { wanted } else { zero };
        }
        if self.cover.has_costly_rates() {
            // Long dynamics turn a wide box into a large remainder, so it may not outgrow the errors.
            let excess = self.cover.near().iter().fold(K::Scalar::ONE, |excess, near| {
                let effect = sum_over(slopes(near), reach, |_, slope, reach| slope.abs() * reach);
                excess.at_least(effect / (near.margin + near.margin))
            });
            reach.iter_mut().for_each(|reach| *reach = *reach / excess);
        }
    }

    /// Takes from each barrier's row what the next step may lose of it: the overshoot of the longest way that any row asks for.
    fn aim<const DECLARED: bool>(&self, sqp: &mut Sqp<'_, '_, K, DECLARED>, scales: &[K::Scalar]) {
        let widths = sqp.judge.room().iter().zip(scales).map(|(&[lo, hi], &scale)| scale * (hi - lo));
        let (farthest, mut step) = (widths.fold(K::Scalar::ZERO, |sum, width| sum + width), K::Scalar::ZERO);
        for (row, near) in sqp.table.rows.as_ref().iter().zip(self.cover.near()) {
            if row.value < K::Scalar::ZERO || sqp.table.is_active(near.place) {
                let distance = row.value.abs() / gain(slopes(near), scales);
                step = if distance < farthest { step.at_least(distance) } else { step };
            }
        }
        let loss = (sqp.table.overshoot + K::Scalar::of(1e-5)) * step;
        for (row, near) in
            sqp.table.rows.as_mut().iter_mut().zip(self.cover.near()).filter(|(row, _)| row.value.is_finite())
        {
            // The last term is for the rounding of the step itself.
            let size = sum_over(slopes(near), sqp.judge.input(), |_, slope, input| (slope * input).abs());
            row.value -=
                loss * gain(slopes(near), scales) + K::Scalar::of(1e-5) * near.margin + K::Scalar::units(8.0) * size;
        }
    }
}

impl<K: Kernels, const DECLARED: bool> Bounds<K, DECLARED> for Affine<'_, '_, '_, K> {
    const SCHEDULE: Schedule = AFFINE;

    #[inline(never)]
    fn try_input(&mut self, sqp: &mut Sqp<'_, '_, K, DECLARED>, trial: Trial<K::Scalar>) -> Option<Depth> {
        let (mut origin, has_box) = (sqp.input.clone(), Bounds::<K, DECLARED>::covers_neighbours(self));
        copy(origin.as_mut(), sqp.judge.input());
        sqp.table.overshoot = trial.overshoot;
        if has_box && self.cover.covers(sqp.input.as_ref()) {
            self.narrow(sqp, false);
            let is_met = self.keep_if_best(sqp, trial.tie) == Acceptance::Met;
            self.is_narrowed =
                is_met && (self.trials > WIDE_TRIALS || self.active(sqp).all(|(near, _)| near.rest <= near.margin));
            if self.is_narrowed {
                return Some(Depth::Full);
            }
        } else if has_box && self.was_converged {
            return None;
        }
        if !sqp.work.spend(sqp.part().subsystem().budget.trial) {
            return None;
        }
        self.reach.as_mut().fill(K::Scalar::ZERO);
        if trial.tie == Tie::Latest && trial.step == Proposal::Feasible && !self.cover.is_plain() {
            self.choose_reach(sqp, origin.as_ref());
        }
        self.evaluate(sqp);
        self.was_converged = self.keep_if_best(sqp, trial.tie) == Acceptance::Met && self.is_tight(sqp);
        self.is_narrowed = false;
        Some(Depth::Full)
    }

    #[inline(never)]
    fn propose(&mut self, sqp: &mut Sqp<'_, '_, K, DECLARED>, target: Target) -> Proposal {
        self.aim(sqp, sqp.scales(target));
        let step = sqp.propose_apart(self.cover, target);
        for near in self.cover.near().iter().filter(|near| sqp.table.is_active(near.place)) {
            put(self.watched.as_mut(), near.place, true);
        }
        step
    }

    fn forget(&mut self, _: &mut Sqp<'_, '_, K, DECLARED>) {
        self.cover.forget_rates();
        self.watched.as_mut().fill(false);
        self.reach.as_mut().fill(K::Scalar::ZERO);
    }

    /// A step within the box is always worth its QP.
    fn is_converged(&self, _: &Sqp<'_, '_, K, DECLARED>, _: usize) -> bool {
        self.is_narrowed || (self.was_converged && !Bounds::<K, DECLARED>::covers_neighbours(self))
    }

    /// So it is if the rows conflict even when each is raised from the least that ξ can be to the most.
    fn is_hopeless(&mut self, sqp: &mut Sqp<'_, '_, K, DECLARED>) -> bool {
        copy(sqp.input.as_mut(), sqp.judge.input());
        self.narrow(sqp, true);
        let relaxable = core::mem::take(&mut sqp.relaxable);
        let is_hopeless = sqp.is_bounded() && sqp.solve_apart(self.cover, Target::Latest) == Some(Solution::Infeasible);
        sqp.relaxable = relaxable;
        is_hopeless
    }

    fn covers_neighbours(&self) -> bool {
        self.reach.as_ref().iter().any(|&reach| reach > K::Scalar::ZERO) && !self.cover.near().is_empty()
    }
}
