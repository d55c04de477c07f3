//! From an expression as written to one in the graph.

use super::Difference;
use super::Formula;
use super::arrays::Array;
use super::calls::is_function;
use super::checker::{Checker, Symbol, all};
use super::members::COMBINE;
use super::terms::{Context, Entry, Term, noun};
use crate::algebra::{Expr, Function, Kind, Variable};
use crate::error::{Span, nearest};
use crate::limits;
use crate::syntax::ast::{Factor, Shape, Tree};

/// A level of brackets is up to this many levels of the tree.
const DEEPEST: usize = 4 * limits::NESTING;

impl<'a> Checker<'a> {
    /// An expression that must be one number.
    pub(super) fn entry(&mut self, tree: &'a Tree, context: Context) -> Option<Entry> {
        let mut array = self.array(tree, context, 0)?;
        self.ensure(array.is_single(), tree.span, || {
            format!("expected a number here, but this is {}", array.described())
        })?;
        Some(Entry { term: array.entries.pop()?, span: tree.span })
    }

    pub(super) fn formula(&mut self, tree: &'a Tree, context: Context) -> Option<Formula> {
        self.entry(tree, context).map(|entry| self.finished(entry.term))
    }

    /// The formula as the filter sees it, in which `t` is a parameter.
    pub(super) fn finished(&mut self, term: Term) -> Formula {
        let mut roots: Vec<Expr> = [term.expr].into_iter().chain(term.guards).collect();
        if term.uses.contains(&(Kind::Time, None)) {
            let clock = self.clock();
            roots = self.graph.substitute(&roots, |_, variable| (variable.kind == Kind::Time).then_some(clock));
        }
        Formula::of(&if term.uses.is_empty() { roots } else { self.graph.tamed(&roots) })
    }

    pub(super) fn array(&mut self, tree: &'a Tree, context: Context, depth: usize) -> Option<Array> {
        if self.graph.exhausted().is_some() && !self.mistakes.is_empty() {
            return None;
        }
        let too_deep =
            || format!("named constants are nested deeper than the limit of {} levels; flatten them", limits::NESTING);
        self.ensure(depth <= DEEPEST, tree.span, too_deep)?;
        self.afford(1, tree.span)?;
        let array = self.shape(tree, context, depth + 1)?;
        self.ensure(array.entries.iter().all(|term| term.depth <= DEEPEST), tree.span, too_deep)?;
        self.ensure(array.entries.iter().all(|term| term.degree <= limits::DEGREE), tree.span, || {
            format!("the degree of this is above the limit of {}", limits::DEGREE)
        })?;
        match self.graph.exhausted() {
            Some(limit) => self.fail(tree.span, limit.message()),
            None => Some(array),
        }
    }

    fn shape(&mut self, tree: &'a Tree, context: Context, depth: usize) -> Option<Array> {
        match &tree.shape {
            Shape::Number(number) => {
                let expr = self.graph.number(number.clone());
                self.constant(expr, tree.span)?;
                Some(Term::from(expr, 0, []).into())
            }
            Shape::Name(name) => self.name(name, tree.span, context, depth),
            Shape::Sum(parts) => self.sum(parts, context, depth),
            Shape::Product(parts) => self.product(parts, context, depth),
            Shape::Power(base, exponent) => self.power([base, exponent], tree.span, context, depth),
            // SymPy prints a function of time as `x(t)`.
            Shape::Call(name, arguments)
                if matches!(&arguments[..], [Tree { shape: Shape::Name(time), .. }] if time == "t")
                    && matches!(self.symbols.get(&name.text), Some(Symbol::Variables { .. }))
                    && !self.symbols.contains_key("t") =>
            {
                self.name(&name.text, name.span, context, depth)
            }
            Shape::Call(name, arguments) => self.call(name, arguments, tree.span, context, depth),
            Shape::Member(library, name) if self.is_library(library) => {
                let known = self.built_in(if name.text == "e" { "E" } else { &name.text });
                known.or_else(|| self.unknown_name(&name.text, name.span)).map(Array::from)
            }
            Shape::Member(matrix, name) if name.text == "T" => Some(self.array(matrix, context, depth)?.transposed()),
            Shape::Member(_, name) => self.fail(name.span, "expected `.T`, or a function after `.`, such as `x.sin()`"),
            Shape::List(list) => self.value(list, context, depth),
            Shape::Index(base, indices) => {
                // Only the entries that are taken must suit the context.
                let base = self.array(base, Context::Definition, depth)?;
                if base.sizes.is_empty() {
                    self.ensure_not_over_members(&base.entries, ("an index", COMBINE), false, tree.span)?;
                }
                let part = self.indexed(&base, indices, depth)?;
                self.allowed(part, "this depends on", tree.span, context)
            }
            Shape::Range { .. } => self.ends(tree, None, depth).and_then(|ends| self.counting(ends, tree.span)),
            Shape::If(parts) => self.branched(parts.each_ref(), context, depth),
            Shape::Compare(_) | Shape::All(_) | Shape::Any(_) => {
                self.fail(tree.span, "a condition is not a number; write `if a < b { 1 } else { 0 }`")
            }
        }
    }

