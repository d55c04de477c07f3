//! Barriers that share no variable with the others, with their formulas over a space.

use cbf_codegen::Error;
use cbf_codegen::host::{self, Arithmetic, Calculus, CompiledModel, Description, Formulas, Symbol, Term};
use cbf_runtime::Interval;

use crate::space::{Space, width};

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
    condition: Sloped,
    /// b(x).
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
        compiled.subsystems().into_iter().map(|part| Self::new(compiled, part)).collect()
    }

    fn new(compiled: &CompiledModel, part: host::Subsystem) -> Result<Self, Error> {
        let (model, mut calculus) = (compiled.description().clone(), compiled.calculus());
        let barrier = |&index: &usize| {
            let terms = &compiled.terms().barriers[index];
            Barrier {
                index,
                family: model.barriers[index].family,
                stages: terms.stages.iter().map(|&stage| Sloped::new(&mut calculus, stage)).collect(),
                guards: [
                    calculus.formulas(&terms.h_guards),
                    calculus.formulas(&[&terms.guards[..], &terms.flow_guards].concat()),
                ],
                condition: Sloped::new(&mut calculus, terms.condition),
                gains: calculus.formulas(&terms.gains),
            }
        };
        let barriers = part.barriers.iter().map(barrier).collect();
        calculus.finish().map_err(Error::new)?;
        Ok(Self { model, part, barriers })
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

    /// Formulas on a region, with the inputs and disturbances anywhere in their ranges.
    pub fn on<A: Arithmetic>(&self, formulas: &Formulas, space: &Space, region: &[A], member: usize) -> Vec<A> {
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

    /// Adds to each axis's score its share in how much a barrier's functions vary over `region`.
    pub fn blame(
        &self,
        Present { barrier, member, .. }: Present,
        space: &Space,
        region: &[Interval<f64>],
        scores: &mut [f64],
    ) {
        let straddling =
            barrier.stages.iter().filter(|stage| self.on(&stage.value, space, region, member)[0].contains(0.0));
        for function in straddling.chain([&barrier.condition]) {
            let slopes = function.symbols.iter().zip(self.on(&function.gradient, space, region, member));
            let spreads = slopes.filter_map(|(symbol, slope)| {
                space.axis(*symbol, member).map(|axis| (axis, slope.magnitude() * width(region[axis])))
            });
            let spreads: Vec<(usize, f64)> = spreads.collect();
            let total: f64 = spreads.iter().map(|(_, spread)| spread).sum();
            spreads.into_iter().filter(|_| total.is_normal()).for_each(|(axis, spread)| scores[axis] += spread / total);
        }
    }
}
