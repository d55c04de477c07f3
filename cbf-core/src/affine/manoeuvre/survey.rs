//! Tubes that accept no input: those of the compiler's proof of the end, and those that are only looked at.

use super::decide::{Plan, with_tubes};
use super::tube::{Ending, Phase, Tube, above, with_tube};
use super::tubes::{Claim, Tubes};
use crate::affine::flowpipe::Given;
use crate::arguments::{Arguments, number, side};
use crate::kernels::Kernels;
use crate::number::ball::Ball;
use crate::number::real::{Float, Real};
use crate::size::{Size, put};
use crate::work::Work;

/// Where the state is, and has been for two lags. Every input that has acted in the last of those is the backup's.
#[derive(Clone, Copy)]
pub struct Region<'a, T> {
    /// Which backup.
    pub backup: usize,
    /// A box, to which the columns of `generators` are added. That has a row for each state, or none.
    pub sides: &'a [Ball<T>],
    /// See `sides`.
    pub generators: &'a [f32],
    /// Whether each state may be anywhere in its side for ever, whatever its rate.
    pub free: &'a [bool],
    /// How much larger each state may really be.
    pub remoteness: &'a [T],
    /// Around each single parameter, for ever.
    pub parameters: &'a [Ball<T>],
    /// Likewise for `elapsed`.
    pub elapsed: [f32; 2],
}

impl<T: Real> Tube<'_, '_, T> {
    fn start_in(&mut self, region: &Region<'_, T>) -> Option<()> {
        let design = self.pipe.design;
        self.choose(*self.pipe.listing.backups.get(region.backup)?, &[], design.fallback, design.declared_box);
        (self.elapsed, self.has_motion, self.work) = (Some(region.elapsed), false, Work::UNMETERED);
        for (given, &range) in self.pipe.givens.iter_mut().zip(region.parameters) {
            *given = Given { error: given.error, ..Given::still(range) };
        }
        for (index, state) in self.states.iter_mut().enumerate() {
            let side = side(region.sides, index);
            (state.centre, state.guess) = (side.mid, Ball::new(side.mid, T::of(above(side.rad))));
            (state.is_free, state.remoteness) = (*region.free.get(index)?, number(region.remoteness, index).mid);
            put(self.chain.start.padding, index, if state.is_free { 0.0 } else { above(side.rad) });
        }
        self.chain.restart(region.generators);
        self.set_elapsed(0.0);
        self.guess_first(0.0);
        self.enclose_commands();
        Some(())
    }
}

/// Follows the backup from a region while `visit` says so, and tells whether every step was validated.
pub fn survey<K: Kernels>(
    kernels: &K,
    arguments: &Arguments<'_, K::Scalar>,
    region: &Region<'_, K::Scalar>,
    visit: &mut dyn FnMut(&mut Tube<'_, '_, K::Scalar>) -> bool,
) -> bool {
    let (Some(listing), mut is_validated) = (&kernels.listing(), false) else { return false };
    with_tube(kernels, listing, arguments, &mut |tube| {
        if tube.start_in(region).is_none() {
            return;
        }
        tube.inputs.iter_mut().for_each(|input| input.pivot = input.commanded.mid);
        // A step of no length puts the region in the history.
        is_validated = tube.validate(Phase::Hold, 0.0) && tube.commit();
        tube.index = tube.first_steps();
        while is_validated {
            is_validated = tube.take_step();
            if !is_validated || !visit(tube) {
                return;
            }
            is_validated = tube.commit();
        }
    });
    is_validated
}

/// Writes a ball around each input that can act, if the backup is sampled in a region.
type Commands<'a, T> = &'a mut dyn FnMut(&Region<'_, T>, &mut [Ball<T>]);

/// Calls `work` with such a function.
pub fn commands<K: Kernels>(
    kernels: &K,
    arguments: &Arguments<'_, K::Scalar>,
    work: &mut dyn FnMut(Commands<'_, K::Scalar>),
) {
    let Some(listing) = &kernels.listing() else { return };
    with_tube(kernels, listing, arguments, &mut |tube| {
        work(&mut |region, acting| {
            let is_known = tube.start_in(region).is_some();
            for (acting, input) in acting.iter_mut().zip(tube.inputs.iter()) {
                *acting = if is_known { input.commanded.spread(Ball::exact(input.error)) } else { Ball::UNKNOWN };
            }
        });
    });
}

/// Follows the tube that a call would for one backup, with the inputs within `sides`. It writes the pivot's bound at each place
/// and at the end.
pub fn trace<K: Kernels>(
    kernels: &K,
    arguments: &Arguments<'_, K::Scalar>,
    (backup, sides): (usize, &[[K::Scalar; 2]]),
    floors: &mut [f32],
    visit: &mut dyn FnMut(&mut Tube<'_, '_, K::Scalar>),
) -> Ending {
    let (design, mut ending) = (kernels.design(), Ending::Diverged);
    let (arguments, mut answer) =
        (crate::Call::<K, false>::new(kernels, arguments), kernels.sizes().inputs.filled(K::Scalar::NAN));
    with_tubes(
        kernels,
        &arguments.arguments(),
        design.declared_box,
        (answer.as_mut(), &mut []),
        &mut |tubes: &mut Tubes<'_, '_, '_, _>| {
            ending = tubes.follow_with(Plan { backup, keeps_latch: false }, Claim::Constraints, sides, visit);
            floors.iter_mut().enumerate().for_each(|(place, floor)| *floor = tubes.floor(place));
        },
    );
    ending
}
