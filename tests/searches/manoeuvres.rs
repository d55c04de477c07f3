//! Attacks the tubes and the runs of random models with a `horizon`: `manoeuvres [MODELS] [FIRST_SEED]`.
//! No state may leave a tube, and no proved run may break or lapse. Controls that leave something out must break.

use std::process::ExitCode;

use cbf_audit::{Twins, manoeuvre_model};
use cbf_tests::judge::compiled;
use cbf_tests::manoeuvres::{LEFT_OUT, attack_on_runs, attack_on_tubes, attack_without_end, control, has_proved_ends};
use rayon::prelude::*;

/// For each model: tubes and runs in each, and closed loops and steps in each.
const TUBES: [usize; 2] = [12, 24];
const RUNS: [usize; 2] = [8, 400];
/// One model in this many also has its controls attacked.
const CONTROLS_EVERY: u64 = 3;

#[derive(Default)]
struct Tally {
    proved: usize,
    /// In tubes, in closed loops, and those of the latter that the backup took.
    steps: [usize; 3],
    faults: usize,
    /// For each thing that is left out: the controls, those with a state outside a tube, and those with a broken run.
    controls: [[usize; 3]; 3],
    /// The controls with no proof of `rest`, and those with a broken run.
    trusted: [usize; 2],
}

fn judge(seed: u64) -> Tally {
    let (model, mut tally) = (manoeuvre_model(seed), Tally::default());
    let twins = Twins::new(&model);
    let (escape, attack) = (attack_on_tubes(&twins, seed, TUBES), attack_on_runs(&twins, seed, RUNS));
    (tally.proved, tally.steps) = (usize::from(attack.runs > 0), [escape.steps, attack.proved, attack.backed_up]);
    if let Some(fault) = escape.fault.or(attack.broken).or(attack.false_claim).or(attack.lapsed) {
        println!("seed {seed}: {fault}\n{model}");
        tally.faults += 1;
    }
    let keys = LEFT_OUT.iter().zip(&mut tally.controls).filter(|(key, _)| !model.contains(&format!("{key} = 0,")));
    for (key, counts) in keys.filter(|_| seed.is_multiple_of(CONTROLS_EVERY)) {
        let control = control(&model, key);
        if has_proved_ends(&compiled(&control.written)) {
            let faults = [attack_on_tubes(&control, seed, TUBES).fault, attack_on_runs(&control, seed, RUNS).broken];
            *counts = [1, usize::from(faults[0].is_some()), usize::from(faults[1].is_some())];
        }
    }
    if let Some(attack) = attack_without_end(&model, seed, RUNS) {
        tally.trusted = [1, usize::from(attack.broken.is_some())];
    }
    tally
}

fn main() -> Result<ExitCode, std::num::ParseIntError> {
    let argument = |place: usize, default: u64| std::env::args().nth(place).map_or(Ok(default), |text| text.parse());
    let (models, first) = (argument(1, 400)?, argument(2, 0)?);
    let tallies: Vec<Tally> = (first..first + models).into_par_iter().map(judge).collect();
    let total = |count: &dyn Fn(&Tally) -> usize| tallies.iter().map(count).sum::<usize>();
    let ([in_tubes, in_runs, backed_up], faults) =
        ([0, 1, 2].map(|kind| total(&|own| own.steps[kind])), total(&|own| own.faults));
    println!("{} of {models} models were proved, and {faults} had a fault", total(&|own| own.proved));
    println!(
        "{in_tubes} steps were held against tubes, and {in_runs} were in proved runs, {backed_up} of those the backup's"
    );
    let [trusted, broken] = [0, 1].map(|kind| total(&|own| own.trusted[kind]));
    println!("Without the proof of `rest`: of {trusted} controls, {broken} broke a run");
    let mut is_strong = broken > 0;
    for (index, key) in LEFT_OUT.iter().enumerate() {
        let [controls, escaped, broken] = [0, 1, 2].map(|kind| total(&|own| own.controls[index][kind]));
        println!("Without `{key}`: of {controls} controls, {escaped} left a tube and {broken} broke a run");
        is_strong &= escaped > 0 && broken > 0;
    }
    Ok(if faults == 0 && is_strong { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
