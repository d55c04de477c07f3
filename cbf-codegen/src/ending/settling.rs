//! Where a backup comes to rest, and how wide its tube is there. These are only proposals.

use cbf_runtime::Interval;

use super::scene::Scene;
use crate::algebra::{Expr, Formulas, Kind, Variable};
use crate::interpret::tubes::{Region, TubeStep, survey};

/// The loop is simulated for so many horizons, in at most so many steps.
const SETTLING: (f64, f64) = (6.0, 3000.0);
/// A tube has settled when no radius grows by more than this share in an eighth of the horizon. It is given so many horizons.
const STEADY: f64 = 0.01;
const PATIENCE: f64 = 6.0;
/// An entry's level is this many times as far below its value at rest as the tube is, so that a tube gets there soon.
const ROOM: f64 = 1.7;

/// The sweeps that find principal axes, and a correlation that is too weak to count.
const SWEEPS: usize = 8;
const WEAK: f64 = 1e-3;
/// This is added to each eigenvalue of a correlation, so that no axis is very thin.
const ROUNDNESS: f64 = 0.01;

/// A backup's closed loop with no error, no sampling and no clamp, in plain floating point.
pub(super) struct Loop<'s, 'a> {
    scene: &'s Scene<'a>,
    commands: Formulas,
    rates: Formulas,
    moving: &'s [bool],
}

fn middle(range: Interval<f64>) -> f64 {
    if range.magnitude().is_finite() { range.midpoint() } else { 0_f64.clamp(range.lo(), range.hi()) }
}

impl<'s, 'a> Loop<'s, 'a> {
    pub(super) fn new(scene: &'s Scene<'a>, moving: &'s [bool]) -> Self {
        let commands: Vec<Expr> = scene.law.commands.iter().map(|own| own.expr).collect();
        let [commands, rates] = [&commands, &scene.model.dynamics].map(|roots| scene.model.graph.formulas(roots));
        Self { scene, commands, rates, moving }
    }

    pub(super) fn value(&self, variable: Variable, state: &[f64], input: &[f64]) -> f64 {
        match variable.kind {
            Kind::State => state[variable.index],
            Kind::Input(_) => input[variable.index],
            _ if self.scene.manoeuvres().reads_elapsed
                && variable == Kind::Parameter.at(self.scene.covered.len() - 1) =>
            {
                self.scene.horizon()
            }
            _ => middle(self.scene.range(variable, &[], &[])),
        }
    }

    fn input(&self, state: &[f64], is_clamped: bool) -> Vec<f64> {
        let commands = self.commands.evaluate(|own| self.value(own, state, &[])).into_iter();
        let clamps = self.scene.law.clamps.iter().zip(&self.scene.program.data.declared_box);
        let clamped = |(command, (own, whole)): (f64, (&[f64; 2], &[f64; 2]))| match () {
            () if command.is_nan() => middle(Interval::new(whole[0], whole[1])),
            () if is_clamped => command.max(own[0]).min(own[1]).clamp(whole[0], whole[1]),
            () => command,
        };
        commands.zip(clamps).map(clamped).collect()
    }

    fn rate(&self, state: &[f64], input: &[f64]) -> Vec<f64> {
        let rates = self.rates.evaluate(|own| self.value(own, state, input)).into_iter();
        rates
            .zip(self.moving)
            .map(|(rate, &is_moving)| if is_moving && rate.is_finite() { rate } else { 0.0 })
            .collect()
    }

    /// The size of the quickest mode at a state: with the feedback, or with the input held.
    pub(super) fn quickest(&self, state: &[f64]) -> f64 {
        let held = self.input(state, true);
        let with = |has_feedback: bool| {
            let column = |index: usize| {
                let step = 1e-6 * (1.0 + state[index].abs());
                let [above, below] = [step, -step].map(|step| {
                    let mut moved = state.to_vec();
                    moved[index] += step;
                    self.rate(&moved, &if has_feedback { self.input(&moved, false) } else { held.clone() })
                });
                // A jump has no slope.
                above
                    .iter()
                    .zip(below)
                    .map(|(above, below)| (above - below) / (2.0 * step))
                    .map(|own| if own.abs() < 1e5 { own } else { 0.0 })
                    .collect()
            };
            spectral_radius((0..state.len()).map(column).collect())
        };
        with(true).max(with(false))
    }

