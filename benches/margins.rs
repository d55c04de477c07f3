//! The published pipeline beside the generated margins and brute force, on the paper's examples.

use std::hint::black_box;
use std::time::Instant;

use cbf_audit::{Adversary, Case, Quantity, System};
use cbf_examples::paper::{jankovic, quadcopter_50, spring_05};
use cbf_reference::{Orders, Reference};
use cbf_runtime::{Outcome, SafetySystem};
use cbf_sim::{Errors, Plant};
use cbf_tests::judge::verdict;

/// Changed inputs in each figure of waste.
const CASES: usize = 60;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

type Filter<'a, const N: usize, const M: usize, const K: usize> =
    &'a dyn Fn(&[f64; N], &[f64; M]) -> Outcome<f64, M, K>;

fn example<Paper, Tight, const N: usize, const M: usize, const K: usize>(title: &str) -> Result<()>
where
    Paper: for<'a> SafetySystem<N, M, K, Scalar = f64, Parameters<'a> = ()>,
    Tight: for<'a> SafetySystem<N, M, K, Scalar = f64, Parameters<'a> = ()>,
{
    let (plant, judge) = (Plant::new(Paper::SOURCE)?, System::read(Paper::SOURCE));
    let scenario = plant.scenario(Errors::WorstCase)?;
    let start: [f64; N] = scenario.start[..].try_into()?;
    let row = |method: &str, phi: Option<f64>, filter: Filter<N, M, K>| {
        let mut times = Vec::new();
        let trace = plant.simulate(&scenario, |estimate, nominal| {
            let timed = |_| {
                let clock = Instant::now();
                let _ = black_box(filter(black_box(estimate), nominal));
                clock.elapsed().as_secs_f64() * 1e6
            };
            times.push((0..3).map(timed).fold(f64::MAX, f64::min));
            filter(estimate, nominal).into()
        });
        times.sort_by(f64::total_cmp);
        let measured = cbf_audit::waste(&judge, 1, CASES, |case, nominal| {
            let estimate = std::array::from_fn(|index| case.estimate[index]);
            if !Paper::admits(&estimate, &()) {
                return verdict(nominal.into(), cbf_runtime::Status::Uncertified, false);
            }
            let outcome = filter(&estimate, &std::array::from_fn(|index| nominal[index]));
            verdict(outcome.input.into(), outcome.status, true)
        });
        let phi = phi.map_or("no single φ".into(), |phi| format!("{phi:.3}"));
        println!(
            "| {title} | {method} | {phi} | {:.3} | {:.4} | {:.2} | {:.2} |",
            measured.waste,
            trace.least_h(),
            times[times.len() / 2],
            times[times.len() - 1]
        );
    };
    let case = Case { estimate: start.into(), ..Case::default() };
    let exact = Adversary::new(&judge, &case, &[0.0; M], Quantity::Change).least(&mut fastrand::Rng::with_seed(1))[0];
    println!("| {title} | brute force | {exact:.3} | 1 | | | |");
    let reference = Reference::<Paper, N, M, K>::new(Orders::default())?;
    row("Lasserre", Some(reference.phi(&start, &())[0]), &|estimate, nominal| reference.filter(estimate, nominal, &()));
    row("`paper`", Some(Paper::phi(&start, &())[0]), &|estimate, nominal| Paper::filter(estimate, nominal, &()));
    row("`tight`", None, &|estimate, nominal| Tight::filter(estimate, nominal, &()));
    Ok(())
}

fn main() -> Result<()> {
    println!(
        "| Example | Method | φ at the start | Waste | Least h | Median step (µs) | Slowest step (µs) |\n|---|---|---|---|---|---|---|"
    );
    example::<jankovic::Paper, jankovic::Tight, _, _, _>("1")?;
    example::<spring_05::Paper, spring_05::Tight, _, _, _>("2")?;
    example::<quadcopter_50::Paper, quadcopter_50::Tight, _, _, _>("3")
}
