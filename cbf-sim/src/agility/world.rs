//! The dynamics with no error, no disturbance and no sampling, and the room that the constraints leave.

use cbf_codegen::host::{CompiledModel, Declared, Formulas, Situation, Symbol};
use fastrand::Rng;

pub type Vector = nalgebra::DVector<f64>;
pub type Matrix = nalgebra::DMatrix<f64>;

/// The step of a finite difference, as a share of a range.
const NUDGE: f64 = 1e-6;
/// The pace of the system is judged at so many random states.
const PROBES: usize = 100;
/// One span of time is integrated in at most so many steps.
const MOST_STEPS: f64 = 12.0;

pub struct World {
    pub ranges: Vec<[f64; 2]>,
    pub inputs: Vec<[f64; 2]>,
    /// The widths of both.
    pub widths: [Vector; 2],
    /// Whether a range is a whole turn, or is taken for granted.
    pub is_open: Vec<bool>,
    /// Where it is usually found.
    pub home: Vector,
    /// The time for which a way out must last.
    pub patience: f64,
    /// The longest step of RK4 that its quickest mode allows.
    pub longest_step: f64,
    given: Situation,
    calm: Vec<f64>,
    dynamics: Formulas,
    /// Each constraint and then its gradient, with the member that it is of.
    constraints: Vec<(Formulas, Vec<f64>)>,
    /// The same for each limit, in the inputs.
    limits: Vec<Formulas>,
}

/// How far a point is inside a constraint, as a share of the ranges, and the gradient of that.
pub struct Room {
    pub size: f64,
    pub slopes: Vector,
}

fn middle([lo, hi]: [f64; 2]) -> f64 {
    lo.midpoint(hi)
}

fn room(values: &[f64], widths: &Vector) -> Room {
    let slopes = Vector::from_column_slice(&values[1..]);
    let length = slopes.component_mul(widths).norm().max(1e-9 * values[0].abs());
    match (values[0] / length).is_finite() && length.is_finite() {
        true => Room { size: values[0] / length, slopes: slopes / length },
        false => Room { size: if values[0] > 0.0 { 1.0 } else { -1.0 }, slopes: widths * 0.0 },
    }
}

impl World {
    pub fn new(compiled: &CompiledModel) -> Self {
        let (model, terms, mut calculus) = (compiled.description(), compiled.terms(), compiled.calculus());
        let ends = |own: &Declared| own.range.map_or([-1.0, 1.0], |range| range.ends);
        let ranges: Vec<[f64; 2]> = model.states.iter().map(ends).collect();
        let scalars = model.scenario.scalars.iter().zip(&model.parameters);
        let scalars = scalars.map(|(value, own)| value.unwrap_or(middle(ends(own)))).collect();
        let (states, inputs): (Vec<_>, Vec<_>) =
            ((0..ranges.len()).map(Symbol::State).collect(), (0..model.inputs.len()).map(Symbol::Input).collect());
        let mut constraints = Vec::new();
        for (entry, (term, _)) in model.ensures.iter().zip(&terms.ensures) {
            let formulas = calculus.with_gradient(*term, &states);
            let members = entry.family.map_or(vec![&[][..]], |family| {
                model.scenario.families[family].chunks(model.families[family].fields.len()).collect()
            });
            constraints.extend(members.into_iter().map(|member| (formulas.clone(), member.to_vec())));
        }
        let limits = terms.limits.iter().chain(terms.varying_limits.iter().map(|limit| &limit.0));
        let read = calculus.symbols(&terms.ensures.iter().map(|own| own.0).collect::<Vec<_>>());
        let mut home: Vec<f64> = ranges.iter().copied().map(middle).collect();
        model.spheres.iter().for_each(|sphere| home[sphere[0]] = 1.0);
        let mut world = Self {
            widths: [&ranges, &model.working]
                .map(|all| Vector::from_iterator(all.len(), all.iter().map(|[lo, hi]| (hi - lo).max(1e-12)))),
            is_open: states.iter().map(|state| !read.contains(state)).collect(),
            home: Vector::from_vec(home),
            given: Situation { estimate: Vec::new(), scalars, families: model.scenario.families.clone() },
            calm: model.disturbances.iter().map(|own| middle(own.range.ends)).collect(),
            limits: limits.map(|&limit| calculus.with_gradient(limit, &inputs)).collect(),
            dynamics: calculus.formulas(&terms.dynamics),
            inputs: model.working.clone(),
            ranges,
            constraints,
            patience: 0.0,
            longest_step: 0.0,
        };
        world.find_pace(model.period);
        world
    }

