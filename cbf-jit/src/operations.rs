//! The commonest operations on balls, as instructions.
//!
//! Each follows its namesake in the runtime's `number/ball.rs` operation for operation, and `tests.rs` holds it to that.

use std::collections::HashMap;
use std::marker::PhantomData;

use cbf_codegen::host::program::{Binary, Step, Unary};
use cbf_runtime::Real;
use cranelift_codegen::cursor::FuncCursor;
use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::{InstBuilder, Type, Value, types};

use crate::runtime::{Ball, reserve};

#[derive(Clone, Copy)]
pub enum Number<T> {
    Known(T),
    Computed(Value),
    /// Its sign bit is clear, or it is NaN.
    Unsigned(Value),
}

use Number::{Computed, Known, Unsigned};

pub type Symbolic<T> = Ball<Number<T>>;

pub struct Writer<'a, T> {
    pub cursor: FuncCursor<'a>,
    constants: HashMap<u64, Value>,
    precision: PhantomData<T>,
}

fn exact<T: Real>(mid: Number<T>) -> Symbolic<T> {
    Ball { mid, rad: Known(-T::ZERO) }
}

impl<T: Real> Number<T> {
    fn is_unsigned(self) -> bool {
        match self {
            Known(number) => number.to_f64().is_sign_positive(),
            own => matches!(own, Unsigned(_)),
        }
    }

    fn signed_as(value: Value, operands: [Self; 2]) -> Self {
        if operands.iter().all(|operand| operand.is_unsigned()) { Unsigned(value) } else { Computed(value) }
    }
}

impl<'a, T: Real> Writer<'a, T> {
    pub const FLOAT: Type = if size_of::<T>() == 4 { types::F32 } else { types::F64 };

    pub fn new(cursor: FuncCursor<'a>) -> Self {
        Self { cursor, constants: HashMap::new(), precision: PhantomData }
    }

    pub fn value(&mut self, number: Number<T>) -> Value {
        match number {
            Computed(value) | Unsigned(value) => value,
            Known(number) => *self.constants.entry(number.to_f64().to_bits()).or_insert_with(|| match Self::FLOAT {
                types::F32 => self.cursor.ins().f32const(number.to_f32()),
                _ => self.cursor.ins().f64const(number.to_f64()),
            }),
        }
    }

    fn add(&mut self, first: Number<T>, second: Number<T>) -> Number<T> {
        match (first, second) {
            (Known(first), Known(second)) => Known(first + second),
            (Known(zero), other) | (other, Known(zero)) if zero.to_f64().to_bits() == (-0.0_f64).to_bits() => other,
            _ => {
                let [a, b] = [first, second].map(|own| self.value(own));
                Number::signed_as(self.cursor.ins().fadd(a, b), [first, second])
            }
        }
    }

    fn subtract(&mut self, first: Number<T>, second: Number<T>) -> Number<T> {
        let [a, b] = [first, second].map(|own| self.value(own));
        Computed(self.cursor.ins().fsub(a, b))
    }

    fn multiply(&mut self, first: Number<T>, second: Number<T>) -> Number<T> {
        match (first, second) {
            (Known(first), Known(second)) => Known(first * second),
            (Known(one), other) | (other, Known(one)) if one == T::ONE => other,
            _ => {
                let [a, b] = [first, second].map(|own| self.value(own));
                Number::signed_as(self.cursor.ins().fmul(a, b), [first, second])
            }
        }
    }

    fn negate(&mut self, number: Number<T>) -> Number<T> {
        match number {
            Known(number) => Known(-number),
            Computed(value) | Unsigned(value) => Computed(self.cursor.ins().fneg(value)),
        }
    }

    fn abs(&mut self, number: Number<T>) -> Number<T> {
        match number {
            Known(number) => Known(number.abs()),
            Computed(value) => Unsigned(self.cursor.ins().fabs(value)),
            Unsigned(_) => number,
        }
    }

    /// `then` if the two compare so, else `otherwise`.
    fn choose(&mut self, order: FloatCC, numbers: [Number<T>; 4]) -> Number<T> {
        let [first, second, then, otherwise] = numbers.map(|number| self.value(number));
        let holds = self.cursor.ins().fcmp(order, first, second);
        Number::signed_as(self.cursor.ins().select(holds, then, otherwise), [numbers[2], numbers[3]])
    }

    fn at_least(&mut self, number: Number<T>, floor: Number<T>) -> Number<T> {
        self.choose(FloatCC::LessThan, [number, floor, floor, number])
    }

    fn size(&mut self, ball: Symbolic<T>) -> Number<T> {
        let mid = self.abs(ball.mid);
        self.add(mid, ball.rad)
    }

    fn above(&mut self, number: Number<T>) -> Number<T> {
        self.multiply(number, Known(T::ONE + T::units(4.0)))
    }

