//! The paper's condition, with the input error's term: ξ(x̂, u) − ε_u·‖b(x̂)‖ + φ ≥ 0.

use super::{Affine, Sink};
use crate::arguments::{Arguments, side};
use crate::call::Part;
use crate::kernels::{Kernels, ROWS_PER_BARRIER, kernel};
use crate::number::ball::Ball;
use crate::number::real::Float;
use crate::size::{Array, Size, put};
use crate::tube::{Flow, Tube};
use crate::work::Work;

pub(crate) struct Paper<K: Kernels> {
    /// Each place's φ, in the kernels' scale. It is 0 for absent members and other subsystems.
    pub(crate) phi: Array<K::Barriers, Ball<K::Scalar>>,
}

impl<K: Kernels> Paper<K> {
    /// One of the design's tubes under every input, by linearisation.
    #[inline]
    pub(crate) fn tube(kernels: &K, tube: usize, arguments: &Arguments<'_, K::Scalar>, work: &mut Work) -> Tube<K> {
        let flow = Flow::<K, { kernel::LINEARISED_RATE }> { kernels, tube, arguments: *arguments };
        flow.tube(arguments.horizon(kernels.design().delay), work)
    }

    /// `None` if it cannot be paid for.
    #[inline]
    pub(crate) fn new<const DECLARED: bool>(part: &Part<'_, K, DECLARED>, work: &mut Work) -> Option<Self> {
        let (kernels, arguments, subsystem) = (part.call.kernels, part.call.arguments(), part.subsystem());
        work.spend(subsystem.budget.phi).then(|| {
            let tube = Self::tube(kernels, subsystem.condition_tube, &arguments, work);
            let over_tube = Arguments { region: tube.region.as_ref(), rate: tube.rate.as_ref(), ..arguments };
            let mut phi = kernels.sizes().barriers.filled(Ball::exact(K::Scalar::ZERO));
            let record = |place, _, ball: Ball<K::Scalar>| put(phi.as_mut(), place, ball.floor());
            kernels.run_barriers::<{ kernel::PHI }>(part.scope(), &over_tube, record);
            Self { phi }
        })
    }
}

impl<K: Kernels, const DECLARED: bool> Affine<K, DECLARED> for Paper<K> {
    const MAY_BE_UNBOUNDED: bool = true;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn evaluate(&self, part: &Part<'_, K, DECLARED>, arguments: &Arguments<'_, K::Scalar>, mut sink: impl Sink<K>) {
        part.call.kernels.run_barriers::<{ kernel::ACTUATED }>(part.scope(), arguments, |row, column, ball| {
            let phi = side(self.phi.as_ref(), row / ROWS_PER_BARRIER);
            sink(row, column, if column == 0 { ball.rounded_sum(phi) } else { ball });
        });
    }
}
