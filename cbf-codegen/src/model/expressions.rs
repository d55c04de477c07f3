//! From an expression as written to one in the graph.

use super::Formula;
use super::checker::{Checker, all};
use super::terms::{Context, Symbol, Term, noun};
use crate::algebra::{Expr, Function, Kind, Variable};
use crate::error::{Span, nearest};
use crate::limits;
use crate::syntax::ast::{Shape, Tree};

/// A level of brackets is up to this many levels of the tree.
const DEEPEST: usize = 4 * limits::NESTING;

impl<'a> Checker<'a> {
    pub(super) fn formula(&mut self, tree: &'a Tree, context: Context) -> Option<Formula> {
        self.term(tree, context, 0).map(|term| self.finished(term))
    }

    pub(super) fn finished(&mut self, term: Term) -> Formula {
        let roots: Vec<Expr> = [term.expr].into_iter().chain(term.guards).collect();
        let roots = if term.uses.is_empty() { roots } else { self.graph.tamed(&roots) };
        Formula { expr: roots[0], guards: roots[1..].into() }
    }

    pub(super) fn term(&mut self, tree: &'a Tree, context: Context, depth: usize) -> Option<Term> {
        if self.graph.exhausted().is_some() && !self.mistakes.is_empty() {
            return None;
        }
        let too_deep =
            || format!("named constants are nested deeper than the limit of {} levels; flatten them", limits::NESTING);
        self.ensure(depth <= DEEPEST, tree.span, too_deep)?;
        let term = self.shape(tree, context, depth + 1)?;
        self.ensure(term.depth <= DEEPEST, tree.span, too_deep)?;
        self.ensure(term.degree <= limits::DEGREE, tree.span, || {
            format!("the degree of this is above the limit of {}", limits::DEGREE)
        })?;
        match self.graph.exhausted() {
            Some(limit) => self.fail(tree.span, limit.message()),
            None => Some(term),
        }
    }

    fn shape(&mut self, tree: &'a Tree, context: Context, depth: usize) -> Option<Term> {
        match &tree.shape {
            Shape::Number(number) => {
                let expr = self.graph.number(number.clone());
                self.constant(expr, tree.span)?;
                Some(Term::from(expr, 0, []))
            }
            Shape::Name(name) => self.name(name, tree.span, context, depth),
            Shape::Sum(parts) => {
                let terms = all(parts.iter().map(|(_, part)| self.term(part, context, depth)))?;
                let signed = |((negative, _), term): (&(bool, Tree), &Term)| {
                    if *negative { self.graph.negate(term.expr) } else { term.expr }
                };
                let exprs = parts.iter().zip(&terms).map(signed).collect();
                Some(Term::from(self.graph.sealed_sum(exprs), terms.iter().map(|term| term.degree).max()?, &terms))
            }
            Shape::Product(parts) => {
                let factors = all(parts.iter().map(|(divides, part)| {
                    let factor = self.term(part, context, depth)?;
                    if *divides { self.reciprocal(factor, part.span) } else { Some(factor) }
                }))?;
                let expr = self.graph.product(&factors.iter().map(|factor| (factor.expr, 1)).collect::<Vec<_>>());
                Some(Term::from(expr, factors.iter().map(|factor| factor.degree).sum(), &factors))
            }
            Shape::Power(base, exponent) => {
                let (first, second) = (self.term(base, context, depth), self.term(exponent, context, depth));
                self.raise(first?, &second?, tree.span)
            }
            // SymPy prints a function of time as `x(t)`.
            Shape::Call(name, arguments)
                if matches!(&arguments[..], [Tree { shape: Shape::Name(time), .. }] if time == "t")
                    && matches!(self.symbols.get(&name.text), Some(Symbol::Variable(..)))
                    && !self.symbols.contains_key("t") =>
            {
                self.name(&name.text, name.span, context, depth)
            }
            Shape::Call(name, arguments) => {
                let callee = self.callee(name, arguments.len());
                let arguments =
                    callee.and_then(|_| all(arguments.iter().map(|argument| self.term(argument, context, depth))));
                self.apply(callee?, arguments?, tree.span)
            }
        }
    }

