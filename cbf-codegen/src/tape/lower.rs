//! From expressions to a tape, keeping account of the rounding reserve (see the runtime's `Ball`).
//!
//! Every value here carries a number that its reserve is proved to reach. No operation
//! is emitted on operands that cannot pay for it, and every result leaves with at least 0.

use cbf_runtime::Real;
use num_rational::BigRational;
use num_traits::Signed;
use rustc_hash::FxHashMap;

use super::{Binary, Literal, Output, Step, Store, Tape, Unary};
use crate::algebra::{Bounding, Expr, Graph, Node, NodeId, Precision, Rounding, from_float};
use crate::runtime::{Ball, reserve};

/// Padding that lasts for several operations.
const REFILL: u8 = 20;
/// Padding that only settles one sum.
const SETTLE: u8 = 4;

#[derive(Clone, Copy)]
struct Value {
    step: usize,
    reserve: i32,
    /// Whether its centre is known to be zero.
    centred: bool,
}

/// A value, and whether its negative is meant. Signs end up in sums, where they are free.
type SignedValue = (Value, bool);

struct Lowering<'a> {
    graph: &'a Graph,
    precision: Precision,
    tape: Tape,
    known: FxHashMap<Step, usize>,
    nodes: FxHashMap<NodeId, Value>,
    rationals: FxHashMap<Expr, Value>,
    refilled: FxHashMap<usize, Value>,
}

pub fn lower(graph: &Graph, precision: Precision, outputs: &[Output]) -> Tape {
    let mut lowering = Lowering {
        graph,
        precision,
        tape: Tape::default(),
        known: FxHashMap::default(),
        nodes: FxHashMap::default(),
        rationals: FxHashMap::default(),
        refilled: FxHashMap::default(),
    };
    // Finishing one result before starting the next keeps few values alive at a time.
    for &Output { row, column, expr } in outputs {
        let mut pending = vec![(expr.node, false)];
        while let Some((id, ready)) = pending.pop() {
            if ready {
                let value = lowering.node(id);
                lowering.nodes.insert(id, value);
            } else if !lowering.nodes.contains_key(&id) {
                pending.push((id, true));
                graph.node(id).for_each_child(|child| pending.push((child, false)));
            }
        }
        let step = lowering.enclosure(expr).step;
        lowering.tape.stores.push(Store { row, column, step });
    }
    lowering.tape.pruned()
}

