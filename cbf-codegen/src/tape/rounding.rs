//! A bound, known beforehand, on the radius that a tape gives for any one point of a box.
//!
//! The centre that it computes is within that radius of the true value. Each step's radius is its operands' radii
//! times its slope, plus a few roundings of its size. Both are overstated here, against the runtime's `number`.

use cbf_runtime::{Interval, Real};

use super::{Binary, Step, Tape, Ternary, Unary};
use crate::algebra::{Arithmetic, Domain, Enclosure, Function, Precision, Variable};
use crate::runtime::Smooth;

/// More units of roundoff than any step is charged besides its padding: a function's error is at most 32.
const UNITS: f64 = 64.0;

/// Around the true values of a step, and above the radius of its ball.
#[derive(Clone, Copy)]
struct Rounded {
    range: Interval<f64>,
    radius: f64,
}

const UNKNOWN: Rounded = Rounded { range: Interval::ENTIRE, radius: f64::INFINITY };

impl Rounded {
    /// Around every member of its ball, with room to spare.
    fn reach(self, radii: f64) -> Interval<f64> {
        self.range + Interval::new(-radii * self.radius, radii * self.radius)
    }

    fn size(self) -> f64 {
        self.reach(2.0).magnitude()
    }
}

struct Rules {
    unit: f64,
    tiny: f64,
    largest: f64,
}

impl Rules {
    fn of<T: Real>() -> Self {
        Self { unit: T::UNIT.to_f64(), tiny: T::TINY.to_f64(), largest: T::MAX.to_f64() / 16.0 }
    }

    /// A result whose operands' radii move it by at most `moved`, and which is rounded as a number of size `size`.
    fn result(&self, range: Interval<f64>, moved: f64, size: f64) -> Rounded {
        let radius = moved + UNITS * (self.unit * (size + range.magnitude() + moved) + self.tiny);
        if range.magnitude() + radius < self.largest { Rounded { range, radius } } else { UNKNOWN }
    }

    /// A function's error may grow with its operand, as a sine's does. A slope below 1 is not counted on.
    fn function(&self, function: Function, operand: Rounded) -> Rounded {
        let reach = operand.reach(if function.domain() == Smooth::Everywhere { 2.0 } else { 16.0 });
        let image = Enclosure::from(reach).call(function);
        if image.domain != Domain::Smooth {
            return UNKNOWN;
        }
        let slope = function.slope(reach, image.range).magnitude().max(1.0);
        self.result(operand.range.call(function), 2.0 * slope * operand.radius, 1.0 + slope * operand.size())
    }

    /// The runtime takes a narrow ball's centre only if that is 8 radii from a singularity.
    fn distance_from_zero(operand: Rounded) -> f64 {
        let reach = operand.reach(16.0);
        reach.lo().max(-reach.hi()).max(0.0)
    }

    fn product(&self, first: Rounded, second: Rounded) -> Rounded {
        self.result(first.range * second.range, first.size() * second.radius + second.size() * first.radius, 0.0)
    }

    fn unary(&self, operation: Unary, operand: Rounded) -> Rounded {
        let distance = Self::distance_from_zero(operand);
        match operation {
            Unary::Negated => Rounded { range: -operand.range, ..operand },
            Unary::Recip => self.result(operand.range.powi(-1), 2.0 * operand.radius / distance / distance, 0.0),
            Unary::Call(Function::Sqrt) if operand.range.lo() > 0.0 => {
                self.result(operand.range.sqrt(), operand.radius / distance.sqrt(), 0.0)
            }
            Unary::Call(Function::Ln) if operand.range.lo() > 0.0 => {
                self.result(operand.range.ln(), 2.0 * operand.radius / distance, 2.0)
            }
            Unary::Abs => self.result(operand.range.abs(), 2.0 * operand.radius, 0.0),
            Unary::Sign if operand.radius.is_finite() => {
                self.result(operand.range.sign(), if distance > 0.0 { 0.0 } else { 2.0 }, 0.0)
            }
            Unary::Root => self.result(
                operand.range.sqrt(),
                (operand.radius / distance.sqrt()).min(2.0 * operand.radius.sqrt()),
                0.0,
            ),
            Unary::PlainWrap => {
                let may_jump = operand.reach(2.0).wrap().lo() == 0.0;
                self.result(operand.range.wrap(), operand.radius + f64::from(may_jump), 1.0)
            }
            Unary::Call(Function::Tan) => {
                let secant = self.unary(Unary::Recip, self.unary(Unary::Call(Function::Cos), operand));
                self.product(self.unary(Unary::Call(Function::Sin), operand), secant)
            }
            Unary::Call(function) => self.function(function, operand),
            _ => UNKNOWN,
        }
    }

