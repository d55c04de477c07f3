//! How often a nominal input with half of its condition to spare comes back certified and unchanged,
//! and how often a changed one is as near in `f32` as in `f64`: `cargo bench -p cbf-tests --bench transparency`.

use cbf_audit::{random_model, strong_model};
use cbf_tests::judge::with;
use cbf_tests::models::{BARRIER_MODELS, PAPER};
use cbf_tests::smooth_models::smooth_models;
use cbf_tests::transparency::{as_near_in_single_precision, passed_unchanged};
use rayon::prelude::*;

const CASES: usize = 2000;
/// Random models of each kind, and the cases of each.
const RANDOM: (u64, usize) = (200, 100);

/// A Lyapunov function changes inputs that are safe, and the paper's margin is not meant to be close.
fn plain(model: &str) -> String {
    with(&model.lines().filter(|line| !line.starts_with("lyapunov")).collect::<Vec<_>>().join("\n"), "margin", "tight")
}

fn row(name: &str, models: &[String], cases: usize) {
    let share = |count: &(dyn Fn(&str) -> (usize, usize) + Sync)| {
        let each: Vec<_> = models.par_iter().map(|model| count(&plain(model))).collect();
        let (cases, passed) = each.iter().fold((0, 0), |sum, one| (sum.0 + one.0, sum.1 + one.1));
        format!("{:.2}% of {cases}", 100.0 * passed as f64 / cases.max(1) as f64)
    };
    let unchanged = ["f64", "f32"].map(|precision| share(&|model| passed_unchanged(model, precision, cases)));
    let near = share(&|model| as_near_in_single_precision(model, cases / 5));
    println!("| {name} | {} | {near} |", unchanged.join(" | "));
}

fn main() {
    println!("| Model | Unchanged, `f64` | Unchanged, `f32` | As near in `f32` |\n|---|---|---|---|");
    smooth_models().into_iter().for_each(|(name, model)| row(name, &[model], CASES));
    let shipped: Vec<String> = PAPER.iter().chain(BARRIER_MODELS).map(|(_, model)| (*model).into()).collect();
    row("The paper's examples and the gallery", &shipped, CASES / 10);
    row("Random models", &(0..RANDOM.0).map(random_model).collect::<Vec<_>>(), RANDOM.1);
    row("Random models with strong inputs", &(0..RANDOM.0).map(strong_model).collect::<Vec<_>>(), RANDOM.1);
}
