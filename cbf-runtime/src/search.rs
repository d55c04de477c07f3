//! The search for the nearest input whose bounds are non-negative.
//!
//! Each pass bounds the condition at one input. If that is not good enough, a QP on the
//! linearised bounds proposes the next. Only an input that was itself evaluated is ever
//! accepted, so no fault in the QP or in the slopes can produce a certificate.

use crate::Real;
use crate::kernels::{Arguments, Kernels, ROWS_PER_BARRIER};
use crate::margin::Condition;
use crate::number::real::Float;
use crate::outcome::BarrierReport;
use crate::qp::{Problem, Row};
use crate::size::{Size, copy};
use crate::table::Table;

/// The most QPs in one search. There are at most two more evaluations than this.
const MOST_SOLVES: u8 = 6;
/// After this many QPs the search only restores the bounds, and no longer slides along them.
const SOLVES_TOWARDS_NOMINAL: u8 = 2;

/// One call's question.
pub(crate) struct Search<'a, K: Kernels> {
    pub(crate) kernels: &'a K,
    pub(crate) arguments: &'a Arguments<'a, K::Scalar>,
    /// U, less the input error.
    pub(crate) bounds: &'a [[K::Scalar; 2]],
    pub(crate) nominal: &'a [K::Scalar],
    /// Whether to trade nearness against the Lyapunov condition.
    pub(crate) pursue: bool,
}

/// What holds at the input where a search ended.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Found {
    Everything,
    LimitsOnly,
    Nothing,
}

impl<K: Kernels> Search<'_, K> {
    /// Leaves the answer in `input`, and its bounds in `reports`.
    #[inline(always)]
    pub(crate) fn run(
        &self,
        condition: &impl Condition<K>,
        input: &mut [K::Scalar],
        reports: &mut [BarrierReport<K::Scalar>],
    ) -> Found {
        let (kernels, sizes, design) = (self.kernels, self.kernels.sizes(), self.kernels.design());
        let affine = condition.is_affine(kernels);
        for (input, (&nominal, &[lo, hi])) in input.iter_mut().zip(self.nominal.iter().zip(self.bounds)) {
            *input = nominal.at_least(lo).at_most(hi);
        }
        reports.iter_mut().for_each(|report| report.active = false);
        let mut rows =
            sizes.rows.filled(Row { value: K::Scalar::INFINITY, slope: sizes.width.filled(K::Scalar::ZERO) });
        let mut table = Table::<K> { rows: rows.as_mut(), reports, caution: K::Scalar::units(32.0) };
        let mut best = None;
        let (mut solves, mut was_infeasible, mut last) = (0, false, false);
        loop {
            table.reports.iter_mut().for_each(|report| report.slack = K::Scalar::INFINITY);
            let arguments = Arguments { input, ..*self.arguments };
            condition.evaluate(kernels, &arguments, &mut table);
            let pursue = self.pursue && solves < SOLVES_TOWARDS_NOMINAL;
            let limits_met = table.record_side_rows(kernels, &arguments, pursue);
            let met = limits_met && table.barriers_met();

            let mut origin = sizes.inputs.filled(K::Scalar::ZERO);
            copy(origin.as_mut(), input);
            if met {
                let done = match solves {
                    0 => !pursue || table.rows.last().is_none_or(|row| row.value >= K::Scalar::ZERO),
                    _ => affine || last || self.is_snug(&table, input, solves),
                };
                if done {
                    return Found::Everything;
                }
                best = Some(origin.clone());
            }

            if !last {
                let problem = Problem {
                    rows: sizes.rows,
                    width: sizes.width,
                    origin: origin.as_ref(),
                    target: if met || solves < SOLVES_TOWARDS_NOMINAL { self.nominal } else { origin.as_ref() },
                    bounds: self.bounds,
                    scales: design.cost_scales,
                    relaxable: ROWS_PER_BARRIER * table.reports.len(),
                    axes: design.axes,
                };
                let Table { rows, reports, .. } = &mut table;
                if solves < SOLVES_TOWARDS_NOMINAL {
                    reports.iter_mut().for_each(|report| report.active = false);
                }
                let feasible = problem.solve(rows, input, |row| {
                    if let Some(report) = reports.get_mut(row / ROWS_PER_BARRIER) {
                        report.active = true;
                    }
                });
                solves += 1;
                last = solves == MOST_SOLVES || (affine && !feasible);
                table.caution = K::Scalar::of(if solves == 1 { 0.125 } else { 0.5 });
                let moved = input.iter().zip(origin.as_ref()).any(|(new, old)| new != old);
                if moved && (feasible || !was_infeasible) {
                    was_infeasible = !feasible;
                    continue;
                }
                copy(input, origin.as_ref());
            }
            if met {
                return Found::Everything;
            }
            let Some(best) = best.take() else { return if limits_met { Found::LimitsOnly } else { Found::Nothing } };
            copy(input, best.as_ref());
            last = true;
        }
    }

    /// Whether the barriers that moved the input are left with too little slack to be worth another pass.
    #[inline(always)]
    fn is_snug(&self, table: &Table<'_, K>, input: &[K::Scalar], solves: u8) -> bool {
        let share = if solves == 1 { K::Scalar::units(1024.0) } else { K::Scalar::of(1.0 / 256.0) };
        let barriers = table.rows.chunks_exact(ROWS_PER_BARRIER).zip(table.reports.iter()).enumerate();
        barriers.filter(|(_, (_, report))| report.active).all(|(barrier, (rows, report))| {
            let [first, .., last] = rows else { return true };
            let axis = self.kernels.design().axes.and_then(|axes| axes.get(barrier).copied()).unwrap_or(0);
            let steps = input.iter().zip(self.nominal).zip(self.bounds).skip(axis);
            let slopes = first.slope.as_ref().iter().zip(last.slope.as_ref());
            let allowance =
                steps.zip(slopes).fold(K::Scalar::ZERO, |sum, (((&input, &nominal), &[lo, hi]), (&now, &later))| {
                    sum + allowance(now, later, share) * (input - nominal.at_least(lo).at_most(hi)).abs()
                });
            report.slack <= allowance
        })
    }
}

/// The slack allowed for each unit that an input moved. The change of slope over the period
/// measures what sampling costs, and little of that may be wasted.
#[inline]
fn allowance<T: Real>(slope_now: T, slope_later: T, share: T) -> T {
    T::of(1.0 / 32.0) * (slope_later - slope_now).abs() + share * slope_now.abs()
}
