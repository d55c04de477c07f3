//! Barriers that share no variable with the others, with their formulas at points.

use std::sync::OnceLock;

use cbf_codegen::Error;
use cbf_codegen::host::{self, Arithmetic, Calculus, CompiledModel, Description, Formulas, Symbol, Term};

use super::policy::Policy;
use crate::bounds::work::spend;
use crate::space::Space;

/// The work of evaluating formulas, and of each of their steps.
const FORMULA_PRICE: [usize; 2] = [100, 15];
/// The work of a call of the filter, and of each step of its rates and stages. Its tapes are far longer than those.
const CALL_PRICE: [usize; 2] = [3000, 600];

/// A function with its gradient in the axes.
pub struct Sloped {
    pub value: Formulas,
    pub symbols: Vec<Symbol>,
    pub gradient: Formulas,
}

pub struct Barrier {
    /// Its index among the whole model's barriers.
    pub index: usize,
    pub family: Option<usize>,
    pub stages: Vec<Sloped>,
    /// The guards of h, and those of the later stages.
    pub guards: [Formulas; 2],
    /// b(x), without the parts that are plainly zero, and whole.
    pub live_gains: Vec<Sloped>,
    gains: Formulas,
}

/// A barrier at one place in the outcome.
#[derive(Clone, Copy)]
pub struct Present<'a> {
    pub place: usize,
    pub barrier: &'a Barrier,
    /// The first axis of its member, if it is of a family.
    pub member: usize,
}

pub struct Subsystem {
    pub model: Description,
    pub part: host::Subsystem,
    pub barriers: Vec<Barrier>,
    /// Whether its conditions are affine in every variable.
    pub is_linear: bool,
    /// ẋ.
    pub(super) rates: Formulas,
    /// A policy that has served a whole space at once, which is a good start for the next.
    pub(super) whole_policy: OnceLock<Policy>,
}

impl Sloped {
    fn new(calculus: &mut Calculus, term: Term) -> Self {
        let is_axis = |symbol| matches!(symbol, Symbol::State(_) | Symbol::Parameter(_) | Symbol::Field(_));
        let (symbols, slopes): (_, Vec<Term>) = calculus.gradient(term, is_axis).into_iter().unzip();
        Self { value: calculus.formulas(&[term]), symbols, gradient: calculus.formulas(&slopes) }
    }
}

impl Subsystem {
    pub fn split(compiled: &CompiledModel) -> Result<Vec<Self>, Error> {
        let mut calculus = compiled.calculus();
        compiled.subsystems().into_iter().map(|part| Self::new(compiled, &mut calculus, part)).collect()
    }

    fn new(compiled: &CompiledModel, calculus: &mut Calculus, part: host::Subsystem) -> Result<Self, Error> {
        let model = compiled.description().clone();
        let barrier = |&index: &usize| {
            let terms = &compiled.terms().barriers[index];
            Barrier {
                index,
                family: model.barriers[index].family,
                stages: terms.stages.iter().map(|&stage| Sloped::new(calculus, stage)).collect(),
                guards: [
                    calculus.formulas(&terms.h_guards),
                    calculus.formulas(&[&terms.guards[..], &terms.flow_guards].concat()),
                ],
                live_gains: terms
                    .gains
                    .iter()
                    .filter(|gain| !gain.is_zero())
                    .map(|&gain| Sloped::new(calculus, gain))
                    .collect(),
                gains: calculus.formulas(&terms.gains),
            }
        };
        let barriers = part.barriers.iter().map(barrier).collect();
        let is_linear = part.barriers.iter().all(|&index| {
            let slopes = calculus.gradient(compiled.terms().barriers[index].condition, |_| true);
            calculus.symbols(&slopes.into_iter().map(|(_, slope)| slope).collect::<Vec<_>>()).is_empty()
                && model.barriers[index].union.is_none()
                && !calculus.has_pieces(&[compiled.terms().barriers[index].condition])
        });
        calculus.checkpoint().map_err(Error::new)?;
        Ok(Self {
            model,
            part,
            barriers,
            is_linear,
            rates: calculus.formulas(&compiled.terms().dynamics),
            whole_policy: OnceLock::new(),
        })
    }

    /// Counts the work of so many calls of its filter.
    pub fn spend_on_calls(&self, space: &Space, count: usize) {
        let stages = self.present(space).flat_map(|present| &present.barrier.stages).map(|stage| stage.value.steps());
        spend(count * (CALL_PRICE[0] + CALL_PRICE[1] * (self.rates.steps() + stages.sum::<usize>())));
    }

    /// The axes that can affect it.
    pub fn axes(&self, space: &Space) -> Vec<usize> {
        let fields = self.part.families.iter().flat_map(|&family| {
            let fields = self.model.families[family].fields.len();
            space.members(Some(family)).into_iter().flat_map(move |first| first..first + fields)
        });
        self.part.symbols.iter().filter_map(|&symbol| space.axis(symbol, 0)).chain(fields).collect()
    }

    /// Each barrier that is present.
    pub fn present<'a>(&'a self, space: &'a Space) -> impl Iterator<Item = Present<'a>> {
        self.barriers.iter().flat_map(|barrier| {
            let places = self.model.barriers[barrier.index].places.clone().zip(space.members(barrier.family));
            places.map(move |(place, member)| Present { place, barrier, member })
        })
    }

    /// Whether each barrier `holds`, or some alternative of its union does. Those share a place.
    pub fn all_hold(&self, space: &Space, holds: impl Fn(Present) -> bool) -> bool {
        let is_alternative = |present: &Present| self.model.barriers[present.barrier.index].union.is_some();
        self.present(space).all(|own| match is_alternative(&own) {
            true => self.present(space).any(|other| other.place == own.place && holds(other)),
            false => holds(own),
        })
    }

    /// Each barrier that is present, but of a union only the alternative whose least stage at `point` is greatest.
    pub fn leading<'a>(&'a self, space: &'a Space, point: &[f64]) -> impl Iterator<Item = Present<'a>> + use<'a> {
        let depth = |present: &Present| {
            present
                .barrier
                .stages
                .iter()
                .map(|stage| self.on(&stage.value, space, point, present.member)[0])
                .fold(f64::INFINITY, f64::min)
        };
        let mut leaders: Vec<Present> = Vec::new();
        for own in self.present(space) {
            let is_alternative = self.model.barriers[own.barrier.index].union.is_some();
            match leaders.iter_mut().filter(|_| is_alternative).find(|other| other.place == own.place) {
                Some(other) if depth(&own) > depth(other) => *other = own,
                Some(_) => {}
                None => leaders.push(own),
            }
        }
        leaders.into_iter()
    }

    /// Formulas on a region, with the inputs and disturbances anywhere in their ranges.
    pub fn on<A: Arithmetic>(&self, formulas: &Formulas, space: &Space, region: &[A], member: usize) -> Vec<A> {
        spend(FORMULA_PRICE[0] + FORMULA_PRICE[1] * formulas.steps());
        let anywhere = |signal: &host::Signal| A::constant(signal.range.outer.midpoint(), signal.range.outer);
        formulas.evaluate(|symbol| match symbol {
            Symbol::Input(index) => anywhere(&self.model.inputs[index]),
            Symbol::Disturbance(index) => anywhere(&self.model.disturbances[index]),
            _ => region[space.axis(symbol, member).expect("no barrier holds the time")],
        })
    }

    pub fn gains<A: Arithmetic>(&self, barrier: &Barrier, space: &Space, region: &[A], member: usize) -> Vec<A> {
        self.on(&barrier.gains, space, region, member)
    }
}
