//! Where the state can go under the input being tried.
//!
//! Until the delay is over, any input in U may act. From then on, for one period, only this one does.

use crate::arguments::Arguments;
use crate::kernels::{Kernels, kernel};
use crate::number::ball::Ball;
use crate::number::real::Float;
use crate::size::{Array, Size};
use crate::tube::{Flow, Tube};
use crate::work::Work;

/// The inputs that act when `arguments.input` is asked for.
#[inline(always)]
fn acting<K: Kernels>(kernels: &K, arguments: &Arguments<'_, K::Scalar>) -> Array<K::Inputs, Ball<K::Scalar>> {
    let mut inputs = kernels.sizes().inputs.filled(Ball::UNKNOWN);
    for (side, (&input, &error)) in inputs.as_mut().iter_mut().zip(arguments.input.iter().zip(arguments.input_error)) {
        *side = Ball::new(input, error);
    }
    inputs
}

/// The flow from the end of the delay, and the tube until then if there is a delay.
#[inline(always)]
fn after_delay<'a, K: Kernels>(
    kernels: &'a K,
    tube: usize,
    arguments: &Arguments<'a, K::Scalar>,
    work: &mut Work,
) -> (Flow<'a, K, { kernel::RATE }>, Option<Tube<K>>) {
    let design = kernels.design();
    let mut flow = Flow::new(kernels, tube, *arguments).under(design.input_hull);
    if design.delay == K::Scalar::ZERO {
        return (flow, None);
    }
    let waiting = flow.tube(design.delay, work);
    waiting.advance(&mut flow.start, design.delay);
    (flow, Some(waiting))
}

/// One of the design's tubes, from the sample until the next input acts.
#[inline(always)]
pub(super) fn tube<K: Kernels>(
    kernels: &K,
    tube: usize,
    arguments: &Arguments<'_, K::Scalar>,
    work: &mut Work,
) -> Tube<K> {
    let (inputs, (flow, waiting)) = (acting(kernels, arguments), after_delay(kernels, tube, arguments, work));
    let mut tube = flow.under(inputs.as_ref()).tube(arguments.period, work);
    if let Some(waiting) = waiting {
        tube.join(&waiting);
    }
    tube
}

/// Visits the same tube in `count` pieces and any delay, for as long as `visit` agrees. Tells whether it visited them all.
#[inline(always)]
pub(super) fn each_piece<K: Kernels>(
    kernels: &K,
    tube: usize,
    arguments: &Arguments<'_, K::Scalar>,
    count: u8,
    work: &mut Work,
    mut visit: impl FnMut(&Tube<K>, &mut Work) -> bool,
) -> bool {
    let (inputs, (flow, waiting)) = (acting(kernels, arguments), after_delay(kernels, tube, arguments, work));
    waiting.is_none_or(|waiting| visit(&waiting, work))
        && flow.under(inputs.as_ref()).each_piece(arguments.period, count, work, visit)
}
