//! The terms that a backup may have, from the plainest on, and their text.

use std::collections::BTreeSet;

use cbf_codegen::host::{Calculus, Symbol, Term};

use super::edge::{Edge, Sample, Sloped};
use crate::draft::{distance, factor, number, sum_text};
use crate::numbers::{Vector, rounded, vector};

const DIGITS: usize = 3;
/// A ramp rises from this share of a stage's greatest value down to the edge.
const RAMPS: [f64; 2] = [0.08, 0.3];

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Form {
    Constant,
    /// Affine in the states that each input drives.
    Brake,
    Affine,
    Quadratic,
    /// Affine, with a push away from each barrier that grows towards its edge.
    Ramps,
}

impl Form {
    pub const ALL: [Self; 5] = [Self::Constant, Self::Brake, Self::Affine, Self::Quadratic, Self::Ramps];
}

enum Shape {
    Coordinate(usize),
    Wave(usize, fn(f64) -> f64),
    Formula(Sloped),
    /// How far a formula is below a level.
    Ramp(Sloped, f64),
}

/// Its text is `unit` times its value.
struct Factor {
    shape: Shape,
    text: String,
    unit: f64,
}

pub struct Basis<'a> {
    pub edge: &'a Edge<'a>,
    factors: Vec<Factor>,
    /// The input that each is a term of, and its factors.
    pub terms: Vec<(usize, Vec<usize>)>,
}

/// The coordinates that can affect each barrier, and the inputs.
pub fn influences(edge: &Edge, calculus: &Calculus) -> Vec<(Vec<usize>, Vec<usize>)> {
    let terms = edge.compiled.terms();
    let of_barrier = |(own, barrier): (&cbf_codegen::host::BarrierTerms, &cbf_codegen::host::Barrier)| {
        let (mut seen, mut pending) = (BTreeSet::new(), calculus.symbols(&own.stages));
        while let Some(symbol) = pending.pop() {
            if let (true, Symbol::State(state)) = (seen.insert(symbol), symbol) {
                pending.extend(calculus.symbols(&[terms.dynamics[state]]));
            }
        }
        let inputs = (0..edge.inputs.len()).filter(|&input| seen.contains(&Symbol::Input(input)));
        (seen.iter().filter_map(|&symbol| edge.place(symbol, barrier.family)).collect(), inputs.collect())
    };
    terms.barriers.iter().zip(&edge.model().barriers).map(of_barrier).collect()
}

impl<'a> Basis<'a> {
    pub fn new(edge: &'a Edge<'a>, calculus: &mut Calculus, form: Form, samples: &[Sample]) -> Self {
        let (mut basis, mut of_coordinate) = (Self { edge, factors: Vec::new(), terms: Vec::new() }, Vec::new());
        for (at, own) in edge.coordinates.iter().enumerate() {
            let wave = |name: &str, wave| (Shape::Wave(at, wave), format!("{name}({})", own.name), 1.0);
            let factors = match () {
                () if !own.is_readable => Vec::new(),
                () if own.is_periodic => vec![wave("cos", f64::cos), wave("sin", f64::sin)],
                () => vec![(Shape::Coordinate(at), factor(&distance(&own.name, own.scale.centre)), own.scale.half)],
            };
            of_coordinate
                .push(factors.into_iter().map(|(shape, text, unit)| basis.add(shape, text, unit)).collect::<Vec<_>>());
        }
        let (influences, dynamics) = (influences(edge, calculus), &edge.compiled.terms().dynamics);
        for input in 0..edge.inputs.len() {
            let felt = influences.iter().filter(|own| own.1.contains(&input)).flat_map(|own| own.0.iter().copied());
            let is_driven = |at: usize| {
                dynamics.get(at).is_some_and(|&rate| calculus.symbols(&[rate]).contains(&Symbol::Input(input)))
            };
            let read = felt
                .collect::<BTreeSet<_>>()
                .into_iter()
                .filter(|&at| form > Form::Brake || (form == Form::Brake && is_driven(at)));
            let read: Vec<usize> = read.flat_map(|at| of_coordinate[at].clone()).collect();
            let pairs =
                read.iter().enumerate().flat_map(|(at, &own)| read[at..].iter().map(move |&other| vec![own, other]));
            let terms = [Vec::new()]
                .into_iter()
                .chain(read.iter().map(|&own| vec![own]))
                .chain(pairs.filter(|_| form == Form::Quadratic));
            basis.terms.extend(terms.map(|own| (input, own)));
        }
        let barriers = edge.compiled.terms().barriers.iter().zip(&edge.model().barriers);
        for (own, _) in barriers.filter(|own| form == Form::Ramps && own.1.family.is_none()) {
            basis.add_ramps(calculus, own.stages[own.stages.len() - 1], &own.gains, samples);
        }
        basis
    }

