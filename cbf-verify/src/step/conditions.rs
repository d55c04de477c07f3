//! What an input must meet on a cell of estimates: the tight margin of docs/guarantee.md, and the input's limits.

use std::collections::BTreeSet;
use std::ops::Range;

use cbf_codegen::host::{Registers, Symbol};
use cbf_runtime::Interval;

use crate::bounds::forms::Form;
use crate::claims::frame::{Frame, Values};
use crate::claims::scope::{Placed, Scope};
use crate::claims::system::{Flow, Formula, Guarded, states};

/// An input may be off by this share of its range, in a column whose slopes tell what more of it would do.
const NUDGE: f64 = 1e-7;

/// What does not change from cell to cell.
pub struct Plan<'a> {
    pub states: Vec<usize>,
    pub inputs: Vec<usize>,
    limits: Vec<&'a Guarded>,
    felt: BTreeSet<Symbol>,
}

impl<'a> Plan<'a> {
    pub fn new(scope: &Scope<'a>) -> Self {
        let system = scope.system;
        let felt = scope.premises.iter().flat_map(|premise| &system.barriers[premise.barrier].influences).copied();
        let felt: BTreeSet<Symbol> = felt.chain(system.limiting()).collect();
        let (inputs, limits) = system.tied_inputs(&felt);
        Self { states: states(&felt), inputs, limits, felt }
    }

    pub fn columns(&self) -> usize {
        self.states.len()
            + 2 * self.inputs.len()
            + self.felt.iter().filter(|symbol| matches!(symbol, Symbol::Disturbance(_))).count()
    }
}

/// Something that must not be negative.
pub struct Goal {
    pub form: Form,
    /// Whether it limits the input, and is no barrier's.
    pub is_limit: bool,
    /// Whether it is known to hold already, by another bound.
    pub is_met: bool,
}

/// All that is unknown on a cell, but the command.
pub struct Unknowns {
    /// The true state at the sample, with the disturbance at one instant.
    pub sample: Values,
    pub state_errors: Range<usize>,
    /// For each input, its nudge with its column, and its error at that instant.
    pub nudges: Vec<(Form, Option<usize>)>,
    input_errors: Vec<Form>,
    gusts: Vec<Form>,
}

impl Unknowns {
    pub fn new(frame: &mut Frame, plan: &Plan) -> Self {
        let (model, cell) = (&frame.scope.system.model, frame.cell.with(|_| ()));
        let (sample, state_errors) = frame.with_state_error(&cell, &plan.states);
        let zero = frame.forms.constant(Interval::point(0.0));
        let mut nudges = vec![(zero, None); model.inputs.len()];
        for &input in &plan.inputs {
            let size = NUDGE * (model.working[input][1] - model.working[input][0]);
            nudges[input] = frame.forms.variable(Interval::new(-size, size), 1.0);
        }
        let (mut input_errors, mut gusts) = (vec![zero; model.inputs.len()], cell.disturbances[0].clone());
        frame.add_errors(&mut input_errors, &plan.inputs, &model.input_error.outer, model.input_error.is_ball);
        frame.vary(&mut gusts, &model.disturbances, |index| plan.felt.contains(&Symbol::Disturbance(index)));
        Self { sample, state_errors, nudges, input_errors, gusts }
    }

    /// The columns that the command cannot depend on.
    pub fn columns(frame: &Frame) -> Range<usize> {
        frame.axis_columns.iter().filter(|&&(_, column)| column < frame.columns.bounded).count()..frame.columns.bounded
    }

    /// What a slope in a nudge's column is for the input's whole range.
    pub fn authority(slope: f64) -> f64 {
        slope / NUDGE
    }
}

/// Whether every last stage stays non-negative and smooth through the horizon, whatever the input.
pub fn is_out_of_reach(frame: &mut Frame, plan: &Plan, unknowns: &Unknowns) -> bool {
    let (scope, system) = (frame.scope, frame.scope.system);
    let mut tube = frame.tube(&unknowns.sample, &plan.states, Interval::new(0.0, system.model.horizon));
    let mut stays_safe = |&placed: &Placed| {
        let barrier = &system.barriers[placed.barrier];
        let guards = frame.guards(&mut tube, &barrier.guards, &plan.states, placed.member);
        frame.stays_positive(&mut tube, barrier, &guards, placed.member)
            && (barrier.union.is_none() || frame.is_inside(&mut tube, placed))
    };
    scope.clauses().iter().all(|clause| clause.iter().any(&mut stays_safe))
}

