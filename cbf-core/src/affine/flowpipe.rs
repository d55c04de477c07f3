//! The variables of one call as forms: at the sample, or over a validated reach tube.
//!
//! A rate is guessed as m + g·τ ± ρ, where τ runs from −1 to 1 over the time T. The state is then within t·ρ of
//! x₀ + t·m + g·T·(τ² − 1)/4, and its form covers that ± T·ρ. [`validate`] accepts those guesses, or mends them
//! a bounded number of times.

use super::adjoint::AdjointTape;
use super::form::{CHUNK, Forms, Head, Leaf};
use super::listing::{Listing, NOWHERE, Routine, within};
use super::screen::{Block, LANES, Screen, narrowed};
use crate::Real;
use crate::arguments::{Arguments, number, side};
use crate::call::apart;
use crate::design::Design;
use crate::flow::{Guesses, validate};
use crate::kernels::{Kernels, kernel};
use crate::number::ball::Ball;
use crate::number::real::Float;
use crate::size::{Size, put};

/// The most evaluations of the rates for one tube.
pub const GUESSES: usize = 8;
/// A guess at a rate is this much wider than the rate was found to be.
const ENLARGEMENT: f32 = 1.5;
/// An input's symbol spans at least this share of its size, so that its coefficient tells the slope.
const LEAST_SPAN: f32 = 1e-12;

/// A parameter or a field.
#[derive(Clone, Copy)]
pub(super) struct Given<T> {
    pub(super) start: Ball<T>,
    /// Around its rate, until the next input acts.
    pub(super) rate: Ball<T>,
    /// How far a measurement of it may be off.
    pub(super) error: T,
    pub(super) leaf: Leaf<T>,
    /// The leaf's range, for the screen.
    pub(super) range: Ball<f32>,
}

impl<T: Real> Given<T> {
    pub(super) fn still(start: Ball<T>) -> Self {
        Self { start, rate: Ball::exact(T::ZERO), error: T::ZERO, leaf: Leaf::still(start), range: Ball::UNKNOWN }
    }

    pub(super) fn set(&mut self, leaf: Leaf<T>) {
        (self.leaf, self.range) = (leaf, narrowed(leaf.head(false).range()));
    }
}

/// Calls `take` with each result of the kernel `GIVEN`, and its column.
#[inline(always)]
pub(super) fn each_given<K: Kernels>(
    kernels: &K,
    listing: &Listing<'_, K::Scalar>,
    arguments: &Arguments<'_, K::Scalar>,
    givens: &mut [Given<K::Scalar>],
    take: impl Fn(&mut Given<K::Scalar>, usize, Ball<K::Scalar>),
) {
    for (part, first) in [0].into_iter().chain(listing.families.iter().map(|family| family.first_given)).enumerate() {
        kernels.run::<{ kernel::GIVEN }>(part, arguments, |row, column, ball| {
            givens.get_mut(first + row).into_iter().for_each(|given| take(given, column, ball));
        });
    }
}

/// A state.
#[derive(Clone, Copy)]
struct Moving<T> {
    /// Around it at the sample, and where the tube starts.
    sample: Ball<T>,
    start: Ball<T>,
    /// m ± ρ.
    rate: Ball<T>,
    /// g.
    trend: T,
}

impl<T: Real> Moving<T> {
    fn at_rest(start: Ball<T>) -> Self {
        Self { sample: start, start, rate: Ball::exact(T::ZERO), trend: T::ZERO }
    }

    /// A guess around a rate that was found to be `rest` + `trend`·τ.
    fn guess(&mut self, rest: Ball<T>, trend: T) {
        (self.rate, self.trend) =
            (Ball::new(rest.mid, T::of(ENLARGEMENT) * rest.rad.abs() + T::of(0.125) * trend.abs()), trend);
    }
}

/// Which inputs may act.
#[derive(Clone, Copy)]
pub(super) enum Acting<'a, T> {
    /// Any within the second list's distances of the first, with the input error. Missing distances are zero.
    Near(&'a [T], &'a [T]),
    /// This one exactly, with each disturbance at the middle of its range.
    Exactly(&'a [T]),
    /// Any that may act before the one being tried, and any that `Near` has for these lists unless they are empty.
    Earlier(&'a [T], &'a [T]),
    /// Any in U.
    Any,
}

pub(super) struct Flowpipe<'a, T> {
    pub(super) listing: &'a Listing<'a, T>,
    pub(super) design: &'a Design<'a, T>,
    pub(super) arguments: &'a Arguments<'a, T>,
    pub(super) forms: Forms<'a, T>,
    pub(super) adjoint_tape: AdjointTape<'a>,
    pub(super) screen: Screen<'a>,
    pub(super) givens: &'a mut [Given<T>],
    states: &'a mut [Moving<T>],
    /// The time that the givens' leaves cover.
    duration: T,
}