    pub(super) fn name_of(&self, wanted: Variable) -> String {
        let named = self
            .symbols
            .iter()
            .find(|(_, symbol)| matches!(symbol, Symbol::Variable(variable, _) if *variable == wanted));
        named.map(|(name, _)| name.clone()).unwrap_or_default()
    }

    fn variable(&mut self, variable: Variable, family: Option<usize>) -> Term {
        Term { uses: [(variable.kind, family)].into(), ..Term::from(self.graph.variable(variable), 1, []) }
    }

    fn name(&mut self, name: &str, span: Span, context: Context, depth: usize) -> Option<Term> {
        let (term, verb) = match (self.symbols.get(name), name, context) {
            (_, "h", Context::Alpha) => (self.variable(Kind::Stage.at(0), None), "is"),
            (Some(&Symbol::Variable(variable, family)), ..) => (self.variable(variable, family), "is"),
            (Some(Symbol::Family), ..) => {
                return self.fail(span, format!("`{name}` is a family; use the names of its fields"));
            }
            (Some(_), ..) => (self.resolve_constant(name, span, depth)?, "depends on"),
            (None, "t", Context::Nominal | Context::Definition) => (self.variable(Kind::Time.at(0), None), "is"),
            (None, "pi" | "π", _) => return Some(Term::from(Expr::PI, 0, [])),
            (None, "E", _) => return Some(Term::from(self.graph.call(Function::Exp, Expr::ONE), 0, [])),
            (None, ..) => return self.unknown_name(name, span),
        };
        for &(kind, _) in &term.uses {
            match context.objection(kind) {
                Some(_) if kind == Kind::Time => {
                    return self.fail(
                        span,
                        format!("`{name}` depends on the time `t`, which only `nominal` may use; {TIME_ADVICE}"),
                    );
                }
                Some(objection) => return self.fail(span, format!("`{name}` {verb} {}, but {objection}", noun(kind))),
                None => {}
            }
        }
        Some(term)
    }

    fn unknown_name(&mut self, name: &str, span: Span) -> Option<Term> {
        if !self.names_complete {
            return None;
        }
        let known = |part: &str| self.symbols.contains_key(part);
        let split =
            name.char_indices().map(|(at, _)| name.split_at(at)).find(|(first, second)| known(first) && known(second));
        let advice = match (split, nearest(name, self.symbols.keys().map(String::as_str).chain(["pi"]))) {
            _ if name == "t" => TIME_ADVICE.into(),
            _ if name == "e" => "for Euler's number write `exp(1)`, or declare it".into(),
            _ if Function::ALL.iter().any(|function| function.name() == name) => {
                format!("call the function as `{name}(x)`")
            }
            (Some((first, second)), _) => format!("for a product write `{first}*{second}`"),
            (_, Some(other)) => format!("did you mean `{other}`?"),
            _ => "declare it in `state`, `input`, `constants`, `parameters` or `disturbance`".into(),
        };
        self.fail(span, format!("unknown name `{name}`; {advice}"))
    }

    pub(super) fn resolve_constant(&mut self, name: &str, span: Span, depth: usize) -> Option<Term> {
        match self.symbols.get(name)?.clone() {
            Symbol::Unresolved(tree) => {
                self.symbols.insert(name.into(), Symbol::Resolving);
                let term = self.term(tree, Context::Definition, depth);
                self.symbols.insert(name.into(), Symbol::Constant(term.clone()));
                term
            }
            Symbol::Constant(term) => term,
            _ => self.fail(span, format!("`{name}` is defined in terms of itself; break the circle")),
        }
    }
}

const TIME_ADVICE: &str = "for time in the dynamics or a barrier, add a state whose rate is 1";
