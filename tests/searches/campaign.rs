//! Searches random systems for a false certificate: `campaign [SYSTEMS] [CASES] [FIRST_SEED] [pieces] [listed] [quick]`.
//! With `pieces` they have kinks, jumps, unions, parameters that move and limits that vary.
//! With `listed` they get the filter of a large model, and with `quick` an `inner_gamma`.

use std::cell::RefCell;
use std::process::ExitCode;

use cbf_audit::{Case, System, Tally, Twins, Verdict, piecewise_model, random_model, trial};
use cbf_codegen::host::CompiledModel;
use cbf_jit::{Answer, Call, Values, Workspace};
use cbf_tests::judge::{listed, quickened, verdict};
use rayon::prelude::*;

/// The filter as machine code, which is several times quicker than the interpreter.
fn defendant(model: &CompiledModel) -> impl Fn(&Case, &[f64]) -> Verdict {
    let (filter, space) = (cbf_jit::translate(model), RefCell::new(Workspace::default()));
    let places = model.description().place_names.len();
    move |case, nominal| {
        let families: Vec<&[f64]> = case.families.iter().map(Vec::as_slice).collect();
        let values = Values { scalars: &case.scalars, families: &families };
        let (call, space) = (Call { estimate: &case.estimate, values, settings: None }, &mut *space.borrow_mut());
        let (mut input, slack, active) = (nominal.to_vec(), &mut vec![0.0; places], &mut vec![false; places]);
        let status = filter.filter(space, &call, nominal, Answer { input: &mut input, slack, active }).status;
        verdict(input, status, filter.admits(space, &call))
    }
}

fn main() -> Result<ExitCode, std::num::ParseIntError> {
    let argument = |place: usize, default: u64| std::env::args().nth(place).map_or(Ok(default), |text| text.parse());
    let (systems, cases, first) = (argument(1, 1000)?, argument(2, 2000)? as usize, argument(3, 0)?);
    let has = |word: &str| std::env::args().any(|own| own == word);
    let is_smooth = !has("pieces");
    let judge = |seed: u64| {
        let twins = if is_smooth { Twins::new(&random_model(seed)) } else { piecewise_model(seed) };
        let quick = |text: String| if has("quick") { quickened(&text) } else { text };
        let twins = Twins { written: quick(twins.written), judged: quick(twins.judged) };
        // A few have constants that are too large for their precision, or a barrier that no input reaches.
        let compiled = if has("listed") { listed(&twins.written) } else { CompiledModel::new(&twins.written).ok() };
        let judged = |compiled_model: CompiledModel| {
            trial(&System::read(&twins.judged), seed, cases, defendant(&compiled_model))
        };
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
