//! The library's front door.

use std::time::{Duration, Instant};

use cbf_codegen::Error;
use cbf_codegen::host::{CompiledModel, ModelFile, Specification};

use crate::finalist::Jury;
use crate::judge::Progress;
use crate::problem::Problem;
use crate::result::Finding;
use crate::strategy::Strategy;
use crate::{backing, hopeless};

/// A longer budget could overflow the clock.
const LONGEST: Duration = Duration::from_secs(1_000_000_000);
/// The share of the budget that is kept for the last proof, and the most seconds.
const RESERVE: (f64, f64) = (0.2, 15.0);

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
    /// Whether the filter must take plain calls, with no run. It then latches nothing.
    pub plain: bool,
    /// Whether it will be called through a run, so that it may latch a point even where barriers would do.
    pub latch: bool,
    /// Whether passive safety will do, where the robot cannot hold still. The model then gets a `stopped`.
    pub passive: bool,
    /// The same seed gives the same model, unless the budget is reached.
    pub seed: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            budget: Duration::from_secs(600),
            max_barriers: 400,
            linear: false,
            plain: false,
            latch: false,
            passive: false,
            seed: 0,
        }
    }
}

/// Constraints that are ready to have barriers or a manoeuvre found for them.
pub struct Synthesizer(Task);

enum Task {
    Constraints(Box<Problem>),
    Barriers(Box<CompiledModel>),
}

/// [`Synthesizer::new`] or [`Synthesizer::keeping_barriers`] for a file, which errors then name.
pub fn synthesizer(file: ModelFile, keeps_barriers: bool) -> Result<Synthesizer, Error> {
    if !keeps_barriers {
        return Ok(Synthesizer(Task::Constraints(Box::new(Problem::new(Specification::from_file(file)?)?))));
    }
    let compiled = CompiledModel::from_file(file).map_err(|error| match error.to_string() {
        text if text.contains("let `cbf synthesize` find") => Error::new(
            text.trim_start_matches("error: ")
                .replace("let `cbf synthesize` find the barriers", "leave out --keep-barriers"),
        ),
        _ => error,
    })?;
    if compiled.description().manoeuvres.is_some() {
        return Err(Error::new(
            "a model with a `horizon` has no barriers to keep; leave out --keep-barriers, and its own backup is kept",
        ));
    }
    Ok(Synthesizer(Task::Barriers(Box::new(compiled))))
}

impl Synthesizer {
    /// From a model's text. Its `h`, its `ensures` and the ranges of its states are the constraints, and it needs no poles.
    ///
    /// # Errors
    ///
    /// If the model has a mistake, or a state or a parameter with no range.
    pub fn new(model: &str) -> Result<Self, Error> {
        synthesizer(ModelFile::from_bytes(model.as_bytes()), false)
    }

    /// From a whole model with barriers. They stay as they are, and only the `backup` is found that proves them with no condition.
    ///
    /// # Errors
    ///
    /// If the model has a mistake, or a `horizon`.
    pub fn keeping_barriers(model: &str) -> Result<Self, Error> {
        synthesizer(ModelFile::from_bytes(model.as_bytes()), true)
    }

    /// Searches on all cores.
    ///
    /// # Errors
    ///
    /// If `max_barriers` is less than the number of independent subsystems, or the options do not suit the model.
    pub fn run(&self, options: &Options, mut progress: impl FnMut(Progress)) -> Result<Finding, Error> {
        let budget = options.budget.min(LONGEST);
        let reserve = Duration::from_secs_f64((RESERVE.0 * budget.as_secs_f64()).min(RESERVE.1));
        let end = Instant::now() + budget.saturating_sub(reserve);
        let problem = match &self.0 {
            Task::Constraints(problem) => problem,
            Task::Barriers(compiled) => return backing::search(compiled, options, end, &mut progress),
        };
        let parts = problem.parts.len();
        if options.max_barriers < parts {
            return Err(Error::new(format_args!(
                "the model has {parts} independent subsystems, and each needs a barrier; raise --max-barriers"
            )));
        }
        if let Some(message) = conflict(problem, options) {
            return Err(Error::new(message));
        }
        let is_passive = options.passive || problem.given("stopped").is_some();
        if let Some(reason) =
            problem.parts.iter().filter(|_| !is_passive).find_map(|part| hopeless::reason(problem, part))
        {
            return Ok(Finding::Impossible(format!("No state can be kept safe.\n{reason}")));
        }
        Strategy::new(&Jury::new(problem), options, end, &mut progress).run()
    }
}

fn conflict(problem: &Problem, options: &Options) -> Option<String> {
    Some(match problem.specification.way_out.first() {
            Some(key) if options.linear => format!("`{}` asks for a manoeuvre, and --linear for barriers; remove one", key.name),
            None if options.linear && !problem.specification.is_affine => {
                "the dynamics are not affine in the inputs, so only a manoeuvre can keep the constraints; leave out --linear".into()
            }
            _ if options.latch && (options.plain || options.linear) => "--latch goes with neither --plain nor --linear; remove one".into(),
        _ if problem.given("latch").is_some() && problem.given("backup").is_none() => {
                "`latch` has no `backup` to read it; add one, or remove `latch` and both are found".into()
            }
            _ if problem.given("latch").is_some() && options.plain => "a model with `latch` takes no plain calls; leave out --plain".into(),
            _ => return None,
        })
}
