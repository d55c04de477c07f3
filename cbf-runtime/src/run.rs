//! The calls of one closed loop.

use core::fmt;
use core::marker::PhantomData;

use cbf_core::run::{Record, Stored};
use cbf_core::{Arguments, Kernels, copy};

use crate::system::{at_estimate, filtered, filtered_apart};
use crate::{BarrierReport, Lapse, Outcome, Real, SafetySystem, Settings, Status};

/// A system that has a [`Run`]. Every generated type is one.
pub trait Runnable {
    #[doc(hidden)]
    type Memory;
}

/// The `W` numbers that a run keeps, for a system of these sizes.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Memory<T, const N: usize, const M: usize, const K: usize, const W: usize, const HAS_PARAMETERS: bool>(
    [T; W],
);

/// One closed loop of the system `S`. Get it from the type's `run()`, call `filter` at every sample, and apply what that returns.
///
/// It is a plain value, which can be copied or kept in a `static`. Over a plain `filter` it adds three things:
///
/// - It tells whether the loop [is proved](Self::is_proved), and calls `admits` itself wherever a proof must start.
/// - It notices a parameter that moves other than by its rate, and measurements that contradict `assume`.
/// - It remembers its inputs. So `previous` has a value, and a `delay` costs what the latest inputs do, and not what all of U could.
///
/// With a `delay`, samples must be at least the model's `shortest_period` apart, which by default is a quarter of its `period`.
#[repr(C)]
pub struct Run<S, R = <S as Runnable>::Memory> {
    record: Record,
    memory: R,
    system: PhantomData<fn() -> S>,
}

impl<S, R> Run<S, R> {
    /// Whether every barrier is proved to hold from the latest sample until the next input acts.
    ///
    /// That takes a step at which `admits` held, and [`Status::Certified`] at every step since. After a break, each step tries to start again.
    pub fn is_proved(&self) -> bool {
        self.lapse().is_none()
    }

    /// Why it is not proved, unless it is.
    pub fn lapse(&self) -> Option<Lapse> {
        self.record.lapse()
    }

    /// How often it has gone from proved to not proved.
    pub fn breaks(&self) -> u32 {
        self.record.numbers()[2]
    }

    /// At how many steps a parameter had moved other than by its rate, or a family had gained a member. A proof must start again there.
    pub fn jumps(&self) -> u32 {
        self.record.numbers()[3]
    }
}

impl<S, T: Real, const N: usize, const M: usize, const K: usize, const W: usize, const HAS_PARAMETERS: bool>
    Run<S, Memory<T, N, M, K, W, HAS_PARAMETERS>>
where
    S: SafetySystem<N, M, K, Scalar = T>,
{
    /// A run that has had no step.
    pub const fn new() -> Self {
        Self { record: Record::NEW, memory: Memory([T::ZERO; W]), system: PhantomData }
    }

    fn stored(&mut self) -> Stored<'_, T> {
        Stored { record: &mut self.record, numbers: &mut self.memory.0 }
    }

    /// Ends the proof. Call it when a sample was late, or another input acted than the one returned.
    ///
    /// `applied` is the input that acts now, which becomes `previous`. With `None` that stays as it is.
    pub fn interrupt(&mut self, applied: Option<&[T; M]>) {
        self.stored().interrupt(&S::KERNELS.design(), applied.map(<[T; M]>::as_slice));
    }

    #[inline(always)]
    pub(crate) fn step<const DECLARED: bool>(
        &mut self,
        arguments: &Arguments<'_, T>,
        nominal: &[T; M],
    ) -> Outcome<T, M, K> {
        let mut outcome = cbf_core::outcome(*nominal, Status::InvalidInput, false, [BarrierReport::UNKNOWN; K]);
        self.stored().step(
            &S::KERNELS,
            arguments,
            None,
            #[inline(always)]
            |arguments, input| {
                // The kernels for the declared settings take the earlier inputs to be any in U.
                let verdict;
                (outcome, verdict) = if const { DECLARED && !S::Kernels::PATHS.delay } {
                    filtered::<S, N, M, K, true>(arguments, nominal)
                } else {
                    filtered_apart::<S, N, M, K>(arguments, nominal)
                };
                copy(input, &outcome.input);
                verdict
            },
        );
        outcome
    }

    #[inline(always)]
    fn at<const DECLARED: bool>(
        &mut self,
        estimate: &[T; N],
        nominal: &[T; M],
        parameters: &S::Parameters<'_>,
        settings: &Settings<T, N, M>,
    ) -> Outcome<T, M, K> {
        at_estimate::<S, N, M, K, _>(
            estimate,
            parameters,
            settings,
            #[inline(always)]
            |arguments| self.step::<DECLARED>(arguments, nominal),
        )
    }
}

impl<S, T: Real, const N: usize, const M: usize, const K: usize, const W: usize> Run<S, Memory<T, N, M, K, W, false>>
where
    S: for<'a> SafetySystem<N, M, K, Scalar = T, Parameters<'a> = ()>,
{
    /// One step: the input nearest `nominal` that is proved to keep the system safe until the next sample.
    pub fn filter(&mut self, estimate: &[T; N], nominal: &[T; M]) -> Outcome<T, M, K> {
        self.at::<true>(estimate, nominal, &(), &S::SETTINGS)
    }

    /// The same with the period and the error bounds given at run time.
    pub fn filter_with(
        &mut self,
        estimate: &[T; N],
        nominal: &[T; M],
        settings: &Settings<T, N, M>,
    ) -> Outcome<T, M, K> {
        self.at::<false>(estimate, nominal, &(), settings)
    }
}

impl<S, T: Real, const N: usize, const M: usize, const K: usize, const W: usize> Run<S, Memory<T, N, M, K, W, true>>
where
    S: SafetySystem<N, M, K, Scalar = T>,
{
    /// One step of a system that has parameters.
    pub fn filter(&mut self, estimate: &[T; N], nominal: &[T; M], parameters: &S::Parameters<'_>) -> Outcome<T, M, K> {
        self.at::<true>(estimate, nominal, parameters, &S::SETTINGS)
    }

    /// The same with the period and the error bounds given at run time.
    pub fn filter_with(
        &mut self,
        estimate: &[T; N],
        nominal: &[T; M],
        parameters: &S::Parameters<'_>,
        settings: &Settings<T, N, M>,
    ) -> Outcome<T, M, K> {
        self.at::<false>(estimate, nominal, parameters, settings)
    }
}

impl<S, T: Real, const N: usize, const M: usize, const K: usize, const W: usize, const HAS_PARAMETERS: bool> Default
    for Run<S, Memory<T, N, M, K, W, HAS_PARAMETERS>>
where
    S: SafetySystem<N, M, K, Scalar = T>,
{
    fn default() -> Self {
        Self::new()
    }
}

// A derive would ask these of `S`, which is the user's own struct.
impl<S, R: Copy> Clone for Run<S, R> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S, R: Copy> Copy for Run<S, R> {}

impl<S, R> fmt::Debug for Run<S, R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Run");
        fields.field("lapse", &self.lapse()).field("breaks", &self.breaks()).field("jumps", &self.jumps()).finish()
    }
}

/// Nothing implements this. It stands in the way of a plain `filter` whose model needs a run.
#[diagnostic::on_unimplemented(
    message = "the model of `{Self}` has `previous`, `latch`, `elapsed` or several backups, so it is called only through a run",
    label = "a plain call remembers nothing",
    note = "keep `let mut run = {Self}::run();`, and call `run.filter(..)` at each sample"
)]
pub trait NeedsNoRun {}