/// Calls `work` with the flowpipe at the sample, where nothing is loaded yet.
#[inline(always)]
pub(super) fn with_flowpipe<K: Kernels, R>(
    kernels: &K,
    listing: &Listing<'_, K::Scalar>,
    arguments: &Arguments<'_, K::Scalar>,
    work: impl FnOnce(&mut Flowpipe<'_, K::Scalar>) -> R,
) -> R {
    let (sizes, design) = (kernels.sizes(), &kernels.design());
    let unknown = Ball::UNKNOWN;
    // An array that is built here, or in a tuple, takes its room on the stack twice.
    let mut heads = apart(|| sizes.registers.filled(Head::UNKNOWN));
    let mut coefficients = apart(|| sizes.chunks.filled([0.0; CHUNK]));
    let mut slots = apart(|| sizes.slots.filled(Block::ZERO));
    let mut factors = apart(|| sizes.slots.filled([0.0; LANES]));
    let mut states = sizes.states.filled(Moving::at_rest(unknown));
    let mut givens = apart(|| sizes.givens.filled(Given::still(unknown)));
    let arguments = &Arguments { chosen: &[], ..*arguments };
    kernels.run::<{ kernel::START }>(design.tubes.len().saturating_sub(1), arguments, |row, _, ball| {
        put(states.as_mut(), row, Moving::at_rest(ball));
    });
    each_given(kernels, listing, arguments, givens.as_mut(), |given, column, ball| match column {
        0 => (given.start, given.error) = (ball, ball.rad),
        _ => given.rate = ball,
    });
    let (mut marks, length) = (sizes.adjoints.filled((0.0, 0, 0)), heads.as_ref().len() * listing.contents.chunks);
    let (coefficients, adjoints) = coefficients.as_mut().split_at_mut_checked(length).unwrap_or_default();
    work(&mut Flowpipe {
        adjoint_tape: AdjointTape { marks: marks.as_mut(), length: 0, adjoints },
        listing,
        design,
        arguments,
        forms: Forms { heads: heads.as_mut(), coefficients, chunks: listing.contents.chunks },
        screen: Screen { slots: slots.as_mut(), factors: factors.as_mut() },
        givens: givens.as_mut(),
        states: states.as_mut(),
        duration: K::Scalar::NAN,
    })
}

impl<T: Real> Flowpipe<'_, T> {
    /// The register of the first input. Its symbol is one more.
    pub(super) fn first_input(&self) -> usize {
        self.states.len()
    }

    /// Runs a routine that all barriers share.
    pub(super) fn run(&mut self, routine: &Routine) {
        self.forms.run_shared::<false>(self.listing.code(routine), &mut self.adjoint_tape);
    }

    #[inline(never)]
    pub(super) fn run_rates(&mut self) {
        let (listing, routine) = (self.listing, &self.listing.contents.rates);
        let deep = within(listing.indices, listing.contents.deep);
        if deep.is_empty() {
            return self.run(routine);
        }
        self.adjoint_tape.length = 0;
        self.forms.run_shared::<true>(listing.code(routine), &mut self.adjoint_tape);
        let leaves =
            self.states.len() + self.design.input_hull.len() + listing.disturbances.len() + listing.contents.parameters;
        self.adjoint_tape.tighten(&mut self.forms, deep, leaves);
    }

    /// Takes `region` for the states at the start.
    pub(super) fn start_from(&mut self, region: impl Fn(usize, Ball<T>) -> Ball<T>) {
        self.states.iter_mut().enumerate().for_each(|(index, state)| state.start = region(index, state.start));
        self.forget_rates();
    }

    /// Leaves out all errors, so that only the estimate and the values given remain.
    pub(super) fn start_exactly(&mut self) {
        self.start_from(|_, start| start.centre());
        self.givens.iter_mut().for_each(|given| given.start = given.start.centre());
        self.duration = T::NAN;
    }

    /// Makes the next tube independent of the earlier ones.
    pub(super) fn forget_rates(&mut self) {
        self.states
            .iter_mut()
            .for_each(|state| *state = Moving { sample: state.sample, ..Moving::at_rest(state.start) });
    }

    /// Loads every variable as it is until the delay is over, and tells whether that was validated.
    /// The rates that were found then stand in for the wider guesses, so the registers of the rates are out of date.
    pub(super) fn sweep_delay(&mut self, acting: Acting<'_, T>) -> bool {
        let is_validated = self.sweep(acting, self.design.delay);
        for (state, &register) in self.states.iter_mut().zip(self.listing.results(&self.listing.contents.rates)) {
            state.rate = if register == NOWHERE { state.rate } else { self.forms.head(register).range() };
        }
        self.load(acting, self.design.delay);
        is_validated
    }

    /// Moves the states' start from the sample to anywhere that they can be until the delay is over.
    fn wait_under(&mut self, acting: Acting<'_, T>) {
        self.states.iter_mut().for_each(|state| *state = Moving::at_rest(state.sample));
        let (is_validated, delay) = (self.sweep_delay(acting), self.design.delay);
        for Moving { start, rate, .. } in self.states.iter_mut() {
            *start = if is_validated { start.swept(*rate, delay) } else { Ball::UNKNOWN };
        }
        self.forget_rates();
    }

    /// Moves the start on through the delay, as far as that is the same for every input.
    pub(super) fn wait(&mut self) {
        let delay = self.design.delay;
        if delay > T::ZERO {
            if !self.design.is_narrower(self.arguments.input_region) {
                self.wait_under(Acting::Any);
            }
            self.givens.iter_mut().for_each(|given| given.start = given.start.swept(given.rate, delay));
            self.duration = T::NAN;
        }
    }

    /// After [`Self::wait`]: [`Self::sweep`] until the next input acts, under any within `reach` of `input`.
    pub(super) fn sweep_period(&mut self, input: &[T], reach: &[T]) -> bool {
        // That input may act at once, and the earlier ones may not hold it.
        if self.design.delay > T::ZERO && self.design.is_narrower(self.arguments.input_region) {
            self.wait_under(Acting::Earlier(input, reach));
        }
        self.sweep(Acting::Near(input, reach), self.arguments.period)
    }

    fn load_signals(&mut self, acting: Acting<'_, T>, duration: T) {
        let (first, hull) = (self.first_input(), self.design.input_hull);
        for (index, &whole) in hull.iter().enumerate() {
            let around = |input: &[T], error: T| {
                let input = number(input, index).mid;
                Ball::new(input, error + T::of(LEAST_SPAN) * (input.abs() + whole.rad.at_most(T::ONE)))
            };
            let near = |input: &[T], reach: &[T]| {
                around(
                    input,
                    number(self.arguments.input_error, index).mid + reach.get(index).copied().unwrap_or(T::ZERO),
                )
            };
            let range = match acting {
                Acting::Near(input, reach) => near(input, reach),
                Acting::Exactly(input) => around(input, T::ZERO),
                Acting::Earlier([], _) => side(self.arguments.input_region, index),
                Acting::Earlier(input, reach) => {
                    side(self.arguments.input_region, index).hull(near(input, reach).padded(4.0))
                }
                Acting::Any => whole,
            };
            self.forms.load(first + index, Leaf::still(range), 1 + first + index);
        }
        let first = first + hull.len();
        for (register, &range) in (first..).zip(self.listing.disturbances) {
            let range = if matches!(acting, Acting::Exactly(_)) { range.centre() } else { range };
            self.forms.load(register, Leaf::still(range), 1 + register);
        }
        if duration != self.duration {
            self.duration = duration;
            self.givens.iter_mut().for_each(|given| given.set(Leaf::moving(given.start, given.rate, duration)));
            self.load_singles(|given| given.leaf);
        }
    }

    /// The register of the first single parameter.
    pub(super) fn first_single(&self) -> usize {
        self.first_input() + self.design.input_hull.len() + self.listing.disturbances.len()
    }

    #[inline(always)]
    pub(super) fn load_singles(&mut self, leaf: impl Fn(&Given<T>) -> Leaf<T>) {
        let (first, singles) = (self.first_single(), self.givens.iter().zip(self.listing.symbols));
        for (register, (given, &symbol)) in (first..).zip(singles.take(self.listing.contents.parameters)) {
            self.forms.load(register, leaf(given), symbol.into());
        }
    }

    /// Around a state at the sample.
    pub(super) fn sample(&self, state: usize) -> Ball<T> {
        self.states.get(state).map_or(Ball::UNKNOWN, |state| state.sample)
    }

    fn load_state(&mut self, index: usize, duration: T) {
        if let Some(&Moving { start, rate, trend, .. }) = self.states.get(index) {
            self.forms.load(index, Leaf::moving(start, rate, duration).bent(trend, duration), 1 + index);
        }
    }

    /// Moves the guesses at the rates of the last validated tube to where they will be for other inputs. That saves an evaluation.
    /// `growth` is how much further those reach on an axis.
    pub(super) fn predict_rates(&mut self, input: &[T], growth: impl Fn(usize) -> T) {
        let first = self.first_input();
        for (index, &register) in self.listing.results(&self.listing.contents.rates).iter().enumerate() {
            if register == NOWHERE || usize::from(register) < first + input.len() {
                continue;
            }
            let (mut guess, trend) = self.rate(register, true);
            for (axis, (&input, &coefficient)) in
                input.iter().zip(self.forms.coefficients(register.into()).iter().skip(1 + first)).enumerate()
            {
                let slope = T::of(coefficient) / self.span(first + axis);
                guess.mid += slope * (input - self.forms.head((first + axis) as u16).centre);
                guess.rad += slope.abs() * growth(axis);
            }
            if let Some(state) =
                self.states.get_mut(index).filter(|state| state.rate.rad > T::ZERO && guess.is_finite())
            {
                state.guess(guess, trend);
            }
        }
    }

    /// Loads every variable over `duration`, with the states' rates as they were last guessed.
    pub(super) fn load(&mut self, acting: Acting<'_, T>, duration: T) {
        self.load_signals(acting, duration);
        (0..self.states.len()).for_each(|index| self.load_state(index, duration));
    }

    /// Loads every variable as it is from the start until `duration` later, with the rates there.
    /// Unless it tells that this was validated, the forms enclose nothing.
    #[inline(never)]
    pub(super) fn sweep(&mut self, acting: Acting<'_, T>, duration: T) -> bool {
        self.load(acting, duration);

        // The tube of the delay and that of all inputs are read as boxes of rates, and so have no trend.
        let has_trend = !matches!(acting, Acting::Earlier(..) | Acting::Any);
        let is_validated = validate(&mut Sweep { pipe: self, duration, has_trend }, GUESSES);
        if !is_validated {
            self.forget_rates();
        }
        is_validated
    }

    /// The rate in a register, as a ball plus a multiple of τ. The form's reserve pays for taking them apart.
    #[inline(always)]
    fn rate(&self, register: u16, has_trend: bool) -> (Ball<T>, T) {
        let head = self.forms.head(register);
        let trend = self
            .forms
            .coefficients(register.into())
            .first()
            .filter(|_| has_trend)
            .map_or(T::ZERO, |&coefficient| T::of(coefficient));
        (Ball::new(head.centre, head.width - trend.abs()), trend)
    }
}

