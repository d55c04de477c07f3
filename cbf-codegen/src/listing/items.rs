//! From expressions to the runtime's operations: short sums of products, and functions. Equal items are one.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::algebra::{Enclosure, Expr, Graph, Kind, Node, NodeId, Piece, Variable, from_float};
use crate::runtime::affine::{LARGEST_FACTOR, MOST_TERMS, Operation, Shape};

use cbf_runtime::Interval;

/// An item's index. Its operands have lower ones.
pub(super) type Id = usize;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Summand {
    pub(super) shape: Shape,
    /// A rational.
    pub(super) factor: Expr,
    pub(super) operands: Option<[Id; 2]>,
}

impl Summand {
    fn plain(operand: Id) -> Self {
        Self { shape: Shape::Linear, factor: Expr::ONE, operands: Some([operand; 2]) }
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Item {
    Variable(Variable),
    Computed(Operation, Vec<Summand>),
}

impl Item {
    pub(super) fn parts(&self) -> &[Summand] {
        if let Self::Computed(_, parts) = self { parts } else { &[] }
    }

    pub(super) fn operands(&self) -> impl Iterator<Item = Id> {
        self.parts().iter().flat_map(|part| part.operands).flatten()
    }
}

/// The items under `roots`, operands first, but none below one for which `is_end` holds. Those are returned apart.
pub(super) fn walk(items: &[Item], roots: &[Id], is_end: &dyn Fn(Id) -> bool) -> [Vec<Id>; 2] {
    let (mut seen, [mut inner, mut ends]) = (FxHashSet::default(), [Vec::new(), Vec::new()]);
    let mut pending: Vec<(Id, bool)> = roots.iter().rev().map(|&root| (root, false)).collect();
    while let Some((id, ready)) = pending.pop() {
        if ready {
            inner.push(id);
        } else if seen.insert(id) {
            if is_end(id) {
                ends.push(id);
            } else {
                pending.push((id, true));
                pending.extend(items[id].operands().map(|operand| (operand, false)));
            }
        }
    }
    [inner, ends]
}

fn of_piece(piece: Piece) -> Option<Operation> {
    Some(match piece {
        Piece::Abs => Operation::Abs,
        Piece::Sign => Operation::Sign,
        Piece::Max => Operation::Max,
        Piece::Select | Piece::Slope => Operation::Select,
        Piece::Norm => Operation::Root,
        Piece::Direction => Operation::Direction,
        Piece::Apart => Operation::Apart,
        Piece::Frozen(_) => Operation::Centre,
        _ => return None,
    })
}

/// Whether affine forms have a rule for everything in `roots`.
pub fn can_be_listed(graph: &Graph, roots: &[Expr]) -> bool {
    graph
        .reachable(roots)
        .into_iter()
        .all(|id| !matches!(graph.node(id), Node::Piece(piece, _) if of_piece(*piece).is_none()))
}

pub(super) struct Items<'a> {
    pub(super) graph: &'a mut Graph,
    pub(super) items: Vec<Item>,
    /// For each item, whether it differs from one member of a family to the next.
    pub(super) has_field: Vec<bool>,
    /// For each item, the longest way down from it.
    pub(super) depths: Vec<usize>,
    known: FxHashMap<Item, Id>,
    /// The item of each node, or `None` for a constant.
    nodes: FxHashMap<NodeId, Option<Id>>,
}

impl<'a> Items<'a> {
    pub(super) fn new(graph: &'a mut Graph) -> Self {
        Self {
            graph,
            depths: Vec::new(),
            items: Vec::new(),
            has_field: Vec::new(),
            known: FxHashMap::default(),
            nodes: FxHashMap::default(),
        }
    }

    pub(super) fn intern(&mut self, item: Item) -> Id {
        *self.known.entry(item).or_insert_with_key(|item| {
            let is_field = matches!(item, Item::Variable(variable) if variable.kind == Kind::Field);
            self.has_field.push(is_field || item.operands().any(|operand| self.has_field[operand]));
            self.depths.push(item.operands().map(|operand| 1 + self.depths[operand]).max().unwrap_or(0));
            self.items.push(item.clone());
            self.items.len() - 1
        })
    }

