//! The point that a barrier watches, such as (px, py) in `(px - cx)^2 + (py - cy)^2 - r^2`. It is only for pictures.

use rustc_hash::{FxHashMap, FxHashSet};

use super::calculus::{Calculus, Term, terms};
use crate::algebra::{Expr, Function, Graph, Kind, Node, NodeId, Piece, Variable};
use crate::model::{Difference, Model};

/// The variable that [`super::Symbol::Coordinate`] stands for.
const COORDINATE: Kind = Kind::Rate;
/// Walls are looked for on this many points, which is more than a report has planes.
const MOST_LENDERS: usize = 16;

/// Formulas that read the state only through the way from a centre to a point, in two or three dimensions.
#[derive(Clone, Debug)]
pub struct Placement {
    /// What the input moves.
    pub point: Vec<Term>,
    /// What that is measured from. It may hold states too.
    pub centre: Vec<Term>,
    /// The formulas, with [`super::Symbol::Coordinate`] in the place of the point.
    pub levels: Vec<Term>,
    /// A point in the plane, in the model's own names.
    pub labels: Vec<String>,
}

/// A node that is `factor` times (`point` − `centre`).
struct Axis {
    node: NodeId,
    factor: Expr,
    point: Expr,
    centre: Expr,
    /// Its place among the sums as they were written.
    order: Option<usize>,
}

struct Finder<'a> {
    graph: &'a mut Graph,
    written: &'a FxHashMap<NodeId, (usize, Difference)>,
    /// Whether the input can move each state.
    is_driven: &'a [bool],
    /// Whether a centre may hold states.
    allows_pairs: bool,
    /// Whether a sum that is squared and has no centre is measured from the origin.
    allows_origin: bool,
}

fn states(graph: &Graph, expr: Expr) -> Vec<usize> {
    graph.variables(&[expr]).into_iter().filter(|own| own.kind == Kind::State).map(|own| own.index).collect()
}

impl Finder<'_> {
    /// Whether a term of the sum is itself a length, or the square of one.
    fn holds_length(&self, sum: NodeId) -> bool {
        let is_length = |id: NodeId| match self.graph.node(id) {
            Node::Piece(Piece::Norm | Piece::Abs | Piece::Max | Piece::EvenPower, _)
            | Node::Call(Function::Sqrt | Function::Exp, _) => true,
            Node::Product(factors) => factors.iter().any(|&(base, power)| {
                power > 1 && self.graph.node(base).is_affine() && !states(self.graph, Expr::of(base)).is_empty()
            }),
            _ => false,
        };
        let mut found = false;
        self.graph
            .node(sum)
            .for_each_child(|id| found |= is_length(id) && !states(self.graph, Expr::of(id)).is_empty());
        found
    }

    fn axis(&mut self, node: NodeId) -> Option<Axis> {
        if let Node::Variable(Variable { kind: Kind::State, .. }) = self.graph.node(node) {
            return Some(Axis { node, factor: Expr::ONE, point: Expr::of(node), centre: Expr::ZERO, order: None });
        }
        let &(order, Difference { whole, last, is_subtracted }) = self.written.get(&node)?;
        // A sum that was written is sealed, so nothing cancels against it as a whole.
        let Node::Sum { terms, .. } = self.graph.node(node).clone() else { return None };
        let (scale, taken) = (whole.with_node(NodeId::ONE), self.graph.negate(last));
        let parts = terms.iter().map(|&term| self.graph.multiply(scale, term)).chain([taken]).collect();
        let sides = [self.graph.sealed_sum(parts), taken];
        let [first, second] = sides.map(|side| states(self.graph, side));
        let is_pair = self.allows_pairs && is_subtracted && first.iter().all(|own| !second.contains(own));
        if !(first.is_empty() || second.is_empty() || is_pair) || self.holds_length(node) {
            return None;
        }
        let rank = |states: &[usize]| (states.iter().any(|&state| self.is_driven[state]), !states.is_empty());
        let (size, is_reversed) = (self.graph.power(scale, -1), rank(&second) > rank(&first));
        let [point, centre] = if is_reversed { [sides[1], sides[0]] } else { sides };
        let factor = if is_reversed { self.graph.negate(size) } else { size };
        Some(Axis { node, factor, point, centre, order: Some(order) })
    }

    fn about_origin(&mut self, node: NodeId) -> Option<Axis> {
        let &(_, Difference { whole, .. }) = self.written.get(&node).filter(|_| !self.holds_length(node))?;
        let factor = self.graph.power(whole.with_node(NodeId::ONE), -1);
        Some(Axis { node, factor, point: whole, centre: Expr::ZERO, order: None })
    }

    /// The outermost axes below `roots`, which hold all of their states.
    fn axes(&mut self, roots: &[Expr]) -> Vec<Axis> {
        let (mut axes, mut seen) = (Vec::new(), FxHashSet::default());
        let mut pending: Vec<(NodeId, Option<NodeId>)> = roots.iter().map(|root| (root.node, None)).collect();
        while let Some((id, parent)) = pending.pop().filter(|_| axes.len() <= 3) {
            let (is_in_norm, is_squared) = match parent.map(|parent| self.graph.node(parent)) {
                Some(Node::Piece(Piece::Norm, _)) => (true, true),
                Some(Node::Product(factors)) => {
                    (false, matches!(factors[..], [(_, power)] if power > 0 && power % 2 == 0))
                }
                _ => (false, false),
            };
            // A sphere on an arm's first link has a height that no state changes.
            if !seen.insert(id) || (!is_in_norm && states(self.graph, Expr::of(id)).is_empty()) {
                continue;
            }
            let axis = roots.iter().all(|root| root.node != id).then(|| self.axis(id)).flatten();
            match axis.or_else(|| (self.allows_origin && is_squared).then(|| self.about_origin(id))?) {
                Some(axis) => axes.push(axis),
                None => self.graph.node(id).for_each_child(|child| pending.push((child, Some(id)))),
            }
        }
        match axes.iter().all(|axis| axis.order.is_some()) {
            true => axes.sort_by_key(|axis| axis.order),
            false => axes.sort_by_key(|axis| states(self.graph, axis.point)),
        }
        axes
    }

    fn place(&mut self, roots: &[Expr]) -> Option<Placement> {
        let axes = Some(self.axes(roots)).filter(|axes| matches!(axes.len(), 2 | 3))?;
        // Where the states themselves can be the axes, a sum of them would only shear the picture.
        let count = self.graph.variables(roots).iter().filter(|own| own.kind == Kind::State).count();
        if self.allows_origin && count <= axes.len() {
            return None;
        }
        let value = |(index, axis): (usize, &Axis)| {
            let coordinate = self.graph.variable(COORDINATE.at(index));
            let way = self.graph.subtract(coordinate, axis.centre);
            (axis.node, self.graph.multiply(axis.factor, way))
        };
        let values: Vec<_> = axes.iter().enumerate().map(value).collect();
        Some(Placement {
            point: axes.iter().map(|axis| Term(axis.point)).collect(),
            centre: axes.iter().map(|axis| Term(axis.centre)).collect(),
            levels: terms(&self.graph.replaced(roots, &values)),
            labels: Vec::new(),
        })
    }
}