/// A flowpipe while its guesses are mended.
struct Sweep<'s, 'a, T> {
    pipe: &'s mut Flowpipe<'a, T>,
    duration: T,
    has_trend: bool,
}

impl<T: Real> Sweep<'_, '_, T> {
    #[inline(always)]
    fn register(&self, state: usize) -> u16 {
        self.pipe.listing.results(&self.pipe.listing.contents.rates).get(state).copied().unwrap_or(NOWHERE)
    }
}

impl<T: Real> Guesses for Sweep<'_, '_, T> {
    #[inline(always)]
    fn count(&self) -> usize {
        self.pipe.states.len()
    }

    #[inline(always)]
    fn enclose_rates(&mut self) -> bool {
        // A rate that is a state or an input needs no evaluation, so those settle first. A chain of them takes a round for each link.
        let variables = self.count() + self.pipe.design.input_hull.len();
        for round in 0..2 + self.pipe.listing.contents.degree {
            let mut is_settled = true;
            for state in 0..self.count() {
                if usize::from(self.register(state)) < variables && !self.is_surrounded(state) {
                    self.guess_again(state, round);
                    is_settled = false;
                }
            }
            if is_settled {
                break;
            }
        }
        let is_hopeful = self.pipe.states.iter().all(|state| state.rate.is_finite());
        if is_hopeful {
            self.pipe.run_rates();
        }
        is_hopeful
    }

    #[inline(always)]
    fn is_surrounded(&self, index: usize) -> bool {
        let register = self.register(index);
        register == NOWHERE
            || self.pipe.states.get(index).is_some_and(|state| {
                let ((rest, trend), mut fresh) = (self.pipe.rate(register, self.has_trend), *state);
                fresh.guess(rest, trend);
                let holds = state.rate.surrounds(rest.spread(Ball::exact(trend - state.trend)));
                // A guess that is left from another input may be much too wide.
                holds && state.rate.rad < T::of(2.0) * fresh.rate.rad
            })
    }

    #[inline(always)]
    fn guess_again(&mut self, index: usize, _: usize) {
        let (rest, trend) = self.pipe.rate(self.register(index), self.has_trend);
        self.pipe.states.get_mut(index).into_iter().for_each(|state| state.guess(rest, trend));
        self.pipe.load_state(index, self.duration);
    }
}
