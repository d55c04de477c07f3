//! A model as the judge understands it.

mod flows;
mod manoeuvre;
mod reader;

use fastrand::Rng;

use crate::tape::Tape;
use crate::uniform;

/// Where a variable with no range is sampled.
const DEFAULT_RANGE: [f64; 2] = [-2.0, 2.0];
/// Slots for one member's fields.
const FIELDS: usize = 4;

/// The estimate and the parameters of one call.
#[derive(Clone, Debug, Default)]
pub struct Case {
    /// The state estimate.
    pub estimate: Vec<f64>,
    /// The single parameters.
    pub scalars: Vec<f64>,
    /// Each family's members, their numbers one after another.
    pub families: Vec<Vec<f64>>,
}

enum Response {
    /// Each λ, or one for all.
    Poles(Vec<f64>),
    /// With their poles, least first.
    Gains(Vec<f64>, Vec<f64>),
    Alpha(Tape),
}

struct Barrier {
    h: Tape,
    response: Response,
    family: Option<usize>,
    degree: usize,
    /// Of the barriers with one number here, any will do.
    union: usize,
}

/// The half-widths of a box, or the radius of a ball on every axis.
#[derive(Clone)]
pub(crate) struct Bound {
    pub(crate) widths: Vec<f64>,
    pub(crate) is_ball: bool,
}

/// A model. Its environment holds states, inputs, disturbances, parameters, fields and the stage.
/// If fields move, each disturbance is there twice, and they feel the second.
pub struct System {
    pub(crate) states: Vec<[f64; 2]>,
    /// Each input's range.
    pub inputs: Vec<[f64; 2]>,
    pub(crate) disturbances: Vec<[f64; 2]>,
    parameters: Vec<[f64; 2]>,
    /// Each family's fields and capacity.
    families: Vec<(Vec<[f64; 2]>, usize)>,
    rates: Tape,
    barriers: Vec<Barrier>,
    /// Each parameter's and each field's rate if it has one, and its error. The single parameters come first, then each family.
    given: Vec<Vec<(Option<Tape>, f64)>>,
    /// Whether any of those is set. A state that is advanced then has the parameters' numbers after it.
    pub(crate) has_motion: bool,
    /// Whether states are often drawn at the middle or a quarter of their ranges, where random models have their kinks.
    pub(crate) has_kinks: bool,
    /// For each input, whether it has no range.
    is_free: Vec<bool>,
    /// Those that hold only inputs, and the others.
    limits: Vec<Tape>,
    varying_limits: Vec<Tape>,
    /// The states of each vector whose length is 1.
    spheres: Vec<Vec<usize>>,
    ensures: Vec<Tape>,
    pub(crate) manoeuvre: Option<manoeuvre::Manoeuvre>,
    /// The states in `assume`.
    pub(crate) assumed: Vec<usize>,
    /// The single parameters in it.
    assumed_parameters: Vec<usize>,
    /// The most that a last pole may be where its stage is positive, or 0.
    inner_gamma: f64,
    pub(crate) period: f64,
    pub(crate) delay: f64,
    pub(crate) state_error: Bound,
    pub(crate) input_error: Bound,
    /// Whether calls take `f32`.
    pub single_precision: bool,
}

impl System {
    /// Replaces the declared settings with a period and a bound for each axis, in the declared shapes.
    pub fn set(&mut self, period: f64, state_error: &[f64], input_error: &[f64]) {
        (self.period, self.state_error.widths, self.input_error.widths) =
            (period, state_error.into(), input_error.into());
    }

    /// The first derivative of h that moves with the input, at some random point.
    fn find_degree(&self, barrier: &Barrier) -> usize {
        let mut rng = Rng::with_seed(1);
        let mut first_moved = |_| {
            let case = self.sample(&mut rng);
            let member: Vec<f64> = barrier
                .family
                .iter()
                .flat_map(|&family| &self.families[family].0)
                .map(|&range| uniform(&mut rng, range))
                .collect();
            let disturbance: Vec<f64> = self.disturbances.iter().map(|range| range[0]).collect();
            let [one, other] = [(); 2].map(|()| {
                let mut flow = self.flow::<5>(&case.estimate, &self.sample_input(&mut rng), &disturbance, &case);
                self.enter(&mut flow, barrier.family, &member);
                barrier.h.series(&flow).0
            });
            (1..5).find(|&order| (one[order] - other[order]).abs() > 1e-7 * (one[order].abs() + other[order].abs()))
        };
        (0..8).filter_map(&mut first_moved).min().expect("a relative degree of at most 4")
    }

    /// The nearest number that a call can take.
    pub fn representable(&self, value: f64) -> f64 {
        if self.single_precision { f64::from(value as f32) } else { value }
    }

    fn draw(&self, rng: &mut Rng, ranges: &[[f64; 2]]) -> Vec<f64> {
        ranges.iter().map(|&range| self.representable(uniform(rng, range))).collect()
    }

    /// A case drawn evenly from the declared ranges, with any number of members.
    pub fn sample(&self, rng: &mut Rng) -> Case {
        let families = self
            .families
            .iter()
            .map(|(fields, capacity)| (0..rng.usize(..=*capacity)).flat_map(|_| self.draw(rng, fields)).collect());
        let mut case = Case {
            families: families.collect(),
            estimate: self.draw(rng, &self.states),
            scalars: self.draw(rng, &self.parameters),
        };
        for (value, &[lo, hi]) in case
            .estimate
            .iter_mut()
            .chain(&mut case.scalars)
            .zip(self.states.iter().chain(&self.parameters))
            .filter(|_| self.has_kinks)
        {
            let (kink, miss) =
                (lo + (hi - lo) * [0.5, 0.5, 0.5, 0.25, 0.75][rng.usize(..5)], [0.0, 0.0, 1e-3, 0.03][rng.usize(..4)]);
            *value = if rng.bool() { self.representable(kink + (hi - lo) * miss * (rng.f64() - 0.5)) } else { *value };
        }
        self.normalise(&mut case.estimate);
        case
    }

