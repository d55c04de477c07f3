//! Whether the filter leaves alone a nominal input that is far from danger, and changes others no more than it must.

use cbf_audit::System;
use cbf_codegen::host::CompiledModel;
use cbf_runtime::Status;
use fastrand::Rng;

use crate::judge::{situation, with};

/// Of up to `wanted` cases in which the nominal input truly meets every condition with half of it to spare:
/// how many there were, and how many came back certified and unchanged.
pub fn passed_unchanged(model: &str, precision: &str, wanted: usize) -> (usize, usize) {
    let model = with(model, "precision", precision);
    // A model that was written for doubles may have constants that are too large for f32.
    let Ok(compiled) = CompiledModel::new(&model) else { return (0, 0) };
    let (system, filter, mut rng) = (System::read(&model), compiled.interpreter(), Rng::with_seed(1));
    let (mut cases, mut passed) = (0, 0);
    for _ in 0..20 * wanted {
        let (case, nominal) = (system.sample(&mut rng), system.sample_input(&mut rng));
        if cases < wanted && system.is_admissible(&nominal) && system.has_half_to_spare(&case, &nominal, &mut rng) {
            let answer = filter.filter(&situation(&case), &nominal);
            (cases, passed) =
                (cases + 1, passed + usize::from(answer.status == Status::Certified && answer.input == nominal));
        }
    }
    (cases, passed)
}

/// Of up to `wanted` admitted cases in which the `f64` filter changes the input and certifies it: how many there were,
/// and in how many the `f32` filter, with its smaller allowance, certifies one that is at most 2% of U's width further.
pub fn as_near_in_single_precision(model: &str, wanted: usize) -> (usize, usize) {
    let [double, single] = ["f64", "f32"].map(|precision| with(model, "precision", precision));
    let (system, mut rng) = (System::read(&single), Rng::with_seed(1));
    let (Ok(double), Ok(single)) = (CompiledModel::new(&double), CompiledModel::new(&single)) else { return (0, 0) };
    let (double, single) = (double.interpreter(), single.interpreter());
    let (mut cases, mut near) = (0, 0);
    for _ in 0..50 * wanted {
        let (at, nominal) = (situation(&system.sample(&mut rng)), system.sample_input(&mut rng));
        let distance = |input: &[f64]| {
            let shares = input.iter().zip(&nominal).zip(&system.inputs).map(|((a, b), [lo, hi])| (a - b) / (hi - lo));
            shares.fold(0.0, f64::hypot)
        };
        let Some(best) = (cases < wanted && double.admits(&at)).then(|| double.filter(&at, &nominal)) else { continue };
        if best.status == Status::Certified && distance(&best.input) > 1e-4 {
            let answer = single.filter(&at, &nominal);
            cases += 1;
            near += usize::from(
                answer.status == Status::Certified && distance(&answer.input) <= distance(&best.input) + 0.02,
            );
        }
    }
    (cases, near)
}
