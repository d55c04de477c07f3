//! Bounds in affine forms, which cover a small box of inputs at once.
//!
//! Within that box a form is linear in the input. So the QP's next answer can be accepted with no further evaluation, if it lies there.

use super::flowpipe::{Acting, Flowpipe, with_flowpipe};
use super::listing::{Instance, Listing};
use crate::arguments::{Arguments, number};
use crate::judge::{Judge, lower_end};
use crate::kernels::Kernels;
use crate::number::ball::Ball;
use crate::number::real::Float;
use crate::size::{Array, Size, copy, put};
use crate::unions::spread_any;

/// A barrier that was bounded in forms.
#[derive(Clone)]
pub struct Near<T: Clone, W: Size> {
    /// Its place.
    pub place: usize,
    /// Each input that it feels, with its slope there. To leave one out would lose a gain, and no more.
    pub slopes: Array<W, (u16, T)>,
    /// Its bound for all inputs in the box, and the screen's.
    value: T,
    floor: T,
    /// The part of its margin that is of first order in the errors and the time.
    pub margin: T,
    /// The remainder.
    pub rest: T,
    /// From the least that ξ can be to the most.
    pub width: T,
}

/// The forms of one call, and the box of inputs that they cover.
pub struct Cover<'c, 's, K: Kernels> {
    pipe: &'c mut Flowpipe<'s, K::Scalar>,
    /// Whether the flowpipe has no errors and no motion, so that the bounds are of ξ at the estimate.
    is_plain: bool,
    near: &'c mut [Near<K::Scalar, K::Width>],
    count: usize,
    /// The centre of the box, and its half-widths.
    centre: Array<K::Inputs, K::Scalar>,
    reach: Array<K::Inputs, K::Scalar>,
    /// The judge's trial whose bounds hold on that box.
    trial: Option<u32>,
    /// Whether some of those were raised to bounds that hold at one point only.
    is_narrowed: bool,
}

impl<K: Kernels, const DECLARED: bool> Judge<'_, K, DECLARED> {
    /// Calls `work` with the forms of a large model. Any other has none.
    #[inline(always)]
    pub fn with_cover(&mut self, is_plain: bool, work: impl FnOnce(&mut Self, &mut Cover<'_, '_, K>)) {
        let (call, zero) = (self.part.call, K::Scalar::ZERO);
        let (Some(listing), sizes, design) = (&call.kernels.listing(), call.kernels.sizes(), call.design()) else {
            return;
        };
        let slopes = sizes.width.filled((0, zero));
        let mut near = sizes.rows.filled(Near {
            place: 0,
            slopes,
            value: zero,
            floor: zero,
            margin: zero,
            rest: zero,
            width: zero,
        });
        let room = design.first_limit(near.as_ref().len());
        let near = near.as_mut().get_mut(..room).unwrap_or_default();
        with_flowpipe(call.kernels, listing, &call.arguments(), |pipe| {
            if is_plain {
                pipe.start_exactly()
            } else {
                pipe.wait()
            }
            let (centre, reach) = (sizes.inputs.filled(K::Scalar::NAN), sizes.inputs.filled(zero));
            work(self, &mut Cover { pipe, is_plain, near, count: 0, centre, reach, trial: None, is_narrowed: false });
        });
    }
}

impl<K: Kernels> Cover<'_, '_, K> {
    /// The barriers that were bounded in forms at the latest trial.
    pub fn near(&self) -> &[Near<K::Scalar, K::Width>] {
        self.near.get(..self.count).unwrap_or_default()
    }

    /// Whether another can join those without pushing one out.
    pub fn has_room(&self) -> bool {
        self.count < self.near.len()
    }

    /// Whether the bounds are of ξ at the estimate.
    pub fn is_plain(&self) -> bool {
        self.is_plain
    }

    /// Whether the rates are a long computation.
    pub fn has_costly_rates(&self) -> bool {
        self.pipe.listing.contents.has_costly_rates()
    }

    /// Makes the next tube independent of the earlier ones.
    pub fn forget_rates(&mut self) {
        self.pipe.forget_rates();
        self.trial = None;
    }

    /// Starts a trial of `input`, which it moves into the room, with an interval evaluation for all inputs within `reach` of it.
    #[inline(never)]
    pub fn screen<const DECLARED: bool>(
        &mut self,
        judge: &mut Judge<'_, K, DECLARED>,
        input: &mut [K::Scalar],
        reach: &[K::Scalar],
    ) {
        judge.begin(input);
        (self.count, self.trial, self.is_narrowed, judge.latest.is_proof) = (0, None, false, !self.is_plain);
        copy(self.centre.as_mut(), judge.input());
        let (before, pipe) = (self.reach.clone(), &mut *self.pipe);
        let (listing, centre) = (pipe.listing, self.centre.as_ref());
        self.reach.as_mut().fill(K::Scalar::ZERO);
        if self.is_plain {
            pipe.load(Acting::Exactly(centre), K::Scalar::ZERO);
            pipe.run(&listing.contents.rates);
        } else {
            self.reach.as_mut().iter_mut().zip(reach).for_each(|(reach, given)| *reach = given.abs());
            let reach = self.reach.as_ref();
            pipe.predict_rates(centre, |axis| number(reach, axis).mid - number(before.as_ref(), axis).mid);
            if !pipe.sweep_period(centre, reach) {
                return;
            }
        }
        let routines = &listing.contents.conditions;
        pipe.run(&routines.shared);
        judge.latest.is_clear = pipe.screen(routines, 0, judge.slacks.as_mut(), |ball| K::Scalar::of(lower_end(ball)));
        self.trial = Some(judge.trials).filter(|&count| count < u32::MAX);
    }

