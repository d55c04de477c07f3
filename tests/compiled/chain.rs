//! Validated steps in a chain, against hostile runs by RK4.

use cbf_macros::safety_system;
use cbf_runtime::__private_0_1_0::affine::{CHUNK, Zonotope, advance};
use cbf_runtime::__private_0_1_0::{Arguments, Ball, Float, Kernels, Values};
use cbf_runtime::SafetySystem;

/// It turns for ever, so a box around it would grow by a factor of e with each radian.
#[safety_system(
    state = [x, y], input = [u in -1..=1], dynamics = [y, u - x], h = 9 - x^2 - y^2 + y, gamma = 1, period = 0.1, bounding = affine,
)]
struct Rotor;

/// A pendulum that a stiff loop holds upright, in a wind.
#[safety_system(
    state = [x, y], input = [u in -1..=1], disturbance = [d in -0.05..=0.05], h = 1 - y - x, gamma = 1, period = 0.01,
    dynamics = [y, 9.8*sin(x) - 30*x - 6*y*cos(x) + u + d], bounding = affine, precision = f32,
)]
struct Upright;

#[safety_system(
    state = [x, y], input = [u in -1..=1], parameters = [wall], rates = [wall = 1], dynamics = [y, u + wall], h = wall - y - x, gamma = 1,
    period = 0.1, bounding = affine,
)]
struct Chased;

struct Chain {
    start: [[f64; 2]; 2],
    /// The input is 0.25, give or take this.
    reach: f64,
    step: f64,
    steps: usize,
    generators: usize,
}

impl Chain {
    /// The ends of each side after each step.
    fn sides<K: Kernels>(&self, kernels: &K, scalars: &[K::Scalar]) -> Vec<[[f64; 2]; 2]> {
        let of = K::Scalar::from_f64;
        let mut centre = self.start.map(|[mid, rad]| Ball::new(of(mid), of(rad)).padded(4.0));
        let mut storage = vec![[0.0; CHUNK]; 2 * self.generators / CHUNK];
        let (mut set, zeros) = (Zonotope::new(&mut centre, &mut storage), [of(0.0); 2]);
        let arguments = Arguments {
            estimate: &zeros,
            state_error: &zeros,
            input_error: &zeros,
            ..Arguments::new(Values { scalars, families: &[] })
        };
        let step = |_| {
            advance(kernels, &arguments, &mut set, [&[of(0.25)], &[of(self.reach)]], of(self.step));
            [0, 1].map(|state| set.side(state)).map(|side| [side.lower().to_f64(), side.upper().to_f64()])
        };
        (0..self.steps).map(step).collect()
    }

    /// The same for runs from the corners. Each pushes with a square wave, and `rate` takes that push from −1 to 1.
    fn true_sides(&self, rate: impl Fn([f64; 2], f64) -> [f64; 2]) -> Vec<[[f64; 2]; 2]> {
        let (mut sides, mut rng) =
            (vec![[[f64::INFINITY, f64::NEG_INFINITY]; 2]; self.steps], fastrand::Rng::with_seed(1));
        for run in 0..200 {
            let mut state = self.start.map(|[mid, rad]| mid + if rng.bool() { rad } else { -rad });
            let (frequency, phase, dt) = ([0.0, 1.0, 3.3, 4.5][run % 4], 6.3 * rng.f64(), self.step / 4.0);
            for (step, sides) in sides.iter_mut().enumerate() {
                for part in 0..4 {
                    let push = (frequency * dt * (4 * step + part) as f64 + phase).sin().signum();
                    let along =
                        |slope: [f64; 2], time: f64| rate([0, 1].map(|axis| state[axis] + time * slope[axis]), push);
                    let first = along([0.0; 2], 0.0);
                    let second = along(first, dt / 2.0);
                    let third = along(second, dt / 2.0);
                    let fourth = along(third, dt);
                    state = [0, 1].map(|i| state[i] + dt / 6.0 * (first[i] + 2.0 * (second[i] + third[i]) + fourth[i]));
                }
                *sides = [0, 1].map(|axis| [sides[axis][0].min(state[axis]), sides[axis][1].max(state[axis])]);
            }
        }
        sides
    }
}

/// The last sides are also at most `looseness` times as wide as the true ones.
#[track_caller]
fn assert_holds(found: &[[[f64; 2]; 2]], truth: &[[[f64; 2]; 2]], looseness: f64) {
    for (step, (found, truth)) in found.iter().zip(truth).enumerate() {
        let holds = |axis: usize| found[axis][0] <= truth[axis][0] + 1e-8 && truth[axis][1] <= found[axis][1] + 1e-8;
        assert!(holds(0) && holds(1), "step {step}: {found:?} around {truth:?}");
    }
    let [found, truth] = [found, truth].map(|sides| sides[sides.len() - 1].map(|[lo, hi]| hi - lo));
    assert!(found[0] < looseness * truth[0] && found[1] < looseness * truth[1], "{found:?} against {truth:?}");
}

#[test]
fn three_turns_do_not_wrap_a_box() {
    for (radius, reach, looseness) in [(0.1, 0.0, 1.15), (0.0, 0.05, 1.1), (1e-3, 0.0, 1.6)] {
        let chain =
            Chain { start: [[2.0, radius], [0.0, radius / 2.0]], reach, step: 0.125, steps: 150, generators: 512 };
        let truth = chain.true_sides(|[x, y], push| [y, 0.25 + reach * push - x]);
        assert_holds(&chain.sides(&Rotor::KERNELS, &[]), &truth, looseness);
    }
}

#[test]
fn a_stiff_loop_settles_with_any_room_for_generators() {
    for (generators, steps, looseness) in [(2048, 400, 1.3), (256, 400, 2.0), (16, 12, 3.0), (0, 12, 3.0)] {
        let chain = Chain { start: [[0.6, 0.05], [1.0, 0.1]], reach: 0.1, step: 1.0 / 128.0, steps, generators };
        let truth =
            chain.true_sides(|[x, y], push| [y, 9.8 * x.sin() - 30.0 * x - 6.0 * y * x.cos() + 0.25 + 0.15 * push]);
        assert_holds(&chain.sides(&Upright::KERNELS, &[]), &truth, looseness);
    }
}

#[test]
fn a_step_that_is_too_long_or_has_a_moving_parameter_is_unknown() {
    let chain = |step| Chain { start: [[0.0, 0.1]; 2], reach: 0.0, step, steps: 2, generators: 16 };
    for sides in [chain(3.0).sides(&Rotor::KERNELS, &[]), chain(0.1).sides(&Chased::KERNELS, &[1.0])] {
        assert!(sides.as_flattened().as_flattened().iter().all(|end| !end.is_finite()), "{sides:?}");
    }
}
