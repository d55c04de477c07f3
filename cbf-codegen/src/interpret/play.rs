//! Running one tape, step by step.

use cbf_runtime::Real;

use crate::algebra::{Kind, Variable};
use crate::runtime::{Arguments, Ball, number, rounded, side};
use crate::tape::Tape;

/// Leaves the value of each step in `registers`. `member` has the numbers of one of its family, and their rounding.
pub fn play<T: Real>(tape: &Tape, arguments: &Arguments<'_, T>, member: [&[T]; 2], registers: &mut Vec<Ball<T>>) {
    registers.clear();
    for step in &tape.steps {
        let ball = step.run(|earlier| registers[earlier], |variable| load(variable, arguments, member));
        registers.push(ball);
    }
}

fn load<T: Real>(
    Variable { kind, index }: Variable,
    arguments: &Arguments<'_, T>,
    [member, rounding]: [&[T]; 2],
) -> Ball<T> {
    match kind {
        Kind::Estimate => rounded(arguments.estimate, arguments.estimate_rounding, index),
        Kind::Parameter | Kind::Given => rounded(arguments.values.scalars, arguments.value_rounding.scalars, index),
        Kind::Field | Kind::GivenField => rounded(member, rounding, index),
        Kind::Command => number(arguments.input, index),
        Kind::Period => Ball::exact(arguments.period),
        Kind::StateError => number(arguments.state_error, index),
        Kind::InputError => number(arguments.input_error, index),
        Kind::Region => side(arguments.region, index),
        Kind::InputRegion => side(arguments.input_region, index),
        Kind::Rate => side(arguments.rate, index),
        Kind::State
        | Kind::Input(_)
        | Kind::Disturbance(_)
        | Kind::Time
        | Kind::Stage
        | Kind::Previous
        | Kind::Latched
        | Kind::Elapsed => {
            unreachable!("kernels hold no variable of the calculus")
        }
    }
}
