//! Looks for inputs that keep the constraints from one state, by the iterative linear-quadratic regulator with penalties.

use super::world::{Matrix, Room, Vector, World};

const KNOTS: usize = 60;
/// The weights of a shortfall, of a state's distance from home, which only keeps it steady, and of an input's size.
const PENALTY: f64 = 1e5;
const PULL: f64 = 0.3;
const EFFORT: f64 = 0.05;
/// It aims for this much more room than is asked.
const SPARE: f64 = 0.003;
/// A path that is this far outside is cut off, and each knot that it lacks costs as much.
const LOST: f64 = 1.0;
/// The search ends after so many rounds, or after two in a row that gain less than this share.
const ROUNDS: usize = 40;
const STALLED: f64 = 0.02;
const SWEEPS: usize = 8;
/// A brake looks this share of the duration ahead.
const FORESIGHT: f64 = 0.5;

pub struct Task {
    pub start: Vector,
    pub duration: f64,
    /// The share of the ranges to keep from each constraint, and the share of each input to use.
    pub room: f64,
    pub authority: f64,
    /// A state that must have reached a value halfway.
    pub goal: Option<(usize, f64)>,
}

/// A cost's value, gradient and Gauss-Newton curvature.
struct Quadratic(f64, Vector, Matrix);

impl Quadratic {
    /// `weight` times the squared distance from `centre`, in shares of `widths`.
    fn pull(weight: impl Fn(usize) -> f64, point: &Vector, centre: &Vector, widths: &Vector) -> Self {
        let (weights, offset) = (Vector::from_fn(point.len(), |at, _| weight(at) / widths[at].powi(2)), point - centre);
        let slopes = weights.component_mul(&offset);
        Self(0.5 * slopes.dot(&offset), slopes, Matrix::from_diagonal(&weights))
    }

    /// Adds the penalties of `rooms` for less than `wanted`, and returns the worst shortfall.
    fn penalise(&mut self, rooms: impl Iterator<Item = Room>, wanted: f64) -> f64 {
        rooms.fold(f64::MIN, |worst, Room { size, slopes }| {
            let lack = wanted + SPARE - size;
            if lack > 0.0 {
                self.0 += 0.5 * PENALTY * lack * lack;
                self.1.axpy(-PENALTY * lack, &slopes, 1.0);
                self.2.ger(PENALTY, &slopes, &slopes, 1.0);
            }
            worst.max(wanted - size)
        })
    }
}

/// A state, the input that is held from it, and the costs of that input and of the next state.
struct Knot {
    state: Vector,
    input: Vector,
    costs: [Quadratic; 2],
}

struct Path {
    knots: Vec<Knot>,
    cost: f64,
    shortfall: f64,
}

impl Task {
    fn bounds(&self, world: &World) -> [Vector; 3] {
        let middle = Vector::from_vec(world.inputs.iter().map(|[lo, hi]| lo.midpoint(*hi)).collect());
        let reach = &world.widths[1] * (0.5 * self.authority);
        [&middle - &reach, &middle + reach, middle]
    }

    fn follow(&self, world: &World, law: impl Fn(usize, &Vector) -> Vector) -> Path {
        let ([lo, hi, middle], mut state) = (self.bounds(world), self.start.clone());
        let mut path = Path { knots: Vec::new(), cost: 0.0, shortfall: f64::MIN };
        for index in 0..KNOTS {
            let input = law(index, &state).sup(&lo).inf(&hi);
            let next = world.advance(&state, &input, self.duration / KNOTS as f64);
            let pull = |at: usize| if world.is_open[at] { 0.0 } else { PULL };
            let mut costs = [
                Quadratic::pull(|_| EFFORT, &input, &middle, &world.widths[1]),
                Quadratic::pull(pull, &next, &world.home, &world.widths[0]),
            ];
            let goal = self.goal.filter(|_| index + 1 == KNOTS / 2).map(|(at, value)| {
                let slopes = Vector::from_fn(next.len(), |own, _| f64::from(own == at) / world.widths[0][at]);
                Room { size: slopes[at] * (next[at] - value), slopes }
            });
            let outside = costs[1].penalise(world.rooms(&next), self.room);
            if outside > LOST || !costs[1].0.is_finite() {
                let lacking = (KNOTS - index) as f64;
                return Path { cost: path.cost + lacking * PENALTY * LOST * LOST, shortfall: LOST, ..path };
            }
            let late = costs[1].penalise(goal.into_iter(), 0.0);
            let beyond = costs[0].penalise(world.input_rooms(&state, &input), 0.0);
            path.cost += costs[0].0 + costs[1].0;
            path.shortfall = path.shortfall.max(outside).max(late).max(beyond);
            path.knots.push(Knot { state: std::mem::replace(&mut state, next), input, costs });
        }
        path
    }

