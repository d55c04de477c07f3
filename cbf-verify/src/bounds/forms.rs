//! Affine arithmetic: a function on a box, as an affine function of the box's columns and a remainder.
//!
//! A *bounded* column y ranges over [−1, 1], and an *unbounded* one over [0, ∞). A form encloses f if, wherever f is defined,
//!
//! ```text
//! |f − centre − Σ slopeⱼ·yⱼ| ≤ remainder + growth·Σ yⱼ over the unbounded columns in its mask,   and f is in its range.
//! ```
//!
//! The remainder shrinks with the square of the box. Each form also has a guess at how much of it each column is to blame for.

use cbf_codegen::host::{Domain, Function, Piece, Registers};
use cbf_runtime::Interval;

use super::pairs::{multiply, pairs};
use super::work::spend;

/// Covers every underflow in one operation.
const TINY: f64 = 1e-290;
/// A mask has this many bits.
const MOST_UNBOUNDED: usize = 64;

/// The work of making a form, and of each of its columns.
const FORM_PRICE: [usize; 2] = [130, 4];

/// A handle on a form.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Form(u32);

/// A form without its slopes. The remainder is infinite if only the range is known.
#[derive(Clone, Copy)]
pub(super) struct Head {
    pub(super) centre: f64,
    pub(super) remainder: f64,
    pub(super) growth: f64,
    pub(super) mask: u64,
    /// No less than the sum of the bounded slopes' sizes, and than the largest unbounded one.
    spread: f64,
    steepest: f64,
    pub(super) range: Interval<f64>,
    pub(super) domain: Domain,
}

/// All the forms on one box.
#[derive(Default)]
pub struct Forms {
    /// The bounded columns come first.
    pub(super) bounded: usize,
    pub(super) width: usize,
    /// So many of the first columns have columns for their [`pairs`].
    pub(super) paired: usize,
    /// The next free column of each kind.
    free: [usize; 2],
    heads: Vec<Head>,
    /// For each form: its slopes, then its blame.
    numbers: Vec<f64>,
}

/// A relative bound on the error of `count` roundings, and of a few more.
fn slop(count: usize) -> f64 {
    (count + 8) as f64 * f64::EPSILON
}

pub fn is_bounded(range: Interval<f64>) -> bool {
    range.magnitude().is_finite()
}

pub fn intersection(first: Interval<f64>, second: Interval<f64>) -> Interval<f64> {
    Interval::new(first.lo().max(second.lo()), first.hi().min(second.hi()))
}

/// No less than the distance from `centre` to any member.
pub(super) fn reach(range: Interval<f64>, centre: f64) -> f64 {
    let distance = (range.hi() - centre).max(centre - range.lo());
    if distance == 0.0 { 0.0 } else { distance.next_up() }
}

impl Head {
    fn of(range: Interval<f64>, domain: Domain) -> Self {
        let centre = if is_bounded(range) { range.midpoint() } else { 0.0 };
        Self {
            centre,
            remainder: reach(range, centre),
            growth: 0.0,
            mask: 0,
            spread: 0.0,
            steepest: 0.0,
            range,
            domain,
        }
    }

    fn is_zero(&self) -> bool {
        self.range.magnitude() == 0.0
    }

    /// No less than |f − centre|, if the mask is empty.
    fn deviation(&self) -> f64 {
        (self.spread + self.remainder).min(reach(self.range, self.centre))
    }
}

/// No more than a sum of `count` products, each rounded to nearest. `size` is the sum of their sizes, or negative if all are exactly 0.
fn rounded_down(sum: f64, size: f64, count: usize) -> f64 {
    match () {
        () if size < 0.0 => 0.0,
        () if size.is_finite() => sum - (slop(count) * size + TINY),
        () => f64::NEG_INFINITY,
    }
}