    fn sum(&mut self, parts: &'a [(bool, Tree)], context: Context, depth: usize) -> Option<Array> {
        let operands = all(parts.iter().map(|(_, part)| self.array(part, context, depth).zip(Some(part.span))))?;
        self.entrywise(&operands, &mut |this, terms| {
            let signed =
                |(term, (negative, _)): (Term, &(bool, Tree))| if *negative { this.negated(term) } else { term };
            let terms: Vec<Term> = terms.into_iter().zip(parts).map(signed).collect();
            let total = this.total(&terms);
            let (last, is_subtracted) = (terms.last()?.expr, parts.last()?.0);
            this.differences.extend((terms.len() > 1).then_some(Difference { whole: total.expr, last, is_subtracted }));
            Some(total)
        })
    }

    fn product(&mut self, parts: &'a [(Factor, Tree)], context: Context, depth: usize) -> Option<Array> {
        let operands = all(parts.iter().map(|(factor, part)| {
            let operand = (self.array(part, context, depth)?, part.span);
            if *factor != Factor::Over {
                return Some(operand);
            }
            self.ensure(operand.0.is_line(), part.span, || {
                "a matrix cannot divide; write `inv(M)` or `solve(M, b)`".into()
            })?;
            self.entrywise(&[operand], &mut |this, mut terms| this.reciprocal(terms.pop()?, part.span))
                .zip(Some(part.span))
        }))?;
        for (place, _) in parts.iter().enumerate().filter(|(_, (factor, _))| *factor == Factor::At) {
            let only_weighted = !operands[..=place].iter().all(|(operand, _)| operand.is_single());
            for (operand, span) in &operands[..=place] {
                let words = ("`@`", "For one member, write `*`");
                self.ensure_not_over_members(&operand.entries, words, only_weighted, *span)?;
            }
        }
        if operands.iter().all(|(operand, _)| operand.is_single()) {
            return self.entrywise(&operands, &mut |this, factors| Some(this.times(&factors)));
        }
        let mut operands = operands.into_iter().zip(parts);
        let (first, _) = operands.next()?;
        let product = operands.try_fold(first, |left, (right, (factor, _))| {
            let span = left.1.to(right.1);
            match factor {
                Factor::At => self.matrix_product(&left.0, &right.0, right.1),
                Factor::Times => self.star(left, right),
                Factor::Over => self.entrywise(&[left, right], &mut |this, factors| Some(this.times(&factors))),
            }
            .zip(Some(span))
        });
        product.map(|(product, _)| product)
    }

