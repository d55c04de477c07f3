//! Each barrier's relative degree, Lie derivatives and condition.

use std::collections::BTreeSet;

use crate::algebra::{Expr, Graph, Kind, Variable, Zeroness};
use crate::error::{Mistake, counted};
use crate::model::{Barrier, Model, Number, Response, Variables};

/// What follows from one barrier of relative degree r.
#[derive(Clone, Debug)]
pub struct Chain {
    /// L_f^k h for k = 0 … r.
    pub lie: Vec<Expr>,
    /// s₀ … sᵣ₋₁.
    pub stages: Vec<Expr>,
    /// ξ = sᵣ, in the state, the input and the disturbance.
    pub condition: Expr,
    /// b = ∂ξ/∂u, with an exact zero for each input that cannot act.
    pub gains: Vec<Expr>,
    /// Each λ. With a class-K function, its slope at 0 where that is a number.
    pub poles: Vec<f64>,
    /// The guards of h and of the class-K function.
    pub guards: Vec<Expr>,
    /// How many of those are of h, which come first.
    pub own_guards: usize,
    /// What else must be finite over the tube, for the dynamics that it feels to be smooth.
    pub flow_guards: Vec<Expr>,
    /// Every variable that can affect it along the flow.
    pub influences: BTreeSet<Variable>,
    /// Those that can affect its condition or a guard.
    pub condition_influences: BTreeSet<Variable>,
}

impl Chain {
    pub fn all_guards(&self) -> Vec<Expr> {
        [&self.guards[..], &self.flow_guards].concat()
    }

    pub fn relative_degree(&self) -> usize {
        self.stages.len()
    }
}

pub fn derive(model: &mut Model) -> Result<Vec<Chain>, Vec<Mistake>> {
    let Model { graph, variables, dynamics, dynamics_guards, barriers, objective, .. } = model;
    graph.allow_for(barriers.len());
    let read = |(&rate, guards): (&Expr, &Vec<Expr>)| graph.variables(&[&[rate], &guards[..]].concat());
    let reads = dynamics.iter().zip(&*dynamics_guards).map(read).collect();
    let mut deriver = Deriver { graph, variables, dynamics, dynamics_guards, reads };
    let (mut chains, mut mistakes) = (Vec::new(), Vec::new());
    for barrier in barriers.iter() {
        let chain = deriver.chain(barrier);
        if let Some(limit) = deriver.graph.exhausted() {
            mistakes.push(Mistake::new(barrier.span, limit.message()));
            return Err(mistakes);
        }
        match chain {
            Ok(chain) => chains.push(chain),
            Err(mistake) => mistakes.push(mistake),
        }
    }
    if let Some(lyapunov) = &objective.lyapunov {
        let rate = deriver.graph.lie_derivative(lyapunov.function, deriver.dynamics);
        if deriver.appearing(rate, Kind::INPUT).is_empty() {
            let message = "no input appears in the rate of this function, so the filter cannot lower it; add a term in a velocity";
            mistakes.push(Mistake::new(lyapunov.span, message));
        }
    }
    if mistakes.is_empty() { Ok(chains) } else { Err(mistakes) }
}

/// `exprs` with each disturbance at the middle of its range.
pub fn undisturbed(graph: &mut Graph, variables: &Variables, exprs: &[Expr]) -> Vec<Expr> {
    graph.substitute(exprs, |graph, Variable { kind, index }| {
        matches!(kind, Kind::Disturbance(_)).then(|| graph.number(variables.disturbances[index].range.ball().0))
    })
}

struct Deriver<'a> {
    graph: &'a mut Graph,
    variables: &'a Variables,
    dynamics: &'a [Expr],
    dynamics_guards: &'a [Vec<Expr>],
    /// The variables in each rate or its guards.
    reads: Vec<Vec<Variable>>,
}

