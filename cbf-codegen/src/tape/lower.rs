//! From expressions to a tape.

use rustc_hash::FxHashMap;

use super::ledger::{Jumps, Lowering, SignedValue, Value};
use super::{Binary, Literal, Output, Step, Store, Tape, Unary};
use crate::algebra::{Bounding, Expr, Function, Graph, Node, NodeId, Precision};

pub fn lower(graph: &Graph, precision: Precision, jumps: Jumps, outputs: &[Output]) -> Tape {
    let roots: Vec<Expr> = outputs.iter().map(|output| output.expr).collect();
    let mut lowering = Lowering {
        graph,
        precision,
        jumps,
        tape: Tape::default(),
        known: FxHashMap::default(),
        nodes: FxHashMap::default(),
        rationals: FxHashMap::default(),
        refilled: FxHashMap::default(),
        by_corners: graph
            .reachable(&roots)
            .into_iter()
            .any(|id| matches!(graph.node(id), Node::Bounding(Bounding::Lowest, ..))),
        widths: Vec::new(),
        signs: FxHashMap::default(),
        floors: FxHashMap::default(),
    };
    // Finishing one result before starting the next keeps few values alive at a time.
    for &Output { row, column, expr } in outputs {
        let mut pending = vec![(expr.node, false)];
        while let Some((id, ready)) = pending.pop() {
            if ready {
                let value = lowering.node(id);
                lowering.nodes.insert(id, value);
                lowering.note_sign(id);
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
    pub(super) fn unary(&mut self, operation: Unary, operand: Expr) -> Value {
        let operand = self.enclosure(operand);
        self.call(operation, operand)
    }

    /// A function that is singular at zero. It is told the operand's lower end, if its ball may have lost that.
    pub(super) fn singular(&mut self, plain: Unary, with_floor: Binary, operand: Expr) -> Value {
        let value = self.enclosure(operand);
        match self.useful_floor(operand) {
            Some(floor) => self.combine(with_floor, value, floor),
            None => self.call(plain, value),
        }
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
        let values: Vec<SignedValue> = terms.into_iter().map(|term| self.signed(term)).collect();
        self.total(values)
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
                let mut factors = factors.to_vec();
                let mut product = self.bounded_ratios(&mut factors);
                for (factor, exponent) in factors.into_iter().filter(|&(_, exponent)| exponent != 0) {
                    let base = if exponent < 0 {
                        self.singular(Unary::Recip, Binary::RecipFrom, Expr::of(factor))
                    } else {
                        self.nodes[&factor]
                    };
                    let power = self.power(base, exponent.unsigned_abs());
                    product = Some(product.map_or(power, |product| self.times(product, power)));
                }
                product.expect("a product has a factor")
            }
            Node::SoftMax(first, second) => {
                let (first, second) = (self.enclosure(first), self.enclosure(second));
                self.combine(Binary::SoftMax, first, second)
            }
            Node::Call(Function::Sqrt, argument) => {
                self.singular(Unary::Call(Function::Sqrt), Binary::SqrtFrom, argument)
            }
            Node::Call(Function::Ln, argument) => self.singular(Unary::Call(Function::Ln), Binary::LnFrom, argument),
            Node::Call(function, argument) => self.unary(Unary::Call(function), argument),
            Node::Piece(piece, ref operands) => self.piece(piece, operands),
            Node::Bounding(operation, first, second) => self.bounding(operation, first, second),
        }
    }

    fn bounding(&mut self, operation: Bounding, first: Expr, second: Expr) -> Value {
        let binary = match operation {
            Bounding::Floor => return self.unary(Unary::Floor, first),
            Bounding::Lowest => {
                let floor = self.floor(first, false);
                return self.call(Unary::Floor, floor);
            }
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
            Bounding::Otherwise => Binary::Otherwise,
            Bounding::Enlarged => Binary::Enlarged,
            Bounding::Inside => Binary::Inside,
            Bounding::Adverse => Binary::Adverse,
            Bounding::Spread(..) => Binary::Spread,
        };
        let (first, second) = (self.enclosure(first), self.enclosure(second));
        self.combine(binary, first, second)
    }
}
