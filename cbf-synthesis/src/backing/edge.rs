//! The edge of a model's safe set, and what an input must do there.

use cbf_codegen::host::{Calculus, CompiledModel, Declared, Description, Formulas, Symbol, Term, figure, normalise};
use cbf_verify::__private::Reach;
use fastrand::Rng;

use crate::numbers::{Affine, Vector, best, rounded, uniform, vector};
use crate::part::{Errors, Scale};

/// A point is moved onto the edge in up to so many sweeps, to within this share of the ranges.
const SWEEPS: usize = 25;
const NEAR: f64 = 3e-4;
/// Points are drawn up to this many half ranges from the middle, where the region reaches so far.
const FAR: f64 = 4.0;

/// A state, a parameter, or a field of one member.
pub struct Coordinate {
    pub name: String,
    pub scale: Scale,
    pub is_periodic: bool,
    /// Whether a backup may read it.
    pub is_readable: bool,
    /// Where it can get to, and its error. Both are scaled.
    side: [f64; 2],
    error: f64,
    rate: Option<Formulas>,
    family: Option<usize>,
}

/// A formula with its slope along some coordinates.
pub struct Sloped {
    formulas: Formulas,
    along: Vec<usize>,
    family: Option<usize>,
}

pub struct Edge<'a> {
    pub compiled: &'a CompiledModel,
    pub coordinates: Vec<Coordinate>,
    pub inputs: Vec<Scale>,
    /// Of each barrier.
    pub stages: Vec<Vec<Sloped>>,
    limits: Formulas,
    /// Where each family's fields begin.
    members: Vec<usize>,
}

/// A point at which a barrier's last stage is 0.
#[derive(Clone)]
pub struct Sample {
    pub barrier: usize,
    pub point: Vector,
}

fn coordinate(own: &Declared, side: Option<[f64; 2]>, rate: Option<Formulas>, family: Option<usize>) -> Coordinate {
    let range = own.range.map_or([-1.0, 1.0], |range| range.ends);
    let scale = Scale::short(range);
    let side = side.unwrap_or(range).map(|end| scale.scaled(end));
    let (name, error) = (own.name.clone(), own.error / scale.half);
    Coordinate { name, scale, is_periodic: false, is_readable: family.is_none(), side, error, rate, family }
}

impl<'a> Edge<'a> {
    pub fn new(compiled: &'a CompiledModel, calculus: &mut Calculus, reach: &Reach) -> Self {
        let (model, terms) = (compiled.description(), compiled.terms());
        let of = |term: Term| calculus.formulas(&[term]);
        let rate =
            |rates: &[(Symbol, (Term, _))], symbol| rates.iter().find(|own| own.0 == symbol).map(|own| of(own.1.0));
        let side = |axis: usize| reach.sides.get(axis).map(|own| [own.lo(), own.hi()]);
        let states = model.states.iter().enumerate().map(|(index, own)| {
            let own = coordinate(own, side(index), Some(of(terms.dynamics[index])), None);
            let error = model.state_error.widths[index] / own.scale.half;
            Coordinate { is_periodic: reach.periodic.contains(&index), error, ..own }
        });
        let parameters = model.parameters.iter().chain(model.previous.iter().map(|own| &own.1));
        let parameters = parameters.enumerate().map(|(index, own)| Coordinate {
            is_readable: index < model.parameters.len() && model.clock != Some(index),
            ..coordinate(
                own,
                side(model.states.len() + index),
                rate(&terms.parameter_rates, Symbol::Parameter(index)),
                None,
            )
        });
        let (mut coordinates, mut members): (Vec<_>, _) = (states.chain(parameters).collect(), Vec::new());
        for (family, (own, rates)) in model.families.iter().zip(&terms.field_rates).enumerate() {
            members.push(coordinates.len());
            let fields = own.fields.iter().enumerate();
            coordinates
                .extend(fields.map(|(at, own)| coordinate(own, None, rate(rates, Symbol::Field(at)), Some(family))));
        }
        let limits = terms.limits.iter().copied().chain(terms.varying_limits.iter().map(|own| own.0));
        let limits = calculus.formulas(&limits.collect::<Vec<_>>());
        let inputs = model.working.iter().map(|&ends| Scale::exact(ends)).collect();
        let mut edge = Self { compiled, coordinates, inputs, stages: Vec::new(), limits, members };
        let stages = terms.barriers.iter().zip(&model.barriers).map(|(terms, barrier)| {
            terms.stages.iter().map(|&stage| edge.sloped(calculus, stage, barrier.family)).collect()
        });
        edge.stages = stages.collect();
        edge
    }