    fn binary(&self, operation: Binary, first: Rounded, second: Rounded) -> Rounded {
        let radii = first.radius + second.radius;
        match operation {
            Binary::Plus => self.result(first.range + second.range, radii, 0.0),
            Binary::Minus => self.result(first.range - second.range, radii, 0.0),
            Binary::Times | Binary::CentredTimes => self.product(first, second),
            Binary::Max => self.result(first.range.max(second.range), 2.0 * radii, first.size() + second.size()),
            Binary::PlainAngle if radii.is_finite() => {
                let (y, x) = (first.reach(2.0), second.reach(2.0));
                // The slope is 1 over the distance from the origin, which is no less than that from the cut.
                let distance = y.abs().lo().max(x.lo());
                self.result(
                    first.range.angle(second.range),
                    if distance > 0.0 { 2.0 * radii / distance } else { 7.0 },
                    4.0,
                )
            }
            Binary::SoftMax => {
                self.result(first.range.soft_max(second.range), 2.0 * radii, 1.0 + first.size() + second.size())
            }
            _ => UNKNOWN,
        }
    }

    fn ternary(&self, operation: Ternary, [first, second, third]: [Rounded; 3]) -> Rounded {
        let reach = first.reach(2.0);
        match operation {
            _ if first.radius.is_infinite() => UNKNOWN,
            Ternary::Choose if reach.lo() > 0.0 => second,
            Ternary::Choose if reach.hi() < 0.0 => third,
            // Rounding may take the other branch.
            Ternary::Choose => self.result(
                second.range.hull(third.range),
                (second.range - third.range).magnitude() + second.radius + third.radius,
                0.0,
            ),
            Ternary::EvenPower if second.reach(2.0).lo() > 0.0 && third.range.magnitude() == 0.0 => {
                let power = second.reach(2.0);
                let slope = power.hi() * reach.even_power(power, 1.0).hi();
                // The slope in the power is xᵖ·ln x, which is at most 1/p in size below x = 1.
                let by_power = (reach.even_power(power, 0.0).hi() * reach.magnitude().ln()).max(1.0 / power.lo());
                let moved = 2.0 * (slope * first.radius + by_power * second.radius);
                self.result(first.range.even_power(second.range, 0.0), moved, 4.0 * by_power * power.hi())
            }
            _ => UNKNOWN,
        }
    }
}

impl Tape {
    /// For each result: no less than its radius, when each variable is in its range and at most rounded once. It may be infinite.
    pub fn rounding(&self, precision: Precision, range: &dyn Fn(Variable) -> Interval<f64>) -> Vec<f64> {
        let rules = if precision == Precision::F32 { Rules::of::<f32>() } else { Rules::of::<f64>() };
        let mut values: Vec<Rounded> = Vec::with_capacity(self.steps.len());
        for &step in &self.steps {
            values.push(match step {
                Step::Load(variable) => rules.result(range(variable), 0.0, 0.0),
                Step::Constant { mid, rad } if rad.value() == 0.0 && mid.value().is_finite() => {
                    Rounded { range: Interval::point(mid.value()), radius: 0.0 }
                }
                Step::Constant { mid, rad } => {
                    let range = Interval::point(mid.value()) + Interval::new(-rad.value(), rad.value());
                    rules.result(range, rad.value(), 0.0)
                }
                Step::Scaled(operand, factor) => {
                    let slip = 2.0 * rules.unit * factor.value().abs();
                    let range = Interval::point(factor.value()) + Interval::new(-slip, slip);
                    rules.product(values[operand], Rounded { range, radius: 0.0 })
                }
                Step::Padded(operand, units) => {
                    let Rounded { range, radius } = values[operand];
                    rules.result(range, radius, (f64::from(units) / UNITS).floor() * values[operand].size())
                }
                Step::Unary(operation, operand) => rules.unary(operation, values[operand]),
                Step::Binary(operation, first, second) => rules.binary(operation, values[first], values[second]),
                Step::Ternary(operation, first, second, third) => {
                    rules.ternary(operation, [first, second, third].map(|operand| values[operand]))
                }
                Step::Power(..) | Step::PowerFloor(..) => UNKNOWN,
            });
        }
        self.stores.iter().map(|store| values[store.step].radius).collect()
    }
}
