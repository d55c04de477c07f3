//! The search for the nearest input that is accepted, by sequential quadratic programming. Nothing here is trusted.
//!
//! A *trial* has the core's judge bound the conditions at one input. A QP on the linearised bounds proposes the next.
//! The answer is the best trial, never simply the last.
//!
//! | File | Job |
//! |---|---|
//! | `tuning` | Every number that was tuned |
//! | `table`, `sqp` | The rows of the QP, and the state of a search |
//! | `steps` | From one input to the next |
//! | `ranking` | Which of two failed trials is the better |
//! | `linear` | The whole search where one QP finds the best input |
//! | `stages` | Otherwise, which inputs are tried, in which order |
//! | `unrolled`, `affine` | What the stages need of each way to bound |
//! | `manoeuvre` | The whole search of a model with a `horizon` |

mod affine;
mod linear;
mod manoeuvre;
mod ranking;
mod refine;
mod sqp;
mod stages;
mod steps;
mod table;
mod tuning;
mod unrolled;

use cbf_core::affine::manoeuvre::Tubes;
use cbf_core::unrolled::{LimitsAlone, Plain};
use cbf_core::{Judge, Kernels, Search, Work};

use sqp::{Arrays, Sqp};
pub use tuning::{AFFINE_TRIALS, LINEAR_TRIALS, TUBES_FOR_EACH_BACKUP, UNROLLED_TRIALS};

/// The search of every filter.
pub struct SqpSearch;

#[inline(always)]
fn is_listed<K: Kernels, const DECLARED: bool>(judge: &Judge<'_, K, DECLARED>) -> bool {
    judge.part().call.kernels.listing().is_some()
}

impl Search for SqpSearch {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn nearest<K: Kernels, const DECLARED: bool>(
        judge: &mut Judge<'_, K, DECLARED>,
        nominal: &[K::Scalar],
        spare: &mut Work,
    ) {
        if const { K::PATHS.large } && is_listed(judge) {
            affine::nearest(judge, nominal);
        } else if const { K::PATHS.unrolled } {
            unrolled::nearest(judge, nominal, spare);
        }
    }

    fn manoeuvre<K: Kernels>(kernels: &K, tubes: &mut Tubes<'_, '_, '_, K::Scalar>, nominal: &[K::Scalar]) {
        manoeuvre::nearest(kernels, tubes, nominal);
    }

    fn any<K: Kernels>(judge: &mut Judge<'_, K, true>) {
        if is_listed(judge) { affine::any(judge) } else { unrolled::any(judge) }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn once<K: Kernels, const DECLARED: bool>(
        judge: &mut Judge<'_, K, DECLARED>,
        input: &[K::Scalar],
        rival: &[K::Scalar],
        spare: &mut Work,
    ) -> bool {
        if const { K::PATHS.large } && is_listed(judge) {
            affine::once(judge, input, rival)
        } else if const { K::PATHS.unrolled } {
            unrolled::once(judge, input, rival, spare)
        } else {
            false
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn within_limits<K: Kernels, const DECLARED: bool>(
        judge: &mut Judge<'_, K, DECLARED>,
        wanted: &[K::Scalar],
        work: Work,
    ) {
        let (design, mut arrays) = (judge.part().call.design(), Arrays::new(judge, wanted));
        let mut sqp = Sqp::new(judge, &mut arrays, work);
        (sqp.pursues, sqp.relaxable) = (false, sqp.table.first_limit(&design) + design.varying_limits);
        sqp.linear(&LimitsAlone);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn share_lyapunov<K: Kernels, const DECLARED: bool>(judge: &mut Judge<'_, K, DECLARED>, nominal: &[K::Scalar]) {
        let (work, mut arrays) = (Work(judge.part().call.design().shared_lyapunov), Arrays::new(judge, nominal));
        Sqp::new(judge, &mut arrays, work).linear(&Plain);
    }
}
