//! Covers one subsystem's estimates with cells.
//!
//! A cell is settled if no safe state can give an estimate in it, or if some input meets every condition on all of it.
//! That is an affine function of the estimate, or else the one input that the filter's own search certifies for the whole cell.

use cbf_codegen::host::{Interpreter, Margin, Registers, Symbol};
use cbf_runtime::{Interval, Status};

use super::conditions::{Goal, Plan, Unknowns, goals, is_out_of_reach};
use super::policy::{Line, Model, Policy, Room};
use super::subsystem::Subsystem;
use super::witness::{Failure, failure_at};
use crate::bounds::branch::{Cell, Limits, Outcome, Search, Step};
use crate::bounds::forms::{Form, Forms, is_bounded};
use crate::bounds::implication::Least;
use crate::bounds::rows::Row;
use crate::claims::fixed::FIRST_TRY;
use crate::claims::frame::{Frame, Premises};
use crate::claims::scope::Scope;
use crate::claims::splitting::Scores;
use crate::claims::system::System;
use crate::space::Space;

/// Policies that are tried on one cell, and the rounds of cuts for each.
const POLICIES: usize = 3;
const ROUNDS: usize = 12;
/// A model that is linear has little to gain from a split, so it gets this many rounds.
const LINEAR_ROUNDS: usize = 400;
/// A smaller cell also gives the policy more freedom.
const AFFINE_WEIGHT: f64 = 0.02;

pub type Proof = Search<Failure>;

/// What settles a cell.
#[derive(Clone, Copy, PartialEq)]
pub enum Demand {
    /// That an input can be certified.
    Certificate,
    /// That, or that no input at all can make a last stage negative within the horizon.
    Safety,
}

struct Cover<'a> {
    subsystem: &'a Subsystem,
    scope: &'a Scope<'a>,
    plan: Plan<'a>,
    /// Whether one policy must serve every member of a family, so that it serves any number of them at once.
    for_any_members: bool,
    demand: Demand,
    limits: Limits,
}

/// One cell, as it is being examined.
struct Examination<'a> {
    cover: &'a Cover<'a>,
    frame: Frame<'a>,
    unknowns: Unknowns,
    premises: Premises,
    filter: &'a dyn Interpreter,
    scores: Scores,
    /// The columns of points where the real filter may fail.
    suspects: Vec<Vec<f64>>,
}

