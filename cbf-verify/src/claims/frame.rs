//! A model's formulas on one cell.

use std::ops::Range;

use cbf_codegen::host::{Domain, Registers, Signal, Symbol};
use cbf_runtime::__private_0_1_0::flow::{Guesses, validate};
use cbf_runtime::Interval;

use super::scope::{Placed, Scope};
use super::system::{Barrier, Formula, FormulaSet, Guarded};
use crate::bounds::forms::{Form, Forms, is_bounded};
use crate::bounds::implication::Hypotheses;
use crate::bounds::pairs::pairs;
use crate::bounds::rows::Columns;

/// A tube's guess is this much wider than the motion that it must hold.
const INFLATION: f64 = 1.6;
/// After this many guesses more than there are states, a state that still escapes may be anywhere.
const SPARE_GUESSES: usize = 4;
/// With more axes, their pairs would cost more than they gain.
const MOST_PAIRED: usize = 5;

/// A value for every variable. A column stands for one number, so a signal that changes within a formula's time must have none.
pub struct Values {
    pub axes: Vec<Form>,
    /// Any point of the tube, for frozen formulas. It is empty if `axes` is that.
    pub anywhere: Vec<Form>,
    /// By copy.
    pub inputs: [Vec<Form>; 4],
    pub disturbances: [Vec<Form>; 3],
    known: Vec<(FormulaSet, usize, Vec<Option<Form>>)>,
}

impl Values {
    /// The same with some changes, and with nothing evaluated yet.
    pub fn with(&self, change: impl FnOnce(&mut Self)) -> Self {
        let (inputs, disturbances) = (self.inputs.clone(), self.disturbances.clone());
        let mut values =
            Self { axes: self.axes.clone(), anywhere: self.anywhere.clone(), inputs, disturbances, known: Vec::new() };
        change(&mut values);
        values
    }

    /// The same with `input` for copies 0 to 2.
    pub fn under(&self, input: &[Form]) -> Self {
        self.with(|values| values.inputs[..3].fill(input.into()))
    }
}

/// Forms that are not negative at any point that matters, and the same as rows where they have one.
pub struct Premises {
    pub hypotheses: Hypotheses,
    /// For each row its form, and then the forms that have no row.
    pub forms: Vec<Form>,
}

pub struct Frame<'a> {
    pub scope: &'a Scope<'a>,
    pub forms: &'a mut Forms,
    pub region: &'a [Interval<f64>],
    /// The cell itself, with the inputs and disturbances anywhere in their ranges.
    pub cell: Values,
    /// Each axis that has a column, with that column.
    pub axis_columns: Vec<(usize, usize)>,
    pub columns: Columns,
}

impl<'a> Frame<'a> {
    /// It has room for `spare` bounded columns besides those of the axes, and for one that is unbounded.
    pub fn new(scope: &'a Scope<'a>, forms: &'a mut Forms, region: &'a [Interval<f64>], spare: usize) -> Self {
        Self::of_order(scope, forms, region, spare, false)
    }

    /// The same, of second order in the axes if that `is_wanted`, and they are few and bounded.
    pub fn of_order(
        scope: &'a Scope<'a>,
        forms: &'a mut Forms,
        region: &'a [Interval<f64>],
        spare: usize,
        is_wanted: bool,
    ) -> Self {
        let unbounded = scope.axes.iter().filter(|&&axis| !is_bounded(region[axis])).count();
        let varying = scope.axes.iter().filter(|&&axis| region[axis].lo() < region[axis].hi()).count();
        let paired = if is_wanted && unbounded == 0 && varying <= MOST_PAIRED { varying } else { 0 };
        let measured =
            scope.axes.iter().filter(|&&axis| axis >= scope.space.states && scope.errors[axis] > 0.0).count();
        let bounded = varying - unbounded + pairs(paired).count() + measured + spare;
        forms.reset(bounded, unbounded + usize::from(unbounded > 0));
        let (mut axes, mut axis_columns) = (vec![forms.constant(Interval::ENTIRE); region.len()], Vec::new());
        for &axis in &scope.axes {
            let (form, column) = forms.variable(region[axis], scope.space.stride(region[axis], axis));
            axes[axis] = form;
            axis_columns.extend(column.map(|column| (axis, column)));
        }
        if paired > 0 {
            forms.pair_up();
        }
        let model = &scope.system.model;
        let [inputs, disturbances] = [&model.inputs, &model.disturbances]
            .map(|signals| signals.iter().map(|signal| forms.constant(signal.range.outer)).collect::<Vec<_>>());
        let cell = Values {
            axes,
            anywhere: Vec::new(),
            inputs: std::array::from_fn(|_| inputs.clone()),
            disturbances: std::array::from_fn(|_| disturbances.clone()),
            known: Vec::new(),
        };
        Self { scope, forms, region, cell, axis_columns, columns: Columns { bounded, balls: Vec::new() } }
    }