    /// first·second + TINY.
    fn product_above(&mut self, first: Number<T>, second: Number<T>) -> Number<T> {
        let product = self.multiply(first, second);
        self.add(product, Known(T::TINY))
    }

    fn repeated(&mut self, base: Number<T>, exponent: u32) -> Number<T> {
        (0..exponent.max(1).ilog2()).rev().fold(base, |power, bit| {
            let square = self.multiply(power, power);
            if exponent >> bit & 1 == 1 { self.multiply(square, base) } else { square }
        })
    }

    fn power(&mut self, ball: Symbolic<T>, exponent: u32) -> Symbolic<T> {
        let (size, is_even) = (self.abs(ball.mid), exponent.is_multiple_of(2));
        let (near, far) = (self.subtract(size, ball.rad), self.add(size, ball.rad));
        let near = if is_even { self.at_least(near, Known(T::ZERO)) } else { near };
        let [low, high] = [near, far].map(|end| self.repeated(end, exponent));
        let ends = [self.add(high, low), self.subtract(high, low)];
        let [mut mid, half] = ends.map(|end| self.multiply(Known(T::of(0.5)), end));
        if !is_even {
            let negated = self.negate(mid);
            mid = self.choose(FloatCC::LessThan, [ball.mid, Known(T::ZERO), negated, mid]);
        }
        let rounding = self.product_above(Known(T::units(2.25 * exponent as f32 + (4 + reserve::POWER) as f32)), high);
        Ball { mid, rad: self.add(half, rounding) }
    }

    fn unary(&mut self, operation: Unary, ball: Symbolic<T>) -> Option<Symbolic<T>> {
        Some(match operation {
            Unary::Negated => Ball { mid: self.negate(ball.mid), rad: ball.rad },
            Unary::Centre => exact(ball.mid),
            Unary::Magnitude => {
                let size = self.size(ball);
                exact(self.above(size))
            }
            Unary::Floor => {
                let nearest = self.subtract(ball.mid, ball.rad);
                let size = self.abs(nearest);
                let rounding = self.multiply(Known(T::units(4.0)), size);
                exact(self.subtract(nearest, rounding))
            }
            _ => return None,
        })
    }

    fn binary(&mut self, operation: Binary, own: Symbolic<T>, other: Symbolic<T>) -> Option<Symbolic<T>> {
        Some(match operation {
            Binary::Plus => Ball { mid: self.add(own.mid, other.mid), rad: self.add(own.rad, other.rad) },
            Binary::Minus => Ball { mid: self.subtract(own.mid, other.mid), rad: self.add(own.rad, other.rad) },
            Binary::Times => {
                let (mid, size) = (self.abs(own.mid), self.size(other));
                let (first, second) = (self.product_above(mid, other.rad), self.multiply(own.rad, size));
                Ball { mid: self.multiply(own.mid, other.mid), rad: self.add(first, second) }
            }
            Binary::CentredTimes => {
                let size = self.size(other);
                Ball { mid: Known(T::ZERO), rad: self.product_above(own.rad, size) }
            }
            Binary::Larger => {
                let (first, second) = (self.size(own), self.size(other));
                let (larger, poison) = (self.at_least(first, second), self.multiply(second, Known(T::ZERO)));
                let above = self.above(larger);
                exact(self.add(above, poison))
            }
            Binary::Spread => {
                let distance = self.size(other);
                let rad = self.add(own.rad, distance);
                Ball { mid: own.mid, rad: self.above(rad) }
            }
            Binary::Requires => {
                let guard = self.size(other);
                let poison = self.multiply(guard, Known(T::ZERO));
                Ball { mid: own.mid, rad: self.add(own.rad, poison) }
            }
            _ => return None,
        })
    }

    /// Writes a step, if it is one of these.
    pub fn step(&mut self, step: Step, operands: &[Symbolic<T>]) -> Option<Symbolic<T>> {
        Some(match (step, operands) {
            (Step::Unary(operation, _), &[ball]) => self.unary(operation, ball)?,
            (Step::Binary(operation, ..), &[own, other]) => self.binary(operation, own, other)?,
            (Step::Power(_, exponent), &[ball]) => self.power(ball, exponent),
            (Step::Scaled(_, factor), &[ball]) => {
                let factor = T::from_f64(factor.value());
                let rad = match factor.abs() < T::ONE {
                    true => self.product_above(Known(factor.abs()), ball.rad),
                    false => self.multiply(Known(factor.abs()), ball.rad),
                };
                Ball { mid: self.multiply(Known(factor), ball.mid), rad }
            }
            (Step::Padded(_, units), &[ball]) => {
                let size = self.size(ball);
                let padding = self.product_above(Known(T::units(units.into())), size);
                Ball { mid: ball.mid, rad: self.add(ball.rad, padding) }
            }
            _ => return None,
        })
    }
}