    pub(crate) fn normalise(&self, state: &mut [f64]) {
        for sphere in &self.spheres {
            let length = sphere.iter().fold(0.0, |length: f64, &axis| length.hypot(state[axis]));
            sphere.iter().for_each(|&axis| state[axis] /= length);
        }
    }

    /// `state`, and after it the parameters' numbers in `case` if they can move.
    pub(crate) fn with_parameters(&self, state: &[f64], case: &Case) -> Vec<f64> {
        let numbers = case.scalars.iter().chain(case.families.iter().flatten()).filter(|_| self.has_motion);
        state.iter().chain(numbers).copied().collect()
    }

    /// The bound on the errors of those numbers.
    pub(crate) fn parameter_error(&self, case: &Case) -> Bound {
        let lists = [&case.scalars].into_iter().chain(&case.families).zip(&self.given).filter(|_| self.has_motion);
        Bound {
            widths: lists
                .flat_map(|(numbers, given)| given.iter().cycle().take(numbers.len()).map(|own| own.1))
                .collect(),
            is_ball: false,
        }
    }

    /// `case` with the estimate in `state`, and any parameters' numbers that follow it there.
    pub(crate) fn case_at(&self, state: &[f64], case: &Case) -> Case {
        let mut moved = case.clone();
        let numbers = moved.estimate.iter_mut().chain(&mut moved.scalars).chain(moved.families.iter_mut().flatten());
        numbers.zip(state).for_each(|(number, &value)| *number = value);
        moved
    }

    /// Whether all that `assume` lists is in its range.
    pub(crate) fn is_assumed(&self, state: &[f64]) -> bool {
        let parameters = self
            .assumed_parameters
            .iter()
            .filter(|_| self.has_motion)
            .map(|&index| (self.states.len() + index, self.parameters[index]));
        self.assumed
            .iter()
            .map(|&state| (state, self.states[state]))
            .chain(parameters)
            .all(|(place, [lo, hi])| (lo..=hi).contains(&state[place]))
    }

    /// An input drawn evenly from its range.
    pub fn sample_input(&self, rng: &mut Rng) -> Vec<f64> {
        self.draw(rng, &self.inputs)
    }

    /// Each entry of `ensures`, none of which may be of a family.
    pub fn constraints(&self, state: &[f64], case: &Case) -> Vec<f64> {
        let point = self.flow::<1>(state, &vec![0.0; self.inputs.len()], &self.calm(), case);
        self.ensures.iter().map(|constraint| constraint.value(&point)).collect()
    }

    /// The room that each limit that varies leaves.
    pub(crate) fn varying_room(&self, state: &[f64], input: &[f64], case: &Case) -> Vec<f64> {
        let point = self.flow::<1>(state, input, &self.calm(), case);
        self.varying_limits.iter().map(|limit| limit.value(&point)).collect()
    }

    /// The least room that `input` leaves in `limits` at the estimate, whatever the input error, with the judge's own rounding to spare.
    fn least_room(&self, limits: &[Tape], input: &[f64], case: &Case) -> f64 {
        let (errors, calm) = (&self.input_error.widths, self.calm());
        let room = |limit: &Tape, input: &[f64]| limit.value(&self.flow(&case.estimate, input, &calm, case));
        let least = limits.iter().map(|limit| {
            let moved = |axis: usize| [&input[..axis], &[input[axis] + errors[axis]], &input[axis + 1..]].concat();
            let effects = (0..input.len()).map(|axis| (room(limit, &moved(axis)) - room(limit, input)).abs());
            let worst: f64 = if self.input_error.is_ball { effects.fold(0.0, f64::hypot) } else { effects.sum() };
            room(limit, input) - worst + 1e-15 * room(limit, &vec![0.0; input.len()]).abs()
        });
        least.fold(f64::INFINITY, f64::min)
    }

    /// Whether `input` respects its ranges and constant limits whatever the input error.
    pub fn is_admissible(&self, input: &[f64]) -> bool {
        let sides = input.iter().zip(&self.inputs).zip(&self.input_error.widths).zip(&self.is_free);
        let in_box = sides.filter(|side| !side.1).all(|(((&value, &[lo, hi]), error), _)| {
            let slop = 1e-15 * lo.abs().max(hi.abs());
            value - error >= lo - slop && value + error <= hi + slop
        });
        let case = Case {
            estimate: vec![0.0; self.states.len()],
            scalars: vec![0.0; self.parameters.len()],
            families: Vec::new(),
        };
        in_box && self.least_room(&self.limits, input, &case) >= 0.0
    }

    /// Whether `input` breaks a limit that varies at the estimate, though a point of the grid leaves ample room in all.
    pub(crate) fn wastes_room(&self, input: &[f64], case: &Case) -> bool {
        let has_room = |other: &Vec<f64>| self.least_room(&self.varying_limits, other, case) > 1e-3;
        self.least_room(&self.varying_limits, input, case) < -1e-14 && self.input_grid().iter().any(has_room)
    }
}