    /// From now on, a state that has an anchor stands for its distance from that parameter. One subtraction gives that
    /// to within a rounding of the result, however large the two are.
    pub(super) fn measure_from(&mut self, anchors: &[Option<usize>]) {
        self.nodes.clear();
        for (state, anchor) in
            anchors.iter().enumerate().filter_map(|(state, anchor)| Some((Kind::State.at(state), (*anchor)?)))
        {
            let [own, other] =
                [state, Kind::Parameter.at(anchor)].map(|variable| self.intern(Item::Variable(variable)));
            let parts = vec![Summand::plain(own), Summand { factor: self.graph.ratio(-1, 1), ..Summand::plain(other) }];
            let distance = self.intern(Item::Computed(Operation::Sum, parts));
            self.nodes.insert(self.graph.variable(state).node, Some(distance));
        }
    }

    /// The item of `expr`, which is unknown unless all `guards` are smooth.
    pub(super) fn guarded(&mut self, expr: Expr, guards: &[Expr]) -> Id {
        let value = self.lower(expr);
        // Whatever is unknown spoils all that is computed from it, unless it is in a branch.
        let is_branch = |id: Id| matches!(self.items[id], Item::Computed(Operation::Select, _));
        let mut covered: FxHashSet<Id> = walk(&self.items, &[value], &is_branch).into_iter().flatten().collect();
        guards.iter().fold(value, |value, guard| {
            let item = self.lower(Expr::of(guard.node));
            let is_finite = match &self.items[item] {
                Item::Variable(_) => true,
                Item::Computed(_, parts) => parts.iter().all(|part| part.operands.is_none()),
            };
            if is_finite || !covered.insert(item) { value } else { self.function(Operation::Requires, &[value, item]) }
        })
    }

    pub(super) fn lower(&mut self, expr: Expr) -> Id {
        let mut pending = vec![(expr.node, false)];
        while let Some((id, ready)) = pending.pop() {
            if ready {
                let item = self.node(id);
                self.nodes.insert(id, item);
            } else if !self.nodes.contains_key(&id) {
                pending.push((id, true));
                self.graph.node(id).for_each_child(|child| pending.push((child, false)));
            }
        }
        self.value(expr)
    }

    fn node(&mut self, id: NodeId) -> Option<Id> {
        let node = &self.graph.node(id).clone();
        let mut varies = matches!(node, Node::Variable(_));
        node.for_each_child(|child| varies |= self.nodes[&child].is_some());
        Some(match node {
            _ if !varies => return None,
            Node::Variable(variable) => self.intern(Item::Variable(*variable)),
            Node::Sum { terms, .. } => {
                let parts = terms.iter().flat_map(|&term| self.parts(term)).collect();
                self.sum(parts)
            }
            Node::Product(factors) => {
                let part = self.product(factors);
                self.sum(vec![part])
            }
            Node::Call(function, argument) => self.applied(Operation::Call(*function), &[*argument]),
            Node::SoftMax(first, second) => self.applied(Operation::SoftMax, &[*first, *second]),
            Node::Piece(Piece::Norm, operands) => {
                let squares = operands.iter().map(|&operand| self.square(operand)).collect();
                let sum = self.sum(squares);
                self.function(Operation::Root, &[sum])
            }
            Node::Piece(piece, operands) => self.applied(of_piece(*piece).expect("the model can be listed"), operands),
            _ => unreachable!("a model's own formulas hold no bounds"),
        })
    }

    fn value(&mut self, expr: Expr) -> Id {
        let parts = self.parts(expr);
        self.sum(parts)
    }

    fn applied(&mut self, operation: Operation, operands: &[Expr]) -> Id {
        let operands: Vec<Id> = operands.iter().map(|&operand| self.value(operand)).collect();
        self.function(operation, &operands)
    }

    fn function(&mut self, operation: Operation, operands: &[Id]) -> Id {
        self.intern(Item::Computed(operation, operands.iter().copied().map(Summand::plain).collect()))
    }

    fn square(&mut self, expr: Expr) -> Summand {
        let base = self.value(expr);
        Summand { shape: Shape::Square, ..Summand::plain(base) }
    }