/// The barriers of a clause whose conditions the filter needs, if the state is in `waiting` until its input acts.
/// That is any one that the state is surely inside, and else all that it may be inside.
fn enforced(frame: &mut Frame, clause: Vec<Placed>, waiting: &mut Values, tube: &mut Values) -> Vec<Placed> {
    if clause.len() == 1 {
        return clause;
    }
    let sure: Vec<Placed> = clause.iter().copied().filter(|&placed| frame.is_inside(waiting, placed)).collect();
    let with_room = |placed: Placed| {
        let condition = frame.get(tube, frame.scope.system.barriers[placed.barrier].condition.value, placed.member);
        (frame.forms.range(condition).lo(), placed)
    };
    match sure.into_iter().map(with_room).max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((_, best)) => vec![best],
        None => clause.into_iter().filter(|&placed| frame.doubtful_stages(waiting, placed).is_some()).collect(),
    }
}

/// The goals under `commands`, and the forms that must be smooth.
pub fn goals(frame: &mut Frame, plan: &Plan, unknowns: &Unknowns, commands: &[Form]) -> (Vec<Goal>, Vec<Form>) {
    let (system, model) = (frame.scope.system, &frame.scope.system.model);
    let (horizon, delay) = (model.horizon, if model.delay > 0.0 { model.delay.next_up() } else { 0.0 });
    let acting = frame.acting(commands);
    let mut waiting = unknowns.sample.with(|_| ());
    if delay > 0.0 {
        waiting = frame.tube(&waiting, &plan.states, Interval::new(0.0, delay));
    }
    // The new input acts for what is left of the horizon, which is at most all of it.
    let mut tube = frame.tube(&waiting.under(&acting), &plan.states, Interval::new(0.0, horizon));
    let mut sample = unknowns.sample.under(&acting).with(|values| {
        values.disturbances[0].clone_from(&unknowns.gusts);
        values.anywhere.clone_from(&tube.axes);
        for &input in &plan.inputs {
            values.inputs[0][input] = frame.forms.sum(&[(1.0, commands[input]), (1.0, unknowns.input_errors[input])]);
        }
    });

    let (mut goals, mut guards) = (Vec::new(), Vec::new());
    for &input in &plan.inputs {
        for (sign, end) in [1.0, -1.0]
            .into_iter()
            .zip(model.admissible[input])
            .zip(model.inputs[input].range.ends)
            .filter(|own| own.1.is_finite())
            .map(|own| own.0)
        {
            let (end, is_met) = (
                frame.forms.constant(Interval::point(end)),
                frame.forms.range(commands[input]) == Interval::point(end),
            );
            goals.push(Goal {
                form: frame.forms.sum(&[(sign, commands[input]), (-sign, end)]),
                is_limit: true,
                is_met,
            });
        }
    }
    goals.extend(plan.limits.iter().map(|limit| Goal {
        form: frame.get(&mut sample, limit.value, 0),
        is_limit: true,
        is_met: false,
    }));
    let mut conditions: Vec<(&Flow, &[Formula], usize)> =
        system.varying_limits.iter().map(|limit| (&limit.flow, &limit.room.guards[..], 0)).collect();
    for clause in frame.scope.clauses() {
        let enforced = enforced(frame, clause, &mut waiting, &mut tube)
            .into_iter()
            .map(|own| (&system.barriers[own.barrier], own.member));
        conditions.extend(enforced.map(|(barrier, member)| (&barrier.condition, &barrier.guards[..], member)));
    }
    for (flow, own_guards, member) in conditions {
        guards.extend(frame.guards(&mut tube, own_guards, &plan.states, member));
        let throughout = frame.get(&mut tube, flow.value, member);
        if frame.forms.is_smooth(throughout) && frame.forms.range(throughout).lo() >= 0.0 {
            goals.push(Goal { form: throughout, is_limit: false, is_met: true });
            continue;
        }
        let [value, rate] = [flow.frozen, flow.rate].map(|formula| frame.get(&mut sample, formula, member));
        let [bend, value_lag, rate_lag] =
            [flow.bend, flow.lags[0], flow.lags[1]].map(|formula| frame.get(&mut tube, formula, member));
        let mut combined = |terms: &[(f64, Form)]| {
            frame.forms.sum(&terms.iter().copied().filter(|term| term.0 > 0.0).collect::<Vec<_>>())
        };
        let (now, slope) = (combined(&[(1.0, value), (delay, value_lag)]), combined(&[(1.0, rate), (delay, rate_lag)]));
        let (middle, last) =
            ([(1.0, now), (0.5 * horizon, slope)], [(1.0, now), (horizon, slope), (0.5 * horizon * horizon, bend)]);
        goals.extend([now, combined(&middle), combined(&last)].map(|form| Goal {
            form,
            is_limit: false,
            is_met: false,
        }));
    }
    (goals, guards)
}

