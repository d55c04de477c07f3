//! One barrier's relative degree, Lie derivatives and condition.

use std::collections::BTreeSet;

use super::stages::Chain;
use crate::algebra::{Expr, Graph, Kind, Motion, Variable, Zeroness};
use crate::error::{Mistake, counted};
use crate::model::{Barrier, Duty, Number, Response, Variables};

/// Past this many nodes, multiplying a derivative out seldom shows that it is zero, and takes long.
/// It is then only tried where the relative degree depends on it.
const LONG: usize = 150;

/// `exprs` with each disturbance at the middle of its range.
pub fn undisturbed(graph: &mut Graph, variables: &Variables, exprs: &[Expr]) -> Vec<Expr> {
    graph.substitute(exprs, |graph, Variable { kind, index }| {
        matches!(kind, Kind::Disturbance(_)).then(|| graph.number(variables.disturbances[index].range.ball().0))
    })
}

pub(super) fn unreached(name: &str) -> String {
    format!(
        "no input reaches `{name}`: none appears in any of its derivatives, so no filter can protect it; check the dynamics"
    )
}

pub(super) struct Deriver<'a> {
    pub(super) graph: &'a mut Graph,
    pub(super) variables: &'a Variables,
    dynamics: &'a [Expr],
    dynamics_guards: &'a [Vec<Expr>],
    /// The variables in each rate or its guards.
    reads: Vec<Vec<Variable>>,
    /// With a `horizon`: all that can affect the backups, their ends or the limits. Barriers are then plain constraints.
    pub(super) of_manoeuvres: Option<BTreeSet<Variable>>,
}

impl<'a> Deriver<'a> {
    pub(super) fn new(
        graph: &'a mut Graph,
        variables: &'a Variables,
        dynamics: &'a [Expr],
        dynamics_guards: &'a [Vec<Expr>],
    ) -> Self {
        let read = |(&rate, guards): (&Expr, &Vec<Expr>)| graph.variables(&[&[rate], &guards[..]].concat());
        let reads = dynamics.iter().zip(dynamics_guards).map(read).collect();
        Self { graph, variables, dynamics, dynamics_guards, reads, of_manoeuvres: None }
    }

    /// The derivative in each input, with an exact zero for each that cannot act.
    pub(super) fn gains(&mut self, expr: Expr) -> Vec<Expr> {
        let mut gains = vec![Expr::ZERO; self.variables.inputs.len()];
        self.appearing(expr, Kind::INPUT).into_iter().for_each(|(input, gain, _)| gains[input.index] = gain);
        gains
    }

    /// The variables of one kind that `expr` may really depend on, with its derivative in each.
    pub(super) fn appearing(&mut self, expr: Expr, kind: Kind) -> Vec<(Variable, Expr, Zeroness)> {
        let gradient = self.graph.gradient(expr, &|variable| variable.kind == kind).0;
        let is_long = self.graph.reachable(&[expr]).len() > LONG;
        let quick: Vec<bool> =
            gradient.values().map(|&slope| is_long && self.graph.is_somewhere_not_zero(slope)).collect();
        let is_settled = quick.contains(&true);
        let tested = gradient.into_iter().zip(quick).map(|((variable, slope), is_not_zero)| match is_not_zero {
            true => (variable, slope, Zeroness::NotZero),
            false if is_settled => (variable, slope, Zeroness::Undecided),
            false => (variable, slope, self.graph.zeroness(slope)),
        });
        tested.filter(|&(.., zeroness)| zeroness != Zeroness::Zero).collect()
    }

    /// `expr` at zero input, with no disturbance.
    fn unforced(&mut self, expr: Expr) -> Expr {
        let expr = self.graph.substituted(expr, |_, variable| (variable.kind == Kind::INPUT).then_some(Expr::ZERO));
        undisturbed(self.graph, self.variables, &[expr])[0]
    }

