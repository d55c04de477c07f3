//! The conditions that a filter can enforce: each bounds ξ from below at a given input.

use crate::kernels::{Arguments, Kernels, ROWS_PER_BARRIER, kernel, side};
use crate::number::ball::Ball;
use crate::number::real::Float;
use crate::size::Size;
use crate::size::{Array, put};
use crate::table::{Scouting, Table};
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
///
/// One plain evaluation over the tube comes first. It costs a small part of the three close
/// bounds, and is proof enough for a barrier that is far away.
pub(crate) struct Tight<const DECLARED: bool>;

impl<const DECLARED: bool> Tight<DECLARED> {
    #[inline(always)]
    fn bound<K: Kernels>(
        kernels: &K,
        group: usize,
        first: usize,
        arguments: &Arguments<'_, K::Scalar>,
        table: &mut Table<'_, K>,
    ) {
        let first = first * ROWS_PER_BARRIER;
        if DECLARED {
            kernels.run::<{ kernel::TIGHT_DECLARED }>(
                group,
                arguments,
                #[inline(always)]
                |row, column, ball| table.record(first + row, column, ball),
            );
        } else {
            kernels.run::<{ kernel::TIGHT }>(
                group,
                arguments,
                #[inline(always)]
                |row, column, ball| table.record(first + row, column, ball),
            );
        }
    }

    /// Whether h ≥ 0 until the next input acts, for every barrier.
    #[inline(always)]
    pub(crate) fn holds<K: Kernels>(kernels: &K, arguments: &Arguments<'_, K::Scalar>) -> bool {
        let design = kernels.design();
        let has_tube = design.hold_needs_tube || !design.affine;
        let tube = has_tube.then(|| tube_of_input(kernels, arguments));
        let arguments = Arguments { region: tube.as_ref().map_or(&[], |tube| tube.region.as_ref()), ..*arguments };
        let mut holds = true;
        kernels.each_group(
            &arguments,
            #[inline(always)]
            |group, _, arguments| {
                let mut clear = has_tube;
                if has_tube {
                    kernels
                        .run::<{ kernel::ROUGH_HOLD }>(group, arguments, |_, _, ball| clear &= ball.is_non_negative());
                }
                if holds && !clear {
                    let record = |_, _, ball: Ball<K::Scalar>| holds &= ball.is_non_negative();
                    if DECLARED {
                        kernels.run::<{ kernel::HOLD_DECLARED }>(group, arguments, record);
                    } else {
                        kernels.run::<{ kernel::HOLD }>(group, arguments, record);
                    }
                }
            },
        );
        holds
    }
}

impl<K: Kernels, const DECLARED: bool> Condition<K> for Tight<DECLARED> {
    #[inline(always)]
    fn is_affine(&self, kernels: &K) -> bool {
        kernels.design().affine
    }

    #[inline(always)]
    fn evaluate(&self, kernels: &K, arguments: &Arguments<'_, K::Scalar>, table: &mut Table<'_, K>) {
        if kernels.design().affine {
            return kernels.each_group(
                arguments,
                #[inline(always)]
                |group, first, arguments| Self::bound(kernels, group, first, arguments, table),
            );
        }
        let tube = tube_of_input(kernels, arguments);
        kernels.each_group(
            &Arguments { region: tube.region.as_ref(), ..*arguments },
            #[inline(always)]
            |group, first, arguments| {
                let mut clear = true;
                kernels.run::<{ kernel::ROUGH }>(
                    group,
                    arguments,
                    #[inline(always)]
                    |row, column, ball| {
                        clear &= table.record_rough(first * ROWS_PER_BARRIER + row, column, ball);
                    },
                );
                if !clear && table.scouting != Scouting::Failed {
                    Self::bound(kernels, group, first, arguments, table);
                }
            },
        );
        table.guide_where_unbounded(kernels, arguments);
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
