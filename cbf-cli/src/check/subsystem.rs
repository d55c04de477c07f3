//! Barriers that share no variable with the others, and what a search asks about them.

use std::collections::BTreeSet;

use cbf_codegen::__private::{Arithmetic, Compiled, Expr, Formulas, Kind, Mistake, Model, Variable};
use cbf_runtime::Interval;

use super::space::{Space, centre, points, width};

/// A function with its gradient in the axes.
struct Sloped {
    value: Formulas,
    variables: Vec<Variable>,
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
    /// The model with these barriers only, and with every other state at rest.
    pub compiled: Compiled,
    pub barriers: Vec<Guarded>,
    /// The states, parameters and inputs that can affect them.
    variables: BTreeSet<Variable>,
    /// The half-widths of the state error, rounded up.
    errors: Vec<f64>,
}

/// Everything that can affect `roots`. A family counts as one field, with the family's index.
fn influences(model: &Model, roots: &[Expr], family: Option<usize>) -> BTreeSet<Variable> {
    let mut seen = model.graph.influences(roots, &model.dynamics);
    seen.retain(|variable| variable.kind != Kind::Field);
    seen.extend(family.map(|family| Kind::Field.at(family)));
    seen
}

impl Subsystem {
    pub fn split(compiled: &Compiled) -> Result<Vec<Self>, Mistake> {
        let model = &compiled.model;
        // Where the dynamics are singular nothing is certified, so their guards concern every barrier.
        let of_barriers = model.barriers.iter().zip(&compiled.chains).enumerate().map(|(index, (barrier, chain))| {
            (vec![index], influences(model, &chain.roots(&model.dynamics_guards), barrier.family))
        });
        let of_limits = model.objective.limits.iter().map(|&limit| (Vec::new(), influences(model, &[limit], None)));
        let mut groups: Vec<(Vec<usize>, BTreeSet<Variable>)> = Vec::new();
        for (mut barriers, mut variables) in of_barriers.chain(of_limits) {
            let joined: Vec<_> = groups.extract_if(.., |(_, others)| !others.is_disjoint(&variables)).collect();
            for (other_barriers, other_variables) in joined {
                barriers.extend(other_barriers);
                variables.extend(other_variables);
            }
            barriers.sort_unstable();
            groups.push((barriers, variables));
        }
        groups.sort();
        groups
            .into_iter()
            .filter(|(barriers, _)| !barriers.is_empty())
            .map(|(barriers, variables)| Self::new(compiled, &barriers, variables))
            .collect()
    }

    fn new(whole: &Compiled, kept: &[usize], variables: BTreeSet<Variable>) -> Result<Self, Mistake> {
        let mut compiled = whole.variant(|model, chains| {
            model.barriers = kept.iter().map(|&index| model.barriers[index].clone()).collect();
            *chains = kept.iter().map(|&index| chains[index].clone()).collect();
            let others =
                model.dynamics.iter_mut().enumerate().filter(|(index, _)| !variables.contains(&Kind::State.at(*index)));
            others.for_each(|(_, rate)| *rate = Expr::ZERO);
            model.objective.lyapunov = None;
        })?;
        let (Compiled { model, chains, .. }, mut place, mut barriers) = (&mut compiled, 0, Vec::new());
        let graph = &mut model.graph;
        graph.renew();
        for ((barrier, chain), &index) in model.barriers.iter().zip(&*chains).zip(kept) {
            let mut sloped = |expr: Expr| {
                let gradient = graph
                    .gradient(expr, |variable| matches!(variable.kind, Kind::State | Kind::Parameter | Kind::Field));
                let (variables, slopes): (_, Vec<Expr>) = gradient.0.into_iter().unzip();
                Sloped { value: graph.formulas(&[expr]), variables, gradient: graph.formulas(&slopes) }
            };
            let (stages, condition) =
                (chain.stages.iter().copied().map(&mut sloped).collect(), sloped(chain.condition));
            barriers.push(Guarded {
                index,
                family: barrier.family,
                place,
                stages,
                condition,
                gains: graph.formulas(&chain.gains),
            });
            place += model.variables.places(barrier);
        }
        if let Some(limit) = graph.exhausted() {
            return Err(Mistake::new(model.barriers[0].span, limit.message()));
        }
        Ok(Self { errors: compiled.program.data.state_error.clone(), compiled, barriers, variables })
    }

    /// The axes that can affect it.
    pub fn axes(&self, space: &Space) -> Vec<usize> {
        let axes = self.variables.iter().flat_map(|&variable| match variable.kind {
            Kind::Field => {
                let fields = self.compiled.model.variables.families[variable.index].fields.len();
                space.members(Some(variable.index)).into_iter().flat_map(|first| first..first + fields).collect()
            }
            _ => Vec::from_iter(space.axis(variable, 0)),
        });
        axes.collect()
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
        let variables = &self.compiled.model.variables;
        formulas.evaluate(|variable| {
            space.axis(variable, member).map_or_else(
                || {
                    let signals =
                        if variable.kind == Kind::INPUT { &variables.inputs } else { &variables.disturbances };
                    let range = signals[variable.index].range.outer();
                    A::constant(range.midpoint(), range)
                },
                |axis| region[axis],
            )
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
        self.compiled.model.settings.state_error.is_ball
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
                    .filter(|(variable, _)| variable.kind == Kind::State)
                    .map(|(variable, slope)| (variable.index, slope))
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