impl Forms {
    /// Forgets every form, and makes room for so many columns of each kind.
    pub fn reset(&mut self, bounded: usize, unbounded: usize) {
        (self.bounded, self.width, self.free) = (bounded, bounded + unbounded.min(MOST_UNBOUNDED), [0, bounded]);
        self.paired = 0;
        self.heads.clear();
        self.numbers.clear();
    }

    /// Gives the next columns to the pairs of all bounded ones so far, if there is room.
    pub fn pair_up(&mut self) {
        let end = self.free[0] + pairs(self.free[0]).count();
        if self.paired == 0 && end <= self.bounded {
            (self.paired, self.free[0]) = (self.free[0], end);
        }
    }

    pub(super) fn head(&self, form: Form) -> Head {
        self.heads[form.0 as usize]
    }

    pub fn range(&self, form: Form) -> Interval<f64> {
        self.head(form).range
    }

    pub fn domain(&self, form: Form) -> Domain {
        self.head(form).domain
    }

    pub fn is_smooth(&self, form: Form) -> bool {
        self.domain(form) == Domain::Smooth
    }

    pub fn slopes(&self, form: Form) -> &[f64] {
        &self.numbers[2 * self.width * form.0 as usize..][..self.width]
    }

    pub fn blame(&self, form: Form) -> &[f64] {
        &self.numbers[2 * self.width * form.0 as usize + self.width..][..self.width]
    }

    /// The affine part at a point.
    pub fn at(&self, form: Form, point: &[f64]) -> f64 {
        self.head(form).centre + self.slopes(form).iter().zip(point).map(|(slope, y)| slope * y).sum::<f64>()
    }

    /// The numbers of all earlier forms, and those of a new one as zeros.
    fn begin(&mut self) -> (&[f64], &mut [f64]) {
        spend(FORM_PRICE[0] + FORM_PRICE[1] * self.width);
        let end = 2 * self.width * self.heads.len();
        self.numbers.truncate(end);
        self.numbers.resize(end + 2 * self.width, 0.0);
        let (earlier, new) = self.numbers.split_at_mut(end);
        (earlier, new)
    }

    fn push(&mut self, head: Head) -> Form {
        self.heads.push(head);
        Form(self.heads.len() as u32 - 1)
    }

    /// Ends the form that was begun, unless it says less than its range does.
    fn finish(&mut self, mut head: Head) -> Option<Form> {
        let (bounded, unbounded) =
            self.numbers[2 * self.width * self.heads.len()..][..self.width].split_at(self.bounded);
        let up = 1.0 + slop(self.width);
        head.spread = up * bounded.iter().map(|slope| slope.abs()).sum::<f64>();
        let total = unbounded.iter().map(|slope| slope.abs()).sum::<f64>();
        head.steepest = unbounded.iter().fold(0.0, |steepest, slope| slope.abs().max(steepest));
        head.remainder = up * head.remainder + TINY;
        head.growth = if head.mask == 0 { 0.0 } else { up * head.growth + TINY };
        let deviation = up * (head.spread + head.remainder);
        if !(head.centre.abs() + deviation + total + head.growth).is_finite() {
            return None;
        }
        let masked =
            || unbounded.iter().enumerate().filter(|(bit, _)| head.mask >> bit & 1 == 1).map(|(_, slope)| slope);
        let lo = if masked().all(|&slope| slope >= head.growth) {
            (head.centre - deviation).next_down()
        } else {
            f64::NEG_INFINITY
        };
        let hi = if masked().all(|&slope| slope <= -head.growth) {
            (head.centre + deviation).next_up()
        } else {
            f64::INFINITY
        };
        head.range = intersection(head.range, Interval::new(lo, hi));
        (head.remainder <= head.range.hi() - head.range.lo()).then(|| self.push(head))
    }

