//! Evaluating formulas one at a time, with the steps that they share computed once.

use cbf_runtime::Interval;

use super::formulas::{Formulas, Instruction, Term};
use super::node::{Function, Piece};
use super::variable::Variable;

/// An arithmetic whose values are handles, for those that are too large to copy.
pub trait Registers {
    /// A handle.
    type Value: Copy;
    /// Some number in `range`.
    fn constant(&mut self, range: Interval<f64>) -> Self::Value;
    /// A sum of multiples. Each factor is the float nearest the true one.
    fn sum(&mut self, terms: &[(f64, Self::Value)]) -> Self::Value;
    /// A product.
    fn product(&mut self, first: Self::Value, second: Self::Value) -> Self::Value;
    /// A whole power.
    fn power(&mut self, base: Self::Value, exponent: i32) -> Self::Value;
    /// A function of one number.
    fn call(&mut self, function: Function, argument: Self::Value) -> Self::Value;
    /// ln(eˣ + eʸ).
    fn soft_max(&mut self, first: Self::Value, second: Self::Value) -> Self::Value;
    /// A function with a kink or a jump.
    fn piece(&mut self, piece: Piece, operands: &[Self::Value]) -> Self::Value;
}

impl Formulas {
    /// How many steps all its results take.
    pub fn steps(&self) -> usize {
        self.steps.len()
    }

    /// One result, computing only the steps that it needs and that `known` lacks. `known` starts empty.
    pub fn evaluate_one<R: Registers>(
        &self,
        result: usize,
        registers: &mut R,
        known: &mut Vec<Option<R::Value>>,
        value: &impl Fn(Variable) -> R::Value,
    ) -> R::Value {
        known.resize(self.steps.len(), None);
        let result = &self.results[result];
        let (mut pending, mut terms) = (vec![result.step], Vec::new());
        while let Some(&place) = pending.last() {
            let (step, waiting) = (&self.steps[place], pending.len());
            if known[place].is_none() {
                step.for_each_operand(|operand| pending.extend(known[operand].is_none().then_some(operand)));
                if pending.len() > waiting {
                    continue;
                }
                known[place] = Some(step.run(registers, known, value, &mut terms));
            }
            pending.pop();
        }
        result.scaled(registers, known)
    }
}

impl Term {
    fn scaled<R: Registers>(&self, registers: &mut R, known: &[Option<R::Value>]) -> R::Value {
        match self.split(registers, known) {
            (_, value) if self.enclosure == Interval::point(1.0) => value,
            term => registers.sum(&[term]),
        }
    }

    /// A factor that is a normal float, and what it multiplies.
    fn split<R: Registers>(&self, registers: &mut R, known: &[Option<R::Value>]) -> (f64, R::Value) {
        let value = known[self.step].expect("operands come first");
        if self.scale.is_normal() {
            return (self.scale, value);
        }
        let factor = registers.constant(self.enclosure);
        (1.0, registers.product(factor, value))
    }
}

impl Instruction {
    fn for_each_operand(&self, mut visit: impl FnMut(usize)) {
        match self {
            Self::Constant(..) | Self::Variable(_) => {}
            Self::Sum(terms) | Self::Piece(_, terms) => terms.iter().for_each(|term| visit(term.step)),
            Self::Product(factors) => factors.iter().for_each(|&(step, _)| visit(step)),
            Self::Call(_, argument) => visit(argument.step),
            Self::SoftMax(first, second) => [first.step, second.step].into_iter().for_each(visit),
        }
    }

    fn run<R: Registers>(
        &self,
        registers: &mut R,
        known: &[Option<R::Value>],
        value: &impl Fn(Variable) -> R::Value,
        scratch: &mut Vec<(f64, R::Value)>,
    ) -> R::Value {
        match self {
            Self::Constant(_, enclosure) => registers.constant(*enclosure),
            Self::Variable(variable) => value(*variable),
            Self::Sum(terms) => {
                scratch.clear();
                scratch.extend(terms.iter().map(|term| term.split(registers, known)));
                registers.sum(scratch)
            }
            Self::Product(factors) => {
                let product = factors.iter().fold(None, |product, &(step, exponent)| {
                    let power = registers.power(known[step].expect("operands come first"), exponent);
                    Some(product.map_or(power, |product| registers.product(product, power)))
                });
                product.expect("a product has a factor")
            }
            Self::Call(function, argument) => {
                let argument = argument.scaled(registers, known);
                registers.call(*function, argument)
            }
            Self::Piece(piece, operands) => {
                let operands: Vec<R::Value> = operands.iter().map(|operand| operand.scaled(registers, known)).collect();
                registers.piece(*piece, &operands)
            }
            Self::SoftMax(first, second) => {
                let (first, second) = (first.scaled(registers, known), second.scaled(registers, known));
                registers.soft_max(first, second)
            }
        }
    }
}
