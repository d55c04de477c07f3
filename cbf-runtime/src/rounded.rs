//! Calls whose numbers were rounded to the filter's precision on their way in, as Python's are.

use cbf_core::Arguments;

use crate::run::{Memory, Run};
use crate::system::{at_estimate, filtered_apart};
use crate::{Outcome, SafetySystem, Settings};

/// The arguments of a call, each number beside a bound on how far rounding moved it.
pub struct Rounded<'a, S: SafetySystem<N, M, K>, const N: usize, const M: usize, const K: usize> {
    /// The estimate, and its rounding.
    pub estimate: [&'a [S::Scalar; N]; 2],
    /// The parameters, and their rounding.
    pub parameters: [S::Parameters<'a>; 2],
    /// The settings, which were rounded up.
    pub settings: Settings<S::Scalar, N, M>,
}

impl<S: SafetySystem<N, M, K>, const N: usize, const M: usize, const K: usize> Rounded<'_, S, N, M, K> {
    #[inline(always)]
    fn with_arguments<R>(&self, call: impl FnOnce(&Arguments<'_, S::Scalar>) -> R) -> R {
        at_estimate::<S, N, M, K, _>(self.estimate[0], &self.parameters[0], &self.settings, |arguments| {
            S::with_values(&self.parameters[1], |value_rounding| {
                call(&Arguments { estimate_rounding: self.estimate[1], value_rounding, ..*arguments })
            })
        })
    }

    /// `filter_with`, counting the rounding as error.
    pub fn filter(&self, nominal: &[S::Scalar; M]) -> Outcome<S::Scalar, M, K> {
        self.with_arguments(|arguments| filtered_apart::<S, N, M, K>(arguments, nominal).0)
    }

    /// The same as a step of a run.
    pub fn step<const W: usize, const HAS_PARAMETERS: bool>(
        &self,
        run: &mut Run<S, Memory<S::Scalar, N, M, K, W, HAS_PARAMETERS>>,
        nominal: &[S::Scalar; M],
    ) -> Outcome<S::Scalar, M, K> {
        self.with_arguments(|arguments| run.step::<false>(arguments, nominal))
    }

    /// `admits_with`, likewise.
    pub fn admits(&self) -> bool {
        self.with_arguments(|arguments| cbf_core::admits(&S::KERNELS, arguments))
    }
}