    /// A way out lasts for twice the time in which the states cross their ranges, between that of the median one and the slowest.
    fn find_pace(&mut self, period: f64) {
        let (mut rng, mut speeds, mut quickest) = (Rng::with_seed(0), &self.home * 0.0, Vec::new());
        for _ in 0..PROBES {
            let state = Vector::from_vec(self.ranges.iter().map(|[lo, hi]| lo + (hi - lo) * rng.f64()).collect());
            let input = Vector::from_vec(self.inputs.iter().map(|ends| ends[rng.usize(..2)]).collect());
            speeds += self.rates(&state, &input).map(|rate| if rate.is_finite() { rate.abs() } else { 0.0 });
            // The eighth root of the eighth power hardly feels the units.
            let size = self.slopes(&state, &input)[0].pow(8).amax().powf(0.125);
            quickest.extend(size.is_finite().then_some(size));
        }
        let mut times: Vec<f64> =
            self.widths[0].iter().zip(&speeds).map(|(width, sum)| width * PROBES as f64 / sum).collect();
        times.retain(|time| time.is_finite());
        [&mut times, &mut quickest].into_iter().for_each(|own| own.sort_by(f64::total_cmp));
        let crossing = times.last().map_or(0.0, |slowest| (slowest * times[(times.len() - 1) / 2]).sqrt());
        self.patience = (2.0 * crossing).max(20.0 * period);
        self.longest_step = 1.0 / quickest.get(quickest.len() * 3 / 4).copied().unwrap_or(0.0).max(1.0 / self.patience);
    }

    pub fn situation(&self, state: &Vector) -> Situation {
        Situation { estimate: state.as_slice().into(), ..self.given.clone() }
    }

    fn evaluate(&self, formulas: &Formulas, [state, input, member]: [&[f64]; 3]) -> Vec<f64> {
        formulas.evaluate(|symbol| match symbol {
            Symbol::State(index) => state[index],
            Symbol::Input(index) => input[index],
            Symbol::Disturbance(index) => self.calm[index],
            Symbol::Parameter(index) => self.given.scalars[index],
            Symbol::Field(index) => member[index],
            _ => f64::NAN,
        })
    }

    pub fn rates(&self, state: &Vector, input: &Vector) -> Vector {
        Vector::from_vec(self.evaluate(&self.dynamics, [state.as_slice(), input.as_slice(), &[]]))
    }

    /// Those of the rates, in the states and in the inputs.
    pub fn slopes(&self, state: &Vector, input: &Vector) -> [Matrix; 2] {
        let here = self.rates(state, input);
        [0, 1].map(|kind| {
            let (mut moved, mut slopes) =
                ([state.clone(), input.clone()], Matrix::zeros(here.len(), self.widths[kind].len()));
            for (column, width) in self.widths[kind].iter().enumerate() {
                moved[kind][column] += NUDGE * width;
                slopes.set_column(column, &((self.rates(&moved[0], &moved[1]) - &here) / (NUDGE * width)));
                moved[kind][column] -= NUDGE * width;
            }
            slopes
        })
    }

    pub fn steps_in(&self, time: f64) -> u32 {
        (time / self.longest_step).ceil().clamp(1.0, MOST_STEPS) as u32
    }

    pub fn advance(&self, state: &Vector, input: &Vector, time: f64) -> Vector {
        let (mut state, count) = (state.clone(), self.steps_in(time));
        let step = time / f64::from(count);
        for _ in 0..count {
            let (start, mut probe) = (state.clone(), state.clone());
            for (weight, ahead) in [(1.0, 0.5), (2.0, 0.5), (2.0, 1.0), (1.0, 0.0)] {
                let rates = self.rates(&probe, input);
                state.axpy(step * weight / 6.0, &rates, 1.0);
                probe.copy_from(&start);
                probe.axpy(step * ahead, &rates, 1.0);
            }
        }
        state
    }

    pub fn rooms(&self, state: &Vector) -> impl Iterator<Item = Room> {
        let values =
            |(formulas, member): &(Formulas, Vec<f64>)| self.evaluate(formulas, [state.as_slice(), &[], member]);
        self.constraints.iter().map(move |own| room(&values(own), &self.widths[0]))
    }

    /// The same of the limits, in the inputs.
    pub fn input_rooms(&self, state: &Vector, input: &Vector) -> impl Iterator<Item = Room> {
        let values = |limit| self.evaluate(limit, [state.as_slice(), input.as_slice(), &[]]);
        self.limits.iter().map(move |limit| room(&values(limit), &self.widths[1]))
    }

    pub fn least_room(&self, state: &Vector) -> f64 {
        self.rooms(state).map(|room| room.size).fold(1.0, f64::min)
    }
}
