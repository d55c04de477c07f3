//! Examines one cell of a subsystem's estimates.
//!
//! It is settled if no safe state can give an estimate in it, or if some input meets every condition on all of it.
//! That is an affine function of the estimate, or else the one input that the filter's own search certifies for the whole cell.

use cbf_codegen::host::{Interpreter, Registers};
use cbf_runtime::{Interval, Status};

use super::conditions::{Goal, Plan, Unknowns, goals, is_out_of_reach};
use super::policy::{Line, Model, Policy, Room};
use super::spot_check::miss_at;
use super::subsystem::Subsystem;
use super::witness::{Failure, failure_at};
use crate::bounds::branch::{Cell, Examined};
use crate::bounds::forms::{Form, Forms, is_bounded};
use crate::bounds::implication::Least;
use crate::bounds::rows::Row;
use crate::bounds::work::Limits;
use crate::claims::frame::{Frame, Premises};
use crate::claims::scope::Scope;
use crate::claims::splitting::Scores;

/// Policies that are tried on one cell, and the rounds of cuts for each.
const POLICIES: usize = 3;
const ROUNDS: usize = 12;
/// A model that is linear has little to gain from a split, so it gets this many rounds.
const LINEAR_ROUNDS: usize = 400;
/// A smaller cell also gives the policy more freedom.
const AFFINE_WEIGHT: f64 = 0.02;

/// What settles a cell.
#[derive(Clone, Copy, PartialEq)]
pub enum Demand {
    /// That an input can be certified.
    Certificate,
    /// That, or that no input at all can make a last stage negative within the horizon.
    Safety,
}

/// Which inputs may settle a cell.
#[derive(Clone, Copy, PartialEq)]
pub enum Means {
    /// Only the one that the filter's own search finds.
    OwnSearch,
    /// That, or a policy.
    Policy,
    /// The same, but it must serve every member of a family, so that it serves any number of them at once.
    PolicyForAnyMembers,
}

pub struct Examiner<'a> {
    pub subsystem: &'a Subsystem,
    pub scope: &'a Scope<'a>,
    pub plan: Plan<'a>,
    pub means: Means,
    pub demand: Demand,
    pub limits: Limits,
}

/// One cell, as it is being examined.
struct Examination<'a> {
    examiner: &'a Examiner<'a>,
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
        self.scores.blame(&self.frame, &self.premises, forms, least, false);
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
                authorities: self.examiner.plan.inputs.iter().map(authority).collect(),
                is_limit: goal.is_limit,
            })
        };
        Some(Model::new(goals.iter().map(line).collect::<Option<_>>()?, self.examiner.plan.inputs.len()))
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
        // A linear model is likely to be decided on this cell, so it is worth a thorough look.
        let (hypotheses, is_linear) = (&self.premises.hypotheses, self.examiner.subsystem.is_linear);
        let thorough = is_linear.then(|| model.hardest_of(hypotheses, model.worst_points(hypotheses))).flatten();
        let hardest = thorough.unwrap_or_else(|| model.hardest(hypotheses, worst));
        if hardest.share < 0.0 {
            self.give_up_at(goals, &model, hardest);
            return false;
        }
        let (frame, examiner) = (&self.frame, self.examiner);
        let is_free = |&(axis, _): &(usize, usize)| is_bounded(frame.region[axis]) && examiner.may_depend_on(axis);
        let axis_columns: Vec<_> = frame.axis_columns.iter().copied().filter(is_free).collect();
        let columns: Vec<usize> = axis_columns.iter().map(|&(_, column)| column).collect();
        let rounds = if is_linear { LINEAR_ROUNDS } else { ROUNDS };
        match model.improve(&self.premises.hypotheses, &columns, rounds, examiner.limits) {
            Ok(change) => policy.change(frame, &examiner.plan.inputs, &axis_columns, &change),
            Err(obstacles) => {
                self.blame(
                    &obstacles.iter().map(|&(goal, weight, _)| (weight, goals[goal].form)).collect::<Vec<_>>(),
                    None,
                );
                let starts =
                    obstacles.into_iter().map(|(.., point)| point).take(if is_linear { usize::MAX } else { 1 });
                if let Some(room) =
                    model.hardest_of(&self.premises.hypotheses, starts.collect()).filter(|room| room.share < 0.0)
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
            for &input in &self.examiner.plan.inputs {
                let (command, (nudge, column)) = (policy.command(&mut self.frame, input), self.unknowns.nudges[input]);
                commands[input] = column.map_or(command, |_| self.frame.forms.sum(&[(1.0, command), (1.0, nudge)]));
            }
            let (goals, guards) = goals(&mut self.frame, &self.examiner.plan, &self.unknowns, &commands);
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
        let space = &self.examiner.scope.space;
        self.examiner.subsystem.spend_on_calls(space, 1);
        self.filter.certify_box(&space.situation(centre), &space.situation(radii)).status == Status::Certified
    }

    /// Whether the filter's own search accepts an input where the goals are tightest. Its bounds are not quite these.
    fn filter_agrees(&mut self, goals: &[Goal]) -> bool {
        let tightness =
            |row: &Row| row.constant / row.slopes.iter().fold(f64::MIN_POSITIVE, |sum, slope| sum + slope.abs());
        let rows = goals.iter().filter(|goal| !goal.is_limit).filter_map(|goal| self.row(goal));
        let Some(row) = rows.min_by(|a, b| tightness(a).total_cmp(&tightness(b))) else { return true };
        let Ok(least) = self.frame.inner(&self.premises).least(&row, f64::INFINITY) else { return true };
        let (point, Examiner { subsystem, scope, .. }) = (self.frame.point(&least.point), self.examiner);
        let agrees = self.is_certified(&point, &vec![0.0; point.len()])
            || subsystem.safe_state_behind(&scope.space, &point, &self.state_error(&least.point)).is_none();
        self.suspects.extend((!agrees).then_some(least.point));
        agrees
    }

    fn is_certified_whole(&self) -> bool {
        let (region, scope) = (self.frame.region, self.examiner.scope);
        let middle = scope.space.middle(region);
        let radius = |axis: usize| {
            if scope.axes.contains(&axis) { (region[axis] - Interval::point(middle[axis])).magnitude() } else { 0.0 }
        };
        let radii: Vec<f64> = (0..region.len()).map(radius).collect();
        // The filter's error is the declared one, which a rotation may have changed.
        scope.errors == scope.space.errors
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
        let Examiner { subsystem, scope, .. } = self.examiner;
        let find = if self.examiner.means == Means::OwnSearch { miss_at } else { failure_at };
        let at = |point: &[f64], error: &[f64]| find(subsystem, &scope.space, self.filter, point, error);
        match &self.suspects[..] {
            [] => at(&scope.space.middle(self.frame.region), &[]),
            suspects => suspects.iter().find_map(|columns| at(&self.frame.point(columns), &self.state_error(columns))),
        }
    }
}

