//! The conditions that a filter can enforce: each bounds ξ from below at a given input.

pub(crate) mod hold;
pub(crate) mod motion;
pub(crate) mod paper;
pub(crate) mod tight;

use crate::arguments::Arguments;
use crate::call::Part;
use crate::kernels::{Kernels, kernel};
use crate::number::ball::Ball;

/// A condition whose bounds are affine in the input, so that one QP finds the best input.
pub(crate) trait Affine<K: Kernels, const DECLARED: bool> {
    /// Whether it may have no bound where ξ at the estimate has one.
    const MAY_BE_UNBOUNDED: bool = false;

    /// Hands over the bounds at `arguments.input` and their slopes, as a barrier kernel does.
    fn evaluate(&self, part: &Part<'_, K, DECLARED>, arguments: &Arguments<'_, K::Scalar>, sink: impl Sink<K>);
}

pub(crate) trait Sink<K: Kernels>: FnMut(usize, usize, Ball<K::Scalar>) {}

impl<K: Kernels, F: FnMut(usize, usize, Ball<K::Scalar>)> Sink<K> for F {}

/// ξ ≥ 0 at the estimate.
pub(crate) struct Plain;

impl<K: Kernels, const DECLARED: bool> Affine<K, DECLARED> for Plain {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn evaluate(&self, part: &Part<'_, K, DECLARED>, arguments: &Arguments<'_, K::Scalar>, sink: impl Sink<K>) {
        part.call.kernels.run_barriers::<{ kernel::PLAIN }>(part.scope(), arguments, sink);
    }
}

/// No barrier at all, which leaves the limits on the input.
pub(crate) struct Unconditional;

impl<K: Kernels, const DECLARED: bool> Affine<K, DECLARED> for Unconditional {
    fn evaluate(&self, _: &Part<'_, K, DECLARED>, _: &Arguments<'_, K::Scalar>, _: impl Sink<K>) {}
}
