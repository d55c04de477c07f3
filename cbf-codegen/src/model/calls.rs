//! The functions by name, and what each makes of vectors and matrices.

use super::arrays::Array;
use super::checker::{Checker, all};
use super::functions::Callee;
use super::members::COMBINE;
use super::pieces::Kinked;
use super::terms::Context;
use crate::algebra::{Expr, Function};
use crate::error::{Span, counted, nearest};
use crate::syntax::ast::{Name, Shape, Tree};

#[derive(Clone, Copy, PartialEq)]
enum Call {
    /// Each of these goes entry by entry.
    Smooth(Callee),
    Kinked(Kinked),
    /// Of all entries if there is one argument, and else entry by entry.
    Extreme(Kinked),
    Where,
    Norm,
    Sum,
    Dot,
    Cross,
    Transpose,
    Diag,
    Det,
    Inv,
    Solve,
    Same,
    Concatenate,
    Filled(Expr),
    Eye,
    Range,
    Previous,
}

const MANY: usize = usize::MAX;

/// Beyond the core's table: each function's names, of which the first is the manual's, with its fewest and most arguments.
const CALLS: &[(&str, Call, [usize; 2])] = &[
    ("sec", Call::Smooth(Callee::Inverse(Function::Cos)), [1, 1]),
    ("csc", Call::Smooth(Callee::Inverse(Function::Sin)), [1, 1]),
    ("cot", Call::Smooth(Callee::Cot), [1, 1]),
    ("sinh", Call::Smooth(Callee::Hyperbolic(-1)), [1, 1]),
    ("cosh", Call::Smooth(Callee::Hyperbolic(1)), [1, 1]),
    ("recip", Call::Smooth(Callee::Recip), [1, 1]),
    ("square", Call::Smooth(Callee::Square), [1, 1]),
    ("pow powi powf power", Call::Smooth(Callee::Power), [2, 2]),
    ("Rational", Call::Smooth(Callee::Quotient), [2, 2]),
    ("deg2rad radians to_radians", Call::Smooth(Callee::Radians(1)), [1, 1]),
    ("rad2deg degrees to_degrees", Call::Smooth(Callee::Radians(-1)), [1, 1]),
    ("abs Abs fabs absolute", Call::Kinked(Kinked::Abs), [1, 1]),
    ("sign signum sgn", Call::Kinked(Kinked::Sign), [1, 1]),
    ("min Min minimum fmin", Call::Extreme(Kinked::Min), [1, MANY]),
    ("max Max maximum fmax", Call::Extreme(Kinked::Max), [1, MANY]),
    ("clip clamp", Call::Kinked(Kinked::Clip), [3, 3]),
    ("atan2 arctan2", Call::Kinked(Kinked::Angle), [2, 2]),
    ("hypot", Call::Kinked(Kinked::Length), [2, MANY]),
    ("mod Mod remainder rem_euclid", Call::Kinked(Kinked::Remainder), [2, 2]),
    ("where", Call::Where, [3, 3]),
    ("norm", Call::Norm, [1, 1]),
    ("sum", Call::Sum, [1, 1]),
    ("dot matmul", Call::Dot, [2, 2]),
    ("cross", Call::Cross, [2, 2]),
    ("transpose", Call::Transpose, [1, 1]),
    ("diag", Call::Diag, [1, 1]),
    ("det", Call::Det, [1, 1]),
    ("inv inverse", Call::Inv, [1, 1]),
    ("solve", Call::Solve, [2, 2]),
    ("array asarray Matrix", Call::Same, [1, 1]),
    ("concatenate hstack", Call::Concatenate, [1, MANY]),
    ("zeros", Call::Filled(Expr::ZERO), [1, 2]),
    ("ones", Call::Filled(Expr::ONE), [1, 2]),
    ("eye", Call::Eye, [1, 1]),
    ("range arange", Call::Range, [1, 2]),
    ("previous", Call::Previous, [1, 1]),
];

/// The libraries whose names are ignored before a function or a constant.
const LIBRARIES: [&str; 6] = ["np", "jnp", "math", "numpy", "sp", "torch"];

