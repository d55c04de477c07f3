//! One call of a model with a `horizon`. If no input is accepted the backup acts, and the state stays in the last tube that was.

use super::tables::Backup;
use super::tube::{Tube, above, narrowed_clamp, with_tube};
use super::tubes::{Claim, Tubes};
use crate::admissible::{admissible_box, breaks_constant_limits, clamp, fall_back, restore_limits};
use crate::affine::dual::Plain;
use crate::affine::form::Leaf;
use crate::affine::inspect::run;
use crate::affine::listing::{Listing, Routine, within};
use crate::affine::operation::Number;
use crate::arguments::{Arguments, number};
use crate::call::{Call, apart};
use crate::design::Design;
use crate::filter::{all_finite, is_valid};
use crate::kernels::Kernels;
use crate::membership::{Breach, breach, is_contradicted};
use crate::number::ball::Ball;
use crate::number::real::{Float, Real};
use crate::outcome::{BarrierReport, Status, Verdict};
use crate::search::Search;
use crate::size::{Size, copy, put};

/// A manoeuvre, but for its first input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Plan {
    /// Which backup.
    pub backup: usize,
    /// Whether it goes on with the values that a run holds, in place of new ones.
    pub keeps_latch: bool,
}

/// The manoeuvre that a run is on.
#[derive(Clone, Copy, Debug)]
pub struct Following<'a, T> {
    /// Whether it was proved, and nothing has happened since that its tube did not cover.
    pub is_proved: bool,
    /// Its backup.
    pub backup: usize,
    /// Its latched values, and then `elapsed`. A run that has just begun has none.
    pub held: Option<&'a [T]>,
    /// The estimate at the last sample.
    pub last_estimate: &'a [T],
}

/// Runs a routine at the estimate in plain floating point. `hidden` are the parameters after those that a call is given.
#[inline(never)]
pub(super) fn work_out<T: Real>(
    listing: &Listing<'_, T>,
    design: &Design<'_, T>,
    arguments: &Arguments<'_, T>,
    routine: &Routine,
    hidden: &[T],
    registers: &mut [Plain<T>],
    mut take: impl FnMut(usize, T),
) {
    let first = arguments.estimate.len() + design.input_hull.len() + listing.disturbances.len();
    let parameters =
        arguments.values.scalars.iter().take(design.singles).chain(hidden).take(listing.contents.parameters);
    for (register, &value) in arguments.estimate.iter().enumerate().chain((first..).zip(parameters)) {
        put(registers, register, Plain::of(Ball::exact(value)));
    }
    listing.steps(routine).for_each(|(node, terms, _)| run(registers, node, terms.iter().copied()));
    for (index, &register) in listing.results(routine).iter().enumerate() {
        take(index, registers.get(usize::from(register)).map_or(T::NAN, |value| value.0.mid));
    }
}

/// Writes a backup's formulas at the estimate. One that has no value gives way to the fallback.
pub(super) fn command<T: Real>(
    listing: &Listing<'_, T>,
    design: &Design<'_, T>,
    arguments: &Arguments<'_, T>,
    backup: &Backup,
    held: &[T],
    registers: &mut [Plain<T>],
    input: &mut [T],
) {
    work_out(listing, design, arguments, &backup.routine, held, registers, |index, value| {
        put(input, index, if value.is_finite() { value } else { number(design.fallback, index).mid });
    });
}

/// Writes the values that a manoeuvre latches at this estimate.
#[inline(never)]
pub(crate) fn latch<K: Kernels>(kernels: &K, arguments: &Arguments<'_, K::Scalar>, held: &mut [K::Scalar]) {
    let Some(listing) = &kernels.listing() else { return };
    let (mut registers, routine) =
        (kernels.sizes().registers.filled(Plain(Ball::UNKNOWN)), &listing.contents.manoeuvres.latch);
    work_out(listing, &kernels.design(), arguments, routine, &[], registers.as_mut(), |index, value| {
        put(held, index, value)
    });
}

