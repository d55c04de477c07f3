//! Formulas for people to read.

use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive};

use super::expand::Expander;
use super::graph::Graph;
use super::node::{Expr, Function, Node, NodeId, Piece};
use super::rational::decimal;
use super::variable::Variable;

/// Longer formulas are described, not shown.
const LONGEST: usize = 600;
const EXPANSION: usize = 400;

struct Printer<'a> {
    graph: &'a Graph,
    name: &'a dyn Fn(Variable) -> String,
    /// Nodes left to visit. A shared node is printed wherever it is used.
    allowance: usize,
    /// Whether no coefficient is rounded.
    is_exact: bool,
}

impl Graph {
    /// `expr` in the model language, multiplied out if that is shorter. Long coefficients are rounded.
    pub fn show(&mut self, expr: Expr, name: &dyn Fn(Variable) -> String) -> String {
        let expanded = Expander::new(self, EXPANSION, false).expand(expr).map(|polynomial| {
            let term = |(monomial, scale): (Vec<(NodeId, i32)>, _)| {
                let powers: Vec<_> = monomial.into_iter().map(|(atom, exponent)| (Expr::of(atom), exponent)).collect();
                let product = self.product(&powers);
                self.scaled(product, scale)
            };
            let terms = polynomial.into_iter().map(term).collect();
            self.sealed_sum(terms)
        });
        let print = |expr: Expr| {
            Printer { graph: self, name, allowance: LONGEST, is_exact: false }.scaled(self.scale(expr), expr.node)
        };
        let shortest = expanded.into_iter().chain([expr]).filter_map(print).min_by_key(String::len);
        let fits = shortest.filter(|text| text.len() <= LONGEST);
        fits.unwrap_or_else(|| format!("(too long to show: {} sub-expressions)", self.reachable(&[expr]).len()))
    }

    /// `expr` as text that reads back as the same function, unless that is too long. It may hold only what a model can name.
    #[cfg(feature = "host")]
    pub fn written(&self, expr: Expr, name: &dyn Fn(Variable) -> String) -> Option<String> {
        Printer { graph: self, name, allowance: crate::limits::TOKENS / 8, is_exact: true }.expr(expr)
    }
}

fn rounded(value: f64) -> String {
    format!("{:?}", format!("{value:.6e}").parse().unwrap_or(value))
}

impl Printer<'_> {
    fn number(&self, value: &BigRational) -> String {
        let mut exact = [decimal(value), Some(value.to_string())].into_iter().flatten();
        exact
            .find(|text| text.len() <= 10 || self.is_exact)
            .unwrap_or_else(|| rounded(value.to_f64().unwrap_or(f64::NAN)))
    }

    fn expr(&mut self, expr: Expr) -> Option<String> {
        self.scaled(self.graph.scale(expr), expr.node)
    }

    fn piece(&mut self, piece: Piece, operands: &[Expr]) -> Option<String> {
        let parts = operands.iter().map(|&operand| self.expr(operand)).collect::<Option<Vec<_>>>()?;
        let power = || if operands[2].is_zero() { parts[1].clone() } else { format!("{} - {}", parts[1], parts[2]) };
        let call = |name: &str| format!("{name}({})", parts.join(", "));
        Some(match piece {
            Piece::Abs => call("abs"),
            Piece::Sign => call("sign"),
            Piece::Max => call("max"),
            Piece::Angle | Piece::Bearing => call("atan2"),
            Piece::Select | Piece::Slope => format!("where({} > 0, {}, {})", parts[0], parts[1], parts[2]),
            Piece::Norm => format!("norm([{}])", parts.join(", ")),
            Piece::Direction => format!("(({})/{})", parts[0], parts[1]),
            Piece::EvenPower => format!("(abs({})^({}))", parts[0], power()),
            Piece::OddPower => format!("(sign({0})*abs({0})^({1}))", parts[0], power()),
            Piece::Wrap => format!("mod({}, 1)", parts[0]),
            Piece::Frozen(_) | Piece::Clearance | Piece::Apart => "undefined".into(),
        })
    }

    fn scaled(&mut self, scale: &BigRational, id: NodeId) -> Option<String> {
        self.allowance = self.allowance.checked_sub(1)?;
        let powers = match self.graph.node(id) {
            Node::One => return Some(self.number(scale)),
            Node::Sum { terms, .. } => {
                let mut text = String::new();
                // The constant goes last, unless it saves a leading minus.
                let (constant, mut others): (Vec<&Expr>, Vec<_>) = terms.iter().partition(|term| term.is_rational());
                others.sort_by_cached_key(|&&term| self.graph.variables(&[term]).into_iter().rev().collect::<Vec<_>>());
                let negative = |term: &Expr| self.graph.scale(*term).is_negative() != scale.is_negative();
                let leads = negative(others[0]) && !constant.iter().any(|term| negative(term));
                for term in if leads { [constant, others] } else { [others, constant] }.concat() {
                    let part = self.scaled(&(scale * self.graph.scale(*term)), term.node)?;
                    text += &match part.strip_prefix('-') {
                        _ if text.is_empty() => part,
                        Some(rest) => format!(" - {rest}"),
                        None => format!(" + {part}"),
                    };
                }
                return Some(text);
            }
            Node::Product(factors) => factors.to_vec(),
            _ => vec![(id, 1)],
        };
        let (mut above, mut below) = (Vec::new(), String::new());
        above.extend((!scale.abs().is_one()).then(|| self.number(&scale.abs())));
        for (node, exponent) in powers {
            let base = self.atom(node)?;
            let power = if exponent.abs() == 1 { base } else { format!("{base}^{}", exponent.abs()) };
            if exponent > 0 { above.push(power) } else { below += &format!("/{power}") }
        }
        let sign = if scale.is_negative() { "-" } else { "" };
        Some(format!("{sign}{}{below}", if above.is_empty() { "1".into() } else { above.join("*") }))
    }

    fn atom(&mut self, id: NodeId) -> Option<String> {
        Some(match self.graph.node(id) {
            _ if id == Expr::PI.node => "pi".into(),
            Node::Irrational { lo, .. } => rounded(self.graph.nearest_scale(*lo)),
            Node::Variable(variable) => (self.name)(*variable),
            Node::Call(Function::Logistic, argument) => {
                format!("(1/(1 + exp({})))", self.scaled(&-self.graph.scale(*argument), argument.node)?)
            }
            Node::SoftMax(first, second) => {
                format!("ln(exp({}) + exp({}))", self.expr(*first)?, self.expr(*second)?)
            }
            Node::Call(function, argument) => {
                format!("{}({})", function.name(), self.expr(*argument)?)
            }
            Node::Piece(piece, operands) => self.piece(*piece, operands)?,
            Node::Undefined | Node::Bounding(..) => "undefined".into(),
            Node::One | Node::Sum { .. } | Node::Product(_) => format!("({})", self.scaled(&BigRational::one(), id)?),
        })
    }
}
