//! The paper's condition, with the input error's term: ξ(x̂, u) − ε_u·‖b(x̂)‖ + φ ≥ 0.

use super::linear::{Linear, sealed};
use crate::arguments::{Arguments, side};
use crate::call::Subproblem;
use crate::kernels::{Kernels, ROWS_PER_BARRIER, Sink, kernel};
use crate::number::ball::Ball;
use crate::size::{Array, Size, put};
use crate::tube::{Flow, Tube};
use crate::work::Work;

/// The paper's margin for one subsystem.
pub struct Paper<K: Kernels> {
    /// Each place's φ, in the kernels' scale.
    pub(crate) phi: Array<K::Barriers, Ball<K::Scalar>>,
}

/// One of the design's tubes under every input, by linearisation.
#[inline]
fn tube<K: Kernels>(kernels: &K, tube: usize, arguments: &Arguments<'_, K::Scalar>, work: &mut Work) -> Tube<K> {
    let flow = Flow::<K, { kernel::LINEARISED_RATE }> { kernels, tube, arguments: *arguments };
    flow.tube(arguments.horizon(kernels.design().delay), work)
}

/// A box around every state that any input can reach until the next one acts. Its sides are unknown if none was validated.
pub fn reach_tube<K: Kernels>(kernels: &K, arguments: &Arguments<'_, K::Scalar>) -> Array<K::States, Ball<K::Scalar>> {
    tube(kernels, kernels.design().tubes.len().saturating_sub(1), arguments, &mut { Work::UNMETERED }).region
}

impl<K: Kernels> Paper<K> {
    /// `None` if it cannot be paid for.
    #[inline]
    pub fn new<const DECLARED: bool>(part: &Subproblem<'_, K, DECLARED>, work: &mut Work) -> Option<Self> {
        let (kernels, arguments, subsystem) = (part.call.kernels, part.call.arguments(), part.subsystem());
        work.spend(subsystem.budget.phi).then(|| {
            let tube = tube(kernels, subsystem.condition_tube, &arguments, work);
            let over_tube = Arguments { region: tube.region.as_ref(), rate: tube.rate.as_ref(), ..arguments };
            let mut phi = kernels.sizes().barriers.filled(Ball::UNKNOWN);
            let record = |place, _, ball: Ball<K::Scalar>| put(phi.as_mut(), place, ball.floor());
            kernels.run_barriers::<{ kernel::PHI }>(part.scope(), &over_tube, record);
            Self { phi }
        })
    }
}

impl<K: Kernels> sealed::Sealed for Paper<K> {}

impl<K: Kernels, const DECLARED: bool> Linear<K, DECLARED> for Paper<K> {
    const MAY_BE_UNBOUNDED: bool = true;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn evaluate(
        &self,
        part: &Subproblem<'_, K, DECLARED>,
        arguments: &Arguments<'_, K::Scalar>,
        mut sink: impl Sink<K>,
    ) {
        part.call.kernels.run_barriers::<{ kernel::ACTUATED }>(part.scope(), arguments, |row, column, ball| {
            let phi = side(self.phi.as_ref(), row / ROWS_PER_BARRIER);
            sink(row, column, if column == 0 { ball.rounded_sum(phi) } else { ball });
        });
    }
}
