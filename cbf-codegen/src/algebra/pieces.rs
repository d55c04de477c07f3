//! Functions with kinks and jumps: how they are made, where they are not smooth, and their derivatives elsewhere.

use num_traits::Signed;

use super::graph::Graph;
use super::node::{Expr, Function, Node, NodeId, Piece};
use super::variable::Kind;

/// Signs are followed this many levels down.
const DEEPEST: u8 = 8;

impl Piece {
    /// Whether its value may jump, and not only its derivatives.
    pub(super) fn jumps(self) -> bool {
        matches!(self, Self::Sign | Self::Select | Self::Slope | Self::Direction | Self::Wrap | Self::Angle)
    }
}

impl Graph {
    /// The piece and the operands of a node, if it is one.
    pub fn as_piece(&self, id: NodeId) -> Option<(Piece, Vec<Expr>)> {
        if let Node::Piece(piece, operands) = self.node(id) { Some((*piece, operands.to_vec())) } else { None }
    }

    /// Whether any of `roots` holds a piece.
    pub fn has_pieces(&self, roots: &[Expr]) -> bool {
        self.reachable(roots).into_iter().any(|id| matches!(self.node(id), Node::Piece(..)))
    }

    /// Whether a constant is positive, if it is known not to be zero.
    pub fn constant_sign(&self, expr: Expr) -> Option<bool> {
        if expr.is_rational() {
            return (!expr.is_zero()).then(|| self.scale(expr).is_positive());
        }
        let range = self.variables(&[expr]).is_empty().then(|| self.enclose(expr))?;
        (!range.contains(0.0)).then(|| range.lo() > 0.0)
    }

    /// Whether its form shows that `expr` is never negative.
    pub fn is_non_negative(&self, expr: Expr) -> bool {
        self.has_sign(expr, true, DEEPEST)
    }

    fn has_sign(&self, expr: Expr, is_upward: bool, depth: u8) -> bool {
        let is_upward = is_upward != self.scale(expr).is_negative();
        let inner = |part: &Expr| depth > 0 && self.has_sign(*part, is_upward, depth - 1);
        match self.node(expr.node) {
            _ if expr.is_zero() => true,
            Node::Sum { terms, .. } => terms.iter().all(inner),
            Node::Piece(Piece::Max, parts) if !is_upward => parts.iter().all(inner),
            _ if !is_upward => false,
            Node::Piece(Piece::Max, parts) => parts.iter().any(inner),
            Node::Product(factors) => factors.iter().all(|&(node, power)| power % 2 == 0 || inner(&Expr::of(node))),
            Node::One | Node::Call(Function::Exp | Function::Sqrt, _) => true,
            Node::Piece(Piece::Abs | Piece::Norm | Piece::EvenPower | Piece::Wrap, _) => true,
            _ => expr.node == Expr::PI.node,
        }
    }

    /// It folds what is decided. A jump whose test is zero is not, since it may have the value of either side.
    pub fn piece(&mut self, piece: Piece, operands: &[Expr]) -> Expr {
        match (piece, operands) {
            (Piece::Abs, &[x]) => {
                let (size, unit) = self.split_size(x);
                let own = match self.constant_sign(Expr::of(unit.node)) {
                    _ if x.is_zero() => return x,
                    Some(false) => self.negate(Expr::of(unit.node)),
                    _ if self.is_non_negative(Expr::of(unit.node)) => Expr::of(unit.node),
                    _ => self.intern(Node::Piece(piece, [Expr::of(unit.node)].into())),
                };
                self.multiply(size, own)
            }
            (Piece::Sign, &[x]) if !x.is_zero() => match self.constant_sign(x) {
                Some(is_positive) => self.ratio(if is_positive { 1 } else { -1 }, 1),
                None => {
                    let sign = self.intern(Node::Piece(piece, [Expr::of(x.node)].into()));
                    self.split_size(x).1.with_node(sign.node)
                }
            },
            (Piece::Max, &[a, b]) => {
                let lead = self.subtract(a, b);
                match self.constant_sign(lead) {
                    Some(false) => b,
                    None if !lead.is_zero() => self.intern(Node::Piece(piece, [a.min(b), a.max(b)].into())),
                    _ => a,
                }
            }
            (Piece::Select | Piece::Slope, &[test, above, below]) => match self.constant_sign(test) {
                Some(false) => below,
                None if above != below => {
                    let test = self.split_size(test).1;
                    self.intern(Node::Piece(piece, [test, above, below].into()))
                }
                _ => above,
            },
            (Piece::Norm, _) => {
                let mut parts: Vec<Expr> = operands.iter().copied().filter(|part| !part.is_zero()).collect();
                parts.sort_unstable();
                match parts[..] {
                    [] => Expr::ZERO,
                    [only] => self.piece(Piece::Abs, &[only]),
                    _ => self.intern(Node::Piece(piece, parts.into())),
                }
            }
            (Piece::Wrap, &[x]) if x.is_rational() && !self.scale(x).is_integer() => {
                self.number(self.scale(x) - self.scale(x).floor())
            }
            _ => self.intern(Node::Piece(piece, operands.into())),
        }
    }

    /// The smaller of two.
    pub fn minimum(&mut self, first: Expr, second: Expr) -> Expr {
        let mirrored = [first, second].map(|part| self.negate(part));
        let larger = self.piece(Piece::Max, &mirrored);
        self.negate(larger)
    }

