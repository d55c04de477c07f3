//! What all kernels are built from.

use std::collections::BTreeMap;
use std::rc::Rc;

use num_rational::BigRational;
use num_traits::Zero;

use crate::algebra::{Bounding, Expr, Graph, Kind, Motion, Variable};
use crate::derive::{Chain, Enforced, enforced};
use crate::error::{Mistake, Span};
use crate::model::{Barrier, Declared, Duty, ErrorBound, Invariance, Model, Objective, Settings, Signal, Variables};
use crate::tape::Output;

/// Each barrier's results for one kernel, with rows counted from 0.
pub(super) type PerBarrier = Vec<Vec<Output>>;

/// The parts of a model besides its graph.
#[derive(Clone, Copy)]
pub(super) struct Parts<'a> {
    pub(super) variables: &'a Variables,
    pub(super) dynamics: &'a [Expr],
    pub(super) dynamics_guards: &'a [Vec<Expr>],
    pub(super) barriers: &'a [Barrier],
    pub(super) settings: &'a Settings,
    pub(super) objective: &'a Objective,
    pub(super) invariance: &'a Invariance,
}

pub(super) struct Builder<'a> {
    pub(super) graph: &'a mut Graph,
    pub(super) model: Parts<'a>,
    pub(super) chains: &'a [Chain],
    /// That of the barrier at hand.
    pub(super) family: Option<usize>,
    /// For each family and copy, the rates with that copy of the input and the disturbance.
    pub(super) motions: BTreeMap<(Option<usize>, u8), Rc<Motion>>,
    /// For each family, where its uncertain fields and the uncertain parameters can be within the horizon.
    pub(super) given_tubes: BTreeMap<Option<usize>, Motion>,
    pub(super) inputs: Vec<Centred>,
    pub(super) disturbances: Vec<Centred>,
}

/// A range, by its centre and radius.
#[derive(Clone, Copy)]
pub(super) struct Centred {
    pub(super) centre: Expr,
    pub(super) radius: Expr,
}

/// The settings, as numbers or as arguments.
pub(super) struct Symbols {
    /// The period and the delay together.
    pub(super) horizon: Expr,
    pub(super) delay: Expr,
    pub(super) state_error: Vec<Expr>,
    pub(super) input_error: Vec<Expr>,
    /// Whether the inputs that act during the delay are those of the input region. Otherwise they are any in U.
    pub(super) knows_earlier_inputs: bool,
}

/// What an unknown in a range stands for. Unknowns are the same only if role and variable both are.
#[derive(Clone, Copy)]
pub(super) enum Role {
    /// A value that the variable takes.
    Value,
    /// A step away from its centre.
    Step,
    /// The point at which a remainder is exact.
    Between,
    /// The input that acts until the new one does.
    Previous,
    /// A time.
    Time,
}

impl<'a> Builder<'a> {
    pub(super) fn new(model: &'a mut Model, chains: &'a [Chain]) -> Self {
        let Model { graph, variables, dynamics, dynamics_guards, barriers, settings, objective, invariance, .. } =
            model;
        let [inputs, disturbances] = [&variables.inputs, &variables.disturbances].map(|signals| {
            let centred = |signal: &Signal| {
                let (centre, radius) = signal.range.ball();
                Centred { centre: graph.number(centre), radius: graph.number(radius) }
            };
            signals.iter().map(centred).collect()
        });
        let model = Parts { variables, dynamics, dynamics_guards, barriers, settings, objective, invariance };
        Self {
            graph,
            model,
            chains,
            family: None,
            motions: BTreeMap::new(),
            given_tubes: BTreeMap::new(),
            inputs,
            disturbances,
        }
    }

    pub(super) fn within_limits(&self, span: Span) -> Result<(), Mistake> {
        self.graph.exhausted().map_or(Ok(()), |limit| Err(Mistake::new(span, limit.message())))
    }

    /// Builds something for each barrier.
    pub(super) fn each<T>(&mut self, build: &mut dyn FnMut(&mut Self, &Chain) -> T) -> Result<Vec<T>, Mistake> {
        let built = self.chains.iter().zip(self.model.barriers).map(|(chain, barrier)| {
            self.family = barrier.family;
            let result = build(self, chain);
            self.family = None;
            self.within_limits(barrier.span).map(|()| result)
        });
        built.collect()
    }