    /// Bounds in forms each place that is `wanted`, given its bound so far. With `singles`, no member of a family is offered.
    #[inline(always)]
    pub fn look_closely<const DECLARED: bool>(
        &mut self,
        judge: &mut Judge<'_, K, DECLARED>,
        singles: bool,
        wanted: impl Fn(&Self, usize, K::Scalar) -> bool,
    ) {
        let (listing, families) = (self.pipe.listing, if singles { &[] } else { self.pipe.arguments.values.families });
        if self.trial == Some(judge.trials) && !self.is_narrowed {
            listing.each_place(&listing.contents.conditions, families, |place, instance| {
                if let Some(slack) = judge.slacks.as_mut().get_mut(place).filter(|slack| wanted(self, place, **slack)) {
                    self.add_near(slack, place, instance);
                }
            });
        }
    }

    /// When there is no room, the barrier with the most slack gives way. Each slack that this writes holds on the whole box.
    #[inline(never)]
    fn add_near(&mut self, slack: &mut K::Scalar, place: usize, instance: Instance) {
        let pipe = &mut *self.pipe;
        let Some(register) = (*slack != K::Scalar::INFINITY).then(|| pipe.evaluate(instance, 0)).flatten() else {
            return;
        };
        let (close, floor) = (pipe.enclosure(register), *slack);
        if !close.is_finite() {
            return;
        }
        let value = lower_end(close);
        *slack = value.at_least(floor);
        let index = if self.count < self.near.len() {
            self.count += 1;
            self.count - 1
        } else {
            let values = self.near.iter().map(|near| near.value).enumerate();
            values.fold((usize::MAX, value), |best, next| if next.1 > best.1 { next } else { best }).0
        };
        let Some(near) = self.near.get_mut(index) else { return };
        let (first, inputs) = (pipe.first_input(), pipe.design.input_hull.len());
        let coefficients = pipe.forms.coefficients(register.into()).iter().skip(1 + first).take(inputs);
        let mut felt = (0..).zip(coefficients).filter(|(_, coefficient)| **coefficient != 0.0);
        near.slopes.as_mut().fill_with(|| match felt.next() {
            Some((input, &coefficient)) => (input, K::Scalar::of(coefficient) / pipe.span(first + usize::from(input))),
            None => (0, K::Scalar::ZERO),
        });
        (near.place, near.value, near.floor, near.width) = (place, value, floor, close.rad + close.rad);
        near.rest = pipe.forms.head(register).rest;
        let reaches = near
            .slopes
            .as_ref()
            .iter()
            .map(|&(input, slope)| slope.abs() * number(self.reach.as_ref(), input.into()).mid);
        near.margin = reaches.fold(close.rad - near.rest, |margin, reach| margin - reach).at_least(K::Scalar::ZERO);
    }

    /// Whether the box holds `input`.
    pub fn covers(&self, input: &[K::Scalar]) -> bool {
        let sides = self.centre.as_ref().iter().zip(self.reach.as_ref());
        input.iter().zip(sides).all(|(&input, (&centre, &reach))| (input - centre).abs() <= reach)
    }

    /// Moves the trial to `input`, and raises the near barriers' bounds to those at that one point. Outside the box none is known.
    ///
    /// For an axis with slope s and reach δ, the bound on the box holds −|s|·δ where that at a step Δ has s·Δ.
    #[inline(never)]
    pub fn narrow<const DECLARED: bool>(&mut self, judge: &mut Judge<'_, K, DECLARED>, input: &mut [K::Scalar]) {
        judge.move_to(input);
        if self.trial != Some(judge.trials) || !self.covers(judge.input()) {
            return judge.begin(input);
        }
        self.is_narrowed = true;
        for near in self.near() {
            let (mut gain, mut size) = (K::Scalar::ZERO, K::Scalar::ZERO);
            for &(axis, slope) in near.slopes.as_ref() {
                let [input, centre, reach] = [judge.input(), self.centre.as_ref(), self.reach.as_ref()]
                    .map(|values| number(values, axis.into()).mid);
                (gain, size) = (gain + slope * (input - centre), size + slope.abs() * reach);
            }
            // This pays for the rounding of the slopes, of up to 256 terms, and of the bound where its sign could turn.
            let gain = gain + size - K::Scalar::of(f32::units(2048.0)) * size;
            let raised = near.value + gain - K::Scalar::units(4.0) * near.value.abs();
            let bound = if raised > near.value && raised.is_finite() { raised } else { near.value };
            if let Some(slack) =
                judge.slacks.as_mut().get_mut(near.place).filter(|slack| **slack != K::Scalar::INFINITY)
            {
                *slack = bound.at_least(near.floor);
            }
        }
    }
}

/// Whether h ≥ 0 under `input` until the next one acts, for every barrier.
#[inline(never)]
pub(crate) fn holds<K: Kernels>(
    kernels: &K,
    listing: &Listing<'_, K::Scalar>,
    arguments: &Arguments<'_, K::Scalar>,
    input: &[K::Scalar],
) -> bool {
    let (places, routines) = (kernels.sizes().barriers, &listing.contents.conditions);
    let (mut balls, mut holds) = (places.filled(Ball::UNKNOWN), places.filled(true));
    let is_validated = with_flowpipe(kernels, listing, arguments, |pipe| {
        pipe.wait();
        let is_validated = pipe.sweep_period(input, &[]);
        pipe.run(&routines.shared);
        pipe.enclose(routines, 1, balls.as_mut(), &mut |place, h| put(holds.as_mut(), place, h.is_non_negative()));
        is_validated
    });
    spread_any(kernels, holds.as_mut());
    is_validated && !holds.as_ref().contains(&false)
}
