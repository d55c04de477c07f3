//! The search with unrolled kernels: which margin is tried, and how a trial under the tight one goes.

use cbf_core::unrolled::{Linear, Motion, Paper, Plain, Swept, Tubeless};
use cbf_core::{
    Acceptance, Arguments, Array, Ball, Float, Judge, Kernels, Margin, ROWS_PER_BARRIER, Role, Size, Work, apart,
    kernel, number, put,
};

use super::ranking::{Guess, is_better};
use super::sqp::{Arrays, Sqp, Tie, fails};
use super::stages::{Bounds, Trial};
use super::steps::{Proposal, Target};
use super::table::{ByPlace, Table};
use super::tuning::{Depth, PIECES, Schedule, UNROLLED};

/// Searches one subsystem under the model's margin, and adds what is left of its allowance to `spare`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn nearest<K: Kernels, const DECLARED: bool>(
    judge: &mut Judge<'_, K, DECLARED>,
    nominal: &[K::Scalar],
    spare: &mut Work,
) {
    let (part, design) = (judge.part(), judge.part().call.design());
    let (budget, mut work) = (part.subsystem().budget, part.subsystem().budget.whole_search());
    let paper =
        if const { K::PATHS.paper } && design.margin == Margin::Paper { Paper::new(&part, &mut work) } else { None };
    let mut arrays = Arrays::new(judge, nominal);
    let mut sqp = Sqp::new(judge, &mut arrays, work);
    match (design.margin, paper) {
        (Margin::Tight, _) => {
            if sqp.tight_if_linear() {
                // Without a delay those bounds are exact or nearly so, and no others can do better.
                if const { K::PATHS.delay } && sqp.judge.best() != Acceptance::Met && design.delay > K::Scalar::ZERO {
                    sqp.paper_margin();
                }
            } else if const { K::PATHS.tight_curved } {
                sqp.work = Work(budget.anchor);
                let mut bounds = Unrolled::new(&mut sqp);
                sqp.stages(&mut bounds);
            }
        }
        (Margin::Paper, Some(paper)) if const { K::PATHS.paper } => sqp.linear(&paper),
        (Margin::None, _) if const { K::PATHS.plain } => sqp.linear(&Plain),
        _ => {}
    }
    spare.add(sqp.work.0);
}

pub(super) fn any<K: Kernels>(judge: &mut Judge<'_, K, true>) {
    let (design, subsystem) = (judge.part().call.design(), judge.part().subsystem());
    if design.margin != Margin::Tight {
        return nearest(judge, design.fallback, &mut Work(0));
    }
    let mut arrays = Arrays::new(judge, design.fallback);
    let mut sqp = Sqp { pursues: false, ..Sqp::new(judge, &mut arrays, subsystem.budget.whole_search()) };
    if !sqp.tight_if_linear() {
        sqp.work = Work(subsystem.budget.anchor);
        let mut bounds = Unrolled::new(&mut sqp);
        sqp.anchor(&mut bounds, &mut Work(0));
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn once<K: Kernels, const DECLARED: bool>(
    judge: &mut Judge<'_, K, DECLARED>,
    input: &[K::Scalar],
    rival: &[K::Scalar],
    spare: &mut Work,
) -> bool {
    let (part, mut arrays) = (judge.part(), Arrays::new(judge, input));
    let mut sqp = Sqp::new(judge, &mut arrays, *spare);
    match part.call.design().margin {
        Margin::Tight if const { K::PATHS.tight_linear } && part.is_linear() => sqp.once(&Tubeless),
        Margin::Tight if const { K::PATHS.tight_swept } && part.subsystem().swept => {
            let swept = Swept::new(&part, &mut sqp.work);
            sqp.once(&swept);
        }
        Margin::Tight if const { K::PATHS.tight_curved } => {
            Unrolled::new(&mut sqp).try_input(&mut sqp, Trial::full(0.0, Tie::Earlier, Proposal::Stalled));
        }
        Margin::Paper if const { K::PATHS.paper } => {
            if let Some(paper) = Paper::new(&part, &mut sqp.work) {
                sqp.once(&paper);
            }
        }
        Margin::None if const { K::PATHS.plain } => sqp.once(&Plain),
        _ => {}
    }
    *spare = sqp.work;
    sqp.beats(&ByPlace, rival)
}

impl<K: Kernels, const DECLARED: bool> Sqp<'_, '_, K, DECLARED> {
    #[inline(always)]
    fn once(&mut self, linear: &impl Linear<K, DECLARED>) {
        self.try_linear(linear, K::Scalar::ZERO, Tie::Earlier);
    }

    /// Tells whether the tight margin's bounds are linear, so that this has found the best input.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn tight_if_linear(&mut self) -> bool {
        let part = self.part();
        if const { K::PATHS.tight_linear } && part.is_linear() {
            self.linear(&Tubeless);
        } else if const { K::PATHS.tight_swept } && part.subsystem().swept {
            apart(|| {
                let swept = Swept::new(&self.part(), &mut self.work);
                self.linear(&swept);
            });
        } else {
            return false;
        }
        true
    }

    /// Stage 5 tries the paper's margin. Over a long period or delay, its first-order bound can beat a second-order one.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn paper_margin(&mut self) {
        apart(|| {
            let Some(paper) = Paper::new(&self.part(), &mut self.work) else { return };
            *self.table = Table::new(self.part().call.kernels);
            *self.input = self.nominal.clone();
            self.linear_trials(&paper, Tie::Earlier);
        });
    }

    /// Whether a bound is negative at the sample already, where it has no remainder.
    #[inline(always)]
    fn fails_at_once(&self) -> bool {
        self.barriers().any(|([now, ..], slack, _)| slack < K::Scalar::ZERO && now.value < K::Scalar::ZERO)
    }
}

