//! Timing, error bounds and the choice of method.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::Signed;

use super::checker::Checker;
use super::terms::Context;
use super::{Bounding, ErrorBound, Settings, Signal};
use crate::algebra::{Precision, Rounding};
use crate::limits;
use crate::runtime::Margin;
use crate::syntax::ast::{Item, Value};

/// Unless the model says otherwise, a run allows for samples that come this many times as fast as `period` asks.
/// That covers jitter and a generous period. A run remembers its inputs for so many more steps, which costs agility.
const HASTE: u8 = 4;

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

impl<'a> Checker<'a> {
    pub(super) fn precision(&mut self) -> Option<Precision> {
        self.precision = self.choice("precision", &[("f64", Precision::F64), ("f32", Precision::F32)])?;
        Some(self.precision)
    }

    pub(super) fn settings(&mut self, precision: Option<Precision>) -> Option<Settings> {
        let period = self.required("period", "0.01").and_then(|item| self.positive_setting(item, "`period`"));
        let delay = self.optional("delay", |this, item| {
            this.setting(item, "`delay`").and_then(|entry| this.non_negative(entry, "`delay`"))
        });
        let shortest_period = self.optional("shortest_period", |this, item| {
            let entry = this.setting(item, "`shortest_period`")?;
            let (span, shortest) = (entry.span, this.number(entry)?);
            let fits = !shortest.lo.is_negative() && period.as_ref().is_none_or(|period| shortest.lo <= period.hi);
            this.ensure(fits, span, || "`shortest_period` must be from 0 to `period`".into()).map(|()| shortest.lo)
        });
        let state_error = self.error_bound("state_error", self.states, "state");
        let input_error =
            self.error_bound("input_error", self.inputs, "input").and_then(|bound| self.leaves_inputs(bound));
        let margin =
            self.choice("margin", &[("tight", Margin::Tight), ("paper", Margin::Paper), ("none", Margin::None)]);
        let inner_gamma = self.optional("inner_gamma", |this, item| {
            this.ensure(margin != Some(Margin::Paper), item.span, || {
                "`margin = paper` has one pole for all states; remove `inner_gamma`".into()
            })?;
            this.positive_setting(item, "`inner_gamma`").map(|own| own.nearest)
        });
        let taylor_order = self.optional("taylor_order", |this, item| {
            this.single(item).and_then(|tree| this.count(tree, "`taylor_order`", limits::TAYLOR_ORDER))
        });
        let bounding = self.choice("bounding", &[("unrolled", Bounding::Unrolled), ("affine", Bounding::Affine)]);
        Some(Settings {
            bounding: bounding.map(|own| self.key("bounding").map(|item| (own, item.value.span())))?,
            shortest_period: shortest_period?.or(period.as_ref().map(|period| &period.lo / BigInt::from(HASTE)))?,
            period: period?.hi,
            delay: delay?.unwrap_or_default(),
            state_error: state_error?,
            input_error: input_error?,
            margin: margin?,
            inner_gamma: inner_gamma?,
            precision: precision?,
            taylor_order: taylor_order?,
        })
    }

    fn error_bound(&mut self, key: &str, count: Option<usize>, each: &str) -> Option<ErrorBound> {
        let what = format!("`{key}`");
        let context = Context::Constant(&what);
        let Some(item) = self.key(key) else {
            return Some(ErrorBound { is_ball: true, widths: vec![BigRational::default(); count?] });
        };
        let is_ball = self.is_one_number(item, context)?;
        let widths = self.vector(item, (&what, count.filter(|_| !is_ball), each), context, &mut |this, entry| {
            this.non_negative(entry, &what)
        })?;
        Some(ErrorBound { is_ball, widths: if is_ball { vec![widths[0].clone(); count?] } else { widths } })
    }

    fn is_one_number(&mut self, item: &'a Item, context: Context) -> Option<bool> {
        Some(matches!(item.value, Value::Tree(_)) && self.value(&item.value, context, 0)?.is_single())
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
