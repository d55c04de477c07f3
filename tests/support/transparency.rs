//! Whether the filter leaves alone a nominal input that is far from danger.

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
