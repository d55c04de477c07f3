//! An independent part of a model, in coordinates where each state, parameter, input and disturbance spans about ±1.

use std::collections::BTreeSet;

use cbf_codegen::host::{Formulas, Symbol, Term};
use cbf_runtime::Interval;
use fastrand::Rng;

use crate::numbers::{Affine, Matrix, Vector, rounded, uniform, vector};

/// The step of a finite difference.
pub const NUDGE: f64 = 1e-5;
/// A slope below this is none. Slopes are of ranges a second, so it allows for very slow systems.
pub const FAINT: f64 = 1e-6;

/// A constraint of the whole model, which may be an end of a range.
pub struct Demand {
    pub name: String,
    pub formula: String,
    pub term: Term,
    pub symbols: BTreeSet<Symbol>,
    pub is_of_family: bool,
}

/// A variable is `centre` + `half`·y.
#[derive(Clone, Copy, Debug)]
pub struct Scale {
    pub centre: f64,
    pub half: f64,
}

impl Scale {
    pub fn exact([lo, hi]: [f64; 2]) -> Self {
        Self { centre: lo.midpoint(hi), half: if hi > lo { 0.5 * (hi - lo) } else { 0.0 } }
    }

    /// With numbers that are short to write.
    pub fn short(ends: [f64; 2]) -> Self {
        let Self { centre, half } = Self::exact(ends);
        let half = if half > 0.0 { rounded(half, 3) } else { 1.0 };
        Self { centre: Self { centre, half }.rounded(centre), half }
    }

    /// To about a hundredth of `half`, or finer.
    pub fn rounded(self, raw: f64) -> f64 {
        let unit = 10_f64.powf(self.half.log10().floor() - 2.0);
        rounded((raw / unit).round() * unit, 13)
    }

    pub fn raw(self, scaled: f64) -> f64 {
        self.centre + self.half * scaled
    }

    pub fn scaled(self, raw: f64) -> f64 {
        (raw - self.centre) / self.half
    }
}

/// What keeps an axis in its range.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// The barriers must.
    Bounded,
    Assumed,
    /// Nothing need, since the range is a whole turn.
    Periodic,
    Parameter,
}

/// A state or a parameter.
#[derive(Clone, Debug)]
pub struct Axis {
    pub name: String,
    pub symbol: Symbol,
    pub role: Role,
    pub scale: Scale,
    /// Its range and its error, in its own units.
    pub range: [f64; 2],
    pub error: f64,
    /// Whether its rate holds an input.
    pub is_driven: bool,
    /// Whether its rate is affine, and holds no input or disturbance.
    pub is_plain: bool,
}

impl Axis {
    pub fn side(&self) -> [f64; 2] {
        self.range.map(|end| self.scale.scaled(end))
    }
}

/// An input, which is admissible from −1 to 1.
#[derive(Clone, Debug)]
pub struct Input {
    pub index: usize,
    pub scale: Scale,
    pub error: f64,
}

/// A function that must not be negative.
#[derive(Clone, Debug)]
pub struct Constraint {
    pub name: String,
    pub formula: String,
    /// Its value, and its slope along each axis.
    pub sloped: Formulas,
    pub is_affine: bool,
}

/// A ball or a box of errors.
#[derive(Clone, Debug)]
pub struct Errors {
    pub widths: Vector,
    pub is_ball: bool,
}

impl Errors {
    /// The most that an error changes a function with these slopes.
    pub fn effect(&self, slopes: &Vector) -> f64 {
        let effects = slopes.iter().zip(&self.widths).map(|(slope, width)| (slope * width).abs());
        if self.is_ball { effects.map(|effect| effect * effect).sum::<f64>().sqrt() } else { effects.sum() }
    }

    /// The error that lowers it most.
    pub fn against(&self, slopes: &Vector) -> Vector {
        let effect = self.effect(slopes);
        slopes.zip_map(&self.widths, |slope, width| match self.is_ball && effect > 0.0 {
            true => -width * width * slope / effect,
            false if self.is_ball => 0.0,
            false => -width * slope.signum(),
        })
    }
}

/// The dynamics near a point: ẏ = drift + by_axis·y + by_input·u + by_gust·w.
#[derive(Clone)]
pub struct Linear {
    pub drift: Vector,
    pub by_axis: Matrix,
    pub by_input: Matrix,
    pub by_gust: Matrix,
}

/// Half of a sphere. Its `pole` is no axis, but the positive number that gives it and the `others` a length of 1.
#[derive(Clone, Debug)]
pub struct Chart {
    pub pole: Symbol,
    pub others: Vec<Symbol>,
}