    fn power(&mut self, trees: [&'a Tree; 2], span: Span, context: Context, depth: usize) -> Option<Array> {
        let operands = all(trees.map(|tree| self.array(tree, context, depth).zip(Some(tree.span))))?;
        self.ensure(operands[0].0.is_line(), span, || {
            "a power of a matrix could mean two things; write `M @ M`, `inv(M)`, or `pow(M, 2)` for each entry's".into()
        })?;
        self.entrywise(&operands, &mut |this, terms| this.raise(terms[0].clone(), &terms[1], span))
    }

    /// Whether `tree` is `inf`, or else `-inf`, if it is either.
    pub(super) fn infinity(&self, tree: &Tree) -> Option<bool> {
        match &tree.shape {
            Shape::Name(name) => (["inf", "oo"].contains(&name.as_str()) && !self.is_declared(name)).then_some(true),
            Shape::Member(library, name) => (name.text == "inf" && self.is_library(library)).then_some(true),
            Shape::Sum(parts) if parts.len() == 1 => {
                self.infinity(&parts[0].1).map(|is_positive| is_positive != parts[0].0)
            }
            _ => None,
        }
    }

    pub(super) fn is_declared(&self, name: &str) -> bool {
        self.symbols.contains_key(name) || self.bindings.iter().any(|binding| binding.0 == name)
    }

    fn variable(&mut self, variable: Variable, family: Option<usize>) -> Term {
        Term { uses: [(variable.kind, family)].into(), ..Term::from(self.graph.variable(variable), 1, []) }
    }

    fn built_in(&mut self, name: &str) -> Option<Term> {
        match name {
            "pi" | "π" => Some(Term::from(Expr::PI, 0, [])),
            "E" => Some(Term::from(self.graph.call(Function::Exp, Expr::ONE), 0, [])),
            _ => None,
        }
    }

    pub(super) fn name(&mut self, name: &str, span: Span, context: Context, depth: usize) -> Option<Array> {
        let bound = self.bindings.iter().rev().find(|binding| binding.0 == name).map(|binding| binding.1.clone());
        if let (None, Some(&Symbol::Latched(value))) = (&bound, self.symbols.get(name)) {
            self.resolve_latched(name, value, depth);
        }
        let (array, verb) = match (bound, self.symbols.get(name), name, context) {
            (Some(value), ..) => (value, "is"),
            (_, _, "h", Context::Alpha) => (self.variable(Kind::Stage.at(0), None).into(), "is"),
            (_, Some(&Symbol::Variables { first, ref sizes, family }), ..) => {
                let (sizes, at) = (sizes.clone(), |offset: usize| first.kind.at(first.index + offset));
                let entries = (0..sizes.iter().product()).map(|offset| self.variable(at(offset), family)).collect();
                (Array { sizes, entries }, "is")
            }
            (_, Some(Symbol::Family), ..) => {
                return self.fail(span, format!("`{name}` is a family; use the names of its fields"));
            }
            (_, Some(_), ..) => (self.resolve_constant(name, span, depth)?, "depends on"),
            (_, None, "t", _) => (self.variable(Kind::Time.at(0), None).into(), "is"),
            (_, None, "elapsed", _) if self.allows_manoeuvre() => {
                (self.variable(Kind::Elapsed.at(0), None).into(), "is")
            }
            (_, None, ..) => return self.built_in(name).or_else(|| self.unknown_name(name, span)).map(Array::from),
        };
        self.afford(array.entries.len() / 8, span)?;
        self.allowed(array, &format!("`{name}` {verb}"), span, context)
    }

    pub(super) fn allowed(&mut self, array: Array, subject: &str, span: Span, context: Context) -> Option<Array> {
        let mut kinds = array.entries.iter().flat_map(|term| &term.uses).map(|&(kind, _)| kind);
        match kinds.find_map(|kind| context.objection(kind).zip(Some(kind))) {
            Some((objection, kind)) => self.fail(span, format!("{subject} {}, but {objection}", noun(kind))),
            None => Some(array),
        }
    }

    fn unknown_name(&mut self, name: &str, span: Span) -> Option<Term> {
        if !self.names_complete {
            return None;
        }
        let known = |part: &str| self.symbols.contains_key(part);
        let split =
            name.char_indices().map(|(at, _)| name.split_at(at)).find(|(first, second)| known(first) && known(second));
        let advice = match (split, nearest(name, self.symbols.keys().map(String::as_str).chain(["pi"]))) {
            _ if name == "inf" => "infinity can only be the end of a range or of `clip`".into(),
            _ if name == "elapsed" => "that is the time since a manoeuvre began, in a model with a `horizon`".into(),
            _ if name == "e" => "for Euler's number write `exp(1)`, or declare it".into(),
            _ if is_function(name) => {
                format!("call the function as `{name}(x)`")
            }
            (Some((first, second)), _) => format!("for a product write `{first}*{second}`"),
            (_, Some(other)) => format!("did you mean `{other}`?"),
            _ => "declare it in `state`, `input`, `constants`, `parameters` or `disturbance`".into(),
        };
        self.fail(span, format!("unknown name `{name}`; {advice}"))
    }

    pub(super) fn resolve_constant(&mut self, name: &str, span: Span, depth: usize) -> Option<Array> {
        match self.symbols.get(name)?.clone() {
            Symbol::Unresolved(value) => {
                self.symbols.insert(name.into(), Symbol::Resolving);
                // A constant means the same inside a loop as outside.
                let bindings = std::mem::take(&mut self.bindings);
                let mut array = self.value(value, Context::Definition, depth);
                // A name is never multiplied out, so a long chain of them, as in an arm's kinematics, does no harm.
                array.iter_mut().flat_map(|array| &mut array.entries).for_each(|term| term.degree = term.degree.min(1));
                self.bindings = bindings;
                self.symbols.insert(name.into(), Symbol::Constant(array.clone()));
                array
            }
            Symbol::Constant(array) => array,
            _ => self.fail(span, format!("`{name}` is defined in terms of itself; break the circle")),
        }
    }
}
