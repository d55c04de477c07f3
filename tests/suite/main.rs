//! The tests that span the crates. They are one program, so that it is linked once.

mod admission;
mod agility;
mod assumptions;
mod backup;
mod cases;
mod claims;
mod closed_loop;
mod forever;
mod functions;
mod import;
mod inner_gamma;
mod interface;
mod language;
mod large;
mod limits;
mod manoeuvres;
mod moving;
mod nearness;
mod pictures;
mod pieces;
mod prover;
mod qp;
mod rounding;
mod run;
mod search;
mod slacks;
mod snapshot;
mod soundness;
mod studies;
mod synthesis;
mod synthesized_backups;
mod unions;
mod vectors;

use cbf_codegen::host::{Answer, CompiledModel, Situation};
use studies::study;

/// The answer of a model with no parameters.
fn answer(model: &str, estimate: &[f64], nominal: &[f64]) -> Answer {
    cbf_tests::judge::compiled(model).interpreter().filter(&at(estimate), nominal)
}

fn at(estimate: &[f64]) -> Situation {
    Situation::at(estimate)
}

#[track_caller]
fn assert_refused(model: &str, reason: &str) {
    let error = CompiledModel::new(model).err().map(|error| error.to_string()).unwrap_or_default();
    assert!(
        error.lines().any(|line| line.starts_with("error") && line.contains(reason)),
        "{error} does not say {reason:?}"
    );
}

fn warns(model: &str, words: &str) -> bool {
    cbf_verify::Prover::new(model).unwrap().warnings().iter().any(|warning| warning.contains(words))
}

/// A cart with `rest` as its other keys.
fn cart(rest: &str) -> String {
    format!("state = [p, v], input = [u in -1..=1], dynamics = [v, u], period = 0.01, {rest}")
}
