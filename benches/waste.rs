//! What each margin gives away, by brute force: `cargo bench -p cbf-tests --bench waste`.

use cbf_audit::Waste;
use cbf_tests::judge::{waste, with};
use cbf_tests::models::{BARRIER_MODELS, JANKOVIC, POLYNOMIAL, QUADCOPTER, SPRING};
use rayon::prelude::*;

/// Changed inputs measured for each row.
const CASES: usize = 200;

fn main() {
    let exact = |model: &str| with(&with(model, "state_error", "0"), "input_error", "0");
    let paper = [
        ("Example 1, no errors", exact(JANKOVIC)),
        ("Example 1, ε_x = ε_u = 0.1", JANKOVIC.into()),
        ("Example 2, no errors", exact(SPRING)),
        ("Example 2, ε_x = 0.05, ε_u = 0.1", SPRING.into()),
        ("Example 3", QUADCOPTER.into()),
    ];
    // A Lyapunov function changes inputs that are already safe, which is no waste of the margin's.
    let barriers_only =
        |model: &str| model.lines().filter(|line| !line.starts_with("lyapunov")).collect::<Vec<_>>().join("\n");
    let others = POLYNOMIAL.iter().chain(BARRIER_MODELS).map(|&(name, model)| (name, barriers_only(model)));
    let models: Vec<(&str, String)> = paper.into_iter().chain(others).collect();
    let row = |(name, model): &(&str, String)| {
        let [tight, paper]: [Waste; 2] = ["tight", "paper"].map(|margin| waste(&with(model, "margin", margin), CASES));
        let [tight_share, paper_share, best] =
            [tight.certified, paper.certified, tight.certifiable].map(|share| 100.0 * share);
        format!(
            "| {name} | {:.4} | {:.2} | {tight_share:.1}% | {paper_share:.1}% | {best:.1}% |",
            tight.waste, paper.waste
        )
    };
    println!("| System | Waste, `tight` | Waste, `paper` | Certified, `tight` | Certified, `paper` | Certifiable |");
    println!("|---|---|---|---|---|---|");
    println!("{}", models.par_iter().with_max_len(1).map(row).collect::<Vec<_>>().join("\n"));
}