    /// A function of `operands` of which only the range is known.
    pub fn opaque(&mut self, operands: &[Form], range: Interval<f64>, domain: Domain) -> Form {
        let (head, width, bounded) = (Head::of(range, domain), self.width, self.bounded);
        let deviation = |form: &Form| self.head(*form).spread + self.head(*form).remainder;
        let deviations: Vec<f64> = operands.iter().map(deviation).collect();
        let (earlier, new) = self.begin();
        let blame = &mut new[width..];
        for (operand, deviation) in operands.iter().zip(deviations) {
            let (slopes, blamed) = earlier[2 * width * operand.0 as usize..][..2 * width].split_at(width);
            let weight =
                |column: usize| (slopes[column].abs() + blamed[column]) * if column < bounded { 1.0 } else { 8.0 };
            // What no column is to blame for in an operand, none is in the result.
            let total = (0..width).map(weight).sum::<f64>().max(if deviation.is_finite() { deviation } else { 0.0 });
            let scale = if head.remainder.is_finite() { head.remainder } else { 1.0 } / total / operands.len() as f64;
            if scale.is_finite() {
                blame.iter_mut().enumerate().for_each(|(column, blame)| *blame += scale * weight(column));
            }
        }
        self.push(head)
    }

    /// A number in `range` that gets a column of its own, if it needs one and there is one. That is its second result.
    /// An unbounded column moves it by `scale` a unit.
    pub fn variable(&mut self, range: Interval<f64>, scale: f64) -> (Form, Option<usize>) {
        let (whole, kind) = (Head::of(range, Domain::Smooth), usize::from(!is_bounded(range)));
        let (column, width) = (self.free[kind], self.width);
        if whole.remainder == 0.0 || column >= [self.bounded, width][kind] {
            return (self.constant(range), None);
        }
        self.free[kind] += 1;
        let mask = if kind == 0 { 0 } else { 1 << (column - self.bounded) };
        let half_line = |centre| Head { centre, remainder: 0.0, mask, steepest: scale, ..whole };
        let (head, place, number) = match (range.lo().is_finite(), range.hi().is_finite()) {
            (true, true) if whole.remainder.is_finite() => {
                (Head { remainder: 0.0, spread: whole.remainder, ..whole }, column, whole.remainder)
            }
            (true, false) => (half_line(range.lo()), column, scale),
            (false, true) => (half_line(range.hi()), column, -scale),
            _ => (whole, width + column, 1.0),
        };
        self.begin().1[place] = number;
        (self.push(head), Some(column))
    }

    /// The same function, of which it is known that it is in `range`, and no smoother than `domain`.
    pub fn restricted(&mut self, form: Form, range: Interval<f64>, domain: Domain) -> Form {
        let (head, width) = (self.head(form), self.width);
        let (range, domain) = (intersection(head.range, range), head.domain.min(domain));
        if head.remainder > range.hi() - range.lo() {
            return self.opaque(&[form], range, domain);
        }
        let (earlier, new) = self.begin();
        new.copy_from_slice(&earlier[2 * width * form.0 as usize..][..2 * width]);
        self.push(Head { range, domain, ..head })
    }

    /// `form` plus some number in `offset`.
    pub fn offset(&mut self, form: Form, offset: Interval<f64>) -> Form {
        if offset.magnitude() == 0.0 {
            return form;
        }
        let offset = self.constant(offset);
        self.sum(&[(1.0, form), (1.0, offset)])
    }

    /// Any function in a set that is `factor` times as wide as `form`, with a little to spare, and has 0 in its interior.
    /// It has no slopes.
    pub fn envelope(&mut self, form: Form, factor: f64) -> Form {
        let head = self.head(form);
        let range = head.range.hull(Interval::point(0.0));
        let spare = 0.5 * (factor - 1.0) * (range.hi() - range.lo() + TINY);
        if head.mask == 0 || spare.is_finite() || factor == f64::INFINITY {
            return self.opaque(&[form], range + Interval::new(-spare, spare), Domain::Smooth);
        }
        let remainder = factor * (head.centre.abs() + head.spread + head.remainder) + TINY;
        let growth = factor * (head.steepest + head.growth) + TINY;
        self.begin();
        self.push(Head { remainder, growth, mask: head.mask, ..Head::of(Interval::ENTIRE, Domain::Smooth) })
    }

