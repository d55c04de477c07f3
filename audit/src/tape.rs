//! Formulas as a list of steps, in which a part that is written twice is computed once.

use std::cell::RefCell;

use crate::series::{Function, Series};
use crate::tree::Formula;

/// Its operands are earlier registers. The first registers hold the environment.
#[derive(Clone, Debug, PartialEq)]
enum Instruction {
    Number(f64),
    Sum(usize, f64, usize),
    Product(usize, usize),
    Affine(usize, f64, f64),
    WholePower(usize, i32),
    Power(usize, f64),
    Other(char, usize, usize),
    Call(Function, usize),
    Branch([usize; 3]),
    Norm(Box<[usize]>),
}

#[derive(Clone, Debug)]
pub(crate) struct Tape {
    slots: usize,
    steps: Vec<Instruction>,
    results: Vec<usize>,
}

thread_local! {
    static REGISTERS: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

impl From<Formula> for Tape {
    fn from(formula: Formula) -> Self {
        Self::from_iter([formula])
    }
}

impl FromIterator<Formula> for Tape {
    fn from_iter<I: IntoIterator<Item = Formula>>(formulas: I) -> Self {
        let formulas: Vec<Formula> = formulas.into_iter().collect();
        let slots = formulas.iter().map(Formula::slots).max().unwrap_or(0);
        let mut tape = Self { slots, steps: Vec::new(), results: Vec::new() };
        tape.results = formulas.iter().map(|formula| tape.register(formula)).collect();
        tape
    }
}

impl Tape {
    fn register(&mut self, formula: &Formula) -> usize {
        let step = match formula {
            Formula::Slot(slot) => return *slot,
            Formula::Number(value) => Instruction::Number(*value),
            Formula::Affine(inner, factor, term) => Instruction::Affine(self.register(inner), *factor, *term),
            Formula::Call(function, argument) => Instruction::Call(*function, self.register(argument)),
            Formula::Branch(parts) => Instruction::Branch(parts.each_ref().map(|part| self.register(part))),
            Formula::Norm(parts) => Instruction::Norm(parts.iter().map(|part| self.register(part)).collect()),
            Formula::Binary(operator, operands) => match (operator, self.register(&operands[0]), &operands[1]) {
                ('^', left, &Formula::Number(power)) if power.fract() == 0.0 => {
                    Instruction::WholePower(left, power as i32)
                }
                ('^', left, &Formula::Number(power)) => Instruction::Power(left, power),
                ('+', left, right) => Instruction::Sum(left, 1.0, self.register(right)),
                ('-', left, right) => Instruction::Sum(left, -1.0, self.register(right)),
                ('*', left, right) => Instruction::Product(left, self.register(right)),
                (_, left, right) => Instruction::Other(*operator, left, self.register(right)),
            },
        };
        let known = self.steps.iter().position(|earlier| *earlier == step);
        self.slots
            + known.unwrap_or_else(|| {
                self.steps.push(step);
                self.steps.len() - 1
            })
    }

    /// Hands each formula's series to `take`, which may change the environment.
    pub(crate) fn each<const L: usize, E: AsRef<[Series<L>]>>(
        &self,
        mut environment: E,
        mut take: impl FnMut(&mut E, usize, Series<L>),
    ) {
        REGISTERS.with_borrow_mut(|numbers| {
            numbers.resize(numbers.len().max(L * (self.slots + self.steps.len())), 0.0);
            let registers = numbers.as_chunks_mut::<L>().0;
            registers.iter_mut().zip(&environment.as_ref()[..self.slots]).for_each(|(to, from)| *to = from.0);
            for (place, step) in (self.slots..).zip(&self.steps) {
                registers[place] = step.run(|earlier| Series(registers[earlier])).0;
            }
            for (index, &result) in self.results.iter().enumerate() {
                take(&mut environment, index, Series(registers[result]));
            }
        });
    }

    /// The series of its only formula.
    pub(crate) fn series<const L: usize>(&self, environment: &[Series<L>]) -> Series<L> {
        let mut last = Series::constant(f64::NAN);
        self.each(environment, |_, _, series| last = series);
        last
    }

    pub(crate) fn value(&self, environment: &[Series<1>]) -> f64 {
        self.series(environment).0[0]
    }
}

impl Instruction {
    #[inline(always)]
    fn run<const L: usize>(&self, at: impl Fn(usize) -> Series<L>) -> Series<L> {
        match *self {
            Self::Number(value) => Series::constant(value),
            Self::Sum(left, sign, right) => at(left).plus(sign, at(right)),
            Self::Product(left, right) => at(left).times(at(right)),
            Self::Affine(inner, factor, term) => Series::constant(term).plus(factor, at(inner)),
            Self::WholePower(base, exponent) => at(base).whole_power(exponent),
            Self::Power(base, exponent) => at(base).power(exponent),
            Self::Call(function, argument) => at(argument).call(function),
            Self::Branch([test, above, below]) => at(if at(test).0[0] > 0.0 { above } else { below }),
            Self::Norm(ref parts) => Series::norm(parts.iter().map(|&part| at(part))),
            Self::Other(operator, left, right) => match (operator, at(left), at(right)) {
                ('/', left, right) => left.over(right),
                ('>', left, right) if left.plus(-1.0, right).is_positive() => left,
                ('>', _, right) => right,
                ('∠', left, right) => left.angle(right),
                ('%', left, right) => left.plus(-1.0, right.times(left.over(right).call(Function::Floor))),
                ('p', left, right) => left.resting_power(right),
                (_, left, right) => left.call(Function::Ln).times(right).call(Function::Exp),
            },
        }
    }
}
