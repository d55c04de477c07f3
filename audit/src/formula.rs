//! Expressions, read by precedence climbing and kept as they are written.

use std::collections::HashMap;

use crate::series::Function;
use crate::tape::Tape;
pub(crate) use crate::tree::Formula;

pub(crate) type Names = HashMap<String, Formula>;

impl Formula {
    pub(crate) fn read(text: &str, names: &Names) -> Self {
        let text = text.replace("**", "^");
        let mut reader = Reader { rest: &text, names };
        let formula = reader.climb(0);
        assert!(reader.rest.trim().is_empty(), "cannot read {text:?}");
        formula
    }

    pub(crate) fn binary(operator: char, left: Self, right: Self) -> Self {
        match (operator, left, right) {
            (_, left @ Self::Number(_), right @ Self::Number(_)) => {
                Self::Number(Self::Binary(operator, Box::new([left, right])).constant())
            }
            ('*', Self::Number(factor), other) | ('*', other, Self::Number(factor)) => {
                Self::Affine(Box::new(other), factor, 0.0)
            }
            ('/', other, Self::Number(divisor)) => Self::Affine(Box::new(other), 1.0 / divisor, 0.0),
            ('-', other, Self::Number(term)) => Self::binary('+', other, Self::Number(-term)),
            ('+', Self::Number(term), other) | ('+', other, Self::Number(term)) => match other {
                Self::Affine(inner, factor, 0.0) => Self::Affine(inner, factor, term),
                other => Self::Affine(Box::new(other), 1.0, term),
            },
            (_, left, right) => Self::Binary(operator, Box::new([left, right])),
        }
    }

    /// The value of one that reads no slot.
    pub(crate) fn constant(self) -> f64 {
        Tape::from(self).value(&[])
    }
}

struct Reader<'a> {
    rest: &'a str,
    names: &'a Names,
}

impl Reader<'_> {
    fn take(&mut self, wanted: char) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(wanted).map(|rest| self.rest = rest).is_some()
    }

    fn climb(&mut self, weakest: u8) -> Formula {
        let mut left =
            if self.take('-') { Formula::binary('-', Formula::Number(0.0), self.climb(2)) } else { self.atom() };
        let operators = [('+', 0, 1), ('-', 0, 1), ('*', 1, 2), ('/', 1, 2), ('^', 3, 2)];
        while let Some((operator, _, next)) =
            operators.into_iter().find(|&(operator, strength, _)| strength >= weakest && self.take(operator))
        {
            left = Formula::binary(operator, left, self.climb(next));
        }
        left
    }

    /// A function of several arguments. `rest(x, p)` is a power of an x that is never negative, and `above(c, a, b)` is a where c > 0.
    fn several(&mut self, word: &str) -> Option<Formula> {
        ["max", "min", "clip", "atan2", "mod", "hypot", "rest", "above"]
            .contains(&word)
            .then(|| assert!(self.take('(')))?;
        let mut parts = vec![self.climb(0)];
        while self.take(',') {
            parts.push(self.climb(0));
        }
        assert!(self.take(')'), "expected `)` at {:?}", self.rest);
        let negated = |part| Formula::binary('-', Formula::Number(0.0), part);
        let max = |first, second| Formula::binary('>', first, second);
        let min = |first, second| negated(max(negated(first), negated(second)));
        let mut parts = parts.into_iter();
        match word {
            "max" => parts.reduce(max),
            "min" => parts.reduce(min),
            "clip" => Some(min(max(parts.next()?, parts.next()?), parts.next()?)),
            "hypot" => Some(Formula::Norm(parts.collect())),
            "above" => Some(Formula::Branch(Box::new([parts.next()?, parts.next()?, parts.next()?]))),
            _ => Some(Formula::binary(
                match word {
                    "atan2" => '∠',
                    "mod" => '%',
                    _ => 'p',
                },
                parts.next()?,
                parts.next()?,
            )),
        }
    }

    fn atom(&mut self) -> Formula {
        if self.take('(') {
            let inner = self.climb(0);
            assert!(self.take(')'), "expected `)` at {:?}", self.rest);
            return inner;
        }
        let is_number = self.rest.starts_with(|first: char| first.is_ascii_digit());
        let belongs = |(at, next): (usize, char)| {
            next.is_alphanumeric()
                || "._".contains(next)
                || (is_number && next == '-' && self.rest[..at].ends_with('e'))
        };
        let word;
        (word, self.rest) = self
            .rest
            .split_at(self.rest.char_indices().find(|&next| !belongs(next)).map_or(self.rest.len(), |(at, _)| at));
        if let Some(formula) = self.several(word) {
            return formula;
        }
        let function = match word {
            _ if is_number => return Formula::Number(word.parse().expect("a number")),
            "pi" => return Formula::Number(std::f64::consts::PI),
            "sin" => Function::Sin,
            "cos" => Function::Cos,
            "tan" => Function::Tan,
            "tanh" => Function::Tanh,
            "atan" => Function::Atan,
            "exp" => Function::Exp,
            "ln" | "log" => Function::Ln,
            "sqrt" => Function::Sqrt,
            "asin" => Function::Asin,
            "acos" => Function::Acos,
            "abs" => Function::Abs,
            "sign" => Function::Sign,
            "inf" => return Formula::Number(f64::INFINITY),
            _ => return self.names.get(word).unwrap_or_else(|| panic!("unknown name {word:?}")).clone(),
        };
        Formula::Call(function, Box::new(self.atom()))
    }
}
