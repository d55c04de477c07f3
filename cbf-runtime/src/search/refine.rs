//! The last stage, which needs no slopes. It is for bounds that are too coarse or too rough for a QP to follow.

use cbf_core::{Acceptance, Float, Kernels, copy, number, put};

use super::sqp::Sqp;
use super::stages::Bounds;
use super::steps::{Proposal, Target};
use super::tuning::{HALVINGS, NEAR_ENOUGH, REFINED_AXES, SCATTER, SWEEPS};

impl<K: Kernels, const DECLARED: bool> Sqp<'_, '_, K, DECLARED> {
    /// Stage 6 moves the accepted input as far as it can towards the nominal one: straight, and then along each axis.
    #[cold]
    #[inline(never)]
    pub(super) fn refine(&mut self, bounds: &mut impl Bounds<K, DECLARED>) -> Option<()> {
        bounds.forget(self);
        // With a Lyapunov function, the nominal input is not the one to get near.
        if !(self.judge.best() == Acceptance::Met || self.finds_any(bounds)?) || self.design().lyapunov {
            return None;
        }
        let axes = self.judge.room().iter().filter(|[lo, hi]| lo < hi).count();
        for _ in 0..SWEEPS {
            let mut has_moved = self.bisect(bounds, None)?;
            for axis in (0..self.judge.room().len()).filter(|_| (2..=REFINED_AXES).contains(&axes)) {
                has_moved |= self.bisect(bounds, Some(axis))?;
            }
            if !has_moved || axes < 2 {
                break;
            }
        }
        Some(())
    }

    /// Tries the best input again, a step from there, the fallback, and points on each axis through that.
    #[inline(always)]
    fn finds_any(&mut self, bounds: &mut impl Bounds<K, DECLARED>) -> Option<bool> {
        copy(self.input.as_mut(), self.judge.answer());
        if bounds.passes(self)?
            || (matches!(bounds.propose(self, Target::Latest), Proposal::Feasible | Proposal::Infeasible)
                && bounds.passes(self)?)
        {
            return Some(true);
        }
        self.restart(self.design().fallback);
        if bounds.passes(self)? {
            return Some(true);
        }
        for axis in (0..self.judge.room().len()).take(REFINED_AXES) {
            let Some(&[lo, hi]) = self.judge.room().get(axis).filter(|[lo, hi]| lo < hi) else { continue };
            for share in SCATTER {
                self.restart(self.design().fallback);
                put(self.input.as_mut(), axis, lo + K::Scalar::of(share) * (hi - lo));
                if bounds.passes(self)? {
                    return Some(true);
                }
            }
        }
        Some(false)
    }

    /// Whether the input in hand is so near the best one that nobody would feel the difference.
    #[inline(always)]
    pub(super) fn is_step_short(&self) -> bool {
        let sides = self.input.as_ref().iter().zip(self.judge.answer()).zip(self.judge.room());
        sides.fold(true, |all, ((&tried, &best), &[lo, hi])| {
            all && (tried - best).abs() <= K::Scalar::of(NEAR_ENOUGH) * (hi - lo)
        })
    }

    /// Halves the way from the best input to the nominal one, on one axis or on all. It tells whether the best has moved.
    #[inline(never)]
    fn bisect(&mut self, bounds: &mut impl Bounds<K, DECLARED>, axis: Option<usize>) -> Option<bool> {
        copy(self.input.as_mut(), self.judge.answer());
        for (index, (input, &[lo, hi])) in self.input.as_mut().iter_mut().zip(self.judge.room()).enumerate() {
            if axis.is_none_or(|axis| axis == index) {
                *input = number(self.nominal.as_ref(), index).mid.at_least(lo).at_most(hi);
            }
        }
        let (mut failed, mut has_moved) = (self.input.clone(), false);
        for halvings in 0..=HALVINGS {
            self.input.clone_from(&failed);
            if self.is_step_short() {
                break;
            }
            self.shorten(K::Scalar::of(if halvings == 0 { 1.0 } else { 0.5 }));
            if bounds.passes(self)? {
                has_moved = true;
            } else {
                failed.clone_from(self.input);
            }
        }
        Some(has_moved)
    }
}
