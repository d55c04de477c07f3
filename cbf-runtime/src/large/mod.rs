//! The filter of a model that is too large to have its derivatives written out, such as an arm or a swarm.
//!
//! Such a model arrives as a [`Listing`] of its plain formulas. They are evaluated over the reach tube in affine forms, which
//! take the derivatives as they go. docs/guarantee.md has the proof.
//!
//! | File | Job | Trusted |
//! |---|---|---|
//! | `listing` | The tables | Yes |
//! | `form`, `arithmetic`, `secant`, `operation` | Affine forms | Yes |
//! | `adjoint` | Closer remainders after long dynamics | Yes |
//! | `screen`, `screening` | Intervals for many places at once | Yes |
//! | `scene` | The variables over a validated tube | Yes |
//! | `bounds` | From a scene to a ball at each place | Yes |
//! | `trial`, `alternatives` | Accepts an input or not | Yes |
//! | `serve` | The kernels that the rest of the runtime asks for | Yes |
//! | `search` | Which inputs are tried | No |
//! | `inspect`, `dual` | Values and derivatives for a user to look at | Not by a filter |

mod adjoint;
mod alternatives;
mod arithmetic;
mod bounds;
mod dual;
mod form;
mod inspect;
mod listing;
mod operation;
mod scene;
mod screen;
mod screening;
mod search;
mod secant;
mod serve;
#[cfg(test)]
mod tests;
mod trial;

pub use adjoint::LONGEST_TRAIL;
pub use form::CHUNK;
pub use listing::*;
pub use operation::Operation;
pub use scene::GUESSES;
pub use screen::{Block, LANES, SHORT, Screen};
pub use search::LARGE_TRIALS;
pub use serve::{is_served, serve};

use crate::arguments::Arguments;
use crate::backup::compute;
use crate::call::Call;
use crate::design::Margin;
use crate::kernels::Kernels;
use crate::number::ball::Ball;
use crate::number::real::Float;
use crate::outcome::BarrierReport;
use crate::search::Standing;
use crate::size::{Size, copy, put};
use crate::unions::spread_any;
use scene::{Acting, with_scene};
use search::Search;
use trial::{Bound, Trial, with_trial};

/// What a search is after.
#[derive(Clone, Copy)]
pub(crate) enum Goal<'a, T> {
    /// The input nearest this one, or else the backup.
    Nearest(&'a [T]),
    /// Any input, by the steps that a search takes whatever the nominal one.
    Any,
}

/// Writes the best input with its reports. It returns that input's standing, and whether no h can be negative under it.
/// With `margin = none` that is only of the estimate.
#[inline(never)]
pub(crate) fn search<K: Kernels, const DECLARED: bool>(
    call: &Call<'_, K, DECLARED>,
    listing: &Listing<'_, K::Scalar>,
    bounds: &[[K::Scalar; 2]],
    goal: Goal<'_, K::Scalar>,
    input: &mut [K::Scalar],
    reports: &mut [BarrierReport<K::Scalar>],
) -> (Standing, bool) {
    with_trial(call.kernels, |trial| search_with(trial, call, listing, bounds, goal, input, reports))
}

#[inline(always)]
fn search_with<K: Kernels, const DECLARED: bool>(
    trial: &mut Trial<'_, K>,
    call: &Call<'_, K, DECLARED>,
    listing: &Listing<'_, K::Scalar>,
    bounds: &[[K::Scalar; 2]],
    goal: Goal<'_, K::Scalar>,
    input: &mut [K::Scalar],
    reports: &mut [BarrierReport<K::Scalar>],
) -> (Standing, bool) {
    let (kernels, arguments, design) = (call.kernels, &call.arguments(), call.design());
    let (nominal, inputs) =
        (if let Goal::Nearest(nominal) = goal { nominal } else { design.fallback }, kernels.sizes().inputs);

    let mut run = |steps: &mut dyn FnMut(&mut Search<'_, '_, '_, K>)| {
        with_scene(kernels, listing, arguments, |scene| {
            let mut search = Search {
                kernels,
                scene,
                trial,
                roles: call.roles,
                bounds,
                nominal,
                input: inputs.filled(K::Scalar::ZERO),
                best_input: input,
                best_reports: reports,
                best: (Standing::Untried, false),
                is_held: false,
            };
            steps(&mut search);
            (search.best, search.is_held)
        })
    };
    let (is_tight, mut last_resort) = (design.margin == Margin::Tight, inputs.filled(K::Scalar::ZERO));
    let backs_up = const { K::PATHS.backup } && design.backup;
    let mut is_guided = false;
    let mut result = run(&mut |search| {
        match goal {
            _ if !is_tight => search.plain(),
            Goal::Nearest(_) => {
                search.scene.wait();
                search.tight();
            }
            Goal::Any => {
                search.scene.wait();
                return search.anchor();
            }
        }
        if search.best.0 != Standing::Met && backs_up {
            compute(call, bounds, last_resort.as_mut());
            search.insist_on(last_resort.as_ref(), if is_tight { Bound::Tight } else { Bound::Plain });
        } else if is_tight && !search.best.1 {
            // Where a barrier has no bound at all, ξ at the estimate steers.
            search.best = (Standing::Untried, false);
            search.plain();
            copy(last_resort.as_mut(), search.best_input);
            is_guided = true;
        }
    });
    if is_guided {
        result = run(&mut |search| {
            search.scene.wait();
            search.insist_on(last_resort.as_ref(), Bound::Tight);
        });
    }
    (result.0.0, result.1)
}

/// Whether h ≥ 0 under `input` until the next one acts, for every barrier.
#[inline(never)]
pub(crate) fn holds<K: Kernels>(
    kernels: &K,
    listing: &Listing<'_, K::Scalar>,
    arguments: &Arguments<'_, K::Scalar>,
    input: &[K::Scalar],
) -> bool {
    let (places, sheet) = (kernels.sizes().barriers, &listing.contents.conditions);
    let (mut balls, mut holds) = (places.filled(Ball::UNKNOWN), places.filled(true));
    let is_validated = with_scene(kernels, listing, arguments, |scene| {
        scene.wait();
        let is_validated = scene.sweep(Acting::Near(input, &[]), arguments.period);
        scene.run(&sheet.shared);
        scene.enclose(sheet, 1, balls.as_mut(), &mut |place, h| put(holds.as_mut(), place, h.is_non_negative()));
        is_validated
    });
    spread_any(kernels, holds.as_mut());
    is_validated && !holds.as_ref().contains(&false)
}
