//! Conditions, and the branches of `if` and `where`.

use super::arrays::Array;
use super::checker::{Checker, all};
use super::terms::{Context, Term};
use crate::algebra::{Expr, Piece};
use crate::error::Span;
use crate::syntax::ast::{Shape, Tree};

#[derive(Clone)]
enum Truth {
    Known(bool),
    /// Whether a formula is positive, or whether it is not.
    Positive(Term, bool),
    /// That all are `true`, or that not all are `false`.
    Each(Vec<Truth>, bool),
}

impl Truth {
    fn joined(parts: Vec<Self>, needs_all: bool) -> Self {
        if parts.iter().any(|part| matches!(part, Self::Known(own) if *own != needs_all)) {
            return Self::Known(!needs_all);
        }
        let open: Vec<Self> = parts.into_iter().filter(|part| !matches!(part, Self::Known(_))).collect();
        if open.is_empty() { Self::Known(needs_all) } else { Self::Each(open, needs_all) }
    }
}

impl<'a> Checker<'a> {
    fn compared(&mut self, operator: &str, [left, right]: [&Term; 2], span: Span) -> Option<Truth> {
        let [larger, smaller] = if ["<", ">="].contains(&operator) { [right, left] } else { [left, right] };
        let (lead, holds) = (self.difference(larger, smaller), ["<", ">", "!="].contains(&operator));
        let sign = lead
            .uses
            .is_empty()
            .then(|| if lead.expr.is_zero() { Some(None) } else { self.graph.constant_sign(lead.expr).map(Some) });
        match (operator, sign.flatten()) {
            ("==" | "!=", Some(sign)) => Some(Truth::Known(sign.is_some() == holds)),
            ("==" | "!=", None) => self.fail(
                span,
                format!("`{operator}` is only for constants, such as a loop's counters; write `abs(a - b) < 0.01`"),
            ),
            (_, Some(sign)) => Some(Truth::Known((sign == Some(true)) == holds)),
            (_, None) => Some(Truth::Positive(lead, holds)),
        }
    }

    fn truth(&mut self, tree: &'a Tree, context: Context, depth: usize) -> Option<Array<Truth>> {
        let parts: Vec<(Array<Truth>, Span)> = match &tree.shape {
            Shape::Compare(chain) => {
                let values = all(chain.iter().map(|(_, side)| self.array(side, context, depth).zip(Some(side.span))))?;
                let pair = |(sides, (operator, _)): (&[(Array, Span)], &(&str, Tree))| {
                    let truths = self.entrywise(sides, &mut |this, sides| {
                        this.compared(operator, [&sides[0], &sides[1]], tree.span)
                    });
                    truths.zip(Some(sides[1].1))
                };
                all(values.windows(2).zip(&chain[1..]).map(pair))?
            }
            Shape::All(parts) | Shape::Any(parts) => {
                all(parts.iter().map(|part| self.truth(part, context, depth + 1).zip(Some(part.span))))?
            }
            _ => return self.fail(tree.span, "expected a comparison here, such as `a < b`"),
        };
        let sizes =
            self.common_sizes(&parts.iter().map(|(own, span)| (own.sizes.clone(), *span)).collect::<Vec<_>>())?;
        let at = |place: usize| {
            Truth::joined(
                parts.iter().map(|(own, _)| own.spread_at(place).clone()).collect(),
                !matches!(tree.shape, Shape::Any(_)),
            )
        };
        Some(Array { entries: (0..sizes.iter().product()).map(at).collect(), sizes })
    }

    fn room(&mut self, truth: &Truth) -> Vec<Term> {
        match truth {
            Truth::Known(holds) => vec![Term::from(self.graph.ratio(if *holds { 1 } else { -1 }, 1), 0, [])],
            Truth::Positive(test, true) => vec![test.clone()],
            Truth::Positive(test, false) => vec![self.negated(test.clone())],
            Truth::Each(parts, true) => parts.iter().flat_map(|part| self.room(part)).collect(),
            Truth::Each(parts, false) => {
                let rooms: Vec<Vec<Term>> = parts.iter().map(|part| self.room(part)).collect();
                let least = rooms
                    .iter()
                    .filter_map(|own| own.iter().map(|term| term.expr).reduce(|a, b| self.graph.minimum(a, b)));
                let most = least.collect::<Vec<_>>().into_iter().reduce(|a, b| self.graph.piece(Piece::Max, &[a, b]));
                most.map(|expr| Term::from(expr, 1, rooms.iter().flatten())).into_iter().collect()
            }
        }
    }

    /// Formulas that are all at least 0 where a condition holds, or is on its edge.
    pub(super) fn room_in(&mut self, tree: &'a Tree, context: Context) -> Option<Vec<Term>> {
        Some(self.truth(tree, context, 0)?.entries.iter().flat_map(|truth| self.room(truth)).collect())
    }

    pub(super) fn constant_truth(&mut self, tree: &'a Tree, depth: usize) -> Option<bool> {
        match self.truth(tree, Context::Constant("the condition of a comprehension"), depth)?.entries[..] {
            [Truth::Known(holds)] => Some(holds),
            _ => self.fail(tree.span, "this must be one condition that the compiler can decide"),
        }
    }

    fn selected(&mut self, truth: &Truth, then: &Term, other: &Term) -> Term {
        match truth {
            Truth::Known(holds) => if *holds { then } else { other }.clone(),
            Truth::Each(parts, true) => {
                parts.iter().rev().fold(then.clone(), |then, part| self.selected(part, &then, other))
            }
            Truth::Each(parts, false) => {
                parts.iter().rev().fold(other.clone(), |other, part| self.selected(part, then, &other))
            }
            Truth::Positive(test, holds) => {
                let [above, below] = if *holds { [then, other] } else { [other, then] };
                let expr = self.graph.piece(Piece::Select, &[test.expr, above.expr, below.expr]);
                let mut term = Term::from(expr, above.degree.max(below.degree), [test, above, below]);
                // A branch may be singular where it is not taken.
                term.guards = &test.guards | &(&above.guards & &below.guards);
                for &guard in above.guards.symmetric_difference(&below.guards) {
                    let sides =
                        [above, below].map(|side| if side.guards.contains(&guard) { guard } else { Expr::ZERO });
                    term.guards.insert(self.graph.piece(Piece::Select, &[test.expr, sides[0], sides[1]]));
                }
                term
            }
        }
    }

    pub(super) fn branched(
        &mut self,
        [condition, then, other]: [&'a Tree; 3],
        context: Context,
        depth: usize,
    ) -> Option<Array> {
        let truth = self.truth(condition, context, depth);
        // A branch that a constant rules out may have no meaning, as 1/(i − j) has none for i = j.
        if let Some([Truth::Known(holds)]) = truth.as_ref().map(|truth| &truth.entries[..]) {
            return self.array(if *holds { then } else { other }, context, depth);
        }
        let [first, second] = [then, other].map(|branch| self.array(branch, context, depth));
        let (truth, first, second) = (truth?, first?, second?);
        let sizes = [(&truth.sizes, condition), (&first.sizes, then), (&second.sizes, other)];
        let sizes = self.common_sizes(&sizes.map(|(sizes, tree)| (sizes.clone(), tree.span)))?;
        let count = sizes.iter().product();
        self.afford(count, condition.span)?;
        let at = |place: usize| self.selected(truth.spread_at(place), first.spread_at(place), second.spread_at(place));
        Some(Array { entries: (0..count).map(at).collect(), sizes })
    }
}
