//! Functions of a form, by Taylor's theorem about the middle of its range.

use cbf_codegen::host::{Arithmetic, Domain, Enclosure, Function, Registers};
use cbf_runtime::Interval;

use super::forms::{Form, Forms, is_bounded, reach};

/// A function near a point p.
struct Expansion {
    /// Around f(p) and f′(p).
    value: Interval<f64>,
    slope: Interval<f64>,
    /// Around f″ on the whole range.
    bend: Interval<f64>,
}

fn number(value: f64) -> Interval<f64> {
    Interval::point(value)
}

impl Forms {
    /// f(x) = f(p) + f′(p)·(x − p) + ½f″(ζ)·(x − p)², for some ζ in the range of x. `image` encloses f on that range.
    fn expanded(&mut self, x: Form, image: Enclosure, expand: impl FnOnce(Interval<f64>) -> Expansion) -> Form {
        let (range, domain) = (self.range(x), self.domain(x).min(image.domain));
        if image.domain != Domain::Smooth || !is_bounded(range) || range.lo() == range.hi() {
            return self.opaque(&[x], image.range, domain);
        }
        let point = range.midpoint().clamp(range.lo(), range.hi());
        let (Expansion { value, slope, bend }, distance) = (expand(number(point)), reach(range, point));
        let (factor, step) = (slope.midpoint(), Interval::new(-distance, distance));
        let factor = if factor.is_normal() { factor } else { 0.0 };
        // With pairs, the middle of f″ goes to the square of x − p, as a form.
        let is_paired = self.moves(x).0 > 0.0 && is_bounded(bend);
        let curl = Some(0.5 * bend.midpoint()).filter(|curl| is_paired && curl.is_normal()).unwrap_or(0.0);
        let left = if curl == 0.0 { number(0.5) * bend } else { number(0.5) * bend - number(curl) };
        let rest = (slope - number(factor)) * step + left * step.powi(2);
        let rest = self.opaque(&[x], value - number(factor) * number(point) + rest, domain);
        let sum = if factor == 0.0 { rest } else { self.sum(&[(factor, x), (1.0, rest)]) };
        if curl == 0.0 {
            return self.restricted(sum, image.range, domain);
        }
        let moved = self.offset(x, number(-point));
        let square = self.product(moved, moved);
        let square = self.restricted(square, step.powi(2), domain);
        let sum = self.sum(&[(1.0, sum), (curl, square)]);
        self.restricted(sum, image.range, domain)
    }

    pub(super) fn whole_power(&mut self, x: Form, exponent: i32) -> Form {
        let (range, count) = (self.range(x), f64::from(exponent));
        self.expanded(x, Enclosure::from(range).power(exponent), |point| Expansion {
            value: point.powi(exponent),
            slope: number(count) * point.power(exponent - 1),
            bend: number(count * (count - 1.0)) * if exponent == 2 { number(1.0) } else { range.power(exponent - 2) },
        })
    }

    pub(super) fn elementary(&mut self, function: Function, x: Form) -> Form {
        let range = self.range(x);
        let image = Enclosure::from(range).call(function);
        self.expanded(x, image, |point| {
            let value = point.call(function);
            Expansion { value, slope: function.slope(point, value), bend: function.bend(range, image.range) }
        })
    }

    /// ln(eˣ + eʸ) = x + ln(1 + exp(y − x)).
    pub(super) fn soft_maximum(&mut self, x: Form, y: Form) -> Form {
        let (lead, zero) = (self.sum(&[(1.0, y), (-1.0, x)]), number(0.0));
        let range = self.range(lead);
        let excess = self.expanded(lead, zero.soft_max(range).into(), |point| Expansion {
            value: zero.soft_max(point),
            slope: point.call(Function::Logistic),
            bend: range.call(Function::Logistic) * (-range).call(Function::Logistic),
        });
        let (sum, image) = (self.sum(&[(1.0, x), (1.0, excess)]), self.range(x).soft_max(self.range(y)));
        self.restricted(sum, image, Domain::Smooth)
    }

    /// `x` clamped to `limits`, and the column of what is not affine in that, if it needs one and there is one.
    pub fn clamped(&mut self, x: Form, [lo, hi]: [f64; 2]) -> (Form, Option<usize>) {
        let (range, domain) = (self.range(x), self.domain(x));
        if lo <= range.lo() && range.hi() <= hi {
            return (x, None);
        }
        let image = Interval::new(range.lo().clamp(lo, hi), range.hi().clamp(lo, hi));
        let factor = (image.hi() - image.lo()) / (range.hi() - range.lo());
        if !factor.is_normal() {
            let (form, column) = self.variable(image, 1.0);
            return (self.restricted(form, image, domain), column);
        }
        // What is left after the chord is piecewise affine, so its extremes are at the ends and the corners.
        let corners = [range.lo(), range.hi(), lo, hi].map(|corner| corner.clamp(range.lo(), range.hi()));
        let [first, others @ ..] = corners.map(|corner| number(corner.clamp(lo, hi)) - number(factor) * number(corner));
        let (rest, column) = self.variable(others.into_iter().fold(first, Interval::hull), 1.0);
        let sum = self.sum(&[(factor, x), (1.0, rest)]);
        (self.restricted(sum, image, domain), column)
    }
}
