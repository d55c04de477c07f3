//! What is unsafe in a plane, which hides the other states.

use cbf_codegen::host::{Formulas, Symbol};
use cbf_runtime::Interval;

use super::Painter;
use super::axes::{Axes, MOST_STATES};
use super::bodies::states;
use crate::plant::{Plant, Point, Present, largest};
use crate::trace::least;

/// One barrier as a function in the plane.
struct Field<'a> {
    barrier: &'a Present,
    /// It is the largest of these.
    levels: Formulas,
    /// Each other variable that it reads, with all values that it may have.
    hidden: Vec<(Symbol, Interval<f64>)>,
    /// Whether those are the world's and not the robot's, so that one instant has one true picture.
    is_exact: bool,
    /// Whether any of them changed in the run.
    moves: bool,
}

pub(super) struct Shading<'a> {
    plant: &'a Plant,
    states: [Option<usize>; 2],
    fields: Vec<Field<'a>>,
    /// The barriers whose stages read nothing that is hidden, if the model has `ensures`.
    kept: Vec<&'a Present>,
}

impl<'a> Shading<'a> {
    /// With `ensures`, only those count as unsafe. The barriers then stand for the set that keeps them.
    pub(super) fn new(painter: &Painter<'a>, axes: &Axes) -> Self {
        let plant = painter.plant;
        let is_shown = |symbol: &Symbol| match *symbol {
            Symbol::State(state) => axes.states.contains(&Some(state)),
            _ => matches!(symbol, Symbol::Coordinate(_)),
        };
        let in_run = |symbol: Symbol, barrier: &Present| {
            let fixed = || {
                [plant.value(symbol, Point { state: &painter.frames[0].world, ..Point::default() }, barrier.member); 2]
            };
            let [lo, hi] =
                plant.place(symbol, barrier.member).and_then(|place| painter.ours.extent(place)).unwrap_or_else(fixed);
            Interval::new(lo, hi)
        };
        let moves = |symbol: Symbol, barrier: &Present| in_run(symbol, barrier).lo() < in_run(symbol, barrier).hi();
        let field = |barrier: &'a Present| {
            let placement = painter.placement(barrier).filter(|own| own.point == axes.point);
            let terms = placement.map_or(&plant.watched[barrier.watched].terms, |own| &own.levels);
            let (shown, hidden): (Vec<Symbol>, Vec<Symbol>) =
                painter.calculus.symbols(terms).into_iter().partition(is_shown);
            let anywhere = |&symbol: &Symbol| {
                let range =
                    if let Symbol::State(state) = symbol { plant.description.states[state].range } else { None };
                (symbol, range.map_or(in_run(symbol, barrier), |range| range.outer.hull(in_run(symbol, barrier))))
            };
            let others = states(hidden.clone()).len();
            (!shown.is_empty() && others <= MOST_STATES).then(|| Field {
                barrier,
                levels: painter.calculus.formulas(terms),
                hidden: hidden.iter().map(anywhere).collect(),
                is_exact: placement.is_some() || others == 0,
                moves: hidden.iter().any(|&symbol| moves(symbol, barrier)),
            })
        };
        let (barriers, constraints) = plant.barriers.split_at(plant.barrier_count());
        let is_seen = |barrier: &&Present| {
            let mut symbols =
                plant.watched[barrier.watched].alternatives.iter().flat_map(|alternative| &alternative.symbols);
            symbols.all(|own| is_shown(own) || !(matches!(own, Symbol::State(_)) || moves(*own, barrier)))
        };
        let (shaded, kept) = if constraints.is_empty() { (barriers, &[][..]) } else { (constraints, barriers) };
        let (fields, kept) = (shaded.iter().filter_map(field).collect(), kept.iter().filter(is_seen).collect());
        Self { plant, states: axes.states, fields, kept }
    }

    /// Only the barriers that hide nothing.
    pub(super) fn exact(mut self) -> Self {
        self.fields.retain(|field| field.is_exact && !field.moves);
        self
    }

    /// Whether the unsafe set can be drawn at each instant, and differs from one to the next.
    pub(super) fn moves(&self) -> bool {
        self.fields.iter().any(|field| field.is_exact && field.moves)
    }

    /// Whether the plane shows all there is to every barrier that it shades.
    pub(super) fn is_whole(&self) -> bool {
        self.fields.iter().all(|field| field.is_exact && !field.moves)
    }

    pub(super) fn has_kept(&self) -> bool {
        !self.kept.is_empty()
    }

    pub(super) fn keeps_all(&self) -> bool {
        self.kept.len() == self.plant.barrier_count()
    }

    fn shown(&self, symbol: Symbol, point: [f64; 2]) -> Option<f64> {
        match symbol {
            Symbol::Coordinate(axis) => Some(point[axis]),
            Symbol::State(state) => Some(point[self.states.iter().position(|&own| own == Some(state))?]),
            _ => None,
        }
    }

    fn value(&self, symbol: Symbol, point: [f64; 2], world: &[f64], barrier: &Present) -> f64 {
        let hidden = || self.plant.value(symbol, Point { state: world, ..Point::default() }, barrier.member);
        self.shown(symbol, point).unwrap_or_else(hidden)
    }

    /// Whether some barrier is negative at `point` whatever the hidden states, and at every time of the run.
    pub(super) fn is_always_unsafe(&self, point: [f64; 2]) -> bool {
        self.fields.iter().any(|field| {
            let hidden =
                |symbol: Symbol| field.hidden.iter().find(|own| own.0 == symbol).map_or(Interval::ENTIRE, |own| own.1);
            // One choice of the hidden values is much quicker, and mostly settles it.
            let typical =
                field.levels.evaluate(|symbol| self.shown(symbol, point).unwrap_or_else(|| hidden(symbol).midpoint()));
            let side = |symbol: Symbol| self.shown(symbol, point).map_or_else(|| hidden(symbol), Interval::point);
            largest(typical) < 0.0 && field.levels.evaluate(side).iter().all(|level| level.hi() < 0.0)
        })
    }

    /// Whether some barrier that moves is negative at `point`, with all else as in `world`.
    pub(super) fn is_unsafe_at(&self, world: &[f64], point: [f64; 2]) -> bool {
        let mut moving = self.fields.iter().filter(|field| field.is_exact && field.moves);
        moving.any(|own| largest(own.levels.evaluate(|symbol| self.value(symbol, point, world, own.barrier))) < 0.0)
    }

    /// Whether `point` is in the ranges, with no stage negative. A proof says nothing of a piece of the set beyond those.
    pub(super) fn is_kept(&self, world: &[f64], point: [f64; 2]) -> bool {
        let range = |state: Option<usize>| self.plant.description.states[state?].range;
        let holds = |barrier: &&Present| {
            let mut alternatives = self.plant.watched[barrier.watched].alternatives.iter();
            alternatives.any(|alternative| {
                least(alternative.stages.evaluate(|symbol| self.value(symbol, point, world, barrier))) >= 0.0
            })
        };
        self.has_kept()
            && (0..2).all(|axis| range(self.states[axis]).is_none_or(|range| range.outer.contains(point[axis])))
            && self.kept.iter().all(holds)
    }
}