/// What one interval evaluation gave at a place.
#[derive(Clone, Copy)]
struct Enclosure<T> {
    bound: T,
    /// A guess at the true least ξ.
    guess: T,
}

/// The tight margin, where its bounds curve.
struct Unrolled<K: Kernels> {
    motion: Motion<K>,
    /// Those of the latest trial.
    enclosures: Array<K::Barriers, Enclosure<K::Scalar>>,
    /// If the best trial has failed, what it is ranked by.
    best_guesses: Array<K::Barriers, Guess<K::Scalar>>,
    is_coarse: bool,
}

impl<K: Kernels> Unrolled<K> {
    /// Follows the state through any delay.
    #[inline(always)]
    fn new<const DECLARED: bool>(sqp: &mut Sqp<'_, '_, K, DECLARED>) -> Self {
        let (places, unknown) = (sqp.part().call.kernels.sizes().barriers, K::Scalar::NAN);
        Self {
            motion: Motion::new(&sqp.part(), &mut sqp.work),
            enclosures: places.filled(Enclosure { bound: unknown, guess: unknown }),
            best_guesses: places.filled(Guess::of(K::Scalar::ZERO)),
            is_coarse: false,
        }
    }

    /// Has the judge bound the input in hand, writes the rows, and tells how far that went.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn evaluate<const DECLARED: bool>(&mut self, sqp: &mut Sqp<'_, '_, K, DECLARED>, depth: Depth) -> Depth {
        let (call, table, enclosures) = (sqp.part().call, &mut *sqp.table, self.enclosures.as_mut());
        let (mut chosen, mut fails_by_far) = (call.kernels.sizes().barriers.filled(false), false);
        let mut enclosed = sqp.judge.enclose(
            sqp.input.as_mut(),
            &self.motion,
            &mut sqp.work,
            #[inline(always)]
            |row, column, ball| {
                if column > 0 {
                    return table.linearise(row, column, ball);
                }
                let (place, role) = (row / ROWS_PER_BARRIER, call.role(row / ROWS_PER_BARRIER));
                // An interval evaluation overstates the spread, by about half.
                let (bound, guess) = (ball.mid - ball.rad, ball.mid - K::Scalar::of(0.5) * ball.rad);
                table.aim(place, guess);
                put(enclosures, place, Enclosure { bound: bound + bound.poison(), guess });
                fails_by_far |= ball.mid < K::Scalar::ZERO && ball.is_finite() && role == Role::Required;
                put(
                    chosen.as_mut(),
                    place,
                    role != Role::Ignored && (table.is_active(place) || !ball.is_non_negative()),
                );
            },
        );
        let is_shallow = depth == Depth::Enclosure && !enclosed.slacks().iter().any(|slack| slack.is_nan());
        if is_shallow {
            chosen.as_mut().fill(false);
        } else if fails_by_far && depth == Depth::Screening {
            return Depth::Screening;
        } else {
            enclosed.add_second_order(
                chosen.as_mut(),
                &mut sqp.work,
                #[inline(always)]
                |row, column, ball| {
                    // max(e, min rₖ) = min max(e, rₖ), so each second-order row rₖ may be raised to the enclosure's bound e.
                    let floor =
                        enclosures.get(row / ROWS_PER_BARRIER).map_or(K::Scalar::NAN, |enclosure| enclosure.bound);
                    let is_closer = floor.is_nan() || ball.mid - ball.rad + ball.mid.poison() >= floor;
                    match column {
                        0 => table.linearise(row, 0, if is_closer { ball } else { Ball::exact(floor) }),
                        _ if ball.mid.is_finite() => table.linearise(row, column, ball),
                        _ => {}
                    }
                },
            );
        }
        // A barrier that is unmet and got no second-order bounds must be met by its enclosure alone.
        for (place, ((&slack, &is_chosen), enclosure)) in
            enclosed.slacks().iter().zip(chosen.as_ref()).zip(&*enclosures).enumerate()
        {
            if !is_chosen && slack < K::Scalar::ZERO {
                // A step also widens the enclosure, so it must go further by a part of that width.
                table.aim(place, K::Scalar::of(1.25) * slack - K::Scalar::of(0.5) * (enclosure.guess - slack));
            }
        }
        drop(enclosed);
        if is_shallow {
            return Depth::Enclosure;
        }
        sqp.guide_where_unbounded();
        Depth::Full
    }

    /// For each place, under the input that was tried last.
    #[inline(always)]
    fn guesses<'a, const DECLARED: bool>(
        enclosures: &'a [Enclosure<K::Scalar>],
        sqp: &'a Sqp<'_, '_, K, DECLARED>,
    ) -> impl Iterator<Item = Guess<K::Scalar>> {
        let (zero, one, overshoot) = (K::Scalar::ZERO, K::Scalar::ONE, sqp.table.overshoot);
        let unaimed = move |value: K::Scalar| value / if value < zero { one + overshoot } else { one - overshoot };
        sqp.barriers().zip(enclosures).map(move |(([now, middle, _], slack, _), &Enclosure { guess: rough, .. })| {
            let (now, middle) = (unaimed(now.value), unaimed(middle.value));
            match () {
                () if rough.is_nan() || slack.is_nan() => Guess::of(slack),
                () if slack >= zero => Guess { rough: rough.at_least(slack), close: slack },
                () if middle == K::Scalar::INFINITY => Guess { rough, close: K::Scalar::NAN },
                () => {
                    Guess { rough, close: slack + K::Scalar::of(0.875) * (now.at_most(middle + middle - now) - slack) }
                }
            }
        })
    }

    /// Whether a barrier that matters has no bound, or a remainder that is not small beside its first-order change and what the
    /// input can do. So it is where the second-order bounds are no better than an interval evaluation that is wide.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn has_coarse_bounds<const DECLARED: bool>(&self, sqp: &Sqp<'_, '_, K, DECLARED>) -> bool {
        let places = sqp.barriers().zip(self.enclosures.as_ref()).enumerate();
        let mut doubtful = places.filter(|&(_, ((_, slack, is_active), _))| is_active || fails(slack));
        doubtful.any(|(place, (([now, middle, last], slack, _), &Enclosure { bound, guess }))| {
            let slopes = now.slope.as_ref().iter().zip(sqp.judge.room().iter().skip(sqp.design().first_input(place)));
            let reach = slopes.fold(K::Scalar::ZERO, |reach, (slope, &[lo, hi])| reach + slope.abs() * (hi - lo));
            let half_change = middle.value - now.value;
            let remainder = middle.value + half_change - last.value;
            let is_large = remainder > half_change.abs() && K::Scalar::of(32.0) * remainder > reach;
            let is_wide = slack < K::Scalar::ZERO && slack == bound && K::Scalar::of(32.0) * (guess - bound) > reach;
            slack.is_nan() || is_large || is_wide
        })
    }

    /// The bounds may be at fault if no barrier fails at once, nor loses three quarters to first order in time where that is close.
    #[inline(always)]
    fn may_pass_in_pieces<const DECLARED: bool>(&self, sqp: &Sqp<'_, '_, K, DECLARED>) -> bool {
        sqp.barriers().all(|([now, middle, _], ..)| {
            !(now.value < K::Scalar::ZERO || (middle.value < K::Scalar::of(0.625) * now.value && !self.is_coarse))
        })
    }

    /// Gives the input that just failed more chances, on pieces of its tube.
    #[cold]
    #[inline(never)]
    fn retry_in_pieces<const DECLARED: bool>(&self, sqp: &mut Sqp<'_, '_, K, DECLARED>, tie: Tie) {
        for count in PIECES {
            if sqp.judge.latest() == Acceptance::Unmet {
                let mut failed = sqp.part().call.kernels.sizes().barriers.filled(false);
                failed.as_mut().iter_mut().zip(sqp.judge.slacks()).for_each(|(failed, &slack)| *failed = fails(slack));
                if sqp.judge.bound_in_pieces(&self.motion, count, &mut sqp.work) == Acceptance::Met {
                    for (place, _) in failed.as_ref().iter().enumerate().filter(|(_, failed)| **failed) {
                        sqp.table.aim(place, number(sqp.judge.slacks(), place).mid);
                    }
                    sqp.keep(tie);
                }
            }
        }
    }
}

