//! The conditions that a filter can enforce: each bounds ξ from below at a given input.

use crate::Real;
use crate::kernels::{Arguments, Kernels, ROWS_PER_BARRIER, kernel, side};
use crate::number::ball::Ball;
use crate::number::real::Float;
use crate::size::Size;
use crate::size::{Array, put};
use crate::table::Table;
use crate::tube::Tube;

/// A way to bound every barrier's condition.
pub(crate) trait Condition<K: Kernels> {
    /// Whether the bounds are affine in the input, so that one QP is enough.
    fn is_affine(&self, kernels: &K) -> bool;

    /// Records the bounds at `arguments.input`, with their slopes.
    fn evaluate(&self, kernels: &K, arguments: &Arguments<'_, K::Scalar>, table: &mut Table<'_, K>);
}

/// The tube under `arguments.input`, or under any input if an earlier one may still act.
#[inline(always)]
fn tube_of_input<K: Kernels>(kernels: &K, arguments: &Arguments<'_, K::Scalar>) -> Tube<K> {
    let design = kernels.design();
    let mut inputs = kernels.sizes().inputs.filled(Ball::UNKNOWN);
    for (side, (&input, &error)) in inputs.as_mut().iter_mut().zip(arguments.input.iter().zip(arguments.input_error)) {
        *side = Ball::new(input, error);
    }
    let input_region = if design.delay > K::Scalar::ZERO { design.input_hull } else { inputs.as_ref() };
    Tube::new::<{ kernel::RATE }>(kernels, &Arguments { input_region, ..*arguments }, arguments.horizon(design.delay))
}

/// Second order in time along the flow of the chosen input.
pub(crate) struct Tight<const DECLARED: bool>;

impl<const DECLARED: bool> Tight<DECLARED> {
    #[inline(always)]
    fn bound<K: Kernels>(kernels: &K, arguments: &Arguments<'_, K::Scalar>, table: &mut Table<'_, K>) {
        let record = |row, column, ball| table.record(row, column, ball);
        if DECLARED {
            kernels.run_barriers::<{ kernel::TIGHT_DECLARED }>(ROWS_PER_BARRIER, arguments, record);
        } else {
            kernels.run_barriers::<{ kernel::TIGHT }>(ROWS_PER_BARRIER, arguments, record);
        }
    }

    /// Whether h ≥ 0 until the next input acts, for every barrier.
    #[inline(never)]
    pub(crate) fn holds<K: Kernels>(kernels: &K, arguments: &Arguments<'_, K::Scalar>) -> bool {
        let check = |arguments: &Arguments<'_, K::Scalar>| {
            let mut holds = true;
            let record = |_, _, ball: Ball<K::Scalar>| holds &= is_non_negative(ball);
            if DECLARED {
                kernels.run_barriers::<{ kernel::HOLD_DECLARED }>(ROWS_PER_BARRIER, arguments, record);
            } else {
                kernels.run_barriers::<{ kernel::HOLD }>(ROWS_PER_BARRIER, arguments, record);
            }
            holds
        };
        if kernels.design().hold_needs_tube {
            check(&Arguments { region: tube_of_input(kernels, arguments).region.as_ref(), ..*arguments })
        } else {
            check(arguments)
        }
    }
}

impl<K: Kernels, const DECLARED: bool> Condition<K> for Tight<DECLARED> {
    #[inline(always)]
    fn is_affine(&self, kernels: &K) -> bool {
        kernels.design().affine
    }

    #[inline(always)]
    fn evaluate(&self, kernels: &K, arguments: &Arguments<'_, K::Scalar>, table: &mut Table<'_, K>) {
        if kernels.design().needs_tube {
            let tube = tube_of_input(kernels, arguments);
            Self::bound(kernels, &Arguments { region: tube.region.as_ref(), ..*arguments }, table);
        } else {
            Self::bound(kernels, arguments, table);
        }
        if !kernels.design().affine {
            table.guide_where_unbounded(kernels, arguments);
        }
    }
}

/// The paper's condition, with the input error's term: ξ(x̂, u) − ε_u·‖b(x̂)‖ + φ ≥ 0.
pub(crate) struct Paper<K: Kernels> {
    /// Each barrier's φ, in the kernels' scale.
    pub(crate) phi: Array<K::Barriers, Ball<K::Scalar>>,
}

impl<K: Kernels> Paper<K> {
    /// The tube of every input, by linearisation.
    #[inline]
    pub(crate) fn tube(kernels: &K, arguments: &Arguments<'_, K::Scalar>) -> Tube<K> {
        Tube::new::<{ kernel::LINEARISED_RATE }>(kernels, arguments, arguments.horizon(kernels.design().delay))
    }

    #[inline]
    pub(crate) fn new(kernels: &K, arguments: &Arguments<'_, K::Scalar>) -> Self {
        let tube = Self::tube(kernels, arguments);
        let over_tube = Arguments { region: tube.region.as_ref(), rate: tube.rate.as_ref(), ..*arguments };
        let mut phi = kernels.sizes().barriers.filled(Ball::exact(K::Scalar::ZERO));
        kernels.run_barriers::<{ kernel::PHI }>(1, &over_tube, |row, _, ball| put(phi.as_mut(), row, ball.floor()));
        Self { phi }
    }
}

impl<K: Kernels> Condition<K> for Paper<K> {
    fn is_affine(&self, _: &K) -> bool {
        true
    }

    #[inline(always)]
    fn evaluate(&self, kernels: &K, arguments: &Arguments<'_, K::Scalar>, table: &mut Table<'_, K>) {
        kernels.run_barriers::<{ kernel::ACTUATED }>(ROWS_PER_BARRIER, arguments, |row, column, ball| {
            let phi = side(self.phi.as_ref(), row / ROWS_PER_BARRIER);
            table.record(row, column, if column == 0 { ball.rounded_sum(phi) } else { ball });
        });
        table.guide_where_unbounded(kernels, arguments);
    }
}

/// ξ ≥ 0 at the estimate.
pub(crate) struct Plain;

impl<K: Kernels> Condition<K> for Plain {
    fn is_affine(&self, _: &K) -> bool {
        true
    }

    #[inline(always)]
    fn evaluate(&self, kernels: &K, arguments: &Arguments<'_, K::Scalar>, table: &mut Table<'_, K>) {
        let record = |row, column, ball| table.record(row, column, ball);
        kernels.run_barriers::<{ kernel::PLAIN }>(ROWS_PER_BARRIER, arguments, record);
    }
}

/// No barrier at all, which leaves the limits on the input.
pub(crate) struct Unconditional;

impl<K: Kernels> Condition<K> for Unconditional {
    fn is_affine(&self, _: &K) -> bool {
        true
    }

    fn evaluate(&self, _: &K, _: &Arguments<'_, K::Scalar>, _: &mut Table<'_, K>) {}
}

#[inline]
pub(crate) fn is_non_negative<T: Real>(ball: Ball<T>) -> bool {
    ball.mid >= ball.rad && ball.mid < T::INFINITY
}