    /// Every variable that can affect `roots` along the flow.
    pub(super) fn influences(&self, roots: &[Expr], family: Option<usize>) -> BTreeSet<Variable> {
        let (mut seen, mut pending) = (BTreeSet::new(), self.graph.variables(roots));
        while let Some(variable) = pending.pop() {
            match (seen.insert(variable), self.variables.given(variable, family).and_then(|own| own.motion())) {
                (true, Some(rate)) => pending.extend(self.graph.variables(&rate.roots())),
                (true, None) if variable.kind == Kind::State => pending.extend(&self.reads[variable.index]),
                _ => {}
            }
        }
        seen
    }

    /// The derivatives were simplified on the assumption that the dynamics are smooth wherever the barrier feels them.
    pub(super) fn trace_influences(&mut self, chain: &mut Chain, family: Option<usize>) {
        chain.influences =
            self.influences(&[&[chain.lie[0], chain.condition], &chain.stages[..], &chain.guards].concat(), family);
        for &variable in &chain.influences {
            let rate = self.variables.given(variable, family).and_then(|own| own.motion());
            chain.flow_guards.extend(rate.iter().flat_map(|rate| &rate.guards));
            for &guard in
                self.dynamics_guards.get(variable.index).filter(|_| variable.kind == Kind::State).into_iter().flatten()
            {
                // A tube is only validated where its rates are smooth, and is unknown otherwise.
                let has_state = self.graph.variables(&[guard]).iter().any(|variable| variable.kind == Kind::State);
                chain.flow_guards.push(if has_state { self.graph.variable(variable) } else { guard });
            }
        }
        chain.condition_influences = self.influences(&[&[chain.condition], &chain.all_guards()[..]].concat(), family);
    }

    /// How many states can affect a barrier, if any input can. The relative degree is at most that.
    fn reach(&self, barrier: &Barrier) -> Option<usize> {
        let seen = self.influences(&[barrier.h.expr], barrier.family);
        let count = |kind| seen.iter().filter(|variable| variable.kind == kind).count();
        (count(Kind::INPUT) > 0).then(|| count(Kind::State))
    }

    /// A part of a stage, which no input reaches, at zero input. No disturbance may reach it either, since that may jump.
    fn undisturbed_rate(&mut self, rate: Expr, what: impl FnOnce() -> String) -> Result<Expr, String> {
        let in_jumps = self.graph.variables(&self.graph.jump_arguments(&[rate])).into_iter();
        let mut found = self.appearing(rate, Kind::DISTURBANCE).into_iter().map(|own| own.0).chain(in_jumps);
        let Some(disturbance) = found.find(|variable| variable.kind == Kind::DISTURBANCE) else {
            return Ok(self.unforced(rate));
        };
        let moves_parameter = !self.reads.iter().flatten().any(|&own| own == disturbance);
        let remedy = if moves_parameter {
            "give what it moves a velocity, and put the disturbance in that one's rate"
        } else {
            "make it a state whose rate is the disturbance"
        };
        let (disturbance, what) = (self.variables.name(disturbance, None), what());
        Err(format!(
            "the disturbance `{disturbance}` enters {what}, before any input does. The condition would need its rate of change, and it may jump; {remedy}"
        ))
    }

    /// h, ḣ, … up to the first that holds an input, which alone keeps its inputs; and its gains.
    fn derivatives(&mut self, barrier: &Barrier, motion: &Motion) -> Result<(Vec<Expr>, Vec<Expr>), String> {
        let (name, reach) = (&barrier.name, self.reach(barrier));
        let mut derivatives = vec![barrier.h.expr];
        if reach.is_none() && barrier.duty != Duty::Whole {
            // An alternative that no input reaches, such as a switch, can still be the one that holds.
            derivatives.push(self.graph.lie_derivative(barrier.h.expr, motion));
            return Ok((derivatives, self.gains(Expr::ZERO)));
        }
        for order in 1..=reach.unwrap_or(0) {
            let rate = self.graph.lie_derivative(derivatives[order - 1], motion);
            let inputs = self.appearing(rate, Kind::INPUT);
            if inputs.iter().any(|&(.., zeroness)| zeroness == Zeroness::NotZero) {
                derivatives.push(rate);
                return Ok((derivatives, self.gains(rate)));
            }
            if let Some(&(input, ..)) = inputs.first() {
                let input = self.variables.name(input, None);
                return Err(format!(
                    "the relative degree of `{name}` cannot be decided: the factor of `{input}` in its derivative of order {order} is zero at every point tried, but could not be proved zero; simplify the model by hand"
                ));
            }
            derivatives.push(self.undisturbed_rate(rate, || format!("the derivative of `{name}` of order {order}"))?);
        }
        if reach.is_some() && !self.graph.jump_arguments(&derivatives).is_empty() {
            return Err(format!(
                "an input reaches `{name}` only through a jump, such as `sign` or `if`, which has no derivative; put a continuous function in its place"
            ));
        }
        Err(unreached(name))
    }