    /// For each knot, the change of its input and the feedback about it.
    fn improvement(&self, world: &World, path: &Path) -> Option<Vec<(Vector, Matrix)>> {
        let ([lo, hi, _], count, time) = (self.bounds(world), self.start.len(), self.duration / KNOTS as f64);
        let (mut slope, mut curvature, mut changes) = (Vector::zeros(count), Matrix::zeros(count, count), Vec::new());
        for Knot { state, input, costs: [effort, next] } in path.knots.iter().rev() {
            let ([by_state, by_input], steps) = (world.slopes(state, input), world.steps_in(time));
            let (step, unit) = (time / f64::from(steps), Matrix::identity(count, count));
            let mean = (&unit + &by_state * (&unit + &by_state * (step / 3.0)) * (step / 2.0)) * step;
            let (once, pushed) = (&unit + &by_state * &mean, mean * by_input);
            let (a, b) = (1..steps).fold((once.clone(), pushed.clone()), |(a, b), _| (&once * a, &once * b + &pushed));
            (slope, curvature) = (slope + &next.1, curvature + &next.2);
            let (weighed, linear) = (b.tr_mul(&curvature), b.tr_mul(&slope) + &effort.1);
            let (square, mixed) = (&weighed * &b + &effort.2, weighed * &a);
            let mut change = input * 0.0;
            for at in (0..SWEEPS).flat_map(|_| 0..input.len()) {
                let wanted = change[at] - (linear[at] + square.column(at).dot(&change)) / square[(at, at)];
                change[at] = wanted.max(lo[at] - input[at]).min(hi[at] - input[at]);
            }
            // An input at its bound gets no feedback.
            let is_free = |at: usize| lo[at] - input[at] < change[at] && change[at] < hi[at] - input[at];
            let free =
                square.map_with_location(|i, j, own| if i == j || (is_free(i) && is_free(j)) { own } else { 0.0 });
            let gain =
                -free.cholesky()?.solve(&mixed.map_with_location(|at, _, own| if is_free(at) { own } else { 0.0 }));
            slope = a.tr_mul(&slope) + gain.tr_mul(&(&square * &change + linear)) + mixed.tr_mul(&change);
            curvature = (a.tr_mul(&curvature) * a + mixed.tr_mul(&gain)).symmetric_part();
            changes.push((change, gain));
        }
        changes.reverse();
        Some(changes)
    }

    /// The input under which the rates will be least a little later. A wheeled robot needs it for a first guess.
    fn brake(&self, world: &World, state: &Vector, middle: &Vector) -> Vector {
        let ([by_state, by_input], count) = (world.slopes(state, middle), state.len());
        let ahead = Matrix::identity(count, count) + by_state * (FORESIGHT * self.duration);
        let ahead = Matrix::from_diagonal(&world.widths[0].map(f64::recip)) * ahead;
        let (rates, gains) = (&ahead * world.rates(state, middle), ahead * by_input);
        gains.tr_mul(&gains).cholesky().map_or(middle.clone(), |own| middle - own.solve(&gains.tr_mul(&rates)))
    }

    /// Whether such inputs are found.
    pub fn can_be_done(&self, world: &World) -> bool {
        let middle = &self.bounds(world)[2];
        let [idle, braked] = [
            self.follow(world, |_, _| middle.clone()),
            self.follow(world, |_, state| self.brake(world, state, middle)),
        ];
        let (mut path, mut stalls) = (if braked.cost < idle.cost { braked } else { idle }, 0);
        for _ in 0..ROUNDS {
            if path.shortfall <= 0.0 || stalls == 2 {
                break;
            }
            let Some(changes) = self.improvement(world, &path) else { break };
            let tried = [1.0, 0.5, 0.2, 0.05, 0.01].into_iter().map(|share| {
                self.follow(world, |index, state| match path.knots.get(index).zip(changes.get(index)) {
                    Some((knot, (change, gain))) => &knot.input + change * share + gain * (state - &knot.state),
                    None => middle.clone(),
                })
            });
            let Some(better) = tried.into_iter().find(|own| own.cost < path.cost) else { break };
            stalls = if better.cost > (1.0 - STALLED) * path.cost { stalls + 1 } else { 0 };
            path = better;
        }
        path.shortfall <= 0.0
    }
}
