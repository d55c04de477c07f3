//! How far a filter stays out of the way. The yardstick is optimal control on the plain dynamics, and knows nothing of barriers or backups.

mod escape;
mod moves;
mod world;

use cbf_codegen::host::{CompiledModel, Situation, normalise};
use fastrand::Rng;
use rayon::prelude::*;

use escape::Task;
use moves::Move;
use world::{Vector, World};

/// A case is plainly safe if a way out keeps this share of the ranges from every constraint, with this share of each input.
const ROOM: f64 = 0.04;
const AUTHORITY: f64 = 0.8;
/// It looks for so many cases, in up to so many batches of so many states that have that room themselves.
const CASES: usize = 300;
const BATCHES: [usize; 2] = [25, 60];
/// So many states are drawn for one that has, at most.
const DRAWS: usize = 400;
/// Fewer cases tell nothing.
const FEWEST: usize = 20;
/// An input is unchanged within this share of its range.
const UNCHANGED: f64 = 1e-4;

/// States and full-scale inputs that plainly leave room, and the quickest move across the ranges.
pub struct Yardstick {
    world: World,
    cases: Vec<(Situation, Vec<f64>)>,
    across: Option<Move>,
}

/// One move from rest, under a full push.
#[derive(Clone, Debug)]
pub struct Lap {
    /// The state that moves.
    pub state: String,
    /// Where from, and where to.
    pub ends: [f64; 2],
    /// The least time that an optimiser finds.
    pub least: f64,
    /// The filter's time, unless it is stopped short or takes far longer.
    pub taken: Option<f64>,
}

impl Yardstick {
    /// For a model whose `ensures` are all its constraints. Parameters and members stand where its scenario has them.
    pub fn new(constraints: &CompiledModel) -> Self {
        let (world, mut cases) = (World::new(constraints), Vec::new());
        let case = |seed: usize| {
            let (model, filter, mut rng) =
                (constraints.description(), constraints.interpreter(), Rng::with_seed(seed as u64));
            let draw = |_| {
                let mut state: Vec<f64> = world.ranges.iter().map(|[lo, hi]| lo + (hi - lo) * rng.f64()).collect();
                normalise(&model.spheres, &mut state);
                Vector::from_vec(state)
            };
            let state = (0..DRAWS).map(draw).find(|state| world.least_room(state) >= ROOM)?;
            let input = filter.admissible(&world.inputs.iter().map(|ends| ends[rng.usize(..2)]).collect::<Vec<_>>())?;
            let start = world.advance(&state, &Vector::from_column_slice(&input), model.period + model.delay);
            let task = Task { start, duration: world.patience, room: ROOM, authority: AUTHORITY, goal: None };
            (world.least_room(&task.start) >= ROOM && task.can_be_done(&world))
                .then(|| (world.situation(&state), input))
        };
        for batch in 0..BATCHES[0] {
            if cases.len() < CASES {
                cases.par_extend((batch * BATCHES[1]..(batch + 1) * BATCHES[1]).into_par_iter().filter_map(case));
            }
        }
        Self { across: Move::find(&world, ROOM), world, cases }
    }

    /// How many plainly safe cases were found.
    pub fn cases(&self) -> usize {
        self.cases.len()
    }

    /// The share of those whose input a filter returns as it is, at the first step of a run.
    pub fn left_alone(&self, model: &CompiledModel) -> Option<f64> {
        let count = self.cases.par_iter().map_init(
            || model.interpreter(),
            |filter, (situation, wish)| {
                let run = &mut filter.run();
                filter.interrupt(run, Some(wish));
                let answer = filter.step(run, None, situation, wish);
                let mut inputs = answer.input.iter().zip(wish).zip(&self.world.inputs);
                usize::from(inputs.all(|((input, wish), [lo, hi])| (input - wish).abs() <= UNCHANGED * (hi - lo)))
            },
        );
        (self.cases.len() >= FEWEST).then(|| count.sum::<usize>() as f64 / self.cases.len() as f64)
    }

    /// How far noise moves a filter's input at each sample, as a share of its range, while it is held at the end of that move.
    pub fn shake(&self, model: &CompiledModel) -> Option<f64> {
        self.across.as_ref()?.shake_under(&self.world, model)
    }

    /// A filter's quickest move, if the system can rest at both ends of one.
    pub fn lap(&self, model: &CompiledModel) -> Option<Lap> {
        let across = self.across.as_ref()?;
        let (state, taken) =
            (model.description().states[across.state].name.clone(), across.time_under(&self.world, model));
        let least = taken.map_or(across.least, |taken| taken.min(across.least));
        Some(Lap { state, ends: [across.start[across.state], across.end], least, taken })
    }
}