/// Whether a tube that was worked out for the declared settings covers this call.
fn is_as_declared<T: Real>(listing: &Listing<'_, T>, design: &Design<'_, T>, arguments: &Arguments<'_, T>) -> bool {
    let is_within = |given: &[T], declared: &[T]| given.iter().zip(declared).all(|(given, declared)| given <= declared);
    let is_rounded_once = |values: &[T], rounding: &[T], index: usize| {
        rounding
            .get(index)
            .is_none_or(|&rounding| rounding <= T::units(2.0) * number(values, index).mid.abs() + T::TINY)
    };
    let mut felt = within(listing.indices, listing.contents.manoeuvres.felt).iter().map(|&index| usize::from(index));
    // `elapsed` goes by the declared period.
    let least_period = if listing.contents.manoeuvres.haste > 0.0 { T::of(0.999) * design.period } else { T::ZERO };
    let mut angles = listing.backups.iter().flat_map(|backup| within(listing.indices, backup.end.turning));
    (least_period..=design.period).contains(&arguments.period)
        && angles.all(|&state| {
            number(arguments.estimate, state.into()).mid.abs() <= T::of(listing.contents.manoeuvres.largest_angle)
        })
        && is_within(arguments.state_error, design.state_error)
        && is_within(arguments.input_error, design.input_error)
        && (0..arguments.estimate.len())
            .all(|state| is_rounded_once(arguments.estimate, arguments.estimate_rounding, state))
        && felt.all(|index| is_rounded_once(arguments.values.scalars, arguments.value_rounding.scalars, index))
}

/// Whether the measurements leave it possible that `assume` and `sphere` hold, as the tubes and their end take for granted.
fn is_possible<K: Kernels>(
    kernels: &K,
    listing: &Listing<'_, K::Scalar>,
    arguments: &Arguments<'_, K::Scalar>,
) -> bool {
    !listing.contents.manoeuvres.has_assumptions || !apart(|| is_contradicted(kernels, arguments))
}

