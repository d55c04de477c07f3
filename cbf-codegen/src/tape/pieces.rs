//! Functions with kinks and jumps, on a tape.

use super::ledger::{Lowering, Value};
use super::{Binary, Jumps, Step, Ternary, Unary};
use crate::algebra::{Expr, Piece};

impl Lowering<'_> {
    pub(super) fn piece(&mut self, piece: Piece, operands: &[Expr]) -> Value {
        let values: Vec<Value> = operands.iter().map(|&operand| self.enclosure(operand)).collect();
        let is_plain = self.jumps == Jumps::Plain;
        let ternary = match piece {
            Piece::Frozen(_) => return values[0],
            Piece::Abs => return self.call(Unary::Abs, values[0]),
            Piece::Sign => return self.call(Unary::Sign, values[0]),
            Piece::Wrap => return self.call(if is_plain { Unary::PlainWrap } else { Unary::Wrap }, values[0]),
            Piece::Clearance => return self.call(Unary::Clearance, values[0]),
            Piece::Apart => return self.call(Unary::Apart, values[0]),
            Piece::Norm => {
                let squares = values.into_iter().map(|part| (self.power(part, 2), false)).collect();
                let sum = self.total(squares);
                return self.call(Unary::Root, sum);
            }
            Piece::Max => return self.combine(Binary::Max, values[0], values[1]),
            Piece::Direction => return self.combine(Binary::Direction, values[0], values[1]),
            Piece::Angle | Piece::Bearing if is_plain => return self.combine(Binary::PlainAngle, values[0], values[1]),
            Piece::Angle => return self.combine(Binary::Angle, values[0], values[1]),
            Piece::Bearing => return self.combine(Binary::Bearing, values[0], values[1]),
            Piece::Select | Piece::Slope if is_plain => Ternary::Choose,
            Piece::Select | Piece::Slope => Ternary::Select,
            Piece::EvenPower => Ternary::EvenPower,
            Piece::OddPower => Ternary::OddPower,
        };
        self.emit(Step::Ternary(ternary, values[0].step, values[1].step, values[2].step), 0, false)
    }
}
