//! A box that no solution can leave while it is safe, whatever the input.
//!
//! It starts as the ranges, with the state error around them. A face is *closed* if the flow points strictly inward at
//! every safe state on it, as it does when there is none. Any other face moves outward, in the end to infinity.

use std::f64::consts::{PI, TAU};

use cbf_codegen::host::{Registers, Symbol, Term};
use cbf_runtime::Interval;
use fastrand::Rng;

use crate::bounds::branch::Region;
use crate::bounds::forms::{Forms, is_bounded};
use crate::bounds::work::{Limits, in_parallel};
use crate::claims::fixed::{self, Claim, Obligation, Piece};
use crate::claims::frame::Frame;
use crate::claims::scope::Scope;
use crate::claims::system::{Barrier, FormulaSet, Guarded, System, declared, states};
use crate::space::{Space, widened, width};

/// How far a face is outside its range and the state error at each try, in widths of the range.
/// The first makes the flow of a lag, or a barrier, that ends exactly at the face strict there.
const STEPS: [f64; 10] = [1e-6, 0.003, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 100.0, f64::INFINITY];
const HALVINGS: usize = 8;
const MOST_CELLS: usize = 4000;
const SAMPLES: usize = 24;

#[derive(Clone, Copy, PartialEq)]
pub struct Face {
    pub state: usize,
    pub is_upper: bool,
}

pub struct Enclosed {
    /// For each state. That of a periodic one is a single turn, which stands for all.
    pub sides: Region,
    /// The states that can affect a barrier, a constraint or the backup. The others are unbounded.
    pub felt: Vec<usize>,
    pub periodic: Vec<usize>,
    /// The faces that had to move.
    pub leaks: Vec<Face>,
}

struct Inward<'a> {
    system: &'a System,
    face: Face,
}

impl Claim for Inward<'_> {
    const STRICT: bool = true;

    fn columns(&self) -> usize {
        self.system.model.inputs.len() + self.system.model.disturbances.len()
    }

    fn obligation(&self, frame: &mut Frame, _: &[Piece]) -> Obligation {
        let (System { model, rates, limits, .. }, mut values) = (self.system, frame.cell.with(|_| ()));
        let rate = &rates[self.face.state];
        let (inputs, _) = self.system.tied_inputs(&rate.symbols);
        frame.vary(&mut values.inputs[0], &model.inputs, |index| inputs.contains(&index));
        frame.vary(&mut values.disturbances[0], &model.disturbances, |index| {
            rate.symbols.contains(&Symbol::Disturbance(index))
        });
        // Until the first input acts, the one before it may be anywhere in U.
        let limits =
            limits.iter().filter(|_| model.delay == 0.0).map(|limit| frame.get(&mut values, limit.value, 0)).collect();
        let (value, guards) = (frame.get(&mut values, rate.value, 0), frame.get_all(&mut values, &rate.guards, 0));
        let inward = frame.forms.sum(&[(if self.face.is_upper { -1.0 } else { 1.0 }, value)]);
        Obligation { premises: limits, goals: vec![inward], guards, clamps: Vec::new() }
    }
}

impl Face {
    fn end(self, side: Interval<f64>) -> f64 {
        if self.is_upper { side.hi() } else { side.lo() }
    }

    fn put(self, sides: &mut [Interval<f64>], end: f64) {
        let side = sides[self.state];
        sides[self.state] = if self.is_upper { Interval::new(side.lo(), end) } else { Interval::new(end, side.hi()) };
    }

    /// Whether its state never moves towards it, at any state at all.
    fn is_never_approached(self, system: &System, space: &Space) -> bool {
        let rate = &system.rates[self.state];
        let (scope, mut region, mut forms) =
            (Scope::widening(system, space, &rate.symbols, None).remove(0), space.ranges.clone(), Forms::default());
        region[..space.states].fill(Interval::ENTIRE);
        let mut frame = Frame::new(&scope, &mut forms, &region, 0);
        let rate = frame.get(&mut frame.cell.with(|_| ()), rate.value, 0);
        if self.is_upper { forms.range(rate).hi() <= 0.0 } else { forms.range(rate).lo() >= 0.0 }
    }

