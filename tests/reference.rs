//! The published pipeline, before the same judge as the generated filter.

use cbf_audit::{Adversary, Case, Quantity, System, random_model};
use cbf_examples::paper::jankovic;
use cbf_reference::__private::Pipeline;
use cbf_reference::{Orders, Reference};
use cbf_runtime::Status;
use cbf_sim::{Errors, Plant};
use cbf_tests::judge::{assert_sound, compiled, situation, verdict, visit_trajectories};
use cbf_tests::models::{BARRIER_MODELS, PAPER};
use fastrand::Rng;

/// A semidefinite program is far slower than an LP.
const CASES: usize = if cfg!(feature = "lasserre") { 60 } else { 400 };

fn models() -> impl Iterator<Item = &'static str> {
    PAPER.iter().chain(BARRIER_MODELS.iter().filter(|(name, _)| *name == "cart_pole")).map(|&(_, model)| model)
}

fn trial(model: &str, cases: usize) -> cbf_audit::Tally {
    let mut orders = Orders::default();
    orders.relaxation = if PAPER.iter().any(|(_, paper)| *paper == model) { 2 } else { 1 };
    let pipeline = Pipeline::new(model, orders).unwrap();
    cbf_audit::trial(&System::read(model), 1, cases, |case: &Case, nominal: &[f64]| {
        let answer = pipeline.filter(&situation(case), nominal);
        verdict(answer.input, answer.status, false)
    })
}

#[test]
fn the_reference_filter_gives_no_false_claim() {
    for model in models() {
        assert_sound(model, &trial(model, if model.contains("ceiling") { CASES / 4 } else { CASES }));
    }
}

#[test]
fn it_gives_none_on_random_systems() {
    let tallies: Vec<_> = (0..12).map(|seed| trial(&random_model(seed), CASES / 20)).collect();
    assert!(
        tallies.iter().all(|tally| tally.faults.is_empty())
            && tallies.iter().filter(|tally| tally.certified > 0).count() >= 3,
        "{tallies:?}"
    );
}

#[test]
fn zonotopes_contain_trajectories_and_are_not_much_larger() {
    for model in models() {
        let (system, pipeline, mut rng) =
            (System::read(model), Pipeline::new(model, Orders::default()).unwrap(), Rng::with_seed(1));
        let data = compiled(model).description().clone();
        for _ in 0..40 {
            let case = system.sample(&mut rng);
            let tube = pipeline.tube(&situation(&case)).unwrap();
            let directions: Vec<Vec<f64>> =
                (0..30).map(|_| case.estimate.iter().map(|_| rng.f64() - 0.5).collect()).collect();
            let extents: Vec<_> = directions.iter().map(|direction| tube.extent(direction)).collect();
            let mut reached = [f64::MAX, f64::MIN];
            visit_trajectories(&system, &case, &data.state_error.outer, data.period, &mut rng, |state| {
                let along = |direction: &Vec<f64>| direction.iter().zip(state).map(|(a, b)| a * b).sum::<f64>();
                assert!(
                    directions.iter().zip(&extents).all(|(direction, extent)| extent.contains(along(direction))),
                    "{case:?}\n{model}"
                );
                reached = [reached[0].min(state[1]), reached[1].max(state[1])];
            });
            assert!(tube.hull()[1].hi() - tube.hull()[1].lo() < 3.0 * (reached[1] - reached[0]), "{case:?}\n{model}");
        }
    }
}

#[test]
fn phi_is_never_above_brute_force() {
    for model in models() {
        let (system, pipeline, mut rng) =
            (System::read(model), Pipeline::new(model, Orders::default()).unwrap(), Rng::with_seed(1));
        for _ in 0..10 {
            let case = system.sample(&mut rng);
            let exact = Adversary::new(&system, &case, &[], Quantity::Change).least(&mut rng);
            let phi = pipeline.phi(&situation(&case));
            assert!(
                phi.iter().zip(&exact).all(|(phi, exact)| phi <= exact && phi.is_finite()),
                "{phi:?} {exact:?}\n{model}"
            );
        }
    }
}

#[test]
fn it_runs_in_the_simulator_and_refuses_bad_arguments() {
    let (reference, plant) =
        (Reference::<jankovic::Paper, 2, 1, 1>::new(Orders::default()).unwrap(), Plant::new(PAPER[0].1).unwrap());
    let mut scenario = plant.scenario(Errors::WorstCase).unwrap();
    scenario.duration = 4.0;
    let trace = plant.simulate(&scenario, |estimate, nominal| reference.filter(estimate, nominal, &()).into());
    assert!(trace.least_h() > 0.0 && trace.count(Status::Certified) > 100);
    assert_eq!(reference.filter(&[f64::NAN, 0.0], &[0.0], &()).status, Status::InvalidInput);
    let mut orders = Orders::default();
    orders.taylor = 0;
    assert!(Reference::<jankovic::Paper, 2, 1, 1>::new(orders).is_err());
}
