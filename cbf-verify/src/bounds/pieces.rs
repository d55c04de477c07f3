//! Functions of forms that have kinks or jumps. Each has the range and the domain that intervals give, and slopes where it can.

use std::f64::consts::FRAC_PI_2;

use cbf_codegen::host::{Arithmetic, Domain, Enclosure, Function, Piece, Registers};
use cbf_runtime::Interval;

use super::forms::{Form, Forms};

impl Forms {
    pub(super) fn piecewise(&mut self, piece: Piece, operands: &[Form]) -> Form {
        let enclosure = |&form: &Form| Enclosure { range: self.range(form), domain: self.domain(form) };
        let image = Enclosure::piece(piece, &operands.iter().map(enclosure).collect::<Vec<_>>());
        match self.sloped(piece, operands).filter(|&form| self.domain(form) >= image.domain) {
            Some(form) => self.restricted(form, image.range, image.domain),
            None => self.opaque(operands, image.range, image.domain),
        }
    }

    fn sloped(&mut self, piece: Piece, operands: &[Form]) -> Option<Form> {
        let first = self.range(operands[0]);
        Some(match (piece, operands) {
            (Piece::Frozen(_), &[x]) => x,
            (Piece::Abs, &[x]) => self.absolute(x)?,
            (Piece::Max, &[a, b]) if first.lo() >= self.range(b).hi() => a,
            (Piece::Max, &[_, b]) if first.hi() <= self.range(b).lo() => b,
            (Piece::Max, &[a, b]) => {
                let lead = self.sum(&[(1.0, a), (-1.0, b)]);
                let distance = self.absolute(lead)?;
                self.sum(&[(0.5, a), (0.5, b), (0.5, distance)])
            }
            (Piece::Select | Piece::Slope, &[_, above, _]) if first.lo() > 0.0 => above,
            (Piece::Select | Piece::Slope, &[_, _, below]) if first.hi() < 0.0 => below,
            (Piece::Select | Piece::Slope, &[test, above, below]) => {
                // Anything between the two is their mean, give or take half their difference.
                let half = self.sum(&[(0.5, above), (-0.5, below)]);
                let reach = self.range(half).magnitude();
                let doubt = self.opaque(&[test], Interval::new(-reach, reach), Domain::Smooth);
                self.sum(&[(0.5, above), (0.5, below), (1.0, doubt)])
            }
            (Piece::Norm, _) => {
                let squares: Vec<(f64, Form)> = operands.iter().map(|&part| (1.0, self.power(part, 2))).collect();
                let square = self.sum(&squares);
                self.call(Function::Sqrt, square)
            }
            (Piece::Direction, &[x, length]) => self.quotient(x, length),
            (Piece::EvenPower | Piece::OddPower, &[x, power, less]) if !first.contains(0.0) => {
                let (size, exponent) = (self.absolute(x)?, self.sum(&[(1.0, power), (-1.0, less)]));
                let logarithm = self.call(Function::Ln, size);
                let scaled = self.product(exponent, logarithm);
                let value = self.call(Function::Exp, scaled);
                self.sum(&[(if piece == Piece::OddPower { first.hi().signum() } else { 1.0 }, value)])
            }
            (Piece::Wrap, &[x]) if first.hi().floor() < first.lo() => {
                self.offset(x, Interval::point(-first.hi().floor()))
            }
            (Piece::Angle | Piece::Bearing, &[y, x]) => self.angle(piece, y, x)?,
            _ => return None,
        })
    }

    /// The chord, and what is left after it. That is piecewise affine, so its extremes are at the ends and at 0.
    fn absolute(&mut self, x: Form) -> Option<Form> {
        let range = self.range(x);
        if range.lo() >= 0.0 || range.hi() <= 0.0 {
            return Some(if range.lo() >= 0.0 { x } else { self.sum(&[(-1.0, x)]) });
        }
        let factor = Some((range.hi() + range.lo()) / (range.hi() - range.lo())).filter(|factor| factor.is_normal())?;
        let left = |end: f64| Interval::point(end.abs()) - Interval::point(factor) * Interval::point(end);
        let rest =
            self.opaque(&[x], left(range.lo()).hull(left(range.hi())).hull(Interval::point(0.0)), Domain::Smooth);
        Some(self.sum(&[(factor, x), (1.0, rest)]))
    }

    fn quotient(&mut self, top: Form, bottom: Form) -> Form {
        let inverse = self.power(bottom, -1);
        self.product(top, inverse)
    }

    /// In a half-plane it is an arctangent and some quarter turns. A bearing has the same turns as its interval.
    fn angle(&mut self, piece: Piece, y: Form, x: Form) -> Option<Form> {
        let (up, across) = (self.range(y), self.range(x));
        let (quarters, sign, [top, bottom]) = match () {
            () if across.lo() > 0.0 => (0.0, 1.0, [y, x]),
            () if across.hi() < 0.0 && piece == Piece::Bearing => (2.0, 1.0, [y, x]),
            () if !up.contains(0.0) => (up.hi().signum(), -1.0, [x, y]),
            () => return None,
        };
        let slope = self.quotient(top, bottom);
        let turn = self.call(Function::Atan, slope);
        let turn = self.sum(&[(sign, turn)]);
        Some(self.offset(turn, Interval::point(quarters) * Interval::new(FRAC_PI_2, FRAC_PI_2.next_up())))
    }
}