    /// `state`, with the states of `sphere` at the unit vector along one of them where the loop moves least.
    fn calmest_pole(&self, state: &[f64], sphere: &[usize]) -> Vec<f64> {
        let poles = sphere.iter().map(|&pole| {
            let mut state = state.to_vec();
            sphere.iter().for_each(|&own| state[own] = f64::from(own == pole));
            (self.rate(&state, &self.input(&state, true)).iter().map(|own| own.abs()).sum::<f64>(), state)
        });
        poles.min_by(|first, second| first.0.total_cmp(&second.0)).map_or(state.to_vec(), |own| own.1)
    }

    /// A state in the end, as far as a few steps along each axis find one.
    pub(super) fn start(&self) -> Vec<f64> {
        let ranges = self.scene.model.variables.states.iter().zip(&self.scene.law.anchors);
        let ranges = ranges.map(|(own, anchor)| {
            own.range.as_ref().filter(|_| anchor.is_none()).map_or(Interval::ENTIRE, |own| own.outer())
        });
        let mut state: Vec<f64> = ranges.map(|range| if range.contains(0.0) { 0.0 } else { middle(range) }).collect();
        for sphere in &self.scene.model.invariance.spheres {
            state = self.calmest_pole(&state, sphere);
        }
        let entries =
            self.scene.model.graph.formulas(&self.scene.law.entries.iter().map(|own| own.expr).collect::<Vec<_>>());
        let shortfall = |state: &[f64]| {
            let values = entries.evaluate(|own| self.value(own, state, &[])).into_iter();
            values.map(|value| if value.is_nan() { f64::MAX } else { (-value).max(0.0) }).sum::<f64>()
        };
        let mut least = shortfall(&state);
        for step in (0..3).flat_map(|_| (-12..=10).rev()).map(|power| 2_f64.powi(power)) {
            for (index, step) in
                (0..state.len()).flat_map(|index| [(index, step), (index, -step)]).filter(|own| self.moving[own.0])
            {
                let before = state[index];
                state[index] += step;
                match (least > 0.0).then(|| shortfall(&state)).filter(|&own| own < least) {
                    Some(own) => least = own,
                    None => state[index] = before,
                }
            }
        }
        state
    }

    /// Where it gets to from there.
    pub(super) fn rest(&self) -> Vec<f64> {
        let (mut state, time) = (self.start(), SETTLING.0 * self.scene.horizon());
        let step = (0.5 / self.quickest(&state)).min(time / 300.0);
        let along = |state: &[f64], rate: &[f64], step: f64| {
            state.iter().zip(rate).map(|(own, rate)| own + step * rate).collect::<Vec<_>>()
        };
        for _ in 0..(time / step).min(SETTLING.1) as usize {
            let halfway = along(&state, &self.rate(&state, &self.input(&state, true)), 0.5 * step);
            state = along(&state, &self.rate(&halfway, &self.input(&halfway, true)), step);
        }
        state
    }
}

/// By Gelfand's formula, from the 64th power.
fn spectral_radius(mut matrix: Vec<Vec<f64>>) -> f64 {
    let (count, mut logarithm) = (matrix.len(), 0.0);
    for squarings in 0..=6 {
        let norm = matrix.iter().flatten().fold(0_f64, |most, entry| most.max(entry.abs()));
        if norm == 0.0 {
            return 0.0;
        }
        logarithm += norm.ln() / f64::from(1 << squarings);
        let entry = |row: usize, column: usize| {
            (0..count).map(|inner| matrix[row][inner] / norm * (matrix[inner][column] / norm)).sum()
        };
        matrix = (0..count).map(|row| (0..count).map(|column| entry(row, column)).collect()).collect();
    }
    logarithm.exp()
}

