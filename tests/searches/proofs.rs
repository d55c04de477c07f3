//! Searches random models for a false verdict of the prover, and for a call that a proved filter does not certify:
//! `proofs [MODELS] [CALLS] [FIRST_SEED]`. Even seeds give models with strong inputs, and odd ones general models.

use std::process::ExitCode;

use cbf_audit::{random_model, strong_model};
use cbf_tests::judge::trial;
use cbf_tests::search::{flaw_in_witness, one_step, uncertified};
use cbf_verify::Verdict;

/// The prover's cells for each claim.
const CELLS: usize = 2000;
/// Answers of each proved filter that the judge attacks by brute force.
const JUDGED: usize = 40;

fn main() -> Result<ExitCode, std::num::ParseIntError> {
    let argument = |place: usize, default: u64| std::env::args().nth(place).map_or(Ok(default), |text| text.parse());
    let (models, calls, first) = (argument(1, 1200)?, argument(2, 3000)? as usize, argument(3, 0)?);
    let [mut proved, mut refuted, mut undecided, mut made, mut failed, mut faulty] = [0; 6];
    for seed in first..first + models {
        let model = if seed % 2 == 0 { strong_model(seed) } else { random_model(seed) };
        let Some(report) = one_step(&model, CELLS) else { continue };
        let faults = match report.verdict() {
            Verdict::Proved => {
                let (count, failures) = uncertified(&model, seed, calls);
                (proved, made, failed) = (proved + 1, made + count, failed + failures.len());
                [failures, trial(&model, seed, JUDGED).faults].concat()
            }
            Verdict::Refuted => {
                refuted += 1;
                Vec::from_iter(flaw_in_witness(&model, &report))
            }
            Verdict::Undecided | Verdict::Feasible => {
                undecided += 1;
                Vec::new()
            }
        };
        if let Some(fault) = faults.first() {
            println!("seed {seed}, {:?}, {} faults: {fault}\n{model}", report.verdict(), faults.len());
            faulty += 1;
        }
    }
    println!("{models} models: {proved} proved, {refuted} refuted, {undecided} undecided");
    println!("{made} calls of the proved filters, of which {failed} were not certified");
    println!("{faulty} models with a fault");
    Ok(if faulty == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
