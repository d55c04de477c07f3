//! A tube: where the state can be from the sample on, one validated step after another.

use super::history::History;
use super::rows::Rows;
use super::tables::{Backup, Manoeuvres};
use crate::affine::chain::Chain;
use crate::affine::flowpipe::{Flowpipe, Given, each_given, with_flowpipe};
use crate::affine::form::Leaf;
use crate::affine::listing::{Listing, NOWHERE, within};
use crate::affine::matrix::{Matrix, at, cut};
use crate::arguments::{Arguments, number, side};
use crate::flow::validate;
use crate::kernels::Kernels;
use crate::number::ball::Ball;
use crate::number::real::{Float, Real};
use crate::size::{Size, put};
use crate::work::Work;

/// The most guesses at one step.
pub const ROUNDS: usize = 8;
/// Steps are longer than they need be by this share, so that no rounding of a time matters.
const SPARE_TIME: f32 = 1e-4;

/// Which inputs may act in a step, besides the backup's.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    /// The earlier ones, and the one that is tried.
    Delay,
    /// The one that is tried.
    Hold,
    /// None.
    Backup,
}

/// How a tube came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// It was followed to its end. Its rows tell which inputs pass.
    Followed,
    /// A step could not be validated, or paid for.
    Diverged,
    /// A parameter or a latched value is outside what the proof of the end covers.
    Uncovered,
}