impl Examination<'_> {
    fn row(&self, goal: &Goal) -> Option<Row> {
        let row = self.frame.forms.lower_row(goal.form).filter(|_| self.frame.forms.is_smooth(goal.form))?;
        Some(self.frame.columns.eliminated(row, Unknowns::columns(&self.frame)))
    }

    fn is_plain(&self, goal: &Goal) -> bool {
        goal.is_met || (self.frame.forms.is_smooth(goal.form) && self.frame.forms.range(goal.form).lo() >= 0.0)
    }

    fn blame(&mut self, forms: &[(f64, Form)], least: Option<&Least>) {
        self.scores.blame(&self.frame, &self.premises, forms, least);
    }

    fn model(&self, goals: &[Goal]) -> Option<Model> {
        let line = |goal: &Goal| {
            let slopes = self.frame.forms.slopes(goal.form);
            let authority = |&input: &usize| {
                self.unknowns.nudges[input].1.map_or(0.0, |column| Unknowns::authority(slopes[column]))
            };
            let ample = || Row { constant: 1.0, slopes: vec![0.0; slopes.len()] };
            let row = self
                .row(goal)
                .filter(|_| !(goal.is_met && goal.is_limit))
                .or_else(|| self.is_plain(goal).then(ample))?;
            Some(Line {
                row,
                authorities: self.cover.plan.inputs.iter().map(authority).collect(),
                is_limit: goal.is_limit,
            })
        };
        Some(Model::new(goals.iter().map(line).collect::<Option<_>>()?, self.cover.plan.inputs.len()))
    }

    /// Notes why no input helps at a point, and where near it that may be really so.
    fn give_up_at(&mut self, goals: &[Goal], model: &Model, room: Room) {
        let least = self.premises.hypotheses.least(&model.weighted(&room.weights), f64::INFINITY).ok();
        self.blame(
            &room.weights.iter().map(|&(goal, weight)| (weight, goals[goal].form)).collect::<Vec<_>>(),
            least.as_ref(),
        );
        let inner = self.frame.inner(&self.premises);
        let start = inner.least(&model.weighted(&room.weights), f64::INFINITY);
        self.suspects.extend(start.map(|start| model.hardest(&inner, start.point).point));
    }

    /// Changes the policy so that it is likely to meet the goals, of which one is least at `worst`. It tells whether it could.
    fn improve(&mut self, policy: &mut Policy, goals: &[Goal], worst: Vec<f64>) -> bool {
        let Some(model) = self.model(goals) else { return false };
        let hardest = model.hardest(&self.premises.hypotheses, worst);
        if hardest.share < 0.0 {
            self.give_up_at(goals, &model, hardest);
            return false;
        }
        let (frame, cover) = (&self.frame, self.cover);
        let is_free = |&(axis, _): &(usize, usize)| is_bounded(frame.region[axis]) && cover.may_depend_on(axis);
        let axis_columns: Vec<_> = frame.axis_columns.iter().copied().filter(is_free).collect();
        let columns: Vec<usize> = axis_columns.iter().map(|&(_, column)| column).collect();
        let rounds = if cover.subsystem.is_linear { LINEAR_ROUNDS } else { ROUNDS };
        match model.improve(&self.premises.hypotheses, &columns, rounds, cover.limits) {
            Ok(change) => policy.change(frame, &cover.plan.inputs, &axis_columns, &change),
            Err(obstacles) => {
                self.blame(
                    &obstacles.iter().map(|&(goal, weight, _)| (weight, goals[goal].form)).collect::<Vec<_>>(),
                    None,
                );
                let rooms = obstacles.into_iter().map(|(.., point)| model.hardest(&self.premises.hypotheses, point));
                if let Some(room) =
                    rooms.take(if rounds > ROUNDS { usize::MAX } else { 1 }).find(|room| room.share < 0.0)
                {
                    self.give_up_at(goals, &model, room);
                }
                return false;
            }
        }
        true
    }

    /// Looks for a policy that is proved to meet every goal, starting from `policy`.
    fn find(&mut self, policy: &mut Policy) -> Option<Vec<Goal>> {
        for attempt in 1..=POLICIES {
            let mut commands = self.frame.cell.inputs[0].clone();
            for &input in &self.cover.plan.inputs {
                let (command, (nudge, column)) = (policy.command(&mut self.frame, input), self.unknowns.nudges[input]);
                commands[input] = column.map_or(command, |_| self.frame.forms.sum(&[(1.0, command), (1.0, nudge)]));
            }
            let (goals, guards) = goals(&mut self.frame, &self.cover.plan, &self.unknowns, &commands);
            if let Some(&guard) = guards.iter().find(|&&guard| !self.frame.forms.is_smooth(guard)) {
                self.blame(&[(1.0, guard)], None);
                return None;
            }
            let doubt = |goal: &Goal| {
                self.row(goal).map_or(Err(None), |row| self.premises.hypotheses.prove(&row)).err().zip(Some(goal.form))
            };
            let Some((least, form)) = goals.iter().filter(|goal| !self.is_plain(goal)).find_map(doubt) else {
                return Some(goals);
            };
            let worst = least.as_ref().filter(|_| attempt < POLICIES).map(|least| least.point.clone());
            if !worst.is_some_and(|worst| self.improve(policy, &goals, worst)) {
                if self.scores.columns.iter().all(|&score| score == 0.0) {
                    let unbounded = goals.iter().find(|goal| !self.is_plain(goal) && self.row(goal).is_none());
                    self.blame(
                        &[(1.0, unbounded.map_or(form, |goal| goal.form))],
                        least.as_ref().filter(|_| unbounded.is_none()),
                    );
                }
                return None;
            }
        }
        None
    }

    fn is_certified(&self, centre: &[f64], radii: &[f64]) -> bool {
        let space = &self.cover.scope.space;
        self.filter.certify_box(&space.situation(centre), &space.situation(radii)).status == Status::Certified
    }

    /// Whether the filter's own search accepts an input where the goals are tightest. Its bounds are not quite these.
    fn filter_agrees(&mut self, goals: &[Goal]) -> bool {
        let tightness =
            |row: &Row| row.constant / row.slopes.iter().fold(f64::MIN_POSITIVE, |sum, slope| sum + slope.abs());
        let rows = goals.iter().filter(|goal| !goal.is_limit).filter_map(|goal| self.row(goal));
        let Some(row) = rows.min_by(|a, b| tightness(a).total_cmp(&tightness(b))) else { return true };
        let Ok(least) = self.frame.inner(&self.premises).least(&row, f64::INFINITY) else { return true };
        let (point, Cover { subsystem, scope, .. }) = (self.frame.point(&least.point), self.cover);
        let agrees = self.is_certified(&point, &vec![0.0; point.len()])
            || subsystem.safe_state_behind(&scope.space, &point, &self.state_error(&least.point)).is_none();
        self.suspects.extend((!agrees).then_some(least.point));
        agrees
    }

    fn is_certified_whole(&self) -> bool {
        let (region, scope) = (self.frame.region, self.cover.scope);
        let middle = scope.space.middle(region);
        let radius = |axis: usize| {
            if scope.axes.contains(&axis) { (region[axis] - Interval::point(middle[axis])).magnitude() } else { 0.0 }
        };
        let radii: Vec<f64> = (0..region.len()).map(radius).collect();
        // The filter's error is the declared one, which a rotation may have changed.
        scope.state_error == scope.system.model.state_error.outer
            && radii.iter().all(|radius| radius.is_finite())
            && self.is_certified(&middle, &radii)
    }

    /// The error that leads from the estimate at these columns to the true state.
    fn state_error(&self, columns: &[f64]) -> Vec<f64> {
        let Self { frame, unknowns, .. } = self;
        let error = |state: usize| {
            let slopes = frame.forms.slopes(unknowns.sample.axes[state]);
            0.999 * unknowns.state_errors.clone().map(|column| slopes[column] * columns[column]).sum::<f64>()
        };
        (0..frame.scope.space.states).map(error).collect()
    }

    fn failure(&self) -> Option<Failure> {
        let Cover { subsystem, scope, .. } = self.cover;
        let at = |point: &[f64], error: &[f64]| failure_at(subsystem, &scope.space, self.filter, point, error);
        match &self.suspects[..] {
            [] => at(&scope.space.middle(self.frame.region), &[]),
            suspects => suspects.iter().find_map(|columns| at(&self.frame.point(columns), &self.state_error(columns))),
        }
    }
}

