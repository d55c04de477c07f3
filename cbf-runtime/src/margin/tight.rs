//! The tight margin, which follows the flow of the input being tried. docs/guarantee.md has the proof.
//!
//! There are three lower bounds of ξ over the period, and the greatest that was computed counts:
//!
//! | Bound | Cost | Good |
//! |---|---|---|
//! | One interval evaluation over the tube | Small | Far from the barrier |
//! | Second order in time and in the errors | Large | Near it |
//! | The least over pieces of the tube | Large | Where one period moves the state far |

use super::motion::Motion;
use super::{Affine, Sink};
use crate::arguments::Arguments;
use crate::call::{Part, Role};
use crate::kernels::{Kernels, ROWS_PER_BARRIER, kernel};
use crate::number::ball::Ball;
use crate::number::real::Float;
use crate::size::{Size, put};
use crate::table::Table;
use crate::tube::{Flow, Tube};
use crate::work::Work;

#[cfg_attr(not(debug_assertions), inline(always))]
fn second_order<K: Kernels, const DECLARED: bool>(
    kernels: &K,
    group: usize,
    arguments: &Arguments<'_, K::Scalar>,
    sink: impl FnMut(usize, usize, Ball<K::Scalar>),
) {
    if DECLARED {
        kernels.run::<{ kernel::TIGHT_DECLARED }>(group, arguments, sink);
    } else {
        kernels.run::<{ kernel::TIGHT }>(group, arguments, sink);
    }
}

/// The second-order bounds of a subsystem in which they are affine, and need no tube.
pub(crate) struct Linear;

impl<K: Kernels, const DECLARED: bool> Affine<K, DECLARED> for Linear {
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[allow(clippy::redundant_closure, reason = "only a closure can be marked for inlining")]
    fn evaluate(&self, part: &Part<'_, K, DECLARED>, arguments: &Arguments<'_, K::Scalar>, mut sink: impl Sink<K>) {
        for (index, _) in part.groups() {
            second_order::<K, DECLARED>(
                part.call.kernels,
                index,
                arguments,
                #[inline(always)]
                |row, column, ball| sink(row, column, ball),
            );
        }
    }
}

/// The second-order bounds over the tube of all inputs. For a linear subsystem they are affine.
pub(crate) struct Swept<K: Kernels>(Tube<K>);

impl<K: Kernels> Swept<K> {
    #[inline]
    pub(crate) fn new<const DECLARED: bool>(part: &Part<'_, K, DECLARED>, work: &mut Work) -> Self {
        let (kernels, design) = (part.call.kernels, part.call.design());
        let arguments = Arguments { input_region: design.input_hull, ..part.call.arguments() };
        let flow = Flow::<K, { kernel::RATE }> { kernels, tube: part.subsystem().condition_tube, arguments };
        Self(flow.tube(arguments.horizon(design.delay), work))
    }
}

/// Dismisses each member of a crowded family that meets its condition whatever the input.
#[inline(never)]
pub(crate) fn dismiss_far<K: Kernels, const DECLARED: bool>(part: &Part<'_, K, DECLARED>, table: &mut Table<K>) {
    let Swept(tube) = Swept::new(part, &mut Work(part.subsystem().budget.dismissing));
    part.call.kernels.run_barriers::<{ kernel::ANY_INPUT }>(
        part.scope(),
        &Arguments { region: tube.region.as_ref(), ..part.call.arguments() },
        #[inline(always)]
        |place, _, ball| {
            if ball.is_non_negative() {
                table.dismiss(place, ball.mid - ball.rad);
            }
        },
    );
}

impl<K: Kernels, const DECLARED: bool> Affine<K, DECLARED> for Swept<K> {
    const MAY_BE_UNBOUNDED: bool = true;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn evaluate(&self, part: &Part<'_, K, DECLARED>, arguments: &Arguments<'_, K::Scalar>, sink: impl Sink<K>) {
        Linear.evaluate(part, &Arguments { region: self.0.region.as_ref(), ..*arguments }, sink);
    }
}

/// How much an evaluation does.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Depth {
    /// It stops at the interval evaluation if that shows the input to fail by far. It aims the QP as well then.
    Screening,
    /// It stops at the interval evaluation, and aims the QP at meeting that.
    Enclosure,
    /// It goes on to the second-order bounds wherever they matter.
    Full,
}

