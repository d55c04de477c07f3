//! Barriers that share no variable with the others, and what a search asks about them.

use cbf_codegen::Error;
use cbf_codegen::host::{self, Arithmetic, Calculus, CompiledModel, Description, Formulas, Symbol, Term};
use cbf_runtime::Interval;

use crate::space::{Space, centre, points, width};

/// A function with its gradient in the axes.
struct Sloped {
    value: Formulas,
    variables: Vec<Symbol>,
    gradient: Formulas,
}

pub struct Guarded {
    /// Its place among the whole model's barriers.
    pub index: usize,
    pub family: Option<usize>,
    /// Its first place in the subsystem's outcome.
    pub place: usize,
    stages: Vec<Sloped>,
    condition: Sloped,
    /// b(x).
    gains: Formulas,
}

pub struct Subsystem {
    pub model: Description,
    pub part: host::Subsystem,
    pub barriers: Vec<Guarded>,
    /// The half-widths of the state error, rounded up.
    errors: Vec<f64>,
}

impl Sloped {
    fn new(calculus: &mut Calculus, term: Term) -> Self {
        let is_axis = |symbol| matches!(symbol, Symbol::State(_) | Symbol::Parameter(_) | Symbol::Field(_));
        let (variables, slopes): (_, Vec<Term>) = calculus.gradient(term, is_axis).into_iter().unzip();
        Self { value: calculus.formulas(&[term]), variables, gradient: calculus.formulas(&slopes) }
    }
}

impl Subsystem {
    pub fn split(compiled: &CompiledModel) -> Result<Vec<Self>, Error> {
        compiled.subsystems()?.into_iter().map(|part| Self::new(compiled, part)).collect()
    }

    fn new(compiled: &CompiledModel, part: host::Subsystem) -> Result<Self, Error> {
        let (model, mut calculus) = (compiled.description().clone(), compiled.calculus());
        let (mut place, mut barriers) = (0, Vec::new());
        for &index in &part.barriers {
            let (barrier, terms) = (&model.barriers[index], &compiled.terms().barriers[index]);
            barriers.push(Guarded {
                index,
                family: barrier.family,
                place,
                stages: terms.stages.iter().map(|&stage| Sloped::new(&mut calculus, stage)).collect(),
                condition: Sloped::new(&mut calculus, terms.condition),
                gains: calculus.formulas(&terms.gains),
            });
            place += barrier.places.len();
        }
        calculus.finish().map_err(Error::new)?;
        Ok(Self { errors: model.state_error.outer.clone(), model, part, barriers })
    }

    /// The axes that can affect it.
    pub fn axes(&self, space: &Space) -> Vec<usize> {
        let fields = self.part.families.iter().flat_map(|&family| {
            let fields = self.model.families[family].fields.len();
            space.members(Some(family)).into_iter().flat_map(move |first| first..first + fields)
        });
        self.part.symbols.iter().filter_map(|&symbol| space.axis(symbol, 0)).chain(fields).collect()
    }

