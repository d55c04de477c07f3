//! Attacks random models in closed loop, each with nearly the weakest inputs that are proved: `forever [MODELS] [RUNS] [FIRST_SEED] [pieces]`.
//! No run may break one that is proved or feasible for all time. Some must break one that is proved only for one step.

use std::process::ExitCode;

use cbf_audit::{Attack, Twins};
use cbf_tests::judge::compiled;
use cbf_tests::lasting::{PIECEWISE, SMOOTH, attack_of_run, attack_of_twins, barely_proved, random_ground};
use cbf_tests::search::one_step;
use cbf_verify::__private::Ground;
use cbf_verify::Verdict;

/// The prover's cells for each claim, the halvings of the inputs' ranges, and the steps of a short run and of a long one.
const CELLS: usize = 1000;
const HALVINGS: usize = 7;
const STEPS: [usize; 2] = [250, 2000];
/// One model in this many is also attacked with a proof for one step alone.
const ONE_STEP_EVERY: u64 = 2;

fn is_lasting(model: &str) -> bool {
    random_ground(model, CELLS).is_some()
}

fn is_feasible(model: &str) -> bool {
    one_step(model, CELLS).is_some_and(|report| report.verdict() == Verdict::Proved)
}

/// Short runs start near the edge more often, and long ones can take a run-up. Those go through a run, and the others are plain calls.
fn attack(model: &Twins, seed: u64, runs: usize) -> Attack {
    let shortest = compiled(&model.written).description().shortest_period;
    let short = attack_of_twins(model, seed + STEPS[0] as u64, [runs, STEPS[0]]);
    let long = attack_of_run(model, shortest, seed + STEPS[1] as u64, [runs.div_ceil(4), STEPS[1]]);
    Attack {
        proved: short.proved + long.proved,
        false_claim: short.false_claim.or(long.false_claim),
        runs: short.runs + long.runs,
        steps: short.steps + long.steps,
        uncertified: short.uncertified + long.uncertified,
        stage_broken: short.stage_broken.or(long.stage_broken),
        broken: short.broken.or(long.broken),
        ..long
    }
}

fn main() -> Result<ExitCode, std::num::ParseIntError> {
    let argument = |place: usize, default: u64| std::env::args().nth(place).map_or(Ok(default), |text| text.parse());
    let (models, runs, first) = (argument(1, 500)?, argument(2, 20)? as usize, argument(3, 0)?);
    let [mut proved, mut by_backup, mut steps, mut uncertified, mut broken, mut controls, mut controls_broken] = [0; 7];
    let source = if std::env::args().nth(4).is_some_and(|kind| kind == "pieces") { PIECEWISE } else { SMOOTH };
    for seed in first..first + models {
        if let Some(model) = barely_proved(source, seed, HALVINGS, is_lasting) {
            let attack = attack(&model, seed, runs);
            (proved, steps, uncertified) =
                (proved + usize::from(attack.runs > 0), steps + attack.steps, uncertified + attack.uncertified);
            by_backup += usize::from(random_ground(&model.written, CELLS) == Some(Ground::Backup));
            if let Some(fault) = attack.broken.or(attack.stage_broken).or(attack.false_claim) {
                println!("seed {seed}: {fault}\n{}", model.written);
                broken += 1;
            }
        }
        let model = (seed % ONE_STEP_EVERY == 0).then(|| barely_proved(source, seed, HALVINGS, is_feasible)).flatten();
        if let Some(model) = model.filter(|model| !is_lasting(&model.written)) {
            controls += 1;
            controls_broken += usize::from(attack(&model, seed, runs).broken.is_some());
        }
    }
    println!(
        "{proved} of {models} models were proved or feasible for all time, {by_backup} proved by their backups, and attacked for {steps} steps"
    );
    println!("{uncertified} of those steps had no certificate, and {broken} models were broken");
    println!("{controls} models were proved for one step alone, and {controls_broken} of those were broken");
    Ok(if broken == 0 && controls_broken > 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