impl Cover<'_> {
    fn may_depend_on(&self, axis: usize) -> bool {
        !(self.for_any_members && self.scope.space.is_field(axis))
    }

    fn examine(
        &self,
        (forms, filter): &mut (Forms, Box<dyn Interpreter>),
        cell: &Cell<Policy>,
    ) -> Step<Policy, Failure> {
        let mut frame = Frame::new(self.scope, forms, &cell.region, self.plan.columns());
        let mut unknowns = Unknowns::new(&mut frame, &self.plan);
        // The premises are about some state that could give the estimate, and the goals about all of them.
        let Some(stages) = frame.stages(&mut unknowns.sample) else { return Step::Outside };
        if self.demand == Demand::Safety && stages.is_empty() && is_out_of_reach(&mut frame, &self.plan, &unknowns) {
            return Step::Settled;
        }
        let premises = frame.premises(stages);
        if premises.hypotheses.conflict() {
            return Step::Outside;
        }
        let (scores, mut policy) = (Scores::new(&frame, AFFINE_WEIGHT), cell.state.clone());
        let mut work =
            Examination { cover: self, frame, unknowns, premises, filter: &**filter, scores, suspects: Vec::new() };
        if let Some(goals) = work.find(&mut policy) {
            if self.scope.system.model.margin == Margin::Tight && work.filter_agrees(&goals) {
                if cell.region == self.scope.space.ranges && self.scope.moved.is_empty() {
                    self.subsystem.whole_policy.get_or_init(|| policy);
                }
                return Step::Settled;
            }
            work.blame(
                &goals.iter().filter(|goal| !goal.is_limit).map(|goal| (1.0, goal.form)).collect::<Vec<_>>(),
                None,
            );
        }
        if work.is_certified_whole() {
            return Step::Settled;
        }
        if let Some(failure) = work.failure() {
            return Step::Fails(failure);
        }
        let Some((axis, _)) = work.scores.best_axis(&work.frame, |axis| self.may_depend_on(axis)) else {
            return Step::Open;
        };
        Step::Split(
            self.scope.space.halves(&cell.region, axis).map(|region| Cell { region, state: policy.clone() }).into(),
        )
    }
}

