//! An input that is affine in the estimate, found by cutting planes on a cell's affine bounds. Nothing here is trusted.

use cbf_codegen::host::{Registers, Symbol};
use cbf_runtime::Interval;

use crate::bounds::forms::{Form, is_bounded};
use crate::bounds::implication::Hypotheses;
use crate::bounds::rows::Row;
use crate::bounds::simplex::{Multipliers, Polytope, dot};
use crate::bounds::work::{Limits, in_parallel};
use crate::claims::frame::Frame;
use crate::claims::scope::Scope;

/// More room than this is not worth a larger change. It is a share of how much a goal can vary.
const AMPLE: f64 = 0.02;
/// A change is accepted once it has this share of the room that the cuts promise.
const ENOUGH: f64 = 0.25;
/// The room that is kept inside each limit, likewise.
const CLEARANCE: f64 = 2e-6;
/// What a change by the whole range of an input costs, in room.
const PRICE: f64 = 1e-7;
const LARGEST_CHANGE: f64 = 100.0;
const DESCENTS: usize = 3;
const MOST_STARTS: usize = 300;
const GOALS_PER_THREAD: usize = 64;

/// For each input: its constant, and then its gain on each axis.
#[derive(Clone)]
pub struct Policy(pub Vec<Vec<f64>>);

impl Policy {
    pub fn command(&self, frame: &mut Frame, input: usize) -> Form {
        let (constant, gains) = (frame.forms.constant(Interval::point(self.0[input][0])), &self.0[input][1..]);
        let terms = gains.iter().copied().zip(frame.cell.axes.iter().copied()).filter(|(gain, _)| gain.is_normal());
        let terms: Vec<_> = terms.chain([(1.0, constant)]).collect();
        if terms.len() == 1 { constant } else { frame.forms.sum(&terms) }
    }

    /// Adds `change`, which is laid out as in [`Model::improve`].
    pub fn change(&mut self, frame: &Frame, inputs: &[usize], axis_columns: &[(usize, usize)], change: &[f64]) {
        for (&input, change) in inputs.iter().zip(change.chunks(1 + axis_columns.len())) {
            let ([lo, hi], law) = (frame.scope.system.model.working[input], &mut self.0[input]);
            law[0] += (hi - lo) * change[0];
            for (&(axis, column), change) in axis_columns.iter().zip(&change[1..]) {
                let gain = (hi - lo) * change / frame.forms.slopes(frame.cell.axes[axis])[column];
                law[1 + axis] += gain;
                law[0] -= gain * frame.region[axis].midpoint();
            }
        }
    }
}

/// A goal's lower bound under the present policy, and what adding each input's whole range would add to it.
pub struct Line {
    pub row: Row,
    pub authorities: Vec<f64>,
    pub is_limit: bool,
}

/// All goals of a cell.
pub struct Model {
    pub lines: Vec<Line>,
    /// For each, how much it can vary.
    sizes: Vec<f64>,
    inputs: usize,
}

/// The most room that any input leaves at one point, and the weights on the goals that show that none leaves more.
pub struct Room {
    pub share: f64,
    pub weights: Multipliers,
    pub point: Vec<f64>,
}

/// A goal, its weight, and a point where it stands in the way of every policy.
pub type Obstacle = (usize, f64, Vec<f64>);

impl Model {
    pub fn new(lines: Vec<Line>, inputs: usize) -> Self {
        let size = |line: &Line| {
            let slopes = if line.is_limit { &[][..] } else { &line.row.slopes };
            line.authorities.iter().chain(slopes).fold(1e-6 * line.row.constant.abs(), |size, part| size + part.abs())
        };
        Self { sizes: lines.iter().map(size).collect(), lines, inputs }
    }

    /// The program whose variables are the rises and falls of `count` coefficients, and then the room.
    fn program(count: usize) -> (Polytope, Vec<f64>) {
        let sides = std::iter::repeat_n([0.0, LARGEST_CHANGE], 2 * count).chain([[-1e3, AMPLE]]);
        // Unequal prices break ties.
        let costs = (0..2 * count).map(|index| PRICE * (1.0 + 0.01 * (index as f64).sin())).chain([-1.0]);
        (Polytope::new(sides.collect()), costs.collect())
    }

    /// Asks that a goal has room at `point`, where each input's coefficients are multiplied by `basis`.
    fn cut(&self, program: &mut Polytope, goal: usize, point: &[f64], basis: &[f64]) {
        let (line, size) = (&self.lines[goal], self.sizes[goal]);
        let slopes = line
            .authorities
            .iter()
            .flat_map(|authority| basis.iter().flat_map(move |part| [authority * part, -authority * part]));
        let (clearance, room) = if line.is_limit { (CLEARANCE * size, 0.0) } else { (0.0, -size) };
        program.add(line.row.at(point) - clearance, slopes.chain([room]));
    }

    pub fn room_at(&self, point: Vec<f64>) -> Room {
        let (mut program, costs) = Self::program(self.inputs);
        (0..self.lines.len()).for_each(|goal| self.cut(&mut program, goal, &point, &[1.0]));
        let mut vertex = program.corner(&costs);
        match program.optimise(&mut vertex, |_| true) {
            Ok(()) => Room { share: vertex.point[2 * self.inputs], weights: program.multipliers(&vertex), point },
            Err(weights) => Room { share: f64::NEG_INFINITY, weights, point },
        }
    }