    /// Whether sampling finds a state on it that seems safe, and that an input moves outward. That only saves time.
    fn seems_open(self, system: &System, on_face: &Space) -> bool {
        let (model, mut rng) = (&system.model, Rng::with_seed(0));
        (0..SAMPLES).any(|_| {
            let mut draw = |side: Interval<f64>| side.lo() + width(side) * rng.f64();
            let near = |(&range, &declared): (&Interval<f64>, &Interval<f64>)| {
                if is_bounded(range) { range } else { declared }
            };
            let point: Vec<f64> = on_face.ranges.iter().zip(&on_face.declared).map(near).map(&mut draw).collect();
            if !on_face.is_on_spheres(&point) {
                return false;
            }
            let inputs: Vec<f64> = model.working.iter().map(|&[lo, hi]| draw(Interval::new(lo, hi))).collect();
            let gusts: Vec<f64> = model.disturbances.iter().map(|disturbance| draw(disturbance.range.outer)).collect();
            let [motion, safe_set] = [FormulaSet::Motion, FormulaSet::SafeSet].map(|set| {
                system.sets[set as usize].evaluate(|symbol| match symbol {
                    Symbol::Input(index) => inputs[index],
                    Symbol::Disturbance(index) => gusts[index],
                    Symbol::Field(_) => f64::NAN,
                    _ => on_face.axis(symbol, 0).map_or(f64::NAN, |axis| point[axis]),
                })
            });
            let is_inside = |barrier: &Barrier| barrier.stages.iter().all(|stage| safe_set[stage.index] > 0.0);
            let holds = |barrier: &Barrier| {
                barrier
                    .union
                    .clone()
                    .map_or_else(|| is_inside(barrier), |union| system.barriers[union].iter().any(is_inside))
            };
            let rate = motion[system.rates[self.state].value.index];
            system.barriers.iter().filter(|barrier| barrier.family.is_none()).all(holds)
                && system.limits.iter().all(|limit| motion[limit.value.index] >= 0.0)
                && if self.is_upper { rate > 0.0 } else { rate < 0.0 }
        })
    }

    fn is_closed(self, system: &System, space: &Space, limits: Limits) -> bool {
        let (mut on_face, end) = (space.clone(), self.end(space.ranges[self.state]));
        on_face.ranges[self.state] = Interval::point(end);
        let symbols = system.rates[self.state].symbols.iter().copied().chain([Symbol::State(self.state)]).collect();
        let is_inward = || {
            let scopes = Scope::widening(system, &on_face, &symbols, None);
            fixed::prove(&Inward { system, face: self }, &scopes, limits.at_most(MOST_CELLS)).0.is_covered()
        };
        end.is_infinite()
            || self.is_never_approached(system, space)
            || (!limits.is_spent() && !self.seems_open(system, &on_face) && is_inward())
    }
}

/// The states that matter, and those of them in which all that matters is periodic.
fn felt_and_periodic(system: &System) -> (Vec<usize>, Vec<usize>) {
    let others = || {
        system
            .ensures
            .iter()
            .chain(system.backup.iter().flatten())
            .chain(system.varying_limits.iter().map(|limit| &limit.room))
    };
    let of_barriers = system.barriers.iter().flat_map(|barrier| &barrier.influences);
    let felt = states(&system.influences(of_barriers.chain(others().flat_map(|formula| &formula.symbols)).copied()));
    let guarded = others()
        .chain(felt.iter().map(|&state| &system.rates[state]))
        .flat_map(|own| own.guards.iter().chain([&own.value]));
    let of_barriers = system
        .barriers
        .iter()
        .flat_map(|barrier| barrier.stages.iter().chain(&barrier.guards).chain([&barrier.condition.value]));
    let terms: Vec<Term> = guarded.chain(of_barriers).map(|formula| formula.term).collect();
    let calculus = system.calculus.lock().expect("no holder of the lock panics");
    let periodic = felt.iter().copied().filter(|&state| calculus.is_periodic(&terms, Symbol::State(state))).collect();
    (felt, periodic)
}