/// One direction of a parallelotope. Each face times its own edge is 1, and times any other is 0.
pub(super) struct Axis {
    pub(super) face: Vec<f64>,
    pub(super) edge: Vec<f64>,
    /// How far the set reaches along the face.
    pub(super) extent: f64,
}

/// The eigenvalues of a symmetric matrix and its eigenvectors, by Jacobi's rotations.
fn principal_axes(mut matrix: Vec<Vec<f64>>) -> (Vec<f64>, Vec<Vec<f64>>) {
    let count = matrix.len();
    let mut vectors: Vec<Vec<f64>> =
        (0..count).map(|row| (0..count).map(|column| f64::from(row == column)).collect()).collect();
    let pairs = (0..count).flat_map(|first| (0..first).map(move |second| (first, second)));
    for (first, second) in std::iter::repeat_n(pairs, SWEEPS).flatten() {
        if matrix[first][second].abs() > WEAK {
            let (sin, cos) =
                (0.5 * (2.0 * matrix[first][second]).atan2(matrix[first][first] - matrix[second][second])).sin_cos();
            let turned = |a: f64, b: f64| (cos * a + sin * b, cos * b - sin * a);
            matrix.iter_mut().for_each(|row| (row[first], row[second]) = turned(row[first], row[second]));
            for rows in [&mut matrix, &mut vectors] {
                (0..count).for_each(|column| {
                    (rows[first][column], rows[second][column]) = turned(rows[first][column], rows[second][column])
                });
            }
        }
    }
    ((0..count).map(|own| matrix[own][own]).collect(), vectors)
}

/// The edges are the symmetric root of the states' correlation. Of all shapes that make the set round, that keeps each state's range least.
/// It also holds the box `least`, so a state that is narrower than that is less correlated.
pub(super) fn axes(step: &mut dyn TubeStep, moving: &[bool], radii: &[f64], least: &[f64]) -> Vec<Axis> {
    let states: Vec<usize> = (0..moving.len()).filter(|&state| moving[state]).collect();
    let thick: Vec<f64> = radii.iter().zip(least).map(|(radius, least)| radius.max(*least)).collect();
    let sizes: Vec<f64> =
        states.iter().map(|&state| step.moment([state; 2]).sqrt() * thick[state] / radii[state]).collect();
    let mut row = |(&row, size): (&usize, &f64)| {
        let entry = |(&column, other)| if row == column { 1.0 } else { step.moment([row, column]) / (size * other) };
        states.iter().zip(&sizes).map(entry).collect()
    };
    let (values, vectors) = principal_axes(states.iter().zip(&sizes).map(&mut row).collect());
    let root = |row: usize, column: usize, power: f64| -> f64 {
        vectors
            .iter()
            .zip(&values)
            .map(|(vector, value)| vector[row] * vector[column] * (value + ROUNDNESS).powf(power))
            .sum()
    };
    let axis = |row: usize| {
        let (mut face, mut edge) = (vec![0.0; moving.len()], vec![0.0; moving.len()]);
        for (column, &state) in states.iter().enumerate() {
            (face[state], edge[state]) =
                (root(row, column, -0.5) / thick[state], root(row, column, 0.5) * thick[state]);
        }
        let range = step.along(&face.iter().map(|&own| own as f32).collect::<Vec<_>>());
        let of_box: f64 = face.iter().zip(least).map(|(slope, least)| slope.abs() * least).sum();
        Axis { face, edge, extent: of_box.max(0.5 * (range.hi() - range.lo())) }
    };
    (0..states.len()).map(axis).collect()
}

/// The tube of a backup that starts at rest, once it has stopped growing.
pub(super) struct Steady {
    pub(super) centre: Vec<f64>,
    pub(super) radii: Vec<f64>,
    /// A lower bound of each of the model's entries.
    pub(super) floors: Vec<f32>,
    /// A state that had not stopped, if any.
    pub(super) growing: Option<usize>,
}

