//! The bounds at one input: as verdicts, and as rows for the QP that finds the next input.

use crate::kernels::{Arguments, Kernels, ROWS_PER_BARRIER, kernel};
use crate::number::ball::Ball;
use crate::number::real::Float;
use crate::outcome::BarrierReport;
use crate::qp::Row;
use crate::size::put;

pub(crate) struct Table<'a, K: Kernels> {
    /// Each barrier's rows, then the linear limits, then any Lyapunov row.
    pub(crate) rows: &'a mut [Row<K::Scalar, K::Width>],
    /// Here `slack` is the least bound in the kernels' scale, or NaN if one is unknown.
    pub(crate) reports: &'a mut [BarrierReport<K::Scalar>],
    /// The QP aims this share of each bound's size past zero, to allow for curvature.
    pub(crate) caution: K::Scalar,
    pub(crate) scouting: Scouting,
}

/// The first input often fails by far. Close bounds of it would then be wasted, as rough ones aim as well.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scouting {
    On,
    Failed,
    Off,
}

impl<K: Kernels> Table<'_, K> {
    /// Takes one result of a barrier kernel.
    #[inline(always)]
    pub(crate) fn record(&mut self, row: usize, column: usize, ball: Ball<K::Scalar>) {
        if column == 0
            && let Some(report) = self.reports.get_mut(row / ROWS_PER_BARRIER)
        {
            // Rounding a difference cannot change its sign.
            let bound = ball.mid - ball.rad;
            let earlier = if row.is_multiple_of(ROWS_PER_BARRIER) { bound } else { report.slack };
            report.slack = earlier.at_most(bound) + bound.poison();
        }
        self.linearise(row, column, ball, self.caution);
    }

    /// Takes one result of the rough kernel, and tells whether it makes close bounds needless.
    #[inline(always)]
    pub(crate) fn record_rough(&mut self, row: usize, column: usize, ball: Ball<K::Scalar>) -> bool {
        self.record(row, column, ball);
        if column > 0 {
            return true;
        }
        // A plain evaluation overstates the spread, by about half.
        let likely = ball.mid - K::Scalar::of(0.5) * ball.rad;
        let values = [likely, K::Scalar::INFINITY, K::Scalar::INFINITY];
        self.rows.iter_mut().skip(row).zip(values).for_each(|(row, value)| row.value = value);
        if self.scouting == Scouting::On && likely + ball.mid < K::Scalar::ZERO && ball.is_finite() {
            self.scouting = Scouting::Failed;
        }
        ball.is_non_negative() && self.reports.get(row / ROWS_PER_BARRIER).is_some_and(|report| !report.active)
    }

    #[inline(always)]
    fn linearise(&mut self, row: usize, column: usize, ball: Ball<K::Scalar>, caution: K::Scalar) {
        let Some(row) = self.rows.get_mut(row) else { return };
        if let Some(variable) = column.checked_sub(1) {
            put(row.slope.as_mut(), variable, ball.mid);
        } else {
            // The radius is many times the true rounding, so a quarter more covers the next evaluation's.
            row.value = ball.mid - K::Scalar::of(1.25) * ball.rad - caution * ball.mid.abs();
        }
    }

    /// Whether every barrier's bounds are non-negative.
    #[inline(always)]
    pub(crate) fn barriers_met(&self) -> bool {
        self.reports.iter().all(|report| report.slack >= K::Scalar::ZERO)
    }

    /// Records the linear limits, and tells whether they are met. `pursue` enables the Lyapunov row.
    #[inline(always)]
    pub(crate) fn record_side_rows(&mut self, kernels: &K, arguments: &Arguments<'_, K::Scalar>, pursue: bool) -> bool {
        let (first, limits) = (ROWS_PER_BARRIER * self.reports.len(), kernels.design().limits);
        let mut met = true;
        kernels.run::<{ kernel::SIDE_ROWS }>(0, arguments, |row, column, ball| {
            if row < limits {
                met &= column > 0 || ball.is_non_negative();
                self.linearise(first + row, column, ball, self.caution);
            } else {
                let value = if pursue || column > 0 { ball.mid } else { K::Scalar::NAN };
                self.linearise(first + row, column, Ball::exact(value), K::Scalar::ZERO);
            }
        });
        met
    }

    /// Where a barrier has no bound at all, lets ξ at the estimate steer the best effort.
    #[inline(always)]
    pub(crate) fn guide_where_unbounded(&mut self, kernels: &K, arguments: &Arguments<'_, K::Scalar>) {
        if self.reports.iter().any(|report| report.slack.is_nan()) {
            self.guide(kernels, arguments);
        }
    }

    #[cold]
    #[inline(never)]
    fn guide(&mut self, kernels: &K, arguments: &Arguments<'_, K::Scalar>) {
        let mut unbounded = false;
        kernels.run_barriers::<{ kernel::PLAIN }>(ROWS_PER_BARRIER, arguments, |row, column, ball| {
            if column == 0 {
                unbounded = self.rows.get(row).is_some_and(|row| !row.value.is_finite());
            }
            if unbounded {
                self.linearise(row, column, Ball::exact(ball.mid), K::Scalar::ZERO);
            }
        });
    }
}