    /// Whether, at every point of the box, each value of `inner` is in the interior of the [`Self::envelope`] `outer`.
    pub fn surrounds(&self, outer: Form, inner: Form) -> bool {
        let (outer, inner, up) = (self.head(outer), self.head(inner), 1.0 + slop(0));
        if outer.mask == 0 {
            return outer.range == Interval::ENTIRE
                || (outer.range.lo() < inner.range.lo() && inner.range.hi() < outer.range.hi());
        }
        outer.remainder == f64::INFINITY
            || inner.range.magnitude() < outer.remainder
            || (inner.mask & !outer.mask == 0
                && up * (inner.centre.abs() + inner.spread + inner.remainder) < outer.remainder
                && up * (inner.steepest + inner.growth) <= outer.growth)
    }

    /// The most that a form's paired columns move it, and the most that all else does. Both are rounded to nearest.
    pub(super) fn moves(&self, form: Form) -> (f64, f64) {
        let size = |slopes: &[f64]| slopes.iter().map(|slope| slope.abs()).sum::<f64>();
        let (paired, others) = self.slopes(form).split_at(self.paired);
        (size(paired), size(others) + self.head(form).remainder)
    }

    /// A guess at how much of a form's looseness would go if a column had no width.
    pub fn fault(&self, form: Form, column: usize) -> f64 {
        let (slopes, blame) = (self.slopes(form), self.blame(form));
        let of_pair = |((i, j), place): ((usize, usize), usize)| {
            0.5 * (f64::from(i == column) + f64::from(j == column)) * (slopes[place].abs() + blame[place])
        };
        blame[column] + pairs(self.paired).zip(self.paired..).map(of_pair).sum::<f64>()
    }

    fn range_of_sum(&self, terms: &[(f64, Form)]) -> Interval<f64> {
        let (mut sums, mut sizes) = ([0.0; 2], [-1.0_f64; 2]);
        for &(factor, form) in terms {
            let range = if factor > 0.0 { self.range(form) } else { -self.range(form) };
            for (side, end) in [range.lo(), -range.hi()].into_iter().enumerate().filter(|(_, end)| *end != 0.0) {
                sums[side] += factor.abs() * end;
                sizes[side] = sizes[side].max(0.0) + (factor * end).abs();
            }
        }
        let [lo, hi] = [0, 1].map(|side| rounded_down(sums[side], sizes[side], terms.len()));
        Interval::new(lo, -hi)
    }
}

impl Registers for Forms {
    type Value = Form;

    fn constant(&mut self, range: Interval<f64>) -> Form {
        self.begin();
        self.push(Head::of(range, Domain::Smooth))
    }

    /// No factor may be zero or infinite. Each may be off by two roundings.
    fn sum(&mut self, terms: &[(f64, Form)]) -> Form {
        let (range, width) = (self.range_of_sum(terms), self.width);
        let (mut sum, mut size, mut steepness) =
            (Head { range, ..Head::of(Interval::point(0.0), Domain::Smooth) }, 0.0, 0.0);
        for &(factor, form) in terms {
            let term = &self.heads[form.0 as usize];
            sum.centre += factor * term.centre;
            sum.remainder += factor.abs() * term.remainder;
            sum.growth += factor.abs() * term.growth;
            size += factor.abs() * (term.centre.abs() + term.spread + term.remainder);
            steepness += factor.abs() * (term.steepest + term.growth);
            (sum.mask, sum.domain) = (sum.mask | term.mask, sum.domain.min(term.domain));
        }
        sum.remainder += slop(terms.len()) * size;
        sum.growth += slop(terms.len()) * steepness;
        let (earlier, new) = self.begin();
        let (slopes, blame) = new.split_at_mut(width);
        for &(factor, form) in terms {
            let (term, blamed) = earlier[2 * width * form.0 as usize..][..2 * width].split_at(width);
            slopes.iter_mut().zip(term).for_each(|(slope, term)| *slope += factor * term);
            blame.iter_mut().zip(blamed).for_each(|(blame, term)| *blame += factor.abs() * term);
        }
        self.finish(sum).unwrap_or_else(|| {
            let is_known = |&(_, form): &(f64, Form)| self.head(form).remainder.is_finite();
            let culprits = terms.iter().filter(|term| !is_known(term) || terms.iter().all(is_known));
            self.opaque(&culprits.map(|&(_, form)| form).collect::<Vec<_>>(), range, sum.domain)
        })
    }

