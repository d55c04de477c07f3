//! The search's tuned numbers. None can make a certificate false. The benchmarks of speed, waste and transparency judge them.
//!
//! An *overshoot* belongs to a trial. It tells how far past zero the QP after that trial aims, to allow for curvature.

/// How much of the bounds a trial computes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Depth {
    /// It stops at the interval evaluation if that shows the input to fail by far. It aims the QP as well then.
    Screening,
    /// It stops at the interval evaluation, and aims the QP at meeting that.
    Enclosure,
    /// It goes on to the closer bounds wherever they matter.
    Full,
}

/// The overshoots of each stage's trials. A stage has at most that many.
pub(super) struct Schedule {
    pub(super) correction: &'static [f32],
    /// For each attempt, also how far its first trial goes.
    pub(super) anchor: &'static [(Depth, &'static [f32])],
    pub(super) approach: &'static [f32],
}

impl Schedule {
    /// With the nominal input, and the step that leaves the anchor.
    const fn most_trials(&self) -> usize {
        let (mut count, mut attempts) = (2 + self.correction.len() + self.approach.len(), self.anchor);
        while let [(_, overshoots), rest @ ..] = attempts {
            (count, attempts) = (count + overshoots.len(), rest);
        }
        count
    }
}

/// These are shares of each bound's size. The first step nearly always passes, so it gives little away. The anchor first aims at the
/// interval evaluation, which is cheap and goes well inside. Where there is little room that goes astray, so it starts again.
pub(super) const UNROLLED: Schedule = Schedule {
    correction: &[1.0 / 64.0, 0.125, 0.125],
    anchor: &[(Depth::Enclosure, &[0.25; 3]), (Depth::Screening, &[0.25; 8])],
    approach: &[0.125; 4],
};

/// These are shares of the step. The slopes leave out how the tube follows the input, but a small box of inputs mostly catches the
/// answer. So only the later trials overshoot.
pub(super) const AFFINE: Schedule = Schedule {
    correction: &[0.0, 0.0, 0.125, 0.5, 1.0],
    anchor: &[(Depth::Full, &[0.25, 0.5, 1.0])],
    approach: &[0.0, 0.125, 0.25, 0.5],
};

/// Where the bounds are linear, only rounding can call for more than two trials.
pub(super) const LINEAR: [f32; 4] = [0.0, 0.125, 0.5, 0.5];
/// Every row also overshoots by so many roundings, which is what the QP and the next evaluation may lose.
pub(super) const ROUNDINGS: f32 = 32.0;

/// The pieces of the tube on which an input is tried again. Each count costs four times the last, so the sum is near the last.
pub(super) const PIECES: [u8; 4] = [1, 4, 16, 64];
/// An input is near enough once the way to one that fails is this share of U's width on each axis. That takes so many halvings.
pub(super) const NEAR_ENOUGH: f32 = 1.0 / 128.0;
pub(super) const HALVINGS: usize = 7;
/// With up to so many inputs, the last stage also moves along each axis. It goes through them all at most so often.
pub(super) const REFINED_AXES: usize = 4;
pub(super) const SWEEPS: usize = 2;
/// The shares of an axis at which it looks for a first accepted input, from coarse to fine.
pub(super) const SCATTER: [f32; 8] = [0.25, 0.75, 0.0, 1.0, 0.375, 0.625, 0.125, 0.875];
const REFINING_TRIALS: usize = 3 + SCATTER.len() * REFINED_AXES + SWEEPS * (1 + REFINED_AXES) * (1 + HALVINGS);

/// A box of inputs reaches this share of the step that led to it, since the next step is seldom longer.
pub(super) const REACH_OF_STEP: f32 = 0.25;
/// But it reaches no more than this share of the whole correction, since its width adds to every remainder.
pub(super) const REACH_OF_CORRECTION: f32 = 1.0 / 24.0;
/// Of so many first trials, one that passes with a large remainder is repeated in a narrower box.
pub(super) const WIDE_TRIALS: usize = 2;

/// The most inputs that are tried against linear bounds.
pub const LINEAR_TRIALS: usize = LINEAR.len();
/// The same for other unrolled bounds, with those on pieces of the tube and under the paper's margin.
pub const UNROLLED_TRIALS: usize = UNROLLED.most_trials() + LINEAR_TRIALS + REFINING_TRIALS;
/// The same for affine forms. Where those give no bound, the stages are run again at the estimate.
pub const AFFINE_TRIALS: usize = 2 * (AFFINE.most_trials() + REFINING_TRIALS) + 1;

/// The most tubes of one backup in a call: usually, and if a narrow one is worth a try. A way out takes one more.
pub const TUBES_FOR_EACH_BACKUP: [usize; 2] = [1, 2];
/// If an answer fails by rounding, it is moved towards the pivot by each of these factors in turn.
pub(super) const RETREATS: [f32; 4] = [1.0, 0.999, 0.9, 0.0];
/// An answer replaces another only if it costs less than this share, so that two backups do not take turns.
pub(super) const LOYALTY: f32 = 0.98;

/// The share of the input's range that pushes back when all of a constraint's cushion is used up. With much more, noise would shake it.
pub(super) const RESTORING: f32 = 0.1;
