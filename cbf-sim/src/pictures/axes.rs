//! Which planes are worth drawing.

use cbf_codegen::host::Term;

use super::Painter;
use super::bodies::{Ball, states};
use crate::plant::{Point, Present};

const MOST_PLANES: usize = 6;
/// A barrier of more states than this cannot be seen in two.
pub(super) const MOST_STATES: usize = 6;
const LONGEST_LABEL: usize = 48;

/// Two coordinates.
#[derive(Default)]
pub(super) struct Axes {
    /// Their formulas. There are none if the first is the time.
    pub(super) point: Vec<Term>,
    /// The state that each is, if it is one.
    pub(super) states: [Option<usize>; 2],
    pub(super) labels: [String; 2],
    /// Whether they are lengths in one space, which need one scale.
    pub(super) are_lengths: bool,
}

impl Axes {
    /// The time and a state.
    pub(super) fn of_state(state: usize) -> Self {
        Self { states: [None, Some(state)], ..Self::default() }
    }
}

/// The first few, with none that only swaps the axes of another.
fn distinct(planes: impl Iterator<Item = Axes>) -> Vec<Axes> {
    let mut all: Vec<Axes> = Vec::new();
    for axes in planes {
        if all.len() < MOST_PLANES && !all.iter().any(|own| own.point.iter().all(|term| axes.point.contains(term))) {
            all.push(axes);
        }
    }
    all
}

impl Painter<'_> {
    fn of_states(&self, pair: [usize; 2]) -> Axes {
        let pair = [pair[0].min(pair[1]), pair[0].max(pair[1])];
        let labels = pair.map(|state| self.plant.description.states[state].name.clone());
        let vectors = labels.each_ref().map(|name| name.rsplit_once('[').map(|parts| parts.0));
        let are_lengths = vectors[0].is_some() && vectors[0] == vectors[1] || labels == ["x", "y"];
        let point = pair.map(|state| self.state_terms[state]).into();
        Axes { point, states: pair.map(Some), labels, are_lengths }
    }

    /// The plane in which a barrier is an obstacle.
    fn of_obstacle(&self, barrier: &Present) -> Option<Axes> {
        let placement = self.placement(barrier).filter(|own| own.point.len() == 2)?;
        Ball::new(self, barrier)?.is_obstacle(&self.frames[self.closest].world).then(|| Axes {
            point: placement.point.clone(),
            states: [0, 1].map(|axis| self.state_terms.iter().position(|&term| term == placement.point[axis])),
            labels: [0, 1].map(|axis| match &placement.labels[axis] {
                label if label.chars().count() <= LONGEST_LABEL => label.clone(),
                _ => format!("coordinate {} of the watched point", axis + 1),
            }),
            are_lengths: true,
        })
    }

    /// Two states in h, or its only one with that in its stages which moves its condition most.
    fn of_barrier(&self, index: usize) -> Option<Axes> {
        let watched = &self.plant.watched[self.plant.barriers[index].watched];
        match states(self.calculus.symbols(&watched.terms))[..] {
            [only] if !watched.alternatives.is_empty() => {
                let calm: Vec<f64> = self
                    .plant
                    .description
                    .disturbances
                    .iter()
                    .map(|disturbance| disturbance.range.outer.midpoint())
                    .collect();
                let at = Point { state: &self.frames[self.closest].world, disturbance: &calm, ..Point::default() };
                let slopes = self.plant.condition(index, at);
                let effect =
                    |state: usize| slopes[1 + state].abs() * self.ours.extent(state).map_or(0.0, |[lo, hi]| hi - lo);
                let others = watched
                    .alternatives
                    .iter()
                    .flat_map(|alternative| states(alternative.symbols.clone()))
                    .filter(|&own| own != only);
                Some(self.of_states([only, others.max_by(|&a, &b| effect(a).total_cmp(&effect(b)))?]))
            }
            [first, second, ref rest @ ..] if 2 + rest.len() <= MOST_STATES => Some(self.of_states([first, second])),
            _ => None,
        }
    }

    fn closest_first(&self, mut barriers: Vec<usize>) -> Vec<usize> {
        barriers.sort_by(|&a, &b| self.ours.least_h(a).total_cmp(&self.ours.least_h(b)));
        barriers
    }

    /// The planes of the obstacles among some barriers.
    pub(super) fn obstacle_axes(&self, barriers: Vec<usize>) -> Vec<Axes> {
        distinct(self.closest_first(barriers).into_iter().filter_map(|own| self.of_obstacle(&self.plant.barriers[own])))
    }

    /// The planes of obstacles, and then those of the barriers that come closest.
    pub(super) fn axes(&self) -> Vec<Axes> {
        let barriers = self.closest_first((0..self.plant.barriers.len()).collect());
        let (mut obstacles, mut others) = (Vec::new(), Vec::new());
        for own in barriers {
            match self.of_obstacle(&self.plant.barriers[own]) {
                Some(axes) => obstacles.push(axes),
                None => others.push(own),
            }
        }
        let others = others.into_iter().filter_map(|other| self.of_barrier(other));
        let mut all = distinct(obstacles.into_iter().chain(others));
        if all.is_empty() && self.state_terms.len() == 2 {
            all.push(self.of_states([0, 1]));
        }
        all
    }
}