fn calls() -> impl Iterator<Item = (&'static str, Call, [usize; 2])> + Clone {
    let plain = Function::ALL.iter().flat_map(|&function| {
        function.spellings().iter().map(move |&name| (name, Call::Smooth(Callee::Plain(function)), [1, 1]))
    });
    let others = CALLS.iter().flat_map(|&(names, call, counts)| names.split(' ').map(move |name| (name, call, counts)));
    plain.chain(others)
}

pub(super) fn is_function(name: &str) -> bool {
    calls().any(|own| own.0 == name)
}

impl<'a> Checker<'a> {
    /// Whether `tree` is `np` or `np.linalg`, and not a name of the model's own.
    pub(super) fn is_library(&self, tree: &Tree) -> bool {
        match &tree.shape {
            Shape::Name(name) => LIBRARIES.contains(&name.as_str()) && !self.is_declared(name),
            Shape::Member(library, part) => part.text == "linalg" && self.is_library(library),
            _ => false,
        }
    }

    fn callee(&mut self, name: &Name, arguments: usize) -> Option<Call> {
        let text = name.text.as_str();
        let Some((_, call, [fewest, most])) = calls().find(|own| own.0 == text) else {
            // An inverse function is close in spelling to the wrong one.
            let guess =
                nearest(text, calls().map(|own| own.0)).filter(|guess| text.starts_with('a') == guess.starts_with('a'));
            let advice = match text.to_lowercase().as_str() {
                _ if self.symbols.contains_key(text) => {
                    return self.fail(name.span, format!("`{text}` is not a function; for a product write `{text}*(..)`, and for an entry `{text}[..]`"));
                }
                "heaviside" | "piecewise" => "write a branch as `if a < b { c } else { d }`".into(),
                "floor" | "ceil" | "ceiling" | "round" => "the whole number below x is `x - mod(x, 1)`".into(),
                "asinh" | "acosh" | "atanh" | "log10" | "log2" => "write it with `ln`".into(),
                "sat" | "saturate" => "write `clip(x, lo, hi)`".into(),
                _ => guess
                    .map_or("docs/language.md lists the functions".into(), |other| format!("did you mean `{other}`?")),
            };
            return self.fail(name.span, format!("unknown function `{text}`; {advice}"));
        };
        self.ensure((fewest..=most).contains(&arguments), name.span, || {
            let wanted = match most {
                MANY => format!("at least {}", counted(fewest, "argument")),
                _ if fewest < most => format!("{fewest} or {most} arguments"),
                _ => counted(most, "argument"),
            };
            format!("`{text}` takes {wanted}, but has {arguments}")
        })?;
        Some(call)
    }