    /// The same for the barriers with a `wanted` duty. The others have no outputs.
    pub(super) fn each_with(
        &mut self,
        wanted: fn(Duty) -> bool,
        build: &mut dyn FnMut(&mut Self, &Chain) -> Vec<Output>,
    ) -> Result<PerBarrier, Mistake> {
        let mut barriers = self.model.barriers.iter();
        self.each(&mut |this, chain| {
            if barriers.next().is_some_and(|own| wanted(own.duty)) { build(this, chain) } else { Vec::new() }
        })
    }

    /// The condition that is enforced for a chain, without its constant factor. Every kernel that bounds ξ must take this one,
    /// since some of their results are added.
    pub(super) fn enforced(&mut self, chain: &Chain) -> Expr {
        self.enforced_parts(chain).whole(self.graph)
    }

    pub(super) fn enforced_parts(&mut self, chain: &Chain) -> Enforced {
        let mut barriers = self.model.barriers.iter().zip(self.chains);
        let own = barriers.find(|own| std::ptr::eq(own.1, chain)).expect("the chain is one of the model's");
        let settings = self.settings(false);
        let variables = self.graph.variables(&[&[chain.condition], &chain.stages[..]].concat());
        let centre = |variable| Some((variable, self.near_estimate(variable, &settings)?.centre));
        let centres: BTreeMap<Variable, Expr> = variables.into_iter().filter_map(centre).collect();
        enforced(self.graph, (self.model.variables, self.model.settings), own, &mut |_, own| centres.get(&own).copied())
    }

