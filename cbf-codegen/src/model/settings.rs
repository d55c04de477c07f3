//! Timing, error bounds and the choice of method.

use num_rational::BigRational;

use super::checker::Checker;
use super::{ErrorBound, Settings, Signal};
use crate::algebra::{Precision, Rounding};
use crate::limits;
use crate::runtime::Margin;
use crate::syntax::ast::Value;

impl Signal {
    /// The floats that stay in range with an error of up to `error`.
    pub fn inner_box(&self, error: &BigRational, precision: Precision) -> [f64; 2] {
        [
            precision.round(&(&self.range.lo.hi + error), Rounding::Up),
            precision.round(&(&self.range.hi.lo - error), Rounding::Down),
        ]
    }
}

fn nearest(exact: &BigRational) -> f64 {
    Precision::F64.round(exact, Rounding::Nearest)
}

impl ErrorBound {
    pub fn nearest(&self) -> Vec<f64> {
        self.widths.iter().map(nearest).collect()
    }
}

impl Settings {
    pub fn nearest_period(&self) -> f64 {
        nearest(&self.period)
    }

    pub fn nearest_delay(&self) -> f64 {
        nearest(&self.delay)
    }
}

impl Checker<'_> {
    pub(super) fn precision(&mut self) -> Option<Precision> {
        self.precision = self.choice("precision", &[("f64", Precision::F64), ("f32", Precision::F32)])?;
        Some(self.precision)
    }

    pub(super) fn settings(&mut self, precision: Option<Precision>) -> Option<Settings> {
        let period = self
            .required("period", "0.01")
            .and_then(|item| self.single(item))
            .and_then(|tree| self.positive(tree, "`period`"));
        let delay =
            self.optional("delay", |this, item| this.single(item).and_then(|tree| this.non_negative(tree, "`delay`")));
        let state_error = self.error_bound("state_error", self.states, "state");
        let input_error =
            self.error_bound("input_error", self.inputs, "input").and_then(|bound| self.leaves_inputs(bound));
        let margin =
            self.choice("margin", &[("tight", Margin::Tight), ("paper", Margin::Paper), ("none", Margin::None)]);
        let taylor_order = self.optional("taylor_order", |this, item| {
            this.single(item).and_then(|tree| this.count(tree, "`taylor_order`", limits::TAYLOR_ORDER))
        });
        Some(Settings {
            period: period?.hi,
            delay: delay?.unwrap_or_default(),
            state_error: state_error?,
            input_error: input_error?,
            margin: margin?,
            precision: precision?,
            taylor_order: taylor_order?,
        })
    }

    fn error_bound(&mut self, key: &str, count: Option<usize>, each: &str) -> Option<ErrorBound> {
        let what = format!("`{key}`");
        let radius = match self.key(key) {
            None => BigRational::default(),
            Some(item) if matches!(item.value, Value::Tree(_)) => {
                self.single(item).and_then(|tree| self.non_negative(tree, &what))?
            }
            Some(item) => {
                let widths = self.vector(item, (&what, count, each), |this, tree| this.non_negative(tree, &what))?;
                return Some(ErrorBound { is_ball: false, widths });
            }
        };
        Some(ErrorBound { is_ball: true, widths: vec![radius; count?] })
    }

    fn leaves_inputs(&mut self, bound: ErrorBound) -> Option<ErrorBound> {
        let emptied = self.variables.inputs.iter().zip(&bound.widths).find(|(input, error)| {
            let [lo, hi] = input.inner_box(error, self.precision);
            lo > hi
        });
        let Some((input, _)) = emptied else { return Some(bound) };
        let (name, [lo, hi]) = (&input.name, input.range.nearest());
        let (span, message) = match self.key("input_error") {
            Some(item) => (
                item.value.span(),
                format!(
                    "this error leaves no value of `{name}` that is sure to stay in {lo}..={hi}; lower it or widen the range"
                ),
            ),
            None => (input.span, format!("the range of `{name}` holds no {}; widen it", self.precision.name())),
        };
        self.fail(span, message)
    }
}