    fn constant(&mut self, expr: Expr) -> Vec<Summand> {
        let part = |shape, factor| Summand { shape, factor, operands: None };
        if expr.is_rational() {
            return vec![part(Shape::Constant, expr)];
        }
        let range = self.graph.formulas(&[expr]).evaluate(|_| Enclosure::from(Interval::ENTIRE))[0].strict();
        if !range.magnitude().is_finite() {
            let zero = self.sum(Vec::new());
            return vec![Summand::plain(self.function(Operation::Recip, &[zero]))];
        }
        let [lo, hi] = [range.lo(), range.hi()].map(from_float);
        let two = from_float(2.0);
        vec![
            part(Shape::Constant, self.graph.number((&hi + &lo) / &two)),
            part(Shape::Radius, self.graph.number((hi - lo) / two)),
        ]
    }

    /// Whether a number may multiply a register.
    pub(super) fn is_moderate(&self, factor: Expr) -> bool {
        (1.0 / LARGEST_FACTOR..=LARGEST_FACTOR).contains(&self.graph.nearest_scale(factor).abs())
    }

    /// The terms that add `expr` to a sum.
    fn parts(&mut self, expr: Expr) -> Vec<Summand> {
        let Some(item) = self.nodes[&expr.node] else { return self.constant(expr) };
        let factor = expr.with_node(NodeId::ONE);
        if !self.is_moderate(factor) {
            let factor = self.constant(factor);
            let factor = self.sum(factor);
            return vec![self.times(factor, item)];
        }
        let part = match (self.graph.node(expr.node), &self.items[item]) {
            (Node::Product(_), Item::Computed(Operation::Sum, parts))
                if parts.len() == 1 && parts[0].factor == Expr::ONE =>
            {
                parts[0]
            }
            _ => Summand::plain(item),
        };
        vec![Summand { factor, ..part }]
    }

    fn times(&self, first: Id, second: Id) -> Summand {
        let shape = if first == second { Shape::Square } else { Shape::Product };
        Summand { shape, factor: Expr::ONE, operands: Some([first, second]) }
    }

    /// A power, with its last multiplication still to be done.
    fn power(&mut self, base: Id, exponent: u32) -> Summand {
        if exponent == 1 {
            return Summand::plain(base);
        }
        let lesser = self.power(base, if exponent.is_multiple_of(2) { exponent / 2 } else { exponent - 1 });
        let lesser = self.sum(vec![lesser]);
        self.times(lesser, if exponent.is_multiple_of(2) { lesser } else { base })
    }

    /// A product, likewise. What the most others share is multiplied first: what has no field, and then what is simple.
    fn product(&mut self, factors: &[(NodeId, i32)]) -> Summand {
        let power = |&(node, exponent): &(NodeId, i32)| {
            let base = self.value(Expr::of(node));
            let base = if exponent < 0 { self.function(Operation::Recip, &[base]) } else { base };
            ((self.has_field[base], self.depths[base]), self.power(base, exponent.unsigned_abs()))
        };
        let mut powers: Vec<((bool, usize), Summand)> = factors.iter().map(power).collect();
        powers.sort_by_key(|power| power.0);
        let product = powers.into_iter().map(|power| power.1).reduce(|first, second| {
            let [first, second] = [first, second].map(|part| self.sum(vec![part]));
            self.times(first, second)
        });
        product.expect("a product has a factor")
    }

    fn sum(&mut self, mut parts: Vec<Summand>) -> Id {
        if let [Summand { operands: Some([only, _]), .. }] = parts[..]
            && parts[0] == Summand::plain(only)
        {
            return only;
        }
        let is_shared =
            |part: &Summand| part.operands.is_some_and(|operands| operands.iter().all(|&id| !self.has_field[id]));
        let (shared, own): (Vec<Summand>, Vec<Summand>) = parts.iter().copied().partition(is_shared);
        if shared.len() > 1 && own.iter().any(|part| part.operands.is_some()) {
            parts = [vec![Summand::plain(self.sum(shared))], own].concat();
        }
        if parts.len() > MOST_TERMS {
            let groups = parts.chunks(MOST_TERMS).map(|group| Summand::plain(self.sum(group.into()))).collect();
            return self.sum(groups);
        }
        self.intern(Item::Computed(Operation::Sum, parts))
    }
}