impl Examiner<'_> {
    pub fn may_depend_on(&self, axis: usize) -> bool {
        !(self.means == Means::PolicyForAnyMembers && self.scope.space.is_field(axis))
    }

    pub fn examine(
        &self,
        (forms, filter): &mut (Forms, Box<dyn Interpreter>),
        cell: &Cell<Policy>,
    ) -> Examined<Policy, Failure> {
        let mut frame = Frame::new(self.scope, forms, &cell.region, self.plan.columns());
        let mut unknowns = Unknowns::new(&mut frame, &self.plan);
        // The premises are about some state that could give the estimate, and the goals about all of them.
        let Some(stages) = frame.stages(&mut unknowns.sample) else { return Examined::Outside };
        if self.demand == Demand::Safety && stages.is_empty() && is_out_of_reach(&mut frame, &self.plan, &unknowns) {
            return Examined::Settled;
        }
        let premises = frame.premises(stages);
        if premises.hypotheses.conflict() {
            return Examined::Outside;
        }
        let (scores, mut policy) = (Scores::new(&frame, AFFINE_WEIGHT), cell.state.clone());
        let mut work =
            Examination { examiner: self, frame, unknowns, premises, filter: &**filter, scores, suspects: Vec::new() };
        if let Some(goals) = work.find(&mut policy) {
            if self.means != Means::OwnSearch && work.filter_agrees(&goals) {
                if cell.region == self.scope.space.ranges && self.scope.moved.is_empty() {
                    self.subsystem.whole_policy.get_or_init(|| policy);
                }
                return Examined::Settled;
            }
            work.blame(
                &goals.iter().filter(|goal| !goal.is_limit).map(|goal| (1.0, goal.form)).collect::<Vec<_>>(),
                None,
            );
        }
        if work.is_certified_whole() {
            return Examined::Settled;
        }
        if let Some(failure) = work.failure() {
            return Examined::Fails(failure);
        }
        let Some((axis, _)) = work.scores.best_axis(&work.frame, |axis| self.may_depend_on(axis)) else {
            return Examined::Open;
        };
        Examined::Split(
            self.scope.space.halves(&cell.region, axis).map(|region| Cell { region, state: policy.clone() }).into(),
        )
    }
}