#[cfg(test)]
mod tests {
    use cbf_audit::{Adversary, Case, Quantity};
    use cbf_codegen::host::CompiledModel;

    use super::*;
    use crate::bounds::forms::Forms;
    use crate::claims::system::System;
    use crate::space::{Space, points};

    /// The least goal of a model's one barrier at an estimate and a command, and the least ξ that the judge finds.
    fn bound_and_truth(text: &str, estimate: &[f64], command: f64) -> [f64; 2] {
        let compiled = CompiledModel::new(text).unwrap();
        let (system, space, mut forms) =
            (System::new(&compiled).unwrap(), Space::each(&compiled).unwrap().remove(0), Forms::default());
        let (scope, region) = (Scope::of_barriers(&system, &space, &[0]), points(estimate));
        let plan = Plan::new(&scope);
        let mut frame = Frame::new(&scope, &mut forms, &region, plan.columns());
        let (unknowns, commands) = (Unknowns::new(&mut frame, &plan), [frame.forms.constant(Interval::point(command))]);
        let (goals, _) = goals(&mut frame, &plan, &unknowns, &commands);
        let least = |goal: &Goal| {
            frame.columns.eliminated(frame.forms.lower_row(goal.form).unwrap(), Unknowns::columns(&frame)).constant
        };
        let bound = goals.iter().filter(|goal| !goal.is_limit).map(least).fold(f64::INFINITY, f64::min);
        let (judged, case) = (cbf_audit::System::read(text), Case { estimate: estimate.into(), ..Case::default() });
        let truth =
            Adversary::new(&judged, &case, &[command], Quantity::Condition).least(&mut fastrand::Rng::with_seed(0))[0];
        [bound * system.model.barriers[0].scale, truth]
    }

    #[test]
    fn the_goals_are_just_below_the_least_condition_whatever_is_uncertain() {
        let cart = "state = [p in -1..=1, v in -1..=1], input = [u in -2..=2], h = 1 - p, gamma = 1, period = 0.3, dynamics = [v, u + w],";
        let calm = "constants = [w = 0]";
        let uncertainties =
            ["state_error = 0.1", "state_error = [0.1, 0.1]", "input_error = 0.2", "delay = 0.1", "weights = [1]"];
        let keys = uncertainties
            .map(|key| format!("{calm}, {key}"))
            .into_iter()
            .chain(["disturbance = [w in -0.1..=0.3]".into()]);
        for keys in keys {
            // Under these ξ is least at the end, at the start, and in between.
            for (speed, command) in [(1.0, 1.0), (1.0, -1.5), (2.15, -1.0)] {
                let [bound, truth] = bound_and_truth(&format!("{cart} {keys}"), &[3.0, speed], command);
                let waste = if keys.contains("delay") { 0.6 } else { 0.05 };
                assert!(truth - waste < bound && bound <= truth, "{keys}, {speed}, {command}: {bound} against {truth}");
            }
        }
    }
}
