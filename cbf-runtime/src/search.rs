//! The search for the nearest input whose bounds are non-negative.
//!
//! Each pass bounds the condition at one input. If that is not good enough, a QP on the
//! linearised bounds proposes the next. Only an input that was itself evaluated is ever
//! accepted, so no fault in the QP or in the slopes can produce a certificate.

use crate::kernels::{Arguments, Kernels, ROWS_PER_BARRIER};
use crate::margin::Condition;
use crate::number::real::Float;
use crate::outcome::BarrierReport;
use crate::qp::{Problem, Row};
use crate::size::{Size, copy};
use crate::table::{Scouting, Table};

/// For each QP after any scouting, the share of a bound's size that it aims past zero. A search
/// has at most this many of them, and three more evaluations.
const CAUTION: [f32; 6] = [1.0 / 64.0, 0.125, 0.125, 0.5, 0.5, 0.5];
/// After this many QPs the search only restores the bounds, and no longer slides along them.
const SOLVES_TOWARDS_NOMINAL: usize = 2;

/// One call's question.
pub(crate) struct Search<'a, K: Kernels> {
    pub(crate) kernels: &'a K,
    pub(crate) arguments: &'a Arguments<'a, K::Scalar>,
    /// U, less the input error.
    pub(crate) bounds: &'a [[K::Scalar; 2]],
    pub(crate) nominal: &'a [K::Scalar],
    /// Whether to trade nearness against the Lyapunov condition.
    pub(crate) pursue: bool,
    /// Whether to start at the fallback and work outward, instead of at the nominal input.
    pub(crate) from_fallback: bool,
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
        let start = if self.from_fallback { design.fallback } else { self.nominal };
        for (input, (&start, &[lo, hi])) in input.iter_mut().zip(start.iter().zip(self.bounds)) {
            *input = start.at_least(lo).at_most(hi);
        }
        reports.fill(BarrierReport { slack: K::Scalar::INFINITY, active: false });
        let mut rows =
            sizes.rows.filled(Row { value: K::Scalar::INFINITY, slope: sizes.width.filled(K::Scalar::ZERO) });
        let mut table =
            Table::<K> { rows: rows.as_mut(), reports, caution: K::Scalar::units(32.0), scouting: Scouting::On };
        let mut best = None;
        let (mut solves, mut was_infeasible, mut last) = (0, false, false);
        loop {
            // Hiding the estimate stops the optimiser from hoisting work out of this loop and onto a small stack.
            let estimate = self.arguments.estimate;
            let estimate = if cfg!(target_os = "none") { core::hint::black_box(estimate) } else { estimate };
            let arguments = Arguments { estimate, input, ..*self.arguments };
            if affine && last {
                // No QP follows, so its rows need not be kept.
                condition.evaluate(kernels, &arguments, &mut Table { rows: &mut [], reports: table.reports, ..table });
            } else {
                condition.evaluate(kernels, &arguments, &mut table);
            }
            let scouting = core::mem::replace(&mut table.scouting, Scouting::Off);
            let pursue = self.pursue && solves < SOLVES_TOWARDS_NOMINAL;
            let limits_met = table.record_side_rows(kernels, &arguments, pursue);
            let met = limits_met && table.barriers_met();

            let mut origin = sizes.inputs.filled(K::Scalar::ZERO);
            copy(origin.as_mut(), input);
            if met {
                let done = match scouting {
                    Scouting::Off => affine || last || self.is_snug(&table, input, solves),
                    _ if self.from_fallback => false,
                    _ => !pursue || table.rows.last().is_none_or(|row| row.value >= K::Scalar::ZERO),
                };
                if done {
                    return Found::Everything;
                }
                best = (!affine || self.from_fallback).then(|| origin.clone());
            }

            if let Some(best) = best.as_ref().filter(|_| self.from_fallback && !met && !last) {
                // The linearisation has misled once, so halve the way back to what is certified.
                input
                    .iter_mut()
                    .zip(best.as_ref())
                    .for_each(|(input, &best)| *input = K::Scalar::of(0.5) * *input + K::Scalar::of(0.5) * best);
                input
                    .iter_mut()
                    .zip(self.bounds)
                    .for_each(|(input, &[lo, hi])| *input = input.at_least(lo).at_most(hi));
                solves += 1;
                last = solves == CAUTION.len();
                continue;
            }
            if !last {
                let towards_nominal = affine || met || solves < SOLVES_TOWARDS_NOMINAL;
                let problem = Problem {
                    rows: sizes.rows,
                    width: sizes.width,
                    origin: origin.as_ref(),
                    target: if towards_nominal { self.nominal } else { origin.as_ref() },
                    bounds: self.bounds,
                    scales: design.cost_scales,
                    relaxable: ROWS_PER_BARRIER * table.reports.len(),
                    axes: design.axes,
                    spans: design.spans,
                };
                let Table { rows, reports, .. } = &mut table;
                reports.iter_mut().for_each(|report| report.active &= !towards_nominal);
                let feasible = problem.solve(
                    rows,
                    input,
                    #[inline(always)]
                    |row| {
                        if let Some(report) = reports.get_mut(row / ROWS_PER_BARRIER) {
                            report.active = true;
                        }
                    },
                );
                if scouting == Scouting::Failed {
                    table.caution = K::Scalar::of(CAUTION[0]);
                    continue;
                }
                solves += 1;
                last = solves == CAUTION.len() || (affine && !feasible);
                table.caution = K::Scalar::of(CAUTION.get(solves).copied().unwrap_or(0.0));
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
    ///
    /// The change of a slope over the period, across the input's range, is what the paper's margin
    /// pays for sampling. The slack must be a small part of that, and of the correction itself.
    #[inline(always)]
    fn is_snug(&self, table: &Table<'_, K>, input: &[K::Scalar], solves: usize) -> bool {
        let barriers = table.rows.chunks_exact(ROWS_PER_BARRIER).zip(table.reports.iter()).enumerate();
        barriers.filter(|(_, (_, report))| report.active).all(|(barrier, (rows, report))| {
            let [first, .., last] = rows else { return true };
            let axis = self.kernels.design().axes.and_then(|axes| axes.get(barrier).copied()).unwrap_or(0);
            let inputs = input.iter().zip(self.nominal).zip(self.bounds).skip(axis);
            let (mut sampling, mut correction) = (K::Scalar::ZERO, K::Scalar::ZERO);
            for (((&input, &nominal), &[lo, hi]), (&now, &later)) in
                inputs.zip(first.slope.as_ref().iter().zip(last.slope.as_ref()))
            {
                sampling += (later - now).abs() * (hi - lo);
                correction += (now * (input - nominal.at_least(lo).at_most(hi))).abs();
            }
            let share =
                if solves < SOLVES_TOWARDS_NOMINAL { K::Scalar::units(1024.0) } else { K::Scalar::of(1.0 / 1024.0) };
            report.slack
                <= (K::Scalar::of(1.0 / 256.0) * sampling).at_most(K::Scalar::of(1.0 / 64.0) * correction)
                    + share * correction
        })
    }
}