    fn product(&mut self, first: Form, second: Form) -> Form {
        // Only the first may have a mask.
        let (first, second) = if self.head(second).mask == 0 { (first, second) } else { (second, first) };
        let (a, b, width) = (self.head(first), self.head(second), self.width);
        let (range, domain) = (a.range * b.range, a.domain.min(b.domain));
        if a.is_zero() || b.is_zero() || b.mask != 0 {
            return self.opaque(&[first, second], range, domain);
        }
        // With d for a deviation from the centre, a·b = ā·b̄ + ā·d_b + b̄·d_a + d_a·d_b.
        let (far_a, far_b) = (if a.mask == 0 { a.deviation() } else { a.spread + a.remainder }, b.deviation());
        let (size_a, size_b) = (a.centre.abs(), b.centre.abs());
        let rounding = slop(0) * (size_a * (size_b + b.spread) + size_b * a.spread);
        // With d = L + R, where L is in the paired columns, d_a·d_b = L_a·L_b + L_a·R_b + R_a·d_b.
        let split = (self.paired > 0 && a.mask == 0).then(|| [first, second].map(|form| self.moves(form)));
        let split = split.map(|[(linear_a, rest_a), (linear_b, rest_b)]| {
            let rounding = 2.0 * rounding + slop(self.paired) * (linear_a * linear_b + size_a * size_b);
            (linear_a * rest_b + rest_a * far_b + rounding, [rest_a, rest_b])
        });
        let split = split.filter(|split| split.0 < 0.8 * far_a * far_b);
        let ((cross, [loose_a, loose_b]), paired) = (split.unwrap_or((far_a * far_b, [far_a, far_b])), self.paired);
        let mut product = Head {
            centre: a.centre * b.centre,
            remainder: size_a * b.remainder + size_b * a.remainder + cross + rounding,
            growth: a.growth * (size_b + far_b) + a.steepest * (far_b + slop(0) * size_b),
            range,
            domain,
            ..a
        };
        let (earlier, new) = self.begin();
        let [(slopes_a, blame_a), (slopes_b, blame_b)] =
            [first, second].map(|form| earlier[2 * width * form.0 as usize..][..2 * width].split_at(width));
        let (slopes, blame) = new.split_at_mut(width);
        for column in 0..width {
            let (by_a, by_b) = if column < paired { (loose_a, loose_b) } else { (far_a, far_b) };
            slopes[column] = a.centre * slopes_b[column] + b.centre * slopes_a[column];
            blame[column] = (size_a + far_a) * blame_b[column]
                + (size_b + far_b) * blame_a[column]
                + 0.5 * (by_a * slopes_b[column].abs() + by_b * slopes_a[column].abs());
        }
        if split.is_some() {
            product.centre += multiply(&slopes_a[..paired], &slopes_b[..paired], slopes);
        }
        self.finish(product).unwrap_or_else(|| self.opaque(&[first, second], range, domain))
    }

    fn power(&mut self, base: Form, exponent: i32) -> Form {
        if exponent == 1 { base } else { self.whole_power(base, exponent) }
    }

    fn call(&mut self, function: Function, argument: Form) -> Form {
        self.elementary(function, argument)
    }

    fn soft_max(&mut self, first: Form, second: Form) -> Form {
        self.soft_maximum(first, second)
    }

    fn piece(&mut self, piece: Piece, operands: &[Form]) -> Form {
        self.piecewise(piece, operands)
    }
}