    fn add(&mut self, shape: Shape, text: String, unit: f64) -> usize {
        self.factors.push(Factor { shape, text, unit });
        self.factors.len() - 1
    }

    fn add_ramps(&mut self, calculus: &mut Calculus, stage: Term, gains: &[Term], samples: &[Sample]) {
        let edge = self.edge;
        let Some(text) = edge.compiled.written(stage) else { return };
        let ramps = RAMPS.map(|share| {
            let sloped = edge.sloped(calculus, stage, None);
            let level = rounded(share * edge.size(&sloped, samples), 2);
            self.add(Shape::Ramp(sloped, level), format!("max({} - {}, 0)", number(level), factor(&text)), level)
        });
        for (input, &gain) in gains.iter().enumerate().filter(|own| !own.1.is_zero()) {
            let Some(text) = edge.compiled.written(gain) else { continue };
            let gain = (!calculus.symbols(&[gain]).is_empty()).then(|| {
                let sloped = edge.sloped(calculus, gain, None);
                let unit = edge.size(&sloped, samples);
                self.add(Shape::Formula(sloped), factor(&text), unit)
            });
            self.terms.extend(ramps.map(|ramp| (input, [ramp].into_iter().chain(gain).collect())));
        }
    }

    /// Each term's value.
    pub fn at(&self, point: &Vector) -> Vector {
        let value = |own: &Factor| match &own.shape {
            Shape::Coordinate(at) => point[*at],
            Shape::Wave(at, wave) => wave(self.edge.coordinates[*at].scale.raw(point[*at])),
            Shape::Formula(sloped) => self.edge.at(sloped, point).0 / own.unit,
            Shape::Ramp(sloped, level) => (1.0 - self.edge.at(sloped, point).0 / level).max(0.0),
        };
        let factors: Vec<f64> = self.factors.iter().map(value).collect();
        vector(self.terms.iter().map(|own| own.1.iter().map(|&at| factors[at]).product()))
    }

    /// The input before its clamp, from the terms' values.
    pub fn command(&self, coefficients: &Vector, values: &Vector) -> Vector {
        let mut input = Vector::zeros(self.edge.inputs.len());
        self.terms
            .iter()
            .zip(coefficients.iter().zip(values))
            .for_each(|(term, (own, value))| input[term.0] += own * value);
        input
    }

    /// A formula for each input.
    pub fn text(&self, coefficients: &Vector) -> Vec<String> {
        let formula = |(input, scale): (usize, &crate::part::Scale)| {
            let term = |((_, factors), &own): (&(usize, Vec<usize>), &f64)| {
                let factors = || factors.iter().map(|&at| &self.factors[at]);
                let text = match factors().map(|own| own.text.as_str()).collect::<Vec<_>>()[..] {
                    [first, second] if first == second => format!("{first}^2"),
                    ref all => all.join("*"),
                };
                match text.is_empty() {
                    true => (
                        crate::part::Scale { half: 0.1 * scale.half.max(1e-9), ..*scale }.rounded(scale.raw(own)),
                        text,
                    ),
                    false => (rounded(own * scale.half / factors().map(|own| own.unit).product::<f64>(), DIGITS), text),
                }
            };
            sum_text(self.terms.iter().zip(coefficients).filter(|own| own.0.0 == input).map(term))
        };
        self.edge.inputs.iter().enumerate().map(formula).collect()
    }
}
