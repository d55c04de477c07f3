//! Affine forms: each value as c + Σ lⱼ·eⱼ ± r, where every *symbol* eⱼ is some number in [−1, 1].
//!
//! All forms share their symbols, so first-order effects cancel as they truly do, however long the formula.
//! Only r, which is of second order in the size of the tube, is overstated as an interval would be.
//!
//! The coefficients are small corrections, so they are `f32` in either precision, and fill vector registers.
//! Rounding is paid in advance. With u the unit roundoff, u′ that of `f32`, s = Σ|lⱼ| and w = s + r, the r of every stored
//! form exceeds the true remainder by 16u·(|c| + w) + 32u′·s. A sum of up to 8 terms spends at most 12 and 19 of those units.

use super::listing::{MOST_TERMS, Node, Shape, Term};
use super::operation::Operation;
use super::secant::secants;
use crate::Real;
use crate::number::ball::Ball;
use crate::number::real::Float;
use crate::size::put;

/// How many coefficients are handled at once.
pub const CHUNK: usize = 16;
pub(super) type Chunk = [f32; CHUNK];

/// A form without its coefficients.
#[derive(Clone, Copy)]
pub(super) struct Head<T> {
    /// c.
    pub(super) centre: T,
    /// r.
    pub(super) rest: T,
    /// w.
    pub(super) width: T,
}

impl<T: Real> Head<T> {
    pub(super) const UNKNOWN: Self = Self { centre: T::NAN, rest: T::NAN, width: T::NAN };

    /// Buys the reserve. `spread` is Σ|lⱼ| as it was summed, and `reach` the sum of the operands' widths.
    #[inline(always)]
    fn padded(centre: T, rest: T, spread: f32, reach: T) -> Self {
        // No coefficient goes through more than 128 additions on its way into `spread`.
        let spread = T::of(spread) * (T::ONE + T::of(f32::units(256.0)));
        // A slope that underflows in `f32` loses that much of its operand's width.
        let underflow = T::of(f32::TINY) * (T::ONE + reach);
        let rest = rest + (T::units(24.0) * (centre.abs() + rest + spread) + (T::of(f32::units(40.0)) * spread + underflow));
        Self { centre, rest, width: rest + spread }
    }

    /// A ball around every value of the form.
    #[inline(always)]
    pub(super) fn range(self) -> Ball<T> {
        Ball::new(self.centre, self.width)
    }
}

/// A variable over some time: `centre` + `drift`·e₀ + `radius`·e, with e₀ the time's symbol and e its own.
#[derive(Clone, Copy)]
pub(super) struct Leaf<T> {
    centre: T,
    drift: T,
    radius: T,
}

impl<T: Real> Leaf<T> {
    /// `start` + t·`rate` for t = `duration`·(1 + e₀)/2. Its few roundings are paid when it is loaded.
    #[inline(always)]
    pub(super) fn moving(start: Ball<T>, rate: Ball<T>, duration: T) -> Self {
        let drift = T::of(0.5) * (duration * rate.mid);
        Self { centre: start.mid + drift, drift, radius: start.rad + duration * rate.rad }
    }

    #[inline(always)]
    pub(super) fn still(range: Ball<T>) -> Self {
        Self { centre: range.mid, drift: T::ZERO, radius: range.rad }
    }

    /// The head of its form, where it has a symbol of its own or else has none.
    #[inline(always)]
    pub(super) fn head(self, has_symbol: bool) -> Head<T> {
        let (rest, own) = if has_symbol { (T::ZERO, self.radius.to_f32()) } else { (self.radius, 0.0) };
        Head::padded(self.centre, rest, self.drift.to_f32().abs() + own, T::ZERO)
    }
}

/// The registers. They start with all coefficients zero.
pub(super) struct Forms<'a, T> {
    pub(super) heads: &'a mut [Head<T>],
    pub(super) coefficients: &'a mut [Chunk],
    pub(super) chunks: usize,
}

/// A node's value so far: `centre` + Σ slope·(an operand's linear part) ± `rest`.
struct Combination<T> {
    centre: T,
    rest: T,
    reach: T,
    /// Each slope, with its operand's first chunk.
    edges: [(f32, u32); 2 * MOST_TERMS],
    count: usize,
}

