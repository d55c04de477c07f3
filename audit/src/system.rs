//! A model as the judge understands it.

use std::collections::HashMap;

use fastrand::Rng;

use crate::formula::{Formula, Names};
use crate::series::Series;
use crate::text::{list, named, ranged, split, without_comments};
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
    Alpha(Formula),
}

struct Barrier {
    h: Formula,
    response: Response,
    family: Option<usize>,
    degree: usize,
}

/// The half-widths of a box, or the radius of a ball on every axis.
#[derive(Clone)]
pub(crate) struct Bound {
    pub(crate) widths: Vec<f64>,
    pub(crate) is_ball: bool,
}

/// A model. Its environment holds states, inputs, disturbances, parameters, fields and the stage.
pub struct System {
    pub(crate) states: Vec<[f64; 2]>,
    /// Each input's range.
    pub inputs: Vec<[f64; 2]>,
    pub(crate) disturbances: Vec<[f64; 2]>,
    parameters: Vec<[f64; 2]>,
    /// Each family's fields and capacity.
    families: Vec<(Vec<[f64; 2]>, usize)>,
    rates: Vec<Formula>,
    barriers: Vec<Barrier>,
    limits: Vec<Formula>,
    ensures: Vec<Formula>,
    /// The states in `assume`.
    pub(crate) assumed: Vec<usize>,
    pub(crate) period: f64,
    pub(crate) delay: f64,
    pub(crate) state_error: Bound,
    pub(crate) input_error: Bound,
    /// Whether calls take `f32`.
    pub single_precision: bool,
}

/// The negated roots of sʳ + a₁sʳ⁻¹ + … + aᵣ, which are real. From 0, Newton's method falls to the nearest.
fn poles_of(gains: &[f64]) -> Vec<f64> {
    let horner = |gains: &[f64], s: f64| {
        gains.iter().fold((1.0, 0.0), |(value, slope), gain| (value * s + gain, slope * s + value))
    };
    let mut root = 0.0;
    for _ in 0..200 {
        let (value, slope) = horner(gains, root);
        root -= if value > 0.0 && slope > 0.0 { value / slope } else { 0.0 };
    }
    let rest: Vec<f64> = (1..gains.len()).map(|count| horner(&gains[..count], root).0).collect();
    [vec![-root], if rest.is_empty() { rest } else { poles_of(&rest) }].concat()
}