/// The backup's tangent if there is one, and else the fallback.
fn first_policy(scope: &Scope) -> Policy {
    let (system, space) = (scope.system, &scope.space);
    let middle = space.middle(&space.ranges);
    let backup = |point: &[f64], input: usize| {
        let formula = system.backup.as_ref()?[input].value;
        let values = system.sheets[formula.sheet as usize].evaluate(|symbol| match symbol {
            Symbol::State(_) | Symbol::Parameter(_) => space.axis(symbol, 0).map_or(0.0, |axis| point[axis]),
            _ => 0.0,
        });
        Some(values[formula.index]).filter(|value| value.is_finite())
    };
    let law = |input: usize| {
        let ([lo, hi], mut law) = (system.model.admissible[input], vec![0.0; 1 + middle.len()]);
        let wanted = backup(&middle, input);
        law[0] = wanted.unwrap_or(system.model.fallback[input]).clamp(lo + 1e-3 * (hi - lo), hi - 1e-3 * (hi - lo));
        for &axis in scope.axes.iter().filter(|&&axis| is_bounded(space.ranges[axis]) && lo < hi) {
            let (mut point, step) = (middle.clone(), 1e-4 * (space.ranges[axis].hi() - middle[axis]));
            point[axis] += step;
            let gain = wanted
                .zip(backup(&point, input))
                .map(|(here, there)| (there - here) / step)
                .filter(|gain| gain.is_finite());
            law[1 + axis] = gain.unwrap_or(0.0);
            law[0] -= law[1 + axis] * middle[axis];
        }
        law
    };
    Policy((0..system.model.inputs.len()).map(law).collect())
}

/// One subsystem, and what is asked of it.
pub struct Question<'a> {
    pub system: &'a System,
    pub subsystem: &'a Subsystem,
    pub demand: Demand,
}

impl Question<'_> {
    fn search(&self, scope: &Scope, for_any_members: bool, limits: Limits, progress: impl FnMut(f64)) -> Proof {
        let Self { subsystem, demand, .. } = *self;
        let cover = Cover { subsystem, scope, plan: Plan::new(scope), for_any_members, demand, limits };
        let fits = |policy: &&Policy| {
            policy.0.iter().all(|law| {
                let mut gains = law[1..].iter().enumerate().filter(|(_, gain)| **gain != 0.0);
                law.len() == 1 + scope.space.ranges.len()
                    && gains.all(|(axis, _)| is_bounded(scope.space.ranges[axis]) && cover.may_depend_on(axis))
            })
        };
        let state = subsystem.whole_policy.get().filter(fits).cloned().unwrap_or_else(|| first_policy(scope));
        let worker = || (Forms::default(), subsystem.part.interpreter());
        Search::run(
            Cell { region: scope.space.ranges.clone(), state },
            limits,
            worker,
            |worker, cell| cover.examine(worker, cell),
            progress,
        )
    }

    /// Covers `space`. `sample` is the same with at most one member of each family.
    pub fn cover(&self, [space, sample]: [&Space; 2], limits: Limits, mut progress: impl FnMut(f64)) -> Proof {
        let [scope, one] =
            [space, sample].map(|space| Scope::of_barriers(self.system, space, &self.subsystem.part.barriers));
        if space.most_members() > 1 {
            let question = Self { demand: Demand::Certificate, ..*self };
            let proof = question.search(&one, true, limits.share(0.25).at_most(16 * FIRST_TRY), |_| ());
            if proof.is_covered() {
                return proof;
            }
        }
        let first = self.search(&scope, false, limits.at_most(FIRST_TRY), &mut progress);
        if !matches!(first.outcome, Outcome::Open(_)) || limits.is_late() {
            return first;
        }
        let conditions: Vec<_> =
            scope.premises.iter().map(|own| self.system.barriers[own.barrier].condition.value.term).collect();
        let reduced = scope.reduced(&conditions, &Plan::new(&scope).states, limits);
        let proof = reduced.map(|scope| self.search(&scope, false, limits.share(0.6), &mut progress));
        proof.filter(Search::is_covered).unwrap_or_else(|| self.search(&scope, false, limits, progress))
    }
}