#[derive(Clone, Copy)]
pub(super) struct State<T> {
    /// That of the zonotope.
    pub(super) centre: T,
    /// The guess at its range in this step. The radius is an `f32`.
    pub(super) guess: Ball<T>,
    /// The range that this step was expected to have, and by how much the latest steps have passed theirs.
    pub(super) expected: [f32; 2],
    pub(super) surprise: f32,
    pub(super) error: T,
    /// How much larger it may really be, where a proof stands for all its translations.
    pub(super) remoteness: T,
    /// Whether it may be anywhere in `guess` at any time.
    pub(super) is_free: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Input<T> {
    /// What the backup commands at the estimate. Other inputs are measured from it.
    pub(super) pivot: T,
    /// Around 0, those that are tried, and the earlier ones.
    pub(super) room: Ball<f32>,
    pub(super) earlier: [f32; 2],
    /// Around 0, and the part of the backup's commands so far that is in `room`.
    pub(super) backed: [f32; 2],
    pub(super) error: T,
    /// What the backup is clamped to.
    pub(super) clamp: [T; 2],
    /// Around its commands in this step. Each is within `noise` of `level`, plus its feedback on the sampled state.
    pub(super) commanded: Ball<T>,
    pub(super) level: T,
    pub(super) noise: f32,
    /// The same with its feedback on the estimate.
    pub(super) own_noise: f32,
    /// Around the input that acts. The radius is an `f32`.
    pub(super) acting: Ball<T>,
}

/// Encloses the parameters' rates from the sample until a time. With no time, it writes them as they are at the sample.
type FindGivens<'a, T> = &'a dyn Fn(Option<T>, &mut [Given<T>]);

/// The tube of one manoeuvre, at one of its steps.
pub struct Tube<'t, 'p, T> {
    pub(super) pipe: &'t mut Flowpipe<'p, T>,
    pub(super) tables: &'p Manoeuvres,
    pub(super) backup: Backup,
    find_givens: FindGivens<'t, T>,
    pub(super) states: &'t mut [State<T>],
    pub(super) inputs: &'t mut [Input<T>],
    pub(super) chain: Chain<'t>,
    pub(super) history: History<'t>,
    pub(super) rows: Rows<'t>,
    /// For each watched value, each command and each sum of inputs: its slope in each state, and its [`super::command::Watch`].
    pub(super) watched: Matrix<'t>,
    /// For each input: its slope in each sampled state, and each rate's slope in it.
    pub(super) feedback: Matrix<'t>,
    pub(super) gains: Matrix<'t>,
    /// For each input: its middle, and its [`crate::affine::chain::Noise`].
    pub(super) drives: &'t mut [[f32; 4]],
    /// For each state: from the centre to the middle of its leaf, and room for a direction.
    pub(super) offsets: &'t mut [f32],
    pub(super) direction: &'t mut [f32],
    /// Three slopes for each input.
    pub(super) slopes: Matrix<'t>,
    /// See [`super::berths`].
    pub(super) berths: Matrix<'t>,
    /// The screen's result at each place.
    pub(super) balls: &'t mut [Ball<f32>],
    pub(super) period: f32,
    pub(super) delay: f32,
    /// The step in hand: its number, its phase, its start and its length.
    pub(super) index: usize,
    pub(super) phase: Phase,
    pub(super) time: f32,
    pub(super) duration: f32,
    /// How many of the backup's steps it stands for.
    pub(super) stride: usize,
    /// Whether the backup is left out, since the tube ends where it would start.
    pub(super) is_alone: bool,
    pub(super) has_motion: bool,
    /// What `elapsed` is taken to be, if it does not go by `time`.
    pub(super) elapsed: Option<[f32; 2]>,
    pub(super) work: Work,
}

/// The least `f32` that is no less.
pub(super) fn above<T: Real>(value: T) -> f32 {
    let nearest = value.to_f32();
    if T::of(nearest) < value { nearest.next_up() } else { nearest }
}

/// The least ball around two.
pub(super) fn joined<T: Real>(first: Ball<T>, second: Ball<T>) -> Ball<T> {
    let [lo, hi] = [first.lower().at_most(second.lower()), first.upper().at_least(second.upper())];
    Ball::exact(lo).hull(Ball::exact(hi)).requires(first).requires(second)
}

fn lengths(tables: &Manoeuvres, inputs: usize) -> [usize; 9] {
    let (states, watched) = (tables.layout.states, tables.most_watches(inputs));
    let history = (1 + tables.window) * History::entry_length([states, inputs, watched]);
    let watches = watched * (states + super::command::WATCH);
    [
        history,
        watches,
        inputs * states,
        inputs * states,
        4 * inputs,
        states,
        states,
        3 * inputs,
        super::berths::BERTHS * (2 + states),
    ]
}

/// How many `f32` a tube works in.
pub fn workspace_length(tables: &Manoeuvres, inputs: usize, places: usize) -> usize {
    lengths(tables, inputs).iter().sum::<usize>() + Chain::length(&tables.layout) + Rows::length(tables, inputs, places)
}

/// Calls `work` with a tube that has not started. It allows for the declared settings, or for those of the call if they are larger.
#[inline(always)]
pub(super) fn with_tube<K: Kernels>(
    kernels: &K,
    listing: &Listing<'_, K::Scalar>,
    arguments: &Arguments<'_, K::Scalar>,
    work: &mut dyn FnMut(&mut Tube<'_, '_, K::Scalar>),
) {
    let (sizes, zero, unknown) = (kernels.sizes(), K::Scalar::ZERO, Ball::UNKNOWN);
    let mut storage = sizes.workspace.filled(0.0);
    let mut balls = sizes.screened.filled(Ball::UNKNOWN);
    let mut states = sizes.states.filled(State {
        centre: zero,
        guess: unknown,
        expected: [0.0; 2],
        surprise: 0.0,
        error: zero,
        remoteness: zero,
        is_free: true,
    });
    let mut inputs = sizes.inputs.filled(Input {
        pivot: zero,
        room: Ball::UNKNOWN,
        earlier: [0.0; 2],
        backed: [0.0; 2],
        error: zero,
        clamp: [zero; 2],
        commanded: unknown,
        level: zero,
        noise: 0.0,
        own_noise: 0.0,
        acting: unknown,
    });
    let find_givens = |time: Option<K::Scalar>, givens: &mut [Given<K::Scalar>]| {
        let arguments = &Arguments { period: time.unwrap_or(arguments.period), chosen: &[], ..*arguments };
        each_given(kernels, listing, arguments, givens, |given, column, ball| match column {
            0 if time.is_none() => *given = Given { error: ball.rad, ..Given::still(ball) },
            0 => {}
            _ => given.rate = ball,
        });
    };
    with_flowpipe(kernels, listing, arguments, |pipe| {
        let arrays = (states.as_mut(), inputs.as_mut());
        Tube::new(pipe, &find_givens, arrays, balls.as_mut(), storage.as_mut()).iter_mut().for_each(work);
    });
}

impl<'t, 'p, T: Real> Tube<'t, 'p, T> {
    #[inline(always)]
    fn new(
        pipe: &'t mut Flowpipe<'p, T>,
        find_givens: FindGivens<'t, T>,
        (states, inputs): (&'t mut [State<T>], &'t mut [Input<T>]),
        balls: &'t mut [Ball<f32>],
        mut storage: &'t mut [f32],
    ) -> Option<Self> {
        let (tables, design, arguments) = (&pipe.listing.contents.manoeuvres, pipe.design, pipe.arguments);
        let larger =
            |declared: &[T], given: &[T], index| number(declared, index).mid.at_least(number(given, index).mid);
        for (index, state) in states.iter_mut().enumerate() {
            state.error = larger(design.state_error, arguments.state_error, index);
        }
        for (index, input) in inputs.iter_mut().enumerate() {
            input.error = larger(design.input_error, arguments.input_error, index);
        }
        let (period, delay, count) =
            (above(design.period.at_least(arguments.period)), above(design.delay), states.len());
        let [history, watched, feedback, gains, drives, offsets, direction, slopes, berths] =
            cut(&mut storage, lengths(tables, inputs.len()))?;
        let (sizes, lag) = ([count, inputs.len(), tables.most_watches(inputs.len())], (period + delay).next_up());
        (tables.layout.states == count).then_some(())?;
        Some(Self {
            chain: Chain::new(tables.layout, &mut storage)?,
            rows: Rows::new(tables, inputs.len(), design.barrier_scales.len(), &mut storage)?,
            history: History::new(history, 1 + tables.window, sizes, lag),
            watched: Matrix::new(watched, count + super::command::WATCH),
            feedback: Matrix::new(feedback, count),
            gains: Matrix::new(gains, count),
            drives: drives.as_chunks_mut().0,
            slopes: Matrix::new(slopes, inputs.len()),
            berths: Matrix::new(berths, 2 + count),
            work: Work(0),
            pipe,
            tables,
            backup: Backup::default(),
            find_givens,
            states,
            inputs,
            offsets,
            direction,
            balls,
            period,
            delay,
            index: 0,
            phase: Phase::Hold,
            time: 0.0,
            duration: 0.0,
            stride: 1,
            is_alone: false,
            has_motion: tables.has_motion,
            elapsed: None,
        })
    }
}

impl<T: Real> Tube<'_, '_, T> {
    /// Goes back to the sample, for a backup that commands `pivots` there. `latched` are the values that it holds,
    /// and `bounds` the inputs that may be returned.
    pub(super) fn choose(&mut self, backup: Backup, latched: &[T], pivots: &[T], bounds: &[[T; 2]]) {
        let (listing, design) = (self.pipe.listing, self.pipe.design);
        (self.backup, self.index, self.time, self.duration, self.is_alone) = (backup, 0, 0.0, 0.0, false);
        self.stride = 1;
        (self.find_givens)(None, self.pipe.givens);
        let hidden = self.pipe.givens.iter_mut().take(listing.contents.parameters).skip(design.singles);
        hidden.enumerate().for_each(|(index, given)| *given = Given::still(number(latched, index)));
        let clamps = within(listing.numbers, backup.clamps).as_chunks::<2>().0;
        for (index, input) in self.inputs.iter_mut().enumerate() {
            input.clamp = narrowed_clamp(clamps.get(index), bounds.get(index));
            (input.pivot, input.room) = (number(pivots, index).mid, Ball::new(0.0, 1e-12));
            (input.earlier, input.backed) = ([0.0; 2], [0.0; 2]);
        }
        let rates = listing.results(&listing.contents.rates);
        for (index, state) in self.states.iter_mut().enumerate() {
            let sample = self.pipe.sample(index);
            (state.centre, state.guess) = (sample.mid, Ball::new(sample.mid, T::of(above(sample.rad))));
            state.is_free = rates.get(index).is_none_or(|&register| register == NOWHERE);
            put(self.chain.start.padding, index, if state.is_free { 0.0 } else { above(sample.rad) });
        }
        self.history.clear();
        self.chain.restart(&[]);
    }

