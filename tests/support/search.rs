//! Whether the filter finds an input wherever the prover says that there is one.

use cbf_audit::{Case, System};
use cbf_runtime::Status;
use cbf_verify::__private::step_report;
use cbf_verify::{Prover, Report, Verdict};
use fastrand::Rng;

use crate::judge::{compiled, situation};

/// How many cells a false proof gets to appear in. The true proofs that the tests set beside those need fewer.
pub const CELLS: usize = 4000;

/// The prover's report on one step, with up to so many cells for each claim, so that a busy machine does not cut it short.
/// There is none if the model is refused or has no safe state.
pub fn one_step(model: &str, cells: usize) -> Option<Report> {
    step_report(&Prover::new(model).ok()?, cells)
}

/// Its verdict with ample cells, for a model that has a safe state.
pub fn step_verdict(model: &str) -> Verdict {
    one_step(model, 100 * CELLS).unwrap_or_else(|| panic!("this is refused, or has no safe state:\n{model}")).verdict()
}

/// Whether it is proved with up to [`CELLS`].
pub fn is_feasible(model: &str) -> bool {
    let report = one_step(model, CELLS).unwrap_or_else(|| panic!("this is refused, or has no safe state:\n{model}"));
    report.verdict() == Verdict::Proved
}

/// A nominal input in U, at one of its corners, or up to a hundred widths beyond.
pub fn hostile_nominal(system: &System, rng: &mut Rng) -> Vec<f64> {
    let reach = [1.0, 1.0, 3.0, 200.0][rng.usize(..4)];
    let draw = |&[lo, hi]: &[f64; 2]| system.representable(lo.midpoint(hi) + reach * (hi - lo) * (rng.f64() - 0.5));
    system.inputs.iter().map(draw).collect()
}

/// Calls a proved model's filter at up to `calls` estimates of safe states, many at the edge of the safe set.
/// Returns how many calls it made, and each that was not certified or said that the state is outside.
pub fn uncertified(model: &str, seed: u64, calls: usize) -> (usize, Vec<String>) {
    let (system, filter, mut rng) = (System::read(model), compiled(model).interpreter(), Rng::with_seed(seed));
    let (mut made, mut failures) = (0, Vec::new());
    for _ in 0..50 * calls {
        let Some(case) = system.sample_behind_safe_state(&mut rng) else { continue };
        let nominal = hostile_nominal(&system, &mut rng);
        let answer = filter.filter(&situation(&case), &nominal);
        if answer.status != Status::Certified || answer.outside {
            failures.push(format!("{case:?} with nominal {nominal:?}: {answer:?}"));
        }
        made += 1;
        if made == calls {
            break;
        }
    }
    (made, failures)
}

/// Why a refutation is not one, if it is not.
pub fn flaw_in_witness(model: &str, report: &Report) -> Option<String> {
    let report: serde_json::Value = serde_json::from_str(&report.to_json()).expect("a report is JSON");
    let (details, compiled, system) = (&report["details"], compiled(model), System::read(model));
    let numbers = |key: &str| serde_json::from_value::<Vec<f64>>(details[key].clone()).expect("a list of numbers");
    let (description, parameter) = (compiled.description(), |name: &str| details["parameters"][name].as_f64());
    let members = description.families.iter().map(|family| {
        let names = (0..family.capacity).flat_map(|member| {
            family.fields.iter().map(move |field| format!("{}[{member}].{}", family.name, field.name))
        });
        names.map_while(|name| parameter(&name)).collect()
    });
    let case = Case {
        estimate: numbers("estimate"),
        scalars: description.parameters.iter().filter_map(|single| parameter(&single.name)).collect(),
        families: members.collect(),
    };
    let (filter, state) = (compiled.interpreter(), numbers("true_state"));
    let certified = |nominal: &&Vec<f64>| filter.filter(&situation(&case), nominal).status == Status::Certified;
    match () {
        () if !system.is_in_ranges(&case) => Some(format!("{case:?} is not in the ranges")),
        () if !system.could_give(&state, &case.estimate) => Some(format!("{state:?} cannot give {case:?}")),
        () if !system.is_safe(&state, &case) => Some(format!("{state:?} is not safe in {case:?}")),
        () => system.input_grid().iter().find(certified).map(|nominal| format!("{nominal:?} is certified in {case:?}")),
    }
}
