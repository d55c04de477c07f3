//! Runs the paper's three examples in closed loop, prints a table and draws the figures.

mod figures;

use std::hint::black_box;
use std::path::PathBuf;
use std::time::Instant;

use cbf_examples::paper::{jankovic, quadcopter_50, quadcopter_100, spring_05, spring_10, spring_15};
use cbf_runtime::{Outcome, SafetySystem, Status};
use cbf_sim::{Decision, Errors, Plant, Trace};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const CONTROLLERS: [&str; 4] = ["nominal", "plain CBF", "paper", "tight"];

type Filter<const N: usize, const M: usize, const K: usize> = fn(&[f64; N], &[f64; M]) -> Outcome<f64, M, K>;

/// Runs one filter, and times its calls again afterwards.
fn run<const N: usize, const M: usize, const K: usize>(
    filter: Filter<N, M, K>,
    plant: &Plant,
    errors: Errors,
) -> Result<(Trace, Option<f64>)> {
    // Hidden from the optimiser, each filter is compiled once and not into every loop.
    let filter = black_box(filter);
    let mut calls = Vec::new();
    let trace = plant.simulate(&plant.scenario(errors)?, |estimate, nominal| {
        calls.push((*estimate, *nominal));
        filter(estimate, nominal).into()
    });
    let time = |_| {
        let start = Instant::now();
        for (estimate, nominal) in &calls {
            let _ = black_box(filter(black_box(estimate), black_box(nominal)));
        }
        start.elapsed().as_secs_f64() * 1e9 / calls.len() as f64
    };
    Ok((trace, (0..20).map(time).reduce(f64::min)))
}

/// Prints one example's rows, and returns its plant with its worst-case runs.
fn example<const N: usize, const M: usize, const K: usize>(
    title: &str,
    source: &str,
    [plain, paper, tight]: [Filter<N, M, K>; 3],
) -> Result<(Plant, [Trace; 4])> {
    let plant = Plant::new(source)?;
    let rows = |errors: Errors| -> Result<[Trace; 4]> {
        let unfiltered = plant.simulate::<N, M>(&plant.scenario(errors)?, |_, nominal| Decision::unfiltered(nominal));
        let runs =
            [(unfiltered, None), run(plain, &plant, errors)?, run(paper, &plant, errors)?, run(tight, &plant, errors)?];
        for (controller, (trace, time)) in CONTROLLERS.iter().zip(&runs) {
            let [certified, safe, uncertified] =
                [Status::Certified, Status::SafeForPeriod, Status::Uncertified].map(|status| trace.count(status));
            let filtered =
                time.map_or(String::new(), |time| format!("{certified:>10} {safe:>13} {uncertified:>11} {time:>7.0}"));
            let note = if trace.least_h() >= 0.0 { "" } else { "UNSAFE" };
            println!(
                "{}",
                format!(
                    "{title:<19}{:<7} {controller:<10} {:>8.4} {note:<6}{filtered}",
                    errors.name(),
                    trace.least_h()
                )
                .trim_end()
            );
        }
        Ok(runs.map(|(trace, _)| trace))
    };
    rows(Errors::Random)?;
    let worst = rows(Errors::WorstCase)?;
    println!();
    Ok((plant, worst))
}

fn main() -> Result<()> {
    let directory = std::env::args_os().nth(1).map_or(PathBuf::from("target/paper"), PathBuf::from);
    std::fs::create_dir_all(&directory)?;
    println!(
        "{:<19}{:<7} {:<10} {:>8} {:>16} {:>13} {:>11} {:>7}",
        "example", "errors", "controller", "least h", "Certified", "SafeForPeriod", "Uncertified", "ns/call"
    );
    macro_rules! show {
        ($module:ident, $title:literal, $draw:expr) => {
            let filters = [$module::Plain::filter, $module::Paper::filter, $module::Tight::filter];
            let (plant, runs) = example($title, $module::Tight::SOURCE, filters)?;
            for (suffix, svg) in [("h", figures::barrier(&runs)), ("path", $draw(&plant, &runs))] {
                std::fs::write(directory.join(format!("{}_{suffix}.svg", stringify!($module))), svg)?;
            }
        };
    }
    show!(jankovic, "Jankovic", figures::phase);
    show!(spring_05, "Spring, ε_x = 0.05", figures::phase);
    show!(spring_10, "Spring, ε_x = 0.10", figures::phase);
    show!(spring_15, "Spring, ε_x = 0.15", figures::phase);
    show!(quadcopter_50, "Quadcopter, 50 Hz", figures::flight);
    show!(quadcopter_100, "Quadcopter, 100 Hz", figures::flight);
    println!("Least h includes the time between samples. Plots of the worst-case runs are in {}.", directory.display());
    Ok(())
}
