//! Models with a `horizon`: their agility and their speed. `cargo bench -p cbf-tests --bench manoeuvres`

use std::array::from_fn;
use std::hint::black_box;
use std::sync::Mutex;
use std::time::Instant;

use cbf_codegen::host::CompiledModel;
use cbf_jit::{Answer, Call, Turn, Workspace, translate};
use cbf_runtime::__private_0_1_0::Values;
use cbf_sim::__private::{Controller, Plan, Study};
use cbf_sim::{Errors, Step};
use cbf_tests::agility::{GOALS, furthest_point};
use cbf_tests::judge::compiled;
use cbf_tests::models::{MANOEUVRE_BENCHMARKS, MANOEUVRES};

/// A step's time is its least over so many runs, since the machine is noisy.
const ROUNDS: usize = 5;

/// A backup in plain floating point: one step of RK4 for each period of the horizon.
fn rollout<const N: usize, const M: usize>(
    (start, period, steps): (&[f64], f64, usize),
    backup: impl Fn(&[f64; N]) -> [f64; M],
    rates: impl Fn(&[f64; N], &[f64; M]) -> [f64; N],
) -> f64 {
    let mut state: [f64; N] = from_fn(|index| start[index]);
    for _ in 0..steps {
        let input = backup(&state);
        let along = |slope: &[f64; N], time: f64| rates(&from_fn(|index| state[index] + time * slope[index]), &input);
        let first = rates(&state, &input);
        let second = along(&first, period / 2.0);
        let third = along(&second, period / 2.0);
        let fourth = along(&third, period);
        state = from_fn(|i| state[i] + period / 6.0 * (first[i] + 2.0 * (second[i] + third[i]) + fourth[i]));
    }
    state[0]
}

type Rollout = fn((&[f64], f64, usize)) -> f64;

const ROLLOUTS: [(&str, Rollout); 6] = [
    ("cart", |from| rollout(from, |[_, v]| [(-8.0 * v).clamp(-1.0, 1.0)], |&[_, v], &[u]| [v, u])),
    ("warehouse", |from| {
        let backup = |[.., v, w]: &[f64; 5]| [(-8.0 * v).clamp(-0.95, 0.95), (-8.0 * w).clamp(-1.9, 1.9)];
        rollout(from, backup, |&[_, _, th, v, w], &[a, al]| [v * th.cos(), v * th.sin(), w, a, al])
    }),
    ("car", |from| {
        let backup = |[.., v, delta]: &[f64; 5]| [(-8.0 * v).clamp(-5.8, 1.8), (-4.0 * delta).clamp(-0.49, 0.49)];
        rollout(from, backup, |&[_, _, th, v, delta], &[a, rate]| {
            [v * th.cos(), v * th.sin(), v * delta.tan() / 2.7, a, rate]
        })
    }),
    ("pillar", |from @ (start, ..)| {
        let speed = start[3].hypot(start[4]).hypot(start[5]);
        let point: [f64; 3] = from_fn(|axis| start[axis] + start[3 + axis] * (0.15 + speed / 12.0));
        let backup = |state: &[f64; 9]| {
            let [x, y, z]: [f64; 3] = from_fn(|axis| 1.5 * (point[axis] - state[axis]) - 2.5 * state[3 + axis]);
            [(-y / 9.81).clamp(-0.69, 0.69), (x / 9.81).clamp(-0.69, 0.69), (z + 9.81).clamp(2.1, 17.9)]
        };
        rollout(from, backup, |&[_, _, _, vx, vy, vz, roll, pitch, thrust], to| {
            let up = [roll.cos() * pitch.sin(), -roll.sin(), roll.cos() * pitch.cos()].map(|part| thrust * part);
            [
                vx,
                vy,
                vz,
                up[0],
                up[1],
                up[2] - 9.81,
                (to[0] - roll) / 0.12,
                (to[1] - pitch) / 0.12,
                (to[2] - thrust) / 0.05,
            ]
        })
    }),
    ("cart_pole", |from @ (start, ..)| {
        let berth = start[0] + 0.6 * start[1] + 2.0 * start[2] + 0.5 * start[3];
        let backup = |[y, v, theta, omega]: &[f64; 4]| {
            [(3.16 * (y - berth) + 4.67 * v + 38.3 * theta + 9.75 * omega).clamp(-9.98, 9.98)]
        };
        rollout(from, backup, |&[_, v, theta, omega], &[force]| {
            let (sin, cos) = theta.sin_cos();
            let push = (force + 0.05 * omega * omega * sin) / 1.1;
            let tipping = (9.8 * sin - push * cos) / (0.5 * (4.0 / 3.0 - 0.1 * cos * cos / 1.1));
            [v, push - 0.05 * tipping * cos / 1.1, omega, tipping]
        })
    }),
    ("segway", |from @ (start, ..)| {
        let berth = start[0] + 0.7 * start[1] + 2.0 * (start[2] - 0.1383) + 0.4 * start[3];
        let backup = |[p, v, psi, omega]: &[f64; 4]| {
            [(44.72 * (p - berth) + 44.65 * v + 150.16 * (psi - 0.1383) + 37.65 * omega).clamp(-19.96, 19.96)]
        };
        rollout(from, backup, |&[_, v, psi, omega], &[u]| {
            let ((sin, cos), square) = (psi.sin_cos(), omega * omega);
            let (sin2, cos2, s) = (2.0 * sin * cos, cos * cos - sin * sin, 1.4575 * cos + 0.202904 * sin);
            let mass = 14.553177 - 2.083138 * cos2 - 0.591464 * sin2;
            let force = (2.370727 * sin - 0.330037 * cos) * square + 5.802265 * cos2 - 20.435579 * sin2;
            let torque = 293.924713 * sin - 40.918272 * cos + (0.591464 * cos2 - 2.083138 * sin2) * square;
            [v, (force + 1.102488 * (4.170694 + s) * u) / mass, omega, (torque - 5.653787 * (2.004301 + s) * u) / mass]
        })
    }),
];