    /// Makes it cover all inputs within `sides`, and the earlier ones.
    pub(super) fn cover(&mut self, sides: &[[T; 2]]) {
        let (earlier, has_delay) = (self.pipe.arguments.input_region, self.delay > 0.0);
        for (index, (input, &[lo, hi])) in self.inputs.iter_mut().zip(sides).enumerate() {
            let from_pivot = |[lo, hi]: [T; 2]| {
                let [lo, hi] = [lo, hi].map(|end| (end - input.pivot).to_f32());
                [lo.min(0.0) * (1.0 + f32::units(4.0)), hi.max(0.0) * (1.0 + f32::units(4.0))]
            };
            let (tried, earlier) = (from_pivot([lo, hi]), side(earlier, index));
            input.earlier = if has_delay { from_pivot([earlier.lower(), earlier.upper()]) } else { [0.0; 2] };
            let [lo, hi] = [tried[0].min(input.earlier[0]), tried[1].max(input.earlier[1])];
            let room = Ball::new(0.5 * (lo + hi), 0.5 * (hi - lo) + 1e-12).padded(8.0);
            input.room = if has_delay && !earlier.is_finite() { Ball::UNKNOWN } else { room };
            put(self.rows.sides, index, tried);
        }
        self.rows.clear();
    }

    /// How many steps there are before the backup alone acts.
    pub(super) fn first_steps(&self) -> usize {
        self.tables.steps[0] + self.tables.steps[1]
    }