    /// `shares_response` tells that its response is also that of other barriers.
    pub(super) fn chain(&mut self, barrier: &Barrier, shares_response: bool) -> Result<Chain, Mistake> {
        if let Some(others) = &self.of_manoeuvres {
            let (h, influences) = (barrier.h.expr, others | &self.influences(&barrier.h.roots(), barrier.family));
            let plain = Chain::of(&barrier.h, vec![h], vec![Expr::ZERO; self.variables.inputs.len()]);
            return Ok(Chain {
                stages: vec![h],
                condition: h,
                condition_influences: influences.clone(),
                influences,
                ..plain
            });
        }
        let motion = self.variables.motion(self.dynamics, barrier.family);
        let (derivatives, gains) =
            self.derivatives(barrier, &motion).map_err(|message| Mistake::new(barrier.span, message))?;
        let (degree, is_reached) = (derivatives.len() - 1, gains.iter().any(|gain| !gain.is_zero()));
        let mut lie = derivatives.clone();
        lie[degree] = self.unforced(lie[degree]);
        let mut chain = Chain::of(&barrier.h, lie, gains);
        let sized = |poles: &[Number], noun: &str| {
            let numbers = (1..=degree).map(|count| count.to_string()).collect::<Vec<_>>().join(", ");
            let advice = match shares_response {
                true => format!(
                    "use `gamma`, which suits any degree, or write it as an entry of `h` with its own, as in `.. with poles = [{numbers}]`"
                ),
                false => "give that many, or use `gamma`".into(),
            };
            let (name, needed, given) = (&barrier.name, counted(degree, noun), poles.len());
            let message =
                format!("the relative degree of `{name}` is {degree}, so it needs {needed}, not {given}; {advice}");
            (poles.len() == degree).then(|| poles.to_vec()).ok_or(Mistake::new(barrier.response_span, message))
        };
        match &barrier.response {
            Response::Gamma(gamma) => self.linear(&mut chain, &derivatives, &vec![gamma.clone(); degree]),
            Response::Poles(poles) | Response::Gains { poles, .. } if !is_reached && !poles.is_empty() => {
                self.linear(&mut chain, &derivatives, &poles[..1])
            }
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
                    let mut rate = self.graph.lie_derivative(stage, &motion);
                    if order < degree {
                        let what = || format!("the stage s{order} of `{}` through `alpha`", barrier.name);
                        rate = self
                            .undisturbed_rate(rate, what)
                            .map_err(|message| Mistake::new(barrier.response_span, message))?;
                    }
                    stage = self.graph.add(rate, applied[0]);
                }
                chain.condition = stage;
                let slope =
                    self.graph.gradient(alpha.expr, &|variable| variable.kind == Kind::Stage).along(Kind::Stage.at(0));
                let at_zero = self
                    .graph
                    .formulas(&[slope])
                    .evaluate(|variable| if variable.kind == Kind::Stage { 0.0 } else { f64::NAN })[0];
                chain.poles = if at_zero.is_finite() { vec![at_zero; degree] } else { Vec::new() };
            }
        }
        for &stage in &chain.stages {
            // The condition tells how a stage changes only where that does not jump.
            let guard = self.graph.jump_guard(stage, &|variable| self.variables.changes(variable, barrier.family));
            chain.guards.extend(guard.filter(|guard| !chain.guards.contains(guard)));
        }
        self.trace_influences(&mut chain, barrier.family);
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
