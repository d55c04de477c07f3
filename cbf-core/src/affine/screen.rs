//! The cheap bound that dismisses far barriers: one interval evaluation of a template, for many places at once.
//!
//! It is in `f32` in either precision, with each number's lanes side by side, which the compiler turns into vector
//! instructions. A place that it leaves in doubt, for whatever reason, is evaluated in forms.
//!
//! What is loaded, and the value of a function, has reserve 256 in the sense of [`Ball`]. A sum of up to 8 terms spends at most 14.
//! So a short template needs no more, and in a long one every sum is padded again.
//! A centre that overflows may leave the radius finite. It stays infinite or NaN, and whatever divides by it or reads it must check.

use core::array::from_fn;

use super::operation::{Node, Number, Operation, Shape, Term};
use crate::Real;
use crate::function::Function;
use crate::number::ball::Ball;
use crate::number::real::Float;
use crate::size::put;

/// How many places are evaluated at once.
pub const LANES: usize = 12;
pub(super) type Lanes = [f32; LANES];

/// A template is short if it has up to this many nodes.
pub const SHORT: usize = 16;

/// The least radius. It covers any underflow, and its square is still a normal number, which is quicker.
const LEAST: f32 = 1e-18;

/// A ball for each lane.
#[derive(Clone, Copy)]
#[repr(align(16))]
pub struct Block {
    pub(super) mid: Lanes,
    pub(super) rad: Lanes,
}

#[inline(always)]
fn padding(mid: f32, rad: f32) -> f32 {
    rad + (f32::units(272.0) * (mid.abs() + rad) + LEAST)
}

/// A ball around `ball`, with the reserve.
#[inline(always)]
pub(super) fn narrowed<T: Real>(ball: Ball<T>) -> Ball<f32> {
    let mid = ball.mid.to_f32();
    Ball::new(mid, padding(mid, ball.rad.to_f32()))
}

impl Block {
    /// Where a sum starts. The compiler may drop the −0.
    pub const ZERO: Self = Self { mid: [-0.0; LANES], rad: [LEAST; LANES] };
    pub(super) const UNKNOWN: Self = Self { mid: [f32::NAN; LANES], rad: [f32::NAN; LANES] };

    #[inline(always)]
    pub(super) fn of(ball: impl FnMut(usize) -> Ball<f32>) -> Self {
        let balls: [Ball<f32>; LANES] = from_fn(ball);
        Self { mid: from_fn(|lane| balls[lane].mid), rad: from_fn(|lane| balls[lane].rad) }
    }

    #[inline(always)]
    pub(super) fn splat(ball: Ball<f32>) -> Self {
        Self { mid: [ball.mid; LANES], rad: [ball.rad; LANES] }
    }

    /// Around each lane's `ball` if `ACROSS`, and else around the first lane's, with the reserve.
    #[inline(always)]
    pub(super) fn narrowed<T: Real, const ACROSS: bool>(ball: impl Fn(usize) -> Ball<T>) -> Self {
        match ACROSS {
            true => Self::of(|lane| Ball::new(ball(lane).mid.to_f32(), ball(lane).rad.to_f32())).padded(),
            false => Self::splat(narrowed(ball(0))),
        }
    }

    #[inline(always)]
    pub(super) fn lane(&self, lane: usize) -> Ball<f32> {
        Ball::new(self.mid[lane], self.rad[lane])
    }

    /// With the reserve filled up.
    #[inline(always)]
    pub fn padded(self) -> Self {
        Self { mid: self.mid, rad: from_fn(|lane| padding(self.mid[lane], self.rad[lane])) }
    }

    #[inline(always)]
    fn add(&mut self, mid: impl Fn(usize) -> f32, rad: impl Fn(usize) -> f32) {
        *self =
            Self { mid: from_fn(|lane| self.mid[lane] + mid(lane)), rad: from_fn(|lane| self.rad[lane] + rad(lane)) };
    }

    /// |mid| − rad, or NaN unless that is positive and finite.
    #[inline(always)]
    fn clearance(&self, size: impl Fn(f32) -> f32) -> Lanes {
        from_fn(|lane| {
            let clearance = size(self.mid[lane]) - self.rad[lane];
            if clearance > 0.0 { clearance + clearance.poison() } else { f32::NAN }
        })
    }

    /// `self`/`divisor`: |a/b − q| ≤ (rₐ + |q|·r_b)/(|b| − r_b), where q is the centres' quotient.
    #[inline(always)]
    fn over(&self, divisor: &Self) -> Self {
        let (mid, clearance): (Lanes, _) =
            (from_fn(|lane| self.mid[lane] / divisor.mid[lane]), divisor.clearance(f32::abs));
        Self { mid, rad: from_fn(|lane| (self.rad[lane] + mid[lane].abs() * divisor.rad[lane]) / clearance[lane]) }
    }

