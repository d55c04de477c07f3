//! Searches random systems for a false certificate: `campaign [SYSTEMS] [CASES] [FIRST_SEED]`.

use std::process::ExitCode;

use cbf_audit::{Tally, random_model};
use cbf_codegen::host::CompiledModel;
use cbf_tests::judge::trial;
use rayon::prelude::*;

fn main() -> Result<ExitCode, std::num::ParseIntError> {
    let argument = |place: usize, default: u64| std::env::args().nth(place).map_or(Ok(default), |text| text.parse());
    let (systems, cases, first) = (argument(1, 1000)?, argument(2, 2000)? as usize, argument(3, 0)?);
    let judge = |seed: u64| {
        let model = random_model(seed);
        // A few have constants that are too large for their precision.
        let tally = CompiledModel::new(&model).map_or(Tally::default(), |_| trial(&model, seed, cases));
        if let Some(fault) = tally.faults.first() {
            println!("seed {seed}: {fault}\n{model}");
        }
        tally
    };
    let tallies: Vec<Tally> = (first..first + systems).into_par_iter().map(judge).collect();
    let certifying = tallies.iter().filter(|tally| tally.certified > 0).count();
    let mut total = Tally::default();
    tallies.into_iter().for_each(|tally| total += tally);
    println!("{systems} systems, of which {certifying} certified something; {} calls judged", total.calls);
    println!("{} Certified, of which {} changed the input", total.certified, total.on_edge);
    println!("{} SafeForPeriod, and {} admitted starts", total.safe_for_period, total.admitted);
    println!("{} false", total.faults.len());
    Ok(if total.faults.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