/// The filter's run through the model's scenario.
fn steps(model: &CompiledModel, errors: Errors) -> Vec<Step> {
    let wanted = Study::kinds(model.description()).iter().position(|&own| own == (Controller::Ours, errors));
    let steps = Mutex::new(Vec::new());
    let observe = |run, _: &_, step: &Step| steps.lock().unwrap().extend((Some(run) == wanted).then(|| step.clone()));
    assert!(Study::new(model, &Plan::default(), observe, |_| ()).unwrap().is_proved());
    steps.into_inner().unwrap()
}

/// The seconds of each call, and of a rollout from its estimate.
fn times(model: &CompiledModel, rollout: Rollout) -> Vec<[f64; 2]> {
    let (description, filter, steps, space) =
        (model.description(), translate(model), steps(model, Errors::Random), &mut Workspace::default());
    let (period, places) = (description.period, description.place_names.len());
    let count = description.manoeuvres.as_ref().map_or(0, |own| (own.horizon / period).round() as usize);
    let families: Vec<&[f64]> = description.scenario.families.iter().map(Vec::as_slice).collect();
    let (input, slack, active) =
        (&mut vec![0.0; description.inputs.len()], &mut vec![0.0; places], &mut vec![false; places]);
    let mut least = vec![[f64::MAX; 2]; steps.len()];
    for _ in 0..ROUNDS {
        let run = &mut vec![0.0; filter.run_length()];
        for (Step { estimate, nominal, .. }, least) in steps.iter().zip(&mut least) {
            let call = &Call { estimate, values: Values { scalars: &[], families: &families }, settings: None };
            let clock = Instant::now();
            filter.filter_within(
                space,
                call,
                None,
                Some(Turn { run, elapsed: None }),
                nominal,
                Answer { input, slack, active },
            );
            let ours = clock.elapsed().as_secs_f64();
            black_box(rollout(black_box((estimate, period, count))));
            *least = [least[0].min(ours), least[1].min(clock.elapsed().as_secs_f64() - ours)];
        }
    }
    least
}

fn main() {
    println!(
        "| Model | The tube's furthest point, over the worst run's | Time to the wall, over the least |\n|---|---|---|"
    );
    for goal in GOALS {
        let run = steps(&compiled(&goal.model()), Errors::None).into_iter().map(|step| (step.time, step.state[0]));
        println!("| {} | {:.3} | {:.3} |", goal.name, furthest_point(&goal.twins(), goal.fast, 4000), goal.ratio(run));
    }
    println!(
        "\n| Model | Mean call (µs) | Over a rollout | Slowest call (µs) | Over the period |\n|---|---|---|---|---|"
    );
    for (name, rollout) in ROLLOUTS {
        let model = compiled(MANOEUVRES.iter().chain(MANOEUVRE_BENCHMARKS).find(|own| own.0 == name).unwrap().1);
        let times = times(&model, rollout);
        let [ours, plain] = [0, 1].map(|kind| times.iter().map(|own| own[kind]).sum::<f64>() / times.len() as f64);
        let slowest = times.iter().map(|own| own[0]).fold(0.0, f64::max);
        println!(
            "| {name} | {:.0} | {:.0} | {:.0} | {:.3} |",
            1e6 * ours,
            ours / plain,
            1e6 * slowest,
            slowest / model.description().period
        );
    }
}