    /// Each barrier that is present: its place in the outcome, itself, and its member's first axis.
    pub fn present<'a>(&'a self, space: &'a Space) -> impl Iterator<Item = (usize, &'a Guarded, usize)> {
        let members = |barrier: &'a Guarded| {
            space
                .members(barrier.family)
                .into_iter()
                .enumerate()
                .map(move |(offset, member)| (barrier.place + offset, barrier, member))
        };
        self.barriers.iter().flat_map(members)
    }

    /// Formulas on a region, with the inputs and disturbances anywhere in their ranges.
    fn on<A: Arithmetic>(&self, formulas: &Formulas, space: &Space, region: &[A], member: usize) -> Vec<A> {
        let anywhere = |signal: &host::Signal| A::constant(signal.range.outer.midpoint(), signal.range.outer);
        formulas.evaluate(|symbol| match symbol {
            Symbol::Input(index) => anywhere(&self.model.inputs[index]),
            Symbol::Disturbance(index) => anywhere(&self.model.disturbances[index]),
            _ => region[space.axis(symbol, member).expect("no barrier holds the time")],
        })
    }

    pub fn gains<A: Arithmetic>(&self, barrier: &Guarded, space: &Space, region: &[A], member: usize) -> Vec<A> {
        self.on(&barrier.gains, space, region, member)
    }

    /// A box around the true states of the estimates in `region`.
    pub fn with_error(&self, region: &[Interval<f64>]) -> Vec<Interval<f64>> {
        let errors = self.errors.iter().chain(std::iter::repeat(&0.0));
        region
            .iter()
            .zip(errors)
            .map(|(&side, &error)| if error > 0.0 { side + Interval::new(-error, error) } else { side })
            .collect()
    }

    fn is_ball(&self) -> bool {
        self.model.state_error.is_ball
    }

    /// Whether it is proved that no estimate in `region` can come from a state with every stage at least 0.
    pub fn is_outside(&self, space: &Space, region: &[Interval<f64>]) -> bool {
        let (wide, middle, zero) = (self.with_error(region), points(&centre(region)), Interval::point(0.0));
        self.present(space)
            .flat_map(|(_, barrier, member)| barrier.stages.iter().map(move |stage| (stage, member)))
            .any(|(stage, member)| {
                let plain = self.on(&stage.value, space, &wide, member)[0];
                if plain.hi() < 0.0 || plain.lo() >= 0.0 {
                    return plain.hi() < 0.0;
                }
                // The mean-value form is closer on small boxes, and can take the error as a ball.
                let (mut bound, mut error_effect) = (self.on(&stage.value, space, &middle, member)[0], zero);
                for (variable, slope) in stage.variables.iter().zip(self.on(&stage.gradient, space, &wide, member)) {
                    let Some(axis) = space.axis(*variable, member) else { continue };
                    let effect = Interval::new(0.0, slope.magnitude())
                        * Interval::point(self.errors.get(axis).copied().unwrap_or(0.0));
                    bound = bound + slope * (region[axis] - middle[axis]);
                    error_effect = error_effect + if self.is_ball() { effect.powi(2) } else { effect };
                }
                // An unbounded gradient leaves no bound, so the form is only used where the stage is smooth.
                (bound + if self.is_ball() { error_effect.sqrt() } else { error_effect }).hi() < 0.0
            })
    }

    /// Whether it is proved that every stage is at least 0 at `point`.
    pub fn is_safe(&self, space: &Space, point: &[f64]) -> bool {
        let point = points(point);
        self.present(space).all(|(_, barrier, member)| {
            barrier.stages.iter().all(|stage| self.on(&stage.value, space, &point, member)[0].lo() >= 0.0)
        })
    }

    /// A safe true state that could give the estimate at `point`, if one is found.
    pub fn safe_state_behind(&self, space: &Space, point: &[f64]) -> Option<Vec<f64>> {
        let (mut state, mut direction) = (point.to_vec(), vec![0.0; space.states]);
        for _ in 0..4 {
            if self.is_safe(space, &state) {
                return Some(state);
            }
            for (stage, member) in self
                .present(space)
                .flat_map(|(_, barrier, member)| barrier.stages.iter().map(move |stage| (stage, member)))
            {
                let slopes = stage.variables.iter().zip(self.on(&stage.gradient, space, &state, member));
                let slopes: Vec<(usize, f64)> = slopes
                    .filter_map(
                        |(&symbol, slope)| if let Symbol::State(axis) = symbol { Some((axis, slope)) } else { None },
                    )
                    .collect();
                let length = slopes.iter().fold(f64::MIN_POSITIVE, |length, (_, slope)| length.hypot(*slope));
                if self.on(&stage.value, space, &state, member)[0] <= 0.0 {
                    slopes.into_iter().for_each(|(axis, slope)| direction[axis] += slope / length);
                }
            }
            let length = direction.iter().fold(f64::MIN_POSITIVE, |length, part| length.hypot(*part));
            for (axis, part) in direction.iter().enumerate() {
                // Stopping just short keeps the state inside the error's set despite rounding.
                let share = 0.999 * part / if self.is_ball() { length } else { part.abs().max(f64::MIN_POSITIVE) };
                state[axis] = point[axis] + self.errors[axis] * share;
            }
        }
        None
    }

    /// Adds to each axis's score its share in how much a barrier's functions vary over `region`.
    pub fn blame(&self, barrier: &Guarded, member: usize, space: &Space, region: &[Interval<f64>], scores: &mut [f64]) {
        let straddling =
            barrier.stages.iter().filter(|stage| self.on(&stage.value, space, region, member)[0].contains(0.0));
        for function in straddling.chain([&barrier.condition]) {
            let slopes = function.variables.iter().zip(self.on(&function.gradient, space, region, member));
            let spreads = slopes.filter_map(|(variable, slope)| {
                space.axis(*variable, member).map(|axis| (axis, slope.magnitude() * width(region[axis])))
            });
            let spreads: Vec<(usize, f64)> = spreads.collect();
            let total: f64 = spreads.iter().map(|(_, spread)| spread).sum();
            spreads.into_iter().filter(|_| total.is_normal()).for_each(|(axis, spread)| scores[axis] += spread / total);
        }
    }
}
