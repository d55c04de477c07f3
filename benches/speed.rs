//! The time of a whole call beside Clarabel's for the bare QP: `cargo bench -p cbf-tests --bench speed`.
//!
//! Each call is timed alone, as DAQP times itself, and a case's time is its least over several
//! rounds through all cases. With `--json` it prints the cases and times for `benches/peers.py`.

use std::array::from_fn;
use std::hint::black_box;
use std::time::Instant;

use cbf_audit::{Case, System};
use cbf_examples::paper::{jankovic, quadcopter_50, spring_05};
use cbf_macros::safety_system;
use cbf_reference::__private::{Qp, Row};
use cbf_runtime::SafetySystem;
use serde_json::{Value, json};

const CASES: usize = 400;
const ROUNDS: usize = 25;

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

/// Each case's time in nanoseconds.
fn times<C, R>(cases: &[C], rounds: usize, call: impl Fn(&C) -> R) -> Vec<f64> {
    let mut least = vec![f64::MAX; cases.len()];
    for _ in 0..rounds {
        for (least, case) in least.iter_mut().zip(cases) {
            let clock = Instant::now();
            black_box(call(black_box(case)));
            *least = least.min(clock.elapsed().as_nanos() as f64);
        }
    }
    least
}

/// Draws admitted cases, of which the filter changes the input in every second one, and times them.
fn measure<S, const N: usize, const M: usize, const K: usize>(
    name: &str,
    parameters: impl for<'a> Fn(&'a Case) -> S::Parameters<'a>,
) -> Value
where
    S: SafetySystem<N, M, K, Scalar = f64>,
{
    let (system, mut rng) = (System::read(S::SOURCE), fastrand::Rng::with_seed(1));
    let mut cases: Vec<(Case, [f64; N], [f64; M])> = Vec::new();
    while cases.len() < CASES {
        let (case, nominal) = (system.sample(&mut rng), system.sample_input(&mut rng));
        let (estimate, nominal) = (from_fn(|index| case.estimate[index]), from_fn(|index| nominal[index]));
        if case.families.iter().all(|members| members.len() == 3 * K) && S::admits(&estimate, &parameters(&case)) {
            let active =
                S::filter(&estimate, &nominal, &parameters(&case)).barriers.iter().any(|barrier| barrier.active);
            cases.extend((active == (cases.len() % 2 == 1)).then_some((case, estimate, nominal)));
        }
    }
    rng.shuffle(&mut cases);
    let rows = |(case, estimate, _): &(Case, [f64; N], _)| {
        (S::condition(estimate, &[0.0; M], &parameters(case)), S::input_gain(estimate, &parameters(case)))
    };
    let bare = |case: &(Case, [f64; N], [f64; M])| {
        let (constants, gains) = rows(case);
        let row = |(&constant, gains): (&f64, [f64; M])| Row {
            constant,
            slopes: gains.into_iter().enumerate().filter(|(_, gain)| *gain != 0.0).collect(),
        };
        Qp {
            weights: vec![1.0; M],
            target: case.2.into(),
            bounds: system.inputs.clone(),
            rows: constants.iter().zip(gains).map(row).collect(),
        }
    };
    let listed = cases.iter().map(|case| {
        let (constants, gains) = rows(case);
        json!({"estimate": case.1[..], "nominal": case.2[..], "rocks": case.0.families.concat(), "constants": constants[..], "gains": gains.map(Vec::from)[..]})
    });
    json!({
        "name": name,
        "bounds": system.inputs,
        "cases": listed.collect::<Vec<_>>(),
        "ours": times(&cases, ROUNDS, |(case, estimate, nominal)| S::filter(estimate, nominal, &parameters(case))),
        "clarabel": times(&cases.iter().map(bare).collect::<Vec<_>>(), 3, |qp| qp.solve(1e-8)),
    })
}

fn main() {
    let results = [
        measure::<jankovic::Tight, _, _, _>("Example 1", |_| ()),
        measure::<spring_05::Tight, _, _, _>("Example 2", |_| ()),
        measure::<quadcopter_50::Tight, _, _, _>("Example 3", |_| ()),
        measure::<Among8, _, _, _>("Unicycle, 8 obstacles", |case| Among8Parameters {
            rocks: case.families[0].as_chunks().0,
        }),
        measure::<Among80, _, _, _>("Unicycle, 80 obstacles", |case| Among80Parameters {
            rocks: case.families[0].as_chunks().0,
        }),
    ];
    if std::env::args().any(|argument| argument == "--json") {
        return println!("{}", json!(results));
    }
    println!(
        "| System | Median (ns) | Mean (ns) | Slowest (ns) | Clarabel's mean (ns) | Times faster |\n|---|---|---|---|---|---|"
    );
    for result in &results {
        let [ours, clarabel] = ["ours", "clarabel"].map(|key| {
            let mut times: Vec<f64> = result[key].as_array().into_iter().flatten().filter_map(Value::as_f64).collect();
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