    /// A test and two formulas, if the node is the first where the test is positive, and the second where it is negative.
    pub(super) fn branches(&mut self, id: NodeId) -> Option<[Expr; 3]> {
        let Node::Piece(piece, operands) = self.node(id) else { return None };
        match (*piece, &operands[..]) {
            (Piece::Select | Piece::Slope, &[test, above, below]) => Some([test, above, below]),
            (Piece::Sign, &[x]) => Some([x, Expr::ONE, self.ratio(-1, 1)]),
            (Piece::Abs, &[x]) => Some([x, x, self.negate(x)]),
            (Piece::Max, &[a, b]) => Some([self.subtract(a, b), a, b]),
            _ => None,
        }
    }

    /// If the node is a piece: a formula that is zero wherever that is not smooth.
    pub(super) fn gap(&mut self, id: NodeId) -> Option<Expr> {
        match self.as_piece(id)? {
            (Piece::Norm | Piece::Wrap, _) => Some(Expr::of(id)),
            (Piece::Direction, operands) => Some(operands[1]),
            (Piece::EvenPower | Piece::OddPower, operands) => Some(operands[0]),
            (Piece::Angle, operands) => {
                let height = self.piece(Piece::Abs, &operands[..1]);
                Some(self.piece(Piece::Max, &[height, operands[1]]))
            }
            _ => self.branches(id).map(|[test, ..]| test),
        }
    }

    /// What decides where `roots` jump. A derivative that vanishes shows them to be constant only if these are too.
    pub fn jump_arguments(&self, roots: &[Expr]) -> Vec<Expr> {
        let pieces = self.reachable(roots).into_iter().filter_map(|id| self.as_piece(id));
        let argument = |(piece, operands): (Piece, Vec<Expr>)| operands[usize::from(piece == Piece::Direction)];
        pieces.filter(|(piece, _)| piece.jumps()).map(argument).collect()
    }

    /// What decides where `roots` have a kink or a jump.
    pub fn piece_arguments(&mut self, roots: &[Expr]) -> Vec<Expr> {
        let argument = |graph: &mut Self, id: NodeId| match graph.as_piece(id)? {
            (Piece::Bearing, _) => Some(Expr::of(id)),
            _ => graph.gap(id),
        };
        self.reachable(roots).into_iter().filter_map(|id| argument(self, id)).collect()
    }

    /// The derivatives of a piece that has no [`Self::branches`], whose value is `whole`.
    pub(super) fn piece_partials(
        &mut self,
        piece: Piece,
        operands: &[Expr],
        whole: Expr,
        wanted: &dyn Fn(NodeId) -> bool,
    ) -> Vec<(NodeId, Expr)> {
        let minus = self.ratio(-1, 1);
        let mut partials = Vec::new();
        for (place, &operand) in operands.iter().enumerate().filter(|(_, operand)| wanted(operand.node)) {
            let partial = match (piece, operands, place) {
                (Piece::Norm, ..) => self.piece(Piece::Direction, &[operand, whole]),
                (Piece::Direction, &[_, length], 0) => self.power(length, -1),
                (Piece::Direction, &[_, length], _) => self.product(&[(minus, 1), (whole, 1), (length, -1)]),
                (Piece::EvenPower | Piece::OddPower, &[x, power, less], 0) => {
                    let other = if piece == Piece::EvenPower { Piece::OddPower } else { Piece::EvenPower };
                    let (factor, lesser) = (self.subtract(power, less), self.add(less, Expr::ONE));
                    let lowered = self.piece(other, &[x, power, lesser]);
                    self.multiply(factor, lowered)
                }
                (Piece::EvenPower | Piece::OddPower, ..) => {
                    let size = self.piece(Piece::Abs, &operands[..1]);
                    let logarithm = self.call(Function::Ln, size);
                    self.multiply(whole, logarithm)
                }
                (Piece::Wrap, ..) => Expr::ONE,
                (Piece::Angle | Piece::Bearing, &[y, x], _) => {
                    let (square, across) = (self.sum_of_squares(operands), if place == 0 { x } else { self.negate(y) });
                    self.product(&[(across, 1), (square, -1)])
                }
                _ => continue,
            };
            partials.push((operand.node, self.scaled(partial, operand.scale)));
        }
        partials
    }

    /// `argument` of a function that repeats after `period`, with no jump where an angle in it adds whole periods.
    pub fn unwound(&mut self, mut argument: Expr, period: Expr) -> Expr {
        let stand_in = Kind::Stage.at(1);
        for id in self.reachable(&[argument]) {
            let Some((Piece::Angle, operands)) = self.as_piece(id) else { continue };
            let variable = self.variable(stand_in);
            let general = self.transform(&[argument], &mut |_, other, _| (other == id).then_some(variable))[0];
            let slope = self.gradient(general, &|variable| variable == stand_in).along(stand_in);
            let turn = self.add(Expr::PI, Expr::PI);
            let periods = self.product(&[(slope, 1), (turn, 1), (period, -1)]);
            let is_affine = !self.variables(&self.jump_arguments(&[general])).contains(&stand_in);
            if is_affine && periods.is_rational() && self.scale(periods).is_integer() {
                let bearing = self.piece(Piece::Bearing, &operands);
                argument = self.substituted(general, |_, variable| (variable == stand_in).then_some(bearing));
            }
        }
        argument
    }
}