/// `space` with each parameter that moves wherever it can get to, unless `assume` keeps it in its range.
pub fn with_drift(system: &System, space: &Space) -> Space {
    let scope = Scope::of_everything(system, space);
    let is_free = |&(axis, ..): &(usize, &Guarded, usize)| {
        let (symbol, family, _) = space.symbol(axis);
        declared(&system.model, symbol, family).is_some_and(|own| !own.is_assumed)
    };
    let (free, mut drifted, mut forms): (Vec<_>, _, _) =
        (scope.movers().into_iter().filter(is_free).collect(), space.clone(), Forms::default());
    free.iter().for_each(|&(axis, ..)| drifted.ranges[axis] = Interval::ENTIRE);
    let anywhere = drifted.ranges.clone();
    let mut frame = Frame::new(&scope, &mut forms, &anywhere, 0);
    for (axis, rate, member) in free {
        let rate = frame.get(&mut frame.cell.with(|_| ()), rate.value, member);
        let (rate, start) = (frame.forms.range(rate), widened(space.ranges[axis], space.errors[axis]));
        drifted.ranges[axis] = Interval::new(
            if rate.lo() >= 0.0 { start.lo() } else { f64::NEG_INFINITY },
            if rate.hi() <= 0.0 { start.hi() } else { f64::INFINITY },
        );
    }
    drifted
}

pub fn enclose(system: &System, declared: &Space, limits: Limits) -> Enclosed {
    let (model, mut space, (felt, may_turn)) = (&system.model, declared.clone(), felt_and_periodic(system));
    let end_at = |face: Face, step: f64| {
        let (range, error) = (declared.ranges[face.state], model.state_error.outer[face.state]);
        let scale = if width(range) > 0.0 { width(range) } else { 1.0 + range.magnitude() };
        face.end(widened(range, (error + step * scale).next_up()))
    };
    space.ranges[..declared.states].fill(Interval::ENTIRE);
    model.assumed.iter().for_each(|&state| space.ranges[state] = declared.ranges[state]);
    let moving = felt.iter().filter(|state| !model.assumed.contains(state));
    let mut faces: Vec<(Face, usize)> =
        moving.flat_map(|&state| [false, true].map(|is_upper| (Face { state, is_upper }, 0))).collect();
    let mut periodic = model.turning.clone();
    loop {
        faces.iter().for_each(|&(face, step)| face.put(&mut space.ranges, end_at(face, STEPS[step])));
        let is_turning = |state: &&usize| width(space.ranges[**state]) >= TAU && !periodic.contains(*state);
        periodic.extend(may_turn.iter().filter(is_turning).collect::<Vec<_>>());
        periodic.iter().for_each(|&state| space.ranges[state] = Interval::new(-PI.next_up(), PI.next_up()));
        faces.retain(|(face, _)| !periodic.contains(&face.state));
        // Each proof takes the other faces to hold, so all must be closed in the same round.
        let closed = in_parallel(&faces, || (), |(), (face, _)| face.is_closed(system, &space, limits));
        if !closed.contains(&false) {
            break;
        }
        let stride = if limits.is_spent() { STEPS.len() } else { 1 };
        faces
            .iter_mut()
            .zip(closed)
            .filter(|(_, closed)| !closed)
            .for_each(|((_, step), _)| *step = (*step + stride).min(STEPS.len() - 1));
    }
    // Moving one closed face inward keeps the others closed.
    for &(face, step) in faces.iter().filter(|&&(_, step)| step > 0 && STEPS[step].is_finite()) {
        let (mut open, mut closed) = (STEPS[step - 1], STEPS[step]);
        for _ in 0..HALVINGS {
            let middle = open.midpoint(closed);
            face.put(&mut space.ranges, end_at(face, middle));
            *if face.is_closed(system, &space, limits) { &mut closed } else { &mut open } = middle;
        }
        face.put(&mut space.ranges, end_at(face, closed));
    }
    let leaks = faces.iter().filter(|&&(_, step)| step > 0).map(|&(face, _)| face).collect();
    Enclosed { sides: space.ranges[..declared.states].into(), felt, periodic, leaks }
}
