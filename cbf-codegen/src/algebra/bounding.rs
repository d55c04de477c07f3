//! Operations that turn a set of values into a bound. Kernels use them once the calculus is done.

use super::graph::Graph;
use super::node::{Bounding, Expr, Node};

impl Graph {
    pub fn bounding(&mut self, operation: Bounding, first: Expr, second: Expr) -> Expr {
        match operation {
            Bounding::Shift | Bounding::Spread(..) | Bounding::Requires
                if second.is_rational() && (second.is_zero() || operation == Bounding::Requires) =>
            {
                first
            }
            Bounding::Aim if first.is_zero() => first,
            _ => self.intern(Node::Bounding(operation, first, second)),
        }
    }

    /// No more than any value of `expr`.
    pub fn floor(&mut self, expr: Expr) -> Expr {
        if expr.is_rational() {
            return expr;
        }
        let (size, unit) = self.split_size(expr);
        let floor = self.bounding(Bounding::Floor, unit, Expr::ZERO);
        self.multiply(size, floor)
    }

    /// No less than any absolute value of `expr`.
    pub fn magnitude(&mut self, expr: Expr) -> Expr {
        if expr.is_zero() {
            return expr;
        }
        let (size, _) = self.split_size(expr);
        if expr.is_rational() {
            return size;
        }
        let magnitude = self.bounding(Bounding::Magnitude, Expr::of(expr.node), Expr::ZERO);
        self.multiply(size, magnitude)
    }

    /// No less than the absolute value of any of `parts`.
    pub fn largest(&mut self, parts: &[Expr]) -> Expr {
        let parts: Vec<Expr> = parts.iter().copied().filter(|part| !part.is_zero()).collect();
        match parts[..] {
            [] => Expr::ZERO,
            [only] => self.magnitude(only),
            [first, ..] => {
                parts[1..].iter().fold(first, |largest, &part| self.bounding(Bounding::Larger, largest, part))
            }
        }
    }

    /// No less than the 2-norm of `parts`.
    pub fn norm(&mut self, parts: &[Expr]) -> Expr {
        if parts.iter().filter(|part| !part.is_zero()).count() < 2 {
            return self.largest(parts);
        }
        self.length(parts, Bounding::RootAbove)
    }

    /// A cheap guess at plus or minus the 2-norm of `parts`.
    pub fn rough_norm(&mut self, parts: &[Expr]) -> Expr {
        match *parts {
            [only] => self.bounding(Bounding::Centre, only, Expr::ZERO),
            _ => self.length(parts, Bounding::RoughRoot),
        }
    }

    fn length(&mut self, parts: &[Expr], root: Bounding) -> Expr {
        // Taking out the largest scale keeps the squares in range.
        let size = |part: &Expr| self.nearest_scale(*part).abs();
        let largest = parts.iter().copied().max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(Expr::ONE);
        let (size, _) = self.split_size(largest);
        let squares = parts.iter().map(|&part| self.product(&[(part, 2), (size, -2)])).collect();
        let sum = self.sum(squares);
        let root = self.bounding(root, sum, Expr::ZERO);
        self.multiply(size, root)
    }

    /// `value`, or unknown if any of `guards` is.
    pub fn requiring(&mut self, value: Expr, guards: &[Expr]) -> Expr {
        guards.iter().fold(value, |value, guard| self.bounding(Bounding::Requires, value, Expr::of(guard.node)))
    }
}