impl Lowering<'_> {
    fn emit(&mut self, step: Step, reserve: i32, centred: bool) -> Value {
        let step = match self.precision {
            Precision::F32 => self.folded::<f32>(step),
            Precision::F64 => self.folded::<f64>(step),
        };
        let steps = &mut self.tape.steps;
        let step = *self.known.entry(step).or_insert_with(|| {
            steps.push(step);
            steps.len() - 1
        });
        Value { step, reserve: reserve.min(reserve::MOST), centred }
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
    fn constant(&mut self, lo: &BigRational, hi: &BigRational) -> Value {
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
    fn scale_of(&mut self, expr: Expr) -> Value {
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
        let refilled = self.padded(value, REFILL);
        self.refilled.insert(value.step, refilled);
        Value { centred: value.centred, ..refilled }
    }

    fn settled(&mut self, value: Value) -> Value {
        if value.reserve >= 0 { value } else { self.padded(value, SETTLE) }
    }

    fn signed(&mut self, expr: Expr) -> SignedValue {
        if expr.is_rational() {
            return (self.scale_of(expr), false);
        }
        let (value, scale) = (self.nodes[&expr.node], self.graph.nearest_scale(expr));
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

    fn unsigned(&mut self, (value, negative): SignedValue) -> Value {
        if negative { self.emit(Step::Unary(Unary::Negated, value.step), value.reserve, value.centred) } else { value }
    }

    /// `expr`, with a reserve of at least 0.
    fn enclosure(&mut self, expr: Expr) -> Value {
        let signed = self.signed(expr);
        let value = self.unsigned(signed);
        self.settled(value)
    }

    /// A sum of operands whose reserves are at least 0.
    fn unpadded_sum(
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

    fn plus(&mut self, first: SignedValue, second: SignedValue) -> SignedValue {
        // Padding x and c before x − c would charge for digits that cancel exactly.
        let wanted = if first.0.reserve == 0 && second.0.reserve == 0 { 0 } else { reserve::SUM };
        let operands = [first, second].map(|(value, negative)| (self.with_reserve(value, wanted), negative));
        self.unpadded_sum(operands[0], operands[1])
    }

    fn times(&mut self, first: Value, second: Value) -> Value {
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

    fn power(&mut self, base: Value, exponent: u32) -> Value {
        if exponent == 1 {
            return base;
        }
        let half = self.power(base, exponent / 2);
        let square = self.times(half, half);
        if exponent % 2 == 1 { self.times(square, base) } else { square }
    }

    fn unary(&mut self, operation: Unary, operand: Expr) -> Value {
        let operand = self.enclosure(operand);
        self.emit(Step::Unary(operation, operand.step), 0, false)
    }

    fn sum(&mut self, terms: &[Expr]) -> Value {
        // Bare variables and the constant meet first; after that, pairing keeps the chain short.
        let mut terms = terms.to_vec();
        terms.sort_by_key(|term| {
            if term.is_rational() {
                1
            } else {
                2 * u8::from(!term.has_unit_size() || self.nodes[&term.node].reserve != 0)
            }
        });
        let mut values: Vec<SignedValue> = terms.into_iter().map(|term| self.signed(term)).collect();
        while values.len() > 1 {
            values = values
                .chunks(2)
                .map(|pair| if let [first, second] = *pair { self.plus(first, second) } else { pair[0] })
                .collect();
        }
        self.unsigned(values[0])
    }

    fn node(&mut self, id: NodeId) -> Value {
        let graph = self.graph;
        match *graph.node(id) {
            Node::One => self.scale_of(Expr::ONE),
            Node::Undefined => {
                self.emit(Step::Constant { mid: Literal::new(f64::NAN), rad: Literal::new(f64::NAN) }, 0, false)
            }
            Node::Irrational { lo, hi, .. } => self.constant(graph.scale(lo), graph.scale(hi)),
            Node::Variable(variable) => self.emit(Step::Load(variable), 0, false),
            Node::Sum { ref terms, .. } => self.sum(terms),
            Node::Product(ref factors) => {
                let mut product = None;
                for &(factor, exponent) in factors.iter() {
                    let base =
                        if exponent < 0 { self.unary(Unary::Recip, Expr::of(factor)) } else { self.nodes[&factor] };
                    let power = self.power(base, exponent.unsigned_abs());
                    product = Some(product.map_or(power, |product| self.times(product, power)));
                }
                product.expect("a product has a factor")
            }
            Node::Call(function, argument) => self.unary(function.into(), argument),
            Node::Bounding(operation, first, second) => self.bounding(operation, first, second),
        }
    }

    fn bounding(&mut self, operation: Bounding, first: Expr, second: Expr) -> Value {
        let binary = match operation {
            Bounding::Floor => return self.unary(Unary::Floor, first),
            Bounding::Centre => return self.unary(Unary::Centre, first),
            Bounding::RoughRoot => return self.unary(Unary::RoughRoot, first),
            Bounding::Magnitude => return self.unary(Unary::Magnitude, first),
            Bounding::RootAbove => return self.unary(Unary::RootAbove, first),
            Bounding::Shift => {
                let (first, second) = (self.enclosure(first), self.enclosure(second));
                let (sum, _) = self.unpadded_sum((first, false), (second, false));
                return self.settled(sum);
            }
            Bounding::Larger => Binary::Larger,
            Bounding::Aim => Binary::Aim,
            Bounding::Requires => Binary::Requires,
            Bounding::Hull => Binary::Hull,
            Bounding::Spread(..) => Binary::Spread,
        };
        let (first, second) = (self.enclosure(first), self.enclosure(second));
        self.emit(Step::Binary(binary, first.step, second.step), 0, binary == Binary::Spread && first.centred)
    }
}