impl Deriver<'_> {
    /// The variables of one kind that `expr` may really depend on, with its derivative in each.
    fn appearing(&mut self, expr: Expr, kind: Kind) -> Vec<(Variable, Expr, Zeroness)> {
        let gradient = self.graph.gradient(expr, |variable| variable.kind == kind).0;
        let tested = gradient.into_iter().map(|(variable, slope)| (variable, slope, self.graph.zeroness(slope)));
        tested.filter(|&(.., zeroness)| zeroness != Zeroness::Zero).collect()
    }

    /// `expr` at zero input, with no disturbance.
    fn unforced(&mut self, expr: Expr) -> Expr {
        let expr = self.graph.substituted(expr, |_, variable| (variable.kind == Kind::INPUT).then_some(Expr::ZERO));
        undisturbed(self.graph, self.variables, &[expr])[0]
    }

    /// Every variable that can affect `roots` along the flow.
    fn influences(&self, roots: &[Expr]) -> BTreeSet<Variable> {
        let (mut seen, mut pending) = (BTreeSet::new(), self.graph.variables(roots));
        while let Some(variable) = pending.pop() {
            if seen.insert(variable) && variable.kind == Kind::State {
                pending.extend(&self.reads[variable.index]);
            }
        }
        seen
    }

    /// The derivatives were simplified on the assumption that the dynamics are smooth wherever the barrier feels them.
    fn trace_influences(&mut self, chain: &mut Chain) {
        chain.influences =
            self.influences(&[&[chain.lie[0], chain.condition], &chain.stages[..], &chain.guards].concat());
        for &state in chain.influences.iter().filter(|variable| variable.kind == Kind::State) {
            for &guard in &self.dynamics_guards[state.index] {
                // A tube is only validated where its rates are smooth, and is unknown otherwise.
                let has_state = self.graph.variables(&[guard]).iter().any(|variable| variable.kind == Kind::State);
                chain.flow_guards.push(if has_state { self.graph.variable(state) } else { guard });
            }
        }
        chain.condition_influences = self.influences(&[&[chain.condition], &chain.all_guards()[..]].concat());
    }

    /// How many states can affect `h`, if any input can. The relative degree is at most that.
    fn reach(&self, h: Expr) -> Option<usize> {
        let seen = self.influences(&[h]);
        let count = |kind| seen.iter().filter(|variable| variable.kind == kind).count();
        (count(Kind::INPUT) > 0).then(|| count(Kind::State))
    }

    /// h, ḣ, … up to the first that holds an input, which alone keeps its inputs; and its gains.
    fn derivatives(&mut self, barrier: &Barrier) -> Result<(Vec<Expr>, Vec<Expr>), String> {
        let name = &barrier.name;
        let mut derivatives = vec![barrier.h.expr];
        for order in 1..=self.reach(barrier.h.expr).unwrap_or(0) {
            let rate = self.graph.lie_derivative(derivatives[order - 1], self.dynamics);
            let inputs = self.appearing(rate, Kind::INPUT);
            if inputs.iter().any(|&(.., zeroness)| zeroness == Zeroness::NotZero) {
                let mut gains = vec![Expr::ZERO; self.variables.inputs.len()];
                inputs.into_iter().for_each(|(input, gain, _)| gains[input.index] = gain);
                derivatives.push(rate);
                return Ok((derivatives, gains));
            }
            if let Some(&(input, ..)) = inputs.first() {
                let input = self.variables.name(input, None);
                return Err(format!(
                    "the relative degree of `{name}` cannot be decided: the factor of `{input}` in its derivative of order {order} is zero at every point tried, but could not be proved zero; simplify the model by hand"
                ));
            }
            if let Some(&(disturbance, ..)) = self.appearing(rate, Kind::DISTURBANCE).first() {
                let disturbance = self.variables.name(disturbance, None);
                return Err(format!(
                    "the disturbance `{disturbance}` enters the derivative of `{name}` of order {order}, before any input does. The condition would need its rate of change, and it may jump; make it a state whose rate is the disturbance"
                ));
            }
            derivatives.push(self.unforced(rate));
        }
        Err(format!(
            "no input reaches `{name}`: none appears in any of its derivatives, so no filter can protect it; check the dynamics"
        ))
    }

    fn chain(&mut self, barrier: &Barrier) -> Result<Chain, Mistake> {
        let (derivatives, gains) = self.derivatives(barrier).map_err(|message| Mistake::new(barrier.span, message))?;
        let degree = derivatives.len() - 1;
        let mut lie = derivatives.clone();
        lie[degree] = self.unforced(lie[degree]);
        let mut chain = Chain {
            lie,
            stages: Vec::new(),
            condition: Expr::ZERO,
            gains,
            poles: Vec::new(),
            guards: barrier.h.guards.clone(),
            own_guards: barrier.h.guards.len(),
            flow_guards: Vec::new(),
            influences: BTreeSet::new(),
            condition_influences: BTreeSet::new(),
        };
        let sized = |poles: &[Number], noun: &str| {
            let message = format!(
                "the relative degree of `{}` is {degree}, so it needs {}, not {}; give that many, or use `gamma`",
                barrier.name,
                counted(degree, noun),
                poles.len()
            );
            (poles.len() == degree).then(|| poles.to_vec()).ok_or(Mistake::new(barrier.response_span, message))
        };
        match &barrier.response {
            Response::Gamma(gamma) => self.linear(&mut chain, &derivatives, &vec![gamma.clone(); degree]),
            Response::Poles(poles) => self.linear(&mut chain, &derivatives, &sized(poles, "pole")?),
            Response::Gains { gains, poles } => {
                self.linear(&mut chain, &derivatives, &sized(poles, "gain")?);
                // The gains are exact where the poles may not be.
                chain.condition = self.combine(&[&[Expr::ONE], &gains[..]].concat(), &derivatives);
            }
            Response::Alpha(alpha) => {
                let mut stage = barrier.h.expr;
                for order in 1..=degree {
                    chain.stages.push(stage);
                    let roots = [&[alpha.expr], &alpha.guards[..]].concat();
                    let applied =
                        self.graph.substitute(&roots, |_, variable| (variable.kind == Kind::Stage).then_some(stage));
                    chain.guards.extend(&applied[1..]);
                    let rate = self.graph.lie_derivative(stage, self.dynamics);
                    let rate = if order < degree { self.unforced(rate) } else { rate };
                    stage = self.graph.add(rate, applied[0]);
                }
                chain.condition = stage;
                let slope =
                    self.graph.gradient(alpha.expr, |variable| variable.kind == Kind::Stage).along(Kind::Stage.at(0));
                let at_zero = self
                    .graph
                    .formulas(&[slope])
                    .evaluate(|variable| if variable.kind == Kind::Stage { 0.0 } else { f64::NAN })[0];
                chain.poles = if at_zero.is_finite() { vec![at_zero; degree] } else { Vec::new() };
            }
        }
        self.trace_influences(&mut chain);
        Ok(chain)
    }

    /// s_k = Π(d/dt + λ) h over the first k poles.
    fn linear(&mut self, chain: &mut Chain, derivatives: &[Expr], poles: &[Number]) {
        let mut coefficients = vec![Expr::ONE];
        for pole in poles {
            chain.stages.push(self.combine(&coefficients, derivatives));
            chain.poles.push(pole.nearest);
            coefficients.push(Expr::ZERO);
            for index in (1..coefficients.len()).rev() {
                coefficients[index] =
                    self.graph.dot([(Expr::ONE, coefficients[index]), (pole.expr, coefficients[index - 1])]);
            }
        }
        chain.condition = self.combine(&coefficients, derivatives);
    }

    /// A polynomial in d/dt, given from its highest power down, applied to h.
    fn combine(&mut self, coefficients: &[Expr], derivatives: &[Expr]) -> Expr {
        self.graph.dot(coefficients.iter().rev().copied().zip(derivatives.iter().copied()))
    }
}
