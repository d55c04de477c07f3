//! Compiled filters and the interpreter give the same bits, so what is shown of one holds for the other.

use std::any::type_name;
use std::array::from_fn;

use cbf_audit::{Case, System};
use cbf_codegen::host::{Answer, Situation, lapse};
use cbf_examples::paper::{jankovic, quadcopter_50, spring_05};
use cbf_runtime::__private_0_1_0::Float;
use cbf_runtime::{ErrorBound, Outcome, Run, SafetySystem};
use cbf_tests::judge::{compiled, listed, situation};
use cbf_tests::models::PAPER;
use cbf_tests::scalable::{Balls, arm};

use crate::systems::*;

fn bits<T: cbf_runtime::Real, const M: usize, const K: usize>(outcome: Outcome<T, M, K>) -> String {
    let (slacks, active) = outcome.barriers.iter().map(|barrier| (barrier.slack.to_f64(), barrier.active)).unzip();
    let Outcome { input, status, outside, backup, .. } = outcome;
    format!("{:?}", Answer { input: input.map(T::to_f64).into(), status, outside, backup, slacks, active })
}

fn compare<S: SafetySystem<N, M, K>, const N: usize, const M: usize, const K: usize>(
    parameters: impl for<'a> Fn(&'a Case) -> S::Parameters<'a>,
) {
    compare_on::<S, N, M, K>(&System::read(S::SOURCE), |case| case, parameters);
}

/// The cases are drawn from `system`.
fn compare_on<S: SafetySystem<N, M, K>, const N: usize, const M: usize, const K: usize>(
    system: &System,
    adapt: impl Fn(Case) -> Case,
    parameters: impl for<'a> Fn(&'a Case) -> S::Parameters<'a>,
) {
    let model = if type_name::<S>().contains("Listed") { listed(S::SOURCE).unwrap() } else { compiled(S::SOURCE) };
    let (interpreter, mut rng) = (model.interpreter(), fastrand::Rng::with_seed(1));
    let mut settings = S::SETTINGS;
    let small = S::Scalar::of(1.0 / 128.0);
    (settings.period, settings.state_error, settings.input_error) =
        (small, ErrorBound::Ball(small), ErrorBound::Ball(S::Scalar::ZERO));
    for round in 0..300 {
        let (mut case, wanted) = (adapt(system.sample(&mut rng)), system.sample_input(&mut rng));
        if round % 50 == 0 {
            case.estimate[0] = [f64::NAN, 0.0, 2_f64.powi(100)][round / 50 % 3];
        }
        let (estimate, nominal) = (
            from_fn(|index| S::Scalar::from_f64(case.estimate[index])),
            from_fn(|index| S::Scalar::from_f64(wanted[index])),
        );
        let (parameters, situation) = (parameters(&case), situation(&case));
        let mut results = None;
        let counted = allocation_counter::measure(|| {
            results = Some((
                S::filter(&estimate, &nominal, &parameters),
                S::filter_with(&estimate, &nominal, &parameters, &settings),
                S::admits(&estimate, &parameters),
            ));
        });
        let (declared, adjusted, admitted) = results.unwrap();
        assert_eq!(counted.count_total, 0, "a call allocated");
        assert_eq!(bits(declared), format!("{:?}", interpreter.filter(&situation, &wanted)), "{}", S::SOURCE);
        assert_eq!(
            bits(adjusted),
            format!(
                "{:?}",
                interpreter.filter_with(&situation, &wanted, small.to_f64(), &[small.to_f64(); N], &[0.0; M])
            )
        );
        assert_eq!(admitted, interpreter.admits(&situation));
    }
}

macro_rules! compare_plain {
    ($($system:ty),*) => { $(compare::<$system, _, _, _>(|_| ());)* };
}

#[test]
fn the_papers_examples_agree_and_do_not_allocate() {
    compare_plain!(
        jankovic::Tight,
        jankovic::Paper,
        jankovic::Plain,
        spring_05::Tight,
        spring_05::Paper,
        quadcopter_50::Tight,
        quadcopter_50::Paper
    );
}

#[test]
fn the_gallery_agrees_and_does_not_allocate() {
    compare_plain!(CruiseControl, MovingObstacles, CartPole, TwoLinkArm, PlanarQuadrotor, Quadrotor, EveryOperator);
    compare::<Unicycle, _, _, _>(|case| UnicycleParameters { rocks: case.families[0].as_chunks().0 });
    compare::<LaneKeeping, _, _, _>(|case| LaneKeepingParameters { speed: case.scalars[0] });
    compare::<Pendulum, _, _, _>(|case| PendulumParameters { mass: case.scalars[0] });
}