impl<K: Kernels, const DECLARED: bool> Bounds<K, DECLARED> for Unrolled<K> {
    const SCHEDULE: Schedule = UNROLLED;

    #[inline(never)]
    fn try_input(&mut self, sqp: &mut Sqp<'_, '_, K, DECLARED>, trial: Trial<K::Scalar>) -> Option<Depth> {
        if !sqp.work.spend(sqp.part().subsystem().budget.trial) {
            return None;
        }
        sqp.table.overshoot = trial.overshoot;
        let depth = self.evaluate(sqp, trial.depth);
        self.is_coarse |= depth == Depth::Full && self.has_coarse_bounds(sqp) && !sqp.fails_at_once();
        let (acceptance, enclosures) = (sqp.decide(&ByPlace), self.enclosures.as_ref());
        let earlier = self.best_guesses.as_ref().iter().copied();
        let is_kept =
            sqp.keep_if_best(trial.tie, |sqp| is_better(sqp, Self::guesses(enclosures, sqp).zip(earlier), trial.tie));
        if is_kept && acceptance == Acceptance::Unmet {
            self.best_guesses
                .as_mut()
                .iter_mut()
                .zip(Self::guesses(enclosures, sqp))
                .for_each(|(best, latest)| *best = latest);
        }
        Some(depth)
    }

