//! What a proof for all time takes for granted, as far as the model's text shows it.

use std::collections::BTreeSet;
use std::f64::consts::TAU;

use cbf_runtime::Interval;

use super::Chain;
use super::chain::Deriver;
use crate::algebra::{Expr, Graph, Kind, Precision, Variable, Zeroness, from_float};
use crate::model::{Declared, Formula, Model, Range, Variables};

/// A range that is this long, such as −3.14..=3.14, is meant as a whole turn.
pub const WHOLE_TURN: f64 = 0.998 * TAU;
/// A vector in `sphere` whose square is this far from 1 is no rounded unit vector.
const OFF_SPHERE: f64 = 1e-6;
/// A measurement can hardly show that a parameter is in a range that is narrower than so many times its error.
const NARROWEST: u8 = 4;
/// The corners of the ranges at which a parameter's rate is tried.
const CORNERS: u32 = 16;

/// How large the estimate of a state with no bound may be, for the backup's rounding to be covered. `size` is its range's.
pub fn largest_estimate(size: f64, precision: Precision) -> f64 {
    10_f64.powf(size.max(1e-3).log10().ceil() + if precision == Precision::F32 { 2.0 } else { 6.0 })
}

/// A formula that is not negative where a proof of `ensures` starts.
#[derive(Clone, Copy, Debug)]
pub struct Start {
    pub family: Option<usize>,
    pub room: Expr,
    /// Whether it is taken on trust unless the measurement contradicts it. Any other must hold at the measurement.
    pub is_trusted: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Coverage {
    /// Without `ensures` there are none.
    pub starts: Vec<Start>,
    /// What `assume` and `sphere` say is not negative, each with its family.
    pub assumed: Vec<(Option<usize>, Expr)>,
    /// The angles that `starts` let go round, so that the proof must too.
    pub turning: Vec<usize>,
    /// The states in `assume` that an input reaches.
    pub steered: Vec<usize>,
    /// Whether it has a backup, and `ensures` holds every state in its range, as in a synthesised model. The barriers are then only a means.
    pub ensures_ranges: bool,
}

fn is_whole_turn(state: &Declared) -> bool {
    state.range.as_ref().is_some_and(|range| range.hi.nearest - range.lo.nearest >= WHOLE_TURN)
}

/// How far `value` is above the lower end of `range`, and below the upper.
fn rooms(graph: &mut Graph, value: Expr, [lo, hi]: [Expr; 2]) -> [Expr; 2] {
    [graph.subtract(value, lo), graph.subtract(hi, value)]
}

/// The squared length of a vector of states, and how far that is inside what rounding can make of 1.
fn near_unit_length(graph: &mut Graph, states: &[usize]) -> (Expr, [Expr; 2]) {
    let parts: Vec<Expr> = states.iter().map(|&state| graph.variable(Kind::State.at(state))).collect();
    let square = graph.sum_of_squares(&parts);
    let ends = [1.0 - OFF_SPHERE, 1.0 + OFF_SPHERE].map(|end| graph.number(from_float(end)));
    (square, rooms(graph, square, ends))
}

fn ends(range: &Range) -> [Expr; 2] {
    [range.lo.expr, range.hi.expr]
}

/// Whether a parameter is seen to fall, and to rise. The proof follows it past each end that it moves towards.
fn drifts(graph: &Graph, variables: &Variables, own: &Declared, family: Option<usize>) -> [bool; 2] {
    let Some(rate) = own.motion().filter(|_| !own.is_assumed) else { return [false; 2] };
    let (read, formulas) = (graph.variables(&[rate.expr]), graph.formulas(&[rate.expr]));
    let at_corner = |corner: u32| {
        formulas.evaluate(|variable| {
            let range = match variable.kind {
                Kind::Disturbance(_) => Some(&variables.disturbances[variable.index].range),
                _ => variables.given(variable, family).and_then(|own| own.range.as_ref()),
            };
            let place = read.iter().position(|&own| own == variable).unwrap_or(0) as u32;
            let side = (corner >> (place % CORNERS.ilog2()) & 1) as usize;
            range.map_or(Interval::ENTIRE, |range| Interval::point(range.nearest()[side]))
        })[0]
    };
    let rates: Vec<Interval<f64>> = (0..CORNERS).map(at_corner).collect();
    [rates.iter().any(|rate| rate.hi() < 0.0), rates.iter().any(|rate| rate.lo() > 0.0)]
}

fn ensures_ranges(Model { graph, variables, invariance, .. }: &mut Model) -> bool {
    let holds = |(index, state): (usize, &Declared)| {
        let variable = Kind::State.at(index);
        let is_listed = |graph: &mut Graph, room: Expr| {
            invariance.ensures.iter().any(|constraint| {
                graph.variables(&[constraint.formula.expr]) == [variable] && {
                    let excess = graph.subtract(constraint.formula.expr, room);
                    graph.zeroness(excess) == Zeroness::Zero
                }
            })
        };
        let value = graph.variable(variable);
        state.is_assumed
            || is_whole_turn(state)
            || invariance.spheres.iter().flatten().any(|&own| own == index)
            || state
                .range
                .as_ref()
                .is_some_and(|range| rooms(graph, value, ends(range)).into_iter().all(|room| is_listed(graph, room)))
    };
    invariance.backup.is_some() && variables.states.iter().enumerate().all(holds)
}

impl Coverage {
    pub fn new(model: &mut Model, chains: &[Chain]) -> Self {
        let deriver = Deriver::new(&mut model.graph, &model.variables, &model.dynamics, &model.dynamics_guards);
        let is_steered = |state: &usize| {
            deriver.influences(&[model.dynamics[*state]], None).iter().any(|variable| variable.kind == Kind::INPUT)
        };
        let mut coverage =
            Self { steered: model.invariance.assumed.iter().copied().filter(is_steered).collect(), ..Self::default() };
        coverage.add_assumed(model);
        if !model.invariance.ensures.is_empty() {
            coverage.ensures_ranges = ensures_ranges(model);
            coverage.add_starts(model, chains);
        }
        coverage
    }