#[test]
fn kinks_and_jumps_agree_and_do_not_allocate() {
    let ranges = System::read(
        "state = [a in -1..=1, b in -1..=1], input = [u in -4..=4, v in -9..=9], dynamics = [u, v], h = 1 - a^2 - b^2,
         parameters = [o in -1..=1, p in 2..=3, time in 0..=9], gamma = 2, period = 0.02, precision = f32",
    );
    compare_on::<EveryPiece, _, _, _>(
        &ranges,
        |case| case,
        |case| {
            let [o, p, t] = from_fn(|index| case.scalars[index] as f32);
            EveryPieceParameters { o, p, t }
        },
    );
}

#[test]
fn large_models_agree_and_do_not_allocate() {
    compare_plain!(ListedTwoLinkArm, ListedEveryOperator);
    compare::<ListedUnicycle, _, _, _>(|case| ListedUnicycleParameters { rocks: case.families[0].as_chunks().0 });
    compare::<ListedLaneKeeping, _, _, _>(|case| ListedLaneKeepingParameters { speed: case.scalars[0] });
    // The judge's members have four numbers, and the arm's balls seven.
    let ranges = System::read(&arm(7, 1, Balls::Given(8), false));
    let moving = |mut case: Case| {
        case.families[0] = case.families[0].chunks(4).flat_map(|ball| [ball, &[0.1, 0.0, -0.1]].concat()).collect();
        case
    };
    compare_on::<Arm, _, _, _>(&ranges, moving, |case| ArmParameters { balls: case.families[0].as_chunks().0 });
}

#[test]
fn random_systems_agree_and_do_not_allocate() {
    compare_plain!(Random0, Random1, Random2, Random3);
}

#[test]
fn a_run_agrees_and_does_not_allocate() {
    static NEW: Run<Remembering> = Remembering::run();
    let (interpreter, mut rng) = (compiled(Remembering::SOURCE).interpreter(), fastrand::Rng::with_seed(1));
    let (mut run, mut numbers, mut proved) = (NEW, interpreter.run(), 0);
    for step in 0..400 {
        let (estimate, nominal) = ([rng.f32() - 0.5, 1.2 * rng.f32()], [4.0 * rng.f32() - 2.0]);
        let posts = &[[1.0, 0.0], [1.5 + f32::from(step % 16 == 0), 0.05]][..1 + step / 50 % 2];
        let (parameters, mut outcome) = (RememberingParameters { pull: 0.5, posts }, None);
        let counted = allocation_counter::measure(|| outcome = Some(run.filter(&estimate, &nominal, &parameters)));
        let wide = |numbers: &[f32]| numbers.iter().map(|&number| number.into()).collect::<Vec<f64>>();
        let situation =
            Situation { estimate: wide(&estimate), scalars: vec![0.5], families: vec![wide(posts.as_flattened())] };
        let answer = interpreter.step(&mut numbers, None, &situation, &wide(&nominal));
        assert_eq!(
            (counted.count_total, bits(outcome.unwrap()), run.lapse()),
            (0, format!("{answer:?}"), lapse(&numbers))
        );
        proved += usize::from(run.is_proved());
    }
    assert!(proved > 20 && run.breaks() > 5 && run.jumps() > 5, "{proved} {run:?}");

    let (mut run, estimate) = (jankovic::Tight::run(), [-2.0, 1.0]);
    assert_eq!(run.filter(&estimate, &[1.0]), jankovic::Tight::filter(&estimate, &[1.0]));
}

#[test]
fn manoeuvres_agree_and_do_not_allocate() {
    compare::<Warehouse, _, _, _>(|case| WarehouseParameters { posts: case.families[0].as_chunks().0 });
    let (interpreter, mut rng) = (compiled(ManoeuvresSearched::SOURCE).interpreter(), fastrand::Rng::with_seed(1));
    let (mut run, mut numbers, mut state, mut backed_up) =
        (ManoeuvresSearched::run(), interpreter.run(), [0.0_f32; 2], 0);
    for step in 0..150 {
        let (nominal, mut outcome) = ([if step % 50 > 40 { f32::NAN } else { 3.0 * rng.f32() - 1.0 }], None);
        let counted = allocation_counter::measure(|| outcome = Some(run.filter(&state, &nominal)));
        let answer =
            interpreter.step(&mut numbers, None, &Situation::at(&state.map(f64::from)), &nominal.map(f64::from));
        assert_eq!((counted.count_total, bits(outcome.unwrap()), run.is_proved()), (0, format!("{answer:?}"), true));
        let input = answer.input[0] as f32;
        (state, backed_up) = (
            [state[0] + 0.05 * state[1], state[1] + 0.05 * (input + 0.1 * input * input)],
            backed_up + usize::from(answer.backup),
        );
    }
    assert!(backed_up >= 27 && state[0] > 0.5, "{backed_up} {state:?}");
}

#[test]
fn the_papers_model_files_match_its_annotated_systems() {
    for ((_, file), source) in
        PAPER.iter().zip([jankovic::Tight::SOURCE, spring_05::Tight::SOURCE, quadcopter_50::Tight::SOURCE])
    {
        assert_eq!(compiled(file).description().source, source);
    }
}