    pub(super) fn call(
        &mut self,
        name: &Name,
        trees: &'a [Tree],
        span: Span,
        context: Context,
        depth: usize,
    ) -> Option<Array> {
        let has_library =
            trees.first().is_some_and(|first| first.span.start < name.span.start && self.is_library(first));
        let trees = &trees[usize::from(has_library)..];
        let (mut call, mut trees): (_, Vec<&'a Tree>) = (self.callee(name, trees.len())?, trees.iter().collect());
        match (call, &trees[..]) {
            (Call::Where, &[condition, then, other]) => return self.branched([condition, then, other], context, depth),
            (Call::Previous, &[input]) => return self.previous(input, span, context, depth),
            (Call::Kinked(Kinked::Clip), &[x, lo, hi]) if self.infinity(hi) == Some(true) => {
                (call, trees) = (Call::Extreme(Kinked::Max), vec![x, lo]);
            }
            (Call::Kinked(Kinked::Clip), &[x, lo, hi]) if self.infinity(lo) == Some(false) => {
                (call, trees) = (Call::Extreme(Kinked::Min), vec![x, hi]);
            }
            (Call::Concatenate | Call::Sum, [Tree { shape: Shape::List(list), .. }]) => {
                let Some(items) = list.items() else { return self.value(list, context, depth) };
                let parts = self.each(items, context, depth, &mut |this, item| {
                    this.only(item, "f")?;
                    Some((this.value(&item.value, context, depth + 1)?, item.value.span()))
                })?;
                // A loop with one turn says that it has one term.
                if call == Call::Sum && (parts.len() > 1 || items.iter().all(|item| item.clauses.is_empty())) {
                    let is_repeated = parts.iter().all(|part| part.0.is_same(&parts[0].0));
                    for index in 0..parts.first().map_or(0, |own| own.0.entries.len()) {
                        let terms = parts.iter().filter_map(|part| part.0.entries.get(index));
                        self.ensure_not_over_members(terms, ("`sum`", COMBINE), !is_repeated, span)?;
                    }
                }
                // The terms of a sum may be vectors, as in Σ mᵢ·pᵢ.
                return match call {
                    Call::Sum if !parts.is_empty() => {
                        self.entrywise(&parts, &mut |this, terms| Some(this.total(&terms)))
                    }
                    Call::Sum => Some(self.total(&[]).into()),
                    _ => self.concatenated(parts.iter().map(|part| &part.0), span),
                };
            }
            _ => {}
        }
        let arguments = all(trees.into_iter().map(|tree| self.array(tree, context, depth).zip(Some(tree.span))))?;
        let advice = match call {
            Call::Extreme(_) if arguments.len() == 1 => {
                Some("For the nearest member, leave it out: the barrier then holds for every one")
            }
            Call::Norm => Some("For the size of one number, write `abs`"),
            Call::Sum | Call::Det | Call::Dot => Some(COMBINE),
            _ => None,
        };
        let only_weighted = call == Call::Dot && !arguments.iter().all(|argument| argument.0.is_single());
        for (advice, (argument, _)) in advice.into_iter().cycle().zip(&arguments) {
            self.ensure_not_over_members(
                &argument.entries,
                (&format!("`{}`", name.text), advice),
                only_weighted,
                span,
            )?;
        }
        self.applied(call, &arguments, span)
    }

    fn concatenated<'p>(&mut self, parts: impl Iterator<Item = &'p Array> + Clone, span: Span) -> Option<Array> {
        self.afford_entries(parts.clone().map(|part| part.entries.len()).sum(), span)?;
        Some(Array::vector(parts.flat_map(|part| part.entries.clone()).collect()))
    }

    fn applied(&mut self, call: Call, arguments: &[(Array, Span)], span: Span) -> Option<Array> {
        let (first, last) = (arguments.first()?, arguments.last()?);
        self.afford(first.0.entries.len(), span)?;
        Some(match call {
            Call::Smooth(callee) => self.entrywise(arguments, &mut |this, terms| this.apply(callee, terms, span))?,
            Call::Extreme(kinked) if arguments.len() == 1 => {
                self.ensure(!first.0.entries.is_empty(), first.1, || {
                    "this has no entries, so none is the extreme one".into()
                })?;
                self.kinked(kinked, &first.0.entries, span)?.into()
            }
            Call::Kinked(kinked) | Call::Extreme(kinked) => {
                self.entrywise(arguments, &mut |this, terms| this.kinked(kinked, &terms, span))?
            }
            Call::Norm => self.kinked(Kinked::Length, &first.0.entries, span)?.into(),
            Call::Sum => self.total(&first.0.entries).into(),
            Call::Dot => self.dot(first, last)?,
            Call::Cross => self.cross(first, last)?,
            Call::Transpose => first.0.transposed(),
            Call::Diag => self.diagonal(first)?,
            Call::Det => self.determinant(first)?.into(),
            Call::Inv => self.solved(first, None)?,
            Call::Solve => self.solved(first, Some(last))?,
            Call::Same | Call::Where | Call::Previous => first.0.clone(),
            Call::Concatenate => self.concatenated(arguments.iter().map(|argument| &argument.0), span)?,
            Call::Filled(value) => self.filled(value, arguments, span)?,
            Call::Eye => self.filled(Expr::ONE, arguments, span).and_then(|ones| self.diagonal(&(ones, span)))?,
            Call::Range => {
                let ends = all(arguments.iter().map(|(end, span)| self.whole(end, *span, "the end of a range")))?;
                self.counting([if ends.len() == 1 { 0 } else { ends[0] }, ends[ends.len() - 1]], span)?
            }
        })
    }
}