    fn add_assumed(&mut self, Model { graph, variables, invariance, .. }: &mut Model) {
        for sphere in &invariance.spheres {
            self.assumed.extend(near_unit_length(graph, sphere).1.map(|room| (None, room)));
        }
        let fields =
            variables.families.iter().enumerate().map(|(family, own)| (Some(family), Kind::Field, &own.fields));
        let singles = [(None, Kind::State, &variables.states), (None, Kind::Parameter, &variables.parameters)];
        for (family, kind, list) in singles.into_iter().chain(fields) {
            for (index, own) in list.iter().enumerate().filter(|(_, own)| own.is_assumed) {
                let value = graph.variable(kind.at(index));
                let both = own.range.iter().flat_map(|range| rooms(graph, value, ends(range)));
                self.assumed.extend(both.map(|room| (family, room)));
            }
        }
    }

    fn add_starts(&mut self, model: &mut Model, chains: &[Chain]) {
        let Model { graph, variables, dynamics, dynamics_guards, barriers, invariance, objective, settings, .. } =
            model;
        let mut squares = Vec::new();
        for sphere in &invariance.spheres {
            let (square, rooms) = near_unit_length(graph, sphere);
            self.starts.extend(rooms.map(|room| Start { family: None, room, is_trusted: true }));
            squares.push(square);
        }
        let laws =
            invariance.backup.iter().flat_map(|own| &own.0).chain(objective.limits.iter().map(|limit| &limit.room));
        let laws: Vec<Expr> = laws.flat_map(Formula::roots).collect();
        let of_chains = barriers
            .iter()
            .zip(chains)
            .map(|(barrier, chain)| (barrier.family, [&chain.stages[..], &[chain.condition], &chain.guards].concat()));
        let of_ensures = invariance.ensures.iter().map(|constraint| (constraint.family, constraint.formula.roots()));
        let formulas: Vec<_> = of_chains.chain(of_ensures).chain([(None, laws.clone()), (None, squares)]).collect();

        // The proof leaves out what can affect none of those, so that may start anywhere.
        let deriver = Deriver::new(graph, variables, dynamics, dynamics_guards);
        let felt = formulas.iter().flat_map(|(family, roots)| {
            deriver.influences(roots, *family).into_iter().map(|own| (family.filter(|_| own.kind == Kind::Field), own))
        });
        let felt: BTreeSet<(Option<usize>, Variable)> = felt.collect();
        let states = felt.iter().filter(|own| own.1.kind == Kind::State).map(|own| own.1.index);
        let rates = states.flat_map(|state| dynamics_guards[state].iter().chain([&dynamics[state]]));
        let all: Vec<Expr> = rates.chain(formulas.iter().flat_map(|formula| &formula.1)).copied().collect();
        for (family, variable) in felt.into_iter().filter(|own| !variables.is_remembered(own.1)) {
            let state = variables.states.get(variable.index).filter(|_| variable.kind == Kind::State);
            let Some((own, range)) =
                state.or(variables.given(variable, family)).and_then(|own| Some((own, own.range.as_ref()?)))
            else {
                continue;
            };
            let (mut ends, mut is_open) = (ends(range), drifts(graph, variables, own, family));
            if state.is_some_and(is_whole_turn) && graph.is_periodic(&all, variable) {
                let most = largest_estimate(range.outer().magnitude(), settings.precision);
                ends = [-most, most].map(|end| graph.number(from_float(end)));
                is_open = [!graph.variables(&laws).contains(&variable); 2];
                self.turning.push(variable.index);
            }
            // The proof widens a state's range by its error, but not a parameter's. `own.error` is 0 for a state.
            let width = from_float(range.hi.nearest - range.lo.nearest);
            let is_trusted = own.is_assumed || width < &own.error * from_float(NARROWEST.into());
            let (value, error) = (graph.variable(variable), graph.number(own.error.clone()));
            for (room, _) in rooms(graph, value, ends).into_iter().zip(is_open).filter(|(_, is_open)| !is_open) {
                let room = if is_trusted { room } else { graph.subtract(room, error) };
                self.starts.push(Start { family, room, is_trusted });
            }
        }
    }
}
