//! Synthesised models, before the judge's kernel.

use cbf_audit::{Kernel, System};
use cbf_synthesis::{Finding, Options, Synthesis, Synthesizer};
use fastrand::Rng;

use crate::judge::{compiled, situation};

/// The model that is found, or why none is.
pub fn synthesized(constraints: &str, options: &Options) -> Result<Synthesis, String> {
    match Synthesizer::new(constraints).and_then(|own| own.run(options, |_| ())).map_err(|error| error.to_string())? {
        Finding::Found(found) => Ok(found),
        Finding::Impossible(reason) | Finding::NotFound(reason) => Err(reason),
    }
}

/// The judge's reading of a model whose `h`, if it has one, starts a line and holds plain constraints.
pub fn constrained(constraints: &str) -> System {
    System::read(&constraints.replace("\nh = ", "\nensures = "))
}

/// Shares of the ranges.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shares {
    /// What `admits` accepts.
    pub admitted: f64,
    /// The kernel, with whatever is admitted, since a grid tends to lose some of it.
    pub kernel: f64,
    /// What is admitted, though it breaks a constraint as the judge reads them, and has not stopped.
    pub wrong: f64,
}

/// Samples the ranges of `constraints`. The kernel is on a grid of `points` a side, if that is given.
pub fn shares(constraints: &str, model: &str, points: Option<usize>, samples: usize) -> Shares {
    let (system, filter, mut rng) = (constrained(constraints), compiled(model).interpreter(), Rng::with_seed(7));
    let (kernel, mut shares) = (points.map(|points| Kernel::new(&system, points)), Shares::default());
    let (found, idle) = (System::read(model), vec![0.0; system.inputs.len()]);
    for case in (0..samples).map(|_| system.sample(&mut rng)) {
        let (is_admitted, share) = (filter.admits(&situation(&case)), |holds: bool| f64::from(holds) / samples as f64);
        shares.admitted += share(is_admitted);
        shares.kernel += share(is_admitted || kernel.as_ref().is_some_and(|kernel| kernel.contains(&case.estimate)));
        // The judge reads a family only in `h`, where a synthesised model keeps it.
        let is_broken = match case.families.is_empty() {
            true => system.constraints(&case.estimate, &case).iter().any(|&value| value < 0.0),
            false => found.stages(&case.estimate, &idle, &found.calm(), &case).iter().any(|own| own[0] < 0.0),
        };
        shares.wrong += share(is_admitted && is_broken && !found.has_stopped(&case.estimate, &idle, &case, 0.0));
    }
    shares
}