    pub fn get(&mut self, values: &mut Values, formula: Formula, member: usize) -> Form {
        let Values { axes, anywhere, inputs, disturbances, known } = values;
        let tube = if anywhere.is_empty() { &*axes } else { anywhere };
        let place = known.iter().position(|&(set, own, _)| (set, own) == (formula.set, member)).unwrap_or_else(|| {
            known.push((formula.set, member, Vec::new()));
            known.len() - 1
        });
        let (space, set) = (&self.scope.space, &self.scope.system.sets[formula.set as usize]);
        set.evaluate_one(formula.index, self.forms, &mut known[place].2, |symbol| match symbol {
            Symbol::Input(index) => inputs[0][index],
            Symbol::InputCopy(copy, index) => inputs[usize::from(copy)][index],
            Symbol::Disturbance(index) => disturbances[0][index],
            Symbol::DisturbanceCopy(copy, index) => disturbances[usize::from(copy)][index],
            Symbol::StateOnTube(_) | Symbol::ParameterOnTube(_) | Symbol::FieldOnTube(_) => {
                tube[space.axis(symbol, member).expect("each has an axis")]
            }
            _ => axes[space.axis(symbol, member).expect("only the scenario holds the time")],
        })
    }

    pub fn get_all(&mut self, values: &mut Values, formulas: &[Formula], member: usize) -> Vec<Form> {
        formulas.iter().map(|&formula| self.get(values, formula, member)).collect()
    }

    /// Adds to each of the `chosen` forms an error with a column of its own, and tells which columns those are.
    pub fn add_errors(&mut self, forms: &mut [Form], chosen: &[usize], widths: &[f64], is_ball: bool) -> Range<usize> {
        let mut columns: Option<Range<usize>> = None;
        for &index in chosen.iter().filter(|&&index| widths[index] > 0.0) {
            let (error, column) = self.forms.variable(Interval::new(-widths[index], widths[index]), 1.0);
            forms[index] = self.forms.sum(&[(1.0, forms[index]), (1.0, error)]);
            columns =
                column.map(|column| columns.as_ref().map_or(column, |columns| columns.start)..column + 1).or(columns);
        }
        self.columns.balls.extend(columns.clone().filter(|columns| is_ball && columns.len() > 1));
        columns.unwrap_or(0..0)
    }

    /// `values` with the state error added to `states`, and their own errors to the parameters. It tells the states' columns.
    pub fn with_state_error(&mut self, values: &Values, states: &[usize]) -> (Values, Range<usize>) {
        let (scope, mut values) = (self.scope, values.with(|_| ()));
        let columns = self.add_errors(&mut values.axes, states, &scope.errors, scope.system.model.state_error.is_ball);
        self.add_errors(
            &mut values.axes,
            &scope.axes[scope.axes.partition_point(|&axis| axis < scope.space.states)..],
            &scope.errors,
            false,
        );
        (values, columns)
    }

    /// `commands` with any input error, which has no column.
    pub fn acting(&mut self, commands: &[Form]) -> Vec<Form> {
        let model = &self.scope.system.model;
        let act = |((&command, &error), input): ((&Form, &f64), &Signal)| {
            let acting = self.forms.offset(command, Interval::new(-error, error));
            // Every input that the filter returns leaves room for its error.
            self.forms.restricted(acting, input.range.outer, Domain::Smooth)
        };
        commands.iter().zip(&model.input_error.outer).zip(&model.inputs).map(act).collect()
    }

    /// Gives each of `signals` that is `wanted` a column in `forms`.
    pub fn vary(&mut self, forms: &mut [Form], signals: &[Signal], wanted: impl Fn(usize) -> bool) {
        for (index, signal) in signals.iter().enumerate().filter(|&(index, _)| wanted(index)) {
            forms[index] = self.forms.variable(signal.range.outer, 1.0).0;
        }
    }

    /// The stages of a barrier that may be negative at `values`, or `None` if it is proved that one is, or is undefined.
    pub fn doubtful_stages(&mut self, values: &mut Values, Placed { barrier, member }: Placed) -> Option<Vec<Form>> {
        let barrier = &self.scope.system.barriers[barrier];
        // A range leaves out the points where a formula is undefined, which are not safe either.
        let (guards, stages) =
            (self.get_all(values, &barrier.h_guards, member), self.get_all(values, &barrier.stages, member));
        let is_outside = guards.iter().any(|&guard| self.forms.domain(guard) == Domain::Nowhere)
            || stages.iter().any(|&stage| self.forms.range(stage).hi() < 0.0);
        (!is_outside).then(|| stages.into_iter().filter(|&stage| self.forms.range(stage).lo() < 0.0).collect())
    }