/// Calls `work` with the tubes of a call whose arguments are valid.
#[inline(never)]
pub(super) fn with_tubes<K: Kernels>(
    kernels: &K,
    arguments: &Arguments<'_, K::Scalar>,
    bounds: &[[K::Scalar; 2]],
    (answer, reports): (&mut [K::Scalar], &mut [BarrierReport<K::Scalar>]),
    work: &mut dyn FnMut(&mut Tubes<'_, '_, '_, K::Scalar>),
) {
    let (Some(listing), sizes) = (&kernels.listing(), kernels.sizes()) else { return };
    let mut registers = sizes.registers.filled(Plain(Ball::UNKNOWN));
    let mut latched = sizes.givens.filled(K::Scalar::NAN);
    let mut pivot = sizes.inputs.filled(K::Scalar::NAN);
    with_tube(kernels, listing, arguments, &mut |tube| {
        work(&mut Tubes {
            tube,
            following: arguments.following,
            bounds,
            registers: registers.as_mut(),
            latched: latched.as_mut(),
            pivot: pivot.as_mut(),
            latest: None,
            answer,
            reports,
            accepted: None,
            has_escape: false,
        });
    });
}

/// The backup is clamped as the proof of its end has it, so a smaller input error gives no more room.
fn bounds_of<K: Kernels, const DECLARED: bool>(
    call: &Call<'_, K, DECLARED>,
) -> (crate::Array<K::Inputs, [K::Scalar; 2]>, bool) {
    let (mut bounds, has_room) = admissible_box(call);
    for (side, declared) in bounds.as_mut().iter_mut().zip(call.design().declared_box) {
        *side = narrowed_clamp(Some(declared), Some(side));
    }
    (bounds, has_room && is_valid(call))
}

/// What the tubes of a call showed.
#[derive(Default)]
struct Found {
    accepted: Option<(Plan, Claim, bool)>,
    has_escape: bool,
    /// Whether the measurements show that the state is not where the last ones allow, and that it has not stopped.
    has_leapt: bool,
    is_moving: bool,
    first_backup: usize,
}

/// [`crate::filter`], for a model with a `horizon`.
#[inline(never)]
pub(crate) fn decide<K: Kernels, S: Search, const DECLARED: bool>(
    call: &Call<'_, K, DECLARED>,
    following: Option<&Following<'_, K::Scalar>>,
    nominal: &[K::Scalar],
    input: &mut [K::Scalar],
    reports: &mut [BarrierReport<K::Scalar>],
) -> Verdict {
    let (kernels, design, arguments) = (call.kernels, &call.design(), &Arguments { following, ..call.arguments() });
    let ((bounds, is_valid), mut found) = (bounds_of(call), Found::default());
    let (bounds, has_wish) = (bounds.as_ref(), all_finite(nominal));
    reports.fill(BarrierReport::UNKNOWN);
    let Some(listing) = &kernels.listing().filter(|_| is_valid) else {
        fall_back::<K, S, DECLARED>(call, bounds, input);
        return Verdict::INVALID;
    };
    let (is_passive, is_as_declared) =
        (listing.contents.manoeuvres.is_passive, is_as_declared(listing, design, arguments));
    let is_possible = is_possible(kernels, listing, arguments);
    let proved = following.filter(|following| following.is_proved && is_as_declared && is_possible);
    with_tubes(kernels, arguments, bounds, (input, reports), &mut |tubes| {
        if has_wish {
            S::manoeuvre(kernels, tubes, nominal);
        } else if following.is_some() && proved.is_none() {
            offer_backups(kernels, tubes);
        }
        let first_backup = tubes.backups().next().unwrap_or(0);
        found = Found { accepted: tubes.accepted, has_escape: tubes.has_escape, first_backup, ..Found::default() };
        if let (None, Some(following)) = (tubes.accepted, proved) {
            tubes.choose(Plan { backup: following.backup, keeps_latch: true });
            found.is_moving = tubes.tube.is_moving();
            found.has_leapt = tubes.tube.has_leapt(following.last_estimate, bounds);
        }
    });
    let is_clear = matches!(found.accepted, Some((_, Claim::Constraints, _)));
    let outside = !is_clear && apart(|| breach(call.whole())) == Breach::Certain;
    if let Some((plan, claim, backup)) = found.accepted {
        let is_proved =
            is_as_declared && is_possible && listing.backups.get(plan.backup).is_some_and(|own| own.end.is_proved);
        let status = match claim {
            _ if !has_wish => Status::InvalidInput,
            _ if is_proved => Status::Certified,
            Claim::Constraints if is_possible => Status::SafeForPeriod,
            _ => Status::Uncertified,
        };
        if claim == Claim::Stopped && is_proved {
            waive(reports);
        }
        return Verdict { status, outside, backup, plan: Some(plan), is_proved };
    }

    let is_proved = proved.is_some() && !found.has_leapt && !(outside && (found.is_moving || !is_passive));
    // A plain call cannot know whether a proof rests on the backup, unless the state has left the safe set.
    let escapes = found.has_escape && !is_passive && !is_proved && (outside || following.is_some());
    let held = following.filter(|_| !escapes && !found.has_leapt).and_then(|own| Some((own.backup, own.held?)));
    let plan = held.is_none().then_some(Plan { backup: found.first_backup, keeps_latch: false });
    if !escapes {
        apart(|| back_up(kernels, listing, arguments, held.ok_or(found.first_backup), bounds, input));
    }
    clamp(input, bounds);
    // Nor may a plain call move the backup for a limit that varies, since the true state may meet that where the estimate does not.
    let may_be_proved = following.is_none() && (is_passive || !outside);
    if is_proved {
        waive(reports);
    } else if (!may_be_proved || breaks_constant_limits(call, bounds, input))
        && restore_limits::<K, S, DECLARED>(call, bounds, input) <= crate::Acceptance::BreaksLimits
    {
        fall_back::<K, S, DECLARED>(call, bounds, input);
    }
    let status = match () {
        () if !has_wish => Status::InvalidInput,
        () if is_proved => Status::Certified,
        () => Status::Uncertified,
    };
    Verdict { status, outside, backup: !escapes, plan, is_proved }
}

/// The bounds that were found are of another manoeuvre than the one that is proved.
fn waive<T: Real>(reports: &mut [BarrierReport<T>]) {
    reports.iter_mut().filter(|report| report.slack != T::INFINITY).for_each(|report| report.slack = T::ZERO);
}

/// Writes the input of a backup with the values that it holds, or else of one that latches new ones.
fn back_up<K: Kernels>(
    kernels: &K,
    listing: &Listing<'_, K::Scalar>,
    arguments: &Arguments<'_, K::Scalar>,
    held: Result<(usize, &[K::Scalar]), usize>,
    bounds: &[[K::Scalar; 2]],
    input: &mut [K::Scalar],
) {
    let (sizes, design) = (kernels.sizes(), &kernels.design());
    let (mut registers, mut fresh) =
        (sizes.registers.filled(Plain(Ball::UNKNOWN)), sizes.givens.filled(K::Scalar::ZERO));
    let (backup, held) = held.unwrap_or_else(|backup| {
        latch(kernels, arguments, fresh.as_mut());
        (backup, fresh.as_ref())
    });
    let Some(backup) = listing.backups.get(backup) else { return copy(input, design.fallback) };
    command(listing, design, arguments, backup, held, registers.as_mut(), input);
    let clamps = within(listing.numbers, backup.clamps).as_chunks::<2>().0;
    for (index, input) in input.iter_mut().enumerate() {
        let [lo, hi] = narrowed_clamp(clamps.get(index), bounds.get(index));
        *input = input.at_least(lo).at_most(hi);
    }
}

/// Offers each backup's own input until one passes, with the tubes that every search tries.
#[inline(never)]
fn offer_backups<K: Kernels>(kernels: &K, tubes: &mut Tubes<'_, '_, '_, K::Scalar>) {
    let inputs = kernels.sizes().inputs;
    let (mut pivot, mut sides) = (inputs.filled(K::Scalar::NAN), inputs.filled([K::Scalar::NAN; 2]));
    for plan in tubes.backups().map(|backup| Plan { backup, keeps_latch: false }) {
        copy(sides.as_mut(), tubes.bounds());
        for _ in 0..=usize::from(tubes.tables().is_strong) {
            if tubes.follow(plan, Claim::Constraints, sides.as_ref()) {
                copy(pivot.as_mut(), tubes.pivot());
                if tubes.offer(pivot.as_ref()) {
                    return;
                }
            }
            tubes.narrow(&[], sides.as_mut());
        }
    }
}

/// Whether some backup keeps every constraint from the estimate.
#[inline(never)]
pub(crate) fn admits<K: Kernels>(call: &Call<'_, K, false>) -> bool {
    let (kernels, arguments, (bounds, is_valid)) = (call.kernels, &call.arguments(), bounds_of(call));
    let (mut answer, mut passes) = (kernels.sizes().inputs.filled(K::Scalar::NAN), false);
    let is_covered =
        |listing| is_as_declared(&listing, &call.design(), arguments) && is_possible(kernels, &listing, arguments);
    if is_valid && kernels.listing().is_some_and(is_covered) {
        with_tubes(kernels, arguments, bounds.as_ref(), (answer.as_mut(), &mut []), &mut |tubes| {
            offer_backups(kernels, tubes);
            passes = tubes.accepted.is_some() && tubes.tube.backup.end.is_proved;
        });
    }
    passes
}

impl<T: Real> Tube<'_, '_, T> {
    /// Whether some entry of the end is negative at every state that the estimate allows.
    fn is_moving(&mut self) -> bool {
        (0..self.states.len())
            .for_each(|state| self.pipe.forms.load(state, Leaf::still(self.pipe.sample(state)), 1 + state));
        for (register, &whole) in (self.pipe.first_input()..).zip(self.pipe.design.input_hull) {
            self.pipe.forms.load(register, Leaf::still(whole), 1 + register);
        }
        self.pipe.load_singles(|given| Leaf::still(given.start));
        self.screen(&self.tables.entries);
        self.balls.iter().take(self.tables.entry_count).any(|ball| ball.negated().is_positive())
    }

    /// Whether the state is plainly further from `last` than any input can have taken it in a period. It may have made whole turns.
    /// That is no part of the proof, but it shows that an assumption has failed.
    fn has_leapt(&mut self, last: &[T], bounds: &[[T; 2]]) -> bool {
        for (index, state) in self.states.iter_mut().enumerate().filter(|(_, state)| !state.is_free) {
            state.centre = number(last, index).mid;
        }
        self.cover(bounds);
        (self.is_alone, self.work) = (true, crate::Work::UNMETERED);
        let reaches = &mut [0.0_f32; super::tables::MOST_STATES];
        while self.index < self.first_steps() {
            if !self.take_step() {
                return false;
            }
            for (index, reach) in reaches.iter_mut().enumerate().take(self.states.len()) {
                let side = self.side(index);
                *reach = reach.max(above((side.mid - number(last, index).mid).abs() + side.rad));
            }
            if !self.commit() {
                return false;
            }
        }
        self.states.iter().zip(reaches).enumerate().any(|(index, (state, reach))| {
            let (sample, turn) = (self.pipe.sample(index), T::from_f64(core::f64::consts::TAU));
            let gap = (sample.mid - number(last, index).mid).abs();
            !state.is_free && gap.at_most((gap - turn).abs()) > T::of(2.0) * (T::of(*reach) + sample.rad)
        })
    }
}