impl Placement {
    /// Whether it is in a plane that is not that of two states.
    fn is_derived(&self, graph: &Graph) -> bool {
        let is_state = |term: &Term| matches!(graph.node(term.0.node), Node::Variable(_));
        self.point.len() == 2 && !self.point.iter().all(is_state) && !self.point.iter().any(|own| own.0.is_rational())
    }

    /// Formulas with no centre, such as the wall `5 - px`, if they read the state only through this point.
    fn lent_to(&self, graph: &mut Graph, roots: &[Expr]) -> Option<Self> {
        graph.renew();
        let value = |(index, &Term(own)): (usize, &Term)| {
            let coordinate = graph.variable(COORDINATE.at(index));
            (own.node, graph.product(&[(coordinate, 1), (own.with_node(NodeId::ONE), -1)]))
        };
        let values: Vec<_> = self.point.iter().enumerate().map(value).collect();
        let levels = graph.replaced(roots, &values);
        let is_whole = graph.exhausted().is_none() && levels.iter().all(|&level| states(graph, level).is_empty());
        is_whole.then(|| Self { centre: vec![Term(Expr::ZERO); 2], levels: terms(&levels), ..self.clone() })
    }
}

fn driven(model: &Model) -> Vec<bool> {
    let reads: Vec<_> = model.dynamics.iter().map(|&rate| model.graph.variables(&[rate])).collect();
    let spread = |driven: Vec<bool>, _| {
        let drives = |variable: &Variable| {
            variable.kind == Kind::INPUT || (variable.kind == Kind::State && driven[variable.index])
        };
        reads.iter().map(|read| read.iter().any(drives)).collect()
    };
    reads.iter().fold(vec![false; reads.len()], spread)
}

pub(super) fn all(mut model: Model, lists: &[Vec<Term>]) -> (Calculus, Vec<Option<Placement>>) {
    let (is_driven, mut written) = (driven(&model), FxHashMap::default());
    let clock = model.variables.clock.map(|clock| model.graph.variable(Kind::Parameter.at(clock)));
    for (order, &own) in model.differences.iter().enumerate() {
        let mut parts = vec![own.whole, own.last];
        if clock.is_some() {
            model.graph.renew();
            parts = model.graph.substitute(&parts, |_, variable| clock.filter(|_| variable.kind == Kind::Time));
        }
        written.entry(parts[0].node).or_insert((order, Difference { whole: parts[0], last: parts[1], ..own }));
    }
    let lists: Vec<Vec<Expr>> = lists.iter().map(|list| list.iter().map(|term| term.0).collect()).collect();
    let place = |roots: &Vec<Expr>| {
        model.graph.renew();
        let mut found =
            [(true, true), (true, false), (false, false)].into_iter().find_map(|(allows_pairs, allows_origin)| {
                Finder {
                    graph: &mut model.graph,
                    written: &written,
                    is_driven: &is_driven,
                    allows_pairs,
                    allows_origin,
                }
                .place(roots)
            })?;
        let read = model.graph.variables(&found.point.iter().map(|term| term.0).collect::<Vec<_>>());
        if model.graph.exhausted().is_some() || read.iter().any(|own| own.kind == Kind::Field) {
            return None;
        }
        if let [_, _] = found.point[..] {
            found.labels = found.point.iter().map(|term| model.show(term.0, None)).collect();
        }
        Some(found)
    };
    let mut placements: Vec<Option<Placement>> = lists.iter().map(place).collect();
    let mut lenders: Vec<Placement> =
        placements.iter().flatten().filter(|own| own.is_derived(&model.graph)).cloned().collect();
    lenders.dedup_by(|a, b| a.point == b.point);
    for (roots, own) in lists.iter().zip(&mut placements) {
        if !own.as_ref().is_some_and(|own| own.is_derived(&model.graph)) {
            *own = lenders
                .iter()
                .take(MOST_LENDERS)
                .find_map(|lender| lender.lent_to(&mut model.graph, roots))
                .or(own.take());
        }
    }
    (Calculus::new(model.graph), placements)
}
