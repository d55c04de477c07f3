//! The time of a whole call beside Clarabel's for the bare QP: `cargo bench -p cbf-tests --bench speed`.
//!
//! With `--json` it prints the cases and times for `benches/peers.py`.

mod timing;

use cbf_audit::System;
use cbf_examples::paper::{jankovic, quadcopter_50, spring_05};
use cbf_macros::safety_system;
use cbf_reference::__private::{Qp, Row};
use cbf_runtime::SafetySystem;
use serde_json::{Value, json};

const CASES: usize = 400;

macro_rules! unicycle {
    ($name:ident, $capacity:literal) => {
        #[safety_system(
                                    state = [x in -3..=3, y in -3..=3, heading in -pi..=pi],
                                    input = [v in -1..=1, w in -4..=4],
                                    parameters = [rocks = [cx in -3..=3, cy in -3..=3, r in 0.1..=0.3; $capacity]],
                                    dynamics = [v*cos(heading), v*sin(heading), w],
                                    h = (x + 0.2*cos(heading) - cx)^2 + (y + 0.2*sin(heading) - cy)^2 - r^2,
                                    gamma = 3,
                                    period = 0.02,
                                    state_error = [0.01, 0.01, 0.02],
                                    input_error = [0.02, 0.05],
                                )]
        struct $name;
    };
}

unicycle!(Among8, 8);
unicycle!(Among80, 80);

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().into_iter().flatten().filter_map(Value::as_f64).collect()
}

/// The plain QP of one case.
fn bare(case: &Value, bounds: &[[f64; 2]]) -> Qp {
    let row = |(constant, gains): (f64, &Value)| Row {
        constant,
        slopes: numbers(gains).into_iter().enumerate().filter(|(_, gain)| *gain != 0.0).collect(),
    };
    let rows = numbers(&case["constants"]).into_iter().zip(case["gains"].as_array().into_iter().flatten()).map(row);
    Qp {
        weights: vec![1.0; bounds.len()],
        target: numbers(&case["nominal"]),
        bounds: bounds.into(),
        rows: rows.collect(),
    }
}

/// Draws cases evenly from the ranges, with any family full, and times our filter and Clarabel on them.
fn measure<S, const N: usize, const M: usize, const K: usize>(
    name: &str,
    parameters: impl for<'a> Fn(&'a [f64]) -> S::Parameters<'a>,
) -> Value
where
    S: SafetySystem<N, M, K, Scalar = f64>,
{
    let (system, mut rng) = (System::read(S::SOURCE), fastrand::Rng::with_seed(1));
    let drawn = std::iter::repeat_with(|| (system.sample(&mut rng), system.sample_input(&mut rng)));
    let full = drawn.filter(|(case, _)| case.families.iter().all(|members| members.len() == 3 * K));
    let candidates = full.map(|(case, nominal)| [case.estimate, nominal, case.families.concat()]);
    let mut result = timing::measure::<S, N, M, K>(CASES, candidates, parameters);
    let problems: Vec<Qp> =
        result["cases"].as_array().into_iter().flatten().map(|case| bare(case, &system.inputs)).collect();
    result["clarabel"] = json!(timing::times(&problems, 3, |problem| problem.solve(1e-8)));
    (result["name"], result["bounds"]) = (json!(name), json!(system.inputs));
    result
}

fn main() {
    let results = [
        measure::<jankovic::Tight, _, _, _>("Example 1", |_| ()),
        measure::<spring_05::Tight, _, _, _>("Example 2", |_| ()),
        measure::<quadcopter_50::Tight, _, _, _>("Example 3", |_| ()),
        measure::<Among8, _, _, _>("Unicycle, 8 obstacles", |own| Among8Parameters { rocks: own.as_chunks().0 }),
        measure::<Among80, _, _, _>("Unicycle, 80 obstacles", |own| Among80Parameters { rocks: own.as_chunks().0 }),
    ];
    if std::env::args().any(|argument| argument == "--json") {
        return println!("{}", json!(results));
    }
    println!(
        "| System | Median (ns) | Mean (ns) | Slowest (ns) | Clarabel's mean (ns) | Times faster |\n|---|---|---|---|---|---|"
    );
    for result in &results {
        let [ours, clarabel] = ["ours", "clarabel"].map(|key| {
            let mut times = numbers(&result[key]);
            times.sort_by(f64::total_cmp);
            [times[CASES / 2], times.iter().sum::<f64>() / CASES as f64, times[CASES - 1]]
        });
        let name = result["name"].as_str().unwrap_or_default();
        println!(
            "| {name} | {:.0} | {:.0} | {:.0} | {:.0} | {:.0} |",
            ours[0],
            ours[1],
            ours[2],
            clarabel[1],
            clarabel[1] / ours[1]
        );
    }
}
