//! Interned rationals. A macro runs unoptimised, where big-number arithmetic is slow,
//! so each sum and product is worked out once.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};
use rustc_hash::FxHashMap;

use crate::limits;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Coefficient(u32);

impl Coefficient {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);
    pub const MINUS_ONE: Self = Self(2);
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Operation {
    Add,
    Multiply,
    Divide,
}

#[derive(Clone)]
pub struct Coefficients {
    values: Vec<(BigRational, f64)>,
    known: FxHashMap<(BigInt, BigInt), Coefficient>,
    results: FxHashMap<(Operation, Coefficient, Coefficient), Coefficient>,
    /// Whether a number passed the limit. Results mean nothing after that.
    pub overflowed: bool,
    /// The arithmetic done, in the graph's units of work.
    pub work: usize,
}

impl Coefficients {
    pub fn new() -> Self {
        let mut table = Self {
            values: Vec::new(),
            known: FxHashMap::default(),
            results: FxHashMap::default(),
            overflowed: false,
            work: 0,
        };
        for value in [0, 1, -1] {
            table.integer(value);
        }
        table
    }

    pub fn intern(&mut self, value: BigRational) -> Coefficient {
        if value.numer().bits().max(value.denom().bits()) > limits::NUMBER_BITS {
            self.overflowed = true;
            return Coefficient::ONE;
        }
        let values = &mut self.values;
        *self.known.entry((value.numer().clone(), value.denom().clone())).or_insert_with(|| {
            let nearest = value.to_f64().unwrap_or(f64::NAN);
            values.push((value, nearest));
            Coefficient(values.len() as u32 - 1)
        })
    }

    pub fn integer(&mut self, value: i64) -> Coefficient {
        self.intern(BigRational::from_integer(value.into()))
    }

    pub fn value(&self, coefficient: Coefficient) -> &BigRational {
        &self.values[coefficient.0 as usize].0
    }

    pub fn nearest(&self, coefficient: Coefficient) -> f64 {
        self.values[coefficient.0 as usize].1
    }

    pub fn is_negative(&self, coefficient: Coefficient) -> bool {
        self.value(coefficient).is_negative()
    }

    fn apply(&mut self, operation: Operation, first: Coefficient, second: Coefficient) -> Coefficient {
        if let Some(&result) = self.results.get(&(operation, first, second)) {
            return result;
        }
        let (a, b) = (self.value(first), self.value(second));
        let bits = a.numer().bits() + a.denom().bits() + b.numer().bits() + b.denom().bits();
        let value = match operation {
            Operation::Add => a + b,
            Operation::Multiply => a * b,
            Operation::Divide => a / b,
        };
        self.work += 4 + bits as usize / 4;
        let result = self.intern(value);
        self.results.insert((operation, first, second), result);
        result
    }

    pub fn add(&mut self, first: Coefficient, second: Coefficient) -> Coefficient {
        self.apply(Operation::Add, first, second)
    }

    pub fn multiply(&mut self, first: Coefficient, second: Coefficient) -> Coefficient {
        match (first, second) {
            (Coefficient::ONE, other) | (other, Coefficient::ONE) => other,
            _ => self.apply(Operation::Multiply, first.min(second), first.max(second)),
        }
    }

    /// `divisor` must not be zero.
    pub fn divide(&mut self, dividend: Coefficient, divisor: Coefficient) -> Coefficient {
        if divisor == Coefficient::ONE { dividend } else { self.apply(Operation::Divide, dividend, divisor) }
    }

    pub fn abs(&mut self, coefficient: Coefficient) -> Coefficient {
        if self.is_negative(coefficient) { self.multiply(coefficient, Coefficient::MINUS_ONE) } else { coefficient }
    }

    /// `base` must not be zero.
    pub fn power(&mut self, base: Coefficient, exponent: i32) -> Coefficient {
        if base == Coefficient::ONE {
            return base;
        }
        let value = self.value(base);
        if (value.numer().bits().max(value.denom().bits()) - 1) * u64::from(exponent.unsigned_abs())
            > limits::NUMBER_BITS
        {
            self.overflowed = true;
            return Coefficient::ONE;
        }
        self.intern(value.pow(exponent))
    }
}