    /// Whether it is proved that a barrier's stages are defined and not negative, at every state of `values`.
    pub fn is_inside(&mut self, values: &mut Values, Placed { barrier, member }: Placed) -> bool {
        let barrier = &self.scope.system.barriers[barrier];
        let (guards, stages) =
            (self.get_all(values, &barrier.guards, member), self.get_all(values, &barrier.stages, member));
        guards.iter().chain(&stages).all(|&form| self.forms.is_smooth(form))
            && stages.iter().all(|&stage| self.forms.range(stage).lo() >= 0.0)
    }

    /// Forms that are not negative at any safe state of `values`, or `None` if it is proved that no state there is safe.
    pub fn stages(&mut self, values: &mut Values) -> Option<Vec<Form>> {
        let (scope, mut doubtful) = (self.scope, Vec::new());
        let has_unions = scope.premises.iter().any(|premise| scope.system.barriers[premise.barrier].union.is_some());
        for &placed in scope.premises.iter().filter(|premise| scope.system.barriers[premise.barrier].union.is_none()) {
            doubtful.extend(self.doubtful_stages(values, placed)?);
        }
        for clause in if has_unions { scope.clauses() } else { Vec::new() } {
            if scope.system.barriers[clause[0].barrier].union.is_some() {
                let mut possible = clause.into_iter().filter_map(|placed| self.doubtful_stages(values, placed));
                // An alternative is known to hold only if no other can.
                let (first, second) = (possible.next()?, possible.next());
                doubtful.extend(first.into_iter().filter(|_| second.is_none()));
            }
        }
        for sphere in &scope.system.spheres {
            let excess = self.get(values, sphere.value, 0);
            self.forms.range(excess).contains(0.0).then_some(())?;
            if is_bounded(self.forms.range(excess)) {
                doubtful.extend([excess, self.forms.sum(&[(-1.0, excess)])]);
            }
        }
        Some(doubtful)
    }

    /// Call it once every column has been given out.
    pub fn premises(&self, forms: Vec<Form>) -> Premises {
        let (mut rows, mut with_row, mut others) = (Vec::new(), Vec::new(), Vec::new());
        for form in forms {
            let row = self.forms.upper_row(form);
            if row.is_some() { &mut with_row } else { &mut others }.push(form);
            rows.extend(row);
        }
        Premises { hypotheses: Hypotheses::new(self.columns.clone(), rows), forms: [with_row, others].concat() }
    }

    /// `states` and the parameters that move: each axis, its rate, and the first axis of its member.
    pub fn moving(&self, states: &[usize]) -> Vec<(usize, &'a Guarded, usize)> {
        states.iter().map(|&state| (state, &self.scope.system.rates[state], 0)).chain(self.scope.movers()).collect()
    }

    /// `start` with its `states` and its parameters anywhere that the flow takes them in a time within `times`, which holds 0.
    /// No rate of `states` may hold another state, and copy 0 of the inputs and disturbances is what acts.
    pub fn tube(&mut self, start: &Values, states: &[usize], times: Interval<f64>) -> Values {
        let (times, moving) = (self.forms.constant(times), self.moving(states));
        let mut tube = Tube { frame: self, start, times, moving, guesses: Vec::new(), steps: Vec::new() };
        tube.enclose_rates();
        tube.guesses = tube.steps.iter().map(|&step| tube.frame.forms.envelope(step, INFLATION)).collect();
        // In the end every guess that fails is of all numbers, and that holds.
        assert!(validate(&mut tube, usize::MAX));
        tube.moved(&tube.steps.clone())
    }

    /// The same states as a forward `tube` from `start`, with a column for the time, so that they move together.
    /// After a time t, each has moved by t times the mean of its rate, which the rate on the tube encloses.
    pub fn timed(&mut self, start: &Values, tube: &mut Values, states: &[usize], horizon: f64) -> Values {
        let time = self.forms.variable(Interval::new(0.0, horizon), 1.0).0;
        let mut timed = start.with(|values| values.anywhere.clone_from(&tube.axes));
        for (axis, rate, member) in self.moving(states) {
            let rate = self.get(tube, rate.value, member);
            let step = self.forms.product(rate, time);
            timed.axes[axis] = self.forms.sum(&[(1.0, start.axes[axis]), (1.0, step)]);
        }
        timed
    }

