//! The library's front door.

use std::time::{Duration, Instant};

use cbf_codegen::Error;
use cbf_codegen::host::{ModelFile, Specification};
use fastrand::Rng;

use crate::judge::{Judge, Progress, Proved};
use crate::law::{Law, Rest};
use crate::numbers::{after, best};
use crate::polytope::Aim;
use crate::problem::Problem;
use crate::result::{Finding, conclude};
use crate::{curved, hopeless, obstacles, plain, polytope};

/// A longer budget could overflow the clock.
const LONGEST: Duration = Duration::from_secs(1_000_000_000);
/// The share of the budget that is kept for the last proof, and the most seconds.
const RESERVE: (f64, f64) = (0.2, 15.0);

/// The shares of the errors under which the filter must certify an input, where it cannot under all of them.
const CAUTIONS: [f64; 2] = [0.2, 0.05];

/// How to search.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// When to stop with the best result so far. The default is 10 minutes, and most searches end well before.
    pub budget: Duration,
    /// The most barriers. The default is 400.
    pub max_barriers: usize,
    /// Whether to allow only barriers that are affine in the state. Their filter is far cheaper.
    pub linear: bool,
    /// The same seed gives the same model, unless the budget is reached.
    pub seed: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self { budget: Duration::from_secs(600), max_barriers: 400, linear: false, seed: 0 }
    }
}

/// Constraints that are ready to have barriers found for them.
pub struct Synthesizer {
    problem: Problem,
}

/// [`Synthesizer::new`] for a file, which errors then name.
pub fn synthesizer(file: ModelFile) -> Result<Synthesizer, Error> {
    Ok(Synthesizer { problem: Problem::new(Specification::from_file(file)?)? })
}

impl Synthesizer {
    /// From a model's text. Its `h`, its `ensures` and the ranges of its states are the constraints, and it needs no poles.
    ///
    /// # Errors
    ///
    /// If the model has a mistake, or a state or a parameter with no range.
    pub fn new(model: &str) -> Result<Self, Error> {
        synthesizer(ModelFile::from_bytes(model.as_bytes()))
    }

    /// Searches on all cores.
    ///
    /// # Errors
    ///
    /// If `max_barriers` is less than the number of independent subsystems.
    pub fn run(&self, options: &Options, mut progress: impl FnMut(Progress)) -> Result<Finding, Error> {
        let (problem, budget) = (&self.problem, options.budget.min(LONGEST));
        let reserve = Duration::from_secs_f64((RESERVE.0 * budget.as_secs_f64()).min(RESERVE.1));
        let (end, parts) = (Instant::now() + budget.saturating_sub(reserve), problem.parts.len());
        if options.max_barriers < parts {
            return Err(Error::new(format_args!(
                "the model has {parts} independent subsystems, and each needs a barrier; raise --max-barriers"
            )));
        }
        if let Some(reason) = problem.parts.iter().find_map(|part| hopeless::reason(problem, part)) {
            return Ok(Finding::Impossible(format!("No state can be kept safe.\n{reason}")));
        }
        let (mut candidates, mut barriers, mut is_cut_short) = (Vec::new(), options.max_barriers, false);
        for (index, part) in problem.parts.iter().enumerate() {
            let (most_barriers, deadline) = (barriers / (parts - index), after(1.0 / (parts - index) as f64, end));
            let mut judge = Judge::new(problem, part, most_barriers, deadline, &mut progress);
            let rest = search(&mut judge, options);
            let Some(used) = best(&judge.proved, |own| own.merit()).map(|own| own.draft.barriers.len()) else {
                let causes = obstacles::causes(&judge, &rest, options.linear).join("\n- ");
                let label = part.label();
                return Ok(Finding::NotFound(format!(
                    "Nothing was proved for {label}, though a safe set may exist. What seems to be in the way:\n- {causes}"
                )));
            };
            (barriers, is_cut_short) = (barriers - used, is_cut_short || judge.is_cut_short);
            candidates
                .push(judge.proved.into_iter().filter(|own| own.draft.barriers.len() <= used).collect::<Vec<Proved>>());
        }
        progress(Progress::Working("checking the whole model"));
        conclude(problem, candidates, is_cut_short)
    }
}

fn flat(judge: &mut Judge, rest: &Rest, aim: Aim, rng: &mut Rng) -> Option<Law> {
    let law = rest.exists.then(|| polytope::search(judge, rest, aim, rng)).flatten();
    judge.is_cut_short |= Instant::now() >= aim.deadline;
    law
}

/// Tries each method on one part, the cheapest first.
fn search(judge: &mut Judge, options: &Options) -> Rest {
    let (part, mut rng) = (judge.part, Rng::with_seed(options.seed));
    judge.tell("looking for a rest point");
    let (rest, is_affine) = (Rest::new(part, &mut rng), part.constraints.iter().all(|constraint| constraint.is_affine));
    if !options.linear || (!part.has_family && is_affine) {
        plain::search(judge, &rest);
    }
    if !part.has_family {
        // With few axes curves do best. With more, they are too hard to prove to beat a linear system's polytope.
        let is_small = part.axes.len() <= 3;
        let (effort, share) = if options.linear {
            (1.0, 0.9)
        } else if is_small {
            (0.15, 0.3)
        } else {
            (1.0, 0.7)
        };
        if effort == 1.0 && !is_small && !part.is_linear {
            // Something to keep if the time runs out.
            flat(
                judge,
                &rest,
                Aim { effort: 0.05, caution: 1.0, deadline: after(0.5, judge.deadline) },
                &mut rng.clone(),
            );
        }
        let law =
            flat(judge, &rest, Aim { effort, caution: 1.0, deadline: after(share, judge.deadline) }, &mut rng.fork());
        if !options.linear && (is_small || !part.is_linear || !is_affine || judge.proved.is_empty()) {
            curved::search(judge, &rest, law, &mut rng);
        }
        // Errors may be so large that no set is certified throughout, and yet the backup can keep one.
        for caution in CAUTIONS {
            if judge.proved.is_empty() {
                flat(judge, &rest, Aim { effort: 1.0, caution, deadline: after(0.5, judge.deadline) }, &mut rng);
            }
        }
    }
    judge.is_cut_short |= Instant::now() >= judge.deadline;
    rest
}