impl<T: Real> Forms<'_, T> {
    #[inline(always)]
    pub(super) fn head(&self, register: u16) -> Head<T> {
        self.heads.get(usize::from(register)).copied().unwrap_or(Head::UNKNOWN)
    }

    /// The coefficient of each symbol.
    #[inline(always)]
    pub(super) fn coefficients(&self, register: usize) -> &[f32] {
        self.coefficients.get(register * self.chunks..(register + 1) * self.chunks).unwrap_or(&[]).as_flattened()
    }

    /// Loads a variable into a register that holds no other, or that was cleared. Symbol 0 stands for none.
    #[inline(always)]
    pub(super) fn load(&mut self, register: usize, leaf: Leaf<T>, symbol: usize) {
        let own = self.coefficients.get_mut(register * self.chunks..).unwrap_or(&mut []).as_flattened_mut();
        let mut head = Head::UNKNOWN;
        if let Some(coefficient) = own.get_mut(symbol) {
            *coefficient = leaf.radius.to_f32();
            head = leaf.head(symbol > 0);
        }
        put(own, 0, leaf.drift.to_f32());
        put(self.heads, register, head);
    }

    pub(super) fn clear(&mut self, register: usize) {
        self.coefficients.iter_mut().skip(register * self.chunks).take(self.chunks).for_each(|own| *own = [0.0; CHUNK]);
    }

    /// Runs one node. `resolve` gives a term as it is meant here, from its index in the node.
    #[inline(always)]
    pub(super) fn run(
        &mut self,
        Node(operation, target, _): Node,
        terms: &[Term<T>],
        resolve: impl Fn(usize, Term<T>) -> Term<T>,
    ) {
        let zero = T::ZERO;
        let mut sum = Combination { centre: zero, rest: zero, reach: zero, edges: [(0.0, 0); _], count: 0 };
        let terms = terms.iter().enumerate().map(|(index, &term)| resolve(index, term));
        if operation == Operation::Sum {
            terms.for_each(|term| self.add(&mut sum, term));
        } else {
            let mut operands = [0; 3];
            let count = operands.iter_mut().zip(terms).map(|(operand, term)| *operand = term.2).count();
            self.linearise(&mut sum, operation, operands, count);
        }
        self.store(target.into(), &sum);
    }

    /// Adds `slope` times an operand's distance from its centre.
    #[inline(always)]
    fn follow(&self, sum: &mut Combination<T>, slope: T, register: u16, operand: Head<T>) {
        sum.rest += slope.abs() * operand.rest;
        sum.reach += operand.width;
        sum.edges[sum.count % (2 * MOST_TERMS)] = (slope.to_f32(), u32::from(register) * self.chunks as u32);
        sum.count += 1;
    }

    #[inline(always)]
    fn add(&self, sum: &mut Combination<T>, Term(shape, factor, first, second): Term<T>) {
        match shape {
            Shape::Constant => (sum.centre, sum.rest) = (sum.centre + factor, sum.rest + T::units(16.0) * factor.abs()),
            Shape::Radius => sum.rest += factor * (T::ONE + T::units(16.0)),
            Shape::Linear => {
                let a = self.head(first);
                sum.centre += factor * a.centre;
                self.follow(sum, factor, first, a);
            }
            Shape::Product => {
                // a·b = cₐ·c_b + c_b·δₐ + cₐ·δ_b + δₐ·δ_b
                let (a, b) = (self.head(first), self.head(second));
                sum.centre += factor * (a.centre * b.centre);
                sum.rest += factor.abs() * (a.width * b.width);
                self.follow(sum, factor * b.centre, first, a);
                self.follow(sum, factor * a.centre, second, b);
            }
            Shape::Square => {
                // δ² lies between 0 and w². The reserve does not reach its lower end, so that rounding is paid here.
                let a = self.head(first);
                let half = T::of(0.5) * (a.width * a.width);
                sum.centre += factor * (a.centre * a.centre + half);
                sum.rest += factor.abs() * half * (T::ONE + T::units(32.0));
                self.follow(sum, T::of(2.0) * factor * a.centre, first, a);
            }
        }
    }

    #[inline(never)]
    fn linearise(&self, sum: &mut Combination<T>, operation: Operation, operands: [u16; 3], count: usize) {
        let (value, slopes) = secants(operation, operands.map(|register| self.head(register).range()), count);
        (sum.centre, sum.rest) = (value.mid, value.rad);
        for (register, slope) in operands.into_iter().zip(slopes).take(count) {
            if let Some(slope) = slope {
                let operand = self.head(register);
                sum.rest += slope.rad * operand.width;
                self.follow(sum, slope.mid, register, operand);
            }
        }
    }

    #[inline(always)]
    fn store(&mut self, target: usize, sum: &Combination<T>) {
        let (edges, mut sizes) = (sum.edges.get(..sum.count), [0.0; CHUNK]);
        let mut is_whole = edges.is_some();
        for chunk in 0..self.chunks {
            let mut total = [0.0; CHUNK];
            for &(slope, first) in edges.unwrap_or(&[]) {
                let operand = self.coefficients.get(first as usize + chunk).unwrap_or(&[f32::NAN; CHUNK]);
                total = core::array::from_fn(|lane| total[lane] + slope * operand[lane]);
            }
            sizes = core::array::from_fn(|lane| sizes[lane] + total[lane].abs());
            match self.coefficients.get_mut(target * self.chunks + chunk) {
                Some(own) => *own = total,
                None => is_whole = false,
            }
        }
        let [a, b, c, d] = core::array::from_fn(|lane| (sizes[lane] + sizes[lane + 4]) + (sizes[lane + 8] + sizes[lane + 12]));
        let spread = if is_whole { (a + c) + (b + d) } else { f32::NAN };
        put(self.heads, target, Head::padded(sum.centre, sum.rest, spread, sum.reach));
    }
}