    /// What must be smooth on `tube` for the derivatives along the flow of `states` to hold, of a formula with `own` guards.
    pub fn guards(&mut self, tube: &mut Values, own: &[Formula], states: &[usize], member: usize) -> Vec<Form> {
        let mut guards = self.get_all(tube, own, member);
        self.moving(states)
            .into_iter()
            .for_each(|(_, rate, member)| guards.extend(self.get_all(tube, &rate.guards, member)));
        guards
    }

    /// Whether a barrier's last stage is non-negative on `tube`, and its `guards` are smooth.
    pub fn stays_positive(&mut self, tube: &mut Values, barrier: &Barrier, guards: &[Form], member: usize) -> bool {
        let stage = self.get(tube, barrier.last.value, member);
        self.forms.range(stage).lo() >= 0.0 && guards.iter().chain([&stage]).all(|&form| self.forms.is_smooth(form))
    }

    /// The point of the cell that has these values of the columns.
    pub fn point(&self, columns: &[f64]) -> Vec<f64> {
        let mut point = self.scope.space.middle(self.region);
        for &(axis, _) in self.axis_columns.iter().filter(|&&(axis, _)| self.region[axis] != Interval::ENTIRE) {
            point[axis] =
                self.forms.at(self.cell.axes[axis], columns).clamp(self.region[axis].lo(), self.region[axis].hi());
        }
        point
    }
}

/// A tube while its guesses are mended. A guess is at how far a variable moves, which is its rate times `times`.
struct Tube<'t, 'a> {
    frame: &'t mut Frame<'a>,
    start: &'t Values,
    times: Form,
    /// As [`Frame::moving`] gives them.
    moving: Vec<(usize, &'a Guarded, usize)>,
    guesses: Vec<Form>,
    /// How far each moves, as far as the rates on the guesses tell.
    steps: Vec<Form>,
}

impl Tube<'_, '_> {
    fn moved(&mut self, steps: &[Form]) -> Values {
        self.start.with(|values| {
            for (&(axis, ..), &step) in self.moving.iter().zip(steps) {
                values.axes[axis] = self.frame.forms.sum(&[(1.0, self.start.axes[axis]), (1.0, step)]);
            }
        })
    }
}

impl Guesses for Tube<'_, '_> {
    fn count(&self) -> usize {
        self.moving.len()
    }

    fn enclose_rates(&mut self) -> bool {
        let mut around = self.moved(&self.guesses.clone());
        let step = |&(_, rate, member): &(usize, &Guarded, usize)| {
            let rate = self.frame.get(&mut around, rate.value, member);
            self.frame.forms.product(rate, self.times)
        };
        self.steps = self.moving.iter().map(step).collect();
        true
    }

    fn is_surrounded(&self, variable: usize) -> bool {
        self.frame.forms.surrounds(self.guesses[variable], self.steps[variable])
    }

    fn guess_again(&mut self, variable: usize, round: usize) {
        let inflation = if round + 1 < self.count() + SPARE_GUESSES { INFLATION } else { f64::INFINITY };
        self.guesses[variable] = self.frame.forms.envelope(self.steps[variable], inflation);
    }
}

#[cfg(test)]
mod tests {
    use cbf_codegen::host::CompiledModel;

    use super::*;
    use crate::claims::system::System;
    use crate::space::{Space, points};

    #[test]
    fn a_tube_holds_solutions_that_outrun_their_first_guess() {
        let chain = ("[b, c, d, u]", [0.0; 4], 0.5_f64.powi(4) / 24.0);
        for (dynamics, start, end) in [chain, ("[6*a + u, 0, 0, 0]", [1.0; 4], 3_f64.exp())] {
            let states = "a in 0..=1, b in 0..=1, c in 0..=1, d in 0..=1";
            let text = format!(
                "state = [{states}], input = [u in 0..=1], dynamics = {dynamics}, h = a, gamma = 1, period = 0.5"
            );
            let compiled = CompiledModel::new(&text).unwrap();
            let (system, space) = (System::new(&compiled).unwrap(), Space::each(&compiled).unwrap().remove(0));
            let (scope, region, mut forms) =
                (Scope::of_barriers(&system, &space, &[0]), points(&start), Forms::default());
            let mut frame = Frame::new(&scope, &mut forms, &region, 0);
            let tube = frame.tube(&frame.cell.with(|_| ()), &scope.axes, Interval::new(0.0, 0.5));
            assert!(frame.forms.range(tube.axes[0]).contains(end), "{dynamics}");
        }
    }
}
