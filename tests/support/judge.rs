//! Between the product's answers and the independent judge in `cbf-audit`.

use cbf_audit::{Case, Claim, System, Tally, Twins, Verdict, Waste};
use cbf_codegen::host::{Answer, CompiledModel, Interpreter, Situation};
use cbf_runtime::Status;
use fastrand::Rng;

/// Compiles a model that is known to be right.
pub fn compiled(model: &str) -> CompiledModel {
    CompiledModel::new(model).unwrap_or_else(|error| panic!("{error}"))
}

/// Compiles a model as if it were large. It is `None` if the model has a mistake, or cannot be listed.
pub fn listed(model: &str) -> Option<CompiledModel> {
    CompiledModel::new(&with(model, "bounding", "affine")).ok()
}

/// `model` with one key set to `value`. The key's old value, if any, must be on one line.
pub fn with(model: &str, key: &str, value: &str) -> String {
    let others = model.lines().filter(|line| !line.starts_with(&format!("{key} = ")));
    format!("{key} = {value},\n{}", others.collect::<Vec<_>>().join("\n"))
}

/// A model with the tight margin, whose poles may quicken to the rate of its samples.
pub fn quickened(model: &str) -> String {
    let period = model.split_once("period = ").and_then(|own| own.1.split(',').next()?.parse::<f64>().ok());
    with(&with(model, "margin", "tight"), "inner_gamma", &(1.0 / period.expect("the period is a number")).to_string())
}

/// The judge's case, for the interpreter.
pub fn situation(case: &Case) -> Situation {
    Situation { estimate: case.estimate.clone(), scalars: case.scalars.clone(), families: case.families.clone() }
}

/// What an input and its status claim.
pub fn verdict(input: Vec<f64>, status: Status, admitted: bool) -> Verdict {
    let claim = match status {
        Status::Certified => Claim::Condition,
        Status::SafeForPeriod => Claim::Barrier,
        Status::Uncertified | Status::InvalidInput => Claim::Nothing,
    };
    Verdict { input, claim, admitted }
}

/// A filter, as the judge calls it.
pub fn defendant(filter: &dyn Interpreter) -> impl Fn(&Case, &[f64]) -> Verdict {
    move |case, nominal| {
        let Answer { input, status, .. } = filter.filter(&situation(case), nominal);
        verdict(input, status, filter.admits(&situation(case)))
    }
}

/// Judges about `cases` answers of a model's filter.
pub fn trial(model: &str, seed: u64, cases: usize) -> Tally {
    cbf_audit::trial(&System::read(model), seed, cases, defendant(&*compiled(model).interpreter()))
}

/// The same for a model that the judge reads in other words.
pub fn trial_of_twins(model: &Twins, seed: u64, cases: usize) -> Tally {
    cbf_audit::trial(&System::read(&model.judged), seed, cases, defendant(&*compiled(&model.written).interpreter()))
}

/// The waste of a model's margin, over `cases` changed inputs.
pub fn waste(model: &str, cases: usize) -> Waste {
    cbf_audit::waste(&System::read(model), 1, cases, defendant(&*compiled(model).interpreter()))
}

/// Calls `check` on states along trajectories that start on the edge of the error and switch between extreme inputs.
pub fn visit_trajectories(
    system: &System,
    case: &Case,
    error: &[f64],
    period: f64,
    rng: &mut Rng,
    mut check: impl FnMut(&[f64]),
) {
    for _ in 0..40 {
        let direction: Vec<f64> = error.iter().map(|_| rng.f64() - 0.5).collect();
        let length = direction.iter().fold(0.0, |length: f64, part| length.hypot(*part));
        let mut state: Vec<f64> = case
            .estimate
            .iter()
            .zip(&direction)
            .zip(error)
            .map(|((centre, part), error)| centre + error * part / length)
            .collect();
        let (switch, ends) = (
            rng.usize(..16),
            [(); 2].map(|()| system.inputs.iter().map(|range| range[rng.usize(..2)]).collect::<Vec<_>>()),
        );
        check(&state);
        for step in 0..8 {
            system.advance(&mut state, &ends[usize::from(step > switch)], &[], case, period / 8.0);
            check(&state);
        }
    }
}

/// Panics on a false claim, or if there were too few to judge.
#[track_caller]
pub fn assert_sound(model: &str, tally: &Tally) {
    assert!(tally.faults.is_empty(), "{}\n{model}", tally.faults.join("\n"));
    assert!(tally.certified > tally.calls / 10, "too few certificates to judge: {tally:?}\n{model}");
}