    /// Validates the step with this number, and tells whether it could.
    pub(super) fn take_step(&mut self) -> bool {
        let [waiting, holding, _] = self.tables.steps;
        let (phase, length) = match self.index {
            index if index < waiting => (Phase::Delay, self.delay / waiting as f32),
            index if index < waiting + holding => (Phase::Hold, self.period / holding as f32),
            _ => (Phase::Backup, self.tables.step * self.stride as f32),
        };
        self.validate(phase, length * (1.0 + SPARE_TIME))
    }

    /// `elapsed` is a period at the backup's first sample, and gains one at each.
    pub(super) fn set_elapsed(&mut self, duration: f32) {
        if self.tables.haste > 0.0 {
            let least = 0.99 * (self.time - self.history.lag).max(self.period);
            let by_time = [least, least.max(1.01 * self.tables.haste * (self.time + duration))];
            let [lo, hi] = self.elapsed.unwrap_or(by_time).map(|end| end.min(self.tables.horizon));
            let range = Ball::new(T::of(0.5 * (lo + hi)), T::of(0.5 * (hi - lo) + f32::units(4.0) * hi));
            put(self.pipe.givens, self.pipe.listing.contents.parameters.wrapping_sub(1), Given::still(range));
        }
    }

    pub(super) fn validate(&mut self, phase: Phase, duration: f32) -> bool {
        self.guess_first(if self.duration > 0.0 { duration / self.duration } else { 0.0 });
        (self.phase, self.duration) = (phase, duration);
        if self.has_motion {
            (self.find_givens)(Some(T::of(1.01 * (self.time + duration))), self.pipe.givens);
        }
        self.set_elapsed(duration);
        if self.has_motion || self.tables.haste > 0.0 || self.time == 0.0 {
            let duration = T::of(duration);
            self.pipe.givens.iter_mut().for_each(|given| given.set(Leaf::moving(given.start, given.rate, duration)));
        }
        let is_validated = validate(self, ROUNDS);
        if is_validated {
            self.tighten();
        }
        is_validated
    }