    /// Two of Heron's steps take the error from 5% to below 18u. |√(m + d) − √m| ≤ r·√m/(2m − r).
    #[inline(always)]
    fn root(&self) -> Self {
        let step = |root: Lanes| -> Lanes { from_fn(|lane| 0.5 * (root[lane] + self.mid[lane] / root[lane])) };
        let (mid, least) = (step(step(from_fn(|lane| self.mid[lane].rough_root()))), self.clearance(|mid| mid));
        // Halving both keeps the divisor finite.
        let share = |lane: usize| 0.5 * self.rad[lane] / (0.5 * self.mid[lane] + 0.5 * least[lane]);
        Self { mid, rad: from_fn(|lane| mid[lane] * (share(lane) + f32::units(48.0))) }
    }
}

/// A template's slots, and a factor for each of its terms.
pub struct Screen<'a> {
    pub(super) slots: &'a mut [Block],
    pub(super) factors: &'a mut [Lanes],
}

impl Screen<'_> {
    /// Runs `code` on the first `length` slots and factors. Where that is a constant, no index in it needs a check.
    #[inline(always)]
    pub fn unrolled(&mut self, length: usize, code: impl FnOnce(&mut Screen<'_>)) {
        match (self.slots.get_mut(..length), self.factors.get_mut(..length)) {
            (Some(slots), Some(factors)) => code(&mut Screen { slots, factors }),
            _ => self.slots.fill(Block::UNKNOWN),
        }
    }

    #[inline(always)]
    pub(super) fn slot(&self, slot: u16) -> &Block {
        self.slots.get(usize::from(slot)).unwrap_or(&Block::UNKNOWN)
    }

    /// Runs one node, whose first term has index `first`.
    #[inline(always)]
    pub(super) fn run<T: Real>(
        &mut self,
        Node(operation, target, _): Node,
        terms: &[Term<T>],
        first: usize,
        is_short: bool,
    ) {
        if operation == Operation::Sum {
            let add = |sum, (index, &Term(shape, k, a, b)): (usize, &Term<T>)| {
                self.add(sum, Term(shape, k.to_f32(), a, b), index)
            };
            let sum = (first..).zip(terms).fold(Block::ZERO, add);
            self.set(target, if is_short { sum } else { sum.padded() });
        } else {
            self.call(target, operation, from_fn(|index| terms.get(index).map_or(0, |term| term.2)));
        }
    }

    /// Stores a node's value.
    #[inline(always)]
    pub fn set(&mut self, target: u16, value: Block) {
        put(self.slots, target.into(), value);
    }

    /// Runs a node that is not a sum.
    #[inline(always)]
    pub fn call(&mut self, target: u16, operation: Operation, [first, second, third]: [u16; 3]) {
        let value = match operation {
            Operation::Call(Function::Sqrt) | Operation::Root => self.slot(first).root(),
            Operation::Recip => Block::splat(Ball::exact(1.0)).over(self.slot(first)),
            Operation::Direction => self.slot(first).over(self.slot(second)),
            _ => one_by_one(operation, [self.slot(first), self.slot(second), self.slot(third)]),
        };
        self.set(target, value.padded());
    }

    /// `sum` plus the term with this index. Its factor is NaN, or else the one that every lane has.
    #[inline(always)]
    pub fn add(&self, mut sum: Block, Term(shape, factor, first, second): Term<f32>, index: usize) -> Block {
        let k = if factor.is_nan() { self.factors.get(index).unwrap_or(&[f32::NAN; LANES]) } else { &[factor; LANES] };
        let (a, b) = (self.slot(first), self.slot(second));
        match shape {
            Shape::Constant => sum.add(|lane| k[lane], |lane| f32::units(256.0) * k[lane].abs()),
            Shape::Radius => sum.add(|_| -0.0, |lane| 2.0 * k[lane]),
            Shape::Linear => sum.add(|lane| k[lane] * a.mid[lane], |lane| k[lane].abs() * a.rad[lane]),
            Shape::Square => {
                let rad = |lane: usize| a.rad[lane] * (2.0 * a.mid[lane].abs() + a.rad[lane]);
                sum.add(|lane| k[lane] * (a.mid[lane] * a.mid[lane]), |lane| k[lane].abs() * rad(lane));
            }
            Shape::Product => {
                let rad =
                    |lane: usize| a.mid[lane].abs() * b.rad[lane] + a.rad[lane] * (b.mid[lane].abs() + b.rad[lane]);
                sum.add(|lane| k[lane] * (a.mid[lane] * b.mid[lane]), |lane| k[lane].abs() * rad(lane));
            }
        }
        sum
    }
}

#[inline(never)]
fn one_by_one(operation: Operation, operands: [&Block; 3]) -> Block {
    Block::of(|lane| Ball::apply(operation, operands.map(|operand| operand.lane(lane))))
}
