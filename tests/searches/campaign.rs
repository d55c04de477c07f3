//! Searches random systems for a false certificate: `campaign [SYSTEMS] [CASES] [FIRST_SEED] [pieces] [listed]`.
//! With `pieces` they have kinks, jumps, unions, parameters that move and limits that vary.
//! With `listed` they get the filter of a large model.

use std::process::ExitCode;

use cbf_audit::{System, Tally, Twins, piecewise_model, random_model, trial};
use cbf_codegen::host::CompiledModel;
use cbf_tests::judge::{defendant, listed};
use rayon::prelude::*;

fn main() -> Result<ExitCode, std::num::ParseIntError> {
    let argument = |place: usize, default: u64| std::env::args().nth(place).map_or(Ok(default), |text| text.parse());
    let (systems, cases, first) = (argument(1, 1000)?, argument(2, 2000)? as usize, argument(3, 0)?);
    let has = |word: &str| std::env::args().any(|own| own == word);
    let is_smooth = !has("pieces");
    let judge = |seed: u64| {
        let twins = if is_smooth { Twins::new(&random_model(seed)) } else { piecewise_model(seed) };
        // A few have constants that are too large for their precision, or a barrier that no input reaches.
        let compiled = if has("listed") { listed(&twins.written) } else { CompiledModel::new(&twins.written).ok() };
        let judged =
            |own: CompiledModel| trial(&System::read(&twins.judged), seed, cases, defendant(&*own.interpreter()));
        let tally = compiled.map(judged).unwrap_or_default();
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
