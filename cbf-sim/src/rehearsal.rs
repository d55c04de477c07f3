//! Runs of a model's own filter under other scenarios, for a search that `cbf simulate` can replay.

use cbf_codegen::host::{self, CompiledModel, Interpreter};

use crate::flow::Pace;
use crate::{Error, Errors, Plant, Step, Trace};

/// A model with its filter.
pub struct Rehearsal {
    plant: Plant,
    filter: Box<dyn Interpreter>,
}

impl Rehearsal {
    /// Every parameter must have a value or a range.
    pub fn new(compiled: &CompiledModel) -> Result<Self, Error> {
        Ok(Self { plant: Plant::from_compiled(compiled)?, filter: compiled.interpreter() })
    }

    /// The run, up to a step for which `goes_on` is false, and while what `assume` says is true.
    /// There is none unless its first estimate is admitted.
    pub fn run(
        &mut self,
        scenario: host::Scenario,
        errors: Errors,
        pace: Pace,
        mut goes_on: impl FnMut(&Step) -> bool,
    ) -> Option<Trace> {
        self.plant.take(scenario).ok()?;
        let Self { plant, filter } = self;

        let scenario = plant.scenario(errors).ok()?;
        let mut controller = plant.controller(&**filter);
        let (mut admitted, mut trace) = (None, Trace { steps: Vec::new() });
        plant.run_while(&scenario, pace, &mut controller, &mut |step| {
            let goes_on = *admitted
                .get_or_insert_with(|| filter.admits(&plant.situation(&step.estimate, &step.measured)))
                && plant.broken_assumption(&step).is_none()
                && goes_on(&step);
            trace.steps.push(step);
            goes_on
        });
        // A step counts only if that is true at both of its ends.
        if trace.steps.last().is_some_and(|step| plant.broken_assumption(step).is_some()) {
            trace.steps.truncate(trace.steps.len().saturating_sub(2));
        }
        admitted?.then_some(trace)
    }

    /// The name of an entry of a step's `least_h`, in the latest run.
    pub fn name(&self, entry: usize) -> &str {
        &self.plant.barriers[entry].name
    }
}
