//! Runs a program without compiling it. The tapes and the runtime are the ones that ship,
//! so the answers are the same bit for bit.

#[cfg(feature = "interpreter")]
mod answers;
#[cfg(feature = "host")]
pub mod call;
pub mod loaded;
mod machine;
pub mod play;
pub mod rounding;
#[cfg(feature = "host")]
pub mod run;
pub mod tubes;

#[cfg(feature = "interpreter")]
pub use answers::interpreter;
pub use machine::admissible;

use cbf_runtime::Status;

use crate::runtime::affine::manoeuvre::Ending;
use tubes::TubeStep;

/// The estimate and the parameters of one call, or radii around them.
#[derive(Clone, Debug, Default)]
pub struct Situation {
    /// The state estimate.
    pub estimate: Vec<f64>,
    /// The single parameters. A plain call of a model that has `previous` takes those values after them.
    pub scalars: Vec<f64>,
    /// Each family's members, their numbers one after another.
    pub families: Vec<Vec<f64>>,
}

impl Situation {
    /// For a model with no parameters.
    pub fn at(estimate: &[f64]) -> Self {
        Self { estimate: estimate.into(), ..Self::default() }
    }
}

/// An outcome of any size and precision.
#[derive(Clone, Debug, PartialEq)]
pub struct Answer {
    /// The input to apply.
    pub input: Vec<f64>,
    /// What is proved about it.
    pub status: Status,
    /// Whether the estimate proves that the true state is outside the safe set.
    pub outside: bool,
    /// Whether the input is the backup's.
    pub backup: bool,
    /// A lower bound of the condition at each place.
    pub slacks: Vec<f64>,
    /// Whether each place shaped the input.
    pub active: Vec<bool>,
}

/// A filter of either precision. Where a number is rounded to that precision on its way in, that counts as error.
pub trait Interpreter: Send {
    /// One call, under the declared settings.
    fn filter(&self, situation: &Situation, nominal: &[f64]) -> Answer;

    /// A run that has had no step.
    fn run(&self) -> Vec<f64>;

    /// [`Self::filter`] as a step of a run. `elapsed` has the least and the most time since its last sample, if a clock tells.
    fn step(&self, run: &mut [f64], elapsed: Option<[f64; 2]>, situation: &Situation, nominal: &[f64]) -> Answer;

    /// Ends a run's proof. `applied` becomes its last input.
    fn interrupt(&self, run: &mut [f64], applied: Option<&[f64]>);

    /// [`Self::filter`] with the period and each axis's error given at run time.
    fn filter_with(
        &self,
        situation: &Situation,
        nominal: &[f64],
        period: f64,
        state_error: &[f64],
        input_error: &[f64],
    ) -> Answer;

    /// With a `horizon`: follows the tube of one backup for all inputs within `sides`, and shows each step to `visit`. It gives the
    /// bound at each place and then at the end, where the input is the backup's own.
    fn tube(
        &self,
        situation: &Situation,
        backup: usize,
        sides: &[[f64; 2]],
        visit: &mut dyn FnMut(&mut dyn TubeStep),
    ) -> (Ending, Vec<f32>);

    /// Whether a run may start here.
    fn admits(&self, situation: &Situation) -> bool;

    /// The paper's φ for each barrier.
    fn phi(&self, situation: &Situation) -> Vec<f64>;

    /// Looks for one input that meets the condition at every situation within `radii` of `centre`, by the stage of
    /// the search that ignores the nominal input. The status is `Certified` if it finds one. Missing radii are zero.
    fn certify_box(&self, centre: &Situation, radii: &Situation) -> Answer;

    /// The input that the filter backs up with: when the situation is exact, and when it was rounded on its way in.
    fn backup(&self, situation: &Situation) -> [Vec<f64>; 2];

    /// The admissible input nearest `wanted`, if one is found.
    fn admissible(&self, wanted: &[f64]) -> Option<Vec<f64>>;
}
