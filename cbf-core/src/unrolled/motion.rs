//! Where the state can go under the input being tried.
//!
//! Until the delay is over, the earlier inputs may act, and so may this one. From then on, for one period, only this one does.

use crate::arguments::{Arguments, side};
use crate::call::{Subproblem, apart};
use crate::kernels::{Kernels, kernel};
use crate::number::ball::Ball;
use crate::number::real::Float;
use crate::size::{Array, Size};
use crate::tube::{Flow, StateBox, Tube};
use crate::work::Work;

/// What one of the design's tubes is like until the delay is over, as far as that is the same for every input.
pub struct Motion<K: Kernels> {
    tube: usize,
    /// Around the states at the end of the delay, or at the sample if the rest is left to each trial.
    start: StateBox<K>,
    /// The tube until then. It is not used if there is no delay.
    waiting: Tube<K>,
}

/// The inputs that act when `arguments.input` is asked for.
#[inline(always)]
fn acting<K: Kernels>(kernels: &K, arguments: &Arguments<'_, K::Scalar>) -> Array<K::Inputs, Ball<K::Scalar>> {
    let mut inputs = kernels.sizes().inputs.filled(Ball::UNKNOWN);
    for (side, (&input, &error)) in inputs.as_mut().iter_mut().zip(arguments.input.iter().zip(arguments.input_error)) {
        *side = Ball::new(input, error);
    }
    inputs
}

#[inline(always)]
fn flow<'a, K: Kernels>(
    kernels: &'a K,
    tube: usize,
    arguments: &Arguments<'a, K::Scalar>,
    input_region: &'a [Ball<K::Scalar>],
) -> Flow<'a, K, { kernel::RATE }> {
    Flow { kernels, tube, arguments: Arguments { input_region, ..*arguments } }
}

#[inline(always)]
fn has_delay<K: Kernels>(kernels: &K) -> bool {
    kernels.design().delay > K::Scalar::ZERO
}

/// Whether the earlier inputs may not hold the one being tried, so that each trial must follow the delay for itself.
#[inline(always)]
fn waits_for_each_input<K: Kernels>(kernels: &K, arguments: &Arguments<'_, K::Scalar>) -> bool {
    (const { K::PATHS.delay }) && has_delay(kernels) && kernels.design().is_narrower(arguments.input_region)
}

impl<K: Kernels> Motion<K> {
    /// That of the states which a subsystem's conditions feel.
    #[inline(always)]
    pub fn new<const DECLARED: bool>(part: &Subproblem<'_, K, DECLARED>, work: &mut Work) -> Self {
        Self::of_tube(part.call.kernels, part.subsystem().condition_tube, &part.call.arguments(), work)
    }

    #[inline(always)]
    pub(super) fn of_tube(kernels: &K, tube: usize, arguments: &Arguments<'_, K::Scalar>, work: &mut Work) -> Self {
        let flow = flow(kernels, tube, arguments, arguments.input_region);
        let mut motion = Self { tube, start: flow.start(), waiting: Tube::unknown(kernels) };
        if has_delay(kernels) && !waits_for_each_input(kernels, arguments) {
            motion.wait(&flow, work);
        }
        motion
    }

    #[inline(always)]
    fn wait(&mut self, flow: &Flow<'_, K, { kernel::RATE }>, work: &mut Work) {
        let delay = flow.kernels.design().delay;
        flow.enclose(&self.start, delay, &mut self.waiting, work);
        flow.advance(&mut self.start, &self.waiting, delay);
    }

    /// The motion until the delay is over under `arguments.input`, if that was left to each trial.
    #[inline(always)]
    fn under(&self, kernels: &K, arguments: &Arguments<'_, K::Scalar>, work: &mut Work) -> Option<Self> {
        waits_for_each_input(kernels, arguments).then(|| {
            apart(|| {
                let mut inputs = acting(kernels, arguments);
                let sides = inputs.as_mut().iter_mut().enumerate();
                sides.for_each(|(axis, ball)| *ball = ball.hull(side(arguments.input_region, axis)));
                let mut motion = Self { tube: self.tube, start: self.start.clone(), waiting: Tube::unknown(kernels) };
                motion.wait(&flow(kernels, self.tube(kernels), arguments, inputs.as_ref()), work);
                motion
            })
        })
    }

    /// Its index among the design's tubes, as a constant if there is only one subsystem.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn tube(&self, kernels: &K) -> usize {
        match kernels.design().subsystems {
            [only] if only.condition_tube == only.barrier_tube => only.condition_tube,
            _ => self.tube,
        }
    }

    /// Writes a box around the states under `arguments.input`, from the sample until the next input acts, to `tube.region`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn enclose(
        &self,
        kernels: &K,
        arguments: &Arguments<'_, K::Scalar>,
        tube: &mut Tube<K>,
        work: &mut Work,
    ) {
        let (inputs, delayed) = (acting(kernels, arguments), self.under(kernels, arguments, work));
        let (flow, motion) =
            (flow(kernels, self.tube(kernels), arguments, inputs.as_ref()), delayed.as_ref().unwrap_or(self));
        flow.enclose(&motion.start, arguments.period, tube, work);
        if has_delay(kernels) {
            flow.update(&mut tube.region, &motion.waiting.region, Ball::hull);
        }
    }

    /// Visits the same tube in `count` pieces and any delay, for as long as `visit` agrees. Tells whether it visited them all.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn each_piece(
        &self,
        kernels: &K,
        arguments: &Arguments<'_, K::Scalar>,
        count: u8,
        work: &mut Work,
        mut visit: impl FnMut(&Tube<K>, &mut Work) -> bool,
    ) -> bool {
        let (inputs, delayed) = (acting(kernels, arguments), self.under(kernels, arguments, work));
        let (flow, motion) =
            (flow(kernels, self.tube(kernels), arguments, inputs.as_ref()), delayed.as_ref().unwrap_or(self));
        (!has_delay(kernels) || visit(&motion.waiting, work))
            && flow.each_piece(motion.start.clone(), arguments.period, count, work, visit)
    }
}