#[derive(Clone, Default)]
pub struct Part {
    /// The states come first.
    pub axes: Vec<Axis>,
    pub states: usize,
    pub inputs: Vec<Input>,
    /// One that is named for a state is added to its rate.
    pub gusts: Vec<(Symbol, Scale)>,
    /// Parameters that move, and that no barrier may read, with their ranges. They are taken at their middles.
    pub drifting: Vec<(Symbol, [f64; 2])>,
    pub charts: Vec<Chart>,
    pub has_jumps: bool,
    pub dynamics: Formulas,
    pub is_linear: bool,
    pub is_affine_in_input: bool,
    /// They leave out those of families.
    pub constraints: Vec<Constraint>,
    pub has_family: bool,
    /// All that its dynamics and its demands read.
    pub symbols: BTreeSet<Symbol>,
    /// Functions of the input that must not be negative, with room for its error.
    pub limits: Vec<Affine>,
    pub period: f64,
    pub delay: f64,
    pub state_error_is_ball: bool,
    pub input_error_is_ball: bool,
}

impl Part {
    pub fn has(&self, demand: &Demand) -> bool {
        demand.symbols.is_subset(&self.symbols)
    }

    /// Whether curved barriers can follow its kernel.
    pub fn is_small(&self) -> bool {
        self.axes.len() <= 3
    }

    pub fn state_errors(&self) -> Errors {
        let widths = vector(self.axes.iter().map(|axis| axis.error / axis.scale.half));
        Errors { widths, is_ball: self.state_error_is_ball }
    }

    pub fn input_errors(&self) -> Errors {
        Errors { widths: vector(self.inputs.iter().map(|input| input.error)), is_ball: self.input_error_is_ball }
    }

    pub fn value(&self, symbol: Symbol, point: &[f64], input: &[f64], gust: &[f64]) -> f64 {
        let found = match symbol {
            Symbol::Input(index) => {
                self.inputs.iter().zip(input).find(|(own, _)| own.index == index).map(|(own, &y)| own.scale.raw(y))
            }
            Symbol::Disturbance(_) => {
                let place = self.gusts.iter().position(|gust| gust.0 == symbol);
                place.map(|place| self.gusts[place].1.raw(gust.get(place).copied().unwrap_or(0.0)))
            }
            _ => self.axes.iter().zip(point).find(|(own, _)| own.symbol == symbol).map(|(own, &y)| own.scale.raw(y)),
        };
        let middle = || self.drifting.iter().find(|own| own.0 == symbol).map(|&(_, [lo, hi])| lo.midpoint(hi));
        found.or_else(|| self.pole(symbol, point)).or_else(middle).unwrap_or(f64::NAN)
    }

    /// Its value at `point`, if it is the pole of a chart.
    pub fn pole(&self, symbol: Symbol, point: &[f64]) -> Option<f64> {
        let others = self.charts.iter().find(|own| own.pole == symbol)?.others.iter();
        Some((1.0 - others.map(|&own| self.value(own, point, &[], &[]).powi(2)).sum::<f64>()).max(0.0).sqrt())
    }

    /// Adds a gust to each rate, for all that the drifting parameters can change it by in the middle of the ranges.
    pub fn add_forcing(&mut self) {
        let (point, input) = (vec![0.0; self.axes.len()], vec![0.0; self.inputs.len()]);
        let value = |symbol: Symbol| self.value(symbol, &point, &input, &[]);
        let side = |symbol: Symbol| match self.drifting.iter().find(|own| own.0 == symbol) {
            Some(&(_, [lo, hi])) => Interval::new(lo, hi),
            None => Interval::point(value(symbol)),
        };
        let (middles, spreads) = (self.dynamics.evaluate(value), self.dynamics.evaluate(side));
        for ((axis, middle), spread) in self.axes.iter().zip(middles).zip(spreads).filter(|_| !self.drifting.is_empty())
        {
            let scale = Scale::exact([spread.lo() - middle, spread.hi() - middle]);
            self.gusts.extend((scale.half > 1e-9 && scale.half.is_finite()).then_some((axis.symbol, scale)));
        }
    }

    /// The rate of each axis. Disturbances that are left out are in the middle of their ranges.
    pub fn rates(&self, point: &Vector, input: &Vector, gust: &[f64]) -> Vector {
        let mut rates = self.dynamics.evaluate(|symbol| self.value(symbol, point.as_slice(), input.as_slice(), gust));
        for (rate, axis) in rates.iter_mut().zip(&self.axes) {
            if let Some(place) = self.gusts.iter().position(|gust| gust.0 == axis.symbol) {
                *rate += self.gusts[place].1.raw(gust.get(place).copied().unwrap_or(0.0));
            }
            *rate /= axis.scale.half;
        }
        rates.resize(self.axes.len(), 0.0);
        Vector::from_vec(rates)
    }