    #[inline(always)]
    fn propose(&mut self, sqp: &mut Sqp<'_, '_, K, DECLARED>, target: Target) -> Proposal {
        sqp.propose_apart(&ByPlace, target)
    }

    #[inline(always)]
    fn forget(&mut self, sqp: &mut Sqp<'_, '_, K, DECLARED>) {
        *sqp.table = Table::new(sqp.part().call.kernels);
    }

    /// The change of a slope over the period, across the input's range, is what the paper's margin pays for sampling.
    /// The slack must be a small part of that and of the correction, or after two steps a thousandth of the correction.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn is_converged(&self, sqp: &Sqp<'_, '_, K, DECLARED>, steps: usize) -> bool {
        let tolerance = if steps < 2 { K::Scalar::units(1024.0) } else { K::Scalar::of(1.0 / 1024.0) };
        sqp.barriers().enumerate().filter(|&(_, (_, _, is_active))| is_active).all(|(place, (rows, slack, _))| {
            let inputs = sqp.input.as_ref().iter().zip(sqp.nominal.as_ref()).zip(sqp.judge.room());
            let slopes = rows[0].slope.as_ref().iter().zip(rows[2].slope.as_ref());
            let (mut sampling, mut correction) = (K::Scalar::ZERO, K::Scalar::ZERO);
            for (((&input, &nominal), &[lo, hi]), (&now, &later)) in
                inputs.skip(sqp.design().first_input(place)).zip(slopes)
            {
                sampling += (later - now).abs() * (hi - lo);
                correction += (now * (input - nominal.at_least(lo).at_most(hi))).abs();
            }
            let negligible = (K::Scalar::of(1.0 / 256.0) * sampling).at_most(K::Scalar::of(1.0 / 64.0) * correction);
            slack <= negligible + tolerance * correction
        })
    }

    /// So it is if some ξ at the estimate is negative for every input in the room.
    #[inline(never)]
    fn is_hopeless(&mut self, sqp: &mut Sqp<'_, '_, K, DECLARED>) -> bool {
        let (part, design) = (sqp.part(), sqp.design());
        if !sqp.work.spend(part.subsystem().budget.linear_trial) {
            return false;
        }
        let mut greatest = part.call.kernels.sizes().barriers.filled(K::Scalar::ZERO);
        let arguments = Arguments { input: sqp.input.as_ref(), ..part.call.arguments() };
        part.call.kernels.run_barriers::<{ kernel::PLAIN }>(part.scope(), &arguments, |row, column, ball| {
            let place = row / ROWS_PER_BARRIER;
            let Some(greatest) = greatest.as_mut().get_mut(place) else { return };
            let Some(variable) = column.checked_sub(1) else { return *greatest += ball.mid + ball.rad };
            let input = design.first_input(place) + variable;
            if let (Some(&now), Some(&[lo, hi])) = (sqp.input.as_ref().get(input), sqp.judge.room().get(input)) {
                *greatest += (ball.mid * (lo - now)).at_least(ball.mid * (hi - now));
            }
        });
        let mut places = greatest.as_ref().iter().enumerate();
        places.any(|(place, &greatest)| greatest < K::Scalar::ZERO && part.call.role(place) == Role::Required)
    }

    #[inline(always)]
    fn is_at_fault(&self, sqp: &Sqp<'_, '_, K, DECLARED>) -> bool {
        sqp.fails_at_once() || !self.has_coarse_bounds(sqp)
    }

    #[inline(always)]
    fn is_coarse(&self) -> bool {
        self.is_coarse
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn after_nominal(&mut self, sqp: &mut Sqp<'_, '_, K, DECLARED>, depth: Depth) {
        if depth == Depth::Full && self.may_pass_in_pieces(sqp) {
            self.retry_in_pieces(sqp, Tie::Latest);
        }
        if const { K::PATHS.crowded }
            && sqp.part().subsystem().budget.dismissing > 0
            && sqp.judge.latest() != Acceptance::Met
        {
            let (table, enclosures) = (&mut *sqp.table, self.enclosures.as_mut());
            sqp.judge.dismiss_far(|place, bound| {
                table.aim(place, K::Scalar::INFINITY);
                put(table.active.as_mut(), place, false);
                put(enclosures, place, Enclosure { bound, guess: bound });
            });
        }
    }

    #[inline(always)]
    fn try_other_margin(&mut self, sqp: &mut Sqp<'_, '_, K, DECLARED>) {
        sqp.paper_margin();
    }

    #[inline(never)]
    fn passes(&mut self, sqp: &mut Sqp<'_, '_, K, DECLARED>) -> Option<bool> {
        self.try_input(sqp, Trial::full(0.0, Tie::Earlier, Proposal::Stalled))?;
        self.retry_in_pieces(sqp, Tie::Earlier);
        Some(sqp.judge.latest() == Acceptance::Met)
    }
}
