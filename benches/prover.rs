//! How far the prover reaches, and how long it takes from the text, under its default budgets.

use std::time::Instant;

use cbf_tests::models::BARRIER_MODELS;
use cbf_tests::scalable::{pendulums, polytope, swarm};
use cbf_verify::Prover;
use serde_json::Value;

/// The verdict, the boxes of a proof, and the seconds.
fn cells(model: &str) -> String {
    let started = Instant::now();
    let prover = Prover::new(model).expect("the model compiles");
    let report = prover.check_forever(None, |_| ()).expect("some state is safe");
    let (seconds, report) =
        (started.elapsed().as_secs_f64(), serde_json::from_str::<Value>(&report.to_json()).expect("JSON"));
    let details = &report["details"];
    let boxes = details["boxes"].as_u64().map_or(String::new(), |boxes| boxes.to_string());
    format!("{} | {boxes} | {seconds:.2}", report["verdict"].as_str().unwrap_or_default())
}

fn main() {
    let others = [
        ("`lagged_box`", include_str!("../firmware/crazyflie/lagged_box.cbf").to_owned()),
        ("2 coupled pendulums", pendulums(2)),
        ("3 coupled pendulums", pendulums(3)),
        ("Linear, 13 states and 338 facets", polytope(13, 1.1)),
        ("20 robots, 190 pairs", swarm(20)),
    ];
    println!("| Model | For all time | Boxes | Seconds |\n|---|---|---|---|");
    for (name, model) in BARRIER_MODELS.iter().map(|&(name, model)| (name, model.to_owned())).chain(others) {
        println!("| {name} | {} |", cells(&model));
    }
}