    pub fn linearised(&self, point: &Vector, input: &Vector) -> Linear {
        let here = self.rates(point, input, &[]);
        let slopes = |from: &Vector, step: f64, rates: &dyn Fn(&Vector) -> Vector| {
            let (mut slopes, mut moved) = (Matrix::zeros(here.len(), from.len()), from.clone());
            for column in 0..from.len() {
                moved[column] += step;
                let near = rates(&moved);
                // A point of rest often lies on a jump, which would pass for a steep slope.
                let is_beside = self.has_jumps && step == NUDGE;
                moved[column] += step;
                let rise = if is_beside { rates(&moved) - near } else { near - &here };
                slopes.set_column(column, &(rise / step));
                moved[column] = from[column];
            }
            slopes
        };
        let by_axis = slopes(point, if self.is_linear { 1.0 } else { NUDGE }, &|point| self.rates(point, input, &[]));
        let by_input =
            slopes(input, if self.is_affine_in_input { 1.0 } else { NUDGE }, &|input| self.rates(point, input, &[]));
        let by_gust = slopes(&Vector::zeros(self.gusts.len()), 1.0, &|gust| self.rates(point, input, gust.as_slice()));
        Linear { drift: &here - &by_axis * point - &by_input * input, by_axis, by_input, by_gust }
    }

    /// The input nearest `input` under which nothing moves at `point`, if there is one.
    pub fn trim(&self, point: &Vector, mut input: Vector) -> Option<Vector> {
        let is_felt = |rates: &Vector| {
            rates.map_with_location(|at, _, own| if self.axes[at].role == Role::Assumed { 0.0 } else { own })
        };
        for _ in 0..4 {
            let gains = self.linearised(point, &input).by_input;
            let gram = gains.tr_mul(&gains) + Matrix::identity(input.len(), input.len()) * 1e-12;
            input -= gram.cholesky()?.solve(&gains.tr_mul(&self.rates(point, &input, &[])));
        }
        (is_felt(&self.rates(point, &input, &[])).amax() < 1e2 * FAINT && input.amax() < 1.0).then_some(input)
    }

    /// A constraint's tangent at `point`, over its slope in the states. So its value is about the distance to the edge.
    pub fn clearance(&self, constraint: &Constraint, point: &Vector) -> Affine {
        let values = constraint.sloped.evaluate(|symbol| self.value(symbol, point.as_slice(), &[], &[]));
        let slopes = vector(values[1..].iter().zip(&self.axes).map(|(slope, axis)| slope * axis.scale.half));
        let length = slopes.rows(0, self.states).norm().max(1e-3 * values[0].abs()).max(f64::MIN_POSITIVE);
        match (values[0] + slopes.sum()).is_finite() {
            true => Affine { constant: values[0] - slopes.dot(point), slopes }.scaled(1.0 / length),
            false => Affine { constant: if values[0] > 0.0 { 1.0 } else { -1.0 }, slopes: point * 0.0 },
        }
    }

    pub fn clearances(&self, point: &Vector) -> Vector {
        vector(self.constraints.iter().map(|constraint| self.clearance(constraint, point).at(point)))
    }

    /// The same point in the scales of `other`.
    pub fn rescaled(&self, point: &Vector, other: &Self) -> Vector {
        vector(self.axes.iter().zip(&other.axes).zip(point).map(|((from, to), &y)| to.scale.scaled(from.scale.raw(y))))
    }

    pub fn middle(&self) -> Vector {
        vector(self.axes.iter().map(Axis::side).map(|[lo, hi]| lo.midpoint(hi)))
    }

    pub fn random_point(&self, rng: &mut Rng) -> Vector {
        vector(self.axes.iter().map(|axis| uniform(rng, axis.side())))
    }

    pub fn random_input(&self, rng: &mut Rng) -> Vector {
        vector(self.inputs.iter().map(|_| uniform(rng, [-1.0, 1.0])))
    }

    /// Brings the axes that no barrier keeps back into their ranges.
    pub fn confine(&self, point: &mut Vector) {
        for (y, axis) in point.iter_mut().zip(&self.axes) {
            let [lo, hi] = axis.side();
            match axis.role {
                Role::Bounded => {}
                Role::Periodic => *y = lo + (*y - lo).rem_euclid(std::f64::consts::TAU / axis.scale.half),
                Role::Assumed | Role::Parameter => *y = y.clamp(lo, hi),
            }
        }
    }

    /// A state that an input drives. A barrier that leans on it, however little, has relative degree 1.
    pub fn lever(&self) -> usize {
        self.axes.iter().position(|axis| axis.is_driven).expect("every part has an input")
    }

    /// The states' names.
    pub fn label(&self) -> String {
        self.axes[..self.states].iter().map(|axis| axis.name.as_str()).collect::<Vec<_>>().join(", ")
    }
}