    pub fn weighted(&self, weights: &Multipliers) -> Row {
        let mut sum = Row { constant: 0.0, slopes: vec![0.0; self.lines[0].row.slopes.len()] };
        for &(goal, weight) in weights {
            sum.constant += weight * self.lines[goal].row.constant;
            sum.slopes.iter_mut().zip(&self.lines[goal].row.slopes).for_each(|(sum, slope)| *sum += weight * slope);
        }
        sum
    }

    /// A point near `start` where the room is least. It is concave, so its weights give a direction in which it falls.
    pub fn hardest(&self, hypotheses: &Hypotheses, start: Vec<f64>) -> Room {
        let mut hardest = self.room_at(start);
        for _ in 0..DESCENTS {
            let next = hypotheses
                .least(&self.weighted(&hardest.weights), f64::INFINITY)
                .map(|least| self.room_at(least.point));
            match next {
                Ok(next) if next.share < hardest.share - 1e-9 => hardest = next,
                _ => break,
            }
        }
        hardest
    }

    /// The hardest point from any of `starts`.
    pub fn hardest_of(&self, hypotheses: &Hypotheses, starts: Vec<Vec<f64>>) -> Option<Room> {
        in_parallel(&starts, || (), |(), start| self.hardest(hypotheses, start.clone()))
            .into_iter()
            .min_by(|a, b| a.share.total_cmp(&b.share))
    }

    /// For each barrier's goal that fails under the present policy, where it is least.
    pub fn worst_points(&self, hypotheses: &Hypotheses) -> Vec<Vec<f64>> {
        let least = |(): &mut (), line: &Line| (!line.is_limit).then(|| hypotheses.least(&line.row, 0.0).ok())?;
        let leasts = in_parallel(&self.lines, || (), least).into_iter().flatten();
        let points: Vec<Vec<f64>> = leasts.filter(|least| least.value < 0.0).map(|least| least.point).collect();
        points.iter().step_by(points.len() / MOST_STARTS + 1).cloned().collect()
    }

    /// A change that leaves every goal room: for each input its constant and its gain on each of `columns`, in its ranges.
    ///
    /// # Errors
    ///
    /// If none is found in so many `rounds`, with what stands in the way.
    pub fn improve(
        &self,
        hypotheses: &Hypotheses,
        columns: &[usize],
        rounds: usize,
        limits: Limits,
    ) -> Result<Vec<f64>, Vec<Obstacle>> {
        let count = self.inputs * (1 + columns.len());
        let (mut program, costs) = Self::program(count);
        let (mut vertex, mut cuts) = (program.corner(&costs), Vec::new());
        for _ in 0..rounds {
            let change: Vec<f64> = vertex.point.chunks_exact(2).map(|parts| parts[0] - parts[1]).collect();
            let (room, before) = (vertex.point[2 * count], cuts.len());
            let short_at = |goal: usize| {
                let (line, mut row) = (&self.lines[goal], self.lines[goal].row.clone());
                for (authority, change) in line.authorities.iter().zip(change.chunks(1 + columns.len())) {
                    row.constant += authority * change[0];
                    columns
                        .iter()
                        .zip(&change[1..])
                        .for_each(|(&column, change)| row.slopes[column] += authority * change);
                }
                let wanted = self.sizes[goal] * if line.is_limit { 0.5 * CLEARANCE } else { ENOUGH * room };
                Some((goal, hypotheses.least(&row, wanted).ok().filter(|least| least.value < wanted)?.point))
            };
            let some = |(): &mut (), &first: &usize| {
                (first..self.lines.len()).take(GOALS_PER_THREAD).filter_map(short_at).collect::<Vec<_>>()
            };
            let firsts: Vec<usize> = (0..self.lines.len()).step_by(GOALS_PER_THREAD).collect();
            cuts.extend(in_parallel(&firsts, || (), some).into_iter().flatten());
            for (goal, point) in &cuts[before..] {
                let basis: Vec<f64> = [1.0].into_iter().chain(columns.iter().map(|&column| point[column])).collect();
                self.cut(&mut program, *goal, point, &basis);
            }
            if cuts.len() == before {
                return Ok(change);
            }
            let has_room = |point: &[f64]| dot(&costs, point) < PRICE * LARGEST_CHANGE && !limits.is_spent();
            if let Err(weights) = program.optimise(&mut vertex, has_room) {
                return Err(weights
                    .into_iter()
                    .map(|(cut, weight)| (cuts[cut].0, weight, cuts[cut].1.clone()))
                    .collect());
            }
            if vertex.point[2 * count] <= 0.0 || limits.is_spent() {
                break;
            }
        }
        Err(program
            .multipliers(&vertex)
            .into_iter()
            .map(|(cut, weight)| (cuts[cut].0, weight, cuts[cut].1.clone()))
            .collect())
    }
}

/// The backup's tangent if there is one, and else the fallback.
pub fn first_policy(scope: &Scope) -> Policy {
    let (system, space) = (scope.system, &scope.space);
    let middle = space.middle(&space.ranges);
    let backup = |point: &[f64], input: usize| {
        let formula = system.backup.as_ref()?[input].value;
        let values = system.sets[formula.set as usize].evaluate(|symbol| match symbol {
            Symbol::State(_) | Symbol::Parameter(_) => space.axis(symbol, 0).map_or(0.0, |axis| point[axis]),
            _ => 0.0,
        });
        Some(values[formula.index]).filter(|value| value.is_finite())
    };
    let law = |input: usize| {
        let ([lo, hi], mut law) = (system.model.working[input], vec![0.0; 1 + middle.len()]);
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
