//! Searches random systems for a false certificate: `campaign [SYSTEMS] [CASES] [FIRST_SEED] [pieces]`.
//! With `pieces` they have kinks, jumps, unions, parameters that move and limits that vary.

use std::process::ExitCode;

use cbf_audit::{Tally, Twins, piecewise_model, random_model};
use cbf_codegen::host::CompiledModel;
use cbf_tests::judge::trial_of_twins;
use rayon::prelude::*;

fn main() -> Result<ExitCode, std::num::ParseIntError> {
    let argument = |place: usize, default: u64| std::env::args().nth(place).map_or(Ok(default), |text| text.parse());
    let (systems, cases, first) = (argument(1, 1000)?, argument(2, 2000)? as usize, argument(3, 0)?);
    let is_smooth = std::env::args().nth(4).is_none_or(|kind| kind != "pieces");
    let judge = |seed: u64| {
        let twins = if is_smooth { Twins::new(&random_model(seed)) } else { piecewise_model(seed) };
        // A few have constants that are too large for their precision, or a barrier that no input reaches.
        let tally =
            CompiledModel::new(&twins.written).map_or(Tally::default(), |_| trial_of_twins(&twins, seed, cases));
        let model = twins.written;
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