    /// Goes on to the next step, and tells whether it could.
    pub(super) fn commit(&mut self) -> bool {
        // A lag would lose more by its correlation than it gains.
        let braked = crate::affine::listing::within(self.pipe.listing.indices, self.backup.braked).as_chunks::<2>().0;
        self.chain.intersect(|state| braked.iter().any(|own| usize::from(own[0]) == state));
        for (state, &shift) in self.states.iter_mut().zip(self.chain.shift.iter()).filter(|own| !own.0.is_free) {
            state.centre += T::of(shift);
        }
        let states = &*self.states;
        let slip = |state: usize| {
            states
                .get(state)
                .map_or(f32::NAN, |own| if own.is_free { 0.0 } else { above(T::units(2.0) * own.centre.abs()) })
        };
        let has_room = self.history.commit(self.duration, self.chain.shift, slip);
        self.chain.commit(slip);
        if self.has_motion {
            let duration = Ball::exact(T::of(self.duration));
            for given in self.pipe.givens.iter_mut() {
                given.start = given.start.rounded_sum(given.rate.rounded_product(duration));
            }
        }
        (self.index, self.time) = (self.index + self.stride, self.time + self.duration);
        has_room
    }

    /// The times between which the step in hand lies.
    pub fn times(&self) -> [f32; 2] {
        [self.time, self.time + self.duration]
    }

    /// A ball around a state through this step. It is unknown for one that can affect nothing.
    pub fn side(&self, state: usize) -> Ball<T> {
        let Some(own) = self.states.get(state).filter(|own| !own.is_free) else { return Ball::UNKNOWN };
        let [lo, hi] = self.chain.side(state).map(|end| Ball::exact(own.centre).rounded_sum(Ball::exact(T::of(end))));
        lo.hull(hi)
    }

    /// The same for `direction` times the state.
    pub fn along(&mut self, direction: &[f32]) -> Ball<T> {
        let centre = self.states.iter().zip(direction).filter(|own| *own.1 != 0.0).fold(
            Ball::exact(T::ZERO),
            |sum, (state, &slope)| {
                let own = if state.is_free { Ball::UNKNOWN } else { Ball::exact(state.centre) };
                sum.rounded_sum(own.rounded_product(Ball::exact(T::of(slope))))
            },
        );
        let [lo, hi] = self.chain.extent(direction).map(|end| centre.rounded_sum(Ball::exact(T::of(end))));
        lo.hull(hi)
    }

    /// A ball around an input, as it acts in this step.
    pub fn acting(&self, input: usize) -> Ball<T> {
        self.inputs.get(input).map_or(Ball::UNKNOWN, |input| input.acting)
    }

    /// The middle of a state at the end of this step, and its radius there.
    pub fn at_end(&self, state: usize) -> [T; 2] {
        let centre = self.states.get(state).map_or(T::NAN, |state| state.centre);
        [centre + T::of(at(self.chain.shift, state)), T::of(at(self.chain.end.radii, state))]
    }

    /// Whether the backup alone acts in this step.
    pub fn is_backing_up(&self) -> bool {
        self.phase == Phase::Backup
    }

    /// One entry of a matrix that tells the set's shape there. No bound rests on it.
    pub fn moment(&mut self, place: [usize; 2]) -> f32 {
        self.chain.moment(place)
    }
}

/// A backup's own clamp, within the inputs that may be returned.
pub(super) fn narrowed_clamp<T: Real>(clamp: Option<&[T; 2]>, bounds: Option<&[T; 2]>) -> [T; 2] {
    let [clamp, [lo, hi]] = [clamp, bounds].map(|ends| ends.copied().unwrap_or([T::NAN; 2]));
    clamp.map(|end| end.at_least(lo).at_most(hi))
}
