//! Arithmetic on a tape, keeping account of the rounding reserve (see the runtime's `Ball`).
//!
//! Every value here carries a number that its reserve is proved to reach. No operation
//! is emitted on operands that cannot pay for it, and every result leaves with at least 0.

use cbf_runtime::Real;
use num_rational::BigRational;
use num_traits::Signed;
use rustc_hash::FxHashMap;

use super::{Binary, Literal, Step, Tape, Unary};
use crate::algebra::{Expr, Graph, Kind, NodeId, Precision, Rounding, from_float};
use crate::runtime::{Ball, reserve};

/// Padding that lasts for several operations in `f32`. In `f64`, enough for most tapes still costs no digit that matters.
const REFILLS: [u8; 2] = [20, 250];
/// Past this exponent, the rounding of a power from its ends is not small.
pub(super) const HIGHEST_POWER: u32 = 1024;
/// Padding that only settles one sum.
const SETTLE: u8 = 4;

#[derive(Clone, Copy)]
pub(super) struct Value {
    pub(super) step: usize,
    pub(super) reserve: i32,
    /// Whether its centre is known to be zero.
    pub(super) centred: bool,
    /// Whether it stands for a range of values, and not for one number and its rounding.
    pub(super) wide: bool,
}

/// What the form of a node shows, whatever the rounding of its ball.
#[derive(Clone, Copy, Default)]
pub(super) struct Sign {
    pub(super) non_negative: bool,
    /// Whether its lower end, followed by itself, may be positive where its ball's is not.
    pub(super) has_floor: bool,
}

/// A value, and whether its negative is meant. Signs end up in sums, where they are free.
pub(super) type SignedValue = (Value, bool);

pub(super) struct Lowering<'a> {
    pub(super) graph: &'a Graph,
    pub(super) precision: Precision,
    pub(super) tape: Tape,
    pub(super) known: FxHashMap<Step, usize>,
    pub(super) nodes: FxHashMap<NodeId, Value>,
    pub(super) rationals: FxHashMap<Expr, Value>,
    pub(super) refilled: FxHashMap<usize, Value>,
    /// Whether products of wide values are taken from their corners.
    pub(super) by_corners: bool,
    pub(super) jumps: Jumps,
    /// For each step, whether it is wide.
    pub(super) widths: Vec<bool>,
    pub(super) signs: FxHashMap<NodeId, Sign>,
    /// Lower bounds of nodes, and of their negatives.
    pub(super) floors: FxHashMap<(NodeId, bool), Value>,
}