impl System {
    /// Reads a model with a comma after every entry and spaces around `=`.
    pub fn read(text: &str) -> Self {
        let text = without_comments(text);
        let keys: HashMap<&str, &str> =
            split(&text, ",").into_iter().filter_map(|entry| named(entry).0.zip(Some(named(entry).1))).collect();
        let entries = |key: &str| keys.get(key).map(|value| list(value)).unwrap_or_default();
        let (family_entries, singles): (Vec<&str>, Vec<&str>) =
            entries("parameters").into_iter().partition(|entry| entry.contains(';'));
        let families: Vec<(Vec<&str>, usize)> = family_entries
            .iter()
            .filter_map(|entry| named(entry).1.trim_matches(['[', ']']).split_once(';'))
            .map(|(fields, capacity)| (split(fields, ","), capacity.trim().parse().expect("a capacity")))
            .collect();
        let variables = [entries("state"), entries("input"), entries("disturbance"), singles];
        let first_field = variables.concat().len();
        let fields = families.iter().flat_map(|(fields, _)| fields.iter().copied().zip(first_field..));
        let slots = variables.concat().into_iter().zip(0..).chain(fields);
        let mut names: Names = slots.map(|(entry, slot)| (ranged(entry).0.into(), Formula::Slot(slot))).collect();
        // Only the nominal input, which is not judged, may use the time.
        names.entry("t".into()).or_insert(Formula::Number(f64::NAN));
        for (name, value) in entries("constants").into_iter().map(named) {
            names.insert(name.expect("a name").into(), Formula::read(value, &names));
        }
        let mut with_stage = names.clone();
        with_stage.insert("h".into(), Formula::Slot(first_field + FIELDS));

        let read = |text: &str| Formula::read(text, &names);
        let number = |text: &str| read(text).value(&[]);
        let numbers = |text: &str| list(text).into_iter().map(number).collect::<Vec<_>>();
        let ranges = |entries: &[&str]| -> Vec<[f64; 2]> {
            entries
                .iter()
                .map(|entry| ranged(entry).1.map_or(DEFAULT_RANGE, |(lo, hi)| [number(lo), number(hi)]))
                .collect()
        };
        let bound = |key: &str, count: usize| match keys.get(key) {
            Some(text) if text.starts_with('[') => Bound { widths: numbers(text), is_ball: false },
            radius => Bound { widths: vec![radius.map_or(0.0, |text| number(text)); count], is_ball: true },
        };
        let with_inputs = |(drift, gains): (&str, &str)| {
            let term = |(gain, slot)| Formula::binary('*', read(gain), Formula::Slot(slot));
            list(gains)
                .into_iter()
                .zip(variables[0].len()..)
                .map(term)
                .fold(read(drift), |sum, term| Formula::binary('+', sum, term))
        };
        let barrier = |entry: &str| {
            let (h, own) = named(entry)
                .1
                .split_once(" with ")
                .map_or((named(entry).1, None), |(h, own)| (h, named(own).0.zip(Some(named(own).1))));
            let shared = ["gamma", "poles", "gains", "alpha"].into_iter().find_map(|key| Some((key, *keys.get(key)?)));
            let response = match own.or(shared).expect("a response") {
                ("gains", text) => Response::Gains(numbers(text), poles_of(&numbers(text))),
                ("alpha", text) => Response::Alpha(Formula::read(text, &with_stage)),
                (_, text) => Response::Poles(numbers(text)),
            };
            let mentions = |field: &&str| {
                h.split(|next: char| !next.is_alphanumeric() && next != '_').any(|word| word == ranged(field).0)
            };
            Barrier {
                h: read(h),
                response,
                family: families.iter().position(|(fields, _)| fields.iter().any(mentions)),
                degree: 0,
            }
        };
        let limit = |entry: &str| {
            let room = |high: &str, low: &str| Formula::binary('-', read(high), read(low));
            match (ranged(entry), entry.split_once("<="), entry.split_once(">=")) {
                ((value, Some((lo, hi))), ..) => vec![room(value, lo), room(hi, value)],
                (_, Some((low, high)), _) | (_, _, Some((high, low))) => vec![room(high, low)],
                _ => panic!("cannot read the limit {entry:?}"),
            }
        };
        let [states, inputs, disturbances, parameters] = variables.each_ref().map(|entries| ranges(entries));
        let mut system = Self {
            families: families.iter().map(|(fields, capacity)| (ranges(fields), *capacity)).collect(),
            rates: entries("dynamics")
                .into_iter()
                .map(read)
                .chain(entries("f").into_iter().zip(entries("g")).map(with_inputs))
                .collect(),
            barriers: entries("h").into_iter().map(barrier).collect(),
            limits: entries("limits").into_iter().flat_map(limit).collect(),
            ensures: entries("ensures").into_iter().map(|entry| read(named(entry).1)).collect(),
            assumed: (0..states.len())
                .filter(|&state| entries("assume").contains(&ranged(variables[0][state]).0))
                .collect(),
            period: number(keys["period"]),
            delay: keys.get("delay").map_or(0.0, |text| number(text)),
            state_error: bound("state_error", states.len()),
            input_error: bound("input_error", inputs.len()),
            single_precision: keys.get("precision") == Some(&"f32"),
            states,
            inputs,
            disturbances,
            parameters,
        };
        for index in 0..system.barriers.len() {
            system.barriers[index].degree = system.find_degree(&system.barriers[index]);
        }
        system
    }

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
                self.enter(&mut flow, &member);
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
        Case {
            families: families.collect(),
            estimate: self.draw(rng, &self.states),
            scalars: self.draw(rng, &self.parameters),
        }
    }

    /// An input drawn evenly from its range.
    pub fn sample_input(&self, rng: &mut Rng) -> Vec<f64> {
        self.draw(rng, &self.inputs)
    }

    /// The environment along the flow from `state`, as series in time.
    fn flow<const L: usize>(&self, state: &[f64], input: &[f64], disturbance: &[f64], case: &Case) -> Vec<Series<L>> {
        let values = [state, input, disturbance, &case.scalars, &[0.0; FIELDS + 1]];
        let mut flow: Vec<Series<L>> = values.into_iter().flatten().map(|&value| Series::constant(value)).collect();
        for _ in 1..L {
            for (index, rate) in self.rates.iter().enumerate() {
                flow[index] = rate.series(&flow).integral(state[index]);
            }
        }
        flow
    }

    fn enter<const L: usize>(&self, flow: &mut [Series<L>], member: &[f64]) {
        let first = flow.len() - FIELDS - 1;
        flow[first..].iter_mut().zip(member).for_each(|(slot, &value)| *slot = Series::constant(value));
    }

    /// One step of RK4.
    pub fn advance(&self, state: &mut [f64], input: &[f64], disturbance: &[f64], case: &Case, time: f64) {
        let mut point = self.flow::<1>(state, input, disturbance, case);
        let (start, mut rates) = (state.to_vec(), vec![0.0; state.len()]);
        for (weight, ahead) in [(1.0, 0.5), (2.0, 0.5), (2.0, 1.0), (1.0, 0.0)] {
            rates.iter_mut().zip(&self.rates).for_each(|(rate, formula)| *rate = formula.value(&point));
            for (index, rate) in rates.iter().enumerate() {
                state[index] += time * weight / 6.0 * rate;
                point[index].0[0] = start[index] + time * ahead * rate;
            }
        }
    }

    /// For each barrier that is present, [s₀, the least of s₀ … sᵣ₋₁, ξ].
    pub fn stages(&self, state: &[f64], input: &[f64], disturbance: &[f64], case: &Case) -> Vec<[f64; 3]> {
        match self.barriers.iter().map(|barrier| barrier.degree).max() {
            Some(1) => self.stages_of(self.flow::<2>(state, input, disturbance, case), case),
            Some(2) => self.stages_of(self.flow::<3>(state, input, disturbance, case), case),
            Some(3) => self.stages_of(self.flow::<4>(state, input, disturbance, case), case),
            _ => self.stages_of(self.flow::<5>(state, input, disturbance, case), case),
        }
    }

    fn stages_of<const L: usize>(&self, mut flow: Vec<Series<L>>, case: &Case) -> Vec<[f64; 3]> {
        let mut results = Vec::new();
        for barrier in &self.barriers {
            let members = barrier
                .family
                .map_or(vec![&[][..]], |family| case.families[family].chunks(self.families[family].0.len()).collect());
            for member in members {
                self.enter(&mut flow, member);
                let h = barrier.h.series(&flow);
                let (mut stage, mut factored, mut least) = (h, h, h.0[0]);
                for order in 0..barrier.degree {
                    least = least.min(factored.0[0]);
                    *flow.last_mut().expect("a slot for the stage") = stage;
                    stage = match &barrier.response {
                        Response::Poles(poles) => stage.derivative().plus(poles[order % poles.len()], stage),
                        Response::Gains(gains, _) => stage.derivative().plus(gains[order], h),
                        Response::Alpha(alpha) => stage.derivative().plus(1.0, alpha.series(&flow)),
                    };
                    // With gains the partial sums are not stages, but they give ξ without the roots' error.
                    factored = match &barrier.response {
                        Response::Gains(_, poles) => factored.derivative().plus(poles[order], factored),
                        _ => stage,
                    };
                }
                results.push([h.0[0], least, stage.0[0]]);
            }
        }
        results
    }

    /// Each entry of `ensures`, none of which may be of a family.
    pub fn constraints(&self, state: &[f64], case: &Case) -> Vec<f64> {
        let point = self.flow::<1>(state, &vec![0.0; self.inputs.len()], &self.calm(), case);
        self.ensures.iter().map(|constraint| constraint.value(&point)).collect()
    }

    /// Whether `input` respects its ranges and limits whatever the input error, up to the judge's own rounding.
    pub fn is_admissible(&self, input: &[f64]) -> bool {
        let errors = &self.input_error.widths;
        let in_box = input.iter().zip(&self.inputs).zip(errors).all(|((&value, &[lo, hi]), error)| {
            let slop = 1e-15 * lo.abs().max(hi.abs());
            value - error >= lo - slop && value + error <= hi + slop
        });
        let room = |limit: &Formula, input: &[f64]| {
            limit.value(&self.flow(&vec![0.0; self.states.len()], input, &[], &Case::default()))
        };
        in_box
            && self.limits.iter().all(|limit| {
                let moved = |axis: usize| {
                    input
                        .iter()
                        .enumerate()
                        .map(|(other, value)| value + if other == axis { errors[axis] } else { 0.0 })
                        .collect::<Vec<_>>()
                };
                let effects = (0..input.len()).map(|axis| (room(limit, &moved(axis)) - room(limit, input)).abs());
                let worst: f64 = if self.input_error.is_ball { effects.fold(0.0, f64::hypot) } else { effects.sum() };
                room(limit, input) - worst >= -1e-15 * room(limit, &vec![0.0; input.len()]).abs()
            })
    }
}