impl Scene<'_> {
    /// The region at `centre`, in which the states that are not `moving` are where `assume` has them.
    pub(super) fn region_at(&self, centre: &[f64], moving: &[bool]) -> Region {
        let sides = self.assumed_hull().into_iter().zip(centre.iter().zip(moving));
        let sides =
            sides.map(|(assumed, (&own, &is_moving))| if is_moving { Interval::point(own) } else { assumed }).collect();
        Region { sides, free: moving.iter().map(|is_moving| !is_moving).collect(), ..self.region.clone() }
    }
}

/// Takes a closer look at the last step of such a tube.
type Look<'a> = &'a mut dyn FnMut(&Steady, &mut dyn TubeStep);

/// It is `None` if the tube diverges. `patience` is in horizons.
pub(super) fn steady_within(
    scene: &Scene,
    centre: &[f64],
    moving: &[bool],
    patience: f64,
    look: Look,
) -> Option<Steady> {
    let (count, horizon, mut found) = (centre.len(), scene.horizon(), None);
    // With no error at all, the tube would have no shape.
    let more_error: Vec<f64> = centre.iter().map(|own| 1e-6 * (1.0 + own.abs())).collect();
    let (mut before, mut next_look) = (vec![[0.0; 2]; count], horizon / 8.0);
    survey(&scene.program, &scene.region_at(centre, moving), &more_error, &mut |step| {
        let [_, time] = step.times();
        if time < next_look || !step.is_backing_up() {
            return true;
        }
        let now: Vec<[f64; 2]> =
            (0..count).map(|state| if moving[state] { step.at_end(state) } else { [centre[state], 0.0] }).collect();
        let change = |state: usize| {
            ((now[state][0] - before[state][0]).abs() + now[state][1] - before[state][1]) / now[state][1]
        };
        let growing = (0..count)
            .filter(|&state| moving[state] && change(state) > STEADY)
            .max_by(|&a, &b| change(a).total_cmp(&change(b)));
        (before, next_look) = (now.clone(), time + horizon / 8.0);
        if growing.is_some() && time < patience * horizon {
            return true;
        }
        let mut floors = vec![f32::NAN; scene.manoeuvres().entries.len()];
        step.bound_entries(&mut floors);
        let radius =
            |state: usize| if moving[state] { 0.5 * (step.side(state).hi() - step.side(state).lo()) } else { 0.0 };
        let (centre, radii): (_, Vec<f64>) = (now.iter().map(|own| own[0]).collect(), (0..count).map(radius).collect());
        look(found.insert(Steady { centre, radii, floors, growing }), step);
        false
    });
    found
}

pub(super) fn steady(scene: &Scene, moving: &[bool], look: Look) -> Option<Steady> {
    steady_within(scene, &Loop::new(scene, moving).rest(), moving, PATIENCE, look)
}

/// For each entry, a level at or below 0 that the tube of a backup at rest is well above.
pub(super) fn levels(scene: &Scene) -> Vec<f64> {
    let count = scene.law.entries.len();
    let moving = scene.moving_states(&scene.entry_roots(&(0..count).collect::<Vec<_>>()), true);
    let Some(Steady { centre, floors, .. }) = steady(scene, &moving, &mut |_, _| ()) else { return vec![0.0; count] };
    let (plain, own) = (Loop::new(scene, &moving), &scene.manoeuvres().backups[scene.region.backup].entries);
    let level = |(entry, &index): (&crate::model::Formula, &usize)| {
        let value = scene.model.graph.formulas(&[entry.expr]).evaluate(|own| plain.value(own, &centre, &[]))[0];
        let level = value - ROOM * (value - f64::from(floors[index]));
        if level < 0.0 && level.is_finite() { f64::from(level as f32) } else { 0.0 }
    };
    scene.law.entries.iter().zip(own).map(level).collect()
}