/// Records the bounds at `arguments.input` with their slopes, and tells how far it went.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn evaluate<K: Kernels, const DECLARED: bool>(
    part: &Part<'_, K, DECLARED>,
    arguments: &Arguments<'_, K::Scalar>,
    motion: &Motion<K>,
    depth: Depth,
    table: &mut Table<K>,
    work: &mut Work,
) -> Depth {
    let (kernels, zero) = (part.call.kernels, K::Scalar::ZERO);
    let mut tube = Tube::unknown(kernels);
    motion.enclose(kernels, arguments, &mut tube, work);
    let over_tube = Arguments { region: tube.region.as_ref(), ..*arguments };

    let (mut chosen, mut fails_by_far) = (kernels.sizes().barriers.filled(false), false);

    let is_near = table.is_near.clone();
    kernels.run_barriers::<{ kernel::ENCLOSURE }>(
        part.scope(),
        &Arguments { chosen: if const { K::PATHS.crowded } { is_near.as_ref() } else { &[] }, ..over_tube },
        #[inline(always)]
        |row, column, ball| {
            table.record(row, column, ball);
            let place = row / ROWS_PER_BARRIER;
            if let (0, Some(&report)) = (column, table.reports.as_ref().get(place)) {
                // An interval evaluation overstates the spread, by about half.
                let guess = ball.mid - K::Scalar::of(0.5) * ball.rad;
                table.aim(place, guess);
                put(table.rough_guesses.as_mut(), place, guess);
                let role = part.call.role(place);
                fails_by_far |= ball.mid < zero && ball.is_finite() && role == Role::Required;
                put(chosen.as_mut(), place, role != Role::Ignored && (report.active || !ball.is_non_negative()));
                put(table.enclosed.as_mut(), place, report.slack);
            }
        },
    );
    if depth == Depth::Enclosure && !table.reports.as_ref().iter().any(|report| report.slack.is_nan()) {
        chosen.as_mut().fill(false);
        aim_without_second_order(table, chosen.as_ref());
        return Depth::Enclosure;
    }
    if fails_by_far && depth == Depth::Screening {
        return Depth::Screening;
    }
    for (index, group) in part.groups() {
        if part.afford(index, group.second_order, chosen.as_mut(), work) {
            second_order::<K, DECLARED>(
                kernels,
                index,
                &Arguments { chosen: chosen.as_ref(), ..over_tube },
                #[inline(always)]
                |row, column, ball| record_second_order(table, row, column, ball),
            );
        }
    }
    aim_without_second_order(table, chosen.as_ref());
    table.guide_where_unbounded(part, arguments, work);
    Depth::Full
}

/// max(e, min rₖ) = min max(e, rₖ), so each second-order bound rₖ may be raised to the enclosure's bound e.
#[inline(always)]
fn record_second_order<K: Kernels>(table: &mut Table<K>, row: usize, column: usize, ball: Ball<K::Scalar>) {
    let floor = table.enclosed.as_ref().get(row / ROWS_PER_BARRIER).copied().unwrap_or(K::Scalar::NAN);
    let is_closer = floor.is_nan() || ball.mid - ball.rad + ball.mid.poison() >= floor;
    match column {
        0 => table.record(row, 0, if is_closer { ball } else { Ball::exact(floor) }),
        _ if ball.mid.is_finite() => table.linearise(row, column, ball),
        _ => {}
    }
}

/// A barrier that is unmet and got no second-order bounds must be met by its enclosure alone.
#[inline(always)]
fn aim_without_second_order<K: Kernels>(table: &mut Table<K>, chosen: &[bool]) {
    for (place, &chosen) in chosen.iter().enumerate() {
        let slack = table.reports.as_ref().get(place).map_or(K::Scalar::ZERO, |report| report.slack);
        if !chosen && slack < K::Scalar::ZERO {
            // A step also widens the enclosure, so it must go further by a part of that width.
            let width = table.rough_guesses.as_ref().get(place).map_or(K::Scalar::ZERO, |&guess| guess - slack);
            table.aim(place, K::Scalar::of(1.25) * slack - K::Scalar::of(0.5) * width);
        }
    }
}

/// Raises each unmet bound in `table` to the least of ξ over `count` pieces of the tube, if that meets them all.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn evaluate_in_pieces<K: Kernels, const DECLARED: bool>(
    part: &Part<'_, K, DECLARED>,
    arguments: &Arguments<'_, K::Scalar>,
    motion: &Motion<K>,
    count: u8,
    table: &mut Table<K>,
    work: &mut Work,
) {
    let (kernels, subsystem) = (part.call.kernels, part.subsystem());
    let (mut unmet, mut least) =
        (kernels.sizes().barriers.filled(false), kernels.sizes().barriers.filled(K::Scalar::MAX));
    for (unmet, report) in unmet.as_mut().iter_mut().zip(table.reports.as_ref()) {
        *unmet = report.slack.is_nan() || report.is_unmet();
    }
    let all_met = motion.each_piece(kernels, arguments, count, work, |piece, work| {
        let mut met = work.spend(subsystem.budget.piece);
        if met {
            let over_piece = Arguments { region: piece.region.as_ref(), chosen: unmet.as_ref(), ..*arguments };
            kernels.run_barriers::<{ kernel::FLOOR }>(part.scope(), &over_piece, |place, _, ball| {
                if let (Some(true), Some(least)) = (unmet.as_ref().get(place), least.as_mut().get_mut(place)) {
                    met &= ball.is_non_negative();
                    *least = least.at_most(ball.mid - ball.rad);
                }
            });
        }
        met
    });
    for (place, (&unmet, &least)) in unmet.as_ref().iter().zip(least.as_ref()).enumerate() {
        if all_met && unmet {
            table.record(place * ROWS_PER_BARRIER, 0, Ball::exact(least));
            table.aim(place, least);
        }
    }
}