impl Lowering<'_> {
    pub(super) fn emit(&mut self, step: Step, reserve: i32, centred: bool) -> Value {
        let wide = match step {
            Step::Load(variable) => matches!(variable.kind, Kind::Region | Kind::InputRegion | Kind::Rate),
            Step::Unary(Unary::Floor | Unary::Magnitude | Unary::RootAbove | Unary::Centre | Unary::RoughRoot, _)
            | Step::Unary(Unary::NonNegativeFloor | Unary::ExpFloor | Unary::Apart, _)
            | Step::Binary(Binary::Larger | Binary::Aim, ..)
            | Step::PowerFloor(..) => false,
            Step::Binary(Binary::Spread, ..) => true,
            _ => step.operands().any(|operand| self.widths[operand]),
        };
        let step = match self.precision {
            Precision::F32 => self.folded::<f32>(step),
            Precision::F64 => self.folded::<f64>(step),
        };
        let (steps, widths) = (&mut self.tape.steps, &mut self.widths);
        let step = *self.known.entry(step).or_insert_with(|| {
            steps.push(step);
            widths.push(wide);
            steps.len() - 1
        });
        Value { step, reserve: reserve.min(reserve::MOST), centred, wide }
    }

    /// The step's result, if its operands are constants.
    fn folded<T: Real>(&self, step: Step) -> Step {
        let steps = &self.tape.steps;
        if matches!(step, Step::Load(_))
            || !step.operands().all(|operand| matches!(steps[operand], Step::Constant { .. }))
        {
            return step;
        }
        let ball = step.run::<T>(|operand| steps[operand].run(|_| Ball::UNKNOWN, |_| Ball::UNKNOWN), |_| Ball::UNKNOWN);
        Step::Constant { mid: Literal::new(ball.mid.to_f64()), rad: Literal::new(ball.rad.to_f64()) }
    }

    /// A ball around the numbers from `lo` to `hi`.
    pub(super) fn constant(&mut self, lo: &BigRational, hi: &BigRational) -> Value {
        let mid = self.precision.round(lo, Rounding::Nearest);
        let exact = from_float(mid);
        let distance = if lo == hi { (lo - exact).abs() } else { (lo - &exact).abs().max((hi - exact).abs()) };
        let rad = self.precision.round(&distance, Rounding::Up);
        self.emit(
            Step::Constant { mid: Literal::new(mid), rad: Literal::new(if rad == 0.0 { -0.0 } else { rad }) },
            0,
            mid == 0.0,
        )
    }

    /// The rational that multiplies `expr`'s node.
    pub(super) fn scale_of(&mut self, expr: Expr) -> Value {
        let key = expr.with_node(NodeId::ONE);
        if !self.rationals.contains_key(&key) {
            let scale = self.graph.scale(expr);
            let value = self.constant(scale, scale);
            self.rationals.insert(key, value);
        }
        self.rationals[&key]
    }

    fn padded(&mut self, value: Value, units: u8) -> Value {
        self.emit(Step::Padded(value.step, units), value.reserve + i32::from(units) - reserve::PADDING, value.centred)
    }

    /// The same quantity with at least the reserve `wanted`.
    fn with_reserve(&mut self, value: Value, wanted: i32) -> Value {
        if value.reserve >= wanted {
            return value;
        }
        let refilled = self.padded(value, REFILLS[usize::from(self.precision == Precision::F64)]);
        self.refilled.insert(value.step, refilled);
        Value { centred: value.centred, ..refilled }
    }

    pub(super) fn settled(&mut self, value: Value) -> Value {
        if value.reserve >= 0 { value } else { self.padded(value, SETTLE) }
    }

    pub(super) fn signed(&mut self, expr: Expr) -> SignedValue {
        if expr.is_rational() {
            return (self.scale_of(expr), false);
        }
        self.rescaled(self.nodes[&expr.node], expr)
    }

    /// `value` times the rational that multiplies `expr`'s node.
    pub(super) fn rescaled(&mut self, value: Value, expr: Expr) -> SignedValue {
        let scale = self.graph.nearest_scale(expr);
        if expr.has_unit_size() {
            return (value, scale < 0.0);
        }
        let factor = self.precision.narrow(scale.abs());
        if !self.precision.is_normal(factor) {
            let factor = self.scale_of(expr);
            return (self.times(factor, value), false);
        }
        let value = self.with_reserve(value, reserve::SCALING + 1);
        (
            self.emit(Step::Scaled(value.step, Literal::new(factor)), value.reserve - reserve::SCALING, value.centred),
            scale < 0.0,
        )
    }

    pub(super) fn unsigned(&mut self, (value, negative): SignedValue) -> Value {
        if negative { self.emit(Step::Unary(Unary::Negated, value.step), value.reserve, value.centred) } else { value }
    }

    /// `expr`, with a reserve of at least 0.
    pub(super) fn enclosure(&mut self, expr: Expr) -> Value {
        let signed = self.signed(expr);
        let value = self.unsigned(signed);
        self.settled(value)
    }

    /// A sum of operands whose reserves are at least 0.
    pub(super) fn unpadded_sum(
        &mut self,
        (first, first_negative): SignedValue,
        (second, second_negative): SignedValue,
    ) -> SignedValue {
        let step = match (first_negative, second_negative) {
            (false, true) => Step::Binary(Binary::Minus, first.step, second.step),
            (true, false) => Step::Binary(Binary::Minus, second.step, first.step),
            _ => Step::Binary(Binary::Plus, first.step.min(second.step), first.step.max(second.step)),
        };
        let reserve = (first.reserve.min(second.reserve) - reserve::SUM).max(-1);
        (self.emit(step, reserve, first.centred && second.centred), first_negative && second_negative)
    }

    pub(super) fn plus(&mut self, first: SignedValue, second: SignedValue) -> SignedValue {
        // Padding x and c before x − c would charge for digits that cancel exactly.
        let wanted = if first.0.reserve == 0 && second.0.reserve == 0 { 0 } else { reserve::SUM };
        let operands = [first, second].map(|(value, negative)| (self.with_reserve(value, wanted), negative));
        self.unpadded_sum(operands[0], operands[1])
    }

    pub(super) fn times(&mut self, first: Value, second: Value) -> Value {
        if self.by_corners && first.wide && second.wide {
            return self.combine(Binary::TimesByCorners, first, second);
        }
        let mut operands = [first, second].map(|value| {
            let value =
                self.refilled.get(&value.step).map_or(value, |&refilled| Value { centred: value.centred, ..refilled });
            self.with_reserve(value, 0)
        });
        operands.sort_by_key(|value| value.reserve);
        if operands[0].reserve + operands[1].reserve <= reserve::PRODUCT {
            operands[0] = self.with_reserve(operands[0], reserve::PRODUCT + 1);
        }
        operands.sort_by_key(|value| (!value.centred, value.step));
        let [first, second] = operands;
        let operation = if first.centred { Binary::CentredTimes } else { Binary::Times };
        self.emit(
            Step::Binary(operation, first.step, second.step),
            first.reserve + second.reserve - reserve::PRODUCT,
            first.centred,
        )
    }

    pub(super) fn power(&mut self, base: Value, exponent: u32) -> Value {
        if exponent == 1 {
            return base;
        }
        if base.wide && exponent <= HIGHEST_POWER {
            let base = self.settled(base);
            return self.emit(Step::Power(base.step, exponent), reserve::POWER, false);
        }
        let half = self.power(base, exponent / 2);
        let square = self.times(half, half);
        if exponent % 2 == 1 { self.times(square, base) } else { square }
    }

    /// The sum of values, in pairs, which keeps the chain short.
    pub(super) fn total(&mut self, mut values: Vec<SignedValue>) -> Value {
        while values.len() > 1 {
            values = values
                .chunks(2)
                .map(|pair| if let [first, second] = *pair { self.plus(first, second) } else { pair[0] })
                .collect();
        }
        self.unsigned(values[0])
    }

    /// A step that takes and gives reserve 0.
    pub(super) fn call(&mut self, operation: Unary, operand: Value) -> Value {
        let operand = self.settled(operand);
        self.emit(Step::Unary(operation, operand.step), 0, false)
    }

    /// The same with two operands.
    pub(super) fn combine(&mut self, operation: Binary, first: Value, second: Value) -> Value {
        let (first, second) = (self.settled(first), self.settled(second));
        self.emit(Step::Binary(operation, first.step, second.step), 0, operation == Binary::Spread && first.centred)
    }
}

/// What a tape gives at a jump.
#[derive(Clone, Copy, PartialEq)]
pub enum Jumps {
    /// An enclosure of both sides.
    Enclosed,
    /// The side that plain floating point takes, which is no enclosure.
    Plain,
}