    /// Tells whether a variable is one that the calculus differentiates in.
    pub(super) fn varying(&self) -> impl Fn(Variable) -> bool + Copy + use<'a> {
        let (variables, family) = (self.model.variables, self.family);
        move |variable| {
            matches!(variable.kind, Kind::State | Kind::Input(_) | Kind::Disturbance(_))
                || variables.given(variable, family).is_some_and(Declared::is_uncertain)
        }
    }

    /// Whether any of `outputs` depends on a tube.
    pub(super) fn reads_tube(&self, outputs: &[Output]) -> bool {
        let exprs: Vec<Expr> = outputs.iter().map(|output| output.expr).collect();
        self.graph.variables(&exprs).iter().any(|variable| variable.kind == Kind::Region)
    }

    pub(super) fn has_state_error(&self) -> bool {
        !self.model.settings.state_error.widths.iter().all(BigRational::is_zero)
    }

    /// The declared settings if `fold`, else the ones given at run time.
    pub(super) fn settings(&mut self, fold: bool) -> Symbols {
        let Settings { period, delay, state_error, input_error, .. } = self.model.settings;
        let mut setting = |value: &BigRational, variable| {
            if fold { self.graph.number(value.clone()) } else { self.graph.variable(variable) }
        };
        let period = setting(period, Kind::Period.at(0));
        let [state_error, input_error] =
            [(state_error, Kind::StateError), (input_error, Kind::InputError)].map(|(bound, kind)| {
                let ErrorBound { is_ball, widths } = bound;
                widths
                    .iter()
                    .enumerate()
                    .map(|(axis, width)| setting(width, kind.at(if *is_ball { 0 } else { axis })))
                    .collect()
            });
        let delay = self.graph.number(delay.clone());
        Symbols { horizon: self.graph.add(period, delay), delay, state_error, input_error, knows_earlier_inputs: !fold }
    }

    /// Where a variable of the calculus lies at the sample, under the input being tried.
    pub(super) fn near_estimate(&mut self, Variable { kind, index }: Variable, settings: &Symbols) -> Option<Centred> {
        Some(match kind {
            Kind::State => {
                Centred { centre: self.graph.variable(Kind::Estimate.at(index)), radius: settings.state_error[index] }
            }
            Kind::Input(_) => {
                Centred { centre: self.graph.variable(Kind::Command.at(index)), radius: settings.input_error[index] }
            }
            Kind::Disturbance(_) => self.disturbances[index],
            _ => return self.measured(Variable { kind, index }),
        })
    }

    /// The whole range of an input or a disturbance.
    pub(super) fn whole_range(&self, Variable { kind, index }: Variable) -> Option<Centred> {
        match kind {
            Kind::Input(_) => Some(self.inputs[index]),
            Kind::Disturbance(_) => Some(self.disturbances[index]),
            _ => None,
        }
    }

    /// An unknown number in `range`.
    pub(super) fn unknown(&mut self, role: Role, variable: Variable, range: Centred) -> Expr {
        let kind = match variable.kind {
            Kind::Input(copy) => 1 + copy,
            Kind::Disturbance(copy) => 4 + copy,
            Kind::Parameter => 7,
            Kind::Field => 8,
            _ => 0,
        };
        self.graph.bounding(Bounding::Spread(16 * role as u8 + kind, variable.index), range.centre, range.radius)
    }

    /// An unknown step of up to `radius`.
    pub(super) fn step(&mut self, variable: Variable, radius: Expr) -> Expr {
        self.unknown(Role::Step, variable, Centred { centre: Expr::ZERO, radius })
    }

    /// An unknown time from 0 to `longest`, for the sake of `variable`.
    pub(super) fn time_up_to(&mut self, longest: Expr, variable: Variable) -> Expr {
        let half = self.graph.ratio(1, 2);
        let share = self.unknown(Role::Time, variable, Centred { centre: half, radius: half });
        self.graph.multiply(longest, share)
    }

    /// `exprs` with each variable replaced for which `value` gives something.
    pub(super) fn at(
        &mut self,
        exprs: &[Expr],
        value: &mut dyn FnMut(&mut Self, Variable) -> Option<Expr>,
    ) -> Vec<Expr> {
        let variables = self.graph.variables(exprs);
        let values: Vec<_> = variables.iter().map(|&variable| value(self, variable)).collect();
        self.graph
            .substitute(exprs, |_, variable| variables.binary_search(&variable).ok().and_then(|place| values[place]))
    }

    /// `exprs` at the estimate and the input being tried, with no error and no disturbance.
    pub(super) fn at_estimate(&mut self, exprs: &[Expr], settings: &Symbols) -> Vec<Expr> {
        self.at(exprs, &mut |this, variable| Some(this.near_estimate(variable, settings)?.centre))
    }

    /// `exprs` for any state in the region, any parameter within the horizon, and any input and disturbance in the ranges that `range` gives.
    pub(super) fn over_region(
        &mut self,
        exprs: &[Expr],
        range: &mut dyn FnMut(&mut Self, Variable) -> Option<Centred>,
    ) -> Vec<Expr> {
        self.at(exprs, &mut |this, variable| match variable.kind {
            Kind::State => Some(this.graph.variable(Kind::Region.at(variable.index))),
            Kind::Parameter | Kind::Field => this.given_tube(variable),
            _ => range(this, variable).map(|range| this.unknown(Role::Value, variable, range)),
        })
    }

    /// `exprs` over the region and the input region, for every disturbance.
    pub(super) fn over_boxes(&mut self, exprs: &[Expr]) -> Vec<Expr> {
        self.over_region(exprs, &mut |this, variable| match variable.kind {
            Kind::Input(_) => {
                Some(Centred { centre: this.graph.variable(Kind::InputRegion.at(variable.index)), radius: Expr::ZERO })
            }
            _ => this.whole_range(variable),
        })
    }

    /// `value`, or unknown unless all `guards` are smooth on the whole tube.
    /// The derivatives were simplified on the assumption that they are.
    pub(super) fn guarded(&mut self, value: Expr, guards: &[Expr]) -> Expr {
        let mut guards = guards.to_vec();
        guards.sort_unstable();
        guards.dedup();
        let guards = self.over_region(&guards, &mut |this, variable| this.whole_range(variable));
        self.graph.requiring(value, &guards)
    }
}

/// One row: `exprs` in consecutive columns, leaving out zeros after the first.
pub(super) fn row(row: usize, exprs: impl IntoIterator<Item = Expr>) -> impl Iterator<Item = Output> {
    let outputs = exprs.into_iter().enumerate().map(move |(column, expr)| Output { row, column, expr });
    outputs.filter(|output| output.column == 0 || !output.expr.is_zero())
}

/// `exprs` in column 0 of consecutive rows.
pub(super) fn column(exprs: Vec<Expr>) -> Vec<Output> {
    exprs.into_iter().enumerate().map(|(row, expr)| Output { row, column: 0, expr }).collect()
}