    pub fn model(&self) -> &'a Description {
        self.compiled.description()
    }

    pub fn place(&self, symbol: Symbol, family: Option<usize>) -> Option<usize> {
        match symbol {
            Symbol::State(index) => Some(index),
            Symbol::Parameter(index) => Some(self.model().states.len() + index),
            Symbol::Field(index) => family.map(|own| self.members[own] + index),
            _ => None,
        }
    }

    pub fn sloped(&self, calculus: &mut Calculus, term: Term, family: Option<usize>) -> Sloped {
        let symbols = calculus.symbols(&[term]).into_iter();
        let (symbols, along): (Vec<_>, _) = symbols.filter_map(|own| Some((own, self.place(own, family)?))).unzip();
        Sloped { formulas: calculus.with_gradient(term, &symbols), along, family }
    }

    fn evaluate(&self, formulas: &Formulas, family: Option<usize>, point: &Vector, signals: [&[f64]; 2]) -> Vec<f64> {
        let [input, gust] = signals.map(|all| move |index: usize| all.get(index).copied().unwrap_or(0.0));
        formulas.evaluate(|symbol| match symbol {
            Symbol::Input(index) => self.inputs[index].raw(input(index)),
            Symbol::Disturbance(index) => Scale::exact(self.model().disturbances[index].range.ends).raw(gust(index)),
            _ => self.place(symbol, family).map_or(f64::NAN, |at| self.coordinates[at].scale.raw(point[at])),
        })
    }

    /// Its value, and its slopes.
    pub fn at(&self, sloped: &Sloped, point: &Vector) -> (f64, Vector) {
        let (values, mut slopes) = (self.evaluate(&sloped.formulas, sloped.family, point, [&[]; 2]), point * 0.0);
        sloped.along.iter().zip(&values[1..]).for_each(|(&at, own)| slopes[at] = own * self.coordinates[at].scale.half);
        (values[0], slopes)
    }

    fn rates(&self, point: &Vector, signals: [&[f64]; 2]) -> Vector {
        let rate = |own: &Coordinate| {
            own.rate.as_ref().map_or(0.0, |rate| self.evaluate(rate, own.family, point, signals)[0] / own.scale.half)
        };
        vector(self.coordinates.iter().map(rate))
    }

    /// A point in or around the ranges, with many of its coordinates at their ends.
    pub fn draw(&self, rng: &mut Rng) -> Vector {
        let reach = [1.05, 1.05, 1.6, FAR][rng.usize(..4)];
        vector(
            self.coordinates.iter().map(|own| {
                uniform(rng, [-1.4 * reach, 1.4 * reach]).clamp(-reach, reach).clamp(own.side[0], own.side[1])
            }),
        )
    }

    fn confine(&self, point: &mut Vector) {
        let scales = || self.coordinates.iter().map(|own| own.scale);
        if !self.model().spheres.is_empty() {
            let mut raw: Vec<f64> = scales().zip(&*point).map(|(scale, &own)| scale.raw(own)).collect();
            normalise(&self.model().spheres, &mut raw);
            *point = vector(scales().zip(raw).map(|(scale, own)| scale.scaled(own)));
        }
        for (value, own) in point.iter_mut().zip(&self.coordinates).filter(|own| !own.1.is_periodic) {
            *value = value.max(own.side[0]).min(own.side[1]).clamp(-10.0 * FAR, 10.0 * FAR);
        }
    }

    /// About how far inside a barrier a point is.
    fn depth(&self, barrier: usize, point: &Vector) -> f64 {
        let depths = self.stages[barrier].iter().map(|stage| self.at(stage, point));
        depths.map(|(value, slopes)| value / slopes.norm()).fold(f64::INFINITY, f64::min)
    }

    /// A safe point near `point` where the barrier's last stage is 0, by alternating projections.
    pub fn project(&self, barrier: usize, mut point: Vector) -> Option<Sample> {
        let (barriers, states) = (&self.model().barriers, self.model().states.len());
        let others = |own: usize| barriers[own].union.clone().into_iter().flatten().filter(move |&other| other != own);
        self.confine(&mut point);
        for _ in 0..SWEEPS {
            let mut worst = 0.0_f64;
            for index in (0..barriers.len()).filter(|&own| own != barrier).chain([barrier]) {
                let is_spared = |point: &Vector| {
                    others(index).any(|other| other == barrier || self.depth(other, point) > self.depth(index, point))
                };
                if index != barrier && is_spared(&point) {
                    continue;
                }
                for (order, stage) in self.stages[index].iter().enumerate() {
                    let (value, slopes) = self.at(stage, &point);
                    let slopes = slopes.rows(0, states);
                    if value < 0.0 || value.is_nan() || (index == barrier && order + 1 == self.stages[index].len()) {
                        let distance = Some(value / slopes.norm()).filter(|own| own.is_finite())?;
                        point.rows_mut(0, states).axpy(-distance.clamp(-1.0, 1.0) / slopes.norm(), &slopes, 1.0);
                        worst = worst.max(distance.abs());
                        self.confine(&mut point);
                    }
                }
            }
            if worst <= NEAR {
                return others(barrier)
                    .all(|other| self.depth(other, &point) <= 0.0)
                    .then_some(Sample { barrier, point });
            }
        }
        None
    }

    /// The functions of the input that must not be negative at a sample: the stage's rate, and then each limit. They allow for
    /// the disturbances, the input error, and the bend of a period under `input`. The second part is how fast each coordinate can move.
    pub fn duties(&self, Sample { barrier, point }: &Sample, input: &Vector) -> (Vec<Affine>, Vector) {
        let (model, stage) = (self.model(), self.stages[*barrier].last().expect("a barrier has a stage"));
        let unit = |count: usize, index: usize| vector((0..count).map(|own| f64::from(own == index)));
        let (slopes, rates) = (self.at(stage, point).1, self.rates(point, [input.as_slice(), &[]]));
        let pushed = |index: usize| input + unit(input.len(), index);
        let pushes: Vec<Vector> =
            (0..input.len()).map(|index| self.rates(point, [pushed(index).as_slice(), &[]]) - &rates).collect();
        let gusts = (0..model.disturbances.len()).map(|index| unit(model.disturbances.len(), index));
        let gusts: Vec<Vector> =
            gusts.map(|own| self.rates(point, [input.as_slice(), own.as_slice()]) - &rates).collect();
        let later = point + &rates * model.horizon;
        let bend = self.at(stage, &later).1.dot(&self.rates(&later, [input.as_slice(), &[]])) - slopes.dot(&rates);
        let worst =
            slopes.dot(&rates) + (0.5 * bend).min(0.0) - gusts.iter().map(|own| slopes.dot(own).abs()).sum::<f64>();
        let mut duties = vec![(worst, vector(pushes.iter().map(|own| slopes.dot(own))))];
        let rooms = |input: &Vector| self.evaluate(&self.limits, None, point, [input.as_slice(), &[]]);
        let moved: Vec<Vec<f64>> = (0..input.len()).map(|index| rooms(&pushed(index))).collect();
        let limits = rooms(input).into_iter().enumerate();
        duties.extend(limits.map(|(limit, room)| (room, vector(moved.iter().map(|all| all[limit] - room)))));
        let widths = model.input_error.widths.iter().zip(&self.inputs).map(|(own, scale)| own / scale.half.max(1e-12));
        let errors = Errors { widths: vector(widths), is_ball: model.input_error.is_ball };
        let duty = |(value, slopes): (f64, Vector)| Affine {
            constant: value - slopes.dot(input) - errors.effect(&slopes),
            slopes,
        };
        let idle = pushes.iter().zip(input).fold(rates, |rates, (push, own)| rates - push * *own);
        (
            duties.into_iter().map(duty).collect(),
            pushes.iter().chain(&gusts).fold(idle.abs(), |sum, own| sum + own.abs()),
        )
    }

    /// The estimate of `point` that most lowers a function with these slopes, where the coordinates have such `speeds` through the delay.
    pub fn worst_estimate(&self, point: &Vector, slopes: &Vector, speeds: &Vector) -> Vector {
        let (model, widths) = (self.model(), vector(self.coordinates.iter().map(|own| own.error)));
        let of_states = widths.map_with_location(|at, _, own| if at < model.states.len() { own } else { 0.0 });
        let of_others = Errors { widths: widths - &of_states + speeds * model.delay, is_ball: false };
        point
            + of_others.against(slopes)
            + Errors { widths: of_states, is_ball: model.state_error.is_ball }.against(slopes)
    }

    /// A sample in words, with the coordinates `shown`.
    pub fn words(&self, Sample { barrier, point }: &Sample, shown: &[usize]) -> String {
        let one = |&at: &usize| {
            let own = &self.coordinates[at];
            format!("{} = {}", own.name, figure(rounded(own.scale.rounded(own.scale.raw(point[at])), 3)))
        };
        format!(
            "`{}` at {}",
            self.model().barriers[*barrier].name,
            shown.iter().map(one).collect::<Vec<_>>().join(", ")
        )
    }

    /// The most that a function is at any of `points`, or 1.
    pub fn size(&self, sloped: &Sloped, points: &[Sample]) -> f64 {
        let sizes = points.iter().map(|own| self.at(sloped, &own.point).0.abs()).filter(|own| own.is_normal());
        best(sizes, |&own| own).map_or(1.0, |own| rounded(own, 2))
    }
}
