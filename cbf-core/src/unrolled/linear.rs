//! Bounds of ξ that are linear in the input.

use crate::arguments::Arguments;
use crate::call::Subproblem;
use crate::judge::Judge;
use crate::kernels::{Kernels, ROWS_PER_BARRIER, Sink, kernel};
use crate::number::ball::Ball;
use crate::tube::{Flow, Tube};
use crate::work::Work;

/// Only this crate can implement [`Linear`].
pub(super) mod sealed {
    pub trait Sealed {}
}

/// A way to bound ξ that is linear in the input.
pub trait Linear<K: Kernels, const DECLARED: bool>: sealed::Sealed {
    /// Whether it may have no bound where ξ at the estimate has one.
    const MAY_BE_UNBOUNDED: bool = false;
    /// Whether its bounds hold through the period.
    const IS_PROOF: bool = true;

    /// Hands over the bounds at `arguments.input` and their slopes, as a barrier kernel does.
    fn evaluate(&self, part: &Subproblem<'_, K, DECLARED>, arguments: &Arguments<'_, K::Scalar>, sink: impl Sink<K>);
}

impl<K: Kernels, const DECLARED: bool> Judge<'_, K, DECLARED> {
    /// Starts a trial of `input`, which it moves into the room, and bounds it. `sink` sees the bounds and their slopes.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn bound<L: Linear<K, DECLARED>>(&mut self, input: &mut [K::Scalar], linear: &L, mut sink: impl Sink<K>) {
        self.begin(input);
        // Until its last row has come, a place's bound is too high.
        self.latest.is_proof = false;
        let (call, slacks, is_open) = (self.part.call, self.slacks.as_mut(), self.is_open.as_ref());
        let estimate = call.opaque_estimate();
        linear.evaluate(
            &self.part,
            &Arguments { estimate: estimate.as_ref(), input: self.input.as_ref(), ..call.arguments() },
            #[inline(always)]
            |row, column, ball| {
                // Only a crowded family has places that a kernel bounds and that are settled.
                if const { !K::PATHS.crowded } || is_open.get(row / ROWS_PER_BARRIER) == Some(&true) {
                    Self::gather(slacks, row, column, ball);
                }
                sink(row, column, ball);
            },
        );
        self.latest.is_proof = L::IS_PROOF;
    }
}

/// ξ at the estimate.
pub struct Plain;

impl sealed::Sealed for Plain {}

impl<K: Kernels, const DECLARED: bool> Linear<K, DECLARED> for Plain {
    const IS_PROOF: bool = false;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn evaluate(&self, part: &Subproblem<'_, K, DECLARED>, arguments: &Arguments<'_, K::Scalar>, sink: impl Sink<K>) {
        part.call.kernels.run_barriers::<{ kernel::PLAIN }>(part.scope(), arguments, sink);
    }
}

/// No bound at all, for a judge that asks only for the limits.
pub struct LimitsAlone;

impl sealed::Sealed for LimitsAlone {}

impl<K: Kernels, const DECLARED: bool> Linear<K, DECLARED> for LimitsAlone {
    fn evaluate(&self, _: &Subproblem<'_, K, DECLARED>, _: &Arguments<'_, K::Scalar>, _: impl Sink<K>) {}
}

/// The tight margin's three bounds for one group. They are unknown if they read a tube that `arguments` lacks.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn second_order<K: Kernels, const DECLARED: bool>(
    kernels: &K,
    group: usize,
    arguments: &Arguments<'_, K::Scalar>,
    sink: impl FnMut(usize, usize, Ball<K::Scalar>),
) {
    if DECLARED || kernels.is_declared() {
        kernels.run::<{ kernel::TIGHT_DECLARED }>(group, arguments, sink);
    } else {
        kernels.run::<{ kernel::TIGHT }>(group, arguments, sink);
    }
}

/// The second-order bounds of a subsystem in which they are linear, and need no tube.
pub struct Tubeless;

impl sealed::Sealed for Tubeless {}

impl<K: Kernels, const DECLARED: bool> Linear<K, DECLARED> for Tubeless {
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[allow(clippy::redundant_closure, reason = "only a closure can be marked for inlining")]
    fn evaluate(
        &self,
        part: &Subproblem<'_, K, DECLARED>,
        arguments: &Arguments<'_, K::Scalar>,
        mut sink: impl Sink<K>,
    ) {
        for (index, _) in part.groups() {
            second_order::<K, DECLARED>(
                part.call.kernels,
                index,
                arguments,
                #[inline(always)]
                |row, column, ball| sink(row, column, ball),
            );
        }
    }
}

/// The second-order bounds over the tube of all inputs. For a linear subsystem they are linear.
pub struct Swept<K: Kernels>(pub(super) Tube<K>);

impl<K: Kernels> Swept<K> {
    /// Validates that tube.
    #[inline]
    pub fn new<const DECLARED: bool>(part: &Subproblem<'_, K, DECLARED>, work: &mut Work) -> Self {
        let (kernels, design) = (part.call.kernels, part.call.design());
        let arguments = Arguments { input_region: design.input_hull, ..part.call.arguments() };
        let flow = Flow::<K, { kernel::RATE }> { kernels, tube: part.subsystem().condition_tube, arguments };
        Self(flow.tube(arguments.horizon(design.delay), work))
    }
}

impl<K: Kernels> sealed::Sealed for Swept<K> {}

impl<K: Kernels, const DECLARED: bool> Linear<K, DECLARED> for Swept<K> {
    const MAY_BE_UNBOUNDED: bool = true;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn evaluate(&self, part: &Subproblem<'_, K, DECLARED>, arguments: &Arguments<'_, K::Scalar>, sink: impl Sink<K>) {
        Tubeless.evaluate(part, &Arguments { region: self.0.region.as_ref(), ..*arguments }, sink);
    }
}
